"""A managed river under one policy, as the network that `allocation` runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from coupler_hydro.arrays import Floats, Indices, Records
from coupler_hydro.basin.management import IN_STREAM, Management
from coupler_hydro.basin.optional import NONE
from coupler_hydro.basin.seasons import DAYS
from coupler_hydro.river import allocation as kernel
from coupler_hydro.river.intakes import DAYS_MADE_GOOD, M3_PER_MM_HA, SECONDS_A_DAY
from coupler_hydro.river.policy import Policy

_YEAR = pd.date_range("2001-01-01", periods=DAYS)
MONTH_OF_DAY = _YEAR.month.to_numpy() - 1


class Flows(NamedTuple):
    """`served` is over (day, user) and `series` over (day, reach, series). `totals`, over (reach, total), and
    the `opening` stores are from the end of the warm-up."""

    served: Floats
    series: Floats
    totals: Floats
    opening: Floats
    closing: Floats


def _through_the_year(levels: Floats) -> Floats:
    """Over (day, dam). A month's level holds on its first day, and moves evenly to the next one's."""
    now, following = levels[:, MONTH_OF_DAY], levels[:, (MONTH_OF_DAY + 1) % 12]
    is_even = np.isfinite(now) & np.isfinite(following)
    rise = np.subtract(following, now, out=np.zeros_like(now), where=is_even)
    return np.asarray(now + rise * ((_YEAR.day - 1) / _YEAR.days_in_month).to_numpy()).T


class Network:
    """Users keep the order of `management`, and reaches that of the sub-basins."""

    def __init__(
        self, management: Management, downstream: Sequence[int], policy: Policy, announcement_day: int = 1
    ) -> None:
        self.management, self.policy, self.announcement_day = management, policy, announcement_day
        users, dams = management.users, management.dams.frame
        self.dam_reach: Indices = dams["subbasin"].to_numpy(np.intp)
        self.claims = np.zeros(len(users) + 2 * len(dams), kernel.CLAIM)
        self.claims["arc"] = self.claims["head"] = NONE
        self.reaches = np.zeros(len(downstream), kernel.REACH)
        self.reaches["below"], self.reaches["dam"], self.reaches["well"] = downstream, NONE, NONE
        self._describe_works()
        self._nodes = 0
        self._arcs: list[tuple[int, int]] = []
        self._taps: list[tuple[int, int, int, int, int, int, float]] = []
        self._connect()
        self.taps = np.array(self._taps, kernel.TAP)
        self._index_edges()
        self._rank()

    def _describe_works(self) -> None:
        policy, reaches, users, at = self.policy, self.reaches, self.management.users, self.dam_reach
        dams, capacity = self.management.dams.frame, policy["reservoir_capacity"]
        # A dam that a policy enlarges or silts up keeps the depth that its table gives it.
        surface = M3_PER_MM_HA * dams["surface_area"] / np.maximum(1e6 * dams["capacity"], 1)
        for name, values in {
            "dam": np.arange(len(dams)),
            "reserve": len(users) + np.arange(len(dams)),
            "dead": policy["dead_storage"],
            "local_share": dams["local_share"],
            "on_stream": dams["upstream_share"],
            "surface": surface,
            "turbines": policy["turbine_capacity"] * SECONDS_A_DAY,
            "carry_over": policy["carry_over"],
        }.items():
            reaches[name][at] = values
        reaches["overdraft"], reaches["seeps_down"] = (
            policy["overdraft_limit"],
            self.management.aquifers["listed"],
        )
        self.rules = np.empty((DAYS, len(dams), 4))
        self.rules[:, :, kernel.RESERVE] = _through_the_year(policy["reservoir_reserve"])
        self.rules[:, :, kernel.CEILING] = capacity - _through_the_year(policy["flood_room"])
        self.rules[:, :, kernel.TARGET] = _through_the_year(policy["reservoir_target"])
        self.rules[:, :, kernel.RELEASE] = policy["reservoir_release"][:, MONTH_OF_DAY].T * SECONDS_A_DAY
        losses = np.append(policy["transfer_loss"], 0.0)
        self.gross: Floats = 1 / (1 - losses[[user.supply.transfer for user in users]])
        self.claims["gross"][: len(users)] = self.gross
        self.claims["reach"][: len(users)] = [
            NONE if user.supply.is_well else user.supply.subbasin for user in users
        ]

    def _node(self) -> int:
        self._nodes += 1
        return self._nodes - 1

    def _arc(self, tail: int, head: int) -> int:
        self._arcs.append((tail, head))
        return len(self._arcs) - 1

    def _tap(
        self, river: int, dams: set[int], gate_to: int, claim: int = NONE, capacity: float = np.inf
    ) -> int:
        """A node that draws on a `river` node and on dams, and perhaps feeds another node through a gate."""
        node = self._node()
        from_river = NONE if river == NONE else self._arc(river, node)
        first = len(self._arcs)
        for dam in sorted(dams, key=lambda dam: (-self.policy["filling_priority"][dam], -dam)):
            self._arc(self.reaches["dam_node"][self.dam_reach[dam]], node)
        stop = len(self._arcs)
        gate = NONE if gate_to == NONE else self._arc(node, gate_to)
        node = node if gate_to == NONE else gate_to
        self._taps.append((node, from_river, first, stop, gate, claim, capacity))
        return node

    def _intakes(self, place: int, river: int) -> None:
        """Users with the same dams, or on the same canal, share a tap. Those with fewest dams come first."""
        groups: dict[tuple[int, tuple[int, ...]], list[int]] = {}
        for number, user in enumerate(users := self.management.users):
            supply = user.supply
            if supply.subbasin == place and user.kind not in IN_STREAM and not supply.is_well:
                groups.setdefault((supply.transfer, supply.dams * (supply.transfer == NONE)), []).append(
                    number
                )
        dams = {key: {dam for number in groups[key] for dam in users[number].supply.dams} for key in groups}
        for key in sorted(groups, key=lambda key: len(dams[key])):
            if (canal := key[0]) == NONE:
                node = self._tap(river, dams[key], NONE)
            else:
                capacity = self.policy["transfer_capacity"][canal] * SECONDS_A_DAY
                node = self._tap(river, dams[key], NONE if place == NONE else self._node(), NONE, capacity)
            self.claims["node"][groups[key]] = node

    def _connect(self) -> None:
        users, claims, dams = self.management.users, self.claims, len(self.dam_reach)
        rivers = [self._node() for _ in self.reaches]
        for dam, place in enumerate(self.dam_reach):
            self.reaches["dam_node"][place] = claims["node"][len(users) + dam :: dams] = self._node()
        for place, (reach, river) in enumerate(zip(self.reaches, rivers, strict=True)):
            own = [(number, user) for number, user in enumerate(users) if user.supply.subbasin == place]
            if reach["dam"] != NONE:
                reach["outlet"] = self._arc(reach["dam_node"], river)
            if wells := [number for number, user in own if user.supply.is_well]:
                reach["well"] = claims["node"][wells] = self._node()
            reach["first_tap"] = len(self._taps)
            self._intakes(place, river)
            reach["first_flow"], last = len(self._taps), self._node()
            reach["channel"] = self._arc(river, last)
            for number, user in (each for each in own if each[1].kind in IN_STREAM):
                if user.supply.dams:
                    self._tap(NONE, set(user.supply.dams), last, number)
                else:
                    self._taps.append((last, NONE, 0, 0, NONE, number, np.inf))
                claim, head = claims[number], self._node()
                claim["node"], claim["head"], claim["arc"], last = last, head, self._arc(last, head), head
            reach["stop_flow"] = len(self._taps)
            if (below := reach["below"]) == NONE:
                reach["next"] = self._node()
            else:
                reach["next"] = (
                    self.reaches["dam_node"][below] if self.reaches["on_stream"][below] else rivers[below]
                )
            reach["exit"] = self._arc(last, reach["next"])
        self._intakes(NONE, NONE)

    def _index_edges(self) -> None:
        tails, heads = np.array(self._arcs, np.intp).T
        sources, sinks = np.column_stack([tails, heads]).ravel(), np.column_stack([heads, tails]).ravel()
        order = np.argsort(sinks, kind="stable")
        self.tails, self.sink = np.ascontiguousarray(tails), sinks[order]
        self.edges = np.zeros(len(order), kernel.EDGE)
        self.edges["source"], self.edges["number"] = sources[order], order
        # One more node counts the searches.
        self.nodes = np.zeros(self._nodes + 1, kernel.NODE)
        starts = np.searchsorted(self.sink, np.arange(len(self.nodes) + 1))
        self.nodes["first"], self.nodes["stop"] = starts[:-1], starts[1:]

    def _rank(self) -> None:
        policy = self.policy
        first = np.concatenate([policy["priority"], policy["reserve_priority"]])
        priorities = np.concatenate([first, first.max(initial=0) + 1 + policy["filling_priority"]])
        self.order = np.argsort(priorities, kind="stable")
        self.ranks = np.append(np.unique(priorities[self.order], return_index=True)[1], len(priorities))

    def returns(self, values: Sequence[Mapping[str, float]]) -> Records:
        """What comes back of each user's water, as shares of what its intake takes."""
        routes = []
        for number, (user, gross) in enumerate(zip(self.management.users, self.gross, strict=True)):
            own, arrives = values[user.subbasin], 1 / gross
            kept = 1 - own["loss_evaporation"]
            if gross > 1 and user.supply.subbasin != NONE:
                routes.append((number, user.subbasin, kernel.SEEPAGE, (1 - arrives) * kept, 0.0))
            if user.kind == "irrigation":
                for store, share in (
                    (kernel.RETURNING, own["loss_runoff"]),
                    (kernel.SEEPAGE, 1 - own["loss_runoff"]),
                ):
                    routes.append((number, user.subbasin, store, 0.0, arrives * kept * share))
            elif share := self.policy["return_share"][number]:
                store = kernel.IMPORTED if user.kind == "transfer" else kernel.RETURNING
                routes.append((number, user.returns_to, store, arrives * share, 0.0))
        return np.array(routes, kernel.RETURN)

    def demands(self, day: Indices, reserve_calendar: Floats) -> Floats:
        """m3 over (day, user), with none yet for the irrigators."""
        monthly = self.policy["demand_pattern"].T * self.policy["required_flow"] * SECONDS_A_DAY
        demand = monthly[MONTH_OF_DAY[day - 1]]
        for number, user in enumerate(self.management.users):
            if user.reserve:
                demand[:, number] += 1e6 * user.reserve * reserve_calendar
        return np.ascontiguousarray(demand)

    def environmental_flows(self, day: Indices) -> Floats:
        """The largest that is due at each outlet, in m3/s over (reach, day)."""
        monthly = np.zeros((len(self.reaches), 12))
        for user, pattern, flow in zip(
            self.management.users, self.policy["demand_pattern"], self.policy["required_flow"], strict=True
        ):
            if user.kind == "environment":
                monthly[user.subbasin] = np.maximum(monthly[user.subbasin], pattern * flow)
        return monthly[:, MONTH_OF_DAY[day - 1]]

    def first_year(self, stores: Floats) -> Floats:
        """The stores after the warm-up, which uses up no aquifer. The tables may give another start."""
        stores, overdraft = stores.copy(), 1e6 * self.management.aquifers["overdraft"].to_numpy()
        stores[:, kernel.AQUIFER] = np.where(
            overdraft > 0, -overdraft, np.maximum(stores[:, kernel.AQUIFER], 0)
        )
        given = 1e6 * self.management.dams.frame["initial_storage"].to_numpy(float)
        given, is_given = np.minimum(given, self.policy["reservoir_capacity"]), np.isfinite(given)
        stores[self.dam_reach[is_given], kernel.RESERVOIR] = given[is_given]
        return stores


class Operator:
    """Runs a network over some days with each sub-basin's parameters and `travel_time` in days."""

    def __init__(self, network: Network, values: Sequence[Mapping[str, float]], travel_time: Floats) -> None:
        self.network, self.returns, self.reaches = network, network.returns(values), network.reaches.copy()
        for name, days in (
            ("aquifer_rate", np.array([own["aquifer_days"] for own in values])),
            ("seepage_rate", np.array([own["seepage_days"] for own in values])),
            ("channel_rate", np.array([own["travel_factor"] for own in values]) * travel_time),
        ):
            self.reaches[name] = 1 / (1 + days)

    def cold_stores(self, day: Indices, inflows: Floats, demand: Floats, lost: Floats) -> Floats:
        """Full dams, and slow stores in balance with the mean flows: an aquifer takes decades to settle."""
        network, reaches, routes = self.network, self.reaches, self.returns
        stores = np.zeros((len(reaches), kernel.CARRIED + 1))
        stores[network.dam_reach, kernel.RESERVOIR] = network.rules[day[0] - 1, :, kernel.CEILING]
        stores[:, kernel.CARRIED] = reaches["carry_over"] * np.maximum(
            stores[:, kernel.RESERVOIR] - reaches["dead"], 0
        )
        taken, losses = (
            each / len(day) * network.gross
            for each in (demand.sum(axis=0), np.einsum("tu,tu->u", demand, lost))
        )
        seeping = routes["share"] * taken[routes["claim"]] + routes["of_losses"] * losses[routes["claim"]]
        seepage = np.bincount(routes["reach"], seeping * (routes["store"] == kernel.SEEPAGE), len(reaches))
        stores[:, kernel.SEEPAGE] = seepage / reaches["seepage_rate"]
        gain = inflows[:, :, kernel.RECHARGE].mean(axis=0) + reaches["seeps_down"] * seepage
        for user, pumped in zip(network.management.users, taken, strict=True):
            gain[user.supply.subbasin] -= pumped * user.supply.is_well
        stores[:, kernel.AQUIFER] = np.maximum(gain, 0) * (1 / reaches["aquifer_rate"] - 1)
        return stores

    def run(
        self,
        day: Indices,
        inflows: Floats,
        demand: Floats,
        lost: Floats,
        stores: Floats | None,
        warm_up: int = 0,
        *,
        making_good: bool = False,
        cold: Floats | None = None,
    ) -> Flows:
        """`inflows` is over (day, reach, inflow). `lost`, over (day, user), is the share of an irrigator's
        water that misses the soil. `making_good` lets irrigators add a recent shortfall to a day's demand.

        Without `stores`, the warm-up starts from `cold`, or else from the balance with this demand.
        """
        network, is_cold = self.network, stores is None
        stores = cold if stores is None else stores
        stores = self.cold_stores(day, inflows, demand, lost) if stores is None else stores.copy()
        claims, nodes, reaches = network.claims.copy(), network.nodes.copy(), self.reaches.copy()
        if making_good:
            irrigators = sum(user.kind == "irrigation" for user in network.management.users)
            claims["patience"][:irrigators] = DAYS_MADE_GOOD
        served, series = np.empty(demand.shape), np.empty((len(day), len(reaches), 3))
        graph = (nodes, network.edges, np.zeros(len(network.edges)), network.sink, network.tails)
        users = (claims, network.order, network.ranks, network.taps, self.returns)
        works = (reaches, network.rules, network.announcement_day)

        def advance(days: slice) -> Floats:
            totals = np.zeros((len(reaches), 3))
            given = (day[days], inflows[days], demand[days], lost[days])
            kernel.allocate(*graph, *users, *works, *given, stores, served[days], series[days], totals)
            return totals

        advance(slice(warm_up))
        if is_cold:
            stores[...] = network.first_year(stores)
        opening = stores.copy()
        return Flows(served, series, advance(slice(warm_up, None)), opening, stores)
