"""The daily water balance of `bucket`.

A cell's day is one long chain of divisions and roots, so cells run side by side, in vector instructions.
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
BARE_COEFFICIENT = 0.6
# The canopy closes over the first part of the season and withers over the last.
GROWING, RIPENING = 0.4, 0.2

_TRAITS = (
    "capacity", "sowing_day", "season", "evergreen", "coefficient", "pet_factor", "drainage_scale",
    "recharge_share", "direct_share", "runoff_capacity", "exchange_rate", "exchange_level",
)  # fmt: skip
_STORES = ("soil", "runoff")
_TOTALS = {
    "evaporated": EVAPOTRANSPIRATION,
    "direct": SURFACE_RUNOFF,
    "delayed": LATERAL_FLOW,
    "percolated": PERCOLATION,
    "exchanged": EXCHANGE,
}
_TODAY = ("supply", "pet", "excess", "flow", "recharge")
CELL = np.dtype([(name, float) for name in _TRAITS])
_BLOCK = np.dtype([(name, float, LANES) for name in (*_TRAITS, *_STORES, *_TOTALS, *_TODAY)])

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
def _wet_or_dry(b: Any, n: int, day: float) -> None:
    for i in range(n):
        elapsed = day - b.sowing_day[i]
        progress = (elapsed + (DAYS if elapsed < 0 else 0.0) + 0.5) / b.season[i]
        canopy = max(min(progress * (1 / GROWING), (1 - progress) * (1 / RIPENING), 1.0), b.evergreen[i])
        coefficient = BARE_COEFFICIENT + (b.coefficient[i] - BARE_COEFFICIENT) * canopy
        supply, demand, capacity = b.supply[i], b.pet[i] * b.pet_factor[i] * coefficient, b.capacity[i]

        # Only replanting with a crop of shallower roots can overfill the soil.
        excess = max(b.soil[i] - capacity, 0.0)
        soil = b.soil[i] - excess
        wets, gap = supply > demand, abs(supply - demand)
        filling, step = soil / capacity, _tanh(gap / capacity)
        room = capacity * (1 - filling * filling) if wets else soil * (2 - filling)
        moved = min(room * step / (1 + (filling if wets else 1 - filling) * step), gap if wets else soil)
        b.soil[i] = soil + (moved if wets else -moved)
        b.excess[i] = excess + (gap - moved if wets else 0.0)
        b.evaporated[i] += demand if wets else supply + moved


@process
def _drain(b: Any, n: int) -> None:
    for i in range(n):
        drained = b.soil[i] * _leak(b.soil[i] / (b.capacity[i] * b.drainage_scale[i]))
        b.soil[i] -= drained
        b.excess[i] += drained


@process
def _reach_river(b: Any, n: int) -> None:
    for i in range(n):
        excess, runoff = b.excess[i], b.runoff[i]
        recharge = b.recharge_share[i] * excess
        direct = b.direct_share[i] * (excess - recharge)
        potential = b.exchange_rate[i] * (runoff / b.runoff_capacity[i] - b.exchange_level[i])
        runoff += excess - recharge - direct
        gained = max(potential, -runoff)
        runoff += gained
        delayed = runoff * _leak(runoff / b.runoff_capacity[i])
        b.runoff[i], b.flow[i], b.recharge[i] = runoff - delayed, direct + delayed, recharge
        b.direct[i] += direct
        b.delayed[i] += delayed
        b.percolated[i] += recharge
        b.exchanged[i] += gained


@compiled(fastmath=FINITE)
def _run_blocks(
    blocks: Records,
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
        for signed in range(start, stop):
            # Unsigned indices spare the test for counting from the end.
            t = np.uintp(signed)
            for i in range(n):
                cell = np.uintp(first + i)
                z = np.uintp(zone[cell])
                b.supply[i] = water[z, t] + (irrigation[cell, t] if irrigation.shape[1] else 0.0)
                b.pet[i] = pet[z, t]
            _wet_or_dry(b, wide, float(day[t]))
            _drain(b, wide)
            _reach_river(b, wide)
            for i in range(n):
                cell = np.uintp(first + i)
                flow[cell, t], recharge[cell, t] = b.flow[i], b.recharge[i]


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
    for column, name in enumerate(_STORES):
        blocks[name] = state[lanes, column]
    _run_blocks(blocks, zone, water, pet, day, irrigation, start, stop, flow, recharge)
    for column, name in enumerate(_STORES):
        state[:, column] = blocks[name].ravel()[:count]
    for name, column in _TOTALS.items():
        totals[:, column] = blocks[name].ravel()[:count]
