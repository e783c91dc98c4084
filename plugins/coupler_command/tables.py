"""Arrays as long tables: a column for each dimension, then `value`."""

from __future__ import annotations

import csv
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from coupler import Column, Schema, TableSource, read_cells, read_table
from coupler_command.options import VALUE

Floats = NDArray[np.float64]
Labels = Mapping[str, Sequence[str]]


def write_array(path: Path, values: NDArray[np.generic], labels: Labels) -> None:
    """Numbers keep every digit, or the iteration could not converge."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*labels, VALUE])
        rows = zip(itertools.product(*labels.values()), values.ravel().tolist(), strict=True)
        writer.writerows([*key, repr(value)] for key, value in rows)


def _is_a_bare_header(source: TableSource) -> bool:
    rows = [row for row in read_cells(source).rows if any(cell not in (None, "") for cell in row)]
    header = source.columns.get(VALUE, VALUE)
    return len(rows) == 1 and any(str(cell).partition("[")[0].strip() == header for cell in rows[0])


def read_array(source: TableSource, unit: str, labels: Labels, fill: float | None = None) -> Floats:
    shape = [len(names) for names in labels.values()]
    # A program that leaves out zeros writes a bare header when all are zero.
    if labels and fill is not None and _is_a_bare_header(source):
        return np.full(shape, fill)
    columns = (*(Column(dim, "label") for dim in labels), Column(VALUE, unit=unit))
    table = read_table(source, Schema(VALUE, columns, key=tuple(labels)))
    given = table.frame[VALUE].to_numpy()
    if not labels:
        if len(given) > 1:
            raise table.error(None, VALUE, f"{len(given)} rows, for one number", "Give the variable 'dims'")
        return np.array(given[0])
    values = np.full(shape, np.nan if fill is None else fill)
    values[tuple(table.positions(dim, names) for dim, names in labels.items())] = given
    for index in np.argwhere(np.isnan(values))[:1]:
        key = ", ".join(f"{dim} '{labels[dim][i]}'" for dim, i in zip(labels, index, strict=True))
        raise table.error(None, None, f"no row for {key}", "Add it, or give an output a 'fill'")
    return values
