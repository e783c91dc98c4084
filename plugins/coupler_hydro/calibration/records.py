"""Reads observed flow: one catchment with its weather, or the gauges of a basin."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler import Column, InputError, Schema, TableSource, read_table
from coupler_hydro.arrays import Floats
from coupler_hydro.river.intakes import SECONDS_A_DAY
from coupler_hydro.weather.interpolation import to_subbasins
from coupler_hydro.weather.observations import Observations, every_day
from coupler_hydro.weather.series import QUANTITIES, Weather

# The names on the right are those of the airGR data sets.
_WEATHER = {"precipitation": ("Ptot",), "temperature": ("Temp",), "tmin": (), "tmax": (), "pet": ("Evap",)}
# Runoff over precipitation. Outside this range a unit or an area is far likelier to be wrong than not.
PLAUSIBLE_RUNOFF_RATIO = (0.002, 2.0)

GAUGES = Schema(
    "gauges",
    (
        Column("subbasin", "label"),
        Column("date", "date"),
        Column("flow", unit="m3 s-1", gaps=True, minimum=0, aliases=("discharge", "streamflow")),
    ),
    key=("subbasin", "date"),
)


def one_millimetre_a_day(area_km2: float) -> float:
    """In m3/s."""
    return 1000 * area_km2 / SECONDS_A_DAY


@dataclass(frozen=True)
class Catchment:
    """`flow` is in m3/s on each day of the weather."""

    weather: Weather
    flow: Floats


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
        Column("flow", unit="mm d-1", other_units=("m3 s-1", "mm"), gaps=True, minimum=0, aliases=("Qmmd",))
    )
    return Schema("gauge", tuple(columns), key=("date",))


@contextmanager
def _command_remedies() -> Iterator[None]:
    """The shared readers advise settings of a study, which these files are no part of."""
    try:
        yield
    except InputError as error:
        text = str(error).replace("for this table in the study", "in --read '{...}'")
        raise InputError(*text.replace(" with weather_years", "").splitlines()) from None


def read_catchment(source: TableSource, subbasins: pd.DataFrame, note: Callable[[str], None]) -> Catchment:
    """`subbasins` has one row, the catchment. Gaps in the weather are filled as they are in a study."""
    with _command_remedies():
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
    flow = frame["flow"].to_numpy() * (1 if flow_unit == "m3 s-1" else millimetre)
    ratio = runoff_ratio(flow / millimetre, weather.series["precipitation"][0])
    shown_unit = "m3/s" if flow_unit == "m3 s-1" else "mm/d"
    reading = f"Read in {shown_unit}, the flow is {ratio:.1%} of precipitation"
    if ratio < PLAUSIBLE_RUNOFF_RATIO[0] or ratio > PLAUSIBLE_RUNOFF_RATIO[1]:
        raise table.error(None, "flow", reading, "Check --area, and give the unit as in 'flow [m3/s]'")
    if not np.isnan(ratio):
        note(f"{reading}.")
    return Catchment(weather, flow)


def runoff_ratio(flow: Floats, precipitation: Floats) -> float:
    """Of the means over the days with an observed flow; NaN if there are none."""
    observed = ~np.isnan(flow)
    return (
        float(flow[observed].sum() / max(precipitation[observed].sum(), 1e-9)) if observed.any() else np.nan
    )


def read_gauges(source: TableSource, subbasins: pd.Index, dates: pd.DatetimeIndex) -> dict[str, Floats]:
    """m3/s at the outlets of the gauged sub-basins, on the given dates."""
    with _command_remedies():
        table = read_table(source, GAUGES)
    frame = table.frame.assign(subbasin=subbasins[table.positions("subbasin", subbasins)])
    return {
        str(name): rows.set_index("date")["flow"].reindex(dates).to_numpy()
        for name, rows in frame.groupby("subbasin")
    }
