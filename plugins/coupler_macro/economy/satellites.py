"""Water and employment by region and sector, kept beside the money accounts."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coupler import Column, Schema, Table
from coupler_macro.gtap.database import Array, Database
from coupler_macro.iotables.reading.water import WATER_GROUPS

WATER = Schema(
    "water",
    (
        Column("region", "label", default=""),
        Column("sector", "label"),
        Column("blue", unit="m3", minimum=0),
        Column("green", unit="m3", minimum=0, default=0.0),
        Column("employment", minimum=0, required=False),
        Column("group", "label", required=False),
    ),
    key=("region", "sector"),
)


def spread(table: Table, database: Database, covered: NDArray[np.bool_]) -> dict[str, Array]:
    """Each amount by (region, sector).

    A row without a region is shared, by output, among the `covered` regions that have no row of their own.
    """
    frame, output = table.frame, database.sector_output.T
    named = (frame["region"] != "").to_numpy()
    sector = table.positions("sector", database.sectors)
    region = Table(table.place, frame[named], table.sources).positions("region", database.regions)
    weights = np.zeros((len(frame), len(database.regions)))
    weights[named, region] = output[region, sector[named]]
    others = output * covered[:, None]
    others[region, sector[named]] = 0
    weights[~named] = others.T[sector[~named]]

    columns = [name for name in ("blue", "green", "employment") if name in frame]
    for row in frame.index[~weights.any(1) & frame[columns].any(axis=1)]:
        raise table.error(
            row, "sector", "there is no output that these amounts could go with", "remove the row"
        )
    shares = weights / np.where(weights.any(1), weights.sum(1), 1)[:, None]
    in_sector = np.eye(len(database.sectors))[sector]
    return {name: (shares.T * frame[name].to_numpy()) @ in_sector for name in columns}


def groups(table: Table, sector: NDArray[np.intp], sectors: Sequence[str]) -> list[str] | None:
    """Each sector's group of water users, or '' if it has no row. `sector` holds each row's position."""
    if "group" not in table.frame:
        return None
    found = [""] * len(sectors)
    for row, position, group in zip(
        table.frame.index, sector, table.positions("group", WATER_GROUPS), strict=True
    ):
        if found[position] not in ("", WATER_GROUPS[group]):
            problem = f"an earlier row puts '{sectors[position]}' in '{found[position]}'"
            raise table.error(row, "group", problem, "give a sector one group")
        found[position] = WATER_GROUPS[group]
    return found
