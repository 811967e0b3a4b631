"""Runs a job over many files or variants, in processes or on a Dask cluster. Outcomes come in their order."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from pnml_tools.batch.jobs import Outcome
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, input_error
from pnml_tools.kernels.processes import worker_pool

_MOST_IN_A_TASK = 16

#: How long a cluster may be without a worker, as while one restarts.
_PATIENCE_SECONDS = 120
#: Does a job for one name, and never raises. On a cluster it also gets what was loaded for that name.
Work = Callable[..., Outcome]


def outcomes(
    do: Work, job: object, names: Sequence[str], jobs: int | None, scheduler: str | None, load: Callable[[str], object]
) -> Iterator[Outcome]:
    """Without `jobs` or a `scheduler`, the work is done in this process."""
    if jobs is not None and jobs < 1:
        raise input_error(Code.USAGE, "the number of jobs must be at least 1")
    if scheduler:
        return on_cluster(job, names, scheduler, do, load)
    return in_processes(job, names, jobs, do) if jobs else (do(job, name) for name in names)


def _crashed(file: str, cause: str) -> Outcome:
    return Outcome(
        file, [Diagnostic(code=Code.WORKER_CRASHED, message=f"the worker for this file died: {cause}", file=file)]
    )


def _work_through(do: Work, job: object, files: Sequence[str]) -> list[Outcome]:
    return [do(job, file) for file in files]


def in_processes(job: object, files: Sequence[str], jobs: int, do: Work) -> Iterator[Outcome]:
    """A crash breaks the whole pool. The oldest task's files are then tried one by one, to find the culprit."""
    size = max(1, min(_MOST_IN_A_TASK, len(files) // (8 * jobs)))
    waiting = deque(files[start : start + size] for start in range(0, len(files), size))
    while waiting:
        running: deque[Future[list[Outcome]]] = deque()
        try:
            with worker_pool(min(jobs, len(waiting))) as pool:
                while waiting:
                    while len(running) < min(len(waiting), 4 * jobs):
                        running.append(pool.submit(_work_through, do, job, waiting[len(running)]))
                    yield from running.popleft().result()
                    waiting.popleft()
        except BrokenProcessPool:
            yield from _one_by_one(do, job, waiting.popleft())


def _one_by_one(do: Work, job: object, files: Sequence[str]) -> Iterator[Outcome]:
    rest = deque(files)
    while rest:
        with worker_pool(1) as pool:
            try:
                while rest:
                    yield pool.submit(do, job, rest[0]).result()
                    rest.popleft()
            except BrokenProcessPool:
                yield _crashed(rest.popleft(), "it was killed, perhaps for lack of memory")


def on_cluster(
    job: object, files: Sequence[str], address: str, do: Work, load: Callable[[str], object]
) -> Iterator[Outcome]:
    """Dask gives a dead worker's tasks to the others, and gives up on a task that kills several."""
    try:
        from distributed import Client
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        hint = 'install it in a checkout with: pip install ".[cluster]"'
        raise input_error(Code.USAGE, "a scheduler needs Dask", hint=hint) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise input_error(Code.USAGE, f"cannot reach the scheduler {address}: {error}") from None
    with silence_logging_cmgr(logging.CRITICAL), client:  # Dask would log a lost connection with tracebacks.
        window = 8 * max(4, sum(client.nthreads().values()))
        running: deque[tuple[str, Any]] = deque()
        for file in files:
            try:
                running.append((file, client.submit(do, job, file, load(file), pure=False)))
            except InputError as error:
                running.append((file, Outcome(file, list(error.diagnostics))))
            except Exception as error:
                raise _lost_scheduler(error) from None
            if len(running) >= window:
                yield _collected(client, *running.popleft())
        while running:
            yield _collected(client, *running.popleft())


def _collected(client: Any, file: str, pending: Any) -> Outcome:
    """The work raises nothing, so an exception is the cluster's: a worker's if the scheduler still answers."""
    if isinstance(pending, Outcome):
        return pending
    without_worker = 0
    while without_worker < _PATIENCE_SECONDS:
        try:
            outcome: Outcome = pending.result(timeout=1)
            return outcome
        except TimeoutError:
            without_worker = 0 if _workers(client) else without_worker + 1
        except Exception as error:
            _workers(client)
            return _crashed(file, f"{type(error).__name__}: {error}")
        if without_worker == 2:
            message = f"the cluster has no worker; waiting {_PATIENCE_SECONDS} s for one"
            logging.getLogger("pnml_tools").info(message, extra={"lasting": True})
    raise input_error(Code.WORKER_CRASHED, "the cluster has no worker", hint="start one, and resume the batch")


def _workers(client: Any) -> int:
    try:
        if client.status == "running":
            return len(client.nthreads())
    except Exception as error:
        raise _lost_scheduler(error) from None
    raise _lost_scheduler("the connection is closed")


def _lost_scheduler(cause: object) -> InputError:
    return input_error(Code.USAGE, f"lost the scheduler: {cause}", hint="start it again, and resume the batch")
