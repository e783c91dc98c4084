"""A sub-basin's land without irrigation: its weather, snow and cells, per hectare."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from coupler_hydro.arrays import Floats, Indices, Records
from coupler_hydro.basin.seasons import day_of_year
from coupler_hydro.land import snow
from coupler_hydro.land.cells import Cells
from coupler_hydro.land.phase import CellRun, Forcing, LandPhase, run_cells
from coupler_hydro.weather.pet import Method, potential_evapotranspiration
from coupler_hydro.weather.series import Weather

# A factor on precipitation, and a warming.
Climate = tuple[float, float]


class Period(NamedTuple):
    """Days of the weather. The first `warm_up` of them count in no total."""

    start: int
    stop: int
    warm_up: int = 0

    @property
    def days(self) -> slice:
        return slice(self.start, self.stop)


class Exposure(NamedTuple):
    """The weather as it reaches the ground. `precipitation` and `snow_gain` are in mm over each zone."""

    forcing: Forcing
    precipitation: Floats
    snow_gain: Floats
    snow: Floats


class RainfedRun(NamedTuple):
    records: Records
    zone: Indices
    cells: CellRun
    forcing: Forcing
    precipitation: Floats
    snow_gain: Floats
    snow: Floats

    @property
    def size(self) -> int:
        return sum(array.nbytes for array in (*self.forcing, *self.cells))


class RainfedLand:
    """Remembers each sub-basin's last run, within `memory` bytes, as areas and irrigation do not alter it."""

    def __init__(
        self, cells: Cells, weather: Weather, land: LandPhase, pet: Method, threads: int, memory: int
    ) -> None:
        self.cells, self.weather, self.land = cells, weather, land
        self.pet, self.threads, self.memory = pet, threads, memory
        self.day = day_of_year(weather.dates)
        self.latitude = cells.basin.subbasins["latitude"].to_numpy()
        own = cells.basin.subbasins["elevation"].to_numpy()
        self._gauge_elevation, self._thermometer_elevation = (
            own if given is None else given
            for given in (weather.precipitation_elevation, weather.temperature_elevation)
        )
        self._remembered: dict[int, tuple[object, RainfedRun, int]] = {}

    def run(
        self,
        subbasin: int,
        values: Mapping[str, float],
        climate: Climate,
        period: Period,
        state: tuple[Floats, Floats] | None,
    ) -> RainfedRun:
        """`state` is that of the snow and the cells."""
        if not self.memory:
            return self._compute(subbasin, values, climate, period, state)
        key = (dict(values), climate, period, state and [array.tobytes() for array in state])
        if subbasin in self._remembered and self._remembered[subbasin][0] == key:
            return self._remembered[subbasin][1]
        self._remembered.pop(subbasin, None)
        run = self._compute(subbasin, values, climate, period, state)
        if run.size + sum(size for *_, size in self._remembered.values()) <= self.memory:
            self._remembered[subbasin] = key, run, run.size
        return run

    def _compute(
        self,
        subbasin: int,
        values: Mapping[str, float],
        climate: Climate,
        period: Period,
        state: tuple[Floats, Floats] | None,
    ) -> RainfedRun:
        exposure = self.exposure(subbasin, values, climate, period, state and state[0])
        records = self.land.describe(self.cells.traits[subbasin], values)
        zone = self.cells.zone[self.cells.cells_in[subbasin]] - self.cells.zones_in[subbasin].start
        stores = self.land.initial_state(records) if state is None else state[1]
        cells = run_cells(
            self.land, records, zone, exposure.forcing, None, stores, period.warm_up, self.threads
        )
        return RainfedRun(records, zone, cells, *exposure)

    def precipitation(
        self, subbasin: int, values: Mapping[str, float], factor: float, period: Period
    ) -> Floats:
        """In mm over (zone, day)."""
        elevation = self.cells.zone_elevation[self.cells.zones_in[subbasin]]
        rise = (elevation - self._gauge_elevation[subbasin]) / 1000
        fallen = snow.wetter(rise, self.latitude[subbasin], self.day[period.days], values)
        fallen *= factor * self.weather.series["precipitation"][subbasin, period.days]
        return fallen

    def exposure(
        self,
        subbasin: int,
        values: Mapping[str, float],
        climate: Climate,
        period: Period,
        first_snow: Floats | None,
    ) -> Exposure:
        factor, warming = climate
        zones, latitude, day = self.cells.zones_in[subbasin], self.latitude[subbasin], self.day[period.days]
        weather = {name: series[subbasin, period.days] for name, series in self.weather.series.items()}
        elevation = self.cells.zone_elevation[zones]
        shift = values["temperature_lapse"] * (self._thermometer_elevation[subbasin] - elevation) / 1000
        falling = self.precipitation(subbasin, values, factor, period)

        bands = snow.describe_zones(self.cells.zone_relief[zones], shift + warming, values)
        pack = np.zeros((len(bands), *snow.STATE_SHAPE)) if first_snow is None else first_snow.copy()
        water = np.empty((len(bands), len(day)))
        melting = snow.melt_factors(latitude, day, values)
        inputs = (bands, falling, weather["temperature"], melting)
        snow.melt_snow(*inputs, 0, period.warm_up, pack, water)
        opening = pack[:, snow.PACK].mean(axis=1)
        snow.melt_snow(*inputs, period.warm_up, len(day), pack, water)

        pet = potential_evapotranspiration(self.pet, weather, latitude, day, elevation, shift, warming)
        forcing = Forcing(water, pet, weather["temperature"] + (shift + warming)[:, None], day)
        fallen = falling[:, period.warm_up :].sum(axis=1)
        return Exposure(forcing, fallen, pack[:, snow.PACK].mean(axis=1) - opening, pack)
