"""The standard protocols: the roles that each joins, and the keys of a study that steer them."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import Literal

from pydantic import Field, field_validator

from coupler.documents import Section
from coupler.errors import InputError
from coupler.tables.schema import TableSource
from coupler.units import split_quantity, typed_conversion

PARTIES = {
    "land_use": ("micro", "macro"),
    "price": ("micro", "macro"),
    "yield": ("micro", "macro"),
    "accounts": ("micro", "macro"),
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
# The map that lies under the others, which need not cover the basin.
BACKDROPS = ("subbasin",)
# What is drawn over every map.
Landmark = Literal["rivers", "dams", "gauges"]


class Correspondences(Section):
    """Tables of weights that replace the one-to-one maps in the models' data."""

    crop_category: TableSource | None = Field(None, description="A table of crop, category and weight")
    agent_region: TableSource | None = Field(None, description="A table of agent, region and weight")


class Appraisal(Section):
    """What the study counts against the cost to society."""

    water_value: float | str | None = Field(
        None, description="The worth of water left in the river, such as '0.08 EUR/m3'"
    )

    def per_m3(self, currency: str) -> float | None:
        if self.water_value is None:
            return None
        number, unit = split_quantity(str(self.water_value))
        if not 0 <= number < math.inf:
            raise InputError(f"water cannot be worth {self.water_value}. Give an amount of 0 or more.")
        return number * (typed_conversion(unit, f"{currency} m-3", yearly=True)[0] if unit else 1.0)


class ProtocolSettings(Section):
    protocols: tuple[str, ...] = Field(DEFAULT_PROTOCOLS, description="The protocols that link the roles")
    start: Literal["policy", "climate", "macro"] = Field(
        "policy",
        description="Which runs first: the farms, the river or the economy. The equilibrium is the same",
    )
    yields: bool | None = Field(
        None, description="Whether the yield protocol runs; by default, over years only"
    )
    land_weights: Literal["area", "revenue"] = Field(
        "area",
        description="How crops add up to a category's land: by area, or weighted by benchmark sales per "
        "hectare",
    )
    land_coverage: float | None = Field(
        None, gt=0, le=1, description="The agents' share of their regions' land, instead of the land table"
    )

    @field_validator("protocols")
    @classmethod
    def _one_link_to_the_economy(cls, listed: tuple[str, ...]) -> tuple[str, ...]:
        if "accounts" in listed and (replaced := [name for name in ("land_use", "yield") if name in listed]):
            names = " and ".join(replaced)
            raise ValueError(
                f"accounts replaces {names}: together they would count the farms' changes twice. Remove "
                f"{names}, or else accounts"
            )
        return listed

    @property
    def over_years(self) -> bool:
        return False

    @property
    def passes_yields(self) -> bool:
        return self.over_years if self.yields is None else self.yields


def unused_settings(
    settings: ProtocolSettings, correspondences: Correspondences, roles: Collection[str]
) -> Iterator[str]:
    """Those that steer a protocol which does not run, since it is not listed or lacks a party."""
    running = {name for name in settings.protocols if set(PARTIES.get(name, ())) <= set(roles)}
    markets = ("land_use", "accounts", "price", "yield")
    steering = {
        "coupling.land_weights": (settings.land_weights != "area", markets),
        "coupling.land_coverage": (settings.land_coverage is not None, markets),
        "coupling.yields": (bool(settings.yields), ("yield", "accounts")),
        "correspondences.crop_category": (correspondences.crop_category is not None, markets),
        "correspondences.agent_region": (correspondences.agent_region is not None, (*markets, "water_cuts")),
    }
    for name, (is_given, protocols) in steering.items():
        if is_given and running.isdisjoint(protocols):
            yield f"{name} (no protocol that it steers is running)"
    if (first := FIRST_MOVERS.get(settings.start)) and first not in roles:
        yield f"coupling.start (no model has the role {first})"
