"""The scenarios side by side, and what each of them sets."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from coupler.report import wording
from coupler.report.charting import scaled
from coupler.report.opening import setting_text, sweep_text
from coupler.report.parts import Parts, Table
from coupler.report.sections import Report, ReportSection
from coupler.report.variables import single_number, title_of
from coupler.report.view import View, median, moves, percent_change
from coupler.topics import further
from coupler.topics.cost import has_any_cost, saving_words
from coupler.topics.economy import hides_the_cost
from coupler.topics.river import main_outlet
from coupler.topics.totals import PUBLIC_ACCOUNTS, Totals, of_home, totals_of

_MOST_COLUMNS = 11


def _columns(view: View, totals: Totals, others: list[str]) -> Iterator[tuple[str, xr.DataArray]]:
    if has_any_cost(view):
        titles = {
            "social_cost": "Cost to society",
            "social_cost_per_m3": f"Cost per m³ {saving_words(view)}",
            "net_benefit": "Net benefit",
        }
        for name, title in titles.items():
            is_apt = name != "social_cost_per_m3" or "micro" in view.models_changed()
            if is_apt and view.has(name) and wording.largest(view[name]):
                yield title, view[name]
    for name, title in (("water_use", "Withdrawals"), ("profit", "Farm profit")):
        if name in totals:
            yield title, totals[name]
            if moves(totals[name]):
                yield f"Change in {title.lower()}", percent_change(totals[name])
    cost = totals.get("profit_lost_per_m3")
    if (
        cost is not None
        and wording.largest(cost)
        and "micro" in view.models_changed()
        and not has_any_cost(view)
    ):
        yield "Profit lost per m³ saved", cost
    for name, title in PUBLIC_ACCOUNTS.items():
        if name in totals and wording.largest(totals[name]):
            yield title, totals[name]
    changes = {"crop_output": "farm output"}
    if not hides_the_cost(view):
        changes |= {"gdp": f"GDP{of_home(view.data)}", "sector_output": f"output{of_home(view.data)}"}
    for name, what in changes.items():
        if name in totals and moves(totals[name]):
            yield f"Change in {what}", percent_change(totals[name])
    if "water_use" not in totals and (outlet := main_outlet(view)):
        yield f"Mean flow at {outlet[0]}", outlet[1]
        if moves(outlet[1]):
            yield "Change in that flow", percent_change(outlet[1])
    for name in others:
        if (values := single_number(view[name])) is not None:
            yield title_of(view, view[name]), values


def _results(view: View, totals: Totals, others: list[str]) -> Table:
    first = wording.sentence_case(view.swept_input[0]) if view.is_sweep else "Scenario"
    table = pd.DataFrame({first: view.labels(view.finished, "scenario", briefly=True)})
    earlier: list[tuple[str, np.ndarray]] = []
    for title, values in list(_columns(view, totals, others))[:_MOST_COLUMNS]:
        shown, unit = scaled(median(values.sel(year=view.year)))
        # A model may give as a variable of its own what the report works out too.
        if not any(unit == other and np.allclose(shown.values, each, 1e-3, 0) for other, each in earlier):
            table.insert(table.shape[1], wording.heading(title, unit), shown.values, allow_duplicates=True)
        earlier += [(unit, shown.values)] if "output" in title else []
    finished = view.finished.sel(year=view.year).values
    if not finished.all():
        table["Finished"] = ["yes" if done else "no" for done in finished]
    caption = "The median of the members." if view.is_ensemble else ""
    return Table("scenarios", f"Results by scenario{view.in_year}", table, caption)


def _settings(view: View) -> Table:
    named = [("All, the baseline too", view.study.get("inputs", {}))]
    named += [(wording.label(name), each) for name, each in view.study.get("scenarios", {}).items()]
    rows = [
        (scenario, reference, "; ".join(map(setting_text, settings)))
        for scenario, inputs in named
        for reference, settings in inputs.items()
    ]
    rows += [
        ("The sweep", reference, sweep_text(each)) for reference, each in view.study.get("sweep", {}).items()
    ]
    table = pd.DataFrame(rows, columns=["Scenario", "Input", "Setting"])
    return Table("settings", "What each scenario sets", table, folded=True)


def parts(report: Report) -> Parts:
    yield _results(report, totals_of(report), further.others(report))
    yield _settings(report)


SECTION = ReportSection("The scenarios", parts, order=10)
