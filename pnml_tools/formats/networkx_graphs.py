"""Nets to and from networkx graphs."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ..model.codes import Code
from ..model.diagnostics import input_error
from ..model.net import Net, nodes
from ..model.parts import Arc, Node, Place, Transition, time_of
from ..model.times import ZERO, format_time
from ..model.wording import quoted
from .shared.builder import NetBuilder, arc_kind
from .shared.markup import coordinates


def to_graph(net: Net) -> Any:
    import networkx

    graph = networkx.MultiDiGraph(**_present(net=net.id, name=net.name, time_unit=net.time_unit))
    for node in nodes(net):
        x, y = node.position or (None, None)
        low, high = node.interval or (None, None)
        data = _present(name=node.name, min=low, max="inf" if node.interval and high is None else high, x=x, y=y)
        if isinstance(node, Place):
            data |= _present(
                kind="place", tokens=node.tokens, hold=node.hold, capacity=node.capacity, release=node.release or None
            )
        else:
            data |= _present(
                kind="transition", duration=node.duration, servers=node.servers, stochastic=node.stochastic or None
            )
        graph.add_node(node.id, **data)
    for arc in net.arcs:
        kind = None if arc.kind == "normal" else arc.kind
        graph.add_edge(arc.source, arc.target, **_present(arc=arc.id, weight=arc.weight, kind=kind, hold=arc.hold))
    return graph


def _present(**values: object) -> dict[str, object]:
    return {key: value for key, value in values.items() if value is not None}


def _text(data: Mapping[str, Any], *keys: str) -> str:
    value = next((data[key] for key in keys if data.get(key) is not None), "")
    if isinstance(value, (list, tuple)):
        return " ".join(_text({"": each}, "") for each in value)
    return format_time(value) if isinstance(value, Fraction) else str(value)


def from_graph(graph: Any, file: str | None = None) -> Net:
    """A node's `kind` is place or transition. If no node is a place, the edges are."""
    if not graph.is_directed():
        raise input_error(Code.UNSUPPORTED, "the graph is undirected, so its arcs have no direction", file=file)
    builder = NetBuilder(file, _text(graph.graph, "net"))
    builder.net.name, builder.net.time_unit = (
        _text(graph.graph, "name") or None,
        _text(graph.graph, "time_unit") or None,
    )
    kinds = {key: _text(data, "kind", "type").lower() for key, data in graph.nodes(data=True)}
    bipartite = "place" in kinds.values()
    made: dict[object, Node] = {}
    for key, own in graph.nodes(data=True):
        if bipartite and kinds[key] not in ("place", "transition"):
            raise input_error(
                Code.SYNTAX, f"the node {quoted(str(key))} has no kind, 'place' or 'transition'", file=file
            )
        declare = builder.declare_place if kinds[key] == "place" else builder.declare_transition
        made[key] = node = declare(str(key) or "unnamed", None)
        _label(builder, node, {**graph.graph.get("node_default", {}), **own})
    for number, (source, target, own) in enumerate(graph.edges(data=True), 1):
        data, producer, consumer = {**graph.graph.get("edge_default", {}), **own}, made[source], made[target]
        if not bipartite and isinstance(producer, Transition) and isinstance(consumer, Transition):
            builder.note(
                "the nodes are transitions and the edges places; an edge's time or weight is its hold", Code.ASSUMED
            )
            _label(
                builder,
                builder.channel(f"p{number}", producer, consumer, None)[0],
                {"time": data.get("weight"), **data},
            )
        else:
            _arc(builder, builder.arc(producer.id, consumer.id), data)
    return builder.finish()


def _label(builder: NetBuilder, node: Node, data: Mapping[str, Any]) -> None:
    node.name, node.position = (_text(data, "name", "label") or node.name, coordinates(data.get("x"), data.get("y")))
    text = _text(data, "hold" if isinstance(node, Place) else "duration", "time", "min")
    if text and (time := builder.time(text, "time", node)) is not None:
        high = _text(data, "max") or text
        low = builder.time(_text(data, "min") or text, "least time", node) or ZERO
        builder.set_range(node, time, low, None if high == "inf" else builder.time(high, "greatest time", node))
    if isinstance(node, Place):
        node.tokens = builder.count(_text(data, "tokens", "marking") or "0", "marking", node)
        node.capacity = builder.count(text, "capacity", node) if (text := _text(data, "capacity")) else None
        node.release = tuple(
            builder.time(each, "release time", node) or ZERO for each in _text(data, "release").split()
        )
    else:
        node.servers = builder.count(text, "number of servers", node, 1) if (text := _text(data, "servers")) else None
        node.stochastic = time_of(node) is not None and _text(data, "stochastic").lower() == "true"


def _arc(builder: NetBuilder, arc: Arc, data: Mapping[str, Any]) -> None:
    arc.id = _text(data, "arc") or None
    arc.weight = builder.count(_text(data, "weight") or "1", "weight", arc, 1)
    arc.hold = builder.time(text, "hold", arc) if (text := _text(data, "hold", "time", "duration")) else None
    kind = _text(data, "kind", "type") or "normal"
    if kind in ("read", "test"):
        builder.read_arc(arc)
    else:
        arc.kind = builder.value(arc_kind, kind, "kind", arc) or "normal"
