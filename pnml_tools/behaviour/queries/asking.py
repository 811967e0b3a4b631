"""Turns what a caller asks or requires into queries: formulas that were typed, and property files."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from pnml_tools.behaviour.queries.contest import read_properties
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
    formula_text,
    is_state_formula,
    operands_of,
)
from pnml_tools.behaviour.queries.names import NodeNames
from pnml_tools.behaviour.queries.parser import parse_query
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.net import Net

#: A formula, or the path of a property file.
QuerySource: TypeAlias = str | os.PathLike[str]

#: A text like this is no formula, so it is taken for a path even if there is no such file.
_LIKE_A_PATH = re.compile(r'[^<>="]*(\.xml|\.gz|[/\\][^<>="]*)', re.IGNORECASE)


@dataclass
class Asked:
    """The queries about one net, in the order of their answers."""

    queries: list[Query] = field(default_factory=list)
    #: Those of them that must be true.
    required: list[Query] = field(default_factory=list)
    #: The warnings about formulas that may not say what their author meant.
    diagnostics: list[Diagnostic] = field(default_factory=list)


def asked_of(net: Net, queries: Iterable[QuerySource], required: Iterable[QuerySource]) -> Asked:
    """Return the queries and then the requirements. Raises `InputError` for the first that cannot be understood."""
    names = NodeNames(net)
    asked = Asked()
    for source in queries:
        asked.queries += _queries_in(source, net, names, asked.diagnostics)
    for source in required:
        asked.required += _queries_in(source, net, names, asked.diagnostics)
    for query in asked.required:
        if isinstance(query.question, Maximum):
            message = f"{quoted(query.name)} is a number, and cannot be required"
            raise input_error(Code.USAGE, message, hint="to limit a sum, require p + q <= 3")
        if query not in asked.queries:
            asked.queries.append(query)
    return asked


def _queries_in(source: QuerySource, net: Net, names: NodeNames, warnings: list[Diagnostic]) -> list[Query]:
    """Return the queries of a property file, or the one of a formula, about which it may add to the `warnings`."""
    if not isinstance(source, (str, os.PathLike)):
        raise input_error(Code.USAGE, f"a query is a formula or a path, and {quoted(repr(source))} is neither")
    if not isinstance(source, str) or os.path.isfile(source) or _LIKE_A_PATH.fullmatch(source):
        return read_properties(source, names)
    question = parse_query(source, names)
    text = source.strip()
    if isinstance(question, Maximum):
        return [Query(text, question)]
    if isinstance(question, (Deadlock, Enabled)):
        message = f"the query {quoted(text)} would mean that this is so in every reachable marking"
        raise input_error(Code.USAGE, message, hint=f"to ask whether it can be so, write: EF {text}")
    if is_state_formula(question):
        return [Query(f"AG ({text})", Temporal("AG", question))]
    for part in _left_out_of_operators(question):
        part_text = quoted(formula_text(part, net))
        message = f"in the query {quoted(text)}, {part_text} is only about the initial marking"
        hint = "a temporal operator binds tighter than 'and' and 'or'; write EF (f and g) for both"
        warnings.append(Diagnostic(code=Code.USAGE, severity="warning", message=message, hint=hint))
    return [Query(text, question)]


def _left_out_of_operators(formula: Formula) -> Iterator[Formula]:
    """Yield the state formulas that come after a temporal one and lie outside all temporal operators."""
    if not isinstance(formula, (Not, And, Or)):
        return
    follows_temporal = False
    for operand in operands_of(formula):
        if not is_state_formula(operand):
            follows_temporal = True
            yield from _left_out_of_operators(operand)
        elif follows_temporal:
            yield operand
