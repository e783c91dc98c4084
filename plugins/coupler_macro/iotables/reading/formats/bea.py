"""The make and use tables of the US Bureau of Economic Analysis, at any of its levels of detail."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from coupler import Cells, InputError, TableSource
from coupler_macro.iotables.reading.grid import Grid, Line, text_at
from coupler_macro.iotables.reading.wide import wide_grid
from coupler_macro.iotables.vocabulary import words

NAME = "BEA make and use"
_ROWS_SEARCHED = 12
_LABEL_COLUMNS = 2
# Detailed tables add two zeros to these codes.
_CODES = {
    "V001": "labour",
    "V002": "production_taxes",
    "V003": "capital",
    "F010": "households",
    "F02[0SENR]": "investment",
    "F030": "inventories",
    "F040": "exports",
    "F050": "imports",
    "F(0[67]|10)[0C]": "government",
    "F(0[67]|10)[SEN]": "investment",
}
_TOTALS = {
    "T001": "Total Intermediate",
    "T004": "Total Final Uses",
    "T005": "Total Intermediate",
    "T006": "Total Value Added",
    "T007": "Total Commodity Output",
    "T008": "Total Industry Output",
}
# BEA's interactive tables add up the lines that were, and were not, selected for download.
_SELECTION = re.compile(r"sum of .* selected|.* not selected")


def role_of(cells: Cells) -> str | None:
    """`use` or `supply`, for a sheet that holds the use or the make table."""
    down, across = (
        {words(_TOTALS.get(text, text)) for text in texts}
        for texts in (
            (text_at(cells, r, c) for r in range(len(cells.rows)) for c in range(_LABEL_COLUMNS)),
            (str(cell) for row in cells.rows[:_ROWS_SEARCHED] for cell in row),
        )
    )
    if {"v001", "v00100"} & down and "total industry output" in down and "total commodity output" in across:
        return "use"
    return "supply" if "total commodity output" in down and "total industry output" in across else None


def refuse_lone_table(cells: Cells) -> None:
    if role := role_of(cells):
        raise InputError(
            f"{cells.place}: this is BEA's {'make' if role == 'supply' else 'use'} table, which sets "
            "commodities against industries. Name one year's two tables, as in --sheet use=2012 --sheet "
            "supply=make.xlsx:2012 (in a study, under 'layout: sheets:')."
        )


def parse(cells: Cells, source: TableSource) -> Grid:
    # More lines have names than codes, so the search for labels would settle on the names.
    codes = (n for n, row in enumerate(cells.rows[:_ROWS_SEARCHED], 1) if {"F010", "F01000"} & {*row})
    grid = wide_grid(cells, source.model_copy(update={"header_row": next(codes, source.header_row)}))
    # BEA prints a zero as three dots. Titles and footnotes have a label and no figure.
    values = np.nan_to_num(grid.values)
    last = max(n for n, line in enumerate(grid.rows) if values[n].any() or n == 0)
    rows, columns = ([*map(_named, lines)] for lines in (grid.rows, grid.columns))
    grid = replace(grid, rows=rows, columns=columns, values=values, layout=NAME)
    labelled = [n for n, line in enumerate(columns) if values[:, n].any() or not line.is_unlabelled]
    return grid.taking(
        *(
            [n for n in kept if not _SELECTION.fullmatch(words(lines[n].label))]
            for lines, kept in ((rows, range(last + 1)), (columns, labelled))
        )
    )


def _named(line: Line) -> Line:
    if line.label in _TOTALS or words(line.label).startswith("total "):
        name = _TOTALS.get(line.label, line.label)
        is_output = words(name) in ("total commodity output", "total industry output")
        return Line(line.side, name, name, meaning="output" if is_output else "sum")
    meaning = next((kind for code, kind in _CODES.items() if re.fullmatch(f"{code}(00)?", line.label)), None)
    return replace(line, name=line.name or line.label, meaning=meaning, is_sector=meaning is None)
