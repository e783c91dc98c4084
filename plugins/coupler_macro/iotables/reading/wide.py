"""Finding a wide table among titles and notes, by the labels that head both its rows and its columns."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from coupler import Cells, InputError, TableSource
from coupler_macro.iotables.reading.grid import Grid, Line, read_block, text_at, titles_above
from coupler_macro.iotables.table import REGION_SEPARATOR
from coupler_macro.iotables.vocabulary import kind_of, match_key

_ROWS_SEARCHED = 40
_COLUMNS_SEARCHED = 6
_HEADER_DEPTH = 4
_TOTALS = re.compile("total|output|import")
_CODE_HEADINGS = ("code", "no", "id", "number", "year", "nace", "cpa", "sic", "isic")


def wide_grid(cells: Cells, source: TableSource) -> Grid:
    header, stub, shared = _find_labels(cells, source)
    corner, first = (match_key(text_at(cells, row, 0)) for row in (header, header + 1))
    if corner and corner == first and len(cells.rows[header]) + 1 == len(cells.rows[header + 1]):
        # R leaves out the corner cell, which moves every heading one place to the left.
        moved = [["", *row] if number == header else row for number, row in enumerate(cells.rows)]
        return wide_grid(replace(cells, rows=moved), source)
    width = max(map(len, cells.rows))
    shared = _without_corner_headings(cells, header, stub, shared)
    top = next(r for r in range(header + 1, len(cells.rows)) if match_key(text_at(cells, r, stub)) in shared)
    left = next(c for c in range(stub + 1, width) if match_key(text_at(cells, header, c)) in shared)

    # A labelled line may stand before the sectors; the other lines there hold further labels.
    early_rows = [r for r in range(header + 1, top) if _holds_data(cells, "row", r, stub, left)]
    early_columns = [c for c in range(stub + 1, left) if _holds_data(cells, "column", c, header, top)]
    rows = [r for r in (*early_rows, *range(top, len(cells.rows))) if cells.rows[r] != cells.rows[header]]
    columns = [*early_columns, *range(left, width)]
    headers = [
        r
        for r in range(max(header - _HEADER_DEPTH, 0), top)
        if r not in early_rows and sum(bool(text_at(cells, r, c)) for c in columns) > 1
    ]
    stubs = [c for c in range(left) if c not in early_columns]
    row_levels = {c: [text_at(cells, r, c) for r in rows] for c in stubs}
    column_levels = {r: [text_at(cells, r, c) for c in columns] for r in {header, *headers}}
    row_labels, column_labels = row_levels.pop(stub), column_levels.pop(header)

    row_lines = _lines("row", row_labels, list(row_levels.values()))
    column_lines = _lines("column", column_labels, list(column_levels.values()))
    if second := _second_level(row_labels, column_labels, row_levels, column_levels, shared):
        by_row, by_column = row_levels.pop(second[0]), column_levels.pop(second[1])
        # The regions are the level that changes less often.
        if _changes(by_row) > _changes(row_labels):
            row_labels, by_row, column_labels, by_column = by_row, row_labels, by_column, column_labels
        row_lines = _regional(_lines("row", row_labels, list(row_levels.values())), by_row)
        column_lines = _regional(_lines("column", column_labels, list(column_levels.values())), by_column)
    values, faults = read_block(cells, source, rows, columns)
    return Grid(
        cells.place,
        [
            line if line.label else Line("row", f"row {r + 1}")
            for r, line in zip(rows, row_lines, strict=True)
        ],
        [
            line if line.label else Line("column", f"column {c + 1}")
            for c, line in zip(columns, column_lines, strict=True)
        ],
        values,
        titles_above(cells, min(header, *headers)) if headers else [],
        faults,
    )


def _find_labels(cells: Cells, source: TableSource) -> tuple[int, int, set[str]]:
    """The row and the column that share most labels, and those labels. Codes win a tie with names."""
    filled = [number for number, row in enumerate(cells.rows) if row.count("") < len(row) - 1]
    candidates = filled[:_ROWS_SEARCHED] if source.header_row is None else [source.header_row - 1]
    down = [
        [match_key(text_at(cells, r, c)) for r in range(len(cells.rows))] for c in range(_COLUMNS_SEARCHED)
    ]
    best: tuple[tuple[int, float], int, int, set[str]] | None = None
    for row in (row for row in candidates if row < len(cells.rows)):
        # Below the first sector come figures, which may match by chance.
        if best is not None and best[0][0] > 1 and row > best[1] and down[best[2]][row] in best[3]:
            break
        across = [match_key(text_at(cells, row, c)) for c in range(len(cells.rows[row]))]
        for column, labels in enumerate(down):
            shared = _in_common(across[column + 1 :], labels[row + 1 :])
            own = [key for key in shared if not _TOTALS.search(key)]
            rank = (len(own), -sum(map(len, own)) / max(len(own), 1))
            if shared and (best is None or rank > best[0]):
                best = rank, row, column, shared
    if best is None or len(best[3]) < 2:
        raise InputError(
            f"{cells.place}: no labels head both rows and columns, so no sectors were found. Give each "
            "sector the same code or name to the left of its row and above its column."
        )
    return best[1:]


def _without_corner_headings(cells: Cells, header: int, stub: int, shared: set[str]) -> set[str]:
    """A word such as `Industry` may head both the names of the rows and those of the columns."""
    for column in range(stub + 1, len(cells.rows[header])):
        if (key := match_key(text_at(cells, header, column))) in shared:
            below = [text_at(cells, r, column) for r in range(header + 1, len(cells.rows))]
            names = sum(
                any(map(str.isalpha, text)) and len(text) > 3 and not _is_figure(text) for text in below
            )
            if len(shared) < 3 or names <= sum(map(bool, below)) / 2:
                break
            shared = shared - {key}
    return shared


def _is_figure(text: str) -> bool:
    return text.lstrip("-\u2212")[:1].isdigit()


def _in_common(across: list[str], down: list[str]) -> set[str]:
    shared = (set(across) & set(down)) - {""}
    if not all(key.replace(" ", "").isdigit() for key in across if key):
        return shared
    # Two lines of figures share values by chance; numbers that are codes are distinct and keep their order.
    in_order = [[key for key in dict.fromkeys(keys) if key in shared] for keys in (across, down)]
    return shared if in_order[0] == in_order[1] and "0" not in shared else set()


def _holds_data(cells: Cells, side: str, line: int, labels: int, first: int) -> bool:
    label, value = (
        text_at(cells, *((line, other) if side == "row" else (other, line))) for other in (labels, first)
    )
    is_number = _is_figure(value) and not any(letter.isalpha() for letter in value)
    if not (label and is_number):
        return False
    if side == "row":
        texts = [text_at(cells, line, c) for c in range(first, first + 3)]
    else:
        texts = [text_at(cells, r, line) for r in range(first, min(first + 3, len(cells.rows)))]
    return kind_of(side, label) is not None or not (_counts_up(texts) or match_key(label) in _CODE_HEADINGS)


def _counts_up(texts: list[str]) -> bool:
    return all(text.isdigit() for text in texts) and all(int(b) == int(a) + 1 for a, b in pairwise(texts))


def _lines(side: str, labels: list[str], others: list[list[str]]) -> list[Line]:
    lines = []
    for position, label in enumerate(labels):
        name = max((level[position] for level in others), key=len, default="")
        name = "" if name.isdigit() else name
        lines.append(Line(side, label or name, name))
    return lines


def _filled(labels: list[str]) -> list[str]:
    """A merged cell labels all the lines up to the next."""
    filled = list(labels)
    for position in range(1, len(filled)):
        filled[position] = filled[position] or filled[position - 1]
    return filled


def _changes(labels: list[str]) -> int:
    return sum(a != b for a, b in pairwise(_filled(labels)))


def _second_level(
    row_labels: list[str],
    column_labels: list[str],
    row_levels: dict[int, list[str]],
    column_levels: dict[int, list[str]],
    shared: set[str],
) -> tuple[int, int] | None:
    """The column and the row of further labels that tell repeated labels apart."""

    def pairs(first: list[str], second: list[str]) -> set[tuple[str, str]]:
        keys = zip(map(match_key, _filled(first)), map(match_key, _filled(second)), strict=True)
        return {(a, b) for a, b in keys if a in shared and b}

    repeats = Counter(key for key in map(match_key, _filled(row_labels)) if key in shared)
    if sum(count > 1 for count in repeats.values()) <= len(shared) / 2:
        return None
    counts = {
        (c, r): len(pairs(row_labels, by_row) & pairs(column_labels, by_column))
        for c, by_row in row_levels.items()
        for r, by_column in column_levels.items()
    }
    best = max(counts, key=counts.__getitem__, default=None)
    return best if best is not None and counts[best] > len(shared) else None


def _regional(lines: list[Line], regions: list[str]) -> list[Line]:
    return [
        replace(line, label=f"{region}{REGION_SEPARATOR}{line.label}", region=region, local=line.label)
        if line.label and region and line.label != region
        else replace(line, label=line.label or own)
        for line, own, region in zip(lines, regions, _filled(regions), strict=True)
    ]
