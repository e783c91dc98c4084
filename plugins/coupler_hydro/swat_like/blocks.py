"""The records of `swat_like`, and their regrouping into blocks of cells that are computed side by side."""

from __future__ import annotations

import numpy as np

from coupler_hydro.arrays import Floats, Records, aligned_zeros
from coupler_hydro.basin.schemas import MOST_LAYERS
from coupler_hydro.land.phase import FLUXES

LANES = 32
DAYS_AT_ONCE = 32

_LAYER_TRAITS = (
    "top", "per_thickness", "field_capacity", "per_field_capacity", "saturation", "seepage_rate",
    "lateral_rate", "evaporation_share", "root_share",
)  # fmt: skip
_TRAITS = (
    "layers", "sowing_day", "season", "base_temperature", "per_heat_unit", "min_leaf_area", "leaf_growth",
    "root_depth", "least_roots", "crop_coefficient", "canopy_per_leaf", "dry_retention", "retention_offset",
    "retention_slope", "pet_factor", "uptake_compensation", "per_stress_level", "surface_rate",
    "hillslope_rate", "vadose_rate", "baseflow_rate", "baseflow_threshold", "revap_coefficient",
    "recharge_share", "deep_loss", "bypass_share", "per_profile_capacity",
)  # fmt: skip
_WATER = ("canopy", "surface", "hillslope", "vadose", "shallow")
_PLANTS = ("maturity", "growth")
# What one process hands to the next within a day.
_TODAY = (
    "water", "pet", "temperature", "irrigation", "unfolding", "leaf_area", "roots", "rain", "demand",
    "plant_demand", "soil_demand", "runoff", "sinking", "lateral", "rising", "transpired", "dried", "unmet",
    "bypass", "profile", "flow", "recharge",
)  # fmt: skip

CELL = np.dtype(
    [*((name, float, MOST_LAYERS) for name in _LAYER_TRAITS), *((name, float) for name in _TRAITS)]
)
STATE = np.dtype([("soil", float, MOST_LAYERS), *((name, float) for name in (*_WATER, *_PLANTS))])
WATER_STORES = MOST_LAYERS + len(_WATER)

_FIELDS = (
    *((name, record[name].shape) for record in (CELL, STATE) for name in record.names or ()),
    *((name, ()) for name in (*FLUXES, *_TODAY)),
)
BLOCK = np.dtype([(name, float, (*shape, LANES)) for name, shape in _FIELDS])
# Some days of a block's series, turned so that the cell is the last index.
_SERIES = ("water", "pet", "temperature", "irrigation", "flow", "recharge")
TILES = np.dtype([(name, float, (DAYS_AT_ONCE, LANES)) for name in _SERIES])

_STATE_START, _STATE_END = CELL.itemsize // 8, (CELL.itemsize + STATE.itemsize) // 8


def as_rows(records: Records) -> Floats:
    return records.view(float).reshape(len(records), records.itemsize // 8)


def to_blocks(cells: Records, state: Floats) -> Records:
    """Each block holds every field for `LANES` cells, with the cell as its last index."""
    count = -(-len(cells) // LANES)
    rows = np.zeros((count * LANES, _STATE_END))
    rows[: len(cells), :_STATE_START], rows[: len(cells), _STATE_START:_STATE_END] = as_rows(cells), state
    # An empty lane would overflow with every rain, and send its whole block the slow way.
    rows[len(cells) :] = rows[len(cells) - 1 : len(cells)]
    blocks = aligned_zeros(count, BLOCK)
    _fields(blocks)[:, :_STATE_END] = rows.reshape(count, LANES, _STATE_END).transpose(0, 2, 1)
    return blocks


def _fields(blocks: Records) -> Floats:
    return as_rows(blocks).reshape(len(blocks), BLOCK.itemsize // (8 * LANES), LANES)


def from_blocks(blocks: Records, cells: int) -> tuple[Floats, Floats]:
    """The cells' state and their totals of each flux."""
    wanted = _fields(blocks)[:, _STATE_START : _STATE_END + len(FLUXES)]
    rows = wanted.transpose(0, 2, 1).reshape(-1, wanted.shape[1])[:cells]
    return rows[:, : -len(FLUXES)], rows[:, -len(FLUXES) :]
