"""Finding a table's header among titles and blank rows."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from coupler.errors import InputError, listing, suggest
from coupler.tables.grid import Cell, Cells, as_text, column_letters
from coupler.tables.labels import folded
from coupler.tables.schema import Column, Schema, TableSource

_ROWS_SEARCHED = 100
_NAME_AND_UNIT = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\))", re.S)
_FOOTNOTE_MARK = re.compile(r"\s*[*†‡]+$|(?<=[\])]) ?(?:[¹²³⁴-⁹]|\(\w\))$")


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A name without letter case, accents or spacing."""
    return re.sub(r"[\s_-]+", "", folded(name))


@dataclass(frozen=True)
class Heading:
    position: int
    text: str
    name: str
    unit: str | None

    def is_called(self, name: str) -> bool:
        return plain(name) in (plain(self.name), plain(self.text))


@dataclass(frozen=True)
class Header:
    row: int
    headings: list[Heading]

    def find(self, cells: Cells, *names: str) -> Heading | None:
        """The heading with the first of `names` that any has."""
        for name in names:
            found = [heading for heading in self.headings if heading.is_called(name)]
            exact = [heading for heading in found if heading.text == name]
            if len(found) == 1 or (len(exact) == 1 and len({each.name for each in found}) == len(found)):
                return (exact or found)[0]
            if found:
                raise InputError(
                    f"{cells.place}, row {self.row + 1}: columns "
                    f"{' and '.join(column_letters(heading.position) for heading in found[:2])} are both "
                    f"called '{name}'. Rename or remove one."
                )
        return None

    def require(self, cells: Cells, name: str) -> Heading:
        heading = self.find(cells, name)
        if heading is None:
            known = (heading.name for heading in self.headings)
            raise InputError(f"{cells.place}, row {self.row + 1}: no column '{name}'. {suggest(name, known)}")
        return heading


def as_heading(position: int, cell: Cell) -> Heading:
    text = " ".join(as_text(cell)[:200].split())
    unmarked = _FOOTNOTE_MARK.sub("", text) or text
    parted = _NAME_AND_UNIT.fullmatch(unmarked)
    name, unit = (parted[1], parted[2] or parted[3]) if parted else (unmarked, None)
    return Heading(position, text, name, unit)


def headings_of(row: list[Cell]) -> list[Heading]:
    return [as_heading(position, cell) for position, cell in enumerate(row) if cell != ""]


def names_in_file(column: Column, source: TableSource) -> tuple[str, ...]:
    given = source.columns.get(column.name)
    if given is None:
        return (column.name, *column.aliases)
    return (given,) if isinstance(given, str) else given


def _could_name(cell: Cell, wanted: set[str]) -> bool:
    text = as_text(cell)
    return text in wanted or not (text == "" or text.replace(".", "").isdigit())


def find_header(cells: Cells, schema: Schema, source: TableSource) -> Header:
    """The row that names most of the schema's columns; the first such, if several do."""
    if source.header_row is not None:
        candidates = [source.header_row - 1] if source.header_row <= len(cells.rows) else []
    else:
        candidates = list(range(min(len(cells.rows), _ROWS_SEARCHED)))
    wanted = {plain(name) for column in schema.columns for name in names_in_file(column, source)}
    best: tuple[int, Header] | None = None
    for row in candidates:
        # A row can outrank the best so far only with more cells that could be names.
        if best is not None and best[0] > 2 * sum(_could_name(cell, wanted) for cell in cells.rows[row]):
            continue
        headings = headings_of(cells.rows[row])
        score = len(wanted & {plain(name) for each in headings for name in (each.name, each.text)})
        # A title may happen to be a column's name, but fills one cell only.
        rank = 2 * score + (len(headings) > 1)
        if headings and (best is None or rank > best[0]):
            best = rank, Header(row, headings)
    if best is None:
        names = listing(column.name for column in schema.columns)
        raise InputError(f"{cells.place}: no header was found. Start the table with the columns {names}.")
    return best[1]
