"""From the cells under one heading to values in our unit."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from coupler.errors import InputError
from coupler.tables.body import Repeated
from coupler.tables.dates import DateReader
from coupler.tables.grid import Cell, Percent, as_text
from coupler.tables.header import plain
from coupler.tables.numbers import (
    BLANKS,
    NO_VALUE,
    NOT_AVAILABLE,
    NumberReader,
    apart_from_unit,
    refuse_fault,
)
from coupler.tables.schema import Column, TableSource
from coupler.units import adds_up, currencies_in, is_unit, typed_conversion

DTYPES = {
    "number": "float64",
    "integer": "float64",
    "label": "object",
    "flag": "bool",
    "date": "datetime64[s]",
}
GAPS: dict[str, Any] = {"number": math.nan, "integer": math.nan, "label": "", "flag": False, "date": None}

_FLAGS = {
    **dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", "si", "sim", "oui"), True),
    **dict.fromkeys(("verdadero", "verdadeiro", "vero", "vrai", "wahr"), True),
    **dict.fromkeys(("0", "0.0", "false", "f", "no", "n", "nao", "non", "falso", "faux", "falsch"), False),
}
_MISSING_CODE = re.compile(r"-?(?:9{4,}(?:\.9+)?|999(?:\.9+)?)|-99\.9+")


def flag(cell: Cell) -> bool:
    text = as_text(cell)
    if plain(text) not in _FLAGS:
        raise ValueError(f"'{text[:40]}' is neither yes nor no. Write 'yes' or 'no'.")
    return _FLAGS[plain(text)]


def _label(cell: Cell) -> str:
    text = as_text(cell)
    if "\n" in text or "\r" in text:
        raise ValueError("the label runs over several lines. Look for an unclosed quote, or join the lines.")
    return " ".join(text.split())


class ValueReader:
    """Reads one column, whose numbers are in the unit `given`, into `column.unit`."""

    def __init__(
        self,
        column: Column,
        given: str | None,
        cells: list[Cell],
        numbers: NumberReader,
        source: TableSource,
        *,
        yearly: bool,
    ) -> None:
        self.column, self.given, self.numbers, self.yearly = column, given, numbers, yearly
        self.factor, self.offset = 1.0, 0.0
        if column.type == "number" and column.unit is not None and given is not None:
            self.factor, self.offset = typed_conversion(given, column.unit, yearly=yearly)
        self._missing = {text.lower() for text in source.missing}
        self._missing_numbers = set()
        for text in source.missing:
            with suppress(ValueError):
                self._missing_numbers.add(float(text.replace(",", ".")))
        self._words = {word.lower(): number for word, number in column.words}
        self._parse: Callable[[Cell], Any] = (
            self._number if column.is_numeric else flag if column.type == "flag" else _label
        )
        if column.type == "date":
            self._parse = DateReader(cells, source.dates).read
        # Beside blanks or zeros, NA is no mere way of writing them.
        self._unknown = NOT_AVAILABLE
        if column.type == "number" and not {"", "0", 0.0}.isdisjoint(cells):
            self._unknown |= NO_VALUE
        self.taken_as_blank: list[str] = []

    def read(self, cell: Cell) -> Any:
        """Raises ValueError with the problem and its remedy."""
        column, text = self.column, as_text(cell).lower()
        if text in self._words:
            return self._words[text] * self.factor + self.offset
        # "NA" may be Namibia, so only an empty cell is a blank label.
        if text not in self._missing and text not in (("",) if column.type == "label" else BLANKS):
            refuse_fault(cell)
            if (value := self._parse(cell)) is not None:
                return value
        elif text in self._unknown and text not in self._missing:
            if column.blank_is_none:
                raise ValueError(
                    f"'{cell}' means not available, and would count as none. Give the value, or 0."
                )
            self.taken_as_blank.append(as_text(cell))
        if column.default is None and not column.gaps:
            refuse_fault(cell)
            raise ValueError("no value is given. Fill it in, or remove the row.")
        return GAPS[column.type] if column.default is None else column.default

    def _number(self, cell: Cell) -> float | None:
        column = self.column
        digits, unit = apart_from_unit(cell)
        if unit and (unit[0] == "(" or column.type != "number" or not is_unit(unit)):
            digits, unit = cell, ""
        number = self.numbers.read(digits)
        if number in self._missing_numbers:
            return None
        if not math.isfinite(number * self.factor):
            raise ValueError(f"'{as_text(cell)[:40]}' is too large. Correct it.")
        if isinstance(cell, Percent) or unit == "%":
            return self._in_own_unit(number if unit else 100 * number, "%", column.unit or "1")
        if unit:
            return self._with_unit(number, unit)
        if isinstance(cell, Repeated) and column.unit and adds_up(column.unit):
            raise ValueError("merged cells would count this amount in each row. Give each row its own part.")
        if number < 0 and column.unit and column.minimum is None and _MISSING_CODE.fullmatch(as_text(number)):
            raise ValueError(
                f"{number:g} looks like a code for no value. Leave the cell blank, or set "
                f"'missing: [{number:g}]' for this table in the study."
            )
        return number * self.factor + self.offset

    def _with_unit(self, number: float, unit: str) -> float:
        if self.column.unit is None:
            raise ValueError(f"this column takes no unit. Remove '{unit}'.")
        # A cell formatted as money shows the currency alone, whatever the money is for.
        if unit in ("€", "£", *currencies_in(self.column.unit)):
            self._in_own_unit(number, unit, min(currencies_in(self.column.unit), default=self.column.unit))
            return number * self.factor
        return self._in_own_unit(number, unit, self.column.unit)

    def _in_own_unit(self, number: float, unit: str, target: str) -> float:
        try:
            factor, offset = typed_conversion(unit, target, yearly=self.yearly)
        except InputError as error:
            raise ValueError(str(error)) from None
        return number * factor + offset

    def likely_code(self, values: np.ndarray) -> str | None:
        """A number such as 9999, if it is the greatest. A 999 must stand far above the others."""
        typed = np.unique((values[~np.isnan(values)] - self.offset) / self.factor)
        if len(typed) > 1 and _MISSING_CODE.fullmatch(text := f"{typed[-1]:.12g}"):
            return text if typed[-1] > min(3 * abs(typed[-2]), 9000) else None
        return None
