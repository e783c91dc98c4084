"""The Jacobian of a chain of stages, each of which treats the columns of its arguments independently.

A column is a region or a commodity. Nudging one row therefore gives a derivative in every column at
once, and the whole Jacobian costs about as many evaluations as one region has variables.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from coupler_macro.gtap.database import Array

Results = TypeVar("Results", bound=tuple[Array, ...])
# Called as run(stage, *arguments). Arguments and results are (row, column) arrays; results are named tuples.
Run = Callable[..., Any]

_NUDGE = 3e-8
_DIRECTIONS_AT_ONCE = 128


def evaluate(stage: Callable[..., Results], *arguments: Array) -> Results:
    return stage(*arguments)


class Tape:
    """Records each stage's derivatives at one point, and then carries directions through them."""

    def __init__(self) -> None:
        self._stages: dict[Callable[..., Any], tuple[Array, Any]] = {}

    def record(self, stage: Callable[..., Results], *arguments: Array) -> Results:
        """Evaluates a stage. Its arguments must be logs, or of a size near one."""
        results = stage(*arguments)
        point, base = np.concatenate(arguments), np.concatenate(results)
        views = np.split(point, _ends(arguments))
        derivatives = np.empty((point.shape[1], len(point), len(base)))
        for row, values in enumerate(point.copy()):
            point[row] += _NUDGE * np.maximum(1, np.abs(values))
            derivatives[:, row] = ((np.concatenate(stage(*views)) - base) / (point[row] - values)).T
            point[row] = values
        self._stages[stage] = derivatives, results
        return results

    def replay(self, stage: Callable[..., Any], *directions: Array) -> Any:
        """Maps (direction, row, column) arrays as the recorded stage would map small changes."""
        derivatives, results = self._stages[stage]
        by_column = np.concatenate([direction.transpose(2, 0, 1) for direction in directions], axis=2)
        changes = (np.ascontiguousarray(by_column) @ derivatives).transpose(1, 2, 0)
        return results._make(np.split(changes, _ends(results), axis=1))

    def jacobian(self, chain: Callable[[Array, Run], Array], size: int) -> Array:
        """`chain` maps (direction, unknown) to (direction, equation), and is linear between its stages."""
        transposed = np.empty((size, size))
        for start in range(0, size, _DIRECTIONS_AT_ONCE):
            count = min(_DIRECTIONS_AT_ONCE, size - start)
            transposed[start : start + count] = chain(np.eye(count, size, start), self.replay)
        return transposed.T


def _ends(arrays: tuple[Array, ...]) -> list[int]:
    return np.cumsum([len(array) for array in arrays])[:-1].tolist()
