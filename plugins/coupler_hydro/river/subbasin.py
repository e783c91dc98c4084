"""One sub-basin of a river that is not managed: from its land, past its intakes and fields, to its outlet.

All land first runs without irrigation, and that water is what the intakes see. Whatever irrigation adds
to a field's drainage joins the river below them. So a source never depends on its own users' return flows.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from coupler_hydro.arrays import Floats, Records, add_up
from coupler_hydro.basin.schemas import SOURCES
from coupler_hydro.land.cells import LandUse
from coupler_hydro.land.rainfed import Climate, Period
from coupler_hydro.parameters import Parameter
from coupler_hydro.river.allocation import AQUIFER, CHANNEL, RESERVOIR, SEEPAGE
from coupler_hydro.river.drainage import Drainage, Land, State, Watering
from coupler_hydro.river.intakes import Intakes, Operation
from coupler_hydro.river.routing import LONGEST_LAG, linear_store

PARAMETERS = (
    Parameter("loss_evaporation", 0.2, 0, 1, "1", "Share of irrigation losses that evaporates", fitted=False),
    Parameter("loss_runoff", 0.4, 0, 1, "1", "Share of the other losses that runs off", fitted=False),
    Parameter("seepage_days", 45.0, 0, 3000, "d", "Time that the rest takes to the river", fitted=False),
)

# The last of the stores holds the recharge that irrigation adds.
FIELD_AQUIFER = SEEPAGE + 1


class Outcome(NamedTuple):
    """`outflow` is in m3 each day and `totals` in m3. `reliability` is by intake.

    Each day also has its `storage` and, by intake, the m3 of `demand` and the share of it `delivered`.
    A managed river keeps its `land`, which need not be run again while its parameters stay.
    """

    outflow: Floats
    totals: Mapping[str, float]
    reliability: Floats
    state: State
    storage: Floats
    demand: Floats
    delivered: Floats
    land: Any = None


@dataclass(frozen=True)
class Subbasin:
    """`reserve_calendar` is over days."""

    land: Land
    works: Records
    travel_time: float
    reserve_calendar: Floats

    def run(
        self,
        values: Mapping[str, float],
        use: LandUse,
        climate: Climate,
        period: Period,
        upstream: Floats,
        state: State | None,
        calendars: Floats | None = None,
    ) -> Outcome:
        """With `calendars` over (field, day), the fields ask for water as their soils dry."""
        drainage = Drainage(self.land, values, use, climate, period, state, calendars)
        intakes = self._intakes(drainage, period, upstream)
        return _Run(drainage).outcome(intakes, self.travel_time, on_demand=calendars is not None)

    def inflow(self, values: Mapping[str, float], climate: Climate) -> Intakes:
        """The unfarmed land's own water, on every day of the weather."""
        period = Period(0, len(self.reserve_calendar))
        drainage = Drainage(self.land, values, self.land.rainfed.cells.unfarmed, climate, period, None)
        return self._intakes(drainage, period, np.zeros(period.stop))

    def _intakes(self, drainage: Drainage, period: Period, upstream: Floats) -> Intakes:
        stores = drainage.state and (drainage.state.stores[AQUIFER], drainage.state.stores[RESERVOIR])
        series = (
            drainage.runoff,
            drainage.recharge,
            upstream,
            drainage.pet,
            self.reserve_calendar[period.days],
        )
        return Intakes(self.works, *series, drainage.values["aquifer_days"], period.warm_up, stores)


class _Run:
    def __init__(self, drainage: Drainage) -> None:
        self.drainage, self.values, self.warm_up = drainage, drainage.values, drainage.warm_up
        self.totals: Counter[str] = Counter(drainage.totals)
        self.gain = drainage.gain
        self.stores = np.zeros(FIELD_AQUIFER + 1) if drainage.state is None else drainage.state.stores.copy()

    def outcome(self, intakes: Intakes, travel_time: float, *, on_demand: bool) -> Outcome:
        drainage, counted = self.drainage, slice(self.warm_up, None)
        demand = drainage.daily(drainage.requested)
        operation, delivered, reliability = self._withdraw(intakes, demand, on_demand)
        flow, waiting = operation.outflow, np.zeros(LONGEST_LAG)
        if watering := drainage.water(delivered):
            returned, waiting = self._returned(watering, delivered)
            flow = flow + returned
        outflow = self._through(CHANNEL, flow, travel_time * self.values["travel_factor"])
        state = drainage.closing(watering, self.stores, waiting)
        self._count(inflow=intakes.upstream[counted].sum(), outflow=outflow[counted].sum())
        drainage.balance(self.totals, self.gain, state)
        return Outcome(outflow, self.totals, reliability, state, operation.storage, demand, delivered)

    def _count(self, **volumes: float) -> None:
        self.totals.update(volumes)

    def _through(self, store: int, inflow: Floats, days: float) -> Floats:
        signed = store != CHANNEL
        held = self.stores[store]
        if self.drainage.state is None and store != CHANNEL:
            held = inflow.mean() * days
        outflow, gain, self.stores[store] = linear_store(inflow, days, held, self.warm_up, signed=signed)
        self.gain += gain
        return outflow

    def _withdraw(
        self, intakes: Intakes, demand: Floats, on_demand: bool
    ) -> tuple[Operation, Floats, Floats]:
        """Also gives the share of the plans met over (source, day) and, before planting, reliability."""
        land = self.drainage
        requested = add_up(land.field_intake, land.requested, len(SOURCES))
        reliability = np.ones(len(SOURCES))
        if on_demand:
            operation = intakes.operate(demand, making_good=True)
            delivered = operation.served
        else:
            if land.allotted.any() and len(land.field_calendar):
                seasons = (land.calendars[each] for each in set(land.field_calendar.tolist()))
                reliability = intakes.reliability(land.allotted, requested, demand, seasons)
            most = np.maximum(land.allotted / np.maximum(requested, 1e-9), 1)
            operation, delivered = intakes.deliver(demand, most)
        self.stores[AQUIFER], self.stores[RESERVOIR] = operation.aquifer, operation.reservoir
        self.gain += operation.gain
        unmet = (demand * (1 - delivered))[:, self.warm_up :].sum()
        self._count(
            evapotranspiration=operation.evaporation,
            reservoir_storage=operation.storage[self.warm_up :].mean(),
            withdrawal=(demand * delivered)[:, self.warm_up :].sum(),
            shortfall=max(unmet, 0.0),
        )
        return operation, delivered, reliability

    def _returned(self, watering: Watering, delivered: Floats) -> tuple[Floats, Floats]:
        """The daily flow that irrigation returns to the river, and what is still on its way at the end."""
        land = self.drainage
        lost = (land.daily(land.requested - land.net) * delivered).sum(axis=0)
        evaporated = self.values["loss_evaporation"] * lost
        tailwater = self.values["loss_runoff"] * (lost - evaporated)
        seeping = lost - evaporated - tailwater
        quick, on_its_way, waiting = land.lagged(watering.flow + tailwater)
        self.gain += watering.gain + on_its_way
        returned = (
            quick
            + self._through(SEEPAGE, seeping, self.values["seepage_days"])
            + self._through(FIELD_AQUIFER, watering.recharge, self.values["aquifer_days"])
        )
        self._count(**watering.fluxes)
        self._count(
            evapotranspiration=evaporated[self.warm_up :].sum(),
            surface_runoff=tailwater[self.warm_up :].sum(),
            percolation=seeping[self.warm_up :].sum(),
            return_flow=returned[self.warm_up :].sum(),
        )
        return returned, waiting
