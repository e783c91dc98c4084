"""Labelled input-output tables: reading, aggregating, splitting and balancing them."""

from coupler_macro.iotables.aggregation import aggregate
from coupler_macro.iotables.balancing import balance, ras
from coupler_macro.iotables.pymrio import from_pymrio, pymrio_account
from coupler_macro.iotables.reading.files import read_io_table, read_supply_use
from coupler_macro.iotables.reading.layout import Layout
from coupler_macro.iotables.reading.water import read_water
from coupler_macro.iotables.splitting import split_sector
from coupler_macro.iotables.supply_use import SupplyUse
from coupler_macro.iotables.table import IOTable
from coupler_macro.iotables.writing import write_io_table

__all__ = [
    "IOTable",
    "Layout",
    "SupplyUse",
    "aggregate",
    "balance",
    "from_pymrio",
    "pymrio_account",
    "ras",
    "read_io_table",
    "read_supply_use",
    "read_water",
    "split_sector",
    "write_io_table",
]
