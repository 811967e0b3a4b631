"""Carries an edit's times into the editor's own labels, so that the editor sees them too.

Only the labels that the edit changes are touched. To find those, each element that differs for the editor is written
in the dialect twice, as it was and as it is to be, and the two texts are compared label by label.

A *label* is the editor's own XML for a value, and *our records* are those in the `<toolspecific>` of pnml-tools. Where
a label cannot hold a value, an *override* does: a record that counts while the label stays as it is. The *scale* is the
factor by which all times are multiplied for an editor that has only whole numbers.

The labels are then read back. The edit is refused unless they give each time and firing weight that it has changed,
and otherwise gets its overrides.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import zip_longest
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.editors import keeps_records, records_hint
from pnml_tools.formats.core.features import FEATURES
from pnml_tools.formats.core.identifiers import CHANGED_NAMES_HINT
from pnml_tools.formats.core.losses import adapt_to_format
from pnml_tools.formats.core.time_petri_nets import needs_written_interval
from pnml_tools.formats.core.time_scales import make_whole
from pnml_tools.formats.pnml.dialects.standard import Dialect, FileSettings
from pnml_tools.formats.pnml.edit.editor_terms import edit_error, with_written_names
from pnml_tools.formats.pnml.edit.overrides import ElementKey, key_of, with_elements, write_overrides
from pnml_tools.formats.pnml.edit.splice import NetSplice
from pnml_tools.formats.pnml.edit.woped_operators import operators_in, repeat_times, split_branches
from pnml_tools.formats.pnml.input_records import has_same_values
from pnml_tools.formats.pnml.read.source_map import Document, nodes_and_arcs
from pnml_tools.io.xml.spans import NO_SPAN, text_at_path
from pnml_tools.model.elements import FLOW_KINDS, Arc, Node, Transition, describe
from pnml_tools.model.fields import ELEMENT_FIELDS, kind_of
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.times import ZERO
from pnml_tools.model.units import known_unit

#: The features that are not adapted here, even if the editor lacks them: `editor_terms.py` deals with the structure.
_STRUCTURE = "choices weights inhibitors resets transports reads servers capacities policies names layout"
#: The width of the integers in which an editor keeps its times.
_LABEL_BITS = 32
#: A label in floating point gives a number if it differs from it by at most one part in so many.
_PRECISION = 10**9


def make_times_whole(prepared: Net, dialect: Dialect, scale: int | None = None) -> int:
    """Scale the times of a net that the dialect has prepared, if its editor has only whole numbers.

    Returns the scale, which by default is the one that suits the net.
    """
    if not dialect.scale_for:
        return 1
    scale = scale or dialect.scale_for(prepared)
    # With units, the size of a label is the dialect's own matter.
    bits = None if dialect.units else _LABEL_BITS
    make_whole(prepared, scale, bits=bits, durations=not dialect.holds("distributions"))
    return scale


def lacks_unit(dialect: Dialect, net: Net) -> bool:
    """Return whether the editor needs a unit for the net's times, and the net has none of those that it knows."""
    has_times = any(transition.duration for transition in net.transitions)
    return bool(dialect.units) and has_times and known_unit(net.time_unit) not in dialect.units


class _Change(NamedTuple):
    """An element of an edited net that differs from the one before the edit, which is None if it is new."""

    old: Node | Arc | None
    new: Node | Arc


class _NewLabels(NamedTuple):
    """The labels that change in one element."""

    #: The element's index in `nodes_and_arcs`, and its XML as it is to be.
    element_index: int
    model: str
    paths: list[str]


class LabelEdit:
    """The changes to an editor's labels, worked out on the net as the editor has it before an edit and after.

    `before` is the file before the edit. `wanted` has the new values, in lists parallel to those of the net in the
    splices and documents that the methods get. Raises `InputError` if the labels cannot be given those values.
    """

    def __init__(self, before: Document, index: int, dialect: Dialect, wanted: Net, *, in_place: bool) -> None:
        self._index = index
        self._dialect = dialect
        self._wanted = wanted
        self._old = before.nets[index]
        self._old_map = before.source_maps[index]
        self._operators = operators_in(before, index)
        self._scale = self._old_map.time_scale or 1
        self._old_in_editor = self._as_editor_has_it(self._old)
        self._new_in_editor = self._as_editor_has_it(wanted)
        self._changes = _changes(self._old_in_editor, self._new_in_editor)
        self._choose_scale(in_place=in_place)
        self._new_labels = list(self._changed_labels())

    def _prepared(self, net: Net) -> Net:
        """Return a copy of the net with the values that the editor's labels can hold, but not yet scaled."""
        features = frozenset([*self._dialect.features.split(), *_STRUCTURE.split()])
        adapted = adapt_to_format(with_written_names(net, self._old, self._old_map), features)
        repeat_times(self._operators, adapted)
        self._dialect.prepare(adapted)
        return adapted

    def _as_editor_has_it(self, net: Net) -> Net:
        """Return a copy of the net with the values of the editor's labels. Its diagnostics say what is lost."""
        prepared = self._prepared(net)
        make_times_whole(prepared, self._dialect, self._scale)
        return prepared

    @property
    def stated_scale(self) -> int | None:
        """The scale that our records must state beside new labels, if any."""
        # A stated scale tells the reader that the labels are in our unit, whatever unit they name.
        must_state_scale = self._scale > 1 or self._old_map.time_scale or lacks_unit(self._dialect, self._wanted)
        return self._scale if must_state_scale else None

    def label_splice(self, document: Document) -> NetSplice:
        """Return a splice that has just the edits of the labels."""
        splice = NetSplice(document, self._index)
        self.splice_labels(splice)
        return splice

    def splice_labels(self, splice: NetSplice) -> None:
        """Add an edit for each label that changes. Our records must then state the unit and the `stated_scale`."""
        source_map = splice.source_map
        spans = source_map.places + source_map.transitions + source_map.arcs
        indexes = [labels.element_index for labels in self._new_labels]
        for labels, span in zip(self._new_labels, spans.take(indexes)):
            if span != NO_SPAN:
                for path in labels.paths:
                    splice.copy_label(span, labels.model, path)
        self._dialect.edit_net_labels(splice, source_map.net, self._old_in_editor, self._new_in_editor)

    def override_splice(self, relabelled: Document) -> NetSplice:
        """Return the edits of our records by which a file that has the new labels reads as the wanted net."""
        renewed = {labels.element_index for labels in self._new_labels}
        return write_overrides(relabelled, self._index, self._wanted, renewed)

    def checked_warnings(self, relabelled: Document) -> list[Diagnostic]:
        """Return what a file's new labels cannot hold. Raise `InputError` if they lack a number that they can hold."""
        self._require_values_in_labels(relabelled)
        warnings = self._new_losses()
        if self._dialect.has_durations_in_holds:
            warnings += _durations_on_top_of_holds(self._old, self._wanted)
        return warnings + self._changed_servers(relabelled)

    def _choose_scale(self, *, in_place: bool) -> None:
        """Take the scale of a new conversion, if a new time is whole only with that.

        That multiplies every time in the editor. In the file itself it is refused, unless there are none yet or the
        editor keeps our record of the factor.
        """
        if not self._dialect.scale_for:
            return
        changed_times = (time for _, name, time in self._changed_values() if name in self._whole_values)
        if all(time is None or time.denominator == 1 for time in changed_times):
            return
        scale = self._dialect.scale_for(self._prepared(self._wanted))
        if self._scale % scale == 0:
            return
        old_values = (_values_of(element) for element in nodes_and_arcs(self._old_in_editor))
        has_times = any(values.get(name) for values in old_values for name in self._whole_values)
        if in_place and has_times and not keeps_records(self._dialect.name):
            cause = f"it has only whole times, so all would have to be multiplied, by {scale} and not {self._scale}"
            raise edit_error(self._wanted, self._dialect, cause)
        self._scale = scale
        self._new_in_editor = self._as_editor_has_it(self._wanted)
        self._changes = _changes(self._old_in_editor, self._new_in_editor)

    @property
    def _whole_values(self) -> tuple[str, ...]:
        """The names of those of `_values_of` that the editor has only as whole numbers."""
        if not self._dialect.scale_for:
            return ()
        ages = ("hold", "greatest age")
        return ages if self._dialect.holds("distributions") else (*ages, "duration", "greatest duration")

    def _changed_values(self) -> Iterator[tuple[Node | Arc, str, Fraction | None]]:
        """Yield each element for which the editor is to have a new number, with the name of that and its value."""
        place_ids = {place.id for place in self._new_in_editor.places}
        for old, element in self._changes:
            # Only an arc that takes tokens from a place has a label of time, which includes that of the arcs into it.
            if isinstance(element, Arc) and (element.target in place_ids or element.kind not in FLOW_KINDS):
                continue
            if old is not None and has_same_values(old, element):
                continue
            old_values = {} if old is None else _values_of(old)
            for name, value in _values_of(element).items():
                if value != old_values.get(name):
                    yield element, name, value

    def _changed_labels(self) -> Iterator[_NewLabels]:
        """Yield the labels that differ between the two nets, for each element that has any."""
        old_settings = self._settings_for(self._old_in_editor)
        new_settings = self._settings_for(self._new_in_editor)
        # Only an interval tells TINA's files from others, whose labels and records read differently.
        if self._removes_last_interval(old_settings):
            new_settings = new_settings._replace(states_all_intervals=True)
        ids = self._ids_near_changes(old_settings, new_settings)
        index_of = {key_of(element): index for index, element in _elements_at(self._wanted, ids)}
        old_xml_of = dict(self._elements_as_xml(self._old_in_editor, old_settings, ids))
        for key, new_xml in self._elements_as_xml(self._new_in_editor, new_settings, ids):
            old_xml = old_xml_of.get(key)
            if new_xml == old_xml or key not in index_of:
                continue
            kind, *_ = key
            changed_paths = []
            for label in self._dialect.timing_labels[kind]:
                paths = label.split()  # These make one value, and are copied together.
                if old_xml is None or any(text_at_path(new_xml, path) != text_at_path(old_xml, path) for path in paths):
                    changed_paths += paths
            if changed_paths:
                yield _NewLabels(index_of[key], new_xml, changed_paths)

    def _removes_last_interval(self, old_settings: FileSettings) -> bool:
        """Return whether the edit leaves a time Petri net with only the interval [0, inf[, which needs no label."""
        if not self._dialect.has_firing_intervals:
            return False
        old_transitions = self._old_in_editor.transitions
        had_interval = old_settings.states_all_intervals or any(map(needs_written_interval, old_transitions))
        return had_interval and not any(map(needs_written_interval, self._new_in_editor.transitions))

    def _settings_for(self, prepared: Net) -> FileSettings:
        return self._dialect.settings_for(prepared)._replace(split_branches=split_branches(self._operators))

    def _ids_near_changes(self, old_settings: FileSettings, new_settings: FileSettings) -> set[str]:
        """Return the ids of the nodes whose XML may change, or that of an arc at them.

        The XML of an element depends only on itself, on its ends and on the settings.
        """
        if old_settings._replace(counted_places={}) != new_settings._replace(counted_places={}):
            return {node.id for node in nodes(self._new_in_editor)}
        recounted = old_settings.counted_places.items() ^ new_settings.counted_places.items()
        ids = {transition_id for transition_id, _ in recounted}
        ids.update(new.source if isinstance(new, Arc) else new.id for _, new in self._changes)
        return ids

    def _elements_as_xml(self, net: Net, settings: FileSettings, ids: set[str]) -> Iterator[tuple[ElementKey, str]]:
        """Yield the key and the XML of the nodes with these ids and of their arcs, if they can have labels of time."""
        dialect = self._dialect
        node_by_id = {node.id: node for node in nodes(net)}
        for _, element in _elements_at(net, ids):
            if kind_of(element) not in dialect.timing_labels:
                continue
            if not isinstance(element, Arc):
                yield key_of(element), dialect.node_xml(settings, element)
            elif element.kind == "normal":
                ends = node_by_id[element.source], node_by_id[element.target]
                yield key_of(element), dialect.arc_xml(settings, element, *ends)

    def _require_values_in_labels(self, document: Document) -> None:
        """Raise `InputError` unless the labels of the file give each number that the edit has changed.

        They do not where the editor takes it from elsewhere, such as the declaration of a shared node.
        """
        changed = list(self._changed_values())
        if not changed:
            return
        net = document.nets[self._index]
        labelled = with_elements(net, list(map(document.source_maps[self._index].as_labelled, nodes_and_arcs(net))))
        ids = {element.source if isinstance(element, Arc) else element.id for element, _, _ in changed}
        in_labels = {key_of(element): element for _, element in _elements_at(self._as_editor_has_it(labelled), ids)}
        for element, name, value in changed:
            found = _values_of(in_labels.get(key_of(element), element))[name]
            if not _agree(value, found, is_rounded=name in self._whole_values):
                cause = f"the {name} of {describe(element)} has no label of its own in this file"
                raise edit_error(self._wanted, self._dialect, cause)

    def _new_losses(self) -> list[Diagnostic]:
        """Return a warning for each thing that the labels cannot hold, unless the edit leaves it as it was."""
        known = {diagnostic.message for diagnostic in self._old_in_editor.diagnostics}
        edited = [f"cannot hold {FEATURES[feature]}:" for feature in _edited_features(self._old, self._wanted)]
        warnings = []
        for loss in self._new_in_editor.diagnostics:
            if loss.code != Code.LOST or loss.hint == CHANGED_NAMES_HINT:  # Reading the file back tells of names.
                continue
            if loss.message not in known or any(phrase in loss.message for phrase in edited):
                message = f"{self._dialect.editor} will not see this edit as it is: {loss.message}"
                warnings.append(replace(loss, message=message, hint=records_hint(self._dialect.name), fix=None))
        is_rescaled = self._scale != (self._old_map.time_scale or 1)
        if is_rescaled and not keeps_records(self._dialect.name):
            message = "the times have a new factor, so keep a copy of this file: only it can serve as the original"
            warnings.append(diagnostic_at(self._wanted, "note", Code.REWRITTEN, message, hint=Fix("bring-home")))
        return warnings

    def _changed_servers(self, document: Document) -> list[Diagnostic]:
        """Return a note if new labels of time have given one server to a transition that the editor had with more."""
        if "servers" not in self._dialect.labelled.split():
            return []
        overlapping = {
            transition.id
            for transition in map(self._old_map.as_labelled, self._old.transitions)
            if isinstance(transition, Transition) and transition.duration and transition.servers is None
        }
        source_map = document.source_maps[self._index]
        single = []
        for saved, transition in zip(document.nets[self._index].transitions, self._wanted.transitions):
            labelled = source_map.as_labelled(saved)
            has_one_server = isinstance(labelled, Transition) and labelled.servers == 1
            if transition.id in overlapping and has_one_server and transition.servers != 1:
                single.append(quoted(transition.id))
        if not single:
            return []
        message = f"{self._dialect.editor} now has {abbreviate(single, 3)} as a single server"
        return [diagnostic_at(self._wanted, "note", Code.REWRITTEN, message, hint=records_hint(self._dialect.name))]


def _changes(old: Net, new: Net) -> list[_Change]:
    """Return the elements of the new net that differ from their counterparts in the old, or have none."""
    return [
        *_changes_in_list(old.places, new.places),
        *_changes_in_list(old.transitions, new.transitions),
        *_changes_in_list(old.arcs, new.arcs),
    ]


def _changes_in_list(old: Sequence[Node | Arc], new: Sequence[Node | Arc]) -> Iterator[_Change]:
    """Yield the changes among the elements of one kind. Most stay at their index, and are not sought by their key."""
    unequal = [(before, after) for before, after in zip_longest(old, new) if before is not after and before != after]
    old_by_key = {key_of(before): before for before, _ in unequal if before}
    for _, after in unequal:
        if after and old_by_key.get(key_of(after)) != after:
            yield _Change(old_by_key.get(key_of(after)), after)


def _elements_at(net: Net, ids: set[str]) -> list[tuple[int, Node | Arc]]:
    """Return the nodes with these ids and the arcs at them, each after its index in `nodes_and_arcs`."""
    all_nodes = nodes(net)
    found: list[tuple[int, Node | Arc]] = [(index, node) for index, node in enumerate(all_nodes) if node.id in ids]
    numbered_arcs = enumerate(net.arcs, start=len(all_nodes))
    found += [(index, arc) for index, arc in numbered_arcs if arc.source in ids or arc.target in ids]
    return found


def _values_of(element: Node | Arc) -> dict[str, Fraction | None]:
    """Return the times and the firing weight of an element that a dialect has prepared, by what messages call them."""
    if not isinstance(element, Transition):
        return {"hold": element.hold or ZERO, "greatest age": element.max_hold}
    least, greatest = element.interval or (element.duration or ZERO, element.duration or ZERO)
    if not least and greatest is None:  # To a time Petri net, that is no time at all.
        greatest = ZERO
    return {"duration": least, "greatest duration": greatest, "firing weight": Fraction(element.firing_weight)}


def _agree(wanted: Fraction | None, found: Fraction | None, *, is_rounded: bool) -> bool:
    """Return whether a label gives the wanted number, as nearly as a whole or a floating-point number can."""
    if wanted is None or found is None:
        return wanted == found
    difference = abs(wanted - found)
    return difference * _PRECISION <= wanted or (is_rounded and difference * 2 <= 1)


def _edited_features(old: Net, wanted: Net) -> set[str]:
    """Return the features of the fields that an edit changes in the elements that it keeps."""
    features = set()
    for before, element in _changes(old, wanted):
        if before is None or has_same_values(before, element):
            continue
        for field in ELEMENT_FIELDS[kind_of(element)]:
            if field.feature and getattr(before, field.name) != getattr(element, field.name):
                features.add(field.feature)
    return features


def _durations_on_top_of_holds(old: Net, wanted: Net) -> Iterator[Diagnostic]:
    """Yield a warning for each output place that keeps its hold, of a transition that gets its first duration.

    Where the editor has only holds, one that was typed there may have been meant as that duration.
    """
    untimed_before = {transition.id for transition in old.transitions if not transition.duration}
    newly_timed = {
        transition.id: transition
        for transition in wanted.transitions
        if transition.duration and transition.id in untimed_before
    }
    old_holds = {place.id: place.hold for place in old.places}
    keeping_hold = {place.id: place for place in wanted.places if place.hold and place.hold == old_holds.get(place.id)}
    for arc in wanted.arcs:
        if arc.source in newly_timed and arc.target in keeping_hold:
            transition = newly_timed[arc.source]
            place = keeping_hold[arc.target]
            message = f"the duration of {describe(transition)} comes on top of the hold of {describe(place)}"
            yield diagnostic_at(wanted, "warning", Code.TIMING, message, place, "to replace that, set the hold instead")
