"""The options of the input-output models."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from coupler import TableSource
from coupler_macro.gtap.options import EconomyOptions
from coupler_macro.io.regional import Method


class TableOptions(EconomyOptions):
    table: TableSource | None = Field(
        None, description="An input-output table, in place of the economy folder"
    )
    water: TableSource | None = Field(None, description="With `table`: `sector, blue, green`")
    region: str = Field("region", description="With `table`: what to call its region, if it has only one")


class Regional(BaseModel):
    """How a national table becomes a region's: merged, regionalised, then split."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    groups: TableSource | None = Field(None, description="`sector, group`, for every sector of the table")
    sizes: TableSource | None = Field(None, description="`sector, regional, national`, or `sector, output`")
    method: Method = Field("flq", description="The location quotient")
    delta: float = Field(0.1, ge=0, lt=1, description="The exponent of FLQ and AFLQ")
    subsectors: TableSource | None = Field(None, description="`sector, subsector, share`")
    weights: TableSource | None = Field(None, description="`subsector, side, partner, weight`")


class InputOutputOptions(TableOptions):
    regional: Regional = Field(Regional(), description="With `table`: how to merge, regionalise and split it")
    multipliers: TableSource | None = Field(
        None, description="Published multipliers: used if there is no `table`, and else compared with its own"
    )
    linkages: Literal["both", "backward", "forward"] = Field(
        "both", description="The indirect effects that count"
    )
    induced: bool = Field(False, description="Count the spending of wages too, as type II multipliers do")
    household_income: float | None = Field(
        None,
        gt=0,
        description="For type II: households' income from all sources, in currency; by default, value added",
    )
    hold_farm_output: bool = Field(False, description="Keep indirect effects off the farm sectors")
    water_price_rise: float = Field(
        0.1,
        allow_inf_nan=False,
        description="The rise in the farms' price of a m3 that `price_effect` is for",
    )
