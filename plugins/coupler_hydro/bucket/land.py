"""The land phase of `bucket`: a soil store and a runoff store of the GR family, under a crop calendar."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from coupler_hydro.arrays import Floats, Indices, Records
from coupler_hydro.basin.seasons import DAYS, season_length
from coupler_hydro.compiling import compiled, compiled_part
from coupler_hydro.land.phase import (
    EVAPOTRANSPIRATION,
    EXCHANGE,
    LATERAL_FLOW,
    PERCOLATION,
    SURFACE_RUNOFF,
    LandPhase,
    Traits,
)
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

SOIL, RUNOFF = range(2)
BARE_COEFFICIENT = 0.6
# The canopy closes over the first part of the season and withers over the last.
GROWING, RIPENING = 0.4, 0.2

_COPIED = tuple(parameter.name for parameter in PARAMETERS if parameter.name != "soil_factor")
CELL = np.dtype(
    [(name, float) for name in ("capacity", "sowing_day", "season", "evergreen", "coefficient", *_COPIED)]
)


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


@compiled_part()
def _leak(filling: float) -> float:
    """The share of its content that a store with a fifth-power outflow loses in a day."""
    return 1 - 1 / math.sqrt(math.sqrt(1 + filling**4))


@compiled()
def kernel(
    cells: Records,
    zone: Indices,
    water: Floats,
    pet: Floats,
    temperature: Floats,
    day: Indices,
    irrigation: Floats,
    start: int,
    stop: int,
    state: Floats,
    flow: Floats,
    recharge: Floats,
    totals: Floats,
) -> None:
    irrigated = irrigation.shape[1] > 0
    for c in range(len(cells)):
        cell, z = cells[c], zone[c]
        capacity, soil, runoff = cell.capacity, state[c, SOIL], state[c, RUNOFF]
        evaporated = direct_total = delayed_total = percolated = exchanged = 0.0
        for t in range(start, stop):
            elapsed = day[t] - cell.sowing_day
            progress = (elapsed + (DAYS if elapsed < 0 else 0) + 0.5) / cell.season
            canopy = max(min(progress / GROWING, (1 - progress) / RIPENING, 1.0), cell.evergreen)
            coefficient = BARE_COEFFICIENT + (cell.coefficient - BARE_COEFFICIENT) * canopy
            demand = pet[z, t] * cell.pet_factor * coefficient
            supply = water[z, t] + (irrigation[c, t] if irrigated else 0.0)

            # Only replanting with a crop of shallower roots can overfill the soil.
            excess = max(soil - capacity, 0.0)
            soil -= excess
            filling, step = soil / capacity, math.tanh(abs(supply - demand) / capacity)
            if supply > demand:
                absorbed = min(capacity * (1 - filling**2) * step / (1 + filling * step), supply - demand)
                soil += absorbed
                excess += supply - demand - absorbed
                evaporated += demand
            else:
                dried = min(soil * (2 - filling) * step / (1 + (1 - filling) * step), soil)
                soil -= dried
                evaporated += supply + dried
            drained = soil * _leak(soil / (capacity * cell.drainage_scale))
            soil -= drained
            excess += drained

            recharge[c, t] = cell.recharge_share * excess
            direct = cell.direct_share * (excess - recharge[c, t])
            potential = cell.exchange_rate * (runoff / cell.runoff_capacity - cell.exchange_level)
            runoff += excess - recharge[c, t] - direct
            gained = max(potential, -runoff)
            runoff += gained
            delayed = runoff * _leak(runoff / cell.runoff_capacity)
            runoff -= delayed
            flow[c, t] = direct + delayed

            direct_total += direct
            delayed_total += delayed
            percolated += recharge[c, t]
            exchanged += gained
        state[c, SOIL], state[c, RUNOFF] = soil, runoff
        totals[c, EVAPOTRANSPIRATION], totals[c, SURFACE_RUNOFF] = evaporated, direct_total
        totals[c, LATERAL_FLOW], totals[c, PERCOLATION] = delayed_total, percolated
        totals[c, EXCHANGE] = exchanged


BUCKET = LandPhase("bucket", PARAMETERS, 2, describe, initial_state, kernel)
