"""One model as the coupler drives it: through BMI, with rollback, and named in every error."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coupler.errors import InputError, ModelCrash, SolveError
from coupler.external.process import time_limit
from coupler.files import Record
from coupler.model.base import Model
from coupler.model.variables import Input

Floats = NDArray[np.float64]


class Driver:
    """`benchmark` holds every variable as `setup` left it, and `hashes` the files that it read."""

    def __init__(self, name: str, model: Model[Any], hashes: Record) -> None:
        self.name, self.model, self.hashes = name, model, hashes
        self.benchmark = {variable.name: self.get(variable.name) for variable in model.variables}
        self.inputs = {each.name: each for each in model.variables if isinstance(each, Input)}
        self.time_limit: float | None = None
        # The models that exchange values with it at every step, itself included. All run at once.
        self.together = [name]
        self.seconds = 0.0
        self.running = self.crashed = self.has_benchmark = False
        self._first_state = self.year_state = model.save_state()
        self._advanced = False

    def has(self, name: str) -> bool:
        return name in self.benchmark

    def get(self, name: str) -> Floats:
        shape = [len(self.model.labels[dim]) for dim in self.model.variable(name).dims]
        return self.model.get_value(name, np.empty(shape))

    def set(self, name: str, values: ArrayLike) -> None:
        self.model.set_value(name, np.asarray(values, dtype=float))

    def give(self, name: str, values: ArrayLike) -> None:
        """Sets an input on the study's word, so that the model does not use a value of its own."""
        self.set(name, values)
        self.model._on_given(name)

    def _culprit(self, error: BaseException) -> str:
        return f"model '{vars(error).get('model') or self.name}'"

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        except InputError as error:
            raise InputError(*(f"{self._culprit(error)}: {problem}" for problem in error.problems)) from None
        except SolveError as error:
            self.crashed |= isinstance(error, ModelCrash)
            raise type(error)(f"{self._culprit(error)}: {error}") from error
        except (Exception, SystemExit) as error:
            self.crashed = True
            raise ModelCrash(f"{self._culprit(error)} crashed: {type(error).__name__}: {error}") from error
        finally:
            self.seconds += time.perf_counter() - start

    def reset(self) -> None:
        """Back to the benchmark, as if nothing had run."""
        self.resume_from(self._first_state)
        with self._named_errors():
            self.model.cold_start()
        for name, values in self.benchmark.items():
            self.set(name, values)

    def resume_from(self, state: dict[str, NDArray[Any]]) -> None:
        with self._named_errors():
            self.model.restore_state(state)
        self.year_state, self._advanced = state, False

    def close_year(self) -> None:
        """Keeps the last pass, so that the next update starts a new year."""
        with self._named_errors():
            self.year_state, self._advanced = self.model.save_state(), False
            # A resumed run has no warm starts, and must equal an unbroken one to the last bit.
            self.model.cold_start()

    def check_inputs(self) -> None:
        with self._named_errors():
            self.model.check_inputs()

    def update(self) -> None:
        """Computes the current year, from its start however often this is called."""
        with self._named_errors(), time_limit(self.time_limit):
            self.running = True
            try:
                if self._advanced:
                    self.model.restore_state(self.year_state)
                self._advanced = True
                self.model.update()
            except Exception:
                self.running = False
                raise
            self.running = False

    def finalize(self) -> None:
        with self._named_errors(), time_limit(self.time_limit):
            self.model.finalize()
