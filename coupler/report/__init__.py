"""From a dataset to one offline HTML page.

Plugins' `sections` decide what to say, as the plain data of `parts`. `drawing` turns charts into figures,
`page` lays everything out, and `export` writes the same figures and tables as files.
"""

from coupler.report.page import render_report

__all__ = ["render_report"]
