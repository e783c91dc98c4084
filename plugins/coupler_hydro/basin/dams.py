"""The dams of a managed river: their names, their rules by month, and whom they can serve."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from coupler import Table, listing
from coupler_hydro.arrays import Floats
from coupler_hydro.basin.optional import NONE, filled, refuse
from coupler_hydro.basin.schemas import RESERVOIRS, RULE_CURVES

RESERVE_PRIORITY = 4.0
# Each rule, and what it is where none is given.
RULES = {"reserve": 0.0, "flood_room": 0.0, "target": np.inf, "release": 0.0}
ALL_UPSTREAM = "all"


class Dams:
    """`frame` is indexed by name, upstream first. `rules` are over (dam, month), in hm3 or m3/s."""

    def __init__(self, tables: Mapping[str, Table], subbasins: pd.DataFrame) -> None:
        self._subbasins, self._below = subbasins.index, subbasins["downstream"].tolist()
        table = filled(tables, RESERVOIRS)
        frame = table.frame.assign(subbasin=table.positions("subbasin", subbasins.index))
        own_names = subbasins.index.to_numpy(object)[frame["subbasin"]]
        frame["reservoir"] = frame["reservoir"].where(frame["reservoir"] != "", own_names)
        refuse(table, frame["reservoir"].duplicated(), "reservoir", "another dam has this name", "Rename one")
        refuse(
            table,
            ~frame["upstream_share"].isin((0, 1)),
            "upstream_share",
            "a managed river's dam takes in all the flow from upstream, or none",
            "Write 1 for a dam on the main stream, or 0 for one on a tributary",
        )
        for name in ("reserve", "flood_room", "target", "initial_storage"):
            refuse(table, frame[name] > frame["capacity"], name, "this is above the capacity", "Lower it")
        refuse(
            table,
            (frame["turbine_head"] > 0) & frame["turbine_capacity"].isna(),
            "turbine_head",
            "the dam has no turbine_capacity",
            "Give it one, in m3/s",
        )
        self._table = replace(table, frame=frame.sort_values("subbasin"))
        self.frame = frame = self._table.frame.set_index("reservoir")
        self._place = frame["subbasin"].tolist()
        defaults = {"carry_over": 0.0, "turbine_capacity": 0.0, "turbine_head": 0.0}
        frame.fillna(defaults | {"reserve_priority": RESERVE_PRIORITY}, inplace=True)
        frame["filling_priority"] = frame["filling_priority"].fillna(pd.Series(self._tiers(), frame.index))
        self.rules = self._rules(filled(tables, RULE_CURVES))

    def reaches(self, source: int, target: int) -> bool:
        """Whether the river leads from one sub-basin to the other."""
        while source not in (target, NONE):
            source = self._below[source]
        return source != NONE

    def upstream_of(self, subbasin: int) -> tuple[int, ...]:
        return tuple(dam for dam, place in enumerate(self._place) if self.reaches(place, subbasin))

    def within(self, subbasin: int) -> tuple[int, ...]:
        return tuple(dam for dam, place in enumerate(self._place) if place == subbasin)

    def _tiers(self) -> list[float]:
        """The higher a dam stands, the more users its water can reach, so it is kept longest."""
        tiers: list[float] = []
        for place in self._place:
            tiers.append(1 + max((tiers[dam] for dam in self.upstream_of(place)[:-1]), default=0.0))
        return tiers

    def named(self, table: Table, row: int, intake: int) -> tuple[int, ...]:
        """The dams in a row's cell `reservoir`, which must all lie above the sub-basin of its intake."""
        text, known = str(table.frame.at[row, "reservoir"]), self.frame.index
        if not text:
            return ()
        above = self.upstream_of(intake)
        if text.lower() == ALL_UPSTREAM and text not in known and above:
            return above
        names = [text] if text in known else [name.strip() for name in re.split("[+;]", text)]
        others = f"Name one upstream of it ({listing(known[list(above)])})" if above else "Leave this blank"
        if intake == NONE or text.lower() == ALL_UPSTREAM:
            raise table.error(row, "reservoir", "no dam lies upstream of the intake", others)
        cell = replace(table, frame=pd.DataFrame({"reservoir": names}, [row] * len(names)))
        dams = sorted(set(cell.positions("reservoir", known).tolist()))
        for dam in (dam for dam in dams if dam not in above):
            place = self._place[dam]
            where = "below" if self.reaches(intake, place) else "on another river than"
            raise table.error(
                row,
                "reservoir",
                f"the dam '{known[dam]}' stands in '{self._subbasins[place]}', {where} its user in "
                f"'{self._subbasins[intake]}'",
                f"{others}, or bring its water by a canal, in the column 'transfer'",
            )
        return tuple(dams)

    def _rules(self, table: Table) -> dict[str, Floats]:
        frame, dams = table.frame, self.frame
        dam, month = table.positions("reservoir", dams.index), frame["month"].to_numpy(int) - 1
        rules = {}
        for name, default in RULES.items():
            rules[name] = np.repeat(dams[name].fillna(default).to_numpy(float)[:, None], 12, axis=1)
            given, values = frame[name].notna().to_numpy(), frame[name].to_numpy(float)
            for row in np.flatnonzero(
                given & (values > dams["capacity"].to_numpy()[dam]) & (name != "release")
            ):
                most = dams["capacity"].iloc[dam[row]]
                problem = f"{values[row]:g} hm3 is above the dam's capacity of {most:g}"
                raise table.error(frame.index[row], name, problem, "Lower it")
            for each in np.unique(dam[given]):
                own = given & (dam == each)
                if own.sum() < 12:
                    raise table.error(
                        frame.index[own][0],
                        name,
                        f"the dam '{dams.index[each]}' has this rule for {own.sum()} of the 12 months",
                        "Give it for all, or for none",
                    )
                rules[name][each, month[own]] = values[own]
        capacity, dead, turbines = dams[["capacity", "dead_storage", "turbine_capacity"]].to_numpy(float).T
        for each, at, name, problem in faults_of_rules(capacity, dead, turbines, rules):
            rows = frame.index[(dam == each) & (month == at) & frame[name].notna()]
            source, row = (table, rows[0]) if len(rows) else (self._table, self._table.frame.index[each])
            raise source.error(row, name, problem, "Correct one of them")
        return rules


def faults_of_rules(
    capacity: Floats, dead: Floats, turbines: Floats, rules: Mapping[str, Floats]
) -> list[tuple[int, int, str, str]]:
    """The dam, month, rule and problem of each rule that cannot be kept. All volumes share one unit."""
    ceiling, has_target = capacity[:, None] - rules["flood_room"], np.isfinite(rules["target"])
    slack = 1e-9 * capacity[:, None]
    checks = (
        ("flood_room", ceiling + slack < dead[:, None], "flood room and dead storage exceed the capacity"),
        (
            "reserve",
            rules["reserve"] > ceiling + slack,
            "the reserve is above the capacity less the flood room",
        ),
        (
            "target",
            has_target & (rules["target"] > capacity[:, None] + slack),
            "the target is above the capacity",
        ),
        ("target", rules["target"] < rules["reserve"], "the target is under the reserve"),
        (
            "target",
            has_target & ~(turbines[:, None] > 0),
            "the dam has a target, but no turbine_capacity to let water out by",
        ),
    )
    return [
        (dam, month, name, problem) for name, wrong, problem in checks for dam, month in np.argwhere(wrong)
    ]
