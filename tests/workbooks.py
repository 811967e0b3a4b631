"""Writes and reads workbooks for tests, without the product's own code."""

import io
import zipfile
from xml.sax.saxutils import escape

import xlsxwriter
from python_calamine import CalamineWorkbook


def xlsx(name, **sheets):
    """A cell may be a pair of a value and its number format."""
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
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"' for each in ("office", "table", "text")
    )
    tables = "".join(
        f'<table:table table:name="{title}">'
        + "".join(f"<table:table-row>{''.join(map(_ods_cell, row or [None]))}</table:table-row>" for row in rows)
        + "</table:table>"
        for title, rows in sheets.items()
    )
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return name


def sheets_in(data):
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
