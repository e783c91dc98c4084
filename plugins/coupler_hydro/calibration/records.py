"""Reads what a basin is fitted to: gauged flow, long-term means and storage, and its regions."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coupler import Column, InputError, Schema, Table, TableSource, conversion_factor, read_table
from coupler_hydro.arrays import Floats, Indices
from coupler_hydro.basin.schemas import GAUGES, RESERVOIRS
from coupler_hydro.model import BasinModel
from coupler_hydro.river.intakes import SECONDS_A_DAY
from coupler_hydro.weather.published import layout_of
from coupler_hydro.weather.stations import DATE

from .steps import Timing
from .targets import Record

# Runoff over precipitation. Outside this range a unit or an area is far likelier to be wrong than not.
PLAUSIBLE_RUNOFF_RATIO = (0.002, 2.0)
# The fullest reading over the dam's capacity, likewise.
PLAUSIBLE_FILLING = (0.02, 1.5)
AREA_TOLERANCE = 0.1
_A_MONTH = re.compile(r"\b(?:months?|mo|m[eê]s|mois|mese)\b", re.I)

_SUBBASIN = Column("subbasin", "label", required=False)
_SITE = (_SUBBASIN, Column("gauge", "label", required=False, aliases=("gauge_id",)))
_FLOW = Column("flow", unit="m3 s-1", gaps=True, minimum=0, aliases=("discharge", "streamflow"))
FLOWS = Schema(
    "gauges",
    (*_SITE, DATE, replace(_FLOW, other_units=("m3", "mm d-1", "mm"))),
    key=("subbasin", "gauge", "date"),
)
MEANS = Schema(
    "means",
    (
        *_SITE,
        replace(_FLOW, aliases=("mean_flow", *_FLOW.aliases)),
        *(Column(name, "integer", required=False) for name in ("first_year", "last_year")),
    ),
    key=("subbasin", "gauge", "first_year"),
)
STORAGE = Schema(
    "storage",
    (
        _SUBBASIN,
        Column("reservoir", "label", required=False, aliases=("dam",)),
        DATE,
        Column("storage", unit="hm3", gaps=True, minimum=0, aliases=("storage_hm3", "reservoir_storage")),
    ),
    key=("subbasin", "reservoir", "date"),
)
REGIONS = Schema("regions", (Column("subbasin", "label"), Column("region", "label")), key=("subbasin",))


@dataclass(frozen=True)
class Sources:
    """The files that a basin is compared with."""

    gauges: Sequence[TableSource] = ()
    means: TableSource | None = None
    storage: TableSource | None = None
    regions: TableSource | None = None


def one_millimetre_a_day(area_km2: float) -> float:
    """In m3/s."""
    return 1000 * area_km2 / SECONDS_A_DAY


def flow_scale(table: Table, area_km2: float) -> tuple[float, bool]:
    """The m3/s in one of the table's flows, and whether they are totals, each taken as a day's."""
    unit = table.units["flow"]
    scale = {"m3 s-1": 1, "m3": 1 / SECONDS_A_DAY}.get(unit, one_millimetre_a_day(area_km2))
    # As a unit, a month is a twelfth of a year. In a table it is the row's own.
    if _A_MONTH.search(table.given_units.get("flow", "")):
        return scale * conversion_factor("month", "d"), True
    return scale, unit in ("mm", "m3")


def runoff_ratio(flow: Floats, precipitation: Floats) -> float:
    """Of the means over the days with an observed flow; NaN if there are none."""
    observed = ~np.isnan(flow)
    if not observed.any():
        return np.nan
    # A few days, or summers alone, have no rain to match their flow.
    fallen = precipitation[observed] if observed.mean() > 0.75 else precipitation
    return float(flow[observed].mean() / max(fallen.mean(), 1e-9))


def for_command(message: str, flag: str = "--read") -> str:
    """The shared readers advise settings of a study, which these files are no part of."""
    advice = r"for this table(?: in the study(?:, or in the options of the command that reads it)?)?"
    return re.sub(advice, f"in {flag} '{{...}}'", message).replace(" with weather_years", "")


@contextmanager
def command_remedies(flag: str = "--read") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*for_command(str(error), flag).splitlines()) from None


class BasinReader:
    """Places each row in a sub-basin of the model, and checks it against the rain or the dam there."""

    def __init__(
        self, model: BasinModel, periods: Mapping[str, range], step: str | None, note: Callable[[str], None]
    ) -> None:
        self.model, self.periods, self.note = model, periods, note
        self.basin, weather = model.simulation.basin, model.simulation.weather
        self.names, self.dates = self.basin.subbasins.index, weather.dates
        self.timing = Timing(self.dates, [year for years in periods.values() for year in years], step)
        self._area = self.basin.subbasins["area"].to_numpy() / 100
        self._falling = weather.series["precipitation"] * one_millimetre_a_day(1.0) * self._area[:, None]
        for index, below in enumerate(self.basin.subbasins["downstream"]):
            if below >= 0:
                self._falling[below] += self._falling[index]
                self._area[below] += self._area[index]

    def records(self, sources: Sources) -> list[Record]:
        flows: dict[str, tuple[Record, TableSource]] = {}
        read = [(self._flows, source) for source in sources.gauges]
        for reader, source in (*read, *([(self._means, sources.means)] if sources.means else ())):
            for record in reader(source):
                if record.subbasin in flows:
                    raise InputError(
                        f"{source.file}: '{record.subbasin}' has a flow in {flows[record.subbasin][1].file} "
                        "too. Keep one record of flow for each sub-basin."
                    )
                self._check_volume(record, source)
                flows[record.subbasin] = record, source
        stored = self._storage(sources.storage) if sources.storage else ()
        return [*(record for record, _ in flows.values()), *stored]

    def regions(self, source: TableSource) -> dict[str, list[int]]:
        table = read_table(source, REGIONS)
        members = pd.Series(table.positions("subbasin", self.names), table.frame["region"])
        return {str(name): sorted(own) for name, own in members.groupby(level=0)}

    def _read(self, source: TableSource, schema: Schema, flag: str) -> Table:
        with command_remedies(flag):
            layout = layout_of(source, schema.name)
            try:
                table = layout.read(source, schema)
            except InputError:
                # Dates seem to repeat where the column that tells the sites apart was not found.
                self._sites(layout.read(source, replace(schema, key=())), flag)
                raise
        for warning in table.warnings:
            self.note(for_command(warning, flag))
        return table

    def _by_site(self, table: Table, flag: str) -> Iterator[tuple[int, pd.DataFrame]]:
        for site, rows in table.frame.groupby(self._sites(table, flag)):
            if "gauge" in rows and len(codes := rows["gauge"].unique()) > 1:
                raise InputError(
                    f"{table.place}: the gauges '{codes[0]}' and '{codes[1]}' both stand in "
                    f"'{self.names[site]}'. Keep the one at its outlet."
                )
            yield site, rows

    def _sites(self, table: Table, flag: str) -> Indices:
        if "subbasin" in table.frame:
            return table.positions("subbasin", self.names)
        if "reservoir" in table.frame:
            dams = self._dams()
            return dams.to_numpy(np.intp)[table.positions("reservoir", dams.index)]
        if "gauge" in table.frame and set(table.frame["gauge"]) <= set(self.names):
            return table.positions("gauge", self.names)
        if "gauge" in table.frame and (listed := self.model.optional_table(GAUGES)) is not None:
            rows = table.positions("gauge", listed.frame["gauge"])
            sites = listed.positions("subbasin", self.names)
            for row in np.unique(rows) if "area" in listed.frame else ():
                self._check_area(listed.frame["gauge"].iloc[row], listed.frame["area"].iloc[row], sites[row])
            return sites[rows]
        if len(self.names) == 1:
            return np.zeros(len(table), np.intp)
        codes = "list its gauges in the basin's gauges.csv, " if "gauge" in table.frame else ""
        raise InputError(
            f"{table.place}: no column 'subbasin'. Add it, {codes}or set 'columns: {{subbasin: ...}}' or "
            f"'constants: {{subbasin: ...}}' in {flag} '{{...}}'."
        )

    def _dams(self) -> pd.Series:
        """Each dam's sub-basin, by its name."""
        names = self.names.to_numpy(object, copy=True)
        if (table := self.model.optional_table(RESERVOIRS)) is not None and "reservoir" in table.frame:
            own, sites = table.frame["reservoir"].to_numpy(), table.positions("subbasin", self.names)
            names[sites[own != ""]] = own[own != ""]
        return pd.Series(np.arange(len(names)), names)

    def _check_area(self, gauge: str, published: float, site: int) -> None:
        if abs(self._area[site] / published - 1) > AREA_TOLERANCE:
            self.note(
                f"The gauge '{gauge}' drains {published:,.0f} km2, but {self._area[site]:,.0f} km2 drain to "
                f"'{self.names[site]}'. The fit will bend the parameters to make up the difference."
            )

    def _check_volume(self, record: Record, source: TableSource) -> None:
        ratio = runoff_ratio(record.values, self._falling[self.names.get_loc(record.subbasin)])
        # Mountains may well catch twice what the stations below them do.
        if ratio < PLAUSIBLE_RUNOFF_RATIO[0] or ratio > 2 * PLAUSIBLE_RUNOFF_RATIO[1]:
            raise InputError(
                f"{source.file}: the flow at '{record.subbasin}' is {ratio:.1%} of the precipitation "
                "upstream. Check the sub-basin, and give the unit as in 'flow [l/s]'."
            )

    def _flows(self, source: TableSource) -> Iterator[Record]:
        table = self._read(source, FLOWS, "--read")
        for site, rows in self._by_site(table, "--read"):
            scale, totals = flow_scale(table, self._area[site])
            flow = rows.set_index("date")["flow"] * scale
            yield self.timing.record(self.names[site], flow, table.place, self.note, totals=totals)

    def _means(self, source: TableSource) -> Iterator[Record]:
        table = self._read(source, MEANS, "--read-means")
        given = [name in table.frame for name in ("first_year", "last_year")]
        if not any(given):
            years = next(iter(self.periods.values()))
            self.note(
                f"{table.place} names no years, so its means are taken as those of {years[0]}-{years[-1]}."
            )
            table = replace(table, frame=table.frame.assign(first_year=years[0], last_year=years[-1]))
        elif not all(given):
            raise table.error(None, None, "it has one of first_year and last_year", "Give both, or neither")
        for site, rows in self._by_site(table, "--read-means"):
            values = np.full(len(self.dates), np.nan)
            for row, first, last, flow in rows[["first_year", "last_year", "flow"]].itertuples():
                if not any(years[0] <= first <= last <= years[-1] for years in self.periods.values()):
                    raise table.error(
                        row,
                        "first_year",
                        f"{first}-{last} lies within neither --fit nor --check",
                        "A mean cannot be split, so choose years that hold it, or remove the row",
                    )
                days = (self.dates.year >= first) & (self.dates.year <= last)
                if not np.isnan(values[days]).all():
                    raise table.error(
                        row, "first_year", "another mean covers some of these years", "Keep one"
                    )
                values[days] = flow
            yield Record(self.names[site], values, "mean")

    def _storage(self, source: TableSource) -> Iterator[Record]:
        table = self._read(source, STORAGE, "--read-storage")
        for site, rows in self._by_site(table, "--read-storage"):
            name, capacity = self.names[site], self.basin.reservoirs["capacity"].iloc[site]
            if not capacity:
                raise table.error(
                    rows.index[0], None, f"'{name}' has no dam", "Add it to the reservoirs table"
                )
            if rows["date"].duplicated().any():
                raise table.error(None, None, f"'{name}' has several dams' readings", "Add them up by date")
            values = rows.set_index("date")["storage"].reindex(self.dates)
            if (
                values.max() > PLAUSIBLE_FILLING[1] * capacity
                or 0 < values.max() < PLAUSIBLE_FILLING[0] * capacity
            ):
                raise table.error(
                    None,
                    "storage",
                    f"'{name}' holds up to {values.max():g} hm3, but its capacity is {capacity:g}",
                    "Check the dam, and give the unit as in 'storage [m3]'",
                )
            if empty := (values[self.dates.year.isin(self.timing.years)] == 0).sum():
                self.note(
                    f"{table.place}: '{name}' is empty in {empty} reading(s). If it was not yet built or "
                    "reported, add --read-storage '{missing: [0]}'."
                )
            yield Record(name, values.to_numpy(), "storage")
