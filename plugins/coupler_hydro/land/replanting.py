"""Moving stored water with the land when crops change between one year and the next."""

from __future__ import annotations

import numpy as np

from coupler_hydro.arrays import Floats, Indices


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)


def replant_cells(state: Floats, stores: int, site: Indices, before: Floats, after: Floats) -> Floats:
    """Cells that grow take the mean water of the land that the others of their site give up."""
    lost, gained = np.maximum(before - after, 0), np.maximum(after - before, 0)
    local = site - site[0]
    given_up = np.zeros((local[-1] + 1, stores))
    np.add.at(given_up, local, lost[:, None] * state[:, :stores])
    given_area = np.bincount(local, lost)[local]
    mean = _ratio(given_up[local], given_area[:, None])
    share = _ratio(gained * (given_area > 0), after)
    replanted = state.copy()
    replanted[:, :stores] += share[:, None] * (mean - state[:, :stores])
    return replanted


def replant_fields(
    state: Floats, stores: int, cell_before: Floats, cell_after: Floats, before: Floats, after: Floats
) -> tuple[Floats, float]:
    """Newly irrigated land starts like the field's cell, whose states are given for each field.

    Also returns the water, in mm ha, that fields no longer hold in excess of their cells.
    """
    kept = np.minimum(before, after)
    held, old, new = (array[:, :stores].sum(axis=1) for array in (state, cell_before, cell_after))
    released = (before - kept) * (held - old) + kept * (new - old)
    return cell_after + _ratio(kept, after)[:, None] * (state - cell_after), float(released.sum())
