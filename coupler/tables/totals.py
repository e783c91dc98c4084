"""Rows of totals. One is left out only if its numbers prove it to be a total."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from coupler.errors import InputError
from coupler.tables.grid import Cell, Cells, as_text
from coupler.tables.header import Heading
from coupler.tables.labels import folded
from coupler.tables.remarks import Remarks

_TOTAL = r"(?:grand |sub-? ?|sous[- ])?(?:totals?|total[ei]|totales|totaux|totais)(?: generale?| geral)?"
_SURELY = re.compile(rf"{_TOTAL}|sum|grandtotal")
_MEANS = ("average", "mean", "promedio", "moyenne")
_PERHAPS = re.compile(
    rf"{_TOTAL}\b.*|.*\b{_TOTAL}|suma?|soma|somm[ae]|grandtotal|{'|'.join(_MEANS)}|"
    r"(?:all|tod[oa]s|tous|toutes|tutt[ie])(?: .*)?|overall|conjunto|ensemble|insieme|(?:ins)?gesamt|summe"
)
# Published totals are added up before rounding.
_ROUNDING = 2e-3
_MOST_COMPARISONS = 20_000_000


def _plain(cell: Cell) -> str:
    return re.sub(r"[\s_:.*()]+", " ", folded(as_text(cell)[:200])).strip()


def _groups(index: int, labels: list[list[Cell]], is_data: NDArray[np.bool_]) -> Iterator[NDArray[np.bool_]]:
    """The sets of rows that the total in row `index` may be of."""
    place, totals = np.arange(len(is_data)), np.flatnonzero(~is_data)
    before, after = totals[totals < index].max(initial=-1), totals[totals > index].min(initial=len(place))
    yield (before < place) & (place < index)
    yield (index < place) & (place < after)
    yield is_data
    alike = is_data.copy()
    for column in labels:
        if (own := _plain(column[index])) and (name := re.sub(_TOTAL, "", own).strip()):
            if name == own and not _PERHAPS.fullmatch(own):
                alike &= np.array([cell == column[index] for cell in column])
            elif name != own and (named := {cell for cell in set(column) if _plain(cell) == name}):
                yield is_data & np.array([cell in named for cell in column])
    yield alike


def _adds_up(total: NDArray[np.float64], parts: NDArray[np.float64], *, or_mean: bool) -> bool:
    sums = np.nansum(parts, axis=0)
    candidates = [sums, sums / max(len(parts), 1)] if or_mean else [sums]
    return any(((total != 0) & np.isclose(total, each, rtol=_ROUNDING, atol=0)).any() for each in candidates)


def _refuse_unreadable(
    cells: Cells, rows: list[int], summed: list[Heading], read: Callable[[Cell], float]
) -> None:
    """Such a cell, and not a missing row, is then why a total does not add up."""
    for row, heading in itertools.product(rows, summed):
        try:
            read(cells.get(row, heading.position))
        except ValueError as error:
            raise InputError(f"{cells.at(row, heading.position)} ({heading.name}): {error}") from None


def without_totals(
    cells: Cells,
    rows: list[int],
    keys: dict[str, Heading],
    amounts: list[Heading],
    read: Callable[[Cell], float],
    remarks: Remarks,
) -> list[int]:
    """`keys` are the columns that name a row, and `amounts` those that may be added up."""
    labels = [[cells.get(row, heading.position) for row in rows] for heading in keys.values()]
    suspects: dict[int, tuple[str, Cell]] = {}
    for name, column in zip(keys, labels, strict=True):
        texts = (cell for cell in set(column) if isinstance(cell, str) and not cell[-1:].isdigit())
        if words := {cell for cell in texts if _PERHAPS.fullmatch(_plain(cell))}:
            suspects |= {index: (name, cell) for index, cell in enumerate(column) if cell in words}
    if rows and labels and all(column[-1] == "" for column in labels):
        suspects[len(rows) - 1] = ("", "")
    if not suspects:
        return rows

    def number(cell: Cell) -> float:
        try:
            return read(cell)
        except ValueError:
            return math.nan

    is_data = np.ones(len(rows), dtype=bool)
    is_data[list(suspects)] = False
    can_prove = is_data.sum() > 1 and len(suspects) * len(rows) <= _MOST_COMPARISONS
    values = np.array(
        [[number(cells.get(row, each.position)) for each in amounts] for row in rows if can_prove]
    )
    proven = set()
    for index, (name, label) in sorted(suspects.items()):
        or_mean = _plain(label) in _MEANS
        groups = _groups(index, labels, is_data) if can_prove else iter(())
        # Any row equals the sum of one other that happens to share a value with it.
        fewest = 1 if re.search(_TOTAL, _plain(label)) else 2
        if any(
            each.sum() >= fewest and _adds_up(values[index], values[each], or_mean=or_mean) for each in groups
        ):
            proven.add(index)
        elif _SURELY.fullmatch(_plain(label)):
            _refuse_unreadable(
                cells, rows, [each for each in amounts if cells.get(rows[index], each.position)], read
            )
            raise InputError(
                f"{cells.at(rows[index], keys[name].position)} ({name}): '{label}' would be counted "
                "twice, and is not the sum of the other rows. Look for a missing row; then remove this one."
            )
        elif re.search(_TOTAL, _plain(label)):
            remarks.doubts.append(f"'{label}' is read as data, since the other rows do not add up to it")
    remarks.skip([rows[index] for index in sorted(proven)] if cells.origins is None else [], "totals")
    if proven and cells.origins is not None:
        remarks.unused.append("the totals")
    return [row for index, row in enumerate(rows) if index not in proven]
