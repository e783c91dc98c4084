"""The variables of a coupled model, under the names and labels that the results use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coupler.correspondence import positions_of
from coupler.coupling.driver import Driver, Floats
from coupler.coupling.recording import record_models
from coupler.coupling.scenarios import Change, Scenario
from coupler.coupling.system import System
from coupler.model.variables import Input, Variable


@dataclass(frozen=True)
class _Target:
    """A model's input. `order` picks its values in the order of the results' labels."""

    driver: Driver
    name: str
    order: tuple[Any, ...]

    def own(self, shown: Floats) -> Floats:
        values = np.empty_like(shown)
        values[self.order] = shown
        return values


class Interface:
    """Inputs are those that no link, baseline or path of the study sets. Outputs are the results."""

    def __init__(self, system: System, scenario: Scenario) -> None:
        self._baseline, self._scenario = system.scenarios[0], scenario
        on_paths = {
            (change.driver, change.variable.name) for change in scenario.changes if np.ptp(change.amounts) > 0
        }
        self.notes = [
            f"{driver.name}.{name} follows its path in the study, so it is not an input."
            for driver, name in sorted(on_paths, key=lambda key: (key[0].name, key[1]))
        ]
        free = {
            f"{driver.name}_{name}": (driver, variable)
            for driver in system.models.values()
            for name, variable in driver.inputs.items()
            if not (
                system.wiring.set_by(driver.name, name)
                or variable.from_baseline
                or (driver, name) in on_paths
            )
            and not np.isnan(scenario.inputs(0).get((driver, name), driver.benchmark[name])).any()
        }
        # The results hold an input only if some scenario changes it.
        every_input = tuple(Change(*each, "plus", np.zeros(1), np.array(True)) for each in free.values())
        system.recorded = record_models(system.wiring, [scenario, Scenario("", every_input)])

        self.inputs: dict[str, _Target] = {}
        self.variables: list[Variable] = []
        self.first_values: dict[str, Floats] = {}
        self.labels: dict[str, tuple[str, ...]] = {}
        self.coordinates: dict[str, tuple[str, Floats]] = {}
        self.coordinate_units: dict[str, str] = {}
        settings = scenario.inputs(0)
        for name, entry in system.recorded.items():
            shown = entry.variable
            unit = shown.unit.replace("{", "{{").replace("}", "}}")
            self.labels |= dict(zip(shown.dims, entry.labels, strict=True))
            if entry.is_coordinate:
                self.coordinates[name], self.coordinate_units[name] = (
                    (shown.dims[0], entry.read()),
                    shown.unit,
                )
            elif name in free:
                driver, variable = free[name]
                target = self.inputs[name] = _target(driver, variable, entry.labels)
                self.variables.append(replace(variable, name=name, unit=unit, dims=shown.dims))
                own = settings.get((driver, variable.name), driver.benchmark[variable.name])
                self.first_values[name] = own[target.order]
            else:
                self.variables.append(replace(shown, unit=unit))
                self.first_values[name] = entry.read()

    def write(self, given: Mapping[str, Floats]) -> None:
        for name, values in given.items():
            target = self.inputs[name]
            target.driver.set(target.name, target.own(values))

    def is_baseline(self, given: Mapping[str, Floats], step: int) -> bool:
        """Whether every input of every model would stand as in the baseline."""
        held, ours = self._baseline.inputs(step), self._scenario.inputs(step)
        ours |= {(each.driver, each.name): each.own(given[name]) for name, each in self.inputs.items()}
        return self._scenario.has_policies_of(self._baseline, step) and all(
            np.array_equal(values, held.get((driver, name), driver.benchmark[name]))
            for (driver, name), values in ours.items()
        )


def _target(driver: Driver, variable: Input, labels: tuple[tuple[str, ...], ...]) -> _Target:
    positions = [
        positions_of(shown, driver.model.labels[dim], dim)
        for dim, shown in zip(variable.dims, labels, strict=True)
    ]
    return _Target(driver, variable.name, np.ix_(*positions))
