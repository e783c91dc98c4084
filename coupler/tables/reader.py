"""From cells to typed columns in the model's units, with every problem reported by its cell."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coupler.errors import InputError, Problems, suggest
from coupler.tables.cells import Cell, Cells, read_cells
from coupler.tables.dates import DateReader
from coupler.tables.header import Header, Heading, as_text, find_header, match_columns, plain
from coupler.tables.keys import check_spellings, with_unique_keys
from coupler.tables.numbers import BLANKS, NumberReader
from coupler.tables.schema import Column, Schema, TableSource, as_source
from coupler.tables.table import MOST_PROBLEMS_PER_COLUMN, Table
from coupler.units import conversion

_FLAGS = {
    **dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", "si", "verdadero", "vrai", "wahr"), True),
    **dict.fromkeys(("0", "0.0", "false", "f", "no", "n", "falso", "faux", "falsch"), False),
}
_GAPS: dict[str, Any] = {"number": math.nan, "integer": math.nan, "label": "", "flag": False, "date": None}
_DTYPES = {
    "number": "float64",
    "integer": "float64",
    "label": "object",
    "flag": "bool",
    "date": "datetime64[s]",
}
_NUMERIC = ("number", "integer")


def read_table(source: TableSource | Path | str, schema: Schema, *, currency: str = "EUR") -> Table:
    """Reads a CSV or Excel table. Raises one InputError that lists all that is wrong with it."""
    cells = read_cells(source, sheet_hint=schema.name)
    return _Reading(cells, schema, as_source(source)[0], currency).table()


def _flag(cell: Cell) -> bool:
    text = as_text(cell)
    if plain(text) not in _FLAGS:
        raise ValueError(f"'{text[:40]}' is neither yes nor no. Write 'yes' or 'no'.")
    return _FLAGS[plain(text)]


def _label(cell: Cell) -> str:
    text = as_text(cell)
    if "\n" in text or "\r" in text:
        raise ValueError("the label runs over several lines. Look for an unclosed quote, or join the lines.")
    return " ".join(text.split())


def _body(cells: Cells, header: Header, source: TableSource) -> list[int]:
    """The rows that hold data."""
    width = header.headings[-1].position + 1
    heading_row = cells.rows[header.row]
    rows = [
        number
        for number, row in enumerate(cells.rows[header.row + 1 :], header.row + 1)
        if row.count("") < len(row) and row != heading_row and not _is_comment(row)
    ]
    for number in rows:
        row = cells.rows[number]
        if cells.separator and any(row[max(width, len(heading_row)) :]):
            raise InputError(
                f"{cells.place}, row {number + 1}: more cells than the header has. Put quotes around "
                f"any value that holds '{cells.separator}'."
            )
    for name, given in source.where.items():
        position = header.require(cells, name).position
        values = {number: as_text(_cell(cells, number, position)) for number in rows}
        kept = {given} if isinstance(given, str) else set(given)
        for value in sorted(kept - set(values.values())):
            raise InputError(
                f"{cells.place}: no row has {name} = '{value}'. {suggest(value, values.values())}"
            )
        rows = [number for number in rows if values[number] in kept]
    return rows


def _is_comment(row: list[Cell]) -> bool:
    return isinstance(row[0], str) and row[0].startswith(("#", "```")) and row.count("") == len(row) - 1


def _cell(cells: Cells, row: int, position: int) -> Cell:
    return cells.rows[row][position] if position < len(cells.rows[row]) else ""


class _Reading:
    def __init__(self, cells: Cells, schema: Schema, source: TableSource, currency: str) -> None:
        self.cells, self.schema, self.source, self.currency = cells, schema, source, currency
        self.problems = Problems()
        self.units = {each.name: each.unit.format(currency=currency) for each in schema.columns if each.unit}
        header = find_header(cells, schema, source)
        self.headings = match_columns(cells, header, schema, source)
        self.columns = [*schema.columns, *self._other_columns(header)]
        self.rows = _body(cells, header, source)
        numeric = (
            cell
            for column in self.columns
            if column.type in _NUMERIC
            for heading in self.headings.get(column.name, ())
            for cell in self._cells_under(heading)
            if cell not in source.missing
        )
        self.numbers = NumberReader(numeric, cells.separator, source.decimal)

    def _other_columns(self, header: Header) -> list[Column]:
        if self.schema.others is None:
            return []
        taken = {heading for headings in self.headings.values() for heading in headings}
        listed = {column.name for column in self.schema.columns}
        for heading in header.headings:
            name = (
                heading.name if self.schema.others == "number" else re.sub(r"\W+", "_", heading.name).lower()
            )
            if heading not in taken and name not in listed:
                self.headings[name] = [header.require(self.cells, heading.text)]
        names = [name for name in {**self.headings, **self.source.constants} if name not in listed]
        return [Column(name, self.schema.others, gaps=True) for name in names]

    def _cells_under(self, heading: Heading) -> list[Cell]:
        return [_cell(self.cells, row, heading.position) for row in self.rows]

    def table(self) -> Table:
        values = {}
        for column in self.columns:
            with self.problems.gather():
                if (found := self._column(column)) is not None:
                    values[column.name] = found
        self.problems.raise_if_any()
        frame = pd.DataFrame(values, index=pd.Index(np.array(self.rows, dtype=int) + 1, name="row"))
        sources = {name: headings[0].position for name, headings in self.headings.items()}
        table = Table(self.cells.place, frame, sources, self.units)
        if frame.empty:
            raise table.error(None, None, "the table has no rows", "Add them under the header")
        check_spellings(table, self.schema)
        return with_unique_keys(table, self.schema, self.source.repeats)

    def _column(self, column: Column) -> np.ndarray | None:
        if column.name in self.source.constants:
            values = np.repeat(self._constant(column), len(self.rows))
        elif column.name in self.headings:
            parts = []
            for heading in self.headings[column.name]:
                parts.append(self._read_under(heading, column))
                # Columns that are added up must be of one kind.
                column = replace(column, unit=self.units.get(column.name), other_units=())
            if len(parts) > 1 and column.type not in _NUMERIC:
                raise InputError(
                    f"{self.cells.place}: '{column.name}' is not a number, so it is no sum. Name one column."
                )
            values = np.sum(parts, axis=0) if len(parts) > 1 else parts[0]
        elif column.default is not None:
            values = np.full(len(self.rows), column.default, dtype=_DTYPES[column.type])
        else:
            return None
        if column.type in _NUMERIC:
            self._check_range(column, values)
        return values.astype(np.int64) if column.type == "integer" and not np.isnan(values).any() else values

    def _constant(self, column: Column) -> np.ndarray:
        text = str(self.source.constants[column.name])
        try:
            value = self._parser(column, [text], NumberReader([], None, "."))(text)
            if value != value:
                raise ValueError("it has no value. Give one.")
        except ValueError as error:
            raise InputError(f"{self.cells.place}: the constant for '{column.name}': {error}") from None
        if column.type == "number":
            factor, offset = self._conversion(column, None)
            value = value * factor + offset
        return np.array([value], dtype=_DTYPES[column.type])

    def _parser(self, column: Column, cells: list[Cell], numbers: NumberReader) -> Callable[[Cell], Any]:
        if column.type == "date":
            return DateReader(cells, self.source.dates).read
        return numbers.read if column.type in _NUMERIC else _flag if column.type == "flag" else _label

    def _conversion(self, column: Column, heading: Heading | None) -> tuple[float, float]:
        given = self.source.units.get(column.name) or (heading.unit if heading else None)
        if column.type != "number" or column.unit is None or given is None:
            return 1.0, 0.0
        errors = []
        for unit in (column.unit, *column.other_units):
            self.units[column.name] = unit = unit.format(currency=self.currency)
            try:
                return conversion(given, unit)
            except InputError as error:
                errors.append(error)
        others = f" A unit like {' or '.join(column.other_units)} will do too." if column.other_units else ""
        raise InputError(
            f"{self.cells.place}, column '{heading.text if heading else column.name}': {errors[0]}{others}"
        )

    def _read_under(self, heading: Heading, column: Column) -> np.ndarray:
        cells = self._cells_under(heading)
        parse = self._parser(column, cells, self.numbers)
        factor, offset = self._conversion(column, heading)
        # "NA" may be Namibia, so only an empty cell is a blank label.
        blanks = {
            "",
            *(text.lower() for text in self.source.missing),
            *(() if column.type == "label" else BLANKS),
        }
        parsed: dict[Cell, Any] = {}
        wrong = 0
        for row, cell in zip(self.rows, cells, strict=True):
            if cell in parsed:
                continue
            try:
                if as_text(cell).lower() not in blanks:
                    parsed[cell] = parse(cell) * factor + offset if column.type in _NUMERIC else parse(cell)
                elif column.default is not None or column.gaps:
                    parsed[cell] = _GAPS[column.type] if column.default is None else column.default
                else:
                    raise ValueError("no value is given. Fill it in, or remove the row.")
            except ValueError as error:
                self.problems.add(f"{self.cells.at(row, heading.position)} ({column.name}): {error}")
                parsed[cell] = _GAPS[column.type]
                wrong += 1
                if wrong == MOST_PROBLEMS_PER_COLUMN:
                    raise InputError from None
        return np.array([parsed[cell] for cell in cells], dtype=_DTYPES[column.type])

    def _check_range(self, column: Column, values: np.ndarray) -> None:
        low = -math.inf if column.minimum is None else column.minimum
        high = math.inf if column.maximum is None else column.maximum
        unit = f" {self.units[column.name]}" if column.unit not in (None, "1") else ""
        faults = {f"is below {low:g}{unit}": values < low, f"is above {high:g}{unit}": values > high}
        if column.type == "integer":
            faults["is not a whole number"] = (values % 1 > 0) | (np.abs(values) > 2**53)
        heading = self.headings.get(column.name, [None])[0]
        for fault, where in faults.items():
            for index in np.flatnonzero(where)[: MOST_PROBLEMS_PER_COLUMN if heading else 1]:
                place = self.cells.at(self.rows[index], heading.position) if heading else self.cells.place
                self.problems.add(
                    f"{place} ({column.name}): {values[index]:g}{unit} {fault}. Correct it or its unit."
                )
