"""Fits a simulation to its records, on the fitting years alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from coupler import InputError, listing, suggest
from coupler_hydro.arrays import Floats
from coupler_hydro.land.cells import Farming
from coupler_hydro.parameters import Parameter
from coupler_hydro.river.policy import Policy
from coupler_hydro.river.subbasin import Outcome
from coupler_hydro.simulation import Result, Simulation

from . import doubts
from .comparison import Comparison, compare
from .search import maximise
from .stages import River, Stage
from .targets import WARM_UP_DAYS, Record, Target


@dataclass(frozen=True)
class Plan:
    """Without `fit`, it only scores. `held` parameters keep their values.

    `shared` fits one set of parameters to all gauges. `step` is the flow's, if its rows are not to tell.
    """

    fit: range | None
    check: range | None
    objective: str
    runs: int
    seed: int = 0
    held: tuple[str, ...] = ()
    shared: bool = False
    step: str | None = None

    def __post_init__(self) -> None:
        if not self.periods:
            raise InputError("give the years to fit on with --fit, those to score with --check, or both.")
        if both := sorted(set(self.fit or ()) & set(self.check or ())):
            raise InputError(
                f"--fit and --check both hold {both[0]}. Check on years that the fit has not seen."
            )

    @property
    def periods(self) -> dict[str, range]:
        return {name: years for name, years in (("fit", self.fit), ("check", self.check)) if years}

    def flag(self, period: str) -> str:
        return f"--{period} {self.periods[period][0]}:{self.periods[period][-1]}"


@dataclass(frozen=True)
class Case:
    """`values` are where the search starts. Each of `regions` lists sub-basins that share parameters."""

    simulation: Simulation
    records: Sequence[Record]
    farming: Farming | None = None
    values: Mapping[str, Floats] = field(default_factory=dict)
    regions: Mapping[str, Sequence[int]] | None = None
    policy: Policy | None = None

    def run(self, values: Mapping[str, Floats], known: Mapping[int, Outcome] | None = None) -> Result:
        return self.simulation.run(values, self.farming, known=known, policy=self.policy)


@dataclass(frozen=True)
class Calibration:
    """`values` are over sub-basins. The `comparisons` run from upstream down."""

    values: dict[str, Floats]
    comparisons: list[Comparison]
    notes: list[str]

    @property
    def scores(self) -> pd.DataFrame:
        tables = (each.scores.assign(gauge=each.record.subbasin) for each in self.comparisons)
        return pd.concat(tables).set_index("gauge").reset_index()


def calibrate(case: Case, plan: Plan, on_run: Callable[[int], object] = lambda total: None) -> Calibration:
    """`on_run` is called after every run with the number of runs in all."""
    simulation, dates = case.simulation, case.simulation.weather.dates
    names = simulation.basin.subbasins.index
    notes: list[str] = []
    scored = _targets(case, plan, notes.append)
    values = {
        each.name: np.full(len(names), case.values.get(each.name, each.default), dtype=float)
        for each in simulation.parameters
    }
    regions: Mapping[str, Sequence[int]] = {name: [index] for index, name in enumerate(names)}
    if plan.fit:
        targets = [own["fit"] for _, own in scored if "fit" in own]
        regions = _fit(case, plan, targets, values, on_run, notes.append)
    else:
        notes.append("Nothing is fitted, as there is no --fit. The parameters are scored as they stand.")
    run = case.run(values)
    notes += doubts.large_exchanges(run, len(dates), regions, simulation.land.name)
    comparisons = [
        compare(record, run.outcomes[names.get_loc(record.subbasin)], dates, plan.periods, own)
        for record, own in scored
    ]
    return Calibration(values, comparisons, notes)


def _check_plan(simulation: Simulation, plan: Plan, note: Callable[[str], None]) -> None:
    dates, problems = simulation.weather.dates, []
    for period, years in plan.periods.items():
        flag = plan.flag(period)
        if years[0] < dates[0].year or years[-1] > dates[-1].year:
            problems.append(f"{flag}: the weather covers {dates[0].year}-{dates[-1].year}. Stay within it.")
        elif dates[:WARM_UP_DAYS].year.isin(years).any():
            note(f"{flag}: the first {WARM_UP_DAYS} days of weather fill the stores and are not scored.")
    names = [parameter.name for parameter in simulation.parameters]
    problems += [
        f"--hold {name}: no such parameter. {suggest(name, names)}" for name in plan.held if name not in names
    ]
    if problems:
        raise InputError(*problems)


def _targets(case: Case, plan: Plan, note: Callable[[str], None]) -> list[tuple[Record, dict[str, Target]]]:
    """Each record that can be scored, upstream first, and its target in each period that it can."""
    _check_plan(case.simulation, plan, note)
    dates, names = case.simulation.weather.dates, case.simulation.basin.subbasins.index
    records = sorted(case.records, key=lambda record: names.get_loc(record.subbasin))
    scored: list[tuple[Record, dict[str, Target]]] = [(record, {}) for record in records]
    for period, years in plan.periods.items():
        faults = []
        for record, own in scored:
            target = Target(record, names.get_loc(record.subbasin), dates, years)
            if target.fault:
                faults.append(target.fault)
            else:
                own[period] = target
        # Without the first period's records there is nothing to do; without the second's, nothing to check.
        if len(faults) == len(records) and period == next(iter(plan.periods)):
            raise InputError(*(f"{plan.flag(period)}: {fault}. Choose other years." for fault in faults))
        for fault in faults:
            note(f"{plan.flag(period)}: {fault}. It is not {'fitted' if period == 'fit' else 'checked'}.")
    return [(record, own) for record, own in scored if own]


def _fit(
    case: Case,
    plan: Plan,
    targets: list[Target],
    values: dict[str, Floats],
    on_run: Callable[[int], object],
    note: Callable[[str], None],
) -> Mapping[str, Sequence[int]]:
    """Changes `values`. Returns the regions that got a set of parameters."""
    subbasins = case.simulation.basin.subbasins
    river = River(subbasins["downstream"].tolist(), targets)
    regions: Mapping[str, Sequence[int]]
    if plan.shared:
        regions = {"the basin": range(len(subbasins))}
    else:
        regions = case.regions or {subbasins.index[end]: zone for end, zone in river.zones().items()}
    stages = river.stages(regions)
    if not stages:
        raise InputError("--regions: no region drains to a record of the fitting years. Add one that does.")
    total = plan.runs * sum(len(stage.regions) for stage in stages)
    fitted: dict[str, dict[str, float]] = {}
    for stage in stages:
        found = _search(case, plan, values, stage, lambda: on_run(total))
        fitted |= found
        for region, own in found.items():
            for name, value in own.items():
                values[name][list(regions[region])] = value

    if left := len(subbasins) - sum(len(regions[name]) for name in fitted):
        where = "drain to no gauge" if case.regions is None else "are in no region that drains to a gauge"
        note(f"{left} sub-basin(s) {where}, and keep their values.")
    if loose := [
        name
        for stage in stages
        if all(judge.record.kind == "mean" for judge in stage.judges)
        for name in stage.regions
    ]:
        note(
            f"Only means judge the parameters of {listing(loose)}. They settle the volume of flow, but not "
            "its seasons, floods or droughts."
        )
    for text in doubts.at_bounds(case.simulation.parameters, fitted):
        note(text)
    return {name: regions[name] for name in fitted}


def _free_parameters(simulation: Simulation, plan: Plan, land: list[int]) -> list[Parameter]:
    held = set(plan.held)
    if not simulation.basin.subbasins["travel_time"].iloc[land].any():
        held.add("travel_factor")
    free = [each for each in simulation.parameters if each.fitted and each.name not in held]
    if not free:
        raise InputError("--hold leaves no parameter to fit. Hold fewer, or leave out --fit only to score.")
    return free


def _search(
    case: Case, plan: Plan, values: dict[str, Floats], stage: Stage, on_run: Callable[[], object]
) -> dict[str, dict[str, float]]:
    """Every run covers all the weather, as a study's does: a shorter one would start from other storage."""
    simulation = case.simulation
    outcomes = case.run(values).outcomes
    known = {index: outcome for index, outcome in enumerate(outcomes) if index not in stage.changing}
    trial = {name: local.copy() for name, local in values.items()}
    searched, start, slots = [], {}, {}
    for region, land in stage.regions.items():
        for each in _free_parameters(simulation, plan, land):
            key = f"{each.name} in {region}"
            searched.append(replace(each, name=key))
            start[key], slots[key] = (
                float(values[each.name][land].mean()),
                (region, each.name, np.array(land)),
            )

    def skill(tried: dict[str, float]) -> float:
        for key, (_, name, land) in slots.items():
            trial[name][land] = tried[key]
        run = case.run(trial, known)
        on_run()
        each = (judge.skill(run.outcomes[judge.site], plan.objective) for judge in stage.judges)
        return sum(each) / len(stage.judges)

    best = maximise(skill, searched, start, plan.runs * len(stage.regions), plan.seed)
    found: dict[str, dict[str, float]] = {region: {} for region in stage.regions}
    for key, (region, name, _) in slots.items():
        found[region][name] = best[key]
    return found
