"""From a database to the three long tables that `read_database` reads."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from coupler import InputError, write_atomically
from coupler_macro.gtap.database import DIMENSIONS, ELASTICITIES, FLOWS, MAKE_ELASTICITIES, Database
from coupler_macro.gtap.long_csv import SEPARATOR
from coupler_macro.gtap.reading import SET_HEADERS

Row = tuple[str, object, str]


def write_database(database: Database, folder: Path, digits: int | None = None) -> None:
    """Writes basedata.csv, parameters.csv and sets.csv: exactly, or to so many significant `digits`."""
    for label in (*database.regions, *database.sectors, *database.factors):
        # A spreadsheet would run the second kind as a formula.
        if SEPARATOR in label or label.startswith(("=", "+", "-", "@")):
            raise InputError(f"the label '{label}' holds '{SEPARATOR}' or starts with a sign. Rename it.")
    _write(folder / "sets.csv", _set_rows(database))
    _write(folder / "basedata.csv", (row for name in FLOWS for row in _rows(database, name, digits)))
    _write(folder / "parameters.csv", _parameter_rows(database, digits))


def _write(path: Path, rows: Iterable[Row]) -> None:
    with write_atomically(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(("name", "index", "value"))
        writer.writerows(rows)


def _set_rows(database: Database) -> Iterator[Row]:
    for name, header in SET_HEADERS.items():
        yield from ((header, position, label) for position, label in enumerate(getattr(database, name)))
    yield from zip(database.factor_kinds, range(len(database.factors)), database.factors, strict=True)


def _parameter_rows(database: Database, digits: int | None) -> Iterator[Row]:
    for name in ELASTICITIES:
        if database.make is not None or name not in MAKE_ELASTICITIES:
            yield from _rows(database, name, digits)
    for factor, mobility in zip(database.factors, database.mobility, strict=True):
        yield "eflg", factor + SEPARATOR + mobility, "1"
    yield "rdlt", "", str(int(database.rdlt))


def _rows(database: Database, name: str, digits: int | None) -> Iterator[Row]:
    values, sets = getattr(database, name), DIMENSIONS[name]
    if name == "esbm" and (values == values[:, :1]).all():
        values, sets = values[:, 0], sets[:2]
    if name in ("makb", "maks"):
        values, sets = database.make_matrix[name == "maks"], ("sectors", *sets)
    written = (values != 0) | (name in ELASTICITIES)
    # One row stays even of a flow that is all zeros, since a missing header is refused.
    written.flat[:1] |= not written.any()
    for index in np.argwhere(written):
        place = database.place(sets, index)
        value = float(values[tuple(index)])
        yield name, place, repr(value) if digits is None else f"{value:.{digits}g}"
