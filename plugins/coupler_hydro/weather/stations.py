"""Weather from tables: one for all stations, or a folder of several."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from coupler import Column, InputError, Schema, Table, TableSource, listing
from coupler_hydro.basin.schemas import ELEVATION, LATITUDE, LONGITUDE
from coupler_hydro.weather import limits
from coupler_hydro.weather.observations import Observations, every_day
from coupler_hydro.weather.published import Layout, layout_of
from coupler_hydro.weather.series import QUANTITIES

_STATION = Column("station", "label", aliases=("indicativo",))
STATIONS = Schema("stations", (_STATION, LATITUDE, LONGITUDE, ELEVATION), key=("station",))
DATE = Column("date", "date", aliases=("fecha",))
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".json")
# A trace is too little to measure. AEMET's `Acum` is rain that a later day's reading includes.
_NO_RAIN = tuple((word, 0.0) for word in ("Ip", "Acum", "T", "Tr", "trace"))


def weather_column(name: str) -> Column:
    quantity = QUANTITIES[name]
    return Column(
        name,
        unit=quantity.unit,
        other_units=("mm d-1",) if quantity.unit == "mm" else (),
        required=False,
        gaps=True,
        minimum=quantity.least,
        maximum=quantity.high,
        aliases=quantity.names,
        words=_NO_RAIN if name == "precipitation" else (),
    )


def _read_days(source: TableSource, layout: Layout, wanted: Collection[str], *station: Column) -> Table:
    named = {*wanted, *source.columns, *source.units, *source.constants}
    keys = (*station, DATE)
    columns = (weather_column(name) for name in QUANTITIES if name in named)
    return layout.read(source, Schema("weather", (*keys, *columns), key=tuple(key.name for key in keys)))


def _station_rows(
    source: TableSource, layout: Layout, names: list[str], wanted: Collection[str]
) -> pd.DataFrame:
    """The column `station` may be left out if there is just one, or if the file is known to be one's."""
    station = replace(_STATION, default=names[0] if len(names) == 1 else layout.code)
    table = _read_days(source, layout, wanted, station)
    return table.frame.assign(station=table.positions("station", names))


def read_long_table(
    source: TableSource, layout: Layout, stations: Table, wanted: Collection[str], note: Callable[[str], None]
) -> Observations:
    """A row for each station and day."""
    assert source.file is not None
    rows = _station_rows(source, layout, stations.labels("station"), wanted)
    return _at_stations(str(source.file), stations, {source.file: rows}, note)


def read_catchment_mean(
    source: TableSource, layout: Layout, subbasins: pd.DataFrame, wanted: Collection[str]
) -> Observations:
    """Weather that holds for the whole basin, and so needs no station."""
    assert source.file is not None
    rows = _read_days(source, layout, wanted).frame.assign(station=0)
    dates, series = _series(str(source.file), 1, {source.file: rows})
    north, east = subbasins[["latitude", "longitude"]].to_numpy()[:1].T
    return Observations(str(source.file), [source.file.stem], north, east, None, dates, series)


def read_folder(
    files: Sequence[Path],
    stations: Table,
    settings: TableSource,
    wanted: Collection[str],
    note: Callable[[str], None],
) -> Observations:
    """Each station has a file named after it, or else all the files are parts of one long table."""
    folder, names, frames = files[0].parent, stations.labels("station"), {}
    sources = {path: settings.model_copy(update={"file": path}) for path in files}
    own: dict[str, list[Path]] = {}
    for path in files:
        for name in {path.stem, path.stem.removesuffix("_daily"), path.stem.partition("_lump")[0]}:
            own.setdefault(name, []).append(path)
    if own.keys().isdisjoint(names):
        for path, source in sources.items():
            frames[path] = _station_rows(source, layout_of(source), names, wanted)
            limits.check_values(1, sum(map(len, frames.values())), str(folder))
        return _at_stations(str(folder), stations, frames, note)
    for position, name in enumerate(names):
        if len(found := own.get(name, [])) != 1:
            raise stations.error(
                stations.frame.index[stations.frame["station"] == name][0],
                "station",
                f"{folder} has {len(found)} files for the station '{name}'",
                f"Give it one, called {name}.csv or {name}_daily.csv",
            )
        source = sources[found[0]]
        frames[found[0]] = _read_days(source, layout_of(source), wanted).frame.assign(station=position)
        limits.check_values(position + 1, len(frames[found[0]]), str(folder))
    return _at_stations(str(folder), stations, frames, note)


def _at_stations(
    place: str, stations: Table, frames: dict[Path, pd.DataFrame], note: Callable[[str], None]
) -> Observations:
    listed = stations.frame.set_index("station").loc[stations.labels("station")]
    present = np.unique(np.concatenate([frame["station"].unique() for frame in frames.values()]))
    if len(present) < len(listed):
        note(f"The weather has no rows for the station(s) {listing(listed.index.delete(present))}.")
    frames = {
        path: each.assign(station=present.searchsorted(each["station"])) for path, each in frames.items()
    }
    latitude, longitude, elevation = listed[["latitude", "longitude", "elevation"]].to_numpy()[present].T
    days = _series(place, len(present), frames)
    return Observations(place, list(listed.index[present]), latitude, longitude, elevation, *days)


def _series(
    place: str, stations: int, frames: dict[Path, pd.DataFrame]
) -> tuple[pd.DatetimeIndex, dict[str, np.ndarray]]:
    ends = [end for frame in frames.values() for end in frame["date"].agg(["min", "max"])]
    dates = every_day(pd.DatetimeIndex(ends), place)
    limits.check_values(stations, len(dates), place)
    series = {}
    for name in (name for name in QUANTITIES if any(name in frame for frame in frames.values())):
        series[name] = values = np.full((stations, len(dates)), np.nan)
        for path, frame in frames.items():
            if name in frame:
                rows = frame[frame[name].notna()]
                cells = (rows["station"].to_numpy(), dates.get_indexer(rows["date"]))
                for row in rows.index[np.abs(values[cells] - rows[name].to_numpy()) > 0][:1]:
                    raise InputError(
                        f"{path}, row {row}: an earlier file has another {name} for this station and day. "
                        "Keep one of them."
                    )
                values[cells] = rows[name]
    return dates, series
