"""A block of numbers with labelled rows and columns, before anything is known of what they mean."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from coupler import Cells, InputError, NumberReader, TableSource
from coupler_macro.iotables.labels import Array
from coupler_macro.iotables.vocabulary import kind_of, match_key

_ZEROS = frozenset({"", "-", "--", "\u2013", "\u2014"})
_MOST_DECIMALS = 6
_LARGEST = 1e30
MOST_CELLS = 30_000_000  # as for any table


@dataclass(frozen=True)
class Line:
    """A row or a column. In a multi-regional table `label` is the region and `local` together."""

    side: str
    label: str
    name: str = ""
    region: str = ""
    local: str = ""
    meaning: str | None = None  # its kind, where its publisher or the other lines say more than its label
    is_sector: bool = False  # known to be one, whatever its name and its figures suggest

    @property
    def is_unlabelled(self) -> bool:
        return re.fullmatch(rf"{self.side} \d+", self.label) is not None

    @property
    def key(self) -> str:
        return f"{match_key(self.region)}|{match_key(self.local)}" if self.region else match_key(self.label)

    @property
    def texts(self) -> tuple[str, ...]:
        return tuple(text for text in (self.name, self.local or self.label) if text)

    @property
    def kind(self) -> str | None:
        return None if self.is_sector else self.meaning or kind_of(self.side, *self.texts)


@dataclass(frozen=True)
class Grid:
    """`values` is zero in a blank cell and NaN in one that is marked as not available or is unreadable.

    `faults` holds the message for each unreadable cell, which matters only if that cell is used.
    `layout` names a known one, and `imports` details a row of imports by product and column.
    """

    place: str
    rows: list[Line]
    columns: list[Line]
    values: Array
    titles: list[str] = field(default_factory=list)
    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    layout: str = ""
    imports: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    step: float | None = None  # how the file was rounded, if `values` are derived and no longer show it

    def noting(self, *notes: str) -> Grid:
        return replace(self, notes=(*self.notes, *notes))

    def taking(self, rows: Sequence[int], columns: Sequence[int]) -> Grid:
        """These lines only, in this order."""
        down, across = ({old: new for new, old in enumerate(kept)} for kept in (rows, columns))
        return replace(
            self,
            rows=[self.rows[n] for n in rows],
            columns=[self.columns[n] for n in columns],
            values=self.values[np.ix_(rows, columns)],
            faults={
                (down[r], across[c]): text
                for (r, c), text in self.faults.items()
                if r in down and c in across
            },
        )

    def transposed(self) -> Grid:
        return replace(
            self,
            rows=[replace(line, side="row") for line in self.columns],
            columns=[replace(line, side="column") for line in self.rows],
            values=self.values.T,
            faults={(c, r): text for (r, c), text in self.faults.items()},
        )

    def lines(self, side: str) -> list[Line]:
        return self.rows if side == "row" else self.columns

    def along(self, side: str) -> Array:
        """The values, with one row for each line of `side`."""
        return self.values if side == "row" else self.values.T

    def require_numbers(self, rows: Sequence[int], columns: Sequence[int]) -> int:
        """Refuses an unreadable cell in the block, and counts those marked as not available."""
        used_rows, used_columns = set(rows), set(columns)
        faults = [text for (r, c), text in self.faults.items() if r in used_rows and c in used_columns]
        if faults:
            raise InputError(*faults[:5])
        block = self.values[np.ix_(rows, columns)]
        for r, c in np.argwhere(np.abs(block) > _LARGEST):
            raise InputError(
                f"{self.place}: {block[r, c]:g} in the row '{self.rows[rows[r]].label}' and the column "
                f"'{self.columns[columns[c]].label}' is no amount of money. Correct it."
            )
        return int(np.isnan(block).sum())


def rounding_step(values: Array) -> float:
    """The last decimal place that the values use, or zero if they are not rounded."""
    for decimals in range(_MOST_DECIMALS + 1):
        if np.abs(values - values.round(decimals)).max(initial=0) < 10.0 ** -(decimals + 3):
            return 10.0**-decimals
    return 0.0


def text_at(cells: Cells, row: int, column: int) -> str:
    cell = cells.rows[row][column] if column < len(cells.rows[row]) else ""
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() else repr(cell)
    return " ".join(str(cell).split())


def titles_above(cells: Cells, row: int) -> list[str]:
    return [cell for above in cells.rows[:row] for cell in above if cell and isinstance(cell, str)]


def require_size(place: str, rows: int, columns: int) -> None:
    """A small file of short rows, or a long table, may stand for a grid that no memory would hold."""
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{place}: {rows:,} rows by {columns:,} columns is beyond the limit of {MOST_CELLS:,} cells. "
            "Check that it is the right file, or aggregate it."
        )


def read_block(
    cells: Cells, source: TableSource, rows: Sequence[int], columns: Sequence[int]
) -> tuple[Array, dict[tuple[int, int], str]]:
    """The `values` and `faults` of a grid."""
    block: list[list[Any]] = [
        [cells.rows[r][c] if c < len(cells.rows[r]) else "" for c in columns] for r in rows
    ]
    reader = NumberReader(
        (cell for row in block for cell in row if cell not in source.missing), cells.separator, source.decimal
    )
    values = np.zeros((len(rows), len(columns)))
    faults = {}
    for r, row in enumerate(block):
        if reader.decimal == "." and not source.missing and _read_plainly(row, values[r]):
            continue
        for c, cell in enumerate(row):
            try:
                values[r, c] = (
                    0.0 if cell in _ZEROS else math.nan if cell in source.missing else reader.read(cell)
                )
            except ValueError as error:
                values[r, c] = math.nan
                faults[r, c] = f"{cells.at(rows[r], columns[c])}: {error}"
    return values, faults


def _read_plainly(row: list[Any], into: Array) -> bool:
    """The fast path, for a row of bare numbers."""
    try:
        into[:] = row
    except (ValueError, TypeError):
        return False
    return bool(np.isfinite(into).all())
