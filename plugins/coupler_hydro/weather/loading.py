"""Finds a model's weather, in whichever form it comes."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import pandas as pd

from coupler import InputError, Model, Table, TableSource
from coupler_hydro.options import WeatherOptions
from coupler_hydro.weather import limits
from coupler_hydro.weather.interpolation import to_subbasins
from coupler_hydro.weather.observations import Observations
from coupler_hydro.weather.pet import inputs_of, wind_at_two_metres
from coupler_hydro.weather.published import NETCDF_SUFFIXES, is_caravan, layout_of, read_published
from coupler_hydro.weather.series import TEMPERATURES, Weather
from coupler_hydro.weather.stations import (
    STATIONS,
    SUFFIXES,
    read_catchment_mean,
    read_folder,
    read_long_table,
)

OptionsT = TypeVar("OptionsT", bound=WeatherOptions)
_NOT_WEATHER = ("stations", "readme", "origins", "license", "licence")


def load_weather(model: Model[OptionsT], subbasins: pd.DataFrame, also: tuple[str, ...] = ()) -> Weather:
    """`also` names variables to read that the method of PET does not need."""
    options = model.options
    observations = _observations(model, subbasins, also).whole_years(options.weather_years)
    weather = to_subbasins(observations, subbasins, options.nearest_stations, model.note)
    if options.weather is not None:
        years = weather.dates.year
        model.note(f"The weather of {years[0]}-{years[-1]} comes from {options.weather.name}.")
    if "wind" in weather.series:
        wind = wind_at_two_metres(weather.series["wind"], options.wind_height)
        return replace(weather, series=weather.series | {"wind": wind})
    return weather


def _settings(model: Model[OptionsT], name: str) -> TableSource:
    """What the study says of a table whose file may lie outside the data folder."""
    with suppress(InputError):
        model.table_source(name)  # Marks the table as one that the model reads.
    return model.options.tables.get(name, TableSource())


def _observations(model: Model[OptionsT], subbasins: pd.DataFrame, also: tuple[str, ...]) -> Observations:
    options = model.options
    wanted = tuple(dict.fromkeys(("precipitation", *TEMPERATURES, *inputs_of(options.pet), *also)))
    settings = _settings(model, "weather")
    path = options.weather or settings.file or _in_data_folder(options.data)
    if path is None:
        if (sheet := model.table_source("weather")) is None or sheet.file is None:
            raise InputError(
                f"{options.data or 'data'}: there is no weather. Add weather.csv and stations.csv, a folder "
                "'weather' or weather.nc, or set the option 'weather'."
            )
        settings, path = sheet, sheet.file
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Set 'weather' to the daily weather.")
    files = _in_folder(path) if path.is_dir() else [path]
    if files[0].suffix.lower() in NETCDF_SUFFIXES and not is_caravan(files[0]):
        from coupler_hydro.weather.netcdf import read_netcdf

        return read_netcdf(files, subbasins, wanted, settings, options.weather_years, model.note)
    if path.is_dir():
        return read_folder(
            files, _stations(model, path) or model.table(STATIONS), settings, wanted, model.note
        )
    source = settings.model_copy(update={"file": path})
    layout, stations = layout_of(source), _stations(model, path.parent)
    if layout.is_areal and stations is None:
        return read_catchment_mean(source, layout, subbasins, wanted)
    return read_long_table(source, layout, stations or model.table(STATIONS), wanted, model.note)


def _stations(model: Model[OptionsT], folder: Path) -> Table | None:
    """They are listed beside their weather, or else in the data folder."""
    listed, data = _settings(model, "stations"), model.options.data
    beside = [folder / f"stations{suffix}" for suffix in SUFFIXES] + (
        [data / "stations.json"] if data else []
    )
    if file := listed.file or next((path for path in beside if path.is_file()), None):
        return read_published(listed.model_copy(update={"file": file}), STATIONS)
    return model.optional_table(STATIONS)


def _in_folder(folder: Path) -> list[Path]:
    """Its NetCDF files, unless it is a folder of stations' tables."""
    files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    if len(files) > limits.FILES:
        raise InputError(f"{folder}: beyond the limit of {limits.FILES:,} files. Join them, or give fewer.")
    grids = [path for path in files if path.suffix.lower() in NETCDF_SUFFIXES]
    tables = [path for path in files if path.suffix.lower() in SUFFIXES]
    has_stations = any(path.stem.lower() == "stations" for path in tables)
    tables = [path for path in tables if path.stem.lower() not in _NOT_WEATHER]
    if found := tables if tables and (has_stations or len(tables) > len(grids)) else grids:
        return found
    raise InputError(f"{folder}: it holds no table or NetCDF file of weather. Unpack or add them.")


def _in_data_folder(folder: Path | None) -> Path | None:
    candidates = sorted(folder.iterdir()) if folder and folder.is_dir() else []
    suffixes = ("", *SUFFIXES, *NETCDF_SUFFIXES)
    found = [
        path for path in candidates if path.stem.lower() == "weather" and path.suffix.lower() in suffixes
    ]
    if len(found) > 1:
        raise InputError(f"{folder}: both {found[0].name} and {found[1].name} could be meant. Remove one.")
    return found[0] if found else None
