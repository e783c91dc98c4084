"""A panel of years: what the farms faced in each, and apart from that, what they did."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from coupler import InputError, Table, listing
from coupler_micro.farms.history import by_agent_and_year
from coupler_micro.farms.reading import Tables, in_years
from coupler_micro.solver.workspace import Flags, Floats, Integers


class Conditions(NamedTuple):
    """All that a prediction may know of its year. By agent and year, with crops last; NaN if unknown."""

    crop_price: Floats
    rain: Floats
    water_price: Floats
    water_use: Floats


class Choices(NamedTuple):
    """Hectares watered and their m3, with crops last."""

    area: Floats
    water: Floats


@dataclass(frozen=True)
class Panel:
    """In `tables`, each agent and crop has one spelling. `present` marks an agent's years with rows."""

    tables: Tables
    agents: pd.Index
    years: pd.Index
    crops: pd.Index
    present: Flags
    permanent: Flags
    conditions: Conditions
    choices: Choices

    def positions(self, years: Sequence[int]) -> Integers:
        return self.years.get_indexer(years)

    def has(self, column: str) -> bool:
        return "history" in self.tables and column in self.tables["history"].frame

    def require(self, column: str, cells: Flags, purpose: str) -> None:
        """Refuses a gap in the history at any of these agents and years."""
        if not self.has(column):
            raise InputError(
                f"{purpose} needs the column '{column}' in a table 'history', by agent and year. Add it."
            )
        for agent, year in np.argwhere(cells & np.isnan(getattr(self.conditions, column)))[:1]:
            problem = f"'{self.agents[agent]}' has no value for {self.years[year]}, which {purpose} needs"
            raise self.tables["history"].error(None, column, problem, "Add it, or leave that year out")

    def without(self, years: Collection[int]) -> Tables:
        """The tables with no figure of these years, so that nothing calibrated on them can know one."""
        kept = [year for year in self.years if year not in years]
        tables = dict(self.tables, activities=in_years(self.tables["activities"], kept))
        for name in tables.keys() & {"prices", "yields", "history"}:
            tables[name] = replace(tables[name], frame=tables[name].frame.query("year not in @years"))
        return tables


def _respelt(table: Table, column: str, known: pd.Index) -> Table:
    named = table.frame[column] != ""
    frame = table.frame.copy()
    frame.loc[named, column] = known[replace(table, frame=frame[named]).positions(column, known)]
    return replace(table, frame=frame)


def assemble_panel(given: Tables, note: Callable[[str], None]) -> Panel:
    tables = dict(given)
    labels = {
        column: pd.Index(tables.get(f"{column}s", tables["activities"]).labels(column))
        for column in ("agent", "crop")
    }
    for name in tables.keys() - {"draws"}:
        for column in labels.keys() & set(tables[name].frame):
            tables[name] = _respelt(tables[name], column, labels[column])
    frame, agents = tables["activities"].frame, labels["agent"]
    years, crops = pd.Index(sorted(set(frame["year"]))), pd.Index(sorted(set(frame["crop"])))
    cells = tuple(
        index.get_indexer(frame[name])
        for name, index in (("agent", agents), ("year", years), ("crop", crops))
    )

    def cube(values: pd.Series, otherwise: float) -> Floats:
        found = np.full((len(agents), len(years), len(crops)), otherwise)
        found[cells] = values
        return found

    depth = frame["water"].fillna(0.0)
    choices = Choices(cube(frame["area"] * (depth > 0), 0.0), cube(frame["area"] * depth, 0.0))
    present = cube(frame["area"], -1.0).max(axis=2) >= 0
    if not choices.water.any():
        raise tables["activities"].error(
            None, "water", "no crop is irrigated", "Give the water that was used"
        )
    rain, price, use = (
        by_agent_and_year(tables["history"], column, list(agents), list(years))
        if "history" in tables
        else np.full(present.shape, np.nan)
        for column in ("rain", "water_price", "water_use")
    )
    summed = choices.water.sum(axis=2)
    if len(odd := np.argwhere(present & (np.abs(use - summed) > 0.5 * summed))):
        note(
            f"The history's water_use is far from the activities' sum for {len(odd)} agents and years, "
            f"such as '{agents[odd[0, 0]]}' in {years[odd[0, 1]]}. Check its unit."
        )
    conditions = Conditions(
        cube(frame["price"].where(frame["price"] > 0), np.nan),
        rain,
        price,
        np.where(np.isnan(use), summed, use),
    )
    flagged = tables["crops"].frame.query("permanent")["crop"] if "crops" in tables else ()
    return Panel(tables, agents, years, crops, present, crops.isin(flagged), conditions, choices)


def cases(tables: Tables, bases: pd.DataFrame) -> Tables:
    """Tables in which each `case` of `bases` is an agent: its `agent` as it was in its rows' `year`s."""
    copies = bases[["case", "agent"]].drop_duplicates()

    def copied(frame: pd.DataFrame, keys: pd.DataFrame) -> pd.DataFrame:
        on = [name for name in keys if name != "case"]
        found = frame.rename_axis("row").reset_index().merge(keys.rename(columns={"case": "_case"}), on=on)
        return found.assign(agent=found["_case"]).set_index("row")[frame.columns]

    found = {name: table for name, table in tables.items() if name != "draws"}
    for name, table in found.items():
        if name != "activities" and "agent" in table.frame:
            general = table.frame[table.frame["agent"] == ""]
            found[name] = replace(table, frame=pd.concat([general, copied(table.frame, copies)]))
    all_rows = tables["activities"].frame
    rows = copied(all_rows, bases)
    # The constraints may name a crop that nobody grew in these years.
    lacking = all_rows.loc[~all_rows["crop"].isin(rows["crop"]), ["crop"]].drop_duplicates()
    first = rows.iloc[0]
    lacking = lacking.assign(
        agent=first["agent"], year=first["year"], area=0.0, subsidy=0.0, hired_labour=0.0
    )
    rows = pd.concat([rows, lacking])
    # Faults were reported when the rows still had their places in the file.
    found["activities"] = replace(
        tables["activities"], frame=rows.reset_index(drop=True), sources={}, origins=None
    )
    for name in found.keys() & {"constraints", "sources", "history"}:
        found[name] = replace(
            found[name], frame=found[name].frame.reset_index(drop=True), sources={}, origins=None
        )
    if "agents" in found:
        agents = found["agents"].frame.copy()
        water = rows["water"].fillna(0.0)
        for limit, used in (
            ("allotment", rows["area"] * water),
            ("irrigable_area", rows["area"] * (water > 0)),
        ):
            if limit in agents:
                yearly = used.groupby([rows["agent"], rows["year"]]).sum()
                agents[limit] = np.maximum(
                    agents[limit], agents["agent"].map(yearly.groupby("agent").mean()).fillna(0)
                )
        found["agents"] = replace(found["agents"], frame=agents)
    return found


def spans(years: Collection[int]) -> str:
    """As the command line takes them: 2006,2011:2015."""
    ordered = np.array(sorted(years))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ",".join(f"{run[0]}:{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def keep_apart(checked: Collection[int], used: Collection[int], what: str, remedy: str) -> None:
    if shared := sorted(set(checked) & set(used)):
        raise InputError(f"--check: {what} {listing(shared)} too, so that would be no test. {remedy}.")
