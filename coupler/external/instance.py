"""A live BMI model, with its working folder and its random numbers. It imports little, to start quickly."""

from __future__ import annotations

import inspect
import os
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from coupler.errors import InputError
from coupler.external.calls import Buffer, Floats
from coupler.external.watching import Watch


class Source(Protocol):
    """Where a model comes from. It travels to the model's process before it is first opened."""

    def open(self) -> Any:
        """The model, initialised. Any earlier one has been finalised."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class LocalClass:
    bmi_class: Any
    config: Path | None = None
    arguments: dict[str, Any] = field(default_factory=dict)

    def open(self) -> Any:
        name = getattr(self.bmi_class, "__name__", "the model")
        try:
            inspect.signature(self.bmi_class).bind(**self.arguments)
        except TypeError as error:
            raise InputError(f"{name} cannot be made: {error}. Give its 'arguments'.") from None
        except ValueError:
            pass
        bmi = self.bmi_class(**deepcopy(self.arguments))
        if lacking := [method for method in ("initialize", "update") if not hasattr(bmi, method)]:
            raise InputError(f"{name} has no method '{lacking[0]}'. Name a BMI class.")
        if self.config is not None:
            bmi.initialize(str(self.config))
            return bmi
        try:
            inspect.signature(bmi.initialize).bind()
        except (TypeError, ValueError):
            no_file = [""]
        else:
            no_file = []
        try:
            bmi.initialize(*no_file)
        except OSError as error:
            raise InputError(f"it did not initialise without a file ({error}). Give its 'config'.") from None
        return bmi

    def close(self) -> None:
        pass


def _swap_dice(dice: tuple[Any, Any]) -> tuple[Any, Any]:
    """Sets the state of the two global generators, and returns what it was."""
    before = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.setstate(dice[0])
    np.random.set_state(dice[1])  # noqa: NPY002
    return before


class Instance:
    """All that the coupler does to a BMI model. Arguments and answers can cross to another process."""

    def __init__(self, source: Source, folder: Path | None = None, seed: int | None = None) -> None:
        self._source, self._folder, self._seed = source, folder, seed
        self._bmi: Any = None
        self._dice: tuple[Any, Any] | None = None
        self._readers: dict[Buffer, Callable[[Floats], None]] = {}
        self._watch = Watch()

    @contextmanager
    def _at_home(self) -> Iterator[None]:
        """Models take the paths in their config file as relative to the working folder."""
        before = os.getcwd() if self._folder else None  # noqa: PTH109
        others = _swap_dice(self._dice) if self._dice else None
        try:
            if self._folder:
                os.chdir(self._folder)
            with self._watch:
                yield
        finally:
            if before:
                os.chdir(before)
            if others:
                self._dice = _swap_dice(others)

    def start(self) -> None:
        self.ask("finalize")
        self._bmi, self._readers = None, {}
        if self._seed is not None:
            self._dice = random.Random(self._seed).getstate(), np.random.RandomState(self._seed).get_state()
        with self._at_home():
            self._bmi = self._source.open()

    def ask(self, method: str, *arguments: object) -> Any:
        """The answer, or None. Models decline by lacking a method, or by raising whatever occurs to them."""
        with self._at_home(), suppress(Exception):
            return getattr(self._bmi, method)(*arguments)
        return None

    def _reader(self, buffer: Buffer) -> Callable[[Floats], None]:
        if buffer not in self._readers:
            self._readers[buffer] = buffer.reader(self._bmi)
        return self._readers[buffer]

    def read(self, buffer: Buffer, *, if_any: bool = False) -> Floats:
        """With `if_any`, NaN stands for a value that the model does not have yet."""
        values = np.full(buffer.size, np.nan)
        with self._at_home(), suppress(*[Exception] if if_any else []):
            self._reader(buffer)(values)
        return values

    def write(self, buffer: Buffer, values: Floats) -> None:
        with self._at_home():
            self._bmi.set_value(buffer.name, buffer.in_own_type(values))

    def _stepper(
        self, inputs: Sequence[tuple[Buffer, Floats]], outputs: Sequence[tuple[Buffer, Floats]]
    ) -> Callable[[int], None]:
        writes = [(buffer.name, buffer.in_own_type, list(rows)) for buffer, rows in inputs]
        reads = [(self._reader(buffer), list(rows)) for buffer, rows in outputs]
        set_value: Any = self._bmi.set_value if writes else None
        update = self._bmi.update

        def take(step: int) -> None:
            for name, in_own_type, rows in writes:
                set_value(name, in_own_type(rows[step]))
            update()
            for read, rows in reads:
                read(rows[step])

        return take

    def run(
        self, steps: int, inputs: Sequence[tuple[Buffer, Floats]], outputs: Sequence[Buffer]
    ) -> list[Floats]:
        """Takes and gives a row for each step."""
        found = [np.full((steps, buffer.size), np.nan) for buffer in outputs]
        with self._at_home():
            take = self._stepper(inputs, list(zip(outputs, found, strict=True)))
            for step in range(steps):
                take(step)
        return found

    def stepper(
        self, inputs: Sequence[tuple[Buffer, Floats]], outputs: Sequence[tuple[Buffer, Floats]]
    ) -> Callable[[int], None]:
        """In the coupler's process only: a function that takes one step on these very rows."""
        with self._at_home():
            take = self._stepper(inputs, outputs)
        if not (self._folder or self._dice):
            return take

        def take_at_home(step: int) -> None:
            with self._at_home():
                take(step)

        return take_at_home

    def save(self) -> bool:
        """Whether the model can keep its state. If so, `restore` returns to it."""
        if not (hasattr(self._bmi, "save_state") and hasattr(self._bmi, "restore_state")):
            return False
        with self._at_home():
            state = deepcopy(self._bmi.save_state())
        self._saved = state, self._dice
        return True

    def restore(self) -> None:
        state, self._dice = self._saved
        with self._at_home():
            self._bmi.restore_state(deepcopy(state))

    def files_read(self) -> list[Path]:
        return self._watch.inputs()

    def close(self) -> None:
        ended, self._bmi = self._bmi, None
        try:
            with self._at_home(), suppress(NotImplementedError):
                if hasattr(ended, "finalize"):
                    ended.finalize()
        finally:
            self._source.close()
