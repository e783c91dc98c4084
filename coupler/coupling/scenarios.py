"""A study's scenarios, resolved against its models into changes to arrays."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupler.correspondence import positions_of
from coupler.coupling.driver import Driver, Floats
from coupler.coupling.hand_links import amount_in, find_input
from coupler.coupling.wiring import Wiring
from coupler.documents import Keys
from coupler.errors import InputError, Problems, suggest
from coupler.model.variables import Input
from coupler.study.loading import StudyFile
from coupler.study.schema import BASELINE
from coupler.study.settings import Operation, Selection, Setting, Settings


@dataclass(frozen=True, eq=False)
class Change:
    """One setting of one input, with its amount for each year of the run."""

    driver: Driver
    variable: Input
    operation: Operation
    amounts: Floats
    selected: NDArray[np.bool_]

    def applied(self, values: Floats, step: int) -> Floats:
        amount = self.amounts[min(step, len(self.amounts) - 1)]
        if self.operation == "times":
            with np.errstate(invalid="ignore"):  # The bounds check reports zero times infinity.
                return np.where(self.selected, values * amount, values)
        return np.where(self.selected, values + amount if self.operation == "plus" else amount, values)


@dataclass(frozen=True)
class Scenario:
    """`swept` is its value in a sweep of one input, and NaN otherwise."""

    name: str
    changes: tuple[Change, ...]
    swept: float = math.nan

    def inputs(self, step: int) -> dict[tuple[Driver, str], Floats]:
        """The inputs that the scenario changes, as they stand `step` years after the first."""
        values: dict[tuple[Driver, str], Floats] = {}
        for change in self.changes:
            key = change.driver, change.variable.name
            values[key] = change.applied(values.get(key, change.driver.benchmark[key[1]]), step)
        return values

    def equals(self, other: Scenario, years: int) -> bool:
        for step in range(years):
            own, its = self.inputs(step), other.inputs(step)
            for key in own.keys() | its.keys():
                usual = key[0].benchmark[key[1]]
                if not np.array_equal(own.get(key, usual), its.get(key, usual)):
                    return False
        return True


def _selected(driver: Driver, variable: Input, where: Selection) -> NDArray[np.bool_]:
    model = driver.model
    choices = {dim: (dim, np.array(model.labels[dim])) for dim in variable.dims}
    choices |= {name: entry for name, entry in model.coordinates.items() if entry[0] in variable.dims}
    selected = np.ones(driver.benchmark[variable.name].shape, dtype=bool)
    for name, given in where.items():
        if name not in choices:
            raise InputError(f"'{variable.name}' cannot be selected by '{name}'. {suggest(name, choices)}")
        dim, values = choices[name]
        labels = [given] if isinstance(given, str | bool) else given
        wanted = [str(label) for label in labels]
        positions_of(wanted, sorted(set(values.astype(str))), name)
        along = np.isin(values.astype(str), wanted)
        selected &= along.reshape([-1 if each == dim else 1 for each in variable.dims])
    if not selected.any():
        raise InputError("nothing meets all the conditions in 'where'. Loosen one.")
    return selected


def resolve(wiring: Wiring, reference: str, setting: Setting) -> Change:
    driver, variable = find_input(wiring.models, reference)
    if link := wiring.set_by(driver.name, variable.name):
        raise InputError(
            f"{reference} is set by the link '{link}', which would overwrite this. Set another input, "
            "or remove the link or its protocol."
        )
    operation, given = setting.operation
    unit = "1" if operation == "times" else driver.model.unit(variable)
    coupling = wiring.study.coupling
    path = dict(sorted(given.items())) if isinstance(given, dict) else {coupling.first_year: given}
    amounts = [
        amount_in(amount, unit, setting.unit, difference=operation == "plus") for amount in path.values()
    ]
    calendar = coupling.calendar
    if not coupling.over_years:
        by_year = np.array(amounts[-1:])
        if len(path) > 1:
            wiring.note(
                f"The {coupling.design} design has one year, so {reference} takes the end of its path."
            )
    elif min(path) > calendar[-1] or (len(path) > 1 and max(path) < calendar[0]):
        raise InputError(
            f"the path lies outside the years {calendar[0]} to {calendar[-1]}. Correct it, or set "
            "coupling.first_year and coupling.years."
        )
    else:
        by_year = np.interp(calendar, list(path), amounts)
    return Change(driver, variable, operation, by_year, _selected(driver, variable, setting.where))


class _Resolver:
    def __init__(self, file: StudyFile, wiring: Wiring, problems: Problems) -> None:
        self.file, self.wiring, self.problems = file, wiring, problems
        self.steps = range(len(file.study.coupling.calendar))
        self.unstarted = file.study.models.keys() - wiring.models.keys()

    def changes(
        self, keys: Keys, settings: Mapping[str, Settings], after: Iterable[Change] = ()
    ) -> list[Change]:
        resolved: list[Change] = []
        for reference, listed in settings.items():
            if reference.partition(".")[0] in self.unstarted:
                continue
            with self.problems.gather(f"{self.file.place((*keys, reference))}: "):
                own = [resolve(self.wiring, reference, setting) for setting in listed]
                earlier = [each for each in after if any(_same_input(each, change) for change in own)]
                for step in self.steps:
                    for (driver, name), values in Scenario("", (*earlier, *own)).inputs(step).items():
                        driver.model.check_bounds(driver.inputs[name], values)
                resolved += own
        return resolved


def _same_input(one: Change, other: Change) -> bool:
    return one.driver is other.driver and one.variable is other.variable


def resolve_scenarios(file: StudyFile, wiring: Wiring, problems: Problems) -> list[Scenario]:
    """The baseline, the sweep, then named scenarios. A swept value that changes nothing is the baseline."""
    study, resolver = file.study, _Resolver(file, wiring, problems)
    held = resolver.changes(("inputs",), study.inputs)
    scenarios = [Scenario(BASELINE, tuple(held))]
    short_names = [reference.partition(".")[2] for reference in study.sweep]
    axes = []
    for (reference, sweep), name in zip(study.sweep.items(), short_names, strict=True):
        label = name if short_names.count(name) == 1 else reference
        sign = {"value": "=", "times": "*", "plus": "+"}[sweep.operation]
        axis = []
        for point in sweep.points():
            changes = resolver.changes(("sweep",), {reference: (sweep.setting(point),)}, held)
            axis.append((f"{label}{sign}{point:.12g}", point, changes))
            if not changes:
                break
        axes.append(axis)
    for combination in itertools.product(*axes) if axes else ():
        names, points, parts = zip(*combination, strict=True)
        swept = points[0] if len(points) == 1 else math.nan
        scenario = Scenario(", ".join(names), (*held, *itertools.chain(*parts)), swept)
        if scenario.equals(scenarios[0], len(resolver.steps)):
            scenarios[0] = Scenario(BASELINE, tuple(held), swept)
        else:
            scenarios.append(scenario)
    taken = {scenario.name for scenario in scenarios}
    for name, settings in study.scenarios.items():
        if name in taken:
            problems.add(
                f"{file.place(('scenarios', name))}: the sweep has a scenario of this name. Rename it."
            )
        scenarios.append(Scenario(name, (*held, *resolver.changes(("scenarios", name), settings, held))))
    return scenarios
