"""The costs that a system's results allow, for one run and for an ensemble's members alike."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from coupler.coupling.driver import Floats
from coupler.coupling.scenarios import Scenario
from coupler.coupling.system import System, YearResult
from coupler.roles.costs import AGAINST_BASELINE, Costs, untouched

Grid = list[list[YearResult]]


def reader(system: System, grid: Grid) -> Callable[[str], Floats]:
    """Gives a constant as it is, and any other result over (scenario, year, ...), NaN where unfinished."""

    def read(name: str) -> Floats:
        entry = system.recorded[name]
        if entry.variable.constant:
            return entry.read()
        missing = np.full([len(labels) for labels in entry.labels], np.nan)
        values = np.array([[year.values.get(name, missing) for year in years] for years in grid])
        return values - values[0] if name in AGAINST_BASELINE else values

    return read


def costs_of(system: System) -> Costs:
    units, study = {name: entry.variable.unit for name, entry in system.recorded.items()}, system.study
    return Costs(units, study.currency, study.appraisal.per_m3(study.currency))


def cost_values(system: System, grid: Grid, scenarios: list[Scenario]) -> dict[str, Floats]:
    """`scenarios` are those of the grid's rows."""
    shared = set(scenarios[0].changes)
    changed = [{change.driver.name for change in set(each.changes) - shared} for each in scenarios]
    names = {role: driver.name for role, driver in system.wiring.in_roles.items()}
    links = [(link.source, link.target) for link in system.wiring.links]
    return costs_of(system).values(reader(system, grid), *untouched(changed, names, links))
