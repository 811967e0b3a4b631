"""Replaces a file so that neither a failure nor another writer costs anybody their data.

The new content is written to a draft in the same folder, which is then renamed to the file in one step. Just before
that, a fingerprint tells whether another program has changed the file since we read it.
"""

import errno
import os
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error

_BLOCK_BYTES = 4 * 1024 * 1024


class Fingerprint(NamedTuple):
    """The size and the CRC-32 of a file, which tell whether it still has the bytes that were read.

    Its modification time would miss a change within one tick of the clock.
    """

    size: int = 0
    checksum: int = 0

    def __str__(self) -> str:
        return f"{self.size}:{self.checksum:08x}"

    def extended(self, block: bytes) -> "Fingerprint":
        """Return the fingerprint of the same bytes followed by the block."""
        return Fingerprint(self.size + len(block), zlib.crc32(block, self.checksum))


def fingerprint_of(data: bytes) -> Fingerprint:
    """Return the fingerprint of a file that has these bytes."""
    return Fingerprint().extended(data)


class Draft:
    """The new content of a file, kept beside it until it is moved into place or discarded."""

    def __init__(self, target: str, expected: Fingerprint | None = None) -> None:
        """Name a draft for the target. With `expected`, it replaces only a target that has this fingerprint."""
        self.target = target
        self._expected = expected
        self._folder = os.path.dirname(target)
        self._tag = os.urandom(6).hex()
        self.path = os.path.join(self._folder, f".pnml-{self._tag}.tmp")

    def write(self, blocks: Iterable[bytes]) -> Fingerprint:
        """Write the draft to the disk, with the owner and the mode of the target, and return its fingerprint."""
        target_status = os.stat(self.target) if os.path.exists(self.target) else None
        if target_status and not os.access(self.target, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        fingerprint = Fingerprint()
        with open(self.path, "xb") as stream:
            if target_status:
                self._take_owner_and_mode(target_status)
            for block in blocks:
                stream.write(block)
                fingerprint = fingerprint.extended(block)
            stream.flush()
            os.fsync(stream.fileno())
        return fingerprint

    def _take_owner_and_mode(self, status: os.stat_result) -> None:
        """Give the draft another file's owner and mode, as far as the system allows."""
        # Some file systems have no owners or modes, and only root may give a file away.
        with suppress(OSError, AttributeError):
            os.chown(self.path, status.st_uid, status.st_gid)
        with suppress(OSError):
            os.chmod(self.path, stat.S_IMODE(status.st_mode))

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
    """Return the fingerprint of a file, or None for one that is gone, so that writing it loses nothing."""
    fingerprint = Fingerprint()
    try:
        with open(path, "rb") as stream:
            while block := stream.read(_BLOCK_BYTES):
                fingerprint = fingerprint.extended(block)
    except FileNotFoundError:
        return None
    return fingerprint


@contextmanager
def _locked(folder: str) -> Iterator[None]:
    """Keep our other writers out of the folder between the check and the move, where the system can lock one."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
