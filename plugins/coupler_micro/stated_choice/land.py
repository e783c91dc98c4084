"""The land that the answers are scaled up to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupler import Column, InputError, Model, Schema, Table, listing

Array = NDArray[np.float64]

IDLE = "idle"

_ACTIVITIES = Schema(
    "activities",
    (
        Column("agent", "label", default="region"),
        Column("crop", "label"),
        Column("area", unit="ha", minimum=0),
        Column("revenue", unit="{currency} ha-1", minimum=0, required=False),
        Column("price", unit="{currency} t-1", minimum=0, required=False),
        Column("yield", unit="t ha-1", minimum=0, required=False),
        Column("water", unit="m3 ha-1", minimum=0, default=0.0),
    ),
    key=("agent", "crop"),
)
_CROPS = Schema(
    "crops",
    (Column("crop", "label"), Column("category", "label"), Column("irrigated", "flag", required=False)),
    key=("crop",),
)
_AGENTS = Schema(
    "agents",
    (
        Column("agent", "label"),
        Column("region", "label", required=False),
        Column("idle_area", unit="ha", minimum=0, default=0.0),
    ),
    key=("agent",),
)


@dataclass(frozen=True)
class Land:
    """By agent and land use. The uses are the crops and then idle land; revenue and water are per hectare."""

    agents: list[str]
    uses: list[str]
    area: Array
    revenue: Array
    water: Array
    coordinates: dict[str, tuple[str, Any]]


def read_land(model: Model[Any]) -> Land:
    table = model.table(_ACTIVITIES)
    frame, agents, crops = table.frame, table.labels("agent"), table.labels("crop")
    if IDLE in crops:
        row = int(frame.index[frame["crop"] == IDLE][0])
        raise table.error(row, "crop", f"'{IDLE}' is not a crop", "Give it as idle_area in the agents table")
    if "revenue" not in frame and not {"price", "yield"} <= set(frame):
        raise table.error(None, None, "sales are not given", "Add the column revenue, or price and yield")
    cells = table.positions("agent", agents), table.positions("crop", crops)
    area = np.zeros((len(agents), len(crops) + 1))
    area[cells] = frame["area"]

    def per_hectare(values: Any) -> Array:
        """An agent that takes up a crop it has no row for gets the mean of those that have one."""
        weights = frame["area"].to_numpy() + 1e-12
        means = np.bincount(cells[1], weights * values) / np.bincount(cells[1], weights)
        filled = np.tile(np.append(means, 0.0), (len(agents), 1))
        filled[cells] = values
        return filled

    revenue = per_hectare(frame["revenue"] if "revenue" in frame else frame["price"] * frame["yield"])
    water = per_hectare(frame["water"])
    coordinates: dict[str, tuple[str, Any]] = {
        "crop_category": ("crop", crops),
        "irrigated": ("crop", water[:, :-1].any(0)),
    }
    if (described := model.optional_table(_CROPS)) is not None:
        listed = _in_order(described, "crop", crops)
        coordinates["crop_category"] = ("crop", list(listed["category"]))
        if "irrigated" in listed:
            coordinates["irrigated"] = ("crop", listed["irrigated"].to_numpy())
    if (described := model.optional_table(_AGENTS)) is not None:
        listed = _in_order(described, "agent", agents)
        area[:, -1] = listed["idle_area"]
        if "region" in listed:
            coordinates["agent_region"] = ("agent", list(listed["region"]))
    return Land(agents, [*crops, IDLE], area, revenue, water, coordinates)


def _in_order(table: Table, key: str, labels: list[str]) -> Any:
    frame = table.frame.set_index(key)
    if unlisted := [label for label in labels if label not in frame.index]:
        raise InputError(
            f"{table.place}: the {key} {listing(unlisted)} of the activities has no row. Add one."
        )
    return frame.loc[labels]
