"""The chart that a report opens with: what the scenarios do to water and to income, in per cent."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from coupler.report import wording
from coupler.report.charting import along_sweep, frame, side_by_side
from coupler.report.memory import remembered
from coupler.report.parts import Bars, Lines, Parts
from coupler.report.view import BAND, SERIES, View, moves, percent_change, quantile
from coupler.topics.economy import has_several_economies, hides_the_cost
from coupler.topics.river import main_outlet
from coupler.topics.totals import totals_of

_TITLE = "Change against the baseline"
_MOST_SERIES, _MOST_ROWS = 3, 6


@remembered
def _changes(view: View) -> xr.DataArray | None:
    totals, outlet = totals_of(view), main_outlet(view)
    sees_all = not (has_several_economies(view) or hides_the_cost(view))
    measures = {
        "Water withdrawn": totals.get("water_use"),
        "Blue water used": None if "water_use" in totals else totals.get("blue_water_use"),
        "Farm profit": totals.get("profit"),
        "River flow": outlet[1] if outlet else None,
        "Farm output": totals.get("crop_output"),
        "Total output": totals.get("sector_output") if sees_all else None,
    }
    changes = [
        (title, percent_change(values))
        for title, values in measures.items()
        if values is not None and moves(values) and wording.largest(percent_change(values))
    ]
    return side_by_side(dict(changes[:_MOST_SERIES])) if changes else None


@remembered
def _tables(view: View, changes: xr.DataArray) -> dict[str, pd.DataFrame]:
    """The median and any band, by year or else by scenario."""

    def tabulated(values: xr.DataArray) -> pd.DataFrame:
        if view.over_years:
            return frame(view, values.sel(scenario=view.focus), "year", SERIES)
        values = values.isel(year=0, drop=True)
        if view.is_sweep:
            return along_sweep(view, values, SERIES)
        return frame(view, values.sel(scenario=view.comparable), "scenario", SERIES)

    shares = {"values": 0.5} | (dict(zip(("low", "high"), BAND, strict=True)) if view.is_ensemble else {})
    return {name: tabulated(quantile(changes, share)) for name, share in shares.items()}


def lead_chart(view: View) -> Parts:
    if view.focus is None or (changes := _changes(view)) is None:
        return
    tables = _tables(view, changes)
    caption = "The median of the members, and the range of the middle 90%." if view.is_ensemble else ""
    common: dict[str, Any] = {"name": "answer", "title": _TITLE, "unit": "%", "caption": caption}
    if view.over_years:
        yield replace(Lines(**common, **tables), caption=f"{view.named(view.focus)}. {caption}".strip())
    elif view.is_sweep:
        yield Lines(**common, **tables, marked=float(view.swept[view.scenarios.index(view.focus)]))
    else:
        row, rows = view.comparable.index(view.focus), len(view.comparable)
        first = int(np.clip(row - _MOST_ROWS // 2, 0, max(rows - _MOST_ROWS, 0)))
        near = {name: table.iloc[first : first + _MOST_ROWS] for name, table in tables.items()}
        cut = f" Only {_MOST_ROWS} of the {rows:,} scenarios are drawn." if rows > _MOST_ROWS else ""
        chart = Bars(**common, **near, marked=row - first if rows > 1 else None)
        yield replace(chart, caption=f"{caption}{cut}".strip())
