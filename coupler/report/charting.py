"""Chooses the form of a chart: over years, along a sweep, by named scenario or by place."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, get_args

import numpy as np
import pandas as pd
import xarray as xr

from coupler.report import wording
from coupler.report.memory import remembered
from coupler.report.parts import Atlas, Bars, Chart, Grid, Lines, Map
from coupler.report.view import BAND, SERIES, View, in_unit, median, own_dims, quantile, unit_of
from coupler.roles.headlines import dimension_words
from coupler.roles.settings import BACKDROPS, Landmark
from coupler.study.shapes import UNLABELLED

MOST_LINES = 8
MOST_ROWS = 24
MOST_RANKED = 40
_MOST_ORDERED_LINES = 12
_MOST_BARS_IN_A_ROW = 3
_MOST_COLUMNS = 14
_BAND_CAPTION = "The median of the members, and the range of the middle 90%."


@remembered
def scaled(values: xr.DataArray) -> tuple[xr.DataArray, str]:
    divisor, unit = wording.scale_of(values.values, unit_of(values))
    return in_unit(values, unit, values.values / divisor), unit


@remembered
def side_by_side(series: dict[str, xr.DataArray]) -> xr.DataArray:
    """Arrays of one shape and unit, along a new dimension."""
    first = next(iter(series.values()))
    stacked = np.stack([each.transpose(*first.dims).values for each in series.values()], axis=-1)
    coordinates = {dim: first[dim].values for dim in first.dims} | {SERIES: list(series)}
    return xr.DataArray(stacked, coordinates, (*first.dims, SERIES), attrs={"units": unit_of(first)})


def dimension_label(dim: str) -> str:
    return wording.label(dimension_words(dim))


def _index(labels: list[str], name: str | None = None) -> pd.Index:
    """Of plain objects, which are several times faster than pandas' own strings at these sizes."""
    return pd.Index(labels, dtype=object, name=name)


def frame(view: View, values: xr.DataArray, rows: str, columns: str | None = None) -> pd.DataFrame:
    names = ["Value"] if columns is None else view.labels(values, columns, briefly=True)
    numbers = np.moveaxis(values.values, values.dims.index(rows), 0).reshape(values.sizes[rows], len(names))
    title = dimension_label(rows)
    index = (
        values.get_index(rows).rename(title) if rows == "year" else _index(view.labels(values, rows), title)
    )
    return pd.DataFrame(numbers, index, _index(names))


def along_sweep(view: View, values: xr.DataArray, columns: str | None = None) -> pd.DataFrame:
    what, unit = view.swept_input
    axis = pd.Index(view.swept, name=wording.heading(wording.sentence_case(what), unit))
    return frame(view, values, "scenario", columns).set_axis(axis)[np.isfinite(view.swept)].sort_index()


def _with_bands(values: xr.DataArray, tabulate: Callable[[xr.DataArray], pd.DataFrame]) -> dict[str, Any]:
    ends = dict(zip(("low", "high"), BAND, strict=True)) if "member" in values.dims else {}
    return {name: tabulate(quantile(values, share)) for name, share in ({"values": 0.5} | ends).items()}


def _caption(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def largest_along(values: xr.DataArray, dim: str, most: int) -> tuple[xr.DataArray, str]:
    """The labels with the largest values, in their own order, and a sentence if any are left out."""
    if values.sizes[dim] <= most:
        return values, ""
    sizes = abs(values).fillna(0).max([other for other in values.dims if other != dim]).values
    kept = np.sort(np.argsort(-sizes, kind="stable")[:most])
    return values.isel({dim: kept}), f"The {most} largest of {values.sizes[dim]:,}."


def spaced_scenarios(values: xr.DataArray, most: int) -> tuple[xr.DataArray, str]:
    """Evenly spaced, with the first and the last, and a sentence if any are left out."""
    size = values.sizes["scenario"]
    if size <= most:
        return values, ""
    kept = np.linspace(0, size - 1, most).round().astype(int)
    return values.isel(scenario=kept), f"Only {most} of the {size:,} scenarios are drawn."


def _without_blank_baseline(values: xr.DataArray) -> xr.DataArray:
    """In a chart of changes, the baseline would be a row of zeros."""
    is_blank = values.sizes["scenario"] > 1 and not wording.largest(values.isel(scenario=0))
    return values.isel(scenario=slice(1, None)) if is_blank else values


def _without_blank_labels(values: xr.DataArray, dim: str) -> xr.DataArray:
    has_any = (abs(values) > 0).any([other for other in values.dims if other != dim]).values
    return values.isel({dim: has_any}) if has_any.any() else values


@remembered
def by_scenario(
    view: View, name: str, title: str, values: xr.DataArray, caption: str = "", *, from_zero: bool = True
) -> Chart:
    """One number for each scenario and year."""
    values, unit = scaled(values)
    caption = _caption(caption, _BAND_CAPTION if "member" in values.dims else "")
    common: dict[str, Any] = {"name": name, "title": title, "unit": unit}
    neutral = view.scenario_labels[view.scenarios[0]]
    if view.is_sweep and not view.over_years:
        values = values.isel(year=0, drop=True)
        tables = _with_bands(values, lambda each: along_sweep(view, each))
        level = median(values).values[0]
        levels = (neutral,) if np.isnan(view.swept[0]) and wording.largest(level) else ()
        if levels:
            tables["values"] = tables["values"].set_axis(["Scenarios"], axis=1).assign(**{neutral: level})
        return Lines(**common, **tables, caption=caption, from_zero=from_zero, levels=levels, neutral=neutral)
    values = _without_blank_baseline(values)
    if view.over_years:
        values, cut = spaced_scenarios(values, _MOST_ORDERED_LINES if view.is_sweep else MOST_LINES)
        tables = _with_bands(values, lambda each: frame(view, each, "year", "scenario"))
        common |= {"from_zero": from_zero, "ordered": view.is_sweep}
        return Lines(**common, **tables, caption=_caption(caption, cut), neutral=neutral)
    values, cut = spaced_scenarios(values.isel(year=0, drop=True), 2 * MOST_ROWS)
    tables = _with_bands(values, lambda each: frame(view, each, "scenario"))
    return Bars(**common, **tables, caption=_caption(caption, cut), neutral=neutral)


@remembered
def by_label(view: View, name: str, title: str, values: xr.DataArray, caption: str = "") -> Chart:
    """Numbers for each scenario and year, and each label of one more dimension."""
    (dim,) = own_dims(values)
    caption = _caption(caption, "The median of the members." if "member" in values.dims else "")
    values, unit = scaled(_without_blank_labels(median(values), dim))
    common: dict[str, Any] = {"name": name, "title": title, "unit": unit}
    if view.over_years:
        scenario = view.focus or view.scenarios[0]
        values, cut = largest_along(values.sel(scenario=scenario, drop=True), dim, MOST_LINES)
        caption = _caption(f"{view.named(scenario)}.", caption, cut)
        return Lines(**common, values=frame(view, values, "year", dim), caption=caption)
    values = values.isel(year=0, drop=True)
    if view.is_sweep:
        values, cut = largest_along(values, dim, MOST_LINES)
        return Lines(**common, values=along_sweep(view, values, dim), caption=_caption(caption, cut))
    values, fewer = spaced_scenarios(_without_blank_baseline(values), _MOST_COLUMNS)
    values, cut = largest_along(values, dim, MOST_RANKED)
    common |= {"values": frame(view, values, dim, "scenario"), "caption": _caption(caption, cut, fewer)}
    if values.sizes["scenario"] > _MOST_BARS_IN_A_ROW or (
        values.sizes["scenario"] > 1 and values.size > MOST_ROWS
    ):
        return Grid(**common)
    return Bars(**common, neutral=view.scenario_labels[view.scenarios[0]])


@remembered
def ranked(view: View, name: str, title: str, values: xr.DataArray, caption: str = "") -> Bars:
    """One number for each label, the largest first."""
    (dim,) = own_dims(values)
    values, unit = scaled(values)
    values, cut = largest_along(values, dim, MOST_RANKED)
    numbers = values.values.astype(float).ravel()
    order = np.argsort(numbers if np.nansum(numbers) < 0 else -numbers, kind="stable")
    table = frame(view, values, dim).take(order[~np.isnan(numbers[order])])
    return Bars(name=name, title=title, unit=unit, values=table, caption=_caption(caption, cut))


@remembered
def atlas_of(view: View, dim: str) -> Atlas:
    """The shapes under the labels that charts show. Those that match no label are joined."""
    maps, names = view.maps, [str(name) for name in view[dim].values]
    shown = dict(zip(names, view.labels(view[dim], dim), strict=True))
    outlines = {shown[label]: rings for label, rings in maps[dim].items() if label in shown}
    outlines[UNLABELLED] = [
        ring for label, rings in maps[dim].items() if label not in shown for ring in rings
    ]
    # Only layers on one grid have a scale, be it unknown.
    others = [
        layer for name, layer in maps.items() if name in BACKDROPS and name != dim and "km_per_step" in maps
    ]
    landmarks = {kind: maps[kind] for kind in (*get_args(Landmark), "km_per_step") if kind in maps}
    return Atlas(outlines, others[0] if others else {}, **landmarks)


def map_credits(view: View, dim: str) -> str:
    """The captions of all the layers that a map of this dimension shows."""
    asked, backdrops = view.study["report"]["maps"], BACKDROPS if atlas_of(view, dim).backdrop else ()
    layers = [name for name in (dim, *backdrops, *get_args(Landmark)) if name in asked]
    return _caption(*dict.fromkeys(asked[name].get("caption", "") for name in layers))


@remembered
def by_place(
    view: View, name: str, title: str, values: xr.DataArray, caption: str = "", *, harm: bool = False
) -> Chart:
    """One number for each place: a map if the study gave their shapes, or else bars."""
    (dim,) = own_dims(values)
    if dim not in view.maps:
        return ranked(view, name, title, values, caption)
    values, unit = scaled(values)
    atlas, table = atlas_of(view, dim), frame(view, values, dim)
    has_gaps = atlas.outlines[UNLABELLED] or np.isnan(values.values).any()
    caption = _caption(caption, map_credits(view, dim), "Grey: no value." if has_gaps else "")
    return Map(name=name, title=title, unit=unit, values=table, caption=caption, atlas=atlas, harm=harm)


def spread(name: str, title: str, series: dict[str, xr.DataArray], axis: str, caption: str = "") -> Lines:
    """Each series sorted, against the share of its values that lie below. All must share a unit."""
    shares = np.linspace(0, 100, 101)
    finite = {label: each.values[np.isfinite(each.values)] for label, each in series.items()}
    divisor, unit = wording.scale_of(
        np.concatenate(list(finite.values())), unit_of(next(iter(series.values())))
    )
    columns = {label: np.percentile(each, shares) / divisor for label, each in finite.items() if each.size}
    table = pd.DataFrame(columns, pd.Index(shares, name=wording.heading(axis, "%")))
    return Lines(name=name, title=title, unit=unit, values=table, caption=caption)
