"""TimedPetriNetEditor's JSON: numbered places and transitions, with durations on the arcs into places."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.limits import enforce_depth, enforce_limit, limit
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.unknown_labels import is_true
from pnml_tools.formats.core.unknown_values import report_unknown_value
from pnml_tools.formats.core.writing import report_loss
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import coordinates
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place
from pnml_tools.model.net import Net, is_timed, nodes
from pnml_tools.model.times import ZERO, approximate, parse_time


def read(source: Source) -> list[Net]:
    try:
        # Numbers stay text, to be read exactly.
        document = json.loads(source.text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise input_error(Code.SYNTAX, f"not valid JSON: {error.msg}", line=error.lineno, column=error.colno) from None
    except RecursionError:
        enforce_limit("DEPTH", limit("DEPTH") + 1, "the JSON nests too deeply")
        raise
    enforce_depth(document, "JSON")
    if not isinstance(document, dict) or not {"nets", "places"} & document.keys():
        raise input_error(Code.UNKNOWN_FORMAT, "the file is JSON, but has no TimedPetriNetEditor net", line=1)
    nets = _objects(document, "nets") if "nets" in document else [document]
    return [_net(NetBuilder(source.file, _text(net, "name")), net, _text(document, "type")) for net in nets]


def _objects(holder: dict[str, Any], key: str, *required: str) -> list[dict[str, Any]]:
    entries = holder.get(key)
    if not isinstance(entries, list):
        raise input_error(Code.SYNTAX, f"'{key}' must be a list")
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, dict) or not all(_text(entry, name) for name in required):
            keys = f" with {' and '.join(map(repr, required))}" if required else ""
            raise input_error(Code.SYNTAX, f"entry {number} of '{key}' must be an object{keys}")
    return entries


def _text(entry: dict[str, Any], key: str) -> str:
    value = entry.get(key)
    return "" if value is None else str(value).encode("utf-8", "replace").decode()


def _account(builder: NetBuilder, entry: dict[str, Any], known: str, part: Node | Arc | None) -> None:
    for key in entry:
        if key in known.split():
            continue
        description = f"the key {quoted(key)}"
        if part:
            report_unknown_value(builder, key, _text(entry, key), description, part)
        else:
            builder.ignore(description)


def _describe(builder: NetBuilder, node: Node, entry: dict[str, Any]) -> None:
    _account(builder, entry, f"id caption x y {'tokens' if isinstance(node, Place) else 'angle'}", node)
    node.name, node.position = _text(entry, "caption") or None, coordinates(entry.get("x"), entry.get("y"))


def _net(builder: NetBuilder, data: dict[str, Any], kind: str) -> Net:
    for entry in _objects(data, "places", "id"):
        place = builder.declare_place(f"P{_text(entry, 'id').removesuffix('.0')}", None)
        _describe(builder, place, entry)
        place.tokens = builder.count(_text(entry, "tokens") or "0", "marking", place)
    for entry in _objects(data, "transitions", "id"):
        _describe(builder, builder.declare_transition(f"T{_text(entry, 'id').removesuffix('.0')}", None), entry)
    for entry in _objects(data, "arcs", "from", "to"):
        arc, text = builder.arc(_text(entry, "from"), _text(entry, "to")), _text(entry, "duration")
        _account(builder, entry, "from to duration", arc)
        if text.lower().lstrip("-") not in ("", "nan"):
            arc.hold = builder.time(text, "duration", arc)
    if any(arc.hold is not None for arc in builder.net.arcs):
        builder.note("an arc's duration became the hold of the place that it enters")
        builder.holds_from_arcs(entering=True)
    _account(builder, data, "name places transitions arcs actions type revision", None)
    if kind == "GRAFCET":
        _report_receptivities(builder)
    if data.get("actions"):
        builder.drop("actions")
    return builder.finish()


def _report_receptivities(builder: NetBuilder) -> None:
    """Report the guards of a GRAFCET, which are the captions of its transitions."""
    for transition in builder.net.transitions:
        condition = transition.name or ""
        if not is_true(condition) and condition.strip() not in ("1", "=1"):
            builder.unread("guards", f"the guard (receptivity) {quoted(condition)}", transition)


def write(net: Net) -> Iterator[str]:
    keys = {node.id: f"P{i}" for i, node in enumerate(net.places)} | {
        t.id: f"T{i}" for i, t in enumerate(net.transitions)
    }
    places, timed, (_, out) = {place.id: place for place in net.places}, is_timed(net), arcs_by_end(net)
    if any(node.name and node.id not in (node.name, keys[node.id]) for node in nodes(net)):
        report_loss(net, "the format cannot hold ids beside names: the nodes are numbered in their order")
    if any(len({arc.hold for arc in out[key]}) > 1 for key in places):
        report_loss(net, "the format cannot hold different times on the arcs out of a place: kept the least")

    def node(part: Node) -> dict[str, object]:
        x, y = part.position or (0, 0)
        marking = {"tokens": part.tokens} if isinstance(part, Place) else {}
        return {"id": int(keys[part.id][1:]), "caption": part.name or part.id, **marking, "x": x, "y": y}

    arcs: list[dict[str, object]] = []
    rounded = False
    for arc in net.arcs:
        arcs.append({"from": keys[arc.source], "to": keys[arc.target]})
        if timed and arc.target in places:
            leaving = min((each.hold or ZERO for each in out[arc.target]), default=ZERO)
            time = (arc.hold or ZERO) + (places[arc.target].hold or ZERO) + leaving
            arcs[-1]["duration"] = approximate(time)
            rounded |= parse_time(approximate(time)) != time
    if rounded:
        report_loss(net, "the format cannot hold fractions or long decimals: rounded some times to 17 digits")
    body = {
        "name": net.name or net.id,
        "places": list(map(node, net.places)),
        "transitions": list(map(node, net.transitions)),
        "arcs": arcs,
    }
    document = {"revision": 4, "type": "Timed Petri net" if timed else "Petri net", "nets": [body]}
    yield json.dumps(document, indent=1, ensure_ascii=False) + "\n"
