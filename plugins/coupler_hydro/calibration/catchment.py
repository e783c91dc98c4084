"""Reads one catchment's file of weather and flow."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coupler import Column, Schema, TableSource
from coupler_hydro.weather.interpolation import to_subbasins
from coupler_hydro.weather.observations import Observations, every_day
from coupler_hydro.weather.published import read_published
from coupler_hydro.weather.series import Weather
from coupler_hydro.weather.stations import DATE, weather_column

from .records import (
    PLAUSIBLE_RUNOFF_RATIO,
    command_remedies,
    flow_scale,
    for_command,
    one_millimetre_a_day,
    runoff_ratio,
)
from .steps import Timing
from .targets import Record

# The names on the right are those of the airGR data sets.
_WEATHER = {"precipitation": ("Ptot",), "temperature": ("Temp",), "tmin": (), "tmax": (), "pet": ("Evap",)}


@dataclass(frozen=True)
class Catchment:
    weather: Weather
    record: Record


_FLOW = Column(
    "flow",
    unit="mm d-1",
    other_units=("m3 s-1", "mm", "m3"),
    gaps=True,
    minimum=0,
    aliases=("Qmmd", "streamflow"),
)


def _schema(*flow: Column) -> Schema:
    columns = (
        replace(column, required=name == "precipitation", aliases=(*column.aliases, *aliases))
        for name, aliases in _WEATHER.items()
        for column in [weather_column(name)]
    )
    return Schema("gauge", (DATE, *columns, *flow), key=("date",))


def read_catchment(
    source: TableSource,
    flow_source: TableSource | None,
    subbasins: pd.DataFrame,
    years: Collection[int],
    step: str | None,
    note: Callable[[str], None],
) -> Catchment:
    """`subbasins` has one row, the catchment. Gaps in the weather are filled as they are in a study."""
    with command_remedies():
        days = table = read_published(source, _schema() if flow_source else _schema(_FLOW))
    if flow_source:
        with command_remedies("--read-flow"):
            table = read_published(flow_source, Schema("flow", (DATE, _FLOW), key=("date",)))
        for warning in table.warnings:
            note(for_command(warning, "--read-flow"))
    for warning in days.warnings:
        note(for_command(warning))
    with command_remedies():
        for name, own in (("precipitation", days), ("flow", table)):
            if own.frame[name].isna().all():
                raise own.error(None, name, "it holds no value", "Fill it in")
        # A gauge's record often outlasts the weather's.
        dates = every_day(pd.DatetimeIndex(days.frame.dropna(subset="precipitation")["date"]), days.place)
        frame = days.frame.set_index("date").reindex(dates)
        series = {name: frame[name].to_numpy()[None, :] for name in _WEATHER if name in frame}
        north, east, height = subbasins[["latitude", "longitude", "elevation"]].to_numpy().T
        observations = Observations(days.place, list(subbasins.index), north, east, height, dates, series)
        weather = to_subbasins(observations, subbasins, 1, lambda text: note(for_command(text)))
    area = subbasins["area"].iloc[0] / 100
    scale, totals = flow_scale(table, area)
    flow = table.frame.set_index("date")["flow"] * scale
    timing = Timing(dates, years, step)
    record = timing.record(subbasins.index[0], flow, table.place, note, totals=totals)
    ratio = runoff_ratio(record.values / one_millimetre_a_day(area), weather.series["precipitation"][0])
    shown_unit = table.given_units.get("flow", "mm/d")
    reading = f"Read in {shown_unit}, the flow is {ratio:.1%} of precipitation"
    if ratio < PLAUSIBLE_RUNOFF_RATIO[0] or ratio > PLAUSIBLE_RUNOFF_RATIO[1]:
        raise table.error(None, "flow", reading, "Check --area, and give the unit as in 'flow [m3/s]'")
    if not np.isnan(ratio):
        note(f"{reading}.")
    return Catchment(weather, record)
