"""Checks that a table names each thing once, and in one way."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from coupler.errors import InputError
from coupler.tables.labels import folded
from coupler.tables.schema import Schema
from coupler.tables.table import MOST_PROBLEMS_PER_COLUMN, Table


def _spelling(label: str) -> str:
    """Inner punctuation and spacing count, since the codes C10.1 and C101 may both exist."""
    return folded(label).rstrip(".")


def check_spellings(table: Table, schema: Schema) -> None:
    """Refuses 'León' beside 'LEON', which would silently split one thing into two."""
    listed = {column.name: column for column in schema.columns}
    for name in table.sources:
        if (column := listed.get(name)) is None:
            is_checked = schema.others == "label"
        else:
            is_checked = column.type == "label" and (name in schema.key or not column.gaps)
        if not is_checked or name not in table.frame:
            continue
        seen: dict[str, tuple[int, str]] = {}
        for row, label in table.frame[name].drop_duplicates().items():
            first_row, first = seen.setdefault(_spelling(label), (row, label))
            if first != label:
                problem = f"'{label}' is nearly '{first}' of row {table._in_file(first_row)[0]}"
                raise table.error(row, name, problem, "Spell them alike, or name them further apart")


def with_unique_keys(table: Table, schema: Schema, repeats: Any) -> Table:
    frame = table.frame
    key = [name for name in schema.key if name in frame]
    if not key or not (repeated := frame.duplicated(key)).any():
        return table
    if repeats != "refuse":
        return replace(table, frame=frame[~frame.duplicated(key, keep=repeats)])
    problems = []
    for row in frame.index[repeated][:MOST_PROBLEMS_PER_COLUMN]:
        first = frame.index[(frame[key] == frame.loc[row, key]).all(axis=1)][0]
        described = ", ".join(f"{name} '{frame.at[row, name]}'" for name in key)
        problems.append(
            f"{table.at(row, key[0])}: {described} is already in row {table._in_file(first)[0]}. Merge the "
            "rows, or set 'repeats: first' or 'repeats: last' for this table in the study."
        )
    raise InputError(*problems)
