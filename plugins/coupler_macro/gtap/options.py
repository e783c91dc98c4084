"""The options that say where the economy comes from, shared so that macro models can be swapped."""

from typing import Literal

from pydantic import Field

from coupler import DataPath, Options
from coupler_macro.iotables import Layout


class EconomyOptions(Options):
    """Where a macro model finds its economy and how to read it."""

    gtap: DataPath | None = Field(
        None, description="Folder of GTAP version 7 files, as HAR or long CSV, to use in place of `data`"
    )
    national_table: DataPath | None = Field(
        None, description="An input-output table, or supply and use workbook, to build the economy from"
    )
    regional_shares: DataPath | None = Field(
        None, description="Table of how each region's activity divides between groups of sectors"
    )
    layout: Layout = Field(Layout(), description="How to take the rows and columns of an input-output table")
    aggregation: DataPath | None = Field(
        None, description="Table `set, label, aggregate` that merges regions, sectors or factors"
    )
    factor_kinds: dict[str, Literal["land", "labour", "capital", "resource"]] = Field(
        {}, description="The kind of any factor whose name does not tell it"
    )
    categories: list[str] | None = Field(None, description="The crop sectors")
    money_unit: float = Field(
        1e6, gt=0, description="Currency units in one unit of the database, and of tables that state none"
    )
