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
from coupler_hydro.basin.seasons import DAYS, day_of_year, season_length

from . import project as columns
from .editing import MISSING_WEATHER
from .project import Hru, Project
from .text import Line, look_up

# The column of weather-sta.cli that names each file, the series in it, and the factor to our unit.
_WEATHER_FILES = (
    (2, ("precipitation",), 1),
    (3, ("tmax", "tmin"), 1),
    (4, ("radiation",), 1),
    (5, ("humidity",), 100),
    (6, ("wind",), 1),
)
_PET_METHODS = ("priestley_taylor", "penman_monteith", "hargreaves")
# Columns of plants.plt.
_PLANT_TYPE, _MAX_LEAF_AREA, _ROOT_DEPTH, _BASE_TEMPERATURE, _MIN_LEAF_AREA = 1, 7, 15, 17, 35
# Sowing and harvest in the north, for a crop whose schedule gives no dates.
_USUAL_SEASONS = {"warm_annual": (121, 273), "cold_annual": (288, 181)}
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
        "Aquifer and channel parameters, wetlands, reservoirs, irrigation and calibration.cal stay behind."
    ]
    stations, weather = _weather(project)
    subbasins, hrus = _land(project)
    temperature = weather.groupby("date")[["tmin", "tmax"]].mean().mean(axis=1).dropna()
    southern = subbasins["latitude"].mean() < 0
    land_uses = {hru.data.word(columns.LAND_USE): project.land_use_of(hru) for hru in project.hrus}
    covers = [_cover(project, line, temperature, southern, notes) for line in land_uses.values()]
    tables = {"subbasins": subbasins, "hrus": hrus, "soils": _soils(project), "covers": pd.DataFrame(covers)}
    for name, frame in tables.items():
        as_table(frame, SCHEMAS[name], f"{folder}: converted {name}")
    options: dict[str, Any] = {
        "plugin": "swat_like",
        "warm_up_years": len(project.simulated_years) - len(project.printed_years),
        "nearest_stations": 1,
    }
    method = project.file("codes").first().integer(2)
    if method < len(_PET_METHODS):
        options["pet"] = _PET_METHODS[method]
    else:
        notes.append(
            "The project reads its PET from files, which stay behind. Add a column 'pet' to the weather."
        )
    return Conversion(tables | {"stations": stations, "weather": weather}, options, notes)


def _weather(project: Project) -> tuple[pd.DataFrame, pd.DataFrame]:
    stations, frames = [], []
    years = project.simulated_years
    dates = pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31")
    for station in dict.fromkeys(project.station_of(hru) for hru in project.hrus):
        frame = {"station": station.word(0), "date": dates}
        for column, names, factor in _WEATHER_FILES:
            if station.word(column) in ("sim", "null"):
                if column <= 3:
                    raise station.error(
                        f"{names[0]} is generated", "Give the station a file of daily values."
                    )
                continue
            head, *days = (file := project.named_file(station, column, heading=2)).lines or [file.first()]
            if head.integer(1):
                raise head.error("the weather is not daily", "Add it up to days.")
            if column == 2:
                place = {"latitude": head.real(2), "longitude": head.real(3), "elevation": head.real(4)}
                stations.append({"station": station.word(0), **place})
            frame |= dict(
                zip(names, np.round(factor * _daily_values(days, len(names), years), 6), strict=True)
            )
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


def _blocks(project: Project, role: str) -> dict[str, list[Line]]:
    """Entries whose first line gives a name and the number of lines that follow."""
    file = project.file(role)
    remaining = iter(file.lines)
    blocks = [[head, *file.take(remaining, head.integer(1))] for head in remaining]
    return {block[0].word(0): block for block in reversed(blocks)}


def _soils(project: Project) -> pd.DataFrame:
    soils = _blocks(project, "soils")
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


def _cover(
    project: Project, land_use: Line, temperature: pd.Series, southern: bool, notes: list[str]
) -> dict[str, Any]:
    """The plants of a rotation or a community become one cover with their mean traits."""
    numbers = look_up(project.file("curve numbers").by_name(), land_use, columns.CURVE_NUMBERS, "cntable.lum")
    cover: dict[str, Any] = {"cover": land_use.word(0)}
    cover |= {
        f"curve_number_{group}": np.clip(numbers.real(at), 25, 99) for at, group in enumerate(SOIL_GROUPS, 1)
    }
    members: list[Line] = []
    if land_use.word(columns.COMMUNITY) != "null":
        members = look_up(_blocks(project, "communities"), land_use, columns.COMMUNITY, "plant.ini")[1:]
    if not members:
        return cover | {"max_leaf_area": 0.0, "min_leaf_area": 0.0}
    known = project.file("plants").by_name()
    schedule = project.schedule_of(land_use)
    operations = schedule.operations if schedule else ()
    sown = [line for line in operations if line.word(0) == "plnt"]
    plants = [look_up(known, line, 4, "plants.plt") for line in sown]
    plants = plants or [look_up(known, line, 0, "plants.plt") for line in members]

    def mean(column: int) -> float:
        return round(float(np.mean([plant.real(column, -1e3, 1e3) for plant in plants])), 4)

    half_year = 182 * southern
    season = _USUAL_SEASONS.get(plants[0].word(_PLANT_TYPE).removesuffix("_tuber"))
    if season is None:
        sowing, harvest, least_leaves = 1 + half_year, DAYS + half_year, mean(_MIN_LEAF_AREA)
    else:
        ends = [line for line in operations if line.word(0) in ("hvkl", "kill")]
        sowing, harvest, least_leaves = _mean_day(sown), _mean_day(ends), 0.0
        if not (sowing and harvest):
            sowing, harvest = (day + half_year for day in season)
            notes.append(f"{land_use.word(0)} has no fixed dates. Check the assumed ones in covers.csv.")
    sowing, harvest = (sowing - 1) % DAYS + 1, (harvest - 1) % DAYS + 1
    in_season = (day_of_year(temperature.index) - sowing) % DAYS < season_length(sowing, harvest)
    heat = (temperature[in_season] - mean(_BASE_TEMPERATURE)).clip(lower=0).mean()
    return cover | {
        "sowing_day": sowing,
        "harvest_day": harvest,
        "root_depth": max(1000 * mean(_ROOT_DEPTH), 10),
        "max_leaf_area": mean(_MAX_LEAF_AREA),
        "min_leaf_area": min(least_leaves, mean(_MAX_LEAF_AREA)),
        "base_temperature": mean(_BASE_TEMPERATURE),
        "heat_units": max(np.round(heat * season_length(sowing, harvest)), 100),
    }


def _mean_day(operations: list[Line]) -> int:
    """The mean day of the year, round the calendar, or 0 if none of the operations has a date."""
    days = [
        date(2001, line.integer(1, 1, 12), 1).timetuple().tm_yday + line.integer(2, 0, 31) - 1
        for line in operations
        if line.integer(1)
    ]
    if not days:
        return 0
    turn = np.angle(np.exp(2j * np.pi * np.array(days) / DAYS).mean()) / (2 * np.pi)
    return (round(turn * DAYS) - 1) % DAYS + 1
