"""Notes on data that can be solved, but that more likely has a wrong unit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from coupler_micro.farms.data import Farms

_USUAL_WATER = (1_000, 30_000)  # m3 per irrigated hectare, on average; mm and acre-feet fall below
_MOST_REVENUE_OVER_COST = 50


def doubts(farms: Farms, currency: str) -> Iterator[str]:
    watered = farms.area[farms.water > 0].sum()
    if watered:
        depth = (farms.area * farms.water).sum() / watered
        if not _USUAL_WATER[0] <= depth <= _USUAL_WATER[1]:
            yield f"Irrigated land takes an unusual {depth:,.1f} m3/ha on average. Check the unit of water."
    revenue, cost = (
        (farms.area * budget).sum(axis=1) for budget in (farms.revenue + farms.subsidy, farms.cost)
    )
    remedy = "Check the units of price, yield and cost."
    if 0 < _MOST_REVENUE_OVER_COST * cost.sum() < revenue.sum():
        income, spent = revenue.sum() / farms.land.sum(), cost.sum() / farms.land.sum()
        yield f"Revenue averages {income:,.0f} {currency}/ha against costs of {spent:,.0f}. {remedy}"
    if len(losing := np.flatnonzero(revenue < cost)):
        yield (
            f"Agents whose observed crops lose money: {len(losing)} of {len(cost)}, such as "
            f"'{farms.agents.index[losing[0]]}'. {remedy}"
        )
