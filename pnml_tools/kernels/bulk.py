"""Pauses the cycle collector while a large net is built."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def bulk_allocation() -> Iterator[None]:
    """Run a block that makes many objects, with Python's cycle collector switched off.

    A net's elements form no reference cycles, yet scanning them again and again doubles the time to read a file.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
