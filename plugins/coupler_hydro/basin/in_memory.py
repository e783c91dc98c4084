"""Basins made in Python rather than read from a folder."""

from __future__ import annotations

from typing import Any

import pandas as pd

from coupler import InputError, Schema, Table
from coupler_hydro.basin.assembly import Basin, assemble
from coupler_hydro.basin.schemas import COVERS, CROPS, HERUS, HRUS, MANAGEMENT, RESERVOIRS, SOILS, SUBBASINS

SCHEMAS = {
    schema.name: schema for schema in (SUBBASINS, HRUS, SOILS, COVERS, CROPS, HERUS, RESERVOIRS, *MANAGEMENT)
}


def as_table(rows: Any, schema: Schema, place: str | None = None) -> Table:
    """A table from anything that makes a DataFrame, already in the schema's units."""
    frame = pd.DataFrame(rows).reset_index(drop=True)
    table = Table(place or schema.name, frame, {})
    for name in frame.columns.difference([column.name for column in schema.columns]):
        raise table.error(None, name, "there is no such column", "Rename or remove it")
    for column in schema.columns:
        name = column.name
        if column.default is not None:
            frame[name] = frame[name].fillna(column.default) if name in frame else column.default
        elif name not in frame:
            if column.required:
                raise InputError(f"{table.place}: no column '{name}'. Add it.")
            continue
        if column.type == "label":
            frame[name] = frame[name].fillna("").astype(str)
        elif column.type != "flag":
            frame[name] = frame[name].astype(float)
            usable = frame[name].clip(column.minimum, column.maximum) == frame[name]
            for row in frame.index[~(usable | (frame[name].isna() & column.gaps))]:
                raise table.error(row, name, f"{frame.at[row, name]:g} is out of range", "Correct it")
    for row in frame.index[frame.duplicated(list(schema.key))]:
        raise table.error(row, schema.key[0], "the row is repeated", "Remove one")
    return table


def build_basin(**tables: Any) -> Basin:
    """A basin from tables named like its files: DataFrames, or lists of rows as dictionaries."""
    return assemble({name: as_table(rows, SCHEMAS[name]) for name, rows in tables.items()})
