"""The second file of a format that has two, as GreatSPN's `.net` has its `.def`. It stands beside the first."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.formats.registry import FORMATS
from pnml_tools.io.atomic import Fingerprint, fingerprint_of, fingerprint_on_disk
from pnml_tools.io.files import Source, decode_source, read_bytes, suffix_of

#: By the extension of a first file, that of its companion.
_COMPANION_SUFFIX = {suffix: row.companion for row in FORMATS if row.companion for suffix in row.suffixes}


class InputBytes(NamedTuple):
    """The bytes of a file and of its companion, as they go to a worker that may not share our disk."""

    data: bytes
    companion_name: str | None = None
    companion_data: bytes = b""

    def source(self, name: str) -> Source:
        """Return the text of the file of that name, with that of its companion."""
        return _joined(decode_source(self.data, name), self.companion_name, self.companion_data)

    def fingerprint(self) -> Fingerprint:
        """Return a fingerprint that changes with either file."""
        return fingerprint_of(self.data).extended(self.companion_data)


def companion_path(path: str) -> str | None:
    """Return the path of the file's companion, if its extension calls for one and that exists."""
    suffix = _COMPANION_SUFFIX.get(suffix_of(path))
    if suffix is None:
        return None
    stem = _stem(path)
    candidates = (stem + suffix, stem + suffix.upper(), f"{stem}{suffix}.gz")
    return next(filter(os.path.isfile, candidates), None)


def is_companion(path: str) -> bool:
    """Return whether the file is the companion of one that stands beside it."""
    own_suffix = suffix_of(path)
    suffixes = [suffix for suffix, companion in _COMPANION_SUFFIX.items() if companion == own_suffix]
    return any(os.path.isfile(_stem(path) + suffix + ending) for suffix in suffixes for ending in ("", ".gz"))


def _stem(path: str) -> str:
    stem, _ = os.path.splitext(path.removesuffix(".gz"))
    return stem


def read_input(path: str) -> InputBytes:
    """Return the bytes of a file and of its companion. Raise `InputError` if either cannot be read."""
    companion = companion_path(path)
    return InputBytes(read_bytes(path), companion, read_bytes(companion) if companion else b"")


def input_fingerprint(path: str) -> Fingerprint | None:
    """Return the fingerprint of a file and its companion as they are on disk, or None if the file is gone."""
    fingerprint = fingerprint_on_disk(path)
    companion = companion_path(path)
    if fingerprint is None or companion is None:
        return fingerprint
    return fingerprint.extended(read_bytes(companion)) if os.access(companion, os.R_OK) else None


def with_companion(source: Source, path: str | None) -> Source:
    """Return the text of a file with that of its companion. A stream has no `path`, and so gets none."""
    companion = companion_path(path) if path else None
    return _joined(source, companion, read_bytes(companion)) if companion else source


def _joined(source: Source, name: str | None, data: bytes) -> Source:
    """Return the source with a companion of that name and content. Unlike a model, a companion may be empty."""
    if name is None:
        return source
    companion = decode_source(data, name) if data.strip() else Source("", name)
    return replace(source, companion=companion)
