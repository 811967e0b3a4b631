"""Reads the property files of the Model Checking Contest: reachability, CTL and upper bounds."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from pnml_tools.behaviour.queries.formula import (
    And,
    Deadlock,
    Enabled,
    Formula,
    Maximum,
    Not,
    Or,
    Query,
    Temporal,
    Term,
    TokenComparison,
    TokenSum,
    Truth,
    Until,
)
from pnml_tools.behaviour.queries.names import NodeNames
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, errors_in_file, input_error
from pnml_tools.diagnostics.fixes import Hint
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.io.files import PathOrStream, name_of_file, read_source
from pnml_tools.io.xml.markup import Element, child, children, name_of, parse, root_name, text_of

_RELATIONS = {
    "integer-lt": "<",
    "integer-le": "<=",
    "integer-eq": "=",
    "integer-ne": "!=",
    "integer-ge": ">=",
    "integer-gt": ">",
}
_PATH_OPERATORS = {"finally": "F", "globally": "G", "next": "X"}
_ONLY_CTL = "in CTL each path operator stands right within <all-paths> or <exists-path>; LTL is not checked"


def read_properties(file: PathOrStream, names: NodeNames) -> list[Query]:
    """Return the queries of a property file, which may be gzipped. Raises `InputError` with the line of a fault."""
    with errors_in_file(name_of_file(file)):
        text = read_source(file).text
        if root_name(text) != "property-set":
            message = "it is no property file of the Model Checking Contest, whose root is <property-set>"
            raise input_error(Code.UNKNOWN_FORMAT, message)
        properties = list(children(parse(text), "property"))
        if not properties:
            raise input_error(Code.EMPTY_FILE, "the file has no <property>")
        return [_query(element, names) for element in properties]


def _query(element: Element, names: NodeNames) -> Query:
    """Return the query of a <property>."""
    identifier = child(element, "id")
    formula = child(element, "formula")
    if identifier is None or formula is None:
        raise _error(element, "needs an <id> and a <formula>")
    name = text_of(identifier).strip()
    [root] = _operands(formula, 1)
    if name_of(root) == "place-bound":
        return Query(name, Maximum(_tokens(root, names)))
    return Query(name, _formula(root, names))


def _formula(element: Element, names: NodeNames) -> Formula:
    """Return the formula of an element that is true or false."""
    match name_of(element):
        case "true" | "false" as value:
            return Truth(value == "true")
        case "deadlock":
            return Deadlock()
        case "is-fireable":
            return _fireable(element, names)
        case "negation":
            [operand] = _operands(element, 1)
            return Not(_formula(operand, names))
        case "conjunction":
            return And(tuple(_formula(operand, names) for operand in _operands(element)))
        case "disjunction":
            return Or(tuple(_formula(operand, names) for operand in _operands(element)))
        case "all-paths" | "exists-path":
            return _quantified(element, names)
        case name if name in _RELATIONS:
            left, right = _operands(element, 2)
            return TokenComparison(_integer(left, names), _RELATIONS[name], _integer(right, names))
        case name if name in _PATH_OPERATORS or name == "until":
            raise _error(element, "has no path quantifier", _ONLY_CTL, Code.UNSUPPORTED)
    raise _error(element, "is not supported in a formula", code=Code.UNSUPPORTED)


def _quantified(element: Element, names: NodeNames) -> Formula:
    """Return the formula of a path quantifier with its path operator."""
    is_existential = name_of(element) == "exists-path"
    [path] = _operands(element, 1)
    if name_of(path) in _PATH_OPERATORS:
        [operand] = _operands(path, 1)
        quantifier = "E" if is_existential else "A"
        return Temporal(quantifier + _PATH_OPERATORS[name_of(path)], _formula(operand, names))
    if name_of(path) != "until":
        raise _error(path, "is no path operator", _ONLY_CTL, Code.UNSUPPORTED)
    sides = {name_of(side): side for side in _operands(path, 2)}
    if sides.keys() != {"before", "reach"}:
        raise _error(path, "needs a <before> and a <reach>")
    [before] = _operands(sides["before"], 1)
    [reach] = _operands(sides["reach"], 1)
    return Until("E" if is_existential else "A", _formula(before, names), _formula(reach, names))


def _integer(element: Element, names: NodeNames) -> TokenSum:
    """Return the sum of an element that is a number."""
    match name_of(element):
        case "tokens-count":
            total = _tokens(element, names)
        case "integer-constant":
            text = text_of(element).strip()
            if not re.fullmatch("[-+]?[0-9]{1,18}", text):
                raise _error(element, "needs a whole number of up to 18 digits", code=Code.BAD_NUMBER)
            total = TokenSum(constant=int(text))
        case "integer-sum":
            total = sum((_integer(operand, names) for operand in _operands(element)), TokenSum())
        case "integer-difference":
            minuend, subtrahend = _operands(element, 2)
            total = _integer(minuend, names) + _integer(subtrahend, names).times(-1)
        case _:
            raise _error(element, "is not supported as a number", code=Code.UNSUPPORTED)
    if not total.fits_a_search:
        raise _error(element, "has numbers that are too large", code=Code.LIMIT)
    return total


def _tokens(element: Element, names: NodeNames) -> TokenSum:
    """Return the tokens on all the places that an element lists."""
    terms: list[Term] = []
    for place in _listed(element, "place"):
        with _located_at(place):
            terms += names.tokens_on(text_of(place).strip()).terms
    return TokenSum(tuple(terms))


def _fireable(element: Element, names: NodeNames) -> Enabled:
    """Return the formula that one of the transitions is enabled that an element lists."""
    transitions = []
    for transition in _listed(element, "transition"):
        with _located_at(transition):
            transitions += names.transitions(text_of(transition).strip())
    return Enabled(tuple(transitions))


def _listed(element: Element, name: str) -> list[Element]:
    """Return an element's children, which must all have that name."""
    listed = _operands(element)
    if any(name_of(entry) != name for entry in listed):
        raise _error(element, f"may hold only <{name}>")
    return listed


def _operands(element: Element, count: int | None = None) -> list[Element]:
    """Return an element's children, of which there must be `count`, or else at least one."""
    operands = [operand for operand in element if name_of(operand)]
    if count is not None and len(operands) != count:
        raise _error(element, f"needs {pluralize(count, 'operand')}, and has {len(operands)}")
    if not operands:
        raise _error(element, "is empty")
    return operands


@contextmanager
def _located_at(element: Element) -> Iterator[None]:
    """Run a block that looks up a name, and add the element's line to its error."""
    try:
        yield
    except InputError as error:
        [fault] = error.diagnostics
        raise input_error(Code(fault.code), fault.message, line=element.sourceline, hint=fault.hint) from None


def _error(element: Element, predicate: str, hint: Hint = None, code: Code = Code.SYNTAX) -> InputError:
    return input_error(code, f"<{name_of(element)}> {predicate}", line=element.sourceline, hint=hint)
