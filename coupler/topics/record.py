"""The baseline beside what was observed, and what was compared with nothing."""

from __future__ import annotations

from calendar import monthrange
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from coupler.report import wording
from coupler.report.parts import Bars, Finding, Lines, Parts, Table
from coupler.report.sections import ReportSection
from coupler.report.view import View, baseline, total, unit_of
from coupler.topics.backtest import backtest
from coupler.topics.years import YEAR, along_time, by_month, by_weather_year, has_years

_LEAST_YEARS, _LEAST_MONTHS, _MOST_CHARTS = 3, 12, 8
_PAIR = ["Observed", "Model"]
_YIELDS = (
    "Each place's yields are taken over their own mean, so only the swings are compared. The spread is the "
    "model's standard deviation over the observed."
)
_SERIES = (
    "Of monthly means. The Kling-Gupta and Nash-Sutcliffe efficiencies, KGE and NSE, are 1 for a perfect "
    "match. An NSE of 0 is no better than the observed mean. The bias is that of the mean."
)
_CLOSE = 10.0
_FITTED, _UNSEEN = "Fitted", "Not fitted"
_STANDINGS = {
    _FITTED: " The parameters were fitted to this record, so that is no independent test.",
    _UNSEEN: " The parameters were not fitted to these years.",
    "": " The study does not say whether its parameters were fitted to this record.",
}
# Each result that a record could test: the variable that shows a study has it, and the kinds of record.
_TESTABLE = {
    "the river's flow": ("streamflow", {"flow", "mean_flow"}),
    "the water in reservoirs": ("monthly_storage", {"storage"}),
    "the crops' yields": ("harvest_ratio", {"yields"}),
}


def _standings(view: View, kind: str, years: list[int]) -> np.ndarray:
    """For each year, whether the parameters were fitted to it; empty if the study does not say."""
    fitted = view.study["observations"].get("fitted", {}).get(kind)
    if isinstance(fitted, list):
        return np.array([_FITTED if fitted[0] <= year <= fitted[1] else _UNSEEN for year in years])
    return np.array([{True: _FITTED, False: _UNSEEN, None: ""}[fitted]] * len(years))


def _standing(view: View, kind: str, years: list[int]) -> str:
    """Of one score over all these years."""
    found = set(_standings(view, kind, years))
    return _STANDINGS[_FITTED if _FITTED in found else found.pop()]


def _verdict(text: str) -> Parts:
    """For the section and for the answer."""
    return [text, Finding(text)]


def _lines(name: str, title: str, unit: str, table: pd.DataFrame, caption: str = "") -> Lines:
    return Lines(name=name, title=title, unit=unit, values=table, caption=caption, neutral="Observed")


def _correlation(pair: pd.DataFrame) -> float:
    return float(pair.corr().iloc[0, 1]) if (pair.std() > 0).all() else np.nan


def _spread(pair: pd.DataFrame) -> float:
    observed, model = pair.std(ddof=0)
    return float(model / observed) if observed > 0 else np.nan


def _modelled_yield(view: View, series: dict[str, Any]) -> pd.Series:
    """The place's agents, weighted by their usual area of the crop."""
    name = "yearly_harvest_ratio" if view.has("yearly_harvest_ratio") else "harvest_ratio"
    ratios = by_weather_year(view, baseline(view[name]).sel(crop=series["crop"]), as_recorded=True)
    weights = xr.ones_like(view["agent"], float)
    if view.has("crop_area", "agent"):
        weights = baseline(view["crop_area"]).sel(crop=series["crop"]).mean("year")
    inside = view[series["by"]] == series["place"] if series["by"] else xr.ones_like(weights, bool)
    weights = weights * inside if (weights * inside).sum() > 0 else 1.0 * inside
    return ((ratios * weights).sum("agent", skipna=False) / weights.sum()).transpose(YEAR).to_series()


def yield_pairs(view: View, observed: list[dict[str, Any]]) -> pd.DataFrame:
    """By crop, place and year: both yields in % of their own mean over the years that they share."""
    pairs = {}
    for series in observed:
        given = pd.Series({int(year): value for year, value in series["values"].items()})
        pair = pd.concat([given, _modelled_yield(view, series)], axis=1, keys=_PAIR).dropna().sort_index()
        if len(pair) >= _LEAST_YEARS and (pair.mean() > 0).all():
            pairs[series["crop"], series["place"]] = 100 * pair / pair.mean()
    return pd.concat(pairs, names=["Crop", "Place", "Year"]) if pairs else pd.DataFrame()


def _yields(view: View, observed: list[dict[str, Any]]) -> Parts:
    pairs, rows = yield_pairs(view, observed), []
    if pairs.empty:
        yield f"The yields share under {_LEAST_YEARS} years with the weather, and are not scored."
        return
    for crop, own in pairs.groupby("Crop"):
        label, mean = wording.label(crop), own.groupby("Year").mean()
        places = own.index.unique("Place")
        caption = f"The mean of {wording.count(len(places), 'place')}." if len(places) > 1 else ""
        yield _lines(f"observed_yield_{crop}", f"{label}: yield over its mean", "%", mean, caption)
        parts = {"Yearly mean": mean, "All places and years": own} if len(places) > 1 else {}
        parts |= {wording.place(place) or "The whole basin": each for place, each in own.groupby("Place")}
        rows += [(label, name, len(pair), _correlation(pair), _spread(pair)) for name, pair in parts.items()]
        if np.isfinite(r := _correlation(mean)):
            yield from _verdict(
                f"The yield of {label.lower()} follows the observed over {len(mean):,} years with r = "
                f"{wording.number(r, 2)}, and swings {_spread(mean):.2f} times as widely."
                + _standing(view, "yields", list(mean.index))
            )
    table = pd.DataFrame(rows, columns=["Crop", "Place", "Values", "r", "Spread"])
    yield Table("yield_scores", "Yields against the record", table, _YIELDS)


def _scores(pair: pd.DataFrame) -> dict[str, float]:
    observed, model = (pair[name] for name in _PAIR)
    r, variance = _correlation(pair), observed.var(ddof=0)
    bias = model.mean() / observed.mean() - 1 if observed.mean() > 0 else np.nan
    return {
        "KGE": 1 - float(np.sqrt((r - 1) ** 2 + (_spread(pair) - 1) ** 2 + bias**2)),
        "NSE": 1 - ((model - observed) ** 2).mean() / variance if variance > 0 else np.nan,
        "r": r,
        "Bias [%]": 100 * bias,
    }


def _monthly_pairs(view: View, name: str, observed: dict[str, dict[str, float]]) -> dict[str, pd.DataFrame]:
    values, pairs = baseline(view[name]), {}
    for subbasin, given in observed.items():
        own = values.sel(subbasin=subbasin) if subbasin else total(values, "weather", "month")
        both = [pd.Series(given, dtype=float), by_month(view, own)]
        pairs[subbasin] = pd.concat(both, axis=1, keys=_PAIR).sort_index()
    return pairs


def _score_rows(view: View, kind: str, place: str, pair: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """The years that were fitted are scored apart from the rest."""
    for standing, own in pair.groupby(_standings(view, kind, [int(month[:-3]) for month in pair.index])):
        if len(own) >= _LEAST_MONTHS:
            years = _span([int(month[:-3]) for month in own.index])
            told = {"Place": wording.sentence_case(place), "Years": years, "Parameters": standing}
            yield told | {"Months": len(own), **_scores(own)}


def _monthly_verdict(kind: str, table: pd.DataFrame, whole: str) -> str:
    """Of the years that were not fitted, if there are any."""
    standing = _UNSEEN if _UNSEEN in set(table["Parameters"]) else table["Parameters"].iloc[0]
    rows = table[table["Parameters"] == standing]
    together = rows["Place"] == wording.sentence_case(whole)
    kge, nse = (wording.number(rows[~together][name].median(), 2) for name in ("KGE", "NSE"))
    places = int((~together).sum())
    scores = f"a median KGE over {places:,} places of" if places > 1 else "a KGE of"
    text = f"Monthly {kind} meets the observed with {scores} {kge}, and an NSE of {nse}."
    for _, row in rows[together].iterrows():
        text += f" For {whole} in {row['Years']}, the NSE is {wording.number(row['NSE'], 2)}."
    return text + _STANDINGS[standing]


def _monthly(view: View, kind: str, name: str, observed: dict[str, dict[str, float]]) -> Parts:
    pairs, rows, scored = _monthly_pairs(view, name, observed), [], []
    places = {key: wording.place(key) if key else "the whole basin" for key in pairs}
    whole = f"all {len(pairs):,} together"
    if kind == "storage" and len(pairs) > 1:
        each = pd.concat(pairs.values()).groupby(level=0)
        pairs, places = {"_all": each.sum(min_count=len(pairs))} | pairs, places | {"_all": whole}
    for key, both in pairs.items():
        if not (own := list(_score_rows(view, kind, places[key], pair := both.dropna()))):
            yield f"The {kind} of {places[key]} shares under a year with the weather: no score."
            continue
        rows += own
        scored.append(key)
        if len(scored) <= _MOST_CHARTS:
            divisor, unit = wording.scale_of(pair, unit_of(view[name]))
            shown = along_time(both.loc[pair.index[0] : pair.index[-1]] / divisor)
            yield _lines(f"observed_{kind}_{key}", f"Monthly {kind} of {places[key]}", unit, shown)
    if rows:
        table = pd.DataFrame(rows)
        yield from _verdict(_monthly_verdict(kind, table, whole))
        cut = f" Only the first {_MOST_CHARTS} are drawn." if len(scored) > _MOST_CHARTS else ""
        table = table if any(table["Parameters"]) else table.drop(columns="Parameters")
        yield Table(f"{kind}_scores", f"{kind.capitalize()} against the record", table, _SERIES + cut)


def _span(years: list[int]) -> str:
    return "\N{EN DASH}".join(dict.fromkeys(map(str, (min(years), max(years)))))


def _mean_flows(view: View, observed: list[dict[str, Any]]) -> Parts:
    """Over the record's years if the weather has them all, or else over all the weather's."""
    rows, recorded, differs = [], set[int](), False
    for gauge in observed:
        months = by_month(view, baseline(view["monthly_streamflow"]).sel(subbasin=gauge["subbasin"])).dropna()
        years = np.array([int(month[:-3]) for month in months.index])
        days = np.array([monthrange(int(month[:-3]), int(month[-2:]))[1] for month in months.index])
        asked = range(gauge["first_year"], gauge["last_year"] + 1) if "first_year" in gauge else range(0)
        has_them = bool(asked) and set(asked) <= set(years)
        kept = np.isin(years, asked) if has_them else np.full(len(years), True)
        model = float(np.average(months[kept], weights=days[kept]))
        recorded, differs = recorded | set(asked or years), differs or not has_them
        rows.append(
            {
                "Gauge": wording.place(gauge["name"] or gauge["subbasin"]),
                "Observed [m³/s]": gauge["flow"],
                "Model [m³/s]": model,
                "Error [%]": 100 * (model / gauge["flow"] - 1) if gauge["flow"] > 0 else np.nan,
                "Years observed": _span(list(asked)) if asked else "not given",
                "Years modelled": _span(list(years[kept])),
            }
        )
    table = pd.DataFrame(rows)
    errors = table.set_index("Gauge")["Error [%]"].dropna()
    if len(errors):
        worst = int(np.argmax(abs(errors.to_numpy())))
        miss = f"{wording.percent(errors.iloc[worst], signed=True)} at {errors.index[worst]}"
        text = f"The mean flow is out by {miss}."
        if len(errors) > 1:
            text = (
                f"The mean flow is within {_CLOSE:g}% of the observed at {(abs(errors) <= _CLOSE).sum():,} of"
            )
            text += f" {len(errors):,} gauges. The largest error is {miss}."
        text += " The model's years of weather may not be those of the record." if differs else ""
        yield from _verdict(text + _standing(view, "mean_flow", sorted(recorded)))
        title, caption = "Error in mean flow, by gauge", "Above zero, the model has too much water."
        yield Bars(
            name="mean_flow_error", title=title, unit="%", values=errors.to_frame("Value"), caption=caption
        )
    yield Table("mean_flow_scores", "Mean flow against the record", table)


def _comparisons(view: View, observed: dict[str, Any]) -> Parts:
    if not view.finished.isel(scenario=0).any():
        yield "The baseline did not finish, so it is not set beside the study's observations."
    elif not has_years(view):
        yield "An ensemble is not set beside the observations. The report of a single run is."
    else:
        if observed.get("mean_flow"):
            yield from _mean_flows(view, observed["mean_flow"])
        for kind, name in (("flow", "monthly_streamflow"), ("storage", "monthly_storage")):
            if kind in observed:
                yield from _monthly(view, kind, name, observed[kind])
        if "yields" in observed:
            yield from _yields(view, observed["yields"])


def _untested(view: View, observed: dict[str, Any]) -> list[str]:
    return [
        what
        for what, (name, kinds) in _TESTABLE.items()
        if view.has(name) and wording.largest(view[name]) and not kinds & observed.keys()
    ]


def parts(view: View) -> Parts:
    observed = view.recorded("observations", {})
    found = list(_comparisons(view, observed)) if observed else []
    found += backtest(view)
    if not any(isinstance(part, Table) for part in found):
        yield Finding("These results were not compared with any record of what happened.")
        yield "Nothing in this run was compared with a record. Its figures are untested."
    yield from found
    if untested := _untested(view, observed):
        yield (
            f"There is no record for {wording.joined(untested).replace(' and ', ' or ')}. A study names its "
            "records under “observations”."
        )


SECTION = ReportSection("How well it matches the record", parts, order=75)
