"""A plain BMI model as a model of the coupler."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from coupler import limits
from coupler.errors import InputError, ModelLost, listing
from coupler.external.calls import Floats
from coupler.external.channels import Channel, series_variables
from coupler.external.clock import Clock
from coupler.external.discovery import find_channels
from coupler.external.instance import Instance, Source
from coupler.external.labelling import read_labels
from coupler.external.lockstep import Lockstep, joined
from coupler.external.options import ForeignOptions
from coupler.external.process import Hosted
from coupler.external.stepping import Given, Member
from coupler.external.watching import named_in
from coupler.files import read_file, records
from coupler.model.base import Model
from coupler.model.options import Options
from coupler.model.variables import Input

OptionsT = TypeVar("OptionsT", bound=Options)


def hash_files(paths: Iterable[Path]) -> None:
    for path in paths:
        for file in sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]:
            read_file(file)


class ForeignModel(Model[OptionsT]):
    """A subclass calls `adopt`, and may name the model's `config`, in whose folder it runs."""

    config: Path | None = None
    own_process = False
    _instance: Instance | None = None

    def instance_of(self, source: Source, seed: int | None) -> Instance:
        folder = self.config if self.config is None or self.config.is_dir() else self.config.parent
        make = partial(Instance, source, folder, seed)
        return cast(Instance, Hosted(make)) if self.own_process else make()

    def adopt(self, instance: Instance, options: ForeignOptions) -> None:
        self._instance, self._entry = instance, options
        if options.data is not None:
            raise InputError("data: a BMI model finds its data through its 'config'. Remove this.")
        hash_files(options.files)
        labels, coordinates = read_labels(options)
        instance.start()
        by_clock = any(entry.over_year for entry in options.variables.values())
        start = datetime.combine(options.start, time()) if options.start else None
        clock = Clock.of(instance.ask, options.steps_per_year or (None if by_clock else 1), start)
        channels = find_channels(instance, options, labels, clock)
        inputs = [each for each in channels if isinstance(each.variable, Input)]
        outputs = [each for each in channels if each not in inputs]
        self.member = Member(
            None, instance, clock, options.spin_up, inputs, outputs, self.note, self._describe
        )
        self.lockstep, self.mates = Lockstep([self.member]), {self.member: self}
        self.lockstep.spin_up()
        self.role = options.role  # type: ignore[misc]
        self._starts_at_benchmark = options.spin_up > 0
        self.variables = (*(each.variable for each in channels), *series_variables(channels, labels, clock))
        self.define(labels, coordinates)
        self._take_first_values(channels)
        self._was_given: set[str] = set()
        self._on_top: dict[str, Given] = {}
        self._in_a_study = False
        self.state.update(inputs=np.empty(0), outputs=np.empty(0))
        self._note_the_clock()
        self._record_files()

    def _take_first_values(self, channels: list[Channel]) -> None:
        member = self.member
        self._at_start = {each: member.instance.read(each.buffer, if_any=True) for each in channels}
        seconds = np.diff(member.clock.edges(member.spin_up))
        for each, found in self._at_start.items():
            values = each.cleared(found) * (
                each.weights(seconds).sum() if each.rule in ("sum", "spread") else 1
            )
            self.set_value(
                each.variable.name,
                values if each in member.inputs else np.where(np.isfinite(values), values, 0),
            )
            if each.outside is not None and each.outside.any():
                self.note(
                    f"{each.outside.sum()} of the {each.outside.size} cells of '{each.variable.name}' start "
                    "with no value, and are taken to lie outside the model's area."
                )
        self._first_inputs = {each: self.get_value_ptr(each.variable.name).copy() for each in member.inputs}

    def _describe(self, channel: Channel, values: Floats, wrong: NDArray[Any]) -> str:
        shape = [len(self.labels.get(dim, ())) for dim in channel.variable.dims]
        return self._first(channel.variable, values.reshape(shape), wrong.reshape(shape))

    def _note_the_clock(self) -> None:
        clock, options = self.member.clock, self._entry
        if clock.misfits_the_year:
            remedy = " To run a whole year, give its variables an 'over_year'."
            if options.steps_per_year:
                remedy = " They are taken to divide the year evenly." if clock.is_replaced else ""
            self.note(
                f"A year here is {clock.steps_a_year} of the model's steps of {clock.step_text}.{remedy}"
            )
        begin = clock.anniversary(options.spin_up)
        if begin is not None and options.first_year not in (None, begin.year):
            self.note(f"The study's year {options.first_year} is the model's year from {begin:%Y-%m-%d}.")

    def _record_files(self) -> None:
        """The files that the model opens while it starts are hashed, like those that the study lists."""
        for path in self.member.instance.files_read():
            if path.stat().st_size <= limits.FILE_BYTES:
                read_file(path)
        self._hashed = {*records()[-1]}
        self._note_files(named_in(self.config) if self.config else [], "Its config names")

    def _note_files(self, paths: list[Path], how: str) -> None:
        if unknown := [path for path in dict.fromkeys(map(Path.resolve, paths)) if path not in self._hashed]:
            self._hashed.update(unknown)
            self.note(
                f"{how} {listing(path.name for path in unknown)}. List any input among these under 'files', "
                "or it will not reach an ensemble's workers, and a resumed run will not see that it changed."
            )

    def _remedy_for_unknown(self, name: str) -> str:
        remedy = super()._remedy_for_unknown(name)
        if self.member.clock.steps_a_year > 1 or self._entry.only_listed:
            return f"{remedy} To use another of the model's, list it under 'variables'."
        return remedy

    def channel(self, name: str) -> Channel | None:
        return next((each for each in self._at_start if each.variable.name == name), None)

    def among(self, name: str, first_day: datetime | None, spin_up: int) -> Member:
        """The model as one of several, whose study begins on `first_day` after the longest `spin_up`."""
        own = self.member
        return replace(
            own, name=name, clock=own.clock.dated(first_day, own.spin_up) if first_day else own.clock
        )

    def was_disturbed(self) -> bool:
        """Whether its values have changed since it started, though it has not run."""
        if self._in_a_study or self.own_process:
            return False
        read = partial(self.member.instance.read, if_any=True)
        return any(
            not np.array_equal(now := read(each.buffer), before, equal_nan=True)
            and np.array_equal(now, read(each.buffer), equal_nan=True)
            for each, before in self._at_start.items()
        )

    def join(self, lockstep: Lockstep | None = None, mates: Mapping[Member, Any] | None = None) -> None:
        """Takes its place in a study, alone or among `mates`."""
        if lockstep or self._in_a_study:
            # Since an earlier study, another model of its class may have used their static memory.
            self.lockstep, self.mates = (
                lockstep or Lockstep([self.member]),
                dict(mates or {self.member: self}),
            )
        self._in_a_study, self._on_top = True, {}

    def _on_given(self, name: str) -> None:
        self._was_given.add(name)

    def put_on_top(self, name: str, values: Floats, scale: Floats) -> None:
        """For an input that is fed at every step: a factor on that, and an addition for the year."""
        self._on_top[name] = Given(values.ravel(), scale.ravel())

    def cold_start(self) -> None:
        self._was_given.clear()

    def given(self, sent_before: Mapping[Channel, Given]) -> dict[Channel, Given]:
        """The inputs to send. One that nothing has set is left to the model, which may move it."""
        given = {}
        for each, first in self._first_inputs.items():
            name = each.variable.name
            values = self.get_value_ptr(name)
            if name in self._on_top:
                given[each] = self._on_top[name]
            elif (
                each.listed
                or each in sent_before
                or name in self._was_given
                or not np.array_equal(values, first, equal_nan=True)
            ):
                self.check_bounds(cast(Input, each.variable), self.values[name])
                given[each] = Given(values)
        return given

    def step(self) -> None:
        lockstep = self.lockstep
        past = self.state["inputs"] if len(self.state["inputs"]) else lockstep.no_history
        given: dict[Channel, Given] = {}
        sent_before = lockstep.given_in(past)
        for member, model in self.mates.items():
            with member.named():
                given |= model.given(sent_before)
        history = lockstep.extended(past, given)
        try:
            produced = lockstep.advance(history, self.state["outputs"])
        except ModelLost:
            lockstep.forget()
            raise
        self.state.update(inputs=history, outputs=joined(produced))
        own = next(member for member, model in self.mates.items() if model is self)
        for name, values in produced[own].items():
            self.set_value(name, values)
            if isinstance(fed := self.variable(name), Input):
                # A mean of steps that all lie on a bound may pass it by rounding.
                within = np.clip(self.values[name], *fed.bounds)
                self.check_bounds(
                    fed, np.where(np.isclose(within, self.values[name]), within, self.values[name])
                )
        self._note_files(own.instance.files_read(), "As it runs, it reads")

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

    def restore_state(self, saved: Mapping[str, NDArray[Any]]) -> None:
        super().restore_state(saved)
        # Here, the time that a lost process takes to start again does not count against a limit.
        if isinstance(self._instance, Hosted):
            self._instance.revive()

    def finalize(self) -> None:
        ended, self._instance = self._instance, None
        if ended is not None:
            ended.close()
