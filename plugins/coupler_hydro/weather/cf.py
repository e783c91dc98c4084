"""Opens a NetCDF file without reading it, and tells which of its variables is which, in what unit."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import netCDF4
import xarray as xr

from coupler import InputError, conversion_factor, listing, read_file
from coupler_hydro.weather import limits
from coupler_hydro.weather.series import CARAVAN_UNITS, QUANTITIES, TEMPERATURES

# The library cannot open every path on Windows, so a file of ordinary size is handed to it as bytes.
SMALL_FILE = 16 * 2**20

_STATISTICS = {"min": "tmin", "max": "tmax"}
_DAILY_EXTREME = re.compile(r"daily[-_](min|max)", re.I)
_THERMOMETERS = {"k": (1, -273.15), "kelvin": (1, -273.15), "f": (5 / 9, -160 / 9), "c": (1, 0)}
_THERMOMETERS |= {"fahrenheit": _THERMOMETERS["f"], "celsius": _THERMOMETERS["c"]}
# What adds up over time may be given for each step, or as a rate.
_PER_STEP = {"mm": ("mm", "kg m-2"), "MJ m-2 d-1": ("MJ m-2",), "h": ("h",)}
_RATES = {"mm": ("mm d-1", "kg m-2 d-1")}


class Scale(NamedTuple):
    """From a file's unit to ours. Values `per_step` are totals over the time step that they end."""

    factor: float
    offset: float = 0.0
    per_step: bool = False


@contextmanager
def opened(path: Path) -> Iterator[xr.Dataset]:
    try:
        size = path.stat().st_size
        if size > limits.NETCDF_BYTES:
            raise InputError(
                f"{path}: larger than the limit of {limits.NETCDF_BYTES / 2**30:g} GiB. Cut it to the region."
            )
        content = read_file(path) if size <= SMALL_FILE else None
        with path.open("rb") as start:
            if start.read(2) in (b"PK", b"\x1f\x8b", b"GR"):
                raise InputError(f"{path}: this is an archive or GRIB. Unpack it, or download it as NetCDF.")
        name = str(path.absolute()) if content is None else "weather"
        with netCDF4.Dataset(name, memory=content) as file, warnings.catch_warnings(action="ignore"):
            _check_sizes(file, path, size)
            store = xr.backends.NetCDF4DataStore(file)
            yield xr.open_dataset(store, decode_times=False, decode_timedelta=False, cache=False)
    except (OSError, ValueError, RuntimeError, OverflowError, TypeError) as error:
        raise InputError(f"{path}: not a readable CF NetCDF file ({error}). Write it again.") from None


def _check_sizes(file: netCDF4.Dataset, path: Path, size: int) -> None:
    """A small file can declare any size, so all that is read whole is measured first."""
    declared = 0
    for name, variable in file.variables.items():
        width, chunk = getattr(variable.dtype, "itemsize", 0), variable.chunking()
        count = math.prod(variable.shape)
        declared += width * count
        if (name in file.dimensions or variable.dtype is str) and count > limits.AXIS_LENGTH:
            raise InputError(
                f"{path}: '{name}' has {count:,} values, beyond the limit of {limits.AXIS_LENGTH:,}. Split "
                "the file."
            )
        if isinstance(chunk, list) and width * math.prod(chunk) > limits.CHUNK_BYTES:
            raise InputError(
                f"{path}: '{name}' is stored in chunks beyond the limit of {limits.CHUNK_BYTES / 2**20:g} "
                "MiB. Write it again with smaller ones."
            )
    # In the old format, what a broken download lacks would be read as zeros.
    if file.data_model.startswith("NETCDF3") and declared > size:
        raise InputError(f"{path}: the file is cut short. Download or write it again.")


def find(dataset: xr.Dataset, path: Path, name: str, aliases: tuple[str, ...]) -> xr.DataArray | None:
    """By its own name first, since the three temperatures share one standard name."""
    names = {each.lower() for each in (name, *aliases)}
    ours = {each.lower() for key, quantity in QUANTITIES.items() for each in (key, *quantity.names)}
    means = {each.lower() for each in ("temperature", *QUANTITIES["temperature"].names)}

    def meaning(key: str, called: str) -> str:
        """Daily extremes often keep the name of the hourly temperature."""
        methods = str(dataset[key].attrs.get("cell_methods", ""))
        extreme = re.search("time: (min|max)", methods) or _DAILY_EXTREME.search(path.name)
        return _STATISTICS[extreme[1].lower()] if extreme and called in means else called

    keys = [str(key) for key in dataset.variables]
    found = [key for key in keys if meaning(key, key.lower()) in names] or [
        key
        for key in keys
        if key.lower() not in ours and meaning(key, str(dataset[key].attrs.get("standard_name"))) in names
    ]
    if len(found) > 1:
        raise InputError(
            f"{path}: {listing(found)} could each be the {name}. Keep one of them, or choose it with "
            f"'tables: {{weather: {{columns: {{{name}: ...}}}}}}'."
        )
    return dataset[found[0]] if found else None


def weather_variables(
    dataset: xr.Dataset, path: Path, wanted: Collection[str], chosen: Mapping[str, str]
) -> dict[str, xr.DataArray]:
    """`chosen` are the file's names for ours, as the study gives them."""
    found = {name: dataset[own] for name, own in chosen.items() if name in wanted and own in dataset}
    others = dataset.drop_vars(chosen.values(), errors="ignore")
    for name in (name for name in wanted if name not in chosen):
        if (variable := find(others, path, name, QUANTITIES[name].names)) is not None:
            found[name] = variable
    return found


def factor_to(unit: str, *targets: str) -> float | None:
    for target in targets:
        try:
            return conversion_factor(unit, target)
        except InputError:
            continue
    return None


def scale_of(variable: xr.DataArray, name: str, path: Path, given: str | None) -> Scale:
    """`given` is the unit that the study names, which beats the file's."""
    ours = QUANTITIES[name].unit
    stated = given or variable.attrs.get("units", CARAVAN_UNITS.get(str(variable.name)))
    unit = str(stated).removesuffix(" of water equivalent")
    # ECMWF counts fluxes downwards, so its evaporation is negative.
    sign = -1 if variable.name == "pev" else 1
    if name in TEMPERATURES:
        if (kind := re.sub(r"^(?:degrees?|deg|°)[ _]?", "", unit.lower())) in _THERMOMETERS:
            return Scale(*_THERMOMETERS[kind])
    elif factor := stated and factor_to(unit, *_PER_STEP.get(ours, ())):
        return Scale(sign * factor, per_step=True)
    elif factor := stated and factor_to(unit, *_RATES.get(ours, (ours,))):
        return Scale(sign * factor)
    raise InputError(
        f"{path}: '{variable.name}' has {f'the units {unit!r}' if stated else 'no units'}. Give it units "
        f"such as '{ours}', in the file or by 'tables: {{weather: {{units: {{{name}: ...}}}}}}'."
    )
