"""The water balance, after Figs. 5 and 6 of Pérez-Blanco et al. (2022)."""

from __future__ import annotations

from typing import get_args

import numpy as np
import pandas as pd
import xarray as xr

from coupler.report import wording
from coupler.report.charting import (
    atlas_of,
    by_label,
    by_place,
    by_scenario,
    dimension_label,
    frame,
    map_credits,
    side_by_side,
)
from coupler.report.memory import remembered
from coupler.report.parts import Overview, Parts, Table
from coupler.report.sections import ReportSection
from coupler.report.view import View, baseline, change, in_unit, median, moves, percent_change, unit_of
from coupler.roles.settings import Landmark
from coupler.topics.totals import WATER_BALANCE, totals_of

_TITLES = WATER_BALANCE | {"streamflow": "Streamflow"}
_PRESSURE = "Percolation less groundwater evapotranspiration: below zero, aquifers are recharged less."


def _table(view: View, name: str, title: str, columns: dict[str, xr.DataArray], caption: str) -> Table:
    places = {dimension_label("subbasin"): view.labels(next(iter(columns.values())), "subbasin")}
    values = {
        wording.heading(_TITLES[column], wording.unit_text(unit_of(each))): each.values.ravel()
        for column, each in columns.items()
    }
    return Table(name, title, pd.DataFrame(places | values), caption, folded=bool(view.comparable))


@remembered
def _baseline_table(view: View, means: dict[str, xr.DataArray]) -> Table:
    levels = {name: median(baseline(values).sel(year=view.year)) for name, values in means.items()}
    caption = f"The mean{view.period}." if view.over_years else ""
    return _table(view, "subbasin_baseline", "The baseline by sub-basin", levels, caption)


@remembered
def _net_recharge(percolation: xr.DataArray, drawn: xr.DataArray) -> xr.DataArray:
    return in_unit(percolation - drawn, unit_of(percolation))


@remembered
def main_outlet(view: View) -> tuple[str, xr.DataArray] | None:
    """In words, the outlet with the largest flow in the baseline; and its flow."""
    if not view.has("streamflow", "subbasin"):
        return None
    flows = view["streamflow"]
    usual = median(baseline(view.mean_year(flows))).values.ravel()
    if np.isnan(usual).all():
        return None
    outlet = int(np.nanargmax(usual))
    name = view.labels(flows, "subbasin")[outlet]
    return "the outlet" if name == "Outlet" else f"the outlet of {name}", flows.isel(subbasin=outlet)


def _by_subbasin(view: View, means: dict[str, xr.DataArray]) -> Parts:
    caption = view.caption(f", as a mean{view.period}" if view.over_years else "")
    changes = {name: view.at_focus(change(values)) for name, values in means.items()}
    for name in (name for name, values in changes.items() if wording.largest(values)):
        title, values = f"Change in {_TITLES[name].lower()}, by sub-basin", changes[name]
        if name == "streamflow":
            title, values = "Change in flow at each outlet", view.at_focus(percent_change(means[name]))
        yield by_place(view, f"{name}_by_subbasin", title, values, caption)
    if {"percolation", "groundwater_et"} <= means.keys() and wording.largest(changes["groundwater_et"]):
        net = _net_recharge(means["percolation"], means["groundwater_et"])
        title, values = "Change in net recharge, by sub-basin", view.at_focus(change(net))
        yield by_place(view, "net_recharge_by_subbasin", title, values, f"{caption} {_PRESSURE}")
    yield _table(view, "subbasin_changes", "Changes by sub-basin", changes, caption)


def parts(view: View) -> Parts:
    totals = totals_of(view)
    means = {name: view.mean_year(view[name]) for name in _TITLES if view.has(name, "subbasin")}
    if not means:
        return
    volumes = {title: change(totals[name]) for name, title in WATER_BALANCE.items() if name in totals}
    if any(wording.largest(values) for values in volumes.values()):
        if "water_use" in totals:
            volumes["Withdrawals"] = change(totals["water_use"])
        title = "Change in the basin's yearly water balance"
        yield by_label(view, "water_balance_change", title, side_by_side(volumes))
    if (outlet := main_outlet(view)) and moves(outlet[1]):
        title = f"Change in mean flow at {outlet[0]}"
        yield by_scenario(view, "streamflow_change", title, change(outlet[1]), "Where the river is largest.")
    if view.focus is not None:
        yield from _by_subbasin(view, means)
    yield _baseline_table(view, means)


def overview(view: View) -> Parts:
    """Only a study with rivers, dams or gauges has anything to show beyond its other maps."""
    dim = next((dim for dim in ("subbasin", "agent") if dim in view.maps and dim in view.data.dims), None)
    if dim is None or not view.maps.keys() & set(get_args(Landmark)):
        return
    atlas = atlas_of(view, dim)
    counts: dict[str, int] = {"sub-basin" if dim == "subbasin" else dim: view.data.sizes[dim]}
    counts |= {"dam": len(atlas.dams), "gauge": len(atlas.gauges)}
    title = wording.joined([wording.count(count, noun) for noun, count in counts.items() if count])
    has_areas = dim == "subbasin" and "subbasin_area" in view.data
    areas = (
        median(view["subbasin_area"]) if has_areas else in_unit(xr.full_like(view[dim], np.nan, float), "1")
    )
    unit, caption = wording.unit_text(unit_of(areas)), map_credits(view, dim)
    yield Overview(
        name="basin", title=title, unit=unit, values=frame(view, areas, dim), caption=caption, atlas=atlas
    )


BASIN = ReportSection("The basin", overview, order=5)
SECTION = ReportSection("The river", parts, order=45)
