"""From cells to typed columns in the model's units, with every problem reported by its cell."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coupler.errors import InputError, Problems
from coupler.files import records
from coupler.tables.body import chosen, data_rows, units_in_row, unmerged
from coupler.tables.cells import read_cells
from coupler.tables.columns import match_columns
from coupler.tables.grid import Cell, Cells, as_text, without_folders
from coupler.tables.header import Header, Heading, find_header
from coupler.tables.keys import check_spellings, with_unique_keys
from coupler.tables.leftovers import remark_on_columns, remark_on_settings, remark_on_titles
from coupler.tables.numbers import NumberReader, apart_from_unit
from coupler.tables.remarks import Remarks, named_rows
from coupler.tables.schema import Column, Schema, TableSource, as_source
from coupler.tables.table import MOST_PROBLEMS_PER_COLUMN, Table
from coupler.tables.totals import without_totals
from coupler.tables.values import DTYPES, GAPS, ValueReader
from coupler.tables.wide import rearranged, stacked
from coupler.units import is_unit


def read_table(
    source: TableSource | Path | str, schema: Schema, *, currency: str = "EUR", cells: Cells | None = None
) -> Table:
    """Reads a table from text or a workbook. Raises one InputError that lists all that is wrong with it.

    A reader of another format may hand over the file's `cells`.
    """
    return _read(source, schema, currency, cells, is_own=False)


def read_own_table(source: TableSource, schema: Schema, currency: str) -> Table:
    """As `read_table`, for a table that was made for the model, in which a leftover may be a mistake."""
    return _read(source, schema, currency, None, is_own=True)


def _read(
    given: TableSource | Path | str, schema: Schema, currency: str, cells: Cells | None, *, is_own: bool
) -> Table:
    source, _ = as_source(given)
    cells = unmerged(cells or read_cells(given, sheet_hint=schema.name))
    header = find_header(cells, schema, source)
    reading = _laid_out(cells, header, schema, source, currency)
    table, remarks = reading.table(), reading.remarks
    if reading.lacks_units:
        remark_on_titles(cells, reading.prose, reading.lacks_units, remarks)
    remark_on_settings(cells, source, reading.headings.keys() | source.constants.keys(), remarks)
    place = without_folders(cells.place)
    for record in records()[-1:]:
        record.warnings += [f"{place}: {text}." for text in remarks.warnings + remarks.doubts * is_own]
    for record in records():
        record.unused += [f"{place}: {text}" for text in remarks.unused + remarks.doubts * (not is_own)]
        record.units |= {(schema.name, name): unit for name, unit in reading.given_units.items()}
    return replace(table, warnings=tuple(f"{place}: {text}." for text in remarks.warnings))


def _laid_out(cells: Cells, header: Header, schema: Schema, source: TableSource, currency: str) -> _Reading:
    two_rows = stacked(cells, header)
    wide = rearranged(cells, two_rows, schema, source) if two_rows else None
    if wide is None:
        try:
            return _Reading(cells, header, schema, source, currency, Remarks())
        except InputError:
            if (wide := rearranged(cells, header, schema, source)) is None:
                raise
    source = source.model_copy(update={"header_row": 1})
    return _Reading(wide[0], find_header(wide[0], schema, source), schema, source, currency, wide[1])


class _Reading:
    def __init__(
        self,
        cells: Cells,
        header: Header,
        schema: Schema,
        source: TableSource,
        currency: str,
        remarks: Remarks,
    ) -> None:
        self.cells, self.header, self.schema, self.source = cells, header, schema, source
        self.currency, self.remarks, self.problems = currency, remarks, Problems()
        self.units = {each.name: each.unit.format(currency=currency) for each in schema.columns if each.unit}
        self.given_units: dict[str, str] = {}
        self.lacks_units: dict[str, str] = {}
        # A rearranged table has left these rows behind.
        self.prose = remarks.prose
        # In a table of days or months, a value is not that of a year.
        self.yearly = not any(column.type == "date" for column in schema.columns)
        self.headings = match_columns(cells, header, schema, source, currency)
        self.columns = [*schema.columns, *self._other_columns()]

    def _other_columns(self) -> list[Column]:
        if self.schema.others is None:
            return []
        taken = {heading.position for headings in self.headings.values() for heading in headings}
        listed = {column.name for column in self.schema.columns}
        for heading in self.header.headings:
            name = (
                heading.name if self.schema.others == "number" else re.sub(r"\W+", "_", heading.name).lower()
            )
            is_ignored = any(map(heading.is_called, self.source.ignore))
            if heading.position not in taken and name not in listed and not is_ignored:
                self.headings[name] = [self.header.require(self.cells, heading.text)]
        names = [name for name in {**self.headings, **self.source.constants} if name not in listed]
        return [Column(name, self.schema.others, gaps=True) for name in names]

    def _under(self, *types: str) -> list[tuple[Column, Heading]]:
        columns = (column for column in self.columns if column.type in types)
        return [(column, heading) for column in columns for heading in self.headings.get(column.name, ())]

    def _find_rows(self) -> None:
        cells = self._without_units_above()
        needed = [heading for column, heading in self._under(*DTYPES) if column.is_needed and not column.gaps]
        self.rows = data_rows(cells, self.header, needed, self.remarks)
        self.prose = self.prose or self.remarks.prose
        if self.rows and (units := units_in_row(cells, self.rows[0], self.columns, self.headings)):
            self._take_units(self.rows.pop(0), units)
        self.rows = chosen(cells, self.header, self.rows, self.source, self.remarks)
        numeric = (
            apart_from_unit(cell)[0]
            for _, heading in self._under("number", "integer")
            for cell in dict.fromkeys(self._cells_under(heading))
            if cell not in self.source.missing
        )
        self.numbers = NumberReader(numeric, cells.separator, self.source.decimal)
        self.rows = without_totals(
            cells,
            self.rows,
            {
                column.name: heading
                for column, heading in self._under(*DTYPES)
                if column.name in self.schema.key
            },
            [heading for _, heading in self._under("number")],
            lambda cell: self.numbers.read(apart_from_unit(cell)[0]),
            self.remarks,
        )
        if hidden := sorted(cells.hidden_rows.intersection(self.rows)):
            self.remarks.doubts.append(f"what is hidden or filtered out is read too: {named_rows(hidden)}")

    def _without_units_above(self) -> Cells:
        """Takes a row of nothing but units that stands right above the header."""
        cells, above = self.cells, self.header.row - 1
        units = units_in_row(cells, above, self.columns, self.headings) if above >= 0 else {}
        if not (units and all(map(is_unit, units.values()))):
            return cells
        self._take_units(above, units)
        return replace(cells, rows=[*cells.rows[:above], [], *cells.rows[above + 1 :]])

    def _take_units(self, row: int, units: dict[int, str]) -> None:
        for headings in self.headings.values():
            for index, heading in enumerate(headings):
                unit = units.get(heading.position, heading.unit)
                if heading.unit not in (None, unit):
                    self.problems.add(
                        f"{self.cells.at(row, heading.position)}: the unit '{unit}' is not the header's "
                        f"'{heading.unit}'. Remove one."
                    )
                headings[index] = replace(heading, unit=unit)

    def _cells_under(self, heading: Heading) -> list[Cell]:
        rows, position = self.cells.rows, heading.position
        return [rows[row][position] if position < len(rows[row]) else "" for row in self.rows]

    def table(self) -> Table:
        self._find_rows()
        values = {}
        for column in self.columns:
            with self.problems.gather():
                if (found := self._column(column)) is not None:
                    values[column.name] = found
        self.problems.raise_if_any()
        frame = pd.DataFrame(values, index=pd.Index(np.array(self.rows, dtype=int) + 1, name="row"))
        sources = {name: headings[0].position for name, headings in self.headings.items()}
        table = Table(self.cells.place, frame, sources, self.units, self.cells.origins, self.given_units)
        if frame.empty:
            raise table.error(None, None, "the table has no rows", "Add them under the header")
        check_spellings(table, self.schema)
        unique = with_unique_keys(table, self.schema, self.source.repeats)
        repeats = frame.index.difference(unique.frame.index)
        self.remarks.skip([table._in_file(row)[0] - 1 for row in repeats], "repeats")
        remark_on_columns(
            self.cells, self.header, self.rows, self.headings, self.schema, self.source, self.remarks
        )
        return unique

    def _column(self, column: Column) -> np.ndarray | None:
        headings = self.headings.get(column.name, [])
        if column.name in self.source.constants:
            values = np.repeat(self._constant(column), len(self.rows))
        elif column.type == "date" and len(headings) in (2, 3):
            parts = zip(*map(self._cells_under, headings), strict=True)
            dates: list[Cell] = ["-".join([*map(as_text, each), "1"][:3]) for each in parts]
            values = self._read(dates, headings[0], column)
        elif headings:
            if len(headings) > 1 and not column.is_numeric:
                raise InputError(
                    f"{self.cells.place}: '{column.name}' is not a number, so it is no sum. Name one column."
                )
            terms = []
            for heading in headings:
                terms.append(self._read(self._cells_under(heading), heading, column))
                # Columns that are added up must be of one kind.
                column = replace(column, unit=self.units.get(column.name), other_units=())
            values = np.sum(terms, axis=0) if len(terms) > 1 else terms[0]
        elif column.default is not None:
            values = np.full(len(self.rows), column.default, dtype=DTYPES[column.type])
        else:
            return None
        if column.is_numeric:
            self._check_range(column, values)
        return values.astype(np.int64) if column.type == "integer" and not np.isnan(values).any() else values

    def _constant(self, column: Column) -> np.ndarray:
        text = str(self.source.constants[column.name])
        given = replace(column, default=None, gaps=False)
        try:
            value = self._reader(given, None, [text], NumberReader([], None, ".")).read(text)
        except ValueError as error:
            raise InputError(f"{self.cells.place}: the constant for '{column.name}': {error}") from None
        return np.array([value], dtype=DTYPES[column.type])

    def _reader(
        self, column: Column, heading: Heading | None, cells: list[Cell], numbers: NumberReader
    ) -> ValueReader:
        given = self.source.units.get(column.name) or (heading.unit if heading else None)
        if column.type != "number" or column.unit is None:
            return ValueReader(column, None, cells, numbers, self.source, yearly=self.yearly)
        if given is not None:
            self.given_units[column.name] = given
        elif heading and column.unit != "1":
            self.lacks_units[column.name] = self.units[column.name]
        errors = []
        for unit in (column.unit, *column.other_units):
            self.units[column.name] = unit = unit.format(currency=self.currency)
            try:
                return ValueReader(
                    replace(column, unit=unit), given, cells, numbers, self.source, yearly=self.yearly
                )
            except InputError as error:
                errors.append(error)
        others = f" A unit like {' or '.join(column.other_units)} will do too." if column.other_units else ""
        raise InputError(
            f"{self.cells.place}, column '{heading.text if heading else column.name}': {errors[0]}{others}"
        )

    def _read(self, cells: list[Cell], heading: Heading, column: Column) -> np.ndarray:
        reader = self._reader(column, heading, cells, self.numbers)
        # 50% and 0.5 are equal as numbers, but not as cells.
        keys: list[Any] = cells if self.cells.separator else [(type(cell), cell) for cell in cells]
        parsed: dict[Any, Any] = {}
        wrong = 0
        for row, cell, key in zip(self.rows, cells, keys, strict=True):
            if key in parsed:
                continue
            try:
                parsed[key] = reader.read(cell)
            except ValueError as error:
                self.problems.add(f"{self.cells.at(row, heading.position)} ({column.name}): {error}")
                parsed[key] = GAPS[column.type]
                wrong += 1
                if wrong == MOST_PROBLEMS_PER_COLUMN:
                    raise InputError from None
        values = np.array([parsed[key] for key in keys], dtype=DTYPES[column.type])
        if reader.taken_as_blank and (column.default is not None or not column.required) and self.yearly:
            taken = "a blank" if column.default is None else column.default
            self.remarks.doubts.append(
                f"'{reader.taken_as_blank[0]}' under '{heading.text}' is taken as {taken}"
            )
        if column.type == "number" and (code := reader.likely_code(values)):
            self.remarks.warnings.append(
                f"{code} under '{heading.text}' is read as a number. If it is a code for no value, set "
                f"'missing: [{code}]' for this table"
            )
        return values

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
