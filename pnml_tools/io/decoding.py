"""Turns a file's bytes into text, and records how to turn the text back into the same bytes.

A byte order mark states the encoding, and so does the declaration of an XML file. Any other text is UTF-8, or else
what charset-normalizer finds among UTF-16 and Windows-1252.
"""

import codecs
import re
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.wording import quoted

#: UTF-32's marks come first, since one of them starts with a mark of UTF-16.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([-\w.]+)["']""")
#: How far into a file its declaration may reach.
_DECLARATION_BYTES = 400
#: The encodings among which charset-normalizer chooses, by its names for them.
_BYTE_ENCODINGS = ["utf_8", "cp1252"]
_UTF16_ENCODINGS = ["utf_16_le", "utf_16_be"]
#: The library's default is made for prose. It refuses a short table with a few accents or symbols as too noisy.
_NOISE_THRESHOLD = 1.0
_SAVE_AS_UTF8 = "save the file as UTF-8"


class DecodedText(NamedTuple):
    """A text, and how it was stored."""

    text: str
    encoding: str = "utf-8"
    #: The byte order mark, or no bytes.
    mark: bytes = b""
    #: Whether encoding the text gives the very bytes that were read.
    reversible: bool = True
    diagnostics: tuple[Diagnostic, ...] = ()


def decode(data: bytes, file: str | None) -> DecodedText:
    """Return the text of a whole file. Raise `InputError`, with the place, for bytes that do not fit its encoding."""
    mark = _byte_order_mark(data)
    if mark:
        return _decode_as(data, _ENCODING_BY_MARK[mark], mark)
    encoding = declared_encoding(data)
    if encoding != "utf-8":
        return _decode_as(data, encoding)
    # XML that declares UTF-8 says no more than XML that declares nothing: a text editor keeps that line in any case.
    try:
        text = data.decode()
    except UnicodeDecodeError as error:
        return _decode_other_than_utf8(data, error.start, file)
    if _starts_with_zero_byte(data):
        return _decode_as(data, _detected_encoding(data) or "utf-8")
    return DecodedText(text)


def decode_start(data: bytes) -> str:
    """Return the first bytes of a file as text, although they may end in the middle of a character."""
    mark = _byte_order_mark(data)
    if mark:
        encoding = _ENCODING_BY_MARK[mark]
    elif _starts_with_zero_byte(data):
        encoding = _detected_encoding(data) or "utf-8"
    else:
        encoding = declared_encoding(data)
    return data.removeprefix(mark).decode(encoding, "replace")


def declared_encoding(data: bytes) -> str:
    """Return the encoding that the XML declaration at the start of the bytes names, and without one UTF-8."""
    declaration = _XML_DECLARATION.match(data[:_DECLARATION_BYTES])
    if not declaration:
        return "utf-8"
    name = declaration[1].decode()
    try:
        extends_ascii = "<?xml".encode(name) == b"<?xml"
    except (LookupError, UnicodeError):
        raise input_error(Code.ENCODING, f"the declared encoding {quoted(name)} is unknown", line=1) from None
    # A declaration that could be read byte by byte is not in UTF-16, whatever it says.
    return codecs.lookup(name).name if extends_ascii else "utf-8"


def _byte_order_mark(data: bytes) -> bytes:
    """Return the byte order mark with which the bytes start, or no bytes."""
    return next((mark for mark in _ENCODING_BY_MARK if data.startswith(mark)), b"")


def _starts_with_zero_byte(data: bytes) -> bool:
    """Return whether the first two bytes hold a zero. ASCII in UTF-16 does, and is valid as UTF-8 all the same."""
    return 0 in data[:2]


def _detected_encoding(data: bytes) -> str | None:
    """Return the encoding that charset-normalizer finds, or None if none of the candidates fits."""
    import charset_normalizer

    # Every format has ASCII characters, which in UTF-16 have a zero byte. Without this condition, nearly any even
    # number of bad bytes would pass for Chinese in UTF-16, and the error would lose its place.
    candidates = _BYTE_ENCODINGS + _UTF16_ENCODINGS if 0 in data else _BYTE_ENCODINGS
    matches = charset_normalizer.from_bytes(data, cp_isolation=candidates, threshold=_NOISE_THRESHOLD)
    best = matches.best()
    return None if best is None else codecs.lookup(best.encoding).name


def _decode_as(data: bytes, encoding: str, mark: bytes = b"") -> DecodedText:
    """Return the text after the mark. Raise `InputError` at the first byte that does not fit the encoding."""
    body = memoryview(data)[len(mark) :]
    try:
        text = str(body, encoding)
        # Some Asian encodings have two spellings of a character, and only one of them is written.
        reversible = encoding == "utf-8" or text.encode(encoding) == body
    except UnicodeError as error:
        offset = getattr(error, "start", 0)
        raise input_error(
            Code.ENCODING, f"byte {offset} is not valid {encoding}", line=_line_at(data, offset)
        ) from None
    return DecodedText(text, encoding, mark, reversible)


def _decode_other_than_utf8(data: bytes, bad_offset: int, file: str | None) -> DecodedText:
    """Return the text of bytes that state no encoding, and that stop being UTF-8 at `bad_offset`."""
    line = _line_at(data, bad_offset)
    encoding = _detected_encoding(data)
    if encoding is None and 0 in data:  # A picture or a PDF, which no other encoding would help.
        raise input_error(Code.UNKNOWN_FORMAT, "the file is binary, and is neither a net nor a workbook")
    if encoding is None:
        message = f"byte {bad_offset} is not valid utf-8, and the file is neither in UTF-16 nor in Windows-1252"
        raise input_error(Code.ENCODING, message, line=line, hint=_SAVE_AS_UTF8)
    decoded = _decode_as(data, encoding)
    if encoding.startswith("utf-16"):  # Unlike a code page, it has no look-alike in which the names would differ.
        return decoded
    warning = Diagnostic(
        code=Code.ENCODING,
        severity="warning",
        message=f"the file is not valid utf-8; it was read as {encoding}",
        file=file,
        line=line,
        hint=f"if names look wrong, {_SAVE_AS_UTF8}",
    )
    return decoded._replace(diagnostics=(warning,))


def _line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1
