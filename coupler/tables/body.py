"""The rows under a header: which hold data, and which hold units, comments or footnotes."""

from __future__ import annotations

import re
from dataclasses import replace

from coupler.errors import InputError, suggest
from coupler.tables.grid import Cell, Cells, Fault, as_text, check_size
from coupler.tables.header import Header, Heading, plain
from coupler.tables.numbers import BLANKS
from coupler.tables.remarks import Remarks
from coupler.tables.schema import Column, TableSource
from coupler.units import is_unit

_NOTE = re.compile(
    r"(?:data )?(?:sources?|notes?|fuentes?|notas?|fontes?|fonti|quellen?|n\.?b\.?|elaboraci[oó]n|"
    r"last updated?|legend|remarks?)\s*(?::|\.-)",
    re.I,
)
_MARKED = re.compile(r"[*†‡©¹²³⁴-⁹]|\(\w\) |\[\w\] |\w\) |[:.]+ ")
_UNIT_WORDS = frozenset(
    {"", "unit", "units", "unidad", "unidades", "unidade", "unite", "unita", "text", "name"}
)
_DIGITS = re.compile(r"[-+€£]?[\d.,' ]*\d ?[%€]?")
_SENTENCE_WORDS = 5
_MOST_PROSE = 50
_MERGED_ACROSS = Fault(
    "merged with the number to its left. Unmerge them, and give each column its own value."
)


class Repeated(float):
    """A number that merged cells share with the row above."""


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and _DIGITS.fullmatch(cell[:40]) is not None)


def unmerged(cells: Cells) -> Cells:
    """The value of merged cells stands in each of their rows, except in those that are otherwise blank."""
    if not cells.merged:
        return cells
    rows, filled = [list(row) for row in cells.rows], 0
    has_data = [row.count("") < len(row) for row in rows]
    spans = [span for span in cells.merged if span.top < len(rows) and cells.get(span.top, span.left) != ""]
    for top, _, bottom, right in spans:
        filled += (min(bottom + 1, len(rows)) - top) * (right + 1)
        check_size(cells.place, 0, right, filled)
    for top, left, bottom, right in spans:
        value = cells.get(top, left)
        beside: list[Cell] = [_MERGED_ACROSS if isinstance(value, float) else ""] * (right - left)
        for number in range(top, min(bottom + 1, len(rows))):
            if has_data[number]:
                rows[number] += [""] * (right + 1 - len(rows[number]))
                own = Repeated(value) if number > top and type(value) is float else value
                rows[number][left : right + 1] = [own, *beside]
    return replace(cells, rows=rows)


def _is_comment(row: list[Cell]) -> bool:
    return isinstance(row[0], str) and row[0].startswith(("#", "```")) and row.count("") == len(row) - 1


def _is_footnote(cells: Cells, number: int) -> bool:
    filled = [cell for cell in cells.rows[number] if cell != ""]
    first = as_text(filled[0])
    if _NOTE.match(first):
        return True
    if any(map(is_number, filled)):
        return False
    stands_apart = not any(cells.rows[number - 1])
    is_sentence = len(first.split()) >= (3 if stands_apart else _SENTENCE_WORDS)
    return _MARKED.match(first) is not None or is_sentence


def data_rows(cells: Cells, header: Header, needed: list[Heading], remarks: Remarks) -> list[int]:
    """A row that fills all the `needed` columns is a footnote only if it starts as one, with `Source:`."""
    heading_row = cells.rows[header.row]
    rows: list[int] = []
    comments: list[int] = []
    for number, row in enumerate(cells.rows[header.row + 1 :], header.row + 1):
        if row.count("") < len(row) and row != heading_row:
            (comments if _is_comment(row) else rows).append(number)
    end = len(rows)
    for index in range(len(rows) - 1, 0, -1):
        row = cells.rows[rows[index]]
        texts = [as_text(cell) for cell in row if cell != ""]
        is_whole = all(cells.get(rows[index], heading.position) != "" for heading in needed)
        if _NOTE.match(texts[0]) or (not is_whole and _is_footnote(cells, rows[index])):
            end = index
        elif len(texts) > 1 or is_whole:
            break
    titles = [number for number in range(header.row) if any(cells.rows[number])]
    remarks.prose = [*titles, *comments[:_MOST_PROSE], *rows[end:][:_MOST_PROSE]]
    remarks.skip(titles, "above the header")
    remarks.skip(comments, "comments")
    remarks.skip(rows[end:], "footnotes")
    width = max(header.headings[-1].position + 1, len(heading_row))
    for number in rows[:end] if cells.separator else ():
        if any(cells.rows[number][width:]):
            raise InputError(
                f"{cells.place}, row {number + 1}: more cells than the header has. Put quotes around "
                f"any value that holds '{cells.separator}'."
            )
    return rows[:end]


def units_in_row(
    cells: Cells, number: int, columns: list[Column], headings: dict[str, list[Heading]]
) -> dict[int, str]:
    """The units by position, if this row holds nothing else."""
    units = {}
    for column in columns:
        for heading in headings.get(column.name, ()):
            cell = cells.get(number, heading.position)
            text = re.sub(r"^[\[(](.*)[\])]$", r"\1", as_text(cell)).strip()
            if text.lower() in BLANKS or text == heading.text or plain(text) in _UNIT_WORDS:
                continue
            if column.type == "number" and not is_number(cell) and not isinstance(cell, Fault):
                units[heading.position] = text
            elif is_number(cell) or (column.type == "label" and text == cell and column.is_needed):
                return {}
    return units if any(map(is_unit, units.values())) or len(units) > 1 else {}


def chosen(cells: Cells, header: Header, rows: list[int], source: TableSource, remarks: Remarks) -> list[int]:
    """The rows that `where` keeps."""
    before = len(rows)
    for name, given in source.where.items():
        position = header.require(cells, name).position
        values = {number: as_text(cells.get(number, position)) for number in rows}
        kept = {given} if isinstance(given, str) else set(given)
        for value in sorted(kept - set(values.values())):
            raise InputError(
                f"{cells.place}: no row has {name} = '{value}'. {suggest(value, values.values())}"
            )
        rows = [number for number in rows if values[number] in kept]
    if len(rows) < before:
        remarks.unused.append(f"{before - len(rows):,} of {before:,} rows (left out by 'where')")
    return rows
