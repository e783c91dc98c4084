"""A folder of results: results.nc, summary.csv and report.html."""

from __future__ import annotations

import itertools
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from coupler.errors import InputError
from coupler.files import write_atomically
from coupler.results.provenance import FORMAT_VERSION
from coupler.results.summary import summary_table, to_csv

RESULTS, SUMMARY, REPORT = "results.nc", "summary.csv", "report.html"


def open_results(folder: str | Path) -> xr.Dataset:
    """The results saved in a folder, loaded into memory."""
    path = Path(folder) if Path(folder).is_file() else Path(folder) / RESULTS
    if not path.is_file():
        raise InputError(f"{path}: no such file. Name the folder that `coupler run` wrote.")
    try:
        results = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False, decode_times=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: not a readable NetCDF file ({error}). Run the study again.") from None
    if "format_version" not in results.attrs:
        raise InputError(f"{path}: not written by coupler. Name the folder that `coupler run` wrote.")
    if results.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path}: format {results.attrs['format_version']}, of a later coupler. Upgrade.")
    return results


def _holds_other_results(folder: Path, fingerprint: str) -> bool:
    if not (folder / RESULTS).exists():
        return any((folder / name).exists() for name in (SUMMARY, REPORT))
    try:
        with xr.open_dataset(folder / RESULTS, engine="netcdf4", decode_cf=False) as earlier:
            return bool(earlier.attrs.get("fingerprint") != fingerprint)
    except (OSError, ValueError, RuntimeError):
        return True


def free_folder(folder: Path, fingerprint: str) -> Path:
    """`folder`, or else the first of folder-2, folder-3... that holds no other results."""
    candidates = itertools.chain(
        [folder], (folder.with_name(f"{folder.name}-{n}") for n in itertools.count(2))
    )
    return next(each for each in candidates if not _holds_other_results(each, fingerprint))


def claim_folder(folder: Path, fingerprint: str, *, overwrite: bool) -> None:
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


def write_netcdf(results: xr.Dataset, path: Path) -> None:
    numeric = [
        name for name, values in results.data_vars.items() if values.dtype.kind == "f" and values.size > 100
    ]
    try:
        results.to_netcdf(
            path, engine="netcdf4", encoding={name: {"zlib": True, "complevel": 1} for name in numeric}
        )
    except RuntimeError as error:  # This is how the library reports a full disk.
        raise OSError(str(error)) from None


def save_results(results: xr.Dataset, folder: Path) -> None:
    """Writes all three files aside before any replaces an earlier one, so that they always belong together."""
    from coupler.report import render_report

    with ExitStack() as staged:
        write_netcdf(results, staged.enter_context(write_atomically(folder / RESULTS)))
        staged.enter_context(write_atomically(folder / SUMMARY)).write_bytes(to_csv(summary_table(results)))
        staged.enter_context(write_atomically(folder / REPORT)).write_text(
            render_report(results), encoding="utf-8"
        )
