"""Worker processes for searches and batches."""

from __future__ import annotations

import signal
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context


def worker_pool(size: int) -> ProcessPoolExecutor:
    """Spawned, since a progress thread makes forking unsafe. Ctrl-C is left to the parent."""
    return ProcessPoolExecutor(size, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN))
