"""The options by which an input-output model takes a table of the user's in place of the economy folder."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from coupler import InputError, Model, TableSource, conversion_factor
from coupler_macro.gtap.options import EconomyOptions
from coupler_macro.iotables.reading.files import read_io_table
from coupler_macro.iotables.table import IOTable


class TableOptions(EconomyOptions):
    table: TableSource | None = Field(
        None, description="An input-output table, in place of the economy folder"
    )
    water: TableSource | None = Field(None, description="With `table`: `sector, blue, green`")
    region: str = Field("region", description="With `table`: what to call its region, if it has only one")


def load_table(model: Model[Any]) -> IOTable:
    """The table that a model's options name, in units of its currency. How it was read becomes notes."""
    options: TableOptions = model.options
    assert options.table is not None
    for name in ("gtap", "national_table", "regional_shares", "aggregation"):
        if getattr(options, name) is not None:
            raise InputError(f"'{name}' is for the economy folder, which 'table' replaces. Leave one out.")
    table = read_io_table(options.table, options.layout)
    factor = options.money_unit
    if table.unit is None:
        table = table.noting(
            f"One unit of the table is taken as {factor:,.0f} {options.currency} (money_unit)."
        )
    else:
        try:
            factor = conversion_factor(table.unit, options.currency)
        except InputError as error:
            raise InputError(f"{options.table.file}: {error}") from None
    for note in table.notes:
        model.note(note)
    return table.scaled(factor, options.currency)
