"""How far the numbers can be trusted: convergence, calibration and the models' own checks."""

from __future__ import annotations

import numpy as np
import pandas as pd

from coupler.report import wording
from coupler.report.charting import (
    by_scenario,
    frame,
    largest_along,
    ranked,
    scaled,
    side_by_side,
    spaced_scenarios,
    spread,
)
from coupler.report.parts import Bars, Lines, Parts, Table
from coupler.report.sections import ReportSection
from coupler.report.view import View, in_unit, median, total
from coupler.topics.ensemble import failure_causes

_THRESHOLD = "Threshold"
_LOOPS = {
    "residual_history": ("iteration", "Distance from equilibrium, pass by pass"),
    "outer_residual_history": ("outer_iteration", "Distance from equilibrium in the outer loop"),
}
_ERRORS = {
    "calibration_error": "Land used otherwise than observed",
    "attribute_error": "Error in profit, risk and other aims",
}
_CHECKS = {
    "water_balance_error": "Water unaccounted for in a sub-basin",
    "irrigation_shortfall": "Irrigation planned in a sub-basin but not delivered",
    "walras_error": "World saving less investment, as a share of world GDP",
    "margin_given_up": "Margin that an agent gives up against the pure linear programme",
}


def _is_nested(view: View) -> bool:
    """Whether an outer loop went round the inner one more than once."""
    inner, outer = (view[name].dropna(dim, how="all") for name, (dim, _) in _LOOPS.items())
    return outer.sizes["outer_iteration"] > 1 and not np.array_equal(inner, outer, equal_nan=True)


def _history(view: View, name: str) -> Parts:
    dim, title = _LOOPS[name]
    history, year = view[name], view.year
    # A year that failed says more than one that did not.
    stuck = (history.notnull().any(dim) & ~view.finished).any("scenario")
    year = int(stuck["year"][stuck][0]) if stuck.any() else year
    history = history.sel(year=year).dropna(dim, how="all")
    if history.sizes[dim] < 2:
        return
    moving = (history > 0).any(dim)
    history, cut = spaced_scenarios(history.isel(scenario=moving.values), 12 if view.is_sweep else 7)
    # A logarithmic axis has no zero, and without its last pass a loop would seem to end far from settled.
    least = history.values[history.values > 0].min(initial=view.coupling["tolerance"])
    floor = 10.0 ** (np.floor(np.log10(least)) - 1)
    if (history == 0).any():
        cut = f"An exact zero is drawn at {floor:.0e}. {cut}"
    table = frame(view, history.where(history != 0, floor), dim, "scenario")
    table.index = pd.RangeIndex(1, len(table) + 1, name="Pass")
    table.insert(table.shape[1], _THRESHOLD, view.coupling["tolerance"], allow_duplicates=True)
    is_nested = name == "residual_history" and _is_nested(view)
    restarts = "The loop starts again in each pass of the outer one. " if is_nested else ""
    yield Lines(
        name=name,
        title=title,
        unit="%",
        values=table,
        caption=f"{f'In {wording.year(year)}. ' if view.over_years else ''}{restarts}{cut}".strip(),
        logarithmic=True,
        levels=(_THRESHOLD,),
        neutral=view.scenario_labels[view.scenarios[0]],
        ordered=view.is_sweep,
    )


def _own_tolerances(view: View) -> str:
    given = view.coupling.get("link_tolerances") or {}
    return "".join(f" The link “{link}” has its own tolerance of {amount}." for link, amount in given.items())


def convergence(view: View) -> Parts:
    if view.has_loops and view.design == "myopic":
        caption = "The myopic design does not iterate, so this is how far each year ends from equilibrium."
        residual = in_unit(view["residual"].where(view["converged"]), "%")
        yield by_scenario(view, "residual", "Distance from equilibrium", residual, caption)
    elif view.has_loops:
        yield (
            f"The models run in turn until a further pass would change what they exchange by less than "
            f"{wording.exact_numbers([view.coupling['tolerance']])[0]}%. The method is "
            f"{view.coupling['method'].capitalize()}, with at most {view.coupling['max_iterations']:,} "
            f"passes of each loop.{_own_tolerances(view)}"
        )
        if "residual_history" in view.data and not view.is_ensemble:
            yield from _history(view, "residual_history")
            if _is_nested(view):
                yield from _history(view, "outer_residual_history")
        if "iterations" in view.data and (len(view.scenarios) > 1 or view.over_years):
            passes = in_unit(view["iterations"].where(view["converged"]), "passes")
            yield by_scenario(view, "iterations", "Passes to reach equilibrium", passes)
    if view.is_ensemble:
        yield failure_causes(view)
    else:
        yield Table("failures", "Failures", pd.DataFrame({"What went wrong": view.recorded("failures", [])}))


def _observed_areas(view: View) -> Parts:
    if "observed_area" not in view.data or not view.has("crop_area", "crop") or view.is_ensemble:
        return
    modelled = total(view["crop_area"].isel(scenario=0, year=0, drop=True), "crop")
    both = side_by_side({"Observed": total(view["observed_area"], "crop"), "Baseline": modelled})
    both, cut = largest_along(both, "crop", 10)
    both, unit = scaled(both)
    table = frame(view, both, "crop", "series").sort_values("Observed", ascending=False)
    title = "Area by crop, observed and modelled"
    yield Bars(name="observed_area", title=title, unit=unit, values=table, caption=cut, neutral="Observed")


def calibration(view: View) -> Parts:
    errors = {title: median(view[name]) for name, title in _ERRORS.items() if name in view.data}
    if "calibration_error" in view.data and (error := median(view["calibration_error"])).notnull().any():
        if wording.largest(error) < 1e-3:
            yield "The calibrated farms reproduce every agent's observed areas to within 0.001% of its land."
        else:
            yield (
                f"Once calibrated, the median agent uses {wording.percent(float(error.median()))} of its "
                f"land otherwise than observed, and the worst {wording.percent(float(error.max()))}. "
                "Scenarios are set against the calibrated baseline, not against the observations."
            )
            if error.size > 1:
                yield spread("calibration_error", "Calibration errors", errors, "Agents, from the best fit")
            yield from _observed_areas(view)
    elif view.is_ensemble and "micro" in view.study["models"]:
        yield "An ensemble does not keep its farms' calibration errors. The report of a single run has them."
    if "attribute_weight" in view.data and "agent" in view["attribute_weight"].dims:
        weights = in_unit(100 * median(view["attribute_weight"]).mean("agent"), "%")
        caption = "Each attribute's calibrated weight in utility, as the mean over the agents."
        yield ranked(view, "attribute_weight", "What the farmers care about", weights, caption)
    rows = [
        (title, wording.amount(wording.largest(view[name]), view[name].units))
        for name, title in _CHECKS.items()
        if name in view.data and view[name].notnull().any()
    ]
    yield Table("checks", "The models' own checks", pd.DataFrame(rows, columns=["Check", "Largest value"]))


CONVERGENCE = ReportSection("Convergence", convergence, order=80)
CALIBRATION = ReportSection("Calibration and checks", calibration, order=85)
