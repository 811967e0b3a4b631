"""Worker processes that need no guard in the calling script, and that end with their parent."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType

#: The signals that a terminal sends to all processes of a job. Only the parent acts on them, and ends its workers.
_TERMINAL_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGHUP", "SIGQUIT") if hasattr(signal, name)]
#: Held while a worker starts, since that replaces the main module for a moment.
_STARTING = threading.Lock()


@contextmanager
def worker_pool(size: int) -> Iterator[ProcessPoolExecutor]:
    """Give a pool of spawned processes, since a progress thread makes forking unsafe.

    If the block ends with an exception, such as Ctrl-C, the workers are killed rather than waited for.
    """
    context = _Context()
    with _terminal_signals_blocked():  # This starts the process that tracks semaphores, which inherits the block.
        pool = ProcessPoolExecutor(size, context, _set_up_worker)
    try:
        yield pool
    except BaseException:
        for worker in context.workers:
            if worker.pid is not None:
                worker.kill()
        raise
    finally:
        pool.shutdown()


class _Worker(SpawnProcess):
    """A spawned process that does not import the calling script."""

    def start(self) -> None:
        """Start without the caller's main module, which the new process would otherwise run again."""
        with _STARTING, _terminal_signals_blocked():
            main = sys.modules["__main__"]
            sys.modules["__main__"] = ModuleType("__main__")
            try:
                super().start()
            finally:
                sys.modules["__main__"] = main


class _Context(SpawnContext):
    """Makes the workers of one pool, and remembers them."""

    def __init__(self) -> None:
        self.workers: list[_Worker] = []

    def Process(self, **arguments: object) -> _Worker:  # type: ignore[override]
        """Make a worker. The pool calls this, by this name, for each process that it needs."""
        worker = _Worker(**arguments)  # type: ignore[arg-type]
        self.workers.append(worker)
        return worker


@contextmanager
def _terminal_signals_blocked() -> Iterator[None]:
    """Block the terminal's signals in this thread, so that a process started meanwhile inherits the block."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, _TERMINAL_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)


def _set_up_worker() -> None:
    """Make a new worker ignore the terminal's signals, and end when its parent does."""
    for signal_number in _TERMINAL_SIGNALS:
        signal.signal(signal_number, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """Wait until the parent is gone, even if it was killed without warning, and then end this process."""
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)
