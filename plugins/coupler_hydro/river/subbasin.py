"""One sub-basin over one period: from its land, past its intakes and fields, to its outlet.

All land first runs without irrigation, and that water is what the intakes see. Whatever irrigation adds
to a field's drainage joins the river below them. So a source never depends on its own users' return flows.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coupler_hydro.arrays import Floats, Indices, Records, add_up, weighted_sum
from coupler_hydro.basin.schemas import SOURCES
from coupler_hydro.land.cells import LandUse
from coupler_hydro.land.phase import EVAPOTRANSPIRATION, FLUXES, GROUNDWATER_ET, run_cells
from coupler_hydro.land.rainfed import Climate, Period, RainfedLand, RainfedRun
from coupler_hydro.land.replanting import replant_cells, replant_fields
from coupler_hydro.land.snow import PACK
from coupler_hydro.parameters import Parameter
from coupler_hydro.river.intakes import M3_PER_MM_HA, Intakes, Operation
from coupler_hydro.river.routing import LONGEST_LAG, lag, linear_store, unit_hydrograph

PARAMETERS = (
    Parameter("loss_evaporation", 0.2, 0, 1, "1", "Share of irrigation losses that evaporates", fitted=False),
    Parameter("loss_runoff", 0.4, 0, 1, "1", "Share of the other losses that runs off", fitted=False),
    Parameter("seepage_days", 45.0, 0, 3000, "d", "Time that the rest takes to the river", fitted=False),
)

STORES = ("aquifer", "reservoir", "channel", "seepage", "field_aquifer")
AQUIFER, RESERVOIR, CHANNEL, SEEPAGE, FIELD_AQUIFER = range(len(STORES))


class State(NamedTuple):
    """All that a sub-basin carries over. Snow, cells and fields are in mm; `stores` and `waiting` in m3."""

    snow: Floats
    cells: Floats
    fields: Floats
    cell_area: Floats
    field_area: Floats
    stores: Floats
    waiting: Floats


class Outcome(NamedTuple):
    """`outflow` is in m3 each day and `totals` in m3. `reliability` is by source.

    Each day also has its `storage` and, by source, the m3 of `demand` and the share of it `delivered`.
    """

    outflow: Floats
    totals: Mapping[str, float]
    reliability: Floats
    state: State
    storage: Floats
    demand: Floats
    delivered: Floats


def by_source(yearly: Floats, source: Indices, calendar: Indices, calendars: Floats) -> Floats:
    """Spreads each field's yearly amount along its calendar, and adds up over (source, day)."""
    daily = np.zeros((len(SOURCES), calendars.shape[1]))
    for each in np.unique(source[yearly > 0]):
        own = source == each
        daily[each] = weighted_sum(add_up(calendar[own], yearly[own], len(calendars)), calendars)
    return daily


@dataclass(frozen=True)
class Subbasin:
    """`calendars` are over (cover, day) and `reserve_calendar` over days."""

    index: int
    rainfed: RainfedLand
    works: Records
    travel_time: float
    calendars: Floats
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
        return _Run(self, values, use, period, state, calendars).outcome(climate, upstream)

    def inflow(self, values: Mapping[str, float], climate: Climate) -> Intakes:
        """The unfarmed land's own water, on every day of the weather."""
        period = Period(0, len(self.reserve_calendar))
        land = self.rainfed.run(self.index, values, climate, period, None)
        run = _Run(self, values, self.rainfed.cells.unfarmed, period, None, None)
        return run.drain_land(land, np.zeros(period.stop))


class _Run:
    def __init__(
        self,
        subbasin: Subbasin,
        values: Mapping[str, float],
        use: LandUse,
        period: Period,
        state: State | None,
        calendars: Floats | None,
    ) -> None:
        self.subbasin, self.values, self.period, self.warm_up = subbasin, values, period, period.warm_up
        self.land, layout, index = subbasin.rainfed.land, subbasin.rainfed.cells, subbasin.index
        cells, fields = layout.cells_in[index], layout.fields_in[index]
        self.zone_area = layout.zone_area[layout.zones_in[index]]
        self.cell_area, self.field_area = use.cell_area[cells], use.field_area[fields]
        self.requested, self.net, self.allotted = use.requested[fields], use.net[fields], use.allotted[index]
        self.field_cell = layout.field_cell[fields] - cells.start
        self.field_source, self.on_demand = layout.field_source[fields], calendars is not None
        if calendars is None:
            self.calendars, self.field_calendar = (
                subbasin.calendars[:, period.days],
                layout.cover[cells][self.field_cell],
            )
        else:
            self.calendars, self.field_calendar = calendars, np.arange(len(calendars))
        self.hydrograph = unit_hydrograph(values["lag"])
        self.totals: Counter[str] = Counter()
        self.gain = 0.0
        self.before = state
        self.state = state and self._replanted(state, layout.site[cells])
        self.stores = np.zeros(len(STORES)) if self.state is None else self.state.stores.copy()
        self.waiting = np.zeros((2, LONGEST_LAG)) if self.state is None else self.state.waiting.copy()

    def _replanted(self, state: State, site: Indices) -> State:
        stores = self.land.water_stores
        cells = replant_cells(state.cells, stores, site, state.cell_area, self.cell_area)
        twins = (state.cells[self.field_cell], cells[self.field_cell])
        fields, released = replant_fields(state.fields, stores, *twins, state.field_area, self.field_area)
        river = state.stores.copy()
        river[SEEPAGE] += M3_PER_MM_HA * released
        return State(state.snow, cells, fields, self.cell_area, self.field_area, river, state.waiting)

    def outcome(self, climate: Climate, upstream: Floats) -> Outcome:
        start = self.state and (self.state.snow, self.state.cells)
        rainfed = self.subbasin.rainfed.run(self.subbasin.index, self.values, climate, self.period, start)
        intakes = self.drain_land(rainfed, upstream)
        demand = self._by_source(self.requested)
        operation, delivered, reliability = self._withdraw(intakes, demand)
        returned, fields = self._irrigate(rainfed, delivered)
        travel_time = self.subbasin.travel_time * self.values["travel_factor"]
        outflow = self._through(CHANNEL, operation.outflow + returned, travel_time)

        land = (rainfed.snow, rainfed.cells.state, fields, self.cell_area, self.field_area)
        state = State(*land, self.stores, self.waiting)
        totals = self.totals
        self._count(inflow=upstream[self.warm_up :].sum(), outflow=outflow[self.warm_up :].sum())
        # From a carried state the gain is taken end to end, so that replanting is checked too.
        whole = self.before is not None and not self.warm_up
        gain = self._storage(state) - self._storage(self.before) if self.before and whole else self.gain
        entered = totals["precipitation"] + totals["inflow"] + totals["exchange"]
        left = totals["evapotranspiration"] + totals["groundwater_et"] + totals["outflow"]
        self._count(storage_change=gain, balance_error=entered - left - gain)
        return Outcome(outflow, totals, reliability, state, operation.storage, demand, delivered)

    def _storage(self, state: State) -> float:
        cells, fields = (
            each[:, : self.land.water_stores].sum(axis=1) for each in (state.cells, state.fields)
        )
        land = (
            self.zone_area @ state.snow[:, PACK].mean(axis=1)
            + state.cell_area @ cells
            + state.field_area @ (fields - cells[self.field_cell])
        )
        return M3_PER_MM_HA * land + state.stores.sum() + state.waiting.sum()

    def _count(self, **volumes: float) -> None:
        self.totals.update(volumes)

    def _through(self, store: int, inflow: Floats, days: float) -> Floats:
        signed = store != CHANNEL
        held = self.stores[store]
        if self.state is None and store != CHANNEL:
            held = inflow.mean() * days
        outflow, gain, self.stores[store] = linear_store(inflow, days, held, self.warm_up, signed=signed)
        self.gain += gain
        return outflow

    def _lagged(self, path: int, inflow: Floats) -> Floats:
        outflow, gain, self.waiting[path] = lag(inflow, self.hydrograph, self.waiting[path], self.warm_up)
        self.gain += gain
        return outflow

    def drain_land(self, rainfed: RainfedRun, upstream: Floats) -> Intakes:
        volume, zones, cells = M3_PER_MM_HA * self.cell_area, M3_PER_MM_HA * self.zone_area, rainfed.cells
        flow, recharge, fluxes = (weighted_sum(volume, each) for each in cells[:3])
        pet = weighted_sum(zones / zones.sum(), rainfed.forcing.pet)
        self.gain += float(volume @ cells.gain + zones @ rainfed.snow_gain)
        self._count(
            **dict(zip(FLUXES, fluxes, strict=True)),
            precipitation=float(zones @ rainfed.precipitation),
            pet=zones.sum() * pet[self.warm_up :].sum(),
            natural_yield=flow[self.warm_up :].sum() + recharge[self.warm_up :].sum(),
            green_water=fluxes[EVAPOTRANSPIRATION] + fluxes[GROUNDWATER_ET],
        )
        stores = self.state and (self.stores[AQUIFER], self.stores[RESERVOIR])
        series = (
            self._lagged(0, flow),
            recharge,
            upstream,
            pet,
            self.subbasin.reserve_calendar[self.period.days],
        )
        return Intakes(self.subbasin.works, *series, self.values["aquifer_days"], self.warm_up, stores)

    def _by_source(self, yearly: Floats) -> Floats:
        return by_source(yearly, self.field_source, self.field_calendar, self.calendars)

    def _withdraw(self, intakes: Intakes, demand: Floats) -> tuple[Operation, Floats, Floats]:
        """Also gives the share of the plans met over (source, day) and, before planting, reliability."""
        requested = add_up(self.field_source, self.requested, len(SOURCES))
        reliability = np.ones(len(SOURCES))
        if self.on_demand:
            operation = intakes.operate(demand, making_good=True)
            delivered = operation.served
        else:
            if self.allotted.any() and len(self.field_calendar):
                seasons = self.calendars[np.unique(self.field_calendar)]
                reliability = intakes.reliability(self.allotted, requested, demand, seasons)
            most = np.maximum(self.allotted / np.maximum(requested, 1e-9), 1)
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

    def _irrigate(self, rainfed: RainfedRun, delivered: Floats) -> tuple[Floats | float, Floats]:
        """The daily flow that irrigation returns to the river, and the fields' final state."""
        closing = rainfed.cells.state[self.field_cell]
        used = self.field_area > 0
        if self.state is None and not used.any():
            return 0.0, closing
        cell, volume = self.field_cell[used], M3_PER_MM_HA * self.field_area[used]
        applied = self.calendars[self.field_calendar[used]]
        for daily, depth, source in zip(
            applied, self.net[used] / volume, self.field_source[used], strict=True
        ):
            daily *= depth * delivered[source]
        records = rainfed.records[cell]
        fields = run_cells(
            self.land,
            records,
            rainfed.zone[cell],
            rainfed.forcing,
            applied,
            self.land.initial_state(records) if self.state is None else self.state.fields[used],
            self.warm_up,
            self.subbasin.rainfed.threads,
        )
        closing[used] = fields.state
        replaced = add_up(cell, volume, len(self.cell_area))
        flow, recharge, fluxes = (
            weighted_sum(volume, irrigated) - weighted_sum(replaced, dry)
            for irrigated, dry in zip(fields[:3], rainfed.cells[:3], strict=True)
        )
        self.gain += float(volume @ fields.gain - replaced @ rainfed.cells.gain)
        self._count(**dict(zip(FLUXES, fluxes, strict=True)))

        lost = (self._by_source(self.requested - self.net) * delivered).sum(axis=0)
        evaporated = self.values["loss_evaporation"] * lost
        tailwater = self.values["loss_runoff"] * (lost - evaporated)
        seeping = lost - evaporated - tailwater
        returned = (
            self._lagged(1, flow + tailwater)
            + self._through(SEEPAGE, seeping, self.values["seepage_days"])
            + self._through(FIELD_AQUIFER, recharge, self.values["aquifer_days"])
        )
        self._count(
            evapotranspiration=evaporated[self.warm_up :].sum(),
            surface_runoff=tailwater[self.warm_up :].sum(),
            percolation=seeping[self.warm_up :].sum(),
            return_flow=returned[self.warm_up :].sum(),
        )
        return returned, closing
