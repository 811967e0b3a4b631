"""Carries an edit's times into the editor's own labels, so that the editor sees them too.

Only the labels that the edit changes are touched. To find those, each element is written in the dialect twice, as it
was and as it is to be, and the two texts are compared label by label.

A *label* is the editor's own XML for a value, and *our records* are those in the `<toolspecific>` of pnml-tools. Where
a label cannot hold a value, an *override* does: a record that counts while the label stays as it is. The *scale* is the
factor by which all times are multiplied for an editor that has only whole numbers.

Last, the labels are read back. The edit is refused unless they give each time and firing weight that it has changed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.editors import keeps_records, records_hint
from pnml_tools.formats.core.features import FEATURES
from pnml_tools.formats.core.identifiers import CHANGED_NAMES_HINT
from pnml_tools.formats.core.losses import adapt_to_format
from pnml_tools.formats.core.time_scales import make_whole
from pnml_tools.formats.pnml.dialects.standard import Dialect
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


def with_editor_labels(
    before: Document, document: Document, index: int, wanted: Net, *, in_place: bool
) -> tuple[Document, list[Diagnostic]]:
    """Return the file with an edit's values in the editor's labels, and warnings for what those cannot hold.

    `before` is the file before the edit, and `document` has the edit in our records so far. `wanted` has the new
    values, in lists parallel to those of its net. Raises `InputError` if the labels cannot be given them.
    """
    dialect = before.source_maps[index].editable_as
    if dialect is None:
        return document, []
    return _LabelEdit(before, index, dialect, wanted).apply(document, in_place=in_place)


class _LabelEdit:
    """The work of `with_editor_labels`, on the net as the editor has it before the edit and is to have it after."""

    def __init__(self, before: Document, index: int, dialect: Dialect, wanted: Net) -> None:
        self._index = index
        self._dialect = dialect
        self._wanted = wanted
        self._old = before.nets[index]
        self._old_map = before.source_maps[index]
        self._operators = operators_in(before, index)
        self._scale = self._old_map.time_scale or 1
        self._old_in_editor = self._as_editor_has_it(self._old)
        self._new_in_editor = self._as_editor_has_it(wanted)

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

    def apply(self, document: Document, *, in_place: bool) -> tuple[Document, list[Diagnostic]]:
        """Return the file with the new labels and overrides, and the warnings."""
        self._choose_scale(in_place=in_place)
        splice = NetSplice(document, self._index)
        relabelled = self._copy_changed_labels(splice)
        self._dialect.edit_net_labels(splice, splice.source_map.net, self._old_in_editor, self._new_in_editor)
        warnings = self._new_losses()
        if self._dialect.has_durations_in_holds:
            warnings += _durations_on_top_of_holds(self._old, self._wanted)
        if splice.has_edits:
            # A stated scale tells the reader that the labels are in our unit, whatever unit they name.
            must_state_scale = self._scale > 1 or self._old_map.time_scale or lacks_unit(self._dialect, self._wanted)
            splice.write_records(splice.saved_net, {}, scale=self._scale if must_state_scale else None, with_unit=True)
            document = write_overrides(splice.read_back(), self._index, self._wanted, relabelled).read_back()
        self._require_values_in_labels(document)
        return document, warnings + self._changed_servers(document)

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

    @property
    def _whole_values(self) -> tuple[str, ...]:
        """The names of those of `_values_of` that the editor has only as whole numbers."""
        if not self._dialect.scale_for:
            return ()
        ages = ("hold", "greatest age")
        return ages if self._dialect.holds("distributions") else (*ages, "duration", "greatest duration")

    def _changed_values(self) -> Iterator[tuple[Node | Arc, str, Fraction | None]]:
        """Yield each element for which the editor is to have a new number, with the name of that and its value."""
        old_elements = {key_of(element): element for element in nodes_and_arcs(self._old_in_editor)}
        place_ids = {place.id for place in self._new_in_editor.places}
        for element in nodes_and_arcs(self._new_in_editor):
            # Only an arc that takes tokens from a place has a label of time, which includes that of the arcs into it.
            if isinstance(element, Arc) and (element.target in place_ids or element.kind not in FLOW_KINDS):
                continue
            old = old_elements.get(key_of(element))
            if old is not None and has_same_values(old, element):
                continue
            old_values = {} if old is None else _values_of(old)
            for name, value in _values_of(element).items():
                if value != old_values.get(name):
                    yield element, name, value

    def _copy_changed_labels(self, splice: NetSplice) -> set[int]:
        """Add an edit for each label that differs between the two nets. Return the indexes of their elements."""
        spans = splice.source_map.element_spans()
        index_of = {}
        for index, element in enumerate(nodes_and_arcs(self._wanted)):
            if spans[index] != NO_SPAN:
                index_of[key_of(element)] = index
        old_xml_of = dict(self._elements_as_xml(self._old_in_editor))
        relabelled = set()
        for key, new_xml in self._elements_as_xml(self._new_in_editor):
            old_xml = old_xml_of.get(key)
            if new_xml == old_xml or key not in index_of:
                continue
            kind, *_ = key
            for label in self._dialect.timing_labels[kind]:
                paths = label.split()  # These make one value, and are copied together.
                if old_xml is None or any(text_at_path(new_xml, path) != text_at_path(old_xml, path) for path in paths):
                    relabelled.add(index_of[key])
                    for path in paths:
                        splice.copy_label(spans[index_of[key]], new_xml, path)
        return relabelled

    def _elements_as_xml(self, net: Net) -> Iterator[tuple[ElementKey, str]]:
        """Yield the key of each element of a kind that has labels of time in the dialect, with its XML there."""
        dialect = self._dialect
        settings = dialect.settings_for(net)._replace(split_branches=split_branches(self._operators))
        node_by_id = {node.id: node for node in nodes(net)}
        for element in nodes_and_arcs(net):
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
        in_labels = {key_of(element): element for element in nodes_and_arcs(self._as_editor_has_it(labelled))}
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
        for transition in document.nets[self._index].transitions:
            labelled = source_map.as_labelled(transition)
            has_one_server = isinstance(labelled, Transition) and labelled.servers == 1
            if transition.id in overlapping and has_one_server and transition.servers != 1:
                single.append(quoted(transition.id))
        if not single:
            return []
        message = f"{self._dialect.editor} now has {abbreviate(single, 3)} as a single server"
        return [diagnostic_at(self._wanted, "note", Code.REWRITTEN, message, hint=records_hint(self._dialect.name))]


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
    old_elements = {key_of(element): element for element in nodes_and_arcs(old)}
    features = set()
    for element in nodes_and_arcs(wanted):
        before = old_elements.get(key_of(element), element)
        if has_same_values(before, element):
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
