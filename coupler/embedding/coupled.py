"""The coupled model: policy inputs in, equilibrium out, one year per update."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from coupler import limits
from coupler.coupling.driver import Floats
from coupler.coupling.scenarios import Scenario
from coupler.coupling.system import State, System, YearResult
from coupler.documents import read_yaml, validate
from coupler.embedding.dating import Dating
from coupler.embedding.interface import Interface
from coupler.errors import CouplerError, InputError, suggest
from coupler.model.base import Model
from coupler.model.bmi import Array
from coupler.model.options import Options
from coupler.model.variables import Input, Output
from coupler.paths import PathContext
from coupler.roles.costs import AGAINST_BASELINE
from coupler.study.bundled import bundled_studies, find_study
from coupler.study.loading import load_study
from coupler.study.schema import BASELINE

_CONVERGENCE = (
    Output("iterations", "1", (), "Passes of the innermost loop, in all"),
    Output("residual", "%", (), "Distance from equilibrium in the worst loop"),
)
_TIME_ROUNDING = 1e-12
_LEFT_BASELINE = "left_baseline"
_enclosing: ContextVar[tuple[Path, ...]] = ContextVar("enclosing", default=())


class CoupledOptions(Options):
    _config_option: ClassVar[str | None] = "study"

    study: str = Field(description="A study file, its folder, or a bundled name")
    overrides: dict[str, Any] = Field(default_factory=dict, description="The keys of --set, with values")
    scenario: str = Field(BASELINE, description="The scenario whose settings the inputs start from")
    time_unit: Literal["years", "days", "hours", "seconds"] = Field(
        "years", description="Any but years counts from 1 January of coupling.first_year"
    )
    dynamic: bool | None = Field(None, description="Whether an enclosing study runs over years")
    first_year: int | None = Field(None, description="The first year of an enclosing study")

    @field_validator("study", mode="before")
    @classmethod
    def _find(cls, study: Any, info: ValidationInfo) -> Any:
        if not isinstance(study, str | Path):
            return study
        context = info.context if isinstance(info.context, PathContext) else PathContext(Path())
        path = context.resolve(Path(study))
        found = path.is_file() or (path / "study.yaml").is_file()
        return str(bundled_studies().get(str(study), path) if not found else path)


@dataclass(frozen=True)
class _Year:
    """A year's equilibrium, and the state that the next year starts from."""

    result: YearResult
    state: State


@contextmanager
def _nested_in(path: Path) -> Iterator[None]:
    if path in _enclosing.get():
        raise InputError(f"{path}: the study contains itself. Name another one.")
    token = _enclosing.set((*_enclosing.get(), path))
    try:
        yield
    finally:
        _enclosing.reset(token)


class CoupledBmi(Model[CoupledOptions]):
    """A study as one model. Each update finds a year's equilibrium; a static study's from its benchmark."""

    options_type = CoupledOptions
    _system: System | None = None
    _dating: Dating | None = None

    @property
    def system(self) -> System:
        if self._system is None:
            raise InputError("the coupled model is not initialised. Call initialize with a study file.")
        return self._system

    def initialize(self, config_file: str | Path | None = None) -> None:
        """From a study, or from a file of options that names one as `study`."""
        if not config_file:
            raise InputError("initialize needs a study. Give its file, or a bundled name such as 'douro'.")
        path = find_study(config_file).absolute()
        content = read_yaml(path)
        options = content if "study" in content else {"study": str(path)}
        self.start(validate(CoupledOptions, options, str(path), context=PathContext(path.parent)))

    def setup(self) -> None:
        if self.options.data is not None:
            raise InputError("data: a study names its own data. Change it there, or under 'overrides'.")
        self.finalize()
        path = find_study(self.options.study)
        with _nested_in(path.resolve()):
            self._system = System(load_study(path, self.options.overrides))
        try:
            self._declare()
        except BaseException:
            self.finalize()
            raise

    def _declare(self) -> None:
        system, name = self.system, self.options.scenario
        scenarios = {scenario.name: scenario for scenario in system.scenarios}
        if name not in scenarios:
            raise InputError(f"scenario: the study has no '{name}'. {suggest(name, scenarios)}")
        self._scenario = scenarios[name]
        self.options = self.options.model_copy(update={"currency": system.study.currency})
        self._check_calendar()
        unit, first_year = self.options.time_unit, system.study.coupling.first_year
        if unit != "years" and not first_year:
            raise InputError("time_unit: the study has no dates. Set coupling.first_year under 'overrides'.")
        self._dating = None if unit == "years" else Dating(unit, first_year)
        system.begin_scenario()
        self._interface = interface = Interface(system, self._scenario)
        self.variables = (*interface.variables, *_CONVERGENCE)
        self.coordinate_units = interface.coordinate_units  # type: ignore[misc]
        self.define(interface.labels, interface.coordinates)
        for name, values in interface.first_values.items():
            self.values[name][...] = values
        self.state.update(system.save_state() | {_LEFT_BASELINE: np.array(False)})
        self._baseline = [_Year(YearResult(), system.save_state())]
        for note in (*system.notes, *interface.notes):
            self.note(note)

    def _check_calendar(self) -> None:
        coupling, options = self.system.study.coupling, self.options
        if not coupling.over_years:
            return
        if options.dynamic is False:
            self.note("Only the first year of this study is run, as the study around it has one year.")
        if coupling.first_year and options.first_year not in (None, coupling.first_year):
            raise InputError(
                f"it starts in {coupling.first_year}, and the study around it in {options.first_year}. Give "
                "both the same coupling.first_year."
            )

    def _solve(
        self, scenario: Scenario, state: State, baseline: _Year | None, given: dict[str, Floats]
    ) -> _Year:
        system = self.system
        try:
            system.begin_scenario()
            system.restore_state(state)
            # What an accelerator learnt in an earlier update must not show in this one.
            for loop in system.loops:
                loop.response = None
            system.set_inputs(scenario, baseline.result.for_other_scenarios if baseline else None)
            self._interface.write(given)
            result = system.solve()
            system.close_year()
        except CouplerError as error:
            year = system.study.coupling.first_year + int(state["step"])
            place = f"{'' if given else 'baseline, '}year {year}, pass {max(system.passes, 1)}"
            raise type(error)(f"{place}: {error}") from error
        return _Year(result, system.save_state())

    def _baseline_year(self, step: int) -> _Year:
        while len(self._baseline) <= step + 1:
            self._baseline.append(self._solve(self.system.scenarios[0], self._baseline[-1].state, None, {}))
        return self._baseline[step + 1]

    def step(self) -> None:
        system, step = self.system, int(self.state["step"])
        coupling = system.study.coupling
        if step >= len(coupling.calendar):
            raise InputError(f"the study ends after {coupling.years} years. Raise its coupling.years.")
        given = {name: self.values[name] for name in self._interface.inputs}
        left = bool(self.state[_LEFT_BASELINE]) or not self._interface.is_baseline(given, step)
        # Some models need the baseline's same year, such as the productivity that met its GDP path.
        relative = [name for name in AGAINST_BASELINE if name in system.recorded]
        needs_baseline = not left or system.wiring.baseline_outputs or relative
        baseline = self._baseline_year(step) if needs_baseline else None
        year = baseline if baseline and not left else self._solve(self._scenario, self.state, baseline, given)
        for name in year.result.values.keys() - given.keys():
            self.values[name][...] = year.result.values[name]
        for name in relative:
            self.values[name] -= self._baseline_year(step).result.values[name]
        self.values["iterations"][...] = len(year.result.inner_gaps) or 1
        self.values["residual"][...] = year.result.residual
        if coupling.over_years:
            self.state = year.state | {_LEFT_BASELINE: np.array(left)}
        for note in system.notes:
            self.note(note)

    def _refuse_outputs(self, name: str) -> None:
        if not isinstance(self.variable(name), Input):
            inputs = self.get_input_var_names()
            raise InputError(f"'{name}' is an output, so it cannot be set. {suggest(name, inputs)}")

    def set_value(self, name: str, src: Array) -> None:
        self._refuse_outputs(name)
        super().set_value(name, src)

    def set_value_at_indices(self, name: str, inds: Array, src: Array) -> None:
        self._refuse_outputs(name)
        super().set_value_at_indices(name, inds, src)

    def _years_in_all(self) -> float:
        over_years = self._system is not None and self._system.study.coupling.over_years
        return float(self.system.study.coupling.years if over_years else limits.YEARS)

    def _dated(self, years: float) -> float:
        return self._dating.time_at(years) if self._dating else years

    def get_time_units(self) -> str:
        return self._dating.text if self._dating else super().get_time_units()

    def get_current_time(self) -> float:
        return self._dated(super().get_current_time())

    def get_time_step(self) -> float:
        return self._dated(self.time + 1) - self._dated(self.time)

    def get_end_time(self) -> float:
        return self._dated(self._years_in_all())

    def update_until(self, time: float) -> None:
        if self._dating is None:
            super().update_until(time)
        else:
            self._run_until(self._dating.years_at(time), self._years_in_all(), _TIME_ROUNDING)

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts models of its own, as its links would otherwise lead to the original's."""
        if self._system is None:
            return {}
        kept = {name: getattr(self, name) for name in ("values", "notes", "_baseline", "_waited")}
        return {"options": self.options, "saved": self.save_state(), "kept": kept}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._clear()
        if state:
            self.start(state["options"])
            self.restore_state(state["saved"])
            vars(self).update(deepcopy(state["kept"]))

    def finalize(self) -> None:
        system, self._system = self._system, None
        if system is not None:
            system.close()
