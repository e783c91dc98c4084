"""The managed river's day: who gets how much, and from which dam. All in m3.

Each day is a flow in a network. A sweep from the top routes the river and brings water to the intakes,
whatever their rank. Claims are then settled in order of priority: one that lacks water draws it along
augmenting paths from wherever it is not yet claimed. The dams' own claims come last. That is the
lexicographic optimum of the day's linear programme, so the sweep only saves time.

An arc `a` is two edges. `room[2a]` is how much more it can carry, and `room[2a + 1]` how much less.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from coupler_hydro.arrays import Floats, Indices, Records
from coupler_hydro.compiling import compiled, compiled_part


def _record(whole: str, real: str = "") -> np.dtype[Any]:
    return np.dtype(
        [*((name, np.int64) for name in whole.split()), *((name, float) for name in real.split())]
    )


# Its edges are `first` to `stop`. A `dry` node has no path from any unclaimed water.
NODE = _record("first stop seen via dry queue", "spare wanted")
EDGE = _record("source number")
# Water taken at a `node`, or kept flowing on the `arc` from it to `head`. `gross` adds a canal's losses.
CLAIM = _record("node arc head reach patience open on_cut", "gross asked got owed")
# Arcs `first` to `stop` bring water from dams. `river` and `gate` are arcs or -1; the gate leads to `node`.
TAP = _record("node river first stop gate claim", "capacity")
# A share of a claim's water that reaches a store. `of_losses` is multiplied by the day's share lost.
RETURN = _record("claim reach store", "share of_losses")
REACH = _record(
    "below dam dam_node outlet reserve well first_tap first_flow stop_flow channel exit next on_stream "
    "seeps_down",
    "dead local_share surface turbines carry_over overdraft aquifer_rate seepage_rate channel_rate "
    "arriving withheld unclaimed gained keep entering",
)

# The columns of the stores. The last is no water of its own, but the part of the dam's that is carried over.
AQUIFER, RESERVOIR, CHANNEL, SEEPAGE, RETURNING, IMPORTED, CARRIED = range(7)
RUNOFF, RECHARGE, DRAINAGE, PET = range(4)
OUTFLOW, STORAGE, GROUNDWATER = range(3)
EVAPORATED, TURBINED, BASEFLOW = range(3)
RESERVE, CEILING, TARGET, RELEASE = range(4)

_TRACE = 1e-7  # m3
_SAME_SHARE = 1e-13
# Nothing below allocates, and counting references to arrays would take most of the time.
_part = compiled_part(_nrt=False)


@_part
def _search(nodes: Records, edges: Records, room: Floats, start: int, goal: int, skip_dry: bool) -> int:
    """The nearest node with unclaimed water, or `goal`, that can send some to `start`; or else -1.

    The nodes visited get the last node's `seen`, which counts the searches.
    """
    if nodes[start].spare > _TRACE:
        return start
    last = nodes[len(nodes) - 1]
    last.seen += 1
    nodes[start].seen, nodes[0].queue = last.seen, start
    done, found = 0, 1
    while done < found:
        node = nodes[nodes[done].queue]
        done += 1
        for place in range(node.first, node.stop):
            edge = edges[place]
            if room[edge.number] > _TRACE:
                other = nodes[edge.source]
                if other.seen != last.seen and not (skip_dry and other.dry):
                    other.seen, other.via = last.seen, place
                    if other.spare > _TRACE or edge.source == goal:
                        return int(edge.source)
                    nodes[found].queue = edge.source
                    found += 1
    if skip_dry:
        for place in range(found):
            nodes[nodes[place].queue].dry = 1
    return -1


@compiled_part(_nrt=False, inline="always")
def _take(nodes: Records, room: Floats, claim: Any, amount: float) -> bool:
    """Sets what a claim has to `amount`, if the water is at hand. What it gives up stays there."""
    if claim.arc < 0:
        more = min(amount - claim.got, max(nodes[claim.node].spare, 0.0))
        nodes[claim.node].spare -= more
    else:
        more = min(amount - claim.got, room[2 * claim.arc + 1])
        room[2 * claim.arc + 1] -= more
    claim.got += more
    return bool(amount - claim.got <= _TRACE)


@_part
def _draw(
    nodes: Records, edges: Records, room: Floats, sink: Indices, claim: Any, amount: float, skip_dry: bool
) -> bool:
    """Brings a claim up to `amount` from wherever it can. `sink` gives the node that each edge fills."""
    while amount - claim.got > _TRACE:
        source = _search(nodes, edges, room, claim.node, claim.head, skip_dry)
        if source < 0:
            return False
        moved = amount - claim.got
        if source != claim.head:
            moved = min(moved, nodes[source].spare)
        node = source
        while node != claim.node:
            moved = min(moved, room[edges[nodes[node].via].number])
            node = sink[nodes[node].via]
        node = source
        while node != claim.node:
            number = edges[nodes[node].via].number
            room[number] -= moved
            room[number ^ 1] += moved
            node = sink[nodes[node].via]
        nodes[source].spare -= moved
        claim.got += moved
        if claim.arc >= 0:
            nodes[claim.head].spare += moved
    return True


@_part
def _cut(nodes: Records, claims: Records, members: Indices) -> tuple[float, int]:
    """The open claims that hold the water that the last search could reach: their mean share and number."""
    seen, got, asked, count = nodes[len(nodes) - 1].seen, 0.0, 0.0, 0
    for member in members:
        claim = claims[member]
        claim.on_cut = 0
        if (
            claim.open
            and nodes[claim.node].seen == seen
            and (claim.arc < 0 or nodes[claim.head].seen != seen)
        ):
            claim.on_cut = 1
            got, asked, count = got + claim.got, asked + claim.asked, count + 1
    return got / asked, count


@_part
def _share_alike(
    nodes: Records, edges: Records, room: Floats, sink: Indices, claims: Records, members: Indices
) -> None:
    """Raises the worst-served claims as far as they can go together, closes them, and repeats."""
    while True:
        lowest, least = -1, 1.0
        for member in members:
            claim = claims[member]
            if claim.open and claim.asked - claim.got > _TRACE and claim.got < least * claim.asked:
                lowest, least = member, claim.got / claim.asked
        if lowest < 0:
            return
        claim = claims[lowest]
        before = claim.got
        if _take(nodes, room, claim, claim.asked) or _draw(
            nodes, edges, room, sink, claim, claim.asked, False
        ):
            continue
        if claim.got - before > _TRACE:
            continue
        share, count = _cut(nodes, claims, members)
        is_level = count == 1 or share <= least + _SAME_SHARE
        has_given = not is_level
        # Newton's method on the common share: each claim that fails shows a tighter cut.
        while not is_level:
            is_level = True
            for member in members:
                if claims[member].open:
                    _take(nodes, room, claims[member], share * claims[member].asked)
            for member in members:
                claim = claims[member]
                amount = share * claim.asked
                if claim.open and not (
                    _take(nodes, room, claim, amount) or _draw(nodes, edges, room, sink, claim, amount, False)
                ):
                    lower = _cut(nodes, claims, members)[0]
                    # One that fails by rounding alone must not keep the rest from their turn.
                    if lower < share - _SAME_SHARE:
                        is_level, share = False, lower
                        break
        for member in members:
            claim = claims[member]
            if claim.on_cut:
                claim.open = 0
            elif claim.open and has_given:
                _take(nodes, room, claim, claim.asked)
        for member in members:
            claim = claims[member]
            if claim.open and has_given and not _take(nodes, room, claim, claim.asked):
                _draw(nodes, edges, room, sink, claim, claim.asked, False)


@_part
def _settle(
    nodes: Records,
    edges: Records,
    room: Floats,
    sink: Indices,
    claims: Records,
    order: Indices,
    ranks: Indices,
) -> None:
    for rank in range(len(ranks) - 1):
        first, stop, short, rivals = ranks[rank], ranks[rank + 1], 0, 0
        for place in range(first, stop):
            claim = claims[order[place]]
            claim.open = claim.asked > _TRACE
            rivals += claim.open
            short += not _take(nodes, room, claim, claim.asked)
        if not short:
            continue
        has_flows, short = False, 0
        for place in range(first, stop):
            claim = claims[order[place]]
            has_flows |= claim.arc >= 0
            short += not (
                _take(nodes, room, claim, claim.asked)
                or _draw(nodes, edges, room, sink, claim, claim.asked, not has_flows)
            )
        if short and rivals > 1:
            _share_alike(nodes, edges, room, sink, claims, order[first:stop])
        if has_flows:
            # Water kept flowing is free again further down.
            for node in range(len(nodes)):
                nodes[node].dry = 0


@compiled_part(_nrt=False, inline="always")
def _set(room: Floats, arc: int, flow: float, most: float) -> None:
    room[2 * arc], room[2 * arc + 1] = most - flow, flow


@compiled_part(_nrt=False, inline="always")
def _call(nodes: Records, room: Floats, tails: Indices, tap: Any, lacking: float) -> float:
    called = 0.0
    for arc in range(tap.first, tap.stop):
        dam = nodes[tails[arc]]
        released = max(min(lacking - called, dam.spare), 0.0)
        dam.spare -= released
        called += released
        _set(room, arc, released, np.inf)
    return called


@compiled(_nrt=False)
def allocate(
    nodes: Records,
    edges: Records,
    room: Floats,
    sink: Indices,
    tails: Indices,
    claims: Records,
    order: Indices,
    ranks: Indices,
    taps: Records,
    returns: Records,
    reaches: Records,
    rules: Floats,
    announcement_day: int,
    day: Indices,
    inflows: Floats,
    demand: Floats,
    lost: Floats,
    stores: Floats,
    served: Floats,
    series: Floats,
    totals: Floats,
) -> None:
    """Advances `stores` over (reach, store) through the days, and adds to `totals` over (reach, total).

    `inflows` is over (day, reach, inflow), `demand` and `lost` over (day, user), and `rules` over (day of
    the year, dam, rule). It fills `served` over (day, user) and `series` over (day, reach, series).
    Users are the first claims. Taps after those of the reaches bring water from outside the basin.
    """
    users, dams = demand.shape[1], rules.shape[1]
    for t in range(len(day)):
        for n in range(len(nodes)):
            node = nodes[n]
            node.spare, node.wanted, node.dry = 0.0, 0.0, 0
        for user in range(users):
            claim = claims[user]
            claim.asked = claim.gross * (demand[t, user] + min(claim.owed, demand[t, user]))
            claim.got = 0.0
            if claim.arc < 0:
                nodes[claim.node].wanted += claim.asked
        for number in range(reaches[len(reaches) - 1].stop_flow, len(taps)):
            nodes[taps[number].node].spare = min(nodes[taps[number].node].wanted, taps[number].capacity)

        for n in range(len(reaches)):
            reach = reaches[n]
            seeping = reach.seepage_rate * stores[n, SEEPAGE]
            stores[n, SEEPAGE] -= seeping
            aquifer = stores[n, AQUIFER] + inflows[t, n, RECHARGE] + reach.seeps_down * seeping
            if reach.well >= 0:
                well = nodes[reach.well]
                well.spare = min(well.wanted, max(aquifer + reach.overdraft, 0.0))
                aquifer -= well.spare
            baseflow = reach.aquifer_rate * max(aquifer, 0.0)
            series[t, n, GROUNDWATER] = stores[n, AQUIFER] = aquifer - baseflow
            totals[n, BASEFLOW] += baseflow
            local, imported = inflows[t, n, RUNOFF] + baseflow, stores[n, IMPORTED]
            river, withheld = reach.arriving + local + imported, reach.withheld
            reach.gained, stores[n, IMPORTED] = local + imported, 0.0
            reach.arriving = reach.withheld = 0.0

            if reach.dam >= 0:
                held, dead, today = stores[n, RESERVOIR], reach.dead, day[t] - 1
                if day[t] == announcement_day:
                    stores[n, CARRIED] = reach.carry_over * max(held - dead, 0.0)
                evaporated = held * min(inflows[t, n, PET] * reach.surface, 1.0)
                totals[n, EVAPORATED] += evaporated
                reach.gained -= evaporated
                reach.entering = reach.local_share * local + imported - evaporated
                bypass = (1 - reach.local_share) * local + (1 - reach.on_stream) * (river - local - imported)
                water = held - evaporated + river - bypass - dead
                ceiling = rules[today, reach.dam, CEILING] - dead
                target = rules[today, reach.dam, TARGET] - dead
                reach.keep = max(min(ceiling, max(target, water - reach.turbines)), 0.0)
                least = min(rules[today, reach.dam, RELEASE], max(water, 0.0))
                out = max(least, water - reach.keep)
                # Water that juniors upstream give up may pass a full dam.
                most = max(out, water + reach.on_stream * withheld - ceiling)
                withheld = (1 - reach.on_stream) * withheld + most - out
                room[2 * reach.outlet], room[2 * reach.outlet + 1] = most - out, out - least
                nodes[reach.dam_node].spare, river = water - out, bypass + out
                reserve, rest = claims[reach.reserve], claims[reach.reserve + dams]
                wanted = max(rules[today, reach.dam, RESERVE] - dead, stores[n, CARRIED])
                reserve.asked = max(min(wanted, held - dead, reach.keep), 0.0)
                reserve.got, rest.got, rest.asked = 0.0, 0.0, reach.keep - reserve.asked

            for number in range(reach.first_tap, reach.first_flow):
                tap = taps[number]
                wanted = min(nodes[tap.node].wanted, tap.capacity)
                taken = min(wanted, river)
                river, withheld = river - taken, withheld + taken
                _set(room, tap.river, taken, np.inf)
                taken += _call(nodes, room, tails, tap, wanted - taken)
                nodes[tap.node].spare = taken
                if tap.gate >= 0:
                    _set(room, tap.gate, taken, tap.capacity)

            _set(room, reach.channel, river, np.inf)
            # Irrigation may lessen a day's drainage, which the channel then owes.
            returned = stores[n, RETURNING] + inflows[t, n, DRAINAGE] + (1 - reach.seeps_down) * seeping
            held = stores[n, CHANNEL] + river + returned
            leaving = max(reach.channel_rate * held, 0.0)
            reach.gained += leaving - river
            stores[n, CHANNEL], stores[n, RETURNING] = held - leaving, 0.0

            for number in range(reach.first_flow, reach.stop_flow):
                tap = taps[number]
                if tap.gate >= 0:
                    lacking = max(claims[tap.claim].asked - leaving, 0.0)
                    called = _call(nodes, room, tails, tap, lacking)
                    _set(room, tap.gate, called, lacking)
                    leaving += called
                _set(room, claims[tap.claim].arc, leaving, np.inf)
            _set(room, reach.exit, leaving, np.inf)
            if reach.below >= 0:
                reaches[reach.below].arriving += leaving
                reaches[reach.below].withheld += withheld
            else:
                nodes[reach.next].spare = leaving

        _settle(nodes, edges, room, sink, claims, order, ranks)

        for user in range(users):
            claim, wanted = claims[user], demand[t, user]
            if claim.asked - claim.got <= _TRACE:
                claim.got = claim.asked
            is_met = claim.got == claim.gross * wanted
            served[t, user] = 1.0 if is_met else claim.got / (claim.gross * wanted)
            if claim.arc >= 0:
                reaches[claim.reach].unclaimed += nodes[claim.head].spare
            elif claim.reach >= 0:
                reaches[claim.reach].gained -= claim.got
            if claim.patience and (claim.owed > 0 or not is_met):
                recent = 0.0
                for earlier in range(max(t + 1 - claim.patience, 0), t + 1):
                    recent += demand[earlier, user]
                claim.owed = max(min(claim.owed + wanted - claim.got / claim.gross, recent), 0.0)
        for number in range(len(returns)):
            route = returns[number]
            share = route.share + route.of_losses * lost[t, route.claim]
            stores[route.reach, route.store] += share * claims[route.claim].got

        # The flows follow from what was taken and stored, so no rounding above can lose water.
        for n in range(len(reaches)):
            reach = reaches[n]
            leaving, unclaimed = reach.arriving + reach.gained, reach.unclaimed
            if reach.dam >= 0:
                water = claims[reach.reserve].got + claims[reach.reserve + dams].got
                water += nodes[reach.dam_node].spare
                caught = min(reach.on_stream * reach.withheld, reach.keep - water)
                unclaimed -= caught
                rise = reach.dead + water + caught - stores[n, RESERVOIR]
                stores[n, RESERVOIR] += rise
                leaving -= rise
                through = reach.entering + reach.on_stream * reach.arriving - rise
                totals[n, TURBINED] += min(max(through, 0.0), reach.turbines)
            unclaimed += reach.withheld
            if leaving < 0:
                stores[n, CHANNEL] += leaving
                leaving = 0.0
            series[t, n, OUTFLOW], series[t, n, STORAGE] = leaving, stores[n, RESERVOIR]
            for number in range(reach.first_flow, reach.stop_flow):
                # All that passes the outlet counts, water on its way to a user below included.
                user = taps[number].claim
                served[t, user] = 1.0 if leaving + _TRACE >= demand[t, user] else leaving / demand[t, user]
            reach.arriving = reach.withheld = reach.unclaimed = 0.0
            if reach.below >= 0:
                reaches[reach.below].arriving += leaving
                reaches[reach.below].withheld += unclaimed
