"""Results to standard output; diagnostics and progress to standard error; no traceback to either."""

from __future__ import annotations

import functools
import logging
import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import typer

from ..formats.shared.files import write_text
from ..model.diagnostics import Diagnostic, InputError, NetError, PnmlError, printable

_COLOURS = {"error": "red", "warning": "yellow", "note": "cyan"}


class _Progress(logging.Handler):
    """Shows the library's log as a spinner or a bar, on a terminal, once a command has run for a second."""

    def __init__(self) -> None:
        super().__init__()
        self._latest: logging.LogRecord | None = None
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "lasting", False):
            print(f"note: {record.getMessage()}", file=sys.stderr)
            return
        self._latest = record
        if self._thread is None and sys.stderr.isatty():
            self._stop.clear()
            self._thread = threading.Thread(target=self._show, daemon=True)
            self._thread.start()

    def _show(self) -> None:
        if self._stop.wait(1):
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = (SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=None)
            while (record := self._latest) and not self._stop.wait(0.1):
                total = getattr(record, "seconds", None) or getattr(record, "total", None)
                done = getattr(record, "done", time.time() - record.created)
                bar.update(
                    task,
                    description=printable(record.getMessage()),
                    total=total,
                    completed=min(done, 0.99 * total) if total else 0,
                )

    def clear(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()
        self._thread = None


_progress = _Progress()


def write_output(pieces: Iterable[str], target: str = "-") -> None:
    if target == "-":
        _progress.clear()
    write_text(target, pieces)


def print_diagnostics(diagnostics: Iterable[Diagnostic], *, most: int | None = 20) -> None:
    """Print each message once, and of one code at most `most`."""
    _progress.clear()
    seen: Counter[str] = Counter()
    colour = sys.stderr.isatty() and not os.environ.get("NO_COLOR")
    for diagnostic in dict.fromkeys(diagnostics):
        seen[diagnostic.code] += 1
        if most is None or seen[diagnostic.code] <= most:
            tag = f"{diagnostic.severity}[{diagnostic.code}]"
            print(
                str(diagnostic).replace(
                    tag, typer.style(tag, fg=_COLOURS[diagnostic.severity], bold=True) if colour else tag, 1
                ),
                file=sys.stderr,
            )
    for code, count in seen.items():
        if most is not None and count > most:
            print(f"... and {count - most:,} more of [{code}]", file=sys.stderr)


#: Results that a command leaves for the process to drop at once: freeing a large net takes a tenth of the run.
left_over: list[object] = []


def status_of(error: PnmlError) -> int:
    return 1 if isinstance(error, NetError) else 2


def unexpected(error: BaseException, file: str | None = None) -> InputError:
    if isinstance(error, MemoryError):
        return InputError([Diagnostic(code="limit", message="the memory ran out", file=file)])
    hint = "this is a fault of pnml-tools; please report it with the output under PNML_TRACEBACK=1"
    return InputError([Diagnostic(code="internal", message=f"{type(error).__name__}: {error}", file=file, hint=hint)])


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """`command`, with each failure turned into a message and an exit status."""

    @functools.wraps(command)
    def run(*arguments: Any, **options: Any) -> None:
        logger = logging.getLogger("pnml_tools")
        logger.addHandler(_progress)
        logger.setLevel(logging.INFO)
        try:
            command(*arguments, **options)
        except PnmlError as error:
            print_diagnostics(error.diagnostics)
            _discard_output()
            raise typer.Exit(status_of(error)) from None
        except BrokenPipeError:
            _discard_output()
            raise typer.Exit(141) from None
        except KeyboardInterrupt:
            raise typer.Exit(130) from None
        except typer.Exit:
            raise
        except Exception as error:
            if os.environ.get("PNML_TRACEBACK"):
                raise
            print_diagnostics(unexpected(error).diagnostics)
            raise typer.Exit(2) from None
        finally:
            _progress.clear()
            logger.removeHandler(_progress)

    return run


def _discard_output() -> None:
    """If standard output cannot be written, Python would complain again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
