"""The `pnml` command. Each subcommand is a module that parses options, calls the library and prints."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from pnml_tools import __version__

#: The commands, by the question that they answer.
QUESTIONS = {
    "What is in this file, and how do I get it into another tool": ("info", "convert", "formats", "edit"),
    "Is the net in order, and what can it do": ("validate", "check", "invariants"),
    "How fast does it run": ("analyze", "throughput", "latency", "timetable", "simulate", "equations"),
    "How can it run faster": ("optimize", "sweep"),
    "What can a production line make": ("fms",),
    "How do I show it": ("draw", "report"),
    "How do I keep many files right": ("diff", "merge", "verify", "batch"),
}
COMMANDS = tuple(name for names in QUESTIONS.values() for name in names)


class _ByQuestion(TyperGroup):
    """Lists the commands in the help under the questions that they answer."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """List the commands under the questions that they answer."""
        for question, names in QUESTIONS.items():
            with formatter.section(question):
                known = (name for name in names if name in self.commands)
                formatter.write_dl([(f"{name:<10}", self.commands[name].get_short_help_str(200)) for name in known])


def _version(wanted: bool) -> None:
    """Print the version and exit, if the option was given."""
    if wanted:
        print(f"pnml-tools {__version__}", flush=True)
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Read timed Petri nets from many editors, write standard PNML, and analyse marked graphs exactly.

    Exit status: 0 fine; 1 the net was read and fails; 2 it could not be read, or the call is wrong.

    Example: pnml analyze line.pnml -o line-annotated.pnml
    """


def application(commands: Iterable[str] = COMMANDS) -> typer.Typer:
    """Return the program with those commands. Only their modules are imported, so one command starts quickly."""
    from pnml_tools.cli.commands import as_command  # It loads numpy, which `main` must first set up.
    from pnml_tools.cli.console import Writes

    # The rows of a batch and the conflicts of a merge must outlast any failure.
    writes = dict.fromkeys(("batch", "merge"), Writes.AT_ONCE)
    writes |= dict.fromkeys(("check", "diff", "validate", "verify"), Writes.WITH_ANY_VERDICT)

    app = typer.Typer(
        cls=_ByQuestion,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in commands:
        module = import_module(f".{name}", __name__)
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            register = app.command(name, cls=getattr(module, "Command", None))
            register(as_command(module.command, writes.get(name, Writes.ON_SUCCESS)))
    return app


def main() -> None:
    """Set the process up, and run the command that its arguments name."""
    # Our arithmetic needs no BLAS, whose idle threads only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.set_int_max_str_digits(0)  # The readers have limits of their own.
    sys.stderr = sys.stderr or open(os.devnull, "w")  # noqa: SIM115  (with it closed, messages would go to the output)
    _buffer_standard_output()
    for name in ("SIGTERM", "SIGHUP", "SIGQUIT"):  # Unwinding removes a half-written draft.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _end_for_signal)
    first_argument = sys.argv[1] if len(sys.argv) > 1 else None
    makes_garbage = first_argument in ("batch", "sweep") or "optimize" in sys.argv
    if not makes_garbage:
        gc.disable()
    commands = [first_argument] if first_argument in COMMANDS else COMMANDS
    # What a command leaves here is dropped with the process: freeing a large net takes a tenth of the run.
    left_over: list[object] = []
    try:
        application(commands)(prog_name="pnml", obj=left_over)
    except SystemExit as ending:
        if left_over and not ending.code:
            sys.stderr.flush()
            os._exit(0)
        raise
    except OSError as error:  # A command reports its own failures, so this is the help, the version or a message.
        _end_without_output(error)


def _end_for_signal(number: int, _: object) -> NoReturn:
    """Exit with the shell's status for the signal, by an exception, so that half-written drafts are removed."""
    if number == getattr(signal, "SIGHUP", None):
        # The terminal is gone. So are the helper processes of `multiprocessing`, whose successors would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    sys.exit(128 + number)


def _buffer_standard_output() -> None:
    """Undo PYTHONUNBUFFERED, under which Python drops the rest of a text that was written only in part."""
    stream = sys.stdout
    if isinstance(getattr(stream, "buffer", None), io.RawIOBase):
        buffered = io.BufferedWriter(io.FileIO(stream.fileno(), "w", closefd=False))
        sys.stdout = io.TextIOWrapper(buffered, stream.encoding, stream.errors, line_buffering=True)


def _end_without_output(error: OSError) -> NoReturn:
    """Exit with 2 at once, since Python would try to write again on its way out, and complain."""
    with suppress(OSError):
        print(f"error[cannot-write]: cannot write the output: {error.strerror}", file=sys.stderr, flush=True)
    os._exit(2)
