"""CES, CRESH and Tornqvist price indices in share form. Prices are logs of ratios to the benchmark.

The first axis runs over the members of a nest. Written with `expm1` and `log1p`, one formula covers
Leontief, Cobb-Douglas and everything between at full precision.
"""

import numpy as np

from coupler_macro.gtap.database import Array

_TINY = 1e-100
_MOST_STEPS = 60
# The error left after a step is about its cube.
_LAST_STEP = 1e-6


def shares_of(values: Array) -> Array:
    """Shares along the first axis. An empty nest gets equal ones, so that its price stays defined."""
    total = values.sum(0)
    return np.divide(values, total, out=np.full(values.shape, 1 / len(values)), where=total > 0)


def nonzero(exponent: Array) -> Array:
    """Moves an exponent off zero, so that dividing by it gives the limit."""
    return np.where(exponent == 0, _TINY, exponent)


def weighted_sum(weights: Array, values: Array) -> Array:
    return np.einsum("i...,i...->...", weights, values)


def ces_price(shares: Array, prices: Array, exponent: Array) -> Array:
    """The unit cost. `exponent` is `nonzero(1 - elasticity)`; a negative elasticity gives a CET."""
    mean = weighted_sum(shares, prices)
    return mean + np.log1p(weighted_sum(shares, np.expm1(exponent * (prices - mean)))) / exponent


class ImplicitMean:
    """The `mean` at which Σ weight_i expm1(exponent_i (mean - value_i)) / exponent_i is zero.

    The weights add up to 1, and the exponents are `nonzero`.
    """

    def __init__(self, weights: Array, exponents: Array) -> None:
        self._weights, self._exponent = weights, exponents
        self._level_weights = weights / exponents
        self._curvature_weights = weights * exponents
        self._curvature = self._curvature_weights.sum(0)

    def of(self, values: Array) -> Array:
        mean = weighted_sum(self._weights, values)
        for _ in range(_MOST_STEPS):
            terms = np.expm1(self._exponent * (mean - values))
            slope = 1 + weighted_sum(self._weights, terms)
            newton = -weighted_sum(self._level_weights, terms) / slope
            # Steps to the root of the exponential with the same slope and curvature: exact for a CES.
            bend = nonzero((self._curvature + weighted_sum(self._curvature_weights, terms)) / slope)
            step = np.log1p(np.maximum(bend * newton, -0.99)) / bend
            mean = mean + step
            if not np.abs(step).max() > _LAST_STEP:
                return mean
        return np.full_like(mean, np.nan)


class Cresh:
    """Hanoch's (1971) CRESH nest: a unit of the bundle takes (shadow / price_i)^sigma_i of member i."""

    def __init__(self, shares: Array, elasticities: Array) -> None:
        self.shares = shares
        self.elasticities = elasticities
        self._mean = ImplicitMean(shares_of(shares * elasticities), nonzero(elasticities - 1))

    def shadow_price(self, prices: Array) -> Array:
        """The multiplier at which the demands make exactly one unit of the bundle."""
        return self._mean.of(prices)

    def demands(self, prices: Array, shadow: Array) -> Array:
        """Demands per unit of the bundle, as ratios to the benchmark."""
        return np.exp(self.elasticities * (shadow - prices))


def tornqvist(moments: Array) -> Array:
    """The log of Tornqvist's price index, which stays finite when imports count as negative values.

    `moments` holds three sums, each over the benchmark's total value: of current values, of those
    times log prices, and of benchmark values times log prices.
    """
    value, by_current_values, by_benchmark_values = moments
    return (by_current_values / value + by_benchmark_values) / 2
