"""Water use by sector."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coupler import Column, Schema, Table, TableSource, read_table
from coupler_macro.iotables.labels import quoted
from coupler_macro.iotables.table import IOTable
from coupler_macro.iotables.vocabulary import kind_of, match_key

# The groups by which Freire-González et al. (2018) cut water.
WATER_GROUPS = ("agriculture", "mining", "manufacture", "power", "water_supply", "recreation", "services")
WATER = Schema(
    "water",
    (
        Column("sector", "label", aliases=("code",)),
        Column("blue", unit="m3", minimum=0),
        Column("green", unit="m3", minimum=0, default=0.0),
        Column("employment", minimum=0, required=False),
        Column("group", "label", required=False, gaps=True),
    ),
    key=("sector",),
)


def sector_positions(given: Table, table: IOTable, column: str = "sector") -> NDArray[np.intp]:
    """Where each row's sector stands in the table. A file may give all codes or all names."""
    if table.names is not None and table.names.is_unique:
        keys = set(map(match_key, given.frame[column]))
        by_code, by_name = (
            len(keys & set(map(match_key, labels))) for labels in (table.sectors, table.names)
        )
        if by_name > by_code:
            return given.positions(column, table.names)
    return given.positions(column, table.sectors)


def read_water(source: TableSource | Path | str, table: IOTable) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """`blue` and `green` water in m3, and `employment` and `group` if given, by sector; and notes."""
    given, notes = read_table(source, WATER), []
    sectors = set(map(match_key, [*table.sectors, *(() if table.names is None else table.names)]))
    labels = given.frame["sector"]
    homes = labels.map(
        lambda label: match_key(label) not in sectors and kind_of("column", label) == "households"
    )
    if homes.any():
        notes.append(f"The water of {quoted(labels[homes])} was left out, as households are not a sector.")
        given = Table(given.place, given.frame[~homes], given.sources)
    if not len(given):
        raise given.error(None, None, "no sector is listed", "Add a row for each sector that uses water")
    positions = sector_positions(given, table)
    water = given.frame.drop(columns="sector").set_axis(table.sectors[positions])
    idle = (table.output.to_numpy()[positions] == 0) & (water["blue"] + water["green"] > 0).to_numpy()
    if idle.any():
        notes.append(
            f"The water of {quoted(water.index[idle])} was left out, as there is no output to use it."
        )
        water.loc[idle, ["blue", "green"]] = 0.0
    if unlisted := [label for label in table.sectors[table.output > 0] if label not in water.index]:
        jobs = " and have no jobs" if "employment" in water else ""
        notes.append(
            f"{Path(given.place).name} does not list {quoted(unlisted)}, so they use no water{jobs}."
        )
    blanks = {name: "" if name == "group" else 0.0 for name in water}
    return water.reindex(table.sectors).fillna(blanks), tuple(notes)
