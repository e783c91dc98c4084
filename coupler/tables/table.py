"""A table as read, which still knows the cell that each value came from."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coupler.errors import InputError, listing, suggest
from coupler.files import records
from coupler.tables.grid import Origins, column_letters, without_folders
from coupler.tables.header import plain

MOST_PROBLEMS_PER_COLUMN = 5


def _without_padding(label: str) -> str:
    return (label.lstrip("0") or "0") if label.isdigit() else plain(label)


@dataclass(frozen=True)
class Table:
    """`frame` holds our columns in our units, indexed by the file's row numbers.

    `sources` gives the position in the file of each column that came from it, and `units` the unit of
    each column that has one. A table with years or crops as columns is rearranged, and `origins` then
    leads from its rows back to the file's cells.
    """

    place: str
    frame: pd.DataFrame
    sources: dict[str, int]
    units: dict[str, str] = field(default_factory=dict)
    origins: Origins | None = field(default=None, repr=False)
    # The units that the file or the study states, as they were written.
    given_units: dict[str, str] = field(default_factory=dict)
    # What may change a result, for a reader outside a model to pass on.
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.frame)

    def _in_file(self, row: int, position: int = 0) -> tuple[int, int]:
        if self.origins is None:
            return row, position
        row, position = self.origins[row - 1][position]
        return row + 1, position

    def at(self, row: int | None, column: str | None) -> str:
        if row is not None and column is not None and column in self.sources:
            row, position = self._in_file(row, self.sources[column])
            return f"{self.place}, cell {column_letters(position)}{row} ({column})"
        return (
            self.place
            + (f", row {self._in_file(row)[0]}" if row is not None else "")
            + (f", column '{column}'" if column else "")
        )

    def error(self, row: int | None, column: str | None, problem: str, remedy: str) -> InputError:
        """An error to raise. `row` is a value of `frame.index`."""
        return InputError(
            f"{self.at(row, column)}: {problem.rstrip('.')}. {remedy[:1].upper()}{remedy[1:].rstrip('.?')}"
            + ("?" if remedy.endswith("?") else ".")
        )

    def leave_out(self, column: str, kept: Iterable[str], reason: str) -> None:
        """Has `check` and the report name as unused the rows whose label in `column` is not among `kept`."""
        if left := sorted(set(self.frame[column]) - set(kept)):
            for record in records():
                record.unused.append(f"{without_folders(self.place)}: the rows of {listing(left)} ({reason})")

    def labels(self, column: str) -> list[str]:
        """A column's distinct labels, sorted so that the order of the rows changes nothing."""
        return sorted(set(self.frame[column]))

    def positions(self, column: str, labels: Iterable[str]) -> NDArray[np.intp]:
        """Where each row's label stands in `labels`.

        Letter case, accents, spacing and leading zeros may differ, as long as just one label fits.
        """
        known = [str(label) for label in labels]
        exact = {label: position for position, label in enumerate(known)}
        codes, distinct = pd.factorize(self.frame[column].astype(str))
        loose: dict[str, list[int]] = {}
        if any(label not in exact for label in distinct):
            for position, label in enumerate(known):
                loose.setdefault(_without_padding(label), []).append(position)
        found: list[int] = []
        problems: list[str] = []
        claimed = {exact[label] for label in distinct if label in exact}
        for code, label in enumerate(distinct):
            fits = loose.get(_without_padding(label), [])
            if label in exact:
                found.append(exact[label])
            # Two spellings of one label would slip past the check for repeated keys.
            elif len(fits) == 1 and fits[0] not in claimed:
                found.append(fits[0])
                claimed.add(fits[0])
            elif len(problems) < MOST_PROBLEMS_PER_COLUMN:
                row = int(self.frame.index[np.argmax(codes == code)])
                problems.append(f"{self.at(row, column)}: '{label}' is not known. {suggest(label, known)}")
        if problems:
            raise InputError(*problems)
        return np.array(found, dtype=np.intp)[codes]
