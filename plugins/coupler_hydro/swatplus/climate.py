"""Writes a change of climate into a scratch copy's weather files, and into the generator behind them."""

import calendar
from collections.abc import Sequence
from pathlib import Path

from .project import PLAPS, Project
from .text import Line, Rows, TextFile, look_up

MISSING_WEATHER = -97.0
# Columns of weather-sta.cli.
GENERATOR, PRECIPITATION_FILE, TEMPERATURE_FILE = 1, 2, 3
NO_FILE = ("sim", "null")
# A generator's monthly values: mean, deviation and largest half hour of rain; mean maximum and minimum.
_MONTHLY = {PRECIPITATION_FILE: (4, 5, 10), TEMPERATURE_FILE: (0, 1)}
_DEW_POINT = 12
# SWAT+ derives the heat that crops need from the generator's temperatures. Warming those changes every
# year's crops, which a few generated days do not justify.
_FEW_DAYS = {PRECIPITATION_FILE: 0.0, TEMPERATURE_FILE: 0.01}
_SHARED = "Give them the same change, or a station and a generator each."

_Changes = dict[str, tuple[Line, float]]


def write_climate(project: Project, folder: Path, column: int, changes: Sequence[float]) -> list[str]:
    """Scale the precipitation, or shift the temperature, of each HRU by its change. Returns notes."""
    neutral = 1.0 if column == PRECIPITATION_FILE else 0.0
    if all(change == neutral for change in changes):
        return []
    stations = dict.fromkeys(zip(map(project.station_of, project.hrus), changes, strict=True))
    files: _Changes = {}
    for station, change in stations:
        if station.word(column) not in NO_FILE:
            _claim(files, station, column, change)
    generated = dict.fromkeys(NO_FILE, 1.0)
    for name, (station, change) in files.items():
        file = project.named_file(station, column, heading=3)
        generated[name] = _generated_share(file, column, project.whole_years)
        if change != neutral:
            file.write(folder, [_changed_day(line, column, change) for line in file.lines])
    generators: _Changes = {}
    for station, change in stations:
        is_all_generated = station.word(column) in NO_FILE
        if is_all_generated or (
            generated[station.word(column)] > _FEW_DAYS[column] and project.has("generators")
        ):
            _claim(generators, station, GENERATOR, change)
    generators = {name: entry for name, entry in generators.items() if entry[1] != neutral}
    if generators:
        _write_generators(project, folder, column, generators)
    if column == PRECIPITATION_FILE:
        _write_lapse(project, folder, changes)
    elif generators:
        return [
            "SWAT+ generates some of the temperatures, so the generator's are changed too. From those SWAT+ "
            "derives the heat that crops need, which then follows the change, as it does not with full files."
        ]
    return []


def _claim(changes: _Changes, station: Line, column: int, change: float) -> None:
    name = station.word(column)
    if changes.setdefault(name, (station, change))[1] != change:
        raise station.error(f"sub-basins that share {name} were given different changes of climate", _SHARED)


def _positions(line: Line, column: int) -> tuple[int, ...]:
    if column == TEMPERATURE_FILE:
        return (2, 3)
    return (5,) if len(line.words) > 5 else (2,)  # Within a day, the month, day and step come first.


def _generated_share(file: TextFile, column: int, years: range) -> float:
    """The share of the days that are marked as missing, or lie beyond the file's ends."""
    days = [(line.integer(0), line.integer(1)) for line in file.lines or [file.first()]]
    marked = {
        day
        for day, line in zip(days, file.lines, strict=True)
        if min(map(line.real, _positions(line, column))) <= MISSING_WEATHER
    }
    period = [(year, day) for year in years for day in range(1, 366 + calendar.isleap(year))]
    return sum(day in marked or not days[0] <= day <= days[-1] for day in period) / len(period)


def _changed(value: float, column: int, change: float) -> float:
    if value <= MISSING_WEATHER:
        return value
    return value * change if column == PRECIPITATION_FILE else value + change


def _changed_day(line: Line, column: int, change: float) -> list[object]:
    return line.changed({at: _changed(line.real(at), column, change) for at in _positions(line, column)})


def _write_generators(project: Project, folder: Path, column: int, changes: _Changes) -> None:
    file = project.file("generators")
    remaining = iter(file.lines)
    blocks = [[head, *file.take(remaining, 13)] for head in remaining]
    known = {block[0].word(0): block for block in blocks}
    for station, _ in changes.values():
        look_up(known, station, GENERATOR, file.path.name)
    rows: Rows = []
    for head, header, *months in blocks:
        rows += [head.words, header.words]
        if head.word(0) not in changes:
            rows += [month.words for month in months]
            continue
        positions, change = _MONTHLY[column], changes[head.word(0)][1]
        # Values from 0 to 1 are relative humidity. A dew point moves with the air, which about keeps that.
        if column == TEMPERATURE_FILE and not all(0 <= month.real(_DEW_POINT) <= 1 for month in months):
            positions = (*positions, _DEW_POINT)
        rows += [
            month.changed({at: _changed(month.real(at), column, change) for at in positions})
            for month in months
        ]
    file.write(folder, rows)


def _write_lapse(project: Project, folder: Path, factors: Sequence[float]) -> None:
    """SWAT+ adds a depth for height to each day's rain, which must be scaled with it."""
    if (rates := project.lapse_rates) is None:
        return
    calibrated = {
        line for line in project.calibration if line.word(0) == "plaps" and line.word(1) != "pctchg"
    }
    if not (rates.precipitation or calibrated):
        return
    if len(set(factors)) > 1:
        raise (
            project.file("codes")
            .first()
            .error(
                "plaps adds rain for height to the whole basin, but its sub-basins have different factors",
                "Give them the same precipitation_factor, or set lapse to 0.",
            )
        )
    if rates.precipitation:
        repaired = folder / project.file("parameters").path.name
        file = TextFile.parse(repaired, repaired.read_bytes())
        file.write(folder, [file.first().changed({PLAPS: rates.precipitation * factors[0]})])
    if calibrated:
        project.file("calibration").write(
            folder,
            [
                line.changed({2: line.real(2) * factors[0]}) if line in calibrated else line.words
                for line in project.calibration
            ],
        )
