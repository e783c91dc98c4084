"""Rules for the next point of a fixed-point iteration, given a point x and its image g(x)."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Accelerator(Protocol):
    def propose(self, point: Floats, image: Floats) -> Floats: ...


class Relaxed:
    """A fixed share of the plain step. A share of 1 is plain iteration."""

    def __init__(self, share: float) -> None:
        self.share = share

    def propose(self, point: Floats, image: Floats) -> Floats:
        return (1 - self.share) * point + self.share * image


class _Watchdog:
    """Keeps the best point so far, and says when an accelerator has stopped improving on it."""

    def __init__(self, patience: int) -> None:
        self.patience = patience
        self.idle = 0
        self.least = np.inf
        self.best: tuple[Floats, Floats] = (np.empty(0), np.empty(0))

    def stalled(self, point: Floats, residual: Floats) -> bool:
        size = float(np.linalg.norm(residual))
        self.idle = 0 if size < 0.9 * self.least else self.idle + 1
        if size < self.least:
            self.least, self.best = size, (point, residual)
        if self.idle < self.patience:
            return False
        self.idle = 0
        return True


class Aitken:
    """Relaxation whose share follows the last two residuals (Irons and Tuck 1969)."""

    LARGEST_SHARE = 100.0

    def __init__(self, share: float) -> None:
        self.share = self.fallback = share
        self.last: tuple[Floats, Floats] | None = None
        self.watchdog = _Watchdog(patience=8)

    def propose(self, point: Floats, image: Floats) -> Floats:
        residual = image - point
        if self.watchdog.stalled(point, residual):
            self.fallback *= 0.3
            self.share = self.fallback
            point, residual = self.watchdog.best
        elif self.last is not None:
            # The step really taken is used, since bounds may have shortened the one proposed.
            step, change = point - self.last[0], residual - self.last[1]
            if (size := float(change @ change)) > 0 and (share := -float(step @ change) / size) != 0:
                self.share = float(np.clip(share, -self.LARGEST_SHARE, self.LARGEST_SHARE))
        self.last = point, residual
        return point + self.share * residual


class Anderson:
    """Anderson mixing, as a multisecant update of `response`, the estimate of -inverse(d residual / dx).

    A response learnt on one scenario is a head start on the next. Without one, the first step is plain.
    """

    DEPTH = 12
    # Nearly parallel secants say nothing about the directions between them.
    RANK_TOLERANCE = 1e-7

    def __init__(self, response: Floats | None = None) -> None:
        self.response = response
        self.share = 1.0
        self.points: list[Floats] = []
        self.residuals: list[Floats] = []
        self.watchdog = _Watchdog(patience=5)

    def _base_step(self, residuals: Floats) -> Floats:
        return self.share * residuals if self.response is None else self.response @ residuals

    def _step(self, residual: Floats, tolerance: float) -> Floats:
        steps, changes = np.diff(self.points, axis=0).T, np.diff(self.residuals, axis=0).T
        sizes = np.linalg.norm(changes, axis=0)
        moved = sizes > 0
        if not moved.any():
            return self._base_step(residual)
        steps, changes = steps[:, moved] / sizes[moved], changes[:, moved] / sizes[moved]
        # More secants than unknowns would let stale ones dilute the fresh.
        steps, changes = steps[:, -len(changes) :], changes[:, -len(changes) :]
        weights = np.linalg.lstsq(changes, residual, rcond=tolerance)[0]
        return self._base_step(residual - changes @ weights) - steps @ weights

    def propose(self, point: Floats, image: Floats) -> Floats:
        residual = image - point
        # Until there is a secant for each unknown, a rising residual is exploration.
        self.watchdog.patience = 5 + min(len(point), self.DEPTH)
        if self.watchdog.stalled(point, residual):
            self.response, self.share = None, 0.3 * self.share
            self.points, self.residuals = [], []
            point, residual = self.watchdog.best
        self.points = [*self.points[-self.DEPTH :], point]
        self.residuals = [*self.residuals[-self.DEPTH :], residual]
        return point + self._step(residual, self.RANK_TOLERANCE)

    def learnt_response(self) -> Floats | None:
        """The response with this solve's secants folded in, from their well-determined directions."""
        if len(self.points) < 2:
            return self.response
        return self._step(np.eye(len(self.points[0])), 1e-2)
