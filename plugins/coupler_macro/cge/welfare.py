"""Equivalent variation, as GTAP defines it for the regional household."""

import numpy as np

from coupler import SolveError
from coupler_macro.cge.calibration import GOVERNMENT, HOUSEHOLDS, INVESTMENT
from coupler_macro.cge.equations import Equations, Point
from coupler_macro.cge.nests import nonzero, weighted_sum
from coupler_macro.cge.region import Details
from coupler_macro.gtap.database import Array

_MOST_STEPS = 100
# The error left after a step is a millionth of it, or less.
_LAST_STEP = 1e-10
_NUDGE = 1e-6
_NO_SAVING = 1e-6  # of world GDP


def _saving_price(equations: Equations, point: Point, details: Details, saving: Array) -> Array:
    """A region's own capital goods, adjusted for the part of the world's saving that goes abroad."""
    base, capital_goods = equations.base, details.basket_price[INVESTMENT]
    if min(abs(base.data.save.sum()), abs(saving.sum())) < _NO_SAVING * base.gdp.sum():
        return capital_goods
    before = base.basket[INVESTMENT] - base.data.vdep - base.data.save
    after = -point.decisions.net_lending[0] * base.gdp
    weights = (before / base.data.save.sum() + after / saving.sum()) / 2
    # The weights add up to zero, so only relative prices count. Rounding must not undo that.
    return capital_goods + weights @ (capital_goods - capital_goods.mean())


def equivalent_variation(equations: Equations, point: Point, details: Details) -> Array:
    """By region, the income that gives this utility at benchmark prices, less the benchmark's."""
    base, data, shocks = equations.base, equations.base.data, equations.shocks
    private, government = base.basket[HOUSEHOLDS], base.basket[GOVERNMENT]
    saving = data.save * np.exp(shocks.thrift)
    tastes, exponent = base.basket_shares[:, HOUSEHOLDS] * np.exp(shocks.taste), nonzero(data.subp)

    def utility(of_private: Array, of_government: Array, of_saving: Array) -> Array:
        return (
            base.utility_elasticity * private * of_private + government * of_government + saving * of_saving
        )

    def at_benchmark_prices(of_private: Array) -> tuple[Array, Array]:
        """The logs of private and of other spending per head, where households reach that utility."""
        spending = base.utility_elasticity * of_private
        for _ in range(_MOST_STEPS):
            growth = np.expm1(exponent * (data.incp * of_private - spending))
            weights = tastes * (1 + growth)
            step = weighted_sum(tastes, growth / exponent) / weights.sum(0)
            spending = spending + step
            if np.abs(step).max() < _LAST_STEP:
                break
        elasticity = weighted_sum(weights, data.incp) / weights.sum(0)
        return spending, spending + np.log(elasticity / base.utility_elasticity)

    def reached(of_private: Array) -> Array:
        other = at_benchmark_prices(of_private)[1]
        return utility(of_private, other, other)

    per_head = details.other_outlays - shocks.population
    saving_price = _saving_price(equations, point, details, saving * np.exp(details.other_outlays))
    guess = point.own.utility[0]
    target = utility(guess, per_head - details.basket_price[GOVERNMENT], per_head - saving_price)
    for _ in range(_MOST_STEPS):
        level = reached(guess)
        step = (target - level) * _NUDGE / (reached(guess + _NUDGE) - level)
        guess = guess + step
        if np.abs(step).max() < _LAST_STEP:
            spending, other = (each + shocks.population for each in at_benchmark_prices(guess))
            gain = private * np.expm1(spending) + (government + saving) * np.expm1(other)
            return gain + saving - data.save - details.work.leisure_lost
    region = data.regions[int(np.argmax(~(np.abs(step) < _LAST_STEP)))]
    raise SolveError(f"no income at benchmark prices gives {region} its utility. Make the shocks smaller.")
