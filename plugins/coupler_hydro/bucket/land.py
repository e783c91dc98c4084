"""The land phase of `bucket`: a soil store and a runoff store of the GR family, under a crop calendar."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from coupler_hydro.arrays import Floats, Records
from coupler_hydro.basin.seasons import season_length
from coupler_hydro.bucket.kernel import CELL, kernel
from coupler_hydro.land.phase import LandPhase, Traits
from coupler_hydro.parameters import Parameter

PARAMETERS = (
    Parameter(
        "soil_factor", 1.5, 0.2, 15, "1", "Soil store over the roots' available water", logarithmic=True
    ),
    Parameter("pet_factor", 1.0, 0.6, 1.4, "1", "Scales potential evapotranspiration"),
    Parameter("drainage_scale", 2.25, 1, 6, "1", "Larger values slow the soil's drainage", logarithmic=True),
    Parameter("recharge_share", 0.3, 0, 0.9, "1", "Share of the soil's outflow that feeds the deep aquifer"),
    Parameter("direct_share", 0.1, 0, 0.6, "1", "Share of the rest that bypasses the runoff store"),
    Parameter("runoff_capacity", 90.0, 5, 1000, "mm", "Scale of the runoff store", logarithmic=True),
    Parameter(
        "exchange_rate", 0.0, -5, 5, "mm d-1", "Groundwater gained from outside at a full runoff store"
    ),
    Parameter("exchange_level", 0.0, 0, 1, "1", "Filling of the runoff store at which the exchange reverses"),
)

_COPIED = tuple(parameter.name for parameter in PARAMETERS if parameter.name != "soil_factor")


def describe(traits: Traits, values: Mapping[str, float]) -> Records:
    soil, cover = traits.soil, traits.cover
    rooted = np.clip((cover["root_depth"][:, None] - soil.top) / np.maximum(soil.thickness, 1e-9), 0, 1)
    cells = np.zeros(len(traits.slope), CELL)
    cells["capacity"] = values["soil_factor"] * (rooted * soil.available).sum(axis=1)
    cells["sowing_day"] = cover["sowing_day"]
    cells["season"] = season_length(cover["sowing_day"], cover["harvest_day"])
    leafless = cover["max_leaf_area"] == 0
    cells["evergreen"] = (cover["min_leaf_area"] + leafless) / (cover["max_leaf_area"] + leafless)
    cells["coefficient"] = cover["crop_coefficient"]
    for name in _COPIED:
        cells[name] = values[name]
    return cells


def initial_state(cells: Records) -> Floats:
    return np.column_stack((0.5 * cells["capacity"], 0.3 * cells["runoff_capacity"]))


BUCKET = LandPhase("bucket", PARAMETERS, 2, describe, initial_state, kernel)
