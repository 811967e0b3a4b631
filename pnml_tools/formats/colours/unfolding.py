"""A place for each colour of a place, and a transition for each binding of a transition that its guard allows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, replace
from functools import cache, partial
from itertools import product
from math import prod
from typing import NamedTuple, TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.limits import limit, limit_hint
from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.formats.colours.guards import TRUE, partial_bindings, read_guard
from pnml_tools.formats.colours.sorts import Colour, Declarations, NotUnfoldedError, Sort, only_child
from pnml_tools.formats.colours.terms import Binding, Multiset, Terms
from pnml_tools.formats.core.writing import identifier
from pnml_tools.io.xml.markup import Element, child
from pnml_tools.model.elements import Arc, Place, Transition, copy_parts, describe, extras_of, name_and_id
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, diagnostic_at, nodes

_Node = TypeVar("_Node", Place, Transition)


class ColouredNet(NamedTuple):
    """`skeleton` has all but the colours. The lists of elements are parallel to its own."""

    skeleton: Net
    declarations: Iterable[Element]
    places: Sequence[Element]
    transitions: Sequence[Element]
    arcs: Sequence[Element]


class _ColouredPlace(NamedTuple):
    place: Place
    sort: Sort
    #: Those of its colours that are marked or used so far.
    instances: dict[Colour, Place]


class _Plan(NamedTuple):
    """A transition whose bindings are known, but not yet made into nodes."""

    transition: Transition
    terms: Terms
    arcs: list[tuple[Arc, _ColouredPlace, Multiset]]
    #: The values of each slot, for each part of the bindings.
    choices: list[list[Sequence[int]]]


def unfold(coloured: ColouredNet) -> Net:
    """Raises `NotUnfoldedError` with the cause."""
    try:
        return _Unfolding(coloured).net()
    except RecursionError:
        raise NotUnfoldedError("terms that nest too deeply, or an operator that uses itself") from None


def _structure(holder: Element, label: str) -> Element | None:
    """A label's text is in some tool's own syntax, so only its structure counts."""
    structure, text = child(holder, label, "structure"), child(holder, label, "text")
    if structure is not None and len(structure):
        return only_child(structure)
    if text is not None and (text.text or "").strip() not in ("", "true"):
        raise NotUnfoldedError(f"a <{label}> as text only, without its <structure>", text)
    return None


class _Unfolding:
    def __init__(self, coloured: ColouredNet) -> None:
        self._coloured, self._skeleton = coloured, coloured.skeleton
        self._declarations, self._fresh = Declarations(coloured.declarations), FreshIds.for_net(coloured.skeleton)
        self._most = self._left = limit("UNFOLDING")
        #: What is being unfolded, for a message.
        self._subject: Place | Transition | None = None
        self._places: dict[str, _ColouredPlace] = {}
        self._all_terms: list[Terms] = []
        self._in_id = cache(lambda label: identifier(f"x{label}")[1:])

    def _spend(self, steps: int) -> None:
        self._left -= steps
        if self._left < 0:
            where = f", reached at {describe(self._subject)}" if self._subject else ""
            cause = f"too many colours or bindings for the limit of {self._most:,} nodes, arcs and steps{where}"
            raise NotUnfoldedError(cause, hint=limit_hint("UNFOLDING"))

    def _terms(self, subject: Place | Transition) -> Terms:
        self._subject = subject
        self._all_terms.append(Terms(self._declarations, self._spend))
        return self._all_terms[-1]

    def net(self) -> Net:
        skeleton, coloured = self._skeleton, self._coloured
        if len({node.id for node in nodes(skeleton)}) < len(nodes(skeleton)):
            raise NotUnfoldedError("two nodes with one id")
        for place, element in zip(skeleton.places, coloured.places):
            self._add_place(place, element)
        by_transition = self._arcs_by_transition()
        pairs = zip(skeleton.transitions, coloured.transitions)
        plans = [self._plan(transition, element, by_transition[transition.id]) for transition, element in pairs]
        net = replace(skeleton, places=[], transitions=[], arcs=[])
        for plan in plans:
            self._add_transitions(net, plan)
        net.places = [each.instances[colour] for each in self._places.values() for colour in sorted(each.instances)]
        net.extras = net.extras._replace(is_unfolded=True, references=())
        net.diagnostics = [*skeleton.diagnostics]
        for code, message in self._notes(net):
            net.diagnostics.append(diagnostic_at(net, "note", code, message))
        if idle := [plan.transition for plan in plans if not any(map(all, plan.choices))]:
            names = abbreviate(list(map(name_and_id, idle)))
            message = f"no binding satisfies the guard of {names}, which never fires, and is in no verdict or figure"
            net.diagnostics.append(diagnostic_at(net, "warning", Code.UNFOLDED, message, idle[0]))
        return net

    def _notes(self, net: Net) -> Iterable[tuple[Code, str]]:
        size = f"{pluralize(len(net.places), 'place')} and {pluralize(len(net.transitions), 'transition')}"
        unused = sum(prod(basic.size for basic in each.sort) for each in self._places.values()) - len(net.places)
        left_out = f", without {pluralize(unused, 'colour')} of places that have no token and no arc" if unused else ""
        yield Code.UNFOLDED, f"unfolded the coloured net to {size}{left_out}"
        if any(terms.has_cut_difference for terms in self._all_terms):
            yield Code.ASSUMED, "a difference of multisets takes more of a colour than there is; that leaves none of it"

    def _add_place(self, place: Place, element: Element) -> None:
        terms, declared, marking = (
            self._terms(place),
            _structure(element, "type"),
            _structure(element, "hlinitialMarking"),
        )
        sort = () if declared is None else self._declarations.sort(declared)
        own = self._places[place.id] = _ColouredPlace(place, sort, {})
        if own.sort and (place.tokens or place.release[1:]):
            raise NotUnfoldedError(f"tokens or release times without a colour on {describe(place)}", element)
        if not own.sort:
            self._instance(own, ()).tokens = place.tokens
        if marking is not None:
            multiset = terms.multiset(marking, own.sort)
            if terms.slots:
                raise NotUnfoldedError(f"a variable in the marking of {describe(place)}", marking)
            for colour, count in multiset(()).items():
                self._instance(own, colour).tokens = count

    def _instance(self, coloured: _ColouredPlace, colour: Colour) -> Place:
        if colour not in coloured.instances:
            if any(value not in basic.values for basic, value in zip(coloured.sort, colour)):
                raise NotUnfoldedError(f"a value outside the sort of {describe(coloured.place)}")
            labels = [basic.label(value) for basic, value in zip(coloured.sort, colour)]
            coloured.instances[colour] = _bare(coloured.place)
            self._name(coloured.instances[colour], labels, labels)
        return coloured.instances[colour]

    def _name(self, node: Place | Transition, labels: list[str], shown: list[str]) -> None:
        if labels:
            node.name = f"{node.name or node.id}({', '.join(shown)})"
            node.id = self._fresh(f"{node.id}_{'_'.join(map(self._in_id, labels))}")

    def _arcs_by_transition(self) -> dict[str, list[tuple[Arc, Element]]]:
        found: dict[str, list[tuple[Arc, Element]]] = {transition.id: [] for transition in self._skeleton.transitions}
        for arc, element in zip(self._skeleton.arcs, self._coloured.arcs):
            place, transition = (arc.source, arc.target) if arc.source in self._places else (arc.target, arc.source)
            if place not in self._places or transition not in found:
                raise NotUnfoldedError(f"{describe(arc)}, which does not join a place and a transition", element)
            found[transition].append((arc, element))
        return found

    def _plan(self, transition: Transition, element: Element, arcs: list[tuple[Arc, Element]]) -> _Plan:
        """All transitions are planned before any is made, so that a net past the limit is refused early."""
        plan = _Plan(transition, terms := self._terms(transition), [], [])
        for arc, arc_element in arcs:
            place = self._places.get(arc.source) or self._places[arc.target]
            inscription = _structure(arc_element, "hlinscription")
            if inscription is None and place.sort:
                raise NotUnfoldedError(f"no inscription on {describe(arc)}", arc_element)
            multiset = _dots(arc.weight) if inscription is None else terms.multiset(inscription, place.sort)
            plan.arcs.append((arc, place, multiset))
        condition = _structure(element, "condition")
        guard = TRUE if condition is None else read_guard(terms, condition)
        for bound in partial_bindings(guard, terms.slots, self._spend):
            plan.choices.append([[bound[i]] if i in bound else basic.values for i, basic in enumerate(terms.slots)])
            self._spend(prod(map(len, plan.choices[-1])) * (1 + len(arcs)))
        return plan

    def _add_transitions(self, net: Net, plan: _Plan) -> None:
        self._subject, names = plan.transition, _Names(plan.terms)
        bindings = sorted(each for choice in plan.choices if all(choice) for each in product(*choice))
        made = copy_parts([_bare(plan.transition)] * len(bindings))
        for transition, binding in zip(made, bindings):
            self._name(transition, *names.of(binding))
        net.transitions += made
        for arc, place, multiset in plan.arcs:
            places, transitions, weights = list[str](), list[str](), list[int]()
            for transition, counts in zip(made, map(multiset, bindings)):
                if len(counts) > 1:
                    self._spend(len(counts) - 1)
                for colour, weight in counts.items():
                    places.append((place.instances.get(colour) or self._instance(place, colour)).id)
                    transitions.append(transition.id)
                    weights.append(weight)
            ends = (places, transitions) if arc.target == plan.transition.id else (transitions, places)
            net.arcs += (arcs := list(map(_arc_like(arc), *ends)))
            for index in (index for index, weight in enumerate(weights) if weight != 1):
                arcs[index].weight = weights[index]


def _bare(node: _Node) -> _Node:
    """An instance keeps its times and all else, but for its spot in the drawing."""
    return replace(node, position=None, extras=node.extras and extras_of(node)._replace(tool_data=""))


def _arc_like(arc: Arc) -> Callable[..., Arc]:
    blank, own = Arc("", ""), ("source", "target", "id", "weight", "bends", "extras")
    values = ((each.name, getattr(arc, each.name)) for each in fields(arc) if each.name not in own)
    labels = {name: value for name, value in values if value != getattr(blank, name)}
    return partial(Arc, **labels) if labels else Arc


def _dots(count: int) -> Multiset:
    return lambda binding: {(): count}


class _Names:
    """What tells a transition's bindings apart. The variables' names are shown if there are several."""

    def __init__(self, terms: Terms) -> None:
        named = ((declared.get("name") or declared.get("id", ""), slots) for declared, slots in terms.variables.items())
        self._variables = sorted((pair for pair in named if pair[1]), key=lambda pair: pair[0])
        self._labels = [cache(sort.label) for sort in terms.slots]

    def of(self, binding: Binding) -> tuple[list[str], list[str]]:
        """Its values, and those as they are shown."""
        labels = [label(value) for label, value in zip(self._labels, binding)]
        values = [labels[slot] for _, slots in self._variables for slot in slots]
        if len(self._variables) < 2:
            return values, values
        return values, [
            f"{name}={labels[slots[0]]}" if len(slots) == 1 else f"{name}=({', '.join(map(labels.__getitem__, slots))})"
            for name, slots in self._variables
        ]
