"""A folder of results, and the file results.nc in it."""

from __future__ import annotations

import json
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK, NetCDF4DataStore

from coupler.errors import InputError
from coupler.files import holding_folder
from coupler.results.provenance import FORMAT_VERSION
from coupler.roles.monthly import HEADER_START

RESULTS, SUMMARY, REPORT, MONTHLY = "results.nc", "summary.csv", "report.html", "monthly.csv"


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
    given = Path(folder).expanduser()
    path = given if given.is_file() else given / RESULTS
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


def holds_other_results(folder: Path, fingerprint: str) -> bool:
    if not (folder / RESULTS).exists():
        return any((folder / name).exists() for name in (SUMMARY, REPORT))
    try:
        with xr.open_dataset(folder / RESULTS, engine="netcdf4", decode_cf=False) as earlier:
            return bool(earlier.attrs.get("fingerprint") != fingerprint)
    except (OSError, ValueError, RuntimeError):
        return True


def is_our_monthly(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(HEADER_START)) == HEADER_START.encode()
    except OSError:
        return False


def holding_results_folder(
    folder: Path, fingerprint: str, *, overwrite: bool, or_next_free: bool
) -> AbstractContextManager[Path]:
    def in_the_way(candidate: Path) -> str | None:
        if (candidate / MONTHLY).exists() and not is_our_monthly(candidate / MONTHLY):
            return f"a {MONTHLY} that coupler did not write"
        is_taken = holds_other_results(candidate, fingerprint)
        return "the results of another study, or of other inputs" if is_taken else None

    return holding_folder(folder, in_the_way, overwrite=overwrite, or_next_free=or_next_free)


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
        # `to_netcdf` would import all of Dask, only to ask which lock to take.
        with NetCDF4DataStore.open(str(path), "w", lock=NETCDF4_PYTHON_LOCK) as store:
            results.drop_encoding().dump_to_store(store, encoding=encoding)
    except RuntimeError as error:  # This is how the library reports a full disk.
        raise OSError(str(error)) from None
