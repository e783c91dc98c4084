"""A whole basin under one land phase: pure functions of parameters, farming, climate and state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coupler import InputError
from coupler_hydro.arrays import Floats, add_up
from coupler_hydro.basin.assembly import Basin
from coupler_hydro.basin.seasons import irrigation_calendar
from coupler_hydro.land import snow
from coupler_hydro.land.cells import Cells, Farming
from coupler_hydro.land.phase import LandPhase
from coupler_hydro.land.rainfed import Climate, Period, RainfedLand
from coupler_hydro.parameters import Parameter, by_subbasin
from coupler_hydro.river import routing, subbasin
from coupler_hydro.river.intakes import SECONDS_A_DAY, Intakes, describe_works
from coupler_hydro.river.subbasin import Outcome, State, Subbasin
from coupler_hydro.weather.pet import Method, choose_method
from coupler_hydro.weather.series import Weather

NORTHERN_SEASON, SOUTHERN_SEASON = (91, 273), (274, 90)


def parameters_of(land: LandPhase) -> tuple[Parameter, ...]:
    """A model's own parameters and the shared ones. Its own may replace a shared one of the same name."""
    shared = (*snow.PARAMETERS, *routing.PARAMETERS, *subbasin.PARAMETERS)
    own = {parameter.name for parameter in land.parameters}
    return (*land.parameters, *(parameter for parameter in shared if parameter.name not in own))


@dataclass(frozen=True)
class Result:
    """`supply` is by agent, in m3 a year."""

    outcomes: list[Outcome]
    supply: Floats

    @property
    def flow(self) -> Floats:
        """m3/s at each outlet, over (sub-basin, day), warm-up included."""
        return np.array([outcome.outflow for outcome in self.outcomes]) / SECONDS_A_DAY

    @property
    def state(self) -> list[State]:
        return [outcome.state for outcome in self.outcomes]

    def total(self, name: str) -> Floats:
        """m3 in each sub-basin over the period after its warm-up."""
        return np.array([outcome.totals[name] for outcome in self.outcomes], dtype=float)


class Simulation:
    """`memory` is the bytes that may go to remembering the unirrigated land between runs."""

    def __init__(
        self,
        basin: Basin,
        weather: Weather,
        land: LandPhase,
        *,
        pet: Method = "auto",
        reserve_season: tuple[int, int] | None = None,
        threads: int = 1,
        memory: int = 0,
    ) -> None:
        self.basin, self.weather, self.land = basin, weather, land
        if any(len(series) != len(basin.subbasins) for series in weather.series.values()):
            raise InputError(f"weather: give one series for each of the {len(basin.subbasins)} sub-basins.")
        self.parameters = parameters_of(land)
        self.pet = choose_method(pet, weather.series)
        self.cells = Cells(basin)
        self.rainfed = rainfed = RainfedLand(self.cells, weather, land, self.pet, threads, memory)
        seasons = basin.covers[["irrigation_start", "irrigation_end"]].to_numpy()
        calendars = np.array([irrigation_calendar(weather.dates, *season) for season in seasons])
        usual = NORTHERN_SEASON if basin.subbasins["latitude"].mean() >= 0 else SOUTHERN_SEASON
        reserves = irrigation_calendar(weather.dates, *(reserve_season or usual))
        works = describe_works(basin)
        self.downstream = basin.subbasins["downstream"].tolist()
        self.subbasins = [
            Subbasin(index, rainfed, works[index : index + 1], travel_time, calendars, reserves)
            for index, travel_time in enumerate(basin.subbasins["travel_time"])
        ]

    def run(
        self,
        parameters: Mapping[str, ArrayLike] | None = None,
        farming: Farming | None = None,
        *,
        precipitation_factor: ArrayLike = 1.0,
        temperature_change: ArrayLike = 0.0,
        period: Period | None = None,
        state: Sequence[State] | None = None,
        known: Mapping[int, Outcome] | None = None,
    ) -> Result:
        """Parameters that are left out keep their defaults. Without `farming`, nothing is planted.

        Sub-basins whose outcome is `known` are not run again.
        """
        count = len(self.subbasins)
        values = by_subbasin(self.parameters, parameters or {}, count)
        use = self.cells.unfarmed if farming is None else self.cells.land_use(farming)
        period = period or Period(0, len(self.weather.dates))
        factors, warmings = np.full(count, precipitation_factor), np.full(count, temperature_change)
        inflow = np.zeros((count, period.stop - period.start))
        outcomes = []
        for index, each in enumerate(self.subbasins):
            climate = (float(factors[index]), float(warmings[index]))
            start = None if state is None else state[index]
            given = known.get(index) if known else None
            calendars = farming.calendars[index] if farming and farming.calendars else None
            outcomes.append(
                given or each.run(values[index], use, climate, period, inflow[index], start, calendars)
            )
            if self.downstream[index] >= 0:
                inflow[self.downstream[index]] += outcomes[-1].outflow
        if farming is None:
            return Result(outcomes, np.zeros(len(self.basin.agents)))
        reliability = np.concatenate([outcome.reliability for outcome in outcomes])
        return Result(outcomes, self.supply(farming.allotment, reliability))

    def supply(self, allotment: Floats, reliability: Floats) -> Floats:
        """By agent, from the share of its allotments that each intake can supply."""
        unmet = 1 - reliability[self.cells.heru_intake]
        lacking = add_up(self.cells.heru_agent, self.cells.heru_share * unmet, len(allotment))
        return allotment * np.maximum(1 - lacking, 0)

    def inflows(self, values: Sequence[Mapping[str, float]], climates: Sequence[Climate]) -> list[Intakes]:
        return [
            each.inflow(own, climate)
            for each, own, climate in zip(self.subbasins, values, climates, strict=True)
        ]

    def daily_flow(
        self, parameters: Mapping[str, ArrayLike] | None = None, farming: Farming | None = None
    ) -> Floats:
        """m3/s at each outlet over (sub-basin, day), for every day of the weather."""
        return self.run(parameters, farming).flow
