"""Daily weather from a CF NetCDF file, of stations or on a grid."""

from __future__ import annotations

import warnings
from collections.abc import Collection
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from coupler import InputError, conversion_factor, listing, read_file
from coupler_hydro.arrays import Floats
from coupler_hydro.weather.observations import Observations, distance, equivalent_radius, every_day
from coupler_hydro.weather.series import QUANTITIES, TEMPERATURES

_PLACES = {
    "latitude": ("lat",),
    "longitude": ("lon",),
    "elevation": ("surface_altitude", "altitude", "alt", "orog"),
}
_STATISTICS = {"minimum": "tmin", "maximum": "tmax"}
_ZERO_OF = {"k": -273.15, "kelvin": -273.15} | dict.fromkeys(
    ("degc", "deg_c", "°c", "c", "celsius", "degree_celsius", "degrees_celsius", "degree_c", "degrees_c"), 0.0
)
# A day's depth of water, in all the ways that files give it.
_DEPTHS = ("mm", "mm d-1", "kg m-2", "kg m-2 d-1")
ROUNDING = 0.01  # how far packed or interpolated values may stray below zero
SPARE_GRID_POINTS = 8


def read_netcdf(path: Path, subbasins: pd.DataFrame, wanted: Collection[str]) -> Observations:
    content = read_file(path)
    try:
        with netCDF4.Dataset("weather", memory=content) as file, warnings.catch_warnings(action="ignore"):
            dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_timedelta=False)
            return _read(dataset, str(path), subbasins, wanted)
    except (OSError, ValueError, RuntimeError, OverflowError) as error:
        raise InputError(f"{path}: not a readable CF NetCDF file ({error}). Write it again.") from None


def _find(dataset: xr.Dataset, place: str, name: str, aliases: tuple[str, ...]) -> xr.DataArray | None:
    """By its own name first, since the three temperatures share one standard name."""

    def standard_name(variable: xr.Variable) -> str:
        given = str(variable.attrs.get("standard_name"))
        methods = str(variable.attrs.get("cell_methods", ""))
        statistics = [each for word, each in _STATISTICS.items() if f"time: {word}" in methods]
        return statistics[0] if given == "air_temperature" and statistics else given

    names = {each.lower() for each in (name, *aliases)}
    ours = {each.lower() for key, quantity in QUANTITIES.items() for each in (key, *quantity.names)}
    variables = {str(key): variable for key, variable in dataset.variables.items()}
    found = [key for key in variables if key.lower() in names] or [
        key for key in variables if key.lower() not in ours and standard_name(variables[key]) in names
    ]
    if len(found) > 1:
        raise InputError(f"{place}: {listing(found)} could each be the {name}. Keep one of them.")
    return dataset[found[0]] if found else None


def _read(dataset: xr.Dataset, place: str, subbasins: pd.DataFrame, wanted: Collection[str]) -> Observations:
    found = {name: _find(dataset, place, name, QUANTITIES[name].names) for name in wanted}
    variables = {name: variable for name, variable in found.items() if variable is not None}
    latitude, longitude, elevation = (_find(dataset, place, *entry) for entry in _PLACES.items())
    if latitude is None or longitude is None or "precipitation" not in variables:
        raise InputError(
            f"{place}: it needs the variables latitude, longitude and precipitation, but has "
            f"{listing(dataset.variables)}. Give them those names, or their CF standard names."
        )
    latitude, longitude = xr.broadcast(latitude.reset_coords(drop=True), longitude.reset_coords(drop=True))
    space = latitude.dims
    time, days = _days(variables["precipitation"], place)
    north, east = (np.asarray(each.transpose(*space), float).ravel() for each in (latitude, longitude))
    if not ((np.abs(north) <= 90) & (np.abs(east) <= 360)).all():
        raise InputError(
            f"{place}: some latitudes or longitudes are missing or not in degrees. Correct them."
        )
    gridded = len(space) > 1
    points = _points_near(north, east, subbasins) if gridded else np.arange(len(north))
    at = np.unravel_index(points, latitude.shape) if space else ()
    box = {dim: slice(index.min(), index.max() + 1) for dim, index in zip(space, at, strict=True)}

    def at_points(variable: xr.DataArray, *leading: str) -> Floats:
        variable = variable.squeeze([d for d in variable.dims if variable.sizes[d] == 1 and d not in space])
        if set(variable.dims) != {*leading, *space}:
            raise InputError(
                f"{place}: '{variable.name}' is over ({listing(variable.dims)}). Give it the dimensions "
                f"({listing([*leading, *space])})."
            )
        values = np.asarray(variable.isel(box).transpose(*space, *leading), float)
        return values[tuple(index - index.min() for index in at)] if space else values[None]

    names = [f"{north[point]:.3f}, {east[point]:.3f}" for point in points]
    for labels in dataset.variables.values():
        if labels.attrs.get("cf_role") == "timeseries_id" and labels.size == len(points):
            names = list(labels.values.astype(str).ravel())
    dates = every_day(days, place)
    series = {}
    for name, variable in variables.items():
        series[name] = np.full((len(points), len(dates)), np.nan)
        values = _in_our_unit(at_points(variable, time), name, variable, place)
        series[name][:, dates.get_indexer(days)] = values
    heights = None
    if elevation is not None:
        heights = at_points(elevation) * _factor(elevation, ("m",), place)
        measured = ~np.isnan(series["precipitation"]).all(axis=1)
        if not (np.abs(heights[measured]) <= 9000).all():
            raise InputError(
                f"{place}: '{elevation.name}' is missing or above 9,000 m somewhere. Correct it."
            )
        series = {name: np.where(np.isnan(heights[:, None]), np.nan, each) for name, each in series.items()}
    return Observations(place, names, north[points], east[points], heights, dates, series, gridded)


def _points_near(north: Floats, east: Floats, subbasins: pd.DataFrame) -> np.ndarray:
    """A continent's grid would not fit in memory, so only the points in or near a sub-basin are read."""
    kept = np.zeros(len(north), bool)
    for latitude, longitude, area in subbasins[["latitude", "longitude", "area"]].to_numpy():
        away = distance(north, east, latitude, longitude)
        kept |= away <= equivalent_radius(area)
        kept[np.argsort(away, kind="stable")[:SPARE_GRID_POINTS]] = True
    return np.flatnonzero(kept)


def _days(variable: xr.DataArray, place: str) -> tuple[str, pd.DatetimeIndex]:
    for dim, index in variable.indexes.items():
        if isinstance(index, xr.CFTimeIndex):
            if index.calendar in ("360_day", "all_leap"):
                raise InputError(f"{place}: its calendar is {index.calendar}. Convert it to a standard one.")
            index = pd.DatetimeIndex(np.array(index.strftime("%Y-%m-%d"), dtype="datetime64[D]"))
        if isinstance(index, pd.DatetimeIndex):
            days = index.normalize().as_unit("s")
            if (
                days.has_duplicates
                or days.hasnans
                or np.median(np.diff(np.sort(days))) > np.timedelta64(1, "D")
            ):
                raise InputError(f"{place}: its time step is not a day. Give daily totals and extremes.")
            return str(dim), days
    raise InputError(f"{place}: '{variable.name}' has no time axis. Give it one, in 'days since ...'.")


def _factor(variable: xr.DataArray, targets: tuple[str, ...], place: str) -> float:
    for target in targets:
        try:
            return conversion_factor(str(variable.attrs["units"]), target)
        except (InputError, KeyError):
            continue
    raise _wrong_unit(variable, targets[0], place)


def _wrong_unit(variable: xr.DataArray, example: str, place: str) -> InputError:
    given = f"the units '{variable.attrs['units']}'" if "units" in variable.attrs else "no units"
    return InputError(f"{place}: '{variable.name}' has {given}. Give it units such as '{example}'.")


def _in_our_unit(values: Floats, name: str, variable: xr.DataArray, place: str) -> Floats:
    unit, low, high, _ = QUANTITIES[name]
    if name in TEMPERATURES:
        given = str(variable.attrs.get("units")).lower().replace(" ", "_")
        if given not in _ZERO_OF:
            raise _wrong_unit(variable, "degC", place)
        values = values + _ZERO_OF[given]
    else:
        values = values * _factor(variable, _DEPTHS if unit == "mm" else (unit,), place)
    for value in values[(values < low - ROUNDING) | (values > high)][:1]:
        raise InputError(
            f"{place}: '{variable.name}' reaches {value:g} {unit}, outside {low} to {high}. Correct its "
            "units or its _FillValue."
        )
    return np.maximum(values, low)
