"""Whether a net is decision-free, consistent and live; and if not, every reason why."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from ..model.diagnostics import Diagnostic, NetError, abbreviate, did_you_mean, errors, quoted, raise_errors
from ..model.net import Arc, Net, Node, Place, Transition, describe, diagnostic_at, is_timed, label, nodes, time_of
from ..structure.hints import command, listed
from ..structure.turns import suggest_order
from .expansion import expand
from .graph import MarkedGraph, marked_graph, wire
from .liveness import dead_circuits


def validate(net: Net) -> list[Diagnostic]:
    """What the reader said, and every fault of the net."""
    found = list(net.diagnostics)
    if any(diagnostic.code == "coloured" for diagnostic in found):
        return found
    wrong_values = list(_bad_values(net))
    found += wrong_values + list(_repeated_arc_ids(net)) + list(_transport(net))
    wiring, whole = wire(net), True
    if wiring is None:
        survey = _DecisionSurvey(net)
        found += survey.faults()
        # The places that are in order can still form a circuit without a token.
        net, whole = survey.decision_free_part(), False
        wiring = wire(net)
    if wiring is not None and not wrong_values:
        graph = marked_graph(net, wiring)
        try:
            found += dead_circuits(graph, expand(graph))
        except NetError as error:
            found += error.diagnostics
        if whole and net._stored_digest not in (None, graph.digest):
            hint = "run pnml analyze --in-place to renew them"
            found.append(diagnostic_at(net, "warning", "stale-results", STALE, hint=hint))
    return found


STALE = "the stored results are for another net: its structure, marking or times have changed since"


def try_marked_graph(net: Net) -> MarkedGraph | None:
    """The marked graph of a decision-free net, which may still be dead; None for any other net."""
    if errors(net.diagnostics) or any(_bad_values(net)) or errors(_transport(net)):
        return None
    wiring = wire(net)
    return marked_graph(net, wiring) if wiring else None


def graph_of(net: Net) -> MarkedGraph:
    """As `try_marked_graph`, but raises with every fault."""
    graph = try_marked_graph(net)
    if graph is None:
        raise_errors(validate(net))
    assert graph is not None
    return graph


def _bad_values(net: Net) -> Iterator[Diagnostic]:
    """Faults that no reader lets through, in a net built by a program, and labels that contradict each other."""

    def bad(part: Node | Arc, cause: str) -> Diagnostic:
        return diagnostic_at(net, "error", "bad-number", f"{describe(part)} {cause}", part, "correct the value")

    def is_bad(time: object) -> bool:
        return not isinstance(time, (Fraction, int)) or time.numerator < 0

    negative = "has a time that is negative, or is not a Fraction or an int"
    for place in net.places:
        if place.tokens < 0:
            yield bad(place, "has a negative number of tokens")
        if place.hold is not None and is_bad(place.hold):
            yield bad(place, negative)
        if place.capacity is not None and place.capacity < place.tokens:
            yield bad(place, f"has {place.tokens} tokens, but a capacity of {place.capacity}")
        if place.release and len(place.release) not in (1, place.tokens):
            yield bad(place, f"has {place.tokens} tokens, but {len(place.release)} release times")
        if place.release and any(map(is_bad, place.release)):
            yield bad(place, negative)
    wrong = {
        key
        for key, time in {id(t.duration): t.duration for t in net.transitions}.items()
        if time is not None and is_bad(time)
    }
    for transition in net.transitions:
        if wrong and id(transition.duration) in wrong:
            yield bad(transition, negative)
        if transition.servers is not None and transition.servers < 1:
            yield bad(transition, "has no server")
    for arc in net.arcs:
        if arc.weight < 1 or (arc.hold is not None and is_bad(arc.hold)):
            yield bad(arc, "has a weight below 1" if arc.weight < 1 else negative)


def _transport(net: Net) -> Iterator[Diagnostic]:
    """A token that keeps its age may be ready sooner than its next place's hold says."""
    for arc in net.arcs:
        if arc.kind == "transport":
            matters = any(place.hold for place in net.places) or any(each.hold for each in net.arcs)
            effect = "which holding times cannot express" if matters else "which changes nothing here"
            message = f"{describe(arc)} is a transport arc: its token keeps its age, {effect}"
            hint = "replace transport arcs by normal ones in the editor" if matters else None
            yield diagnostic_at(net, "error" if matters else "warning", "transport-arc", message, arc, hint)
            return


def _repeated_arc_ids(net: Net) -> Iterator[Diagnostic]:
    """Nothing refers to an arc, so this changes no result."""
    seen = {node.id for node in nodes(net)}
    for arc in net.arcs:
        if arc.id in seen:
            message = f"{describe(arc)} repeats the id {quoted(arc.id)}"
            yield diagnostic_at(net, "warning", "duplicate-id", message, arc, "pnml convert gives it a new one")
        elif arc.id:
            seen.add(arc.id)


@dataclass
class _Ends:
    producers: dict[str, Transition] = field(default_factory=dict)
    consumers: dict[str, Transition] = field(default_factory=dict)
    arcs: list[Arc] = field(default_factory=list)


class _DecisionSurvey:
    """The slow look at a net that is known to have a fault."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self.nodes: dict[str, Node] = {}
        self.ends: defaultdict[str, _Ends] = defaultdict(_Ends)
        self.found: list[Diagnostic] = []
        self._hints_left = 20  # Finding a near id or a live order takes a pass over the net.
        for node in nodes(net):
            first = self.nodes.setdefault(node.id, node)
            if first is not node:
                where = f" in line {first.line}" if first.line else ""
                message = f"{describe(node)} has the same id as {describe(first)}{where}"
                self.fault("duplicate-id", message, node, "give one of them another id, and its arcs too")
        for arc in net.arcs:
            self.connect(arc)

    def fault(self, code: str, message: str, part: Node | Arc, hint: str | None) -> None:
        self.found.append(diagnostic_at(self.net, "error", code, message, part, hint))

    def may_search(self) -> bool:
        self._hints_left -= 1
        return self._hints_left >= 0 and len(self.nodes) < 20_000

    def connect(self, arc: Arc) -> None:
        source, target = self.nodes.get(arc.source), self.nodes.get(arc.target)
        if source is None or target is None:
            missing = arc.source if source is None else arc.target
            near = did_you_mean(missing, self.nodes) if self.may_search() else None
            hint = f"{near} If not, remove the arc" if near else "remove the arc, or restore the node"
            self.fault("dangling-arc", f"{describe(arc)} has an end, {quoted(missing)}, that is no node", arc, hint)
        elif type(source) is type(target):
            kind, other = ("places", "transition") if isinstance(source, Place) else ("transitions", "place")
            self.fault("like-nodes", f"{describe(arc)} joins two {kind}", arc, f"put a {other} between them")
        elif arc.kind in ("inhibitor", "reset"):
            effect = "tests for absent tokens" if arc.kind == "inhibitor" else "empties its place"
            hint = "a limit on a place is a capacity" if arc.kind == "inhibitor" else "model it with normal arcs"
            message = f"{describe(arc)} is {'an' if arc.kind == 'inhibitor' else 'a'} {arc.kind} arc: it {effect}"
            self.fault(f"{arc.kind}-arc", message, arc, f"a marked graph has no such arcs; {hint}")
        elif isinstance(source, Transition):
            self.ends[target.id].producers[source.id] = source
            self.ends[target.id].arcs.append(arc)
        elif isinstance(target, Transition):
            self.ends[source.id].consumers[target.id] = target
            self.ends[source.id].arcs.append(arc)

    def places(self) -> list[Place]:
        return [place for place in self.net.places if self.nodes[place.id] is place]

    def faults(self) -> list[Diagnostic]:
        sides = {(bool(self.ends[p.id].producers), bool(self.ends[p.id].consumers)) for p in self.places()}
        closing = command(self.net, "--close") if {(False, True), (True, False)} <= sides else None
        for place in self.places():
            ends = self.ends[place.id]
            order = self.order_hint(place, ends) if max(len(ends.producers), len(ends.consumers)) > 1 else None
            for code, verb, side in (("choice", "feeds", ends.consumers), ("merge", "is fed by", ends.producers)):
                if len(side) > 1:
                    names = abbreviate([label(transition) for transition in side.values()])
                    self.fault(code, f"{describe(place)} {verb} {len(side)} transitions: {names}", place, order)
            for word, side in (("input", ends.producers), ("output", ends.consumers)):
                if not side:
                    hint = f"give it an {word} transition, or remove it"
                    if closing and (ends.producers or ends.consumers):
                        hint = f"if this is a workflow net, join its end to its start: {closing}"
                    self.fault(f"no-{word}", f"{describe(place)} has no {word} transition", place, hint)
        return self.found

    def order_hint(self, place: Place, ends: _Ends) -> str:
        if len(ends.producers) != len(ends.consumers):
            return (
                "a marked graph has no decisions: keep one branch, or give each branch its own place; "
                "if the place is a shared resource, fix an order with pnml edit --order PLACE=GIVERS:TAKERS"
            )
        producers, consumers = list(ends.producers), list(ends.consumers)
        if self.may_search():
            producers, consumers = suggest_order(self.decision_free_part(), place, producers, consumers)
        option = f"{listed([place.id])}={listed(producers)}:{listed(consumers)}"
        return f"fix the order in which they take turns: {command(self.net, '--order', option)}"

    def decision_free_part(self) -> Net:
        places = [
            place
            for place in self.places()
            if len(self.ends[place.id].producers) == len(self.ends[place.id].consumers) == 1
        ]
        return Net(
            places=places,
            transitions=[transition for transition in self.net.transitions if self.nodes[transition.id] is transition],
            arcs=[arc for place in places for arc in self.ends[place.id].arcs],
            id=self.net.id,
            file=self.net.file,
            format=self.net.format,
            _one_of_several=self.net._one_of_several,
        )


def deadlocks(net: Net) -> list[Diagnostic]:
    """The circuits without a token among the places that are decision-free."""
    part = _DecisionSurvey(net).decision_free_part()
    return [diagnostic for diagnostic in validate(part) if diagnostic.code == "dead-circuit"]


def check_times(net: Net) -> list[Diagnostic]:
    """What analysis assumes about the times, or why it cannot go on."""
    options = "--duration T, --default-duration T or --times FILE.csv"
    by_id = {node.id: node for node in net.transitions} if net.diagnostics else {}
    unknown = [
        diagnostic_at(
            net,
            "error",
            "unknown-time",
            f"{describe(by_id[diagnostic.element])} needs a time",
            by_id[diagnostic.element],
            f"use {options}",
        )
        for diagnostic in net.diagnostics
        if diagnostic.code == "unknown-time"
        and diagnostic.element in by_id
        and by_id[diagnostic.element].duration is None
    ]
    if unknown:
        return unknown
    untimed = [transition for transition in net.transitions if transition.duration is None]
    # Zeros alone, beside transitions that have nothing, are what closing an untimed net leaves.
    only_zeros = untimed and len(untimed) < len(net.transitions) and not any(map(time_of, nodes(net)))
    if not is_timed(net) or (only_zeros and not any(arc.hold for arc in net.arcs)):
        hint = f"give times with {options}; pnml edit --times-template writes a table to fill in"
        return [diagnostic_at(net, "error", "no-times", "the net has no times", hint=hint)]
    found = []
    if 0 < len(untimed) < len(net.transitions):
        message = f"{len(untimed):,} of {len(net.transitions):,} transitions have no duration, and take 0: "
        names = abbreviate([label(transition) for transition in untimed[:6]] + [""] * len(untimed[6:]))
        found.append(
            diagnostic_at(net, "warning", "missing-duration", message + names, untimed[0], "use --default-duration T")
        )
    means = [transition for transition in net.transitions if transition.stochastic]
    if means:
        message = "random delays count as their means, so the true mean cycle time is at least the one shown"
        found.append(diagnostic_at(net, "warning", "stochastic", message, means[0]))
    return found
