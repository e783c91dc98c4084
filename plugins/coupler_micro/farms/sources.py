"""The table of each agent's sources of water."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coupler import Table
from coupler_micro.farms.data import Farms
from coupler_micro.farms.supply import Supply
from coupler_micro.solver.workspace import Flags, Floats

SOURCES = ("river", "reservoir", "aquifer")
AQUIFER = SOURCES.index("aquifer")
_BLUR = 0.002  # of the revenue from a m3
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Sources:
    """By agent and source, and 0 for a source that the agent lacks. `blur` is for `Supply.draws`."""

    has: Flags
    cap: Floats
    capacity: Floats
    cost: Floats
    lift_cost: Floats
    blur: Floats

    def ranked(self, prices: Floats) -> Floats:
        """The prices, with none of a lacking source below the agent's own."""
        return np.where(self.has, prices, (prices * self.has).max(axis=1, keepdims=True))


def with_sources(farms: Farms, table: Table) -> tuple[Farms, Sources]:
    """The sources, and the farms with the cost of their observed water taken out of the crops' costs."""
    frame, shape = table.frame, (len(farms.agents), len(SOURCES))
    source = table.positions("source", SOURCES)
    named = (frame["agent"] != "").to_numpy()
    agent = replace(table, frame=frame[named]).positions("agent", [*farms.agents.index, *farms.unfarmed])
    farmed = agent < len(farms.agents)
    row = np.full(shape, -1)
    row[:, source[~named]] = np.flatnonzero(~named)
    row[agent[farmed], source[named][farmed]] = np.flatnonzero(named)[farmed]
    has = row >= 0
    for name in farms.agents.index[(farms.water > 0).any(axis=1) & ~has.any(axis=1)][:1]:
        remedy = "Add a row for each of its sources, or rows with a blank agent, which hold for all"
        raise table.error(None, "agent", f"'{name}' irrigates, but has no source", remedy)

    def column(name: str) -> Floats:
        given = frame[name].to_numpy(float) if name in frame else np.full(len(frame), np.nan)
        return np.where(has, given[row], 0.0)

    use, cap = farms.water_use, column("allotment")
    is_open = np.isnan(cap).any(axis=1)
    summed = np.nansum(cap, axis=1)
    # An allotment that stays NaN is the observed use, and no evidence of scarcity.
    whole = np.where(is_open & (summed <= use), np.nan, summed)
    given = farms.agents["allotment"].to_numpy(float)
    farms = replace(farms, agents=farms.agents.assign(allotment=np.where(np.isnan(given), whole, given)))
    revenue = (farms.area * farms.revenue * (farms.water > 0)).sum(axis=1)
    sources = Sources(
        has=has,
        cap=np.where(np.isnan(cap), farms.allotment[:, None], cap),
        capacity=np.nan_to_num(column("capacity"), nan=np.inf),
        cost=column("cost"),
        lift_cost=column("lift_cost") * (np.arange(len(SOURCES)) == AQUIFER),
        blur=_BLUR * np.where(use * revenue > 0, revenue / np.maximum(use, 1e-100), 1.0),
    )
    return _without_water_costs(farms, sources, table), sources


def _without_water_costs(farms: Farms, sources: Sources, table: Table) -> Farms:
    use, no_tiers = farms.water_use, np.zeros((len(farms.agents), 0))
    limits = np.minimum(sources.cap, sources.capacity)
    for agent in np.flatnonzero(limits.sum(axis=1) < use * (1 - _ROUNDING))[:1]:
        problem = (
            f"the sources of '{farms.agents.index[agent]}' give at most {limits[agent].sum():,.0f} m3, but "
            f"its observed crops take {use[agent]:,.0f}"
        )
        raise table.error(None, None, problem, "Raise an allotment or a capacity, or add a source")
    supply = Supply(limits, sources.ranked(sources.cost), np.full_like(use, np.inf), no_tiers, no_tiers)
    spent = (supply.draws(use, sources.blur) * sources.cost).sum(axis=1)
    ends, prices = supply.steps()
    last = np.minimum((ends < use[:, None] * (1 - _ROUNDING)).sum(axis=1), ends.shape[1] - 1)
    marginal = prices[np.arange(len(use)), last]
    on_water = farms.water * (spent / np.maximum(use, 1e-100))[:, None]
    for agent, crop in np.argwhere(on_water > farms.cost * (1 + _ROUNDING))[:1]:
        problem = (
            f"the water of '{farms.crops.index[crop]}' costs '{farms.agents.index[agent]}' "
            f"{on_water[agent, crop]:,.0f} a hectare, but all its costs in the activities table are "
            f"{farms.cost[agent, crop]:,.0f}"
        )
        raise table.error(None, "cost", problem, "Check the unit, and count water in the crop's cost")
    return replace(
        farms,
        cost=farms.cost - on_water,
        water_cost=marginal,
        water_rent=(marginal * use - spent) / farms.land,
    )
