"""One model as the coupler drives it: through BMI, with rollback, and named in every error."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coupler.errors import InputError, ModelCrash, SolveError
from coupler.files import Record
from coupler.model.base import Model
from coupler.model.variables import Input

Floats = NDArray[np.float64]


def _call_within(seconds: float, work: Callable[[], None]) -> bool:
    """Whether `work` ended in time. A thread can be abandoned even inside compiled code."""
    raised: list[BaseException] = []

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            raised.append(error)

    thread = threading.Thread(target=copy_context().run, args=(guarded,), daemon=True)
    thread.start()
    thread.join(seconds)
    if raised:
        raise raised[0]
    return not thread.is_alive()


class Driver:
    """`benchmark` holds every variable as `setup` left it, and `hashes` the files that it read."""

    def __init__(self, name: str, model: Model[Any], hashes: Record) -> None:
        self.name, self.model, self.hashes = name, model, hashes
        self.benchmark = {variable.name: self.get(variable.name) for variable in model.variables}
        self.inputs = {each.name: each for each in model.variables if isinstance(each, Input)}
        self.time_limit: float | None = None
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

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        except InputError as error:
            raise InputError(*(f"model '{self.name}': {problem}" for problem in error.problems)) from None
        except SolveError as error:
            self.crashed |= isinstance(error, ModelCrash)
            raise type(error)(f"model '{self.name}': {error}") from error
        except (Exception, SystemExit) as error:
            self.crashed = True
            raise ModelCrash(f"model '{self.name}' crashed: {type(error).__name__}: {error}") from error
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
        with self._named_errors():
            self.running = True
            try:
                if self.time_limit is None:
                    self._roll_back_and_update()
                elif not _call_within(self.time_limit, self._roll_back_and_update):
                    raise ModelCrash(
                        f"no answer within {self.time_limit:g} s, so it seems to hang. If it is only slow, "
                        "raise coupling.time_limit."
                    )
            except Exception:
                self.running = False
                raise
            self.running = False

    def _roll_back_and_update(self) -> None:
        if self._advanced:
            self.model.restore_state(self.year_state)
        self._advanced = True
        self.model.update()

    def finalize(self) -> None:
        with self._named_errors():
            # A model that hung may hang again.
            if self.crashed and self.time_limit is not None:
                _call_within(self.time_limit, self.model.finalize)
            else:
                self.model.finalize()
