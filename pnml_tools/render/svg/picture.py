"""Chooses what the picture of a net shows: which nodes stand out, what the caption says, and of a large net which part.

`net_drawing.py` then draws it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.layout.positions import laid_out
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.net import Net, copy_net, nodes
from pnml_tools.model.pages import on_one_page
from pnml_tools.render.accuracy_text import cycle_time_text
from pnml_tools.render.svg.net_drawing import Highlight, NetDrawing

#: A report and a notebook show only an excerpt of a net that has more nodes.
MOST_NODES_IN_A_BROWSER = 1200
_MOST_NODES_IN_A_FILE = 20_000

#: An excerpt has about so many nodes, and at most so many arcs.
_EXCERPT_NODES = 150
_EXCERPT_ARCS = 3 * _EXCERPT_NODES
#: It has so many neighbours of a node that stands out, and so many of each of those.
_NEIGHBOURS = 8
_SECOND_NEIGHBOURS = 4
#: These errors keep a net from having a cycle time, but there is nothing to mark in its drawing.
_INVISIBLE_FAULTS = (Code.NO_TIMES, Code.UNKNOWN_TIME, Code.UNREAD)


class NetPicture(NamedTuple):
    """The picture of a net and, if it shows only an excerpt, the sentence that says so."""

    svg: str
    excerpt_note: str | None


def net_svg(
    net: Net,
    result: Analysis | None,
    diagnostics: Sequence[Diagnostic],
    *,
    dead: Sequence[str] = (),
    caption: str = "",
    most: int = _MOST_NODES_IN_A_FILE,
) -> NetPicture:
    """Return the picture of a net, or of an excerpt if it has more than `most` nodes.

    With a result, the critical circuits stand out, and the caption is the cycle time. Without one, the nodes that have
    errors stand out, and the `dead` nodes with them.
    """
    faults = [error for error in errors(diagnostics) if error.code not in _INVISIBLE_FAULTS]
    highlights: dict[str, Highlight]
    if result:
        critical_nodes = _critical_nodes(net, result)
        highlights = dict.fromkeys(critical_nodes, "critical")
        on_listed_circuits = [key for circuit in result.critical_circuits for key in circuit.transitions]
        focus = on_listed_circuits + critical_nodes
        focus_name = "the critical part and its neighbours"
        caption = f"Cycle time {cycle_time_text(result)}"
        if critical_nodes:
            caption += "; critical circuits are drawn heavy"
    else:
        faulty_nodes = [fault.element for fault in faults if fault.element]
        highlights = dict.fromkeys([*faulty_nodes, *dead], "fault")
        focus = list(highlights)
        focus_name = "the first faults and their neighbours"
        if faulty_nodes and not caption:
            caption = f"{pluralize(len(faults), 'fault')}, drawn dashed"

    excerpt_note = None
    node_count = len(net.places) + len(net.transitions)
    if node_count > most:
        net = _excerpt(net, focus or [node.id for node in nodes(net)[:_EXCERPT_NODES]])
        shown = focus_name if highlights else "a part"
        excerpt_note = f"This shows {shown}: {len(nodes(net)):,} of the net's {node_count:,} nodes."

    positioned_net = copy_net(laid_out(on_one_page(net)))
    drawing = NetDrawing(positioned_net, highlights, has_faults=bool(faults))
    captions = [line for line in (caption, excerpt_note) if line]
    return NetPicture(drawing.svg(captions), excerpt_note)


def _critical_nodes(net: Net, result: Analysis) -> list[str]:
    """Return the ids of the places and the transitions that are on a critical circuit."""
    is_critical = result.places.table.column("critical") + result.transitions.table.column("critical")
    return [node.id for node, flag in zip(nodes(net), is_critical) if flag]


def _excerpt(net: Net, focus: Sequence[str]) -> Net:
    """Return a net of as many nodes in focus as fit, each with its neighbours and theirs, and without positions."""
    compiled = CompiledNet(net)
    kept: set[str] = set()
    for key in focus:
        if key not in compiled.index:
            continue  # A fault may be that of an arc.
        kept.add(key)
        for neighbour in compiled.neighbours(compiled.index[key])[:_NEIGHBOURS]:
            kept.add(compiled.ids[neighbour])
            kept.update(compiled.ids[node] for node in compiled.neighbours(neighbour)[:_SECOND_NEIGHBOURS])
        if len(kept) >= _EXCERPT_NODES:
            break
    arcs = [arc for arc in net.arcs if arc.source in kept and arc.target in kept]
    return replace(
        net,
        places=[replace(place, position=None) for place in net.places if place.id in kept],
        transitions=[replace(transition, position=None) for transition in net.transitions if transition.id in kept],
        arcs=arcs[:_EXCERPT_ARCS],
    )
