"""Reads files whole, as text that can be saved as the same bytes. `-` is standard input; gzip is transparent."""

from __future__ import annotations

import codecs
import contextlib
import errno
import io
import os
import re
import stat
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import IO, TYPE_CHECKING, Any, TextIO, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors_in_file, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import quoted

if TYPE_CHECKING:
    from pnml_tools.io.workbooks import Worksheet

FilePath: TypeAlias = str | os.PathLike[str]

#: A path, or an open file in text or binary mode.
PathOrStream: TypeAlias = FilePath | IO[Any]

_BLOCK = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([-\w.]+)["']""")


@dataclass(frozen=True)
class Source:
    """A file's text, line ends untouched, and how to turn it back into the same bytes."""

    text: str
    file: str | None = None
    encoding: str = "utf-8"
    mark: bytes = b""
    diagnostics: tuple[Diagnostic, ...] = ()
    reversible: bool = True
    #: Those of a workbook. Its text is then all of them, with tabs between the cells.
    sheets: tuple[Worksheet, ...] = ()

    def encoded(self, pieces: Iterable[str]) -> Iterator[bytes]:
        """XML text in this file's encoding, with references for characters that it lacks."""
        encoder = codecs.getincrementalencoder(self.encoding)("xmlcharrefreplace")
        yield self.mark
        yield from map(encoder.encode, pieces)
        yield encoder.encode("", final=True)


def name_of_file(file: PathOrStream) -> str:
    """A path as text; for an open file its name, if it has one."""
    if isinstance(file, (str, os.PathLike)):
        return os.fspath(file)
    if not (hasattr(file, "read") or hasattr(file, "write")):
        raise input_error(Code.USAGE, f"expected a path or an open file, not {type(file).__name__}")
    name = getattr(file, "name", None)
    return name if name and isinstance(name, str) else "<stream>"


def read_source(file: PathOrStream | Source) -> Source:
    if isinstance(file, Source):
        return file
    name = name_of_file(file)
    if isinstance(file, (str, os.PathLike)):
        return decode_source(read_bytes(name), "<stdin>" if name == "-" else name)
    with errors_in_file(name):
        try:
            if isinstance(file.read(0), bytes):
                return decode_source(_read_unsized(file.read), name)
            data = _read_unsized(lambda size: file.read(size).encode("utf-8", "replace"))
        except UnicodeError as error:
            raise input_error(
                Code.ENCODING, f"cannot decode the file: {error}", hint="open it in binary mode"
            ) from None
        except (OSError, ValueError, EOFError) as error:
            raise input_error(Code.CANNOT_READ, f"cannot read the file: {error}") from None
        # The text is decoded already. What it declares is the encoding in which it must be saved again.
        source = decode_source(codecs.BOM_UTF8 + data.removeprefix(codecs.BOM_UTF8), name)
        return replace(source, encoding=_unmarked_encoding(data), mark=b"")


def read_bytes(name: str) -> bytes:
    try:
        with (
            errors_in_file(name),
            contextlib.nullcontext(standard_stream(sys.stdin).buffer) if name == "-" else open(name, "rb") as stream,
        ):
            if name == "-" or not stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
                return _read_unsized(stream.read)
            enforce_limit("FILE_BYTES", os.fstat(stream.fileno()).st_size, "the file is too large")
            return stream.read()
    except OSError as error:
        hint = Fix("use-batch") if isinstance(error, IsADirectoryError) else None
        raise input_error(Code.CANNOT_READ, f"cannot read the file: {error.strerror}", file=name, hint=hint) from None


def _read_unsized(read: Callable[[int], bytes]) -> bytes:
    """A pipe waits on disk until its size is known, so that an endless one cannot fill the memory."""
    import tempfile

    with tempfile.SpooledTemporaryFile(16 * _BLOCK) as spool:
        while block := read(_BLOCK):
            enforce_limit("FILE_BYTES", spool.tell() + len(block), "the input is too large")
            spool.write(block)
        spool.seek(0)
        return spool.read()


def decode_source(data: bytes, file: str | None) -> Source:
    with errors_in_file(file):
        if data.startswith(b"\x1f\x8b"):
            data = _decompressed(data)
        source = _decoded(data, file)
        if not source.text or source.text.isspace():
            raise input_error(Code.EMPTY_FILE, "the file is empty")
        return source


def decode_start(data: bytes) -> str:
    """Return the first bytes of a file as text, although they may end in the middle of a character."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.removeprefix(mark).decode(encoding, "replace")
    return data.decode(_unmarked_encoding(data), "replace")


def _decompressed(data: bytes) -> bytes:
    """Measured first and kept only then, so that a bomb is refused in constant memory."""
    import gzip

    size = 0
    try:
        with gzip.GzipFile(fileobj=(packed := io.BytesIO(data))) as stream:
            while block := stream.read(_BLOCK):
                size += len(block)
                enforce_limit("FILE_BYTES", size, "the decompressed file is too large")
                if size > 16 * _BLOCK:
                    enforce_limit("COMPRESSION", size // packed.tell(), "the file expands too much")
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise input_error(Code.CANNOT_READ, f"the gzip data is damaged or cut short: {error}") from None


def _decoded(data: bytes, file: str | None) -> Source:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from pnml_tools.io.workbooks import read_workbook

        sheets = tuple(sheet for sheet in read_workbook(data) if any(map(any, sheet.rows)))
        text = "".join("\t".join(row) + "\n" for sheet in sheets for row in sheet.rows)
        return Source(text, file, reversible=False, sheets=sheets)
    mark, encoding = next((pair for pair in _MARKS if data.startswith(pair[0])), (b"", ""))
    encoding = encoding or _unmarked_encoding(data)
    body = memoryview(data)[len(mark) :]
    try:
        text = str(body, encoding)
        return Source(text, file, encoding, mark, reversible=encoding == "utf-8" or text.encode(encoding) == body)
    except UnicodeError as error:
        at = getattr(error, "start", 0)
        line = data.count(b"\n", 0, at) + 1
        if mark or encoding not in ("utf-8", "ascii"):
            raise input_error(Code.ENCODING, f"byte {at} is not valid {encoding}", line=line) from None
    for guess in ("utf-8", "cp1252"):
        with contextlib.suppress(UnicodeError):
            data.decode(guess)
            break
    else:
        guess = "latin-1"
    message = f"the file is not valid {encoding}; it was read as {guess}"
    hint = "if names look wrong, save the file as UTF-8"
    guessed = Diagnostic(code=Code.ENCODING, severity="warning", message=message, file=file, line=line, hint=hint)
    return Source(data.decode(guess), file, guess, diagnostics=(guessed,))


def _unmarked_encoding(data: bytes) -> str:
    zeros = tuple(byte == 0 for byte in data[:4])
    wide = {(0, 1, 0, 1): "utf-16-le", (1, 0, 1, 0): "utf-16-be", (0, 1, 1, 1): "utf-32-le", (1, 1, 1, 0): "utf-32-be"}
    for pattern, encoding in wide.items():
        if zeros == pattern:
            return encoding
    declared = _DECLARED.match(data[:400])
    if not declared:
        return "utf-8"
    name = declared[1].decode()
    try:
        # A declaration that could be read byte by byte is not in a wide encoding, whatever it says.
        return codecs.lookup(name).name if "<?xml".encode(name) == b"<?xml" else "utf-8"
    except (LookupError, UnicodeError):
        raise input_error(Code.ENCODING, f"the declared encoding {quoted(name)} is unknown", line=1) from None


def standard_stream(stream: TextIO | None) -> TextIO:
    if stream is None:
        raise OSError(errno.EBADF, "the standard stream is closed")
    return stream


def is_same_file(one: object, other: object) -> bool:
    """Whether both are paths of one existing file."""
    if not (isinstance(one, (str, os.PathLike)) and isinstance(other, (str, os.PathLike))):
        return False
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def suffix_of(path: PathOrStream) -> str:
    """The extension in lower case, that of the inner file for a compressed one."""
    return os.path.splitext(name_of_file(path).lower().removesuffix(".gz"))[1]
