"""Sets a report's versions for several scenarios side by side, so that a page holds each thing once."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import fields, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from coupler.report.parts import Chart, Map, Table
from coupler.report.view import View

_T = TypeVar("_T")
_MOST_CHOICES = 12
# Shapes in all the versions of one map. More would make the page slow to open.
_MOST_SHAPES = 30_000


class Version(NamedTuple, Generic[_T]):
    """A part, and the positions of the choices that show it."""

    part: _T
    choices: list[int]


def on_offer(view: View) -> list[str]:
    """All the scenarios that can be told of, or else an even spread of them that has the focus."""
    names = view.comparable
    shapes = max((len(layer) for layer in view.maps.values() if isinstance(layer, dict)), default=1)
    most = min(_MOST_CHOICES, max(_MOST_SHAPES // shapes, 2))
    if len(names) <= most:
        return names
    kept = np.linspace(0, len(names) - 1, most).round().astype(int)
    focus = names.index(str(view.focus))
    kept[np.argmin(abs(kept - focus))] = focus
    return [names[position] for position in kept]


def _alike(one: object, other: object) -> bool:
    if one is other:
        return True
    if isinstance(one, pd.DataFrame) or isinstance(other, pd.DataFrame):
        return isinstance(one, pd.DataFrame) and one.equals(other)
    if isinstance(one, Chart | Table):
        names = sorted((each.name for each in fields(one)), key=lambda name: name != "caption")
        return type(one) is type(other) and all(_alike(getattr(one, n), getattr(other, n)) for n in names)
    return one == other


def merged(lists: Sequence[Sequence[_T]], name: Callable[[_T], Hashable]) -> list[list[Version[_T]]]:
    """From each choice's parts, the versions of each name, in an order that suits every choice."""
    order: list[Hashable] = []
    found: dict[Hashable, list[Version[_T]]] = {}
    for choice, parts in enumerate(lists):
        place, names = 0, [name(part) for part in parts]
        for turn, part in enumerate(parts):
            key = (names[turn], names[:turn].count(names[turn]))
            if key not in found:
                order.insert(place, key)
            place, versions = order.index(key) + 1, found.setdefault(key, [])
            if same := next((each for each in versions if _alike(each.part, part)), None):
                same.choices.append(choice)
            else:
                versions.append(Version(part, [choice]))
    return [found[key] for key in order]


def on_one_scale(versions: list[Version[Chart]]) -> list[Version[Chart]]:
    """A map's shade then means the same in every scenario, as long as the unit is the same."""
    ends: dict[str, list[float]] = {}
    for chart, _ in versions:
        ends.setdefault(chart.unit, []).extend(chart.ends if isinstance(chart, Map) else ())
    return [
        Version(replace(chart, reach=tuple(ends[chart.unit])) if isinstance(chart, Map) else chart, choices)
        for chart, choices in versions
    ]
