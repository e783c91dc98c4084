"""Naming the columns, titles and settings of a table that its reading did not use."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable
from contextlib import suppress

from coupler.errors import InputError, listing
from coupler.tables.body import is_number
from coupler.tables.columns import words_of
from coupler.tables.grid import Cells, as_text, column_letters
from coupler.tables.header import Header, Heading
from coupler.tables.labels import folded
from coupler.tables.remarks import Remarks
from coupler.tables.schema import Schema, TableSource
from coupler.units import conversion

_FOR_PEOPLE = re.compile(
    r"note|nota|comment\w*|comentario|remark|observacion\w*|source|fuente|fonte|descri\w+|name|nombre|nome?|"
    r"id|code?|codigo|codice|zip|postcode|year|unnamed|index"
)
_OF_UNITS = re.compile(
    r"\b(?:thousands?|millions?|miles de|millones|milhares|milhoes|milliers|migliaia|milioni)\b|"
    r"\b(?:units?|unidad(?:es?)?|unites?|unita) ?:|(?:'|\b1[., ]?)000\b"
)
_ALSO_WORDS = {"in", "In", "an", "dam", "mi", "year", "years", "month", "día", "año"}
_ROWS_SAMPLED = 200


def _holds_amounts(cells: Cells, rows: list[int], heading: Heading) -> bool:
    """Small whole numbers are as likely to be the codes of districts."""
    filled = [cell for row in rows[:_ROWS_SAMPLED] if (cell := cells.get(row, heading.position)) != ""]
    is_amount = heading.unit is not None or any(
        not re.fullmatch(r"0\d*|\d{1,3}", as_text(each)) for each in filled
    )
    return bool(filled) and all(map(is_number, filled)) and is_amount


def remark_on_columns(
    cells: Cells,
    header: Header,
    rows: list[int],
    matched: dict[str, list[Heading]],
    schema: Schema,
    source: TableSource,
    remarks: Remarks,
) -> None:
    """A spare column is in doubt only while one of ours is absent, which it may have been meant for."""
    absent = [
        each for each in schema.columns if each.name not in matched and each.name not in source.constants
    ]
    ours = {column.name for column in schema.columns}
    read = {each.position: name in ours for name, headings in matched.items() for each in headings}
    quiet: list[str] = []
    doubted: list[str] = []
    for heading in header.headings:
        if read.get(heading.position) or any(map(heading.is_called, source.where)):
            continue
        is_meant = any(map(heading.is_called, source.ignore)) or any(
            map(_FOR_PEOPLE.fullmatch, words_of(heading.name))
        )
        if heading.position not in read:
            is_unit = words_of(heading.name) in (["unit"], ["unidad"], ["currency"])
            is_doubted = (absent or is_unit) and not is_meant
            (doubted if is_doubted else quiet).append(f"'{heading.text}'")
        elif schema.others == "label" and absent and not is_meant and _holds_amounts(cells, rows, heading):
            remarks.doubts.append(
                f"the numbers under '{heading.text}' serve only as labels. If they are one of "
                f"{listing(each.name for each in absent if each.is_numeric)}, rename the column"
            )
        elif schema.others == "label" and all(is_number(cells.get(row, heading.position)) for row in rows):
            remarks.unused.append(f"column '{heading.text}', except as labels")
    named = {heading.position for heading in header.headings}
    beyond = {
        at for row in rows[:_ROWS_SAMPLED] for at, cell in enumerate(cells.rows[row]) if cell != ""
    } - named
    # A first column without a heading is the row numbers that R and pandas write.
    for position in sorted(beyond):
        (doubted if absent and position else quiet).append(f"{column_letters(position)} (no heading)")
    if quiet:
        remarks.unused.append(f"column{'s' * (len(quiet) > 1)} {', '.join(quiet)}")
    if doubted:
        subject = (
            f"the columns {', '.join(doubted)} are" if len(doubted) > 1 else f"the column {doubted[0]} is"
        )
        choices = f". The table may also have {listing(each.name for each in absent)}" if absent else ""
        # Outside a model's folder, a default that stands in for a misnamed column is as silent.
        has_default = any(each.type == "number" and each.default is not None for each in absent)
        (remarks.warnings if has_default else remarks.doubts).append(f"{subject} not used{choices}")


def _names_another_unit(text: str, units: Collection[str]) -> bool:
    for word in set(re.findall(r"[^\s,;:.()\[\]]{2,}", text)) - _ALSO_WORDS:
        for unit in units:
            with suppress(InputError):
                if not math.isclose(conversion(word, unit)[0], 1):
                    return True
    return False


def remark_on_titles(cells: Cells, rows: Iterable[int], assumed: dict[str, str], remarks: Remarks) -> None:
    """`rows` are the titles and footnotes, and `assumed` the units of the columns that state none."""
    for row in rows:
        title = " ".join(as_text(cell) for cell in cells.rows[row] if cell != "")[:200]
        if _OF_UNITS.search(folded(title)) or _names_another_unit(title, set(assumed.values())):
            remarks.warnings.append(
                f"no unit is taken from '{title}' in row {row + 1}, so this reads "
                f"{listing(f'{name} in {unit}' for name, unit in assumed.items())}. Put any other unit in "
                "the column's header"
            )


def remark_on_settings(cells: Cells, source: TableSource, present: Collection[str], remarks: Remarks) -> None:
    idle = [f"units.{name}" for name in source.units if name not in present]
    others = ("sheet",) if cells.separator else ("encoding", "separator") if "sheet '" in cells.place else ()
    idle += [name for name in others if getattr(source, name) is not None]
    remarks.doubts += [f"the setting '{name}' does not apply to this file" for name in idle]
