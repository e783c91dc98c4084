"""How much a source could give, and each agent's part of it."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import inf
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


# Runs the present crops with other yearly withdrawals from some sources.
Attempt = Callable[[dict[Source, float]], Mapping[Source, Trial]]


class Capacities:
    """What each source can give a year and keep its reserve, in one climate.

    A capacity that was searched for stands until a plan within it breaks the reserve. Were it estimated
    anew from each run, it would carry SWAT+'s noise, and no iteration would settle.
    """

    def __init__(self, years: int) -> None:
        self._years = years
        self._searched: dict[Source, float] = {}
        self._at_least: dict[Source, float] = {}

    def after(
        self, plan: Mapping[Source, Trial], allotted: Mapping[Source, float], attempt: Attempt
    ) -> dict[Source, float]:
        """A source that can give more than is `allotted` from it gets a lower bound, which spares runs."""

        def within_capacities(withdrawals: dict[Source, float]) -> Mapping[Source, Trial]:
            cuts = {source: most for source, most in self._searched.items() if most < plan[source].delivered}
            return attempt(cuts | withdrawals)

        self._raise_bounds(plan)
        broken = {
            source: [trial]
            for source, trial in plan.items()
            if trial.margin < 0 and trial.delivered < self._searched.get(source, inf) * (1 + PRECISION / 2)
        }
        self._searched |= _search(broken, within_capacities)
        in_doubt = {
            source: allotted[source]
            for source, bound in self._at_least.items()
            if source not in self._searched and plan[source].delivered > 0 and bound < allotted[source] < inf
        }
        if in_doubt:
            full = within_capacities({source: (1 + PRECISION) * m3 for source, m3 in in_doubt.items()})
            self._raise_bounds(full)
            short = {source: [plan[source], full[source]] for source in in_doubt if full[source].margin < 0}
            self._searched |= _search(short, within_capacities)
        return self._at_least | self._searched

    def _raise_bounds(self, trials: Mapping[Source, Trial]) -> None:
        for source, (delivered, margin) in trials.items():
            if margin >= 0:
                # Taking one more m3 a year lowers storage by at most 1 m3 for each year simulated.
                bound = delivered + margin / self._years
                self._at_least[source] = max(self._at_least.get(source, 0.0), bound)


def _search(trials: dict[Source, list[Trial]], attempt: Attempt) -> dict[Source, float]:
    """Each source has a trial that broke its reserve. All are cut together, as one may feed another."""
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


def scaled(plots: Sequence[Plot], withdrawals: Mapping[Source, float]) -> list[Plot]:
    """The same crops, with their depths changed in proportion so that some sources give other yearly m3."""
    asked: defaultdict[Source, float] = defaultdict(float)
    for plot in plots:
        asked[plot.source] += plot.volume
    shares = {source: m3 / asked[source] for source, m3 in withdrawals.items() if asked[source] > 0}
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
