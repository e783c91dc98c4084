"""Eurostat's tables, which may give a group such as `CPA_C10-12` beside its parts."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from coupler_macro.iotables.labels import quoted
from coupler_macro.iotables.reading.grid import Grid, rounding_step
from coupler_macro.iotables.reading.sums import rounding_allowance, subtotals

# The first division of each section of NACE Rev. 2, and the end of the last.
_SECTIONS = "ABCDEFGHIJKLMNOPQRSTU"
_STARTS = (1, 5, 10, 35, 36, 41, 45, 49, 55, 58, 64, 68, 69, 77, 84, 85, 86, 90, 94, 97, 99, 100)
_UNUSED = {4, 34, 40, 44, 48, 54, 57, 67, 76, 83, 89}
_CODE = re.compile(r"(?:CPA_)?([A-U])(\d\d)?(?:[-_T]([A-U])?(\d\d)?)?")
_RENTS = re.compile(r"(?:CPA_)?L68([AB])")
_IMPUTED_RENTS, _OTHER_REAL_ESTATE = 68.1, 68.2


def recognises(grid: Grid) -> bool:
    rows, columns = ({line.label for line in lines} for lines in (grid.rows, grid.columns))
    has_esa_codes = {"P1", "B1G"} & rows and {"TU", "TOTAL", "P3_S14", "P6"} & columns
    return bool(has_esa_codes) or any(label.startswith("CPA_") for label in rows | columns)


def parse(grid: Grid) -> Grid:
    """Keeps one level of each group: the parts if they make up the whole, and otherwise the whole."""
    values = np.nan_to_num(grid.values)
    step = rounding_step(values)
    in_columns = {line.key for line in grid.columns}
    rows = {line.key: n for n, line in enumerate(grid.rows) if line.key in in_columns}
    covers = {key: cover for key, n in rows.items() if (cover := _divisions(grid.rows[n].label))}
    filled = {key for key, n in rows.items() if values[n].any()}
    runs = {[*rows][n] for n in subtotals(values[[*rows.values()]], step, lambda _, run: len(run) > 1)}
    kept: list[str] = []
    for key in sorted(covers, key=lambda key: len(covers[key])):
        parts = [other for other in kept if covers[other] < covers[key]]
        whole, summed = values[rows[key]], values[[rows[part] for part in parts]].sum(0)
        allowance = rounding_allowance(whole, step, len(parts)) + 1e-4 * np.abs(whole)
        is_covered = set().union(*(covers[part] for part in parts)) == covers[key]
        is_their_sum = key in runs or (is_covered and (np.abs(whole - summed) <= allowance).all())
        if not (filled.intersection(parts) and (key not in filled or is_their_sum)):
            kept = [*(other for other in kept if other not in parts), key]
    grid = replace(grid, layout="Eurostat")
    if not (dropped := covers.keys() - set(kept)):
        return grid
    labels = [line.label for line in grid.rows if line.key in dropped]
    return grid.taking(
        *(
            [n for n, line in enumerate(lines) if line.key not in dropped]
            for lines in (grid.rows, grid.columns)
        )
    ).noting(f"Left out, as other codes cover the same products: {quoted(labels, 30)}.")


def _divisions(label: str) -> frozenset[float]:
    """The divisions that a code covers; none if it is no code of NACE or CPA."""
    if rents := _RENTS.fullmatch(label):
        return frozenset({_IMPUTED_RENTS if rents[1] == "A" else _OTHER_REAL_ESTATE})
    if not (code := _CODE.fullmatch(label)):
        return frozenset()
    opening, closing = (_SECTIONS.index(letter) for letter in (code[1], code[3] or code[1]))
    start, end = _STARTS[opening], _STARTS[closing + 1] - 1
    first, last = int(code[2] or start), int(code[4] or (end if code[3] else code[2] or end))
    if not start <= first <= last <= end:
        return frozenset()
    divisions: set[float] = {number for number in range(first, last + 1) if number not in _UNUSED}
    return frozenset(
        divisions - {68} | {_IMPUTED_RENTS, _OTHER_REAL_ESTATE} if 68 in divisions else divisions
    )
