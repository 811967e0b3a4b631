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
    """A word or a symbol of a file, with the line and the column at which it starts, both counted from 1."""

    text: str
    line: int
    column: int

    def error(self, message: str, hint: Hint = None) -> InputError:
        """Return a syntax error at this lexeme, for the caller to raise."""
        return input_error(Code.SYNTAX, message, line=self.line, column=self.column, hint=hint)

    def unexpected(self, wanted: str) -> InputError:
        """Return the syntax error that this lexeme stands where something else is wanted, such as "a name"."""
        actual = quoted(self.text) if self.text else "nothing more"
        return self.error(f"expected {wanted}, found {actual}")

    def count(self, wanted: str) -> int:
        """Return the lexeme as a whole number from 0 up, or raise a syntax error that names what is `wanted`."""
        try:
            return parse_count(self.text)
        except ValueError:
            raise self.unexpected(wanted) from None


def unix_lines(text: str) -> str:
    """Return the text with one kind of line end, and without a DOS end-of-file mark."""
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def tokenize(text: str, pattern: re.Pattern[str]) -> Iterator[Lexeme]:
    """Yield the matches of `pattern` as lexemes, but for those of its group `skip`."""
    line = 1
    line_start = 0
    previous_start = 0
    for match in pattern.finditer(text):
        start = match.start()
        line_breaks = text.count("\n", previous_start, start)
        if line_breaks:
            line += line_breaks
            line_start = text.rindex("\n", previous_start, start) + 1
        previous_start = start
        if match.lastgroup != "skip":
            yield Lexeme(match[0], line, start - line_start + 1)


class Lexemes:
    """The lexemes that a parser has yet to take. After the last comes an empty one, for ever."""

    def __init__(self, lexemes: list[Lexeme]) -> None:
        last = lexemes[-1] if lexemes else Lexeme("", 1, 1)
        end = Lexeme("", last.line, last.column + len(last.text))
        #: The next lexeme is on top, and the empty one stays at the bottom.
        self._stack = [end, *reversed(lexemes)]

    @property
    def next(self) -> Lexeme:
        """The lexeme that `take` would return."""
        return self._stack[-1]

    def take(self) -> Lexeme:
        """Return the next lexeme, and move past it."""
        return self._stack.pop() if len(self._stack) > 1 else self._stack[0]

    def accept(self, *texts: str) -> Lexeme | None:
        """Take the next lexeme if it is one of the texts, and otherwise return None."""
        return self.take() if self.next.text in texts else None

    def expect(self, *texts: str) -> Lexeme:
        """Take the next lexeme, or raise a syntax error if it is none of the texts."""
        if self.next.text not in texts:
            raise self.next.unexpected(" or ".join(map(quoted, texts)))
        return self.take()

    def word(self, wanted: str) -> Lexeme:
        """Take the next lexeme, or raise a syntax error that names what is `wanted` if there is none."""
        if not self.next.text:
            raise self.next.unexpected(wanted)
        return self.take()

    def rest(self) -> list[Lexeme]:
        """Return the remaining lexemes in their order, without taking them."""
        return list(reversed(self._stack[1:]))

    def end(self) -> None:
        """Raise a syntax error if any lexeme remains."""
        if self.next.text:
            raise self.next.unexpected("nothing more")


def statements(text: str, pattern: re.Pattern[str]) -> Iterator[Lexemes]:
    """Yield the lexemes of each line that has any. A lexeme that spans several lines joins them into one."""
    statement: list[Lexeme] = []
    for lexeme in tokenize(unix_lines(text), pattern):
        if statement:
            previous = statement[-1]
            if lexeme.line > previous.line + previous.text.count("\n"):
                yield Lexemes(statement)
                statement = []
        statement.append(lexeme)
    if statement:
        yield Lexemes(statement)
