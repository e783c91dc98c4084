"""One model's year, step by step: what it is given, and what it makes of the year."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import pairwise

import numpy as np

from coupler.errors import InputError, SolveError
from coupler.external.calls import Floats
from coupler.external.channels import Channel
from coupler.external.clock import DAY, Clock
from coupler.external.instance import Instance
from coupler.external.regridding import mean_over


@dataclass(eq=False)
class Member:
    """A model that is stepped. `describe` names the first of a variable's values that is wrong."""

    name: str | None
    instance: Instance
    clock: Clock
    spin_up: int
    inputs: list[Channel]
    outputs: list[Channel]
    note: Callable[[str], None]
    describe: Callable[[Channel, Floats, Floats], str]

    @contextmanager
    def named(self) -> Iterator[None]:
        """Any model may set the others running, so an error says whose it is."""
        try:
            yield
        except (Exception, SystemExit) as error:
            vars(error).setdefault("model", self.name)
            raise


@dataclass(frozen=True, eq=False)
class Feed:
    """A link at every step. `convert` maps rows of levels, in which an amount is a rate per second."""

    source: str
    given: Channel
    target: str
    wanted: Channel
    convert: Callable[[Floats], Floats]
    # In a cycle, what the first step gets, in the target's unit; by default, the source's first value.
    initial: Floats | None = None
    # If `convert` only multiplies, by what.
    gain: float | None = None


@dataclass(frozen=True)
class Given:
    """An input's value for the year. What the steps are fed is added to it, times `scale`."""

    values: Floats
    scale: Floats | None = None


@dataclass
class Year:
    """A member's year, taken in blocks of steps. Without `given` it is one of spin-up, and yields nothing."""

    member: Member
    number: int
    given: dict[Channel, Given] | None
    feeds: Sequence[Feed]
    folded: dict[Channel, Floats] = field(default_factory=dict)
    series: dict[Channel, list[Floats]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        member = self.member
        self.edges = member.clock.edges(self.number).round(6)
        self.seconds = np.diff(member.clock.edges(self.number))
        self.steps = len(self.seconds)
        passed_on = {feed.given for feed in self.feeds if feed.source == member.name}
        kept = [each for each in member.outputs if self.given is not None and each.is_read_at_every_step]
        self.read = list(dict.fromkeys([*kept, *(each for each in member.outputs if each in passed_on)]))
        self.buffers = list(dict.fromkeys(each.buffer for each in self.read))
        self.fed = list(dict.fromkeys(feed.wanted for feed in self.feeds if feed.target == member.name))
        self.shares = {each: self._shares(each) for each in self.given or () if each.rule == "spread"}
        self.width = sum(each.buffer.size for each in (*self.read, *self.fed, *(self.given or ())))

    def _shares(self, channel: Channel) -> Floats:
        """Each step's share of a yearly total."""
        amounts = self.seconds
        if channel.pattern is not None:
            edges, months = self.member.clock.months(self.number)
            rates = np.array(channel.pattern)[months] / np.diff(edges)
            amounts = amounts * mean_over(rates[:, np.newaxis], edges, self.edges)[:, 0]
        if not amounts.any():
            raise InputError(
                f"the pattern of '{channel.variable.name}' gives its months nothing. Correct it."
            )
        return amounts / amounts.sum()

    def begin(self) -> None:
        member = self.member
        if member.clock.runs_out(self.number):
            if self.steps > 1:
                raise InputError(
                    f"its time ends before its year {self.number + 1} does. Lengthen its run or its "
                    "forcing, or shorten coupling.years or spin_up."
                )
            member.note("The model is run beyond its own end time.")
        for channel, given in (self.given or {}).items():
            if channel.rule == "first":
                member.instance.write(channel.buffer, given.values)

    def open_block(self, begin: float, end: float) -> None:
        self.first, self.last = map(int, np.searchsorted(self.edges, (begin, end)))
        steps = self.last - self.first
        self.rows = {each: np.zeros((steps, each.buffer.size)) for each in self.fed}
        for channel, given in (self.given or {}).items():
            if channel.rule == "spread":
                parts = (self.shares[channel] / channel.weights(self.seconds))[self.first : self.last]
                self.rows[channel] = parts[:, np.newaxis] * given.values
            elif channel.rule == "hold":
                self.rows[channel] = np.tile(given.values, (steps, 1))
        self.writes = [(each.buffer, rows) for each, rows in self.rows.items()]
        self.found = {buffer: np.full((steps, buffer.size), np.nan) for buffer in self.buffers}

    def run(self, low: int, high: int) -> None:
        """Takes these steps of the year, which lie in the open block."""
        member, by_months = self.member, self.member.clock.by_months
        # Months are taken one by one, to see that each is as long as the calendar's.
        for start, stop in pairwise(range(low, high + 1)) if by_months else [(low, high)]:
            part = slice(start - self.first, stop - self.first)
            writes = [(buffer, rows[part]) for buffer, rows in self.writes]
            found = member.instance.run(stop - start, writes, self.buffers)
            for buffer, rows in zip(self.buffers, found, strict=True):
                self.found[buffer][part] = rows
            if by_months:
                member.clock.check(member.instance.ask, self.number, stop)

    def levels(self, channel: Channel, low: int, high: int) -> Floats:
        rows = channel.cleared(self.found[channel.buffer][low - self.first : high - self.first])
        if not np.isfinite(rows).all():
            self._check(channel, rows, low)
        return rows / self.seconds[low:high, np.newaxis] if channel.is_amount else rows

    def receive(self, channel: Channel, levels: Floats, low: int, high: int) -> None:
        if channel.is_amount:
            levels = levels * self.seconds[low:high, np.newaxis]
        if self.given and (scale := self.given[channel].scale) is not None:
            levels = levels * scale
        self.rows[channel][low - self.first : high - self.first] += levels

    def _check(self, channel: Channel, rows: Floats, low: int) -> None:
        wrong = channel.is_wrong(rows)
        if not wrong.any():
            return
        step = int(wrong.any(axis=1).argmax())
        when = f" at step {low + step + 1} of the year" if self.steps > 1 else ""
        if when and (begin := self.member.clock.anniversary(self.number)):
            when += f", on {begin + timedelta(seconds=self.edges[low + step]):%Y-%m-%d}"
        remedy = "" if channel.listed else " If the study does not need it, set only_listed."
        if not wrong[step].all():
            remedy += " If such cells lie outside the model's area, give the variable 'missing: nan'."
        raise SolveError(
            f"the output {self.member.describe(channel, rows[step], wrong[step])}{when}.{remedy}"
        )

    def close_block(self) -> None:
        if self.given is None:
            return
        seconds = self.seconds[self.first : self.last]
        outputs = {each: each.cleared(self.found[each.buffer]) for each in self.read}
        for channel, rows in outputs.items():
            self._check(channel, rows, self.first)
        inputs = {each: rows for each, rows in self.rows.items() if each in self.fed or each.series}
        for channel, rows in (outputs | inputs).items():
            self.folded[channel] = channel.folded(self.folded.get(channel), rows, seconds, self.edges[-1])
            if channel.series:
                self.series.setdefault(channel, []).append(rows)

    def end(self) -> dict[str, Floats]:
        """The year's values, by the names of the study."""
        member = self.member
        if self.steps > 1:
            member.clock.check(member.instance.ask, self.number, self.steps)
        if self.given is None:
            return {}
        for channel in member.outputs:
            if channel not in self.folded:
                self.folded[channel] = channel.cleared(member.instance.read(channel.buffer))
                self._check(channel, self.folded[channel][np.newaxis], self.steps - 1)
        values = {each.variable.name: self.folded[each] for each in (*member.outputs, *self.fed)}
        if saved := [each for each in (*member.inputs, *member.outputs) if each.series]:
            unused = ((0, member.clock.most_steps - self.steps), (0, 0))
            for each in saved:
                rows = np.vstack(self.series[each])
                values[each.series_name] = np.pad(rows, unused, constant_values=np.nan).ravel()
            values["step_start"] = np.pad(self.edges[:-1] / DAY, unused[0], constant_values=np.nan)
        return values
