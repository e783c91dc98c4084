"""The daily balance of a crop's root zone, by FAO-56's dual coefficients (Allen et al. 1998). All in mm.

A plot stands for many fields that are irrigated in turn, each when its readily available water is used up.
Together they hold half of it, and take a little water every day.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from coupler_hydro.arrays import Floats, Indices, Records
from coupler_hydro.basin.assembly import Soils
from coupler_hydro.basin.seasons import DAYS, season_length
from coupler_hydro.compiling import compiled, compiled_part

BARE_BASAL, WET_COEFFICIENT = 0.15, 1.2
# Assumed for every soil: the water that can evaporate, in all and without slowing.
TOTAL_EVAPORABLE, READILY_EVAPORABLE = 20.0, 9.0
MOST_IRRIGATION_A_DAY = 15.0

# The last index of a curve, which is over (kind, day of the year).
BASAL, EXPOSED, MAY_IRRIGATE = range(3)
PLOT = np.dtype(
    [("kind", np.intp), ("zone", np.intp), ("schedule", np.intp), ("starts_full", np.intp)]
    + [(name, float) for name in ("available", "depletion", "yield_factor")]
)


def curves_of(kinds: pd.DataFrame) -> Floats:
    """The stages share the season as their tabled days do. Out of season the soil is bare."""
    day = np.arange(DAYS + 1)
    curves = np.empty((len(kinds), DAYS + 1, 3))
    for curve, crop in zip(curves, kinds.itertuples(), strict=True):
        length, elapsed = season_length(crop.sowing_day, crop.harvest_day), (day - crop.sowing_day) % DAYS
        stages = np.cumsum([0, crop.initial_days, crop.development_days, crop.mid_days, crop.late_days])
        levels = (crop.basal_initial, crop.basal_initial, crop.basal_mid, crop.basal_mid, crop.basal_end)
        basal = np.interp(elapsed + 0.5, stages * length / stages[-1], levels) * (elapsed < length)
        above_bare = np.maximum(basal - BARE_BASAL, 0) / (
            np.maximum(WET_COEFFICIENT, basal + 0.05) - BARE_BASAL
        )
        is_open = (day - crop.irrigation_start) % DAYS < season_length(
            crop.irrigation_start, crop.irrigation_end
        )
        curve[:, BASAL] = basal
        curve[:, EXPOSED] = np.maximum(1 - above_bare ** (1 + 0.5 * crop.height), 0.01)
        curve[:, MAY_IRRIGATE] = is_open * (elapsed < length) * crop.irrigated
    return curves


def available_water(soils: Soils, root_depth: Floats) -> Floats:
    rooted = np.clip((root_depth[:, None] - soils.top) / np.maximum(soils.thickness, 1e-9), 0, 1)
    return np.asarray((rooted * soils.available).sum(axis=1))


@compiled_part()
def _advance(
    plot: Records,
    curve: Floats,
    water: Floats,
    pet: Floats,
    day: Indices,
    irrigation: Floats,
    on_demand: bool,
    state: Floats,
) -> float:
    """Runs the days given, and returns the yield over that without stress (FAO-33).

    `on_demand` fills `irrigation`, which is otherwise applied as it is. `state` holds the depletion of the
    root zone and of the surface.
    """
    root, surface, total = state[0], state[1], plot["available"]
    turn = plot["depletion"] * total
    actual = potential = 0.0
    for t in range(len(day)):
        basal, exposed = curve[day[t], BASAL], curve[day[t], EXPOSED]
        wettest = max(WET_COEFFICIENT, basal + 0.05)
        moist = min((TOTAL_EVAPORABLE - surface) * (1 / (TOTAL_EVAPORABLE - READILY_EVAPORABLE)), 1.0)
        evaporation = min(moist * (wettest - basal), exposed * wettest) * pet[t]
        demand = basal * pet[t] + evaporation
        ready = min(max(plot["depletion"] + 0.04 * (5 - demand), 0.1), 0.8) * total
        ease = 1.0 if root <= ready else (total - root) / (total - ready)
        if on_demand:
            lacking = root + demand - water[t] - 0.5 * turn
            irrigation[t] = min(max(lacking, 0.0), MOST_IRRIGATION_A_DAY) * curve[day[t], MAY_IRRIGATE]
        used = min(ease * basal * pet[t] + evaporation, total - root + water[t] + irrigation[t])
        root = max(root + used - water[t] - irrigation[t], 0.0)
        # Only the fields whose turn it is are wetted.
        surface = max(surface - water[t], 0.0) * max(1 - irrigation[t] / turn, 0.0)
        surface = min(surface + evaporation / exposed, TOTAL_EVAPORABLE)
        actual += used
        potential += demand
    state[0], state[1] = root, surface
    return max(1 - plot["yield_factor"] * (1 - actual / potential), 0.0) if potential > 0 else 1.0


@compiled()
def grow(
    plots: Records,
    curves: Floats,
    seasons: Indices,
    water: Floats,
    pet: Floats,
    day: Indices,
    schedules: Floats,
    sown: Floats,
    yields: Floats,
) -> None:
    """Runs every plot through all the weather, with all the water that it asks for.

    `seasons` holds the first day and the day after the last, by kind and harvest year. This fills
    `schedules` over (irrigated plot, day) and, by plot and year, the state at sowing and the yield.
    """
    unused, state = np.zeros(len(day)), np.zeros(2)
    for p in range(len(plots)):
        plot = plots[p]
        curve, rain, demand = curves[plot["kind"]], water[plot["zone"]], pet[plot["zone"]]
        watered = plot["schedule"] >= 0
        schedule = schedules[plot["schedule"]] if watered else unused
        state[0], state[1], a = 0.3 * plot["available"], 0.0, 0
        # Each year has its fallow and then its season. The last stretch is the next year's start.
        for stretch in range(2 * yields.shape[1] + 1):
            year, in_season = stretch // 2, stretch % 2
            b = seasons[plot["kind"], year, in_season] if year < yields.shape[1] else len(day)
            if in_season:
                state[0] *= 1 - plot["starts_full"]
                sown[p, year, 0], sown[p, year, 1] = state[0], state[1]
            found = _advance(plot, curve, rain[a:b], demand[a:b], day[a:b], schedule[a:b], watered, state)
            if in_season:
                yields[p, year] = found
            a = b


@compiled()
def regrow(
    plots: Records,
    curves: Floats,
    seasons: Indices,
    water: Floats,
    pet: Floats,
    day: Indices,
    schedules: Floats,
    sown: Floats,
    cases: Indices,
    served: Floats,
    allowed: Floats,
    year_of: Indices,
    yields: Floats,
) -> None:
    """Runs again the seasons that got less water than they asked for, and overwrites their `yields`.

    A case is a plot, a harvest year, a row of `served` over days, and a row of `allowed` over years.
    """
    applied, state = np.empty(DAYS + 2), np.empty(2)
    for case in range(len(cases)):
        p, year, source, agent = cases[case, 0], cases[case, 1], cases[case, 2], cases[case, 3]
        plot = plots[p]
        a, b, z = seasons[plot["kind"], year, 0], seasons[plot["kind"], year, 1], plot["zone"]
        is_short = False
        for t in range(a, b):
            asked = schedules[plot["schedule"], t]
            applied[t - a] = asked * served[source, t] * allowed[agent, year_of[t]]
            is_short |= applied[t - a] != asked
        if is_short:
            state[0], state[1] = sown[p, year, 0], sown[p, year, 1]
            curve = curves[plot["kind"]]
            yields[case] = _advance(
                plot, curve, water[z][a:b], pet[z][a:b], day[a:b], applied[: b - a], not is_short, state
            )
