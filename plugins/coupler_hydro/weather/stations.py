"""Weather from tables: one for all stations, or a folder with one for each."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from coupler import Column, InputError, Schema, Table, TableSource, read_table
from coupler_hydro.basin.schemas import ELEVATION, LATITUDE, LONGITUDE
from coupler_hydro.weather.observations import Observations, every_day
from coupler_hydro.weather.series import QUANTITIES

STATIONS = Schema("stations", (Column("station", "label"), LATITUDE, LONGITUDE, ELEVATION), key=("station",))
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def _read_days(source: TableSource, wanted: Collection[str], *keys: Column) -> Table:
    def schema(depth: str) -> Schema:
        columns = (
            Column(name, unit=depth if unit == "mm" else unit, required=False, gaps=True,
                   minimum=low, maximum=high, aliases=names)
            for name, (unit, low, high, names) in QUANTITIES.items()
            if name in {*wanted, *source.columns, *source.units, *source.constants}
        )  # fmt: skip
        return Schema("weather", (*keys, *columns), key=tuple(key.name for key in keys))

    # A day's rain is as often headed mm/d as mm.
    try:
        return read_table(source, schema("mm"))
    except InputError as as_depth:
        try:
            return read_table(source, schema("mm d-1"))
        except InputError:
            raise as_depth from None


def read_long_table(source: TableSource, stations: Table, wanted: Collection[str]) -> Observations:
    """A row for each station and day. The column `station` may be left out if there is just one."""
    names = stations.labels("station")
    station = Column("station", "label", default=names[0] if len(names) == 1 else None)
    table = _read_days(source, wanted, station, Column("date", "date"))
    frame = table.frame.assign(station=table.positions("station", names))
    return _observations(table.place, stations, frame)


def read_folder(
    folder: Path, stations: Table, settings: TableSource, wanted: Collection[str]
) -> Observations:
    """Each station has a file named after it, with or without `_daily`."""
    files = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in SUFFIXES]
    frames = []
    for position, name in enumerate(stations.labels("station")):
        own = [path for path in files if path.stem in (name, f"{name}_daily")]
        if len(own) != 1:
            row = stations.frame.index[stations.frame["station"] == name][0]
            raise stations.error(
                row,
                "station",
                f"{folder} has {len(own)} files for the station '{name}'",
                f"Give it one, called {name}.csv or {name}_daily.csv",
            )
        table = _read_days(settings.model_copy(update={"file": own[0]}), wanted, Column("date", "date"))
        frames.append(table.frame.assign(station=position))
    return _observations(str(folder), stations, pd.concat(frames))


def _observations(place: str, stations: Table, frame: pd.DataFrame) -> Observations:
    stations = replace(stations, frame=stations.frame.set_index("station").loc[stations.labels("station")])
    dates = every_day(pd.DatetimeIndex(frame["date"]), place)
    days = dates.get_indexer(frame["date"])
    series = {}
    for name in (name for name in QUANTITIES if name in frame):
        series[name] = np.full((len(stations), len(dates)), np.nan)
        series[name][frame["station"], days] = frame[name]
    latitude, longitude, elevation = stations.frame[["latitude", "longitude", "elevation"]].to_numpy().T
    return Observations(place, list(stations.frame.index), latitude, longitude, elevation, dates, series)
