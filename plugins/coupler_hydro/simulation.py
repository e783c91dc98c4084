"""A whole basin under one land phase: pure functions of parameters, farming, climate and state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coupler import InputError
from coupler_hydro.arrays import Floats, add_up, keep_freed_memory
from coupler_hydro.basin.assembly import Basin
from coupler_hydro.basin.seasons import irrigation_calendar
from coupler_hydro.land import snow
from coupler_hydro.land.cells import Cells, Farming
from coupler_hydro.land.phase import LandPhase
from coupler_hydro.land.rainfed import Climate, Period, RainfedLand
from coupler_hydro.parameters import Parameter, by_subbasin
from coupler_hydro.river import routing, subbasin
from coupler_hydro.river.drainage import Drainage, Land, State
from coupler_hydro.river.intakes import SECONDS_A_DAY, Intakes, describe_works
from coupler_hydro.river.managed import Allocation, ManagedRiver, Pace, Part
from coupler_hydro.river.policy import Policy
from coupler_hydro.river.subbasin import Outcome, Subbasin
from coupler_hydro.weather.pet import Method, choose_method
from coupler_hydro.weather.series import Weather

NORTHERN_SEASON, SOUTHERN_SEASON = (91, 273), (274, 90)


def parameters_of(land: LandPhase) -> tuple[Parameter, ...]:
    """A model's own parameters and the shared ones. Its own may replace a shared one of the same name."""
    shared = (*snow.PARAMETERS, *routing.PARAMETERS, *subbasin.PARAMETERS)
    own = {parameter.name for parameter in land.parameters}
    return (*land.parameters, *(parameter for parameter in shared if parameter.name not in own))


class Supply(NamedTuple):
    """m3 a year by agent and over (agent, source), and shares of allotments over (sub-basin, intake)."""

    total: Floats
    by_source: Floats
    shares: Floats

    @classmethod
    def of(cls, cells: Cells, farming: Farming, shares: Floats) -> Supply:
        own = shares.ravel()[cells.heru_intake]
        by_source = cells.by_source(cells.heru_allotment(farming) * own)
        if farming.source_allotment is not None:
            return cls(np.minimum(by_source.sum(axis=1), farming.allotment), by_source, shares)
        lacking = add_up(cells.heru_agent, cells.heru_share * (1 - own), len(farming.allotment))
        return cls(farming.allotment * np.maximum(1 - lacking, 0), by_source, shares)


@dataclass(frozen=True)
class Result:
    """Only a managed river has an `allocation`."""

    outcomes: list[Outcome]
    allocation: Allocation | None
    farming: Farming | None
    cells: Cells

    @cached_property
    def supplies(self) -> Supply:
        assert self.farming is not None
        if self.allocation is not None:
            return Supply.of(self.cells, self.farming, self.allocation.supply_shares())
        return Supply.of(self.cells, self.farming, np.array([each.reliability for each in self.outcomes]))

    @property
    def supply(self) -> Floats:
        """By agent, in m3 a year."""
        return np.zeros(len(self.cells.basin.agents)) if self.farming is None else self.supplies.total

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
        announcement_day: int = 1,
        threads: int = 1,
        memory: int = 0,
    ) -> None:
        keep_freed_memory()
        self.basin, self.weather, self.land = basin, weather, land
        if any(len(series) != len(basin.subbasins) for series in weather.series.values()):
            raise InputError(f"weather: give one series for each of the {len(basin.subbasins)} sub-basins.")
        self.parameters = parameters_of(land)
        self.pet = choose_method(pet, weather.series)
        self.cells = Cells(basin)
        rainfed: RainfedLand = (land.rainfed or RainfedLand)(
            self.cells, weather, land, self.pet, threads, memory
        )
        self.rainfed = rainfed
        seasons = basin.covers[["irrigation_start", "irrigation_end"]].to_numpy()
        calendars = np.array([irrigation_calendar(weather.dates, *season) for season in seasons])
        usual = NORTHERN_SEASON if basin.subbasins["latitude"].mean() >= 0 else SOUTHERN_SEASON
        reserves = irrigation_calendar(weather.dates, *(reserve_season or usual))
        works = describe_works(basin)
        self.downstream = basin.subbasins["downstream"].tolist()
        self.subbasins = [
            Subbasin(Land(index, rainfed, calendars), works[index : index + 1], travel_time, reserves)
            for index, travel_time in enumerate(basin.subbasins["travel_time"])
        ]
        days = (rainfed.day, calendars, reserves, announcement_day)
        self.managed = ManagedRiver(self.cells, basin.management, *days) if basin.management else None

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
        policy: Policy | None = None,
        catching_up: bool = True,
    ) -> Result:
        """Parameters that are left out keep their defaults. Without `farming`, nothing is planted.

        Sub-basins whose outcome is `known` are not run again; on a managed river, only their land is not.
        There, `policy` replaces what the tables say, and without `catching_up` water withheld stays lost.
        """
        count = len(self.subbasins)
        values = by_subbasin(self.parameters, parameters or {}, count)
        use = self.cells.unfarmed if farming is None else self.cells.land_use(farming)
        period = period or Period(0, len(self.weather.dates))
        factors, warmings = np.full(count, precipitation_factor), np.full(count, temperature_change)
        climates = list(zip(factors.astype(float).tolist(), warmings.astype(float).tolist(), strict=True))
        starts: Sequence[State | None] = state or [None] * count
        calendars = farming.calendars if farming and farming.calendars else [None] * count
        known, allocation = known or {}, None
        if self.managed:
            parts = [
                known[index].land
                if index in known
                else Part(
                    Drainage(
                        each.land,
                        values[index],
                        use,
                        climates[index],
                        period,
                        starts[index],
                        calendars[index],
                    )
                )
                for index, each in enumerate(self.subbasins)
            ]
            pace: Pace = (
                "need" if farming and farming.calendars else "catch_up" if catching_up else "calendar"
            )
            outcomes, allocation = self.managed.run(parts, use, period, policy, pace)
        else:
            inflow, outcomes = np.zeros((count, period.stop - period.start)), []
            for index, each in enumerate(self.subbasins):
                given = (climates[index], period, inflow[index], starts[index], calendars[index])
                outcomes.append(known.get(index) or each.run(values[index], use, *given))
                if self.downstream[index] >= 0:
                    inflow[self.downstream[index]] += outcomes[-1].outflow
        return Result(outcomes, allocation, farming, self.cells)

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
