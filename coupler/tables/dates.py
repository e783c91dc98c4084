"""Dates as people write them. A column has one order of day and month."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable

from coupler.tables.grid import Cell

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTHS = {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_TIME = re.compile(
    r"(?:T|,?\s+)\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?\s*(?:[AP]M)?\s*(?:Z|UTC|[-+]\d\d:?\d\d)?$", re.I
)
_PART = re.compile(r"(\d+)(?:st|nd|rd|th)?|([^\W\d]+)", re.ASCII)


def _parts(text: str) -> list[str]:
    text = _TIME.sub("", text[:60]).lower()
    if month := re.fullmatch(r"(\d{4})-(\d\d)", text):
        return [month[1], month[2], "1"]
    if re.fullmatch(r"\d{8}", text):
        return [text[:4], text[4:6], text[6:]]
    return [digits or word for digits, word in _PART.findall(text) if word != "de"]


def _year_comes_last(parts: list[str]) -> bool:
    return len(parts) == 3 and all(part.isdigit() for part in parts) and len(parts[2]) == 4


class DateReader:
    """Reads the dates of one column, whose `cells` are the evidence for the order of day and month."""

    def __init__(self, cells: Iterable[Cell], order: str | None = None) -> None:
        self.order = order
        if order is None:
            parted = (_parts(cell) for cell in cells if isinstance(cell, str) and cell[4:5] != "-")
            pairs = [(int(parts[0]), int(parts[1])) for parts in parted if _year_comes_last(parts)]
            day_first = any(first > 12 for first, _ in pairs)
            if day_first != any(second > 12 for _, second in pairs):
                self.order = "day_first" if day_first else "month_first"

    def read(self, cell: Cell) -> datetime.date:
        """Raises ValueError with the problem and its remedy."""
        if isinstance(cell, datetime.datetime):
            return cell.date()
        text = f"{cell:.0f}" if isinstance(cell, float) else cell
        parts = _parts(text)
        wrong = ValueError(f"'{text[:40]}' is not a date with a four-digit year. Write it like 2010-04-03.")
        if len(parts) != 3:
            raise wrong
        if len(parts[0]) == 4 and parts[0].isdigit():
            year, month, day = parts
        elif parts[0] in _MONTHS or (_year_comes_last(parts) and self.order == "month_first"):
            month, day, year = parts
        elif _year_comes_last(parts) and self.order is None and int(parts[0]) != int(parts[1]):
            raise ValueError(
                f"'{text}' may have the day or the month first. "
                "Set 'dates: day_first' or 'dates: month_first' for this table in the study, "
                "or in the options of the command that reads it."
            )
        else:
            day, month, year = parts
        try:
            if len(year) == 4:
                return datetime.date(int(year), _MONTHS.get(month) or int(month), int(day))
        except (ValueError, OverflowError):
            pass
        raise wrong
