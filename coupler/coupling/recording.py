"""Which variables go into the results, and under what names."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from coupler.coupling.driver import Driver, Floats
from coupler.coupling.scenarios import Scenario
from coupler.coupling.wiring import Recorded, Wiring
from coupler.errors import InputError
from coupler.model.variables import Input, Output, Variable
from coupler.roles import ROLES, summaries

# The results fix what these mean, so a model's own variable or dimension of the same name takes a prefix.
RESERVED = summaries.RESERVED | frozenset(
    {"scenario", "year", "member", "design", "iteration", "outer_iteration", "converged", "iterations"}
    | {"outer_iterations", "residual", "residual_history", "outer_residual_history", "swept"}
)
_COORDINATE_UNITS = {name: each.unit for role in ROLES.values() for name, each in role.coordinates.items()}


def _record_summaries(wiring: Wiring) -> None:
    for summary in summaries.SUMMARIES:
        if (driver := wiring.role(summary.role)) is None:
            continue
        misfits = ROLES[summary.role].misfits(driver.model, wiring.study.currency)
        if all(driver.has(name) and name not in misfits for name in summary.reads):
            variable, ports = summary.variable, [wiring.port(driver, name) for name in summary.reads]
            unit = variable.unit.format(currency=wiring.study.currency)
            wiring.record(replace(variable, unit=unit), (), partial(summary.compute, *ports))


class _Names:
    """Gives each model's dimensions their names in the results. Two share a name if they share the labels."""

    def __init__(self, wiring: Wiring) -> None:
        self.labels: dict[str, tuple[str, ...]] = {}
        for entry in wiring.recorded.values():
            self.labels |= dict(zip(entry.variable.dims, entry.labels, strict=True))

    def dimension(self, driver: Driver, dim: str) -> str:
        own = driver.model.labels[dim]
        if dim not in RESERVED and set(self.labels.setdefault(dim, own)) == set(own):
            return dim
        self.labels[f"{driver.name}_{dim}"] = own
        return f"{driver.name}_{dim}"

    def entry(self, driver: Driver, variable: Variable, name: str) -> Recorded:
        dims = tuple(self.dimension(driver, dim) for dim in variable.dims)
        orders = [self._order(driver, own, dim) for own, dim in zip(variable.dims, dims, strict=True)]
        constant = isinstance(variable, Output) and variable.constant
        shown = Output(
            name,
            driver.model.unit(variable),
            dims,
            variable.description,
            total=variable.total,
            constant=constant,
        )

        def read() -> Floats:
            values = driver.benchmark[variable.name] if constant else driver.get(variable.name)
            return values[np.ix_(*orders)] if orders else values

        return Recorded(shown, tuple(self.labels[dim] for dim in dims), read)

    def coordinate(self, driver: Driver, name: str, shown_as: str) -> Recorded:
        own, values = driver.model.coordinates[name]
        dim = self.dimension(driver, own)
        ordered = values[self._order(driver, own, dim)]
        unit = driver.model.coordinate_units.get(name) or _COORDINATE_UNITS.get(name, "1")
        variable = Output(shown_as, unit, (dim,), name.replace("_", " ").capitalize(), constant=True)
        return Recorded(variable, (self.labels[dim],), lambda: ordered, is_coordinate=True)

    def _order(self, driver: Driver, own: str, dim: str) -> list[int]:
        position = {label: index for index, label in enumerate(driver.model.labels[own])}
        return [position[label] for label in self.labels[dim]]


def record_models(wiring: Wiring, scenarios: list[Scenario]) -> dict[str, Recorded]:
    """What the protocols record, every output, and every input that the study sets."""
    in_roles = list(wiring.in_roles.values())
    _record_summaries(wiring)
    recorded, names = dict(wiring.recorded), _Names(wiring)
    changed = {(change.driver, change.variable.name) for scenario in scenarios for change in scenario.changes}

    def free_name(driver: Driver, name: str, *, bare: bool) -> str:
        if bare and name not in RESERVED and name not in recorded and name not in names.labels:
            return name
        prefixed = f"{driver.name}_{name}"
        if prefixed in recorded or prefixed in RESERVED:
            raise InputError(f"two results would be called '{prefixed}'. Rename the model '{driver.name}'.")
        return prefixed

    for driver in dict.fromkeys([*in_roles, *wiring.models.values()]):
        dims_shown: set[str] = set()
        for variable in driver.model.variables:
            is_input = isinstance(variable, Input)
            if (driver, variable.name) in changed if is_input else getattr(variable, "saved", True):
                entry = names.entry(driver, variable, variable.name)
                name = free_name(driver, variable.name, bare=driver in in_roles and not is_input)
                recorded[name] = replace(entry, variable=replace(entry.variable, name=name))
                dims_shown.update(variable.dims)
        for name, (dim, _) in driver.model.coordinates.items():
            if dim in dims_shown:
                shown_as = free_name(driver, name, bare=driver in in_roles)
                recorded[shown_as] = names.coordinate(driver, name, shown_as)
    return recorded
