"""Which results an ensemble keeps, and the totals and policy effects that it derives from them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from coupler.coupling.driver import Floats
from coupler.coupling.scenarios import Scenario
from coupler.coupling.system import System, YearResult
from coupler.model.variables import Output
from coupler.results.appraisal import cost_values, costs_of, reader
from coupler.roles.effects import POLICY_EFFECTS, effects_of, policy_effects
from coupler.roles.headlines import ENSEMBLE_MAPS

TOTAL = "total_"
# Variables with more values than this stay on disk, so that memory hardly grows with the members.
MOST_VALUES_IN_MEMORY = 32
_MOST_MAPPED = 256

Labels = tuple[tuple[str, ...], ...]


def is_large(name: str, labels: Labels) -> bool:
    return math.prod(map(len, labels)) > (_MOST_MAPPED if name in ENSEMBLE_MAPS else MOST_VALUES_IN_MEMORY)


def available(system: System) -> dict[str, tuple[Output, Labels]]:
    """Every variable over scenario and year that a member of this system can give."""
    found = {
        name: (entry.variable, entry.labels)
        for name, entry in system.recorded.items()
        if not entry.variable.constant
    }
    for name, (variable, _) in list(found.items()):
        if variable.total and variable.dims:
            description = f"{variable.description or name}, in all"
            found[TOTAL + name] = replace(variable, name=TOTAL + name, dims=(), description=description), ()
    effects = (*effects_of(_units_of_totals(system)), *costs_of(system).outputs.values())
    return found | {effect.name: (effect, ()) for effect in effects}


def _units_of_totals(system: System) -> dict[str, str]:
    variables = (entry.variable for entry in system.recorded.values())
    return {each.name: each.unit for each in variables if each.total and each.dims and not each.constant}


def gather(
    system: System,
    grid: list[list[YearResult]],
    names: Iterable[str],
    scenarios: list[Scenario] | None = None,
) -> dict[str, Floats]:
    """The named variables over (scenario, year, ...), NaN where a year did not finish.

    `scenarios` are those of the grid's rows, if not the study's own.
    """
    read = reader(system, grid)

    def stacked(name: str) -> Floats:
        if name not in system.recorded:
            values = stacked(name.removeprefix(TOTAL))
            return np.asarray(values.reshape(*values.shape[:2], -1).sum(axis=2))
        return read(name)

    wanted = list(names)
    has_effects = any(effect.name in wanted for effect in POLICY_EFFECTS)
    effects = (
        policy_effects(lambda name: stacked(TOTAL + name), _units_of_totals(system)) if has_effects else {}
    )
    effects |= cost_values(system, grid, scenarios or system.scenarios)
    return {name: effects[name] if name in effects else stacked(name) for name in wanted}
