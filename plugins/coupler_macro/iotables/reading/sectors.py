"""Which rows and columns of a grid are sectors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_macro.iotables.labels import quoted, require_known
from coupler_macro.iotables.reading.grid import Grid, Line
from coupler_macro.iotables.reading.layout import Layout, how_to_settle
from coupler_macro.iotables.reading.sums import subtotals, without_subtotals
from coupler_macro.iotables.vocabulary import is_memo, is_sum, kind_of, match_key, words

SIDES = ("row", "column")
ROLES = {
    "row": "sector, ignore, output, or an input such as value_added",
    "column": "sector, ignore, output, or a use such as final_demand",
}


@dataclass(frozen=True)
class Side:
    """The rows, or the columns, by position: the sectors, the lines around them, and those left out."""

    sectors: list[int]
    others: list[int]
    left_out: list[int]
    stated: dict[int, str]


def find_sectors(grid: Grid, layout: Layout, step: float) -> dict[str, Side]:
    stated = {
        "row": stated_roles(grid, "row", layout.rows),
        "column": stated_roles(grid, "column", layout.columns),
    }
    values = np.nan_to_num(grid.values)
    pairs = _pair_up(grid, stated)

    def is_stated(pair: tuple[int, int]) -> bool:
        return grid.rows[pair[0]].is_sector or pair[0] in stated["row"] or pair[1] in stated["column"]

    while pairs and not is_stated(pairs[-1]) and _ends_the_table(grid, pairs):
        pairs.pop()
    memos = [p for p in pairs if not is_stated(p) and _names_a_repeat(grid.rows[p[0]], grid.columns[p[1]])]
    pairs = [pair for pair in pairs if pair not in memos]
    if not all(map(is_stated, pairs)):
        both = np.hstack([values[[row for row, _ in pairs]], values.T[[column for _, column in pairs]]])
        summed = subtotals(both, step, lambda line, run: len(run) > 1 and not is_stated(pairs[line]))
        memos += [pairs[position] for position in summed]
    pairs = [pair for pair in pairs if pair not in memos]
    if len(pairs) < 2:
        raise InputError(
            f"{grid.place}: fewer than two labels head both a row and a column. Check the labels."
        )

    sides = {}
    for axis, side in enumerate(SIDES):
        sectors, left_out = [pair[axis] for pair in pairs], [pair[axis] for pair in memos]
        across = (values if side == "row" else values.T)[:, [pair[1 - axis] for pair in pairs]]
        sides[side] = _sort_the_rest(grid, side, sectors, left_out, stated[side], across, step)
    _refuse_doubtful_edges(grid, sides, values, step)
    return sides


def stated_roles(grid: Grid, side: str, roles: Mapping[str, str]) -> dict[int, str]:
    """The roles that the user gave, by position."""
    lines, found = grid.lines(side), {}
    for label, role in roles.items():
        key = match_key(label)
        fits = [n for n, line in enumerate(lines) if key in map(match_key, (line.label, *line.texts))]
        if not fits:
            require_known([label], [line.label for line in lines], grid.place, side)
        found.update(dict.fromkeys(fits, role))
    return found


def _pair_up(grid: Grid, stated: dict[str, dict[int, str]]) -> list[tuple[int, int]]:
    free: dict[str, dict[str, list[int]]] = {side: {} for side in SIDES}
    for side in SIDES:
        for position, line in enumerate(grid.lines(side)):
            role = stated[side].get(position, "sector" if line.meaning in (None, "sum") else line.meaning)
            if role == "sector" and not line.is_unlabelled:
                free[side].setdefault(line.key, []).append(position)
    pairs = []
    for key, rows in free["row"].items():
        columns = free["column"].get(key, [])
        line = grid.rows[rows[0]]
        # Government may be both a sector and a final user, or both a sector and a primary input.
        twice = len(rows) > 1 or (len(columns) > 1 and kind_of("column", *line.texts) is None)
        if columns and twice and line.kind is None and not is_sum(*line.texts):
            side = "row" if len(rows) > 1 else "column"
            raise InputError(f"{grid.place}: two {side}s are labelled '{line.label}'. Rename or remove one.")
        if columns:
            pairs.append((rows[0], columns[0]))
    spare = [
        [
            n
            for n, role in sorted(stated[side].items())
            if role == "sector" and n not in {p[axis] for p in pairs}
        ]
        for axis, side in enumerate(SIDES)
    ]
    if len(spare[0]) != len(spare[1]):
        raise InputError(
            f"{grid.place}: the sectors you named leave {len(spare[0])} row(s) and {len(spare[1])} column(s) "
            "to pair. Name a sector's row and its column."
        )
    return sorted([*pairs, *zip(*spare, strict=True)])


def _ends_the_table(grid: Grid, pairs: list[tuple[int, int]]) -> bool:
    """Whether the last label that rows and columns share is a total, or the like, and no sector."""
    row, column = grid.rows[pairs[-1][0]], grid.columns[pairs[-1][1]]
    if row.kind in ("output", "supply", "sum") or (row.kind and column.kind and len(row.label) > 1):
        return True
    before = pairs[-2] if len(pairs) > 1 else (-1, -1)
    passed = grid.rows[before[0] + 1 : pairs[-1][0]], grid.columns[before[1] + 1 : pairs[-1][1]]
    if all(any(line.kind not in (None, "sum", "memo") for line in lines) for lines in passed):
        return True
    if words(row.label) == "households" and [line.key for line in grid.columns].count(row.key) == 1:
        raise InputError(
            f"{grid.place}: '{row.label}' heads a row and a column, so it may be a sector of a closed table "
            f"or wages and consumption. {how_to_settle('row', row.label, 'sector or labour')}"
        )
    return False


def _names_a_repeat(*lines: Line) -> bool:
    return any(is_memo(*line.texts) or is_sum(*line.texts) for line in lines)


def _sort_the_rest(
    grid: Grid,
    side: str,
    sectors: list[int],
    left_out: list[int],
    stated: dict[int, str],
    across: np.ndarray,
    step: float,
) -> Side:
    lines, taken = grid.lines(side), {*sectors, *left_out}
    # A known line may touch no sector: residents' purchases abroad meet only the row of imports.
    known = {n for n, line in enumerate(lines) if line.meaning and np.nan_to_num(grid.along(side)[n]).any()}
    rest = [n for n in range(len(lines)) if n not in taken and (across[n].any() or n in stated or n in known)]
    first, last = min(sectors), max(sectors)
    among = [n for n in rest if first < n < last and n not in stated]
    ordered = sorted([*sectors, *among])
    summed = (
        {ordered[n] for n in subtotals(across[ordered], step, lambda n, run: ordered[n] in among)}
        if among
        else ()
    )
    others = []
    for position in rest:
        line = lines[position]
        if stated.get(position, line.kind) in ("ignore", "memo") or (
            position in among and (position in summed or _names_a_repeat(line))
        ):
            left_out.append(position)
        # In some multi-regional tables each region's final uses follow its own sectors.
        elif position in among and line.kind is None:
            other = "column" if side == "row" else "row"
            raise InputError(
                f"{grid.place}: the {side} '{line.label}' stands among the sectors, but no {other} has that "
                f"label. Correct the label. Or: {how_to_settle(side, line.label, ROLES[side])}"
            )
        else:
            others.append(position)
    return Side(sectors, others, sorted(left_out), stated)


def _refuse_doubtful_edges(grid: Grid, sides: dict[str, Side], values: np.ndarray, step: float) -> None:
    """A first or last sector whose two labels differ would pass for an input and a use, and balance."""

    def unknown_neighbour(side: str, direction: int) -> Line | None:
        own, other = sides[side], sides["column" if side == "row" else "row"]
        edge = max(own.sectors) if direction > 0 else min(own.sectors)
        beyond = [n for n in own.others[::direction] if (n - edge) * direction > 0]
        if not beyond or beyond[0] in own.stated or (line := grid.lines(side)[beyond[0]]).kind is not None:
            return None
        across = (values if side == "row" else values.T)[:, other.sectors]
        return (
            line if without_subtotals([line], across[beyond[:1]], across[own.sectors].sum(0), step) else None
        )

    for direction in (1, -1):
        row, column = (unknown_neighbour(side, direction) for side in SIDES)
        if row and column:
            raise InputError(
                f"{grid.place}: the row '{row.label}' and the column '{column.label}' may be one sector, or "
                "an input and a final use. Give a sector one label. Or: "
                f"{how_to_settle('row', row.label, ROLES['row'])}"
            )
        for line, other in ((row, "column"), (column, "row")):
            if line and (direction < 0 or not sides[other].others):
                raise InputError(
                    f"{grid.place}: the {line.side} {quoted([line.label])} may be a sector whose {other} is "
                    f"missing. {how_to_settle(line.side, line.label, ROLES[line.side])}"
                )


def locations_of(lines: list[Line]) -> pd.DataFrame | None:
    """Each sector's region, from two levels of labels or from labels such as `ESP.c1` or `AUT_01`."""
    labels = [line.label for line in lines]
    if all(line.region for line in lines):
        return pd.DataFrame([(line.region, line.local) for line in lines], labels, ["region", "sector"])
    for separator in ".:_":
        if all(separator in label for label in labels):
            frame = pd.DataFrame(
                [label.split(separator, 1) for label in labels], labels, ["region", "sector"]
            )
            regions, sectors = frame.nunique()
            named = frame["region"].str.fullmatch(r"[^\W\d]\w*[\w ]+").all()
            if named and min(regions, sectors) > 1 and regions * sectors == len(labels):
                return frame
    return None
