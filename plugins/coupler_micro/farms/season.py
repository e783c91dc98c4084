"""What the agents know before the season, what they plan on it, and how much water they choose to take."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coupler_micro.farms.supply import Supply, bill
from coupler_micro.solver.workspace import Floats


class Season(NamedTuple):
    """Expected for a hectare of each activity. `margin` is before the price of water."""

    revenue: Floats
    margin: Floats
    water: Floats
    need: Floats  # by agent, the factor on all its crops' water


class Plan(NamedTuple):
    """Shares of land and, for a hectare of each activity, water, yield over the expected, and margin."""

    shares: Floats
    water: Floats
    harvest: Floats | float
    margin: Floats
    use: Floats  # by agent, m3
    worth: Floats  # by agent, of one more m3, beyond its price
    depth: Floats | float = 1.0  # water over the season's


# The best plan at one price of water, within a volume, and with an income that no plan changes.
Respond = Callable[[Floats, Floats, Floats], Plan]


def volume_wanted(respond: Respond, ends: Floats, prices: Floats, income: Floats) -> Floats:
    """Where demand meets the steps of supply, but at least the end of the first step.

    As supply's cost is convex, demand ends on the highest step at whose price it passes that step's start.
    """
    volume, is_open = ends[:, 0].copy(), np.ones(len(ends), bool)
    for step in range(ends.shape[1] - 1, 0, -1):
        start, end, price = ends[:, step - 1], ends[:, step], prices[:, step]
        saved = price * start - bill(ends, prices, start)
        demand = respond(price, np.full_like(end, np.inf), income + saved).use
        reached = is_open & (demand > start) & (end > start)
        volume[reached] = np.minimum(demand, end)[reached]
        is_open &= ~reached
        if not is_open.any():
            break
    return volume


def best_plan(respond: Respond, supply: Supply, income: Floats) -> Plan:
    """Its `worth` is that of one more m3 of the cheapest lot."""
    ends, prices = supply.steps()
    volume = volume_wanted(respond, ends, prices, income)
    return respond(prices[:, 0], volume, income + prices[:, 0] * volume - bill(ends, prices, volume))
