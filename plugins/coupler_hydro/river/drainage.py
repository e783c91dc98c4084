"""The water that a sub-basin's land sends to its river and aquifer, without irrigation and with."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coupler_hydro.arrays import Floats, Indices, add_up, weighted_sum
from coupler_hydro.land.cells import LandUse
from coupler_hydro.land.phase import EVAPOTRANSPIRATION, FLUXES, GROUNDWATER_ET, run_cells
from coupler_hydro.land.rainfed import Climate, Period, RainfedLand
from coupler_hydro.land.replanting import replant_cells, replant_fields
from coupler_hydro.land.snow import PACK
from coupler_hydro.river.allocation import SEEPAGE
from coupler_hydro.river.intakes import M3_PER_MM_HA
from coupler_hydro.river.routing import LONGEST_LAG, lag, unit_hydrograph


class State(NamedTuple):
    """All that a sub-basin carries over. Snow, cells and fields are in mm; the rest is in ha or m3.

    `carried` is the part of its dam's water that is kept for later years.
    """

    snow: Floats
    cells: Floats
    fields: Floats
    cell_area: Floats
    field_area: Floats
    stores: Floats
    waiting: Floats
    carried: Floats


class Watering(NamedTuple):
    """What irrigation adds, in m3: daily flow and recharge, and the fluxes and gain after the warm-up."""

    flow: Floats
    recharge: Floats
    fluxes: Mapping[str, float]
    gain: float
    fields: Floats


def by_intake(yearly: Floats, intake: Indices, calendar: Indices, calendars: Floats, count: int) -> Floats:
    """Spreads each field's yearly amount along its calendar, and adds up over (intake, day)."""
    daily = np.zeros((count, calendars.shape[1]))
    for each in set(intake[yearly > 0].tolist()):
        own = intake == each
        daily[each] = weighted_sum(add_up(calendar[own], yearly[own], len(calendars)), calendars)
    return daily


@dataclass(frozen=True)
class Land:
    """One sub-basin's. `calendars` are over (cover, day)."""

    index: int
    rainfed: RainfedLand
    calendars: Floats


class Drainage:
    """The land over one period. With `calendars` over (field, day), the fields ask for water as they dry.

    `runoff`, `recharge` and `pet` are daily, and `totals` and `gain` leave out the warm-up. None of them
    knows of irrigation. `state` is the one that came `before`, with its water moved to the new crops.
    """

    def __init__(
        self,
        land: Land,
        values: Mapping[str, float],
        use: LandUse,
        climate: Climate,
        period: Period,
        before: State | None,
        calendars: Floats | None = None,
    ) -> None:
        self.values, self.warm_up, self.before = values, period.warm_up, before
        self._phase, self._threads, layout = land.rainfed.land, land.rainfed.threads, land.rainfed.cells
        index = land.index
        cells, fields = layout.cells_in[index], layout.fields_in[index]
        self._zone_area = layout.zone_area[layout.zones_in[index]]
        self._cell_area, self._field_area = use.cell_area[cells], use.field_area[fields]
        self.requested, self.net, self.allotted = use.requested[fields], use.net[fields], use.allotted[index]
        self._field_cell, self.field_intake = (
            layout.field_cell[fields] - cells.start,
            layout.field_intake[fields],
        )
        if calendars is None:
            self.calendars, self.field_calendar = (
                land.calendars[:, period.days],
                layout.cover[cells][self._field_cell],
            )
        else:
            self.calendars, self.field_calendar = calendars, np.arange(len(calendars))
        self.state = state = before and self._replanted(before, layout.site[cells])
        self._hydrograph = unit_hydrograph(values["lag"])
        self._rainfed = land.rainfed.run(index, values, climate, period, state and (state.snow, state.cells))
        self._drain()

    def _replanted(self, state: State, site: Indices) -> State:
        stores = self._phase.water_stores
        cells = replant_cells(state.cells, stores, site, state.cell_area, self._cell_area)
        twins = (state.cells[self._field_cell], cells[self._field_cell])
        fields, released = replant_fields(state.fields, stores, *twins, state.field_area, self._field_area)
        river = state.stores.copy()
        river[SEEPAGE] += M3_PER_MM_HA * released
        return state._replace(cells=cells, fields=fields, stores=river)

    def _lagged(self, path: int, inflow: Floats) -> tuple[Floats, float, Floats]:
        waiting = np.zeros(LONGEST_LAG) if self.state is None else self.state.waiting[path]
        return lag(inflow, self._hydrograph, waiting, self.warm_up)

    def lagged(self, returned: Floats) -> tuple[Floats, float, Floats]:
        """What irrigation returns, past the unit hydrograph; the gain of water on its way; and that water."""
        return self._lagged(1, returned)

    def _drain(self) -> None:
        rainfed, counted = self._rainfed, slice(self.warm_up, None)
        volume, zones, cells = M3_PER_MM_HA * self._cell_area, M3_PER_MM_HA * self._zone_area, rainfed.cells
        flow, self.recharge, fluxes = (weighted_sum(volume, each) for each in cells[:3])
        self.pet = weighted_sum(zones / zones.sum(), rainfed.forcing.pet)
        self.runoff, on_its_way, self._waiting = self._lagged(0, flow)
        self.gain = float(volume @ cells.gain + zones @ rainfed.snow_gain) + on_its_way
        self.totals = dict(
            zip(FLUXES, fluxes, strict=True),
            precipitation=float(zones @ rainfed.precipitation),
            pet=zones.sum() * self.pet[counted].sum(),
            natural_yield=flow[counted].sum() + self.recharge[counted].sum(),
            green_water=fluxes[EVAPOTRANSPIRATION] + fluxes[GROUNDWATER_ET],
        )

    def daily(self, yearly: Floats) -> Floats:
        """Over (intake, day), from an amount for each field."""
        return by_intake(yearly, self.field_intake, self.field_calendar, self.calendars, len(self.allotted))

    def water(self, delivered: Floats) -> Watering | None:
        """Runs the fields with the share of their plans `delivered` over (intake, day), if there are any."""
        rainfed, used = self._rainfed, self._field_area > 0
        if self.state is None and not used.any():
            return None
        cell, volume = self._field_cell[used], M3_PER_MM_HA * self._field_area[used]
        applied = np.empty((len(cell), delivered.shape[1]))
        plans = (self.field_calendar[used], self.net[used] / volume, self.field_intake[used])
        for daily, calendar, depth, intake in zip(applied, *plans, strict=True):
            np.multiply(depth, delivered[intake], out=daily)
            daily *= self.calendars[calendar]
        records = rainfed.records[cell]
        start = self._phase.initial_state(records) if self.state is None else self.state.fields[used]
        fields = run_cells(
            self._phase,
            records,
            rainfed.zone[cell],
            rainfed.forcing,
            applied,
            start,
            self.warm_up,
            self._threads,
        )
        closing = rainfed.cells.state[self._field_cell]
        closing[used] = fields.state
        replaced = add_up(cell, volume, len(self._cell_area))
        flow, recharge, fluxes = (
            weighted_sum(volume, irrigated) - weighted_sum(replaced, dry)
            for irrigated, dry in zip(fields[:3], rainfed.cells[:3], strict=True)
        )
        gain = float(volume @ fields.gain - replaced @ rainfed.cells.gain)
        return Watering(flow, recharge, dict(zip(FLUXES, fluxes, strict=True)), gain, closing)

    def closing(
        self, watering: Watering | None, stores: Floats, returning: Floats, carried: float = 0.0
    ) -> State:
        snow, cells = self._rainfed.snow, self._rainfed.cells.state
        fields = cells[self._field_cell] if watering is None else watering.fields
        areas, waiting = (self._cell_area, self._field_area), np.array([self._waiting, returning])
        return State(snow, cells, fields, *areas, stores, waiting, np.array([carried]))

    def _storage(self, state: State) -> float:
        cells, fields = (
            each[:, : self._phase.water_stores].sum(axis=1) for each in (state.cells, state.fields)
        )
        land = (
            self._zone_area @ state.snow[:, PACK].mean(axis=1)
            + state.cell_area @ cells
            + state.field_area @ (fields - cells[self._field_cell])
        )
        return M3_PER_MM_HA * land + state.stores.sum() + state.waiting.sum()

    def balance(self, totals: Counter[str], gain: float, closing: State) -> None:
        """Adds the change in storage and the error of the balance to a sub-basin's `totals`."""
        # From a carried state the gain is taken end to end, so that replanting is checked too.
        if self.before is not None and not self.warm_up:
            gain = self._storage(closing) - self._storage(self.before)
        entered = totals["precipitation"] + totals["inflow"] + totals["exchange"] + totals["transferred"]
        left = (
            totals["evapotranspiration"] + totals["groundwater_et"] + totals["outflow"] + totals["consumed"]
        )
        totals.update({"storage_change": gain, "balance_error": entered - left - gain})
