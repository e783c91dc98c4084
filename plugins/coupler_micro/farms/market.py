"""Trade in a season's surface water among the agents of a zone, and the state's offer to buy it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_micro.farms.data import Farms
from coupler_micro.farms.season import Respond, volume_wanted
from coupler_micro.farms.sources import AQUIFER, SOURCES, Sources
from coupler_micro.farms.supply import Supply
from coupler_micro.solver.roots import clearing_prices
from coupler_micro.solver.workspace import Flags, Floats

_CLEARED = 1e-11  # of the zone's water
_FIRST_GUESS = 0.1  # of the revenue from a m3
# Of that guess. At no price at all, an agent would not tell the water that it can spare from the rest.
_NEXT_TO_NOTHING = 1e-10
# An agent that sells everything still claims a trace, from which the river's supply to it can be told.
_LEAST_CLAIM = 1e-6


class Trades(NamedTuple):
    """By agent. `bought` is negative for a seller, and `to_state` is part of its sales."""

    supply: Supply  # after the trades
    price: Floats
    bought: Floats
    to_state: Floats
    fees: Floats
    salable: Floats  # the part of one more m3 that it could sell

    @property
    def income(self) -> Floats:
        return -self.price * self.bought - self.fees


def claim_ratio(after: Floats, before: Floats) -> Floats:
    return np.maximum(np.divide(after, before, out=np.ones_like(after), where=before > 0), _LEAST_CLAIM)


def _filled(volumes: Floats, order: np.ndarray, total: Floats) -> Floats:
    """By lot, `total` taken from the lots in this order."""
    ranked = np.take_along_axis(volumes, order, axis=1)
    taken = np.empty_like(volumes)
    np.put_along_axis(taken, order, np.clip(total[:, None] - (ranked.cumsum(axis=1) - ranked), 0, ranked), 1)
    return taken


@dataclass(frozen=True)
class _Bids:
    """Each agent's lots, cut where its water comes to cost the market's price too, and then the fee.

    The last lot is what its wells may give beyond the right that it trades.
    """

    lots: Supply
    at_market: Floats
    own: Floats
    sellable: Floats

    def bought(self, respond: Respond, price: Floats) -> Floats:
        lots = replace(self.lots, prices=self.lots.prices + self.at_market * price[:, None])
        use = volume_wanted(respond, *lots.steps(), price * self.sellable)
        if lots.volumes[:, -1].any():
            use = use - _filled(lots.volumes, np.argsort(lots.prices, axis=1, kind="stable"), use)[:, -1]
        return np.maximum(use - self.own, -self.sellable)


class Market:
    """The zones are those of the agents' label `market`, or else `subbasin`, or else there is one."""

    def __init__(self, values: Mapping[str, Floats], farms: Farms, sources: Sources | None) -> None:
        self._values, count = values, len(farms.agents)
        labels = farms.agents.get("market", farms.agents.get("subbasin", pd.Series([""] * count)))
        self._names, self._zone = np.unique(labels.to_numpy(str), return_inverse=True)
        is_surface = np.arange(len(SOURCES)) != AQUIFER
        self._surface = sources.has & is_surface if sources else np.ones((count, 1), bool)
        self._capacity = sources.capacity if sources else np.full((count, 1), np.inf)
        revenue = self._sum((farms.area * farms.revenue * (farms.water > 0)).sum(axis=1))
        self._use = np.maximum(self._sum(farms.water_use), 1.0)
        self._guess = _FIRST_GUESS * np.where(revenue > 0, revenue / self._use, 1.0)

    def _sum(self, values: Floats) -> Floats:
        return np.bincount(self._zone, values, len(self._names)).astype(float, copy=False)

    def trade(self, respond: Respond, supply: Supply) -> Trades:
        values, nothing = self._values, np.zeros(len(self._zone))
        sought = self._sum(values["voluntary_share"] * values["allotment"])
        for zone in self._names[(sought > 0) & (self._sum(values["sell_limit"]) == 0)][:1]:
            where = f" in the market '{zone}'" if zone else ""
            raise InputError(
                f"a voluntary buyback needs sellers, but no agent{where} may sell. Set sell_limit."
            )
        if not values["sell_limit"].any():
            return Trades(supply, nothing, nothing, nothing, nothing, nothing)
        surface = supply.volumes * self._surface
        # Purchases come through the dearest intake, and sales come off it.
        flows = self._surface & ((surface > 0) | ~surface.any(axis=1, keepdims=True))
        dearest_first = np.argsort(np.where(flows, -supply.prices, np.inf), axis=1, kind="stable")
        intake = np.arange(len(surface)), dearest_first[:, 0]
        bids = self._bids(supply, intake)
        price, bought, to_state = self._clear(respond, bids, sought)
        volumes = supply.volumes - _filled(surface, dearest_first, np.maximum(-bought, 0))
        volumes[intake] += np.maximum(bought, 0)
        after = replace(supply, volumes=volumes, most=np.maximum(supply.most + bought, 0))
        has_room = bought + bids.sellable > _CLEARED * self._use[self._zone]
        salable = np.where(has_room, 1.0, values["sell_limit"]) * self._surface[intake]
        return Trades(after, price, bought, to_state, np.maximum(bought, 0) * values["trade_fee"], salable)

    def _bids(self, supply: Supply, intake: tuple[np.ndarray, np.ndarray]) -> _Bids:
        values, volumes = self._values, supply.volumes
        own = np.minimum((volumes * self._surface).sum(axis=1), supply.most)
        sellable = own * values["sell_limit"]
        spare_wells = np.minimum(volumes * ~self._surface, (supply.most - own)[:, None])
        on_river, flowing = np.isfinite(values["claim_limit"]), np.minimum(volumes[intake], own)
        limits = (
            values["buy_limit"],
            np.maximum(self._capacity[intake] - volumes[intake], 0),
            np.multiply(flowing, values["claim_limit"] - 1, out=np.full_like(own, np.inf), where=on_river),
            # More than is on offer, or a lone buyer's demand would not set the price.
            2 * self._sum(sellable)[self._zone],
        )
        buyable = np.min(limits, axis=0) * self._surface[intake]
        pool = volumes - spare_wells
        pool[intake] += buyable
        order = np.argsort(supply.prices, axis=1, kind="stable")
        kept, held, whole = (_filled(pool, order, end) for end in (own - sellable, own, own + buyable))
        wells = (np.arange(len(own)), spare_wells.argmax(axis=1))
        prices, fee = supply.prices, values["trade_fee"][:, None]
        lots = replace(
            supply,
            volumes=np.column_stack([kept, held - kept, whole - held, spare_wells[wells]]),
            prices=np.column_stack([prices, prices, prices + fee, prices[wells]]),
            most=np.full_like(own, np.inf),
        )
        count = pool.shape[1]
        return _Bids(lots, np.repeat([0.0, 1.0, 0.0], [count, 2 * count, 1]), own, sellable)

    def _clear(self, respond: Respond, bids: _Bids, sought: Floats) -> tuple[Floats, Floats, Floats]:
        """By agent: the price, what it buys, and what it sells to the state."""
        zone, latest = self._zone, {}

        def bought(price: Floats) -> Floats:
            if price.tobytes() not in latest:
                latest[price.tobytes()] = bids.bought(respond, (price + _NEXT_TO_NOTHING * self._guess)[zone])
            return latest[price.tobytes()]

        offer, taken = np.zeros_like(sought), np.zeros_like(sought)
        is_posted = np.zeros(len(sought), bool)
        if sought.any():
            np.maximum.at(offer, zone, self._values["buyback_price"] * (self._values["voluntary_share"] > 0))
            spare = -self._sum(bought(offer))
            taken, is_posted = np.clip(spare, 0, sought), (spare >= 0) & (spare < sought)

        def excess(price: Floats, _: Flags) -> Floats:
            return np.where(is_posted, 0.0, self._sum(bought(np.where(is_posted, offer, price))) + taken)

        ends = clearing_prices(excess, self._guess, _CLEARED * self._use)
        price, short = (np.where(is_posted, offer, each) for each in ends)
        # Where demand jumps, as when wells take over, the agents are indifferent to any point in between.
        less, more = bought(price), bought(short)
        jump = self._sum(more - less)
        part = np.clip(-(self._sum(less) + taken) / np.where(jump > 0, jump, np.inf), 0, 1)
        net = less + part[zone] * (more - less)
        # At a price of nothing more is offered than wanted, and the sellers share what sales there are.
        sales, purchases = np.maximum(-net, 0), np.maximum(net, 0)
        sold = np.minimum(self._sum(sales), self._sum(purchases) + taken)
        taken = np.minimum(taken, sold)

        def shared(total: Floats, among: Floats) -> Floats:
            return among * (total / np.maximum(self._sum(among), 1e-100))[zone]

        return price[zone], shared(sold - taken, purchases) - shared(sold, sales), shared(taken, sales)
