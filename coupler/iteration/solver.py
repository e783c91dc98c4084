"""The iteration itself. Convergence is judged on the unrelaxed residual, so damping cannot fake it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from coupler.errors import SolveError
from coupler.iteration.accelerators import Accelerator, Floats
from coupler.iteration.diagnosis import LONGEST_CYCLE, diagnose

_MOST_RETREATS = 6
_PASSES_SPENT_ON_AIM = 2
_RUNAWAY = 1e30


@dataclass(frozen=True)
class FixedPoint:
    """The problem x = evaluate(x) within bounds.

    `gap(x, g)` is the measure of convergence. `further_gap(x, g)` is a part of that measure that costs
    a model run, so it is asked for only when the rest passes. `scale(x, g)` gives typical sizes.
    """

    evaluate: Callable[[Floats], Floats]
    gap: Callable[[Floats, Floats], float]
    scale: Callable[[Floats, Floats], Floats]
    lower: Floats
    upper: Floats
    further_gap: Callable[[Floats, Floats], float] = lambda point, image: 0.0


@dataclass
class Trace:
    """The gap at every pass and, if the iteration failed, why."""

    gaps: list[float] = field(default_factory=list)
    diagnosis: str | None = None


def _within_bounds(problem: FixedPoint, proposal: Floats, image: Floats) -> Floats:
    """Where the proposal is out of bounds, goes halfway from the image to the bound.

    A model may have no answer at the bound itself, as at a price of zero.
    """
    bounded = np.clip(proposal, problem.lower, problem.upper)
    inside = np.clip(image, problem.lower, problem.upper)
    return np.where(
        bounded == proposal, proposal, np.where(np.isfinite(bounded), (bounded + inside) / 2, inside)
    )


def _evaluate(problem: FixedPoint, point: Floats, last_good: Floats | None) -> tuple[Floats, Floats]:
    """Backs off toward the last good point while a model finds no solution."""
    for _ in range(_MOST_RETREATS):
        try:
            return point, problem.evaluate(point)
        except SolveError as error:
            if last_good is None or not error.may_retry:
                raise
            point = last_good + 0.25 * (point - last_good)
    return point, problem.evaluate(point)


def iterate(
    problem: FixedPoint,
    start: Floats,
    accelerator: Accelerator,
    trace: Trace,
    *,
    tolerance: float,
    max_passes: int,
    aim: float | None = None,
) -> None:
    """Fills `trace`. The last point evaluated is the answer, unless there is a diagnosis.

    Once within `tolerance`, a few more passes are spent on reaching the tighter `aim`.
    """
    point, last_good, scale = start, None, None
    points: deque[Floats] = deque(maxlen=2 * LONGEST_CYCLE)
    sizes: list[float] = []
    spare_passes = _PASSES_SPENT_ON_AIM
    for number in range(1, max_passes + 1):
        point, image = _evaluate(problem, point, last_good)
        gap = problem.gap(point, image)
        wanted = aim if aim is not None and spare_passes > 0 and number < max_passes else tolerance
        if gap <= wanted:
            gap += problem.further_gap(point, image)
        trace.gaps.append(gap)
        if gap <= wanted:
            return
        spare_passes -= gap <= tolerance
        if scale is None:
            scale = problem.scale(point, image)
        residual = (image - point) / scale
        points.append(point / scale)
        sizes.append(float(np.linalg.norm(residual)))
        if not sizes[-1] < _RUNAWAY:
            break
        last_good = point
        point = _within_bounds(problem, accelerator.propose(points[-1], residual) * scale, image)
    trace.diagnosis = diagnose(list(points), sizes)
