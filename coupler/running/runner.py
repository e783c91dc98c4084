"""Every scenario over every year. A failure ends its scenario; a crash or bad input ends the run."""

from __future__ import annotations

from collections.abc import Callable

from coupler.coupling.driver import Floats
from coupler.coupling.scenarios import Scenario
from coupler.coupling.system import Start, State, System, YearResult
from coupler.errors import CouplerError, InputError, ModelCrash, SolveError
from coupler.running.checkpoints import Checkpoints

# Called before each year with the years done, the years in all, and what comes next.
Progress = Callable[[int, int, str], None]


class Runner:
    """After `run`, `results[scenario][step]` is filled, and `error` says what went wrong, if anything."""

    def __init__(
        self, system: System, checkpoints: Checkpoints | None = None, progress: Progress | None = None
    ) -> None:
        self.system, self.checkpoints, self.progress = system, checkpoints, progress
        self.calendar = system.study.coupling.calendar
        self.results: list[list[YearResult]] = []
        self.errors: list[CouplerError] = []
        self.years_resumed = 0

    def run(self) -> None:
        for number, scenario in enumerate(self.system.scenarios):
            years: list[YearResult] = []
            self.results.append(years)
            if not any(isinstance(error, InputError | ModelCrash) for error in self.errors):
                self._run_scenario(number, scenario, years)
            years += [YearResult() for _ in self.calendar[len(years) :]]

    def try_scenario(self, scenario: Scenario, start: Start | None = None) -> list[YearResult]:
        """One more scenario, after `run`, that is not among the results."""
        years: list[YearResult] = []
        self._run_scenario(len(self.results), scenario, years, start)
        return years

    @property
    def error(self) -> CouplerError | None:
        if not self.errors:
            return None
        kind = InputError if isinstance(self.errors[-1], InputError) else SolveError
        error = kind("\n".join(str(each) for each in self.errors))
        error.__cause__ = self.errors[-1].__cause__
        return error

    def _run_scenario(
        self, number: int, scenario: Scenario, years: list[YearResult], start: Start | None = None
    ) -> None:
        system = self.system
        try:
            system.begin_scenario()
            self._resume(number, years)
            for step in range(len(years), len(self.calendar)):
                if self.progress:
                    total = len(system.scenarios) * len(self.calendar)
                    self.progress(number * len(self.calendar) + step, total, self._when(scenario, step))
                system.set_inputs(scenario, self._baseline(step) if number else None)
                result = system.solve(start)
                system.close_year()
                if self.checkpoints:
                    self.checkpoints.save(number, step, result, self._state(step), system.notes)
                years.append(result)
        except CouplerError as error:
            failed = system.progress()
            failed.failure = f"{self._place(scenario, len(years))}: {error}"
            years.append(failed)
            self.errors.append(type(error)(failed.failure))
            self.errors[-1].__cause__ = error
        except KeyboardInterrupt:
            busy = [f", in model '{name}'" for name, driver in system.models.items() if driver.running]
            raise KeyboardInterrupt(self._place(scenario, len(years)) + "".join(busy)) from None

    def _when(self, scenario: Scenario, step: int) -> str:
        year = self.calendar[min(step, len(self.calendar) - 1)]
        return f"scenario '{scenario.name}', year {year}"

    def _place(self, scenario: Scenario, step: int) -> str:
        return f"{self._when(scenario, step)}, pass {max(self.system.passes, 1)}"

    def _baseline(self, step: int) -> dict[str, Floats]:
        baseline = self.results[0][step]
        if self.system.wiring.baseline_outputs and not baseline.converged:
            raise SolveError("it builds on the baseline, which did not finish this year.")
        return baseline.for_other_scenarios

    def _state(self, step: int) -> State:
        state = self.system.save_state() if step + 1 < len(self.calendar) else {}
        loops = enumerate(self.system.loops)
        return state | {
            f"loop/{number}": loop.response for number, loop in loops if loop.response is not None
        }

    def _resume(self, number: int, years: list[YearResult]) -> None:
        state: State = {}
        while self.checkpoints and len(years) < len(self.calendar):
            if (saved := self.checkpoints.load(number, len(years))) is None:
                break
            result, state, notes = saved
            years.append(result)
            self.years_resumed += 1
            for note in notes:
                self.system.wiring.note(note)
        if years:
            for index, loop in enumerate(self.system.loops):
                loop.response = state.get(f"loop/{index}")
            if len(years) < len(self.calendar):
                self.system.restore_state(state)
