"""Finding our columns among a header's. A near miss is refused, since a default would hide it."""

from __future__ import annotations

import difflib
import re
from dataclasses import replace

from coupler.errors import InputError, Problems, suggest
from coupler.tables.grid import Cells
from coupler.tables.header import Header, Heading, plain
from coupler.tables.labels import folded
from coupler.tables.schema import Column, Schema, TableSource
from coupler.units import is_unit, typed_conversion

_DATE_PARTS = (("year", "yyyy", "año"), ("month", "mm", "mes"), ("day", "dd", "día"))


def words_of(name: str) -> list[str]:
    """In the singular."""
    return [
        re.sub("(?<=..)s$", "", re.sub("ies$", "y", word)) for word in re.findall(r"[^\W_]+", folded(name))
    ]


def _converts(unit: str, column: Column, currency: str) -> bool:
    for target in (column.unit, *column.other_units) if column.unit else ():
        try:
            typed_conversion(unit, target.format(currency=currency), yearly=True)
        except InputError:
            continue
        return True
    return False


def _after_name(heading: Heading, column: Column) -> str | None:
    """What follows the column's name in a heading such as `allotment_hm3` or `subsidy, EUR/ha`."""
    for name in (column.name, *column.aliases) if column.unit and heading.unit is None else ():
        if heading.name.lower().startswith(name[0].lower()):
            start = r"[\s_-]*".join(map(re.escape, name.split("_")))
            if found := re.fullmatch(rf"{start}[\s_,;:/]+(?!min$)(.+)", heading.name, re.I):
                return found[1]
    return None


def _with_bare_unit(column: Column, spare: list[Heading], currency: str) -> Heading | None:
    found = []
    for heading in spare:
        if rest := _after_name(heading, column):
            readings = (rest, rest.replace("_", " "), rest.replace("_", "/"))
            units = [unit for unit in readings if _converts(unit, column, currency)]
            found += [replace(heading, unit=unit) for unit in units[:1]]
    return found[0] if len(found) == 1 else None


def _date_parts(cells: Cells, header: Header, spare: list[Heading]) -> list[Heading]:
    parts = [header.find(cells, *names) for names in _DATE_PARTS]
    return [part for part in parts if part] if all(part in spare for part in parts) else []


def match_columns(
    cells: Cells, header: Header, schema: Schema, source: TableSource, currency: str
) -> dict[str, list[Heading]]:
    """For each of our columns that the file has, the headings that add up to it, or make up its date."""
    problems = Problems()
    ours = [column.name for column in schema.columns]
    if schema.others is None:
        for setting in ("columns", "units", "constants"):
            for name in getattr(source, setting).keys() - set(ours):
                problems.add(
                    f"{cells.place}: '{setting}' names the unknown column '{name}'. {suggest(name, ours)}"
                )
    matched: dict[str, list[Heading]] = {}
    for name, given in source.columns.items():
        with problems.gather():
            matched[name] = [
                header.require(cells, each) for each in ([given] if isinstance(given, str) else given)
            ]
    taken = {heading.position for headings in matched.values() for heading in headings}
    taken |= {each.position for each in header.headings if any(map(each.is_called, source.ignore))}
    unmapped = [
        column for column in schema.columns if column.name not in {*source.columns, *source.constants}
    ]
    for column in unmapped:
        with problems.gather():
            heading = header.find(cells, column.name, *column.aliases)
            if heading and heading.position not in taken:
                matched[column.name] = [heading]
    problems.raise_if_any()

    def spare() -> list[Heading]:
        used = taken | {heading.position for headings in matched.values() for heading in headings}
        return [heading for heading in header.headings if heading.position not in used]

    for column in (column for column in unmapped if column.name not in matched):
        if column.type == "date" and (parts := _date_parts(cells, header, spare())):
            matched[column.name] = parts
        elif heading := _with_bare_unit(column, spare(), currency):
            matched[column.name] = [heading]
    left = {plain(heading.name): heading for heading in spare()}
    for column in unmapped:
        if column.name not in matched:
            _report_absent(problems, f"{cells.place}, row {header.row + 1}", column, left, currency)
    problems.raise_if_any()
    return matched


def _is_nearly(heading: Heading, column: Column, currency: str) -> bool:
    theirs, ours = words_of(heading.name), words_of(column.name)
    if theirs == ours or column.type != "number" or not theirs:
        return theirs == ours
    if heading.unit is not None:
        is_like = all(any(word.startswith(each) for word in theirs) for each in ours) or (
            difflib.SequenceMatcher(None, "".join(theirs), "".join(ours)).ratio() >= 0.8
        )
        return is_like and _converts(heading.unit, column, currency)
    if rest := _after_name(heading, column):
        has_size = is_unit(rest) and not _converts(rest, Column("", unit="1"), currency)
        return has_size or re.search(r"[\d/]|^ml$", rest) is not None
    return theirs[-len(ours) :] == ours or (column.unit == "1" and ours[-len(theirs) :] == theirs)


def _report_absent(
    problems: Problems, place: str, column: Column, spare: dict[str, Heading], currency: str
) -> None:
    close = difflib.get_close_matches(
        plain(column.name), spare, n=1, cutoff=0.6 if column.is_needed else 0.87
    )
    near = [spare[name] for name in close] or [
        heading for heading in spare.values() if _is_nearly(heading, column, currency)
    ]
    if near:
        name = near[0].name
        otherwise = "" if column.is_needed else f" If it is something else, set 'ignore: [{name}]'."
        problems.add(
            f"{place}: no column '{column.name}', but there is '{name}'. Rename it, or set "
            f"'columns: {{{column.name}: {name}}}' for this table in the study.{otherwise}"
        )
    elif column.is_needed:
        problems.add(
            f"{place}: no column '{column.name}'. Add it, or name the file's own with "
            f"'columns: {{{column.name}: ...}}' for this table in the study."
        )
