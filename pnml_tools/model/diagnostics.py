"""Messages as data, and the exceptions that carry them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

Severity = Literal["error", "warning", "note"]

#: Errors after which the file's meaning is unknown, as opposed to faults of a net that was read.
UNREADABLE_CODES = frozenset({"bad-number", "coloured", "newer-version", "unsupported", "limit", "missing-id"})


@dataclass(frozen=True, kw_only=True)
class Diagnostic:
    """What is wrong or was assumed, where, and what to do. `code` is stable; the wording is not.

    >>> print(Diagnostic(code="no-input", message="place p1 has no input", file="a.pnml", line=4))
    a.pnml:4: error[no-input]: place p1 has no input
    """

    code: str
    message: str
    severity: Severity = "error"
    file: str | None = None
    line: int | None = None
    column: int | None = None
    element: str | None = None
    hint: str | None = None

    def __str__(self) -> str:
        where = ":".join(str(part) for part in (self.file, self.line, self.column) if part)
        text = printable(f"{where}{': ' if where else ''}{self.severity}[{self.code}]: {self.message}")
        return f"{text}\n  help: {printable(self.hint)}" if self.hint else text


class PnmlError(Exception):
    """Any failure that input can cause. `diagnostics` holds every message, at least one of them an error."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, errors(self.diagnostics)[:20]))


class InputError(PnmlError):
    """A file cannot be read or written, a limit is passed, or the call is wrong. The command exits with 2."""


class NetError(PnmlError):
    """The net was read and fails: not decision-free, dead, untimed or stale. The command exits with 1."""


def input_error(
    code: str,
    message: str,
    *,
    file: str | None = None,
    line: int | None = None,
    column: int | None = None,
    hint: str | None = None,
) -> InputError:
    return InputError([Diagnostic(code=code, message=message, file=file, line=line, column=column, hint=hint)])


def errors(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    return [diagnostic for diagnostic in diagnostics if diagnostic.severity == "error"]


def as_warnings(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """For a use that goes on in spite of the errors."""
    return [
        replace(diagnostic, severity="warning") if diagnostic.severity == "error" else diagnostic
        for diagnostic in diagnostics
    ]


def raise_errors(diagnostics: Sequence[Diagnostic]) -> None:
    """Raise the exception that fits, if any of `diagnostics` is an error."""
    codes = {diagnostic.code for diagnostic in errors(diagnostics)}
    if codes:
        raise (InputError if codes & UNREADABLE_CODES else NetError)(diagnostics)


def with_file(error: PnmlError, file: str | None) -> PnmlError:
    """`error`, with `file` named in the messages that name none."""
    return type(error)(d if d.file else replace(d, file=file) for d in error.diagnostics)


def printable(text: str) -> str:
    """`text` on one line, with nothing that a terminal would act on."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quoted(text: str) -> str:
    """Somebody's text for a message, cut if it is long."""
    return f"'{text}'" if len(text) <= 80 else f"'{text[:60]}...'"


def abbreviate(items: Sequence[str], most: int = 6, separator: str = ", ") -> str:
    """The first few of `items`, and how many more there are."""
    rest = f"{separator}... ({len(items) - most:,} more)" if len(items) > most else ""
    return separator.join(items[:most]) + rest


def pluralize(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def did_you_mean(word: str, choices: Iterable[str]) -> str | None:
    """A hint that names the choice most like `word`."""
    from difflib import get_close_matches

    folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold(), list(folded), n=1, cutoff=0.5)
    return f"did you mean {quoted(folded[close[0]])}?" if close else None
