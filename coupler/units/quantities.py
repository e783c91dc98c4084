"""A number with its unit, as a study writes it. Its decimal mark is the point."""

from __future__ import annotations

import math
import re

from coupler.errors import InputError

_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_EXPONENT = r"(?:[eE][-+]?\d+)?"
# A single comma or point could be the decimal mark, so it takes two, or decimals after them.
_GROUPED = (
    r"[1-9]\d{0,2}(?:(?P<mark>[ '_])\d{3}(?:(?P=mark)\d{3})*(?:\.\d+)?"
    r"|(?:,\d{3}){2,}(?:\.\d+)?|,\d{3}\.\d+|(?P<points>(?:\.\d{3}){2,}))"
)
_QUANTITY = re.compile(
    r"(?:(?P<money>[€£]|[A-Z]{3}) ?)?"
    rf"(?P<number>[-+]?(?:{_GROUPED}|(?:\d+\.?\d*|\.\d+){_EXPONENT}))(?![\d,.]|['_]\d) ?(?P<unit>.*)",
    re.ASCII,
)
# The only numbers that may start the unit, since any other would be the rest of the amount.
_SCALE = re.compile(r"1 ?/|10{3,}(?![\d.,])|1[eE]|10(?:\^|\*\*|[²³⁴-⁹])")
_DOUBTFUL = re.compile(r"[^\d.]*[1-9]\d{0,2}\.\d{3}(?![\d.]|[eE][-+]?\d)")


def split_quantity(text: str) -> tuple[float, str | None]:
    """The number and the unit, if any, of a text such as `0.05 EUR/m3` or `2 500 ML`."""
    match = _QUANTITY.fullmatch(" ".join(text.translate(_TIDY).split())) if len(text) < 300 else None
    if match and not (match["unit"][:1].isdigit() and not _SCALE.match(match["unit"])):
        number = float(re.sub("[.]" if match["points"] else "[ '_,]", "", match["number"]))
        unit = f"{match['money'] or ''} {match['unit']}".strip()
        if math.isfinite(number):
            return number, (f"1{unit}" if unit.startswith("/") else unit) or None
    remedy = (
        "Write decimals with a point and thousands with no mark, like '1200.5 EUR/ha'"
        if re.search(r"\d[., ']\d", text)
        else "Write it like '0.05 EUR/m3'"
    )
    raise InputError(f"'{text[:80]}' is not a number with a unit. {remedy}.")


def may_be_thousands(text: str) -> bool:
    """Whether the number that `text` starts with is a thousand times more to much of Europe, as 2.500 is."""
    return _DOUBTFUL.match(text) is not None
