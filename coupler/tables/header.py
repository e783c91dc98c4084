"""Finding a table's header among titles and blank rows, and our columns in it."""

from __future__ import annotations

import difflib
import re
from dataclasses import dataclass

from coupler.errors import InputError, Problems, listing, suggest
from coupler.tables.cells import Cell, Cells, column_letters
from coupler.tables.labels import folded
from coupler.tables.schema import Column, Schema, TableSource

_ROWS_SEARCHED = 100
_NAME_AND_UNIT = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\))", re.S)


def as_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() else repr(cell)
    return cell if isinstance(cell, str) else cell.date().isoformat()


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


def _headings(row: list[Cell]) -> list[Heading]:
    headings = []
    for position, cell in enumerate(row):
        if text := " ".join(as_text(cell)[:200].split()):
            parted = _NAME_AND_UNIT.fullmatch(text)
            name, unit = (parted[1], parted[2] or parted[3]) if parted else (text, None)
            headings.append(Heading(position, text, name, unit))
    return headings


def _names_in_file(column: Column, source: TableSource) -> tuple[str, ...]:
    given = source.columns.get(column.name)
    if given is None:
        return (column.name, *column.aliases)
    return (given,) if isinstance(given, str) else given


def find_header(cells: Cells, schema: Schema, source: TableSource) -> Header:
    """The row that names most of the schema's columns; the first such, if several do."""
    if source.header_row is not None:
        candidates = [source.header_row - 1] if source.header_row <= len(cells.rows) else []
    else:
        candidates = list(range(min(len(cells.rows), _ROWS_SEARCHED)))
    wanted = {plain(name) for column in schema.columns for name in _names_in_file(column, source)}
    best: tuple[int, Header] | None = None
    for row in candidates:
        headings = _headings(cells.rows[row])
        score = len(wanted & {plain(name) for each in headings for name in (each.name, each.text)})
        # A title may happen to be a column's name, but fills one cell only.
        rank = 2 * score + (len(headings) > 1)
        if headings and (best is None or rank > best[0]):
            best = rank, Header(row, headings)
    if best is None:
        names = listing(column.name for column in schema.columns)
        raise InputError(f"{cells.place}: no header was found. Start the table with the columns {names}.")
    return best[1]


def match_columns(
    cells: Cells, header: Header, schema: Schema, source: TableSource
) -> dict[str, list[Heading]]:
    """For each of our columns that the file has, the headings that add up to it."""
    problems = Problems()
    ours = [column.name for column in schema.columns]
    if schema.others is None:
        for setting in ("columns", "units", "constants"):
            for name in getattr(source, setting).keys() - set(ours):
                problems.add(
                    f"{cells.place}: '{setting}' names the unknown column '{name}'. {suggest(name, ours)}"
                )
    matched: dict[str, list[Heading]] = {}
    for name, given in source.columns.items():
        with problems.gather():
            matched[name] = [
                header.require(cells, each) for each in ([given] if isinstance(given, str) else given)
            ]
    taken = {heading for headings in matched.values() for heading in headings}
    unmapped = [
        column for column in schema.columns if column.name not in {*source.columns, *source.constants}
    ]
    for column in unmapped:
        with problems.gather():
            if (heading := header.find(cells, column.name, *column.aliases)) and heading not in taken:
                matched[column.name] = [heading]
    problems.raise_if_any()
    taken = {heading for headings in matched.values() for heading in headings}
    spare = {plain(heading.name): heading.name for heading in header.headings if heading not in taken}
    for column in unmapped:
        if column.name not in matched:
            _report_absent(problems, f"{cells.place}, row {header.row + 1}", column, spare)
    problems.raise_if_any()
    return matched


def _report_absent(problems: Problems, place: str, column: Column, spare: dict[str, str]) -> None:
    needed = column.required and column.default is None
    # A misspelt optional column would silently take its default, so a near miss is refused too.
    near = difflib.get_close_matches(plain(column.name), spare, n=1, cutoff=0.6 if needed else 0.87)
    if near:
        problems.add(
            f"{place}: no column '{column.name}', but there is '{spare[near[0]]}'. Rename it, or set "
            f"'columns: {{{column.name}: {spare[near[0]]}}}' for this table in the study."
        )
    elif needed:
        problems.add(
            f"{place}: no column '{column.name}'. Add it, or name the file's own with "
            f"'columns: {{{column.name}: ...}}' for this table in the study."
        )
