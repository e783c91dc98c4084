"""Numbers as people write them. A file has one decimal mark, taken from the cells that show it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from coupler.tables.grid import Cell, Fault

# What statistical offices and failed look-ups write for a value that exists, but is not known.
NOT_AVAILABLE = frozenset(
    {":", "..", "...", "…", "#n/a", "#n/d", "n.a.", "n.a", "n.d.", "n.d", "n/d", "nd", "s/d"}
)
# What programs write for any empty cell.
NO_VALUE = frozenset({"na", "n/a", "nan", "null"})
BLANKS = frozenset({"", "none", "-", "--", "\u2013", "\u2014"}) | NO_VALUE | NOT_AVAILABLE

_ERROR = re.compile(r"#[¡¿]?[A-ZÀ-Ú][A-ZÀ-Ú/0_]+[!?]|#N/[AD]|#{3,}|Err:\d{3}")
_WITH_UNIT = re.compile(r"([€£]?)\s*([-+\u2212]?[\d.,](?:[\d.,'\s]*\d)?(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*)?")
_TIDY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    fraction = rf"[{decimal}]\d*"
    return re.compile(
        rf"[-+]?(?:(?:{grouped}|{lakhs})(?:{fraction})?|(?:\d+(?:{fraction})?|[{decimal}]\d+)(?:[eE][-+]?\d+)?)",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def _read(text: str, decimal: str) -> float | None:
    if decimal == "." and text.isascii() and text.replace(".", "", 1).isdigit():
        return float(text)
    text = text.translate(_TIDY)
    return float(text.translate(_TO_PYTHON[decimal])) if _PATTERNS[decimal].fullmatch(text) else None


def is_error(text: str) -> bool:
    return _ERROR.fullmatch(text) is not None


def refuse_fault(cell: Cell) -> None:
    if isinstance(cell, Fault):
        raise ValueError(f"this is {cell}")
    if isinstance(cell, str) and is_error(cell):
        raise ValueError(f"'{cell[:40]}' is a spreadsheet's error. Mend the formula, or type the value.")


def apart_from_unit(cell: Cell) -> tuple[Cell, str]:
    """The number and the unit of a text such as `12,5 %` or `€180`. Any other cell has no unit."""
    may_have_one = isinstance(cell, str) and len(cell) < 60 and not cell.replace(".", "").isdigit()
    if may_have_one and (parted := _WITH_UNIT.fullmatch(str(cell))):
        return parted[2], parted[1] + (parted[3] or "")
    return cell, ""


class NumberReader:
    """Reads the numbers of one file. `cells` are all that should be numbers, as evidence of the mark."""

    def __init__(self, cells: Iterable[Cell], separator: str | None, decimal: str | None = None) -> None:
        self.decimal = decimal
        self._evidence = ""
        if decimal is not None:
            return
        shown: dict[str, str] = {}
        doubtful_comma = False
        for text in cells:
            if isinstance(text, str) and ("," in text or ("." in text and "." not in shown)):
                marks = [mark for mark in _PATTERNS if _read(text, mark) is not None]
                if len(marks) == 1:
                    shown.setdefault(marks[0], text)
                doubtful_comma |= len(marks) == 2 and "," in text
        if len(shown) == 1:
            self.decimal = next(iter(shown))
            self._evidence = f" (the file's '{shown[self.decimal]}' shows the decimal mark)"
        elif shown:
            self._evidence = f"the file has both '{shown['.']}' and '{shown[',']}'"
        elif separator == "," and not doubtful_comma:
            # Spreadsheets separate by commas only where the decimal mark is a point.
            self.decimal = "."

    def read(self, cell: Cell) -> float:
        """The number in a cell, NaN if it is blank. Raises ValueError with the problem and its remedy."""
        if isinstance(cell, float):
            return float(cell)
        if not isinstance(cell, str):
            raise ValueError("this is a date, not a number. Format the cell as a number and type it again.")
        if cell.lower() in BLANKS:
            return math.nan
        readings = {_read(cell, mark) for mark in ([self.decimal] if self.decimal else _PATTERNS)}
        numbers = [number for number in readings if number is not None and math.isfinite(number)]
        if not numbers:
            refuse_fault(cell)
            evidence = self._evidence if self.decimal and re.fullmatch(r"[-+\d.,]+", cell) else ""
            raise ValueError(
                f"'{cell[:40]}' is not a number{evidence}. Write digits only, with one decimal mark."
            )
        if self.decimal is None and self._evidence and len(readings) > 1:
            raise ValueError(f"'{cell}' is in doubt, as {self._evidence}. Use one decimal mark throughout.")
        if len(numbers) > 1:
            raise ValueError(
                f"'{cell}' may be {min(numbers, key=abs):g} or {max(numbers, key=abs):.0f}. "
                "Set 'decimal: \".\"' or 'decimal: \",\"' for this table in the study, "
                "or in the options of the command that reads it."
            )
        return numbers[0]
