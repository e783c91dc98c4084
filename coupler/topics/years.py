"""Results along the years of the weather, whether a study steps through them or takes them all at once."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from coupler.report.memory import remembered
from coupler.report.view import View, unit_of

YEAR = "weather_year"


def has_years(view: View, *names: str) -> bool:
    """An ensemble keeps too little of its members' years."""
    return not view.is_ensemble and all(view.has(name, "weather") for name in (YEAR, *names))


@remembered
def weather_years(view: View) -> xr.DataArray:
    """Over the study's years and each one's years of weather; NaN where no scenario finished."""
    return view[YEAR].max("scenario")


@remembered
def by_weather_year(view: View, values: xr.DataArray, *, as_recorded: bool = False) -> xr.DataArray:
    """With one dimension in place of `year` and `weather`.

    Where the weather repeats, its labels are the study's years, or else `as_recorded` keeps the first round.
    """
    years = weather_years(view).transpose("year", "weather")
    rows, columns = np.nonzero(np.isfinite(years.values))
    labels = years.values[rows, columns].astype(int)
    if len(set(labels)) < len(labels):
        first = np.sort(np.unique(labels, return_index=True)[1])
        rows, columns, labels = (
            (rows[first], columns[first], labels[first])
            if as_recorded
            else (rows, columns, years["year"].values[rows])
        )
    picks = {"year": xr.Variable(YEAR, rows), "weather": xr.Variable(YEAR, columns)}
    picked = values.isel(picks, missing_dims="ignore").drop_vars(list(picks), errors="ignore")
    return picked.assign_coords({YEAR: labels}).assign_attrs(units=unit_of(values))


def _months(yearly: xr.DataArray) -> pd.Index:
    months = yearly["month"].values
    return pd.Index([f"{year}-{month}" for year in yearly[YEAR].values for month in months], dtype=object)


def by_month(view: View, values: xr.DataArray) -> pd.Series:
    """One series, by its month as YYYY-MM."""
    yearly = by_weather_year(view, values, as_recorded=True).transpose(YEAR, "month")
    return pd.Series(yearly.values.ravel(), _months(yearly))


def by_month_and_scenario(view: View, values: xr.DataArray) -> pd.DataFrame:
    yearly = by_weather_year(view, values, as_recorded=True).transpose(YEAR, "month", "scenario")
    return pd.DataFrame(yearly.values.reshape(-1, len(view.scenarios)), _months(yearly), view.scenarios)


def along_time(table: pd.DataFrame) -> pd.DataFrame:
    """Months as the fractions of years that a line chart takes."""
    middles = [int(month[:4]) + (int(month[5:]) - 0.5) / 12 for month in table.index.tolist()]
    return table.set_axis(pd.Index(middles, name="Year"))


def scenarios_drawn(view: View) -> list[str]:
    """The baseline and the scenario that the report tells of, or all if they are few."""
    others = view.comparable if len(view.comparable) <= 2 else [str(view.focus)]
    return [view.scenarios[0], *others]
