"""Unfolds a symmetric net: a place for each colour of a place, and a transition for each binding that a guard allows.

A binding is a value for each variable of a transition. It has a slot for each component of each variable's colour. The
nodes and arcs that a coloured one unfolds to are its instances.

Only the colours that are marked, or that an arc uses, become places. The result can be exponentially larger than the
file, so every node, arc and step is charged to the limit `UNFOLDING`. The bindings of all transitions are counted
before any is made into nodes, so that a net past the limit is refused early.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, replace
from functools import cache, partial
from itertools import product
from math import prod
from typing import NamedTuple, TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.limits import limit, limit_hint
from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.formats.colours.guards import TRUE, partial_bindings, read_guard
from pnml_tools.formats.colours.sorts import Colour, Declarations, NotUnfoldedError, Sort, display_name, only_child
from pnml_tools.formats.colours.terms import Binding, MultisetTerm, TermReader, constant_multiset
from pnml_tools.formats.core.identifiers import identifier
from pnml_tools.io.xml.markup import Element, child
from pnml_tools.model.copies import copy_elements
from pnml_tools.model.elements import Arc, Place, Transition, describe, extras_of, name_and_id
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, diagnostic_at, nodes

_Node = TypeVar("_Node", Place, Transition)

#: The one colour of the sort `dot`, which a place without colours has.
_DOT: Colour = ()
#: The fields that the instances of an arc do not inherit from it.
_UNINHERITED_ARC_FIELDS = ("source", "target", "id", "weight", "bends", "extras")


class ColouredNet(NamedTuple):
    """A symmetric net as it was read: a `skeleton` with all but the colours, and the XML that has those.

    The lists of elements are parallel to the skeleton's places, transitions and arcs.
    """

    skeleton: Net
    declarations: Iterable[Element]
    places: Sequence[Element]
    transitions: Sequence[Element]
    arcs: Sequence[Element]


class _ColouredPlace(NamedTuple):
    """A place of the skeleton, with its sort and the places that it unfolds to."""

    place: Place
    sort: Sort
    #: A place for each of its colours that is marked or used so far.
    instances: dict[Colour, Place]


class _ColouredArc(NamedTuple):
    """An arc of the skeleton, with the place at one of its ends, and its inscription."""

    arc: Arc
    place: _ColouredPlace
    inscription: MultisetTerm


class _ColouredTransition(NamedTuple):
    """A transition of the skeleton, whose bindings are known but not yet made into nodes."""

    transition: Transition
    reader: TermReader
    arcs: list[_ColouredArc]
    #: The bindings, as disjoint Cartesian products. Each product has the values of each slot, and none is empty.
    binding_products: list[list[Sequence[int]]]


def unfold(coloured: ColouredNet) -> Net:
    """Return the place/transition net of a symmetric net. Raises `NotUnfoldedError` with the cause if there is none."""
    try:
        return _Unfolder(coloured).unfold()
    except RecursionError:
        raise NotUnfoldedError("terms that nest too deeply, or an operator that uses itself") from None


class _Unfolder:
    """The state of one unfolding: the places that are made so far, the ids that are taken, and the steps left."""

    def __init__(self, coloured: ColouredNet) -> None:
        self._coloured = coloured
        self._skeleton = coloured.skeleton
        self._declarations = Declarations(coloured.declarations)
        self._fresh_id = FreshIds.for_net(coloured.skeleton)
        self._step_limit = limit("UNFOLDING")
        self._steps_left = self._step_limit
        #: The node that is being unfolded, for a message.
        self._current_node: Place | Transition | None = None
        self._place_by_id: dict[str, _ColouredPlace] = {}
        self._readers: list[TermReader] = []
        self._id_suffix = cache(_id_suffix)

    def unfold(self) -> Net:
        """Return the unfolded net, with the notes on its unfolding among its diagnostics."""
        skeleton = self._skeleton
        node_ids = [node.id for node in nodes(skeleton)]
        if len(set(node_ids)) < len(node_ids):
            raise NotUnfoldedError("two nodes with one id")
        for place, element in zip(skeleton.places, self._coloured.places):
            self._read_place(place, element)
        arcs_by_transition = self._arcs_by_transition()
        transitions = []
        for transition, element in zip(skeleton.transitions, self._coloured.transitions):
            transitions.append(self._read_transition(transition, element, arcs_by_transition[transition.id]))

        net = replace(skeleton, places=[], transitions=[], arcs=[])
        for coloured_transition in transitions:
            self._add_transition_instances(net, coloured_transition)
        for coloured_place in self._place_by_id.values():
            instances = coloured_place.instances
            net.places += [instances[colour] for colour in sorted(instances)]
        net.extras = net.extras._replace(is_unfolded=True, references=())
        net.diagnostics = [*skeleton.diagnostics, *self._diagnostics(net, transitions)]
        return net

    def _spend(self, steps: int) -> None:
        """Charge some steps to the limit, and raise `NotUnfoldedError` once it is passed."""
        self._steps_left -= steps
        if self._steps_left < 0:
            cause = f"too many colours or bindings for the limit of {self._step_limit:,} nodes, arcs and steps"
            if self._current_node:
                cause += f", reached at {describe(self._current_node)}"
            raise NotUnfoldedError(cause, hint=limit_hint("UNFOLDING"))

    def _start_reading(self, node: Place | Transition) -> TermReader:
        """Make a node the current one, and return a new reader for its terms."""
        self._current_node = node
        reader = TermReader(self._declarations, self._spend)
        self._readers.append(reader)
        return reader

    def _read_place(self, place: Place, element: Element) -> None:
        """Read a place's sort and initial marking, and make an instance for each colour that is marked."""
        reader = self._start_reading(place)
        sort_element = _structure(element, "type")
        marking_element = _structure(element, "hlinitialMarking")
        # The empty product is the sort `dot`, that of plain tokens.
        sort = () if sort_element is None else self._declarations.sort(sort_element)
        coloured_place = _ColouredPlace(place, sort, instances={})
        self._place_by_id[place.id] = coloured_place
        if not sort:
            self._place_instance(coloured_place, _DOT).tokens = place.tokens
        elif place.tokens or len(place.release) > 1:
            raise NotUnfoldedError(f"tokens or release times without a colour on {describe(place)}", element)
        if marking_element is None:
            return
        marking = reader.multiset(marking_element, sort)
        if reader.slots:
            raise NotUnfoldedError(f"a variable in the marking of {describe(place)}", marking_element)
        empty_binding = ()
        for colour, tokens in marking(empty_binding).items():
            self._place_instance(coloured_place, colour).tokens = tokens

    def _place_instance(self, coloured_place: _ColouredPlace, colour: Colour) -> Place:
        """Return the place for one colour of a coloured place, which is made when it is first needed."""
        place, sort, instances = coloured_place
        if colour not in instances:
            if any(value not in basic.values for basic, value in zip(sort, colour)):
                raise NotUnfoldedError(f"a value outside the sort of {describe(place)}")
            labels = [basic.label(value) for basic, value in zip(sort, colour)]
            instances[colour] = _without_drawing(place)
            self._rename_instance(instances[colour], labels, labels)
        return instances[colour]

    def _rename_instance(self, node: Place | Transition, id_labels: list[str], name_labels: list[str]) -> None:
        """Append a colour or a binding to a node's id, as in `link_5_1`, and to its name, as in `link(5, 1)`."""
        if not id_labels:
            return
        node.name = f"{node.name or node.id}({', '.join(name_labels)})"
        suffix = "_".join(map(self._id_suffix, id_labels))
        node.id = self._fresh_id(f"{node.id}_{suffix}")

    def _arcs_by_transition(self) -> dict[str, list[tuple[Arc, Element]]]:
        """Return, by the id of a transition, its arcs with their XML elements."""
        arcs: dict[str, list[tuple[Arc, Element]]] = {transition.id: [] for transition in self._skeleton.transitions}
        for arc, element in zip(self._skeleton.arcs, self._coloured.arcs):
            if arc.source in self._place_by_id:
                place_id, transition_id = arc.source, arc.target
            else:
                place_id, transition_id = arc.target, arc.source
            if place_id not in self._place_by_id or transition_id not in arcs:
                raise NotUnfoldedError(f"{describe(arc)}, which does not join a place and a transition", element)
            arcs[transition_id].append((arc, element))
        return arcs

    def _read_transition(
        self, transition: Transition, element: Element, arcs: list[tuple[Arc, Element]]
    ) -> _ColouredTransition:
        """Read a transition's arcs and guard, find its bindings, and charge the nodes and arcs that they will make."""
        reader = self._start_reading(transition)
        coloured_arcs = [self._read_arc(reader, arc, arc_element) for arc, arc_element in arcs]
        condition = _structure(element, "condition")
        guard = TRUE if condition is None else read_guard(reader, condition)
        binding_products = []
        for bound_values in partial_bindings(guard, reader.slots, self._spend):
            values_by_slot: list[Sequence[int]] = [basic.values for basic in reader.slots]
            for slot, value in bound_values.items():
                values_by_slot[slot] = [value]
            binding_count = prod(map(len, values_by_slot))
            self._spend(binding_count * (1 + len(arcs)))
            if binding_count:
                binding_products.append(values_by_slot)
        return _ColouredTransition(transition, reader, coloured_arcs, binding_products)

    def _read_arc(self, reader: TermReader, arc: Arc, element: Element) -> _ColouredArc:
        """Read an arc's inscription. At a place without colours, the arc's weight may stand for it."""
        place = self._place_by_id.get(arc.source) or self._place_by_id[arc.target]
        inscription = _structure(element, "hlinscription")
        if inscription is not None:
            return _ColouredArc(arc, place, reader.multiset(inscription, place.sort))
        if place.sort:
            raise NotUnfoldedError(f"no inscription on {describe(arc)}", element)
        return _ColouredArc(arc, place, constant_multiset({_DOT: arc.weight}))

    def _add_transition_instances(self, net: Net, coloured: _ColouredTransition) -> None:
        """Add a transition to the net for each binding of a coloured one, with all their arcs."""
        self._current_node = coloured.transition
        bindings: list[tuple[int, ...]] = []
        for values_by_slot in coloured.binding_products:
            bindings += product(*values_by_slot)
        bindings.sort()
        instances = copy_elements([_without_drawing(coloured.transition)] * len(bindings))
        labeller = _BindingLabeller(coloured.reader)
        for instance, binding in zip(instances, bindings):
            id_labels, name_labels = labeller.labels(binding)
            self._rename_instance(instance, id_labels, name_labels)
        net.transitions += instances
        for coloured_arc in coloured.arcs:
            net.arcs += self._arc_instances(coloured_arc, instances, bindings)

    def _arc_instances(
        self, coloured_arc: _ColouredArc, transitions: Sequence[Transition], bindings: Sequence[Binding]
    ) -> list[Arc]:
        """Return an arc for each instance of a transition, and each colour that the inscription has for its binding."""
        arc, place, inscription = coloured_arc
        # The arcs are collected as columns and made by one `map`, which is quicker for a million of them.
        place_ids: list[str] = []
        transition_ids: list[str] = []
        weights: list[int] = []
        for transition, binding in zip(transitions, bindings):
            multiset = inscription(binding)
            if len(multiset) > 1:  # One arc for each binding has been charged already.
                self._spend(len(multiset) - 1)
            for colour, weight in multiset.items():
                place_instance = place.instances.get(colour) or self._place_instance(place, colour)
                place_ids.append(place_instance.id)
                transition_ids.append(transition.id)
                weights.append(weight)

        make_arc = _arc_constructor(arc)
        if arc.source == place.place.id:
            arcs = list(map(make_arc, place_ids, transition_ids))
        else:
            arcs = list(map(make_arc, transition_ids, place_ids))
        for instance, weight in zip(arcs, weights):
            if weight != 1:
                instance.weight = weight
        return arcs

    def _diagnostics(self, net: Net, transitions: list[_ColouredTransition]) -> Iterator[Diagnostic]:
        """Yield what the user must know of the unfolding: its size, what it assumed, and what it left out."""
        places_text = pluralize(len(net.places), "place")
        transitions_text = pluralize(len(net.transitions), "transition")
        message = f"unfolded the coloured net to {places_text} and {transitions_text}"
        colour_count = 0
        for place in self._place_by_id.values():
            colour_count += prod(basic.size for basic in place.sort)
        unused_count = colour_count - len(net.places)
        if unused_count:
            message += f", without {pluralize(unused_count, 'colour')} of places that have no token and no arc"
        yield diagnostic_at(net, "note", Code.UNFOLDED, message)

        if any(reader.has_truncated_difference for reader in self._readers):
            message = "a difference of multisets takes more of a colour than there is; that leaves none of it"
            yield diagnostic_at(net, "note", Code.ASSUMED, message)

        without_binding = [coloured.transition for coloured in transitions if not coloured.binding_products]
        if without_binding:
            names = abbreviate(list(map(name_and_id, without_binding)))
            message = f"no binding satisfies the guard of {names}, which never fires, and is in no verdict or figure"
            yield diagnostic_at(net, "warning", Code.UNFOLDED, message, without_binding[0])


class _Variable(NamedTuple):
    """A variable of a transition, by the name that is shown for it."""

    name: str
    slots: range


class _BindingLabeller:
    """Makes the labels that tell the bindings of one transition apart, with its variables in alphabetical order."""

    def __init__(self, reader: TermReader) -> None:
        variables = [_Variable(display_name(declaration), slots) for declaration, slots in reader.variables.items()]
        with_values = [variable for variable in variables if variable.slots]  # One of the sort `dot` has no slot.
        self._variables = sorted(with_values, key=lambda variable: variable.name)
        self._slot_order: list[int] = []
        for variable in self._variables:
            self._slot_order += variable.slots
        self._label_functions = [cache(sort.label) for sort in reader.slots]

    def labels(self, binding: Binding) -> tuple[list[str], list[str]]:
        """Return a binding's labels for an id, as ["red", "2"], and for a name, as ["c=red", "x=2"].

        The name of a variable is shown only if there are several.
        """
        label_by_slot = [label_of(value) for label_of, value in zip(self._label_functions, binding)]
        id_labels = [label_by_slot[slot] for slot in self._slot_order]
        if len(self._variables) < 2:
            return id_labels, id_labels
        name_labels = []
        for name, slots in self._variables:
            if len(slots) == 1:
                name_labels.append(f"{name}={label_by_slot[slots.start]}")
            else:
                components = ", ".join(label_by_slot[slots.start : slots.stop])
                name_labels.append(f"{name}=({components})")
        return id_labels, name_labels


def _structure(element: Element, label: str) -> Element | None:
    """Return the term or the sort in a label of a node or an arc; None if the label is missing or empty.

    A label's text is in some tool's own syntax, so only its `<structure>` counts.
    """
    structure = child(element, label, "structure")
    if structure is not None and len(structure):
        return only_child(structure)
    text = child(element, label, "text")
    if text is not None and (text.text or "").strip() not in ("", "true"):
        raise NotUnfoldedError(f"a <{label}> as text only, without its <structure>", text)
    return None


def _id_suffix(label: str) -> str:
    """Return a label in the characters that an id allows. Unlike a whole id, it may start with a digit."""
    return identifier(f"x{label}").removeprefix("x")


def _without_drawing(node: _Node) -> _Node:
    """Return a copy of a node for an instance: with its times and all else, but for its position and editor's data."""
    extras = node.extras
    if extras:
        extras = extras_of(node)._replace(tool_data="")
    return replace(node, position=None, extras=extras)


def _arc_constructor(arc: Arc) -> Callable[..., Arc]:
    """Return a function that makes, from a source and a target, an arc of weight 1 with this arc's kind and times."""
    plain_arc = Arc("", "")
    inherited = {}
    for field in fields(arc):
        value = getattr(arc, field.name)
        if field.name not in _UNINHERITED_ARC_FIELDS and value != getattr(plain_arc, field.name):
            inherited[field.name] = value
    return partial(Arc, **inherited) if inherited else Arc
