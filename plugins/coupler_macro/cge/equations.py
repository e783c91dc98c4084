"""The equilibrium conditions, condensed to prices, outputs and four more unknowns in each region."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coupler_macro.cge.calibration import Calibration
from coupler_macro.cge.chain import Run, Tape, evaluate
from coupler_macro.cge.nests import nonzero, tornqvist, weighted_sum
from coupler_macro.cge.region import Decisions, Regions, Unknowns
from coupler_macro.cge.shocks import Shocks
from coupler_macro.cge.trade import Trade
from coupler_macro.gtap.database import Array


class Settlement(NamedTuple):
    market_gap: Array
    income_gap: Array
    growth_gap: Array
    real_gdp: Array  # ratios to the benchmark
    nominal_gdp: Array


class Anchor(NamedTuple):
    numeraire_gap: Array


class Point(NamedTuple):
    """The economy at one value of the unknowns: an equilibrium if `residual` is zero."""

    unknowns: Array
    residual: Array
    own: Unknowns
    import_price: Array
    decisions: Decisions
    settlement: Settlement


class Equations:
    """Zero profit, market clearing, income balance and the bank's rule, under given shocks.

    That world saving equals world investment is left out: by Walras' law it follows from the rest.
    """

    def __init__(self, calibration: Calibration, shocks: Shocks, trade: Trade | None = None) -> None:
        self.base, self.shocks = calibration, shocks
        self.regions = Regions(calibration, shocks)
        self._trade = trade or Trade(calibration, shocks.trade_scale)
        self._sourcing = partial(self._trade.sourcing, shocks)
        self._shipments = partial(self._trade.shipments, shocks)
        sectors, rows = len(calibration.data.sectors), len(calibration.active)
        ends = (0, sectors, 2 * sectors, *range(rows - 4, rows + 1))
        self._rows = [slice(start, end) for start, end in pairwise(ends)]
        self._output_values = nonzero(calibration.data.makb)

    def at(self, unknowns: Array, run: Run = evaluate) -> Point:
        # The price of what does not exist follows the numeraire, so that it cannot overflow a nest.
        return self._chain(unknowns, run, idle=float(self.shocks.numeraire))

    def jacobian(self, unknowns: Array) -> Array:
        tape = Tape()
        self.at(unknowns, tape.record)
        return tape.jacobian(lambda directions, run: self._chain(directions, run).residual, len(unknowns))

    def walras_gap(self, point: Point) -> float:
        """World saving less world net investment, as a share of world GDP."""
        gdp = self.base.gdp
        return float(point.decisions.net_lending[0] @ gdp / (point.settlement.nominal_gdp[0] @ gdp))

    def _chain(self, unknowns: Array, run: Run, idle: float = 0.0) -> Point:
        """Passes values, or a stack of directions, through the stages. All between them must be linear."""
        base, stack = self.base, unknowns.shape[:-1]
        sectors, regions = base.produced.shape
        table = np.full((*stack, *base.active.shape), idle)
        table[..., base.active] = unknowns[..., :-1]
        own = Unknowns(*(table[..., rows, :] for rows in self._rows))
        world_return = unknowns[..., -1:, None].repeat(regions, -1)

        prices = _flip(own.price)
        freight = _flip(run(self._trade.freight, prices[..., base.margins]).price)
        route_freight = freight.repeat(sectors, -1)
        sourcing = run(self._sourcing, prices, route_freight)
        import_price = _flip(sourcing.import_price)
        decisions = run(self.regions.decide, import_price, world_return, *own)
        shipments = run(
            self._shipments, prices, route_freight, sourcing.shadow_price, _flip(decisions.import_ratio)
        )
        settlement = run(
            self._settle,
            own.price,
            decisions.supply,
            own.productivity,
            decisions.domestic_sales,
            _flip(shipments.exports),
            freight.repeat(regions, -1),
            shipments.margin_use.sum(-1, keepdims=True).repeat(regions, -1),
            decisions.surplus,
            decisions.absorption,
            shipments.net_exports.sum(-1).reshape(*stack, 3, regions),
        )
        anchor = run(self._anchor, decisions.factor_bill.sum(-1, keepdims=True))
        gaps = (
            settlement.market_gap,
            decisions.profit_gap,
            decisions.factor_gap,
            settlement.income_gap,
            decisions.utility_gap,
            decisions.return_gap,
            settlement.growth_gap,
        )
        regional = np.concatenate(gaps, axis=-2)[..., base.active]
        residual = np.concatenate([regional, anchor.numeraire_gap[..., 0]], axis=-1)
        return Point(unknowns, residual, own, import_price, decisions, settlement)

    def _settle(
        self,
        price: Array,
        supply: Array,
        productivity: Array,
        domestic_sales: Array,
        exports: Array,
        freight: Array,
        margin_use: Array,
        surplus: Array,
        absorption: Array,
        net_exports: Array,
    ) -> Settlement:
        """Closes each region's markets and accounts, once its trade is known."""
        base = self.base
        carrier_price = price[base.margins]
        carried = (
            base.margin_sales
            * margin_use
            * np.exp(base.margin_elasticity[:, None] * (freight - carrier_price))
        )
        sales = domestic_sales + exports + ~base.produced
        sales[base.margins] += carried / self._output_values[base.margins]

        price_ratio = np.exp(price)
        earned = carried * price_ratio[base.margins]
        margin_exports = np.array([earned, earned * carrier_price, base.margin_sales * carrier_price]).sum(1)
        gdp = absorption + net_exports + margin_exports / base.gdp
        real_gdp = gdp[:1] * np.exp(-tornqvist(gdp))
        # Net exports less their basic value leave the export taxes, and take off imports before tariffs.
        from_trade = net_exports[0] - weighted_sum(base.data.makb * exports, price_ratio) / base.gdp
        growth = np.log(real_gdp) if self.shocks.growth_is_gdp else productivity
        return Settlement(
            market_gap=np.log(sales) - supply,
            income_gap=(surplus + from_trade) / absorption[0],
            growth_gap=growth - self.shocks.growth,
            real_gdp=real_gdp,
            nominal_gdp=gdp[:1],
        )

    def _anchor(self, factor_bill: Array) -> Anchor:
        """The numeraire is the index of the world's factor prices."""
        return Anchor(tornqvist(factor_bill)[None] - self.shocks.numeraire)


def _flip(values: Array) -> Array:
    """Between arrays whose columns are regions and those whose columns are sectors."""
    return np.ascontiguousarray(values.swapaxes(-1, -2))
