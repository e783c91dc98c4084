"""A report's figures and tables as files."""

from __future__ import annotations

import io
import math
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import xarray as xr

from coupler.errors import InputError, suggest
from coupler.report import wording
from coupler.report.memory import remembering
from coupler.report.parts import Chart
from coupler.report.sections import Report
from coupler.results.exports import FIGURES, TABLES, WORKBOOK, write_exports
from coupler.results.summary import summary_table, to_csv

FIGURE_FORMATS = ("svg", "png")
FORMATS = (*FIGURE_FORMATS, "csv", "xlsx")

_LONGEST_SHEET_NAME = 31
_EXCEL_ROWS, _EXCEL_COLUMNS = 1_048_576, 16_384
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d|history|contents")


def file_stems(names: Iterable[str], longest: int = 80) -> dict[str, str]:
    """For each name, a distinct one that any file system and Excel will take."""
    stems: dict[str, str] = {}
    for name in dict.fromkeys(names):
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
        stem = base = re.sub(r"[^a-z0-9]+", "_", plain).strip("_")[:longest] or "chart"
        number = 1
        while stem in stems.values() or _RESERVED.fullmatch(stem):
            number += 1
            stem = f"{base[: longest - 1 - len(str(number))]}_{number}"
        stems[name] = stem
    return stems


class Contents:
    """A report's charts and tables, by the names of their files. `titles` has both."""

    def __init__(self, results: xr.Dataset) -> None:
        with remembering():
            view = Report(results)
            parts = [part for section in view.sections for part in section.exhibits]
        stems = file_stems(part.name for part in parts)
        self.charts = {stems[part.name]: part for part in parts if isinstance(part, Chart)}
        self.tables = {"summary": summary_table(view.whole)} | {
            stems[part.name]: part.table() if isinstance(part, Chart) else part.values for part in parts
        }
        self.titles = {"summary": ("Every scenario and year, unscaled", "")} | {
            stems[part.name]: (part.title, part.caption) for part in parts
        }
        # A figure travels without its report, so it carries the warning itself.
        self.footnote = "Illustrative: many inputs are assumed." if view.study.get("illustrative") else ""


def _workbook(contents: Contents) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import Cell, WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(write_only=True), Font(bold=True)

    def add_sheet(name: str, table: pd.DataFrame) -> None:
        if len(table) >= _EXCEL_ROWS or table.shape[1] > _EXCEL_COLUMNS:
            raise InputError(f"the table '{name}' is too large for Excel. Export it as csv.")
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for column, (header, values) in enumerate(table.head(50).items(), 1):
            lengths = [len(text) for text in (header, *values) if isinstance(text, str)]
            sheet.column_dimensions[get_column_letter(column)].width = min(max(12, *lengths) + 2, 60)

        def cell(value: object, font: Font | None = None) -> Cell | object:
            if isinstance(value, float) and not math.isfinite(value):
                return None if math.isnan(value) else cell(str(value))
            if not isinstance(value, str):
                return value
            text = WriteOnlyCell(sheet, wording.printable(value))
            # The library takes any text that starts with '=' for a formula.
            text.data_type, text.quotePrefix = "s", value.startswith(("=", "+", "-", "@"))
            if font:
                text.font = font
            return text

        sheet.append([cell(str(header), bold) for header in table.columns])
        for row in table.itertuples(index=False):
            sheet.append([cell(value) for value in row])

    sheets = file_stems(contents.tables, _LONGEST_SHEET_NAME)
    index = [(sheets[name], *contents.titles[name]) for name in contents.tables]
    index += [("", contents.footnote, "")] if contents.footnote else []
    add_sheet("contents", pd.DataFrame(index, columns=["Sheet", "Title", "Note"]))
    for name, table in contents.tables.items():
        add_sheet(sheets[name], table)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def check_formats(formats: Iterable[str]) -> list[str]:
    asked = list(dict.fromkeys(form.strip().lower().removeprefix(".") for form in formats))
    for form in asked:
        if form not in FORMATS:
            raise InputError(f"cannot export as '{form}'. {suggest(form, FORMATS)}")
    return asked


def export_files(results: xr.Dataset, folder: Path, formats: Iterable[str], *, overwrite: bool) -> list[Path]:
    """Writes figures/NAME.svg, figures/NAME.png, tables/NAME.csv and tables.xlsx, as asked."""
    from coupler.report.figures import figure_bytes

    asked, contents, files = check_formats(formats), Contents(results), {}
    for form in asked:
        for name, chart in contents.charts.items() if form in FIGURE_FORMATS else ():
            files[f"{FIGURES}/{name}.{form}"] = figure_bytes(chart, form, contents.footnote)
    for name, table in contents.tables.items() if "csv" in asked else ():
        files[f"{TABLES}/{name}.csv"] = to_csv(table, for_spreadsheets=True)
    if "xlsx" in asked:
        files[WORKBOOK] = _workbook(contents)
    write_exports(folder, results.attrs.get("fingerprint", ""), files, overwrite=overwrite)
    return [folder / name for name in files]
