"""Single numbers for the whole basin, as far as the results allow them."""

from __future__ import annotations

from functools import reduce
from operator import add

import xarray as xr

from coupler.report import wording
from coupler.report.memory import remembered
from coupler.report.view import View, in_unit, total, unit_of
from coupler.roles.costs import USED_UP
from coupler.roles.effects import mean_shadow_price
from coupler.roles.headlines import split_total

Totals = dict[str, xr.DataArray]

WATER_BALANCE = {
    "evapotranspiration": "Evapotranspiration",
    "surface_runoff": "Surface runoff",
    "percolation": "Percolation",
    "groundwater_et": "Groundwater evapotranspiration",
}
PUBLIC_ACCOUNTS = {
    "charge_revenue": "Revenue from water charges",
    "charge_refund": "Charges paid back by the hectare",
    "buyback_payment": "Payments for water bought back",
    "buyback_compensation": "Profit forgone through the buyback",
    "subsidy_cost": "Public cost of modernising irrigation",
}
_WATER = ("water_use", "water_available", "irrigation_shortfall", "blue_water_use")
_TOTALS = (*_WATER, "profit", "crop_output", "output_change", *PUBLIC_ACCOUNTS)
_SINGLE = ("water_charge", "price_index", "yield_index", "profit_lost_per_m3")
_WAYS_TO_RETURN = {"macro.labour_tax_share", "macro.labour_supply_elasticity"}
_M3_PER_MM_KM2 = 1e3


@remembered
def home_regions(data: xr.Dataset) -> list[str]:
    """The regions of the economy in which the agents farm; none if that is unknown or all of them."""
    if "region" not in data.dims or "agent_region" not in data.coords:
        return []
    farmed = set(data["agent_region"].values)
    regions = [str(name) for name in data["region"].values if name in farmed]
    return regions if len(regions) < data.sizes["region"] else []


@remembered
def at_home(data: xr.Dataset, name: str) -> xr.DataArray:
    home = home_regions(data)
    return data[name].sel(region=home) if home and "region" in data[name].dims else data[name]


def of_home(data: xr.Dataset) -> str:
    """Words to follow 'GDP' or 'output'."""
    if home := home_regions(data):
        return f" of {wording.joined([wording.place(name) for name in home], 3)}"
    return " of all regions" if data.sizes.get("region", 1) > 1 else ""


def use_of_water(view: View) -> str:
    others = view.has("consumption") and wording.largest(view["consumption"])
    return "the basin's evapotranspiration" + (" and its other users' consumption" if others else "")


def is_farm_policy(view: View) -> bool:
    """Only then is a fall in withdrawals a saving, rather than a shortage."""
    changed = view.inputs_changed(view.focus) - _WAYS_TO_RETURN
    return {reference.partition(".")[0] for reference in changed} == {"micro"}


def measures(data: xr.Dataset) -> Totals:
    """Each is over scenario and year, and over design and member if the results are."""
    names = {str(name) for name, values in data.data_vars.items() if "year" in values.dims}
    # An ensemble keeps the totals of what is too large to keep whole.
    found = {name: data[f"total_{name}"] for name in _TOTALS if f"total_{name}" in names}
    found |= {
        name: total(data[name])
        for name in (*_TOTALS, *_SINGLE, "idle_area", "unwatered_area")
        if name in names
    }
    found |= {name: total(at_home(data, name)) for name in ("gdp", "sector_output") if name in names}
    if "crop_area" in names:
        found["farmed_area"] = total(data["crop_area"])
        found |= {name: total(area) for name, area in split_total("crop_area", data)}
    if (price := mean_shadow_price(data)) is not None:
        found["water_shadow_price"] = price
    for name in {*WATER_BALANCE, *USED_UP} & names if "subbasin_area" in data else ():
        if unit_of(data[name]) == "mm" and unit_of(data["subbasin_area"]) == "km2":
            found[name] = total(in_unit(data[name] * data["subbasin_area"] * _M3_PER_MM_KM2, "m3"))
    if "evapotranspiration" in found:
        found["used_up"] = in_unit(reduce(add, (found[name] for name in USED_UP if name in found)), "m3")
    return found


@remembered
def totals_of(view: View) -> Totals:
    """The `measures` of a report's results."""
    return measures(view.data)
