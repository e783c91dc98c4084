"""The water balance, after Figs. 5 and 6 of Pérez-Blanco et al. (2022)."""

from __future__ import annotations

import pandas as pd
import xarray as xr

from coupler.report import wording
from coupler.report.charting import by_label, by_place, frame, side_by_side
from coupler.report.measures import WATER_BALANCE, Totals
from coupler.report.parts import Parts, Table
from coupler.report.view import View, change, in_unit, median, moves, percent_change, unit_of

_PRESSURE = "Percolation less groundwater evapotranspiration: below zero, aquifers are recharged less."


def _table(view: View, name: str, title: str, columns: dict[str, xr.DataArray], caption: str) -> Table:
    values = {
        wording.heading(column, wording.unit_text(unit_of(each))): frame(view, each, "subbasin")["Value"]
        for column, each in columns.items()
    }
    return Table(name, title, pd.DataFrame(values).reset_index(), caption, folded=view.focus is not None)


def parts(view: View, totals: Totals) -> Parts:
    flows = {name: title for name, title in WATER_BALANCE.items() if view.has(name, "subbasin")}
    everything = flows | ({"streamflow": "Streamflow"} if view.has("streamflow", "subbasin") else {})
    if not everything:
        return
    volumes = {title: change(totals[name]) for name, title in flows.items() if name in totals}
    if any(wording.largest(values) for values in volumes.values()):
        if "water_use" in totals:
            volumes["Withdrawals"] = change(totals["water_use"])
        title = "Change in the basin's yearly water balance"
        yield by_label(view, "water_balance_change", title, side_by_side(volumes))
    if view.focus is not None:
        caption = view.focus_caption
        changes = {name: view.at_focus(change(view[name])) for name in everything}
        if "streamflow" in everything and moves(view["streamflow"]):
            values = view.at_focus(percent_change(view["streamflow"]))
            yield by_place(view, "streamflow_by_subbasin", "Change in flow at each outlet", values, caption)
        for name, title in flows.items():
            if wording.largest(changes[name]):
                yield by_place(
                    view, f"{name}_by_subbasin", f"Change in {title.lower()}", changes[name], caption
                )
        if {"percolation", "groundwater_et"} <= flows.keys() and wording.largest(changes["groundwater_et"]):
            net = in_unit(view["percolation"] - view["groundwater_et"], unit_of(view["percolation"]))
            title, values = "Change in net recharge", view.at_focus(change(net))
            yield by_place(view, "net_recharge_by_subbasin", title, values, f"{caption} {_PRESSURE}")
        columns = {title: changes[name] for name, title in everything.items()}
        yield _table(view, "subbasin_changes", "Changes by sub-basin", columns, caption)
    levels = {
        title: median(view[name].isel(scenario=0).sel(year=view.year)) for name, title in everything.items()
    }
    yield _table(view, "subbasin_baseline", f"The baseline by sub-basin{view.in_year}", levels, "")
