"""From a dataset to one offline HTML page.

Plugins' `sections` decide what to say, as the plain data of `parts`. `drawing` lays charts out as
sketches, which `svg` paints for the `page` and `figures` paints with matplotlib for `export`.
"""

from coupler.report.page import render_report

__all__ = ["render_report"]
