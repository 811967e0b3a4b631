"""Parses a typed query by recursive descent.

    query       = "max" "(" sum ")" | formula
    formula     = conjunction {"or" conjunction}
    conjunction = unary {"and" unary}
    unary       = ("not" | "EF" | "AG" | "EX" | "AX" | "AF" | "EG") unary | ("E" | "A") "[" formula "U" formula "]"
                | "(" formula ")" | "true" | "false" | "deadlock" | "enabled" "(" name {"," name} ")" | sum relation sum
    sum         = product {("+" | "-") product}
    product     = factor {"*" factor}
    factor      = number | name | "-" factor | "(" sum ")"

A word is a keyword only where a place of that name would make no sense, so a place may be called `A` or `max`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pnml_tools.behaviour.queries.formula import (
    KEYWORDS,
    MOST_CONSTANT,
    MOST_WEIGHT,
    PLAIN_NAME,
    RELATIONS,
    TEMPORAL_OPERATORS,
    And,
    Deadlock,
    Enabled,
    Formula,
    Maximum,
    Not,
    Or,
    Question,
    Temporal,
    TokenComparison,
    TokenSum,
    Truth,
    Until,
)
from pnml_tools.behaviour.queries.names import NodeNames
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, input_error
from pnml_tools.diagnostics.fixes import Hint
from pnml_tools.diagnostics.wording import did_you_mean, quoted

_WORD = re.compile(
    rf"""(?P<name>{PLAIN_NAME})
       | (?P<number>[0-9][\w.]*)
       | (?P<quoted>"(?:\\.|[^"\\])*")
       | (?P<symbol>[-=]>|=<|[<>=!]=|&&|\|\||<>|\S)""",
    re.VERBOSE | re.DOTALL,
)
_HYPHENATED = re.compile(r"[\w.']+(?:-[\w.']+)+")
_RELATION_SPELLINGS = {"==": "=", "≤": "<=", "≥": ">=", "≠": "!="} | {relation: relation for relation in RELATIONS}
#: What shows that the word or the parenthesis before it belongs to a sum.
_AFTER_A_SUMMAND = (*_RELATION_SPELLINGS, "+", "-", "*")
#: The advice for symbols that other tools use.
_FOREIGN_SYMBOLS = {
    **dict.fromkeys(("&", "&&", "∧"), "write 'and'"),
    **dict.fromkeys(("|", "||", "∨"), "write 'or'"),
    **dict.fromkeys(("!", "~", "¬"), "write 'not'"),
    **dict.fromkeys(("->", "implies"), "write 'f implies g' as 'not f or g'"),
    "=>": "write '>=' to compare, and 'f implies g' as 'not f or g'",
    "=<": "write '<='",
    "<>": "write '!='",
    '"': "close the double quotes",
    "'": "put an odd name in double quotes",
}
#: Each level takes several of Python's stack frames.
_MOST_LEVELS = 100
_TOO_LARGE = f"a sum's weights may add up to {MOST_WEIGHT:,}, and its constant may be {MOST_CONSTANT:,}"


class _Word(NamedTuple):
    """A lexical unit of the text. Its kind is the name of a group of `_WORD`, or "end"."""

    kind: str
    text: str
    start: int


def parse_query(text: str, names: NodeNames) -> Question:
    """Return the question that a text asks. Raises `InputError` with the position of its first fault."""
    return _Parser(text, names).query()


class _Parser:
    """Reads one query. Each method that is named after a rule of the grammar consumes the words of that rule."""

    def __init__(self, text: str, names: NodeNames) -> None:
        self._text = text
        self._names = names
        self._words = [_Word(str(match.lastgroup), match[0], match.start()) for match in _WORD.finditer(text)]
        self._words.append(_Word("end", "", len(text)))
        self._position = 0
        self._level = 0

    def query(self) -> Question:
        """Read the whole text."""
        question: Question
        if self._peek().text == "max" and self._peek(1).text == "(":
            self._position += 2
            question = Maximum(self._sum())
            self._expect(")")
            if self._peek().kind != "end":
                raise self._misplaced_maximum(self._words[0])
        else:
            question = self._formula()
        if self._peek().kind != "end":
            raise self._unexpected("'and', 'or' or the end")
        return question

    def _formula(self) -> Formula:
        operands = [self._conjunction()]
        while self._accept("or"):
            operands.append(self._conjunction())
        return operands[0] if len(operands) == 1 else Or(tuple(operands))

    def _conjunction(self) -> Formula:
        operands = [self._unary()]
        while self._accept("and"):
            operands.append(self._unary())
        return operands[0] if len(operands) == 1 else And(tuple(operands))

    def _unary(self) -> Formula:
        word = self._peek()
        following = self._peek(1).text
        with self._one_level_deeper():
            if following in _AFTER_A_SUMMAND and self._names.is_place(word.text):
                return self._comparison()
            if self._accept("not"):
                return Not(self._unary())
            if word.text in TEMPORAL_OPERATORS:
                return Temporal(self._take().text, self._unary())
            if word.text in ("E", "A") and following == "[":
                return self._until()
            if word.text == "(" and not self._opens_a_sum():
                self._take()
                formula = self._formula()
                self._expect(")")
                return formula
            return self._atom()

    def _until(self) -> Until:
        is_existential = self._take().text == "E"
        self._expect("[")
        before = self._formula()
        self._expect("U")
        reach = self._formula()
        self._expect("]")
        return Until("E" if is_existential else "A", before, reach)

    def _atom(self) -> Formula:
        if self._peek().text in ("true", "false"):
            return Truth(self._take().text == "true")
        if self._accept("deadlock"):
            return Deadlock()
        if not self._accept("enabled"):
            return self._comparison()
        self._expect("(")
        transitions = self._transitions()
        while self._accept(","):
            transitions += self._transitions()
        self._expect(")")
        return Enabled(tuple(transitions))

    def _transitions(self) -> list[int]:
        word = self._peek()
        if word.kind not in ("name", "quoted", "number"):
            raise self._unexpected("a transition")
        self._refuse_hyphenated_name(word)
        self._take()
        with self._located_at(word):
            return self._names.transitions(_unquoted(word))

    def _comparison(self) -> TokenComparison:
        first_position = self._position
        left = self._sum()
        if self._peek().text not in _RELATION_SPELLINGS:
            raise self._unexpected("<, <=, =, !=, >= or >", "compare the tokens with a number, as in p >= 1")
        relation = _RELATION_SPELLINGS[self._take().text]
        right = self._sum()
        if not (left.terms or right.terms):
            for word in self._words[first_position : self._position]:
                if self._names.is_place(word.text):
                    raise self._error(word, "only numbers are compared", f'for the place, write "{word.text}"')
        return TokenComparison(left, relation, right)

    def _sum(self) -> TokenSum:
        first = self._peek()
        total = self._product()
        while self._peek().text in ("+", "-"):
            sign = 1 if self._take().text == "+" else -1
            total += self._product().times(sign)
        if not total.fits_a_search:
            raise self._error(first, "the numbers are too large", _TOO_LARGE, Code.LIMIT)
        return total

    def _product(self) -> TokenSum:
        product = self._factor()
        while self._accept("*"):
            word = self._peek()
            factor = self._factor()
            if product.terms and factor.terms:
                raise self._error(word, "tokens can be multiplied only by a number")
            product = factor.times(product.constant) if factor.terms else product.times(factor.constant)
        return product

    def _factor(self) -> TokenSum:
        word = self._peek()
        self._refuse_hyphenated_name(word)
        with self._one_level_deeper():
            if self._accept("-"):
                return self._factor().times(-1)
            if self._accept("("):
                total = self._sum()
                self._expect(")")
                return total
        if word.kind == "number":
            return TokenSum(constant=self._number())
        if word.kind == "name" and not self._names.is_place(word.text):
            self._refuse_keyword(word)
        if word.kind not in ("name", "quoted"):
            raise self._unexpected("a place or a number")
        self._take()
        with self._located_at(word):
            return self._names.tokens_on(_unquoted(word))

    def _number(self) -> int:
        word = self._take()
        if not re.fullmatch("[0-9]+", word.text):
            hint = "write a product as 2*p, and a name that starts with a digit in double quotes"
            raise self._error(word, f"{quoted(word.text)} is no whole number", hint)
        if len(word.text) > len(str(MOST_CONSTANT)):
            raise self._error(word, "the number is too large", _TOO_LARGE, Code.LIMIT)
        return int(word.text)

    # Looking at the words.

    def _peek(self, ahead: int = 0) -> _Word:
        return self._words[min(self._position + ahead, len(self._words) - 1)]

    def _take(self) -> _Word:
        word = self._peek()
        self._position += 1
        return word

    def _accept(self, text: str) -> bool:
        """Consume the next word if it is this one, and return whether it was."""
        is_next = self._peek().text == text
        if is_next:
            self._take()
        return is_next

    def _expect(self, text: str) -> None:
        if not self._accept(text):
            raise self._unexpected(quoted(text))

    def _opens_a_sum(self) -> bool:
        """Return whether the next word, a parenthesis, encloses a sum. What follows its partner tells."""
        unclosed = 0
        for ahead, word in enumerate(self._words[self._position :]):
            if word.text == "(":
                unclosed += 1
            elif word.text == ")":
                unclosed -= 1
            if not unclosed:
                return self._peek(ahead + 1).text in _AFTER_A_SUMMAND
        return False

    # Errors.

    @contextmanager
    def _one_level_deeper(self) -> Iterator[None]:
        self._level += 1
        if self._level > _MOST_LEVELS:
            raise self._error(self._peek(), f"it nests more than {_MOST_LEVELS} levels deep", code=Code.LIMIT)
        yield
        self._level -= 1

    @contextmanager
    def _located_at(self, word: _Word) -> Iterator[None]:
        """Run a block that looks up a name, and add the word's position to its error."""
        try:
            yield
        except InputError as error:
            [fault] = error.diagnostics
            raise self._error(word, fault.message, fault.hint, Code(fault.code)) from None

    def _refuse_hyphenated_name(self, word: _Word) -> None:
        """Raise `InputError` if the name of a node starts here that would be read as a difference."""
        match = _HYPHENATED.match(self._text, word.start)
        pieces = match[0].split("-") if match else []
        for count in range(len(pieces), 1, -1):
            name = "-".join(pieces[:count])
            if self._names.is_place(name) or self._names.is_transition(name):
                hint = f'write "{name}" for the node, or put spaces around a minus sign'
                raise self._error(word, f"the name {quoted(name)} needs double quotes", hint)

    def _refuse_keyword(self, word: _Word) -> None:
        """Raise `InputError` if a word that is no place is a keyword, or stands where only an operator can."""
        following = self._peek(1)
        if word.text == "max" and following.text == "(":
            raise self._misplaced_maximum(word)
        if word.text in KEYWORDS:
            raise self._unexpected("a place or a number")
        starts_an_operand = following.kind != "symbol" and following.text not in ("", "and", "or", "U")
        is_like_an_operator = starts_an_operand or following.text in ("(", "[")
        if is_like_an_operator and not self._names.is_transition(word.text):
            hint = did_you_mean(word.text, KEYWORDS) or "put a name with spaces or brackets in double quotes"
            raise self._error(word, f"{quoted(word.text)} is neither an operator nor a place", hint)

    def _misplaced_maximum(self, word: _Word) -> InputError:
        return self._error(word, "max(...) is a query of its own", "to limit a sum, write AG (p + q <= 3)")

    def _unexpected(self, expected: str, hint: str | None = None) -> InputError:
        """Return the error that the next word is not what the grammar expects."""
        word = self._peek()
        found = "the end" if word.kind == "end" else quoted(word.text)
        if word.kind == "name" and word.text not in KEYWORDS:
            hint = hint or did_you_mean(word.text, ("and", "or"))
        return self._error(word, f"expected {expected}, but found {found}", _FOREIGN_SYMBOLS.get(word.text, hint))

    def _error(self, word: _Word, cause: str, hint: Hint = None, code: Code = Code.SYNTAX) -> InputError:
        message = f"in the query {quoted(self._text)}, at position {word.start + 1}: {cause}"
        return input_error(code, message, hint=hint)


def _unquoted(word: _Word) -> str:
    """Return the name that a word stands for. Within double quotes, a backslash protects a quote or a backslash."""
    if word.kind != "quoted":
        return word.text
    return re.sub(r'\\(["\\])', r"\1", word.text[1:-1])
