"""From a land use of SWAT+ to covers, each of which has one season a year and a share of the land."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from coupler_hydro.basin.schemas import SOIL_GROUPS
from coupler_hydro.basin.seasons import DAYS, day_of_year

from .project import COMMUNITY, CURVE_NUMBERS, Project
from .text import Line, look_up

# Columns of plants.plt, and the one of an operation that names its plant.
_PLANT_TYPE, _MAX_LEAF_AREA, _ROOT_DEPTH, _BASE_TEMPERATURE, _MIN_LEAF_AREA = 1, 7, 15, 17, 35
_PLANT = 4
# The day of sowing in the north and the days of growth, for a crop whose schedule gives no dates.
_USUAL_SEASONS = {"warm_annual": (121, 153), "cold_annual": (288, 259)}
_HALF_YEAR = 182


@dataclass(frozen=True)
class _Stand:
    """Plants that hold the land for `days`, from a day that is counted from the start of the rotation."""

    plants: tuple[Line, ...]
    start: int
    days: int

    @property
    def years(self) -> int:
        return max(1, round(self.days / DAYS))

    @property
    def name(self) -> str:
        return "_".join(dict.fromkeys(plant.word(0) for plant in self.plants)) or "fallow"


@dataclass(frozen=True)
class Share:
    """`crop` tells apart the covers of a land use, and is empty if there is just one."""

    crop: str
    fraction: float
    cover: dict[str, Any]


def covers_of(
    project: Project, land_use: Line, temperature: pd.Series, southern: bool, notes: list[str]
) -> list[Share]:
    """A rotation's crops lie side by side, each on its share of the years."""
    numbers = look_up(project.file("curve numbers").by_name(), land_use, CURVE_NUMBERS, "cntable.lum")
    curve_numbers = {
        f"curve_number_{group}": np.clip(numbers.real(at), 25, 99) for at, group in enumerate(SOIL_GROUPS, 1)
    }
    years: dict[_Stand, int] = {}
    for stand in _stands(project, land_use, southern, notes):
        season = _season(stand, southern)
        years[season] = years.get(season, 0) + stand.years
    names = [stand.name for stand in years]
    shares = []
    for at, (stand, count) in enumerate(years.items()):
        repeat = f"_{names[: at + 1].count(stand.name)}" * (names.count(stand.name) > 1)
        crop = f"_{stand.name}{repeat}" * (len(years) > 1)
        cover = {"cover": land_use.word(0) + crop, **curve_numbers, **_traits(stand, temperature)}
        shares.append(Share(crop, count / sum(years.values()), cover))
    return shares


def _usual_season(plant: Line) -> tuple[int, int] | None:
    """None for a perennial."""
    return _USUAL_SEASONS.get(plant.word(_PLANT_TYPE).removesuffix("_tuber"))


def _season(stand: _Stand, southern: bool) -> _Stand:
    if not any(map(_usual_season, stand.plants)):
        return _Stand(stand.plants, 1 + _HALF_YEAR * southern, DAYS)
    return _Stand(stand.plants, (stand.start - 1) % DAYS + 1, min(stand.days, DAYS))


def _stands(project: Project, land_use: Line, southern: bool, notes: list[str]) -> list[_Stand]:
    members: list[Line] = []
    if land_use.word(COMMUNITY) != "null":
        members = look_up(project.blocks("communities"), land_use, COMMUNITY, "plant.ini")[1:]
    if not members:
        return [_Stand((), 1, DAYS)]
    name, known = land_use.word(0), project.file("plants").by_name()
    schedule = project.schedule_of(land_use)
    operations = schedule.operations if schedule else ()
    sown = [look_up(known, line, _PLANT, "plants.plt") for line in operations if line.word(0) == "plnt"]
    # The Editor's tables for sowing and harvest are followed by the names of their crops.
    tables = schedule.tables if schedule else ()
    named = [known[word] for line in tables for word in line.words[1:] if word in known]
    community = {look_up(known, line, 0, "plants.plt"): line.word(1) == "y" for line in members}
    plants = sown or named or [*community]
    standing = [plant for plant, grows in community.items() if grows and not _usual_season(plant)]
    others = tuple(plant for plant in standing if plant not in plants)

    stands, years = _rotation(operations, known)
    if not stands:
        perennials = tuple(plant for plant in plants if not _usual_season(plant))
        stands = [
            _Stand((plant,), season[0] + _HALF_YEAR * southern, season[1])
            for plant in plants
            if (season := _usual_season(plant))
        ]
        if stands:
            notes.append(f"{name} has no fixed dates. Check the assumed ones in covers.csv.")
        stands += [_Stand(perennials, 1, DAYS)] * bool(perennials)
    elif (spare := years - sum(stand.years for stand in stands)) >= 0:
        stands += [_Stand((), 1, DAYS)] * spare
    else:
        stands = _joined(stands, years)
        notes.append(
            f"{name} grows more than one crop a year, and a cover has one season. Crops within a year of "
            "each other became one, with their mean traits. Check covers.csv."
        )
    if others:
        stands.append(_Stand(others, 1, DAYS * sum(stand.years for stand in stands)))
        notes.append(
            f"In {name}, {stands[-1].name} stands among the sown plants. It was given half the land."
        )
    return stands


def _rotation(operations: Sequence[Line], known: dict[str, Line]) -> tuple[list[_Stand], int]:
    """What one round of a schedule sows, and the years that it takes. Nothing, if a date is lacking."""
    if any(line.word(0) in ("plnt", "hvkl", "kill") and not line.integer(1) for line in operations):
        return [], 1
    dated = [line for line in operations if line.word(0) == "skip" or line.integer(1)]
    # An operation waits for its date, and `skip` for the new year. The last crop may end in the next round.
    times, year, today = [], 0, 0
    for line in dated * 2:
        day = 0 if line.word(0) == "skip" else _day(line)
        year += line.word(0) == "skip" or day < today
        times.append(year * DAYS + (today := day))
    years = max(1, round((times[len(dated)] - times[0]) / DAYS)) if dated else 1
    times[len(dated) :] = [time + years * DAYS for time in times[: len(dated)]]
    stands = []
    for at, line in enumerate(dated):
        if line.word(0) != "plnt":
            continue
        plant = known[line.word(_PLANT)]
        later = [*zip(times, dated * 2, strict=True)][at + 1 : at + len(dated) + 1]
        if (end := _end(plant, later)) is None:
            return [], 1
        stands.append(_Stand((plant,), times[at], end - times[at] + 1))
    return stands, years


def _end(plant: Line, later: list[tuple[int, Line]]) -> int | None:
    """When a plant is killed. Failing that, an annual ends at its last harvest, and a perennial never."""
    harvest = None
    for time, line in later:
        if line.word(0) in ("plnt", "hvkl", "kill", "harv") and line.word(_PLANT) in (plant.word(0), "null"):
            if line.word(0) == "plnt":
                return harvest if _usual_season(plant) else time - 1
            if line.word(0) != "harv":
                return time
            harvest = time
    return None


def _day(operation: Line) -> int:
    first = date(2001, operation.integer(1, 1, 12), 1).timetuple().tm_yday
    return first + operation.integer(2, 0, 31) - 1


def _joined(stands: list[_Stand], years: int) -> list[_Stand]:
    """Joins the crops that follow each other most closely, until there is one for each year."""
    while len(stands) > 1 and sum(stand.years for stand in stands) > years:
        following = [*stands[1:], replace(stands[0], start=stands[0].start + years * DAYS)]
        pairs = [
            (
                second.start - first.start - first.days,
                at,
                _Stand(first.plants + second.plants, first.start, days),
            )
            for at, (first, second) in enumerate(zip(stands, following, strict=True))
            if (days := max(first.days, second.start + second.days - first.start)) <= DAYS + 1
        ]
        if not pairs:
            break
        _, at, both = min(pairs, key=lambda pair: pair[:2])
        stands = [*stands[:at], both, *stands[at + 2 :]][at == len(stands) - 1 :]
    return stands


def _traits(season: _Stand, temperature: pd.Series) -> dict[str, Any]:
    if not season.plants:
        return {"max_leaf_area": 0.0, "min_leaf_area": 0.0}

    def mean(column: int) -> float:
        return round(float(np.mean([plant.real(column, -1e3, 1e3) for plant in season.plants])), 4)

    least_leaves = 0.0 if any(map(_usual_season, season.plants)) else mean(_MIN_LEAF_AREA)
    in_season = (day_of_year(temperature.index) - season.start) % DAYS < season.days
    heat = (temperature[in_season] - mean(_BASE_TEMPERATURE)).clip(lower=0).mean()
    return {
        "sowing_day": season.start,
        "harvest_day": (season.start + season.days - 2) % DAYS + 1,
        "root_depth": max(1000 * mean(_ROOT_DEPTH), 10),
        "max_leaf_area": mean(_MAX_LEAF_AREA),
        "min_leaf_area": min(least_leaves, mean(_MAX_LEAF_AREA)),
        "base_temperature": mean(_BASE_TEMPERATURE),
        "heat_units": max(np.round(heat * season.days), 100),
    }
