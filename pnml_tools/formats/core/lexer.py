"""A stream of lexemes that knows each one's line and column, for the text formats."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, input_error
from pnml_tools.diagnostics.fixes import Hint
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.times import parse_count


class Lexeme(NamedTuple):
    text: str
    line: int
    column: int

    def error(self, message: str, hint: Hint = None) -> InputError:
        return input_error(Code.SYNTAX, message, line=self.line, column=self.column, hint=hint)

    def unexpected(self, wanted: str) -> InputError:
        return self.error(f"expected {wanted}, found {quoted(self.text) if self.text else 'nothing more'}")

    def count(self, wanted: str) -> int:
        try:
            return parse_count(self.text)
        except ValueError:
            raise self.unexpected(wanted) from None


def unix_lines(text: str) -> str:
    """One kind of line end, and no DOS end-of-file mark."""
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def tokenize(text: str, pattern: re.Pattern[str]) -> Iterator[Lexeme]:
    """The matches of `pattern`, but for those of its group `skip`."""
    line, line_start, done = 1, 0, 0
    for match in pattern.finditer(text):
        at = match.start()
        if breaks := text.count("\n", done, at):
            line, line_start = line + breaks, text.rindex("\n", done, at) + 1
        done = at
        if match.lastgroup != "skip":
            yield Lexeme(match[0], line, at - line_start + 1)


class Lexemes:
    """After the last lexeme comes an empty one, for ever."""

    def __init__(self, lexemes: list[Lexeme]) -> None:
        last = lexemes[-1] if lexemes else Lexeme("", 1, 1)
        self._rest = [Lexeme("", last.line, last.column + len(last.text)), *reversed(lexemes)]

    @property
    def next(self) -> Lexeme:
        return self._rest[-1]

    def take(self) -> Lexeme:
        return self._rest.pop() if len(self._rest) > 1 else self._rest[0]

    def accept(self, *texts: str) -> Lexeme | None:
        return self.take() if self.next.text in texts else None

    def expect(self, *texts: str) -> Lexeme:
        if self.next.text not in texts:
            raise self.next.unexpected(" or ".join(map(quoted, texts)))
        return self.take()

    def word(self, wanted: str) -> Lexeme:
        if not self.next.text:
            raise self.next.unexpected(wanted)
        return self.take()

    def rest(self) -> list[Lexeme]:
        return self._rest[:0:-1]

    def end(self) -> None:
        if self.next.text:
            raise self.next.unexpected("nothing more")


def statements(text: str, pattern: re.Pattern[str]) -> Iterator[Lexemes]:
    """The lexemes of each line that has any."""
    row: list[Lexeme] = []
    for lexeme in tokenize(unix_lines(text), pattern):
        if row and lexeme.line > row[-1].line + row[-1].text.count("\n"):
            yield Lexemes(row)
            row = []
        row.append(lexeme)
    if row:
        yield Lexemes(row)
