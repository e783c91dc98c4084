"""Labels as people type them, and as spreadsheets read them."""

from __future__ import annotations

import re
import unicodedata

# Where decimals take a comma, a spreadsheet also starts a new cell after a semicolon.
_FORMULA_START = re.compile(r"^(?= *[-+=@\t\r])|(?<=[;\t\r\n])(?=[-+=@])")


def folded(label: str) -> str:
    """A label without letter case or accents, for comparing."""
    if label.isascii():
        return label.lower()
    letters = unicodedata.normalize("NFKD", label).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def as_inert_text(value: object, *, for_reading_back: bool = False) -> object:
    """Keeps a spreadsheet from running a label as a formula. What is not text is returned as it is.

    The mark is an apostrophe or, `for_reading_back`, a leading space, which `read_table` drops.
    """
    if not isinstance(value, str):
        return value
    if for_reading_back:
        return f" {value}" if _FORMULA_START.match(value) else value
    return _FORMULA_START.sub("'", value)
