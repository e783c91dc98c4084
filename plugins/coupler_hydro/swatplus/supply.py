"""How much a source could give, and each agent's part of it."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coupler_hydro.arrays import Floats

from .editing import Plot, Source

# Storage in SWAT+ jumps with the least change of pumping, so a capacity can be found no closer than this.
PRECISION = 0.02
MOST_ATTEMPTS = 12


class Trial(NamedTuple):
    """One run, in m3: a source's yearly delivery, and the margin of its lowest storage over its reserve."""

    delivered: float
    margin: float


def find_capacities(
    broken: Mapping[Source, Trial], attempt: Callable[[dict[Source, float]], Mapping[Source, Trial]]
) -> dict[Source, float]:
    """For sources whose reserves a run broke, the most that another run took a year while keeping them.

    `attempt` runs with other yearly withdrawals. All sources are cut together, as one may feed another.
    """
    trials = {source: [trial] for source, trial in broken.items()}
    for _ in range(MOST_ATTEMPTS):
        guesses = {source: _next_guess(own) for source, own in trials.items()}
        if all(guess is None for guess in guesses.values()):
            break
        found = attempt({s: _capacity(trials[s]) if guess is None else guess for s, guess in guesses.items()})
        for source, own in trials.items():
            own.append(found[source])
    return {source: _capacity(own) for source, own in trials.items()}


def _bracket(trials: list[Trial]) -> tuple[Trial | None, Trial]:
    """The largest delivery that kept the reserve, clearly below the smallest that broke it, and that one."""
    high = min(trial for trial in trials if trial.margin < 0)
    ceiling = high.delivered * (1 - PRECISION / 2)
    return max((t for t in trials if t.margin >= 0 and t.delivered < ceiling), default=None), high


def _capacity(trials: list[Trial]) -> float:
    low, _ = _bracket(trials)
    return 0.0 if low is None else low.delivered


def _next_guess(trials: list[Trial]) -> float | None:
    """By false position, or None once the answer is known closely enough."""
    low, high = _bracket(trials)
    if low is None:
        cut = 2 ** (len(trials) - 1) * max(-high.margin, PRECISION * high.delivered)
        return max(high.delivered - cut, 0.0) if high.delivered > 0 else None
    step = (high.delivered - low.delivered) * low.margin / (low.margin - high.margin)
    root = low.delivered + step
    return root * (1 - 0.6 * PRECISION) if step > PRECISION * root else None


def scaled(plots: Sequence[Plot], limits: Mapping[Source, float]) -> list[Plot]:
    """The same crops, with every depth cut in proportion where a source's yearly m3 exceed its limit."""
    asked: defaultdict[Source, float] = defaultdict(float)
    for plot in plots:
        asked[plot.source] += plot.volume
    shares = {source: limit / asked[source] for source, limit in limits.items() if asked[source] > limit}
    return [replace(plot, depth=plot.depth * shares.get(plot.source, 1)) for plot in plots]


def share_out(capacity: float, areas: Floats, asked: Floats) -> Floats:
    """The most each user could take, if all may take the same depth and what is left unused passes on."""
    depths = np.unique(np.append(asked / areas, 0.0))
    offers = np.empty(len(areas))
    for user, area in enumerate(areas):
        levels = np.append(depths, depths[-1] + capacity / area + 1)
        taken = np.minimum(asked, levels[:, None] * areas)
        taken[:, user] = levels * area
        offers[user] = area * np.interp(capacity, taken.sum(axis=1), levels)
    return offers
