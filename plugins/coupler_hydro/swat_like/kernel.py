"""The daily water balance of `swat_like`. Soil water is counted above the wilting point.

Each process is a loop without branches over the `n` cells of a block `b`, which the compiler turns into
vector instructions. Layers below a cell's soil hold nothing and pass all water on.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from coupler_hydro.arrays import Floats, Indices, Records, aligned_zeros
from coupler_hydro.basin.seasons import DAYS
from coupler_hydro.compiling import FINITE, compiled, compiled_part
from coupler_hydro.swat_like.blocks import DAYS_AT_ONCE, LANES, TILES, from_blocks, to_blocks

Block = Any

# Stages of growth, as shares of the heat units to maturity.
EMERGED, ROOTED, FULL_LEAF, WITHERING = 0.05, 0.4, 0.5, 0.8
CLOSED_CANOPY = 3.0  # leaf area that transpires the whole demand
INITIAL_ABSTRACTION = 0.2
SOIL_EVAPORATION_LIMIT = 0.8  # share of a layer's water in one day
TINY = 1e-30

process = compiled_part(fastmath=FINITE, forceinline=True)

# Adding this rounds a number to a whole one, which then stands in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
_LN2_HIGH = round(math.log(2) * 2**32) / 2**32
_LN2_LOW = -4.2009150726810846e-11
_SERIES = tuple(1 / math.factorial(power) for power in range(14))


@process
def _exp(x: float) -> float:
    """Right to rounding within 700 of zero. A call to the C library would keep its loop from vectors."""
    x = min(max(x, -700.0), 700.0)
    shifted = x * (1 / math.log(2)) + _ROUNDER
    twos = shifted - _ROUNDER
    r, c = x - twos * _LN2_HIGH - twos * _LN2_LOW, _SERIES
    r2 = r * r
    even = c[2] + r2 * (c[4] + r2 * (c[6] + r2 * (c[8] + r2 * (c[10] + r2 * c[12]))))
    odd = c[3] + r2 * (c[5] + r2 * (c[7] + r2 * (c[9] + r2 * (c[11] + r2 * c[13]))))
    power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return float((1 + (r + r2 * (even + r * odd))) * power)


@process
def _leaf_curve(maturity: float) -> float:
    stage = min(max((maturity - EMERGED) * (1 / (FULL_LEAF - EMERGED)), 0.0), 1.0)
    return stage * stage * (3 - 2 * stage)


@process
def _develop(b: Block, n: int, day: float) -> None:
    """Plants develop by heat units between sowing and harvest."""
    for i in range(n):
        elapsed = day - b.sowing_day[i]
        in_season = 1.0 if (elapsed != 0) & (elapsed + (DAYS if elapsed < 0 else 0.0) < b.season[i]) else 0.0
        heat = max(b.temperature[i] - b.base_temperature[i], 0.0)
        maturity = in_season * min(b.maturity[i] + heat * b.per_heat_unit[i], 1.0)
        b.unfolding[i] = in_season * (_leaf_curve(maturity) - _leaf_curve(b.maturity[i]))
        b.maturity[i] = maturity
        b.growth[i] *= in_season
        green = min((1 - maturity) * (1 / (1 - WITHERING)), 1.0)
        b.leaf_area[i] = b.min_leaf_area[i] + b.leaf_growth[i] * b.growth[i] * green
        b.roots[i] = b.root_depth[i] * max(min(maturity * (1 / ROOTED), 1.0), b.least_roots[i])


@process
def _intercept(b: Block, n: int) -> bool:
    """The canopy fills first and dries first. Leaves and bare soil share the rest of the demand.

    Returns whether rain reaches any ground.
    """
    wet = False
    for i in range(n):
        caught = b.canopy[i] + b.water[i]
        held = min(caught, b.canopy_per_leaf[i] * b.leaf_area[i])
        potential = b.pet[i] * b.pet_factor[i]
        evaporated = min(held, potential)
        b.rain[i], b.canopy[i], b.demand[i] = caught - held, held - evaporated, potential - evaporated
        b.evapotranspiration[i] += evaporated
        shaded = min(b.leaf_area[i] * (1 / CLOSED_CANOPY), 1.0)
        b.plant_demand[i] = b.demand[i] * shaded * b.crop_coefficient[i]
        b.soil_demand[i] = b.demand[i] * (1 - shaded)
        b.runoff[i] = b.bypass[i] = b.lateral[i] = b.rising[i] = 0.0
        b.transpired[i] = b.dried[i] = b.unmet[i] = 0.0
        b.sinking[i] = b.irrigation[i]
        wet |= caught > held
    return wet


@process
def _run_off(b: Block, n: int, layers: int) -> None:
    """The curve-number equation, with a retention that falls as the profile wets."""
    for i in range(n):
        b.profile[i] = 0.0
    for layer in range(layers):
        for i in range(n):
            b.profile[i] += b.soil[layer, i]
    for i in range(n):
        soil_water = b.profile[i]
        dryness = _exp(b.retention_offset[i] - b.retention_slope[i] * soil_water)
        retention = b.dry_retention[i] * dryness / (soil_water + dryness)
        excess = max(b.rain[i] - INITIAL_ABSTRACTION * retention, 0.0)
        b.runoff[i] = excess * excess / (excess + retention + TINY)
        # Large pores and thin patches of soil pass water before the whole profile is full.
        wetness = min(soil_water * b.per_profile_capacity[i], 1.0)
        b.bypass[i] = b.bypass_share[i] * wetness * wetness * (b.rain[i] - b.runoff[i])
        b.sinking[i] = b.rain[i] - b.runoff[i] - b.bypass[i] + b.irrigation[i]


@process
def _drain(b: Block, n: int, layers: int) -> None:
    """Water above field capacity drains down and sideways. What a layer cannot hold backs up."""
    overfull = False
    for layer in range(layers):
        for i in range(n):
            held = b.soil[layer, i] + b.sinking[i]
            free = max(held - b.field_capacity[layer, i], 0.0)
            down, sideways = free * b.seepage_rate[layer, i], free * b.lateral_rate[layer, i]
            b.soil[layer, i] = left = max(held - down - sideways, 0.0)
            overfull |= left > b.saturation[layer, i]
            b.sinking[i] = down
            b.lateral[i] += sideways
    for layer in range(layers - 1 if overfull else -1, -1, -1):
        for i in range(n):
            held = b.soil[layer, i] + b.rising[i]
            kept = min(held, b.saturation[layer, i])
            b.soil[layer, i], b.rising[i] = kept, held - kept


@process
def _take_up(b: Block, n: int, layers: int) -> None:
    """Roots and evaporation draw on each layer. Deeper roots make up for drier layers above."""
    for layer in range(layers):
        for i in range(n):
            held = b.soil[layer, i]
            wetness = min(held * b.per_field_capacity[layer, i], 1.0)
            reach = min(max((b.roots[i] - b.top[layer, i]) * b.per_thickness[layer, i], 0.0), 1.0)
            ease = reach * min(wetness * b.per_stress_level[i], 1.0)
            share = b.plant_demand[i] * b.root_share[layer, i]
            taken = min((share + b.unmet[i] * b.uptake_compensation[i]) * ease, held)
            vapour = b.soil_demand[i] * b.evaporation_share[layer, i] * wetness * wetness
            vapour = min(vapour, b.soil_demand[i] - b.dried[i], SOIL_EVAPORATION_LIMIT * (held - taken))
            vapour = max(vapour, 0.0)
            b.soil[layer, i] = held - taken - vapour
            b.unmet[i] = max(b.unmet[i] + share - taken, 0.0)
            b.transpired[i] += taken
            b.dried[i] += vapour


@process
def _grow(b: Block, n: int) -> None:
    """Water stress holds back the day's new leaves."""
    for i in range(n):
        b.growth[i] += b.unfolding[i] * math.sqrt((b.transpired[i] + TINY) / (b.plant_demand[i] + TINY))
        b.evapotranspiration[i] += b.transpired[i] + b.dried[i]


@process
def _reach_river(b: Block, n: int) -> None:
    """Percolation crosses the vadose zone to the aquifers. Runoff and lateral flow are delayed."""
    for i in range(n):
        percolating = b.sinking[i] + b.bypass[i]
        vadose = b.vadose[i] + percolating
        arriving = vadose * b.vadose_rate[i]
        deep, lost = arriving * b.recharge_share[i], arriving * b.deep_loss[i]
        shallow = b.shallow[i] + arriving - deep - lost
        revap = min(b.revap_coefficient[i] * max(b.demand[i] - b.transpired[i] - b.dried[i], 0.0), shallow)
        baseflow = max(shallow - revap - b.baseflow_threshold[i], 0.0) * b.baseflow_rate[i]
        b.vadose[i], b.shallow[i] = vadose - arriving, shallow - revap - baseflow

        runoff = b.runoff[i] + b.rising[i]
        surface, hillslope = b.surface[i] + runoff, b.hillslope[i] + b.lateral[i]
        quick, slow = surface * b.surface_rate[i], hillslope * b.hillslope_rate[i]
        b.surface[i], b.hillslope[i] = surface - quick, hillslope - slow
        b.flow[i], b.recharge[i] = quick + slow + baseflow, deep

        b.surface_runoff[i] += runoff
        b.lateral_flow[i] += b.lateral[i]
        b.percolation[i] += percolating
        b.groundwater_et[i] += revap
        b.exchange[i] -= lost


@process
def _read(series: Floats, row: int, begin: int, days: int, tile: Floats, lane: int) -> None:
    # Unsigned indices spare the test for counting from the end.
    for t in range(days):
        tile[t, lane] = series[np.uintp(row), np.uintp(begin + t)]


@process
def _write(series: Floats, row: int, begin: int, days: int, tile: Floats, lane: int) -> None:
    for t in range(days):
        series[np.uintp(row), np.uintp(begin + t)] = tile[t, lane]


@process
def _begin_day(b: Block, n: int, d: Block, t: int, one_zone: bool) -> None:
    if one_zone:
        water, pet, temperature = d.water[t, 0], d.pet[t, 0], d.temperature[t, 0]
        for i in range(n):
            b.water[i], b.pet[i], b.temperature[i] = water, pet, temperature
    else:
        for i in range(n):
            b.water[i], b.pet[i], b.temperature[i] = d.water[t, i], d.pet[t, i], d.temperature[t, i]
    for i in range(n):
        b.irrigation[i] = d.irrigation[t, i]


@compiled(fastmath=FINITE)
def _run_blocks(
    blocks: Records,
    tiles: Records,
    zone: Indices,
    water: Floats,
    pet: Floats,
    temperature: Floats,
    day: Indices,
    irrigation: Floats,
    start: int,
    stop: int,
    flow: Floats,
    recharge: Floats,
) -> None:
    for number in range(len(blocks)):
        b, d, first = blocks[number], tiles[0], number * LANES
        # A literal 0 here would have each process compiled twice.
        n, layers = min(len(zone) - first, LANES), int(b.layers[0])
        for i in range(n):
            layers = max(layers, int(b.layers[i]))
        # Empty lanes cost less than a remainder that is not vectorised.
        wide = n if n < 3 else (n + 7) // 8 * 8
        own = zone[first : first + n]
        one_zone = True
        for i in range(n):
            one_zone &= own[i] == own[0]
        for begin in range(start, stop, DAYS_AT_ONCE):
            days = min(DAYS_AT_ONCE, stop - begin)
            for i in range(n):
                if irrigation.shape[1]:
                    _read(irrigation, first + i, begin, days, d.irrigation, i)
                if i == 0 or not one_zone:
                    _read(water, own[i], begin, days, d.water, i)
                    _read(pet, own[i], begin, days, d.pet, i)
                    _read(temperature, own[i], begin, days, d.temperature, i)
            for t in range(days):
                _begin_day(b, wide, d, t, one_zone)
                _develop(b, wide, float(day[begin + t]))
                if _intercept(b, wide):
                    _run_off(b, wide, layers)
                _drain(b, wide, layers)
                _take_up(b, wide, layers)
                _grow(b, wide)
                _reach_river(b, wide)
                for i in range(wide):
                    d.flow[t, i], d.recharge[t, i] = b.flow[i], b.recharge[i]
            for i in range(n):
                _write(flow, first + i, begin, days, d.flow, i)
                _write(recharge, first + i, begin, days, d.recharge, i)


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
    blocks, tiles = to_blocks(cells, state), aligned_zeros(1, TILES)
    _run_blocks(blocks, tiles, zone, water, pet, temperature, day, irrigation, start, stop, flow, recharge)
    state[:], totals[:] = from_blocks(blocks, len(cells))
