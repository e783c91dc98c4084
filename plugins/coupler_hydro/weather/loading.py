"""Finds a model's weather, in whichever form it comes."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from coupler import InputError, Model, TableSource, read_table
from coupler_hydro.options import BasinOptions
from coupler_hydro.weather.interpolation import to_subbasins
from coupler_hydro.weather.observations import Observations
from coupler_hydro.weather.pet import inputs_of, wind_at_two_metres
from coupler_hydro.weather.series import TEMPERATURES, Weather
from coupler_hydro.weather.stations import STATIONS, SUFFIXES, read_folder, read_long_table

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")


def load_weather(model: Model[BasinOptions], subbasins: pd.DataFrame) -> Weather:
    options = model.options
    observations = _observations(model, subbasins).whole_years(options.weather_years)
    weather = to_subbasins(observations, subbasins, options.nearest_stations, model.note)
    if options.weather is not None:
        years = weather.dates.year
        model.note(f"The weather of {years[0]}-{years[-1]} comes from {options.weather.name}.")
    if "wind" in weather.series:
        wind = wind_at_two_metres(weather.series["wind"], options.wind_height)
        return replace(weather, series=weather.series | {"wind": wind})
    return weather


def _settings(model: Model[BasinOptions], name: str) -> TableSource:
    """What the study says of a table whose file may lie outside the data folder."""
    with suppress(InputError):
        model.table_source(name)  # Marks the table as one that the model reads.
    return model.options.tables.get(name, TableSource())


def _observations(model: Model[BasinOptions], subbasins: pd.DataFrame) -> Observations:
    options = model.options
    wanted = ("precipitation", *TEMPERATURES, *inputs_of(options.pet))
    settings = _settings(model, "weather")
    path = options.weather or settings.file or _in_data_folder(options.data)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Set 'weather' to the daily weather.")
    if path.suffix.lower() in NETCDF_SUFFIXES:
        from coupler_hydro.weather.netcdf import read_netcdf

        return read_netcdf(path, subbasins, wanted)

    # The stations are listed beside their weather, or else in the data folder.
    folder = path if path.is_dir() else path.parent
    listed = _settings(model, "stations")
    beside = [folder / f"stations{suffix}" for suffix in SUFFIXES if (folder / f"stations{suffix}").is_file()]
    if listed.file is None and beside:
        stations = read_table(listed.model_copy(update={"file": beside[0]}), STATIONS)
    else:
        stations = model.table(STATIONS)
    if path.is_dir():
        return read_folder(path, stations, settings, wanted)
    return read_long_table(settings.model_copy(update={"file": path}), stations, wanted)


def _in_data_folder(folder: Path | None) -> Path:
    candidates = sorted(folder.iterdir()) if folder and folder.is_dir() else []
    suffixes = ("", *SUFFIXES, *NETCDF_SUFFIXES)
    found = [
        path for path in candidates if path.stem.lower() == "weather" and path.suffix.lower() in suffixes
    ]
    if len(found) > 1:
        raise InputError(f"{folder}: both {found[0].name} and {found[1].name} could be meant. Remove one.")
    if not found:
        raise InputError(
            f"{folder or 'data'}: there is no weather. Add weather.csv and stations.csv, a folder 'weather' "
            "or weather.nc, or set the option 'weather'."
        )
    return found[0]
