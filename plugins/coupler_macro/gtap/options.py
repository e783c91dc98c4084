"""The options that say where the economy comes from, shared so that macro models can be swapped."""

import math
from typing import Literal

from pydantic import Field, field_validator

from coupler import DataPath, Options
from coupler_macro.iotables import Layout


class EconomyOptions(Options):
    """Where a macro model finds its economy and how to read it."""

    gtap: DataPath | None = Field(
        None,
        description="Folder of GTAP files of version 6 or 7, as HAR or long CSV, to use in place of `data`",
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
    categories: list[str] | None = Field(
        None,
        description="The crop sectors; by default those in the land table, or else those that pay for land",
    )
    rdlt: int | None = Field(
        None,
        ge=0,
        le=1,
        description="For `cge`, in place of the data's: 1 equalises changes in expected returns; 0 keeps "
        "each region's share of net investment",
    )
    rflx: float | dict[str, float] | None = Field(
        None,
        description="For `cge`, in place of the data's: how fast the expected return falls as a region "
        "invests; one value, or one by region",
    )
    money_unit: float = Field(
        1e6, gt=0, description="Currency units in one unit of the database, and of tables that state none"
    )

    @field_validator("rflx")
    @classmethod
    def _positive(cls, given: float | dict[str, float] | None) -> float | dict[str, float] | None:
        values = given.values() if isinstance(given, dict) else [] if given is None else [given]
        if not all(0 < value < math.inf for value in values):
            raise ValueError("give a number above 0; GTAP's usual value is 10")
        return given
