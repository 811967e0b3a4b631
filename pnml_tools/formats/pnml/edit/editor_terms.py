"""Puts an edited net into the terms of its file's editor before any text is changed, or refuses the edit.

An edit must show the editor what a new conversion of the edited net would. So a new capacity or number of servers
becomes a place where the editor has no label for it, and a place that a new label must name gets an id that it can
name. What would need other arcs or another kind of file is refused.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.losses import capacities_as_places, servers_as_places
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.edit.net_changes import arcs_differ, is_renamed
from pnml_tools.formats.pnml.edit.splice import NetSplice, RecordChange
from pnml_tools.formats.pnml.edit.woped_operators import broken_operators, operators_in
from pnml_tools.formats.pnml.input_records import NAME_RECORD, changed_records, name_record
from pnml_tools.formats.pnml.read.source_map import Document, SourceMap, nodes_and_arcs
from pnml_tools.model.elements import Arc, Node, Place, Transition, describe
from pnml_tools.model.limit_places import move_limits_to_places, unremoved_limit
from pnml_tools.model.net import Net, copy_net, diagnostic_at, nodes

#: By a kind of arc, the feature without which an editor would take it for a normal one.
_FEATURE_OF_KIND = {"inhibitor": "inhibitors", "reset": "resets"}


class EditForEditor(NamedTuple):
    """An edited net as its file's editor can hold it."""

    net: Net
    #: A note of each thing that was put otherwise.
    notes: list[Diagnostic]
    #: By its new id, our record of the own name of each place that has been given another.
    name_records: dict[str, str]


def edit_error(net: Net, dialect: Dialect, cause: str) -> InputError:
    """Return the error for an edit that the editor would not see as it is, with the way out."""
    fix = Fix("convert-anew", {"dialect": dialect.name}) if dialect.features else Fix("edit-plain-copy")
    message = f"{dialect.editor} would not see this edit: {cause}"
    return input_error(Code.CANNOT_EDIT, message, file=net.file, hint=fix)


def in_editors_terms(document: Document, index: int, net: Net) -> EditForEditor:
    """Return the edited net as the editor can hold it.

    Raises `InputError` if the editor cannot be shown the edit in this file.
    """
    old = document.nets[index]
    source_map = document.source_maps[index]
    dialect = source_map.editable_as
    if net is old:
        return EditForEditor(net, [], {})
    if staying := unremoved_limit(net):
        raise InputError([replace(staying, severity="error", code=Code.CANNOT_EDIT)])
    if dialect is None:
        _require_labels_unchanged(old, net, document.dialect)
        return EditForEditor(net, [], {})
    edit = _with_nameable_places(document, index, _with_new_limits_as_places(old, net, dialect), dialect)
    obstacle = next(_obstacles(document, index, edit.net, dialect), None)
    if obstacle:
        raise edit_error(net, dialect, obstacle)
    return edit


def with_name_records(document: Document, index: int, name_records: dict[str, str]) -> Document:
    """Return the file with these records of names, which are given by the ids of their nodes."""
    if not name_records:
        return document
    splice = NetSplice(document, index)
    changes = {
        node.id: RecordChange(span, {NAME_RECORD: name_records[node.id]})
        for node, span in zip(nodes(splice.saved_net), splice.source_map.node_spans())
        if node.id in name_records
    }
    splice.write_records(splice.saved_net, changes)
    return splice.read_back()


def with_written_names(net: Net, old: Net, source_map: SourceMap) -> Net:
    """Return the net with the names that the file's labels have, for the nodes whose own names are in our records."""
    if not source_map.written_names:
        return net
    old_names = {node.id: node.name for node in nodes(old)}
    net = copy_net(net)
    for node in nodes(net):
        if node.id in source_map.written_names and node.name == old_names.get(node.id):
            node.name = source_map.written_names[node.id]
    return net


def _require_labels_unchanged(old: Net, net: Net, dialect: Dialect) -> None:
    """Raise `InputError` for a new time in the file of an editor that has labels of time which we only read."""
    if not dialect.labelled:
        return
    with_labels = {"duration", *dialect.labelled.split()}
    old_elements = {_identity(element): element for element in nodes_and_arcs(old)}
    for element in nodes_and_arcs(net):
        before = old_elements.get(_identity(element))
        if before is not None:
            is_retimed = not with_labels.isdisjoint(changed_records(before, element))
        else:
            is_retimed = bool(element.duration if isinstance(element, Transition) else element.hold)
        if is_retimed:
            raise edit_error(net, dialect, f"its label for the time of {describe(element)} is only read, not written")


def _identity(element: Node | Arc) -> tuple[object, ...]:
    return (element.source, element.target, element.id) if isinstance(element, Arc) else (type(element), element.id)


def _with_new_limits_as_places(old: Net, net: Net, dialect: Dialect) -> EditForEditor:
    """Return the net with a place for each new capacity or number of servers that the editor has no label for."""
    new_limits = _new_limits(old, net, dialect)
    if not new_limits:
        return EditForEditor(net, [], {})
    rewritten = replace(copy_net(net), diagnostics=[])
    limited = [node for node in nodes(rewritten) if node.id in new_limits]
    move_limits_to_places(rewritten, limited)
    bounded = [node for node in limited if isinstance(node, Place) and node.capacity is not None]
    capacities_as_places(rewritten, bounded)
    servers_as_places(rewritten, [node for node in limited if isinstance(node, Transition)], has_times=True)
    for diagnostic in rewritten.diagnostics:
        if diagnostic.code == Code.LOST:
            raise edit_error(net, dialect, diagnostic.message)
    return EditForEditor(replace(rewritten, diagnostics=net.diagnostics), rewritten.diagnostics, {})


def _with_nameable_places(document: Document, index: int, edit: EditForEditor, dialect: Dialect) -> EditForEditor:
    """Return the edit with new ids for the places that its labels must name, unless other expressions name them."""
    old = document.nets[index]
    as_labelled = [with_written_names(version, old, document.source_maps[index]) for version in (old, edit.net)]
    spellings = dialect.respellings_for_edit(*as_labelled)
    if not spellings:
        return edit
    respelled = EditForEditor(copy_net(edit.net), list(edit.notes), {})
    new_ids = {}
    for place in respelled.net.places:
        own_name = place.name or place.id
        is_named_in_file = any(f"({word})" in document.source.text for word in (place.id, own_name))
        if place.id not in spellings or is_named_in_file:
            continue
        new_id, new_name = spellings[place.id]
        message = f"gave {describe(place)} the id {quoted(new_id)}, by which {dialect.editor}'s labels can name it"
        respelled.notes.append(diagnostic_at(edit.net, "note", Code.REWRITTEN, message, place))
        new_ids[place.id] = new_id
        place.id = new_id
        place.name = new_name or own_name
        if new_name:
            respelled.name_records[new_id] = name_record(own_name, new_name)
    for arc in respelled.net.arcs:
        arc.source = new_ids.get(arc.source, arc.source)
        arc.target = new_ids.get(arc.target, arc.target)
    return respelled


def _new_limits(old: Net, net: Net, dialect: Dialect) -> set[str]:
    """Return the ids of the nodes that the edit limits in a way that the editor has no label for."""
    limited: set[str] = set()
    if not dialect.holds("capacities"):
        before = {(place.id, place.capacity) for place in old.places}
        bounded = {(place.id, place.capacity) for place in net.places if place.capacity is not None}
        limited.update(place_id for place_id, _ in bounded - before)
    if not dialect.holds("servers"):
        limited.update(transition_id for transition_id, _ in _server_limits(net) - _server_limits(old))
    return limited


def _server_limits(net: Net) -> set[tuple[str, int]]:
    """Return the id and the servers of each transition whose servers limit anything, since it takes time."""
    timed = [transition for transition in net.transitions if transition.duration]
    return {(transition.id, transition.servers) for transition in timed if transition.servers}


def _obstacles(document: Document, index: int, net: Net, dialect: Dialect) -> Iterator[str]:
    """Yield a clause for each thing in the edit that only a new file can show to the editor."""
    old = document.nets[index]
    source_map = document.source_maps[index]
    if arcs_differ(old, net):
        yield from _obstacles_in_arcs(old, net, dialect)
    if source_map.shared_ids:
        old_nodes = {node.id: node for node in nodes(old)}
        for node in nodes(net):
            if node.id in source_map.shared_ids and is_renamed(old_nodes.get(node.id, node), node):
                yield f"components share {quoted(node.id)} by its name"
    yield from broken_operators(operators_in(document, index), old, net)
    as_labelled = [with_written_names(version, old, source_map) for version in (old, net)]
    if obstacle := dialect.obstacle_to_edit(*as_labelled):
        yield obstacle


def _obstacles_in_arcs(old: Net, net: Net, dialect: Dialect) -> Iterator[str]:
    """Yield a clause for each new arc that the editor lacks, or that a conversion would write together with another."""
    old_counts = Counter((arc.source, arc.target, arc.kind, arc.read) for arc in old.arcs)
    new_counts = Counter((arc.source, arc.target, arc.kind, arc.read) for arc in net.arcs)
    for key in new_counts - old_counts:
        source, target, kind, is_read = key
        arc = describe(Arc(source, target))
        if kind in _FEATURE_OF_KIND and not dialect.holds(_FEATURE_OF_KIND[kind]):
            yield f"it has no {kind} arcs, and would take {arc} for a normal one"
        elif is_read and dialect.holds("reads"):
            yield f"{arc} is half of a read arc, which it has as one"
        elif new_counts[key] > 1:
            yield f"{arc} is there twice"
