"""The river month by month: hydrographs, flow-duration and storage curves, and low flows."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from coupler.report import wording
from coupler.report.charting import by_place, frame
from coupler.report.memory import remembered
from coupler.report.parts import Lines, Parts
from coupler.report.sections import ReportSection
from coupler.report.view import View, in_unit, total, unit_of
from coupler.topics.river import main_outlet
from coupler.topics.years import (
    YEAR,
    along_time,
    by_month_and_scenario,
    by_weather_year,
    has_years,
    scenarios_drawn,
)


@remembered
def _every_scenario(view: View, name: str, *, at_outlet: bool) -> pd.DataFrame:
    outlet = main_outlet(view) if at_outlet else None
    values = (
        view[name].sel(subbasin=outlet[1]["subbasin"]) if outlet else total(view[name], "weather", "month")
    )
    return by_month_and_scenario(view, values)


def _table(view: View, name: str, *, at_outlet: bool = False) -> tuple[pd.DataFrame, str]:
    """By month and scenario, in a unit to show."""
    whole, drawn = _every_scenario(view, name, at_outlet=at_outlet), scenarios_drawn(view)
    numbers = whole.to_numpy()[:, [view.scenarios.index(each) for each in drawn]]
    divisor, unit = wording.scale_of(numbers, unit_of(view[name]))
    return pd.DataFrame(numbers / divisor, whole.index, [view.scenario_labels[each] for each in drawn]), unit


def _lines(
    view: View,
    name: str,
    title: str,
    table: pd.DataFrame,
    unit: str,
    caption: str = "",
    *,
    logarithmic: bool = False,
) -> Lines:
    neutral = view.scenario_labels[view.scenarios[0]] if table.shape[1] > 1 else None
    return Lines(
        name=name,
        title=title,
        unit=unit,
        values=table,
        caption=caption,
        neutral=neutral,
        logarithmic=logarithmic,
    )


def _by_season(table: pd.DataFrame) -> pd.DataFrame:
    return (
        table.groupby(np.array([int(month[5:]) for month in table.index.tolist()]))
        .mean()
        .rename_axis("Month")
    )


def _flow(view: View) -> Parts:
    if not (has_years(view, "monthly_streamflow") and (outlet := main_outlet(view))):
        return
    table, unit = _table(view, "monthly_streamflow", at_outlet=True)
    yield _lines(view, "hydrograph", f"Monthly flow at {outlet[0]}", along_time(table), unit)
    shares = np.linspace(0, 100, 51)
    duration = table.quantile(1 - shares / 100).set_axis(pd.Index(shares, name="Months with more flow [%]"))
    title, caption = f"Flow-duration curve at {outlet[0]}", "Of monthly means."
    yield _lines(
        view, "flow_duration", title, duration, unit, caption, logarithmic=bool((duration > 0).all(axis=None))
    )


def _storage(view: View) -> Parts:
    if has_years(view, "monthly_storage") and wording.largest(view["monthly_storage"]):
        table, unit = _table(view, "monthly_storage")
        yield _lines(view, "storage", "Water in all reservoirs", along_time(table), unit)
        yield _lines(
            view,
            "storage_by_season",
            "Water in all reservoirs, through the mean year",
            _by_season(table),
            unit,
        )


@remembered
def _days_under(view: View, days: xr.DataArray) -> xr.DataArray:
    return by_weather_year(view, days).sum("month", skipna=False).mean(YEAR)


def _shortages(view: View) -> Parts:
    if has_years(view, "monthly_deficit") and wording.largest(view["monthly_deficit"]) >= 1:
        table, unit = _table(view, "monthly_deficit")
        yield _lines(
            view,
            "deficit",
            "Irrigation asked for but not delivered, by month",
            along_time(table),
            unit,
            "Some of it may be made up in later months.",
        )
    name = "days_under_environmental_flow"
    if has_years(view, name) and wording.largest(view[name]):
        told = view.focus or view.scenarios[0]
        days = _days_under(view, view[name]).sel(scenario=told, drop=True)
        if frame(view, days, "subbasin")["Value"].max() >= 0.05:
            title, caption = "Days a year under the environmental flow", f"{view.named(told)}."
            yield by_place(view, name, title, in_unit(days, "days"), caption, harm=True)


def parts(view: View) -> Parts:
    if view.finished.isel(scenario=0).any():
        yield from _flow(view)
        yield from _storage(view)
        yield from _shortages(view)


SECTION = ReportSection("The river, month by month", parts, order=46)
