"""Evidence that a fixed point lies near a point whose residual is small.

A residual also looks small where a value is large and drifts, or where the models hardly respond. So the
residual's slope is measured close by, from recent passes or by probes, and Newton's step must be short.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from coupler.iteration.accelerators import Floats

# Lengths are in allowances. A shorter secant would measure rounding, and a longer one curvature.
_SHORTEST, _PROBE, _LONGEST = 0.1, 3.0, 100.0
_ROUNDING = 16 * np.finfo(float).eps
_MOST_PROBES = 12
_GROWN = 1e3
# With more values than probes, this share of the largest residual may stay unexplained.
_UNEXPLAINED = 1e-3

# Gives the point that was really evaluated, and its image.
Probe = Callable[[Floats], tuple[Floats, Floats]]


class _Slopes:
    """Orthonormal directions, and how the residual changes along each."""

    def __init__(self, size: int) -> None:
        self.directions = self.changes = np.empty((size, 0))

    def across(self, step: Floats) -> Floats:
        return step - self.directions @ (self.directions.T @ step)

    def add(self, step: Floats, change: Floats) -> bool:
        new = self.across(step)
        length = float(np.linalg.norm(new))
        if not length >= max(_SHORTEST, 0.1 * float(np.linalg.norm(step))):
            return False
        change = change - self.changes @ (self.directions.T @ step)
        self.directions = np.column_stack([self.directions, new / length])
        self.changes = np.column_stack([self.changes, change / length])
        return True

    def newton(self, residual: Floats) -> tuple[Floats, Floats]:
        """The step that cancels most of the residual, and what is left of it."""
        if not self.changes.size:
            return np.zeros_like(residual), residual
        weights = np.linalg.lstsq(self.changes, -residual, rcond=1e-14)[0]
        return self.directions @ weights, residual + self.changes @ weights


class Proof:
    """For one solve. `drifting` marks the values that have grown much, or looked settled in vain."""

    def __init__(self, size: int) -> None:
        self.seen: deque[tuple[Floats, Floats]] = deque(maxlen=10 * _MOST_PROBES)
        self.drifting = np.zeros(size, dtype=bool)
        self.least = np.full(size, np.inf)
        self.probes = 0

    def remember(self, point: Floats, image: Floats) -> None:
        self.seen.append((point, image - point))
        self.least = np.minimum(self.least, np.where(point == 0, np.inf, np.abs(point)))

    def holds(self, point: Floats, image: Floats, allowance: Floats, probe: Probe) -> bool:
        held = np.isfinite(allowance)
        self.drifting |= np.abs(point) > _GROWN * self.least
        unit, own = allowance[held], image - point
        rounding = _ROUNDING * np.maximum(np.abs(point), np.abs(image))[held] / unit
        # A drift ends when rounding swallows it, so there even a residual of zero must respond.
        residual = own[held] / unit + 4 * rounding * self.drifting[held]
        noise = np.maximum(rounding, _ROUNDING * np.abs(residual).max(initial=0.0) * 100)
        if len(unit) > _MOST_PROBES:
            own_share = np.where(np.abs(residual) > noise, 0.25 * np.abs(residual), np.inf)
            noise = np.maximum(noise, np.minimum(_UNEXPLAINED * np.abs(residual).max(), own_share))
        if (np.abs(residual) <= noise).all():
            return True
        slopes = _Slopes(len(unit))

        def learn(other: Floats, its_residual: Floats) -> bool:
            step = (other - point)[held] / unit
            return np.abs(step).max() <= _LONGEST and slopes.add(step, (its_residual - own)[held] / unit)

        for other, its_residual in reversed(self.seen):
            learn(other, its_residual)
        step, left = slopes.newton(residual)
        for _ in range(_MOST_PROBES):
            direction = slopes.across(left)
            if (np.abs(left) <= noise).all() or np.abs(direction).max() <= 1e-12 * np.abs(left).max():
                break
            offset = np.zeros_like(point)
            offset[held] = _PROBE * unit * direction / np.abs(direction).max()
            self.probes += 1
            self.remember(*probe(offset))
            if not learn(*self.seen[-1]):
                break
            step, left = slopes.newton(residual)
        far = (np.abs(step) > 1) | (np.abs(left) > noise)
        self.drifting[held] |= (np.abs(step) > _LONGEST) | (np.abs(left) > 0.5 * np.abs(residual) + noise)
        return not far.any()
