"""The baseline beside what was observed. Nothing is fitted."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from coupler.report import wording
from coupler.report.parts import Finding, Lines, Parts, Table
from coupler.report.sections import ReportSection
from coupler.report.view import View, baseline, total, unit_of
from coupler.topics.years import YEAR, along_time, by_month, by_weather_year, has_years

_LEAST_YEARS, _LEAST_MONTHS, _MOST_CHARTS = 3, 12, 8
_PAIR = ["Observed", "Model"]
_YIELDS = (
    "Each place's yields are taken over their own mean, so only the swings are compared. The spread is the "
    "model's standard deviation over the observed."
)
_SERIES = "Of monthly means. KGE and NSE are 1 for a perfect match. The bias is that of the mean."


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
            yield Finding(
                f"The yield of {label.lower()} follows the observed over {len(mean):,} years with r = "
                f"{wording.number(r, 2)}, and swings {_spread(mean):.2f} times as widely."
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


def _monthly(view: View, kind: str, name: str, observed: dict[str, dict[str, float]]) -> Parts:
    rows, values = [], baseline(view[name])
    for subbasin, given in observed.items():
        own = values.sel(subbasin=subbasin) if subbasin else total(values, "weather", "month")
        place = wording.place(subbasin) if subbasin else "the whole basin"
        both = pd.concat(
            [pd.Series(given, dtype=float), by_month(view, own)], axis=1, keys=_PAIR
        ).sort_index()
        if len(pair := both.dropna()) < _LEAST_MONTHS:
            yield f"The {kind} of {place} shares under {_LEAST_MONTHS} months with the weather: no score."
            continue
        rows.append({"Place": wording.sentence_case(place), "Months": len(pair), **_scores(pair)})
        if len(rows) <= _MOST_CHARTS:
            divisor, unit = wording.scale_of(pair, unit_of(values))
            shown = along_time(both.loc[pair.index[0] : pair.index[-1]] / divisor)
            yield _lines(f"observed_{kind}_{subbasin}", f"Monthly {kind} of {place}", unit, shown)
    if rows:
        table = pd.DataFrame(rows)
        yield Table(f"{kind}_scores", f"{kind.capitalize()} against the record", table, _SERIES)
        of = f"a median KGE over {len(rows):,} places of" if len(rows) > 1 else "a KGE of"
        yield Finding(
            f"Monthly {kind} meets the observed with {of} {wording.number(table['KGE'].median(), 2)}."
        )


def parts(view: View) -> Parts:
    observed = view.recorded("observations", {})
    if not observed or not view.finished.isel(scenario=0).any():
        return
    if not has_years(view):
        yield "An ensemble is not set beside the observations. The report of a single run is."
        return
    yield "The baseline, in the same years of weather as the observations. This run fitted nothing to them."
    if "yields" in observed:
        yield from _yields(view, observed["yields"])
    for kind, name in (("flow", "monthly_streamflow"), ("storage", "monthly_storage")):
        if kind in observed:
            yield from _monthly(view, kind, name, observed[kind])


SECTION = ReportSection("How well it matches the record", parts, order=48)
