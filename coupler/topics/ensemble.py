"""What an ensemble adds: how far the members differ and why, and which policy holds up in all of them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from coupler.report import wording
from coupler.report.charting import (
    MOST_LINES,
    along_sweep,
    by_label,
    by_scenario,
    frame,
    scaled,
    side_by_side,
)
from coupler.report.parts import Bars, Chart, Finding, Grid, Lines, Parts, Table
from coupler.report.sections import ReportSection
from coupler.report.variables import title_of
from coupler.report.view import BAND, View, in_unit, median, quantile, unit_of
from coupler.topics.method import ROLE_NAMES

_MOST_OUTCOMES = 4
_CHARTED_ELSEWHERE = (
    "profit_lost_per_m3",
    "total_water_use",
    "total_profit",
    "social_cost",
    "social_cost_per_m3",
    "net_benefit",
)
_MEMBER = re.compile(r"member (\d+): (?:scenario '.*?', year \d+, pass \d+: )?(.*)", re.DOTALL)
_NUMBER = re.compile(r"(?<![\w'])[-+]?\d[\d.,]*(?:e[-+]?\d+)?")
_SHORT_TITLES = {
    "water_saved": "Water saved",
    "water_saved_share": "Share of water saved",
    "profit_lost": "Profit lost",
    "profit_lost_per_m3": "Profit lost per m³ saved",
    "social_cost_per_m3": "Cost to society per m³",
    "net_benefit": "Net benefit",
    "cost_to_farmers": "Cost to farmers",
    "consumption_saved": "Consumption saved",
    "total_water_use": "Withdrawals",
    "total_profit": "Farm profit",
    "total_charge_revenue": "Revenue from charges",
    "total_gdp": "Real GDP of all regions",
}


def _asked(view: View) -> dict[str, Any]:
    return dict(view.study.get("ensemble", {})) if view.is_ensemble else {}


def _title(view: View, outcome: str) -> str:
    return _SHORT_TITLES.get(outcome) or (title_of(view, view[outcome]) if outcome in view.data else outcome)


def _outcomes(view: View) -> list[str]:
    return [str(name) for name in view["outcome"].values] if "outcome" in view.data.coords else []


def _source(view: View, name: str) -> str:
    """A model, the climate or a parameter, in words."""
    if name in _asked(view).get("models", {}):
        return f"{ROLE_NAMES[name].removesuffix('s')} model" if name in ROLE_NAMES else f"Model {name}"
    parameters = [each.rpartition(".")[2] for each in _asked(view).get("parameters", {})]
    short = name.rpartition(".")[2]
    return wording.label(short) if parameters.count(short) <= 1 else name


def _scenario(view: View) -> tuple[str, str]:
    """The scenario whose sensitivity is shown, and a caption for it."""
    name = view.focus or view.scenarios[0]
    return name, view.scenario_labels[name] + (", as a mean over the years." if view.over_years else ".")


def _composition(view: View) -> str:
    asked = _asked(view)
    crossed = [
        f"the {_source(view, name).lower()} ({', '.join(choices)})"
        for name, choices in asked.get("models", {}).items()
    ]
    crossed += [f"the climate ({', '.join(asked['climates'])})"] if asked.get("climates") else []
    if parameters := asked.get("parameters"):
        names = ", ".join(_source(view, name).lower() for name in parameters)
        crossed.append(f"{wording.count(len(parameters), 'sampled parameter')} ({names})")
    return (
        f"The ensemble has {wording.count(view.data.sizes['member'], 'member')}. Each runs every scenario, "
        f"against a baseline of its own. They differ in {wording.joined(crossed) or 'nothing'}. All count "
        "alike, so a share of members is no probability."
    )


def _by_choice(view: View, outcome: str) -> Parts:
    asked = _asked(view)
    choices = {name: f"model_{name}" for name in asked.get("models", {})} | {"climate": "climate"}
    for name, coordinate in choices.items():
        series = {choice: median(each) for choice, each in view.by_choice(coordinate, view[outcome]).items()}
        if 1 < len(series) <= MOST_LINES:
            title = f"{_title(view, outcome)}, by {_source(view, name).lower()}"
            caption = "The median of the members with each choice."
            yield by_label(view, f"{outcome}_by_{name}", title, side_by_side(series), caption)


def _has_rival_sources(view: View) -> bool:
    """Whether two or more share the variance, not counting their interactions."""
    return "variance_share" in view.data and view.data.sizes["source"] > 2


def _variance(view: View) -> Parts:
    scenario, caption = _scenario(view)
    shares = 100 * view["variance_share"].sel(scenario=scenario).transpose("outcome", "source")
    rows = pd.Index([_title(view, name) for name in _outcomes(view)], name="Outcome")
    table = pd.DataFrame(shares.values, rows, [_source(view, str(name)) for name in shares["source"].values])
    title = "Share of the variance owed to each choice"
    yield Grid(name="variance_share", title=title, unit="%", values=table.dropna(how="all"), caption=caption)


def _with_intervals(
    view: View, name: str, title: str, series: dict[str, tuple[xr.DataArray, xr.DataArray]], note: str
) -> Bars:
    scenario, caption = _scenario(view)
    middle, half = (
        side_by_side({label: pair[part].sel(scenario=scenario) for label, pair in series.items()})
        for part in (0, 1)
    )
    divisor, unit = wording.scale_of(middle, unit_of(middle))
    order = np.argsort(-middle.values[:, -1], kind="stable")
    rows = pd.Index([_source(view, str(each)) for each in middle["parameter"].values], name="Parameter")
    values, low, high = (
        pd.DataFrame(each.values / divisor, rows, list(series)).iloc[order]
        for each in (middle, middle - half, middle + half)
    )
    caption = f"{caption} {note} Lines are 95% intervals."
    return Bars(name=name, title=title, unit=unit, values=values, low=low, high=high, caption=caption)


def _indices(view: View, outcome: str) -> Parts:
    title = _title(view, outcome)
    if "sobol_total" in view.data:
        series = {
            label: (view[name].sel(outcome=outcome), view[f"{name}_interval"].sel(outcome=outcome))
            for label, name in (("Alone", "sobol_first"), ("With its interactions", "sobol_total"))
        }
        note = "The share of the variance that each parameter explains."
        yield _with_intervals(view, f"sobol_{outcome}", f"{title}: Sobol indices", series, note)
    if (name := f"{outcome}_morris_effect") in view.data:
        note = "The mean size of the effect of crossing each parameter's range."
        series = {"Value": (view[name], view[f"{name}_interval"])}
        yield _with_intervals(view, f"morris_{outcome}", f"{title}: Morris effects", series, note)


def _spread(view: View) -> Table:
    rows = []
    for outcome in _outcomes(view):
        values, unit = scaled(view[outcome].sel(year=view.year))
        ends = [quantile(values, share).values for share in (BAND[0], 0.5, BAND[1])]
        deviations = values.to_pandas().std(ddof=0).to_numpy()
        name = wording.heading(_title(view, outcome), unit)
        rows += [(name, *row) for row in zip(view.scenario_labels.values(), *ends, deviations, strict=True)]
    table = pd.DataFrame(rows, columns=["Outcome", "Scenario", "5%", "Median", "95%", "Standard deviation"])
    return Table("spread", f"The spread of each outcome{view.in_year}", table, folded=True)


def uncertainty(view: View) -> Parts:
    if not view.is_ensemble:
        return
    yield _composition(view)
    outcomes = _outcomes(view)[:_MOST_OUTCOMES]
    for outcome in outcomes:
        if outcome not in _CHARTED_ELSEWHERE:
            yield by_scenario(view, f"{outcome}_band", _title(view, outcome), view[outcome])
    if _has_rival_sources(view):
        yield from _variance(view)
    for outcome in outcomes[:1]:
        yield from _by_choice(view, outcome)
    for outcome in outcomes:
        yield from _indices(view, outcome)
    yield _spread(view)


def _by_policy(view: View, name: str, title: str, series: dict[str, xr.DataArray], caption: str) -> Chart:
    values, unit = scaled(side_by_side(series))
    if view.is_sweep and np.isfinite(view.swept).all():
        return Lines(
            name=name, title=title, unit=unit, values=along_sweep(view, values, "series"), caption=caption
        )
    return Bars(
        name=name, title=title, unit=unit, values=frame(view, values, "scenario", "series"), caption=caption
    )


def _limit(view: View, outcome: str, given: float | str) -> str:
    unit = wording.unit_text(unit_of(view[outcome])) if outcome in view.data else ""
    if isinstance(given, str):
        return wording.with_powers(given).replace(" %", "%")
    return wording.with_unit(wording.exact_numbers([given])[0], unit)


def _targets(view: View) -> str:
    return wording.joined(
        [
            f"{_title(view, outcome).lower()} {side.replace('_', ' ')} {_limit(view, outcome, limit)}"
            for outcome, target in _asked(view).get("targets", {}).items()
            for side, limit in target.items()
        ]
    )


def _condition(view: View, name: str, condition: dict[str, Any]) -> str:
    subject = _source(view, name).lower()
    if "among" in condition:
        return f"{subject} is {' or '.join(condition['among'])}"
    units = [unit_of(each) for each in view.data.coords.values() if each.attrs.get("long_name") == name]
    limits = [
        f"{side.replace('_', ' ')} {wording.amount(limit, (*units, '1')[0])}"
        for side, limit in condition.items()
    ]
    return f"{subject} is {' and '.join(limits)}"


def _boxes(view: View) -> Table:
    rows = [
        (
            view.scenario_labels[scenario],
            wording.sentence_case("; ".join(_condition(view, *each) for each in box["conditions"].items()))
            or ("Everywhere" if box["density"] == 1 else "No clear pattern"),
            100 * box["density"],
            100 * box["coverage"],
        )
        for scenario, box in view.recorded("failure_boxes", {}).items()
        if scenario in view.scenario_labels
    ]
    columns = ["Scenario", "Where it misses", "Members there that miss [%]", "Misses that lie there [%]"]
    return Table("misses", "Where each policy misses the target", pd.DataFrame(rows, columns=columns))


def _search(view: View) -> tuple[str, str, np.ndarray, float]:
    """The input and the goal in words, each finished member's least policy, and the direction of search."""
    search = _asked(view)["least_policy"]
    name = search["input"].partition(".")[2].replace("_", " ")
    name = {"times": f"factor on {name}", "plus": f"addition to {name}"}.get(search.get("as"), name)
    outcome = search["outcome"]
    goal = f"{_title(view, outcome).lower()} at least {_limit(view, outcome, search['at_least'])}"
    least = view["least_policy"].values[view["failure"].values == ""]
    return name, goal, least, float(np.sign(search["to"] - search["from"]))


def _least_policy(view: View) -> Parts:
    name, goal, least, direction = _search(view)
    search = _asked(view)["least_policy"]
    low, high = sorted((search["from"], search["to"]))
    points = np.linspace(low, high, 201)
    if least.size:
        reached = 100 * (direction * least <= direction * points[:, None]).mean(axis=1)
        axis = wording.heading(wording.sentence_case(name), wording.unit_text(unit_of(view["least_policy"])))
        table = pd.DataFrame({"Value": reached}, pd.Index(points, name=axis))
        title, caption = f"Members in which this {name} is enough", f"The goal: {goal}."
        yield Lines(name="least_policy", title=title, unit="%", values=table, caption=caption)


def robustness(view: View) -> Parts:
    if not view.is_ensemble:
        return
    if "target_share" in view.data:
        series = {"Value": in_unit(100 * view["target_share"], "%")}
        caption = f"The target: {_targets(view)}{', as a mean over the years' if view.over_years else ''}."
        yield _by_policy(view, "target_share", "Members that meet the target", series, caption)
        yield _boxes(view)
    if "mean_regret" in view.data:
        terms = [
            f"{_limit(view, '', weight)} for {_title(view, name).lower()}"
            for name, weight in _asked(view)["objective"].items()
        ]
        caption = (
            "What a policy gives up against the best one in the same member, so less is better. The weights "
            f"are {wording.joined(terms)}."
        )
        series = {"Mean": view["mean_regret"], "Greatest": view["max_regret"]}
        yield _by_policy(view, "regret", "Regret", series, caption)
    if "least_policy" in view.data:
        yield from _least_policy(view)


def _best_policies(view: View) -> Iterator[Finding]:
    labels = [view.named(scenario) for scenario in view.scenarios]
    if "target_share" in view.data and (shares := view["target_share"]).notnull().any():
        best = [label for label, share in zip(labels, shares.values, strict=True) if share == shares.max()]
        most = f"{wording.percent(100 * float(shares.max()))} of members"
        verb = "meet" if best[1:] else "meets"
        verdict = (
            f"{wording.joined(best, 3)} {verb} it most often, in {most}"
            if shares.max()
            else "No scenario meets it"
        )
        yield Finding(f"The target: {_targets(view)}. {verdict}.")
    if "max_regret" in view.data and (regret := view["max_regret"]).notnull().any():
        safest, least = labels[int(np.nanargmin(regret.values))], float(regret.min())
        worst = (
            f"falls at most {wording.amount(least, unit_of(regret))} short of the best"
            if least
            else "is the best"
        )
        yield Finding(f"{safest} is the safest choice by the study's weights: in every member, it {worst}.")
    if "least_policy_quantile" in view.data:
        name, goal, _, _ = _search(view)
        needed = view["least_policy_quantile"]
        half, most = (
            wording.amount(value, unit_of(needed)) if np.isfinite(value) else "beyond the range searched"
            for value in needed.sel(quantile=[0.5, BAND[1]]).values
        )
        yield Finding(
            f"To reach the goal ({goal}) in half of the members, the {name} must be {half}. For 95% of "
            f"them it must be {most}."
        )


def findings(view: View) -> Iterator[Finding]:
    if not view.is_ensemble:
        return
    yield from _best_policies(view)
    if _has_rival_sources(view):
        shares = view["variance_share"].sel(scenario=_scenario(view)[0]).isel(outcome=0)
        if shares.notnull().all():
            source = _source(view, str(shares["source"].values[int(np.argmax(shares.values))])).lower()
            outcome, share = _title(view, _outcomes(view)[0]).lower(), 100 * float(shares.max())
            yield Finding(
                f"The largest cause of the members' differences in {outcome} is the {source}, with "
                f"{wording.percent(share)} of the variance."
            )


def failure_causes(view: View) -> Table:
    """Messages that differ only in their numbers have one cause."""
    causes: dict[str, list[tuple[str, str]]] = {}
    for message in view.recorded("failures", []):
        match = _MEMBER.fullmatch(message)
        member, cause = (match[1], match[2].partition("\n")[0]) if match else ("", message)
        causes.setdefault(_NUMBER.sub("#", cause), []).append((member, cause))
    rows = [
        (found[0][1], len(found), wording.joined([member for member, _ in found]))
        for found in sorted(causes.values(), key=len, reverse=True)
    ]
    table = pd.DataFrame(rows, columns=["Cause, as in the first member", "Count", "Members"])
    return Table("failures", "Why members failed", table)


UNCERTAINTY = ReportSection("How sure the answer is", uncertainty, order=20)
ROBUSTNESS = ReportSection("Which policy is robust", robustness, order=22)
