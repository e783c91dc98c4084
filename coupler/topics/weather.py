"""Wet and dry years: reliability, the worst year, and what a change of climate does to crops."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from coupler.report import wording
from coupler.report.charting import by_place, frame, scaled
from coupler.report.memory import remembered
from coupler.report.parts import Finding, Lines, Parts, Table
from coupler.report.sections import ReportSection
from coupler.report.view import View, baseline, in_unit, percent_change, ratio, total
from coupler.report.wording import amount, percent
from coupler.topics.years import YEAR, by_weather_year, has_years, scenarios_drawn

_RELIABLE, _FAILED = 95.0, 10.0
_LEAST_AREA = 0.01
_MEAN_PRICES = "Each year is valued at the prices of the mean harvest."
_LEAST_CAUSE = 0.005  # %
_CAUSES = {
    "rainfed": "Rainfed yield",
    "need": "Need for irrigation",
    "supply": "Water available",
    "irrigated": "Irrigated yield",
}


def _weighted(values: xr.DataArray, weights: xr.DataArray) -> xr.DataArray:
    dims = [dim for dim in ("agent", "crop") if dim in weights.dims]
    return ratio((values * weights).sum(dims, skipna=False), weights.sum(dims, skipna=False), "1")


@remembered
def _harvest_index(view: View, *, irrigated: bool) -> xr.DataArray | None:
    """Of the baseline's crops at their budgeted worth, lest a change of crops show as one of yield."""
    if not (
        view.has("harvest_ratio", "crop")
        and view.has("crop_area", "crop")
        and "irrigated" in view.data.coords
    ):
        return None
    worth = baseline(view["crop_area"]) * (view["base_revenue"] if "base_revenue" in view.data else 1)
    # A crop that is not planted has no harvest to lose.
    weights = worth * (view["irrigated"] == irrigated) * (view["crop_area"] > _LEAST_AREA)
    return _weighted(view["harvest_ratio"], weights) if weights.sum() > 0 else None


@remembered
def _causes(view: View) -> dict[str, xr.DataArray]:
    """Changes against the baseline, as means over the years."""
    found = {
        "rainfed": _harvest_index(view, irrigated=False),
        "irrigated": _harvest_index(view, irrigated=True),
    }
    if view.has("irrigation_need", "crop") and view.has("crop_area", "crop"):
        found["need"] = _weighted(view["irrigation_need"], baseline(view["crop_area"]))
    if view.has("water_available"):
        found["supply"] = total(view["water_available"])
    return {
        name: percent_change(view.mean_year(values)).sel(year=view.year)
        for name in _CAUSES
        if (values := found.get(name)) is not None
    }


def _climate(view: View) -> Parts:
    if view.is_ensemble or view.focus is None or not view.has("harvest_ratio"):
        return
    causes = _causes(view)
    if not any(wording.largest(causes.get(name, 0)) >= _LEAST_CAUSE for name in ("rainfed", "need")):
        return
    table = pd.DataFrame(
        {
            wording.heading(_CAUSES[name], "%"): frame(view, values, "scenario")["Value"]
            for name, values in causes.items()
        }
    )
    caption = f"Changes against the baseline{view.period}. Yields and need are those of the baseline's crops."
    yield Table("drought_causes", "How the climate reaches the farms", table.iloc[1:].reset_index(), caption)
    shares = {name: float(values.sel(scenario=view.focus)) for name, values in causes.items()}
    changes = [
        f"{_CAUSES[name].lower()} {'falls' if share < 0 else 'rises'} by {percent(abs(share))}"
        for name, share in shares.items()
        if abs(share) >= _LEAST_CAUSE
    ]
    yield Finding(
        f"The climate reaches the farms in several ways: {wording.joined(changes)}." if changes[1:] else ""
    )


def _lines(view: View, name: str, title: str, values: xr.DataArray, caption: str = "") -> Lines:
    values, unit = scaled(values.sel(scenario=scenarios_drawn(view)))
    table = frame(view, values.rename({YEAR: "year"}), "year", "scenario")
    neutral = view.scenario_labels[view.scenarios[0]] if table.shape[1] > 1 else None
    return Lines(name=name, title=title, unit=unit, values=table, caption=caption, neutral=neutral)


@remembered
def _yearly(view: View, name: str) -> xr.DataArray | None:
    """The farms' total in each year of the weather."""
    if view.has(f"yearly_{name}", "weather"):
        return by_weather_year(view, total(view[f"yearly_{name}"], "weather"))
    return by_weather_year(view, total(view[name])) if view.over_years and view.has(name) else None


@remembered
def _delivered(view: View) -> xr.DataArray:
    """The share of all the agents' plans, in %."""
    met, use = view["plan_delivered"], view["water_use"] if view.has("water_use", "agent") else None
    if use is None:
        return in_unit(100 * by_weather_year(view, met.mean("agent", skipna=False)), "%")
    weights = use.where(use.sum("agent") > 0, 1.0)
    return in_unit(100 * by_weather_year(view, _weighted(met, weights)), "%")


@remembered
def _reliability(view: View) -> xr.DataArray:
    """By scenario and agent, in % of all years."""
    return in_unit(100 * view.mean_year(view["supply_reliability"]).sel(year=view.year, drop=True), "%")


def _years(labels: np.ndarray) -> str:
    return wording.joined([wording.year(label) for label in labels])


def _supply_finding(view: View, delivered: xr.DataArray, reliability: xr.DataArray) -> str:
    told = {"scenario": view.focus or view.scenarios[0]}
    shares, agents, whole = delivered.sel(told), reliability.sel(told), "all planned water"
    if not (unsure := int((agents < 100 - 1e-9).sum())):
        return ""
    if view.over_years and view.has("water_available"):
        # Here a plan is cut to fit the supply, and is then delivered.
        available = by_weather_year(view, total(view["water_available"])).sel(told)
        shares, whole = shares * available / (float(available.max()) or 1.0), "the best year's supply"
    years, short, least = shares[YEAR].values, shares.values < _RELIABLE, percent(float(agents.min()))
    text = f"The supply is reliable in only {least} of years."
    if agents.size > 1:
        text = f"{unsure:,} of the {agents.size:,} agents go short in some years; the worst served gets its"
        text += f" water in {least} of them."
    if short.any():
        text += f" In {short.sum():,} of the {len(years):,} years, under {_RELIABLE:g}% of {whole} comes. "
        if (failed := shares.values < _FAILED).any():
            text += f"It fails almost wholly in {failed.sum():,} of them: {_years(years[failed])}."
        else:
            worst = _years(years[[np.nanargmin(shares.values)]])
            text += f"The least is {percent(float(shares.min()))}, in {worst}."
    if not view.over_years and not view.has("harvest_ratio"):
        text += " Profit here lets wet years make up for dry ones; the protocol crop_water would not."
    return text


@remembered
def _cut_plans(view: View) -> xr.DataArray | None:
    """By scenario, the agents of a static study who plant less for want of water."""
    if view.over_years or not all(
        view.has(name, "agent") for name in ("water_available", "water_allotment", "water_use")
    ):
        return None
    available = view["water_available"]
    is_short = available < _RELIABLE / 100 * view["water_allotment"]
    is_cut = is_short & (baseline(view["water_use"]) * _RELIABLE / 100 > available)
    return is_cut.sum("agent").sel(year=view.year, drop=True) if is_cut.any() else None


def _cut_finding(view: View, cut: xr.DataArray | None) -> str:
    if cut is None or not (count := int(cut.sel(scenario=view.focus or view.scenarios[0]))):
        return ""
    return (
        f"For {wording.count(count, 'agent')}, the usual supply is too small for the baseline's crops, so "
        "less is planted. Reliability is that of the smaller plan."
    )


def _profit_finding(view: View, profit: xr.DataArray) -> str:
    values = profit.sel(scenario=view.focus or view.scenarios[0]).dropna(YEAR)
    if values.size < 2 or float(values.std()) <= 1e-6 * abs(float(values.mean())):
        return ""
    unit, worst = profit.attrs["units"], wording.year(int(values.idxmin()))
    least, most, mean = (amount(float(each), unit) for each in (values.min(), values.max(), values.mean()))
    return (
        f"Over {values.size:,} years of weather, farm profit runs from {least} in the worst, {worst}, to "
        f"{most}, around a mean of {mean}."
    )


@remembered
def _summary(
    view: View, delivered: xr.DataArray, reliability: xr.DataArray, profit: xr.DataArray | None
) -> Table:
    columns = {
        "Reliability, mean of the agents [%]": reliability.mean("agent", skipna=False),
        "Reliability, worst agent [%]": reliability.min("agent", skipna=False),
        "Plan delivered, worst year [%]": delivered.min(YEAR),
    }
    if (cut := _cut_plans(view)) is not None:
        columns["Agents who plant less for want of water"] = cut
    if profit is not None:
        shown, unit = scaled(profit)
        spread = {
            "mean": shown.mean(YEAR),
            "worst year": shown.min(YEAR),
            "standard deviation": shown.std(YEAR),
        }
        columns |= {wording.heading(f"Profit, {name}", unit): values for name, values in spread.items()}
    table = pd.DataFrame({name: frame(view, values, "scenario")["Value"] for name, values in columns.items()})
    worst = (delivered if profit is None else profit).to_pandas()
    table["Worst year"] = [str(row.idxmin()) if row.max() > row.min() else "" for _, row in worst.iterrows()]
    caption = f"Reliability is the share of years in which {_RELIABLE:g}% of an agent's plan is delivered."
    return Table("dry_years", "Reliability and the worst year", table.reset_index(), caption)


def _dry_years(view: View) -> Parts:
    if not (has_years(view, "plan_delivered") and view.has("supply_reliability", "agent")):
        return
    if not view.data.sizes["agent"] or not view.finished.any():
        return
    delivered, reliability = _delivered(view), _reliability(view)
    follows = view.has("harvest_ratio")
    if delivered.sizes[YEAR] < 2 or not (follows or (reliability < 100).any()):
        return
    profit = _yearly(view, "profit")
    yield Finding(_supply_finding(view, delivered, reliability))
    yield Finding(_cut_finding(view, _cut_plans(view)))
    # Of a baseline alone, the answer has told the years already.
    if profit is not None and follows and (view.focus or not view.over_years):
        yield Finding(_profit_finding(view, profit))
    if profit is not None and not view.over_years:
        yield _lines(
            view, "profit_by_weather_year", "Farm profit in each year of the weather", profit, _MEAN_PRICES
        )
    if not view.over_years and (use := _yearly(view, "water_use")) is not None:
        yield _lines(view, "water_use_by_weather_year", "Water withdrawn in each year of the weather", use)
    for kind, irrigated in (("Rainfed", False), ("Irrigated", True)) if view.over_years else ():
        if (index := _harvest_index(view, irrigated=irrigated)) is not None:
            values = in_unit(100 * by_weather_year(view, index), "%")
            yield _lines(view, f"{kind.lower()}_harvest", f"{kind} harvest, over the budgeted", values)
    if view.over_years and view.has("water_available") and (reliability < 100).any():
        available = by_weather_year(view, total(view["water_available"]))
        yield _lines(view, "water_available_by_weather_year", "Water that the farms plant on", available)
    if (delivered < 99).any():
        yield _lines(view, "plan_delivered", "Share of the planned water that is delivered", delivered)
    told = view.focus or view.scenarios[0]
    if (
        view.data.sizes["agent"] > 1
        and (unmet := 100 - reliability.sel(scenario=told, drop=True)).max() > 1e-9
    ):
        caption = f"{view.named(told)}."
        yield by_place(
            view,
            "supply_failures",
            "Years in which an agent goes short",
            in_unit(unmet, "%"),
            caption,
            harm=True,
        )
    yield _summary(view, delivered, reliability, profit)


def parts(view: View) -> Parts:
    yield from _climate(view)
    yield from _dry_years(view)


SECTION = ReportSection("Wet and dry years", parts, order=31)
