"""Writing small workbooks."""

import openpyxl


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "tables.xlsx")
    return folder / "tables.xlsx"
