"""A study's amounts in the unit of what they set. One that could mean two things is refused."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from coupler.coupling.driver import Floats
from coupler.errors import InputError
from coupler.model.variables import Input
from coupler.study.settings import Amount, Operation
from coupler.units import may_be_thousands, split_quantity, typed_conversion

# An input in kelvin that cannot reach this is a change of temperature, and not a temperature.
_COLDEST_AIR = 180.0


def parted(amount: Amount) -> tuple[float, str | None]:
    return split_quantity(amount) if isinstance(amount, str) else (amount, None)


def amount_in(
    amount: Amount, unit: str, bare_unit: str | None = None, *, difference: bool = False, yearly: bool = True
) -> float:
    """A number with or without a unit, in `unit`. A `difference` of temperature takes no offset."""
    number, given = parted(amount)
    factor, offset = typed_conversion(given or bare_unit or unit, unit, yearly=yearly)
    if isinstance(amount, str) and not math.isfinite(number * factor):
        raise InputError(f"'{amount}' is too large. Correct it.")
    return number * factor + (0.0 if difference else offset)


def tolerance_in(amount: Amount, unit: str) -> float:
    if not (tolerance := amount_in(amount, unit, difference=True)) > 0:
        raise InputError(f"a tolerance of {amount} can never be met. Give one above zero.")
    return tolerance


class AmountReader:
    """Reads what one setting gives an input, whose selected values are `benchmark`, in `unit`."""

    def __init__(
        self, variable: Input, unit: str, benchmark: Floats, warn: Callable[[str], None], *, yearly: bool
    ) -> None:
        self.variable, self.unit, self.benchmark = variable, unit, benchmark
        self.warn, self.yearly = warn, yearly

    def read(self, amount: Amount, operation: Operation, bare_unit: str | None) -> float:
        number, given = parted(amount)
        is_percent = _is_percent(given or bare_unit)
        is_signed = str(amount).lstrip().startswith("+") or number < 0
        if is_percent and operation != "times" and self.variable.unit not in ("1", "%"):
            factor = 1 + number / 100 if is_signed or operation == "plus" else number / 100
            raise InputError(
                f"{self.variable.name} is no percentage. To scale it, write {{times: {factor:g}}}."
            )
        if is_percent and is_signed and (operation == "times" or self._replaces_a_ratio(operation)):
            raise InputError(
                f"{number:+g}% would be taken as the new level, not as a change. For a change, write "
                f"{{times: {1 + number / 100:g}}}."
            )
        if operation == "times":
            return amount_in(amount, "1", bare_unit, yearly=False)
        is_change = operation == "plus" or (self.unit == "K" and self.variable.bounds[1] < _COLDEST_AIR)
        value = amount_in(amount, self.unit, bare_unit, difference=is_change, yearly=self.yearly)
        if operation == "value" and is_signed and number > 0 and self._is_a_size():
            raise InputError(
                f"'{amount}' would be taken as the new level, not as a change. For a change, write "
                f"{{plus: {amount}}}; for a level, leave out the sign."
            )
        if isinstance(amount, str) and self.variable.unit != "1" and may_be_thousands(amount):
            self._doubt_the_point(amount, number, value)
        return value

    def _replaces_a_ratio(self, operation: Operation) -> bool:
        return operation == "value" and self.variable.unit == "1" and self._is_a_size()

    def _is_a_size(self) -> bool:
        """From zero, a change and a level are the same. A rate of growth or a temperature has a sign."""
        return bool(self.benchmark.any() and (self.variable.bounds[0] >= 0 or (self.benchmark == 1).all()))

    def _doubt_the_point(self, text: str, number: float, value: float) -> None:
        sizes = np.abs(self.benchmark[np.isfinite(self.benchmark) & (self.benchmark != 0)])
        low, high = self.variable.bounds
        if not low <= 1000 * value <= high or (
            sizes.size and abs(value) * math.sqrt(1000) > np.median(sizes)
        ):
            return
        thousands = round(1000 * number)
        # Nobody pads a decimal with two zeros.
        if sizes.size or thousands % 100 == 0:
            raise InputError(
                f"'{text}' may be {number:g} or {thousands}. Write {thousands}, or else {number:.4f}."
            )
        self.warn(
            f"{self.variable.name}: '{text}' is read as {number:g}. For {thousands}, leave out the point."
        )


def _is_percent(unit: str | None) -> bool:
    try:
        return unit is not None and math.isclose(typed_conversion(unit, "%", yearly=False)[0], 1.0)
    except InputError:
        return False
