"""From one unit to another. Currencies are never converted."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

from coupler.errors import InputError
from coupler.units.parsing import parse, registry
from coupler.units.vocabulary import CURRENCIES

if TYPE_CHECKING:
    import pint

# In capitals, a prefix M may be milli or mega, and MM3 either.
_MILLI_OR_MEGA = re.compile(r"\bM(?!M\b(?!\s*[\^*²³])|ILLION\b)[A-Z]")
_THREE_DECIMALS = r"\d+\.\d{3}"


def is_unit(text: str) -> bool:
    try:
        parse(text, "EUR")
    except InputError:
        return False
    return True


@cache
def adds_up(unit: str) -> bool:
    """Whether it is an area, a volume or money, which a sum over rows would count again."""
    kinds = dict(parse(unit.format(currency="EUR")).dimensionality)
    return kinds in ({"[length]": 2}, {"[length]": 3}) or (len(kinds) == 1 and "currency" in min(kinds))


def currencies_in(unit: str) -> set[str]:
    return _currencies(parse(unit))


def _currencies(quantity: pint.Quantity) -> set[str]:
    names = quantity.dimensionality
    return {name[len("[currency_") : -1] for name in names if name.startswith("[currency_")}


def product_of(*units: str) -> str:
    """One unit that is the product of several."""
    parsed = [parse(unit) for unit in units]
    powers: dict[str, int] = {}
    for quantity in parsed:
        for name, power in quantity.unit_items():
            powers[name] = powers.get(name, 0) + int(power.real)
    terms = " ".join(f"{name}^{power}" for name, power in powers.items() if power)
    scale = repr(math.prod(quantity.magnitude for quantity in parsed))
    # Without an exponent, 1.125 would be refused as a doubtful thousands mark.
    return f"{scale}{'e0' if re.fullmatch(_THREE_DECIMALS, scale) else ''} {terms or '1'}"


@cache
def conversion(source: str, target: str) -> tuple[float, float]:
    """The factor and the offset that turn a value in `source` into one in `target`."""
    try:
        return _conversion(source, target)
    except InputError:
        if source.strip() in ("kt", "kts"):
            with suppress(InputError):
                return _conversion("knot", target)
        if source.isupper() and not _MILLI_OR_MEGA.search(source):
            with suppress(InputError):
                return _conversion(_out_of_capitals(source), target)
        raise


def _out_of_capitals(unit: str) -> str:
    return re.sub("[A-Z]+", lambda word: word[0] if word[0] in CURRENCIES else word[0].lower(), unit)


def _pair(source: str, target: str) -> tuple[pint.Quantity, pint.Quantity]:
    return parse(source, min(currencies_in(target), default=None)), parse(target)


def _conversion(source: str, target: str) -> tuple[float, float]:
    if source == target:
        return 1.0, 0.0
    given, wanted = _pair(source, target)
    if given.dimensionality != wanted.dimensionality:
        raise InputError(f"'{source}' cannot be converted to '{target}': {_why_not(given, wanted, target)}")
    import pint

    quantity = registry().Quantity
    try:
        offset = quantity(0.0, given.units).to(wanted.units).magnitude
        one = quantity(1.0, given.units).to(wanted.units).magnitude
    except (pint.PintError, ArithmeticError):
        raise InputError(f"'{source}' cannot be converted to '{target}'. Give it in '{target}'.") from None
    return (one - offset) * given.magnitude / wanted.magnitude, offset / wanted.magnitude


def conversion_factor(source: str, target: str) -> float:
    """What a value in the unit `source` is multiplied by to be in `target`."""
    factor, offset = conversion(source, target)
    if offset:
        raise InputError(f"'{source}' and '{target}' have different zeros. Give the value in '{target}'.")
    return factor


def typed_conversion(source: str, target: str, *, yearly: bool) -> tuple[float, float]:
    """As `conversion`, for what a user typed. Where a value is that of a year, `m3/year` is `m3`."""
    try:
        found = conversion(source, target)
    except InputError as error:
        powers = dict(_pair(source, target)[0].unit_items()) if yearly and is_unit(source) else {}
        if powers.get("year") != -1:
            raise
        try:
            found = conversion(source, f"{target}/year")
        except InputError:
            raise error from None
    if dict(parse(target).unit_items()).get("hour") == 1 and is_unit(source):
        powers = dict(_pair(source, target)[0].unit_items())
        if any(powers.get(name) == 1 for name in ("day", "week", "month", "year")):
            raise InputError(
                f"'{source}' would count days of 24 hours, and a working day has fewer. Give it in hours."
            )
    return found


def _why_not(source: pint.Quantity, target: pint.Quantity, unit: str) -> str:
    given, wanted = _currencies(source), _currencies(target)
    if given and wanted and given != wanted:
        return (
            "currencies are never converted without a stated rate. Use one currency (the study's is set "
            f"by 'currency: {min(given)}'), or convert the values."
        )
    if set((source.dimensionality / target.dimensionality).keys()) == {"[time]"}:
        return f"one is a rate and the other a total. Give the value in a unit like '{unit}'."
    return f"they measure different things. Give the value in a unit like '{unit}'."
