"""The coupling designs side by side, after Figs. 3 to 7 of Sapino et al. (2026)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
import xarray as xr

from coupler.report import wording
from coupler.report.charting import along_sweep, frame, scaled
from coupler.report.parts import Bars, Chart, Lines, Parts, Table
from coupler.report.sections import ReportSection
from coupler.report.variables import shown, single_number, title_of
from coupler.report.view import View, change, moves, percent_change, ratio, unit_of
from coupler.topics.cost import has_cost
from coupler.topics.economy import BENCHMARK_IS_ONE, INDICES
from coupler.topics.totals import Totals, measures

_ONE_YEAR = ("Uncoupled", "Static")
_MOST_SCENARIOS = 3
_MEANING = (
    "Uncoupled: nothing feeds back to the farms. Static: one year, iterated to equilibrium. Myopic: one pass "
    "a year, on last year's prices. Dynamic: every year iterated to equilibrium. Each design is set against "
    "its own baseline."
)
_LEVELS = (
    "The uncoupled and static designs have one year, in which a policy that changes over time takes its last "
    "value. They are drawn as dashed levels."
)

Measure = tuple[str, str, xr.DataArray]


def _baselines(totals: Totals) -> Iterator[Measure]:
    yield from ((name, title, totals[name]) for name, title in INDICES.items() if name in totals)
    for name, title in (("profit", "Profit per hectare"), ("water_use", "Withdrawals per hectare")):
        if name in totals and "farmed_area" in totals:
            unit = f"{unit_of(totals[name])} ha-1"
            yield f"{name}_per_ha", f"{title} farmed", ratio(totals[name], totals["farmed_area"], unit)


def _effects(view: View, totals: Totals) -> Iterator[Measure]:
    if has_cost(view) and wording.largest(view.whole["social_cost"]):
        yield "social_cost", "Cost to society", view.whole["social_cost"]
    for name, title in (("water_use", "Change in withdrawals"), ("profit", "Change in farm profit")):
        if name in totals:
            yield name, title, percent_change(totals[name])
    for name, title in (("irrigated_area", "Irrigated land"), ("rainfed_area", "Rainfed land")):
        if name in totals:
            yield name, title, totals[name]
    for name, title in INDICES.items():
        if name in totals and moves(totals[name]):
            yield name, f"Change in the {title.lower()}", change(totals[name])
    for name in () if "water_use" in totals else shown(view, everything=True):
        if (values := single_number(view.whole[name])) is not None:
            yield name, title_of(view, view[name]), values


def _chart(view: View, name: str, title: str, values: xr.DataArray) -> Chart:
    values, unit = scaled(values)
    caption = BENCHMARK_IS_ONE if any(index in name for index in INDICES) else ""
    if "year" in values.dims:
        table = frame(view, values, "year", "design")
    elif view.is_sweep:
        table = along_sweep(view, values, "design")
    else:
        return Bars(
            name=name,
            title=title,
            unit=unit,
            values=frame(view, values, "scenario", "design"),
            caption=caption,
        )
    chart = Lines(name=name, title=title, unit=unit, values=table, caption=caption, from_zero=unit == "%")
    return replace(chart, levels=_ONE_YEAR) if view.over_years else chart


def _table(view: View, effects: list[Measure]) -> Table:
    labels = [view.labels(view.whole["converged"], dim) for dim in ("scenario", "design")]
    table = pd.MultiIndex.from_product(labels, names=["Scenario", "Design"]).to_frame(index=False)
    for _, title, values in effects:
        numbers, unit = scaled(values.sel(year=view.year).transpose("scenario", "design"))
        table.insert(table.shape[1], wording.heading(title, unit), numbers.values.ravel(), True)
    rows = table.iloc[len(labels[1]) :] if len(view.scenarios) > 1 else table
    return Table("designs", f"Results by design{view.in_year}", rows, folded=len(rows) > 12)


def parts(view: View) -> Parts:
    if "design" not in view.whole.dims:
        return
    totals = measures(view.whole)
    effects = list(_effects(view, totals))
    yield _MEANING
    if view.over_years:
        yield _LEVELS
        others = view.scenarios[1:] or view.scenarios
        drawn = others if len(others) <= _MOST_SCENARIOS else [view.focus or others[-1]]
        for name, title, values in effects:
            for scenario in drawn:
                label = view.scenario_labels[scenario]
                chosen = values.sel(scenario=scenario)
                yield _chart(view, f"designs_{name}_{scenario}", f"{title}: {label}", chosen)
        for name, title, values in _baselines(totals):
            yield _chart(view, f"designs_{name}_in_baseline", f"{title}: Baseline", values.isel(scenario=0))
    else:
        yield from (
            _chart(view, f"designs_{name}", title, each.isel(year=0)) for name, title, each in effects
        )
    yield _table(view, effects)
    yield f"The sections after this one show the {view.design} design."


SECTION = ReportSection("The coupling designs compared", parts, order=15)
