"""The three versions of a net that a round trip merges, with the same ids for the same nodes."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from pnml_tools.model.elements import FLOW_KINDS, Arc
from pnml_tools.model.net import Net, nodes
from pnml_tools.model.priorities import rename_outranked

#: An arc's source, its target and its kind, in which a transport arc counts as a normal one.
ArcKey: TypeAlias = tuple[str, str, str]


def arc_key(arc: Arc) -> ArcKey:
    """Return what an arc is known by in every version. Editors do not keep the ids of arcs."""
    kind = "normal" if arc.kind in FLOW_KINDS else arc.kind
    return arc.source, arc.target, kind


class Version:
    """A net with its elements by their keys. Arcs that have one key are parallel."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self.nodes = {node.id: node for node in nodes(net)}
        self.places = {place.id: place for place in net.places}
        self.transitions = {transition.id: transition for transition in net.transitions}
        arcs: defaultdict[ArcKey, list[Arc]] = defaultdict(list)
        for arc in net.arcs:
            arcs[arc_key(arc)].append(arc)
        self.arcs = dict(arcs)


class Versions(NamedTuple):
    """The inputs of the three-way merge, none of which it changes."""

    #: The user's net, with a place for each capacity and server limit that the editor was given as one.
    original: Version
    #: The net that the editor was given.
    base: Version
    #: The net that the editor saved.
    saved: Version


def rename_nodes(net: Net, new_ids: Mapping[str, str]) -> None:
    """Give each node its new id. One without a name gets its old id as that, since the editor showed it so."""
    for node in nodes(net):
        node.name = node.name or node.id
        node.id = new_ids[node.id]
    rename_outranked(net.transitions, new_ids)
    for arc in net.arcs:
        arc.source = new_ids[arc.source]
        arc.target = new_ids[arc.target]
