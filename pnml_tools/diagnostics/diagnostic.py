"""Messages as data, and the exceptions that carry them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

from pnml_tools.diagnostics.codes import ASSUMPTION_CODES, UNREADABLE_CODES, Code
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.wording import printable

Severity = Literal["error", "warning", "note"]

_MOST_ERRORS_SHOWN = 20


@dataclass(frozen=True, kw_only=True)
class Diagnostic:
    """What is wrong or was assumed, where, and what to do.

    Attributes
    ----------
    code : Code
        It is stable; the wording is not.
    message : str
        The cause.
    severity : {"error", "warning", "note"}
    file : str or None
    line, column : int or None
    element : str or None
        The id of the node or arc, or the key of a shop file.
    hint : str or None
        What to do, in words. By default it is the wording of `fix`.
    fix : Fix or None
        What to do, as data, where that is a call or an option.
    related : tuple of str
        The ids of further nodes that share the fault, such as the other places of time windows that clash.

    Examples
    --------
    >>> from pnml_tools import Diagnostic
    >>> print(Diagnostic(code="no-input", message="place p1 has no input", file="a.pnml", line=4))
    a.pnml:4: error[no-input]: place p1 has no input
    """

    code: Code | str
    message: str
    severity: Severity = "error"
    file: str | None = None
    line: int | None = None
    column: int | None = None
    element: str | None = None
    hint: str | None = None
    fix: Fix | None = field(default=None, compare=False, repr=False, metadata={"json": False})
    related: tuple[str, ...] = field(default=(), compare=False, repr=False, metadata={"json": False})

    def __post_init__(self) -> None:
        if self.fix and self.hint is None:
            object.__setattr__(self, "hint", str(self.fix))

    def __str__(self) -> str:
        location = ":".join(str(entry) for entry in (self.file, self.line, self.column) if entry)
        text = f"{self.severity}[{self.code}]: {self.message}"
        if location:
            text = f"{location}: {text}"
        if not self.hint:
            return printable(text)
        return f"{printable(text)}\n  help: {printable(self.hint)}"


class PnmlError(Exception):
    """Any failure that input can cause.

    Parameters
    ----------
    diagnostics : iterable of Diagnostic
        Every message, at least one of them an error. It is kept as the attribute `diagnostics`.

    Examples
    --------
    >>> from pnml_tools import PnmlError, analyze, read
    >>> try:
    ...     analyze(read("samples/shared-robot.pnml"))
    ... except PnmlError as error:
    ...     [diagnostic.code for diagnostic in error.diagnostics if diagnostic.severity == "error"][0]
    'choice'
    """

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, errors(self.diagnostics)[:_MOST_ERRORS_SHOWN]))


class InputError(PnmlError):
    """A file cannot be read or written, a limit is passed, or the call is wrong. The command exits with 2.

    Parameters
    ----------
    diagnostics : iterable of Diagnostic
        Every message, at least one of them an error. It is kept as the attribute `diagnostics`.

    Examples
    --------
    >>> from pnml_tools import InputError, read
    >>> try:
    ...     read("no-such-file.pnml")
    ... except InputError as error:
    ...     [diagnostic.code for diagnostic in error.diagnostics if diagnostic.severity == "error"][0]
    'cannot-read'
    """


class NetError(PnmlError):
    """The net was read and fails: not decision-free, dead, untimed or stale. The command exits with 1.

    Parameters
    ----------
    diagnostics : iterable of Diagnostic
        Every message, at least one of them an error. It is kept as the attribute `diagnostics`.

    Examples
    --------
    >>> from pnml_tools import NetError, analyze, read
    >>> try:
    ...     analyze(read("samples/shared-robot.pnml"))
    ... except NetError as error:
    ...     [diagnostic.code for diagnostic in error.diagnostics if diagnostic.severity == "error"][0]
    'choice'
    """


def split_hint(hint: Hint) -> tuple[str | None, Fix | None]:
    """Return a hint as the two attributes `hint` and `fix` of a diagnostic, of which it fills one."""
    if isinstance(hint, Fix):
        return None, hint
    return hint, None


def input_error(
    code: Code,
    message: str,
    *,
    file: str | None = None,
    line: int | None = None,
    column: int | None = None,
    hint: Hint = None,
) -> InputError:
    """Return the exception for one fault of a file or of a call."""
    text, fix = split_hint(hint)
    return InputError([Diagnostic(code=code, message=message, file=file, line=line, column=column, hint=text, fix=fix)])


def errors(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Return the diagnostics that have the severity "error"."""
    return [diagnostic for diagnostic in diagnostics if diagnostic.severity == "error"]


def assumptions_in(diagnostics: Iterable[Diagnostic]) -> tuple[str, ...]:
    """Return the messages that say how an answer departs from its file, each once."""
    messages = (diagnostic.message for diagnostic in diagnostics if diagnostic.code in ASSUMPTION_CODES)
    return tuple(dict.fromkeys(messages))


def as_warnings(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Return the diagnostics with each error as a warning, for a use that goes on in spite of them."""
    return [
        replace(diagnostic, severity="warning") if diagnostic.severity == "error" else diagnostic
        for diagnostic in diagnostics
    ]


def raise_errors(diagnostics: Sequence[Diagnostic]) -> None:
    """Raise if any diagnostic is an error: `InputError` if the input's meaning is unknown, and else `NetError`."""
    codes = {diagnostic.code for diagnostic in errors(diagnostics)}
    if codes & UNREADABLE_CODES:
        raise InputError(diagnostics)
    if codes:
        raise NetError(diagnostics)


@contextmanager
def errors_in_file(file: str | None) -> Iterator[None]:
    """Run a block, and name `file` in each diagnostic of its failure that names none."""
    try:
        yield
    except PnmlError as error:
        located = [replace(diagnostic, file=diagnostic.file or file) for diagnostic in error.diagnostics]
        raise type(error)(located) from None


def unexpected_error(error: BaseException, file: str | None = None) -> InputError:
    """Return the exception that reports a lack of memory, or a fault of this package, to the user."""
    if isinstance(error, MemoryError):
        return InputError([Diagnostic(code=Code.LIMIT, message="the memory ran out", file=file)])
    hint = "this is a fault of pnml-tools; please report it with the output under PNML_TRACEBACK=1"
    return InputError(
        [Diagnostic(code=Code.INTERNAL, message=f"{type(error).__name__}: {error}", file=file, hint=hint)]
    )
