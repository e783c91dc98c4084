"""The analytical tables of the UK's Office for National Statistics, and the Scottish Government's."""

from __future__ import annotations

import re
from dataclasses import replace

from coupler_macro.iotables.reading.grid import Grid, Line
from coupler_macro.iotables.vocabulary import kind_of, words

_SCOTTISH_ROWS = {
    "TDU": "sum",
    "RUKImp": "imports",
    "RoWImp": "imports",
    "TIU": "sum",
    "TlSPrds": "product_taxes",
    "TlSPrdn": "production_taxes",
    "CoE": "labour",
    "GOS": "capital",
    "GVA": "value_added",
    "TOut": "output",
}


def sheet_among(names: list[str]) -> str | None:
    """The sheet of flows, in a workbook that also holds inverses and multipliers."""
    if "IOT" in names and not any(re.search("supply|use$", words(name)) for name in names if len(name) < 16):
        return "IOT"
    return "IxI" if {"IxI", "Combined Use"} <= set(names) else None


def recognises(grid: Grid) -> bool:
    rows, columns = ({line.label for line in lines} for lines in (grid.rows, grid.columns))
    return "P1" in rows and "P3 S14" in columns and bool({"GVA", "_T"} & rows)


def parse(grid: Grid) -> Grid:
    """Around the sectors the ESA codes decide, and only a line without one goes by its name."""
    shared = {line.key for line in grid.rows} & {line.key for line in grid.columns}

    def named(line: Line) -> Line:
        if line.label == "_T":
            return replace(line, meaning="sum")
        return line if line.key in shared else replace(line, meaning=kind_of(line.side, line.label))

    return replace(grid, rows=[*map(named, grid.rows)], columns=[*map(named, grid.columns)], layout="ONS")


def recognises_scottish(grid: Grid) -> bool:
    return {"TDU", "RUKImp", "TOut"} <= {line.label for line in grid.rows}


def parse_scottish(grid: Grid) -> Grid:
    """In the row of codes, a heading such as `Exports` spans several uses. Each goes by the name below."""
    codes = {line.key for line in grid.rows}
    return replace(
        grid,
        rows=[replace(line, meaning=_SCOTTISH_ROWS.get(line.label)) for line in grid.rows],
        columns=[
            line if line.key in codes else replace(line, label=line.name or line.label)
            for line in grid.columns
        ],
        layout="Scottish Government",
    )
