"""Replaces a file so that neither a failure nor another writer costs anybody their data."""

import errno
import os
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import reduce
from typing import NamedTuple

from ...model.codes import Code
from ...model.diagnostics import input_error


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


def replace_file(target: str, blocks: Iterable[bytes], expected: Fingerprint | None = None) -> Fingerprint:
    """Write a draft beside `target`, and move it there. If `target` is not as `expected`, the draft is kept instead."""
    old = os.stat(target) if os.path.exists(target) else None
    if old and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only")
    folder, tag = os.path.dirname(target), os.urandom(6).hex()
    draft, written = os.path.join(folder, f".pnml-{tag}.tmp"), Fingerprint()
    try:
        with open(draft, "xb") as stream:
            if old:
                # Some file systems have no owners or modes, and only root may give a file away.
                with suppress(OSError, AttributeError):
                    os.chown(draft, old.st_uid, old.st_gid)
                with suppress(OSError):
                    os.chmod(draft, stat.S_IMODE(old.st_mode))
            for block in blocks:
                stream.write(block)
                written = written.extended(block)
            stream.flush()
            os.fsync(stream.fileno())
        if expected is None:
            os.replace(draft, target)
            return written
        with _locked(folder):
            if fingerprint_on_disk(target) in (expected, None):
                os.replace(draft, target)
                return written
        unsaved = os.path.join(folder, f"unsaved-{tag[:6]}-{os.path.basename(target)}")
        os.replace(draft, unsaved)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise
    message = f"another program has changed the file since it was read; the unsaved result is in {unsaved}"
    raise input_error(Code.CANNOT_WRITE, message, hint="compare the two, or repeat the change on the new file")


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
