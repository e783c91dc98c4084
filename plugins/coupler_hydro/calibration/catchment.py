"""Reads one catchment's file of weather and flow."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler import Column, Schema, TableSource, read_table
from coupler_hydro.river.intakes import SECONDS_A_DAY
from coupler_hydro.weather.interpolation import to_subbasins
from coupler_hydro.weather.observations import Observations, every_day
from coupler_hydro.weather.series import QUANTITIES, Weather

from .records import PLAUSIBLE_RUNOFF_RATIO, command_remedies, one_millimetre_a_day, runoff_ratio
from .steps import Timing
from .targets import Record

# The names on the right are those of the airGR data sets.
_WEATHER = {"precipitation": ("Ptot",), "temperature": ("Temp",), "tmin": (), "tmax": (), "pet": ("Evap",)}


@dataclass(frozen=True)
class Catchment:
    weather: Weather
    record: Record


def _catchment_schema() -> Schema:
    columns = [Column("date", "date")]
    for name, aliases in _WEATHER.items():
        unit, low, high, names = QUANTITIES[name]
        is_water = name in ("precipitation", "pet")
        columns.append(
            Column(
                name,
                unit="mm d-1" if is_water else unit,
                other_units=("mm",) if is_water else (),
                required=name == "precipitation",
                gaps=True,
                minimum=low,
                maximum=high,
                aliases=(*names, *aliases),
            )
        )
    columns.append(
        Column(
            "flow", unit="mm d-1", other_units=("m3 s-1", "mm", "m3"), gaps=True, minimum=0, aliases=("Qmmd",)
        )
    )
    return Schema("gauge", tuple(columns), key=("date",))


def read_catchment(
    source: TableSource,
    subbasins: pd.DataFrame,
    years: Collection[int],
    step: str | None,
    note: Callable[[str], None],
) -> Catchment:
    """`subbasins` has one row, the catchment. Gaps in the weather are filled as they are in a study."""
    with command_remedies():
        table = read_table(source, _catchment_schema())
        flow_unit = table.units["flow"]
        for name in ("precipitation", "flow"):
            if table.frame[name].isna().all():
                raise table.error(None, name, "it holds no value", "Fill it in")
        # A gauge's record often outlasts the weather's.
        dates = every_day(pd.DatetimeIndex(table.frame.dropna(subset="precipitation")["date"]), table.place)
        frame = table.frame.set_index("date").reindex(dates)
        series = {name: frame[name].to_numpy()[None, :] for name in _WEATHER if name in frame}
        north, east, height = subbasins[["latitude", "longitude", "elevation"]].to_numpy().T
        observations = Observations(table.place, list(subbasins.index), north, east, height, dates, series)
        weather = to_subbasins(observations, subbasins, 1, note)
    millimetre = one_millimetre_a_day(subbasins["area"].iloc[0] / 100)
    flow = frame["flow"] * {"m3 s-1": 1, "m3": 1 / SECONDS_A_DAY}.get(flow_unit, millimetre)
    totals = flow_unit in ("mm", "m3")
    record = Timing(dates, years, step).record(subbasins.index[0], flow, table.place, note, totals=totals)
    ratio = runoff_ratio(record.values / millimetre, weather.series["precipitation"][0])
    shown_unit = {"m3 s-1": "m3/s", "mm d-1": "mm/d"}.get(flow_unit, flow_unit)
    reading = f"Read in {shown_unit}, the flow is {ratio:.1%} of precipitation"
    if ratio < PLAUSIBLE_RUNOFF_RATIO[0] or ratio > PLAUSIBLE_RUNOFF_RATIO[1]:
        raise table.error(None, "flow", reading, "Check --area, and give the unit as in 'flow [m3/s]'")
    if not np.isnan(ratio):
        note(f"{reading}.")
    return Catchment(weather, record)
