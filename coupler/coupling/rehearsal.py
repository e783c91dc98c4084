"""The faults of the data that show only when a model meets its inputs, found without solving the study."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from coupler.coupling.driver import Driver
from coupler.coupling.loops import Loop
from coupler.coupling.scenarios import Scenario
from coupler.coupling.system import System
from coupler.errors import InputError, Problems, SolveError


def _in_order(stages: list[Driver | Loop]) -> Iterator[Driver]:
    for stage in stages:
        yield from _in_order(stage.stages) if isinstance(stage, Loop) else (stage,)


def _telling_steps(scenario: Scenario, years: int) -> list[int]:
    """The first year in which the scenario gives each set of inputs."""
    firsts: dict[bytes, int] = {}
    for step in range(years):
        firsts.setdefault(b"".join(each.tobytes() for each in scenario.inputs(step).values()), step)
    return list(firsts.values())


def _rehearse(system: System, scenario: Scenario, step: int) -> None:
    """One pass without feedback. Links lead only from a model that stepped, or from the first's benchmark."""
    system.begin_scenario()
    for (driver, name), values in scenario.inputs(step).items():
        driver.give(name, values)
    for key, inlet in system.wiring.inlets.items():
        inlet.set_policy(scenario.policies(step).get(key))
    for prepare in system.wiring.before_round:
        prepare("plan")
    (stages, exchange), known = system.rounds["plan"], set[str]()
    for number, driver in enumerate(_in_order(stages)):
        for link in exchange.forward:
            if link.target == driver.name and link.source in known:
                link.write(link.read())
        before = driver.model.time
        driver.check_inputs()
        if driver.model.time != before or (driver.has_benchmark and not number):
            known.add(driver.name)


def rehearse(system: System) -> None:
    """Raises one InputError that lists each fault once, with the first scenario that meets it."""
    problems, seen, calendar = Problems(), set[str](), system.study.coupling.calendar
    for number, scenario in enumerate(system.scenarios):
        try:
            for step in _telling_steps(scenario, len(calendar)):
                with suppress(SolveError):
                    _rehearse(system, scenario, step)
        except InputError as error:
            when = f" in {calendar[step]}" if step else ""
            where = f"scenario '{scenario.name}'{when}, " if number or step else ""
            for problem in (each for each in error.problems if each not in seen):
                problems.add(f"{system.file.place(())}: {where}{problem}")
            seen.update(error.problems)
            if not number:
                break  # Every scenario would meet the baseline's fault, each with its own figures.
    problems.raise_if_any()
