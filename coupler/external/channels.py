"""A BMI model's variables as the study sees them: named, labelled, and over a whole year."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from coupler.errors import InputError, Problems, suggest
from coupler.external.calls import Buffer, Floats, ask
from coupler.external.clock import Clock, split_rate
from coupler.external.names import INPUT_SUFFIX, UNLABELLED
from coupler.external.options import INPUT_RULES, ForeignOptions, VariableEntry
from coupler.model.variables import Input, Output, Variable
from coupler.units import conversion, currencies_in, product_of

_NO_UNIT = ("", "-", "none", "None", "dimensionless", "unitless")
_FOLDS = {"sum": np.add, "mean": np.add, "min": np.minimum, "max": np.maximum}


@dataclass(frozen=True)
class Channel:
    """`per_step` is what one step adds to a yearly total for each unit of the model's value."""

    variable: Variable
    buffer: Buffer
    rule: str
    per_step: float
    listed: bool

    def for_each_step(self, yearly: Floats, steps: int) -> Floats:
        return yearly / (steps * self.per_step) if self.rule == "spread" else yearly

    def folded(self, so_far: Floats | None, values: Floats) -> Floats:
        return values if so_far is None or self.rule == "last" else _FOLDS[self.rule](so_far, values)

    def for_the_year(self, folded: Floats, steps: int) -> Floats:
        return folded / steps if self.rule == "mean" else folded * self.per_step

    def at_the_start(self, bmi: Any, steps: int) -> Floats:
        """NaN where the model has no value yet."""
        try:
            values = self.buffer.read(bmi)
        except Exception:
            return np.full(self.buffer.size, np.nan)
        return values * steps * self.per_step if self.rule in ("spread", "sum") else values


def _adds_up(unit: str) -> bool:
    """Areas, volumes, masses and money add up over places, and so do their rates."""
    try:
        amounts = ("m2", "m3", "kg", *currencies_in(unit))
    except InputError:
        return False
    for amount in amounts:
        for candidate in (amount, f"{amount} s-1"):
            try:
                conversion(unit, candidate)
            except InputError:
                continue
            return True
    return False


class _Discovery:
    def __init__(
        self, bmi: Any, options: ForeignOptions, labels: dict[str, tuple[str, ...]], clock: Clock
    ) -> None:
        self.bmi, self.options, self.labels, self.clock = bmi, options, labels, clock
        # Sorted, as some models keep their names in a set.
        self.inputs, self.outputs = (
            sorted(ask(bmi, f"get_{direction}_var_names") or ()) for direction in ("input", "output")
        )
        self.several_steps = clock.steps_in(0) > 1

    def _is_input(self, own: str, entry: VariableEntry) -> bool:
        by_rule = entry.over_year and ("input" if entry.over_year in INPUT_RULES else "output")
        if entry.direction and by_rule and entry.direction != by_rule:
            raise InputError(f"'over_year: {entry.over_year}' is for an {by_rule}. Change one of the two.")
        if direction := entry.direction or by_rule:
            return direction == "input"
        if own not in self.inputs + self.outputs:
            raise InputError("the model does not say whether this is an input or an output. Add 'direction'.")
        return own not in self.outputs

    def _unit(self, own: str, entry: VariableEntry) -> str:
        if entry.unit is not None:
            product_of(entry.unit)
            return entry.unit
        unit = ask(self.bmi, "get_var_units", own)
        known = self.inputs + self.outputs
        if unit is None and own not in known:
            remedy = f" {suggest(own, known)}" if known else ""
            raise InputError(
                f"the model names no variable '{own}'.{remedy} If it has one all the same, give its 'unit'."
            )
        return "1" if str(unit).strip() in _NO_UNIT else str(unit).strip()

    def _dims(self, entry: VariableEntry, size: int) -> tuple[str, ...]:
        if entry.dims is None:
            if size > 1:
                self.labels.setdefault(f"{UNLABELLED}{size}", tuple(map(str, range(size))))
            return (f"{UNLABELLED}{size}",) if size > 1 else ()
        for dim in entry.dims:
            if dim not in self.options.labels or entry.dims.count(dim) > 1:
                raise InputError(f"the dimension '{dim}' needs an entry of its own under 'labels'. Add one.")
        if (cells := math.prod(len(self.labels[dim]) for dim in entry.dims)) != size:
            raise InputError(f"the labels give {cells} values, but the model has {size}. Correct the labels.")
        return entry.dims

    def _over_year(self, unit: str, rule: str) -> tuple[str, float]:
        rate = split_rate(unit) if rule in ("sum", "spread") else None
        if rate is None:
            return unit, 1.0
        if self.clock.step_seconds is None:
            raise InputError(
                f"'{unit}' is a rate, but the model does not say how long its step is. Give the 'unit' of "
                "the amount in one step."
            )
        return rate[0], self.clock.step_seconds / rate[1]

    def channel(self, name: str, entry: VariableEntry, *, listed: bool) -> Channel:
        own = entry.name or name
        unit, is_input = self._unit(own, entry), self._is_input(own, entry)
        if (buffer := Buffer.of(self.bmi, own)) is None:
            raise InputError(f"'{own}' does not hold numbers. Remove it.")
        if entry.over_year is None and self.several_steps:
            choices = "hold, spread or first" if is_input else "sum, mean, min, max or last"
            raise InputError(f"the model takes several steps a year. Add 'over_year': {choices}.")
        rule = entry.over_year or ("hold" if is_input else "last")
        unit, per_step = self._over_year(unit, rule)
        total = _adds_up(unit) if entry.total is None else entry.total
        described = f"{own}, {rule} over the year" if self.several_steps else own
        declared = (
            name,
            unit.replace("{", "{{").replace("}", "}}"),
            self._dims(entry, buffer.size),
            described,
        )
        low = -math.inf if entry.minimum is None else entry.minimum
        high = math.inf if entry.maximum is None else entry.maximum
        if not is_input and (entry.minimum, entry.maximum) != (None, None):
            raise InputError("only an input has a minimum or a maximum. Remove it.")
        variable = (
            Input(*declared, total=total, bounds=(low, high)) if is_input else Output(*declared, total=total)
        )
        return Channel(variable, buffer, rule, per_step, listed)

    def unlisted(self, listed: list[Channel]) -> list[Channel]:
        taken = {(each.buffer.name, isinstance(each.variable, Input)) for each in listed}
        channels = []
        for is_input, names in ((True, self.inputs), (False, self.outputs)):
            for own in names:
                if (own, is_input) in taken or Buffer.of(self.bmi, own) is None:
                    continue
                name = re.sub(r"\W", "_", own) + (INPUT_SUFFIX if is_input and own in self.outputs else "")
                # Input and output of one variable share a unit and labels.
                twin = next((each for each in listed if each.buffer.name == own), None)
                shared = self.options.variables[twin.variable.name] if twin else VariableEntry()
                entry = VariableEntry(
                    name=own, direction="input" if is_input else "output", unit=shared.unit, dims=shared.dims
                )
                if not (twin and twin.variable.name == name):
                    channels.append(self.channel(name, entry, listed=False))
        return channels


def find_channels(
    bmi: Any, options: ForeignOptions, labels: dict[str, tuple[str, ...]], clock: Clock
) -> list[Channel]:
    """Adds to `labels` the dimensions of arrays that have none."""
    discovery, problems, channels = _Discovery(bmi, options, labels, clock), Problems(), []
    for name, entry in options.variables.items():
        with problems.gather(f"variables.{name}: "):
            channels.append(discovery.channel(name, entry, listed=True))
    problems.raise_if_any()
    # With several steps, only the study can say whether 'm3' is a step's amount or a store.
    if not (options.only_listed or discovery.several_steps):
        channels += discovery.unlisted(channels)
    names = [each.variable.name for each in channels]
    written = [each.buffer.name for each in channels if isinstance(each.variable, Input)]
    for group, remedy in ((names, "Rename one under 'variables'"), (written, "List that input once")):
        for name in group:
            if group.count(name) > 1:
                raise InputError(f"two variables are called '{name}'. {remedy}.")
    if not channels:
        raise InputError("there is no variable to exchange. List them under 'variables'.")
    return channels
