"""Nets to and from networkx graphs."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ..model.codes import Code
from ..model.diagnostics import input_error
from ..model.net import Net, nodes
from ..model.parts import Arc, Node, Place, Transition, is_random
from ..model.times import ZERO, format_time
from ..model.wording import quoted
from .shared.builder import NetBuilder
from .shared.fields import FIELDS, field_value, fields_in_use
from .shared.markup import coordinates

_NODE_KEYS = "kind type name label x y time min max"
_PLACE_KEYS, _TRANSITION_KEYS = f"{_NODE_KEYS} hold tokens marking", f"{_NODE_KEYS} duration stochastic"
_ARC_KEYS = "arc weight type time duration"
#: What drawing programs add.
_STYLE = (
    "id",
    "key",
    "label",
    "color",
    "colour",
    "shape",
    "shape_type",
    "size",
    "pos",
    "style",
    "description",
    "url",
    "r",
    "g",
    "b",
)


def to_graph(net: Net) -> Any:
    import networkx

    graph = networkx.MultiDiGraph(**_present(net=net.id, name=net.name, time_unit=net.time_unit))
    for node in nodes(net):
        x, y = node.position or (None, None)
        low, high = node.interval or (None, None)
        data = _present(name=node.name, min=low, max="inf" if node.interval and high is None else high, x=x, y=y)
        if isinstance(node, Place):
            data |= _present(kind="place", tokens=node.tokens, hold=node.hold)
        else:
            data |= _present(kind="transition", duration=node.duration, stochastic=is_random(node) or None)
        graph.add_node(node.id, **data, **_other_fields(node))
    for arc in net.arcs:
        graph.add_edge(arc.source, arc.target, **_present(arc=arc.id, weight=arc.weight), **_other_fields(arc))
    return graph


def _other_fields(part: Node | Arc) -> dict[str, object]:
    return {field.name: value for field, value in fields_in_use(part)}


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
                {"time": data.get("weight"), **{key: value for key, value in data.items() if key != "weight"}},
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
    _read_fields(builder, node, data, _PLACE_KEYS if isinstance(node, Place) else _TRANSITION_KEYS)
    if isinstance(node, Transition):
        if node.distribution and not text:
            node.duration = node.distribution.mean
        is_mean = node.duration is not None and _text(data, "stochastic").lower() == "true"
        node.stochastic = is_mean or node.distribution is not None


def _arc(builder: NetBuilder, arc: Arc, data: Mapping[str, Any]) -> None:
    arc.id = _text(data, "arc") or None
    arc.weight = builder.count(_text(data, "weight") or "1", "weight", arc, 1)
    kind = _text(data, "kind", "type")
    is_read = kind in ("read", "test")
    spelled = {"hold": _text(data, "hold", "time", "duration"), "kind": "" if is_read else kind}
    _read_fields(builder, arc, {**data, **spelled}, _ARC_KEYS)
    if is_read:
        builder.read_arc(arc)


def _read_fields(builder: NetBuilder, part: Node | Arc, data: Mapping[str, Any], others: str) -> None:
    """Set the fields of the table, and report any key that is neither one of them nor of the `others`."""
    fields = FIELDS[type(part)]
    for field in fields:
        for name, value in field_value(builder, field, text, part).items() if (text := _text(data, field.name)) else ():
            setattr(part, name, value)
    for key in sorted(map(str, data.keys() - {field.name for field in fields} - {*others.split(), *_STYLE})):
        builder.ignore(f"the attribute {quoted(key)}", part)
