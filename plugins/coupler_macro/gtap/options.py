"""The options that say where the economy comes from, shared so that macro models can be swapped."""

from typing import Literal

from pydantic import Field

from coupler import DataPath, Options


class EconomyOptions(Options):
    """Where a macro model finds its economy and how to read it."""

    gtap: DataPath | None = Field(
        None, description="Folder of GTAP version 7 files, as HAR or long CSV, to use in place of `data`"
    )
    aggregation: DataPath | None = Field(
        None, description="Table `set, label, aggregate` that merges regions, sectors or factors"
    )
    factor_kinds: dict[str, Literal["land", "labour", "capital", "resource"]] = Field(
        {}, description="The kind of any factor whose name does not tell it"
    )
    categories: list[str] | None = Field(None, description="The crop sectors")
    money_unit: float = Field(1e6, gt=0, description="Currency units in one unit of the GTAP files")
