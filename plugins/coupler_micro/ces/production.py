"""Yield as a function of land and water with a constant elasticity of substitution, and the best depth."""

from __future__ import annotations

from typing import NamedTuple

from coupler_micro.solver.kernels import kept_on_disk
from coupler_micro.solver.workspace import Floats, Integers

_TINY = 1e-30


class Watering(NamedTuple):
    """By activity. A depth is the irrigation over the crop's need, so that 1 gives the budgeted yield."""

    water_share: Floats  # the elasticity of yield to all its water, at a depth of 1
    substitution: Floats
    irrigated_share: Floats  # of all its water; the rest is rain
    least: Floats
    most: Floats


@kept_on_disk
def water_best(
    agents: Integers,
    water_share: Floats, substitution: Floats, irrigated_share: Floats, least: Floats, most: Floats,
    revenue: Floats, bill: Floats, depth: Floats, harvest: Floats, gain: Floats,
) -> None:  # fmt: skip
    """Fills in the best depth, its yield over the budgeted, and its revenue less its bill.

    `revenue` and `bill` are for a hectare at a depth of 1.
    """
    for place in range(len(agents)):
        for activity in range(depth.shape[1]):
            at = agents[place], activity
            if least[at] < most[at]:
                share, sigma, irrigated = water_share[at], substitution[at], irrigated_share[at]
                dearness = max(bill[at], _TINY) / max(revenue[at] * share * irrigated, _TINY)
                # The water, to the power that the function takes it to, is 1 over this.
                base = max((dearness ** (sigma - 1) - share) / (1 - share), _TINY)
                best = 1 + (base ** (sigma / (1 - sigma)) - 1) / irrigated
                depth[at] = min(max(best, least[at]), most[at])
                water = 1 + irrigated * (depth[at] - 1)
                if depth[at] != best:
                    base = water ** (1 / sigma - 1)
                harvest[at] = (1 + share * (1 / base - 1)) ** (sigma / (sigma - 1))
            gain[at] = revenue[at] * harvest[at] - bill[at] * depth[at]
