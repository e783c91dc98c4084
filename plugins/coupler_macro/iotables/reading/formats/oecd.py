"""The OECD's national tables, whose rows are `DOM_01T02`, `IMP_01T02` or `TTL_01T02` and columns `D01T02`."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from coupler import Cells, InputError, TableSource
from coupler_macro.iotables.labels import Array, quoted
from coupler_macro.iotables.reading.grid import Grid, Line, read_block, text_at, titles_above

_ROWS_SEARCHED = 40
_COLUMNS_SEARCHED = 6
_PRODUCT = re.compile(r"(DOM|IMP|TTL)_([A-Z]\w?|[A-Z]?\d\w*)", re.IGNORECASE)
_ABROAD = ("CONS_ABR", "DPABR")
_ROWS = {
    "TXS_IMP_FNL": "imports",  # taxes paid abroad, which are part of the price of imports
    "TXS_INT_FNL": "product_taxes",
    "TTL_INT_FNL": "memo",
    "VALU": "value_added",
    "LABR": "labour",
    "OTXS": "production_taxes",
    "GOPS": "capital",
    "CFC": "memo",
    "NOPS": "memo",
    "OUTPUT": "output",
}
_COLUMNS = {
    "HFCE": "households",
    "NPISH": "npish",
    "GGFC": "government",
    "GFCF": "investment",
    "INVNT": "inventories",
    **dict.fromkeys(_ABROAD, "households"),
    "CONS_NONRES": "exports",
    "EXPO": "exports",
    "IMPO": "imports",
    "TOTAL": "memo",
}


def locate(cells: Cells, source: TableSource) -> Grid | None:
    """A wide table's grid. Its rows and columns share no label, so the usual search would miss it."""
    places = ((r, c) for r in range(min(len(cells.rows), _ROWS_SEARCHED)) for c in range(_COLUMNS_SEARCHED))
    for top, stub in places:
        if not (product := _PRODUCT.fullmatch(_line("row", text_at(cells, top, stub)).label)):
            continue
        for header in range(top):
            lines = [_line("column", text_at(cells, header, c)) for c in range(len(cells.rows[header]))]
            if any(_industry(line.label) == _industry(product[2]) for line in lines):
                # R leaves out the corner cell, which moves every heading one place to the left.
                moved = len(lines) + 1 == len(cells.rows[top]) and _industry(lines[0].label) == _industry(
                    product[2]
                )
                across = {c: line for c, line in enumerate(lines, moved) if c > stub and line.label}
                down = {
                    r: _line("row", text)
                    for r in range(header + 1, len(cells.rows))
                    if (text := text_at(cells, r, stub))
                }
                values, faults = read_block(cells, source, list(down), list(across))
                titles = titles_above(cells, header)
                grid = Grid(cells.place, [*down.values()], [*across.values()], values, titles, faults)
                # A column of remarks holds no figure.
                faulty = {c for _, c in faults}
                kept = [c for c in range(len(across)) if c not in faulty or np.nan_to_num(values[:, c]).any()]
                return grid.taking(range(len(down)), kept) if recognises(grid) else None
    return None


def recognises(grid: Grid) -> bool:
    products = [found[2] for line in grid.rows if (found := _PRODUCT.fullmatch(line.label))]
    shared = set(map(_industry, products)) & {_industry(line.label) for line in grid.columns}
    return len(shared) > 1 and any(line.label.upper() in _COLUMNS for line in grid.columns)


def parse(grid: Grid) -> Grid:
    blocks: dict[str, dict[str, int]] = {"DOM": {}, "IMP": {}, "TTL": {}}
    for n, line in enumerate(grid.rows):
        found = _PRODUCT.fullmatch(line.label)
        if found and blocks[found[1].upper()].setdefault(_industry(found[2]), n) != n:
            raise InputError(f"{grid.place}: two rows are labelled '{line.label}'. Remove one.")
    labels = pd.Index([line.label for line in grid.columns])
    if labels.has_duplicates:
        raise InputError(
            f"{grid.place}: two columns are labelled '{labels[labels.duplicated()][0]}'. Remove one."
        )
    products = blocks["DOM"] or blocks["TTL"]
    if not products:
        raise InputError(f"{grid.place}: this holds imports only. Give the table DOMIMP or TTL.")
    industries = {key: line for line in grid.columns if (key := _industry(line.label)) in products}
    rows_of_products = {n for block in blocks.values() for n in block.values()}
    if lone := [grid.rows[n].label for key, n in (blocks["IMP"] | products).items() if key not in industries]:
        raise InputError(
            f"{grid.place}: the row {quoted(lone)} has no column or no domestic flows. Download every "
            "industry, and keep its code."
        )
    grid.require_numbers(sorted(rows_of_products), range(len(grid.columns)))

    columns = [
        replace(line, is_sector=_industry(line.label) in products, meaning=_COLUMNS.get(line.label.upper()))
        for line in grid.columns
    ]
    rows = [replace(line, meaning=_ROWS.get(line.label.upper())) for line in grid.rows]
    for key, n in products.items():
        rows[n] = Line("row", industries[key].label, rows[n].name or industries[key].name, is_sector=True)
    grid = replace(grid, rows=rows, columns=columns, values=grid.values.copy(), layout="OECD national table")
    # The long layout gives the currency and its scale in two columns.
    grid = replace(grid, titles=[*grid.titles, " ".join(grid.titles)])

    imported = np.zeros((len(products), len(columns)))
    if not blocks["DOM"]:
        imported = _bought_abroad(grid, list(products.values()))
    for position, key in enumerate(products):
        if blocks["DOM"] and key in blocks["IMP"]:
            imported[position] = np.nan_to_num(grid.values[blocks["IMP"][key]])
    others = [n for n in range(len(rows)) if n not in rows_of_products]
    grid = grid.taking([*products.values(), *others], range(len(columns)))
    # The column of imports only offsets the rows of imports, and is no final use of them.
    offsets = [n for n, line in enumerate(columns) if line.meaning == "imports"]
    imported[:, offsets] = grid.values[len(products) :, offsets] = 0
    if not imported.any():
        return grid
    detail = pd.DataFrame(imported, [industries[key].label for key in products], labels)
    return replace(
        grid,
        rows=[*grid.rows, Line("row", "IMP", meaning="imports")],
        values=np.vstack([grid.values, imported.sum(0)]),
        imports=detail,
    )


def _bought_abroad(grid: Grid, products: list[int]) -> Array:
    """Takes what residents buy abroad out of total flows, as all of it is imported, and returns it."""
    labels = [line.label.upper() for line in grid.columns]
    bought = np.zeros((len(products), len(labels)))
    abroad = next((n for n, label in enumerate(labels) if label in _ABROAD), None)
    if abroad is not None and "IMPO" in labels:
        imports = labels.index("IMPO")
        bought[:, abroad] = np.nan_to_num(grid.values[products, abroad])
        grid.values[products, imports] -= (
            np.sign(np.nansum(grid.values[products, imports])) * bought[:, abroad]
        )
        grid.values[products, abroad] = 0
    return bought


def _line(side: str, text: str) -> Line:
    code, _, name = text.partition(":")
    return Line(side, code.strip(), name.strip())


def _industry(code: str) -> str:
    """What the row `DOM_01T02` and the column `D01T02` share. `D` and `D35` alone may be ISIC's energy."""
    return re.sub(r"^D(?=\d)", "", code.upper())
