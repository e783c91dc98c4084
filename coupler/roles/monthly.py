"""The river's months as one long table."""

from __future__ import annotations

import pandas as pd
import xarray as xr

_COLUMNS = {
    "monthly_streamflow": "streamflow",
    "monthly_storage": "reservoir_storage",
    "monthly_deficit": "deficit",
    "days_under_environmental_flow": "days_under_environmental_flow",
}
HEADER_START = "scenario,month,subbasin,"


def monthly_table(results: xr.Dataset) -> pd.DataFrame | None:
    """A row for each scenario, month of the weather and sub-basin that finished, if the river has months."""
    own = {"weather", "month", "subbasin"}
    names = [name for name in _COLUMNS if name in results and own <= set(results[name].dims)]
    if not names or "weather_year" not in results or "member" in results.dims:
        return None
    series = results[[*names, "weather_year"]].reset_coords(drop=True)
    order = [
        dim for dim in ("design", "scenario", "year", "weather", "month", "subbasin") if dim in series.dims
    ]
    if "design" in order:
        # A design of one year is repeated in the others.
        series = series.where(results["over_years"].variable | (series["year"] == series["year"][0]))
    rows = series.to_dataframe(order).dropna(subset="weather_year").reset_index()
    rows["month"] = rows["weather_year"].astype(int).astype(str) + "-" + rows["month"]
    units = {name: results[name].attrs["units"].replace(" s-1", "/s") for name in names}
    headings = {name: f"{_COLUMNS[name]} [{units[name]}]" for name in names}
    further = [dim for dim in ("year", "design") if results.sizes.get(dim, 1) > 1]
    return rows[["scenario", "month", "subbasin", *names, *further]].rename(columns=headings)
