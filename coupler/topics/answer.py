"""What a report opens with: the cost, the water saved, and who is affected."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from coupler.report import wording
from coupler.report.charting import dimension_label
from coupler.report.effects import LEAST_PERCENT, Effect
from coupler.report.parts import Finding, Parts
from coupler.report.sections import ReportSection
from coupler.report.variables import shown, single_number, title_of
from coupler.report.view import (
    BAND,
    View,
    baseline,
    change,
    grouped,
    in_unit,
    median,
    percent_change,
    quantile,
    ratio,
    total,
)
from coupler.report.wording import amount, percent
from coupler.topics import cost, ensemble
from coupler.topics.economy import blind_spot, by_economy, has_several_economies, hides_the_cost
from coupler.topics.farms import grouping
from coupler.topics.lead import lead_chart
from coupler.topics.river import main_outlet
from coupler.topics.totals import Totals, at_home, is_farm_policy, measures, of_home, totals_of, use_of_water

_MOST_SENTENCES = 3
# The share of the farms' planned withdrawals that must go undelivered to be worth a sentence.
_LEAST_SHORTFALL = 0.005
# The share by which the farmers' cost must differ from their loss of profit to need explaining.
_LEAST_DIFFERENCE = 0.005
_PUBLIC = {
    "charge_revenue": ("The revenue from water charges, paid out of that profit,", "revenue from charges"),
    "charge_refund": ("The part of it that is paid back by the hectare", "paid back to farmers"),
    "buyback_payment": ("The sum paid to farmers for their water, on top of that profit,", "paid for water"),
    "subsidy_cost": ("The public cost of modernising irrigation", "public spending on irrigation"),
}


def _over_the_years(view: View, use: Effect) -> str:
    changes = change(use.values).sel(scenario=view.focus, year=slice(None, view.year))
    summed = float(median(changes.sum("year", skipna=False)))
    if not abs(summed) > 0:
        return ""
    years, yearly = wording.count(changes.sizes["year"], "year"), median(changes)
    text = (
        f" Over the {years}, {amount(abs(summed), use.unit)} {'less' if summed < 0 else 'more'} is withdrawn."
    )
    if yearly.min() < min(1.01 * use.change, 0):
        peak, fall = wording.year(int(yearly.idxmin())), amount(-float(yearly.min()), use.unit)
        text += f" The fall is greatest in {peak}, at {fall}."
    return text


def _water(view: View, totals: Totals) -> Iterator[Finding]:
    if "water_use" not in totals:
        if "blue_water_use" in totals:
            blue = Effect(view, totals["blue_water_use"])
            text = f"The use of blue water, from rivers and aquifers, {blue}.{blue.band}"
            yield blue.finding(text, "blue water used")
        elif "evapotranspiration" in totals and (used := Effect(view, totals["evapotranspiration"])).matters:
            text = f"The basin's evapotranspiration {used}{view.in_year or ' a year'}.{used.band}"
            yield used.finding(text, "evapotranspiration", minor=True)
        return
    use = Effect(view, totals["water_use"])
    when = view.in_year or (" a year" if use.matters else "")
    text = f"Water withdrawn for irrigation {use}{when}.{use.band}"
    if "irrigation_shortfall" in totals:
        short, planned = (view.level(totals[name]) for name in ("irrigation_shortfall", "water_use"))
        if short > _LEAST_SHORTFALL * planned:
            text += f" The river fails to deliver {amount(short, 'm3')} of what the farms still plan."
    if "used_up" in totals and (used := Effect(view, totals["used_up"])).matters:
        what = wording.sentence_case(use_of_water(view))
        text += f" {what}, the water really used up, {used.verb} by {used.size}"
        share = used.change / use.change if use.matters else np.nan
        is_part = 0 < share <= 1 and is_farm_policy(view) and not view.is_ensemble
        text += f": {percent(100 * share)} of the change in withdrawals." if is_part else "."
    text += _over_the_years(view, use) if view.over_years else ""
    yield use.finding(text, "water withdrawn")


def _with_the_public_purse(view: View, totals: Totals) -> str:
    """Charges and payments for water only pass between the two, but a subsidy pays for real equipment."""
    together = totals["profit"] + totals.get("charge_revenue", 0) - totals.get("subsidy_cost", 0)
    unit = totals["profit"].attrs["units"]
    net = Effect(view, in_unit(together, unit))
    if not net.matters:
        return " Farmers and the public purse together neither gain nor lose gross margin."
    text = f" Farmers and the public purse together {'lose' if net.change < 0 else 'gain'} {net.size}"
    if "water_use" in totals and is_farm_policy(view) and Effect(view, totals["water_use"]).matters:
        each = view.level(ratio(-change(net.values), -change(totals["water_use"]), unit))
        text += f", or {amount(each, unit)} for each m³ less withdrawn" if each > 0 and net.change < 0 else ""
    return f"{text}. That counts gross margin only, not risk, unpaid labour or fixed costs."


def _profit(view: View, totals: Totals) -> Iterator[Finding]:
    if "profit" not in totals:
        return
    profit = Effect(view, totals["profit"])
    text, figures = f"Farm profit {profit}.{profit.band}", []
    if cost.has_cost(view) and view.has("cost_to_farmers") and profit.matters:
        own = view.level(view["cost_to_farmers"])
        if abs(own + profit.change) > _LEAST_DIFFERENCE * abs(profit.change):
            text += (
                " That is gross margin: the farmers' cost above counts their other costs and payments too."
            )
    for name, (subject, what) in _PUBLIC.items():
        if name in totals and (effect := Effect(view, totals[name])).matters:
            text += f" {subject} {effect}."
            figures.append(effect.finding("", what, minor=True))
    text += _with_the_public_purse(view, totals) if figures and not cost.has_cost(view) else ""
    if view.models_changed(view.focus) == {"hydro"} and view.links_between("hydro", "micro") == [
        "water supply"
    ]:
        text += (
            " The farms feel this scenario only through their supply of irrigation water. The protocol "
            "crop_water would let it reach their yields and needs too."
        )
    yield profit.finding(text, "farm profit")
    if "profit_lost_per_m3" in totals and is_farm_policy(view) and not cost.has_cost(view):
        lost, unit = view.level(totals["profit_lost_per_m3"]), f"{profit.unit} m-3"
        if lost > 0:
            yield Finding("", amount(lost, unit), "profit lost for each m³ saved")
    yield from figures


def _burden(view: View, totals: Totals) -> Iterator[Finding]:
    if not view.has("profit", "agent") or view.data.sizes["agent"] < 2:
        return
    changes = view.at_focus(change(view["profit"])).values
    losers, gainers = (changes < 0).sum(), (changes > 0).sum()
    if not losers:
        return
    some = f"{losers:,} of the {len(changes):,}" if losers < len(changes) else f"all {losers:,}"
    gain = f" and rises for {gainers:,}" if gainers else ""
    is_paid = "buyback_payment" in totals and Effect(view, totals["buyback_payment"]).matters
    text = "Before payments for water, profit" if is_paid else "Profit"
    text += f" falls for {'both' if some == 'all 2' else some} agents (farms or groups of farms){gain}."
    if 1 < (tenth := len(changes) // 10) < losers:
        losses = np.sort(np.minimum(changes, 0))
        share = 100 * losses[:tenth].sum() / losses.sum()
        text += f" The {tenth:,} that lose most bear {percent(share)} of the losses."
    if group := grouping(view):
        shares = view.at_focus(percent_change(grouped(view["profit"], group)))
        if (shares.values < 0).any():
            worst = view.labels(shares, group)[int(np.nanargmin(shares.values))]
            text += (
                f" The {dimension_label(group).lower()} hit hardest is {worst}, which loses "
                f"{percent(-float(np.nanmin(shares.values)))} of its profit."
            )
    yield Finding(text)


def _worst_sectors(view: View) -> str:
    if not view.has("sector_output", "sector"):
        return ""
    shares = view.at_focus(percent_change(total(at_home(view.data, "sector_output"), "sector")))
    if not (least := float(np.nanmin([0, *shares.values]))) < -LEAST_PERCENT:
        return ""
    labels = view.labels(shares, "sector")
    worst = [label for label, share in zip(labels, shares.values, strict=True) if share <= 0.9999 * least]
    subject, its = ("sectors hit hardest lose", "their") if worst[1:] else ("sector hit hardest loses", "its")
    return f" The {subject} {percent(-least)} of {its} output: {wording.joined(worst)}."


def _economy(view: View, totals: Totals) -> Iterator[Finding]:
    if "crop_output" in totals and (farms := Effect(view, totals["crop_output"])).matters:
        text = f"Farm output, at fixed prices, {farms}.{farms.band}"
        yield Finding(text) if "profit" in totals else farms.finding(text, "farm output")
    home = of_home(view.data)
    if has_several_economies(view) or hides_the_cost(view, view.focus):
        if "gdp" in totals:
            gdp = by_economy(view, totals["gdp"])
            each = wording.joined([f"{Effect(view, part)} with {model}" for model, part in gdp.items()])
            yield Finding(f"Real GDP{home} {each or Effect(view, totals['gdp'])}. {blind_spot(view)}".strip())
        return
    subjects = {"gdp": (f"Real GDP{home}", "GDP"), "sector_output": (f"Total output{home}", "total output")}
    if "sector_output" not in totals:
        subjects["output_change"] = "With the farms' suppliers and customers, output", "output in the economy"
    effects = {name: Effect(view, totals[name]) for name in subjects if name in totals}
    if effects:
        text = " ".join(f"{subjects[name][0]} {effect}.{effect.band}" for name, effect in effects.items())
        text += _worst_sectors(view)
        text += f" {blind_spot(view)}".rstrip() if view.models_changed(view.focus) != {"macro"} else ""
        name, effect = next(iter(effects.items()))
        yield effect.finding(text, subjects[name][1], minor=cost.has_cost(view))


def _river(view: View) -> Iterator[Finding]:
    if outlet := main_outlet(view):
        name, flows = outlet
        effect = Effect(view, view.mean_year(flows))
        text = f"Where the river is largest, at {name}, its mean flow{view.period} {effect}."
        yield effect.finding(text + effect.band, f"river flow{view.period}")


def _other_scenarios(view: View, totals: Totals) -> Iterator[Finding]:
    subjects = {"water_use": "withdrawals", "profit": "farm profit", "sector_output": "total output"}
    name = next((name for name in subjects if name in totals), None)
    if name is None or view.is_sweep or len(view.comparable) < 2:
        return
    shares = median(percent_change(totals[name]).sel(year=view.year, scenario=view.comparable)).to_series()
    if shares.notna().all() and percent(shares.min()) != percent(shares.max()):
        low, high = (
            f"{percent(shares[end], signed=True)} ({view.scenario_labels[end]})"
            for end in (shares.idxmin(), shares.idxmax())
        )
        yield Finding(f"Across the scenarios, the change in {subjects[name]} runs from {low} to {high}.")


def _designs(view: View) -> Iterator[Finding]:
    if "design" in view.whole.dims and "water_use" in (totals := measures(view.whole)):
        shares = view.at_focus(percent_change(totals["water_use"])).to_series().dropna()
        each = [f"{percent(share, signed=True)} ({design})" for design, share in shares.items()]
        yield Finding(f"By coupling design, withdrawals change by {wording.joined(each)}." if each else "")


def _range(view: View, values: xr.DataArray) -> str:
    ends = (view.level(quantile(values, share)) for share in BAND)
    low, high = (amount(end, values.attrs["units"]) for end in ends)
    return f" In the middle 90% of members it is {low} to {high}." if low != high else ""


def _range_of_years(view: View, title: str, values: xr.DataArray) -> Iterator[Finding]:
    years, unit = baseline(values).dropna("year"), values.attrs["units"]
    if years.size:
        mean, least, most = (amount(float(each), unit) for each in (years.mean(), years.min(), years.max()))
        low, high = (wording.year(int(each)) for each in (years.idxmin(), years.idxmax()))
        spread = f" It runs from {least} in {low} to {most} in {high}." if least != most else ""
        yield Finding(f"{title} is {mean} in the mean year.{spread}", mean, f"{title}, in the mean year")


def _plain_values(view: View, totals: Totals) -> Iterator[Finding]:
    """For a study with nothing to compare, or with models of which the report knows nothing."""
    known = {"water_use": "Water withdrawn for irrigation", "profit": "Farm profit"}
    singles = [(title, totals[name]) for name, title in known.items() if name in totals]
    for name in () if singles else shown(view, everything=True):
        if (values := single_number(view[name])) is not None:
            singles.append((title_of(view, view[name]), values))
    for title, values in singles[:_MOST_SENTENCES]:
        if view.over_years and not view.focus and not view.is_ensemble:
            yield from _range_of_years(view, title, values)
        elif np.isfinite(level := view.level(values)):
            figure = amount(level, values.attrs["units"])
            versus = f": it {Effect(view, values)}" if view.focus else ""
            share = Effect(view, values).percent if view.focus else 0.0
            meaning = f"{title} ({percent(share, signed=True)})" if abs(share) >= LEAST_PERCENT else title
            yield Finding(f"{title} is {figure}{versus}.{_range(view, values)}", figure, meaning)


def findings(view: View) -> list[Finding]:
    totals, found = totals_of(view), []
    if view.focus is not None:
        found = [
            *cost.findings(view),
            *_water(view, totals),
            *_profit(view, totals),
            *_burden(view, totals),
            *_economy(view, totals),
            *cost.beside_gdp(view),
        ]
        found += [*_river(view), *_other_scenarios(view, totals), *_designs(view)]
    return [*(found or _plain_values(view, totals)), *ensemble.findings(view)]


def parts(view: View) -> Parts:
    yield from findings(view)
    yield from lead_chart(view)


SECTION = ReportSection("The answer", parts, order=0)
