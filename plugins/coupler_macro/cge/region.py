"""What firms, households, government and investors do in each region, at given prices.

Arrays end in the region axis. Prices and quantities are logs of ratios to the benchmark, unless named
as a value, a share or a ratio.
"""

from typing import NamedTuple

import numpy as np

from coupler_macro.cge.calibration import FINAL_BUYERS, GOVERNMENT, HOUSEHOLDS, INVESTMENT, Calibration
from coupler_macro.cge.factors import FactorMarkets
from coupler_macro.cge.farm_accounts import FarmBooks
from coupler_macro.cge.labour import Work, work
from coupler_macro.cge.make import Supply
from coupler_macro.cge.nests import ces_price, nonzero, weighted_sum
from coupler_macro.cge.shocks import Shocks
from coupler_macro.gtap.database import Array


class Unknowns(NamedTuple):
    """What the solver looks for in each region, apart from the one world rate of return."""

    price: Array  # (sector, region): of its commodity, before taxes on purchases
    output: Array  # (sector, region), without the share that a farm model covers
    factor_price: Array  # (slot, region): what the owner keeps
    spending: Array  # (1, region), like the rest: private consumption in money
    utility: Array  # of private consumption per head
    investment: Array  # gross
    productivity: Array  # of value added


class Decisions(NamedTuple):
    profit_gap: Array
    factor_gap: Array
    utility_gap: Array
    return_gap: Array
    domestic_sales: Array  # volume as a share of benchmark output
    import_ratio: Array
    surplus: Array  # income, bar what trade adds, less spending and saving, as a share of benchmark GDP
    absorption: Array  # moments for `tornqvist`, over benchmark GDP
    factor_bill: Array  # the same, over the world's benchmark bill
    net_lending: Array  # saving less net investment, over benchmark GDP
    consumer_price: Array
    supply: Array  # of each commodity


class Details(NamedTuple):
    """What the results need of an equilibrium, but the solver does not."""

    basket_price: Array  # (buyer, region)
    other_outlays: Array
    factor_ratio: Array  # (factor, sector, region): the whole sector's use
    farm_input_price: Array  # (sector, region), over consumer prices
    work: Work
    output: Array  # (sector, region): of the whole sector
    revenue: Array  # what it keeps for a unit of output
    factor_use: Array  # (factor, sector, region), without the share that a farm model covers


class _Firms(NamedTuple):
    unit_cost: Array
    intermediates: Array
    factor_use: Array


class _Households(NamedTuple):
    demand: Array
    gap: Array
    consumer_price: Array
    other_outlays: Array  # government spending and, at unchanged thrift, saving


class Regions:
    def __init__(self, calibration: Calibration, shocks: Shocks) -> None:
        self._base, self._shocks, data = calibration, shocks, calibration.data
        self._farms = FarmBooks(calibration, shocks.farms) if shocks.farms else None
        self._markets = FactorMarkets(calibration, shocks, self._farms)
        self._armington = shocks.trade_scale * data.esbd
        self._armington_exponent = nonzero(1 - self._armington)
        self._substitution = shocks.factor_scale * data.esbv
        self._value_added_exponent = nonzero(1 - self._substitution)
        self._cost_exponent = nonzero(1 - data.esbt)
        self._basket_exponent = nonzero(1 - calibration.basket_elasticity)
        self._cde_exponent = nonzero(data.subp)
        self._tastes = calibration.basket_shares[:, HOUSEHOLDS] * np.exp(shocks.taste)
        self._capital_ratio = self._markets.endowment_ratio(calibration.capital)
        self._output_values, self._import_values = nonzero(data.makb), nonzero(calibration.imports)
        self._factor_bill = data.evfb / data.evfb.sum()
        self._factor_wedge = shocks.income_tax + shocks.factor_tax
        self._import_wedge = shocks.imported_purchase_tax - shocks.domestic_purchase_tax
        self._before_income_tax = np.exp(shocks.income_tax)
        # What the taxes alone do to these flows is the same at all prices.
        self._factor_costs = data.evfp * np.exp(self._factor_wedge)
        self._imported_basic = calibration.imported_basic * np.exp(
            -self._armington[:, None] * self._import_wedge
        )

    def decide(self, import_price: Array, world_return: Array, *unknowns: Array) -> Decisions:
        base, data, own = self._base, self._base.data, Unknowns(*unknowns)
        import_premium = import_price - own.price
        markup, goods_price, basket_price = self._purchase_prices(own.price, import_premium)
        factor_price = own.factor_price[base.price_slot]
        firms = self._firms(own, factor_price, basket_price[:HOUSEHOLDS])
        households = self._households(own, goods_price[:, HOUSEHOLDS])

        government = households.other_outlays - basket_price[GOVERNMENT]
        basket = np.vstack(
            [firms.intermediates, own.spending - basket_price[HOUSEHOLDS], government, own.investment]
        )
        goods = basket + base.basket_elasticity * (basket_price - goods_price)
        goods[:, HOUSEHOLDS] = households.demand
        goods_ratio, use_ratio = np.exp(goods), self._factor_ratio(own, firms)
        basket_value = base.basket * np.exp(basket + basket_price)
        pay_ratio = np.exp(factor_price) * use_ratio
        output, (revenue, supply) = self._supply(own, firms)
        sales, factor_costs = (
            weighted_sum(data.maks, np.exp(revenue + output)),
            _total(self._factor_costs, pay_ratio),
        )
        profit_gap, pooled, profit = firms.unit_cost - revenue, use_ratio, 0.0
        if farms := self._farms:
            goods_ratio[:, :HOUSEHOLDS] = farms.goods(goods[:, :HOUSEHOLDS])
            paid = weighted_sum(base.purchases, goods_ratio * np.exp(goods_price))
            basket_value[:HOUSEHOLDS] = paid[:HOUSEHOLDS]
            profit_gap = np.where(farms.whole, own.output, profit_gap)
            pooled = np.where(farms.hired, use_ratio, np.exp(firms.factor_use))
            # Before charges and subsidies, which only move money within the regional household.
            profit = sales - paid[:HOUSEHOLDS].sum(0) - factor_costs
        use = firms.factor_use
        if self._shocks.labour_elasticity:
            offered = self._work(own, use_ratio, households).supply
            use, pooled = use - offered, pooled * np.exp(-offered)

        domestic_ratio = goods_ratio * np.exp(self._armington[:, None] * markup)
        domestic = np.einsum("cur,cur->cr", base.domestic_basic, domestic_ratio)
        imported = np.einsum("cur,cur->cr", self._imported_basic, domestic_ratio)
        imported *= np.exp(-self._armington * import_premium)

        depreciation = data.vdep * self._capital_ratio * np.exp(basket_price[INVESTMENT])
        saving = data.save * np.exp(households.other_outlays + self._shocks.thrift)
        price_ratio = np.exp(own.price)
        output_tax = weighted_sum(data.makb, price_ratio * np.exp(supply)) - sales
        # Purchases less the basic value of domestic ones. Imports come off once trade is known.
        taxes_and_imports = basket_value.sum(0) - weighted_sum(domestic, price_ratio)
        income = factor_costs + profit + output_tax + taxes_and_imports - depreciation
        outlays = basket_value[HOUSEHOLDS] + basket_value[GOVERNMENT] + saving

        final, final_price = base.purchases[:, FINAL_BUYERS], goods_price[:, FINAL_BUYERS]
        absorption = _moments(final, np.exp(goods[:, FINAL_BUYERS] + final_price), final_price)
        rent = weighted_sum(data.evos[base.capital], pay_ratio[base.capital]) / self._capital_ratio
        return Decisions(
            profit_gap=profit_gap,
            factor_gap=self._markets.gaps(factor_price, use, pooled),
            utility_gap=households.gap[None],
            return_gap=self._return_gap(own, rent * np.exp(-basket_price[INVESTMENT]), world_return),
            domestic_sales=domestic / self._output_values,
            import_ratio=imported / self._import_values,
            surplus=((income - outlays) / base.gdp)[None],
            absorption=absorption / base.gdp,
            factor_bill=_moments(
                self._factor_bill, pay_ratio * self._before_income_tax, factor_price + self._shocks.income_tax
            ),
            net_lending=((saving + depreciation - basket_value[INVESTMENT]) / base.gdp)[None],
            consumer_price=households.consumer_price[None],
            supply=supply,
        )

    def details(self, import_price: Array, own: Unknowns) -> Details:
        _, goods_price, basket_price = self._purchase_prices(own.price, import_price - own.price)
        factor_price = own.factor_price[self._base.price_slot]
        firms = self._firms(own, factor_price, basket_price[:HOUSEHOLDS])
        use_ratio, (output, supply) = self._factor_ratio(own, firms), self._supply(own, firms)
        households = self._households(own, goods_price[:, HOUSEHOLDS])
        input_price = np.zeros_like(own.price)
        if self._farms:
            input_price = self._farms.input_price(
                goods_price[:, :HOUSEHOLDS] - households.consumer_price,
                factor_price + self._factor_wedge - households.consumer_price,
                own.productivity,
            )
        labour = self._work(own, use_ratio, households)
        return Details(
            basket_price,
            households.other_outlays,
            use_ratio,
            input_price,
            labour,
            output,
            supply.revenue,
            firms.factor_use,
        )

    def _supply(self, own: Unknowns, firms: _Firms) -> tuple[Array, Supply]:
        """The output of each whole sector, and what it gives."""
        output, tax = self._farms.output(own.output) if self._farms else own.output, self._shocks.output_tax
        if joint := self._base.joint_products:
            return output, joint.supply(own.price, tax, output, firms.unit_cost)
        return output, Supply(own.price - tax, output)

    def _factor_ratio(self, own: Unknowns, firms: _Firms) -> Array:
        if self._farms:
            return self._farms.factors(firms.factor_use, own.productivity)
        return np.exp(firms.factor_use)

    def _work(self, own: Unknowns, use_ratio: Array, households: _Households) -> Work:
        price = own.factor_price[self._base.price_slot]
        return work(
            self._base, self._shocks, price, use_ratio, households.consumer_price, own.productivity[0]
        )

    def _purchase_prices(self, price: Array, import_premium: Array) -> tuple[Array, Array, Array]:
        """Each buyer's Armington price, over its domestic price and in full, and the price of its basket."""
        exponent, premium = self._armington_exponent[:, None], import_premium[:, None] + self._import_wedge
        markup = np.log1p(self._base.import_share * np.expm1(exponent * premium)) / exponent
        goods_price = price[:, None] + self._shocks.domestic_purchase_tax + markup
        return markup, goods_price, ces_price(self._base.basket_shares, goods_price, self._basket_exponent)

    def _firms(self, own: Unknowns, owners_price: Array, intermediates_price: Array) -> _Firms:
        base, productivity = self._base, self._shocks.productivity
        factor_price = owners_price + self._factor_wedge
        factors_price = ces_price(base.factor_shares, factor_price, self._value_added_exponent)
        prices = np.array([factors_price - own.productivity, intermediates_price])
        cost = ces_price(base.cost_shares, prices, self._cost_exponent)
        value_added, intermediates = own.output - productivity + base.data.esbt * (cost - prices)
        factor_use = value_added - own.productivity + self._substitution * (factors_price - factor_price)
        return _Firms(cost - productivity, intermediates, factor_use)

    def _households(self, own: Unknowns, prices: Array) -> _Households:
        """CDE demand per head, inside a Cobb-Douglas split of income with government and saving."""
        base, expansion = self._base, self._base.data.incp
        cost_per_income = expansion * own.utility + prices - (own.spending - self._shocks.population)
        shift = self._cde_exponent * cost_per_income
        growth = np.expm1(shift)
        weights = self._tastes * (1 + growth)
        total = weights.sum(0)
        shares = weights / total
        # The dearer it is to raise private utility, the more of income goes to the other two uses.
        utility_cost = np.log(weighted_sum(shares, expansion) / base.utility_elasticity)
        return _Households(
            demand=shift + self._shocks.taste - np.log(total) + own.spending - prices,
            gap=weighted_sum(self._tastes, growth / self._cde_exponent),
            consumer_price=weighted_sum(shares + base.basket_shares[:, HOUSEHOLDS], prices) / 2,
            other_outlays=own.spending[0] + utility_cost,
        )

    def _return_gap(self, own: Unknowns, real_rent: Array, world_return: Array) -> Array:
        """The global bank's rule. `real_rent` is what the benchmark stock would earn, in capital goods."""
        base, data = self._base, self._base.data
        benchmark = base.basket[INVESTMENT]
        investment = benchmark * np.exp(own.investment)
        if not data.rdlt:
            net_investment = investment - data.vdep * self._capital_ratio
            return (net_investment - (benchmark - data.vdep) * np.exp(world_return)) / benchmark
        current_return = (real_rent - data.vdep) / (base.capital_income - data.vdep)
        surviving = data.vkb - data.vdep
        expansion = (surviving + investment / self._capital_ratio) / (surviving + benchmark)
        return current_return * expansion**-data.rflx - np.exp(world_return)


def _total(weights: Array, values: Array) -> Array:
    return np.einsum("ijr,ijr->r", weights, values)


def _moments(benchmark: Array, value_ratio: Array, prices: Array) -> Array:
    return np.array([_total(benchmark, each) for each in (value_ratio, value_ratio * prices, prices)])
