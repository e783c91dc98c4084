"""Trade between regions, commodity by commodity: margins, border taxes and the sourcing of imports.

Stages take and give (row, sector) arrays. Prices are logs of ratios to the benchmark.
"""

from typing import NamedTuple

import numpy as np

from coupler_macro.cge.calibration import Calibration
from coupler_macro.cge.nests import Cresh, ces_price, nonzero, weighted_sum
from coupler_macro.cge.shocks import Shocks
from coupler_macro.gtap.database import Array


class Freight(NamedTuple):
    price: Array  # (1, margin)


class Sourcing(NamedTuple):
    import_price: Array  # (importer, sector)
    shadow_price: Array


class Shipments(NamedTuple):
    """Values are shares of the benchmark's: of output, of each margin's world total, and of GDP."""

    exports: Array  # (exporter, sector), in volume
    margin_use: Array  # (margin, sector), in volume
    net_exports: Array  # (3 x region, sector): moments for `tornqvist`


class Trade:
    def __init__(self, calibration: Calibration, elasticity_scale: float) -> None:
        self._base = base = calibration
        self._sources = Cresh(base.source_shares, elasticity_scale * base.source_elasticity)
        self._freight_exponent = nonzero(1 - base.margin_elasticity)
        self._export_share = base.exports_basic / nonzero(base.data.makb.T[:, None])
        self._margin_part = base.margin_use / nonzero(base.margin_sales.sum(1))[:, None, None, None]
        self._fob_totals = base.fob.sum(1)
        self._gdp = np.tile(base.gdp, 3)[:, None]

    def freight(self, carrier_prices: Array) -> Freight:
        """The world price of each margin service, from its price in each (region, margin)."""
        return Freight(ces_price(self._base.carrier_shares, carrier_prices, self._freight_exponent)[None])

    def _cif_prices(self, shocks: Shocks, prices: Array, freight: Array) -> Array:
        """Ratios to the benchmark, by (exporter, importer, sector)."""
        margins = np.einsum("msdc,mc->sdc", self._base.margin_share, np.exp(freight))
        return self._base.fob_share * np.exp(prices[:, None] + shocks.export_tax) + margins

    def sourcing(self, shocks: Shocks, prices: Array, freight: Array) -> Sourcing:
        landed = np.log(self._cif_prices(shocks, prices, freight)) + shocks.tariff
        shadow = self._sources.shadow_price(landed)
        spending = np.exp(landed + self._sources.elasticities * (shadow - landed))
        return Sourcing(np.log(weighted_sum(self._sources.shares, spending)), shadow)

    def shipments(
        self, shocks: Shocks, prices: Array, freight: Array, shadow: Array, imports: Array
    ) -> Shipments:
        """`imports` are ratios to the benchmark, by (importer, sector)."""
        base = self._base
        cif_prices = self._cif_prices(shocks, prices, freight)
        cif_logs = np.log(cif_prices)
        volumes = self._sources.demands(cif_logs + shocks.tariff, shadow) * imports
        tax = shocks.export_tax
        fob = base.fob * np.exp(tax) if tax.ndim else base.fob
        fob_values = np.exp(prices) * np.einsum("sdc,sdc->sc", fob, volumes)
        cif_values = base.cif * volumes * cif_prices
        net_exports = [
            fob_values - cif_values.sum(0),
            fob_values * prices - weighted_sum(cif_values, cif_logs),
            self._fob_totals * prices - weighted_sum(base.cif, cif_logs),
        ]
        if tax.ndim:
            net_exports[1] += np.exp(prices) * (fob * volumes * tax).sum(1)
            net_exports[2] += (base.fob * tax).sum(1)
        return Shipments(
            exports=np.einsum("sdc,sdc->sc", self._export_share, volumes),
            margin_use=np.einsum("msdc,sdc->mc", self._margin_part, volumes),
            net_exports=np.concatenate(net_exports) / self._gdp,
        )
