"""From what sectors make to the commodities supplied: GTAP 7's make matrix, and the tax on output.

Prices and quantities are logs of ratios to the benchmark, by (sector, region).
"""

from typing import NamedTuple

from coupler_macro.cge.nests import ImplicitMean, ces_price, nonzero, shares_of
from coupler_macro.gtap.database import Array, Database, Make


class Supply(NamedTuple):
    revenue: Array  # what a sector keeps for a unit of its output
    commodities: Array


class JointProducts:
    """A sector divides its output along a CET frontier, and a commodity is a CES of its makers' deliveries.

    Arrays of the matrix run (maker, commodity, region).
    """

    def __init__(self, data: Database, make: Make) -> None:
        basic = make.basic.swapaxes(0, 1)
        self._made = basic > 0
        # With one product there is nothing to shift, even where a farm model keeps cost and price apart.
        transformation = -data.etrq * (self._made.sum(1) > 1)
        self._transformation, self._discount = transformation[:, None], data.esbq
        self._revenue_shares, self._revenue_exponent = shares_of(make.before_tax), 1 + transformation
        # A maker that delivers more than the others gets a lower price, which holds back its shift.
        self._damping = 1 / (1 + self._transformation * data.esbq)
        self._bundle = ImplicitMean(
            shares_of(basic * self._damping), nonzero((data.esbq - 1) * self._damping)
        )

    def supply(self, price: Array, tax: Array, output: Array, unit_cost: Array) -> Supply:
        """`unit_cost` stands for the revenue that it equals in equilibrium, which spares an inner search."""
        at_market_prices = output[:, None] + self._transformation * (price - (tax + unit_cost)[:, None])
        commodities = self._bundle.of(at_market_prices * self._made)
        own_prices = price - self._discount * self._damping * (at_market_prices - commodities) * self._made
        revenue = ces_price(self._revenue_shares, own_prices.swapaxes(0, 1), self._revenue_exponent)
        return Supply(revenue - tax, commodities)
