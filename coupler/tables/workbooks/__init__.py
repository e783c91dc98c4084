"""Workbooks of Excel and LibreOffice, told apart by their content and not by their name."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from coupler import limits
from coupler.errors import InputError
from coupler.tables.grid import Cells

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Workbook(Protocol):
    names: list[str]

    def has_cells(self, name: str) -> bool: ...

    def cells(self, name: str, place: str) -> Cells: ...


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def _open(content: bytes, path: Path) -> Workbook:
    if content.startswith(_COMPOUND):
        from coupler.tables.workbooks.xls import Xls

        return Xls(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > limits.TABLE_BYTES:
        raise InputError(
            f"{path}: unpacks to more than the limit of {limits.TABLE_BYTES // 2**20} MiB. "
            "Save the one sheet that is needed as CSV."
        )
    if "content.xml" in archive.namelist():
        from coupler.tables.workbooks.ods import Ods

        return Ods(content, archive, str(path))
    from coupler.tables.workbooks.xlsx import Xlsx

    return Xlsx(content)


@contextmanager
def opened(content: bytes, path: Path) -> Iterator[Workbook]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield _open(content, path)
    except InputError:
        raise
    except Exception as error:  # Damage shows in zipfile, zlib, an XML parser or a workbook's library.
        raise InputError(
            f"{path}: not a readable workbook ({str(error)[:100]}). Save it again as .xlsx or .csv, "
            "without a password."
        ) from None
