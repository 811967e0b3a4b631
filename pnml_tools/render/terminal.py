"""What a command says beside its result: diagnostics and progress on standard error, and its exit status."""

import logging
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from pnml_tools.diagnostics.codes import DECISION_CODES
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError, PnmlError, raise_errors, unexpected_error
from pnml_tools.diagnostics.wording import printable
from pnml_tools.render.hints import check_command, with_command_hint

_STYLE_OF_SEVERITY = {"error": "bold red", "warning": "bold yellow", "note": "bold cyan"}
_SECONDS_BEFORE_PROGRESS = 1
_SECONDS_BETWEEN_UPDATES = 0.1
#: A bar stops short of its end, since rich would show a full one as finished.
_FULLEST_BAR = 0.99


def diagnostic_lines(diagnostics: Iterable[Diagnostic], *, most: int | None, colour: bool) -> Iterator[str]:
    """Yield the text of each diagnostic once, grouped by file and code, with at most `most` in a group.

    A hint stands only once, after the first messages that share it.
    """
    groups: defaultdict[tuple[str | None, str], list[Diagnostic]] = defaultdict(list)
    for diagnostic in dict.fromkeys(diagnostics):
        groups[diagnostic.file, diagnostic.code].append(diagnostic)

    shown_hints: set[str | None] = set()
    for group in groups.values():
        for hint, sharing in _by_hint(group[:most]).items():
            for diagnostic in sharing[:-1]:
                yield _diagnostic_text(diagnostic, with_hint=False, colour=colour)
            yield _diagnostic_text(sharing[-1], with_hint=hint not in shown_hints, colour=colour)
            shown_hints.add(hint)
        if most is not None and len(group) > most:
            yield f"... and {len(group) - most:,} more of [{group[0].code}]"


def _by_hint(diagnostics: Iterable[Diagnostic]) -> dict[str | None, list[Diagnostic]]:
    """Return the diagnostics with their hints worded for the command, and grouped by those hints."""
    groups = defaultdict(list)
    for diagnostic in map(with_command_hint, diagnostics):
        groups[diagnostic.hint].append(diagnostic)
    return groups


def _diagnostic_text(diagnostic: Diagnostic, *, with_hint: bool, colour: bool) -> str:
    """Return a diagnostic as text. With `colour`, its tag, such as "error[choice]", stands out."""
    if not with_hint:
        diagnostic = replace(diagnostic, hint=None, fix=None)
    text = str(diagnostic)
    if not colour:
        return text
    from rich.style import Style  # Only a run on a terminal pays for loading rich.

    tag = f"{diagnostic.severity}[{diagnostic.code}]"
    style = Style.parse(_STYLE_OF_SEVERITY[diagnostic.severity])
    return text.replace(tag, style.render(tag), 1)


def has_decisions(diagnostics: Iterable[Diagnostic]) -> bool:
    """Return whether a diagnostic says that the net has a decision, and so is no marked graph."""
    return any(diagnostic.code in DECISION_CODES for diagnostic in diagnostics)


def check_advice(file: str | None) -> str:
    """Return the advice to run `pnml check` on a file whose net is no marked graph."""
    return printable(f"{check_command(file)} says what it can do")


def exit_status(diagnostics: Sequence[Diagnostic]) -> int:
    """Return 0 if there is no error, 1 if the net is at fault, and 2 if something could not be read."""
    try:
        raise_errors(diagnostics)
    except NetError:
        return 1
    except PnmlError:
        return 2
    return 0


def crash_diagnostics(error: BaseException) -> tuple[Diagnostic, ...]:
    """Return what the user is told of an exception that the package did not expect."""
    return unexpected_error(error).diagnostics


class ProgressDisplay(logging.Handler):
    """Shows the library's log as a spinner or a bar, on a terminal, once a command has run for a second.

    The `extra` of a log record says how. With `done` and `total` the bar counts steps, and with `seconds` it runs
    against the clock. A record that is `lasting` is printed as a note, on a terminal or not.
    """

    def __init__(self) -> None:
        super().__init__()
        self._latest_record: logging.LogRecord | None = None
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    def emit(self, record: logging.LogRecord) -> None:
        """Take the record as the latest progress, and start the thread that shows it."""
        if getattr(record, "lasting", False):
            print(f"note: {record.getMessage()}", file=sys.stderr)
            return
        self._latest_record = record
        if self._thread is None and sys.stderr.isatty():
            self._stop.clear()
            self._thread = threading.Thread(target=self._show, daemon=True)
            self._thread.start()

    def clear(self) -> None:
        """Remove the display from the terminal, so that something else can be printed."""
        self._stop.set()
        if self._thread:
            self._thread.join()
        self._thread = None

    def _show(self) -> None:
        """Draw the latest record again and again, until `clear` is called."""
        if self._stop.wait(_SECONDS_BEFORE_PROGRESS):
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = (SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
            task = progress.add_task("", total=None)
            while not self._stop.wait(_SECONDS_BETWEEN_UPDATES):
                record = self._latest_record
                assert record is not None  # The thread starts with the first record.
                total = getattr(record, "seconds", None) or getattr(record, "total", None)
                done = getattr(record, "done", time.time() - record.created)
                completed = min(done, _FULLEST_BAR * total) if total else 0
                progress.update(task, description=printable(record.getMessage()), total=total, completed=completed)
