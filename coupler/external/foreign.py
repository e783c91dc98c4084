"""A plain BMI model as a model of the coupler.

Its state is the inputs of every year so far. To go back, it is initialised again and given those.
"""

from __future__ import annotations

import os
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from coupler.errors import InputError, ModelCrash, SolveError
from coupler.external.calls import Floats, ask
from coupler.external.channels import Channel, find_channels
from coupler.external.clock import Clock
from coupler.external.options import ForeignOptions
from coupler.files import read_file
from coupler.model.base import Model
from coupler.model.variables import Input
from coupler.tables.reader import read_table
from coupler.tables.schema import Column, Schema, TableSource

OptionsT = TypeVar("OptionsT", bound=ForeignOptions)

# Loose enough for sums in another order, even in single precision.
_REPLAY_TOLERANCE = 1e-6


def _joined(arrays: list[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *(values.ravel() for values in arrays)])


def _parted(joined: Floats, channels: list[Channel]) -> list[Floats]:
    ends = np.cumsum([each.buffer.size for each in channels], dtype=int)
    return np.split(joined, ends, axis=-1)[:-1]


def _same(one: Floats | None, other: Floats) -> bool:
    return one is not None and np.array_equal(one, other, equal_nan=True)


def _read_labels(dim: str, given: tuple[str, ...] | TableSource) -> tuple[str, ...]:
    if isinstance(given, tuple):
        return given
    return tuple(read_table(given, Schema(dim, (Column(dim, "label"),), key=(dim,))).frame[dim])


class ForeignModel(Model[OptionsT]):
    """A subclass says how to get an initialised model, and may name the `folder` that it runs in."""

    folder: Path | None = None
    _bmi: Any = None
    _home: Path | None = None

    @abstractmethod
    def initialised(self) -> Any:
        """The BMI model at its start. Any earlier one has been finalised."""

    @contextmanager
    def _in_folder(self) -> Iterator[None]:
        """Models take the paths in their config file as relative to the working folder."""
        if self.folder is not None:
            self._home = Path.cwd()
            os.chdir(self.folder)
        try:
            yield
        finally:
            self._go_home()

    def _go_home(self) -> None:
        home, self._home = self._home, None
        if home is not None:
            os.chdir(home)

    def setup(self) -> None:
        options = self.options
        if options.data is not None:
            raise InputError("data: a BMI model finds its data through its 'config'. Remove this.")
        for path in options.files:
            for file in sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]:
                read_file(file)
        labels = {dim: _read_labels(dim, given) for dim, given in options.labels.items()}
        by_clock = any(entry.over_year for entry in options.variables.values())
        with self._in_folder():
            self._bmi = self.initialised()
            self._clock = Clock(self._bmi, options.steps_per_year or (None if by_clock else 1))
            channels = find_channels(self._bmi, options, labels, self._clock)
            self._inputs = [each for each in channels if isinstance(each.variable, Input)]
            self._outputs = [each for each in channels if not isinstance(each.variable, Input)]
            self._spin_up()
            steps = self._clock.steps_in(options.spin_up)
            starts = [each.at_the_start(self._bmi, steps) for each in channels]
        self.role = options.role  # type: ignore[misc]
        self._starts_at_benchmark = options.spin_up > 0
        self.variables = tuple(each.variable for each in channels)
        self.define(labels, {name: next(iter(entry.items())) for name, entry in options.coordinates.items()})
        for each, values in zip(channels, starts, strict=True):
            is_input = isinstance(each.variable, Input)
            self.set_value(
                each.variable.name, values if is_input else np.where(np.isfinite(values), values, 0)
            )
        self._always_sent = {each.variable.name for each in self._inputs if each.listed}
        self._first_inputs = self._given()
        self.state["inputs"] = np.empty((0, self._first_inputs.size))
        self.state["outputs"] = np.empty(0)
        # The inputs of the years that the live model has run, and its last outputs. None if it broke off.
        self._lived: Floats | None = self.state["inputs"]
        self._produced = np.empty(0)
        self._saved: tuple[Floats, Any] | None = None
        self._ever_sent: set[str] = set()
        self._repeats_itself = False
        self._note_the_clock()

    def _note_the_clock(self) -> None:
        clock, options = self._clock, self.options
        if clock.misfits_the_year:
            remedy = (
                "" if options.steps_per_year else " To run a whole year, give its variables an 'over_year'."
            )
            self.note(
                f"A year here is {clock.steps_in(0)} of the model's steps of {clock.step_text}.{remedy}"
            )
        begin = clock.anniversary(options.spin_up)
        if begin is not None and options.first_year not in (None, begin.year):
            self.note(f"The study's year {options.first_year} is the model's year from {begin:%Y-%m-%d}.")

    def _remedy_for_unknown(self, name: str) -> str:
        remedy = super()._remedy_for_unknown(name)
        if self._clock.steps_in(0) > 1 or self.options.only_listed:
            return f"{remedy} To use another of the model's, list it under 'variables'."
        return remedy

    def _on_linked(self, name: str) -> None:
        self._always_sent.add(name)

    def _given(self) -> Floats:
        return _joined([self.values[each.variable.name] for each in self._inputs])

    def _to_send(self, history: Floats) -> dict[Channel, Floats]:
        """The last year's inputs. One that nothing has set is left to the model, which may move it."""
        parts = zip(
            self._inputs,
            _parted(history, self._inputs),
            _parted(self._first_inputs, self._inputs),
            strict=True,
        )
        return {
            each: years[-1]
            for each, years, first in parts
            if each.variable.name in self._always_sent or not all(_same(year, first) for year in years)
        }

    def _run_year(self, year: int, inputs: dict[Channel, Floats], outputs: list[Channel]) -> Floats:
        bmi, clock = self._bmi, self._clock
        steps = clock.steps_in(year)
        all_steps = sum(clock.steps_in(each) for each in range(year + 1))
        if clock.runs_out(all_steps):
            if steps > 1:
                raise InputError(
                    f"its time ends before its year {year + 1} does. Lengthen its run or its forcing, or "
                    "shorten coupling.years or spin_up."
                )
            self.note("The model is run beyond its own end time.")
        folded: list[Any] = [None] * len(outputs)
        for step in range(steps):
            for each, values in inputs.items():
                if step == 0 or each.rule != "first":
                    each.buffer.write(bmi, each.for_each_step(values, steps))
            bmi.update()
            for index, each in enumerate(outputs):
                if each.rule != "last" or step == steps - 1:
                    folded[index] = each.folded(folded[index], each.buffer.read(bmi))
        if steps > 1 and abs(drift := clock.drift(bmi, all_steps)) > 0.5:
            raise InputError(
                f"after {all_steps} steps of {clock.step_text} its clock is {drift:+.3g} steps off, so "
                "yearly values would be wrong. Give it a constant step, and forcing for the whole run."
            )
        return _joined(
            [each.for_the_year(values, steps) for each, values in zip(outputs, folded, strict=True)]
        )

    def _spin_up(self) -> None:
        for year in range(self.options.spin_up):
            self._run_year(year, {}, [])

    def _live(self, history: Floats) -> None:
        """Runs the last year of `history`."""
        inputs = self._to_send(history)
        self._ever_sent |= {each.variable.name for each in inputs}
        self._produced = self._run_year(self.options.spin_up + len(history) - 1, inputs, self._outputs)

    def _replay(self, past: Floats, expected: Floats) -> None:
        """Starts anew and runs the years of `past`, the last of which must give what it gave before."""
        ended, self._bmi, self._saved, self._ever_sent = self._bmi, None, None, set()
        ask(ended, "finalize")
        self._bmi = self.initialised()
        self._spin_up()
        for year in range(len(past)):
            self._live(past[: year + 1])
        if not len(past):
            return
        before, again = (_parted(each, self._outputs) for each in (expected, self._produced))
        for each, one, other in zip(self._outputs, before, again, strict=True):
            margin = _REPLAY_TOLERANCE * np.abs(one[np.isfinite(one)]).max(initial=0)
            if not np.allclose(one, other, rtol=0, atol=margin, equal_nan=True):
                raise ModelCrash(
                    f"'{each.variable.name}' came out differently when the years so far were replayed, so "
                    "it cannot be rolled back. Make initialize reset all its state, fix its random seed, and "
                    "keep its input files unchanged."
                )
        self._repeats_itself = True

    def _advance(self, past: Floats, history: Floats) -> None:
        lived, self._lived = self._lived, None
        if not _same(lived, past):
            # A model's own restore need not undo an input, so it serves only if all are set anew.
            sent = {each.variable.name for each in self._to_send(history)}
            if self._saved is not None and _same(self._saved[0], past) and self._ever_sent <= sent:
                self._bmi.restore_state(self._saved[1])
            else:
                # Going back to the start replays nothing, which would not show an incomplete initialize.
                if not (len(past) or self._repeats_itself or lived is None):
                    self._replay(lived, self._produced)
                self._replay(past, self.state["outputs"])
        if hasattr(self._bmi, "save_state") and hasattr(self._bmi, "restore_state"):
            self._saved = past, deepcopy(self._bmi.save_state())
        self._live(history)
        self._lived = history

    def step(self) -> None:
        past = self.state["inputs"]
        history = np.vstack([past, self._given()])
        for each in self._to_send(history):
            if isinstance(variable := each.variable, Input):
                self.check_bounds(variable, self.values[variable.name])
        if not _same(self._lived, history):
            with self._in_folder():
                self._advance(past, history)
        self.state.update(inputs=history, outputs=self._produced)
        for each, values in zip(self._outputs, _parted(self._produced, self._outputs), strict=True):
            self.set_value(each.variable.name, values)

    def check_bounds(self, variable: Input, values: Floats) -> None:
        if np.isnan(values).any():
            raise InputError(
                f"the input '{variable.name}' has no value. Link it, or give it one under 'inputs'."
            )
        super().check_bounds(variable, values)

    def update(self) -> None:
        """Unlike other models, this one may leave an input that it never uses without a value."""
        self.step()
        self.time += 1.0
        for each in self._outputs:
            values = self.values[each.variable.name]
            if not np.isfinite(values).all():
                wrong = self._first(each.variable, values, ~np.isfinite(values))
                remedy = "" if each.listed else " If the study does not need it, set only_listed."
                raise SolveError(f"the output {wrong}.{remedy}")

    def finalize(self) -> None:
        # A step that hangs is still in the model's folder.
        self._go_home()
        ended, self._bmi, self._lived = self._bmi, None, None
        with self._in_folder(), suppress(NotImplementedError):
            if hasattr(ended, "finalize"):
                ended.finalize()
