"""Where an opened file came from, so that it can be saved in place without losing someone else's change."""

import os
from collections.abc import Iterable

from ...model.codes import Code
from ...model.diagnostics import input_error
from .files import PathOrStream, Source, decode_source, is_same_file, read_bytes, read_source, write_bytes


class FileOrigin:
    """A file's text as last read or saved. Only a file that was opened by its path has a `path`."""

    def __init__(self, file: PathOrStream | Source) -> None:
        self.path: str | None = None
        if isinstance(file, (str, os.PathLike)) and os.fspath(file) != "-":
            self.path = os.path.abspath(file)
        self._stamp = self._current_stamp()
        self._source: Source | None = read_source(file)
        self.name = self._source.file
        self._stream = file if hasattr(file, "read") else None

    @property
    def source(self) -> Source:
        if self._source is None:
            assert self.path
            self._require_unchanged()
            self._source = decode_source(read_bytes(self.path), self.name)
        return self._source

    def destination(self, target: PathOrStream | None) -> PathOrStream:
        """`target`, or else the file itself."""
        place = self.path if target is None else target
        if place is None or place is self._stream:
            message = "a stream that was read cannot be replaced"
            raise input_error(
                Code.USAGE, message, file=self.name, hint="name another target, or open the file by its path"
            )
        return place

    def is_at(self, target: PathOrStream) -> bool:
        return is_same_file(self.path, target)

    def write(self, target: PathOrStream, blocks: Iterable[bytes]) -> bool:
        """Write atomically. True if that replaced the file itself."""
        in_place = self.is_at(target)
        if in_place:
            self._require_unchanged()
        write_bytes(target, blocks)
        if in_place:
            self._source, self._stamp = None, self._current_stamp()
        return in_place

    def _current_stamp(self) -> tuple[int, int] | None:
        if self.path is None or not os.path.isfile(self.path):
            return None
        status = os.stat(self.path)
        return status.st_mtime_ns, status.st_size

    def _require_unchanged(self) -> None:
        if self._current_stamp() != self._stamp:
            message = "another program has changed the file since it was opened"
            raise input_error(Code.CANNOT_WRITE, message, file=self.name, hint="open it again, and repeat the edit")


def origin_of(file: PathOrStream | Source | FileOrigin) -> FileOrigin:
    return file if isinstance(file, FileOrigin) else FileOrigin(file)
