"""Reads files whole and replaces them atomically. `-` is a standard stream; gzip is transparent."""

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
from typing import IO, Any, TextIO, TypeAlias

from ...model.codes import Code
from ...model.diagnostics import Diagnostic, errors_in_file, input_error
from ...model.fixes import Fix
from ...model.limits import enforce_limit
from ...model.wording import quoted
from .atomic import Fingerprint, replace_file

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

_TERMINAL_CONTROL = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]|\r(?!\n)|\xc2[\x80-\x9f]")
#: Extensions of pictures and office documents. None of our text formats belongs in such a file.
_DOCUMENT_SUFFIXES = frozenset(
    [
        ".pdf",
        ".png",
        ".jpg",
        ".jpeg",
        ".gif",
        ".eps",
        ".svg",
        ".html",
        ".htm",
        ".doc",
        ".docx",
        ".xls",
        ".xlsx",
        ".pptx",
        ".odt",
        ".ods",
    ]
)


@dataclass(frozen=True)
class Source:
    """A file's text, line ends untouched, and how to turn it back into the same bytes."""

    text: str
    file: str | None = None
    encoding: str = "utf-8"
    mark: bytes = b""
    diagnostics: tuple[Diagnostic, ...] = ()
    reversible: bool = True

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
            contextlib.nullcontext(_standard_stream(sys.stdin).buffer) if name == "-" else open(name, "rb") as stream,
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
        raise input_error(Code.UNKNOWN_FORMAT, "this is a workbook or an archive", hint="save it as CSV, or unpack it")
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


def utf8(pieces: Iterable[str]) -> Iterator[bytes]:
    return (piece.encode("utf-8", "replace") for piece in pieces)


def write_text(path: PathOrStream, pieces: Iterable[str]) -> None:
    write_bytes(path, utf8(pieces))


def write_bytes(path: PathOrStream, blocks: Iterable[bytes], expected: Fingerprint | None = None) -> Fingerprint | None:
    """Replace the file, or the file that a link points to, if it is as `expected`. On any failure it stays whole."""
    name = name_of_file(path)
    if not isinstance(path, (str, os.PathLike)):
        _write_stream(path, b"".join(blocks), name)
        return None
    if name.lower().endswith(".gz"):
        blocks = _compressed(blocks)
    try:
        if name == "-":
            _write_standard_output(blocks)
        elif os.path.exists(name) and not os.path.isfile(name):
            with open(name, "wb") as device:
                device.writelines(blocks)
        else:
            with errors_in_file(name):
                return replace_file(os.path.realpath(name), blocks, expected)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise input_error(Code.CANNOT_WRITE, f"cannot write the file: {error.strerror}", file=name) from None
    return None


def _write_standard_output(blocks: Iterable[bytes]) -> None:
    """A terminal gets no control character that it would act on, whatever the names in a net are."""
    stream = _standard_stream(sys.stdout)
    stream.flush()
    if stream.isatty():
        blocks = (_TERMINAL_CONTROL.sub(lambda mark: b"\\x%02x" % mark[0][-1], block) for block in blocks)
    _write_all(stream, blocks)


def _standard_stream(stream: TextIO | None) -> TextIO:
    if stream is None:
        raise OSError(errno.EBADF, "the standard stream is closed")
    return stream


def _write_all(stream: TextIO, blocks: Iterable[bytes]) -> None:
    if hasattr(stream, "buffer"):
        stream.buffer.writelines(blocks)
    else:  # as in a notebook
        stream.write(b"".join(blocks).decode("utf-8", "replace"))
    stream.flush()


def _write_stream(stream: IO[Any], data: bytes, name: str) -> None:
    """A text file gets the bytes as they are, since XML declares its own encoding."""
    try:
        binary = getattr(stream, "buffer", stream)
        stream.flush()
        try:
            binary.write(data)
        except TypeError:  # It is text in memory.
            if data.startswith(b"PK"):
                raise ValueError("this format needs a binary one") from None
            stream.write(decode_source(data, name).text if data else "")
        binary.flush()
    except (OSError, ValueError) as error:
        cause = "it is not open for writing" if isinstance(error, io.UnsupportedOperation) else error
        raise input_error(Code.CANNOT_WRITE, f"cannot write the file: {cause}", file=name) from None


def _compressed(blocks: Iterable[bytes]) -> Iterator[bytes]:
    compressor = zlib.compressobj(wbits=31)  # A gzip header without a name or a time: the bytes repeat.
    yield from map(compressor.compress, blocks)
    yield compressor.flush()


def is_same_file(one: object, other: object) -> bool:
    """Whether both are paths of one existing file."""
    if not (isinstance(one, (str, os.PathLike)) and isinstance(other, (str, os.PathLike))):
        return False
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def check_output(target: PathOrStream | None, kind: str, source: str | None, *own: str) -> None:
    """Refuse a target whose extension promises another `kind` of file than its `own`, or that is the input."""
    if target is not None and suffix_of(target) in _DOCUMENT_SUFFIXES.difference(own):
        hint = f"name a {own[0]} file" if own else "choose another extension"
        raise input_error(
            Code.USAGE, f"the output is {kind}, not {suffix_of(target)}", file=name_of_file(target), hint=hint
        )
    if is_same_file(source, target):
        raise input_error(
            Code.USAGE, f"the output would replace the input {quoted(source)}", hint="choose another file"
        )


def suffix_of(path: PathOrStream) -> str:
    """The extension in lower case, that of the inner file for a compressed one."""
    return os.path.splitext(name_of_file(path).lower().removesuffix(".gz"))[1]
