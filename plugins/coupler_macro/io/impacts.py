"""The effects of land-use change: equations 16 to 19 of Fleskens et al. (2013)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coupler import InputError
from coupler_macro.io.households import Households
from coupler_macro.io.leontief import downstream
from coupler_macro.io.linkages import direct_water_use
from coupler_macro.io.solving import LeontiefSystem
from coupler_macro.iotables.labels import Array, BySector, aligned, quoted, ratio, require_known
from coupler_macro.iotables.table import IOTable

EFFECTS = ("direct", "backward", "forward")


def responses(table: IOTable, changes: Array, held: NDArray[np.bool_] | None = None) -> Array:
    """By effect, sector and column of `changes`, the change in output. Sectors in `held` take no feedback."""
    if held is None:
        system = LeontiefSystem(table)
        indirect = [system.required(changes) - changes, downstream(system, table, changes) - changes]
    else:
        system, flows = LeontiefSystem(table, within=~held), table.flows.to_numpy()
        relative, free = ratio(changes, table.output.to_numpy()[:, None]), ~held[:, None]
        indirect = [
            system.required(free * (flows @ relative)),
            downstream(system, table, free * (flows.T @ relative)),
        ]
    return np.array([changes, *indirect])


def induced_response(
    table: IOTable, households: Households, changes: Array, held: NDArray[np.bool_] | None = None
) -> Array:
    """The change in output from spending the wages of each column of `changes`."""
    free = np.ones(len(table.sectors), dtype=bool) if held is None else ~held
    return households.induced_output(LeontiefSystem(table, within=free), changes, free[:, None].astype(float))


def output_effects(
    table: IOTable, change: BySector, water: BySector | None = None, hold: Iterable[str] | None = None
) -> pd.DataFrame:
    """Each sector's direct, backward, forward and total change in output, and in water if its use is given.

    The sectors in `hold`, and with them all that `change` moves, take no indirect effects.
    """
    direct = aligned(change, table.sectors, "the change in output", missing=0.0)
    if (beyond := direct < -table.output.to_numpy() * (1 + 1e-9)).any():
        raise InputError(f"{quoted(table.sectors[beyond])} would lose more than its output. Check the unit.")
    held = None
    if hold is not None:
        require_known(hold := list(hold), table.sectors, "hold")
        held = table.sectors.isin(hold) | (direct != 0)
    effects = pd.DataFrame(responses(table, direct[:, None], held)[..., 0].T, table.sectors, EFFECTS)
    effects["total"] = effects.sum(axis=1)
    parts = [effects.add_prefix("output_")]
    if water is not None:
        parts.append(effects.mul(direct_water_use(table, water), axis=0).add_prefix("water_"))
    return pd.concat(parts, axis=1).rename_axis("sector")


def land_use_change(
    table: IOTable, area: pd.Series | Mapping[str, float], transitions: pd.DataFrame
) -> pd.Series:
    """The direct change in output when land moves from each row of `transitions` to its columns.

    A land use is a sector of the table, or `idle`. Those without a row stay as they are.
    """
    uses = pd.Index(list(dict(area)))
    before = aligned(area, uses, "area")
    require_known(uses.drop("idle", errors="ignore"), table.sectors, "area")
    require_known(transitions.index, uses, "transitions", "area of")
    require_known(transitions.columns.drop("idle", errors="ignore"), uses, "transitions", "area of")
    wrong = ~((transitions >= 0).all(axis=1) & np.isclose(transitions.sum(axis=1), 1, atol=1e-9, rtol=0))
    if wrong.any():
        raise InputError(
            f"transitions: the row {quoted(transitions.index[wrong])} must be shares that add up to 1."
        )
    moving = pd.Series(before, uses)[transitions.index]
    gained = (moving @ transitions).sub(moving, fill_value=0).reindex(uses, fill_value=0.0)
    farmed = uses != "idle"
    if (empty := farmed & (before <= 0)).any():
        raise InputError(
            f"area: {quoted(uses[empty])} has none, so its output per hectare is unknown. Give it some."
        )
    change = gained[farmed] / before[farmed] * table.output[uses[farmed]]
    return change.reindex(table.sectors, fill_value=0.0)
