"""Carries an edit's times into the editor's own labels, so that the editor sees them too."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Collection, Iterator
from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.formats.core.behaviour_losses import as_plain_loss
from pnml_tools.formats.core.fields import kind_of
from pnml_tools.formats.core.losses import adapt_to_format
from pnml_tools.formats.core.writing import make_whole
from pnml_tools.formats.pnml.dialects.standard import Dialect, FileSettings
from pnml_tools.formats.pnml.edit.splice import Splice
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.io.xml.spans import NO_SPAN, attribute_span, find_child
from pnml_tools.model.choices import policy_matters
from pnml_tools.model.elements import Arc, Node, Place, Transition, copy_parts, describe
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.units import known_unit

#: What an edit leaves as it is, whether the editor has it or not.
_STRUCTURE = "choices weights inhibitors resets transports reads servers capacities policies names layout"

_Key = tuple[type, str, str, str]


def make_times_whole(seen: Net, dialect: Dialect, scale: int | None = None) -> int:
    """For a prepared net. Returns the scale, which by default is the one that suits it."""
    if not dialect.scale_for:
        return 1
    scale = scale or dialect.scale_for(seen)
    # With units, the size of a label is the dialect's own matter.
    make_whole(seen, scale, bits=None if dialect.units else 32, durations=not dialect.holds("distributions"))
    return scale


def lacks_unit(dialect: Dialect, net: Net) -> bool:
    """Whether the editor needs a unit for the net's times, and the net has none of those that it knows."""
    has_times = any(transition.duration for transition in net.transitions)
    return bool(dialect.units) and has_times and known_unit(net.time_unit) not in dialect.units


def with_editor_labels(old: Net, document: Document, index: int, wanted: Net) -> tuple[Document, list[Diagnostic]]:
    """The file, whose net was `old` before an edit, with the new values in its labels; and what those cannot hold.

    `wanted` has those values, in lists parallel to those of the file's net.
    """
    source_map = document.source_maps[index]
    dialect = source_map.editable_as
    if dialect is None:
        return document, []
    before, after = (_as_labelled(net, dialect, source_map.time_scale or 1) for net in (old, wanted))
    spans = [*source_map.places, *source_map.transitions, *source_map.arcs]
    numbers = {_key(part): number for number, part in enumerate(_parts(wanted)) if spans[number] != NO_SPAN}
    spelled_before, splice, touched = dict(_spelled(before, dialect)), Splice(document, index), set[int]()
    for key, xml in _spelled(after, dialect):
        was = spelled_before.get(key)
        for paths in map(str.split, dialect.timing_labels[key[0]]) if xml != was and key in numbers else ():
            if was is None or any(_text_at(xml, path) != _text_at(was, path) for path in paths):
                touched.add(numbers[key])
                for path in paths:
                    splice.copy_label(spans[numbers[key]], xml, path)
    known = {diagnostic.message for diagnostic in before.diagnostics}
    lost = [
        replace(as_plain_loss(each), message=f"our records keep this edit whole, but its labels do not: {each.message}")
        for each in after.diagnostics
        if each.code == Code.LOST and each.message not in known
    ]
    lost += _added_to_holds(old, wanted) if dialect.has_durations_in_holds else ()
    if not touched:
        return document, lost
    splice.set_scale(source_map.time_scale or (1 if lacks_unit(dialect, wanted) else None))
    return restated(_read(splice), index, wanted, touched), lost


def _added_to_holds(old: Net, wanted: Net) -> Iterator[Diagnostic]:
    """Where the editor has only holds, one that was typed there may have been meant as the duration."""
    untimed = {transition.id for transition in old.transitions if not transition.duration}
    timed = {each.id: each for each in wanted.transitions if each.duration and each.id in untimed}
    holds = {place.id: place.hold for place in old.places}
    kept = {place.id: place for place in wanted.places if place.hold and place.hold == holds.get(place.id)}
    for arc in (arc for arc in wanted.arcs if arc.source in timed and arc.target in kept):
        place = kept[arc.target]
        message = f"the duration of {describe(timed[arc.source])} comes on top of the hold of {describe(place)}"
        yield diagnostic_at(wanted, "warning", Code.TIMING, message, place, "to replace that, set the hold instead")


def with_renewed_notes(document: Document, index: int, edited: Net) -> Document:
    """Return the file with new records for each part of which a record has given way to a label.

    An edit of one value can change what the labels give for another: in TAPAAL, a place's marking decides whether it
    has a release time. The records beside those labels are written anew, with the values of the `edited` net.
    """
    saved = document.nets[index]
    superseded = document.source_maps[index].superseded
    if not superseded:
        return document
    counterparts: defaultdict[_Key, deque[Node | Arc]] = defaultdict(deque)
    for part in _parts(edited):
        counterparts[_key(part)].append(part)
    wanted: list[Node | Arc] = []
    renewed: list[int] = []
    for number, part in enumerate(_parts(saved)):
        candidates = counterparts[_key(part)]
        counterpart = candidates.popleft() if candidates else part
        if id(part) in superseded:
            renewed.append(number)
            wanted.append(counterpart)
        else:
            wanted.append(part)
    net = replace(
        saved,
        places=[part for part in wanted if isinstance(part, Place)],
        transitions=[part for part in wanted if isinstance(part, Transition)],
        arcs=[part for part in wanted if isinstance(part, Arc)],
    )
    return restated(document, index, net, renewed)


def without_copies(document: Document, index: int) -> Document:
    """The file with the editor's times wherever ours differ, and with only those records that say more than a label."""
    preferred = read_document(document.source, prefer_editor=True).nets[index]
    annotated = document.source_maps[index].labelled
    numbers = [number for number, part in enumerate(_parts(document.nets[index])) if id(part) in annotated]
    return restated(document, index, preferred, numbers) if numbers else document


def restated(document: Document, index: int, wanted: Net, forced: Collection[int] = ()) -> Document:
    """The file with the records that make it read as `wanted`. `forced` numbers the parts that get new ones anyway."""
    return _read(restating(document, index, wanted, forced))


def restating(document: Document, index: int, wanted: Net, forced: Collection[int] = ()) -> Splice:
    if not policy_matters(wanted):
        wanted = replace(wanted, transitions=copy_parts(wanted.transitions))
        for transition, labelled in zip(wanted.transitions, document.nets[index].transitions):
            transition.policy = labelled.policy
    splice = Splice(document, index)
    splice.restate(wanted, set(forced))
    return splice


def _read(splice: Splice) -> Document:
    return read_document(replace(splice.source, text="".join(splice.pieces())))


def _as_labelled(net: Net, dialect: Dialect, scale: int) -> Net:
    seen = adapt_to_format(net, frozenset(f"{dialect.features} {_STRUCTURE}".split()))
    dialect.prepare(seen)
    make_times_whole(seen, dialect, scale)
    return seen


def _parts(net: Net) -> list[Node | Arc]:
    return [*nodes(net), *net.arcs]


def _key(part: Node | Arc) -> _Key:
    return (Arc, part.source, part.target, part.kind) if isinstance(part, Arc) else (kind_of(part), part.id, "", "")


def _spelled(seen: Net, dialect: Dialect) -> Iterator[tuple[_Key, str]]:
    settings, by_id = FileSettings(seen.time_unit), {node.id: node for node in nodes(seen)}
    for part in (part for part in _parts(seen) if kind_of(part) in dialect.timing_labels):
        if not isinstance(part, Arc):
            yield _key(part), dialect.node_xml(settings, part)
        elif part.kind == "normal":
            yield _key(part), dialect.arc_xml(settings, part, by_id[part.source], by_id[part.target])


def _text_at(xml: str, path: str) -> str | None:
    span = (0, len(xml))
    for step in path.split("/"):
        found = attribute_span(xml, span[0], step[1:]) if step.startswith("@") else find_child(xml, span, step)
        if found is None:
            return None
        span = found
    return xml[slice(*span)]
