"""Notes on results that follow from what the tables leave unsaid, with the table that would say it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from coupler_hydro.arrays import Floats
from coupler_hydro.crops.ordinary import RELIABLE_SHARE
from coupler_hydro.river import allocation as kernel
from coupler_hydro.river.intakes import AQUIFER, RESERVOIR
from coupler_hydro.simulation import Result, Simulation

# Of the water pumped, the share taken from storage at which an aquifer counts as mined.
_MINED = 0.05


def _draws_on(simulation: Simulation, place: int, intake: int) -> tuple[int, bool, set[int]]:
    """Where an intake's water is taken, whether by wells, and the sub-basins of the dams that it may call."""
    management = simulation.basin.management
    if management is None:
        return place, intake == AQUIFER, {place} if intake == RESERVOIR else set()
    (supply,) = (each.supply for each in management.users if (each.subbasin, each.intake) == (place, intake))
    return supply.subbasin, supply.is_well, set(management.dams.frame["subbasin"].iloc[list(supply.dams)])


def _drains_to(downstream: list[int], source: int, target: int) -> bool:
    while source >= 0 and source != target:
        source = downstream[source]
    return source >= 0


def unused_water(simulation: Simulation, result: Result, shares: Floats) -> Iterator[str]:
    """`shares` of the allotments were offered, over (sub-basin, intake)."""
    assert result.farming is not None
    basin = simulation.basin
    short = np.argwhere((shares < RELIABLE_SHARE) & (result.cells.allotted(result.farming) > 0))
    if not len(short):
        return
    names, management = basin.subbasins.index, basin.management
    capacity, dead = (basin.reservoirs[name].to_numpy() for name in ("capacity", "dead_storage"))
    lowest = np.array([each.storage.min() for each in result.outcomes])
    full = np.flatnonzero((capacity > 0) & (lowest > 0.5e6 * (capacity + dead)))
    idle = set(full.tolist())
    for place, intake in short:
        taken_at, is_well, dams = _draws_on(simulation, place, intake)
        if is_well and not (management and management.aquifers["listed"].iloc[place]):
            yield (
                "Some wells get less than their allotments, as they can take no more than the recharge. To "
                "let them draw an aquifer down, give its stock in the table aquifers."
            )
        if not is_well and any(_drains_to(simulation.downstream, dam, taken_at) for dam in idle - dams):
            yield (
                f"Irrigators in '{names[place]}' go short while a dam above them stays over half full. A dam "
                "releases on demand only for those who name it, in the column 'reservoir' of the table herus."
            )


def mined_aquifers(simulation: Simulation, result: Result) -> Iterator[str]:
    """For a study of one year, whose means would seem to last for ever."""
    if result.allocation is None:
        return
    flows, pumped = result.allocation.flows, result.total("pumped")
    opening, closing = flows.opening[:, kernel.AQUIFER], flows.closing[:, kernel.AQUIFER]
    mined = np.minimum(opening, 0) - closing
    if (is_mined := (pumped > 0) & (mined > _MINED * pumped)).any():
        # Only the worst is named, or each scenario would add a note with its own list.
        worst = simulation.basin.subbasins.index[np.argmax(mined * is_mined)]
        yield (
            f"Groundwater is overdrawn, most of all in '{worst}', so its means depend on how many years of "
            "weather there are. A study over years shows when the wells run dry."
        )
