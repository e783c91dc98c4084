"""Writes the same sheets as .xlsx, .xls or .ods, each by other code than reads it."""

import zipfile
from dataclasses import dataclass, field
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import xlwt

FORMATS = ("xlsx", "xls", "ods")


class Shown(float):
    """A fraction in a cell that shows it as a percentage."""


class Formula(str):
    """One whose value was never worked out."""


class Failed(str):
    """An error cell."""


@dataclass
class Sheet:
    rows: list
    # Top, left, bottom and right, from 0.
    merged: list = field(default_factory=list)


def _xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, given in sheets.items():
        sheet = book.create_sheet(name)
        for number, row in enumerate(given.rows, 1):
            for column, value in enumerate(row, 1):
                cell = sheet.cell(number, column, None if value == "" else value)
                if isinstance(value, Shown):
                    cell.number_format = "0%"
        for top, left, bottom, right in given.merged:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def _xls(path, sheets):
    book, percent = xlwt.Workbook(), xlwt.easyxf(num_format_str="0%")
    for name, given in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for top, left, bottom, right in given.merged:
            sheet.merge(top, bottom, left, right)
        for number, row in enumerate(given.rows):
            for column, value in enumerate(row):
                if isinstance(value, Failed):
                    sheet.row(number).set_cell_error(column, str(value))
                elif value != "":
                    sheet.write(number, column, value, *[percent] * isinstance(value, Shown))
    book.save(str(path))


def _ods_cell(value, spans):
    if isinstance(value, Formula):
        kind = f'table:formula="of:{value}"'
    elif isinstance(value, Failed):
        kind = 'table:formula="of:=1/0" office:value-type="float" office:value="0"'
    elif isinstance(value, str):
        kind = 'office:value-type="string"' if value else ""
    else:
        name = "percentage" if isinstance(value, Shown) else "float"
        kind = f'office:value-type="{name}" office:value="{float(value)!r}"'
    text = "" if value == "" or isinstance(value, Formula) else f"<text:p>{escape(str(value))}</text:p>"
    return f"<table:table-cell {kind} {spans}>{text}</table:table-cell>"


def write_ods(path, tables, prologue=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"{prologue}<office:document-content {spaces}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )


def _ods(path, sheets):
    parts = []
    for name, given in sheets.items():
        spans = {
            (top, left): f'table:number-rows-spanned="{bottom - top + 1}" '
            f'table:number-columns-spanned="{right - left + 1}"'
            for top, left, bottom, right in given.merged
        }
        parts.append(f"<table:table table:name={quoteattr(name)}>")
        for number, row in enumerate(given.rows):
            cells = "".join(_ods_cell(value, spans.get((number, at), "")) for at, value in enumerate(row))
            parts.append(f"<table:table-row>{cells}</table:table-row>")
        # LibreOffice pads a formatted sheet to its full size.
        parts.append(
            '<table:table-row table:number-rows-repeated="1048000">'
            '<table:table-cell table:number-columns-repeated="16384"/></table:table-row></table:table>'
        )
    write_ods(path, "".join(parts))


def write_book(path, **sheets):
    sheets = {name: each if isinstance(each, Sheet) else Sheet(each) for name, each in sheets.items()}
    {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix](path, sheets)
    return path


def rewrite(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(
                name,
                change(old.read(name)) if name.endswith(("sheet1.xml", "content.xml")) else old.read(name),
            )
