"""A basin model's part in the protocol `crop_water`: what farms can know, and how the year turns out."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from coupler import InputError, Table, listing
from coupler_hydro.announcer import Arrays, actual_climate, expected_climate
from coupler_hydro.arrays import Floats
from coupler_hydro.crops.ordinary import Allowance, allowance_of, make_up, share
from coupler_hydro.crops.seasons import PRESENT, Harvest, Request, Seasons
from coupler_hydro.crops.species import describe_crops, note_new_year
from coupler_hydro.land.cells import Farming
from coupler_hydro.land.rainfed import Climate, Period
from coupler_hydro.options import BasinOptions
from coupler_hydro.parameters import by_subbasin
from coupler_hydro.river.drainage import State
from coupler_hydro.river.intakes import SMALL_PLAN
from coupler_hydro.river.policy import Policy
from coupler_hydro.simulation import Result, Simulation

_LONGEST_YEAR = 366
# Of a request; each further digit would cost a run of the basin.
_CLOSE_ENOUGH = 1e-5
# An ensemble may link one basin to several farm models in turn.
_MOST_BENCHMARKS = 8


def check_weather(simulation: Simulation, options: BasinOptions) -> None:
    """One message for all that crops need of the weather."""
    lacks = []
    if simulation.pet == "oudin" and options.pet == "auto":
        lacks.append(
            "a reference evapotranspiration, which a mean temperature is too little for. Add 'tmin' and "
            "'tmax' or 'pet' to the weather, or accept Oudin's rough estimate with 'pet: oudin'"
        )
    if not options.warm_up_years:
        lacks.append("a year before the first harvest, to fill the soil. Set warm_up_years to 1 or more")
    if lacks:
        place = options.weather or options.data
        raise InputError(
            f"{place}: for the protocol crop_water, the weather must give {'; and '.join(lacks)}."
        )


def _is_same(one: Farming, other: Farming) -> bool:
    names = ("crop_area", "irrigation", "efficiency")
    return all(np.allclose(getattr(one, name), getattr(other, name), 1e-9, 1e-3) for name in names)


class CropWater:
    """Works on the model's `values`, and keeps what carries over in its `state`."""

    def __init__(
        self,
        simulation: Simulation,
        parameters: Mapping[str, Floats],
        crops: Table,
        benchmark: slice,
        options: BasinOptions,
        note: Callable[[str], None],
    ) -> None:
        self.simulation, self.parameters, self.dynamic = simulation, parameters, options.dynamic
        self.each_year = options.allotment_limits == "use" if options.allotment_limits else options.dynamic
        basin = simulation.basin
        self._values = by_subbasin(simulation.parameters, parameters, len(basin.subbasins))
        self._crops, self._note = describe_crops(crops, basin, note), note
        if options.dynamic:
            note_new_year(self._crops, note)
        self._seasons_with = partial(Seasons, simulation.rainfed, self._crops, self._values, benchmark)
        self.seasons = self._seasons_with(np.zeros((len(basin.herus), len(self._crops)), dtype=bool))
        self._allowances: dict[bytes, Allowance] = {}

    def first_state(self) -> dict[str, Floats]:
        basin, intakes = self.simulation.basin, self.simulation.cells.intakes
        return {
            "last_served": np.ones((len(basin.subbasins), intakes, _LONGEST_YEAR)),
            "last_allowed": np.ones(len(basin.agents)),
        }

    def _follow_budgets(self, values: Arrays) -> None:
        """A crop that its farm never waters would otherwise be spared every drought."""
        is_irrigated = self._crops["irrigated"].to_numpy(bool)
        unwatered = is_irrigated & (values["benchmark_area"] > 0) & (values["benchmark_irrigation"] == 0)
        if not np.array_equal(unwatered, self.seasons.unwatered):
            self.seasons = self._seasons_with(unwatered)
            if len(crops := self._crops.index[unwatered.any(axis=0)]):
                self._note(
                    f"The crops table marks {listing(crops)} as irrigated. Where a farm's budget has no "
                    "water for it, it grows as rainfed."
                )

    def expect(self, values: Arrays, state: Arrays) -> None:
        self._follow_budgets(values)
        outlook = self.seasons.outlook(expected_climate(values, state))
        values["expected_yield_ratio"][...], values["expected_need_ratio"][...] = outlook

    def _season(
        self,
        farming: Farming,
        request: Request,
        climates: list[Climate],
        period: Period,
        stores: list[State] | None,
        policy: Policy | None = None,
    ) -> tuple[Result, Floats]:
        """The run, and the share of each source's demand that it met, over all the weather's days."""
        factors, warmings = np.array(climates).T
        result = self.simulation.run(
            self.parameters,
            replace(farming, calendars=request.calendars),
            precipitation_factor=factors,
            temperature_change=warmings,
            period=period,
            state=stores,
            policy=policy,
        )
        served = np.ones(
            (len(result.outcomes), self.simulation.cells.intakes, len(self.seasons.calendar.day))
        )
        served[:, :, period.days] = [outcome.delivered for outcome in result.outcomes]
        return result, served

    def _allowance(self, values: Arrays, benchmark: Farming, period: Period) -> Allowance:
        """It rests on the benchmark's plan, rules and climate alone, and is worked out once for each."""
        area, irrigation, efficiency = benchmark.crop_area, benchmark.irrigation, benchmark.efficiency
        ones, unlimited = np.ones_like(values["planned_need_ratio"]), np.full(len(efficiency), np.inf)
        if self.dynamic or self.each_year or not irrigation.any():
            return Allowance(ones, ones)
        farming, present = benchmark, [PRESENT] * len(self._values)

        def run(asking: Floats) -> Harvest:
            request = self.seasons.request(present, farming, ones, period, unlimited, asking, each_year=False)
            served = self._season(farming, request, present, period, None)[1]
            return self.seasons.harvest(request, period, served, request.allowed)

        key = hashlib.sha256(area.tobytes() + irrigation.tobytes() + efficiency.tobytes()).digest()
        if key not in self._allowances:
            self._allowances = dict(list(self._allowances.items())[-_MOST_BENCHMARKS:])
            self._allowances[key] = allowance_of(run, ones.shape)
        return self._allowances[key]

    def harvest(
        self,
        values: Arrays,
        state: Arrays,
        farming: Farming,
        benchmark: Farming,
        period: Period,
        stores: list[State] | None,
    ) -> tuple[Result, Harvest]:
        """The plan in the weather of `period`. Over years this also advances `state`."""
        climates = actual_climate(values)
        allowance, limit = self._allowance(values, benchmark, period), farming.allotment
        if self.dynamic:
            limit = values["water_supply"] if self.each_year else np.full_like(limit, np.inf)
        results: list[Result] = []
        shifted: Floats | float = 1.0
        if self.each_year and farming.source_allotment is not None:
            wanted = self.seasons.most_wanted(climates, farming, values["planned_need_ratio"], period)
            caps = values["source_supply"] if self.dynamic else farming.source_allotment
            farming, limit, shifted = self._within_sources(farming, wanted, limit, caps)

        def run(asking: Floats) -> Harvest:
            given = (values["planned_need_ratio"], period, limit, asking)
            request = self.seasons.request(climates, farming, *given, each_year=self.each_year)
            result, served = self._season(farming, request, climates, period, stores, values)
            results[:], allowed = [result], request.allowed.copy()
            if self.dynamic:
                self._carry_over(state, period, served, allowed)
            return self.seasons.harvest(request, period, served, allowed)

        river = self.simulation.managed
        has_usual_rules = river is None or river.key(values) == river.key(None)
        if set(climates) == {PRESENT} and has_usual_rules and _is_same(farming, benchmark):
            harvest = run(allowance.asking)
        else:
            harvest = make_up(run, run(np.ones_like(allowance.asking)), allowance.asking, _CLOSE_ENOUGH)[1]
        yields, by_source = harvest.yields / allowance.harvest, harvest.by_source * shifted
        return results[0], harvest._replace(yields=yields, by_source=by_source)

    def _within_sources(
        self, farming: Farming, wanted: Floats, limit: Floats, caps: Floats
    ) -> tuple[Farming, Floats, Floats]:
        """What a dry year would take beyond one source's cap moves to the other sources of the plan.

        Also gives each agent's new limit, and each source's new share of the plan over its old one.
        """
        cells = self.simulation.cells
        planned = cells.by_source(farming.irrigation.sum(axis=1))
        whole = planned.sum(axis=1, keepdims=True)
        caps = np.where(planned > SMALL_PLAN * whole, np.clip(caps, planned, limit[:, None]), planned)
        limit = np.minimum(limit, caps.sum(axis=1))
        total = np.minimum(wanted, limit)[:, None]
        drawn = np.minimum(planned * share(total, whole), caps)
        excess, room = total - drawn.sum(axis=1, keepdims=True), caps - drawn
        drawn += room * share(excess, room.sum(axis=1, keepdims=True))
        farming = cells.from_sources(farming, drawn)
        return farming, limit, share(cells.by_source(farming.irrigation.sum(axis=1)), planned)

    def _carry_over(self, state: Arrays, year: Period, served: Floats, allowed: Floats) -> None:
        """A season may have begun last year, whose water is put into `served` and `allowed`."""
        calendar = self.seasons.calendar
        before = calendar.year_of[year.start] - 1
        served[:, :, calendar.starts[before] : year.start] = state["last_served"][
            :, :, : year.start - calendar.starts[before]
        ]
        allowed[:, before] = state["last_allowed"]
        leap_day = ((0, 0), (0, 0), (0, _LONGEST_YEAR - (year.stop - year.start)))
        state.update(
            last_served=np.pad(served[:, :, year.days], leap_day, constant_values=1),
            last_allowed=allowed[:, before + 1],
        )
