"""For each field that a net can have, each command honours it, labels its answer, or refuses.

Each case sets one field in a net where it matters, and is compared with the net without it. A command may give the
same unlabelled answer only if the field cannot change what that command is asked.
"""

import dataclasses
import io
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import pytest

import pnml_tools as pt


def ring():
    """Two tokens go round through `a`, which takes 2, and `b`, which takes 3."""
    places = [pt.Place("p"), pt.Place("q", tokens=2)]
    transitions = [pt.Transition("a", duration=Fraction(2)), pt.Transition("b", duration=Fraction(3))]
    arcs = [pt.Arc("q", "a"), pt.Arc("a", "p"), pt.Arc("p", "b"), pt.Arc("b", "q")]
    return pt.Net(places=places, transitions=transitions, arcs=arcs)


def choice():
    """The ring, in which `c` competes with `b` and takes 1."""
    net = ring()
    net.transitions.append(pt.Transition("c", duration=Fraction(1)))
    net.arcs += [pt.Arc("p", "c"), pt.Arc("c", "q")]
    return net


def ring_with_holds():
    net = ring()
    net["p"].hold = Fraction(1)
    return net


def setting(key, **values):
    """A change to the node with that id, or to the arcs with those ends."""

    def change(net):
        parts = [net[key]] if key in net else [arc for arc in net.arcs if f"{arc.source}>{arc.target}" in key.split()]
        for part in parts:
            for name, value in values.items():
                setattr(part, name, value)

    return change


def adding(*arcs):
    return lambda net: net.arcs.extend(arcs)


def in_phases(net):
    """`a` takes a token in its first phase only, and gives one in each."""
    net["a"].phases = (Fraction(1, 2), Fraction(3, 2))
    net.arcs[0].phase_weights = (1, 0)
    net.arcs[1].phase_weights = (1, 0)


COMMANDS = {
    "analyze": pt.analyze,
    "latency": lambda net: pt.latency(net, "a", "b"),
    "simulate": lambda net: pt.simulate(net, firings=6),
    "equations": lambda net: pt.equations(net, form="state-space"),
    "optimize": lambda net: pt.optimize(net, ["q"], budget=1),
    "sweep": lambda net: pt.sweep(net, {"duration.a": [2]}),
    "curve": lambda net: pt.cycle_time_curve(net, "duration.a", 0, 9),
    "timetable": lambda net: pt.timetable(net, 9, delays={"a": 20}),
    "throughput": lambda net: pt.throughput(net, precision=0.05, jobs=1),
    "check": pt.check,
    "invariants": pt.invariants,
}
#: The commands that are asked about firings only, about the long run of a marked graph, and about its first firings.
UNTIMED = {"check", "invariants"}
LONG_RUN = {"analyze", "latency", "optimize", "sweep", "curve", "timetable"}
FIRST_FIRINGS = {"simulate", "equations"}
TIMED = {*LONG_RUN, *FIRST_FIRINGS, "throughput"}


class Case(NamedTuple):
    fields: str
    change: Callable
    #: The commands whose answer it can change.
    affects: set[str]
    net: Callable = ring


CASES = [
    Case("Place.tokens", setting("q", tokens=3), TIMED | UNTIMED),
    Case("Place.hold", setting("p", hold=Fraction(1)), TIMED),
    Case("Place.interval", setting("p", interval=(Fraction(1), Fraction(4))), TIMED, ring_with_holds),
    Case("Place.release", setting("q", release=(Fraction(1), Fraction(4))), {"analyze", *FIRST_FIRINGS}),
    Case("Place.capacity", setting("p", capacity=1), {*TIMED, "check"}),
    Case("Place.max_hold", setting("p", max_hold=Fraction(1, 2)), TIMED, ring_with_holds),
    Case("Place.open_high", setting("p", max_hold=Fraction(1), open_high=True), TIMED, ring_with_holds),
    Case("Transition.duration", setting("b", duration=Fraction(5)), TIMED),
    Case("Transition.interval", setting("b", interval=(Fraction(3), Fraction(5))), TIMED),
    Case(
        "Transition.open_low Transition.open_high",
        setting("b", interval=(Fraction(3), Fraction(5)), open_low=True, open_high=True),
        TIMED,
    ),
    Case("Transition.stochastic", setting("b", stochastic=True), TIMED),
    Case("Transition.distribution", setting("b", distribution=pt.Distribution("exponential", [3])), TIMED),
    Case("Transition.phases Arc.phase_weights", in_phases, TIMED | UNTIMED),
    Case("Transition.servers", setting("b", servers=1), TIMED),
    Case("Transition.resource", setting("b", resource=("clerk", 1)), TIMED),
    Case("Transition.priority", setting("c", priority=1), {*TIMED, "check"}, choice),
    Case("Transition.outranks", setting("c", outranks=("b",)), {*TIMED, "check"}, choice),
    Case("Transition.firing_weight", setting("c", firing_weight=9), TIMED, choice),
    Case("Transition.policy", setting("c", policy="race"), TIMED, choice),
    Case("Arc.weight", setting("q>a b>q", weight=2), TIMED | UNTIMED),
    Case("Arc.kind", adding(pt.Arc("p", "a", kind="inhibitor")), {*TIMED, "check"}),
    Case("Arc.kind", adding(pt.Arc("p", "a", kind="reset")), TIMED | UNTIMED),
    Case("Arc.kind", setting("p>b b>q", kind="transport"), TIMED, ring_with_holds),
    Case("Arc.hold", setting("p>b", hold=Fraction(1)), TIMED),
    Case("Arc.max_hold", setting("p>b", max_hold=Fraction(1, 2)), TIMED, ring_with_holds),
    Case("Arc.open_low", setting("p>b", hold=Fraction(1), open_low=True), TIMED),
    Case("Arc.open_high", setting("p>b", max_hold=Fraction(1), open_high=True), TIMED, ring_with_holds),
    Case("Arc.read", adding(pt.Arc("q", "b", read=True), pt.Arc("b", "q", read=True)), {*TIMED, "check"}),
]
#: The fields that no figure of those commands depends on, each with the reason.
WITHOUT_EFFECT = {
    "Place.id Place.name Transition.id Transition.name Arc.id Arc.source Arc.target": "they say which node is meant",
    "Place.position Transition.position Arc.bends": "they are only drawn",
    "Place.final_tokens Transition.silent": "they are for conformance with an event log",
    "Place.token_size": "it is only a cost, which tests/sizing covers",
    "Transition.signal": "it only narrows the plans of optimize, which test_bound_faults.py covers",
    "Transition.urgent": "every transition starts as soon as it can",
    "Transition.uncontrollable": "no command plays a game",
}


def outcome(command, net):
    """The figures of an answer and its labels, or None for a refusal."""
    try:
        result = COMMANDS[command](net)
    except pt.PnmlError as error:
        assert "internal" not in [each.code for each in error.diagnostics]
        return None
    figures = result.to_dict(exact=True)
    figures.pop("diagnostics", None)
    return figures


def test_every_field_has_a_case_or_a_reason():
    kinds = (pt.Place, pt.Transition, pt.Arc)
    fields = {f"{kind.__name__}.{field.name}" for kind in kinds for field in dataclasses.fields(kind) if field.compare}
    covered = [*(case.fields for case in CASES), *WITHOUT_EFFECT]
    assert {name for names in covered for name in names.split()} == fields


@pytest.mark.parametrize(
    ("case", "command"),
    [pytest.param(case, command, id=f"{case.fields}-{command}") for case in CASES for command in sorted(case.affects)],
)
def test_a_command_honours_a_field_or_labels_its_answer_or_refuses(case, command):
    net = case.net()
    case.change(net)
    with_field = outcome(command, net)
    assert with_field is None or with_field != outcome(command, case.net())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.fields)
def test_diff_sees_a_field_and_pnml_keeps_it(case):
    net = case.net()
    case.change(net)
    assert not pt.diff(case.net(), net).same
    file = io.BytesIO()
    pt.write(net, file)
    assert pt.diff(net, pt.read(io.BytesIO(file.getvalue()))).same


@pytest.mark.parametrize("format", ["lola", "tina", "greatspn", "sdf3", "apt", "csv", "dimacs", "stg", "tpne"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.fields)
def test_a_conversion_keeps_a_field_or_says_what_it_changed_or_refuses(case, format):
    def converted(net):
        file = io.BytesIO()
        messages = [diagnostic.message for diagnostic in pt.write(net, file, format=format)]
        return file.getvalue(), messages

    net = case.net()
    case.change(net)
    try:
        text, messages = converted(net)
    except pt.InputError as error:
        assert error.diagnostics[0].fix.action == "ignore"
        return
    try:
        plain_text, plain_messages = converted(case.net())
    except pt.InputError:
        pytest.fail("only the net with the field converts")
    is_lost_with_the_times = any("durations" in message or "holding times" in message for message in messages)
    assert text != plain_text or messages != plain_messages or is_lost_with_the_times
