"""The columns of input tables. Their schemas hold no prose, so columns.yaml has the meanings."""

import pkgutil
from collections.abc import Iterator, Mapping
from pathlib import Path

import yaml

from coupler import Column, Schema
from scripts.reference.markdown import Row, names, span, table, unit, value

HEADER = ("Column", "Unit", "Default", "Range", "Meaning")
MEANINGS = Path(__file__).with_name("columns.yaml")


def _row(column: Column, meaning: str) -> Row:
    default = "required" if column.is_needed else value(column.default)
    aliases = f"Also read as {names(column.aliases)}" if column.aliases else ""
    limits = "yes, no" if column.type == "flag" else span(column.minimum, column.maximum)
    return f"`{column.name}`", unit(column.unit), default, limits, ". ".join(filter(None, (meaning, aliases)))


def column_table(schema: Schema, words: Mapping[str, str]) -> str:
    """`words` is the schema's entry in columns.yaml."""
    known = {"_", "_of", *(column.name for column in schema.columns)}
    if gone := sorted(words.keys() - known):
        raise ValueError(f"{MEANINGS.name} describes {names(gone)}, which '{schema.name}' does not have.")
    rows = [_row(column, words.get(column.name, "")) for column in schema.columns]
    owner = f" of `{words['_of']}`" if "_of" in words else ""
    return table(f"### `{schema.name}`{owner}", HEADER, rows, words.get("_", ""))


def column_tables(page: str) -> Iterator[str]:
    for reference, words in yaml.safe_load(MEANINGS.read_text(encoding="utf-8"))[page].items():
        yield column_table(pkgutil.resolve_name(reference), words or {})
