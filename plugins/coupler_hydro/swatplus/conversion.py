"""From a SWAT+ project to the basin tables of `swat_like` and `bucket`."""

import calendar
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coupler_hydro.basin.in_memory import SCHEMAS, as_table
from coupler_hydro.basin.schemas import SOIL_GROUPS
from coupler_hydro.land import snow

from . import project as columns
from .climate import MISSING_WEATHER, NO_FILE, PRECIPITATION_FILE, TEMPERATURE_FILE
from .covers import Share, covers_of
from .project import Hru, LapseRates, Project
from .text import Line, look_up

# The column of weather-sta.cli that names each file, the series in it, and the factor to our unit.
_WEATHER_FILES = (
    (PRECIPITATION_FILE, ("precipitation",), 1),
    (TEMPERATURE_FILE, ("tmax", "tmin"), 1),
    (4, ("radiation",), 1),
    (5, ("humidity",), 100),
    (6, ("wind",), 1),
)
_PET_METHODS = ("priestley_taylor", "penman_monteith", "hargreaves")
_PARAMETERS = {parameter.name: parameter for parameter in snow.PARAMETERS}
# HRUs in one band share their weather and snow, which are then computed once.
ELEVATION_BAND = 100.0


@dataclass(frozen=True)
class Conversion:
    tables: dict[str, pd.DataFrame]
    options: dict[str, Any]
    notes: list[str]


def convert(folder: Path) -> Conversion:
    project = Project(folder)
    notes = [
        "Aquifer and channel parameters, wetlands, reservoirs, irrigation and calibration.cal stay behind.",
        *project.part_year_notes(),
    ]
    stations, weather = _weather(project)
    subbasins, hrus = _land(project)
    parameters = _height_parameters(project, hrus, stations, weather, notes)
    temperature = weather.groupby("date")[["tmin", "tmax"]].mean().mean(axis=1).dropna()
    southern = subbasins["latitude"].mean() < 0
    land_uses = {hru.data.word(columns.LAND_USE): project.land_use_of(hru) for hru in project.hrus}
    shares = {
        name: covers_of(project, line, temperature, southern, notes) for name, line in land_uses.items()
    }
    if rotations := [name for name, parts in shares.items() if len(parts) > 1]:
        notes.append(
            f"The HRUs of {', '.join(rotations)} are divided among their crops, by shares of the years."
        )
    tables = {
        "subbasins": subbasins,
        "hrus": _divided(hrus, shares),
        "soils": _soils(project),
        "covers": pd.DataFrame([share.cover for parts in shares.values() for share in parts]),
    }
    for name, frame in tables.items():
        as_table(frame, SCHEMAS[name], f"{folder}: converted {name}")
    options: dict[str, Any] = {
        "plugin": "swat_like",
        "warm_up_years": project.printed_years[0] - project.whole_years[0],
        "nearest_stations": 1,
    }
    method = project.file("codes").first().integer(2)
    if method < len(_PET_METHODS):
        options["pet"] = _PET_METHODS[method]
    else:
        notes.append(
            "The project reads its PET from files, which stay behind. Add a column 'pet' to the weather."
        )
    if project.lapse_rates is None:
        # SWAT+ never uses a station's height then, so it is often a placeholder.
        served = [project.station_of(hru).word(0) for hru in project.hrus]
        sums = pd.DataFrame({"area": hrus["area"], "moment": hrus["area"] * hrus["elevation"]})
        sums = sums.groupby(np.array(served)).sum()
        stations["elevation"] = stations["station"].map((sums["moment"] / sums["area"]).round())
    tables |= {"parameters": parameters, "stations": stations, "weather": weather}
    return Conversion(tables, options, notes)


def _divided(hrus: pd.DataFrame, shares: dict[str, list[Share]]) -> pd.DataFrame:
    return pd.DataFrame(
        hru
        | {"hru": hru["hru"] + part.crop, "area": hru["area"] * part.fraction, "cover": part.cover["cover"]}
        for hru in hrus.to_dict("records")
        for part in shares[hru["cover"]]
    )


def _height_parameters(
    project: Project, hrus: pd.DataFrame, stations: pd.DataFrame, weather: pd.DataFrame, notes: list[str]
) -> pd.DataFrame:
    """SWAT+ adds rain for height where `swat_like` multiplies it, so each sub-basin's gradient is fitted."""
    rates = project.lapse_rates or LapseRates(0.0, 0.0)
    lapse, gradient = (_PARAMETERS[name] for name in ("temperature_lapse", "precipitation_gradient"))
    if project.lapse_rates is None:
        notes.append(
            "With lapse 0 in codes.bsn, SWAT+ corrects no weather for height, so parameters.csv sets the "
            "lapse rate and the gradient of precipitation to 0. Each station takes its land's mean height."
        )
    elif not lapse.low <= rates.temperature <= lapse.high:
        raise (
            project.file("parameters")
            .first()
            .error(
                f"tlaps is {rates.temperature:g}",
                f"Give the cooling for each km, from {lapse.low:g} to {lapse.high:g} K.",
            )
        )
    rows = [("", lapse.name, rates.temperature), ("", gradient.name, 0.0)]
    if rates.precipitation:
        rain = {name: days.dropna().to_numpy() for name, days in weather.groupby("station")["precipitation"]}
        station = [project.station_of(hru).word(0) for hru in project.hrus]
        base = stations.set_index("station")["elevation"][station].to_numpy()
        own = np.array([hru.connection.real(columns.ELEVATION) for hru in project.hrus])
        added = rates.precipitation * (own - base) / 1000
        land = hrus.assign(
            rise=(hrus["elevation"] - base) / 1000,
            gauged=[rain[name].mean() for name in station],
            wanted=[
                np.maximum(rain[name] + more, 0).mean() for name, more in zip(station, added, strict=True)
            ],
        )
        trials, worst = np.linspace(gradient.low, gradient.high, 2001), 0.0
        for name, part in land.groupby("subbasin"):
            area, rise, gauged, wanted = part[["area", "rise", "gauged", "wanted"]].to_numpy().T
            fitted = gauged * np.exp(np.outer(trials, rise))
            best = ((fitted - wanted) ** 2 @ area).argmin()
            rows.append((name, gradient.name, round(trials[best], 3)))
            worst = max(worst, abs((fitted[best] - wanted) @ area) / max(wanted @ area, 1e-9))
        notes.append(
            f"SWAT+ adds plaps, {rates.precipitation:g} mm for each km of height, to every day's rain. "
            "The gradients in parameters.csv leave dry days dry, and give each sub-basin's mean within "
            f"{worst:.1%}."
        )
    return pd.DataFrame(rows, columns=["subbasin", "parameter", "value"])


def _weather(project: Project) -> tuple[pd.DataFrame, pd.DataFrame]:
    stations, frames = [], []
    years = project.whole_years
    dates = pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31")
    for station in dict.fromkeys(project.station_of(hru) for hru in project.hrus):
        frame = {"station": station.word(0), "date": dates}
        for column, names, factor in _WEATHER_FILES:
            if station.word(column) in NO_FILE:
                if column in (PRECIPITATION_FILE, TEMPERATURE_FILE):
                    raise station.error(
                        f"{names[0]} is generated", "Give the station a file of daily values."
                    )
                continue
            head, *days = (file := project.named_file(station, column, heading=2)).lines or [file.first()]
            if head.integer(1):
                raise head.error("the weather is not daily", "Add it up to days.")
            values = factor * _daily_values(days, len(names), years)
            if np.isnan(values).all() and column in (PRECIPITATION_FILE, TEMPERATURE_FILE):
                raise head.error(f"there is no value from {years[0]} to {years[-1]}", "Check time.sim.")
            if column == PRECIPITATION_FILE:
                place = {"latitude": head.real(2), "longitude": head.real(3), "elevation": head.real(4)}
                stations.append({"station": station.word(0), **place})
            elif column == TEMPERATURE_FILE and project.lapse_rates:
                # A station has one height here, which is its rain gauge's.
                values += project.lapse_rates.temperature * (head.real(4) - place["elevation"]) / 1000
            frame |= dict(zip(names, np.round(values, 6), strict=True))
        frames.append(pd.DataFrame(frame))
    return pd.DataFrame(stations), pd.concat(frames)


def _daily_values(lines: list[Line], width: int, years: range) -> np.ndarray:
    first = date(years[0], 1, 1)
    values = np.full((width, (date(years[-1], 12, 31) - first).days + 1), np.nan)
    for line in lines:
        if (year := line.integer(0)) in years:
            day = (date(year, 1, 1) - first).days + line.integer(1, 1, 365 + calendar.isleap(year)) - 1
            values[:, day] = [line.real(2 + offset) for offset in range(width)]
    return np.where(values <= MISSING_WEATHER, np.nan, values)


def _land(project: Project) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A sub-basin is all the land that drains to one channel."""
    topography = project.file("topography").by_name()
    channels: dict[str, Line] = {}

    def describe(hru: Hru) -> dict[str, Any]:
        slopes = look_up(topography, hru.data, columns.TOPOGRAPHY, "topography.hyd")
        channel = project.channel_of(hru)
        channels[channel.word(columns.NAME)] = channel
        return {
            "hru": hru.name,
            "subbasin": channel.word(columns.NAME),
            "area": hru.area,
            "elevation": hru.connection.real(columns.ELEVATION, -500, 9000),
            "slope": slopes.real(1),
            "slope_length": slopes.real(2),
            "soil": hru.data.word(columns.SOIL),
            "cover": hru.data.word(columns.LAND_USE),
            "latitude": hru.connection.real(columns.LATITUDE),
            "longitude": hru.connection.real(columns.LATITUDE + 1),
        }

    hrus = pd.DataFrame([describe(hru) for hru in project.hrus])
    weight = hrus["area"] / hrus.groupby("subbasin")["area"].transform("sum")
    place = ["latitude", "longitude", "elevation"]
    subbasins = hrus[place].mul(weight, axis=0).groupby(hrus["subbasin"]).sum().round(4)
    middle = hrus["subbasin"].map(subbasins.pop("elevation").round())
    hrus["elevation"] = middle + ELEVATION_BAND * ((hrus["elevation"] - middle) / ELEVATION_BAND).round()

    def next_subbasin(name: str) -> str:
        below = (line.word(columns.NAME) for line in project.channels_below(channels[name]))
        return next((other for other in below if other in channels), "")

    subbasins.insert(0, "downstream", [next_subbasin(name) for name in subbasins.index])
    return subbasins.reset_index(), hrus.drop(columns=["latitude", "longitude"])


def _soils(project: Project) -> pd.DataFrame:
    soils = project.blocks("soils")
    rows = []
    for name, hru in {hru.data.word(columns.SOIL): hru for hru in project.hrus}.items():
        head, *layers = look_up(soils, hru.data, columns.SOIL, "soils.sol")
        if not layers or head.word(2).lower() not in SOIL_GROUPS:
            raise head.error("a soil needs a layer and a hydrological group from A to D")
        for layer in layers:
            rows.append(
                {
                    "soil": name,
                    "depth": layer.real(0),
                    # SWAT+ takes a zero for a missing value, and a blank gives our default.
                    "bulk_density": layer.real(1) or np.nan,
                    "available_water": max(layer.real(2, 0), 0.005),
                    "conductivity": layer.real(3) or np.nan,
                    "clay": round(layer.real(5) / 100, 6),
                    "group": head.word(2).lower(),
                }
            )
    return pd.DataFrame(rows)
