"""Scenario discovery: the box of futures in which a policy fails, by peeling (Friedman and Fisher 1999)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Conditions = dict[str, dict[str, Any]]

_PEEL = 0.05
_LEAST_SUPPORT = 0.05
# A condition must earn this much of the score, or it is taken for chance and dropped.
_LEAST_GAIN = 0.02


@dataclass(frozen=True)
class Box:
    """`density` is the share of the box that fails; `coverage`, the share of failures in it.

    A condition has `among` for a choice, or `at_least` and `at_most` for a number.
    """

    conditions: Conditions
    density: float
    coverage: float

    @property
    def score(self) -> float:
        return 2 * self.density * self.coverage / ((self.density + self.coverage) or 1.0)


def _inside(features: Mapping[str, NDArray[Any]], conditions: Conditions, count: int) -> Mask:
    inside = np.ones(count, dtype=bool)
    for name, condition in conditions.items():
        values = features[name]
        if "among" in condition:
            inside &= np.isin(values, condition["among"])
        else:
            inside &= (values >= condition.get("at_least", -np.inf)) & (
                values <= condition.get("at_most", np.inf)
            )
    return inside


def _peels(
    features: Mapping[str, NDArray[Any]], conditions: Conditions, inside: Mask
) -> Iterator[Conditions]:
    for name, all_values in features.items():
        values = all_values[inside]
        levels = np.unique(values)
        if len(levels) < 2:
            continue
        if values.dtype.kind != "f":
            for level in levels:
                yield conditions | {name: {"among": levels[levels != level].tolist()}}
            continue
        low, high = np.quantile(values, [_PEEL, 1 - _PEEL])
        so_far = conditions.get(name, {})
        yield conditions | {name: so_far | {"at_least": float(max(low, levels[1]))}}
        yield conditions | {name: so_far | {"at_most": float(min(high, levels[-2]))}}


def failure_box(features: Mapping[str, NDArray[Any]], fails: Mask) -> Box | None:
    """The box with the best harmonic mean of density and coverage; None if nothing fails."""
    if not fails.any():
        return None

    def measured(conditions: Conditions) -> tuple[Box, Mask]:
        inside = _inside(features, conditions, len(fails))
        return Box(conditions, float(fails[inside].mean()), float(fails[inside].sum() / fails.sum())), inside

    box, inside = measured({})
    best = box
    while box.density < 1:
        peeled = [measured(conditions) for conditions in _peels(features, box.conditions, inside)]
        peeled = [(each, left) for each, left in peeled if left.mean() >= _LEAST_SUPPORT]
        if not peeled:
            break
        # The gain for each member given up puts thin slices and whole choices on one footing.
        gains = [
            (each.density - box.density) * left.sum() / (inside.sum() - left.sum()) for each, left in peeled
        ]
        box, inside = peeled[int(np.argmax(gains))]
        best = max(best, box, key=lambda each: each.score)
    for name in list(best.conditions):
        simpler = measured({key: value for key, value in best.conditions.items() if key != name})[0]
        best = simpler if simpler.score > best.score - _LEAST_GAIN else best
    return best
