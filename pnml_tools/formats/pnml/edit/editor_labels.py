"""Carries an edit's times into the editor's own labels, so that the editor sees them too.

Only the labels that the edit changes are touched. To find those, each element is written in the dialect twice, as it
was and as it is to be, and the two texts are compared label by label.

A *label* is the editor's own XML for a value, and *our records* are those in the `<toolspecific>` of pnml-tools. Where
a label cannot hold a value, an *override* does: a record that counts while the label stays as it is. The *scale* is the
factor by which all times are multiplied for an editor that has only whole numbers.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.formats.core.behaviour_losses import as_plain_loss
from pnml_tools.formats.core.losses import adapt_to_format
from pnml_tools.formats.core.time_scales import make_whole
from pnml_tools.formats.pnml.dialects.standard import Dialect, FileSettings
from pnml_tools.formats.pnml.edit.overrides import key_of, write_overrides
from pnml_tools.formats.pnml.edit.splice import NetSplice
from pnml_tools.formats.pnml.read.source_map import Document, nodes_and_arcs
from pnml_tools.io.xml.spans import NO_SPAN, attribute_value, find_child, text_at, whole_span
from pnml_tools.model.elements import Arc, Node, describe
from pnml_tools.model.fields import kind_of
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.units import known_unit

#: The features that an edit leaves as they are, whether the editor has them or not.
_STRUCTURE = "choices weights inhibitors resets transports reads servers capacities policies names layout"
#: The width of the integers in which an editor keeps its times.
_LABEL_BITS = 32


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


def with_editor_labels(old: Net, document: Document, index: int, wanted: Net) -> tuple[Document, list[Diagnostic]]:
    """Return the file with an edit's values in the editor's labels, and warnings for what those cannot hold.

    The file has the edit in our records so far. `old` is its net before the edit, and `wanted` has the new values, in
    lists parallel to those of the file's net.
    """
    source_map = document.source_maps[index]
    dialect = source_map.editable_as
    if dialect is None:
        return document, []
    old_in_editor = _as_editor_has_it(old, dialect, source_map.time_scale or 1)
    new_in_editor = _as_editor_has_it(wanted, dialect, source_map.time_scale or 1)
    splice = NetSplice(document, index)
    relabelled = _copy_changed_labels(splice, wanted, old_in_editor, new_in_editor)
    warnings = _new_losses(old_in_editor, new_in_editor)
    if dialect.has_durations_in_holds:
        warnings += _durations_on_top_of_holds(old, wanted)
    if not relabelled:
        return document, warnings
    scale = source_map.time_scale
    if not scale and lacks_unit(dialect, wanted):
        scale = 1  # A stated scale tells the reader that the labels are in our unit, whatever unit they name.
    splice.write_records(splice.saved_net, {}, scale=scale, with_unit=True)
    return write_overrides(splice.read_back(), index, wanted, relabelled).read_back(), warnings


def _as_editor_has_it(net: Net, dialect: Dialect, scale: int) -> Net:
    """Return a copy of the net with the times that the editor's labels can hold. Its diagnostics say what is lost."""
    features = frozenset([*dialect.features.split(), *_STRUCTURE.split()])
    adapted = adapt_to_format(net, features)
    dialect.prepare(adapted)
    make_times_whole(adapted, dialect, scale)
    return adapted


def _copy_changed_labels(splice: NetSplice, wanted: Net, old_in_editor: Net, new_in_editor: Net) -> set[int]:
    """Add an edit for each label of time that differs between the two nets. Return the indexes of their elements."""
    dialect = splice.label_dialect
    spans = splice.source_map.element_spans()
    index_of = {}
    for index, element in enumerate(nodes_and_arcs(wanted)):
        if spans[index] != NO_SPAN:
            index_of[key_of(element)] = index
    old_xml_of = {key_of(element): xml for element, xml in _timed_elements_as_xml(old_in_editor, dialect)}
    relabelled = set()
    for element, new_xml in _timed_elements_as_xml(new_in_editor, dialect):
        key = key_of(element)
        old_xml = old_xml_of.get(key)
        if new_xml == old_xml or key not in index_of:
            continue
        index = index_of[key]
        for label in dialect.timing_labels[kind_of(element)]:
            paths = label.split()  # These make one value, and are copied together.
            if old_xml is None or any(_text_at_path(new_xml, path) != _text_at_path(old_xml, path) for path in paths):
                relabelled.add(index)
                for path in paths:
                    splice.copy_label(spans[index], new_xml, path)
    return relabelled


def _timed_elements_as_xml(net: Net, dialect: Dialect) -> Iterator[tuple[Node | Arc, str]]:
    """Yield each element of a kind that has labels of time in the dialect, with its XML in that dialect."""
    settings = FileSettings(net.time_unit)
    node_by_id = {node.id: node for node in nodes(net)}
    for element in nodes_and_arcs(net):
        if kind_of(element) not in dialect.timing_labels:
            continue
        if not isinstance(element, Arc):
            yield element, dialect.node_xml(settings, element)
        elif element.kind == "normal":
            yield element, dialect.arc_xml(settings, element, node_by_id[element.source], node_by_id[element.target])


def _text_at_path(xml: str, path: str) -> str | None:
    """Return what stands in an element at a path as `TextSplice.copy_label` takes it, or None if nothing does."""
    span = whole_span(xml)
    for step in path.split("/"):
        if step.startswith("@"):
            return attribute_value(xml, span, step.removeprefix("@"))
        child = find_child(xml, span, step)
        if child is None:
            return None
        span = child
    return text_at(xml, span)


def _new_losses(old_in_editor: Net, new_in_editor: Net) -> list[Diagnostic]:
    """Return a warning for each thing that the labels cannot hold after the edit, unless that was so before it."""
    known = {diagnostic.message for diagnostic in old_in_editor.diagnostics}
    warnings = []
    for loss in new_in_editor.diagnostics:
        if loss.code == Code.LOST and loss.message not in known:
            message = f"our records keep this edit whole, but its labels do not: {loss.message}"
            warnings.append(replace(as_plain_loss(loss), message=message))
    return warnings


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
