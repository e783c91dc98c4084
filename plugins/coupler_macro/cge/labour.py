"""The supply of labour, which may follow the real wage after tax, and a cut in that tax."""

from typing import NamedTuple

import numpy as np

from coupler_macro.cge.calibration import Calibration
from coupler_macro.cge.nests import nonzero, shares_of, weighted_sum
from coupler_macro.cge.shocks import Shocks
from coupler_macro.gtap.database import Array


class Work(NamedTuple):
    supply: Array  # (factor, 1, region): the log of what the wage adds to each factor's supply
    tax_cut: Array  # (region): as a share of wages after tax
    leisure_lost: Array  # (region): what the added work is worth to those who do it, at benchmark prices


def work(
    base: Calibration, shocks: Shocks, price: Array, use: Array, consumer_price: Array, productivity: Array
) -> Work:
    """`price` is in logs and `use` a ratio, both by (factor, sector, region)."""
    labour, elasticity = base.labour, shocks.labour_elasticity
    income = base.data.evos[labour].swapaxes(0, 1)
    shares, used = shares_of(income), use[labour].swapaxes(0, 1)
    paid = weighted_sum(shares, used * np.exp(price[labour].swapaxes(0, 1) - consumer_price))
    tax_cut = shocks.labour_rebate / nonzero((income.sum(0) * paid).sum(0))
    # Against the trend, so that growth alone does not draw ever more people into work.
    wage = (np.log(paid / weighted_sum(shares, used) * (1 + tax_cut)) - productivity) * income.any(0)
    supply = np.zeros((len(use), 1, len(tax_cut)))
    supply[labour, 0] = elasticity * wage
    endowed = weighted_sum(income, np.exp(shocks.endowment[labour].swapaxes(0, 1) + productivity))
    # The area under the supply curve.
    leisure = endowed * elasticity / (1 + elasticity) * np.expm1((1 + elasticity) * wage)
    return Work(supply, tax_cut, leisure.sum(0))
