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
    """Return the marked graph with a transition for each node, and a place for each row.

    The header holds the numbers of nodes and of arcs, and a row the source, the target, the time and the tokens of an
    arc. Nodes and arcs are numbered from `base`, and get the ids t<number> and p<number>.
    """
    header_start = header.next
    node_count = header.take().count("the number of nodes")
    arc_count = header.take().count("the number of arcs")
    header.end()
    line = header_start.line
    enforce_limit("NODES", max(node_count, arc_count), "the header claims too large a graph", line=line)
    arc_rows = list(rows)
    if len(arc_rows) != arc_count:
        message = f"the header announces {arc_count:,} arcs, but the file has {len(arc_rows):,}"
        raise header_start.error(message, "was it cut short?")
    least_isolated = node_count - 2 * arc_count
    enforce_limit("ISOLATED", least_isolated, "the header claims far more nodes than the arcs can touch", line=line)

    transitions = [builder.transition(f"t{number}") for number in range(base, base + node_count)]
    for number, (source, target, time, tokens) in enumerate(arc_rows, base):
        ends = []
        for end in (source, target):
            index = end.count("a node's number") - base
            if not 0 <= index < node_count:
                raise end.error(f"the nodes are numbered from {base} to {base + node_count - 1}")
            ends.append(transitions[index])
        producer, consumer = ends
        place, _, _ = builder.channel(f"p{number}", producer, consumer, source.line)
        place.hold = builder.time(time.text, "time", place)
        place.tokens = builder.count(tokens.text, "marking", place)
    return builder.finish()
