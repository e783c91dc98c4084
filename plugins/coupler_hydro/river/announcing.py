"""The water that can be announced on 1 January: from the stores then, and the inflows of past years."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from coupler_hydro.arrays import Floats, add_up
from coupler_hydro.basin.schemas import SOURCES
from coupler_hydro.land.cells import LandUse
from coupler_hydro.land.rainfed import Period
from coupler_hydro.river.allocation import AQUIFER, RESERVOIR
from coupler_hydro.river.drainage import State, by_intake
from coupler_hydro.river.intakes import Intakes
from coupler_hydro.river.subbasin import Subbasin

PAST_YEARS = 10
# Each share that can be announced is this much of the one above, down to the least.
_STEP, _LEAST = 0.95, 0.01


def in_steps(shares: Floats) -> Floats:
    """An authority announces round figures, which a little more or less in store does not move."""
    steps = np.round(np.log(np.maximum(shares, _LEAST)) / np.log(_STEP))
    return np.where(shares < _LEAST, 0.0, _STEP**steps)


def announce(
    subbasins: Sequence[Subbasin],
    downstream: Sequence[int],
    values: Sequence[Mapping[str, float]],
    inflows: Sequence[Intakes],
    states: Sequence[State],
    use: LandUse,
    years: Sequence[Period],
) -> Floats:
    """The share of the allotments that each sub-basin's sources would supply, as a mean over `years`.

    `inflows` holds the unfarmed land's water on every day of the weather. `use` has this year's allotments,
    and the plans of the last, which stand for what will be taken upstream.
    """
    shares = np.zeros((len(subbasins), len(SOURCES)))
    for year in years:
        upstream = np.zeros((len(subbasins), year.stop - year.start))
        for index, (each, whole, state) in enumerate(zip(subbasins, inflows, states, strict=True)):
            cells = each.land.rainfed.cells
            fields = cells.fields_in[index]
            source, cover = cells.field_intake[fields], cells.cover[cells.field_cell[fields]]
            series = {
                name: getattr(whole, name)[year.days] for name in ("runoff", "recharge", "pet", "calendar")
            }
            stores = (state.stores[AQUIFER], state.stores[RESERVOIR])
            intakes = replace(whole, **series, upstream=upstream[index], warm_up=0, stores=stores)
            calendars, requested = each.land.calendars[:, year.days], use.requested[fields]
            demand = by_intake(requested, source, cover, calendars, len(SOURCES))
            by_source = add_up(source, requested, len(SOURCES))
            if use.allotted[index].any() and len(cover):
                shares[index] += intakes.reliability(
                    use.allotted[index], by_source, demand, calendars[np.unique(cover)]
                )
            else:
                shares[index] += 1
            if downstream[index] >= 0:
                operation = intakes.operate(demand)
                lost = 1 - use.net[fields].sum() / max(requested.sum(), 1e-9)
                returned = (
                    lost * (1 - values[index]["loss_evaporation"]) * (demand * operation.served).sum(axis=0)
                )
                upstream[downstream[index]] += operation.outflow + returned
    return in_steps(shares / len(years))
