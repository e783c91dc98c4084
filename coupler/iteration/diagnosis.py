"""Why an iteration did not converge, and what to try."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from coupler.iteration.accelerators import Floats

LONGEST_CYCLE = 8
_RECENT = 10


def _cycle_length(points: Sequence[Floats]) -> int | None:
    for length in range(2, min(LONGEST_CYCLE, len(points) // 2) + 1):
        last, before = np.array(points[-length:]), np.array(points[-2 * length : -length])
        swing = np.abs(last - last.mean(axis=0)).max()
        if swing > 0 and np.abs(last - before).max() < 1e-3 * swing:
            return length
    return None


def diagnose(points: Sequence[Floats], sizes: Sequence[float]) -> str:
    """`points` are the last iterates; `sizes`, the norms of all residuals."""
    recent, earlier = sizes[-_RECENT:], sizes[:-_RECENT]
    falling = bool((np.diff(recent) < -1e-9 * recent[0]).all())
    stuck = bool(earlier) and not falling and min(recent) > 0.5 * min(earlier)
    if stuck and min(sizes) < 1e-4 * max(sizes[0], 1.0):
        return (
            "it stalls, most likely at a model's own precision. Solve that model more tightly, or raise "
            "coupling.tolerance"
        )
    if length := _cycle_length(points):
        return (
            f"it repeats a cycle of {length} passes. Use coupling.method: anderson; if it still cycles, a "
            "model's response is a step"
        )
    if not np.isfinite(sizes[-1]) or min(sizes[-2:]) > 2 * sizes[0]:
        return "it diverges. Use coupling.method: anderson, and check the signs and units of the links"
    if stuck:
        return (
            "it swings without settling, in an irregular cycle. Use coupling.method: anderson; if it still "
            "swings, a model's response is a step"
        )
    return "it ran out of passes before it settled. Raise coupling.max_iterations"
