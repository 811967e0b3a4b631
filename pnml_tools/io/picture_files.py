"""Writes a picture as SVG, PDF or PNG, by the extension of its file. Every picture is made as SVG.

PDF and PNG are made by vl-convert, which brings the font Liberation Sans and takes from the system's fonts only the
characters that this one lacks. It and pypdf are the extra "figures".
"""

from __future__ import annotations

import io
import math
import re
import zlib
from bisect import bisect_left
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any, NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import errors_in_file, input_error
from pnml_tools.diagnostics.limits import enforce_limit, limit, limit_hint
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.io.files import PNG_MAGIC, PathOrStream, name_of_file, suffix_of
from pnml_tools.io.output_files import utf8, write_bytes
from pnml_tools.io.xml.markup import escape

PICTURE_SUFFIXES = (".svg", ".pdf", ".png")
_CONVERTED_SUFFIXES = (".pdf", ".png")
_MODULES_OF_EXTRA = ("vl_convert", "pypdf")

#: An SVG has so many pixels to the inch. A PDF or a PNG of it has the same size on paper, with labels of 9 pt.
_SVG_PIXELS_PER_INCH = 96
_POINTS_PER_INCH = 72
_PRINT_DOTS_PER_INCH = 300
#: Acrobat and pdfTeX take no page with a longer side, in points.
_LONGEST_PDF_SIDE = 14_400

#: This font has the widths of Arial, for which the pictures are laid out, and is the same on every machine.
_BUNDLED_FONT = '<style>svg.pnml { font-family: "Liberation Sans"; }</style>'
_SIZE_ATTRIBUTES = re.compile(r' width="([\d.]+)" height="([\d.]+)"')
_TEXT_ELEMENT = re.compile(r"<text\b.*?</text>", re.DOTALL)
_TAG = re.compile(r"<[^>]*>")
#: Glyph 0 of every font is the empty box that stands for a missing character. A PDF gives a glyph in two bytes.
_MISSING_GLYPH = b"\0\0"

_PRODUCER = "pnml-tools"
#: A PNG starts with its signature and the chunk IHDR, which take so many bytes.
_PNG_HEADER_BYTES = 33
_PNG_SOFTWARE = b"tEXt" + b"Software\0" + _PRODUCER.encode()
#: Our PDF names its producer in its first object. One that only includes our figure does so further on.
_OWN_PDF_START = re.compile(rb"%PDF-[\d.]+\s+%\S+\s+1 0 obj\s+<<\s+/Producer \(pnml(-|\\055)tools\)")


class _Size(NamedTuple):
    width: float
    height: float


def write_picture(path: PathOrStream, svg: str) -> None:
    """Write a picture as PDF or PNG if the path has that extension, and otherwise as SVG."""
    with errors_in_file(name_of_file(path)):
        content = picture_bytes(svg, suffix_of(path))
    write_bytes(path, [content])


def require_converter(suffix: str) -> None:
    """Raise `InputError` if a picture with this extension needs the extra "figures", and that is not installed."""
    if suffix in _CONVERTED_SUFFIXES and not all(map(find_spec, _MODULES_OF_EXTRA)):
        message = f"a picture as {suffix} needs the extra 'figures'"
        raise input_error(Code.USAGE, message, hint="install it with: pip install 'pnml-tools[figures]'; or write .svg")


def picture_bytes(svg: str, suffix: str) -> bytes:
    """Return the content of a picture's file. Raises `InputError` if it is too large, or would lose a character."""
    if suffix not in _CONVERTED_SUFFIXES:
        return b"".join(utf8([svg]))
    require_converter(suffix)
    svg = b"".join(utf8([svg])).decode()  # The converter takes no lone surrogate.
    return _pdf(svg) if suffix == ".pdf" else _png(svg)


def is_own_picture(start: bytes) -> bool:
    """Return whether a file that starts with these bytes is a PDF or a PNG that `picture_bytes` made."""
    if start.startswith(PNG_MAGIC):
        return start.startswith(_png_chunk(_PNG_SOFTWARE), _PNG_HEADER_BYTES)
    return bool(_OWN_PDF_START.match(start))


def _size(svg: str) -> _Size:
    """Return the size of a picture in pixels, as its root element states it."""
    attributes = _SIZE_ATTRIBUTES.search(svg)
    assert attributes is not None
    return _Size(float(attributes[1]), float(attributes[2]))


def _for_converter(svg: str, scale: float) -> str:
    """Return the picture in the bundled font and scaled. The converter takes a pixel of the result for a point."""
    size = _size(svg)
    width = max(1, size.width * scale)
    height = max(1, size.height * scale)
    svg = _SIZE_ATTRIBUTES.sub(f' width="{width:.2f}" height="{height:.2f}"', svg, count=1)
    content, end_tag, _ = svg.rpartition("</svg>")
    return content + _BUNDLED_FONT + end_tag


def _converted_page(svg: str) -> Any:
    """Return the picture as pypdf's page of a PDF, on which text is text."""
    from pypdf import PdfReader
    from vl_convert import svg_to_pdf

    return PdfReader(io.BytesIO(svg_to_pdf(svg))).pages[0]


def _pdf(svg: str) -> bytes:
    """Return a PDF of one page, which is as large as the picture if a page can be."""
    from pypdf import PdfWriter

    _require_glyphs(svg)
    scale = min(_POINTS_PER_INCH / _SVG_PIXELS_PER_INCH, _LONGEST_PDF_SIDE / max(*_size(svg), 1))
    page = _converted_page(_for_converter(svg, scale))
    _sort_resources(page)
    writer = PdfWriter()
    writer.add_metadata({"/Producer": _PRODUCER})
    writer.add_page(page)
    writer.pdf_header = "%PDF-1.5"  # pdfTeX warns of a later version, and the page needs none.
    content = io.BytesIO()
    writer.write(content)
    return content.getvalue()


def _sort_resources(content: Any) -> None:
    """Sort the fonts and other resources of a page, and of the groups on it, by name.

    The converter lists them in a random order. A copy of the page stores them as listed, so then its bytes repeat.
    """
    resources = content.get("/Resources", {})
    for by_name in resources.values():
        if isinstance(by_name, dict):
            for name in sorted(by_name):
                by_name[name] = by_name.pop(name)
    for group in resources.get("/XObject", {}).values():
        _sort_resources(group.get_object())


def _png(svg: str) -> bytes:
    """Return a PNG that is sharp enough to print. A poster gets fewer dots to the inch, down to those of a screen."""
    from vl_convert import svg_to_png

    size = _size(svg)
    pixels_on_screen = max(1, math.ceil(size.width * size.height))
    hint = f"write .pdf or .svg, or {limit_hint('PNG_PIXELS')}"
    enforce_limit("PNG_PIXELS", pixels_on_screen, "the picture is too large for .png", hint=hint)
    _require_glyphs(svg)
    greatest_zoom = math.sqrt(limit("PNG_PIXELS") / pixels_on_screen)
    dots_per_inch = min(_PRINT_DOTS_PER_INCH, math.floor(_SVG_PIXELS_PER_INCH * greatest_zoom))
    png = svg_to_png(_for_converter(svg, _POINTS_PER_INCH / _SVG_PIXELS_PER_INCH), ppi=dots_per_inch)
    return png[:_PNG_HEADER_BYTES] + _png_chunk(_PNG_SOFTWARE) + png[_PNG_HEADER_BYTES:]


def _png_chunk(type_and_data: bytes) -> bytes:
    """Return a chunk of a PNG: the length of its data, its type of four letters, the data, and their checksum."""
    length = len(type_and_data) - len(b"tEXt")
    return length.to_bytes(4) + type_and_data + zlib.crc32(type_and_data).to_bytes(4)


def _require_glyphs(svg: str) -> None:
    """Raise `InputError` if no font has a character of some label, for which the converter would draw an empty box."""
    from html import unescape

    texts = (unescape(_TAG.sub("", element)) for element in _TEXT_ELEMENT.findall(svg))
    labels = list(dict.fromkeys(text for text in texts if not text.isascii()))
    if not labels or not _lack_glyph(labels):
        return
    label = labels[bisect_left(range(len(labels)), True, key=lambda last: _lack_glyph(labels[: last + 1]))]
    character = next((character for character in label if _lack_glyph([character])), label[0])
    message = f"no font on this machine has the character U+{ord(character):04X} of the label {quoted(label)}"
    raise input_error(Code.UNSUPPORTED, message, hint="install a font for it, such as one of Noto; or write .svg")


def _lack_glyph(labels: Sequence[str]) -> bool:
    """Return whether one of the labels would have an empty box. The converter does not tell, so they are set."""
    root = '<svg xmlns="http://www.w3.org/2000/svg" class="pnml" width="100" height="100">'
    elements = "".join(f'<text y="50">{escape(label)}</text>' for label in labels)
    page = _converted_page(_for_converter(f"{root}{elements}</svg>", scale=1))
    # The operator Tj shows text, and the converter gives it one glyph at a time.
    shown = (operands[0] for operands, operator in page.get_contents().operations if operator == b"Tj")
    return any(glyph.original_bytes == _MISSING_GLYPH for glyph in shown)
