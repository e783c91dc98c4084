"""GTAP's headers as long tables of `name, index, value`, with indices such as `wheat:aragon`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from coupler import Column, Schema, Table, TableSource, read_table
from coupler_macro.gtap.database import Array

SEPARATOR = ":"

_NAME = Column("name", "label")
_INDEX = Column("index", "label", gaps=True)
# It has no key, as GEMPACK spells a label in different cases from header to header.
VALUES = Schema("values", (_NAME, _INDEX, Column("value")))
SETS = Schema("sets", (_NAME, Column("index", "integer"), Column("value", "label")), key=("name", "index"))


class LongTable:
    """The sets or arrays of one table, by lower-case header name."""

    def __init__(self, source: TableSource | Path, schema: Schema) -> None:
        self._table = read_table(source, schema)
        self.path = self._table.place
        frame = self._table.frame
        self._headers = dict(list(frame.groupby(frame["name"].str.lower())))

    def __contains__(self, name: str) -> bool:
        return name in self._headers

    def labels(self, name: str) -> list[str]:
        return list(self._headers[name].sort_values("index")["value"])

    def array(self, name: str, *layouts: Sequence[Sequence[str]], absent: float = 0.0) -> Array:
        """The header's values, in the one of `layouts` that has its rank. Rows left out are `absent`."""
        rows = self._headers[name]
        parts: list[list[str]] = [index.split(SEPARATOR) if index else [] for index in rows["index"]]
        axes = next((axes for axes in layouts if len(axes) == len(parts[0])), layouts[0])
        for row, labels in zip(rows.index, parts, strict=True):
            if len(labels) != len(axes):
                remedy = f"give {name} {len(axes)} throughout, joined by '{SEPARATOR}'"
                raise self._table.error(row, "index", f"there are {len(labels)} labels", remedy)
        cells = np.zeros(len(rows), dtype=np.intp)
        for dimension, axis in enumerate(axes):
            column = rows.assign(index=[labels[dimension].strip() for labels in parts])
            cells = cells * len(axis) + replace(self._table, frame=column).positions("index", axis)
        _refuse_repeats(self._table, rows.index, cells)
        values = np.full([len(axis) for axis in axes], absent)
        values.flat[cells] = rows["value"].to_numpy()
        return values


def _refuse_repeats(table: Table, rows: Sequence[int], cells: np.ndarray) -> None:
    _, firsts = np.unique(cells, return_index=True)
    for position in np.setdiff1d(np.arange(len(cells)), firsts)[:1]:
        raise table.error(rows[position], "index", "an earlier row gives the same value", "remove one")
