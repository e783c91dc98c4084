"""The labels and coordinates that a study gives a BMI model, as lists or in tables."""

from __future__ import annotations

from typing import Any

from coupler.errors import InputError
from coupler.external.options import ForeignOptions
from coupler.roles import ROLES
from coupler.tables.reader import read_table
from coupler.tables.schema import Column, Schema, TableSource

Labels = dict[str, tuple[str, ...]]


def _column(name: str, role: str | None) -> Column:
    """Of the kind and in the unit that the role asks for."""
    declared = ROLES[role].coordinates.get(name) if role else None
    if declared is None or declared.type != "number":
        return Column(name, declared.type if declared else "label")
    return Column(name, unit=declared.unit)


def read_labels(options: ForeignOptions) -> tuple[Labels, dict[str, tuple[str, Any]]]:
    """A coordinate that names only its dimension is a column of that dimension's table."""
    coordinates = {
        name: next(iter(entry.items()))
        for name, entry in options.coordinates.items()
        if isinstance(entry, dict)
    }
    in_tables = {name: dim for name, dim in options.coordinates.items() if isinstance(dim, str)}
    for name, dim in in_tables.items():
        if not isinstance(options.labels.get(dim), TableSource):
            raise InputError(
                f"coordinates.{name}: the labels of '{dim}' come from no table. Give one under 'labels', or "
                f"write {{{dim}: [a value for each label]}}."
            )
    labels = {}
    for dim, given in options.labels.items():
        if isinstance(given, tuple):
            labels[dim] = given
            continue
        columns = [_column(name, options.role) for name in in_tables if in_tables[name] == dim]
        frame = read_table(given, Schema(dim, (Column(dim, "label"), *columns), key=(dim,))).frame
        labels[dim] = tuple(frame[dim])
        coordinates |= {column.name: (dim, frame[column.name].tolist()) for column in columns}
    return labels, coordinates
