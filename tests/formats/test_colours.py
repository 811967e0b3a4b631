"""Symmetric nets unfold."""

import operator
import random
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import NamedTuple

import pytest
import symmetric_nets as sn
from nets import codes, printed, saved
from outside import assert_iso
from symmetric_nets import arc, const, every, integers, number, place, symmetric, term, transition, var, variables

import pnml_tools as pt


def read(text):
    return pt.read(saved(text))


def marking(net):
    return {node.name: node.tokens for node in net.places if node.tokens}


def test_a_coloured_ring_is_a_marked_graph_with_readable_names_and_its_times(pnml):
    net = read(sn.ring(5))
    assert [node.name for node in net.transitions[:2]] == ["work(1)", "work(2)"]
    assert net["link_5_1"].name == "link(5, 1)"
    assert (pt.validate(net)[0].code, pt.analyze(net).cycle_time) == ("unfolded", 5 * 3 / 2)
    assert "without 20 colours" in net.diagnostics[0].message
    pnml("analyze", "net.pnml", "-o", "out.pnml")
    pnml("verify", "out.pnml")
    pnml("edit", "net.pnml", "--duration", "work(3)=8", "-o", "slow.pnml")
    assert printed(pnml("diff", "net.pnml", "slow.pnml", "--format", "json", status=1))["cycle_time"]["new"] == 10


@pytest.mark.parametrize(
    "command",
    [
        "info",
        "validate",
        "check",
        "invariants",
        "equations",
        "simulate",
        "draw -o n.svg",
        "report -o n.html",
        "convert n.net",
    ],
)
def test_every_command_works_on_it(pnml, command):
    name, *options = command.split()
    pnml(name, saved(sn.ring(3)), *options)


@pytest.mark.parametrize(
    "command",
    [
        "edit net.pnml --duration 1 --in-place",
        "edit net.pnml --duration 1 -o net.pnml",
        "analyze net.pnml --in-place",
        "optimize net.pnml --place at_1 --budget 1 -o net.pnml",
        "convert net.pnml net.pnml",
        "batch net.pnml --action annotate --in-place -j 1",
    ],
)
def test_it_is_never_changed_in_place(pnml, command):
    before = Path(saved(sn.ring(3))).read_bytes()
    result = pnml(*command.split(), status=1 if "batch" in command else 2)
    assert Path("net.pnml").read_bytes() == before
    assert "convert" in command or "lose its colours" in result.stdout + result.stderr


def test_products_partitions_sums_and_differences(pnml):
    net = read(sn.with_every_operator())
    warm = {f"p({colour}, {x})": 1 for colour in ("red", "pink") for x in (1, 2, 3)}
    assert marking(net) == {**warm, "p(blue, 1)": 2}
    assert len(net.transitions) == 8 and "t(c=blue, x=1)" not in [node.name for node in net.transitions]
    assert (net.preset("t_red_2"), net.postset("t_red_2")) == ({"p_blue_2": 1}, {"q_pink": 1, "q_blue": 1})
    pnml("convert", "net.pnml", "plain.pnml", "--strict")
    assert_iso("plain.pnml")


def test_a_block_is_a_colour_of_its_partition_and_a_set_of_its_members():
    guarded = transition("t", term("equality", var("c"), const("warm")))
    net = read(symmetric(sn.COLOURS, place("p", "P", const("cold")), guarded, arc("t", "p", sn.block_of(var("c")))))
    assert (marking(net), net.preset("p_warm")) == ({"p(cold)": 1}, {"t_red": 1, "t_pink": 1})


RELATIONS = {
    "equality": operator.eq,
    "inequality": operator.ne,
    "lessthan": operator.lt,
    "lessthanorequal": operator.le,
    "greaterthan": operator.gt,
    "greaterthanorequal": operator.ge,
}


CONNECTIVES = {"and": operator.and_, "or": operator.or_, "imply": operator.le, "not": operator.not_}


class RandomTerm(NamedTuple):
    xml: str
    #: Its value for a binding, which maps the variables x, y and z to values from 1 to 4.
    evaluate: Callable


def random_value(rng):
    """Return a constant, a variable, or a variable's successor or predecessor."""
    name = rng.choice("xyz")
    constant = rng.randint(0, 5)
    steps = rng.choice([0, 0, 1, -1])
    if rng.random() < 0.3:
        return RandomTerm(number(constant), lambda binding: constant)
    xml = var(name)
    if steps:
        xml = term("successor" if steps > 0 else "predecessor", xml)
    return RandomTerm(xml, lambda binding: (binding[name] - 1 + steps) % 4 + 1)


def random_guard(rng, depth):
    """Return a comparison, under at most `depth` levels of connectives."""
    if depth == 0:
        kind = rng.choice(list(RELATIONS))
        operation = RELATIONS[kind]
        operands = [random_value(rng), random_value(rng)]
    else:
        kind = rng.choice(["and", "and", "or", "not", "imply"])
        operation = CONNECTIVES[kind]
        arity = 1 if kind == "not" else 2
        operands = [random_guard(rng, rng.randrange(depth)) for _ in range(arity)]

    def evaluate(binding):
        return operation(*(operand.evaluate(binding) for operand in operands))

    return RandomTerm(term(kind, *(operand.xml for operand in operands)), evaluate)


@pytest.mark.parametrize("seed", range(150))
def test_the_bindings_are_those_that_trying_all_would_find(seed):
    guard = random_guard(random.Random(seed), 3)
    declarations = integers("N", 1, 4) + variables("N", "xyz")
    inscription = term("add", *map(var, "xyz"))
    net = read(symmetric(declarations, place("p", "N"), transition("t", guard.xml), arc("p", "t", inscription)))
    bindings = product(range(1, 5), repeat=3)
    expected = [f"t_{x}_{y}_{z}" for x, y, z in bindings if guard.evaluate({"x": x, "y": y, "z": z})]
    assert [node.id for node in net.transitions] == expected


def chain(size, guard):
    declared = integers("N", 1, size) + variables("N", "wxyz")
    return symmetric(declared, place("p", "N"), transition("t", guard), arc("p", "t", term("add", *map(var, "wxyz"))))


def test_bindings_that_a_guard_rules_out_cost_no_steps(monkeypatch):
    monkeypatch.setenv("PNML_LIMIT_UNFOLDING", "20000")
    equations = [term("equality", term("successor", var(a)), var(b)) for a, b in ("wx", "yx", "zy")]
    assert len(read(chain(1000, term("and", *equations))).transitions) == 1000
    few = [
        term("and", term("greaterthan", var(name), number(4)), term("lessthan", var(name), number(7)))
        for name in "wxyz"
    ]
    assert len(read(chain(10**12, term("and", *few))).transitions) == 2**4


def alone(sort, marking=""):
    return symmetric(sort, place("p", "N", marking))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (chain(1000, ""), "too many colours or bindings.*at transition 't'"),
        (alone(integers("N", 1, 10**15), every("N")), "too many colours.*at place 'p'"),
        (alone(sn.named("N", "<integer/>")), "<integer>, which is not finite"),
        (alone(sn.named("N", sn.use("N"))), "contains itself"),
        (alone(""), "'N', which is not declared"),
        (alone(integers("N", 1, 3), number(4)), "outside the sort of place 'p'"),
        (alone(integers("N", 1, 3) + sn.COLOURS, const("Cred")), "not of the sort"),
        (alone(integers("N", 1, 3) + variables("N", "x"), var("x")), "variable in the marking"),
        (alone(integers("N", 1, 3), term("addition", number(1), number(1))), "<addition>"),
        (alone(sn.enumeration("N", "ab", "finite"), term("successor", const("Na"))), "not cyclic"),
        (
            alone(integers("N", 1, 3)).replace(
                "</type>", "</type><hlinitialMarking><text>1`2</text></hlinitialMarking>"
            ),
            "text only",
        ),
    ],
)
def test_what_cannot_be_unfolded_is_refused_with_its_cause(text, cause):
    with pytest.raises(pt.InputError, match=f"coloured.*{cause}"):
        read(text)


def test_a_difference_that_is_cut_at_nothing_is_noted():
    net = read(alone(integers("N", 1, 2), term("subtract", every("N"), sn.times(2, number(1)))))
    assert (marking(net), codes(net.diagnostics)) == ({"p(2)": 1}, ["unfolded", "assumed"])


def test_a_long_sum_may_be_nested():
    total = number(1)
    for value in range(2, 600):
        total = term("add", total, number(value))
    assert len(marking(read(alone(integers("N", 1, 600), total)))) == 599


def test_a_coloured_transitions_name_times_all_its_instances(pnml):
    pnml("edit", saved(sn.ring(3)), "--duration", "work=5", "--duration", "work(2)=1", "-o", "out.pnml")
    assert [node.duration for node in pt.read("out.pnml").transitions[:3]] == [5, 1, 5]
    net = pt.with_times(pt.read("net.pnml"), times=saved("name,duration\nwork,7\nwork(3),2\n", "times.csv"))
    assert [node.duration for node in net.transitions[:3]] == [7, 7, 2]


def test_the_plain_places_and_the_net_type_of_other_exporters_are_read():
    plain = f'<place id="m">{sn.label("hlinitialMarking", sn.times(2, const("dot")))}</place>'
    text = symmetric("", plain, transition("t"), arc("m", "t", "<dotconstant/>")).replace("symmetricnet", "ptnet")
    assert (read(text)["m"].tokens, read(text).preset("t")) == (2, {"m": 1})


def test_a_transition_without_a_binding_is_warned_of(pnml):
    assert (
        "no binding satisfies the guard of 't'"
        in pnml("check", saved(chain(3, term("lessthan", var("x"), var("x"))))).stderr
    )
