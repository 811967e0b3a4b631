"""Replaces a file so that neither a failure nor another writer costs anybody their data."""

import errno
import os
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import reduce
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error


class Fingerprint(NamedTuple):
    """Tells whether a file still has the bytes that were read. Its time would miss a change within one tick."""

    size: int = 0
    checksum: int = 0

    def __str__(self) -> str:
        return f"{self.size}:{self.checksum:08x}"

    def extended(self, block: bytes) -> "Fingerprint":
        return Fingerprint(self.size + len(block), zlib.crc32(block, self.checksum))


def fingerprint_of(data: bytes) -> Fingerprint:
    return Fingerprint().extended(data)


class Draft:
    """The new content of a file, kept beside it until it is moved into place or discarded."""

    def __init__(self, target: str, expected: Fingerprint | None = None) -> None:
        self.target = target
        self._expected = expected
        self._folder = os.path.dirname(target)
        self._tag = os.urandom(6).hex()
        self.path = os.path.join(self._folder, f".pnml-{self._tag}.tmp")

    def write(self, blocks: Iterable[bytes]) -> Fingerprint:
        """Write the draft to the disk, with the owner and the mode of the target."""
        old = os.stat(self.target) if os.path.exists(self.target) else None
        if old and not os.access(self.target, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        written = Fingerprint()
        with open(self.path, "xb") as stream:
            if old:
                # Some file systems have no owners or modes, and only root may give a file away.
                with suppress(OSError, AttributeError):
                    os.chown(self.path, old.st_uid, old.st_gid)
                with suppress(OSError):
                    os.chmod(self.path, stat.S_IMODE(old.st_mode))
            for block in blocks:
                stream.write(block)
                written = written.extended(block)
            stream.flush()
            os.fsync(stream.fileno())
        return written

    def move_into_place(self) -> None:
        """Replace the target. If that is not as expected, keep the draft under another name, and raise an error."""
        if self._expected is None:
            os.replace(self.path, self.target)
            return
        with _locked(self._folder):
            if fingerprint_on_disk(self.target) in (self._expected, None):
                os.replace(self.path, self.target)
                return
        unsaved = os.path.join(self._folder, f"unsaved-{self._tag[:6]}-{os.path.basename(self.target)}")
        os.replace(self.path, unsaved)
        message = f"another program has changed the file since it was read; the unsaved result is in {unsaved}"
        raise input_error(Code.CANNOT_WRITE, message, hint="compare the two, or repeat the change on the new file")

    def discard(self) -> None:
        """Remove the draft, if it is still there."""
        with suppress(OSError):
            os.unlink(self.path)


def fingerprint_on_disk(path: str) -> Fingerprint | None:
    """None for a file that is gone, so that writing it loses nothing."""
    try:
        with open(path, "rb") as stream:
            return reduce(Fingerprint.extended, iter(lambda: stream.read(1 << 22), b""), Fingerprint())
    except FileNotFoundError:
        return None


@contextmanager
def _locked(folder: str) -> Iterator[None]:
    """Keeps our other writers out between the check and the move, where the system can lock a folder."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
