"""The cells of one sheet or text file."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from coupler import limits
from coupler.errors import InputError

# Only a workbook holds cells that are not text. A blank cell is "".
Cell = str | float | datetime.datetime
# For each cell of a rearranged table, its row and column in the file.
Origins = list[list[tuple[int, int]]]

_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")


class Percent(float):
    """A cell that shows a percentage, and holds the fraction."""


class Fault(str):
    """A cell that has no value to give. Its text says why, and what to do."""


UNSAVED_FORMULA = Fault(
    "a formula whose value was not saved. Open the file in a spreadsheet program, and save it again."
)


class Span(NamedTuple):
    """The first and last rows and columns of merged cells."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Cells:
    """The rows of one sheet or text file. `rows[0]` is row 1, and rows may differ in length.

    Of `merged` cells only the first holds the value.
    """

    place: str
    rows: list[list[Cell]]
    separator: str | None
    merged: tuple[Span, ...] = ()
    hidden_rows: frozenset[int] = frozenset()
    origins: Origins | None = None

    def at(self, row: int, column: int) -> str:
        """The place of `rows[row][column]`, for a message."""
        if self.origins is not None:
            row, column = self.origins[row][column]
        return f"{self.place}, cell {column_letters(column)}{row + 1}"

    def get(self, row: int, column: int) -> Cell:
        return self.rows[row][column] if column < len(self.rows[row]) else ""


def without_folders(place: str) -> str:
    """For a report, whose readers have no use for them. No sheet's name holds a slash."""
    return PureWindowsPath(place).name


def column_letters(index: int) -> str:
    letters = ""
    while index >= 0:
        index, remainder = divmod(index, 26)
        letters = chr(ord("A") + remainder) + letters
        index -= 1
    return letters


def visible(text: str) -> str:
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def as_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() else repr(cell)
    return cell if isinstance(cell, str) else cell.date().isoformat()


def gather(place: str, rows: Iterable[list[Any]]) -> list[list[Cell]]:
    gathered: list[list[Cell]] = []
    cells = 0
    for row in rows:
        gathered.append(row)
        cells += len(row)
        check_size(place, len(gathered), len(row), cells)
    return gathered


def check_size(place: str, rows: int, columns: int, cells: int) -> None:
    if rows > limits.TABLE_ROWS or columns > limits.TABLE_COLUMNS or cells > limits.TABLE_CELLS:
        raise InputError(
            f"{place}: beyond the limit of {limits.TABLE_ROWS:,} rows, {limits.TABLE_COLUMNS:,} columns or "
            f"{limits.TABLE_CELLS:,} cells. Check that it is the right file, or aggregate it."
        )
