"""The home country's regions: what each buys, and from which of the others."""

from dataclasses import dataclass

import numpy as np

from coupler import InputError
from coupler_macro.economy.accounts import NationalAccounts
from coupler_macro.economy.geography import FINAL_BUYERS, Geography
from coupler_macro.gtap.database import Array
from coupler_macro.iotables import ras
from coupler_macro.iotables.labels import ratio

EARTH_RADIUS_KM = 6371.0
# Added to every distance, so that it is also the length of a haul within a region.
LOCAL_HAUL_KM = 100.0


@dataclass(frozen=True)
class HomeFlows:
    """Regional flows whose sums are the national table's."""

    scale: Array  # (buyer, region): the region's share of the nation
    local: Array  # (product, buyer, region), made in the region
    bought_in: Array  # (product, buyer, region), made in other regions, with margins
    trade: Array  # (product, source, destination), without margins and zero within a region
    carriage: Array  # margins on that trade, by supplying region


def distances(latitude: Array, longitude: Array) -> Array:
    """Great-circle distances in km between places given in degrees."""
    north, east = np.radians(latitude), np.radians(longitude)
    points = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=1)
    chords = np.linalg.norm(points[:, None] - points, axis=2)
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))


def gravity_trade(supply: Array, demand: Array, distance: Array, local_share: float) -> Array:
    """Deliveries (source, destination) that exhaust supply and meet demand.

    `local_share` of what a region could deliver to itself stays there. The rest, local deliveries
    included, falls with distance.
    """
    kept = local_share * np.minimum(supply, demand)
    supply, demand = supply - kept, demand - kept
    if demand.sum() <= 0:
        return np.diag(kept)
    supply = supply * demand.sum() / supply.sum()
    prior = np.outer(supply, demand) / (distance + LOCAL_HAUL_KM)
    return np.diag(kept) + ras(prior, supply, demand, tolerance=1e-13)


def regionalise(nation: NationalAccounts, geography: Geography) -> HomeFlows:
    """Gives every region the nation's technology, and final demand in proportion to its value added."""
    sectors, home, shares = geography.sectors, geography.home, geography.shares
    income = nation.value_added @ shares
    scale = np.vstack([shares, np.tile(income / income.sum(), (len(FINAL_BUYERS), 1))])
    need = nation.domestic[:, :, None] * scale
    supply = nation.domestic.sum(1)[:, None] * shares
    distance = distances(home["latitude"].to_numpy(), home["longitude"].to_numpy())
    trade = np.zeros((len(sectors), len(home), len(home)))
    bought_in = np.zeros_like(need)

    def source(product: int) -> None:
        demand = need[product].sum(0)
        trade[product] = gravity_trade(
            supply[product], demand, distance, sectors["local_share"].iloc[product]
        )
        np.fill_diagonal(trade[product], 0)
        bought_in[product] = need[product] * np.minimum(ratio(trade[product].sum(0), demand), 1)

    for product in np.flatnonzero(~sectors["carrier"]).tolist():
        source(product)
    # At basic prices a buyer's margins are among its purchases from the carrier. They move to the goods.
    margins = sectors["regional_margin"].to_numpy()[:, None, None] * bought_in
    carriage = np.zeros(len(home))
    for carrier in geography.carriers:
        need[carrier] -= margins.sum(0)
        for buyer, region in np.argwhere(need[carrier] < 0):
            raise InputError(
                f"in {home.index[region]}, '{[*sectors.index, *FINAL_BUYERS][buyer]}' would pay more in "
                f"margins than it spends on '{sectors.index[carrier]}'. Lower regional_margin in the table "
                "of sectors."
            )
        carriage = margins.sum() * shares[carrier]
        supply[carrier] -= carriage
        source(carrier)
    return HomeFlows(scale, need - bought_in, bought_in + margins, trade, carriage)
