"""Where an opened file came from, so that it can be saved in place without losing someone else's change."""

import os
from collections.abc import Iterable

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.io.atomic import Fingerprint, fingerprint_of
from pnml_tools.io.files import PathOrStream, Source, decode_source, is_same_file, read_bytes, read_source
from pnml_tools.io.output_files import latest_version, write_bytes


class FileOrigin:
    """A file's text as last read or saved. Only a file that was opened by its path has a `path`."""

    def __init__(self, file: PathOrStream | Source) -> None:
        self.path: str | None = None
        self._fingerprint: Fingerprint | None = None
        self._stream = file if hasattr(file, "read") else None
        if isinstance(file, (str, os.PathLike)) and os.fspath(file) != "-":
            data = read_bytes(os.fspath(file))
            self.path = os.path.abspath(file)
            self._fingerprint = fingerprint_of(data)
            file = decode_source(data, os.fspath(file))
        #: None after saving in place, until the text is needed again.
        self._source: Source | None = read_source(file)
        self.name = self._source.file

    @property
    def source(self) -> Source:
        """Return the file's text. After saving in place it is read again, and must be what was saved."""
        if self._source is None:
            assert self.path
            data = read_bytes(latest_version(self.path))
            if fingerprint_of(data) != self._fingerprint:
                message = "another program has changed the file since it was saved"
                raise input_error(Code.CANNOT_READ, message, file=self.name, hint="open it again")
            self._source = decode_source(data, self.name)
        return self._source

    def destination(self, target: PathOrStream | None) -> PathOrStream:
        """Return where to save: `target`, or else the file itself. Raise `InputError` if that cannot be replaced."""
        destination = self.path if target is None else target
        if destination is None or destination is self._stream:
            message = "a stream that was read cannot be replaced"
            raise input_error(
                Code.USAGE, message, file=self.name, hint="name another target, or open the file by its path"
            )
        if self.is_at(destination) and self._source and self._source.sheets:
            message = "a workbook is only read, and never changed"
            raise input_error(Code.USAGE, message, file=self.name, hint=Fix("write-elsewhere"))
        return destination

    def is_at(self, target: PathOrStream) -> bool:
        """Return whether the target is the file that was opened."""
        return is_same_file(self.path, target)

    def write(self, target: PathOrStream, blocks: Iterable[bytes]) -> bool:
        """Write the bytes atomically, and return whether that replaced the opened file itself."""
        in_place = self.is_at(target)
        expected = self._fingerprint if in_place else None
        written = write_bytes(target, blocks, expected)
        if in_place:
            self._source = None
            self._fingerprint = written
        return in_place


def origin_of(file: PathOrStream | Source | FileOrigin) -> FileOrigin:
    """Return the origin of a file, which is read for that unless it is an origin already."""
    return file if isinstance(file, FileOrigin) else FileOrigin(file)
