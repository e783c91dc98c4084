"""Measures of convergence, each for the values of one link.

`gap` is the change that a plain pass would make, as a fraction that must fall to the threshold. A small
change does not show that an equilibrium is near, so `allowance` says how far from it each value may lie.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from coupler.iteration.accelerators import Floats

_DISTANCE_OVER_CHANGE = 10.0
# A value below this share of its link's largest is taken for a model's noise around zero.
_ZERO = 1e-9


class Measure(Protocol):
    def gap(self, before: Floats, after: Floats) -> float: ...

    def allowance(self, before: Floats, after: Floats) -> Floats: ...


def largest(*values: Floats) -> float:
    return float(max(np.abs(each).max(initial=0.0) for each in values))


@dataclass(frozen=True)
class Relative:
    """The largest change over the largest value. The distance is held against each value's own size."""

    threshold: float

    def gap(self, before: Floats, after: Floats) -> float:
        return largest(after - before) / (largest(before, after) or 1.0)

    def allowance(self, before: Floats, after: Floats) -> Floats:
        sizes, most = np.maximum(np.abs(before), np.abs(after)), largest(before, after) or 1.0
        return _DISTANCE_OVER_CHANGE * self.threshold * np.where(sizes > _ZERO * most, sizes, most)


@dataclass(frozen=True)
class Absolute:
    """Both the change and the distance must be within `tolerance`, in the link's own unit."""

    threshold: float
    tolerance: float

    def gap(self, before: Floats, after: Floats) -> float:
        return self.threshold * largest(after - before) / self.tolerance

    def allowance(self, before: Floats, after: Floats) -> Floats:
        return np.full(before.shape, self.tolerance)


@dataclass(frozen=True)
class Given:
    """A protocol's own measure, against sizes that the iteration cannot move. Only the change counts."""

    change: Callable[[Floats, Floats], float]

    def gap(self, before: Floats, after: Floats) -> float:
        return self.change(before, after)

    def allowance(self, before: Floats, after: Floats) -> Floats:
        return np.full(before.shape, np.inf)
