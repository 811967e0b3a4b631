"""Nets to and from networkx graphs."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, get_args

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.unread import Aspect, UnreadMeaning
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.fields import FIELDS, field_value, fields_in_use
from pnml_tools.formats.core.read_arcs import fit_read_arcs
from pnml_tools.formats.core.unknown_values import report_unknown_value
from pnml_tools.io.xml.markup import coordinates
from pnml_tools.model.elements import Arc, Node, Place, Transition, is_random
from pnml_tools.model.net import Net, nodes
from pnml_tools.model.times import ZERO, format_time

_NODE_KEYS = "kind type name label x y time min max"
_PLACE_KEYS, _TRANSITION_KEYS = f"{_NODE_KEYS} hold tokens marking", f"{_NODE_KEYS} duration stochastic"
_ARC_KEYS = "arc weight type time duration"
_READ_KINDS = ("read", "test")
#: The measures that programs for the analysis of graphs add, such as Gephi's "Modularity Class".
_MEASURE = re.compile(
    "degree|centrality|betweenness|closeness|eccentricity|pagerank|modularity|community|cluster|component|bipartite",
    re.IGNORECASE,
)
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
    if net.extras.unread_meaning:
        graph.graph["unread_meaning"] = _spell_unread_meaning(net)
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
    fields = {}
    for field, value in fields_in_use(part):
        fields[field.name] = field.spell(value) if field.name == "resource" else value
    return fields


def _spell_unread_meaning(net: Net) -> str:
    """Return the net's unread meaning as one text in JSON, since GraphML has no lists."""
    entries = [
        {"name": meaning.name, "description": meaning.description, "aspect": meaning.aspect}
        for meaning in net.extras.unread_meaning
    ]
    return json.dumps(entries)


def _read_unread_meaning(builder: NetBuilder, text: str) -> None:
    """Give the net the unread meaning that `_spell_unread_meaning` has written."""
    try:
        entries = json.loads(text or "[]")
        meanings = [UnreadMeaning(str(entry["name"]), str(entry["description"]), entry["aspect"]) for entry in entries]
        is_valid = all(meaning.aspect in get_args(Aspect) for meaning in meanings)
    except (ValueError, KeyError, TypeError, RecursionError):
        is_valid = False
    if not is_valid:
        message = "the graph's attribute 'unread_meaning' is not a JSON list of names, descriptions and aspects"
        raise input_error(Code.SYNTAX, message, file=builder.net.file)
    for meaning in meanings:
        builder.unread(meaning.name, meaning.description, affects=meaning.aspect)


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
    has_single_read_arcs = False
    for number, (source, target, own) in enumerate(graph.edges(data=True), 1):
        data, producer, consumer = {**graph.graph.get("edge_default", {}), **own}, made[source], made[target]
        if not bipartite and isinstance(producer, Transition) and isinstance(consumer, Transition):
            place, _, _ = builder.channel(f"p{number}", producer, consumer, None)
            _label_edge_place(builder, place, data)
        else:
            _arc(builder, builder.arc(producer.id, consumer.id), data)
            has_single_read_arcs |= _text(data, "kind", "type") in _READ_KINDS
    if has_single_read_arcs:
        fit_read_arcs(builder.net)
    _read_unread_meaning(builder, _text(graph.graph, "unread_meaning"))
    return builder.finish()


def _label_edge_place(builder: NetBuilder, place: Place, data: Mapping[str, Any]) -> None:
    """Read an edge between two transitions. Without a time, its weight is the hold of its place."""
    builder.note("the nodes are transitions and the edges places; an edge's time is its hold")
    labels = dict(data)
    if _text(data, "weight") and not _text(data, "hold", "time"):
        builder.note("an edge's weight is taken to be its time", Code.ASSUMED)
        labels["time"] = labels.pop("weight")
    _label(builder, place, labels)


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
    is_read = kind in _READ_KINDS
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
        description = f"the attribute {quoted(key)}"
        if _MEASURE.search(key):
            builder.ignore(description, part)
        else:
            report_unknown_value(builder, key, _text(data, key), description, part)
