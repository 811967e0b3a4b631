"""Nets to and from networkx graphs.

A net becomes a bipartite graph, whose nodes have the `kind` place or transition. A graph without any place is read as
a marked graph: its nodes are the transitions, and its edges the places.

Unread meaning is what a net's file said that can change an answer but that the net cannot hold, such as a guard. Each
entry has a name by which a user can ignore it, and an aspect: whether it affects the behaviour, the timing or the
choices. It travels in an attribute of the graph, so that a net which comes back from a graph still has it.

A hold is the least time that a token stays on a place.
"""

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
from pnml_tools.formats.core.unknown_labels import report_unknown_value
from pnml_tools.io.xml.markup import coordinates
from pnml_tools.model.elements import Arc, Node, Place, Transition, is_random
from pnml_tools.model.net import Net, nodes
from pnml_tools.model.times import ZERO, format_time
from pnml_tools.model.unknown_times import unknown_times

#: The attributes that are read here, beside the fields of `core/fields.py`.
_NODE_KEYS = {"kind", "type", "name", "label", "x", "y", "time", "min", "max"}
_PLACE_KEYS = _NODE_KEYS | {"hold", "tokens", "marking"}
_TRANSITION_KEYS = _NODE_KEYS | {"duration", "stochastic"}
_ARC_KEYS = {"arc", "weight", "type", "time", "duration"}
#: The kinds of an edge that is a read arc.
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
    """Return the net as a `networkx.MultiDiGraph`, with its values as attributes."""
    import networkx

    graph = networkx.MultiDiGraph(**_without_none(net=net.id, name=net.name, time_unit=net.time_unit))
    if net.extras.is_time_petri_net:
        graph.graph["time_petri_net"] = True
    if meanings := [*net.extras.unread_meaning, *unknown_times(net)]:
        graph.graph["unread_meaning"] = _spell_unread_meaning(meanings)
    for node in nodes(net):
        graph.add_node(node.id, **_node_attributes(node), **_field_attributes(node))
    for arc in net.arcs:
        graph.add_edge(arc.source, arc.target, **_without_none(arc=arc.id, weight=arc.weight), **_field_attributes(arc))
    return graph


def _node_attributes(node: Node) -> dict[str, object]:
    """Return a node's name, interval, position, kind, marking and time, as far as it has them."""
    attributes = _without_none(name=node.name)
    if node.interval:
        low, high = node.interval
        attributes |= _without_none(min=low, max="inf" if high is None else high)
    if node.position:
        attributes["x"], attributes["y"] = node.position
    if isinstance(node, Place):
        attributes |= _without_none(kind="place", tokens=node.tokens, hold=node.hold)
    else:
        attributes |= _without_none(kind="transition", duration=node.duration, stochastic=is_random(node) or None)
    return attributes


def _field_attributes(element: Node | Arc) -> dict[str, object]:
    """Return those fields of `core/fields.py` that the element uses. A resource and a list of ids are texts."""
    attributes = {}
    for field, value in fields_in_use(element):
        attributes[field.name] = field.spell(value) if field.name in ("resource", "outranks") else value
    return attributes


def _spell_unread_meaning(meanings: list[UnreadMeaning]) -> str:
    """Return a net's unread meaning as one text in JSON, since GraphML has no lists."""
    entries = [
        {"name": meaning.name, "description": meaning.description, "aspect": meaning.aspect} for meaning in meanings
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


def _without_none(**values: object) -> dict[str, object]:
    return {key: value for key, value in values.items() if value is not None}


def _text(attributes: Mapping[str, Any], *keys: str) -> str:
    """Return as text the first of these attributes that has a value, or else no text."""
    for key in keys:
        if attributes.get(key) is not None:
            return _as_text(attributes[key])
    return ""


def _as_text(value: object) -> str:
    """Return a value as a file would spell it: a time exactly, and a list with spaces between its entries."""
    if isinstance(value, (list, tuple)):
        return " ".join(map(_as_text, value))
    if isinstance(value, Fraction):
        return format_time(value)
    return "" if value is None else str(value)


def from_graph(graph: Any, file: str | None = None) -> Net:
    """Return the net of a directed graph. A node's `kind` is place or transition; without a place, the edges are."""
    if not graph.is_directed():
        raise input_error(Code.UNSUPPORTED, "the graph is undirected, so its arcs have no direction", file=file)
    builder = NetBuilder(file, _text(graph.graph, "net"))
    builder.net.name = _text(graph.graph, "name") or None
    builder.net.time_unit = _text(graph.graph, "time_unit") or None
    if _text(graph.graph, "time_petri_net").lower() == "true":
        builder.net.extras = builder.net.extras._replace(is_time_petri_net=True)
    node_by_key = _read_nodes(builder, graph)
    _read_edges(builder, graph, node_by_key)
    _read_unread_meaning(builder, _text(graph.graph, "unread_meaning"))
    return builder.finish()


def _read_nodes(builder: NetBuilder, graph: Any) -> dict[object, Node]:
    """Add a place or a transition for each node of the graph, and return them by the graph's keys."""
    kinds = {key: _text(attributes, "kind", "type").lower() for key, attributes in graph.nodes(data=True)}
    is_bipartite = "place" in kinds.values()
    defaults = graph.graph.get("node_default", {})
    node_by_key: dict[object, Node] = {}
    for key, attributes in graph.nodes(data=True):
        if is_bipartite and kinds[key] not in ("place", "transition"):
            message = f"the node {quoted(str(key))} has no kind, 'place' or 'transition'"
            raise input_error(Code.SYNTAX, message, file=builder.net.file)
        declare = builder.declare_place if kinds[key] == "place" else builder.declare_transition
        node = declare(str(key) or "unnamed", None)
        _read_node_attributes(builder, node, {**defaults, **attributes})
        node_by_key[key] = node
    return node_by_key


def _read_edges(builder: NetBuilder, graph: Any, node_by_key: dict[object, Node]) -> None:
    """Add an arc for each edge of a bipartite graph, and a place with two arcs for each edge of any other."""
    is_bipartite = any(isinstance(node, Place) for node in node_by_key.values())
    defaults = graph.graph.get("edge_default", {})
    has_read_arcs = False
    for number, (source_key, target_key, stated) in enumerate(graph.edges(data=True), 1):
        attributes = {**defaults, **stated}
        source = node_by_key[source_key]
        target = node_by_key[target_key]
        if not is_bipartite and isinstance(source, Transition) and isinstance(target, Transition):
            place, _, _ = builder.channel(f"p{number}", source, target, None)
            _read_edge_as_place(builder, place, attributes)
        else:
            _read_arc_attributes(builder, builder.arc(source.id, target.id), attributes)
            if _text(attributes, "kind", "type") in _READ_KINDS:
                has_read_arcs = True
    if has_read_arcs:
        fit_read_arcs(builder.net)


def _read_edge_as_place(builder: NetBuilder, place: Place, attributes: Mapping[str, Any]) -> None:
    """Read an edge between two transitions. Without a time, its weight is the hold of its place."""
    builder.note("the nodes are transitions and the edges places; an edge's time is its hold")
    of_place = dict(attributes)
    if _text(attributes, "weight") and not _text(attributes, "hold", "time"):
        builder.note("an edge's weight is taken to be its time", Code.ASSUMED)
        of_place["time"] = of_place.pop("weight")
    _read_node_attributes(builder, place, of_place)


def _read_node_attributes(builder: NetBuilder, node: Node, attributes: Mapping[str, Any]) -> None:
    """Give a node its name, position, time, marking and fields."""
    node.name = _text(attributes, "name", "label") or node.name
    node.position = coordinates(attributes.get("x"), attributes.get("y"))
    time_key = "hold" if isinstance(node, Place) else "duration"
    time_text = _text(attributes, time_key, "time", "min")
    if time_text:
        _read_time(builder, node, time_text, attributes)
    if isinstance(node, Place):
        node.tokens = builder.count(_text(attributes, "tokens", "marking") or "0", "marking", node)
        _read_fields(builder, node, attributes, _PLACE_KEYS)
        return
    _read_fields(builder, node, attributes, _TRANSITION_KEYS)
    if node.distribution and not time_text:
        node.duration = node.distribution.mean
    is_mean = node.duration is not None and _text(attributes, "stochastic").lower() == "true"
    node.stochastic = is_mean or node.distribution is not None


def _read_time(builder: NetBuilder, node: Node, time_text: str, attributes: Mapping[str, Any]) -> None:
    """Give a node its time, and its interval from `min` and `max`. An end that is missing is the time."""
    time = builder.time(time_text, "time", node)
    if time is None:
        return
    low_text = _text(attributes, "min") or time_text
    high_text = _text(attributes, "max") or time_text
    low = builder.time(low_text, "least time", node) or ZERO
    high = None if high_text == "inf" else builder.time(high_text, "greatest time", node)
    builder.set_range(node, time, low, high)


def _read_arc_attributes(builder: NetBuilder, arc: Arc, attributes: Mapping[str, Any]) -> None:
    """Give an arc its id, weight, kind and fields."""
    arc.id = _text(attributes, "arc") or None
    arc.weight = builder.count(_text(attributes, "weight") or "1", "weight", arc, 1)
    kind = _text(attributes, "kind", "type")
    is_read_arc = kind in _READ_KINDS
    under_field_names = {"hold": _text(attributes, "hold", "time", "duration"), "kind": "" if is_read_arc else kind}
    _read_fields(builder, arc, {**attributes, **under_field_names}, _ARC_KEYS)
    if is_read_arc:
        builder.read_arc(arc)


def _read_fields(builder: NetBuilder, element: Node | Arc, attributes: Mapping[str, Any], read_keys: set[str]) -> None:
    """Set the fields of `core/fields.py`, and report any attribute that is neither one of them nor of `read_keys`."""
    fields = FIELDS[type(element)]
    for field in fields:
        text = _text(attributes, field.name)
        if text:
            for name, value in field_value(builder, field, text, element).items():
                setattr(element, name, value)
    known_keys = read_keys.union(_STYLE, (field.name for field in fields))
    for key in sorted(map(str, attributes.keys() - known_keys)):
        description = f"the attribute {quoted(key)}"
        if _MEASURE.search(key):
            builder.ignore(description, element)
        else:
            report_unknown_value(builder, key, _text(attributes, key), description, element)
