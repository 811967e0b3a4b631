"""How a file's bytes become text, and a workbook's merged cells become rows."""

import io
import zipfile

import pytest
import xlsxwriter

from pnml_tools import InputError
from pnml_tools.io.files import decode_source

TABLE = "name;Dauer\nFräse;3\nÄÖÜß;2\n"


def encoding_error(data):
    with pytest.raises(InputError) as raised:
        decode_source(data, "file")
    return raised.value.diagnostics[0]


@pytest.mark.parametrize("text", [TABLE, "pl p (1)\n"], ids=["umlauts", "ASCII"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_is_read_and_saved_as_the_same_bytes(text, encoding):
    data = text.encode(encoding)
    source = decode_source(data, None)
    assert source.text == text
    assert b"".join(source.encoded([source.text])) == data


def test_windows_1252_is_read_with_a_warning_at_its_first_letter():
    (warning,) = decode_source(TABLE.encode("cp1252"), None).diagnostics
    assert (warning.code, warning.severity, warning.line) == ("encoding", "warning", 2)


@pytest.mark.parametrize("end", [b"\n", b"\n\n"], ids=["even length", "odd length"])
def test_bytes_of_another_code_page_are_an_error_with_their_place(end):
    error = encoding_error("name,time\nPrüfen,30".encode("cp850") + end)
    assert (error.code, error.line) == ("encoding", 2)
    assert error.message.startswith("byte 12 ")


def test_xml_must_fit_the_encoding_that_it_declares():
    error = encoding_error('<?xml version="1.0" encoding="US-ASCII"?>\n<pnml>ä</pnml>'.encode())
    assert (error.code, error.line) == ("encoding", 2)


def test_a_merged_cell_of_an_xlsx_sheet_counts_for_each_filled_row():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("B2:B4", "shaft")
        sheet.write("C2", "lathe")
        sheet.write("C4", "mill")
    (sheet,) = decode_source(stream.getvalue(), None).sheets
    assert sheet.rows[1:] == (("", "shaft", "lathe"), ("", "", ""), ("", "shaft", "mill"))


def test_a_merged_cell_of_an_ods_sheet_counts_for_each_row():
    def cell(text, attributes=""):
        return f'<table:table-cell office:value-type="string" {attributes}><text:p>{text}</text:p></table:table-cell>'

    prefixes = ("office", "table", "text")
    namespaces = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in prefixes)
    first = cell("shaft", 'table:number-rows-spanned="2"') + cell("lathe")
    second = "<table:covered-table-cell/>" + cell("mill")
    content = (
        f'<office:document-content {namespaces}><office:body><office:spreadsheet><table:table table:name="a">'
        f"<table:table-row>{first}</table:table-row><table:table-row>{second}</table:table-row>"
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", content)
    (sheet,) = decode_source(stream.getvalue(), None).sheets
    assert sheet.rows == (("shaft", "lathe"), ("shaft", "mill"))
