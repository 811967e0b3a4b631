"""Puts an edited net into the PNML file that it came from.

1. New limits that the editor has no label for become places. An edit that it cannot be shown in this file is refused.
2. The edit is spliced into the text: structure, markings and weights into the file's labels, the rest into our records.
3. The new times move into the editor's own labels, and our records remain as overrides for what those cannot hold.
4. The new text is read back, and the edit is refused unless all of it is there.

To *splice* is to replace parts of the text and keep the rest. A *label* is the file's own XML for a value, and a
*record* is ours, in a `<toolspecific>`. An *override* is a record that counts only while its label stays as it is;
after that it is *superseded*.

The text is parsed again only where that can tell something. An edit of values alone takes steps 2 and 3 in one splice,
and is read back once if the file has labels of time, and otherwise not at all. Any other edit of a standard file is
read back from an excerpt (`excerpt.py`).
"""

from dataclasses import replace
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.formats.pnml.edit.editor_labels import LabelEdit
from pnml_tools.formats.pnml.edit.editor_terms import in_editors_terms, with_name_records
from pnml_tools.formats.pnml.edit.net_changes import (
    arcs_differ,
    lost_tool_data,
    splice_names_and_positions,
    splice_structure_and_values,
    with_saved_elements,
)
from pnml_tools.formats.pnml.edit.overrides import with_superseded_overrides_renewed, without_copies_of_labels
from pnml_tools.formats.pnml.edit.splice import NetSplice
from pnml_tools.formats.pnml.input_records import changed_records
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.io.files import decode_source
from pnml_tools.model.elements import name_and_id
from pnml_tools.model.net import Net, copy_net, diagnostic_at, nodes
from pnml_tools.model.times import ZERO
from pnml_tools.model.unknown_times import unknown_times
from pnml_tools.netfile.excerpt import read_excerpt
from pnml_tools.netfile.read_back import (
    have_same_node_ids,
    is_edit_saved,
    require_edit_saved,
    require_unknown_times_kept,
    unsaved_names,
)
from pnml_tools.netfile.stored.splicing import splice_results
from pnml_tools.structure.checks.values import require_writable, unread_errors


class EditedFile(NamedTuple):
    """The edits that give a file's new text, and what that could not keep."""

    splice: NetSplice
    diagnostics: list[Diagnostic]


def edited_file(
    document: Document,
    index: int,
    net: Net,
    *,
    strip_results: bool = False,
    prefer_editor: bool = False,
    in_place: bool = True,
) -> EditedFile:
    """Return the file with `net` in place of its net at that index.

    `prefer_editor` removes the records that only copy one of the editor's times, which then counts even if they differ.
    `in_place` says that the new file replaces the old, whose times in the editor must then keep their scale.
    Raises `InputError` if the net is faulty, or the file cannot take the edit.
    """
    if contradictions := require_writable(net).contradictions:
        raise InputError(contradictions)
    net = with_saved_elements(document.nets[index], net)
    if document.dialect.has_firing_intervals:
        net = _without_implied_intervals(net)
    net, notes, name_records = in_editors_terms(document, index, net)
    splice, warnings = _Edit(document, index, net, strip_results=strip_results, in_place=in_place).edited_file()
    diagnostics = [*notes, *warnings]
    if name_records:
        splice = NetSplice(with_name_records(splice.read_back(), index, name_records), index)
    if prefer_editor and document.dialect.labelled:
        with_copies = splice.read_back()
        splice = NetSplice(without_copies_of_labels(with_copies, index), index)
        diagnostics += _values_taken_from_editor(with_copies.nets[index], splice.saved_net)
    return EditedFile(splice, diagnostics)


class _Edit:
    """Steps 2 to 4, for a net that is in the terms of the file's editor."""

    def __init__(self, document: Document, index: int, net: Net, *, strip_results: bool, in_place: bool) -> None:
        self._document = document
        self._index = index
        self._source_map = document.source_maps[index]
        self._strips_results = strip_results
        self._is_in_place = in_place
        self._old = old = document.nets[index]
        is_restructured = arcs_differ(old, net) or not have_same_node_ids(old, net)
        if is_restructured and document.dialect.node_size and any(node.position for node in nodes(net)):
            net = _with_new_nodes_placed(old, net)
        self._net = net
        is_redrawn = splice_names_and_positions(NetSplice(document, index), net)
        # TAPAAL declares a node that several components share once more, and that declaration overrides an edit.
        has_shared_nodes = bool(self._source_map.shared_ids)
        #: Whether only reading it back can tell that the edit has reached the text.
        self._must_check = is_restructured or is_redrawn or has_shared_nodes or _may_not_reach_the_text(old, net)

    def edited_file(self) -> EditedFile:
        """Return the edited file, by the shortest way that is sure for this edit."""
        if not self._document.dialect.labelled:
            return self._without_labels()
        dialect = self._source_map.editable_as
        if dialect is None or not self._will_read_as_edited():
            return self._with_records_and_then_labels()
        labels = LabelEdit(self._document, self._index, dialect, self._net, in_place=self._is_in_place)
        return self._with_records_and_labels_at_once(labels)

    def _with_records_and_labels_at_once(self, labels: LabelEdit) -> EditedFile:
        """Return the edited file by steps 2 and 3 in one splice. Reading that back shows which overrides it needs."""
        if labels.label_splice(self._document).has_edits:
            saved = _read_back(self._splice(labels))
            splice = labels.override_splice(saved)
        else:
            saved = with_superseded_overrides_renewed(_read_back(self._splice()), self._index, self._net)
            splice = NetSplice(saved, self._index)
        return self._checked(splice, labels.checked_warnings(saved))

    def _will_read_as_edited(self) -> bool:
        """Return whether it is sure that our records alone would make the file read as the edited net."""
        if self._must_check or self._source_map.superseded:
            return False
        # In TAPAAL the least age on a place also delays its initial tokens, so the marking changes what a label means.
        if self._document.dialect.initial_tokens_wait:
            return all(old.tokens == new.tokens for old, new in zip(self._old.places, self._net.places))
        return True

    def _splice(self, labels: LabelEdit | None = None) -> NetSplice:
        """Return the edits of step 2, and of any new labels."""
        splice = NetSplice(self._document, self._index)
        if labels:
            splice_structure_and_values(splice, self._net, scale=labels.stated_scale, with_unit=True)
        else:
            splice_structure_and_values(splice, self._net)
        splice_names_and_positions(splice, self._net)
        if self._strips_results:
            splice_results(splice, None)
        if labels:
            labels.splice_labels(splice)
        return splice

    def _without_labels(self) -> EditedFile:
        """Return the edited file of a dialect that has no labels of time."""
        splice = self._splice()
        if not self._must_check:
            return EditedFile(splice, [])
        excerpt = None if unknown_times(self._net) else read_excerpt(splice, self._index, self._net)
        if excerpt and is_edit_saved(*excerpt):
            return EditedFile(splice, unsaved_names(excerpt.wanted, excerpt.saved) + lost_tool_data(splice, self._net))
        return self._with_records_and_then_labels()  # It finds no labels to write, and checks the whole text.

    def _with_records_and_then_labels(self) -> EditedFile:
        """Return the edited file by steps 2 and 3 in turn. Reading the first back shows where new elements stand."""
        index = self._index
        first_splice = self._splice()
        saved = with_superseded_overrides_renewed(_read_back(first_splice), index, self._net)
        splice = NetSplice(saved, index)
        warnings = []
        if dialect := self._source_map.editable_as:
            wanted = _with_transitions_and_names_as_edited(saved.nets[index], self._net)
            labels = LabelEdit(self._document, index, dialect, wanted, in_place=self._is_in_place)
            label_splice = labels.label_splice(saved)
            if label_splice.has_edits:
                label_splice.write_records(label_splice.saved_net, {}, scale=labels.stated_scale, with_unit=True)
                saved = label_splice.read_back()
                splice = labels.override_splice(saved)
            warnings = labels.checked_warnings(saved)
        if self._must_check:
            warnings[:0] = lost_tool_data(first_splice, self._net)
        return self._checked(splice, warnings)

    def _checked(self, splice: NetSplice, warnings: list[Diagnostic]) -> EditedFile:
        """Take step 4, unless the edit is one of values alone: those are in labels that were read, or in overrides."""
        if not self._must_check and not unknown_times(self._net):
            return EditedFile(splice, warnings)
        splice = NetSplice(splice.read_back(), self._index)
        require_unknown_times_kept(self._net, splice.saved_net)
        if self._must_check:
            require_edit_saved(self._old, self._net, splice.saved_net)
            warnings = unsaved_names(self._net, splice.saved_net) + warnings
        return EditedFile(splice, warnings)


def _read_back(splice: NetSplice) -> Document:
    """Return the document that the new bytes give."""
    return read_document(decode_source(b"".join(splice.encoded()), splice.source.file))


def _without_implied_intervals(net: Net) -> Net:
    """Return a time Petri net that has lost its last time without the intervals [0, inf[ of its other transitions.

    The reader gives those only in a timed net, and our record of one would make the net timed again.
    """
    if any(transition.duration is not None for transition in net.transitions):
        return net
    transitions = [
        replace(transition, interval=None) if transition.interval == (ZERO, None) else transition
        for transition in net.transitions
    ]
    return replace(net, transitions=transitions)


def _may_not_reach_the_text(old: Net, net: Net) -> bool:
    """Return whether an edit that leaves the structure and the drawing alone may still be lost in saving."""
    if net.id != old.id or net.name != old.name:
        return True
    # An editor that has units of its own would read its times differently under another.
    if old.time_unit not in (None, net.time_unit):
        return True
    # Our records cannot take away a label of the editor's that cannot be read.
    return any(unread_errors(node) for node in nodes(old) if node.extras)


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
