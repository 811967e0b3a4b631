"""Graphs given as a header with two counts and then a line for each arc, as DIMACS and `.teg` files are."""

from __future__ import annotations

from collections.abc import Iterable

from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import Lexeme, Lexemes
from pnml_tools.model.net import Net


def numbered_graph(
    builder: NetBuilder, header: Lexemes, rows: Iterable[tuple[Lexeme, Lexeme, Lexeme, Lexeme]], base: int
) -> Net:
    """Nodes from `base` become the transitions t<number>; each row (from, to, time, tokens) becomes a place."""
    where = header.next
    nodes, arcs = header.take().count("the number of nodes"), header.take().count("the number of arcs")
    header.end()
    enforce_limit("NODES", max(nodes, arcs), "the header claims too large a graph", line=where.line)
    found = list(rows)
    if len(found) != arcs:
        raise where.error(f"the header announces {arcs:,} arcs, but the file has {len(found):,}", "was it cut short?")
    enforce_limit(
        "ISOLATED", nodes - 2 * arcs, "the header claims far more nodes than the arcs can touch", line=where.line
    )
    transitions = [builder.transition(f"t{number}") for number in range(base, base + nodes)]
    for number, (source, target, time, tokens) in enumerate(found, base):
        ends = []
        for end in (source, target):
            node = end.count("a node's number")
            if not base <= node < base + nodes:
                raise end.error(f"the nodes are numbered from {base} to {base + nodes - 1}")
            ends.append(transitions[node - base])
        place, _, _ = builder.channel(f"p{number}", ends[0], ends[1], source.line)
        place.hold = builder.time(time.text, "time", place)
        place.tokens = builder.count(tokens.text, "marking", place)
    return builder.finish()
