"""The water balance, after Figs. 5 and 6 of Pérez-Blanco et al. (2022)."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from coupler.report import wording
from coupler.report.charting import by_label, by_place, by_scenario, frame, side_by_side
from coupler.report.parts import Parts, Table
from coupler.report.sections import ReportSection
from coupler.report.view import View, baseline, change, in_unit, median, moves, percent_change, unit_of
from coupler.topics.totals import WATER_BALANCE, totals_of

_TITLES = WATER_BALANCE | {"streamflow": "Streamflow"}
_PRESSURE = "Percolation less groundwater evapotranspiration: below zero, aquifers are recharged less."


def _table(view: View, name: str, title: str, columns: dict[str, xr.DataArray], caption: str) -> Table:
    values = {
        wording.heading(_TITLES[column], wording.unit_text(unit_of(each))): frame(view, each, "subbasin")[
            "Value"
        ]
        for column, each in columns.items()
    }
    return Table(name, title, pd.DataFrame(values).reset_index(), caption, folded=view.focus is not None)


def main_outlet(view: View) -> tuple[str, xr.DataArray] | None:
    """The name and flow of the sub-basin with the largest flow in the baseline."""
    if not view.has("streamflow", "subbasin"):
        return None
    flows = view["streamflow"]
    usual = median(baseline(view.mean_year(flows))).values.ravel()
    if np.isnan(usual).all():
        return None
    outlet = int(np.nanargmax(usual))
    return view.labels(flows, "subbasin")[outlet], flows.isel(subbasin=outlet)


def _by_subbasin(view: View, means: dict[str, xr.DataArray]) -> Parts:
    caption = view.caption(f", as a mean{view.period}" if view.over_years else "")
    changes = {name: view.at_focus(change(values)) for name, values in means.items()}
    for name in (name for name, values in changes.items() if wording.largest(values)):
        title, values = f"Change in {_TITLES[name].lower()}, by sub-basin", changes[name]
        if name == "streamflow":
            title, values = "Change in flow at each outlet", view.at_focus(percent_change(means[name]))
        yield by_place(view, f"{name}_by_subbasin", title, values, caption)
    if {"percolation", "groundwater_et"} <= means.keys() and wording.largest(changes["groundwater_et"]):
        net = in_unit(means["percolation"] - means["groundwater_et"], unit_of(means["percolation"]))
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
        title = f"Change in mean flow at the outlet of {outlet[0]}"
        yield by_scenario(view, "streamflow_change", title, change(outlet[1]), "Where the river is largest.")
    if view.focus is not None:
        yield from _by_subbasin(view, means)
    levels = {name: median(baseline(values).sel(year=view.year)) for name, values in means.items()}
    caption = f"The mean{view.period}." if view.over_years else ""
    yield _table(view, "subbasin_baseline", "The baseline by sub-basin", levels, caption)


SECTION = ReportSection("The river", parts, order=45)
