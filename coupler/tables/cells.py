"""From a file's bytes to its rows of cells, whatever the encoding, separator or workbook."""

from __future__ import annotations

import codecs
import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from coupler import limits
from coupler.errors import InputError, listing, suggest
from coupler.files import read_file
from coupler.tables.schema import TableSource, as_source

# Only a workbook holds cells that are not text. A blank cell is "".
Cell = str | float | datetime.datetime

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The Latin letters, superscripts and euro sign of UTF-8, which spell no word in Windows-1252.
_UTF8_ACCENT = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x82\xac")
# What other code pages turn into: four accents in a row, a florin sign, or symbols inside a word.
_GARBLED = re.compile("[^\\x00-\\x7f\xa0]{4,}|\u0192|[A-Za-z][\xa1-\xa6\xa8\u2021\u201a\u02c6\u2030]+[a-z]")
_SEPARATORS = "\t;|,"
_ROWS_SNIFFED = 200
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")


@dataclass(frozen=True)
class Cells:
    """The rows of one sheet or text file. `rows[0]` is row 1, and rows may differ in length."""

    place: str
    rows: list[list[Cell]]
    separator: str | None

    def at(self, row: int, column: int) -> str:
        """The place of `rows[row][column]`, for a message."""
        return f"{self.place}, cell {column_letters(column)}{row + 1}"


def column_letters(index: int) -> str:
    letters = ""
    while index >= 0:
        index, remainder = divmod(index, 26)
        letters = chr(ord("A") + remainder) + letters
        index -= 1
    return letters


def _refuse_mixed_encodings(content: bytes, first_fault: int, path: Path) -> None:
    if _UTF8_ACCENT.search(content):
        line = content.count(b"\n", 0, first_fault) + 1
        raise InputError(
            f"{path}, line {line}: this is not UTF-8, though other text in the file is. Type its "
            "accents again and save the file as UTF-8, or name its 'encoding'."
        ) from None


def _refuse_other_code_pages(text: str, path: Path) -> None:
    if word := _GARBLED.search(text):
        line = text.count("\n", 0, word.start()) + 1
        raise InputError(
            f"{path}, line {line}: '{word[0][:20]}' is in a code page other than Windows-1252. Save "
            "the file as UTF-8, or name its 'encoding', such as cp1251 or gbk."
        )


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """The text of a file: as its byte-order mark says, else UTF-8, else Windows-1252."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    start = content[:400]
    if marked or encoding:
        candidates = [str(marked or encoding)]
    elif start.count(0) > len(start) // 3:
        candidates = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    else:
        candidates = ["utf-8", "cp1252"]
    is_guess = not (marked or encoding)
    for candidate in candidates:
        try:
            text = content.decode(candidate)
        except LookupError:
            raise InputError(f"{path}: the encoding '{candidate}' is not known. Try 'cp1250'.") from None
        except UnicodeError as error:
            if is_guess and candidate == "utf-8":
                _refuse_mixed_encodings(content, getattr(error, "start", 0), path)
            continue
        if is_guess and candidate == "cp1252":
            _refuse_other_code_pages(text, path)
        if "\0" not in text:
            return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    raise InputError(f"{path}: this is not text in {' or '.join(candidates)}. Save it as UTF-8.")


def read_cells(source: TableSource | Path | str, *, sheet_hint: str | None = None) -> Cells:
    """Every cell of a text file, or of one sheet of a workbook, with text trimmed."""
    source, path = as_source(source)
    content = read_file(path, limit=limits.TABLE_BYTES)
    if content.startswith(b"PK\x03\x04"):
        return _read_sheet(content, path, source.sheet, sheet_hint)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old or encrypted Excel file. Save it as .xlsx or .csv.")
    return _read_text(decode(content, path, source.encoding), path, source.separator)


def sheet_names(path: Path | str) -> list[str]:
    """The sheets of a workbook; none for a text file."""
    content = read_file(path, limit=limits.TABLE_BYTES)
    return list(_open_workbook(content, Path(path)).sheetnames) if content.startswith(b"PK\x03\x04") else []


def _read_text(text: str, path: Path, separator: str | None) -> Cells:
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        separator, text = separator or declared[1], text[declared.end() :]
    separator = separator or _sniff_separator(text)
    # Counting first refuses an oversized file before any cell is built.
    lines = max(text.count("\n"), text.count("\r"))
    _check_size(str(path), lines, 0, text.count(separator) + lines)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        rows = _gather(str(path), ([cell.strip() for cell in row] for row in reader))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote.") from None
    return Cells(str(path), rows, separator)


def _sniff_separator(text: str) -> str:
    """The separator that splits most rows alike. A comma loses ties, as it may be a decimal mark."""
    sample = text[: 2**20]

    def rows_split_alike(separator: str) -> int:
        reader = csv.reader(io.StringIO(sample, newline=""), delimiter=separator)
        try:
            widths = Counter(len(row) for row in islice(reader, _ROWS_SNIFFED) if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    best = max(_SEPARATORS, key=rows_split_alike)
    return best if rows_split_alike(best) else ","


def _open_workbook(content: bytes, path: Path) -> Any:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > limits.TABLE_BYTES:
            raise InputError(
                f"{path}: unpacks to more than the limit of {limits.TABLE_BYTES // 2**20} MiB. "
                "Save the one sheet that is needed as CSV."
            )
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in zipfile, zlib, the XML parser or openpyxl.
        raise _damaged(path, error) from None


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: not a readable Excel workbook ({error}). Save it again as .xlsx or .csv.")


def _read_sheet(content: bytes, path: Path, name: str | None, hint: str | None) -> Cells:
    workbook = _open_workbook(content, path)
    sheets = {sheet.title: sheet for sheet in workbook.worksheets}
    by_lower_case = {title.strip().lower(): title for title in sheets}
    title = by_lower_case.get((name or hint or "").strip().lower())
    if name is not None and title is None:
        raise InputError(f"{path}: no sheet is called '{name}'. {suggest(name, sheets)}")
    try:
        for sheet in sheets.values():
            sheet.reset_dimensions()  # Some programs write a wrong size, which would drop rows.
        if title is None:
            filled = [title for title, sheet in sheets.items() if _has_cells(sheet)] or list(sheets)[:1]
            if len(filled) > 1:
                raise InputError(f"{path}: holds the sheets {listing(filled)}. Choose one with 'sheet:'.")
            title = filled[0]
        place = f"{path}, sheet '{title}'"
        with warnings.catch_warnings(action="ignore"):
            rows = sheets[title].iter_rows(values_only=True)
            return Cells(place, _gather(place, ([_cell(value) for value in row] for row in rows)), None)
    except InputError:
        raise
    except Exception as error:
        raise _damaged(path, error) from None


def _has_cells(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), _ROWS_SNIFFED)
    return any(value is not None for row in rows for value in row)


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", str(value))).strip()


def _gather(place: str, rows: Iterable[list[Any]]) -> list[list[Cell]]:
    gathered: list[list[Cell]] = []
    cells = 0
    for row in rows:
        gathered.append(row)
        cells += len(row)
        _check_size(place, len(gathered), len(row), cells)
    return gathered


def _check_size(place: str, rows: int, columns: int, cells: int) -> None:
    if rows > limits.TABLE_ROWS or columns > limits.TABLE_COLUMNS or cells > limits.TABLE_CELLS:
        raise InputError(
            f"{place}: beyond the limit of {limits.TABLE_ROWS:,} rows, {limits.TABLE_COLUMNS:,} columns or "
            f"{limits.TABLE_CELLS:,} cells. Check that it is the right file, or aggregate it."
        )
