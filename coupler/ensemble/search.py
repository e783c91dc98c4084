"""The mildest policy that reaches a target, in one member."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq

from coupler.coupling.amounts import amount_in
from coupler.coupling.scenarios import Scenario, resolve
from coupler.coupling.system import Start, YearResult
from coupler.ensemble.variables import available, gather
from coupler.errors import SolveError
from coupler.running.runner import Runner
from coupler.study.ensemble import LeastPolicy

# A first scan finds the first crossing even where a stronger policy later does worse.
_SCAN_STEPS = 4
RESOLUTION = 1e-3


def _start_between(settled: dict[float, Start], value: float) -> Start | None:
    """From the equilibria on either side of `value`, which saves most of a trial's passes."""
    low = max((each for each in settled if each < value), default=None)
    high = min((each for each in settled if each > value), default=None)
    if low is None or high is None:
        return None
    share = (value - low) / (high - low)
    return [a + share * (b - a) for a, b in zip(settled[low], settled[high], strict=True)]


def least_policy(runner: Runner, search: LeastPolicy) -> float:
    """A value that met the target, within RESOLUTION of the range from one that did not; or NaN."""
    system = runner.system
    target = amount_in(search.at_least, available(system)[search.outcome][0].unit)
    surpluses: dict[float, float] = {}
    settled: dict[float, Start] = {}

    def trial_at(value: float) -> Scenario:
        change = resolve(system.wiring, search.input, search.setting(value))
        return Scenario(f"search at {value:.6g}", (*system.scenarios[0].changes, change))

    def already_run(trial: Scenario) -> list[YearResult] | None:
        pairs = zip(system.scenarios, runner.results, strict=True)
        return next((years for own, years in pairs if trial.equals(own, len(runner.calendar))), None)

    def solved(trial: Scenario, start: Start | None) -> list[YearResult]:
        years = runner.try_scenario(trial, start)
        has_crashed = any(driver.crashed for driver in system.models.values())
        return runner.try_scenario(trial) if start and years[-1].failure and not has_crashed else years

    def surplus(value: float) -> float:
        if value not in surpluses:
            trial = trial_at(value)
            years = already_run(trial) or solved(trial, _start_between(settled, value))
            if years[-1].failure:
                raise SolveError(years[-1].failure)
            settled[value] = years[0].settled
            found = gather(system, [runner.results[0], years], [search.outcome], [system.scenarios[0], trial])
            outcome = float(found[search.outcome][1].mean())
            if math.isnan(outcome):
                raise SolveError(
                    f"'{search.outcome}' is undefined at {value:.6g}, so the search cannot go on."
                )
            surpluses[value] = outcome - target
        return surpluses[value]

    low, high = sorted((search.start, search.to))
    swept = {each.swept for each in system.scenarios if low < each.swept < high}
    scan = {*np.linspace(search.start, search.to, _SCAN_STEPS + 1).tolist()}
    settled |= {value: years[0].settled for value in swept if (years := already_run(trial_at(value)))}
    scan |= settled.keys()
    milder = None
    for value in sorted(scan, reverse=search.to < search.start):
        if surplus(value) >= 0:
            if milder is not None:
                brentq(surplus, milder, value, xtol=RESOLUTION * abs(search.to - search.start))
            return min(
                (each for each, over in surpluses.items() if over >= 0),
                key=lambda each: abs(each - search.start),
            )
        milder = value
    return math.nan
