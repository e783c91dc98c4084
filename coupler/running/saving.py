"""Writing a folder of results: results.nc, summary.csv, monthly.csv and report.html, all or none."""

from __future__ import annotations

import html
import warnings
from collections.abc import Callable
from pathlib import Path

import xarray as xr

from coupler.files import writing_together
from coupler.results.exports import drop_stale_exports
from coupler.results.store import (
    MONTHLY,
    REPORT,
    RESULTS,
    SUMMARY,
    holds_other_results,
    is_our_monthly,
    write_netcdf,
)
from coupler.results.summary import summary_table, to_csv
from coupler.roles.monthly import monthly_table


def _report_or_excuse(results: xr.Dataset) -> str:
    """A fault in a chart must not cost the results of a long run."""
    from coupler.report import render_report

    try:
        return render_report(results)
    except Exception as error:
        excuse = f"The results are saved, but no report could be made ({type(error).__name__}: {error})."
        warnings.warn(excuse, RuntimeWarning, stacklevel=3)
        return f'<!doctype html><meta charset="utf-8"><title>No report</title><p>{html.escape(excuse)}</p>'


def save_results(results: xr.Dataset, folder: Path, extend: Callable[[Path], None] | None = None) -> None:
    """Writes all the files aside before any replaces an earlier one, so that they belong together.

    `extend` may add to the NetCDF file what is too large to hold in memory.
    """
    with writing_together() as staging:
        with staging.write(folder / RESULTS) as scratch:
            write_netcdf(results, scratch)
            if extend is not None:
                extend(scratch)
        with staging.write(folder / SUMMARY) as scratch:
            scratch.write_bytes(to_csv(summary_table(results)))
        if (months := monthly_table(results)) is not None:
            with staging.write(folder / MONTHLY) as scratch:
                scratch.write_bytes(to_csv(months))
        with staging.write(folder / REPORT) as scratch:
            scratch.write_text(_report_or_excuse(results), encoding="utf-8")
        if months is None and is_our_monthly(folder / MONTHLY):
            staging.remove(folder / MONTHLY)
        if (folder / RESULTS).exists() and holds_other_results(
            folder, identity := results.attrs["fingerprint"]
        ):
            drop_stale_exports(staging, folder, identity)
