"""The standard protocols: the roles that each joins, and the keys of a study that steer them."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from coupler.documents import Section
from coupler.tables.schema import TableSource

PARTIES = {
    "land_use": ("micro", "macro"),
    "price": ("micro", "macro"),
    "yield": ("micro", "macro"),
    "heru": ("micro", "hydro"),
    "water_cuts": ("macro", "hydro"),
    "crop_water": ("micro", "hydro", "agro"),
}
# These run with any one of the roles given here. The other protocols need all their parties.
NEED_ONE_OF = {"crop_water": ("hydro", "agro")}
DEFAULT_PROTOCOLS = ("land_use", "price", "yield", "heru", "water_cuts")
# By the value of `start`, the role that runs once before the loops do.
FIRST_MOVERS = {"climate": "hydro", "macro": "macro"}
# These roles form a loop of their own inside any larger one.
INNER_LOOP = ("micro", "macro")

Mapped = Literal["agent", "subbasin"]


class Correspondences(Section):
    """Tables of weights that replace the one-to-one maps in the models' data."""

    crop_category: TableSource | None = None
    agent_region: TableSource | None = None


class ProtocolSettings(Section):
    protocols: tuple[str, ...] = Field(DEFAULT_PROTOCOLS, description="The protocols that link the roles")
    start: Literal["policy", "climate", "macro"] = Field("policy", description="Whose model runs first")
    yields: bool | None = Field(
        None, description="Whether the yield protocol runs; by default, over years only"
    )
    land_weights: Literal["area", "revenue"] = Field(
        "area", description="How crops add up to a category's land"
    )
    land_coverage: float | None = Field(
        None, gt=0, le=1, description="The agents' share of their regions' land, instead of the land table"
    )

    @property
    def over_years(self) -> bool:
        return False

    @property
    def passes_yields(self) -> bool:
        return self.over_years if self.yields is None else self.yields
