"""The default method for links of unknown size, whose first guess may be out by many powers of ten.

Anderson's secants suit a response that is nearly straight. Prices under constant elasticities are so only
in logarithms, so each step chooses its coordinates anew. A single value is also kept inside a bracket.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from coupler.iteration.accelerators import Floats
from coupler.iteration.measures import largest

# A value and its image that differ by more than this factor are far from each other.
_FAR = 3.0
# A longer leap could carry a drift beyond the point where rounding hides it.
_MOST_GROWTH = 1e4
_FIRST_LOG_STEP, _LOG_GROWTH = 2.0, float(np.log(_MOST_GROWTH))
_DEPTH = 30


class _Bracket:
    """The narrowest known interval over which a single residual changes sign."""

    def __init__(self) -> None:
        self.seen: list[tuple[float, float]] = []
        self.widths: list[float] = []

    def _ends(self) -> tuple[float, float] | None:
        ordered = sorted(self.seen)
        pairs = [(a, b) for (a, up), (b, down) in pairwise(ordered) if up * down < 0]
        last = self.seen[-1][0]
        return min(pairs, key=lambda pair: min(abs(end - last) for end in pair), default=None)

    def confine(self, point: float, residual: float, proposal: float) -> float:
        self.seen.append((point, float(np.sign(residual))))
        if (ends := self._ends()) is None:
            return proposal
        low, high = ends
        near, far = sorted((abs(low), abs(high)))
        is_wide = low * high >= 0 and far > _FAR * near
        self.widths.append(
            np.log(far / (near or far / _MOST_GROWTH)) if is_wide else (high - low) / (far or 1.0)
        )
        # Secants may close in from one side, which is progress although the bracket stays wide.
        steps = np.abs(np.diff([each for each, _ in self.seen[-3:]] + [proposal]))
        is_closing = steps[-1] < 0.3 * steps[:-1].min() and steps[-1] < 0.1 * abs(point)
        is_slow = len(self.widths) > 2 and self.widths[-1] > 0.5 * self.widths[-3]
        if low < proposal < high and (is_closing or not is_slow):
            return proposal
        if low * high < 0 and far > _FAR * near:
            return 0.0
        if is_wide:
            return float(np.sign(low + high) * (np.sqrt(near) * np.sqrt(far) if near else far / _MOST_GROWTH))
        return (low + high) / 2


class _Groping:
    """Moves each value the way that its residual points, by a factor that shrinks when it overshoots.

    It uses signs alone, so flat or explosive responses do not mislead it.
    """

    MOST_PASSES = 45

    def __init__(self, size: int) -> None:
        self.strides, self.signs, self.passes = np.ones(size), np.zeros(size), 0

    def propose(self, point: Floats, image: Floats) -> Floats:
        self.passes += 1
        signs = np.sign(image - point)
        turns = signs * self.signs
        self.strides = np.minimum(
            self.strides * np.select([turns > 0, turns < 0], [1.6, 0.4], 1.0), _LOG_GROWTH
        )
        self.signs = np.where(turns < 0, 0.0, signs)
        return np.where(point > 0, point * np.exp(signs * self.strides), np.maximum(image, -point))

    @property
    def is_done(self) -> bool:
        return bool(self.strides.max() < 0.1 or self.passes >= self.MOST_PASSES)


def _secant_step(points: Floats, residuals: Floats) -> Floats:
    """From the last of the points, by the secants between them."""
    steps, changes = np.diff(points, axis=0).T, np.diff(residuals, axis=0).T
    sizes = np.linalg.norm(changes, axis=0)
    if (moved := sizes > 0).any():
        weights = np.linalg.lstsq(changes[:, moved] / sizes[moved], residuals[-1], rcond=1e-10)[0]
        return np.asarray(residuals[-1] - (changes + steps)[:, moved] / sizes[moved] @ weights)
    # Where the residual is flat, each step is longer than the last.
    return np.asarray(residuals[-1] * max(1.0, 4 * largest(steps) / (largest(residuals[-1]) or 1.0)))


class Searching:
    """Anderson's method in coordinates chosen from the passes so far, with groping where that stalls."""

    def __init__(self) -> None:
        self.bracket = _Bracket()
        self.groping: _Groping | None = None
        self.has_groped = False
        self._forget()

    def _forget(self) -> None:
        self.points: list[Floats] = []
        self.images: list[Floats] = []
        self.misses: list[float] = []
        self.log_step = _FIRST_LOG_STEP

    def propose(self, point: Floats, image: Floats) -> Floats:
        if self.groping is not None:
            if not self.groping.is_done:
                return self.groping.propose(point, image)
            self.groping = None
            self._forget()
        self.points.append(point)
        self.images.append(image)
        proposal = self._by_secants()
        if len(point) == 1:
            proposal[0] = self.bracket.confine(point[0], image[0] - point[0], proposal[0])
        elif self._is_lost():
            self.groping, self.has_groped = _Groping(len(point)), True
            return np.abs(self.points[int(np.argmin(self.misses))])
        return proposal

    def _is_lost(self) -> bool:
        point, image = self.points[-1], self.images[-1]
        self.misses.append(float(np.mean(np.abs(image - point) / (np.abs(image) + np.abs(point) + 1e-300))))
        patience = 4 + min(len(point), 6)
        if self.has_groped or len(self.misses) <= patience or min(self.misses) < 1e-2:
            return False
        return min(self.misses[-patience:]) > 0.5 * min(self.misses[:-patience])

    def _by_secants(self) -> Floats:
        points, images = np.array(self.points), np.array(self.images)
        is_far = ((images > _FAR * points) | (points > _FAR * images)).any(axis=0)
        logged = is_far & (images > 0).all(axis=0) & (points >= 0).all(axis=0)
        usable = np.atleast_1d((points[:, logged] > 0).all(axis=1))
        if not usable[-1]:
            return images[-1].copy()
        depth = min(points.shape[1], _DEPTH) + 1
        points, images = points[usable][-depth:], images[usable][-depth:]
        unit = np.maximum(np.maximum(np.abs(points), np.abs(images))[-3:].min(axis=0), np.abs(points[-1]))
        unit[unit == 0] = 1.0
        before, after = (np.log(each, out=each / unit, where=logged) for each in (points, images))
        step = _secant_step(before, after - before)
        if (excess := (np.abs(step) / np.where(logged, self.log_step, _MOST_GROWTH)).max()) > 1:
            step /= excess
            self.log_step = min(2 * self.log_step, _LOG_GROWTH)
        moved = before[-1] + step
        return np.asarray(np.exp(moved, out=moved * unit, where=logged))
