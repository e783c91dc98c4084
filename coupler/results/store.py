"""A folder of results: results.nc, summary.csv and report.html."""

from __future__ import annotations

import html
import itertools
import json
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from coupler.errors import InputError
from coupler.files import write_atomically
from coupler.results.provenance import FORMAT_VERSION
from coupler.results.summary import summary_table, to_csv

RESULTS, SUMMARY, REPORT = "results.nc", "summary.csv", "report.html"


def without_details(results: xr.Dataset) -> xr.Dataset:
    """Leaves out an ensemble's large variables, which grow with its members."""
    return results.drop_vars(json.loads(results.attrs.get("member_details", "[]")), errors="ignore")


def check_format(results: xr.Dataset, place: str) -> None:
    """A later format may give the same names other meanings."""
    if (version := int(results.attrs.get("format_version", FORMAT_VERSION))) > FORMAT_VERSION:
        raise InputError(
            f"{place}: written in format {version}, and this coupler reads formats up to {FORMAT_VERSION}. "
            f"Upgrade to {results.attrs.get('source', 'the version that wrote it')} or later."
        )


def open_results(folder: str | Path) -> xr.Dataset:
    """The results saved in a folder, loaded into memory `without_details`."""
    path = Path(folder) if Path(folder).is_file() else Path(folder) / RESULTS
    if not path.is_file():
        raise InputError(f"{path}: no such file. Name the folder that `coupler run` wrote.")
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_timedelta=False, decode_times=False) as saved:
            if not {"format_version", "study"} <= saved.attrs.keys():
                raise InputError(f"{path}: not written by coupler. Name the folder that `coupler run` wrote.")
            check_format(saved, str(path))
            return without_details(saved).load()
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: not a readable NetCDF file ({error}). Run the study again.") from None


def _holds_other_results(folder: Path, fingerprint: str) -> bool:
    if not (folder / RESULTS).exists():
        return any((folder / name).exists() for name in (SUMMARY, REPORT))
    try:
        with xr.open_dataset(folder / RESULTS, engine="netcdf4", decode_cf=False) as earlier:
            return bool(earlier.attrs.get("fingerprint") != fingerprint)
    except (OSError, ValueError, RuntimeError):
        return True


def _free_folder(folder: Path, fingerprint: str) -> Path:
    """`folder`, or else the first of folder-2, folder-3... that holds no other results."""
    candidates = itertools.chain(
        [folder], (folder.with_name(f"{folder.name}-{n}") for n in itertools.count(2))
    )
    return next(each for each in candidates if not _holds_other_results(each, fingerprint))


def _require_usable(folder: Path, fingerprint: str, *, overwrite: bool) -> None:
    """Makes sure, before a long run, that its results can go here."""
    if not overwrite and _holds_other_results(folder, fingerprint):
        raise InputError(
            f"{folder}: holds the results of another study, or of other inputs. Choose another folder "
            "with --out, or replace them with --overwrite."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made a folder ({error.strerror}). Choose another with --out."
        ) from None


def claim_folder(folder: Path, fingerprint: str, *, overwrite: bool, or_next_free: bool) -> Path:
    """The folder to save in. With `or_next_free`, other results in `folder` send these to `folder`-2."""
    if or_next_free and not overwrite:
        folder = _free_folder(folder, fingerprint)
    _require_usable(folder, fingerprint, overwrite=overwrite)
    return folder


def _encoding(values: xr.Variable) -> dict[str, Any]:
    # CF wants a coordinate variable to be numeric, so labels are saved as arrays of characters.
    if values.dtype.kind in "UO":
        return {"dtype": "S1"} | (
            {"zlib": True, "complevel": 1} if values.ndim and values.size > 1000 else {}
        )
    if values.dtype.kind == "f" and values.size > 100:
        return {"zlib": True, "complevel": 1}
    return {}


def write_netcdf(results: xr.Dataset, path: Path) -> None:
    encoding = {
        name: _encoding(values) | ({"_FillValue": None} if name in results.coords else {})
        for name, values in results.variables.items()
    }
    try:
        results.drop_encoding().to_netcdf(path, engine="netcdf4", encoding=encoding)
    except RuntimeError as error:  # This is how the library reports a full disk.
        raise OSError(str(error)) from None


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
    """Writes all three files aside before any replaces an earlier one, so that they belong together.

    `extend` may add to the NetCDF file what is too large to hold in memory.
    """
    with ExitStack() as staging:
        with _staged(folder / RESULTS, staging) as scratch:
            write_netcdf(results, scratch)
            if extend is not None:
                extend(scratch)
        with _staged(folder / SUMMARY, staging) as scratch:
            scratch.write_bytes(to_csv(summary_table(results)))
        with _staged(folder / REPORT, staging) as scratch:
            scratch.write_text(_report_or_excuse(results), encoding="utf-8")
        with _uninterrupted():
            staging.close()
