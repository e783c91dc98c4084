"""Writing a folder of results: results.nc, summary.csv, monthly.csv and report.html, all or none."""

from __future__ import annotations

import html
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import xarray as xr

from coupler.files import write_atomically
from coupler.results.store import MONTHLY, REPORT, RESULTS, SUMMARY, is_our_monthly, write_netcdf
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


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds a Ctrl-C back until the block ends. Only the main thread gets one."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    held = []
    usual = signal.signal(signal.SIGINT, lambda *_: held.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if held:
        signal.raise_signal(signal.SIGINT)


@contextmanager
def _staged(path: Path, staging: ExitStack) -> Iterator[Path]:
    """Yields a scratch path, which replaces `path` when `staging` closes."""
    yield (scratch := staging.enter_context(write_atomically(path)))
    # Some file systems report a full disk only now.
    with scratch.open("r+b") as written:
        os.fsync(written.fileno())


def save_results(results: xr.Dataset, folder: Path, extend: Callable[[Path], None] | None = None) -> None:
    """Writes all the files aside before any replaces an earlier one, so that they belong together.

    `extend` may add to the NetCDF file what is too large to hold in memory.
    """
    with ExitStack() as staging:
        with _staged(folder / RESULTS, staging) as scratch:
            write_netcdf(results, scratch)
            if extend is not None:
                extend(scratch)
        with _staged(folder / SUMMARY, staging) as scratch:
            scratch.write_bytes(to_csv(summary_table(results)))
        if (months := monthly_table(results)) is not None:
            with _staged(folder / MONTHLY, staging) as scratch:
                scratch.write_bytes(to_csv(months))
        with _staged(folder / REPORT, staging) as scratch:
            scratch.write_text(_report_or_excuse(results), encoding="utf-8")
        with _uninterrupted():
            staging.close()
            if months is None and is_our_monthly(folder / MONTHLY):
                (folder / MONTHLY).unlink()
