"""Takes over the nodes and arcs that were added or removed in the editor, and the changed values that are no times."""

from dataclasses import replace
from fractions import Fraction
from operator import attrgetter

from pnml_tools.model.elements import Arc, Node, Place, Transition
from pnml_tools.model.fields import ELEMENT_FIELDS, kind_of
from pnml_tools.model.net import Net, copy_net, nodes
from pnml_tools.netfile.round_trip.editor import EditorProfile
from pnml_tools.netfile.round_trip.pairing import shown_name
from pnml_tools.netfile.round_trip.versions import Versions, arc_key

#: The fields that have rules of their own. Any other is taken from the saved file if it differs from the base.
_MERGED_APART = frozenset(
    {"name", "position", "bends", "weight", "release", "hold", "max_hold"}
    | {"duration", "interval", "stochastic", "distribution", "servers", "policy", "priority"}
)
#: By the class of element, the names of the other fields. The open ends of a transition go with its interval.
_PLAIN_FIELDS = {
    kind: [field.name for field in fields if field.name not in _MERGED_APART] for kind, fields in ELEMENT_FIELDS.items()
}
_PLAIN_FIELDS[Transition].remove("open_low")
_PLAIN_FIELDS[Transition].remove("open_high")
_PLAIN_VALUES = {kind: attrgetter(*names) for kind, names in _PLAIN_FIELDS.items()}


def with_saved_structure(versions: Versions) -> Net:
    """Return the original with the saved file's new nodes and arcs, and without those that were deleted there.

    What the editor was not given, such as a kind of arc that it lacks, stays as long as its ends do. New places and
    arcs come without their times.
    """
    original, base, saved = versions
    merged = copy_net(original.net)
    deleted_ids = base.nodes.keys() - saved.nodes.keys()
    deleted_arcs = base.arcs.keys() - saved.arcs.keys()
    merged.places = [place for place in merged.places if place.id not in deleted_ids]
    merged.transitions = [transition for transition in merged.transitions if transition.id not in deleted_ids]
    for place in saved.net.places:
        if place.id not in base.nodes:
            merged.places.append(replace(place, hold=None, max_hold=None, release=(), page=None, line=None))
    for transition in saved.net.transitions:
        if transition.id not in base.nodes:
            merged.transitions.append(replace(transition, page=None, line=None))

    node_ids = {node.id for node in nodes(merged)}
    arcs = [arc for arc in merged.arcs if arc_key(arc) not in deleted_arcs]
    for arc in saved.net.arcs:
        if arc_key(arc) not in base.arcs and arc_key(arc) not in original.arcs:
            arcs.append(replace(arc, id=None, hold=None, max_hold=None, line=None, extras=None))
    merged.arcs = [arc for arc in arcs if arc.source in node_ids and arc.target in node_ids]
    references = tuple(reference for reference in merged.extras.references if reference.end in node_ids)
    merged.extras = merged.extras._replace(references=references)
    return merged


def merge_values(merged: Net, versions: Versions, editor: EditorProfile) -> None:
    """Give the nodes and arcs that all versions have the names, markings, weights and marks that were changed."""
    _, base, saved = versions
    for node in nodes(merged):
        if node.id not in base.nodes or node.id not in saved.nodes:
            continue
        written_node = base.nodes[node.id]
        saved_node = saved.nodes[node.id]
        if shown_name(saved_node) not in (shown_name(written_node), shown_name(node)):
            node.name = saved_node.name
        _take_changed_fields(node, written_node, saved_node, editor)
        if isinstance(node, Place):
            _merge_release_times(node, base.places[node.id], saved.places[node.id], editor)
    _merge_arcs(merged, versions, editor)


def _take_changed_fields(element: Node | Arc, written: Node | Arc, saved: Node | Arc, editor: EditorProfile) -> None:
    """Set each field without a rule of its own to its saved value, if that is not the written one."""
    kind = kind_of(element)
    written_values = _PLAIN_VALUES[kind](written)
    saved_values = _PLAIN_VALUES[kind](saved)
    if written_values == saved_values:
        return
    for name, written_value, saved_value in zip(_PLAIN_FIELDS[kind], written_values, saved_values):
        if isinstance(saved_value, Fraction):
            is_unchanged = editor.is_same_number(written_value, saved_value)
        else:
            is_unchanged = written_value == saved_value
        if not is_unchanged:
            setattr(element, name, saved_value)


def _merge_release_times(place: Place, written: Place, saved: Place, editor: EditorProfile) -> None:
    """Give a place the times at which its initial tokens are free, after its marking was merged.

    In TAPAAL they follow from the hold, so they are taken only if those of the original did too.
    """
    follows_editor = not editor.dialect.initial_tokens_wait or (
        bool(place.release) and place.release == written.release
    )
    if follows_editor and saved.release != written.release:
        place.release = saved.release
    elif len(place.release) > 1:  # There is one for each token. Those that were added are free at once.
        added_count = max(0, place.tokens - len(place.release))
        place.release = (Fraction(0),) * added_count + place.release[: place.tokens]


def _merge_arcs(merged: Net, versions: Versions, editor: EditorProfile) -> None:
    """Give the arcs their changed weights and marks. Of parallel arcs whose weight has changed, the first remains."""
    _, base, saved = versions
    reweighted = set()
    arcs = []
    for arc in merged.arcs:
        key = arc_key(arc)
        if key in reweighted:
            continue
        arcs.append(arc)
        if key not in base.arcs or key not in saved.arcs:
            continue
        _take_changed_fields(arc, base.arcs[key][0], saved.arcs[key][0], editor)
        written_weight = sum(parallel.weight for parallel in base.arcs[key])
        saved_weight = sum(parallel.weight for parallel in saved.arcs[key])
        # PIPE saves every inhibitor arc without its weight.
        is_weight_dropped = arc.kind == "inhibitor" and editor.dialect.name == "pipe" and saved_weight == 1
        if saved_weight != written_weight and not is_weight_dropped:
            arc.weight = saved_weight
            reweighted.add(key)
    merged.arcs = arcs

    # A read arc is a pair of opposite arcs of one weight. The user may have changed only one of them.
    read_pairs = {(arc.source, arc.target, arc.weight) for arc in arcs if arc.read}
    for arc in arcs:
        arc.read = arc.read and (arc.target, arc.source, arc.weight) in read_pairs
