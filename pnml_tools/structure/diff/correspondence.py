"""Finds under which pairing of their nodes two nets differ least, and how they differ then.

Up to three pairings are tried, each only if those before it leave a doubt:

1. by names and ids (matching.py), which is quick and settles two versions of one file;
2. by an isomorphism of the nets' normal forms (normal_form.py), which sees through ids that say nothing. Those are
   made only if their sizes and the durations leave that possible;
3. by neighbourhoods (graphs/closest_matching.py), which explains a net that differs by few changes.

A pairing is judged by comparing the nets field by field under it (differences.py), so none can hide a change. In a
plain comparison, a name that a person chose and that each net has once is *firm*: its nodes stay paired. When only the
structure is compared nothing is firm, and an isomorphism settles that the nets are the same.
"""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from functools import cache, cached_property, partial
from typing import NamedTuple

from pnml_tools.graphs.closest_matching import closest_matching
from pnml_tools.graphs.isomorphism import find_isomorphism
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.model.elements import Node, Place
from pnml_tools.model.net import Net, nodes
from pnml_tools.structure.diff.differences import (
    PRESENCE_FIELDS,
    Difference,
    IdleServers,
    differences_under,
    uncompared_fields,
    with_unique_ids,
)
from pnml_tools.structure.diff.drawing import (
    UNDRAWN_FIELDS,
    differ_only_by_immediate_priority,
    drawing_of,
    states_no_time,
    to_six_digits,
)
from pnml_tools.structure.diff.matching import Matching, Pairing, is_numbered_label, label_of
from pnml_tools.structure.diff.normal_form import NormalForm, differ_in_durations, normal_form, size_of_normal_form

#: Names and ids explain a net well enough if they leave at most one change for so many nodes.
_NODES_FOR_A_CHANGE = 100
_LABEL_FIELDS = ("id", "name")


class Correspondence(NamedTuple):
    """The differences of two nets, and the pairing under which they were found."""

    changes: list[Difference]
    #: The old id of each new node that has a partner.
    old_ids: dict[str, str]


def closest_correspondence(
    old: Net,
    new: Net,
    *,
    structure: bool,
    layout: bool,
    ignored: Collection[str],
    find_idle_servers: Callable[[Net], Collection[str]],
    deadline: Callable[[], Deadline],
) -> Correspondence:
    """Return how two nets differ, with their times in one unit. With `structure`, they are compared as drawings.

    The `ignored` fields do not count, and positions count only with `layout`. `find_idle_servers` gives the ids of a
    net's transitions whose server limits limit nothing. `deadline` is first called when a search starts. Raises
    `TimeoutError` if it is not known by then whether the nets are the same.
    """
    old = with_unique_ids(old)
    new = with_unique_ids(new)
    if structure:
        ignored = UNDRAWN_FIELDS.union(ignored)
        if differ_only_by_immediate_priority(old, new):
            ignored |= {"priority"}
        old, new = _drawings_of(old, new)
    idle_servers = IdleServers(old=cache(partial(find_idle_servers, old)), new=cache(partial(find_idle_servers, new)))
    ignored = uncompared_fields(old, new, layout=layout, ignored=ignored)
    return _Comparison(old, new, ignored, idle_servers, structure=structure).closest(deadline)


def _drawings_of(old: Net, new: Net) -> tuple[Net, Net]:
    """Return what counts of each of two nets when they are compared as drawings."""
    lacks_a_time = any(map(states_no_time, (*old.transitions, *new.transitions)))
    drawn = partial(drawing_of, are_all_times_stated=not lacks_a_time)
    return drawn(old), drawn(new)


class _Comparison:
    """Two nets with unique ids, and what counts between them."""

    def __init__(self, old: Net, new: Net, ignored: set[str], idle_servers: IdleServers, *, structure: bool) -> None:
        self._old = old
        self._new = new
        self._ignored = ignored
        self._idle_servers = idle_servers
        self._structure = structure
        self._by_labels = Matching(old, new, names_first=True).pairing()

    def closest(self, deadline: Callable[[], Deadline]) -> Correspondence:
        """Return the correspondence with the fewest changes. Of two that are as good, that by names and ids wins."""
        best = self._under(self._by_labels)
        if not best.changes or (not self._structure and self._are_labels_conclusive(best.changes)):
            return best
        for old_form, new_form in self._normal_forms():
            image = find_isomorphism(old_form.graph, new_form.graph, deadline())
            if image is None:
                continue
            pairing = self._pairing(old_form, new_form, image)
            if self._structure:
                return Correspondence([], pairing.old_ids)
            return min(best, self._under(pairing), key=self._reading_effort)
        if len(best.changes) * _NODES_FOR_A_CHANGE <= len(nodes(self._old)):
            return best
        return min(best, self._under(self._pairing_by_neighbourhoods(deadline())), key=self._reading_effort)

    def _reading_effort(self, correspondence: Correspondence) -> float:
        """Return how hard it is to follow a list of changes.

        It is harder if nodes of one name are not paired. And a new name counts as a node removed and another added.
        """
        renamings = sum(change.field in _LABEL_FIELDS for change in correspondence.changes)
        parted = 0
        for new_id, old_id in self._ids_by_chosen_label.items():
            if correspondence.old_ids.get(new_id) != old_id:
                parted += 1
        return len(correspondence.changes) + renamings + parted / 2

    def _under(self, pairing: Pairing) -> Correspondence:
        """Return the differences that count, if the nodes are paired in this way."""
        changes = []
        for change in differences_under(pairing, self._old, self._new, self._ignored, self._idle_servers):
            if self._structure:
                change = change._replace(old=to_six_digits(change.old), new=to_six_digits(change.new))
            if change.old != change.new and change.field not in self._ignored and not _is_renumbering(change):
                changes.append(change)
        return Correspondence(changes, pairing.old_ids)

    def _are_labels_conclusive(self, changes: list[Difference]) -> bool:
        """Return whether the pairing by names and ids is beyond doubt.

        It is if it leaves no choice. It also is if it guessed nothing and all arcs agree under it, which ids that say
        nothing would hardly do by chance. So a token that moves on in a ring of like nodes is a change.
        """
        pairs = self._by_labels.old_ids.items()
        do_arcs_agree = all(change.field not in PRESENCE_FIELDS for change in changes)
        if do_arcs_agree and all(new_id == old_id or new_id in self._ids_by_unique_label for new_id, old_id in pairs):
            return True
        smaller_net = min(nodes(self._old), nodes(self._new), key=len)
        return all(map(_chosen_label, smaller_net)) and len(self._firm_ids) == len(smaller_net)

    @cached_property
    def _old_nodes(self) -> dict[str, Node]:
        return {node.id: node for node in nodes(self._old)}

    @cached_property
    def _new_nodes(self) -> dict[str, Node]:
        return {node.id: node for node in nodes(self._new)}

    @cached_property
    def _ids_by_unique_label(self) -> dict[str, str]:
        """The old id for each new one, of the pairs whose label no other node of their kind has in either net."""
        old_counts = Counter(map(_kind_and_label, self._old_nodes.values()))
        new_counts = Counter(map(_kind_and_label, self._new_nodes.values()))
        old_ids = {}
        for new_id, old_id in self._by_labels.old_ids.items():
            label = _kind_and_label(self._new_nodes[new_id])
            if label == _kind_and_label(self._old_nodes[old_id]) and old_counts[label] == new_counts[label] == 1:
                old_ids[new_id] = old_id
        return old_ids

    @cached_property
    def _ids_by_chosen_label(self) -> dict[str, str]:
        """The old id for each new one, of the pairs with a unique label that a person chose."""
        pairs = self._ids_by_unique_label.items()
        return {new_id: old_id for new_id, old_id in pairs if _chosen_label(self._new_nodes[new_id])}

    @property
    def _firm_ids(self) -> dict[str, str]:
        """The old id for each new one, of the pairs that are kept whatever the arcs say."""
        return {} if self._structure else self._ids_by_chosen_label

    def _normal_forms(self) -> Iterator[tuple[NormalForm, NormalForm]]:
        """Yield the nets' normal forms in each way in which they may be isomorphic, the most telling first."""
        if differ_in_durations(self._old, self._new):
            return
        old_idle = self._idle_servers.old()
        new_idle = self._idle_servers.new()
        old_size = size_of_normal_form(self._old, old_idle)
        new_size = size_of_normal_form(self._new, new_idle)
        if old_size == new_size and not self._structure:
            exact_form = partial(normal_form, ignored=self._ignored, is_rounded=False)
            old_form = exact_form(self._old, idle_servers=old_idle)
            new_form = exact_form(self._new, idle_servers=new_idle)
            old_labels = {node_id: _chosen_label(node) for node_id, node in self._old_nodes.items()}
            new_labels = {node_id: _chosen_label(node) for node_id, node in self._new_nodes.items()}
            yield _with_marks(old_form, old_labels), _with_marks(new_form, new_labels)
        if old_size == new_size:
            yield self._drawings
        # A server limit that limits nothing equals no limit, but it equals its self-loop too.
        surplus = new_size.nodes - old_size.nodes
        may_lack_self_loops = surplus and (old_idle if surplus > 0 else new_idle)
        if may_lack_self_loops and size_of_normal_form(self._old, ()) == size_of_normal_form(self._new, ()):
            yield self._drawing_forms(old_idle=(), new_idle=())

    @cached_property
    def _drawings(self) -> tuple[NormalForm, NormalForm]:
        """The normal forms of the nets' drawings, without idle servers."""
        return self._drawing_forms(old_idle=self._idle_servers.old(), new_idle=self._idle_servers.new())

    def _drawing_forms(self, *, old_idle: Collection[str], new_idle: Collection[str]) -> tuple[NormalForm, NormalForm]:
        """Return the normal forms of the nets' drawings, in which each firm pair has a colour of its own."""
        ignored = UNDRAWN_FIELDS | self._ignored
        old, new = _drawings_of(self._old, self._new)
        old_form = normal_form(old, ignored=ignored, idle_servers=old_idle, is_rounded=True)
        new_form = normal_form(new, ignored=ignored, idle_servers=new_idle, is_rounded=True)
        firm_old_ids = {old_id: old_id for old_id in self._firm_ids.values()}
        return _with_marks(old_form, firm_old_ids), _with_marks(new_form, self._firm_ids)

    def _pairing_by_neighbourhoods(self, deadline: Deadline) -> Pairing:
        """Return a pairing under which the drawings differ little."""
        old_form, new_form = self._drawings
        old_numbers = {node_id: number for number, node_id in enumerate(old_form.ids)}
        new_numbers = {node_id: number for number, node_id in enumerate(new_form.ids)}

        def in_numbers(old_ids: Mapping[str, str]) -> dict[int, int]:
            return {old_numbers[old_id]: new_numbers[new_id] for new_id, old_id in old_ids.items()}

        fixed = in_numbers(self._firm_ids)
        hints = in_numbers(self._by_labels.old_ids)
        image = closest_matching(old_form.graph, new_form.graph, deadline, fixed=fixed, hints=hints)
        return self._pairing(old_form, new_form, image)

    def _pairing(self, old_form: NormalForm, new_form: NormalForm, image: Mapping[int, int]) -> Pairing:
        """Return the pairing of the nets' own nodes that a mapping of their normal forms gives."""
        pairing = Pairing(old_ids={}, renamed=set())
        for old_number, new_number in image.items():
            if old_number >= len(old_form.ids) or new_number >= len(new_form.ids):
                continue
            old_id = old_form.ids[old_number]
            new_id = new_form.ids[new_number]
            pairing.old_ids[new_id] = old_id
            was_paired_by_label = (
                self._by_labels.old_ids.get(new_id) == old_id and old_id not in self._by_labels.renamed
            )
            has_no_names = label_of(self._old_nodes[old_id]) == old_id and label_of(self._new_nodes[new_id]) == new_id
            if has_no_names and not was_paired_by_label:
                pairing.renamed.add(old_id)
        return pairing


def _kind_and_label(node: Node) -> tuple[bool, str]:
    return isinstance(node, Place), label_of(node)


def _chosen_label(node: Node) -> str | None:
    """Return what a person calls a node, or None if only an editor has numbered it."""
    label = label_of(node)
    return None if is_numbered_label(label) else label


def _is_renumbering(change: Difference) -> bool:
    """Return whether a change only gives a node another of the labels that an editor makes up."""
    return change.field in _LABEL_FIELDS and is_numbered_label(change.old) and is_numbered_label(change.new)


def _with_marks(form: NormalForm, marks: Mapping[str, Hashable]) -> NormalForm:
    """Return the normal form with a mark, or else None, added to the colour of each node."""
    colours = []
    for number, colour in enumerate(form.graph.colours):
        mark = marks.get(form.ids[number]) if number < len(form.ids) else None
        colours.append((colour, mark))
    return form._replace(graph=form.graph._replace(colours=colours))
