"""What a land phase gives the rest of the model, and the threads that run its kernel."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from coupler_hydro.arrays import Floats, Indices, Records
from coupler_hydro.basin.assembly import Soils
from coupler_hydro.parameters import Parameter

# The columns of a kernel's totals. The exchange is water gained from outside the basin, or lost if negative.
FLUXES = ("evapotranspiration", "surface_runoff", "lateral_flow", "percolation", "groundwater_et", "exchange")
EVAPOTRANSPIRATION, SURFACE_RUNOFF, LATERAL_FLOW, PERCOLATION, GROUNDWATER_ET, EXCHANGE = range(len(FLUXES))

# About a millisecond and a half. On less, starting the thread and waiting for the interpreter cost more.
CELL_DAYS_WORTH_A_THREAD = 150_000


@dataclass(frozen=True)
class Traits:
    """The data of some cells, each array over cells first. `cover` has the columns of the covers table."""

    slope: Floats
    slope_length: Floats
    soil: Soils
    cover: Mapping[str, Floats]


@dataclass(frozen=True)
class LandPhase:
    """A column of land from the canopy down to, but without, the sub-basin's deep aquifer.

    `describe` turns data and parameters into one record for each cell. `initial_state` gives an array over
    (cell, store) whose first `water_stores` columns are all the water held, in mm.

    `kernel(cells, zone, water, pet, temperature, day, irrigation, start, stop, state, flow, recharge,
    totals)` runs the days from `start` to `stop`. Weather is over (zone, day). Irrigation is over
    (cell, day), or has no columns. It advances `state`, fills `flow` (to the river) and `recharge` (to the
    deep aquifer) over (cell, day), and sets `totals` over (cell, flux). All are in mm.
    """

    name: str
    parameters: tuple[Parameter, ...]
    water_stores: int
    describe: Callable[[Traits, Mapping[str, float]], Records]
    initial_state: Callable[[Records], Floats]
    kernel: Callable[..., None]
    # Replaces `RainfedLand`, for land that someone else's model runs.
    rainfed: Callable[..., Any] | None = None


class Forcing(NamedTuple):
    """Rain and melt, PET and temperature over (zone, day), and each day's place in the year."""

    water: Floats
    pet: Floats
    temperature: Floats
    day: Indices


class CellRun(NamedTuple):
    """In mm. `totals` and `gain`, the change in storage, leave out the warm-up."""

    flow: Floats
    recharge: Floats
    totals: Floats
    gain: Floats
    state: Floats


def default_threads() -> int:
    """One for each core, unless OMP_NUM_THREADS sets a limit, as Dask does for its workers."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    if limit.isdecimal() and int(limit):
        return int(limit)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_cells(
    land: LandPhase,
    cells: Records,
    zone: Indices,
    forcing: Forcing,
    irrigation: Floats | None,
    state: Floats,
    warm_up: int,
    threads: int,
) -> CellRun:
    """Each thread writes to its own cells only, so the result is the same for any number of them."""
    count, days = len(cells), len(forcing.day)
    applied = np.empty((count, 0)) if irrigation is None else irrigation
    flow, recharge = np.empty((count, days)), np.empty((count, days))
    run = CellRun(flow, recharge, np.zeros((count, len(FLUXES))), np.zeros(count), state.copy())

    def advance(part: slice) -> None:
        inputs = (cells[part], zone[part], *forcing, applied[part])
        outputs = (run.state[part], flow[part], recharge[part], run.totals[part])
        if warm_up:
            land.kernel(*inputs, 0, warm_up, *outputs)
        opening = run.state[part, : land.water_stores].sum(axis=1)
        land.kernel(*inputs, warm_up, days, *outputs)
        run.gain[part] = run.state[part, : land.water_stores].sum(axis=1) - opening

    workers = min(threads, count, count * days // CELL_DAYS_WORTH_A_THREAD)
    if workers <= 1:
        advance(slice(None))
        return run
    parts = [slice(*ends) for ends in pairwise(count * worker // workers for worker in range(workers + 1))]
    # A pool that lives for one call is safe to fork, and to use inside another pool's worker.
    with ThreadPoolExecutor(workers - 1) as pool:
        others = pool.map(advance, parts[1:])
        advance(parts[0])
        list(others)
    return run
