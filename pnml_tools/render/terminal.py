"""Diagnostics and progress for standard error."""

import logging
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from pnml_tools.diagnostics.codes import DECISION_CODES
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError, PnmlError, raise_errors, unexpected_error
from pnml_tools.diagnostics.wording import printable
from pnml_tools.render.hints import check_command, with_command_hint

_COLOURS = {"error": 31, "warning": 33, "note": 36}


def diagnostic_lines(diagnostics: Iterable[Diagnostic], *, most: int | None, colour: bool) -> Iterator[str]:
    """Grouped by code, with at most `most` of each. A hint stands once, after the messages that share it."""
    by_code: dict[tuple[str | None, str], list[Diagnostic]] = {}
    for diagnostic in dict.fromkeys(diagnostics):
        by_code.setdefault((diagnostic.file, diagnostic.code), []).append(diagnostic)
    given: set[str | None] = set()
    for (_, code), group in by_code.items():
        by_hint: dict[str | None, list[Diagnostic]] = {}
        for diagnostic in map(with_command_hint, group[:most]):
            by_hint.setdefault(diagnostic.hint, []).append(diagnostic)
        for hint, (*others, last) in by_hint.items():
            yield from (_line(replace(each, hint=None, fix=None), colour) for each in others)
            yield _line(replace(last, hint=None, fix=None) if hint in given else last, colour)
            given.add(hint)
        if most is not None and len(group) > most:
            yield f"... and {len(group) - most:,} more of [{code}]"


def _line(diagnostic: Diagnostic, colour: bool) -> str:
    text, tag = str(diagnostic), f"{diagnostic.severity}[{diagnostic.code}]"
    return text.replace(tag, f"\x1b[{_COLOURS[diagnostic.severity]}m\x1b[1m{tag}\x1b[0m", 1) if colour else text


def has_decisions(diagnostics: Iterable[Diagnostic]) -> bool:
    return any(each.code in DECISION_CODES for each in diagnostics)


def check_advice(file: str | None) -> str:
    return printable(f"{check_command(file)} says what it can do")


def exit_status(diagnostics: Sequence[Diagnostic]) -> int:
    """0 without an error; 2 if something could not be read; else 1."""
    try:
        raise_errors(diagnostics)
    except PnmlError as error:
        return 1 if isinstance(error, NetError) else 2
    return 0


def crash_diagnostics(error: BaseException) -> tuple[Diagnostic, ...]:
    return unexpected_error(error).diagnostics


class ProgressDisplay(logging.Handler):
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
