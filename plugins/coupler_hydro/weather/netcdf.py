"""Daily weather from CF NetCDF files, which may each hold any of the variables for any of the years."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from coupler import InputError, TableSource, listing, record_file, suggest
from coupler_hydro.arrays import Floats
from coupler_hydro.weather import limits
from coupler_hydro.weather.cf import Scale, factor_to, find, opened, scale_of, weather_variables
from coupler_hydro.weather.days import CALENDAR_NOTES, Clock, Tally
from coupler_hydro.weather.observations import Observations, every_day, whole_span
from coupler_hydro.weather.points import Points
from coupler_hydro.weather.series import QUANTITIES

GRAVITY = 9.80665  # m s-2
STEPS_FOR_EXTREMES = 8  # a day
_ELEVATION = ("surface_altitude", "altitude", "alt", "orog")
# The attributes in which CMIP and CORDEX say what run a file is of.
_RUN = (
    "source_id", "model_id", "driving_source_id", "driving_model_id", "variant_label", "experiment_id",
    "driving_experiment_id",
)  # fmt: skip


@dataclass(frozen=True)
class _Piece:
    """One variable of one file. `own` is its name there."""

    path: Path
    own: str
    scale: Scale
    clock: Clock


def read_netcdf(
    files: Sequence[Path],
    subbasins: pd.DataFrame,
    wanted: Collection[str],
    settings: TableSource,
    years: tuple[int, int] | None,
    note: Callable[[str], None],
) -> Observations:
    """Only the points that the `subbasins` need are read, and only the `years`."""
    place = str(files[0] if len(files) == 1 else files[0].parent)
    survey = _Survey(place, wanted, settings)
    for path in files:
        survey.add(path)
    survey.finish(note)
    dates = survey.dates(years)
    with opened(path := survey.pieces["precipitation"][0].path) as dataset:
        points = Points.around(dataset, path, subbasins).needed_by(subbasins)
        limits.check_values(len(points), len(dates), place)
        names = _names(dataset, points)

    reader = _Reader(points, subbasins, dates, settings)
    series: dict[str, Floats] = {}
    for name, pieces in survey.pieces.items():
        tally = reader.tally(name, pieces)
        if name == "temperature" and tally.steps_a_day >= STEPS_FOR_EXTREMES:
            series = tally.extremes() | series
        series[name] = _daily(tally, name, pieces[0], note)
    heights = None
    if height_read := survey.elevation():
        heights = reader.heights(*height_read, series["precipitation"])
        for values in series.values():
            values[np.isnan(heights)] = np.nan
    for path, unused in survey.unused.items():
        record_file(path, [f"variable '{own}'" for own in unused if (path, own) != height_read])
    return Observations(place, names, points.north, points.east, heights, dates, series, points.gridded)


class _Survey:
    """What the files hold, found without reading their values."""

    def __init__(self, place: str, wanted: Collection[str], settings: TableSource) -> None:
        self.place, self.wanted, self.settings = place, wanted, settings
        self.chosen = {name: str(own) for name, own in settings.columns.items() if name != "date"}
        for name in {*self.chosen, *settings.units} - {*QUANTITIES}:
            raise InputError(f"{place}: '{name}' is not a variable of weather. {suggest(name, QUANTITIES)}")
        self.pieces: dict[str, list[_Piece]] = {}
        self.unused: dict[Path, list[str]] = {}
        self._heights: list[tuple[Path, str]] = []
        self._runs: dict[str, set[str]] = {key: set() for key in _RUN}
        self._held: set[str] = set()
        self._steps = 0

    def add(self, path: Path) -> None:
        if "ens_spread" in path.name:
            raise InputError(f"{path}: this is the spread of E-OBS, not its weather. Give only 'ens_mean'.")
        with opened(path) as dataset:
            variables = weather_variables(dataset, path, self.wanted, self.chosen)
            for name, variable in variables.items():
                scale = scale_of(variable, name, path, self.settings.units.get(name))
                clock = Clock.of(variable, path)
                self.pieces.setdefault(name, []).append(_Piece(path, str(variable.name), scale, clock))
                self._steps += len(clock.seconds)
            height = find(dataset, path, "elevation", _ELEVATION)
            if height is not None or "z" in dataset.data_vars:
                self._heights.append((path, "z" if height is None else str(height.name)))
            self._held.update(map(str, dataset.variables))
            read = {variable.name for variable in variables.values()}
            self.unused[path] = [
                str(own)
                for own, variable in dataset.data_vars.items()
                if own not in read and variable.ndim > 1 and not str(own).startswith(("time", "lat", "lon"))
            ]
            for key in self._runs.keys() & dataset.attrs.keys() if variables else ():
                self._runs[key].add(str(dataset.attrs[key]))
        if self._steps > limits.VALUES:
            raise InputError(f"{self.place}: beyond the limit of {limits.VALUES:,} time steps. Give fewer.")

    def finish(self, note: Callable[[str], None]) -> None:
        for own in set(self.chosen.values()) - self._held:
            raise InputError(f"{self.place}: there is no variable '{own}'. {suggest(own, self._held)}")
        if "precipitation" not in self.pieces:
            raise InputError(
                f"{self.place}: there is no precipitation among {listing(sorted(self._held))}. Add it, or "
                "name it with 'tables: {weather: {columns: {precipitation: ...}}}'."
            )
        for name, pieces in self.pieces.items():
            _check_fit(name, pieces)
        calendars = {piece.clock.calendar for pieces in self.pieces.values() for piece in pieces}
        for calendar in sorted(calendars & CALENDAR_NOTES.keys()):
            note(CALENDAR_NOTES[calendar])
        for key, runs in self._runs.items():
            if len(runs - {"historical"}) > 1:
                note(f"The weather mixes files of different runs, by their {key}: {listing(sorted(runs))}.")
        given = self.settings.model_dump(exclude_defaults=True).keys()
        if idle := sorted(given - {"file", "columns", "units", "missing"}):
            note(f"NetCDF weather has no use for the setting(s) {listing(idle)}.")

    def dates(self, years: tuple[int, int] | None) -> pd.DatetimeIndex:
        """The days of the precipitation."""
        days = [piece.clock.days()[piece.clock.is_real] for piece in self.pieces["precipitation"]]
        ends = np.array([min(map(np.min, days)), max(map(np.max, days))], "datetime64[D]")
        dates = every_day(pd.DatetimeIndex(ends.astype("datetime64[s]")), self.place)
        return dates[whole_span(dates, years, self.place)]

    def elevation(self) -> tuple[Path, str] | None:
        """A bare `z` is the ground's only beside ERA5's rain."""
        is_era5 = self.pieces["precipitation"][0].own == "tp"
        return next((each for each in self._heights if each[1] != "z" or is_era5), None)


def _check_fit(name: str, pieces: Sequence[_Piece]) -> None:
    """The files of one variable must join into one record."""
    first = pieces[0]
    for piece in pieces:
        steps, by_step = piece.clock.steps_a_day, piece.scale.per_step
        if steps != first.clock.steps_a_day or (steps > 1 and by_step != first.scale.per_step):
            raise InputError(
                f"{piece.path}: its {name} has another time step or kind of unit than {first.path.name}. "
                "Keep one of them."
            )
    times = [
        (piece.clock.days() if first.clock.steps_a_day == 1 else piece.clock.seconds)[piece.clock.is_real]
        for piece in pieces
    ]
    joined = np.concatenate(times)
    order = np.argsort(joined, kind="stable")
    owner = np.repeat(np.arange(len(pieces)), [len(each) for each in times])[order]
    for at in np.flatnonzero(np.diff(joined[order]) == 0)[:1]:
        one, other = pieces[owner[at]].path, pieces[owner[at + 1]].path
        raise InputError(
            f"{one.parent}: {one.name} and {other.name} both give the {name} of some days. Keep one model "
            "and scenario in a folder, with no years twice."
        )


class _Reader:
    def __init__(
        self, points: Points, subbasins: pd.DataFrame, dates: pd.DatetimeIndex, settings: TableSource
    ) -> None:
        self.points, self.subbasins, self.days = points, subbasins, len(dates)
        self.first_day = int(dates.to_numpy()[0].astype("datetime64[D]").astype(int))
        self.missing: list[float] = []
        for code in settings.missing:
            with suppress(ValueError):
                self.missing.append(float(code))

    def _points_in(self, dataset: xr.Dataset, path: Path) -> Points:
        if path == self.points.path:
            return self.points
        return Points.around(dataset, path, self.subbasins).matching(self.points)

    def tally(self, name: str, pieces: Sequence[_Piece]) -> Tally:
        steps_a_day, per_step = pieces[0].clock.steps_a_day, pieces[0].scale.per_step
        tally = Tally(len(self.points), self.days, steps_a_day, per_step=per_step)
        for piece in pieces:
            clock, (factor, offset, _) = piece.clock, piece.scale
            day = clock.days(per_step=per_step) - self.first_day
            kept = clock.is_real & (day >= 0) & (day < self.days)
            if not kept.any():
                continue
            with opened(piece.path) as dataset:
                points, (start, last) = self._points_in(dataset, piece.path), np.flatnonzero(kept)[[0, -1]]
                for part, values in points.blocks(dataset[piece.own], clock.dim, slice(start, last + 1)):
                    steps = np.argsort(clock.seconds[part])
                    if len(steps := steps[kept[part][steps]]):
                        for code in self.missing:
                            values[np.isclose(values, code, rtol=1e-6, atol=0)] = np.nan
                        values = values[:, steps] * factor + offset
                        _check_range(values, name, piece)
                        tally.add(values, day[part][steps])
        return tally

    def heights(self, path: Path, own: str, precipitation: Floats) -> Floats:
        with opened(path) as dataset:
            heights = self._points_in(dataset, path).constant(dataset[own])
            unit = str(dataset[own].attrs.get("units"))
        if (factor := factor_to(unit, "m") or (factor_to(unit, "m2 s-2") or 0) / GRAVITY) == 0:
            raise InputError(f"{path}: '{own}' has no units of height. Give it units such as 'm'.")
        if not (np.abs(factor * heights[~np.isnan(precipitation).all(axis=1)]) <= 9000).all():
            raise InputError(f"{path}: '{own}' is missing or above 9,000 m somewhere. Correct it.")
        return factor * heights


def _check_range(values: Floats, name: str, piece: _Piece, *, daily: bool = False) -> None:
    quantity = QUANTITIES[name]
    # An hour's sun or downpour, as a rate, is far above any day's.
    slack = 1 if daily or piece.scale.per_step or quantity.low < 0 else piece.clock.steps_a_day
    for value in values[(values < slack * quantity.least) | (values > slack * quantity.high)][:1]:
        raise InputError(
            f"{piece.path}: '{piece.own}' reaches {value:g} {quantity.unit}, outside {quantity.low} to "
            f"{quantity.high}. Correct its units or its _FillValue."
        )


def _daily(tally: Tally, name: str, piece: _Piece, note: Callable[[str], None]) -> Floats:
    values, steps = tally.daily(), tally.steps_a_day
    if steps == 1:
        if name == "precipitation" and np.isnan(values).all():
            raise InputError(
                f"{piece.path}: '{piece.own}' has only fill values about the basin. Check that the file "
                "covers it, and the signs of the basin's latitudes and longitudes."
            )
        return values
    if np.isnan(values).all():
        raise InputError(f"{piece.path}: no day has all {steps} steps of '{piece.own}'. Download every hour.")
    if tally.is_running:
        note(f"'{piece.own}' only grows within each day, so it is read as the total since midnight.")
    elif piece.own in ("tp", "ssrd", "pev") and piece.scale.per_step and steps < 24:
        raise InputError(
            f"{piece.path}: '{piece.own}' has {steps} steps a day, but each of ERA5's is the total of one "
            f"hour. Download every hour, or give its unit as a rate: 'tables: {{weather: {{units: {{{name}: "
            f"{'J m-2 h-1' if name == 'radiation' else 'm/h'}}}}}}}'."
        )
    _check_range(values, name, piece, daily=True)
    return values


def _names(dataset: xr.Dataset, points: Points) -> list[str]:
    for labels in dataset.variables.values():
        if labels.attrs.get("cf_role") == "timeseries_id" and labels.size == len(points):
            return list(labels.values.astype(str).ravel())
    return points.names()
