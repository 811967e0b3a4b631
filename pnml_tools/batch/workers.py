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

#: Files go to a process a few at a time. Each process gets several tasks, so that all end at about the same time.
_MOST_IN_A_TASK = 16
_TASKS_FOR_EACH_WORKER = 8
#: The tasks that are handed out ahead. More would only keep finished outcomes in memory.
_QUEUED_FOR_EACH_WORKER = 4

#: How long a cluster may be without a worker, as while one restarts.
_PATIENCE_SECONDS = 120
#: Does a job for one name, and never raises. On a cluster it also gets what was loaded for that name.
Work = Callable[..., Outcome]


def outcomes(
    work: Work,
    job: object,
    names: Sequence[str],
    jobs: int | None,
    scheduler: str | None,
    load: Callable[[str], object],
) -> Iterator[Outcome]:
    """Yield the outcome of a job for each name, in order: on a cluster, in `jobs` processes, or else in this one.

    `load` gives what a cluster's worker needs for a name, such as a file's bytes.
    """
    if jobs is not None and jobs < 1:
        raise input_error(Code.USAGE, "the number of jobs must be at least 1")
    if scheduler:
        return on_cluster(job, names, scheduler, work, load)
    return in_processes(job, names, jobs, work) if jobs else (work(job, name) for name in names)


def _crashed(file: str, cause: str) -> Outcome:
    """Return the outcome of a file whose worker has died."""
    return Outcome(
        file, [Diagnostic(code=Code.WORKER_CRASHED, message=f"the worker for this file died: {cause}", file=file)]
    )


def _work_through(work: Work, job: object, files: Sequence[str]) -> list[Outcome]:
    """Do one task of a worker process, which is a few files."""
    return [work(job, file) for file in files]


def in_processes(job: object, files: Sequence[str], jobs: int, work: Work) -> Iterator[Outcome]:
    """Yield the outcomes from a pool of processes.

    A crash breaks the whole pool. The oldest task's files are then tried one by one, to find the one that caused it.
    """
    size = max(1, min(_MOST_IN_A_TASK, len(files) // (_TASKS_FOR_EACH_WORKER * jobs)))
    waiting = deque(files[start : start + size] for start in range(0, len(files), size))
    while waiting:
        running: deque[Future[list[Outcome]]] = deque()
        try:
            with worker_pool(min(jobs, len(waiting))) as pool:
                while waiting:
                    while len(running) < min(len(waiting), _QUEUED_FOR_EACH_WORKER * jobs):
                        running.append(pool.submit(_work_through, work, job, waiting[len(running)]))
                    yield from running.popleft().result()
                    waiting.popleft()
        except BrokenProcessPool:
            yield from _one_by_one(work, job, waiting.popleft())


def _one_by_one(work: Work, job: object, files: Sequence[str]) -> Iterator[Outcome]:
    """Yield the outcomes from one process at a time, so that a crash is known to belong to one file."""
    rest = deque(files)
    while rest:
        with worker_pool(1) as pool:
            try:
                while rest:
                    yield pool.submit(work, job, rest[0]).result()
                    rest.popleft()
            except BrokenProcessPool:
                yield _crashed(rest.popleft(), "it was killed, perhaps for lack of memory")


def on_cluster(
    job: object, files: Sequence[str], address: str, work: Work, load: Callable[[str], object]
) -> Iterator[Outcome]:
    """Yield the outcomes from a Dask cluster.

    Dask gives a dead worker's tasks to the others, and gives up on a task that kills several.
    """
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
        most_in_flight = 8 * max(4, sum(client.nthreads().values()))
        # Each file with its future, or with its outcome already if it could not be loaded.
        running: deque[tuple[str, Any]] = deque()
        for file in files:
            try:
                running.append((file, client.submit(work, job, file, load(file), pure=False)))
            except InputError as error:
                running.append((file, Outcome(file, list(error.diagnostics))))
            except Exception as error:
                raise _lost_scheduler(error) from None
            if len(running) >= most_in_flight:
                yield _collected(client, *running.popleft())
        while running:
            yield _collected(client, *running.popleft())


def _collected(client: Any, file: str, pending: Any) -> Outcome:
    """Wait for a task of the cluster, and return its outcome.

    The work raises nothing, so an exception is the cluster's own: a worker's, if the scheduler still answers.
    """
    if isinstance(pending, Outcome):
        return pending
    seconds_without_worker = 0
    while seconds_without_worker < _PATIENCE_SECONDS:
        try:
            outcome: Outcome = pending.result(timeout=1)
            return outcome
        except TimeoutError:
            seconds_without_worker = 0 if _workers(client) else seconds_without_worker + 1
        except Exception as error:
            _workers(client)  # It raises if the scheduler is lost, which is no fault of this file.
            return _crashed(file, f"{type(error).__name__}: {error}")
        if seconds_without_worker == 2:
            message = f"the cluster has no worker; waiting {_PATIENCE_SECONDS} s for one"
            logging.getLogger("pnml_tools").info(message, extra={"lasting": True})
    raise input_error(Code.WORKER_CRASHED, "the cluster has no worker", hint="start one, and resume the batch")


def _workers(client: Any) -> int:
    """Return how many workers the cluster has. Raises `InputError` if its scheduler does not answer."""
    try:
        if client.status == "running":
            return len(client.nthreads())
    except Exception as error:
        raise _lost_scheduler(error) from None
    raise _lost_scheduler("the connection is closed")


def _lost_scheduler(cause: object) -> InputError:
    return input_error(Code.USAGE, f"lost the scheduler: {cause}", hint="start it again, and resume the batch")
