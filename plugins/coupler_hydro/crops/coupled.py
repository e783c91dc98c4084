"""A basin model's part in the protocol `crop_water`: what farms can know, and how the year turns out."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, MutableMapping
from dataclasses import replace
from functools import partial

import numpy as np

from coupler import InputError, Table, listing
from coupler_hydro.arrays import Floats
from coupler_hydro.basin.schemas import SOURCES
from coupler_hydro.crops.ordinary import Allowance, allowance_of, make_up
from coupler_hydro.crops.seasons import PRESENT, Harvest, Request, Seasons
from coupler_hydro.crops.species import describe_crops, note_new_year
from coupler_hydro.land.cells import Farming
from coupler_hydro.land.rainfed import Climate, Period
from coupler_hydro.options import BasinOptions
from coupler_hydro.parameters import by_subbasin
from coupler_hydro.river.announcing import PAST_YEARS, announce
from coupler_hydro.river.intakes import Intakes
from coupler_hydro.river.subbasin import State
from coupler_hydro.simulation import Result, Simulation

# The years whose climate inputs make up what farmers expect of the next.
CLIMATE_MEMORY = 5
_LONGEST_YEAR = 366
# Of a request; each further digit would cost a run of the basin.
_CLOSE_ENOUGH = 1e-5
# An ensemble may link one basin to several farm models in turn.
_MOST_BENCHMARKS = 8

Arrays = MutableMapping[str, Floats]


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


def _climates(factors: Floats, warmings: Floats) -> list[Climate]:
    return list(zip(factors.tolist(), warmings.tolist(), strict=True))


def _is_benchmark(values: Arrays, farming: Farming) -> bool:
    plan = {"area": farming.crop_area, "irrigation": farming.irrigation, "efficiency": farming.efficiency}
    return all(np.allclose(own, values[f"benchmark_{name}"], 1e-9, 1e-3) for name, own in plan.items())


class CropWater:
    """Works on the model's `values`, and keeps what carries over in its `state`."""

    def __init__(
        self,
        simulation: Simulation,
        parameters: Mapping[str, Floats],
        crops: Table,
        years: list[Period],
        benchmark: slice,
        options: BasinOptions,
        note: Callable[[str], None],
    ) -> None:
        self.simulation, self.parameters, self.years, self.dynamic = (
            simulation,
            parameters,
            years,
            options.dynamic,
        )
        self.each_year = options.allotment_limits == "use" if options.allotment_limits else options.dynamic
        basin = simulation.basin
        self._values = by_subbasin(simulation.parameters, parameters, len(basin.subbasins))
        self._crops, self._note = describe_crops(crops, basin, note), note
        if options.dynamic:
            note_new_year(self._crops, note)
        self._seasons_with = partial(Seasons, simulation.rainfed, self._crops, self._values, benchmark)
        self.seasons = self._seasons_with(np.zeros((len(basin.herus), len(self._crops)), dtype=bool))
        self._allowances: dict[bytes, Allowance] = {}
        self._inflows: tuple[list[Climate], list[Intakes]] | None = None
        self._announced: tuple[list[bytes], Floats] | None = None

    def first_state(self) -> dict[str, Floats]:
        basin, fields = self.simulation.basin, len(self.simulation.cells.field_cell)
        return {
            "climates": np.zeros((0, 2, len(basin.subbasins))),
            "last_plan": np.zeros((2, fields)),
            "last_served": np.ones((len(basin.subbasins), len(SOURCES), _LONGEST_YEAR)),
            "last_allowed": np.ones(len(basin.agents)),
        }

    def _expected(self, values: Arrays, state: Arrays) -> list[Climate]:
        """Over years, farmers learn of a change of climate as it happens. The first year's they know."""
        if not self.dynamic or not len(past := state["climates"]):
            return _climates(values["precipitation_factor"], values["temperature_change"])
        return _climates(*(past[0] + (past - past[0]).mean(axis=0)))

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
        outlook = self.seasons.outlook(self._expected(values, state))
        values["expected_yield_ratio"][...], values["expected_need_ratio"][...] = outlook

    def announced(
        self, values: Arrays, state: Arrays, stores: list[State], year: Period, farming: Farming
    ) -> Floats:
        """By agent, in m3. Nothing of the year's own weather enters."""
        simulation, cells, climates = self.simulation, self.simulation.cells, self._expected(values, state)
        if len(state["climates"]):
            requested, net = state["last_plan"]
        else:
            requested, net = cells.field_water(values["benchmark_irrigation"], farming.efficiency)
        use = cells.unfarmed._replace(
            requested=requested, net=net, allotted=cells.allotted(farming.allotment)
        )
        given = (climates, year, requested, net, use.allotted, [each.stores for each in stores])
        key = [np.asarray(each).tobytes() for each in given]
        if self._announced is None or self._announced[0] != key:
            if self._inflows is None or self._inflows[0] != climates:
                self._inflows = climates, simulation.inflows(self._values, climates)
            past = [each for each in self.years if each.stop <= year.start][-PAST_YEARS:]
            river = (simulation.subbasins, simulation.downstream, self._values, self._inflows[1])
            self._announced = key, announce(*river, stores, use, past)
        return simulation.supply(farming.allotment, self._announced[1].ravel())

    def _season(
        self,
        farming: Farming,
        request: Request,
        climates: list[Climate],
        period: Period,
        stores: list[State] | None,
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
        )
        served = np.ones((len(result.outcomes), len(SOURCES), len(self.seasons.calendar.day)))
        served[:, :, period.days] = [outcome.delivered for outcome in result.outcomes]
        return result, served

    def _allowance(self, values: Arrays, period: Period) -> Allowance:
        """It rests on the benchmark's plan and climate alone, and is worked out once for each."""
        area, irrigation, efficiency = (
            values[f"benchmark_{name}"] for name in ("area", "irrigation", "efficiency")
        )
        ones, unlimited = np.ones_like(values["planned_need_ratio"]), np.full(len(efficiency), np.inf)
        if self.dynamic or self.each_year or not irrigation.any():
            return Allowance(ones, ones)
        farming, present = (
            Farming(area, irrigation, np.zeros(len(efficiency)), efficiency),
            [PRESENT] * len(self._values),
        )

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
        self, values: Arrays, state: Arrays, farming: Farming, period: Period, stores: list[State] | None
    ) -> tuple[Result, Harvest]:
        """The plan in the weather of `period`. Over years this also advances `state`."""
        climates = _climates(values["precipitation_factor"], values["temperature_change"])
        allowance, limit = self._allowance(values, period), farming.allotment
        if self.dynamic:
            limit = values["water_supply"] if self.each_year else np.full_like(limit, np.inf)
        results: list[Result] = []

        def run(asking: Floats) -> Harvest:
            given = (values["planned_need_ratio"], period, limit, asking)
            request = self.seasons.request(climates, farming, *given, each_year=self.each_year)
            result, served = self._season(farming, request, climates, period, stores)
            results[:], allowed = [result], request.allowed.copy()
            if self.dynamic:
                self._carry_over(values, state, farming, period, served, allowed)
            return self.seasons.harvest(request, period, served, allowed)

        if set(climates) == {PRESENT} and _is_benchmark(values, farming):
            harvest = run(allowance.asking)
        else:
            harvest = make_up(run, run(np.ones_like(allowance.asking)), allowance.asking, _CLOSE_ENOUGH)[1]
        return results[0], harvest._replace(yields=harvest.yields / allowance.harvest)

    def _carry_over(
        self, values: Arrays, state: Arrays, farming: Farming, year: Period, served: Floats, allowed: Floats
    ) -> None:
        """A season may have begun last year, whose water is put into `served` and `allowed`."""
        calendar = self.seasons.calendar
        before = calendar.year_of[year.start] - 1
        served[:, :, calendar.starts[before] : year.start] = state["last_served"][
            :, :, : year.start - calendar.starts[before]
        ]
        allowed[:, before] = state["last_allowed"]
        climate = np.array([[values["precipitation_factor"], values["temperature_change"]]])
        known = state["climates"] if len(state["climates"]) else climate.repeat(CLIMATE_MEMORY, axis=0)
        leap_day = ((0, 0), (0, 0), (0, _LONGEST_YEAR - (year.stop - year.start)))
        state.update(
            climates=np.concatenate([known[1:], climate]),
            last_plan=np.array(self.simulation.cells.field_water(farming.irrigation, farming.efficiency)),
            last_served=np.pad(served[:, :, year.days], leap_day, constant_values=1),
            last_allowed=allowed[:, before + 1],
        )
