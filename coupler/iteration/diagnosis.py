"""Why an iteration did not converge, and what to try."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np

from coupler.iteration.accelerators import Floats

LONGEST_CYCLE = 8
_RECENT = 10

Failure = Literal["drift", "stall", "cycle", "divergence", "swing", "slowness"]
_DEFAULT_METHOD = "anderson"
_STEP = "A model's response may be a step, or there may be no equilibrium"
# What happened, and what is left to try once the default method is in use.
_WORDS: dict[Failure, tuple[str, str]] = {
    "drift": (
        "a pass changes little, but the change does not fall to zero nearby",
        "There may be no equilibrium: check that the models respond to what the links give them",
    ),
    "stall": (
        "it stalls, most likely at a model's own precision",
        "Solve that model more tightly, or raise coupling.tolerance",
    ),
    "cycle": ("it repeats a cycle of passes", _STEP),
    "divergence": (
        "it diverges",
        "Check the signs and units of the links, and that there is an equilibrium",
    ),
    "swing": ("it swings without settling, in an irregular cycle", _STEP),
    "slowness": ("it ran out of passes before it settled", "Raise coupling.max_iterations"),
}


def _repeats(points: Sequence[Floats]) -> bool:
    for length in range(2, min(LONGEST_CYCLE, len(points) // 2) + 1):
        last, before = np.array(points[-length:]), np.array(points[-2 * length : -length])
        swing = np.abs(last - last.mean(axis=0)).max()
        if swing > 0 and np.abs(last - before).max() < 1e-3 * swing:
            return True
    return False


def diagnose(points: Sequence[Floats], sizes: Sequence[float], *, looked_settled: bool) -> Failure:
    """`points` are the last iterates; `sizes`, the norms of all residuals."""
    recent, earlier = sizes[-_RECENT:], sizes[:-_RECENT]
    falling = bool((np.diff(recent) < -1e-9 * recent[0]).all())
    stuck = bool(earlier) and not falling and min(recent) > 0.5 * min(earlier)
    if looked_settled:
        return "slowness" if falling and recent[-1] < 0.99 * recent[0] and _is_steady(points) else "drift"
    if stuck and min(sizes) < 1e-4 * max(sizes[0], 1.0) and _is_steady(points):
        return "stall"
    if _repeats(points):
        return "cycle"
    if not np.isfinite(sizes[-1]) or min(sizes[-2:]) > 2 * sizes[0]:
        return "divergence"
    if stuck:
        is_one_way = (np.abs(np.sign(np.diff(points, axis=0)).sum(axis=0)) == len(points) - 1).all()
        return "divergence" if is_one_way else "swing"
    return "slowness"


def _is_steady(points: Sequence[Floats]) -> bool:
    return bool(np.abs(points[-1]).max() <= 2 * np.abs(points[0]).max())


def explain(failure: Failure, method: str) -> str:
    what, remedy = _WORDS[failure]
    if method != _DEFAULT_METHOD and failure != "stall":
        remedy = f"Try coupling.method: {_DEFAULT_METHOD}. If that fails too: {remedy[0].lower()}{remedy[1:]}"
    return f"{what}. {remedy}"
