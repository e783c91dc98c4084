"""A sub-basin's deep aquifer, reservoir and intakes: who gets how much water each day. All in m3."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coupler_hydro.arrays import Floats, Records
from coupler_hydro.basin.assembly import Basin
from coupler_hydro.basin.schemas import SOURCES
from coupler_hydro.compiling import compiled

RIVER, RESERVOIR, AQUIFER = (SOURCES.index(name) for name in ("river", "reservoir", "aquifer"))
SECONDS_A_DAY = 86_400
M3_PER_MM_HA = 10.0
CATCH_UP_ROUNDS = 200
SETTLED = 1e-13  # relative change in the pace of withdrawals
# A soil holds about this many days of its crop's demand, so an older shortfall cannot be made good.
DAYS_MADE_GOOD = 14
SMALL_PLAN = 1e-3  # of the allotments
_SOURCES = len(SOURCES)
_AS_PLANNED = np.ones(_SOURCES)

WORKS = np.dtype(
    [
        (name, float)
        for name in (
            "capacity", "dead_storage", "local_share", "upstream_share", "release", "environmental_flow",
            "downstream_reserve", "surface_per_m3",
        )
    ]
)  # fmt: skip


def describe_works(basin: Basin) -> Records:
    reservoirs = basin.reservoirs
    works = np.zeros(len(reservoirs), WORKS)
    for name, factor in (("capacity", 1e6), ("dead_storage", 1e6), ("release", SECONDS_A_DAY)):
        works[name] = reservoirs[name] * factor
    works["local_share"], works["upstream_share"] = reservoirs["local_share"], reservoirs["upstream_share"]
    works["environmental_flow"] = basin.subbasins["environmental_flow"] * SECONDS_A_DAY
    works["downstream_reserve"] = basin.subbasins["downstream_reserve"] * 1e6
    works["surface_per_m3"] = reservoirs["surface_area"] / np.maximum(works["capacity"], 1)
    return works


class Operation(NamedTuple):
    """`served` is the share of each source's demand met each day, and `unmet` the share of its total missed.

    The totals leave out the warm-up.
    """

    served: Floats
    unmet: Floats
    outflow: Floats
    storage: Floats
    evaporation: float
    gain: float
    aquifer: float
    reservoir: float


@dataclass(frozen=True)
class Intakes:
    """The daily water that reaches a sub-basin's intakes, and the stores at the start if they are known.

    `calendar` is the share of the downstream reserve that is let pass each day.
    """

    works: Records
    runoff: Floats
    recharge: Floats
    upstream: Floats
    pet: Floats
    calendar: Floats
    aquifer_days: float
    warm_up: int
    stores: tuple[float, float] | None

    def operate(self, demand: Floats, pace: Floats = _AS_PLANNED, *, making_good: bool = False) -> Operation:
        """Meets `demand` over (source, day), times each source's `pace`, as far as the water goes.

        `making_good` adds a recent shortfall to a day's demand, up to as much again.
        """
        aquifer, reservoir = self.stores or (
            # An aquifer may need decades to settle, so it starts in balance with recharge and pumping.
            max(self.recharge.mean() - pace[AQUIFER] * demand[AQUIFER].mean(), 0.0) * self.aquifer_days,
            self.works["capacity"][0],
        )
        served, unmet = np.ones_like(demand), np.zeros(len(demand))
        outflow, storage = np.empty(len(self.runoff)), np.empty(len(self.runoff))
        series = (self.runoff, self.recharge, self.upstream, self.pet, self.calendar, demand, pace)
        rate = 1 / (1 + self.aquifer_days)
        days, found = (self.warm_up, DAYS_MADE_GOOD * making_good), (served, unmet, outflow, storage)
        return Operation(*found, *_operate(self.works, *series, rate, aquifer, reservoir, *days, *found))

    def reliability(
        self, allotted: Floats, requested: Floats, demand: Floats, seasons: Iterable[Floats]
    ) -> Floats:
        """The share of each source's allotments that it could supply if all were claimed in full.

        They are claimed on the days of `demand`, whose yearly amounts are `requested`, so that any plan
        within that share can be delivered. Where next to nothing is planned, the worst of the crops'
        `seasons` stands in: a better one would promise water to a plan that then gets none.
        """
        scale = np.maximum(requested, SMALL_PLAN * allotted)
        planned = demand * np.divide(allotted, scale, out=np.zeros_like(scale), where=scale > 0)[:, None]
        unplanned = np.maximum(allotted - requested / SMALL_PLAN, 0)[:, None]
        claims = [planned + unplanned * season for season in seasons] if unplanned.any() else [planned]
        return 1 - np.max([self.operate(claim).unmet for claim in claims], axis=0)

    def deliver(self, demand: Floats, most: Floats) -> tuple[Operation, Floats]:
        """Also gives the share of `demand` delivered each day, which is above 1 while catching up.

        Plans are totals, so what dry spells withhold is drawn when there is water, at no more than `most`
        times the planned rate.
        """
        pace, operation = _AS_PLANNED, self.operate(demand)
        for _ in range(CATCH_UP_ROUNDS):
            faster = 1 / np.maximum(1 - operation.unmet, 1 / most)
            if (np.abs(faster - pace) <= SETTLED * pace).all():
                break
            pace = faster
            operation = self.operate(demand, pace)
        return operation, operation.served * pace[:, None]


@compiled()
def _operate(
    records: Records,
    runoff: Floats,
    recharge: Floats,
    upstream: Floats,
    pet: Floats,
    calendar: Floats,
    demand: Floats,
    pace: Floats,
    aquifer_rate: float,
    aquifer: float,
    reservoir: float,
    warm_up: int,
    patience: int,
    served: Floats,
    unmet: Floats,
    outflow: Floats,
    storage: Floats,
) -> tuple[float, float, float, float]:
    works = records[0]
    evaporation = 0.0
    asked, taken = np.zeros(_SOURCES), np.zeros(_SOURCES)
    owed, total = np.zeros(_SOURCES), np.zeros(_SOURCES)
    opening = aquifer + reservoir
    for t in range(len(runoff)):
        for source in range(_SOURCES):
            due = pace[source] * demand[source, t]
            asked[source] = due + min(owed[source], due)
        aquifer += recharge[t]
        pumped = min(asked[AQUIFER], aquifer)
        aquifer -= pumped
        baseflow = aquifer_rate * aquifer
        aquifer -= baseflow

        local = runoff[t] + baseflow
        river = (1 - works.local_share) * local + (1 - works.upstream_share) * upstream[t]
        evaporated = reservoir * min(M3_PER_MM_HA * pet[t] * works.surface_per_m3, 1.0)
        reservoir += works.local_share * local + works.upstream_share * upstream[t] - evaporated
        protected = works.environmental_flow + works.downstream_reserve * calendar[t]
        wanted = max(works.release, protected - river)
        released = max(min(wanted, reservoir - works.dead_storage), reservoir - works.capacity, 0.0)
        reservoir -= released
        river += released

        # Those with a right to stored water take what the river's own users leave, then call on the dam.
        surplus = max(river - protected, 0.0)
        diverted = min(asked[RIVER], surplus)
        passing = min(asked[RESERVOIR], surplus - diverted)
        lacking = asked[RESERVOIR] - passing
        drawn = min(lacking, max(reservoir - works.dead_storage, 0.0))
        reservoir -= drawn
        outflow[t], storage[t] = river - diverted - passing, reservoir

        taken[RIVER], taken[AQUIFER] = diverted, pumped
        taken[RESERVOIR] = passing + drawn if drawn < lacking else asked[RESERVOIR]
        for source in range(_SOURCES):
            due = pace[source] * demand[source, t]
            if t >= warm_up:
                total[source] += demand[source, t]
            if taken[source] != due:
                served[source, t] = taken[source] / due
                if t >= warm_up:
                    unmet[source] += demand[source, t] * (1 - served[source, t])
            if patience and (owed[source] > 0 or taken[source] < due):
                recent = 0.0
                for earlier in range(max(t + 1 - patience, 0), t + 1):
                    recent += demand[source, earlier]
                owed[source] = max(min(owed[source] + due - taken[source], pace[source] * recent), 0.0)
        if t < warm_up:
            opening = aquifer + reservoir
        else:
            evaporation += evaporated
    for source in range(_SOURCES):
        if total[source] > 0:
            unmet[source] /= total[source]
    return evaporation, aquifer + reservoir - opening, aquifer, reservoir
