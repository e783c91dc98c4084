"""Excel's .xlsx, streamed by openpyxl."""

from __future__ import annotations

import io
import re
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import coordinate_to_tuple, range_boundaries

from coupler import limits
from coupler.tables.grid import UNSAVED_FORMULA, Cell, Cells, Span, check_size, gather
from coupler.tables.workbooks.values import as_cell

_ROWS_SNIFFED = 200
# A streamed sheet tells of none of these, so they are looked up in its XML.
_MERGED = re.compile(rb'<(?:\w{1,9}:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN = re.compile(rb'<(?:\w{1,9}:)?row r="(\d+)"[^<>]* hidden="(?:1|true)"')
_UNSAVED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^<>]* t="str")[^<>]*>\s*<f\b[^<>]*(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v></v>)?\s*</c>'
)
_ZERO = re.compile(rb'<c r="([A-Z]+\d+)"[^<>]*>\s*<f\b[^<>]*(?:/>|>[^<]*</f>)\s*<v>0</v>')
_FORMULA = re.compile(rb"<f[ >/]")


def _cell(cell: Any) -> Cell:
    return as_cell(cell.value, cell.number_format if isinstance(cell.value, int | float) else "")


def _check_widths(xml: bytes, place: str) -> None:
    """Openpyxl builds a whole row before it can be counted."""
    check_size(place, xml.count(b"<row"), 0, xml.count(b"<c ") + xml.count(b"<c>") + xml.count(b"<c/"))
    start = 0
    while start < len(xml):
        end = xml.find(b"</row>", start) % (len(xml) + 1)
        if end - start > limits.TABLE_COLUMNS:
            check_size(place, 0, sum(xml.count(tag, start, end) for tag in (b"<c ", b"<c>", b"<c/")), 0)
        start = end + 1


class Xlsx:
    def __init__(self, content: bytes) -> None:
        self._book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        self.names = [sheet.title for sheet in self._book.worksheets]

    def _sheet(self, name: str, place: str) -> tuple[Any, bytes]:
        sheet = self._book[name]
        sheet.reset_dimensions()  # Some programs write a wrong size, which would drop rows.
        with sheet._get_source() as source:
            xml = source.read()
        _check_widths(xml, place)
        return sheet, xml

    def has_cells(self, name: str) -> bool:
        rows = islice(self._sheet(name, f"sheet '{name}'")[0].iter_rows(values_only=True), _ROWS_SNIFFED)
        return any(value is not None for row in rows for value in row)

    def _unsaved(self, xml: bytes) -> list[bytes]:
        """XlsxWriter gives every formula the value 0, and asks for all to be worked out on opening."""
        zeros = _ZERO.findall(xml) if getattr(self._book.calculation, "fullCalcOnLoad", False) else []
        return zeros if len(zeros) == len(_FORMULA.findall(xml)) else _UNSAVED.findall(xml)

    def cells(self, name: str, place: str) -> Cells:
        sheet, xml = self._sheet(name, place)
        rows = gather(place, ([_cell(cell) for cell in row] for row in sheet.iter_rows()))
        for reference in self._unsaved(xml) if _FORMULA.search(xml) else ():
            row, column = coordinate_to_tuple(reference.decode())
            rows[row - 1][column - 1] = UNSAVED_FORMULA
        corners = (range_boundaries(reference.decode()) for reference in _MERGED.findall(xml))
        merged = tuple(Span(top - 1, left - 1, bottom - 1, right - 1) for left, top, right, bottom in corners)
        return Cells(place, rows, None, merged, frozenset(int(row) - 1 for row in _HIDDEN.findall(xml)))
