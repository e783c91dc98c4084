"""Tables with years or crops as columns, rearranged into a row for each.

The value in a cell is named by its heading (`area 2019`), by a column of names (`area`, under `2019`),
or by being the one value that the table lacks.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from coupler.errors import InputError
from coupler.tables.body import data_rows, is_number
from coupler.tables.grid import Cell, Cells, Origins, as_text, check_size
from coupler.tables.header import Header, Heading, as_heading, headings_of, names_in_file, plain
from coupler.tables.numbers import BLANKS
from coupler.tables.remarks import Remarks
from coupler.tables.schema import Column, Schema, TableSource
from coupler.units import adds_up

_YEAR = re.compile(r"[XY]?((?:19|20)\d\d)")
_APART = r"[\s_:,./-]+"


@dataclass(frozen=True)
class _Value:
    """One of our columns, in the unit that the file gives it."""

    name: str
    unit: str | None


def stacked(cells: Cells, header: Header) -> Header | None:
    """One header out of two rows, the upper of which has cells merged over the lower."""
    for upper in (header.row, header.row - 1):
        spans = [span for span in cells.merged if span.top == span.bottom == upper and span.right > span.left]
        if spans and upper + 1 < len(cells.rows) and (upper == header.row or len(spans) > 1):
            above = {each.position: each for each in headings_of(cells.rows[upper])}
            below = {each.position: each for each in headings_of(cells.rows[upper + 1])}
            for span in (span for span in spans if span.left in above):
                for position in (each for each in below if span.left <= each <= span.right):
                    top, own = above[span.left], below[position]
                    name = f"{top.name} {own.name}"
                    below[position] = Heading(position, name, name, own.unit or top.unit)
            return Header(upper + 1, [each for _, each in sorted((above | below).items())])
    return None


class _Rearranging:
    def __init__(self, cells: Cells, header: Header, schema: Schema, source: TableSource) -> None:
        self.cells, self.header, self.schema, self.source = cells, header, schema, source
        names = {column.name: names_in_file(column, source) for column in schema.columns}
        self.kept = [
            heading
            for heading in header.headings
            if any(heading.is_called(name) for listed in (*names.values(), source.where) for name in listed)
        ]
        self.spare = [
            each
            for each in header.headings
            if each not in self.kept and not any(map(each.is_called, source.ignore))
        ]
        self.absent = [
            column
            for column in schema.columns
            if column.name not in source.constants
            and not any(heading.is_called(name) for heading in self.kept for name in names[column.name])
        ]
        numbers = (column for column in self.absent if column.type == "number")
        self.numbers = {name: column for column in numbers for name in names[column.name]}
        self.remarks = Remarks()
        self.rows = data_rows(cells, header, self.spare, self.remarks)

    def _holds_numbers(self, heading: Heading) -> bool:
        under = [self.cells.get(row, heading.position) for row in self.rows[:200]]
        return 2 * sum(map(is_number, under)) > sum(as_text(cell).lower() not in BLANKS for cell in under)

    def _by_heading(self) -> dict[Heading, tuple[str, _Value]]:
        found = {}
        for name in sorted(self.numbers, key=len):
            ours = r"[\s_-]*".join(map(re.escape, name.split("_")))
            pattern = re.compile(rf"{ours}{_APART}(.+)|(.+?){_APART}{ours}", re.I)
            for heading in self.spare:
                if parts := pattern.fullmatch(heading.name):
                    found[heading] = (parts[1] or parts[2], _Value(name, heading.unit))
        return found

    def _by_row(self) -> tuple[list[Heading], dict[int, _Value]]:
        """The columns that name each row's value and its unit, and those values."""
        known = {plain(name): name for name in self.numbers}
        unit = next((each for each in self.spare if plain(each.name) in ("unit", "units", "unidad")), None)
        for heading in (each for each in self.spare[:20] if known):
            named = {row: as_heading(0, self.cells.get(row, heading.position)) for row in self.rows}
            values = {
                row: _Value(
                    known[plain(each.name)],
                    each.unit or (unit and as_text(self.cells.get(row, unit.position))) or None,
                )
                for row, each in named.items()
                if plain(each.name) in known
            }
            if 2 * len(values) > len(named):
                self.remarks.doubts += dict.fromkeys(
                    f"the rows of '{each.text}' are not used"
                    for row, each in named.items()
                    if row not in values
                )
                return [heading, *filter(None, [unit])], values
        return [], {}

    def _across(self, labels: list[str]) -> Column | None:
        keys = [column for column in self.absent if column.name in self.schema.key]
        if 2 * sum(_YEAR.fullmatch(label) is not None for label in labels) > len(labels):
            keys = [column for column in keys if column.name == "year"]
        else:
            keys = [column for column in keys if column.type == "label" and column.is_needed]
        return keys[0] if len(keys) == 1 and len(set(labels)) > 1 else None

    def table(self) -> Cells | None:
        naming, by_row = self._by_row()
        by_heading = {} if by_row else self._by_heading()
        labels = {heading: label for heading, (label, _) in by_heading.items()} or {
            each: each.name for each in self.spare if each not in naming and self._holds_numbers(each)
        }
        lacking = [name for name, column in self.numbers.items() if column.is_needed and name == column.name]
        across = self._across(list(labels.values()))
        if across is None or not (by_row or by_heading or len(lacking) == 1):
            return None
        if across.name == "year":
            labels = {each: year[1] for each, label in labels.items() if (year := _YEAR.fullmatch(label))}
        elif any(
            column.unit and adds_up(column.unit) and column not in self.absent
            for column in self.schema.columns
        ):
            return None  # An area beside columns of crops would be given to each of them.
        check_size(self.cells.place, 0, 0, len(self.rows) * len(labels) * (len(self.kept) + 2))
        records: dict[tuple[object, ...], tuple[int, Heading, dict[str, tuple[int, int]]]] = {}
        units: dict[str, str | None] = {}
        for row in by_row or self.rows:
            owner = [self.cells.get(row, each.position) for each in self.kept] if by_row else [row]
            for heading, label in labels.items():
                if self.cells.get(row, heading.position) == "":
                    continue
                value = by_row.get(row) or (
                    by_heading[heading][1] if by_heading else _Value(lacking[0], None)
                )
                unit, place = value.unit or heading.unit, (row, heading.position)
                found = records.setdefault((*owner, label), (row, heading, {}))[2]
                if found.setdefault(value.name, place) != place:
                    raise InputError(f"{self.cells.at(*place)}: '{value.name}' is given twice. Remove one.")
                if units.setdefault(value.name, unit) != unit:
                    raise InputError(f"{self.cells.at(*place)}: '{value.name}' is in two units. Use one.")
        self.remarks.doubts += [
            f"the column '{each.text}' is not used"
            for each in self.spare
            if each not in labels and each not in naming
        ]
        top: list[Cell] = [each.text for each in self.kept]
        top += [names_in_file(across, self.source)[0]]
        top += [f"{name} [{unit}]" if unit else name for name, unit in units.items()]
        rows, origins = [top], Origins([[(self.header.row, 0)] * len(top)])
        for row, heading, found in records.values():
            places = [(row, each.position) for each in self.kept]
            rows.append([self.cells.get(*place) for place in places] + [labels[heading]])
            rows[-1] += [self.cells.get(*found[name]) if name in found else "" for name in units]
            places += [(self.header.row, heading.position)]
            origins.append(places + [found.get(name, (row, heading.position)) for name in units])
        return replace(self.cells, rows=rows, merged=(), hidden_rows=frozenset(), origins=origins)


def rearranged(
    cells: Cells, header: Header, schema: Schema, source: TableSource
) -> tuple[Cells, Remarks] | None:
    """None unless the table has the labels of one of its key columns as headings."""
    if not schema.key or schema.others == "number":
        return None
    rearranging = _Rearranging(cells, header, schema, source)
    long = rearranging.table()
    return None if long is None else (long, rearranging.remarks)
