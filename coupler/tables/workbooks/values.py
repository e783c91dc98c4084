"""What a cell of any workbook holds, given its value and its number format."""

from __future__ import annotations

import datetime
import re
from functools import lru_cache

from coupler.tables.grid import Cell, Percent, visible

_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


@lru_cache(maxsize=256)
def _shows_percent(number_format: str) -> bool:
    return "%" in _LITERAL.sub("", number_format)


def as_cell(value: object, number_format: str = "") -> Cell:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Percent(value) if _shows_percent(number_format) else float(value)
    return visible(str(value)).strip()
