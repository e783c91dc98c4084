"""The drought programme as plain functions on labelled tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from coupler import Column, InputError, TableSource
from coupler_macro.io_lp.allocator import Allocation, Allocator
from coupler_macro.io_lp.limits import Drought
from coupler_macro.iotables import IOTable
from coupler_macro.iotables.labels import Array, aligned, quoted, require_known
from coupler_macro.iotables.reading.structure import read_by_sector

Share: TypeAlias = float | pd.Series | Mapping[str, float]
Cuts: TypeAlias = pd.DataFrame | Sequence[pd.DataFrame]

_CUT_COLUMNS = ("blue_cut", "green_cut")


def read_cuts(source: TableSource | Path | str, table: IOTable) -> pd.DataFrame:
    """The fractions `blue_cut` and `green_cut` of the sectors that a file lists."""
    return read_by_sector(source, table, *(Column(c, unit="1", minimum=0, maximum=1) for c in _CUT_COLUMNS))


def allocate(
    table: IOTable,
    water: pd.DataFrame,
    cuts: Cuts,
    *,
    allocation: Literal["fixed", "optimal"],
    max_loss: Share = 1.0,
    labour: Share = 1.0,
    objective: str | Mapping[str, float] = "output",
    strict: bool = False,
) -> Allocation:
    """The best plan under a drought (Freire-González et al. 2018, eq. 12-16).

    `water` has the columns blue, green and perhaps employment; `cuts` has blue_cut and green_cut. Both are
    indexed by sector, and a sector left out has zeros. Of several `cuts`, each sector takes the largest.
    `max_loss` and `labour`, the labour available, are shares of the base year's. `objective` is output,
    value_added or employment, or their weights. `strict` keeps net output from falling below zero.
    """
    drought = drought_of(table, cuts, allocation, max_loss, labour)
    weights = {objective: 1.0} if isinstance(objective, str) else objective
    return Allocator(table, water, strict).allocate(drought, weights)


def trade_off(
    table: IOTable,
    water: pd.DataFrame,
    cuts: Cuts,
    *,
    between: tuple[str, str],
    points: int = 11,
    max_loss: Share = 1.0,
    labour: Share = 1.0,
    strict: bool = False,
) -> pd.DataFrame:
    """The totals of efficient allocations, from the best for one objective to the best for the other."""
    drought = drought_of(table, cuts, "optimal", max_loss, labour)
    return Allocator(table, water, strict).trade_off(drought, *between, points)


def drought_of(table: IOTable, cuts: Cuts, allocation: str, max_loss: Share, labour: Share) -> Drought:
    if allocation not in ("fixed", "optimal"):
        raise InputError(f"'{allocation}' is not a rule of allocation. Use 'fixed' or 'optimal'.")
    largest = {name: np.zeros(len(table.sectors)) for name in _CUT_COLUMNS}
    for frame in [cuts] if isinstance(cuts, pd.DataFrame) else cuts:
        require_known(frame.columns, _CUT_COLUMNS, "cuts", "use for the column")
        for name in frame.columns:
            largest[name] = np.maximum(largest[name], _shares(frame[name], table, name, missing=0.0))
    return Drought(
        blue_cut=largest["blue_cut"],
        green_cut=largest["green_cut"],
        pooled=allocation == "optimal",
        max_loss=_shares(max_loss, table, "max_loss", missing=1.0),
        labour=_shares(labour, table, "labour", missing=1.0),
        capacity=np.ones(len(table.sectors)),
    )


def _shares(given: Share, table: IOTable, name: str, missing: float) -> Array:
    by_sector = given if isinstance(given, pd.Series | Mapping) else np.full(len(table.sectors), given)
    values = aligned(by_sector, table.sectors, name, missing)
    if (wrong := (values < 0) | (values > 1)).any():
        where = "" if wrong.all() else f" for {quoted(table.sectors[wrong])}"
        raise InputError(f"{name} is {values[wrong][0]:g}{where}. Give a fraction between 0 and 1.")
    return values
