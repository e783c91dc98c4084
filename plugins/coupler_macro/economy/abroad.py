"""The foreign regions that close the world: copies of the nation's structure at their own size."""

from dataclasses import dataclass

import numpy as np

from coupler import InputError
from coupler_macro.economy.accounts import NationalAccounts
from coupler_macro.economy.geography import FINAL_BUYERS, Geography
from coupler_macro.gtap.database import Array
from coupler_macro.iotables.labels import ratio


@dataclass(frozen=True)
class ForeignFlows:
    scale: Array  # (buyer, region): the buyer's size over the nation's
    trade: Array  # (product, source, destination) among foreign regions, as the buyer pays
    carriage: Array  # margins on all trade across borders, by supplying region


def close_world(
    nation: NationalAccounts,
    geography: Geography,
    spending: Array,
    from_home: Array,
    to_home: Array,
    home_margins: float,
    tariffs: Array,
) -> ForeignFlows:
    """Solves the foreign regions' Leontief system for the output that meets all their sales.

    `spending` is each region's final demand. `from_home`, as the buyer pays, and `to_home`, as the seller
    is paid, are (product, region); `home_margins` is the freight on both. `tariffs` is by route.
    """
    abroad, (products, regions) = geography.abroad, from_home.shape
    use = nation.domestic + nation.imported
    technology = use[:, :products] / nation.output
    size = spending / (use[:, products:].sum() + nation.product_taxes[products:].sum())
    final = np.outer(use[:, products:].sum(1), size)

    partners = abroad["gdp"].to_numpy()[:, None] * (1 - np.eye(regions))
    partners /= np.where(partners.any(0), partners.sum(0), 1)
    penetration = ratio(nation.imported.sum(1), use.sum(1))
    # Of what a region does not buy from the home country, the part from each other foreign region.
    bought = penetration[:, None, None] * abroad["openness"].to_numpy() * partners
    margin = geography.sectors["foreign_margin"].to_numpy()[:, None, None]
    shipped = bought / ((1 + tariffs) * (1 + margin))
    carrier = np.zeros((products, regions))
    carrier[geography.carriers] = spending / spending.sum()

    # sales[product, region] for each unit of demand[product, region].
    served = shipped + np.eye(regions) * (1 - bought.sum(1, keepdims=True))
    sales = np.einsum("ij,irs->irjs", np.eye(products), served)
    sales += np.multiply.outer(carrier, (margin * shipped).sum(1))
    sales = sales.reshape(carrier.size, carrier.size)
    given = sales @ (final - from_home).ravel() + (to_home + home_margins * carrier).ravel()
    system = np.eye(carrier.size) - sales @ np.kron(technology, np.eye(regions))
    output = np.linalg.solve(system, given).reshape(products, regions)

    demand = technology @ output + final - from_home
    for product, region in np.argwhere(demand < 0):
        raise InputError(
            f"'{abroad.index[region]}' is too small to use the {geography.sectors.index[product]} that it "
            "buys from the home country. In the table of regions, raise its gdp or lower its trade_share."
        )
    margins = home_margins + (margin * shipped * demand[:, None]).sum()
    return ForeignFlows(
        scale=np.vstack([output / nation.output[:, None], np.tile(size, (len(FINAL_BUYERS), 1))]),
        trade=bought * demand[:, None],
        carriage=margins * spending / spending.sum(),
    )
