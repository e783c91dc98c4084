"""From a file's bytes to its rows of cells, whatever the encoding, separator or workbook."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from coupler import limits
from coupler.errors import InputError, listing, suggest
from coupler.files import read_file, records
from coupler.tables import workbooks
from coupler.tables.grid import Cells, check_size, gather, visible
from coupler.tables.header import plain
from coupler.tables.schema import TableSource, as_source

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
_MARKUP = re.compile(r"\s*<(?:!doctype|html|table|\?xml|meta)\b", re.I)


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
            return visible(text)
    raise InputError(f"{path}: this is not text in {' or '.join(candidates)}. Save it as UTF-8.")


def read_cells(source: TableSource | Path | str, *, sheet_hint: str | None = None) -> Cells:
    """Every cell of a text file, or of one sheet of a workbook, with text trimmed."""
    source, path = as_source(source)
    content = read_file(path, limit=limits.TABLE_BYTES)
    if workbooks.is_workbook(content):
        return _read_sheet(content, path, source.sheet, sheet_hint)
    text = decode(content, path, source.encoding)
    if _MARKUP.match(text):
        raise InputError(
            f"{path}: this is a web page or XML. Open it in a spreadsheet, and save it as .xlsx."
        )
    return _read_text(text, path, source.separator)


def sheet_names(path: Path | str) -> list[str]:
    """The sheets of a workbook; none for a text file."""
    content = read_file(path, limit=limits.TABLE_BYTES)
    if not workbooks.is_workbook(content):
        return []
    with workbooks.opened(content, Path(path)) as workbook:
        return workbook.names


def _read_text(text: str, path: Path, separator: str | None) -> Cells:
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        separator, text = separator or declared[1], text[declared.end() :]
    separator = separator or _sniff_separator(text)
    # Counting first refuses an oversized file before any cell is built.
    lines = max(text.count("\n"), text.count("\r"))
    check_size(str(path), lines, 0, text.count(separator) + lines)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        rows = gather(str(path), ([cell.strip() for cell in row] for row in reader))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote.") from None
    return Cells(str(path), rows, separator)


def _sniff_separator(text: str) -> str:
    """The separator that splits most rows. A comma, which may be a decimal mark, must split them alike."""
    sample = text[: 2**20]

    def rows_split(separator: str) -> int:
        reader = csv.reader(io.StringIO(sample, newline=""), delimiter=separator)
        try:
            widths = Counter(len(row) for row in islice(reader, _ROWS_SNIFFED) if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0) if separator == "," else widths.total()

    best = max(_SEPARATORS, key=rows_split)
    return best if rows_split(best) else ","


def _read_sheet(content: bytes, path: Path, name: str | None, hint: str | None) -> Cells:
    with workbooks.opened(content, path) as workbook:
        title = sheet_called(name or hint or "", workbook.names)
        if name is not None and title is None:
            raise InputError(f"{path}: no sheet is called '{name}'. {suggest(name, workbook.names)}")
        filled = workbook.names if title else [each for each in workbook.names if workbook.has_cells(each)]
        if title is None:
            if len(filled) > 1:
                raise InputError(f"{path}: holds the sheets {listing(filled)}. Choose one with 'sheet:'.")
            title = (filled or workbook.names)[0]
        for record in records():
            record.sheets.setdefault(path.resolve(), dict.fromkeys(filled, False))[title] = True
        return workbook.cells(title, f"{path}, sheet '{title}'")


def sheet_called(name: str, titles: list[str]) -> str | None:
    """The title that is `name`, or else differs from it only in letter case, accents or spacing."""
    return name if name in titles else next((each for each in titles if plain(each) == plain(name)), None)
