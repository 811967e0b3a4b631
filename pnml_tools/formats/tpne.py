"""TimedPetriNetEditor's JSON: numbered places and transitions, with durations on the arcs into places.

Such a duration is read as a hold: the least time that a token stays on the place.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.limits import enforce_depth, enforce_limit, limit
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.loss_reports import report_loss
from pnml_tools.formats.core.unknown_labels import is_true, report_unknown_value
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import coordinates
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place
from pnml_tools.model.net import Net, is_timed, nodes
from pnml_tools.model.times import ZERO, approximate, parse_time

_JsonObject: TypeAlias = dict[str, Any]

#: The keys that are read, or that hold only presentation.
_NET_KEYS = ("name", "places", "transitions", "arcs", "actions", "type", "revision")
_PLACE_KEYS = ("id", "caption", "x", "y", "tokens")
_TRANSITION_KEYS = ("id", "caption", "x", "y", "angle")
_ARC_KEYS = ("from", "to", "duration")
#: The version of the editor's format that is written.
_REVISION = 4
#: The editor's type of a net without times.
_UNTIMED_TYPE = "Petri net"
#: A string, or the bare `nan` that the editor saves for a duration that is not set, and that is no JSON.
_STRING_OR_NAN = re.compile(r'(?P<string>"(?:[^"\\]|\\.)*"?)|-?\bnan\b(?:\(ind\))?', re.DOTALL)
#: The characters that the editor saves as they are, though JSON needs them escaped.
_UNESCAPED_BY_EDITOR = re.compile(r'["\\\x00-\x1f]')


def read(source: Source) -> list[Net]:
    """Return the nets of a file. It lists them under `nets`, or is one net itself."""
    document = _parse(source.text)
    if not isinstance(document, dict) or not {"nets", "places"} & document.keys():
        raise input_error(Code.UNKNOWN_FORMAT, "the file is JSON, but has no TimedPetriNetEditor net", line=1)
    entries = _objects(document, "nets") if "nets" in document else [document]
    return [_read_net(source.file, entry, _text(document, "type")) for entry in entries]


def _parse(text: str) -> object:
    """Return the value of a JSON text. Its numbers stay text, to be read exactly."""
    if "nan" in text:
        text = _STRING_OR_NAN.sub(lambda match: match["string"] or "NaN", text)
    try:
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise input_error(Code.SYNTAX, f"not valid JSON: {error.msg}", line=error.lineno, column=error.colno) from None
    except RecursionError:
        enforce_limit("DEPTH", limit("DEPTH") + 1, "the JSON nests too deeply")
        raise
    enforce_depth(document, "JSON")
    return document


def _objects(holder: _JsonObject, key: str, *required: str) -> list[_JsonObject]:
    """Return the list under a key. Raise `InputError` unless each entry is an object with the `required` keys."""
    entries = holder.get(key)
    if not isinstance(entries, list):
        raise input_error(Code.SYNTAX, f"'{key}' must be a list")
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, dict) or not all(_text(entry, name) for name in required):
            keys = f" with {' and '.join(map(repr, required))}" if required else ""
            raise input_error(Code.SYNTAX, f"entry {number} of '{key}' must be an object{keys}")
    return entries


def _text(entry: _JsonObject, key: str) -> str:
    """Return a value as text, or no text if it is missing. A lone surrogate, which JSON allows, becomes a `?`."""
    value = entry.get(key)
    return "" if value is None else str(value).encode("utf-8", "replace").decode()


def _read_net(file: str | None, net_entry: _JsonObject, net_type: str) -> Net:
    """Return one net. Its arcs know the place 0 as `P0` and the transition 0 as `T0`, so those are the ids."""
    builder = NetBuilder(file, _text(net_entry, "name"))
    for entry in _objects(net_entry, "places", "id"):
        place = builder.declare_place(f"P{_node_number(entry)}", None)
        _read_labels(builder, place, entry, _PLACE_KEYS)
        place.tokens = builder.count(_text(entry, "tokens") or "0", "marking", place)
    for entry in _objects(net_entry, "transitions", "id"):
        transition = builder.declare_transition(f"T{_node_number(entry)}", None)
        _read_labels(builder, transition, entry, _TRANSITION_KEYS)
    for entry in _objects(net_entry, "arcs", "from", "to"):
        _read_arc(builder, entry)
    if net_type == _UNTIMED_TYPE and not any(arc.hold for arc in builder.net.arcs):
        for arc in builder.net.arcs:
            arc.hold = None
    if any(arc.hold is not None for arc in builder.net.arcs):
        builder.note("an arc's duration became the hold of the place that it enters")
        builder.holds_from_arcs(entering=True)
    _report_unknown_keys(builder, net_entry, _NET_KEYS, None)
    if net_type == "GRAFCET":
        _report_receptivities(builder)
    if net_entry.get("actions"):
        builder.drop("actions")
    return builder.finish()


def _node_number(entry: _JsonObject) -> str:
    return _text(entry, "id").removesuffix(".0")


def _read_labels(builder: NetBuilder, node: Node, entry: _JsonObject, known_keys: tuple[str, ...]) -> None:
    """Give a node its name and its position, and report the keys that are not known."""
    _report_unknown_keys(builder, entry, known_keys, node)
    node.name = _text(entry, "caption") or None
    node.position = coordinates(entry.get("x"), entry.get("y"))


def _read_arc(builder: NetBuilder, entry: _JsonObject) -> None:
    """Add an arc. A duration that is NaN, of either sign, is none."""
    arc = builder.arc(_text(entry, "from"), _text(entry, "to"))
    _report_unknown_keys(builder, entry, _ARC_KEYS, arc)
    duration = _text(entry, "duration")
    if duration.lower().lstrip("-") not in ("", "nan"):
        arc.hold = builder.time(duration, "duration", arc)


def _report_unknown_keys(
    builder: NetBuilder, entry: _JsonObject, known_keys: tuple[str, ...], element: Node | Arc | None
) -> None:
    """Report the other keys of a node, an arc, or for None the net. Only those of the net never have a meaning."""
    for key in entry:
        if key in known_keys:
            continue
        description = f"the key {quoted(key)}"
        if element:
            report_unknown_value(builder, key, _text(entry, key), description, element)
        else:
            builder.ignore(description)


def _report_receptivities(builder: NetBuilder) -> None:
    """Report the guards of a GRAFCET, which are the captions of its transitions."""
    for transition in builder.net.transitions:
        condition = transition.name or ""
        if not is_true(condition) and condition.strip() not in ("1", "=1"):
            builder.unread("guards", f"the guard (receptivity) {quoted(condition)}", transition)


def write(net: Net) -> Iterator[str]:
    """Yield the text of the net, with its nodes numbered in their order."""
    written_ids = {place.id: f"P{number}" for number, place in enumerate(net.places)}
    written_ids |= {transition.id: f"T{number}" for number, transition in enumerate(net.transitions)}
    if any(node.name and node.id not in (node.name, written_ids[node.id]) for node in nodes(net)):
        report_loss(net, "the format cannot hold ids beside names: the nodes are numbered in their order")
    names = [net.name or net.id, *(node.name or node.id for node in nodes(net))]
    if fragile := [quoted(name) for name in names if _UNESCAPED_BY_EDITOR.search(name)]:
        message = f"TimedPetriNetEditor saves {abbreviate(fragile, 3)} unescaped, and cannot open that file again"
        report_loss(net, message, "take quotation marks, backslashes and line breaks out of the names")
    net_entry = {
        "name": net.name or net.id,
        "places": [_node_entry(place, number) for number, place in enumerate(net.places)],
        "transitions": [_node_entry(transition, number) for number, transition in enumerate(net.transitions)],
        "arcs": _arc_entries(net, written_ids),
    }
    net_type = "Timed Petri net" if is_timed(net) else _UNTIMED_TYPE
    document = {"revision": _REVISION, "type": net_type, "nets": [net_entry]}
    yield json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def _node_entry(node: Node, number: int) -> _JsonObject:
    """Return the object for a place or a transition."""
    entry: _JsonObject = {"id": number, "caption": node.name or node.id}
    if isinstance(node, Place):
        entry["tokens"] = node.tokens
    entry["x"], entry["y"] = node.position or (0, 0)
    return entry


def _arc_entries(net: Net, written_ids: dict[str, str]) -> list[_JsonObject]:
    """Return the objects for the arcs. One into a place has all the time that a token waits there.

    In a net without times that is 0. Without a duration, the editor would save a file that it cannot open.
    """
    holds = _holds_after_entering(net)
    entries = []
    is_rounded = False
    for arc in net.arcs:
        entry: _JsonObject = {"from": written_ids[arc.source], "to": written_ids[arc.target]}
        if arc.target in holds:
            time = (arc.hold or ZERO) + holds[arc.target]
            entry["duration"] = approximate(time)
            if parse_time(entry["duration"]) != time:
                is_rounded = True
        entries.append(entry)
    if is_rounded:
        report_loss(net, "the format cannot hold fractions or long decimals: rounded some times to 17 digits")
    return entries


def _holds_after_entering(net: Net) -> dict[str, Fraction]:
    """Return by each place's id its hold plus the least hold of an arc out of it. Report it if those arcs differ."""
    _incoming, outgoing = arcs_by_end(net)
    holds = {}
    arcs_differ = False
    for place in net.places:
        arc_holds = {arc.hold for arc in outgoing[place.id]}
        if len(arc_holds) > 1:
            arcs_differ = True
        least = min((hold or ZERO for hold in arc_holds), default=ZERO)
        holds[place.id] = (place.hold or ZERO) + least
    if arcs_differ:
        report_loss(net, "the format cannot hold different times on the arcs out of a place: kept the least")
    return holds
