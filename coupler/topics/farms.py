"""What the farms do: their water, their profit and their land."""

from __future__ import annotations

from coupler.report import wording
from coupler.report.charting import (
    MOST_ROWS,
    by_label,
    by_place,
    by_scenario,
    dimension_label,
    ranked,
    side_by_side,
    spread,
)
from coupler.report.memory import remembered
from coupler.report.parts import Parts
from coupler.report.sections import ReportSection
from coupler.report.view import View, change, grouped, in_unit, moves, percent_change, total
from coupler.topics.cost import has_any_cost
from coupler.topics.totals import PUBLIC_ACCOUNTS, totals_of

_PROFIT = "Gross margin, after any water charges."
_SHADOW_PRICE = (
    "What one more m³ would be worth to a farm, beyond any charge, weighted by baseline use. It is above "
    "zero only where an allotment or the supply limits the farm."
)


def water_and_profit(view: View) -> Parts:
    totals = totals_of(view)
    if "water_charge" in totals and view.over_years and moves(totals["water_charge"]):
        yield by_scenario(view, "water_charge", "Water charge", totals["water_charge"])
    for name, title in (("water_use", "Water withdrawn for irrigation"), ("profit", "Farm profit")):
        if name in totals:
            yield by_scenario(view, name, title, totals[name], _PROFIT if name == "profit" else "")
            if view.over_years and moves(totals[name]):
                changed = percent_change(totals[name])
                yield by_scenario(view, f"{name}_change", f"{title}, against the baseline", changed)
    if "crop_output" in totals and moves(totals["crop_output"]):
        title = "Change in farm output, at fixed prices"
        yield by_scenario(view, "farm_output_change", title, percent_change(totals["crop_output"]))
    if "water_available" in totals and wording.largest(percent_change(totals["water_available"])) > 1:
        yield by_scenario(view, "water_available", "Water available to the farms", totals["water_available"])
    if "profit_lost_per_m3" in totals and "micro" in view.models_changed() and not has_any_cost(view):
        values = totals["profit_lost_per_m3"]
        caption = "Profit lost over withdrawals saved. Charges paid count as a loss."
        caption += " Below zero, profit rises." if values.min() < 0 else ""
        yield by_scenario(view, "profit_lost_per_m3", "Profit lost for each m³ saved", values, caption)
    for name, title in PUBLIC_ACCOUNTS.items():
        if name in totals and wording.largest(totals[name]):
            yield by_scenario(view, name, title, totals[name])
    if "water_shadow_price" in totals and wording.largest(totals["water_shadow_price"]) > 1e-6:
        values = totals["water_shadow_price"]
        yield by_scenario(view, "water_shadow_price", "Shadow price of water", values, _SHADOW_PRICE)


@remembered
def grouping(view: View) -> str | None:
    """The coordinate that sorts the agents into a few groups, by sub-basin if possible."""
    names = [str(name) for name, values in view.data.coords.items() if values.dims == ("agent",)]
    for name in sorted(names, key=lambda name: (name != "agent_subbasin", name == "agent", name)):
        if view[name].dtype.kind in "UO" and 1 < len(set(view[name].values)) <= MOST_ROWS:
            return name
    return None


def burden(view: View) -> Parts:
    if view.focus is None or view.data.sizes.get("agent", 0) < 2:
        return
    group, caption = grouping(view), view.focus_caption
    shown = {
        name: what
        for name, what in (("water_use", "withdrawals"), ("profit", "profit"))
        if view.has(name, "agent") and wording.largest(view.at_focus(change(view[name])))
    }
    changes = {name: view.at_focus(percent_change(view[name])) for name in shown}
    has_map = "agent" in view.maps
    for name, what in shown.items() if has_map or group is None else ():
        yield by_place(view, f"{name}_by_agent", f"Change in {what}, by agent", changes[name], caption)
    for name, what in shown.items() if group else ():
        sums = grouped(view[name], str(group))
        values = view.at_focus(change(sums) if name == "water_use" else percent_change(sums))
        title = f"Change in {what}, by {dimension_label(str(group)).lower()}"
        yield ranked(view, f"{name}_by_group", title, values, caption)
    if shown and view.data.sizes["agent"] > MOST_ROWS:
        series = {wording.label(shown[name]): values for name, values in changes.items()}
        axis = "Agents, from the largest fall"
        yield spread("agents_ranked", "How unevenly the change falls on the agents", series, axis, caption)


def market(view: View) -> Parts:
    if not view.has("water_sold", "agent") or not wording.largest(view["water_sold"]):
        return
    sold, bought = view["water_sold"], view["water_bought"]
    caption = "To other farms, and to the state in a voluntary buyback."
    yield by_scenario(view, "water_sold", "Water sold", total(sold), caption)
    paid = (view["market_price"] * sold).sum("agent") / sold.sum("agent").where(sold.any("agent"))
    caption = "The mean over the markets, weighted by their sales. Buyers pay any fee on top."
    yield by_scenario(
        view, "market_price", "Price of water traded", in_unit(paid, view["market_price"].units), caption
    )
    if view.focus is not None and wording.largest(net := view.at_focus(in_unit(bought - sold, sold.units))):
        if (group := grouping(view)) and wording.largest(
            sums := grouped(net, group)
        ) > 0.01 * wording.largest(net):
            net = sums
        yield ranked(view, "net_purchases", "Water bought less water sold", net, view.focus_caption)


def land(view: View) -> Parts:
    if not view.has("crop_area", "crop"):
        return
    area, totals = view["crop_area"], totals_of(view)
    if "irrigated_area" in totals and wording.largest(totals["irrigated_area"]):
        yield by_scenario(view, "irrigated_area", "Irrigated land", totals["irrigated_area"])
    if view.has("young_area") and wording.largest(view["young_area"]) >= 0.5:
        yield by_scenario(view, "young_area", "Permanent crops too young to bear", total(view["young_area"]))
    if not moves(area):
        if not view.is_ensemble:
            yield by_label(view, "crop_area", "Area by crop", total(area, "crop"))
        return
    uses = {
        "Irrigated": "irrigated_area",
        "Rainfed": "rainfed_area",
        "Unwatered": "unwatered_area",
        "Idle": "idle_area",
    }
    changed = {use: change(totals[name]) for use, name in uses.items() if name in totals}
    if changed := {use: values for use, values in changed.items() if wording.largest(values) >= 0.5}:
        yield by_label(view, "land_use_change", "Change in land use", side_by_side(changed))
    yield by_label(view, "crop_area_change", "Change in area, by crop", change(total(area, "crop")))
    if "crop_category" in area.coords and 1 < len(set(area["crop_category"].values)) < area.sizes["crop"]:
        values = change(grouped(area, "crop_category"))
        yield by_label(view, "category_area_change", "Change in area, by category of crop", values)


WATER = ReportSection("Water and the farms", water_and_profit, order=30)
BURDEN = ReportSection("Who bears it", burden, order=32)
MARKET = ReportSection("Trade in water", market, order=33)
LAND = ReportSection("Land and crops", land, order=34)
