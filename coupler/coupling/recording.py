"""Which variables go into the results, and under what names."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from coupler.coupling.driver import Driver, Floats
from coupler.coupling.scenarios import Scenario
from coupler.coupling.wiring import ROLES, Port, Recorded, Wiring
from coupler.errors import InputError
from coupler.model.variables import Input, Output, Variable

# The results fix what these mean, so a model's own variable or dimension of the same name takes a prefix.
RESERVED = frozenset(
    {"scenario", "year", "member", "design", "iteration", "outer_iteration", "converged", "iterations"}
    | {"outer_iterations", "residual", "residual_history", "outer_residual_history", "swept"}
    | {"water_charge", "price_ratio", "yield_ratio", "land_ratio", "land_coverage"}
)


def _record_farm_summaries(wiring: Wiring, micro: Driver) -> None:
    money, fields = wiring.study.currency, ("agent", "crop")
    if micro.has("water_charge") and micro.has("water_use"):
        charge = Port(micro, "water_charge", f"{money} m-3", ("agent",))
        use = Port(micro, "water_use", "m3", ("agent",)).benchmark

        def mean_charge() -> Floats:
            charges = charge.get()
            # Averaging the excess keeps a uniform charge exact.
            return np.asarray(
                charges.min() + np.average(charges - charges.min(), weights=use if use.any() else None)
            )

        description = "Water charge, weighted by benchmark use"
        wiring.record(Output("water_charge", f"{money} m-3", (), description), (), mean_charge)
    if all(micro.has(name) for name in ("crop_area", "base_revenue", "crop_output", "crop_revenue")):
        area, base = (
            Port(micro, "crop_area", "ha", fields),
            Port(micro, "base_revenue", f"{money} ha-1", fields),
        )

        def index(valued: Port) -> Floats:
            at_benchmark = (area.get() * base.benchmark).sum()
            return np.asarray(valued.get().sum() / at_benchmark if at_benchmark else 1.0)

        for name, valued, description in (
            (
                "price_index",
                "crop_revenue",
                "Crops at current prices and yields, over the same at benchmark ones",
            ),
            ("yield_index", "crop_output", "Crops at current yields, over the same at benchmark ones"),
        ):
            wiring.record(
                Output(name, "1", (), description), (), partial(index, Port(micro, valued, money, fields))
            )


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
        unit = driver.model.coordinate_units.get(name, "1")
        variable = Output(shown_as, unit, (dim,), name.replace("_", " ").capitalize(), constant=True)
        return Recorded(variable, (self.labels[dim],), lambda: ordered, is_coordinate=True)

    def _order(self, driver: Driver, own: str, dim: str) -> list[int]:
        position = {label: index for index, label in enumerate(driver.model.labels[own])}
        return [position[label] for label in self.labels[dim]]


def record_models(wiring: Wiring, scenarios: list[Scenario]) -> dict[str, Recorded]:
    """What the protocols record, every output, and every input that the study sets."""
    in_roles = [driver for role in ROLES if (driver := wiring.role(role))]
    if micro := wiring.role("micro"):
        _record_farm_summaries(wiring, micro)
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
            if not is_input or (driver, variable.name) in changed:
                entry = names.entry(driver, variable, variable.name)
                name = free_name(driver, variable.name, bare=driver in in_roles and not is_input)
                recorded[name] = replace(entry, variable=replace(entry.variable, name=name))
                dims_shown.update(variable.dims)
        for name, (dim, _) in driver.model.coordinates.items():
            if dim in dims_shown:
                shown_as = free_name(driver, name, bare=driver in in_roles)
                recorded[shown_as] = names.coordinate(driver, name, shown_as)
    return recorded
