"""The shares and scales that make the benchmark an equilibrium, and the layout of the unknowns.

Arrays of a region's economy end in the region axis. Arrays of trade run (exporter, importer, sector).
The buyers of goods are the sectors, then households, government and investment.
"""

import numpy as np
from numpy.typing import NDArray

from coupler import InputError
from coupler_macro.cge.make import JointProducts
from coupler_macro.cge.nests import shares_of
from coupler_macro.gtap.database import Array, Database
from coupler_macro.gtap.exact import balance_exactly

HOUSEHOLDS, GOVERNMENT, INVESTMENT = -3, -2, -1
FINAL_BUYERS = slice(HOUSEHOLDS, None)
# The dense Jacobian of this many unknowns takes 1.2 GB.
MOST_UNKNOWNS = 12_000


class Calibration:
    """Everything that the equations need from a database, which must already have passed its checks."""

    def __init__(self, database: Database) -> None:
        self.data = balance_exactly(database)
        self._calibrate_purchases()
        self._calibrate_production()
        self._calibrate_trade()
        self._calibrate_saving()
        self._lay_out_unknowns()

    def _calibrate_purchases(self) -> None:
        def by_buyer(origin: str, price: str) -> Array:
            final = [getattr(self.data, f"v{origin}{buyer}{price}")[:, None] for buyer in "pgi"]
            return np.concatenate([getattr(self.data, f"v{origin}f{price}"), *final], axis=1)

        self.domestic_basic, self.imported_basic = by_buyer("d", "b"), by_buyer("m", "b")
        imported = by_buyer("m", "p")
        self.purchases = by_buyer("d", "p") + imported
        self.import_share = _part(imported, self.purchases)
        self.basket = self.purchases.sum(0)
        self.basket_shares = shares_of(self.purchases)
        data = self.data
        # Households follow their CDE instead, so their entry only has to be harmless.
        self.basket_elasticity = np.vstack([data.esbc, np.zeros_like(data.esbg), data.esbg, data.esbi])
        self.utility_elasticity = (self.basket_shares[:, HOUSEHOLDS] * data.incp).sum(0)

    def _calibrate_production(self) -> None:
        data = self.data
        self.produced, self.operating = data.makb > 0, data.maks > 0
        self.joint_products = None if data.make is None else JointProducts(data, data.make)
        self.factor_shares = shares_of(data.evfp)
        self.cost_shares = shares_of(np.stack([data.evfp.sum(0), self.basket[:HOUSEHOLDS]]))
        (self.capital,) = data.factors_of("capital")
        self.land = data.factors_of("land")
        self.labour = data.factors_of("labour")

    def _calibrate_trade(self) -> None:
        data = self.data

        def by_route(values: Array) -> Array:
            return np.ascontiguousarray(np.moveaxis(values, -3, -1))

        self.exports_basic, self.fob, self.cif = by_route(data.vxsb), by_route(data.vfob), by_route(data.vcif)
        self.source_shares = shares_of(by_route(data.vmsb))
        self.source_elasticity = by_route(data.esbm)
        self.imports = data.vmsb.sum(1)
        if data.margins:
            self.margins, self.margin_use = data.margin_positions, by_route(data.vtwr)
            self.margin_sales, self.margin_elasticity = data.vst, data.esbs
        else:  # one idle margin spares the equations a special case
            self.margins, self.margin_use = [0], np.zeros((1, *self.cif.shape))
            self.margin_sales, self.margin_elasticity = np.zeros((1, len(data.regions))), np.ones(1)
        self.margin_share = _part(self.margin_use, self.cif)
        self.fob_share = 1 - self.margin_share.sum(0)
        self.carrier_shares = shares_of(self.margin_sales.T)

    def _calibrate_saving(self) -> None:
        data = self.data
        self.gdp = data.gdp
        self.capital_income = data.evos[self.capital].sum(0)
        needs = {
            "private consumption must be positive": self.basket[HOUSEHOLDS] > 0,
            "investment must be positive": self.basket[INVESTMENT] > 0,
            "GDP must be positive": self.gdp > 0,
            "depreciation (vdep) must be less than the capital stock (vkb)": data.vdep < data.vkb,
            "capital must earn more after tax (evos) than its depreciation (vdep)": (
                self.capital_income > data.vdep * data.rdlt
            ),
        }
        problems = [
            f"in the region '{data.regions[region]}', {need}. Correct the data or merge the region."
            for need, met in needs.items()
            for region in np.flatnonzero(~met)[:3]
        ]
        if problems:
            raise InputError(*problems)

    def _lay_out_unknowns(self) -> None:
        """Gives a mobile factor one price in a region, and any other a price in each sector that uses it."""
        data = self.data
        used = data.evfp > 0
        self.price_slot = np.zeros(used.shape[:2], dtype=np.intp)
        cells: list[tuple[int, int]] = []
        priced: list[NDArray[np.bool_]] = []
        for factor, mobility in enumerate(data.mobility):
            if mobility == "mobile" and factor not in self.land:
                self.price_slot[factor] = len(cells)
                cells.append((factor, 0))
                priced.append(used[factor].any(0))
                continue
            for sector in np.flatnonzero(used[factor].any(1)).tolist():
                self.price_slot[factor, sector] = len(cells)
                cells.append((factor, sector))
                priced.append(used[factor, sector])
        self.slot_cells = tuple(np.array(cells).T)
        regional = np.ones((4, len(data.regions)), dtype=bool)
        # A good that is not made, or a factor that is not used, has neither a price nor a market.
        self.active = np.vstack([self.produced, self.operating, *priced, regional])
        self.size = int(self.active.sum()) + 1
        if self.size > MOST_UNKNOWNS:
            raise InputError(
                f"{len(data.regions)} regions and {len(data.sectors)} sectors give {self.size:,} unknowns, "
                f"above the limit of {MOST_UNKNOWNS:,}. Merge some with the option 'aggregation'."
            )


def _part(part: Array, whole: Array) -> Array:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
