"""What a study may name as observed, for its report to score: yields, flow and storage."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import ceil
from typing import Any, Literal

import pandas as pd
from pydantic import Field, field_validator

from coupler.documents import Section
from coupler.errors import InputError, listing
from coupler.tables.header import plain
from coupler.tables.reader import read_table
from coupler.tables.schema import Column, Schema, TableSource
from coupler.tables.table import Table

# By the name of each dimension and coordinate of the results, its labels.
Labels = Mapping[str, Sequence[str]]
Note = Callable[[str], None]

_YIELDS = Schema(
    "yields",
    (
        Column("crop", "label", aliases=("crop_name",)),
        Column("place", "label", default="", aliases=("agent", "zone", "province", "region", "adm_id")),
        Column("year", "integer", aliases=("harvest_year",)),
        Column("yield", minimum=0, gaps=True),
    ),
    key=("crop", "place", "year"),
)
_WHEN = (Column("date", "date", required=False), Column("month", "label", required=False))
_FLOW = Schema(
    "flow",
    (
        Column("subbasin", "label"),
        *_WHEN,
        Column("flow", unit="m3 s-1", gaps=True, minimum=0, aliases=("streamflow", "discharge")),
    ),
    key=("subbasin", "date", "month"),
)
_MEAN_FLOW = Schema(
    "mean_flow",
    (
        Column("subbasin", "label"),
        Column("name", "label", default=""),
        Column("flow", unit="m3 s-1", minimum=0, aliases=("mean_flow", "streamflow", "discharge")),
        Column("first_year", "integer", required=False),
        Column("last_year", "integer", required=False),
    ),
    key=("subbasin",),
)
_STORAGE = Schema(
    "storage",
    (
        Column("subbasin", "label", default=""),
        Column("reservoir", "label", default=""),
        *_WHEN,
        Column("storage", unit="hm3", gaps=True, minimum=0, aliases=("reservoir_storage", "storage_hm3")),
    ),
    key=("subbasin", "reservoir", "date", "month"),
)
_M3_PER_HM3 = 1e6
_LEAST_DAYS_OF_FLOW = 20


class Observations(Section):
    """Records that the report draws and scores beside the baseline. A run fits nothing to them."""

    yields: tuple[TableSource, ...] = Field((), description="Tables of crop, place, year and yield")
    flow: TableSource | None = Field(None, description="A table of subbasin, date or month, and flow")
    storage: TableSource | None = Field(None, description="A table of subbasin, date or month, and storage")
    mean_flow: TableSource | None = Field(None, description="A table of subbasin and its long-term mean flow")
    fitted: dict[Literal["yields", "flow", "storage", "mean_flow"], bool | tuple[int, int]] = Field(
        default_factory=dict,
        description="Whether the parameters were fitted to each record, or the first and last year that were",
    )

    @field_validator("fitted")
    @classmethod
    def _years_in_order(cls, given: dict[str, Any]) -> dict[str, Any]:
        for kind, years in given.items():
            if isinstance(years, tuple) and years[0] > years[1]:
                raise ValueError(f"the years of {kind} run backwards. Give the first, then the last")
        return given

    @field_validator("yields", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [given]

    @field_validator("yields", "flow", "storage", "mean_flow")
    @classmethod
    def _names_its_file(cls, given: Any) -> Any:
        if any(source and source.file is None for source in (given if isinstance(given, tuple) else [given])):
            raise ValueError("no file is given. Add 'file:'")
        return given


def _with_labels(table: Table, column: str, known: Sequence[str]) -> pd.DataFrame:
    return table.frame.assign(**{column: [known[position] for position in table.positions(column, known)]})


def _yields(source: TableSource, labels: Labels, note: Note) -> list[dict[str, Any]]:
    table = read_table(source, _YIELDS)
    frame = _with_labels(table, "crop", labels["crop"])
    # Statistics write 0 for a year without data.
    frame = frame[frame["yield"] > 0]
    groupings = {
        name: {plain(each): each for each in labels[name]} for name in labels if name.startswith("agent")
    }
    named = set(frame["place"].map(plain))
    if named == {""}:
        groupings = {"": {"": ""}}
        if len(labels["agent"]) > 1:
            note(f"{table.place}: there is no column 'place', so the yields stand for all agents together.")
    # A name that two groupings have belongs to the one that has most of the others.
    ranked = sorted(groupings, key=lambda name: len(named & groupings[name].keys()), reverse=True)
    known = {key: (by, label) for by in reversed(ranked) for key, label in groupings[by].items()}
    places = frame["place"].map(plain).map(known)
    if places.isna().all():
        raise table.error(
            None,
            "place",
            f"none of {listing(table.labels('place'))} has a yield and is an agent or a group of agents",
            "Give the agents table a column with these places",
        )
    if left_out := sorted(set(frame["place"][places.isna()])):
        note(f"{table.place}: no agent farms in {listing(left_out)}, whose yields are not scored.")
    return [
        {
            "crop": crop,
            "by": by,
            "place": place,
            "values": dict(zip(rows["year"].astype(str), rows["yield"], strict=True)),
        }
        for (crop, (by, place)), rows in frame.assign(place=places).groupby(["crop", "place"])
    ]


def _months(table: Table) -> pd.Series:
    frame = table.frame
    if "date" in frame:
        return frame["date"].dt.strftime("%Y-%m")
    if "month" not in frame:
        raise table.error(None, None, "there is no column 'date' or 'month'", "Add one")
    for row in frame.index[~frame["month"].str.fullmatch(r"\d{4}-(0[1-9]|1[0-2])(-01)?")][:1]:
        raise table.error(row, "month", f"'{frame.at[row, 'month']}' is no month", "Write it as 2005-07")
    return frame["month"].str[:7]


def _least_readings(rows: pd.DataFrame) -> int:
    """A few days of a daily or weekly record say little of their month."""
    if "date" not in rows or len(rows) < 2:
        return 1
    return ceil(
        _LEAST_DAYS_OF_FLOW / max(rows["date"].sort_values().diff().median() / pd.Timedelta(days=1), 1)
    )


def _flow(source: TableSource, labels: Labels, note: Note) -> dict[str, dict[str, float]]:
    table, found = read_table(source, _FLOW), {}
    frame = _with_labels(table, "subbasin", labels["subbasin"]).assign(month=_months(table))
    for subbasin, rows in frame.groupby("subbasin"):
        by_month = rows.groupby("month")["flow"]
        found[str(subbasin)] = by_month.mean()[by_month.count() >= _least_readings(rows)].to_dict()
        if not found[str(subbasin)]:
            note(f"{table.place}: no month has {_LEAST_DAYS_OF_FLOW} days of flow at {subbasin} to score.")
    return found


def _mean_flow(source: TableSource, labels: Labels, note: Note) -> list[dict[str, Any]]:
    table = read_table(source, _MEAN_FLOW)
    is_known = table.frame["subbasin"].map(plain).isin([plain(each) for each in labels["subbasin"]])
    if is_known.any() and len(others := table.frame["subbasin"][~is_known]):
        note(f"{table.place}: the river has no sub-basin {listing(others)}, whose flow is not scored.")
        table = replace(table, frame=table.frame[is_known])
    frame = _with_labels(table, "subbasin", labels["subbasin"])
    if ("first_year" in frame) != ("last_year" in frame):
        raise table.error(
            None, None, "it has only one of 'first_year' and 'last_year'", "Give both or neither"
        )
    for row in frame.index[frame["first_year"] > frame["last_year"]][:1] if "first_year" in frame else ():
        raise table.error(row, "last_year", "it comes before the first year", "Swap them")
    return [{str(name): value for name, value in row.items()} for row in frame.to_dict("records")]


def _storage(source: TableSource, labels: Labels) -> dict[str, dict[str, float]]:
    """In m3. Without a sub-basin, the reservoirs add up to the whole basin's."""
    table, found = read_table(source, _STORAGE), {}
    frame = table.frame.assign(month=_months(table))
    if (frame["subbasin"] != "").any():
        frame = _with_labels(replace(table, frame=frame), "subbasin", labels["subbasin"])
    for subbasin, rows in frame.groupby("subbasin"):
        means = rows.groupby(["month", "reservoir"])["storage"].mean().unstack()
        found[str(subbasin)] = (_M3_PER_HM3 * means.dropna().sum(axis=1)).to_dict()
    return found


def read_observations(
    given: Observations, kind: str, labels: Labels, results: Sequence[str], note: Note
) -> Any:
    """One kind, as plain data for the results to keep.

    A river's record gives None where nothing can be set beside it, so that a study still runs with its river
    swapped or taken out.
    """
    needed = {"yields": "harvest_ratio", "storage": "monthly_storage"}.get(kind, "monthly_streamflow")
    if not {needed, "weather_year"} <= set(results):
        if kind == "yields":
            raise InputError(
                f"the results will have no {needed} by year of weather to set beside these. Add crop_water "
                "to coupling.protocols, and a river."
            )
        return None
    if kind == "yields":
        return [series for source in given.yields for series in _yields(source, labels, note)]
    source = getattr(given, kind)
    if kind == "mean_flow":
        return _mean_flow(source, labels, note)
    return _flow(source, labels, note) if kind == "flow" else _storage(source, labels)
