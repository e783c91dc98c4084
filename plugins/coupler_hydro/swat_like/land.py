"""The parameters of `swat_like`, and all that its kernel needs worked out before the first day."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from coupler_hydro.arrays import Floats, Records
from coupler_hydro.basin.schemas import SOIL_GROUPS
from coupler_hydro.basin.seasons import season_length
from coupler_hydro.land.phase import LandPhase, Traits
from coupler_hydro.parameters import Parameter
from coupler_hydro.swat_like.blocks import CELL, STATE, WATER_STORES, as_rows
from coupler_hydro.swat_like.kernel import kernel

PARAMETERS = (
    Parameter("curve_number_change", 0.0, -0.5, 0.3, "1", "Relative change in the curve numbers"),
    Parameter("soil_factor", 1.0, 0.2, 4, "1", "Scales the soil's available water", logarithmic=True),
    Parameter("conductivity_factor", 1.0, 0.01, 10, "1", "Scales saturated conductivity", logarithmic=True),
    Parameter("bypass_share", 0.0, 0, 1, "1", "Share of infiltrating rain that bypasses a wet soil"),
    Parameter("lateral_factor", 1.0, 0.1, 300, "1", "Scales lateral flow", logarithmic=True),
    Parameter("pet_factor", 1.0, 0.6, 1.4, "1", "Scales potential evapotranspiration"),
    Parameter("evaporation_compensation", 0.95, 0, 1, "1", "Lower values let deeper layers evaporate (ESCO)"),
    Parameter("uptake_compensation", 1.0, 0, 1, "1", "Share of unmet uptake sought deeper (EPCO)"),
    Parameter("stress_level", 0.25, 0.1, 1, "1", "Share of available water below which uptake slows"),
    Parameter("surface_days", 0.5, 0.05, 10, "d", "Delay of surface runoff", logarithmic=True),
    Parameter("lateral_days", 5.0, 0.5, 60, "d", "Delay of lateral flow", logarithmic=True),
    Parameter("vadose_days", 15.0, 0.1, 200, "d", "Delay between soil and aquifers", logarithmic=True),
    Parameter("baseflow_days", 20.0, 1, 300, "d", "Recession time of the shallow aquifer", logarithmic=True),
    Parameter("baseflow_threshold", 10.0, 0, 200, "mm", "Shallow storage below which baseflow stops"),
    Parameter("revap_coefficient", 0.02, 0, 0.5, "1", "Share of unmet demand drawn from the shallow aquifer"),
    Parameter(
        "recharge_share", 0.3, 0, 0.9, "1", "Share of the basin's recharge that feeds the deep aquifer"
    ),
    Parameter("deep_loss", 0.0, 0, 0.6, "1", "Share of percolation that leaves the basin underground"),
)

SATURATED_RETENTION = 2.54  # mm, a curve number of 99
SEEDLING_ROOTS = 0.1
ROOT_DECAY = 10.0


def describe(traits: Traits, values: Mapping[str, float]) -> Records:
    cells = np.zeros(len(traits.slope), CELL)
    _describe_soil(cells, traits, values)
    _describe_plants(cells, traits)
    _describe_retention(cells, traits, values)
    for name in ("pet_factor", "uptake_compensation", "baseflow_threshold", "revap_coefficient", "deep_loss"):
        cells[name] = values[name]
    cells["recharge_share"] = values["recharge_share"] * (1 - values["deep_loss"])
    cells["bypass_share"] = values["bypass_share"]
    cells["per_stress_level"] = 1 / values["stress_level"]
    for store, name in (
        ("surface", "surface"), ("hillslope", "lateral"), ("vadose", "vadose"), ("baseflow", "baseflow")
    ):  # fmt: skip
        cells[f"{store}_rate"] = -np.expm1(-1 / values[f"{name}_days"])
    return cells


def _inverse(values: Floats) -> Floats:
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)


def _describe_soil(cells: Records, traits: Traits, values: Mapping[str, float]) -> None:
    soil = traits.soil
    available = soil.available * values["soil_factor"]
    cells["layers"], cells["top"], cells["per_thickness"] = soil.layers, soil.top, _inverse(soil.thickness)
    cells["field_capacity"], cells["per_field_capacity"] = available, _inverse(available)
    cells["per_profile_capacity"] = 1 / available.sum(axis=1)
    cells["saturation"] = available + soil.drainable

    # Percolation and the kinematic wave drain the same free water, each in proportion to its own rate.
    downward = 24 * soil.conductivity * values["conductivity_factor"] * _inverse(soil.drainable)
    hill = values["lateral_factor"] * traits.slope / (1000 * traits.slope_length)
    sideways = 2 * downward * soil.thickness * hill[:, None]
    drained = -np.expm1(-downward - sideways) * _inverse(downward + sideways)
    present = soil.thickness > 0
    cells["seepage_rate"], cells["lateral_rate"] = (
        np.where(present, downward * drained, 1),
        sideways * drained,
    )

    def evaporating_above(depth: Floats) -> Floats:
        return depth / (depth + np.exp(2.374 - 0.00713 * depth))

    above = values["evaporation_compensation"] * evaporating_above(soil.top)
    cells["evaporation_share"] = present * (evaporating_above(soil.top + soil.thickness) - above)


def _describe_plants(cells: Records, traits: Traits) -> None:
    soil, cover = traits.soil, traits.cover
    for name in ("sowing_day", "base_temperature", "min_leaf_area", "crop_coefficient"):
        cells[name] = cover[name]
    cells["season"] = season_length(cover["sowing_day"], cover["harvest_day"])
    cells["per_heat_unit"] = 1 / cover["heat_units"]
    cells["leaf_growth"] = cover["max_leaf_area"] - cover["min_leaf_area"]
    cells["canopy_per_leaf"] = cover["canopy_storage"] * _inverse(cover["max_leaf_area"])
    depth = np.minimum(cover["root_depth"], soil.thickness.sum(axis=1))
    cells["root_depth"] = depth
    cells["least_roots"] = np.where(cover["min_leaf_area"] > 0, 1.0, SEEDLING_ROOTS)

    def roots_above(level: Floats) -> Floats:
        return np.expm1(-ROOT_DECAY * np.minimum(level / depth[:, None], 1)) / np.expm1(-ROOT_DECAY)

    cells["root_share"] = roots_above(soil.top + soil.thickness) - roots_above(soil.top)


def _describe_retention(cells: Records, traits: Traits, values: Mapping[str, float]) -> None:
    """Retention is that of dry conditions at wilting point, and of wet ones at field capacity."""
    tabled = np.choose(traits.soil.group, [traits.cover[f"curve_number_{group}"] for group in SOIL_GROUPS])
    average = np.clip(tabled * (1 + values["curve_number_change"]), 25, 97)
    gap = 100 - average
    dry_number = np.maximum(average - 20 * gap / (gap + np.exp(2.533 - 0.0636 * gap)), 0.4 * average)
    dry, wet = 25400 / dry_number - 254, 25400 / (average * np.exp(0.00673 * gap)) - 254
    capacity, saturation = cells["field_capacity"].sum(axis=1), cells["saturation"].sum(axis=1)
    at_capacity = np.log(capacity * wet / (dry - wet))
    at_saturation = np.log(saturation * SATURATED_RETENTION / (dry - SATURATED_RETENTION))
    # A steeper curve would overflow, and a rising one would shed less water from a wetter soil.
    slope = np.clip((at_capacity - at_saturation) / (saturation - capacity), 0, 200 / saturation)
    cells["dry_retention"], cells["retention_slope"] = dry, slope
    cells["retention_offset"] = at_capacity + slope * capacity


def initial_state(cells: Records) -> Floats:
    state = np.zeros(len(cells), STATE)
    state["soil"], state["shallow"] = 0.7 * cells["field_capacity"], cells["baseflow_threshold"]
    return as_rows(state)


SWAT_LIKE = LandPhase("swat_like", PARAMETERS, WATER_STORES, describe, initial_state, kernel)
