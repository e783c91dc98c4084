"""The sheets of a supply and use workbook: which is which, and the grid that each holds."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from coupler import Cells, InputError, TableSource, read_cells, sheet_names
from coupler_macro.iotables.labels import quoted
from coupler_macro.iotables.reading.formats import bea
from coupler_macro.iotables.reading.grid import Grid, Line, read_block, require_size, text_at, titles_above
from coupler_macro.iotables.reading.layout import Layout
from coupler_macro.iotables.vocabulary import words

_ROWS_SEARCHED = 30
_NUMBERED = re.compile(r"(\d+\w?) ?\. ?(\D.*)")
_DIGITS = re.compile(r"-?\d[\d.,]*")
_FILE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_CODE_HEADINGS = ("code", "codes", "no", "cpa", "codigo")
# The first pattern that fits a sheet's title decides.
_TITLES = {
    None: r"previous year|ano anterior|correspond|\bimports? use|use .*\bimport|destino .*importac",
    "supply": r"\b(supply|make)\b(?! and use)|\borigen\b(?! y destino)",
    "domestic_use": r"domestic use|use .*domestic|destino .*interior",
    "use_at_purchasers_prices": r"\buse\b.*purchaser|destino .*adquisicion",
    "use": r"(?<!and )\buse\b|(?<!y )\bdestino\b",
}


def find_sheets(source: TableSource, path: Path, layout: Layout) -> dict[str, Grid]:
    """The grids of the workbook by role; none if it lacks a supply table or a use table."""
    names = sheet_names(path)

    def read(name: str) -> Cells:
        return read_cells(source.model_copy(update={"file": path, "sheet": name}))

    found: dict[str, list[Cells]] = {
        role: [read_cells(_named_source(source, path, name))] for role, name in layout.sheets.items()
    }
    if not found and len(names) > 1:
        for name in names:
            cells = read(name)
            header = _header_row(cells)
            if role := bea.role_of(cells) or (
                header is not None and _role(name, titles_above(cells, header))
            ):
                found.setdefault(role, []).append(cells)
    if "supply" not in found or not {"use", "use_at_purchasers_prices"} & found.keys():
        return {}
    for role, sheets in found.items():
        if len(sheets) > 1:
            places = quoted(sheet_of(cells.place) for cells in sheets)
            raise InputError(
                f"{path}: the sheets {places} could each be the {role.replace('_', ' ')} table. Name the "
                "sheets with --sheet supply=NAME --sheet use=NAME (in a study, under 'layout: sheets:')."
            )
    for (cells,) in found.values():
        require_size(cells.place, len(cells.rows), max(map(len, cells.rows), default=0))
    is_bea = layout.format in (None, "bea") and "use" in found and bea.role_of(found["use"][0]) == "use"
    if layout.format not in (None, "plain") and not is_bea:
        raise InputError(
            f"{path}: its supply and use tables are not in the format '{layout.format}'. Leave 'format' out."
        )
    grids = {role: (bea.parse if is_bea else _grid)(sheets[0], source) for role, sheets in found.items()}
    return grids | {
        "supply": _by_product(grids["supply"], grids.get("use") or grids["use_at_purchasers_prices"])
    }


def _named_source(source: TableSource, path: Path, name: str) -> TableSource:
    """A sheet of the workbook, or `FILE:SHEET` or `FILE.csv` beside it. No sheet's name has a colon."""
    file, colon, sheet = name.rpartition(":")
    if not colon and name.lower().endswith(_FILE_ENDINGS) and name not in sheet_names(path):
        file, sheet = name, ""
    if set(file) & set("/\\:"):
        raise InputError(f"{path}: '{file}' is not a plain file name. Put that file beside this one.")
    return source.model_copy(update={"file": path.parent / file if file else path, "sheet": sheet or None})


def _by_product(supply: Grid, use: Grid) -> Grid:
    """A make table has industries for rows. Its labels show that, or else the names of its totals."""

    def shared(own: list[Line], other: list[Line]) -> int:
        return len({line.key for line in own} & {line.key for line in other})

    def has_total(lines: list[Line], noun: str) -> bool:
        return any(re.search(rf"^total (output of )?{noun}", words(line.name)) for line in lines)

    says_so = has_total(supply.columns, "industr") and has_total(supply.rows, "(commodit|product)")
    upright = shared(supply.rows, use.rows) + shared(supply.columns, use.columns)
    turned = shared(supply.rows, use.columns) + shared(supply.columns, use.rows)
    return supply.transposed() if says_so or turned > upright + 2 else supply


def sheet_of(place: str) -> str:
    _, found, sheet = place.rpartition(", sheet '")
    return sheet.removesuffix("'") if found else Path(place).name


def _number_test(cells: Cells) -> Callable[[Any], bool]:
    """Text of digits is a code, unless the sheet stores all its numbers as text."""
    if any(isinstance(cell, float) for row in cells.rows for cell in row):
        return lambda cell: isinstance(cell, float)
    return lambda cell: isinstance(cell, str) and _DIGITS.fullmatch(cell) is not None


def _role(name: str, titles: list[str]) -> str | None:
    for text in (" ".join(titles), name):
        for role, pattern in _TITLES.items():
            if re.search(pattern, words(text)):
                return role
    return None


def _header_row(cells: Cells) -> int | None:
    """The first row that is about as full as any, if numbers follow it."""
    filled = [len(row) - row.count("") for row in cells.rows[:_ROWS_SEARCHED]]
    header = next((n for n, count in enumerate(filled) if count > max(2, max(filled) / 2)), None)
    if header is None:
        return None
    is_number = _number_test(cells)
    numbers = sum(is_number(cell) for row in cells.rows[header : header + 5] for cell in row)
    return header if numbers >= filled[header] else None


def _grid(cells: Cells, source: TableSource) -> Grid:
    header = _header_row(cells)
    if header is None:
        raise InputError(f"{cells.place}: no table was found. Name the sheet that holds it.")
    width = max(map(len, cells.rows))
    below, is_number = range(header + 1, len(cells.rows)), _number_test(cells)

    def holds_numbers(column: int) -> bool:
        heading = words(text_at(cells, header, column))
        numbers = (is_number(cell) for r in below for cell in cells.rows[r][column : column + 1])
        return bool(heading) and heading not in _CODE_HEADINGS and any(numbers)

    left = next((c for c in range(1, width) if holds_numbers(c)), width)
    rows = [r for r in below if any(text_at(cells, r, c) for c in range(left))]
    if not rows or left == width:
        raise InputError(f"{cells.place}: the rows have no labels. Start each with its product.")
    headers = range(header, rows[0])

    def holds_remarks(column: int) -> bool:
        texts = [text for r in rows if (text := text_at(cells, r, column))]
        return bool(texts) and all(text[0].isalpha() and len(text) > 3 for text in texts)

    columns = [
        c for c in range(left, width) if any(text_at(cells, r, c) for r in headers) and not holds_remarks(c)
    ]
    values, faults = read_block(cells, source, rows, columns)
    return Grid(
        cells.place,
        [_line("row", (text_at(cells, r, c) for c in range(left))) for r in rows],
        [_line("column", (text_at(cells, r, c) for r in headers)) for c in columns],
        values,
        titles_above(cells, header),
        faults,
    )


def _line(side: str, texts: Iterator[str]) -> Line:
    """A line whose label is its code, or its name if it has none."""
    given = sorted((text for text in texts if text), key=len)
    if len(given) == 1 and (numbered := _NUMBERED.fullmatch(given[0])):
        return Line(side, numbered[1], numbered[2].strip())
    return Line(side, given[0], given[-1])
