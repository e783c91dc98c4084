"""From a managed river's tables to one checked list of its users, dams, transfers and aquifers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coupler import InputError, Table, listing
from coupler_hydro.basin import schemas
from coupler_hydro.basin.dams import Dams
from coupler_hydro.basin.optional import NONE, filled, positions, refuse
from coupler_hydro.basin.schemas import SOURCES
from coupler_hydro.basin.seasons import DAYS_IN_MONTH

# Each kind of user, and its priority if it is given none. A dam's reserve has 4.
PRIORITIES = {
    "town": 1.0,
    "environment": 2.0,
    "industry": 3.0,
    "irrigation": 5.0,
    "other_irrigation": 5.0,
    "transfer": 5.0,
    "hydropower": 6.0,
}
LISTED_KINDS = ("town", "industry", "other_irrigation", "environment", "hydropower")
IN_STREAM = ("environment", "hydropower")
RIVER, RESERVOIR, AQUIFER = (SOURCES.index(name) for name in ("river", "reservoir", "aquifer"))
HM3_A_YEAR = 365.25 * 86_400 / 1e6  # in 1 m3/s
_FLAT = (1.0,) * 12


class Supply(NamedTuple):
    """Where a user's water comes from: the sub-basin of its intake, and any dams and canal."""

    subbasin: int
    is_well: bool = False
    dams: tuple[int, ...] = ()
    transfer: int = NONE


class User(NamedTuple):
    """`flow` is its mean demand in m3/s, and `pattern` each month's over that. `reserve` is in hm3 a year.

    What it does not use up reaches the sub-basin `returns_to`. Irrigators are found by their `intake`.
    """

    name: str
    kind: str
    subbasin: int
    supply: Supply
    priority: float
    flow: float = 0.0
    pattern: tuple[float, ...] = _FLAT
    return_share: float = 0.0
    returns_to: int = NONE
    reserve: float = 0.0
    intake: int = NONE
    district: str = ""


@dataclass(frozen=True)
class Management:
    """Irrigators are the first `users`. `aquifers` has a row for every sub-basin, `listed` or not."""

    users: tuple[User, ...]
    dams: Dams
    transfers: pd.DataFrame
    aquifers: pd.DataFrame


def is_managed(tables: Mapping[str, Table]) -> bool:
    """Whether the tables say anything that only a managed river can do."""
    columns = {
        schemas.HERUS: ("reservoir", "transfer", "priority"),
        schemas.RESERVOIRS: tuple(column.name for column in schemas.RESERVOIR_RULES),
    }
    return any(schema.name in tables for schema in schemas.MANAGEMENT) or any(
        (cells.notna() & (cells != "")).any(axis=None)
        for cells in (filled(tables, schema).frame[list(names)] for schema, names in columns.items())
    )


def manage(
    tables: Mapping[str, Table], subbasins: pd.DataFrame, herus: pd.DataFrame
) -> tuple[Management, pd.DataFrame]:
    """Also gives the HERUs their intakes, and adds those by which an agent can change its source."""
    reader = _Reader(tables, subbasins)
    irrigators, herus = reader.irrigators(herus)
    users = (*irrigators, *reader.demands(), *reader.environmental_flows(), *reader.scheduled_transfers())
    names = pd.Index([user.name for user in users])
    if names.has_duplicates:
        raise InputError(
            f"two users of the river are called '{names[names.duplicated()][0]}'. Rename one, in the table "
            "demands or transfers, or in the column 'district' of the HERUs."
        )
    used = {user.supply.transfer for user in users}
    refuse(
        reader.transfers,
        np.array([number not in used for number in range(len(reader.transfers))]),
        "transfer",
        "nothing would flow in this transfer",
        "Give it a flow or a volume, or name it in the column 'transfer' of the users that it serves",
    )
    transfers = reader.transfers.frame.set_index("transfer").fillna({"capacity": np.inf})
    return Management(users, reader.dams, transfers, _aquifers(tables, subbasins)), herus


def _aquifers(tables: Mapping[str, Table], subbasins: pd.DataFrame) -> pd.DataFrame:
    table = filled(tables, schemas.AQUIFERS)
    refuse(
        table,
        table.frame["overdraft"] > table.frame["stock"],
        "overdraft",
        "this is above the stock",
        "Lower it",
    )
    frame = table.frame.set_axis(subbasins.index[table.positions("subbasin", subbasins.index)])
    frame = frame[["stock", "overdraft", "area", "specific_yield"]].astype(float).reindex(subbasins.index)
    defaults = {"stock": 0.0, "overdraft": 0.0, "area": subbasins["area"], "specific_yield": 0.1}
    return frame.fillna(defaults).assign(listed=frame["stock"].notna())


def _patterns(table: Table) -> dict[str, tuple[float, ...]]:
    patterns = {}
    for name, rows in table.frame.groupby("pattern"):
        if len(rows) < 12:
            problem = f"the pattern '{name}' has {len(rows)} of the 12 months"
            raise table.error(
                rows.index[0], "month", problem, "Add the others, with 0 where nothing is needed"
            )
        factors = rows["factor"].to_numpy(float)
        if not factors.any():
            raise table.error(
                rows.index[0], "factor", f"the pattern '{name}' is all zeros", "Raise some month"
            )
        patterns[str(name)] = tuple(factors / np.average(factors, weights=DAYS_IN_MONTH))
    return patterns


class _Reader:
    def __init__(self, tables: Mapping[str, Table], subbasins: pd.DataFrame) -> None:
        self.tables, self.subbasins, self.names = tables, subbasins, subbasins.index
        self.dams = Dams(tables, subbasins)
        self.patterns = _patterns(filled(tables, schemas.PATTERNS))
        self.transfers = table = filled(tables, schemas.TRANSFERS)
        self.heads, self.ends = (positions(table, column, self.names).tolist() for column in ("from", "to"))
        self._refuse_circles()
        self.canal_dams = [
            self.dams.named(table, row, head) for row, head in zip(table.frame.index, self.heads, strict=True)
        ]

    def _refuse_circles(self) -> None:
        sorter: TopologicalSorter[int] = TopologicalSorter()
        transfers = list(zip(self.heads, self.ends, strict=True))
        for source, target in (*enumerate(self.subbasins["downstream"]), *transfers):
            if NONE not in (source, target):
                sorter.add(target, source)
        try:
            sorter.prepare()
        except CycleError as error:
            cycle = error.args[1]
            number = max(transfers.index(step) for step in pairwise(cycle) if step in transfers)
            raise self.transfers.error(
                self.transfers.frame.index[number],
                "to",
                f"this transfer sends water in a circle: {' -> '.join(self.names[cycle])}",
                "Let it end elsewhere. For a canal that only serves the users who name it, leave 'to' blank",
            ) from None

    def _supplies(self, table: Table, places: list[int], sources: list[int]) -> list[Supply]:
        canals = positions(table, "transfer", self.transfers.frame["transfer"]).tolist()
        supplies, known = [], dict[tuple[Any, ...], Supply]()
        for row, *given in zip(
            table.frame.index, places, sources, canals, table.frame["reservoir"], strict=True
        ):
            key: tuple[Any, ...] = tuple(given)
            if key not in known:
                known[key] = self._supply(table, row, *key)
            supplies.append(known[key])
        return supplies

    def _supply(self, table: Table, row: int, place: int, source: int, canal: int, named: str) -> Supply:
        if source == AQUIFER:
            if named or canal != NONE:
                column = "reservoir" if named else "transfer"
                remedy = "Leave it blank, or give the surface water a row of its own"
                raise table.error(row, column, "wells draw on their own sub-basin's aquifer alone", remedy)
            return Supply(place, is_well=True)
        intake = place if canal == NONE else self.heads[canal]
        dams = self.dams.named(table, row, intake)
        if canal != NONE:
            dams = tuple(sorted({*dams, *self.canal_dams[canal]}))
        if source == RESERVOIR and not dams and not (dams := self.dams.within(intake)) and intake != NONE:
            above = self.dams.frame.index[list(self.dams.upstream_of(intake))]
            raise table.error(
                row,
                "source",
                f"the sub-basin '{self.names[intake]}' has no reservoir",
                f"Name a dam upstream in the column 'reservoir': {listing(above)}"
                if len(above)
                else "Add one to the reservoirs table, or draw on the river",
            )
        return Supply(intake, False, dams, canal)

    def irrigators(self, herus: pd.DataFrame) -> tuple[list[User], pd.DataFrame]:
        """HERUs of one sub-basin and district with the same supply and priority are one user."""
        if herus.empty:
            return [], herus
        table = filled(self.tables, schemas.HERUS)
        table = replace(table, frame=table.frame.loc[herus.index])
        herus = herus[["agent", "hru", "source", "area", "subbasin"]].assign(
            district=table.frame["district"],
            priority=table.frame["priority"].fillna(PRIORITIES["irrigation"]),
            supply=self._supplies(table, herus["subbasin"].tolist(), herus["source"].tolist()),
        )
        # An agent waters any of its land from any of its sources, by its largest intake of that kind.
        largest = herus.sort_values(["area", "hru"]).drop_duplicates(["agent", "source"], keep="last")
        land = herus[["agent", "hru", "subbasin"]].drop_duplicates()
        added = land.merge(largest.drop(columns=["hru", "subbasin"]), on="agent").assign(area=0.0)
        herus = pd.concat([herus, added]).drop_duplicates(["agent", "hru", "source"])
        keys = list(
            zip(
                *(herus[name] for name in ("subbasin", "district", "source", "supply", "priority")),
                strict=True,
            )
        )
        users: dict[tuple[Any, ...], User] = {}
        for key in sorted(set(keys)):
            place, district, source, supply, priority = key
            stem = name = f"{district or self.names[place]}_{SOURCES[source]}"
            taken, number = {user.name for user in users.values()}, 1
            while name in taken:
                name = f"{stem}_{(number := number + 1)}"
            intake = sum(user.subbasin == place for user in users.values())
            users[key] = User(name, "irrigation", place, supply, priority, intake=intake, district=district)
        herus = herus.drop(columns=["district", "priority", "supply"])
        return list(users.values()), herus.assign(intake=[users[key].intake for key in keys])

    def _amounts(self, table: Table) -> pd.DataFrame:
        """Each row's `flow`, however it is given, and its `pattern`."""
        frame = table.frame
        both = frame["flow"].notna() & frame["volume"].notna()
        refuse(table, both, "volume", "the row has both a flow and a volume", "Leave one blank")
        shapes = [*self.patterns.values(), _FLAT]
        return frame.assign(
            flow=frame["flow"].fillna(frame["volume"] / HM3_A_YEAR),
            pattern=[shapes[each] for each in positions(table, "pattern", self.patterns)],
        )

    def demands(self) -> list[User]:
        table = filled(self.tables, schemas.DEMANDS)
        frame, places = self._amounts(table), table.positions("subbasin", self.names).tolist()
        refuse(
            table,
            frame["flow"].isna(),
            "flow",
            "the user has no demand",
            "Give a flow in m3/s, or a volume in hm3 a year",
        )
        kinds, sources = (
            positions(replace(table, frame=frame.assign(**{name: frame[name].map(str.lower)})), name, known)
            for name, known in (("kind", LISTED_KINDS), ("source", SOURCES))
        )
        frame["kind"] = [LISTED_KINDS[kind] for kind in kinds]
        in_stream = frame["kind"].isin(IN_STREAM)
        for column, is_given in (
            ("source", sources == AQUIFER),
            ("transfer", frame["transfer"] != ""),
            ("return_share", frame["return_share"] > 0),
            ("returns_to", frame["returns_to"] != ""),
        ):
            refuse(
                table,
                in_stream & is_given,
                column,
                "this user leaves its water in the river",
                "Leave this blank",
            )
        refuse(
            table,
            (frame["returns_to"] != "") & (frame["return_share"] == 0),
            "return_share",
            "the user has a place to return water to, but returns none",
            "Give the share, or leave returns_to blank",
        )
        supplies, users = self._supplies(table, places, sources.tolist()), []
        returns = positions(table, "returns_to", self.names).tolist()
        for row, place, supply, back in zip(frame.to_dict("records"), places, supplies, returns, strict=True):
            if row["kind"] in IN_STREAM and not supply.dams:
                supply = supply._replace(dams=self.dams.within(place))
            priority = PRIORITIES[row["kind"]] if np.isnan(row["priority"]) else row["priority"]
            use = (row["flow"], row["pattern"], row["return_share"], place if back == NONE else back)
            users.append(User(row["user"], row["kind"], place, supply, priority, *use))
        return users

    def environmental_flows(self) -> list[User]:
        """Those of the table of sub-basins."""
        flows, reserves = self.subbasins["environmental_flow"], self.subbasins["downstream_reserve"]
        return [
            User(
                f"{name}_environment",
                "environment",
                place,
                Supply(place, dams=self.dams.within(place)),
                PRIORITIES["environment"],
                flow,
                reserve=reserve,
            )
            for place, (name, flow, reserve) in enumerate(zip(self.names, flows, reserves, strict=True))
            if flow or reserve
        ]

    def scheduled_transfers(self) -> list[User]:
        table, users = self.transfers, []
        frame = self._amounts(table)
        nowhere = (frame["from"] == "") & (frame["to"] == "") & frame["flow"].notna()
        refuse(table, nowhere, "to", "the transfer neither starts nor ends in the basin", "Name a sub-basin")
        for column, is_given in (
            ("priority", frame["priority"].notna()),
            ("pattern", table.frame["pattern"] != ""),
        ):
            problem = f"a canal without a flow of its own has no {column}"
            refuse(table, is_given & frame["flow"].isna(), column, problem, "Give it to the canal's users")
        for number, row in enumerate(frame.to_dict("records")):
            if not np.isnan(row["flow"]):
                head, end = self.heads[number], self.ends[number]
                supply = Supply(head, False, self.canal_dams[number], number)
                priority = PRIORITIES["transfer"] if np.isnan(row["priority"]) else row["priority"]
                use = (row["flow"], row["pattern"], float(end != NONE), end)
                users.append(
                    User(row["transfer"], "transfer", end if head == NONE else head, supply, priority, *use)
                )
        return users
