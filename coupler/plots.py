"""The charts and tables of a report, from Python.

`results` is what `coupler.run` returns, or the folder that `coupler run` wrote.
"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from coupler.errors import InputError, suggest
from coupler.report.export import FORMATS, Contents, export_files
from coupler.report.figures import whole_figure
from coupler.results.store import open_results

__all__ = ["charts", "export", "figure", "tables"]


def _dataset(results: xr.Dataset | str | Path) -> xr.Dataset:
    return results if isinstance(results, xr.Dataset) else open_results(results)


def charts(results: xr.Dataset | str | Path) -> dict[str, str]:
    """The name and title of each chart that these results allow."""
    return {name: chart.title for name, chart in Contents(_dataset(results)).charts.items()}


def figure(results: xr.Dataset | str | Path, name: str) -> Figure:
    """One of `charts`, as a matplotlib figure to show, change or save."""
    contents = Contents(_dataset(results))
    if name not in contents.charts:
        raise InputError(f"these results have no chart '{name}'. {suggest(name, contents.charts)}")
    return whole_figure(contents.charts[name], contents.footnote)


def tables(results: xr.Dataset | str | Path) -> dict[str, pd.DataFrame]:
    """The report's tables, and under each chart's name the numbers that it draws."""
    return Contents(_dataset(results)).tables


def export(
    results: xr.Dataset | str | Path,
    folder: str | Path,
    formats: Iterable[str] = FORMATS,
    *,
    overwrite: bool = False,
) -> list[Path]:
    """Writes every figure as svg or png, and every table as csv or xlsx. Returns the files.

    A file that no export wrote, or that was edited since, is replaced only with `overwrite`.
    """
    asked = [formats] if isinstance(formats, str) else formats
    return export_files(_dataset(results), Path(folder).expanduser(), asked, overwrite=overwrite)
