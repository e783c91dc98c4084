"""Finding a BMI model's variables, from what it tells and what the study adds."""

from __future__ import annotations

import math
import re

import numpy as np
from numpy.typing import NDArray

from coupler.errors import InputError, Problems, suggest
from coupler.external.calls import Buffer
from coupler.external.channels import Channel
from coupler.external.clock import DAY, Clock, split_rate
from coupler.external.instance import Instance
from coupler.external.names import INPUT_SUFFIX, UNLABELLED
from coupler.external.options import INPUT_RULES, ForeignOptions, VariableEntry
from coupler.model.variables import Input, Output
from coupler.roles import ROLES
from coupler.units import conversion, currencies_in, product_of

_NO_UNIT = ("", "-", "none", "None", "dimensionless", "unitless")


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


def _check_keys(entry: VariableEntry, rule: str, *, is_input: bool) -> None:
    if not is_input and (entry.minimum, entry.maximum) != (None, None):
        raise InputError("only an input has a minimum or a maximum. Remove it.")
    if is_input and entry.missing is not None:
        raise InputError("only an output may be 'missing'. Remove it.")
    if entry.pattern is not None and rule != "spread":
        raise InputError("a pattern divides a yearly total. Give 'over_year: spread', or remove it.")
    if entry.pattern is not None and not any(entry.pattern):
        raise InputError("the pattern gives every month nothing. Correct it.")
    if entry.series and rule == "first":
        raise InputError("an input that is set once has no series. Remove one of the two.")


class _Discovery:
    def __init__(
        self, instance: Instance, options: ForeignOptions, labels: dict[str, tuple[str, ...]], clock: Clock
    ) -> None:
        self.instance, self.options, self.labels, self.clock = instance, options, labels, clock
        # Sorted, as some models keep their names in a set.
        self.inputs, self.outputs = (
            sorted(instance.ask(f"get_{direction}_var_names") or ()) for direction in ("input", "output")
        )
        self.several_steps = clock.steps_a_year > 1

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
        unit = self.instance.ask("get_var_units", own)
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

    def _outside(self, name: str, buffer: Buffer) -> NDArray[np.bool_] | None:
        """The cells that have no value at the start, when others have. A role needs every value."""
        if buffer.size == 1 or (self.options.role and name in ROLES[self.options.role].variables):
            return None
        blank = np.isnan(self.instance.read(buffer, if_any=True))
        return blank if blank.any() and not blank.all() else None

    def channel(self, name: str, entry: VariableEntry, *, listed: bool) -> Channel:
        own = entry.name or name
        unit, is_input = self._unit(own, entry), self._is_input(own, entry)
        if (buffer := Buffer.of(self.instance.ask, own)) is None:
            raise InputError(f"'{own}' does not hold numbers. Remove it.")
        if entry.over_year is None and self.several_steps:
            choices = "hold, spread or first" if is_input else "sum, mean, min, max or last"
            raise InputError(f"the model takes several steps a year. Add 'over_year': {choices}.")
        rule = entry.over_year or ("hold" if is_input else "last")
        own_unit = unit
        unit, per = (split_rate(unit) if rule in ("sum", "spread") else None) or (unit, None)
        if self.clock.steps_a_year == 12 and per and 30 < per / DAY < 31:
            # So much a month is that much in February too.
            own_unit, per = unit, None
        _check_keys(entry, rule, is_input=is_input)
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
        missing = None if entry.missing is None else float(entry.missing)
        outside = None if is_input or missing is not None else self._outside(name, buffer)
        variable = (
            Input(*declared, total=total, bounds=(low, high))
            if is_input
            else Output(*declared, total=total, gaps=missing is not None or outside is not None)
        )
        return Channel(
            variable, buffer, own_unit, rule, per, listed, entry.pattern, entry.series, missing, outside
        )

    def unlisted(self, listed: list[Channel]) -> list[Channel]:
        taken = {(each.buffer.name, isinstance(each.variable, Input)) for each in listed}
        channels = []
        for is_input, names in ((True, self.inputs), (False, self.outputs)):
            for own in names:
                if (own, is_input) in taken or Buffer.of(self.instance.ask, own) is None:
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
    instance: Instance, options: ForeignOptions, labels: dict[str, tuple[str, ...]], clock: Clock
) -> list[Channel]:
    """Adds to `labels` the dimensions of arrays that have none."""
    discovery, problems, channels = _Discovery(instance, options, labels, clock), Problems(), []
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
