"""The daily water balance of `bucket`.

A cell's day is one long chain of divisions and roots, so cells run side by side, in vector instructions.
What depends on the weather alone is worked out some days ahead, outside that chain.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from coupler_hydro.arrays import Floats, Indices, Records, aligned_zeros
from coupler_hydro.basin.seasons import DAYS
from coupler_hydro.compiling import FINITE, compiled, compiled_part
from coupler_hydro.land.phase import EVAPOTRANSPIRATION, EXCHANGE, LATERAL_FLOW, PERCOLATION, SURFACE_RUNOFF

LANES = 32
DAYS_AT_ONCE = 32
BARE_COEFFICIENT = 0.6
# The canopy closes over the first part of the season and withers over the last.
GROWING, RIPENING = 0.4, 0.2

_TRAITS = (
    "capacity", "sowing_day", "season", "evergreen", "coefficient", "pet_factor", "drainage_scale",
    "recharge_share", "direct_share", "runoff_capacity", "exchange_rate", "exchange_level",
)  # fmt: skip
# Divisions take most of the time.
_INVERSES = ("per_season", "per_capacity", "per_drainage", "per_runoff_capacity")
_STORES = ("soil", "runoff")
_TOTALS = {
    "evaporated": EVAPOTRANSPIRATION,
    "direct": SURFACE_RUNOFF,
    "delayed": LATERAL_FLOW,
    "percolated": PERCOLATION,
    "exchanged": EXCHANGE,
}
_DAILY = ("supply", "demand", "step", "excess", "flow", "recharge")
CELL = np.dtype([(name, float) for name in _TRAITS])
_BLOCK = np.dtype([(name, float, LANES) for name in (*_TRAITS, *_INVERSES, *_STORES, *_TOTALS)])
_DAY = np.dtype([(name, float, LANES) for name in _DAILY])

process = compiled_part(fastmath=FINITE, forceinline=True)


@process
def _tanh(x: float) -> float:
    """For x >= 0, right to rounding: Lambert's continued fraction at x / 8, doubled three times."""
    y = min(x, 20.0) / 8
    z = y * y
    top = y * (34459425 + z * (4729725 + z * (135135 + z * (990 + z))))
    bottom = 34459425 + z * (16216200 + z * (945945 + z * (13860 + z * 45)))
    top, bottom = 2 * top * bottom, top * top + bottom * bottom
    top, bottom = 2 * top * bottom, top * top + bottom * bottom
    return 2 * top * bottom / (top * top + bottom * bottom)


@process
def _leak(filling: float) -> float:
    """The share of its content that a store with a fifth-power outflow loses in a day."""
    square = filling * filling
    return 1 - 1 / math.sqrt(math.sqrt(1 + square * square))


@process
def _demand(b: Any, d: Any, n: int, day: float) -> None:
    """Turns the day's PET into the crop's demand, and finds how far the soil is pushed either way."""
    for i in range(n):
        elapsed = day - b.sowing_day[i]
        progress = (elapsed + (DAYS if elapsed < 0 else 0.0) + 0.5) * b.per_season[i]
        canopy = max(min(progress * (1 / GROWING), (1 - progress) * (1 / RIPENING), 1.0), b.evergreen[i])
        coefficient = BARE_COEFFICIENT + (b.coefficient[i] - BARE_COEFFICIENT) * canopy
        d.demand[i] = demand = d.demand[i] * b.pet_factor[i] * coefficient
        d.step[i] = _tanh(abs(d.supply[i] - demand) * b.per_capacity[i])


@process
def _wet_or_dry(b: Any, d: Any, n: int) -> None:
    for i in range(n):
        supply, demand, step, capacity = d.supply[i], d.demand[i], d.step[i], b.capacity[i]
        # Only replanting with a crop of shallower roots can overfill the soil.
        excess = max(b.soil[i] - capacity, 0.0)
        soil = b.soil[i] - excess
        wets, gap, filling = supply > demand, abs(supply - demand), soil * b.per_capacity[i]
        room = capacity * (1 - filling * filling) if wets else soil * (2 - filling)
        moved = min(room * step / (1 + (filling if wets else 1 - filling) * step), gap if wets else soil)
        b.soil[i] = soil + (moved if wets else -moved)
        d.excess[i] = excess + (gap - moved if wets else 0.0)
        b.evaporated[i] += demand if wets else supply + moved


@process
def _drain(b: Any, d: Any, n: int) -> None:
    for i in range(n):
        drained = b.soil[i] * _leak(b.soil[i] * b.per_drainage[i])
        b.soil[i] -= drained
        d.excess[i] += drained


@process
def _reach_river(b: Any, d: Any, n: int) -> None:
    for i in range(n):
        excess, runoff = d.excess[i], b.runoff[i]
        recharge = b.recharge_share[i] * excess
        direct = b.direct_share[i] * (excess - recharge)
        potential = b.exchange_rate[i] * (runoff * b.per_runoff_capacity[i] - b.exchange_level[i])
        runoff += excess - recharge - direct
        gained = max(potential, -runoff)
        runoff += gained
        delayed = runoff * _leak(runoff * b.per_runoff_capacity[i])
        b.runoff[i], d.flow[i], d.recharge[i] = runoff - delayed, direct + delayed, recharge
        b.direct[i] += direct
        b.delayed[i] += delayed
        b.percolated[i] += recharge
        b.exchanged[i] += gained


@compiled(fastmath=FINITE)
def _run_blocks(
    blocks: Records,
    days: Records,
    zone: Indices,
    water: Floats,
    pet: Floats,
    day: Indices,
    irrigation: Floats,
    start: int,
    stop: int,
    flow: Floats,
    recharge: Floats,
) -> None:
    for number in range(len(blocks)):
        b, first = blocks[number], number * LANES
        n = min(len(zone) - first, LANES)
        # Spare lanes cost less than a remainder that is not vectorised.
        wide = n if n < 3 else (n + 7) // 8 * 8
        for begin in range(start, stop, DAYS_AT_ONCE):
            count = min(DAYS_AT_ONCE, stop - begin)
            for i in range(n):
                # Unsigned indices spare the test for counting from the end.
                cell, z = np.uintp(first + i), np.uintp(zone[first + i])
                for t in range(count):
                    at = np.uintp(begin + t)
                    days[t].supply[i] = water[z, at] + (irrigation[cell, at] if irrigation.shape[1] else 0.0)
                    days[t].demand[i] = pet[z, at]
            for t in range(count):
                _demand(b, days[t], wide, float(day[begin + t]))
            for t in range(count):
                _wet_or_dry(b, days[t], wide)
                _drain(b, days[t], wide)
                _reach_river(b, days[t], wide)
            for i in range(n):
                cell = np.uintp(first + i)
                for t in range(count):
                    at = np.uintp(begin + t)
                    flow[cell, at], recharge[cell, at] = days[t].flow[i], days[t].recharge[i]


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
    count = len(cells)
    blocks = aligned_zeros(-(-count // LANES), _BLOCK)
    # Spare lanes repeat the last cell, as an empty one would divide by zero.
    lanes = np.minimum(np.arange(len(blocks) * LANES), count - 1).reshape(-1, LANES)
    for name in _TRAITS:
        blocks[name] = cells[name][lanes]
    blocks["per_drainage"] = 1 / (blocks["capacity"] * blocks["drainage_scale"])
    for name in ("season", "capacity", "runoff_capacity"):
        blocks[f"per_{name}"] = 1 / blocks[name]
    for column, name in enumerate(_STORES):
        blocks[name] = state[lanes, column]
    days = aligned_zeros(DAYS_AT_ONCE, _DAY)
    _run_blocks(blocks, days, zone, water, pet, day, irrigation, start, stop, flow, recharge)
    for column, name in enumerate(_STORES):
        state[:, column] = blocks[name].ravel()[:count]
    for name, column in _TOTALS.items():
        totals[:, column] = blocks[name].ravel()[:count]
