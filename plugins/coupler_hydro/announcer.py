"""A study over years: the climate that is expected, and the supply that is announced before sowing."""

from __future__ import annotations

from collections.abc import Mapping, MutableMapping

import numpy as np

from coupler_hydro.arrays import Floats
from coupler_hydro.land.cells import Farming, LandUse
from coupler_hydro.land.rainfed import Climate, Period
from coupler_hydro.parameters import by_subbasin
from coupler_hydro.river.announcing import PAST_YEARS, announce, in_steps
from coupler_hydro.river.drainage import Drainage, State
from coupler_hydro.river.intakes import Intakes
from coupler_hydro.river.managed import ManagedRiver, inflows_of, stores_of
from coupler_hydro.simulation import Simulation, Supply

# The years whose climate inputs make up what farmers expect of the next.
CLIMATE_MEMORY = 5

Arrays = MutableMapping[str, Floats]


def _climates(factors: Floats, warmings: Floats) -> list[Climate]:
    return list(zip(factors.tolist(), warmings.tolist(), strict=True))


def actual_climate(values: Arrays) -> list[Climate]:
    return _climates(values["precipitation_factor"], values["temperature_change"])


def expected_climate(values: Arrays, state: Arrays) -> list[Climate]:
    """Over years, farmers learn of a change of climate as it happens. The first year's they know."""
    if not len(past := state.get("climates", np.zeros(0))):
        return actual_climate(values)
    return _climates(*(past[0] + (past - past[0]).mean(axis=0)))


class Announcer:
    """Works on the model's `values`, and keeps what carries over in its `state`."""

    def __init__(self, simulation: Simulation, parameters: Mapping[str, Floats], years: list[Period]) -> None:
        self.simulation, self.years = simulation, years
        self._values = by_subbasin(simulation.parameters, parameters, len(simulation.subbasins))
        self._inflows: tuple[list[Climate], list[Intakes]] | None = None
        self._announced: tuple[list[bytes], Floats] | None = None

    def first_state(self) -> dict[str, Floats]:
        fields = len(self.simulation.cells.field_cell)
        return {"climates": np.zeros((0, 2, len(self._values))), "last_plan": np.zeros((2, fields))}

    def close_year(self, values: Arrays, state: Arrays, farming: Farming) -> None:
        climate = np.array([[values["precipitation_factor"], values["temperature_change"]]])
        known = state["climates"] if len(state["climates"]) else climate.repeat(CLIMATE_MEMORY, axis=0)
        state["climates"] = np.concatenate([known[1:], climate])
        state["last_plan"] = np.array(
            self.simulation.cells.field_water(farming.irrigation, farming.efficiency)
        )

    def supply(
        self,
        values: Arrays,
        state: Arrays,
        stores: list[State],
        year: Period,
        farming: Farming,
        benchmark: Farming,
    ) -> Supply:
        """Nothing of this year's plans enters, nor of its weather from the day of the announcement on."""
        simulation, cells, climates = self.simulation, self.simulation.cells, expected_climate(values, state)
        if len(state["climates"]):
            requested, net = state["last_plan"]
        else:
            requested, net = cells.field_water(benchmark.irrigation, farming.efficiency)
        use = cells.unfarmed._replace(requested=requested, net=net, allotted=cells.allotted(farming))
        given = (climates, actual_climate(values), year, requested, net, use.allotted, stores_of(stores))
        key = [np.asarray(each).tobytes() for each in given]
        if river := simulation.managed:
            key += [river.key(values), *(array.tobytes() for each in stores for array in each)]
        if self._announced is None or self._announced[0] != key:
            if self._inflows is None or self._inflows[0] != climates:
                self._inflows = climates, simulation.inflows(self._values, climates)
            # Only a first year without a warm-up has no past, and takes the years that follow.
            past = [each for each in self.years if each.stop <= year.start][-PAST_YEARS:]
            past = past or self.years[1 : PAST_YEARS + 1] or self.years
            if river:
                shares = self._managed(river, values, use, stores, year, past, inflows_of(self._inflows[1]))
            else:
                basin = (simulation.subbasins, simulation.downstream, self._values, self._inflows[1])
                shares = announce(*basin, stores, use, past)
            self._announced = key, shares
        return Supply.of(cells, farming, self._announced[1])

    def _managed(
        self,
        river: ManagedRiver,
        values: Arrays,
        use: LandUse,
        stores: list[State],
        year: Period,
        past: list[Period],
        inflows: Floats,
    ) -> Floats:
        so_far = inflows[:0]
        if known := int(np.searchsorted(river.day[year.days], river.announcement_day)):
            # Last year's crops still stand.
            areas = {
                name: np.concatenate([getattr(each, name) for each in stores])
                for name in ("cell_area", "field_area")
            }
            standing, days = use._replace(**areas), Period(year.start, year.start + known)
            places = zip(self.simulation.subbasins, self._values, actual_climate(values), stores, strict=True)
            so_far = inflows_of(
                [
                    Drainage(each.land, own, standing, climate, days, state)
                    for each, own, climate, state in places
                ]
            )
        operator, endings = river.operator(self._values, values), [inflows[each.days] for each in past]
        return in_steps(river.announce(operator, use, stores_of(stores), year, so_far, endings))
