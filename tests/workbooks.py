"""Writes and reads workbooks for tests, without the product's own code."""

import io
import zipfile
from xml.sax.saxutils import escape

import xlsxwriter
from python_calamine import CalamineWorkbook


def xlsx(name, **sheets):
    """Write an Excel workbook, and return its name. A cell may be a pair of a value and its number format."""
    with xlsxwriter.Workbook(name) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    value, code = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.write(number, column, value, book.add_format({"num_format": code}))
    return name


def _ods_cell(cell):
    value, code = cell if isinstance(cell, tuple) else (cell, "")
    if value is None:
        return "<table:table-cell/>"
    if isinstance(value, str):
        return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
    if ":" in code:
        minutes, seconds = divmod(round(value * 86_400), 60)
        return f'<table:table-cell office:value-type="time" office:time-value="PT00H{minutes:02}M{seconds:02}S"/>'
    return f'<table:table-cell office:value-type="{"percentage" if "%" in code else "float"}" office:value="{value}"/>'


def ods(name, **sheets):
    """Write an OpenDocument workbook of cells as `xlsx` takes them, and return its name."""
    spaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{prefix}:1.0"' for prefix in ("office", "table", "text")
    )
    tables = ""
    for title, rows in sheets.items():
        tables += f'<table:table table:name="{title}">'
        for row in rows:
            cells = "".join(map(_ods_cell, row or [None]))
            tables += f"<table:table-row>{cells}</table:table-row>"
        tables += "</table:table>"
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return name


def sheets_in(data):
    """Return the rows of each sheet in a workbook's bytes."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {name: book.get_sheet_by_name(name, load_merged_cells=False).to_python() for name in book.sheet_names}
