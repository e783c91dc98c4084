"""LibreOffice's .ods, streamed through expat. docs/data.md says why no spreadsheet library reads it."""

from __future__ import annotations

import datetime
import zipfile
from dataclasses import dataclass, field
from xml.parsers import expat

from coupler.tables.grid import UNSAVED_FORMULA, Cell, Cells, Percent, Span, check_size
from coupler.tables.workbooks.values import as_cell

_OFFICE, _TABLE, _TEXT = (
    f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0 " for name in ("office", "table", "text")
)
_SHEET, _ROW = f"{_TABLE}table", f"{_TABLE}table-row"
_CELL, _COVERED = f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"
_PARAGRAPH = f"{_TEXT}p"
_SPACING = {f"{_TEXT}s": " ", f"{_TEXT}tab": " ", f"{_TEXT}line-break": "\n"}
_DEEPEST = 64


@dataclass
class _Sheet:
    """Rows and cells stay as the file has them, each with its count, until all are within the limits."""

    runs: list[tuple[list[tuple[Cell, int]], int, int]] = field(default_factory=list)
    merged: list[Span] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)


def _count(attributes: dict[str, str], name: str) -> int:
    return max(int(attributes.get(_TABLE + name, 1)), 1)


def _value(attributes: dict[str, str], paragraphs: list[list[str]]) -> Cell:
    kind = attributes.get(f"{_OFFICE}value-type")
    if kind in ("float", "currency", "percentage"):
        return (Percent if kind == "percentage" else float)(attributes[f"{_OFFICE}value"])
    if kind == "date":
        return datetime.datetime.fromisoformat(attributes[f"{_OFFICE}date-value"])
    if kind == "boolean":
        return str(attributes[f"{_OFFICE}boolean-value"] == "true")
    if kind is None and not paragraphs and f"{_TABLE}formula" in attributes:
        return UNSAVED_FORMULA
    return as_cell("\n".join(map("".join, paragraphs)) or attributes.get(f"{_OFFICE}string-value"))


class Ods:
    def __init__(self, archive: zipfile.ZipFile, place: str) -> None:
        self._place = place
        self._sheets: dict[str, _Sheet] = {}
        self._open: list[tuple[str, dict[str, str]]] = []
        self._sheet = _Sheet()
        self._cells: list[tuple[Cell, int]] = []
        self._paragraphs: list[list[str]] = []
        self._row = self._column = self._width = self._total = 0
        # How deep the open paragraph of a cell lies, if there is one. A comment's paragraphs lie deeper.
        self._text_depth = 0
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._text, self._refuse_entity
        with archive.open("content.xml") as content:
            while chunk := content.read(2**20):
                parser.Parse(chunk)
        parser.Parse(b"", True)
        self.names = list(self._sheets)

    def _refuse_entity(self, *declared: object) -> None:
        raise ValueError("it declares XML entities")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > _DEEPEST:
            raise ValueError("its XML is nested too deeply")
        if tag in (_CELL, _COVERED):
            self._paragraphs = []
        elif tag == _PARAGRAPH and self._open[-1][0] == _CELL:
            self._paragraphs.append([])
            self._text_depth = len(self._open)
        elif tag == _ROW:
            self._cells, self._column, self._width = [], 0, 0
        elif tag == _SHEET:
            self._sheet, self._row = _Sheet(), 0
            if self._open[-1][0] == f"{_OFFICE}spreadsheet":
                self._sheets[attributes.get(f"{_TABLE}name", "")] = self._sheet
        elif tag in _SPACING:
            self._text(_SPACING[tag])
        self._open.append((tag, attributes))

    def _text(self, text: str) -> None:
        if self._text_depth:
            self._paragraphs[-1].append(text)

    def _end(self, tag: str) -> None:
        attributes = self._open.pop()[1]
        if len(self._open) == self._text_depth:
            self._text_depth = 0
        elif tag in (_CELL, _COVERED):
            self._end_cell(_value(attributes, self._paragraphs) if tag == _CELL else "", attributes)
        elif tag == _ROW:
            self._end_row(attributes)

    def _end_cell(self, value: Cell, attributes: dict[str, str]) -> None:
        count = _count(attributes, "number-columns-repeated")
        if value != "":
            check_size(self._place, 0, self._column + count, 0)
            if self._column > self._width:
                self._cells.append(("", self._column - self._width))
            self._cells.append((value, count))
            self._width = self._column + count
            down, across = (
                _count(attributes, "number-rows-spanned"),
                _count(attributes, "number-columns-spanned"),
            )
            if down * across > 1:
                row, column = self._row, self._column
                self._sheet.merged.append(Span(row, column, row + down - 1, column + across - 1))
        self._column += count

    def _end_row(self, attributes: dict[str, str]) -> None:
        count = _count(attributes, "number-rows-repeated")
        if self._cells:
            self._total += count * self._width
            check_size(self._place, self._row + count, 0, self._total)
            self._sheet.runs.append((self._cells, self._row, count))
            if attributes.get(f"{_TABLE}visibility", "visible") != "visible":
                self._sheet.hidden.append(range(self._row, self._row + count))
        self._row += count

    def has_cells(self, name: str) -> bool:
        return bool(self._sheets[name].runs)

    def cells(self, name: str, place: str) -> Cells:
        sheet = self._sheets[name]
        rows: list[list[Cell]] = []
        for cells, start, count in sheet.runs:
            row = [value for value, times in cells for _ in range(times)]
            rows += ([] for _ in range(start - len(rows)))
            rows += (list(row) for _ in range(count))
        hidden = frozenset(row for run in sheet.hidden for row in run)
        return Cells(place, rows, None, tuple(sheet.merged), hidden)
