"""A managed river's own dimensions and outputs: its users, dams, transfers and aquifers."""

from __future__ import annotations

from collections.abc import MutableMapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from coupler_hydro.arrays import Floats, add_up
from coupler_hydro.basin.optional import NONE
from coupler_hydro.basin.schemas import SOURCES
from coupler_hydro.reporting import Reporter
from coupler_hydro.river import allocation as kernel
from coupler_hydro.river.drainage import State
from coupler_hydro.river.intakes import M3_PER_MM_HA
from coupler_hydro.river.managed import ManagedRiver
from coupler_hydro.simulation import Result, Supply
from coupler_hydro.variables import MANAGED_DEPTHS, MANAGED_VOLUMES

TURBINE_EFFICIENCY = 0.9
_GWH_PER_M3_AND_M = 1000 * 9.81 / 3.6e12
_SHORT = 0.99

Arrays = MutableMapping[str, Floats]


def _set(values: Arrays, **outputs: Floats) -> None:
    """A basin without dams, say, has no variables over them."""
    for name in outputs.keys() & values.keys():
        values[name][...] = outputs[name]


class ManagedOutputs:
    def __init__(self, river: ManagedRiver) -> None:
        self.river, self.management, self.cells = river, river.management, river.cells
        aquifers = self.management.aquifers
        self._stock = 1e6 * aquifers["stock"].to_numpy()
        self._m3_per_metre = 1e4 * (aquifers["area"] * aquifers["specific_yield"]).to_numpy()
        well_at = np.full((len(aquifers), self.cells.intakes), NONE)
        irrigators = self.management.users[river.irrigators]
        well_at[river.at] = [user.supply.subbasin if user.supply.is_well else NONE for user in irrigators]
        self._heru_well = well_at.ravel()[self.cells.heru_intake]

    def labels(self) -> dict[str, list[str]]:
        return {
            "source": list(SOURCES),
            "user": [user.name for user in self.management.users],
            "reservoir": self.management.dams.frame.index.tolist(),
            "transfer": self.management.transfers.index.tolist(),
        }

    def coordinates(self) -> dict[str, tuple[str, ArrayLike]]:
        users, places = self.management.users, self.cells.basin.subbasins.index.to_numpy(str)
        return {
            "user_kind": ("user", [user.kind for user in users]),
            "user_subbasin": ("user", places[[user.subbasin for user in users]]),
            "reservoir_subbasin": ("reservoir", places[self.management.dams.frame["subbasin"].to_numpy(int)]),
        }

    def start(self, values: Arrays) -> None:
        _set(values, **self.river.benchmark)

    def heads_in(self, states: Sequence[State]) -> Floats:
        return np.array([state.stores[kernel.AQUIFER] for state in states]) / self._m3_per_metre

    def mean_fall(self, result: Result) -> Floats:
        """Of each head, below the level at which baseflow stops."""
        run = result.allocation
        assert run is not None
        return -run.flows.series[run.counted, :, kernel.GROUNDWATER].mean(axis=0) / self._m3_per_metre

    def offer(self, values: Arrays, supply: Supply, fall: Floats) -> None:
        cells, shares = self.cells, np.ones(len(self.management.users))
        shares[self.river.irrigators] = supply.shares[self.river.at]
        weights = cells.holding_share * (self._heru_well != NONE)
        lift = add_up(cells.heru_agent, weights * fall[self._heru_well], len(supply.total))
        _set(values, source_supply=supply.by_source, allotment_share=shares, pumping_lift=lift)

    def report(self, values: Arrays, result: Result, reporter: Reporter) -> None:
        run = result.allocation
        assert run is not None
        years, network, flows = len(reporter.years), run.network, run.flows
        millimetre = M3_PER_MM_HA * self.cells.basin.subbasins["area"].to_numpy()
        for total, variable in MANAGED_DEPTHS.items():
            values[variable.name][...] = result.total(total) / millimetre / years
        for total, variable in MANAGED_VOLUMES.items():
            values[variable.name][...] = result.total(total) / years
        asked, got = (
            reporter.by_month(each.T).sum(axis=1) for each in (run.demand, run.demand * flows.served)
        )
        canal = np.array([user.supply.transfer for user in self.management.users], np.intp)
        entering = (got.mean(axis=0) * network.gross)[canal != NONE]
        capacity = np.maximum(network.policy["reservoir_capacity"], 1)
        filling = flows.series[run.counted, network.dam_reach, kernel.STORAGE] / capacity
        fall = self.management.dams.frame["turbine_head"].to_numpy(float)
        energy = (
            flows.totals[network.dam_reach, kernel.TURBINED] * fall * TURBINE_EFFICIENCY * _GWH_PER_M3_AND_M
        )
        groundwater = flows.series[run.counted, :, kernel.GROUNDWATER]
        closing = groundwater[np.append(reporter.months[12::12], reporter.days) - 1]
        stock = np.maximum(self._stock, network.policy["overdraft_limit"]) + closing
        _set(
            values,
            yearly_demand=asked,
            yearly_delivery=got,
            user_demand=asked.mean(axis=0),
            user_delivery=got.mean(axis=0),
            days_short=(flows.served[run.counted] < _SHORT).sum(axis=0) / years,
            transfer_flow=add_up(canal[canal != NONE], entering, len(self.management.transfers)),
            reservoir_filling=filling.mean(axis=0),
            lowest_filling=filling.min(axis=0),
            hydropower=energy / years,
            aquifer_stock=stock[-1],
            aquifer_head=groundwater.mean(axis=0) / self._m3_per_metre,
            yearly_aquifer_stock=stock,
            yearly_aquifer_head=closing / self._m3_per_metre,
        )
