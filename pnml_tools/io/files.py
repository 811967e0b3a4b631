"""Reads files whole, as text that can be saved as the same bytes. `-` is standard input; gzip is transparent."""

from __future__ import annotations

import codecs
import errno
import io
import os
import stat
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import IO, TYPE_CHECKING, Any, TextIO, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors_in_file, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.io.decoding import declared_encoding, decode

if TYPE_CHECKING:
    from pnml_tools.io.workbooks import Worksheet

FilePath: TypeAlias = str | os.PathLike[str]

#: A path, or an open file in text or binary mode.
PathOrStream: TypeAlias = FilePath | IO[Any]

#: The bytes with which a file of each kind starts. `.xlsx` and `.ods` are ZIP archives, and `.xls` is an OLE file.
GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGIC = b"PK\x03\x04"
OLE_MAGIC = b"\xd0\xcf\x11\xe0"
PDF_MAGIC = b"%PDF-"
PNG_MAGIC = b"\x89PNG\r\n\x1a\n"

#: Snoopy compresses a file as a ZIP archive with this one member, whose name then stands at this offset.
_ZIPPED_MODEL = "model.xml"
_ZIP_NAME_OFFSET = 30

_BLOCK_BYTES = 4 * 1024 * 1024
#: So much may be held in memory before its whole size has been checked.
_HARMLESS_BYTES = 64 * 1024 * 1024


@dataclass(frozen=True)
class Source:
    """A file's text, line ends untouched, and how to turn it back into the same bytes."""

    text: str
    #: The file's name, for messages.
    file: str | None = None
    encoding: str = "utf-8"
    #: The byte order mark, or no bytes.
    mark: bytes = b""
    #: The warnings of decoding.
    diagnostics: tuple[Diagnostic, ...] = ()
    #: Whether encoding the text gives the very bytes that were read.
    reversible: bool = True
    #: The sheets of a workbook. Its text is then all of them, with tabs between the cells.
    sheets: tuple[Worksheet, ...] = ()
    #: The second file of a format that has two, if it was found beside this one.
    companion: Source | None = None
    #: By name, the values that a user gives to the file's parameters.
    parameters: Mapping[str, str] = field(default_factory=dict, hash=False)

    def encoded(self, pieces: Iterable[str]) -> Iterator[bytes]:
        """Yield XML text in this file's encoding, with character references for what that lacks."""
        encoder = codecs.getincrementalencoder(self.encoding)("xmlcharrefreplace")
        yield self.mark
        yield from map(encoder.encode, pieces)
        yield encoder.encode("", final=True)


def name_of_file(file: PathOrStream) -> str:
    """Return a path as text, and for an open file its name, if it has one."""
    if isinstance(file, (str, os.PathLike)):
        return os.fspath(file)
    if not (hasattr(file, "read") or hasattr(file, "write")):
        raise input_error(Code.USAGE, f"expected a path or an open file, not {type(file).__name__}")
    name = getattr(file, "name", None)
    return name if name and isinstance(name, str) else "<stream>"


def read_source(file: PathOrStream | Source) -> Source:
    """Return the text of a path or of an open file. A `Source` is returned as it is."""
    if isinstance(file, Source):
        return file
    name = name_of_file(file)
    if isinstance(file, (str, os.PathLike)):
        return decode_source(read_bytes(name), "<stdin>" if name == "-" else name)
    with errors_in_file(name):
        return _read_stream(file, name)


def _read_stream(stream: IO[Any], name: str) -> Source:
    """Return the text of a file that is open in text or in binary mode."""
    try:
        if isinstance(stream.read(0), bytes):
            return decode_source(_read_unsized(stream.read), name)
        data = _read_unsized(lambda size: stream.read(size).encode("utf-8", "replace"))
    except UnicodeError as error:
        raise input_error(Code.ENCODING, f"cannot decode the file: {error}", hint="open it in binary mode") from None
    except (OSError, ValueError, EOFError) as error:
        raise input_error(Code.CANNOT_READ, f"cannot read the file: {error}") from None
    # The stream has decoded the text already, so a mark of UTF-8 overrules what it declares.
    marked = codecs.BOM_UTF8 + data.removeprefix(codecs.BOM_UTF8)
    source = decode_source(marked, name)
    # What it declares is still the encoding in which it must be saved.
    return replace(source, encoding=declared_encoding(data), mark=b"")


def read_bytes(name: str) -> bytes:
    """Return all bytes of a file, or of standard input for `-`. Raise `InputError` if they are too many."""
    try:
        with errors_in_file(name):
            if name == "-":
                return _read_unsized(standard_stream(sys.stdin).buffer.read)
            with open(name, "rb") as stream:
                status = os.fstat(stream.fileno())
                if not stat.S_ISREG(status.st_mode):
                    return _read_unsized(stream.read)
                enforce_limit("FILE_BYTES", status.st_size, "the file is too large")
                return stream.read()
    except OSError as error:
        hint = Fix("use-batch") if isinstance(error, IsADirectoryError) else None
        raise input_error(Code.CANNOT_READ, f"cannot read the file: {error.strerror}", file=name, hint=hint) from None


def _read_unsized(read: Callable[[int], bytes]) -> bytes:
    """Return all bytes of a pipe. They wait on disk until it ends, so that an endless one cannot fill the memory."""
    import tempfile

    with tempfile.SpooledTemporaryFile(_HARMLESS_BYTES) as spool:
        while block := read(_BLOCK_BYTES):
            enforce_limit("FILE_BYTES", spool.tell() + len(block), "the input is too large")
            spool.write(block)
        spool.seek(0)
        return spool.read()


def decode_source(data: bytes, file: str | None) -> Source:
    """Return the text of a file's bytes, which may be compressed or a workbook. Raise `InputError` if there is none."""
    with errors_in_file(file):
        if data.startswith(GZIP_MAGIC):
            data = _decompressed(data)
        if data.startswith(ZIP_MAGIC) and data.startswith(_ZIPPED_MODEL.encode(), _ZIP_NAME_OFFSET):
            data = _unzipped_model(data)
        if data.startswith((ZIP_MAGIC, OLE_MAGIC)):
            source = _workbook_source(data, file)
        else:
            decoded = decode(data, file)
            source = Source(decoded.text, file, decoded.encoding, decoded.mark, decoded.diagnostics, decoded.reversible)
        if not source.text or source.text.isspace():
            raise input_error(Code.EMPTY_FILE, "the file is empty")
        return source


def _decompressed(data: bytes) -> bytes:
    """Return the content of gzip data. It is measured first, so that a bomb is refused in constant memory."""
    import gzip

    compressed = io.BytesIO(data)
    size = 0
    try:
        with gzip.GzipFile(fileobj=compressed) as stream:
            while block := stream.read(_BLOCK_BYTES):
                size += len(block)
                enforce_limit("FILE_BYTES", size, "the decompressed file is too large")
                if size > _HARMLESS_BYTES:
                    enforce_limit("COMPRESSION", size // compressed.tell(), "the file expands too much")
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise input_error(Code.CANNOT_READ, f"the gzip data is damaged or cut short: {error}") from None


def _unzipped_model(data: bytes) -> bytes:
    """Return the model in a ZIP archive. No more is unpacked than the archive states, so that size is checked."""
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open(_ZIPPED_MODEL) as member:
            size = archive.getinfo(_ZIPPED_MODEL).file_size
            enforce_limit("FILE_BYTES", size, "the decompressed file is too large")
            if size > _HARMLESS_BYTES:
                enforce_limit("COMPRESSION", size // len(data), "the file expands too much")
            return member.read(size + 1)
    except (OSError, EOFError, KeyError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise input_error(Code.CANNOT_READ, f"the ZIP archive is damaged or cut short: {error}") from None


def _workbook_source(data: bytes, file: str | None) -> Source:
    """Return the sheets of a workbook that are not empty, and their cells as one text."""
    from pnml_tools.io.workbooks import read_workbook

    sheets = tuple(sheet for sheet in read_workbook(data) if any(map(any, sheet.rows)))
    text = "".join("\t".join(row) + "\n" for sheet in sheets for row in sheet.rows)
    return Source(text, file, reversible=False, sheets=sheets)


def standard_stream(stream: TextIO | None) -> TextIO:
    """Return a stream of `sys`. Raise `OSError` if it is None, as it is for a process that was started without it."""
    if stream is None:
        raise OSError(errno.EBADF, "the standard stream is closed")
    return stream


def is_same_file(one: object, other: object) -> bool:
    """Return whether both are paths of one existing file."""
    if not (isinstance(one, (str, os.PathLike)) and isinstance(other, (str, os.PathLike))):
        return False
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def suffix_of(path: PathOrStream) -> str:
    """Return the extension in lower case, which for a compressed file is that of the inner one."""
    name = name_of_file(path).lower().removesuffix(".gz")
    _stem, suffix = os.path.splitext(name)
    return suffix
