"""Fits a simulation to the flow at its gauges, on the fitting years alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from coupler import InputError, suggest
from coupler_hydro.arrays import Floats
from coupler_hydro.land.cells import Farming
from coupler_hydro.parameters import Parameter
from coupler_hydro.river.intakes import SECONDS_A_DAY
from coupler_hydro.simulation import Simulation

from . import scores
from .search import maximise

WARM_UP_DAYS = 365
LEAST_OBSERVED_DAYS = 180


@dataclass(frozen=True)
class Plan:
    """`shared` fits one set of parameters to all gauges. `held` parameters keep their values."""

    fit: range
    check: range
    objective: str
    runs: int
    seed: int = 0
    held: tuple[str, ...] = ()
    shared: bool = False

    def __post_init__(self) -> None:
        if both := sorted(set(self.fit) & set(self.check)):
            raise InputError(
                f"--fit and --check both hold {both[0]}. Check on years that the fit has not seen."
            )

    @property
    def periods(self) -> dict[str, range]:
        return {"fit": self.fit, "check": self.check}


@dataclass(frozen=True)
class Case:
    """`observed` is m3/s on each day of the weather, by sub-basin. `values` are where the search starts."""

    simulation: Simulation
    observed: Mapping[str, Floats]
    farming: Farming | None = None
    values: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Calibration:
    """`values` are over sub-basins. Each gauge's `flows` are `observed` and `simulated` m3/s by date."""

    values: dict[str, Floats]
    flows: dict[str, pd.DataFrame]
    scores: pd.DataFrame
    notes: list[str]


def calibrate(case: Case, plan: Plan, on_run: Callable[[int], object] = lambda total: None) -> Calibration:
    """`on_run` is called after every run with the number of runs in all."""
    simulation, dates = case.simulation, case.simulation.weather.dates
    subbasins = simulation.basin.subbasins
    notes = _check_periods(case, plan)
    values = {
        each.name: np.full(len(subbasins), case.values.get(each.name, each.default), dtype=float)
        for each in simulation.parameters
    }
    gauges = sorted(subbasins.index.get_loc(name) for name in case.observed)
    zones = _zones(subbasins["downstream"].tolist(), gauges)
    stages = [(zone, [gauge]) for gauge, zone in zones.items()]
    gauged = sorted(index for zone in zones.values() for index in zone)
    if plan.shared:
        stages = [(gauged, gauges)]
    elif len(gauged) < len(subbasins):
        notes.append(f"{len(subbasins) - len(gauged)} sub-basin(s) drain to no gauge, and keep their values.")
    for zone, judges in stages:
        fitted = _fit_zone(case, plan, values, zone, judges, lambda: on_run(plan.runs * len(stages)))
        for name, value in fitted.items():
            values[name][slice(None) if plan.shared else zone] = value
    simulated = simulation.daily_flow(values, case.farming)
    flows = {
        name: pd.DataFrame({"observed": case.observed[name], "simulated": simulated[index]}, index=dates)
        for index, name in zip(gauges, subbasins.index[gauges], strict=True)
    }
    tables = {name: scores.score_table(flow[WARM_UP_DAYS:], plan.periods) for name, flow in flows.items()}
    return Calibration(values, flows, pd.concat(tables, names=["gauge"]).reset_index("gauge"), notes)


def _scored_days(dates: pd.DatetimeIndex, observed: Floats, years: range) -> np.ndarray:
    days = np.flatnonzero(dates.year.isin(years) & ~np.isnan(observed))
    return days[days >= WARM_UP_DAYS]


def _check_periods(case: Case, plan: Plan) -> list[str]:
    dates, problems, notes = case.simulation.weather.dates, [], []
    for period, years in plan.periods.items():
        flag = f"--{period} {years[0]}:{years[-1]}"
        if years[0] < dates[0].year or years[-1] > dates[-1].year:
            problems.append(f"{flag}: the weather covers {dates[0].year}-{dates[-1].year}. Stay within it.")
            continue
        if dates[:WARM_UP_DAYS].year.isin(years).any():
            notes.append(
                f"{flag}: the first {WARM_UP_DAYS} days of weather fill the stores and are not scored."
            )
        for name, observed in case.observed.items():
            scored = observed[_scored_days(dates, observed, years)]
            if len(scored) < LEAST_OBSERVED_DAYS:
                problems.append(
                    f"{flag}: '{name}' has {len(scored)} day(s) of flow after the first year of weather, "
                    f"which fills the stores. Choose years with at least {LEAST_OBSERVED_DAYS}."
                )
            elif np.ptp(scored) == 0:
                problems.append(f"{flag}: the flow of '{name}' never changes. Choose other years.")
    names = [parameter.name for parameter in case.simulation.parameters]
    problems += [
        f"--hold {name}: no such parameter. {suggest(name, names)}" for name in plan.held if name not in names
    ]
    if problems:
        raise InputError(*problems)
    return notes


def _zones(downstream: Sequence[int], gauges: Sequence[int]) -> dict[int, list[int]]:
    """For each gauge, upstream first, the sub-basins whose water passes it before any other gauge."""
    zones: dict[int, list[int]] = {gauge: [] for gauge in gauges}
    for index in range(len(downstream)):
        reached = index
        while reached >= 0 and reached not in zones:
            reached = downstream[reached]
        if reached >= 0:
            zones[reached].append(index)
    return zones


def _free_parameters(simulation: Simulation, plan: Plan, zone: list[int]) -> list[Parameter]:
    held = set(plan.held)
    if not simulation.basin.subbasins["travel_time"].iloc[zone].any():
        held.add("travel_factor")
    free = [each for each in simulation.parameters if each.fitted and each.name not in held]
    if not free:
        raise InputError("--hold leaves no parameter to fit. Hold fewer.")
    return free


def _fit_zone(
    case: Case,
    plan: Plan,
    values: dict[str, Floats],
    zone: list[int],
    gauges: list[int],
    on_run: Callable[[], object],
) -> dict[str, float]:
    """Every run covers all the weather, as a study's does: a shorter one would start from other storage."""
    simulation, dates = case.simulation, case.simulation.weather.dates
    targets = []
    for gauge in gauges:
        observed = case.observed[simulation.basin.subbasins.index[gauge]]
        days = _scored_days(dates, observed, plan.fit)
        targets.append((gauge, days, observed[days] * SECONDS_A_DAY))
    outcomes = simulation.run(values, case.farming).outcomes
    known = {index: outcome for index, outcome in enumerate(outcomes) if index not in zone}
    score = scores.OBJECTIVES[plan.objective]

    def skill(trial: dict[str, float]) -> float:
        # The trial's values reach only the zone, since every other sub-basin is known.
        run = simulation.run(values | trial, case.farming, known=known)
        on_run()
        each = (score(observed, run.outcomes[gauge].outflow[days]) for gauge, days, observed in targets)
        return sum(each) / len(targets)

    start = {name: float(local[zone].mean()) for name, local in values.items()}
    return maximise(skill, _free_parameters(simulation, plan, zone), start, plan.runs, plan.seed)
