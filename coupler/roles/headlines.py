"""Which of the roles' results come first: in the summary, on screen, in an ensemble and in the report."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import xarray as xr

from coupler.roles.effects import mean_shadow_price

FIRST_COLUMNS = (
    "water_charge",
    "converged",
    "iterations",
    "residual",
    "water_use",
    "water_saved",
    "profit",
    "profit_lost",
    "social_cost",
    "social_cost_per_m3",
    "net_benefit",
    "cost_to_farmers",
    "cost_to_purse",
    "cost_to_others",
)
# What an ensemble keeps whole, what it analyses, and what its search aims at, unless the study says.
ENSEMBLE_DETAILS = ("crop_area", "water_use", "water_available", "profit", "gdp", "sector_output")
# What it keeps at hand for its report, even of a basin with many sub-basins.
ENSEMBLE_MAPS = (
    "streamflow",
    "evapotranspiration",
    "consumption",
    "surface_runoff",
    "percolation",
    "groundwater_et",
)
ENSEMBLE_OUTCOMES = (
    "water_saved",
    "water_saved_share",
    "social_cost",
    "net_benefit",
    "profit_lost",
    "total_water_use",
    "total_profit",
    "total_gdp",
)
SEARCH_OUTCOME = "water_saved_share"
# A report tells of the scenario that moves the first of these most.
FOCUS = ("water_use", "total_water_use", "sector_output", "profit", "streamflow")
# Dimensions and coordinates whose labels are proper names.
PLACES = ("region", "subbasin", "reservoir", "agent", "agent_subbasin", "agent_region", "agent_province")

_ON_SCREEN = {
    "water_charge": ("charge", "{:.3f}"),
    "water_use": ("water", "{:,.0f}"),
    "irrigated_area": ("irrigated", "{:,.0f}"),
    "profit": ("profit", "{:,.0f}"),
    "social_cost": ("cost to society", "{:,.0f}"),
    "net_benefit": ("net benefit", "{:,.0f}"),
    "gdp": ("GDP", "{:,.0f}"),
    "equivalent_variation": ("welfare", "{:,.0f}"),
}
_BY_CATEGORY = ("price_ratio", "land_ratio")

Columns = Iterator[tuple[str, xr.DataArray]]


def on_screen(columns: Collection[str], *, compares: bool) -> dict[str, tuple[str, str]]:
    """By column of the summary: its heading on screen, and its format."""
    # Beside the farms' results, these would be mistaken for the cost of a policy.
    hidden = ["gdp"] if "profit" in columns else []
    hidden += ["equivalent_variation"] if "water_use" in columns else []
    hidden += [] if compares else ["social_cost", "net_benefit", "equivalent_variation"]
    return {name: look for name, look in _ON_SCREEN.items() if name in columns and name not in hidden}


def dimension_words(dim: str) -> str:
    return dim.removeprefix("agent_").replace("subbasin", "sub-basin")


def split_total(name: str, results: xr.Dataset) -> Columns:
    """The totals that the summary gives in place of a variable's own; for most, none."""
    values = results[name]
    if name != "crop_area" or "irrigated" not in values.coords:
        return
    fields = [dim for dim in ("agent", "crop") if dim in values.dims]
    irrigated, rainfed = (
        (values * chosen).sum(fields, skipna=False) for chosen in (values["irrigated"], ~values["irrigated"])
    )
    # An ensemble keeps only the total.
    for dry in ("unwatered_area", "total_unwatered_area"):
        if dry in results and results[dry].attrs.get("units") == values.attrs.get("units"):
            unwatered = results[dry].sum([dim for dim in fields if dim in results[dry].dims], skipna=False)
            irrigated = (irrigated - unwatered).clip(min=0)
            break
    yield "irrigated_area", irrigated.assign_attrs(values.attrs)
    yield "rainfed_area", rainfed.assign_attrs(values.attrs)


def last_columns(results: xr.Dataset) -> Columns:
    if (price := mean_shadow_price(results)) is not None:
        yield "water_shadow_price", price
    for name in _BY_CATEGORY:
        for label in results["category"].values if name in results else ():
            yield f"{name}_{label}", results[name].sel(category=label, drop=True)
