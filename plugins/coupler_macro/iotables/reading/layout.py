"""What a user may say about a file that leaves something open."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from coupler_macro.iotables.vocabulary import InputKind, UseKind

Role = Literal["sector", "output", "ignore"]
RowRole = Literal[Role, InputKind, "imported_products", "employment"]
ColumnRole = Literal[Role, UseKind]
Format = Literal["oecd", "icio", "ons", "scotland", "eurostat", "bea", "sam", "plain"]
SheetRole = Literal["supply", "use", "use_at_purchasers_prices", "domestic_use"]


class Layout(BaseModel):
    """How to take the lines of an input-output table, where its labels and sums do not settle it."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    rows: dict[str, RowRole] = Field({}, description="A row's label -> what it is")
    columns: dict[str, ColumnRole] = Field({}, description="A column's label -> what it is")
    tolerance: float = Field(0.02, ge=0, description="The share of output by which a sector may not balance")
    imports: Literal["separate", "keep"] | None = Field(
        None, description="Whether imports are taken out of flows that include them; by default, unless BEA's"
    )
    by: Literal["industry", "product"] = Field(
        "industry", description="The sectors of a table made from supply and use tables"
    )
    prices: Literal["basic", "purchasers"] | None = Field(
        None, description="Which use table of a workbook to start from; by default, basic if there is one"
    )
    sheets: dict[SheetRole, str] = Field(
        {}, description="Which sheet holds what; FILE:SHEET or FILE.csv for a file beside this one"
    )
    format: Format | None = Field(None, description="A known layout; by default, its codes tell which")


def how_to_settle(side: str, label: str, roles: str) -> str:
    return f"Say what it is with --{side} \"{label}=ROLE\" (in a study, under 'layout: {side}s:'): {roles}."
