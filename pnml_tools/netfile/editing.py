"""Puts an edited net into the PNML file that it came from.

1. New limits that the editor has no label for become places. An edit that it cannot be shown in this file is refused.
2. The edit is spliced into the text: structure, markings and weights into the file's labels, the rest into our records.
3. The new times move into the editor's own labels, and our records remain as overrides for what those cannot hold.
4. The new text is read back, and the edit is refused unless all of it is there.

To *splice* is to replace parts of the text and keep the rest. A *label* is the file's own XML for a value, and a
*record* is ours, in a `<toolspecific>`. An *override* is a record that counts only while its label stays as it is.
"""

from collections.abc import Iterable
from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.formats.pnml.edit.editor_labels import with_editor_labels
from pnml_tools.formats.pnml.edit.editor_terms import in_editors_terms, with_name_records
from pnml_tools.formats.pnml.edit.net_changes import (
    arcs_differ,
    lost_tool_data,
    splice_names_and_positions,
    splice_structure_and_values,
)
from pnml_tools.formats.pnml.edit.overrides import with_superseded_overrides_renewed, without_copies_of_labels
from pnml_tools.formats.pnml.edit.splice import NetSplice
from pnml_tools.formats.pnml.input_records import changed_records
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.io.files import decode_source
from pnml_tools.model.elements import name_and_id
from pnml_tools.model.net import Net, copy_net, diagnostic_at, nodes
from pnml_tools.netfile.read_back import (
    have_same_node_ids,
    require_edit_saved,
    require_unknown_times_kept,
    unsaved_names,
)
from pnml_tools.netfile.stored.splicing import splice_results
from pnml_tools.structure.checks.values import ValueFaults, require_writable, unread_errors


def edited_bytes(
    document: Document,
    index: int,
    net: Net,
    *,
    strip_results: bool = False,
    prefer_editor: bool = False,
    in_place: bool = True,
) -> tuple[Iterable[bytes], list[Diagnostic]]:
    """Return the file with `net` in place of its net at that index, and what the file could not keep.

    `prefer_editor` removes the records that only copy one of the editor's times, which then counts even if they differ.
    `in_place` says that the new file replaces the old, whose times in the editor must then keep their scale.
    Raises `InputError` if the net is faulty, or the file cannot take the edit.
    """
    require_writable(net)
    if contradictions := ValueFaults(net).contradictions:
        raise InputError(contradictions)
    old = document.nets[index]
    net, diagnostics, name_records = in_editors_terms(document, index, net)
    is_restructured = arcs_differ(old, net) or not have_same_node_ids(old, net)
    if is_restructured and document.dialect.node_size and any(node.position for node in nodes(net)):
        net = _with_new_nodes_placed(old, net)

    splice = NetSplice(document, index)
    splice_structure_and_values(splice, net)
    is_redrawn = splice_names_and_positions(splice, net)
    if strip_results:
        splice_results(splice, None)
    must_check = is_restructured or is_redrawn or _may_not_reach_the_text(old, net)
    must_check = must_check or bool(document.source_maps[index].shared_ids)  # Their declarations override an edit.
    if not must_check and not document.dialect.labelled:
        return splice.encoded(), []

    saved = read_document(decode_source(b"".join(splice.encoded()), net.file))
    saved = with_superseded_overrides_renewed(saved, index, net)
    wanted = _with_transitions_and_names_as_edited(saved.nets[index], net)
    saved, label_warnings = with_editor_labels(document, saved, index, wanted, in_place=in_place)
    require_unknown_times_kept(net, saved.nets[index])
    if must_check:
        require_edit_saved(old, net, saved.nets[index])
        diagnostics += unsaved_names(net, saved.nets[index])
        diagnostics += lost_tool_data(splice, net)
    diagnostics += label_warnings
    saved = with_name_records(saved, index, name_records)
    if prefer_editor:
        with_copies = saved.nets[index]
        saved = without_copies_of_labels(saved, index)
        diagnostics += _values_taken_from_editor(with_copies, saved.nets[index])
    return saved.source.encoded([saved.source.text]), diagnostics


def _may_not_reach_the_text(old: Net, net: Net) -> bool:
    """Return whether an edit that leaves the structure and the drawing alone may still be lost in saving."""
    if net.id != old.id or net.name != old.name:
        return True
    # An editor that has units of its own would read its times differently under another.
    if old.time_unit not in (None, net.time_unit):
        return True
    # Our records cannot take away a label of the editor's that cannot be read.
    return any(map(unread_errors, nodes(old)))


def _with_new_nodes_placed(old: Net, net: Net) -> Net:
    """Return the net with positions for the nodes that the edit adds, which an editor would pile in its corner."""
    from pnml_tools.layout.positions import laid_out

    placed = laid_out(net)
    if placed is net:
        return net
    old_ids = {node.id for node in nodes(old)}
    net = copy_net(net)
    for node, placed_node in zip(nodes(net), nodes(placed)):
        if node.id not in old_ids:
            node.position = placed_node.position
    return net


def _with_transitions_and_names_as_edited(saved: Net, edited: Net) -> Net:
    """Return the saved net with the edit's own transitions and names, which the old labels may not give.

    A new transition has the editor's defaults there, and a rate that counts tokens may not fit its new arcs.
    """
    edited_transitions = {transition.id: transition for transition in edited.transitions}
    if len(edited_transitions) < len(edited.transitions):  # Repeated ids tell no transition from another.
        return saved
    transitions = [edited_transitions.get(transition.id, transition) for transition in saved.transitions]
    names = {place.id: place.name for place in edited.places}
    places = [
        place if names.get(place.id) in (None, place.name) else replace(place, name=names[place.id])
        for place in saved.places
    ]
    return replace(saved, places=places, transitions=transitions)


def _values_taken_from_editor(before: Net, after: Net) -> list[Diagnostic]:
    """Return a note that names the nodes whose values changed when our copies of the labels were removed."""
    changed = [name_and_id(new) for old, new in zip(nodes(before), nodes(after)) if changed_records(old, new)]
    if not changed:
        return []
    message = f"took the editor's values, in place of those that pnml-tools had stored, for {abbreviate(changed, 4)}"
    return [diagnostic_at(after, "note", Code.OVERRIDDEN_TIME, message)]
