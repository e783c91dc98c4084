"""A study's scenarios, resolved against its models into changes to arrays."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupler.coupling.amounts import AmountReader
from coupler.coupling.driver import Driver, Floats
from coupler.coupling.hand_links import find_input
from coupler.coupling.idle import SAME, doubts_about_years, why_idle
from coupler.coupling.inlet import Policy
from coupler.coupling.selection import as_cells, chosen_labels
from coupler.coupling.wiring import Wiring
from coupler.documents import Keys
from coupler.errors import InputError, Problems
from coupler.model.variables import Input
from coupler.study.loading import StudyFile
from coupler.study.schema import BASELINE
from coupler.study.settings import Operation, Setting, Settings


@dataclass(frozen=True, eq=False)
class Change:
    """One setting of one input, with its amount for each year of the run. It may lie `on_top` of links."""

    driver: Driver
    variable: Input
    operation: Operation
    amounts: Floats
    selected: NDArray[np.bool_]
    on_top: bool = False

    def sets_the_same(self, other: Change) -> bool:
        return self.driver is other.driver and self.variable is other.variable

    def applied(self, values: Floats, step: int) -> Floats:
        amount = self.amounts[min(step, len(self.amounts) - 1)]
        if self.operation == "times":
            with np.errstate(invalid="ignore"):  # The bounds check reports zero times infinity.
                return np.where(self.selected, values * amount, values)
        return np.where(self.selected, values + amount if self.operation == "plus" else amount, values)

    def after(self, policy: Policy, step: int) -> Policy:
        scale = policy.scale if self.operation == "plus" else self.applied(policy.scale, step)
        if self.operation == "value":
            scale = np.where(self.selected, 0.0, scale)
        return Policy(scale, self.applied(policy.shift, step))


@dataclass(frozen=True)
class Scenario:
    """`swept` is its value in a sweep of one input, and NaN otherwise."""

    name: str
    changes: tuple[Change, ...]
    swept: float = math.nan

    def inputs(self, step: int) -> dict[tuple[Driver, str], Floats]:
        """The inputs that the scenario changes, as they stand `step` years after the first."""
        values: dict[tuple[Driver, str], Floats] = {}
        for change in (change for change in self.changes if not change.on_top):
            key = change.driver, change.variable.name
            values[key] = change.applied(values.get(key, change.driver.benchmark[key[1]]), step)
        return values

    def policies(self, step: int) -> dict[tuple[Driver, str], Policy]:
        """What it does to the inputs that links set, where it does anything."""
        policies: dict[tuple[Driver, str], Policy] = {}
        for change in (change for change in self.changes if change.on_top):
            key = change.driver, change.variable.name
            policies[key] = change.after(policies.get(key) or Policy.none(change.selected.shape), step)
        return {key: each for key, each in policies.items() if not each.equals(Policy.none(each.scale.shape))}

    def has_policies_of(self, other: Scenario, step: int) -> bool:
        own, its = self.policies(step), other.policies(step)
        return own.keys() == its.keys() and all(own[key].equals(its[key]) for key in own)

    def equals(self, other: Scenario, years: int) -> bool:
        for step in range(years):
            if not self.has_policies_of(other, step):
                return False
            own, its = self.inputs(step), other.inputs(step)
            for key in own.keys() | its.keys():
                usual = key[0].benchmark[key[1]]
                if not np.array_equal(own.get(key, usual), its.get(key, usual)):
                    return False
        return True


def resolve(wiring: Wiring, reference: str, setting: Setting) -> Change:
    driver, variable = find_input(wiring.models, reference)
    operation, given = setting.operation
    selected = as_cells(chosen_labels(driver, variable, setting.where))
    inlet = wiring.inlets.get((driver, variable.name))
    is_open = inlet is not None and (operation != "value" or not (inlet.reached & selected).any())
    if not is_open and (link := wiring.set_by(driver.name, variable.name)):
        remedy = "Change it with 'times' or 'plus'" if inlet else "Set another input"
        raise InputError(
            f"{reference} is set by the link '{link}', which would overwrite this. {remedy}, or remove the "
            "link or its protocol."
        )
    reader = AmountReader(
        variable,
        driver.model.unit(variable),
        driver.benchmark[variable.name][selected],
        wiring.warnings.append,
        # A model without a role may take its amounts by the day.
        yearly=driver.model.role is not None,
    )
    coupling = wiring.study.coupling
    path = dict(sorted(given.items())) if isinstance(given, dict) else {coupling.first_year: given}
    amounts = [reader.read(amount, operation, setting.unit) for amount in path.values()]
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
    return Change(driver, variable, operation, by_year, selected, on_top=is_open)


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
                earlier = [each for each in after if any(map(each.sets_the_same, own))]
                for step in self.steps:
                    for (driver, name), values in Scenario("", (*earlier, *own)).inputs(step).items():
                        driver.model.check_bounds(driver.inputs[name], values)
                resolved += own
                reason = why_idle(earlier, own, self.steps) if own else SAME
                # A sweep may well pass through the baseline.
                if reason and (reason != SAME or keys != ("sweep",)):
                    where = f"the scenario '{keys[1]}'" if keys[1:] else f"'{keys[0]}'"
                    self.wiring.warnings.append(f"In {where}, {reference} {reason}.")
        return resolved

    def check_sweep(self, reference: str, points: list[list[Change]], held: list[Change]) -> None:
        baseline = Scenario("", tuple(held))
        if all(each and Scenario("", (*held, *each)).equals(baseline, len(self.steps)) for each in points):
            if len(points) > 1:
                self.problems.add(
                    f"{self.file.place(('sweep', reference))}: no value changes this input, which is "
                    "0 or has no limit. Sweep the amounts themselves, without 'as'."
                )
            else:
                self.wiring.warnings.append(f"In 'sweep', {reference} {SAME}.")


def resolve_scenarios(file: StudyFile, wiring: Wiring, problems: Problems) -> list[Scenario]:
    """The baseline, the sweep, then named scenarios. A swept value that changes nothing is the baseline."""
    study, resolver = file.study, _Resolver(file, wiring, problems)
    wiring.warnings += doubts_about_years(study.coupling)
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
        resolver.check_sweep(reference, [changes for *_, changes in axis], held)
        axes.append(axis)
    for combination in itertools.product(*axes) if axes else ():
        names, points, parts = zip(*combination, strict=True)
        swept = points[0] if len(points) == 1 else math.nan
        scenario = Scenario(", ".join(names), (*held, *itertools.chain(*parts)), swept)
        if scenario.equals(scenarios[0], len(resolver.steps)):
            # A BMI model may keep a value of its own until it is given one, even an equal one.
            scenarios[0] = Scenario(BASELINE, scenario.changes, swept)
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
