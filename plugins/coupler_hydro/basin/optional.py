"""Reading the optional tables and columns of a managed river."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from coupler import Schema, Table
from coupler_hydro.arrays import Indices

NONE = -1


def filled(tables: Mapping[str, Table], schema: Schema) -> Table:
    """With every column, blank where it is left out, and sorted by its key. A missing table has no rows."""
    table = tables.get(schema.name, Table(schema.name, pd.DataFrame(), {}))
    blanks = {
        column.name: pd.Series("" if column.type == "label" else np.nan, table.frame.index)
        for column in schema.columns
        if column.name not in table.frame
    }
    return replace(table, frame=table.frame.assign(**blanks).sort_values(list(schema.key)))


def positions(table: Table, column: str, labels: Iterable[str]) -> Indices:
    """Where each row's label stands in `labels`, or NONE if it is blank."""
    named = (table.frame[column] != "").to_numpy()
    found = np.full(len(table), NONE)
    found[named] = replace(table, frame=table.frame[named]).positions(column, labels)
    return found


def refuse(table: Table, wrong: pd.Series | np.ndarray, column: str, problem: str, remedy: str) -> None:
    for row in table.frame.index[np.asarray(wrong, bool)]:
        raise table.error(row, column, problem, remedy)
