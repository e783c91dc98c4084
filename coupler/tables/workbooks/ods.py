"""LibreOffice's .ods, read by odfdo."""

from __future__ import annotations

import datetime
import io
import zipfile
from collections.abc import Iterator
from typing import Any

import odfdo

from coupler import limits
from coupler.errors import InputError
from coupler.tables.grid import UNSAVED_FORMULA, Cell, Cells, Percent, Span, check_size
from coupler.tables.numbers import is_error
from coupler.tables.workbooks.values import as_cell


def _count(element: Any, name: str) -> int:
    return max(int(element.get_attribute_string(f"table:number-{name}") or 1), 1)


def _shown(cell: Any) -> str:
    """A run of spaces is stored as a count, which is not spelt out here."""
    lines = (
        line.xpath(".//text()|.//text:s|.//text:tab|.//text:line-break") for line in cell.xpath("text:p")
    )
    return "\n".join("".join(part if isinstance(part, str) else " " for part in line) for line in lines)


def _value(cell: Any) -> Cell:
    attribute = cell.get_attribute_string
    kind = attribute("office:value-type")
    if attribute("table:formula"):
        # Some programs save a failed formula with the value 0.
        if is_error(shown := _shown(cell)):
            return shown
        if kind is None and not cell.children:
            return UNSAVED_FORMULA
    if kind in ("float", "currency", "percentage"):
        return (Percent if kind == "percentage" else float)(attribute("office:value"))
    if kind == "date":
        return datetime.datetime.fromisoformat(attribute("office:date-value"))
    if kind == "boolean":
        return str(attribute("office:boolean-value") == "true")
    return as_cell(_shown(cell) or attribute("office:string-value"))


def _filled(row: Any) -> Iterator[tuple[Any, Cell, range]]:
    """Each cell that has a value, and the columns that it is repeated over."""
    column = 0
    for cell in row.children:
        columns = range(column, column := column + _count(cell, "columns-repeated"))
        if cell.tag == "table:table-cell" and (value := _value(cell)) != "":
            yield cell, value, columns


class Ods:
    def __init__(self, content: bytes, archive: zipfile.ZipFile, place: str) -> None:
        xml = archive.read("content.xml")
        # The library holds the whole document, at some 150 bytes for each tag or attribute.
        if xml.count(b"<") + xml.count(b"=") > limits.ODS_MARKUP:
            raise InputError(
                f"{place}: beyond the limit for .ods, of about {limits.ODS_MARKUP // 7500 * 1000:,} cells. "
                "Save it as .xlsx or CSV."
            )
        if b"<!DOCTYPE" in xml or b"\0" in xml:
            raise ValueError("its XML declares entities, or is not UTF-8")
        body = odfdo.Document(io.BytesIO(content)).body
        self._sheets: dict[str, Any] = {
            sheet.get_attribute_string("table:name") or "": sheet
            for sheet in body.get_elements("table:table")
        }
        self.names = list(self._sheets)

    def _rows(self, name: str) -> list[Any]:
        return list(self._sheets[name].get_elements(".//table:table-row[not(ancestor::table:table-cell)]"))

    def has_cells(self, name: str) -> bool:
        return any(any(_filled(row)) for row in self._rows(name))

    def cells(self, name: str, place: str) -> Cells:
        """Repeated rows and cells are spelt out only when all are known to be within the limits."""
        runs: list[tuple[range, list[tuple[Cell, range]]]] = []
        merged, hidden = [], set[int]()
        top = total = 0
        for row in self._rows(name):
            numbers = range(top, top := top + _count(row, "rows-repeated"))
            if not (filled := list(_filled(row))):
                continue
            width = filled[-1][2].stop
            check_size(place, numbers.stop, width, total := total + (numbers.stop - numbers.start) * width)
            runs.append((numbers, [(value, columns) for _, value, columns in filled]))
            for cell, _, columns in filled:
                down, across = _count(cell, "rows-spanned") - 1, _count(cell, "columns-spanned") - 1
                if down or across:
                    merged.append(Span(numbers[0], columns[0], numbers[0] + down, columns[0] + across))
            if row.get_attribute_string("table:visibility") not in (None, "visible"):
                hidden.update(numbers)
        rows: list[list[Cell]] = []
        for numbers, values in runs:
            spelt: list[Cell] = []
            for value, columns in values:
                spelt += [""] * (columns.start - len(spelt)) + [value] * len(columns)
            rows += ([] for _ in range(numbers.start - len(rows)))
            rows += (list(spelt) for _ in numbers)
        return Cells(place, rows, None, tuple(merged), frozenset(hidden))
