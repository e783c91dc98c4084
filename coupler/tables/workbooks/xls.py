"""The .xls of Excel 97 to 2003, read by xlrd."""

from __future__ import annotations

import io
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc

from coupler.tables.grid import Cell, Cells, Span, gather
from coupler.tables.workbooks.values import as_cell

_SMALLEST_SECTOR = 128


class _Container(CompDoc):
    """Xlrd would follow a damaged file's circle of sectors until memory runs out."""

    def __init__(self, content: bytes) -> None:
        if int.from_bytes(content[64:68], "little") > len(content) // _SMALLEST_SECTOR:
            raise ValueError("it lists more sectors than it has")
        super().__init__(content, logfile=io.StringIO())

    def _get_stream(
        self, mem: bytes, base: int, sat: Any, size: int, start: int, *more: Any, **named: Any
    ) -> Any:
        sector = start
        for _ in range(len(sat) + 1):
            if sector < 0:
                return super()._get_stream(mem, base, sat, size, start, *more, **named)
            sector = sat[sector]
        raise ValueError("its sectors run in a circle")


class Xls:
    def __init__(self, content: bytes) -> None:
        container = _Container(content)
        stream = container.get_named_stream("Workbook") or container.get_named_stream("Book")
        if not stream:
            raise ValueError("it is encrypted, or holds no sheets")
        self._book = xlrd.open_workbook(
            file_contents=stream,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
        self.names = self._book.sheet_names()

    def has_cells(self, name: str) -> bool:
        sheet = self._book.sheet_by_name(name)
        found = any(value != "" for row in range(sheet.nrows) for value in sheet.row_values(row))
        self._book.unload_sheet(name)
        return found

    def _cell(self, cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return as_cell(xlrd.xldate_as_datetime(cell.value, self._book.datemode))
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            shown = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
            return as_cell(cell.value, (shown and shown.format_str) or "")
        return as_cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def cells(self, name: str, place: str) -> Cells:
        sheet = self._book.sheet_by_name(name)
        rows = gather(place, ([self._cell(cell) for cell in row] for row in sheet.get_rows()))
        merged = tuple(Span(top, left, end - 1, after - 1) for top, end, left, after in sheet.merged_cells)
        hidden = frozenset(row for row, info in sheet.rowinfo_map.items() if info.hidden)
        return Cells(place, rows, None, merged, hidden)
