"""Tells what an editor's labels will read as, before the file is written.

A *label* is the editor's own XML for a value, and a *record* is ours, in a `<toolspecific>`. A *variant* is a set of
elements that differ only in ids, ends, names and layout. The *shape* of an element is the sequence of its XML tags.

The rule is the dialect's own reading, so it exists once and cannot drift. One *sample* of each variant (`variants.py`)
is written with `node_xml` or `arc_xml`, and read with `place`, `transition` or `arc`. The other members get its values,
and the dialect's `finish` settles what depends on the whole net. So XML is made and parsed only for each variant.

The steps are those of `read/reader.py`, for a file that has no records in its nodes and arcs.
`tests/formats/test_written_overrides.py` holds them to reading the whole file back.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

from pnml_tools.formats.core.builder import SUBPROCESS
from pnml_tools.formats.core.time_scales import rescale
from pnml_tools.formats.pnml import dialects
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.dialects.standard_reading import PnmlBuilder, net_elements, read_kind
from pnml_tools.formats.pnml.read.final_markings import read_final_markings
from pnml_tools.formats.pnml.unread_records import restore_unknown_times
from pnml_tools.formats.pnml.write.editor_xml import EditorXml
from pnml_tools.formats.pnml.write.net_records import NetRecords
from pnml_tools.formats.pnml.write.variants import SHARED_FIELDS, first_of_variant, value_keys
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import Element, parse
from pnml_tools.io.xml.outline import Outline
from pnml_tools.model.elements import Arc, Node, Place, Transition
from pnml_tools.model.net import Net

_START_TAG = re.compile(r"<\w+")


class LabelledNet(NamedTuple):
    """A net as the labels of its file give it, but without names and layout."""

    #: An arc that the file only implies, such as the second half of a read arc, has no id.
    net: Net
    #: The dialect by which the file will be read. A file without any of its editor's own labels is plain PNML.
    dialect: Dialect
    #: Whether the labels have a duration only as part of the least stay (hold) on each output place, as TAPAAL's do.
    has_durations_in_holds: bool


class _Variant(NamedTuple):
    """Elements whose labels say the same."""

    sample_xml: str
    members: Sequence[Node | Arc]


def labelled_net(editor_xml: EditorXml, net_records: NetRecords) -> LabelledNet:
    """Return the net that a file with this XML gives, if our only records in it are those of the net itself."""
    written = editor_xml.net
    places = [Place(place.id, page=place.page) for place in written.places]
    transitions = [Transition(transition.id, page=transition.page) for transition in written.transitions]
    arcs = [Arc(arc.source, arc.target, id=arc.id) for arc in written.arcs]
    variants = _variants(editor_xml, places, transitions, arcs)

    outline = _outline_of_shapes(editor_xml, variants)
    dialect = dialects.detect(outline.root)
    (net_element,) = net_elements(outline.root)
    builder = PnmlBuilder(Source(outline.text), outline, net_element, dialect.vocabulary)
    dialect.start(builder)
    _read_net_records(builder, net_records)
    for variant in variants:
        _read_variant(builder, dialect, variant)

    net = builder.net
    net.places = places
    net.transitions = transitions
    net.arcs = _with_opposite_arcs(builder, arcs)
    if editor_xml.subprocess_ports:  # The file has a transition for each page, which the reader takes out again.
        net.extras = net.extras._replace(pages=written.extras.pages)
        for page in written.extras.pages:
            builder.set_aside(SUBPROCESS, Transition(page.id))
    read_final_markings(builder)
    dialect.finish(builder)
    label_dialect = dialect.for_file(builder) or dialect  # ProM's dialect tells here whether the file is pm4py's.
    if label_dialect.labelled and net_records.scale:
        rescale(net, Fraction(1, net_records.scale))
    restore_unknown_times(builder)
    return LabelledNet(builder.finish(), dialect, label_dialect.has_durations_in_holds)


def _variants(
    editor_xml: EditorXml, places: list[Place], transitions: list[Transition], arcs: list[Arc]
) -> list[_Variant]:
    """Sort the blank elements into variants, by the values of the written ones, whose lists are parallel to theirs."""
    written = editor_xml.net
    counted_places = [editor_xml.settings.counted_places.get(transition.id) for transition in written.transitions]
    place_firsts = first_of_variant(written.places)
    transition_firsts = first_of_variant(written.transitions, counted_places)
    arc_firsts = first_of_variant(written.arcs, *_columns_of_arc_ends(written))
    return [
        *_grouped(places, place_firsts, lambda index: editor_xml.node_xml(written.places[index])),
        *_grouped(transitions, transition_firsts, lambda index: editor_xml.node_xml(written.transitions[index])),
        *_grouped(arcs, arc_firsts, lambda index: editor_xml.arc_xml(written.arcs[index])),
    ]


def _columns_of_arc_ends(net: Net) -> list[Iterable[int | None]]:
    """Return what an arc's labels may depend on in its ends: which is the transition, and the firing weight of that."""
    if all(transition.firing_weight == 1 for transition in net.transitions):
        transition_ids = {transition.id for transition in net.transitions}
        return [map(transition_ids.__contains__, map(attrgetter("source"), net.arcs))]
    weight_keys = value_keys([transition.firing_weight for transition in net.transitions])
    key_of_transition = dict(zip(map(attrgetter("id"), net.transitions), weight_keys))
    return [map(key_of_transition.get, map(attrgetter(end), net.arcs)) for end in ("source", "target")]


def _grouped(elements: Sequence[Node | Arc], firsts: list[int], xml_at: Callable[[int], str]) -> list[_Variant]:
    """Return the variants, given the index of the first member for each element, and the XML for an index."""
    members_by_first: defaultdict[int, list[Node | Arc]] = defaultdict(list)
    for first, element in zip(firsts, elements):
        members_by_first[first].append(element)
    return [_Variant(xml_at(first), members) for first, members in members_by_first.items()]


def _outline_of_shapes(editor_xml: EditorXml, variants: Iterable[_Variant]) -> Outline:
    """Return the file's frame around one node or arc of each shape, which is all that tells a dialect."""
    sample_by_tags = {tuple(_START_TAG.findall(variant.sample_xml)): variant.sample_xml for variant in variants}
    return Outline("".join([editor_xml.head, *sample_by_tags.values(), editor_xml.tail]), repeatable=())


def _read_net_records(builder: PnmlBuilder, net_records: NetRecords) -> None:
    """Give the builder what the records of the net itself say of its times."""
    net = builder.net
    if net_records.time_unit:
        net.time_unit = net_records.time_unit.strip() or None
    builder.time_scale = net_records.scale
    net.extras = net.extras._replace(unread_meaning=tuple(net_records.unread_meaning))


def _read_variant(builder: PnmlBuilder, dialect: Dialect, variant: _Variant) -> None:
    """Give each member of the variant the values that the labels of its sample have."""
    xml = parse(variant.sample_xml)
    first, *others = variant.members
    defaults = {name: getattr(first, name) for name in SHARED_FIELDS[type(first)]}
    with builder.watching_mentions() as mentions:
        _read_labels(builder, dialect, xml, first)
    # Reading may also leave something about the element with the builder, such as a probability for `finish`.
    # That cannot be copied, so then each member is read.
    if mentions.were_made:
        for member in others:
            _read_labels(builder, dialect, xml, member)
        return
    for name, default in defaults.items():
        value = getattr(first, name)
        if value is not default:
            for member in others:
                setattr(member, name, value)


def _read_labels(builder: PnmlBuilder, dialect: Dialect, xml: Element, element: Node | Arc) -> None:
    if isinstance(element, Place):
        dialect.place(builder, xml, element)
    elif isinstance(element, Transition):
        dialect.transition(builder, xml, element)
    else:
        read_kind(builder, xml, element)
        dialect.arc(builder, xml, element)


def _with_opposite_arcs(builder: PnmlBuilder, stated: list[Arc]) -> list[Arc]:
    """Return the arcs, each read arc followed by the arc back that it implies."""
    arcs = []
    for arc in stated:
        arcs.append(arc)
        if arc.read:
            arcs.append(builder.opposite(arc))
    return arcs
