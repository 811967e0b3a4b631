"""Results to standard output; diagnostics and progress to standard error; no traceback to either."""

import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import replace
from enum import Enum, auto

import typer

from pnml_tools import Code, Diagnostic, Fix, InputError, NetError, PnmlError
from pnml_tools.render.output import HeldWrites, print_output, printable
from pnml_tools.render.terminal import ProgressDisplay, check_advice, crash_diagnostics, diagnostic_lines, has_decisions

_LOGGER = logging.getLogger("pnml_tools")
#: The exit statuses that a shell gives for SIGINT and SIGPIPE.
_INTERRUPTED = 130
_CLOSED_PIPE = 141
#: The warnings and the errors that the running command has met.
_WARNINGS: ContextVar[set[Diagnostic]] = ContextVar("warnings")
_ERRORS: ContextVar[set[Diagnostic]] = ContextVar("errors")


class Writes(Enum):
    """When the files that a command writes take the place of the old ones."""

    #: Only if it ends with the status 0.
    ON_SUCCESS = auto()
    #: Whatever its verdict is, unless --fail-on-warning fails.
    WITH_ANY_VERDICT = auto()
    #: One by one, whatever comes after.
    AT_ONCE = auto()


def clear_progress() -> None:
    """Remove the progress bar, so that the next text does not run into it."""
    for handler in _LOGGER.handlers:
        if isinstance(handler, ProgressDisplay):
            handler.clear()


def count_warnings(diagnostics: Iterable[Diagnostic]) -> None:
    """Note the warnings for --fail-on-warning. Printing them does this too."""
    _WARNINGS.get().update(diagnostic for diagnostic in diagnostics if diagnostic.severity == "warning")


def write_output(pieces: Iterable[str]) -> None:
    """Print a result to standard output."""
    clear_progress()
    print_output(pieces)


def print_diagnostics(diagnostics: Iterable[Diagnostic], *, most: int | None = 20) -> None:
    """Print diagnostics to standard error: the first `most` of each code, or with None all."""
    clear_progress()
    diagnostics = list(diagnostics)
    count_warnings(diagnostics)
    _ERRORS.get().update(diagnostic for diagnostic in diagnostics if diagnostic.severity == "error")
    colour = sys.stderr.isatty() and not os.environ.get("NO_COLOR")
    for line in diagnostic_lines(diagnostics, most=most, colour=colour):
        print(line, file=sys.stderr)


def print_warnings(diagnostics: Iterable[Diagnostic]) -> None:
    """Print errors as warnings, for a command that has done its work in spite of them."""
    print_diagnostics(
        replace(diagnostic, severity="warning") if diagnostic.severity == "error" else diagnostic
        for diagnostic in diagnostics
    )


def usage_error(
    message: str, hint: str | None = None, *, file: str | None = None, fix: Fix | None = None
) -> InputError:
    """Return the error for options that are wrong, or that do not go together."""
    return InputError([Diagnostic(code=Code.USAGE, message=message, file=file, hint=hint, fix=fix)])


def status_of(error: PnmlError) -> int:
    """Return the exit status for a failure: 1 if the net was read and fails, and otherwise 2."""
    return 1 if isinstance(error, NetError) else 2


@contextmanager
def guarded(*, fail_on_warning: bool, writes: Writes) -> Iterator[None]:
    """Run a command with its progress shown, and turn each failure into a message and an exit status."""
    progress = ProgressDisplay()
    _LOGGER.addHandler(progress)
    _LOGGER.setLevel(logging.INFO)
    _WARNINGS.set(set())
    _ERRORS.set(set())
    try:
        with _judged(writes, fail_on_warning=fail_on_warning):
            yield
    except PnmlError as error:
        print_diagnostics(error.diagnostics)
        if isinstance(error, NetError) and has_decisions(error.diagnostics):
            advice = check_advice(error.diagnostics[-1].file)
            print(f"This net is no marked graph; {advice}, and pnml throughput how fast.", file=sys.stderr)
        _discard_output()
        raise typer.Exit(status_of(error)) from None
    except BrokenPipeError:
        _discard_output()
        raise typer.Exit(_CLOSED_PIPE) from None
    except KeyboardInterrupt:
        raise typer.Exit(_INTERRUPTED) from None
    except typer.Exit:
        raise
    except Exception as error:
        if os.environ.get("PNML_TRACEBACK"):
            raise
        print_diagnostics(crash_diagnostics(error))
        raise typer.Exit(2) from None
    finally:
        progress.clear()
        _LOGGER.removeHandler(progress)


@contextmanager
def _judged(writes: Writes, *, fail_on_warning: bool) -> Iterator[None]:
    """Hold a command's files back until it has ended, apply --fail-on-warning, and release them if nothing failed."""
    needs_success = writes is Writes.ON_SUCCESS
    may_be_dropped = needs_success or (writes is Writes.WITH_ANY_VERDICT and fail_on_warning)
    status = 0
    held = HeldWrites()
    with held if may_be_dropped else nullcontext():
        try:
            yield
        except typer.Exit as ending:
            status = ending.exit_code
        except BrokenPipeError:
            # A reader such as `head` has left. The work is done, and any failure was printed before the results.
            if not (_ERRORS.get() or (fail_on_warning and _WARNINGS.get())):
                held.release()
            raise
        has_failed_for_warnings = fail_on_warning and bool(_WARNINGS.get())
        if has_failed_for_warnings and not status:
            print("failed for the warnings, as --fail-on-warning asks", file=sys.stderr)
            status = 1
        if has_failed_for_warnings or (status and needs_success):
            for name, _ in held.drafts:
                print(f"{printable(name)} was not written", file=sys.stderr)
        else:
            held.release()
    if status:
        raise typer.Exit(status)


def _discard_output() -> None:
    """Drop what standard output cannot take, or Python would complain again as it exits."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
