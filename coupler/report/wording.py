"""Numbers, units and labels as a lay reader expects them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from coupler.units import CURRENCIES

MINUS = "\N{MINUS SIGN}"
MISSING = "\N{EN DASH}"

_COUNTABLE = CURRENCIES | {"m3", "ha", "t"}
_INITIALS = ("eu", "uk", "us", "usa")
_PARTICLES = ("del", "las", "los", "the", "and")
_POWERS = {"": "", "1": "", "2": "²", "3": "³"}
_TERM = re.compile(r"([A-Za-z]+)(-?)([123]?)")
# Neither XML nor Excel can hold these.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ufffe\uffff]")


def printable(text: object) -> str:
    return _UNPRINTABLE.sub(" ", str(text))


def label(name: object) -> str:
    """`sugar_beet` as `Sugar beet`. A label with capitals of its own is left alone."""
    text = printable(name).replace("_", " ").strip() or printable(name)
    return sentence_case(text) if text.islower() else text


def place(name: object) -> str:
    """`bajo_duero` as `Bajo Duero`."""
    if not str(name).islower():
        return label(name)
    words = [word.upper() if word.lower() in _INITIALS else word for word in label(name).split(" ")]
    return " ".join(
        sentence_case(word) if len(word) > 2 and word not in _PARTICLES else word for word in words
    )


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def with_powers(text: str) -> str:
    """`m3` as `m³`, within other words."""
    return re.sub(r"\b([hk]?m)([23])\b", lambda found: found[1] + _POWERS[found[2]], text)


def unit_text(unit: str) -> str:
    """`EUR m-3` as `EUR/m³`, and `1` as nothing."""
    terms = [_TERM.fullmatch(term) for term in unit.split()]
    if not all(terms):
        return "" if unit == "1" else with_powers(unit).replace("acre_f", "acre-f")
    above = [term[1] + _POWERS[term[3]] for term in terms if term and not term[2]]
    below = [term[1] + _POWERS[term[3]] for term in terms if term and term[2]]
    return "/".join([" ".join(above) or "1", *below]) if terms else ""


def largest(values: ArrayLike) -> float:
    # Pandas and xarray hand over their own arrays faster than numpy converts them.
    sizes = np.abs(np.asarray(getattr(values, "values", values), dtype=float))
    return float(sizes[np.isfinite(sizes)].max(initial=0.0))


def scale_of(values: ArrayLike, unit: str) -> tuple[float, str]:
    """The divisor that makes large amounts readable, and the unit that goes with it."""
    size = largest(values)
    if unit in _COUNTABLE and size >= 1e6 and unit != "ha":
        return 1e6, f"million {unit_text(unit)}"
    if unit in _COUNTABLE and size >= 1e4:
        return 1e3, f"thousand {unit_text(unit)}"
    return 1.0, unit_text(unit)


def decimals_for(size: float, digits: int = 3) -> int:
    """The decimals that show `size` to so many significant digits."""
    return max(digits - 1 - math.floor(math.log10(size)), 0) if 0 < size < math.inf else 0


def number(value: float, decimals: int | None = None, *, signed: bool = False) -> str:
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "unlimited"
    decimals = decimals_for(abs(value)) if decimals is None else decimals
    if value and (decimals > 7 or abs(value) >= 1e15):
        return f"{value:{'+' if signed else ''}.3g}".replace("-", MINUS)
    decimals = decimals if decimals <= 7 else 0
    shown = round(value, decimals) + 0.0
    return f"{shown:{'+' if signed and shown else ''},.{decimals}f}".replace("-", MINUS)


def among(value: float, largest: float) -> str:
    """With the decimals of the largest, and up to two more where it would otherwise lose its digits."""
    usual = decimals_for(largest)
    decimals = min(max(decimals_for(abs(value), 2), usual), usual + 2)
    return number(value, decimals if round(value, decimals) else 0)


def exact_numbers(values: Iterable[float]) -> list[str]:
    """With the fewest decimals, the same for all, that lose nothing: for ticks and swept values."""
    given = np.array(list(values), dtype=float)
    finite = given[np.isfinite(given)]
    slack = 1e-6 * np.diff(np.unique(finite)).min(initial=largest(finite))
    decimals = next((n for n in range(8) if largest(finite - finite.round(n)) <= slack), None)
    if decimals is None:
        return [f"{value:.10g}".replace("-", MINUS) for value in given]
    return [number(value, decimals) for value in given]


def with_unit(text: str, unit: str) -> str:
    return f"{text}%" if unit == "%" else f"{text} {unit}".rstrip()


def amount(value: float, unit: str, *, signed: bool = False) -> str:
    if unit == "%":
        return percent(value, signed=signed)
    divisor, shown = (1.0, unit_text(unit)) if abs(value) < 1e6 or unit == "ha" else scale_of(value, unit)
    size = value / divisor
    # Five digits would claim more than any of the models knows.
    return with_unit(number(float(f"{size:.3g}") if abs(size) >= 1e4 else size, signed=signed), shown)


def percent(value: float, *, signed: bool = False) -> str:
    return number(value, decimals_for(abs(value), 3 if abs(value) >= 10 else 2), signed=signed) + "%"


def year(number: object) -> str:
    """A study with no first year counts from 0."""
    return str(number) if len(str(number)) == 4 else f"year {number}"


def count(quantity: int, noun: str, plural: str | None = None) -> str:
    return f"{quantity:,} {noun if quantity == 1 else plural or noun + 's'}"


def joined(items: Sequence[str], most: int = 6) -> str:
    shown = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def heading(name: str, unit: str) -> str:
    """A column's name in the form that the table reader takes."""
    return f"{name} [{unit}]" if unit else name
