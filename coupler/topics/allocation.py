"""A managed river: the farms' sources, each user's share, the dams and the aquifers."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from coupler.report import wording
from coupler.report.charting import (
    MOST_LINES,
    by_label,
    by_scenario,
    frame,
    scaled,
    side_by_side,
)
from coupler.report.effects import Effect
from coupler.report.parts import Bars, Finding, Lines, Parts, Table
from coupler.report.sections import ReportSection
from coupler.report.view import View, change, grouped, in_unit, median, ratio, total, unit_of
from coupler.topics.years import YEAR, by_weather_year, has_years

# A smaller shift, as a share of the baseline's total, is left out of the answer.
_WORTH_TELLING = 0.005
_USERS = {
    "user_demand": "Asked for",
    "user_delivery": "Delivered",
    "days_short": "Short",
    "allotment_share": "Allotment offered",
}
_TOLD_OF = {"town": "towns", "other_irrigation": "irrigators outside the farm model"}
_DAMS = {"reservoir_filling": "Mean filling", "lowest_filling": "Lowest filling", "hydropower": "Hydropower"}
_PLANS = "Irrigators ask for what they planned, so a plan cut to fit the supply counts as met."


def _in_percent(values: xr.DataArray) -> xr.DataArray:
    return in_unit(100 * values, "%") if unit_of(values) in ("1", "%") else values


def _table(view: View, name: str, title: str, dim: str, titles: dict[str, str]) -> Table:
    """The baseline's means, each beside the same of the scenario that the report tells of."""
    columns = {}
    for variable in (each for each in titles if view.has(each, dim)):
        values, unit = scaled(_in_percent(median(view.mean_year(view[variable])).sel(year=view.year)))
        if variable == "allotment_share":
            values = values.where(view["user_kind"] == "irrigation")
        for scenario in filter(None, (view.scenarios[0], view.focus)) if wording.largest(values) else ():
            heading = titles[variable] + (", scenario" if scenario == view.focus else "")
            columns[wording.heading(heading, unit)] = frame(view, values.sel(scenario=scenario), dim)["Value"]
    told = f", and {view.scenario_labels[view.focus]} where a column says scenario" if view.focus else ""
    caption = f"The baseline{told}." + (f" Means{view.period}." if view.over_years else "")
    return Table(name, title, pd.DataFrame(columns).reset_index(), caption, folded=True)


def _shift_to_wells(view: View, withdrawal: xr.DataArray) -> Iterator[Finding]:
    mean = view.mean_year(withdrawal)
    pumped = in_unit(mean.sel(source="aquifer", drop=True), unit_of(mean))
    wells, surface = Effect(view, pumped), Effect(view, in_unit(total(mean) - pumped, unit_of(mean)))
    least = _WORTH_TELLING * float(median(total(mean).isel(scenario=0)).sel(year=view.year))
    if wells.change * surface.change < 0 and min(abs(wells.change), abs(surface.change)) > least:
        text = f"The farms change their source of water: pumping {wells}, as surface water {surface}"
        text += f", in the mean year{view.period}." if view.over_years else "."
        if view.has("baseflow", "subbasin"):
            text += (
                f" The aquifers' flow to the river {Effect(view, view.mean_year(total(view['baseflow'])))}."
            )
        if view.has("aquifer_stock") and (stock := Effect(view, total(view["aquifer_stock"]))).change < 0:
            text += f" At the end they hold {stock.size} less, which the river has yet to make good."
        yield Finding(text)


def _sources(view: View) -> Parts:
    if view.has("source_withdrawal", "source") and view["source_withdrawal"].sizes["source"] > 1:
        withdrawal = total(view["source_withdrawal"], "source")
        yield by_label(view, "source_withdrawal", "The farms' withdrawals, by source", withdrawal)
        if view.focus is not None and "aquifer" in withdrawal["source"]:
            yield from _shift_to_wells(view, withdrawal)


def _users(view: View) -> Parts:
    if not (
        view.has("user_demand", "user") and view.has("user_delivery", "user") and "user_kind" in view.data
    ):
        return
    asked, got = (grouped(view[name], "user_kind") for name in ("user_demand", "user_delivery"))
    unmet = _in_percent(ratio(asked - got, asked, "1"))
    if wording.largest(unmet) >= 0.05:
        yield by_label(view, "demand_unmet", "Demand that is not met, by kind of user", unmet, _PLANS)
    for kind, who in _TOLD_OF.items():
        if view.focus is not None and kind in got["user_kind"]:
            own = view.mean_year(in_unit(got.sel(user_kind=kind, drop=True), unit_of(got)))
            if abs((effect := Effect(view, own)).percent) > 100 * _WORTH_TELLING:
                yield Finding(f"The water delivered to {who} {effect}{view.period}.")
    yield _table(view, "users", "Each user of the river", "user", _USERS)


def _dams(view: View) -> Parts:
    if view.has("reservoir_filling", "reservoir"):
        filling = _in_percent(view["reservoir_filling"])
        title = "Mean filling of each dam"
        if filling.sizes["reservoir"] > MOST_LINES and (view.is_sweep or view.over_years):
            # Lines would leave out the emptiest dams, which matter most.
            pair = median(view.mean_year(filling)).sel(year=view.year, drop=True)
            shown = pair.sel(scenario=list(filter(None, (view.scenarios[0], view.focus))))
            values, neutral = (
                frame(view, shown, "reservoir", "scenario"),
                view.scenario_labels[view.scenarios[0]],
            )
            yield Bars(name="reservoir_filling", title=title, unit="%", values=values, neutral=neutral)
        else:
            yield by_label(view, "reservoir_filling", title, filling)
        yield _table(view, "dams", "Each dam", "reservoir", _DAMS)
    if view.has("hydropower") and wording.largest(view["hydropower"]):
        yield by_scenario(view, "hydropower", "Hydropower in a year", total(view["hydropower"]))


def _aquifers(view: View) -> Parts:
    if not (view.has("pumping", "subbasin") and wording.largest(view["pumping"])):
        return
    flows = {
        title: total(view[title.lower()]) for title in ("Pumping", "Baseflow") if view.has(title.lower())
    }
    if any(wording.largest(change(each)) for each in flows.values()):
        title, moved = (
            "Change in what leaves the aquifers",
            {name: change(each) for name, each in flows.items()},
        )
        yield by_label(
            view, "groundwater_change", title, side_by_side(moved), "Baseflow is their flow to the river."
        )
    if has_years(view, "yearly_aquifer_head"):
        told = view.focus or view.scenarios[0]
        is_pumped = (view["pumping"] > 0).any(["scenario", "year"]).values
        heads = view["yearly_aquifer_head"].sel(scenario=told, drop=True).isel(subbasin=is_pumped)
        heads = heads.isel(weather=-1, drop=True) if view.over_years else by_weather_year(view, heads)
        count, least = heads.sizes["subbasin"], heads.min([dim for dim in heads.dims if dim != "subbasin"])
        heads = heads.isel(subbasin=sorted(least.values.argsort()[:MOST_LINES]))
        cut = f"The {MOST_LINES} lowest of {count:,}." if count > MOST_LINES else ""
        table = frame(view, heads.rename({YEAR: "year"}) if YEAR in heads.dims else heads, "year", "subbasin")
        caption = f"{view.named(told)}. Below zero an aquifer is overdrawn, and gives no baseflow. {cut}"
        title = "Head of each pumped aquifer, on 31 December"
        yield Lines(name="aquifer_head", title=title, unit="m", values=table, caption=caption.strip())


def parts(view: View) -> Parts:
    for part in (_sources, _users, _dams, _aquifers):
        yield from part(view)


SECTION = ReportSection("Who gets the water", parts, order=44)
