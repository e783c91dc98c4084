"""A managed river over one period: all sub-basins together, since a dam answers users far below it.

Losses return within the allocation, on the next day. What the watered soils drain besides is known only once
they have run on the allocation, so the two take turns until they agree.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Literal

import numpy as np

from coupler_hydro.arrays import Floats, Indices, add_up
from coupler_hydro.basin.management import IN_STREAM, Management
from coupler_hydro.basin.optional import NONE
from coupler_hydro.land.cells import Cells, LandUse
from coupler_hydro.land.rainfed import Period
from coupler_hydro.river import allocation as kernel
from coupler_hydro.river.drainage import Drainage, State, Watering, by_intake
from coupler_hydro.river.intakes import SMALL_PLAN, Intakes
from coupler_hydro.river.network import Flows, Network, Operator
from coupler_hydro.river.policy import Policy, benchmark_policy, check_policy
from coupler_hydro.river.routing import LONGEST_LAG
from coupler_hydro.river.subbasin import Outcome

# Irrigators ask as their soils dry, or by their calendars, and then perhaps again for what was withheld.
Pace = Literal["need", "calendar", "catch_up"]

# Of a sub-basin's irrigation. What the soils and the allocation then still differ by joins the seepage.
_AGREED, _MOST_TURNS = 1e-5, 8
# Of a plan, in each further turn while irrigators catch up.
_CAUGHT_UP, _MOST_CATCHING_UP = (1e-3, 1e-4, 1e-7), 60
# A fixed number, which keeps the supply a continuous function of the plans.
_ROUNDS_OF_GIVING_UP = 4


def _ratio(part: Floats, whole: Floats, otherwise: float = 1.0) -> Floats:
    return np.divide(part, whole, out=np.full(np.shape(part), otherwise), where=whole > 0)


def inflows_of(lands: Sequence[Drainage | Intakes]) -> Floats:
    inflows = np.zeros((len(lands[0].runoff), len(lands), 4))
    for index, land in enumerate(lands):
        own = inflows[:, index]
        own[:, kernel.RUNOFF], own[:, kernel.RECHARGE], own[:, kernel.PET] = (
            land.runoff,
            land.recharge,
            land.pet,
        )
    return inflows


def stores_of(states: Sequence[State]) -> Floats:
    return np.array([[*state.stores, *state.carried] for state in states])


class Part:
    """A sub-basin's land, its irrigators' `demand` and the `net` of it over (intake, day), and their fields
    as last run, on the share `delivered`."""

    def __init__(self, land: Drainage) -> None:
        self.land, self.demand, self.net = land, land.daily(land.requested), land.daily(land.net)
        self.delivered: Floats | None = None
        self.watering: Watering | None = None
        self.drainage, self.on_its_way, self.waiting = np.zeros(len(land.runoff)), 0.0, np.zeros(LONGEST_LAG)

    def water(self, delivered: Floats) -> bool:
        """Runs the fields unless they have had much the same. Tells whether the river has to run again."""
        if self.delivered is not None:
            moved = np.einsum("it,it->", self.net, np.abs(delivered - self.delivered))
            if moved <= _AGREED * self.net.sum():
                return False
        self.delivered, self.watering = delivered, self.land.water(delivered)
        if self.watering:
            self.drainage, self.on_its_way, self.waiting = self.land.lagged(self.watering.flow)
        return self.watering is not None


class ManagedRiver:
    """`day`, `calendars` over (cover, day) and `reserves` cover all the weather."""

    def __init__(
        self,
        cells: Cells,
        management: Management,
        day: Indices,
        calendars: Floats,
        reserves: Floats,
        announcement_day: int,
    ) -> None:
        self.cells, self.management, self.day, self.announcement_day = (
            cells,
            management,
            day,
            announcement_day,
        )
        self.calendars, self.reserves, self.benchmark = calendars, reserves, benchmark_policy(management)
        irrigators = [user for user in management.users if user.kind == "irrigation"]
        self.irrigators = slice(len(irrigators))
        # Each irrigator's sub-basin and intake.
        self.at = tuple(
            np.array([(user.subbasin, user.intake) for user in irrigators], np.intp).reshape(-1, 2).T
        )
        user_at = np.full((len(cells.traits), cells.intakes), NONE)
        user_at[self.at] = np.arange(len(irrigators))
        self._field_user = np.concatenate(
            [own[cells.field_intake[part]] for own, part in zip(user_at, cells.fields_in, strict=True)]
        )
        self._field_cover = cells.cover[cells.field_cell]
        self._network: tuple[bytes, Network] | None = None

    def policy_in(self, values: Policy | None) -> dict[str, Floats]:
        """`values` may lack some inputs, and hold others."""
        return {name: np.array((values or {}).get(name, usual)) for name, usual in self.benchmark.items()}

    def key(self, values: Policy | None) -> bytes:
        return b"".join(each.tobytes() for each in self.policy_in(values).values())

    def operator(self, values: Sequence[Mapping[str, float]], policy: Policy | None) -> Operator:
        subbasins, key = self.cells.basin.subbasins, self.key(policy)
        if self._network is None or self._network[0] != key:
            check_policy(self.management, policy := self.policy_in(policy))
            network = Network(
                self.management, subbasins["downstream"].tolist(), policy, self.announcement_day
            )
            self._network = key, network
        return Operator(self._network[1], values, subbasins["travel_time"].to_numpy())

    def by_intake(self, shares: Floats) -> Floats:
        """Over (sub-basin, intake), from one for each irrigator."""
        spread = np.ones((len(self.cells.traits), self.cells.intakes))
        spread[self.at] = shares
        return spread

    def claims(
        self, requested: Floats, net: Floats, allotted: Floats, days: slice, runoff: Floats
    ) -> tuple[Floats, Floats]:
        """Over (day, irrigator): whole allotments, on the plans' days, and the share that misses the soil.

        Where next to nothing is planned, the crop whose season has the least `runoff` stands in: a better
        one would promise water to a plan that then gets none.
        """
        users, covers, calendars = self._field_user, self._field_cover, self.calendars[:, days]
        count, allotted = self.irrigators.stop, allotted[self.at]
        planned, kept = (by_intake(each, users, covers, calendars, count) for each in (requested, net))
        whole = add_up(users, requested, count)
        scale = _ratio(allotted, np.maximum(whole, SMALL_PLAN * allotted), 0.0)[:, None]
        claims, lost = planned * scale, (planned - kept) * scale
        unplanned, wetness = (
            np.maximum(allotted - whole / SMALL_PLAN, 0),
            np.einsum("ct,t->c", calendars, runoff),
        )
        for user in np.flatnonzero(unplanned):
            if len(own := covers[users == user]):
                claims[user] += unplanned[user] * calendars[own[wetness[own].argmin()]]
        return claims.T, _ratio(lost, claims, 0.0).T

    def run(
        self, parts: Sequence[Part], use: LandUse, period: Period, policy: Policy | None, pace: Pace
    ) -> tuple[list[Outcome], Allocation]:
        allocation = Allocation(self, [copy(part) for part in parts], use, period, policy, pace)
        return allocation.outcomes(), allocation

    def announce(
        self,
        operator: Operator,
        use: LandUse,
        stores: Floats,
        year: Period,
        so_far: Floats,
        past: Sequence[Floats],
    ) -> Floats:
        """The share of each irrigator's allotment that can be promised, if all were claimed in full.

        The `year` has had the inflows `so_far`. The rest of it is run with those of each `past` year.
        """
        network, day, known = operator.network, self.day[year.days], len(so_far)
        # A leap year may follow a common one.
        endings = [each[np.minimum(np.arange(known, len(day)), len(each) - 1)] for each in past]
        traces = [np.concatenate([so_far, ending]) for ending in endings]
        runoff = np.mean([trace[:, :, kernel.RUNOFF].sum(axis=1) for trace in traces], axis=0)
        demand = network.demands(day, self.reserves[year.days])
        lost = np.zeros_like(demand)
        claims, lost[:, self.irrigators] = self.claims(
            use.requested, use.net, use.allotted, year.days, runoff
        )
        demand[:, self.irrigators] = claims
        shares = []
        for trace in traces:
            unmet = 1 - operator.run(day, trace, demand, lost, stores).served[:, self.irrigators]
            shares.append(1 - _ratio(np.einsum("tu,tu->u", claims, unmet), claims.sum(axis=0), 0.0))
        return self.by_intake(np.quantile(shares, network.policy["announcement_risk"], axis=0))


class Allocation:
    """One run. `demand` is over (day, user), and `flows.served` is the share of it that was delivered."""

    def __init__(
        self,
        river: ManagedRiver,
        parts: list[Part],
        use: LandUse,
        period: Period,
        policy: Policy | None,
        pace: Pace,
    ) -> None:
        self.river, self.parts, self.use, self.period, self.pace = river, parts, use, period, pace
        self.counted, lands = slice(period.warm_up, None), [part.land for part in parts]
        self.operator = river.operator([land.values for land in lands], policy)
        self.network, self.day = self.operator.network, river.day[period.days]
        self._inflows = inflows_of(lands)
        states = [land.state for land in lands if land.state]
        self._stores = stores_of(states) if states else None
        self.demand = self.network.demands(self.day, river.reserves[period.days])
        self.lost = np.zeros_like(self.demand)
        for user, (place, intake) in enumerate(zip(*river.at, strict=True)):
            self.demand[:, user] = asked = parts[place].demand[intake]
            self.lost[:, user] = 1 - _ratio(parts[place].net[intake], asked)
        self._plans = self.demand[:, river.irrigators]
        self._planned = self._plans[self.counted].sum(axis=0)
        yearly = np.array([add_up(land.field_intake, land.requested, len(land.allotted)) for land in lands])
        self._fastest = np.maximum(_ratio(use.allotted, yearly), 1)[river.at]
        self._rate = np.ones(len(self._planned))
        for part in parts:
            # Most fields get all that they ask for, so starting from that often saves a turn.
            if part.delivered is None:
                part.water(np.ones_like(part.demand))
        self._take_drainage()
        self.flows = self._run(self._plans)[0]
        for _ in range(_MOST_TURNS):
            if not self._water():
                break
            self.flows = self._run(self._plans)[0]
        # The pace of catching up is ill-determined once the dams run dry, so the supply must not rest on it.
        self._on_schedule = self._inflows
        if pace == "catch_up" and ((self.flows.served[:, river.irrigators] < 1) & (self._fastest > 1)).any():
            self._inflows = self._inflows.copy()
            for tolerance in _CAUGHT_UP[:-1]:
                self.flows = self._catch_up(tolerance)
                self._water()
            self.flows = self._catch_up(_CAUGHT_UP[-1])

    def _run(self, requests: Floats, lost: Floats | None = None) -> tuple[Flows, Floats]:
        """Also gives each irrigator's total after the warm-up. Claims to a supply bring their own `lost`."""
        irrigators, demand = self.river.irrigators, self.demand
        if requests is not self._plans:
            demand = demand.copy()
            demand[:, irrigators] = requests
        inflows, lost = (self._inflows, self.lost) if lost is None else (self._on_schedule, lost)
        given = (inflows, demand, lost, self._stores, self.period.warm_up)
        # Whatever is asked for, the slow stores start in balance with the plans.
        cold = self.operator.cold_stores(self.day, inflows, self.demand, self.lost)
        flows = self.operator.run(self.day, *given, making_good=self.pace == "need", cold=cold)
        wanted = requests[self.counted]
        return flows, wanted.sum(axis=0) - np.einsum(
            "tu,tu->u", wanted, 1 - flows.served[self.counted, irrigators]
        )

    def _catch_up(self, tolerance: float) -> Flows:
        """Plans are totals, so what dry spells withhold is drawn later, up to the allotment's rate."""
        boldness, last = np.ones_like(self._rate), np.zeros_like(self._rate)
        for _ in range(_MOST_CATCHING_UP):
            rate = self._rate
            flows, delivered = self._run(self._plans * rate)
            gap = -np.log(np.maximum(_ratio(delivered, self._planned), 1e-3))
            gap[((gap > 0) & (rate >= self._fastest)) | ((gap < 0) & (rate <= 1))] = 0
            if np.abs(gap).max(initial=0) <= tolerance:
                break
            # Asking faster brings less and less, so the steps grow until one goes too far.
            boldness = np.where(gap * last > 0, 1.5 * boldness, np.maximum(boldness / 3, 1))
            self._rate, last = np.clip(rate * np.exp(np.minimum(boldness * gap, 3)), 1, self._fastest), gap
        shares = flows.served[:, self.river.irrigators] * rate
        if (delivered > self._planned * (1 + 1e-12)).any():
            shares *= np.minimum(_ratio(self._planned, delivered), 1)
            flows = self._run(self._plans * shares)[0]
            shares *= flows.served[:, self.river.irrigators]
        flows.served[:, self.river.irrigators] = shares
        return flows

    def _delivered(self, place: int) -> Floats:
        shares, (places, intakes) = np.ones_like(self.parts[place].demand), self.river.at
        own = np.flatnonzero(places == place)
        shares[intakes[own]] = self.flows.served[:, own].T
        return shares

    def _water(self) -> bool:
        changes = [part.water(self._delivered(place)) for place, part in enumerate(self.parts)]
        if any(changes):
            self._take_drainage()
        return any(changes)

    def _take_drainage(self) -> None:
        for place, part in enumerate(self.parts):
            if part.watering:
                self._inflows[:, place, kernel.DRAINAGE] = part.drainage
                self._inflows[:, place, kernel.RECHARGE] = part.land.recharge + part.watering.recharge

    def supply_shares(self) -> Floats:
        """Over (sub-basin, intake): the share of the allotments that each irrigator could have.

        All first claim theirs in full. Those who plan to take less than that brings then lower their claims,
        which may raise the others' supply. What they leave unused still counts in their own.
        """
        river, use, lost = self.river, self.use, self.lost.copy()
        runoff = self._inflows[:, :, kernel.RUNOFF].sum(axis=1)
        claims, lost[:, river.irrigators] = river.claims(
            use.requested, use.net, use.allotted, self.period.days, runoff
        )
        whole = claims[self.counted].sum(axis=0)
        supply = self._run(claims, lost)[1]
        slack = np.maximum(1 - _ratio(self._planned, supply), 0)
        if (supply < whole).any() and slack.any():
            unused, claimed = slack * supply, 1 - slack
            for _ in range(_ROUNDS_OF_GIVING_UP):
                supply = self._run(claimed * claims, lost)[1]
                # The power keeps one who plans all its supply from jumping to a lower claim.
                claimed = np.minimum(claimed * _ratio(self._planned, supply) ** slack, 1)
            supply += unused
        return river.by_intake(np.clip(_ratio(supply, whole), 0, 1))

    def _uses(self) -> list[Counter[str]]:
        """For each sub-basin, where its users' water came from and went."""
        totals: list[Counter[str]] = [Counter() for _ in self.parts]
        wanted, served = self.demand[self.counted], self.flows.served[self.counted]
        delivered = np.einsum("tu,tu->u", wanted, served)
        lost = np.einsum("tu,tu,tu->u", wanted, served, self.lost[self.counted])
        network = self.network
        for user, got, missed, gross, share, asked in zip(
            network.management.users,
            delivered,
            lost,
            network.gross,
            network.policy["return_share"],
            wanted.sum(axis=0),
            strict=True,
        ):
            if user.kind in IN_STREAM:
                continue
            own, values, intake = (
                totals[user.subbasin],
                self.parts[user.subbasin].land.values,
                user.supply.subbasin,
            )
            taken, kept = got * (1 if intake == NONE else gross), 1 - values["loss_evaporation"]
            own.update({"transferred": taken, "pumped": taken * user.supply.is_well})
            if intake != NONE:
                totals[intake]["transferred"] -= taken
            tailwater, losses = missed * kept * values["loss_runoff"], missed + taken - got
            own.update({"evapotranspiration": losses * (1 - kept), "percolation": losses * kept - tailwater})
            if user.kind == "irrigation":
                own.update({"surface_runoff": tailwater, "return_flow": missed * kept, "soil": got - missed})
                own.update({"withdrawal": got, "shortfall": max(asked - got, 0.0)})
                continue
            leaving = got if user.kind == "transfer" else share * got
            own.update({"consumed": got - leaving, "transferred": -leaving})
            if share:
                totals[user.returns_to]["transferred"] += share * got
        return totals

    def outcomes(self) -> list[Outcome]:
        flows, counted, outcomes = self.flows, self.counted, []
        outflow, storage = (
            np.ascontiguousarray(flows.series[:, :, each].T) for each in (kernel.OUTFLOW, kernel.STORAGE)
        )
        leaving, below = outflow[:, counted].sum(axis=1), self.network.reaches["below"]
        arriving = add_up(below[below != NONE], leaving[below != NONE], len(below))
        for place, (part, totals) in enumerate(zip(self.parts, self._uses(), strict=True)):
            land, watering, stores = part.land, part.watering, flows.closing[place, : kernel.CARRIED].copy()
            totals.update(land.totals)
            totals.update({"evapotranspiration": flows.totals[place, kernel.EVAPORATED]})
            totals.update({"inflow": arriving[place], "outflow": leaving[place]})
            totals.update({"reservoir_storage": storage[place, counted].mean()})
            totals.update({"baseflow": flows.totals[place, kernel.BASEFLOW]})
            gain = land.gain
            if watering and part.delivered is not None:
                applied = np.einsum("it,it->", part.net[:, counted], part.delivered[:, counted])
                stores[kernel.SEEPAGE] += totals["soil"] - applied
                totals.update(watering.fluxes)
                totals.update({"return_flow": (part.drainage + watering.recharge)[counted].sum()})
                gain += watering.gain + part.on_its_way
            gain += (stores - flows.opening[place, : kernel.CARRIED]).sum()
            state = land.closing(watering, stores, part.waiting, flows.closing[place, kernel.CARRIED])
            land.balance(totals, gain, state)
            daily = (storage[place], part.demand, self._delivered(place))
            outcomes.append(Outcome(outflow[place], totals, np.ones(len(part.demand)), state, *daily, part))
        return outcomes
