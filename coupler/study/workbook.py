"""A folder's tables as the sheets of one workbook, for those who would rather edit them in Excel."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from coupler.documents import read_yaml
from coupler.errors import InputError
from coupler.model.folder import ORIGINS, WORKBOOK
from coupler.study.overrides import texts_in
from coupler.tables.cells import read_cells
from coupler.tables.grid import as_text

# A code such as 007 must stay text.
_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?")


def sheets_of(study: Path) -> dict[Path, list[Path]]:
    """For each workbook to be, its tables: those of a data folder that the study does not name as files."""
    content = read_yaml(study)
    named = {study.parent / text for text in texts_in(content)}
    folders = {study.parent / entry["data"] for entry in content["models"].values() if "data" in entry}
    tables = {folder / f"{WORKBOOK}.xlsx": sorted(set(folder.glob("*.csv")) - named) for folder in folders}
    books = {book: files for book, files in tables.items() if any(file.stem != ORIGINS for file in files)}
    if not books:
        raise InputError("this study names each of its tables as a file. Leave out --workbook.")
    return books


def write_workbook(tables: Sequence[Path], target: Path) -> None:
    book = Workbook()
    book.remove(book.worksheets[0])
    for table in tables:
        sheet = book.create_sheet(table.stem)
        sheet.freeze_panes = "A2"
        rows = [list(map(as_text, row)) for row in read_cells(table).rows]
        for row in rows:
            sheet.append([float(text) if _NUMBER.fullmatch(text) else text or None for text in row])
        for index, heading in enumerate(sheet[1]):
            heading.font = Font(bold=True)
            longest = max(len(row[index]) for row in rows[:50] if index < len(row))
            sheet.column_dimensions[get_column_letter(index + 1)].width = min(max(longest, 8) + 2, 60)
    book.save(target)
