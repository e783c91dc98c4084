"""Delays on the way to a sub-basin's outlet. Each gives its outflow, gain in storage and final state."""

from __future__ import annotations

import math

import numpy as np

from coupler_hydro.arrays import Floats
from coupler_hydro.compiling import compiled
from coupler_hydro.parameters import Parameter

LONGEST_LAG = 16  # days

PARAMETERS = (
    Parameter("lag", 1.0, 0.5, LONGEST_LAG / 2, "d", "Time to the unit hydrograph's peak", logarithmic=True),
    Parameter("travel_factor", 1.0, 0.1, 10, "1", "Scales each channel's travel time", logarithmic=True),
    Parameter("aquifer_days", 300.0, 5, 3000, "d", "Residence time of the deep aquifer", logarithmic=True),
)


def unit_hydrograph(peak: float) -> Floats:
    """The share of a day's runoff that arrives on that day and each one after."""
    time = np.minimum(np.arange(math.ceil(2 * peak) + 1) / peak, 2)
    arrived = np.where(time < 1, time**2.5 / 2, 1 - (2 - time) ** 2.5 / 2)
    return arrived[1:] - arrived[:-1]


def lag(inflow: Floats, shares: Floats, waiting: Floats, warm_up: int) -> tuple[Floats, float, Floats]:
    """`waiting` holds the water already on its way, by the day that it is due."""

    def advance(entering: Floats, due: Floats) -> tuple[Floats, Floats]:
        arriving = np.zeros(len(entering) + LONGEST_LAG)
        arriving[:LONGEST_LAG] = due
        if len(entering):
            arriving[: len(entering) + len(shares) - 1] += np.convolve(entering, shares)
        return arriving[: len(entering)], arriving[len(entering) :]

    early, opening = advance(inflow[:warm_up], waiting)
    late, closing = advance(inflow[warm_up:], opening)
    return np.concatenate((early, late)), closing.sum() - opening.sum(), closing


@compiled()
def _drain(
    inflow: Floats, days: float, held: float, floor: float, warm_up: int, outflow: Floats
) -> tuple[float, float]:
    rate, opening = 1 / (1 + days), held
    for t in range(len(inflow)):
        held += inflow[t]
        outflow[t] = max(rate * held, floor)
        held -= outflow[t]
        if t + 1 == warm_up:
            opening = held
    return held - opening, held


def linear_store(
    inflow: Floats, days: float, held: float, warm_up: int, *, signed: bool = False
) -> tuple[Floats, float, float]:
    """A store that keeps water for `days` on average.

    A `signed` one carries a difference between two flows. Any other owes a deficit rather than flow back.
    """
    outflow = np.empty(len(inflow))
    gain, closing = _drain(inflow, float(days), float(held), -math.inf if signed else 0.0, warm_up, outflow)
    return outflow, gain, closing
