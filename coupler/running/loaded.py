"""A study that stays calibrated, to be solved again and again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from coupler.coupling.recording import record_models
from coupler.coupling.scenarios import Change, Scenario, resolve_scenarios
from coupler.coupling.system import System
from coupler.documents import validate
from coupler.errors import InputError, Problems
from coupler.results.dataset import build_dataset
from coupler.running.runner import Runner
from coupler.study.from_python import as_written
from coupler.study.loading import StudyFile, load_study
from coupler.study.overrides import as_plain
from coupler.study.schema import Study


class LoadedStudy:
    """What `coupler.load` returns. Close it, or use it in a `with` block."""

    def __init__(self, file: StudyFile) -> None:
        self._study = file.study.model_copy(update={"sweep": {}, "scenarios": {}, "ensemble": None})
        # The report's own choice of scenario is not among those solved here.
        self._study = self._study.model_copy(
            update={"report": self._study.report.model_copy(update={"focus": None})}
        )
        self._system = system = System(replace(file, study=self._study))
        self._closed, self._warnings = False, list(system.wiring.warnings)
        # Any input may be set later, and its baseline is then wanted.
        inputs = [(driver, each) for driver in system.models.values() for each in driver.inputs.values()]
        every_input = Scenario(
            "", tuple(Change(*each, "plus", np.zeros(1), np.array(True)) for each in inputs)
        )
        system.recorded = record_models(system.wiring, [every_input])
        self._runner = Runner(system)
        self._runner.run()
        if self._runner.error:
            self.close()
            raise self._runner.error

    def solve(self, inputs: Mapping[str, Any], name: str = "policy") -> xr.Dataset:
        """The results of the baseline and of one scenario, whose `inputs` are as a study's would be."""
        system, problems = self._system, Problems()
        if self._closed or any(driver.crashed for driver in system.models.values()):
            raise InputError("the study is closed, or one of its models has crashed. Load it again.")

        def place(keys: tuple[str | int, ...]) -> str:
            return f"solve({keys[2]!r})" if keys[2:] else "solve"

        content = as_written({"models": {"any": {"plugin": ""}}, "scenarios": {name: as_plain(inputs)}})
        system.study = self._study.model_copy(update={"scenarios": validate(Study, content, place).scenarios})
        system.wiring.warnings[:] = self._warnings
        scenarios = resolve_scenarios(
            replace(system.file, study=system.study, place=place), system.wiring, problems
        )
        problems.raise_if_any()
        system.scenarios, system.recorded = scenarios, record_models(system.wiring, scenarios)
        self._runner.errors.clear()
        years = self._runner.try_scenario(scenarios[1])
        if self._runner.error:
            raise self._runner.error
        return build_dataset(system, [self._runner.results[0], years])

    def close(self) -> None:
        self._closed = True
        self._system.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        self.close()


def load(study: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> LoadedStudy:
    """Reads and calibrates a study's models, and solves its baseline. Its own scenarios are left out."""
    return LoadedStudy(load_study(study, overrides, flag="override"))
