"""Writes the overrides with which a file reads as a wanted net, whatever its editor's labels can hold.

A *label* is the editor's own XML for a value. A *record* is ours, and stands in a *block*, our `<toolspecific>`. An
*override* is a record that notes in `beside` the value of the label. In outline, for an editor of whole numbers:

    <transition id="drill">
      <time>3</time>
      <toolspecific tool="pnml-tools" version="3"><duration beside="3">2.5</duration></toolspecific>
    </transition>

This reads as 2.5. Once the label is not 3, the override is *superseded*, and the label counts: `read/overriding.py`
decides that. For an editor that misreads a block in a node, the records stand in *the net's block*, a child of `<net>`,
and name their elements, as in `<duration ref="drill" beside="3">`.

An edit changes the labels first, and the file is read back. Each value that then differs from the wanted one gets an
override. A new file gets the same overrides from `write/for_editor.py`, without being read.

Elements are given by their indexes in `nodes_and_arcs`, since the wanted net has lists parallel to those of the file.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from pnml_tools.formats.pnml.edit.splice import NetSplice, RecordChange
from pnml_tools.formats.pnml.input_records import (
    changed_records,
    has_same_values,
    identity_of_values,
    overrides_for,
    record_names,
)
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.read.source_map import Document, nodes_and_arcs
from pnml_tools.io.xml.spans import NO_SPAN, Span
from pnml_tools.model.choices import policy_matters
from pnml_tools.model.copies import copy_elements
from pnml_tools.model.elements import Arc, Node, Place, Transition, extras_of
from pnml_tools.model.fields import kind_of
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO

#: What identifies an element in two versions of a net: a node's class and id, or an arc's ends and kind.
ElementKey: TypeAlias = tuple[type, *tuple[str, ...]]


def key_of(element: Node | Arc) -> ElementKey:
    if isinstance(element, Arc):
        return Arc, element.source, element.target, element.kind
    return kind_of(element), element.id


class _Overrides(NamedTuple):
    """The overrides that an element needs on top of its labels."""

    #: Their XML, by the names of the records.
    records: dict[str, str]
    #: Whether the element, with the records that the file has so far, reads otherwise than is wanted.
    are_lacking: bool


def write_overrides(document: Document, index: int, wanted: Net, renewed: Collection[int] = ()) -> NetSplice:
    """Return the edits that give each element just the overrides that it needs to read as in `wanted`.

    An element that reads so already keeps its records, unless its index is among the `renewed`.

    TAPAAL's labels have a duration only as a part of the *holds* of the transition's output places, which are the least
    times for which tokens stay there. The record of such a duration gets `within="holds"`, so that a change to the
    labels of those places supersedes it.
    """
    splice = NetSplice(document, index)
    wanted = with_policies_that_matter(splice.saved_net, wanted)
    source_map = splice.source_map
    saved_elements = nodes_and_arcs(splice.saved_net)
    labelled_elements = [source_map.as_labelled(element) for element in saved_elements]
    in_holds: set[str] = set()
    if splice.label_dialect.has_durations_in_holds:
        in_holds = transitions_with_duration_in_holds(with_elements(wanted, labelled_elements), wanted)
    renewed = set(renewed)
    changes: dict[str, RecordChange] = {}
    # Most elements of a large net have the same few values, so the overrides are worked out once for each.
    # The key is the `id`s of the value objects of its three versions. The nets keep those alive, so no `id` is reused.
    cache: dict[tuple[tuple[int, ...], ...], _Overrides] = {}
    # Each element comes in three versions: `saved` as the file reads with our records, `labelled` as its labels alone
    # give it, and `element` as it is wanted. With 2 wanted in the example above, their durations are 2.5, 3 and 2.
    versions = zip(saved_elements, labelled_elements, nodes_and_arcs(wanted), source_map.element_spans())
    for element_index, (saved, labelled, element, span) in enumerate(versions):
        if span == NO_SPAN:  # An arc that the file only implies has no XML to hold a record.
            continue
        # `within="holds"` depends on the output places, so comparing the transition alone cannot tell if it is missing.
        is_renewed = element_index in renewed or saved.id in in_holds
        # This quick test passes over most elements. `changed_records` is the exact one, which compares their XML.
        # A value that could not be read may need a record even though it seems unchanged.
        if not is_renewed and has_same_values(saved, element) and not extras_of(saved).unread:
            continue
        values = identity_of_values(saved), identity_of_values(labelled), identity_of_values(element)
        if values not in cache:
            cache[values] = _Overrides(overrides_for(labelled, element), bool(changed_records(saved, element)))
        if is_renewed or cache[values].are_lacking:
            # An empty text removes the record of that name.
            all_removed = dict.fromkeys(record_names(saved), "")
            records = all_removed | cache[values].records
            if isinstance(saved, Transition) and saved.id in in_holds:
                records = as_within_holds(records)
            changes[_id_for_records(splice, saved, span)] = RecordChange(span, records)
    splice.write_records(wanted, changes, scale=source_map.time_scale)
    return splice


def as_within_holds(records: dict[str, str]) -> dict[str, str]:
    """Return a transition's records with the mark that the labels have its duration within the holds of places."""
    return records | {"duration": records.get("duration", "").replace("<duration", '<duration within="holds"', 1)}


def with_policies_that_matter(saved: Net, wanted: Net) -> Net:
    """Return the wanted net, with the saved net's policies if its own are moot, so that no record is written for them.

    A transition's policy says whether it reserves its tokens when it starts, or races others for them until it ends.
    """
    policy_of = attrgetter("policy")
    are_the_same = list(map(policy_of, saved.transitions)) == list(map(policy_of, wanted.transitions))
    if are_the_same or policy_matters(wanted):
        return wanted
    transitions = copy_elements(wanted.transitions)
    for transition, saved_transition in zip(transitions, saved.transitions):
        transition.policy = saved_transition.policy
    return replace(wanted, transitions=transitions)


def _id_for_records(splice: NetSplice, element: Node | Arc, span: Span) -> str:
    """Return the id under which to list an element's new records.

    The ids of arcs may be absent or repeated. So unless the net's block must name it, an arc goes by its offset, after
    a character that no true id has.
    """
    if element.id and (splice.dialect.records_in_net or not isinstance(element, Arc)):
        return element.id
    start, _ = span
    return f"\0{start}"


def transitions_with_duration_in_holds(labelled: Net, wanted: Net) -> set[str]:
    """Return the ids of the timed transitions whose every output place has a longer stay in the labels than wanted."""
    wanted_stays = _least_stays(wanted)
    lengthened = {
        place_id
        for place_id, stay in _least_stays(labelled).items()
        if place_id not in wanted_stays or stay > wanted_stays[place_id]
    }
    into_lengthened = {arc.source for arc in wanted.arcs if arc.target in lengthened}
    into_others = {arc.source for arc in wanted.arcs if arc.target not in lengthened}
    timed = {transition.id for transition in wanted.transitions if transition.duration}
    return (timed & into_lengthened) - into_others


def _least_stays(net: Net) -> dict[str, Fraction]:
    """Return by place the least time for which a token stays, unless that is 0.

    It is the place's hold, and the least hold of the arcs out of it.
    """
    stays = {place.id: place.hold for place in net.places if place.hold}
    holds_by_source: defaultdict[str, list[Fraction]] = defaultdict(list)
    for arc in net.arcs:
        if arc.hold:
            holds_by_source[arc.source].append(arc.hold)
    if not holds_by_source:
        return stays
    left_at_once = {arc.source for arc in net.arcs if not arc.hold}
    for place in net.places:
        if place.id in holds_by_source and place.id not in left_at_once:
            stays[place.id] = stays.get(place.id, ZERO) + min(holds_by_source[place.id])
    return stays


def with_elements(net: Net, elements: Sequence[Node | Arc]) -> Net:
    """Return the net with these places, transitions and arcs instead of its own."""
    return replace(
        net,
        places=[element for element in elements if isinstance(element, Place)],
        transitions=[element for element in elements if isinstance(element, Transition)],
        arcs=[element for element in elements if isinstance(element, Arc)],
    )


def with_superseded_overrides_renewed(document: Document, index: int, edited: Net) -> Document:
    """Return the file with new overrides, of the `edited` net's values, for each element that has a superseded one.

    Our own edit of one value can change what the labels give for another: in TAPAAL, a place's marking decides whether
    it has a release time. That must not be taken for a change in the editor.
    """
    # This has Python's `id` of each such element of the file's net, since PNML ids may be absent or repeated.
    superseded = document.source_maps[index].superseded
    if not superseded:
        return document
    counterparts: defaultdict[ElementKey, deque[Node | Arc]] = defaultdict(deque)
    for element in nodes_and_arcs(edited):
        counterparts[key_of(element)].append(element)
    saved = document.nets[index]
    wanted: list[Node | Arc] = []
    renewed: list[int] = []
    for element_index, element in enumerate(nodes_and_arcs(saved)):
        candidates = counterparts[key_of(element)]
        counterpart = candidates.popleft() if candidates else element
        if id(element) in superseded:
            renewed.append(element_index)
            wanted.append(counterpart)
        else:
            wanted.append(element)
    return write_overrides(document, index, with_elements(saved, wanted), renewed).read_back()


def without_copies_of_labels(document: Document, index: int) -> Document:
    """Return the file with the editor's times wherever ours differ, and only the records that say more than a label.

    The copies are records without `beside`, as release 1.0 wrote them. No change of a label supersedes those.
    """
    preferred = read_document(document.source, prefer_editor=True).nets[index]
    # Its keys are Python's `id`s of the elements that have records of ours.
    with_records = document.source_maps[index].labelled
    elements = nodes_and_arcs(document.nets[index])
    renewed = [element_index for element_index, element in enumerate(elements) if id(element) in with_records]
    if not renewed:
        return document
    return write_overrides(document, index, preferred, renewed).read_back()
