"""Factor markets: mobile, sluggish along a CET frontier, or pinned to a sector."""

import numpy as np

from coupler_macro.cge.calibration import Calibration
from coupler_macro.cge.farm_accounts import FarmBooks
from coupler_macro.cge.nests import ces_price, nonzero, shares_of, weighted_sum
from coupler_macro.cge.shocks import Shocks
from coupler_macro.gtap.database import Array


class FactorMarkets:
    """Sectors that are not pinned pool what they bring, and share it out by their factor prices."""

    def __init__(self, calibration: Calibration, shocks: Shocks, farms: FarmBooks | None) -> None:
        data = calibration.data
        mobility = np.array(data.mobility)[:, None]
        self._income, self._cells = data.evos, calibration.slot_cells
        self._endowment = shocks.endowment
        pinned = shocks.pinned | (mobility == "fixed")[:, :, None]
        self._pinned = pinned[self._cells]
        self._mobile = (mobility == "mobile")[self._cells[0]]
        # What a farm model's farms own is not on the market.
        offered = 1.0 if farms is None else np.where(farms.hired, 1.0, farms.rest)
        self._pool_shares = shares_of((data.evos * ~pinned * offered).swapaxes(0, 1))
        self._pool = np.log(weighted_sum(self._pool_shares, np.exp(shocks.endowment).swapaxes(0, 1)))
        self._transformation = np.where(mobility == "sluggish", -data.etre, 0.0)
        self._exponent = nonzero(1 + self._transformation)

    def endowment_ratio(self, factor: int) -> Array:
        return weighted_sum(shares_of(self._income[factor]), np.exp(self._endowment[factor]))

    def gaps(self, prices: Array, use: Array, pooled: Array) -> Array:
        """One equation for each price slot, from (factor, sector, region) prices and demands.

        `pooled` is the demand on the pool as a ratio, with what a farm model's farms hire.
        """
        factors, cells = self._cells[0], self._cells
        pool_price = ces_price(self._pool_shares, prices.swapaxes(0, 1), self._exponent)
        pool_use = np.log(weighted_sum(self._pool_shares, pooled.swapaxes(0, 1)))
        premium = prices[cells] - pool_price[factors]
        # Premiums cannot all have one sign, so this sum is zero only if they all are and the pool clears.
        mobile = premium + (pool_use - self._pool)[factors]
        sluggish = use[cells] - self._pool[factors] - self._transformation[factors] * premium
        pinned = use[cells] - self._endowment[cells]
        return np.where(self._pinned, pinned, np.where(self._mobile, mobile, sluggish))
