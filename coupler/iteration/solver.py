"""The iteration itself. Convergence is judged on the unrelaxed residual, so damping cannot fake it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from coupler.errors import SolveError
from coupler.iteration.accelerators import Accelerator, Floats
from coupler.iteration.diagnosis import LONGEST_CYCLE, Failure, diagnose
from coupler.iteration.proof import Proof

_MOST_RETREATS = 6
_PASSES_SPENT_ON_AIM = 2
_RUNAWAY = 1e30
# A value and its change below these shares of its largest size so far seem to tend to zero.
_VANISHED_VALUE, _VANISHED_CHANGE = 1e-9, 1e-13


@dataclass(frozen=True)
class FixedPoint:
    """The problem x = evaluate(x) within bounds.

    `gap(x, g)` is the measure of convergence. `further_gap(x, g)` is a part of that measure that costs
    a model run, so it is asked for only when the rest passes. `scale(x, g)` gives typical sizes,
    and `allowance(x, g)` how far from the fixed point each value may be; infinite if the gap is enough.
    """

    evaluate: Callable[[Floats], Floats]
    gap: Callable[[Floats, Floats], float]
    scale: Callable[[Floats, Floats], Floats]
    lower: Floats
    upper: Floats
    further_gap: Callable[[Floats, Floats], float] = lambda point, image: 0.0
    allowance: Callable[[Floats, Floats], Floats] = lambda point, image: np.full(point.shape, np.inf)


@dataclass
class Trace:
    """The gap at every pass and, if the iteration failed, why."""

    gaps: list[float] = field(default_factory=list)
    failure: Failure | None = None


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


def _is_proven(problem: FixedPoint, proof: Proof, point: Floats, image: Floats) -> bool:
    """Leaves the models at `point` if it is."""

    def probe(offset: Floats) -> tuple[Floats, Floats]:
        ahead = point + offset
        is_inside = (problem.lower <= ahead) & (ahead <= problem.upper)
        ahead = np.clip(np.where(is_inside, ahead, point - offset), problem.lower, problem.upper)
        return _evaluate(problem, ahead, point)

    probes = proof.probes
    if not proof.holds(point, image, problem.allowance(point, image), probe):
        return False
    if proof.probes > probes:
        problem.evaluate(point)
    return True


class _Zero:
    """A value that tends to zero never settles against its own size, so zero itself is tried, once."""

    def __init__(self, problem: FixedPoint) -> None:
        self.problem, self.peak, self.tries = problem, np.zeros(problem.lower.shape), 0

    def detour(self, point: Floats, image: Floats) -> Floats | None:
        self.peak = np.maximum(self.peak, np.abs(point))
        if self.tries:
            self.tries += 1
            # Rounding may leave the fixed point just beside zero.
            is_beside = np.abs(image - point) <= _VANISHED_CHANGE * self.peak
            return image if self.tries == 2 and is_beside.all() else None
        vanished = (np.abs(point) < _VANISHED_VALUE * self.peak) & (point != 0)
        vanished &= np.abs(image - point) <= _VANISHED_CHANGE * self.peak
        if (
            not vanished.any()
            or not (vanished := vanished & np.isfinite(self.problem.allowance(point, image))).any()
        ):
            return None
        self.tries = 1
        return np.clip(np.where(vanished, 0.0, point), self.problem.lower, self.problem.upper)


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
    """Fills `trace`. The last point evaluated is the answer, unless there is a failure.

    Once within `tolerance`, a few more passes are spent on reaching the tighter `aim`.
    """
    point, last_good, scale = start, None, None
    points: deque[Floats] = deque(maxlen=2 * LONGEST_CYCLE)
    sizes: list[float] = []
    spare_passes, proof, zero = _PASSES_SPENT_ON_AIM, Proof(start.size), _Zero(problem)
    for number in range(1, max_passes + 1):
        point, image = _evaluate(problem, point, last_good)
        gap = problem.gap(point, image)
        wanted = aim if aim is not None and spare_passes > 0 and number < max_passes else tolerance
        if gap <= wanted:
            gap += problem.further_gap(point, image)
        trace.gaps.append(gap)
        if gap <= wanted and _is_proven(problem, proof, point, image):
            return
        proof.remember(point, image)
        spare_passes -= gap <= tolerance
        if scale is None:
            scale = problem.scale(point, image)
        points.append(point / scale)
        sizes.append(float(np.abs((image - point) / scale).max()))
        if not np.abs(points[-1]).max() < _RUNAWAY:
            break
        last_good = point
        with np.errstate(over="ignore", invalid="ignore"):
            proposal = accelerator.propose(points[-1], image / scale) * scale
        if not np.isfinite(proposal).all():
            break
        detour = zero.detour(point, image)
        point = _within_bounds(problem, proposal, image) if detour is None else detour
    trace.failure = diagnose(list(points), sizes, looked_settled=min(trace.gaps) <= tolerance)
