"""Choosing the reader for a file."""

from __future__ import annotations

from pathlib import Path

from coupler import InputError, TableSource, read_cells, sheet_names
from coupler_macro.iotables.reading.accounts import interpret
from coupler_macro.iotables.reading.formats import bea, oecd, ons
from coupler_macro.iotables.reading.formats.choice import by_its_format
from coupler_macro.iotables.reading.grid import require_size
from coupler_macro.iotables.reading.layout import Layout
from coupler_macro.iotables.reading.long import is_long, long_grid
from coupler_macro.iotables.reading.sheets import find_sheets
from coupler_macro.iotables.reading.wide import wide_grid
from coupler_macro.iotables.reading.workbook import supply_use
from coupler_macro.iotables.supply_use import SupplyUse
from coupler_macro.iotables.table import IOTable


def read_io_table(source: TableSource | Path | str, layout: Layout | None = None) -> IOTable:
    """A wide or long table, or a supply and use workbook. Its `notes` say what was taken as what."""
    (source, path), layout = _located(source), layout or Layout()
    asks_for_pair = layout.sheets or layout.prices or layout.by != "industry" or layout.format == "bea"
    if source.sheet is None and not asks_for_pair:
        source = source.model_copy(update={"sheet": ons.sheet_among(sheet_names(path))})
    if source.sheet is None and (grids := find_sheets(source, path, layout)):
        return supply_use(grids, layout).symmetric(layout.by)
    if asks_for_pair:
        raise _no_supply_use(path)
    cells = read_cells(source)
    require_size(cells.place, len(cells.rows), max(map(len, cells.rows), default=0))
    if is_long(cells, source):
        grid = long_grid(source)
    elif source.where:
        raise InputError(
            f"{cells.place}: 'where' chooses among long tables, and this one is wide. Leave it out."
        )
    elif layout.format == "plain":
        grid = wide_grid(cells, source)
    else:
        bea.refuse_lone_table(cells)
        grid = oecd.locate(cells, source) or wide_grid(cells, source)
    return interpret(*by_its_format(grid, layout))


def read_supply_use(source: TableSource | Path | str, layout: Layout | None = None) -> SupplyUse:
    """The supply and use tables of a workbook, at basic prices and with imports apart."""
    (source, path), layout = _located(source), layout or Layout()
    if not (grids := find_sheets(source, path, layout)):
        raise _no_supply_use(path)
    return supply_use(grids, layout.model_copy(update={"imports": "separate"}))


def _located(source: TableSource | Path | str) -> tuple[TableSource, Path]:
    if not isinstance(source, TableSource):
        return TableSource().model_copy(update={"file": Path(source)}), Path(source)
    if source.file is None:
        raise InputError("the input-output table has no file. Add 'file:'.")
    return source, source.file


def _no_supply_use(path: Path) -> InputError:
    return InputError(
        f"{path}: no pair of supply and use tables was found. Name their sheets with --sheet supply=NAME "
        "--sheet use=NAME (in a study, under 'layout: sheets:'), or leave out 'by', 'prices' and 'sheets'."
    )
