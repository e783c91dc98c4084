"""Finding a model's tables by name, as the files of a folder or the sheets of one workbook."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from pathlib import Path

from coupler.errors import InputError
from coupler.files import records
from coupler.tables import workbooks
from coupler.tables.cells import sheet_called, sheet_names
from coupler.tables.columns import words_of
from coupler.tables.header import plain

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *workbooks.SUFFIXES)
ORIGINS = "origins"
WORKBOOK = "tables"

_UNREAD_SUFFIXES = (".numbers", ".xlsb", ".fods", ".gsheet", "")
_COPY = re.compile(r"\b(?:cop(?:y|ia|ie)|of|de|final|new|v?\d+|csv|txt|xlsx?)\b")


def is_litter(path: Path) -> bool:
    """What operating systems and open spreadsheets leave in a folder."""
    name = path.name.lower()
    return name.startswith((".", "~$")) or name in ("thumbs.db", "desktop.ini", "__pycache__", "__macosx")


def _nearest(name: str, others: Iterable[str]) -> str | None:
    wanted = "".join(words_of(name))
    for other in others:
        theirs = _COPY.sub("", " ".join(words_of(other))).replace(" ", "")
        if difflib.SequenceMatcher(None, wanted, theirs).ratio() >= 0.85:
            return other
    return None


class DataFolder:
    """`path` is a folder or a workbook."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lacking: list[str] = []
        is_workbook = path.is_file() and path.suffix.lower() in workbooks.SUFFIXES
        if not (is_workbook or path.is_dir()):
            raise InputError(f"{path}: no such folder. Set 'data' to the tables' folder or workbook.")
        try:
            listed = [] if is_workbook else sorted(path.iterdir())
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from None
        self._files = [each for each in listed if not is_litter(each) and not each.is_dir()]
        self._tables = [each for each in self._files if each.suffix.lower() in TABLE_SUFFIXES]

    def _only(self, found: list[Path]) -> Path | None:
        if len(found) > 1:
            raise InputError(
                f"{self.path}: both {found[0].name} and {found[1].name} could be meant. Remove one."
            )
        return found[0] if found else None

    @cached_property
    def workbook(self) -> Path | None:
        """Beside other tables a workbook may be only their source, unless its name says otherwise."""
        if self.path.is_file():
            return self.path
        tables = [each for each in self._tables if plain(each.stem) not in (ORIGINS, "readme")]
        books = [each for each in tables if each.suffix.lower() in workbooks.SUFFIXES]
        named = [each for each in books if plain(each.stem) in (WORKBOOK, plain(self.path.name))]
        return self._only(named or (books if len(tables) == 1 else []))

    @cached_property
    def _sheets(self) -> list[str]:
        if self.workbook is None:
            return []
        names = sheet_names(self.workbook)
        for record in records():
            record.sheets.setdefault(self.workbook.resolve(), dict.fromkeys(names, False))
        return names

    def find(self, name: str, sheet: str | None = None) -> tuple[Path, str | None] | None:
        """The file of the table `name`, and its sheet if the file holds several tables."""
        exact = [each for each in self._tables if each.stem.lower() == name]
        file = self._only(exact or [each for each in self._tables if plain(each.stem) == plain(name)])
        if sheet is not None and (holder := file or self.workbook):
            return holder, sheet
        sheet = sheet_called(name, self._sheets)
        if file is None and sheet is None:
            self._lacking.append(name)
        if self.workbook is None or sheet is None or file == self.workbook:
            return (file, None) if file else None
        if file is not None:
            raise InputError(
                f"{self.path}: both {file.name} and the sheet '{sheet}' of {self.workbook.name} could "
                f"be meant. Remove one, or name the file under 'tables: {{{name}: ...}}'."
            )
        return self.workbook, sheet

    def refuse_near_misses(self, sought: Collection[str], spoken_for: Collection[Path]) -> None:
        """A model would quietly do without a table whose file or sheet is misnamed."""
        names = {plain(name) for name in sought}
        files = {
            each.stem: each
            for each in self._files
            if each.suffix.lower() in (*TABLE_SUFFIXES, *_UNREAD_SUFFIXES)
            and each.resolve() not in spoken_for
            and not (each in self._tables and plain(each.stem) in names)
        }
        sheets = [sheet for sheet in self._sheets if plain(sheet) not in names]
        for name in self._lacking:
            if stem := _nearest(name, files):
                raise InputError(
                    f"{self.path}: there is no {name}.csv, but there is '{files[stem].name}'. Save it as "
                    f"{name}.csv or {name}.xlsx, or name it under 'tables: {{{name}: ...}}'. If it is "
                    "something else, move it."
                )
            if sheet := _nearest(name, sheets):
                raise InputError(
                    f"{self.workbook}: no sheet is called '{name}', but one is '{sheet}'. Rename it."
                )

    def refuse_stray_sheets(self, books: Mapping[Path, Mapping[str, bool]]) -> None:
        """Beside other files a workbook gives one table only, though it may hold a sheet for another."""
        for file in self._tables:
            unread = [sheet for sheet, is_read in books.get(file.resolve(), {}).items() if not is_read]
            for name in self._lacking:
                if sheet := sheet_called(name, unread):
                    raise InputError(
                        f"{file}: the sheet '{sheet}' is not read. Call the file {WORKBOOK}{file.suffix}, "
                        f"or name it under 'tables: {{{name}: ...}}'. If it is something else, rename it."
                    )
