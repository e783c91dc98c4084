"""The small shortfalls of the benchmark, which the farms' budgets already include.

A budget gives what farms usually withdraw and harvest, dry spells and all. So where the benchmark's plan is
reliable, its farms ask for a little more, to get their budgeted water, and their yields are counted from
what that gives. An agent whose supply fails at the benchmark gets no such allowance: its losses show.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coupler_hydro.arrays import Floats
from coupler_hydro.crops.seasons import Harvest

RELIABLE_SHARE = 0.95
_MOST_ROUNDS = 20
_SETTLED = 1e-11
# Less than this many m3 is a solver's way of writing no plan.
_LEAST_PLAN = 1.0


# The harvest with a factor, by agent and crop, on the water that the farms ask for.
Run = Callable[[Floats], Harvest]


class Allowance(NamedTuple):
    """Over (agent, crop): the most by which requests are raised, and the mean yield that then counts as 1."""

    asking: Floats
    harvest: Floats


def share(part: Floats, whole: Floats, least: float = 0.0) -> Floats:
    return np.divide(part, whole, out=np.ones(np.broadcast(part, whole).shape), where=whole > least)


def plan_met(wanted: Floats, delivered: Floats) -> Floats:
    return np.clip(share(delivered, wanted, _LEAST_PLAN), 0, 1)


def plan_met_in(harvest: Harvest) -> Floats:
    """Over (year, agent). A wet year in which less is asked for than was planned is no failure."""
    wanted = np.minimum(harvest.asked.sum(axis=2), harvest.planned.sum(axis=1))
    return plan_met(wanted, harvest.delivered.sum(axis=2))


def make_up(run: Run, first: Harvest, most: Floats, settled: float) -> tuple[Floats, Harvest]:
    """The least factor up to `most` that brings what `first` asked for, and the harvest with it.

    It is approached from below, so that no farm gets more than it planned.
    """
    asking, harvest = np.ones_like(most), first
    for _ in range(_MOST_ROUNDS):
        got = share(harvest.delivered.mean(axis=0), first.asked.mean(axis=0))
        wanted = np.clip(asking / np.maximum(got, 1e-9), 1, most)
        if np.abs(wanted - asking).max(initial=0) <= settled:
            break
        asking, harvest = wanted, run(wanted)
    return asking, harvest


def allowance_of(run: Run, shape: tuple[int, ...]) -> Allowance:
    """From runs of the benchmark."""
    first = run(np.ones(shape))
    is_reliable = np.broadcast_to(plan_met_in(first).min(axis=0)[:, None] >= RELIABLE_SHARE, shape)
    # A small crop may go short although its farm does not.
    asking, harvest = make_up(run, first, np.where(is_reliable, 1 / RELIABLE_SHARE**2, 1.0), _SETTLED)
    kept = share(harvest.yields.mean(axis=0), harvest.unstressed.mean(axis=0))
    return Allowance(asking, np.where(is_reliable, np.maximum(kept, RELIABLE_SHARE**2), 1.0))
