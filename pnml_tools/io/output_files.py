"""Writes files atomically, and streams. `-` is standard output, and a name in `.gz` is compressed."""

import errno
import io
import os
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import IO, Any, Self

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import errors_in_file, input_error
from pnml_tools.io.atomic import Draft, Fingerprint
from pnml_tools.io.files import (
    PDF_MAGIC,
    PNG_MAGIC,
    ZIP_MAGIC,
    PathOrStream,
    decode_source,
    name_of_file,
    standard_stream,
)

#: zlib's code for the largest window and a gzip header. That header has no name or time, so the bytes repeat.
_GZIP_WINDOW_BITS = 31
#: The control characters on which a terminal acts, in UTF-8: all but tabs and line ends.
_TERMINAL_CONTROL = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]|\r(?!\n)|\xc2[\x80-\x9f]")


def utf8(pieces: Iterable[str]) -> Iterator[bytes]:
    """Return the pieces of a text in UTF-8, with a question mark for a lone surrogate."""
    return (piece.encode("utf-8", "replace") for piece in pieces)


def write_text(path: PathOrStream, pieces: Iterable[str]) -> None:
    """Write the pieces of a text in UTF-8, as `write_bytes` writes bytes."""
    write_bytes(path, utf8(pieces))


def write_bytes(path: PathOrStream, blocks: Iterable[bytes], expected: Fingerprint | None = None) -> Fingerprint | None:
    """Write to a stream or a device, or replace a file, or the file that a link points to.

    A file is replaced only if it has the `expected` fingerprint, and on any failure it stays whole. Its new
    fingerprint is returned; a stream or a device has none.
    """
    name = name_of_file(path)
    if not isinstance(path, (str, os.PathLike)):
        _write_stream(path, b"".join(blocks), name)
        return None
    if name.lower().endswith(".gz"):
        blocks = compressed(blocks)
    with _naming_failures(name):
        if name == "-":
            _write_standard_output(blocks)
        elif _is_device(name):
            with open(name, "ab") as device:
                device.writelines(_safe_for_terminal(blocks) if device.isatty() else blocks)
        else:
            return _replace_file(name, blocks, expected)
    return None


def _replace_file(name: str, blocks: Iterable[bytes], expected: Fingerprint | None) -> Fingerprint:
    """Write a draft and move it into place, or leave that to the `HeldWrites` that is in force."""
    draft = Draft(os.path.realpath(name), expected)
    held = _HELD.get()
    try:
        with errors_in_file(name):
            written = draft.write(blocks)
            if held is None:
                draft.move_into_place()
            else:
                held.drafts.append((name, draft))
    except BaseException:
        draft.discard()
        raise
    return written


@contextmanager
def _naming_failures(name: str) -> Iterator[None]:
    """Raise an error that names the file if the system refuses to write it."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise input_error(Code.CANNOT_WRITE, f"cannot write the file: {error.strerror}", file=name) from None


class HeldWrites:
    """A context in which every file that is written stays a draft. Those that are not released are discarded."""

    def __init__(self) -> None:
        #: Each draft, with the name by which the user knows its target.
        self.drafts: list[tuple[str, Draft]] = []

    def __enter__(self) -> Self:
        self._token = _HELD.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _HELD.reset(self._token)
        for _name, draft in self.drafts:
            draft.discard()

    def release(self) -> None:
        """Move the drafts into place, in the order in which they were written."""
        for name, draft in self.drafts:
            with _naming_failures(name), errors_in_file(name):
                draft.move_into_place()
        self.drafts.clear()


_HELD: ContextVar[HeldWrites | None] = ContextVar("held_writes", default=None)


def latest_version(path: str) -> str:
    """Return where the bytes are that we last wrote to the path: in a draft that is held, or else in the file."""
    held = _HELD.get()
    target = os.path.realpath(path)
    for _name, draft in reversed(held.drafts if held else []):
        if draft.target == target:
            return draft.path
    return path


def is_replaced_by_writing(path: PathOrStream) -> bool:
    """Return whether writing to the path would replace a file, as opposed to making one or feeding a stream."""
    if not isinstance(path, (str, os.PathLike)):
        return False
    name = os.fspath(path)
    return name != "-" and os.path.isfile(name) and not _is_device(name)


def _is_device(name: str) -> bool:
    """Return whether the name is that of a device, a pipe or an open descriptor, which may lead to a user's log."""
    if name in ("/dev/stdout", "/dev/stderr") or name.startswith("/dev/fd/"):
        return True
    return os.path.exists(name) and not os.path.isfile(name)


def _write_standard_output(blocks: Iterable[bytes]) -> None:
    """Write the bytes to standard output, after whatever was printed before."""
    stream = standard_stream(sys.stdout)
    stream.flush()
    if stream.isatty():
        blocks = _safe_for_terminal(blocks)
    if hasattr(stream, "buffer"):
        for block in blocks:
            _write_block(stream.buffer, block)
    else:  # A notebook takes only text.
        stream.write(b"".join(blocks).decode("utf-8", "replace"))
    stream.flush()


def _safe_for_terminal(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield the bytes with each control character escaped, since a name in a net may have any. Refuse binary data."""
    for number, block in enumerate(blocks):
        if number == 0 and block.startswith((ZIP_MAGIC, PDF_MAGIC, PNG_MAGIC)):
            raise input_error(Code.USAGE, "a terminal cannot show this output", hint="name a file with -o")
        yield _TERMINAL_CONTROL.sub(_escaped_control, block)


def _escaped_control(control: re.Match[bytes]) -> bytes:
    code_point = control[0][-1]
    return b"\\x%02x" % code_point


def _write_block(binary: IO[bytes], block: bytes) -> None:
    """Write the whole block. An unbuffered stream may take only a part, and tells why only at the next attempt."""
    if not isinstance(binary, io.RawIOBase):
        binary.write(block)
        return
    rest = memoryview(block)
    while rest:
        count = binary.write(rest)
        if count is None:
            raise BlockingIOError(errno.EAGAIN, os.strerror(errno.EAGAIN))
        rest = rest[count:]


def _write_stream(stream: IO[Any], data: bytes, name: str) -> None:
    """Write to an open file. One in text mode gets the bytes as they are, since XML declares its own encoding."""
    try:
        binary = getattr(stream, "buffer", stream)
        stream.flush()
        try:
            _write_block(binary, data)
        except TypeError:  # It is text in memory.
            if data.startswith(b"PK"):
                raise ValueError("this format needs a binary one") from None
            stream.write(decode_source(data, name).text if data else "")
        binary.flush()
    except (OSError, ValueError) as error:
        cause = "it is not open for writing" if isinstance(error, io.UnsupportedOperation) else error
        raise input_error(Code.CANNOT_WRITE, f"cannot write the file: {cause}", file=name) from None


def compressed(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield the bytes in gzip's format."""
    compressor = zlib.compressobj(wbits=_GZIP_WINDOW_BITS)
    yield from map(compressor.compress, blocks)
    yield compressor.flush()
