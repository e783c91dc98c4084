"""The words that a report opens with: which scenario it tells of, and what that sets."""

from __future__ import annotations

from typing import Any

from coupler.report import wording
from coupler.report.view import View

_LONGEST_SETTINGS = 240
_VERBS = {"value": "set to", "path": "on a path through", "times": "multiplied by", "plus": "changed by"}


def _amount(given: Any, unit: str) -> str:
    if isinstance(given, dict):
        return wording.joined([f"{_amount(each, unit)} in {year}" for year, each in given.items()])
    if isinstance(given, str):
        return wording.with_powers(given)
    return wording.with_unit(f"{given:,.12g}", wording.unit_text(unit))


def _where(setting: dict[str, Any]) -> str:
    return "".join(
        f", where {name} is {wording.joined(list(labels)) if isinstance(labels, list) else labels}"
        for name, labels in setting.get("where", {}).items()
    )


def setting_text(setting: dict[str, Any]) -> str:
    key = next(key for key in _VERBS if key in setting)
    return f"{_VERBS[key]} {_amount(setting[key], setting.get('unit', ''))}{_where(setting)}"


def settings_in_words(view: View, scenario: str) -> str:
    """Empty for a point of a sweep, whose label says it all."""
    inputs = view.study.get("scenarios", {}).get(scenario, {})
    return "; ".join(
        f"{reference.partition('.')[2]} {setting_text(setting)}".replace("_", " ")
        for reference, settings in inputs.items()
        for setting in settings
    )


def sweep_text(sweep: dict[str, Any]) -> str:
    unit = sweep.get("unit", "")
    if "values" in sweep:
        values = wording.joined([_amount(each, unit) for each in sweep["values"]])
    else:
        values = f"{sweep['from']:g} to {_amount(sweep['to'], unit)} in steps of {sweep['step']:g}"
    return f"{_VERBS[sweep.get('as', 'value')]} {values}{_where(sweep)}"


def headline(view: View) -> str:
    """Which scenario the findings tell of."""
    if view.focus is None:
        when = ", year by year" if view.over_years and not view.is_ensemble else view.in_year
        return f"The baseline{when}" if view.finished.isel(scenario=0).any() else ""
    return f"{view.named(view.focus)}{view.in_year}, against the baseline"


def premises(view: View) -> str:
    """What a reader must know to read the findings."""
    settings = settings_in_words(view, view.focus) if view.focus else ""
    sentences = [
        f"In this scenario: {settings}." if 0 < len(settings) <= _LONGEST_SETTINGS else "",
        "The baseline is the same study without this scenario's changes." if view.focus else "",
        f"The figures are those of the {view.design} design." if "design" in view.whole.dims else "",
    ]
    if view.is_ensemble:
        sentences.append(
            f"The study ran in {wording.count(view.data.sizes['member'], 'variant')}, called members. Each "
            "figure is their median, so figures need not add up."
        )
    return " ".join(filter(None, sentences))
