"""A farm model's books inside the economy, by Böhringer and Rutherford's decomposition.

The farms' share of a crop leaves its sector. Their harvest and purchases come back as fixed quantities,
and the rest of the sector goes on as before. Arrays end in (sector, region).
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coupler import Column, Schema, Table
from coupler_macro.cge.calibration import HOUSEHOLDS, Calibration
from coupler_macro.cge.nests import nonzero, weighted_sum
from coupler_macro.gtap.database import Array

FARM_COSTS = Schema(
    "farm_costs",
    (Column("category", "label"), Column("input", "label"), Column("share", unit="1", minimum=0, maximum=1)),
    key=("category", "input"),
)
# A smaller rest of a sector could not set its price, and with no harvest at all the price has no bound.
_LEAST_SHARE = 1e-3
_ROUNDED_SHARES = 0.011


def hired_factors(base: Calibration) -> NDArray[np.bool_]:
    """Farms hire what moves freely between sectors. Their land and other factors are their own."""
    data = base.data
    return (np.array(data.mobility) == "mobile") & (np.array(data.factor_kinds) != "land")


def bought_inputs(base: Calibration) -> Array:
    """What each sector pays for goods, then for hired factors, as (input, sector, region)."""
    return np.concatenate(
        [base.purchases[:, :HOUSEHOLDS], base.data.evfp * hired_factors(base)[:, None, None]]
    )


def cost_shares(base: Calibration, categories: tuple[str, ...], table: Table | None) -> Array:
    """How a farm's one cost divides among the inputs: as the table says, or else as its sector's does."""
    data, bought = base.data, bought_inputs(base)
    shares = bought / nonzero(bought.sum(0))
    if table is None:
        return shares
    sectors = np.array([data.sectors.index(name) for name in categories])[
        table.positions("category", categories)
    ]
    inputs = table.positions("input", (*data.sectors, *data.factors))
    given = table.frame["share"].to_numpy(float)
    shares[:, sectors] = 0.0
    for row, sector, item, share in zip(table.frame.index, sectors, inputs, given, strict=True):
        total, crop = given[sectors == sector].sum(), data.sectors[sector]
        if abs(total - 1) > _ROUNDED_SHARES:
            raise table.error(row, "share", f"the shares of {crop} add up to {total:g}", "make them add to 1")
        unbought = (bought[item, sector] == 0) & (bought[:, sector].sum(0) > 0)
        if share and unbought.any():
            raise table.error(
                row,
                "input",
                f"{crop} in {data.regions[int(unbought.argmax())]} does not buy or hire this in the "
                "economy's data",
                "name a good that the sector buys, or a mobile factor other than land",
            )
        shares[item, sector] = share / total
    return shares


@dataclass(frozen=True, eq=False)
class Farms:
    """What the farms do. Changes are from the benchmark, at its prices, in the database's money."""

    share: Array  # of the sector's benchmark output
    cost_shares: Array
    sales_change: Array
    cost_change: Array

    def scaled(self, fraction: float) -> "Farms":
        return replace(
            self, sales_change=fraction * self.sales_change, cost_change=fraction * self.cost_change
        )


class FarmBooks:
    """Adds the farms to what the rest of each sector does. Results are ratios to the whole benchmark."""

    def __init__(self, base: Calibration, farms: Farms) -> None:
        data, goods = base.data, len(base.purchases)
        self._cost_shares = farms.cost_shares
        # What the farms grow beyond the whole sector is held fixed, and stays outside the books.
        share = np.minimum(farms.share, 1.0)
        self.rest = 1 - share
        # Where the farms are the whole sector, demand alone sets the price.
        self.whole = self.rest < _LEAST_SHARE
        harvest = share + farms.sales_change / nonzero(data.makb)
        self._harvest = np.maximum(harvest, np.where(self.whole, _LEAST_SHARE - self.rest, 0.0))
        bought = bought_inputs(base)
        inputs = share + farms.cost_change * farms.cost_shares * (bought > 0) / nonzero(bought)
        self._goods, self._factors = inputs[:goods], inputs[goods:]
        self.hired = hired_factors(base)[:, None, None]

    def output(self, activity: Array) -> Array:
        """The log of the whole sector's output, from that of its rest."""
        return np.log(self.rest * np.exp(activity) + self._harvest)

    def goods(self, demand: Array) -> Array:
        return self.rest * np.exp(demand) + self._goods

    def factors(self, demand: Array, productivity: Array) -> Array:
        """Hired factors grow as productive on the farms as elsewhere, or rising wages would ruin them."""
        return self.rest * np.exp(demand) + self._factors * np.exp(-productivity * self.hired)

    def input_price(self, goods_price: Array, factor_price: Array, productivity: Array) -> Array:
        """The log of the price of what the farms buy."""
        changes = np.expm1(np.concatenate([goods_price, factor_price - productivity]))
        return np.log1p(weighted_sum(self._cost_shares, changes))
