"""A study's models, linked and ready to find one year's equilibrium after another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from coupler.coupling.casting import note_loose_ends, shortfalls, take_benchmarks
from coupler.coupling.driver import Driver, Floats
from coupler.coupling.hand_links import add_hand_links
from coupler.coupling.link import Round
from coupler.coupling.loops import Loop, arrange
from coupler.coupling.models import ModelCache, start_model
from coupler.coupling.recording import record_models
from coupler.coupling.report_requests import observed, prepare_report
from coupler.coupling.scenarios import Scenario, resolve_scenarios
from coupler.coupling.tolerances import note_unused_settings, set_tolerances
from coupler.coupling.wiring import Wiring
from coupler.errors import CouplerError, Problems
from coupler.files import recording_hashes
from coupler.registry import registry
from coupler.roles.settings import FIRST_MOVERS
from coupler.study.loading import StudyFile

State = dict[str, NDArray[Any]]
# A value for each of a system's `feedback` links.
Start = list[Floats]


@dataclass
class YearResult:
    """One scenario in one year. `values` is empty if there is a `failure`. Gaps are in %.

    `settled` is where the loops came to rest in a first year, if a like scenario may start from there.
    """

    values: dict[str, Floats] = field(default_factory=dict)
    for_other_scenarios: dict[str, Floats] = field(default_factory=dict)
    inner_gaps: list[float] = field(default_factory=list)
    outer_gaps: list[float] = field(default_factory=list)
    residual: float = np.nan
    failure: str | None = None
    converged: bool = False
    settled: Start = field(default_factory=list)

    @property
    def iterations(self) -> int:
        return len(self.inner_gaps) or int(self.converged)


class System:
    """Building one checks everything, and raises one InputError that lists all problems.

    For each scenario call `begin_scenario`; then for each year `set_inputs`, `solve` and `close_year`.
    """

    def __init__(self, file: StudyFile, cache: ModelCache | None = None) -> None:
        self.file, self.study = file, file.study
        self.models: dict[str, Driver] = {}
        self.wiring = Wiring(self.study, self.models)
        self.passes = self.step = 0
        self._baseline: dict[str, Floats] | None = None
        self._given: dict[tuple[Driver, str], Floats] = {}
        self._owns_models = cache is None
        try:
            with recording_hashes() as own_hashes:
                self._build(cache)
        except BaseException:
            self.close()
            raise
        self.record = own_hashes
        self.hashes: dict[Path, str] = dict(own_hashes)
        for driver in self.models.values():
            self.hashes |= driver.hashes
        self.rounds = {turn: arrange(self.wiring, turn) for turn in self.wiring.rounds}
        self.exchange = self.rounds["plan"][1]
        self.forward = {link for _, exchange in self.rounds.values() for link in exchange.forward}
        self.loops = [loop for stages, _ in self.rounds.values() for loop in _loops_in(stages)]
        self.feedback = list(dict.fromkeys(link for loop in self.loops for link in loop.feedback))
        for _, exchange in self.rounds.values():
            # The outturn starts from the plan's equilibrium.
            exchange.held, exchange.on_pass = self.exchange.held, self._count_pass
        self._lagged = [link for link in self.wiring.links if link.timing == "next_year"]
        # The links whose value in one year is where the next starts from.
        self._carried = [*self.feedback, *self._lagged]
        # A single pass depends on its start, and a study's own loop may have several equilibria.
        self._forgets_its_start = self.study.coupling.design in ("static", "dynamic") and not any(
            loop.unscaled for loop in self.loops
        )
        note_unused_settings(self.wiring, self.loops)

    def _build(self, cache: ModelCache | None) -> None:
        file, problems = self.file, Problems()
        problems.messages += file.problems
        for name in self.study.models:
            with problems.gather():
                self.models[name] = start_model(file, name, cache)
                self.models[name].time_limit = self.study.coupling.time_limit
        unstarted = self.study.models.keys() - self.models.keys()
        add_hand_links(file, self.wiring, problems)
        fit = self._fit_roles(problems)
        for name in self.study.coupling.protocols:
            with problems.gather(f"{file.place(())}: "):
                protocol = registry().load("protocol", name)
                if fit:
                    protocol(self.wiring)
        if fit and not unstarted:
            set_tolerances(file, self.wiring, problems)
        self.scenarios = resolve_scenarios(file, self.wiring, problems)
        self._from_baseline = [
            (driver, name, self.wiring.from_baseline(driver, variable.from_baseline))
            for driver in self.models.values()
            for name, variable in driver.inputs.items()
            if variable.from_baseline
        ]
        if fit:
            with problems.gather(f"{file.place(())}: "):
                self.recorded = record_models(self.wiring, self.scenarios)
        problems.raise_if_any()
        note_loose_ends(self.wiring)
        for plugin, reason in registry().failures.items():
            self.wiring.note(f"The plugin '{plugin}' failed to load, and is left out: {reason}.")
        names = [scenario.name for scenario in self.scenarios]
        self.maps = prepare_report(file, self.recorded, names, self.wiring.note)
        self.observed = observed(file, self.recorded, self.wiring.note)

    def _fit_roles(self, problems: Problems) -> bool:
        """Whether the models offer what their roles ask, so that protocols may rely on it."""
        with problems.gather(f"{self.file.place(())}: "):
            lacking = list(shortfalls(self.wiring))
            for driver, problem in lacking:
                problems.add(f"{self.file.place(('models', driver.name))}: {problem}")
            if not lacking:
                take_benchmarks(self.wiring)
            return not lacking
        return False

    def _count_pass(self) -> None:
        self.passes += 1

    @property
    def notes(self) -> list[str]:
        own = [f"{name}: {note}" for name, driver in self.models.items() for note in driver.model.notes]
        doubts = [
            f"{name}: {each}" for name, one in self.models.items() for each in one.model._record.warnings
        ]
        first = [*doubts, *self.record.warnings, *self.wiring.warnings]
        return list(dict.fromkeys([*first, *own, *self.wiring.notes]))

    def _forget_passes(self) -> None:
        self.passes = 0
        for loop in self.loops:
            loop.traces = []

    def begin_scenario(self) -> None:
        self._forget_passes()
        for driver in self.models.values():
            driver.reset()
        for inlet in self.wiring.inlets.values():
            inlet.forget()
        self.exchange.held.clear()
        self.step = 0

    def set_inputs(self, scenario: Scenario, baseline: dict[str, Floats] | None) -> None:
        """`baseline` is what the baseline left for other scenarios this year; None in the baseline."""
        self._baseline, self._given = baseline, scenario.inputs(self.step)
        self._follow_baseline("plan")
        for (driver, name), values in self._given.items():
            driver.give(name, values)
        policies = scenario.policies(self.step)
        for key, inlet in self.wiring.inlets.items():
            inlet.set_policy(policies.get(key))
        for link in self._lagged:
            self.exchange.deliver(
                link, self.exchange.held[link] if self.step else (link.start or link.read)()
            )

    def _follow_baseline(self, turn: Round) -> None:
        """Each round gets the baseline's values of that round, or a plan would know of the year's weather."""
        if self._baseline is None:
            self.wiring.baseline = None
            return
        self.wiring.baseline = {
            key.removeprefix(f"{turn}/"): values
            for key, values in self._baseline.items()
            if key.startswith(f"{turn}/")
        }
        for driver, name, read in self._from_baseline:
            if (driver, name) not in self._given:
                driver.set(name, read())

    def _guess(self, start: Start | None) -> None:
        if start:
            self.exchange.held.update(zip(self.feedback, start, strict=True))
            return
        for link in self.feedback:
            self.exchange.held[link] = (link.start or link.read)()
        first = self.wiring.role(FIRST_MOVERS.get(self.study.coupling.start, ""))
        if first is not None and (fed_back := [link for link in self.feedback if link.source == first.name]):
            self.exchange.run(first)
            self.exchange.held.update({link: link.read() for link in fed_back})

    def solve(self, start: Start | None = None) -> YearResult:
        """The current year's equilibrium. Until `close_year`, this may be called again with other inputs.

        `start` replaces the first year's first guess.
        """
        self._forget_passes()
        settled: Start = []
        for_others = {}
        for turn, (stages, exchange) in self.rounds.items():
            self._follow_baseline(turn)
            for prepare in self.wiring.before_round:
                prepare(turn)
            if self.step == 0 and turn == "plan":
                self._guess(start)
            for stage in stages:
                if isinstance(stage, Loop):
                    stage.solve()
                else:
                    exchange.run(stage)
            if self.step == 0 and turn == "plan" and self._forgets_its_start:
                settled = [self.exchange.held[link].copy() for link in self.feedback]
            for driver, name in self.wiring.baseline_outputs:
                for_others[f"{turn}/{driver.name}.{name}"] = driver.get(name)
        for check in self.wiring.checks:
            check()
        result = self.progress()
        result.converged, result.settled = True, settled
        result.values = {
            name: entry.read() for name, entry in self.recorded.items() if not entry.variable.constant
        }
        result.for_other_scenarios = for_others
        return result

    def progress(self) -> YearResult:
        """How far the loops have come in the current year, whether or not they finished."""
        result = YearResult(residual=0.0)
        for loop in self.loops:
            gaps = [gap for trace in loop.traces for gap in trace.gaps]
            if not loop.inner:
                result.inner_gaps += gaps
            if not loop.watched:
                result.outer_gaps += gaps
            result.residual = max(result.residual, *gaps[-1:], 0.0)
        return result

    def close_year(self) -> None:
        for driver in self.models.values():
            driver.close_year()
        self.exchange.held.update({link: link.read() for link in self._carried})
        self.step += 1
        self._forget_passes()

    def save_state(self) -> State:
        """All that the next year starts from. Call it after `begin_scenario` or `close_year`."""
        state: State = {"step": np.array(self.step)}
        for name, driver in self.models.items():
            state |= {f"model/{name}/{key}": values for key, values in driver.year_state.items()}
        for number, link in enumerate(self._carried):
            if link in self.exchange.held:
                state[f"link/{number}"] = self.exchange.held[link]
        return state

    def restore_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        self.step = int(state["step"])
        for name, driver in self.models.items():
            prefix = f"model/{name}/"
            driver.resume_from(
                {key.removeprefix(prefix): state[key] for key in state if key.startswith(prefix)}
            )
        numbered = {link: f"link/{number}" for number, link in enumerate(self._carried)}
        self.exchange.held.clear()
        self.exchange.held.update({link: state[key] for link, key in numbered.items() if key in state})

    def close(self) -> None:
        """Finalises every model, even if some fail to."""
        for driver in self.models.values() if self._owns_models else ():
            with suppress(CouplerError):
                driver.finalize()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        self.close()


def _loops_in(stages: list[Driver | Loop]) -> Iterator[Loop]:
    for stage in stages:
        if isinstance(stage, Loop):
            yield stage
            yield from _loops_in(stage.stages)
