"""A comparison of the changed parts, and the quick counts of a normal form, agree with a look at the whole nets."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest
from nets import graph_net, random_net

import pnml_tools as pt
from pnml_tools import Arc, Net, Place, Transition
from pnml_tools.model.net import copy_net
from pnml_tools.netfile import comparison
from pnml_tools.structure.diff import differences as differences_module
from pnml_tools.structure.diff.changed_parts import ChangedParts, changed_parts
from pnml_tools.structure.diff.normal_form import normal_form, size_of_normal_form


def edit_at_random(net, rng):
    """Make one edit, mostly of a kind whose meaning depends on the nodes around it."""
    place = rng.choice(net.places)
    transition = rng.choice(net.transitions)
    arc = rng.choice(net.arcs)
    time = rng.choice([None, Fraction(1), Fraction(2)])
    fresh_id = f"new{rng.randrange(10**9)}"
    match rng.randrange(13):
        case 0:
            place.tokens = rng.randrange(4)
        case 1:
            transition.duration = time
        case 2:
            rng.choice([place, arc]).hold = time
        case 3:
            transition.servers = rng.choice([None, 1, 2])
        case 4:
            place.capacity = rng.choice([None, place.tokens + 1])
        case 5 | 6:
            net.places.append(Place(fresh_id, tokens=rng.randint(1, 2)))
            net.arcs += [Arc(transition.id, fresh_id), Arc(fresh_id, transition.id)]
            transition.servers = rng.choice([None, 1, 2])
        case 7:
            net.arcs.remove(arc)
        case 8:
            net.arcs.insert(rng.randrange(len(net.arcs)), Arc(*rng.sample([place.id, transition.id], 2)))
        case 9:
            for output in net.arcs:
                if output.source == transition.id:
                    output.hold = transition.duration
            transition.duration = None
        case 10:
            rng.choice([place, arc]).max_hold = Fraction(rng.choice([20, 30]))
        case 11:
            transition.priority = rng.randrange(3)
        case 12:
            rng.choice([place, transition]).name = rng.choice([None, "drill", place.id])


def edited_net(seed):
    rng = random.Random(seed)
    net = random_net(seed, most=12)
    for number in range(8):  # Enough arcs, so that some are left after all the edits.
        net.places.append(Place(f"link{number}", tokens=1))
        producer, consumer = rng.choices(net.transitions, k=2)
        net.arcs += [Arc(producer.id, f"link{number}"), Arc(f"link{number}", consumer.id)]
    for _ in range(6):
        edit_at_random(net, rng)
    return net


def ring(length):
    durations = {f"t{number}": 1 for number in range(length)}
    return graph_net(durations, *((f"t{number}", f"t{(number + 1) % length}", 1) for number in range(length)))


def test_the_changed_parts_differ_as_the_whole_nets_do(monkeypatch):
    def differences(old, new):
        return differences_module.differences(old, new, layout=False, ignored=(), names_first=False)

    for seed in range(500):
        rng = random.Random(-seed)
        old = edited_net(seed)
        new = copy_net(old)
        for _ in range(rng.randint(1, 2)):
            edit_at_random(new, rng)
        with monkeypatch.context() as patch:
            patch.setattr(differences_module, "changed_parts", lambda old, new, **_: ChangedParts(old, new))
            expected = differences(old, new)
        assert differences(old, new) == expected, seed


def test_a_place_that_only_looks_like_a_self_loop_nearby_hides_no_server_limit():
    old = graph_net({"t": 1, "other": 1}, ("t", "t", 1), ("t", "t", 1))
    old.transition("t").servers = 1
    old.arcs.append(Arc("other", "p1"))
    new = copy_net(old)
    new.place("p0").tokens = 2
    changes, _ = differences_module.differences(old, new, layout=False, ignored=(), names_first=False)
    assert [(change.element, change.field) for change in changes] == [("t", "servers"), ("p0", "tokens")]


def test_the_changed_part_of_a_long_ring_is_short():
    old = ring(100)
    new = copy_net(old)
    new.transition("t50").duration = Fraction(2)
    parts = changed_parts(old, new, ignored=(), also_changed=())
    assert [transition.id for transition in parts.new.transitions] == ["t49", "t50", "t51"]
    assert [place.id for place in parts.new.places] == ["p48", "p49", "p50", "p51"]


def test_the_size_of_a_normal_form_is_counted_without_making_it():
    for seed in range(150):
        net = edited_net(seed)
        net.transitions[0].resource = pt.Resource("clerk", 1) if seed % 3 == 0 else None
        if seed % 5 == 0:
            net.arcs.append(Arc(net.places[0].id, "missing"))
        idle = {transition.id for transition in net.transitions[::2]}
        graph = normal_form(net, ignored=(), idle_servers=idle, is_rounded=False).graph
        joined_pairs = [ends for ends in graph.arcs if graph.sorts[ends[0]] != "pool"]
        tokens = sum(colour[0] for sort, colour in zip(graph.sorts, graph.colours) if sort == "place")
        assert size_of_normal_form(net, idle) == (len(graph.colours), len(joined_pairs), tokens), seed


@pytest.mark.parametrize(
    ("field", "first", "second"), [("phase_weights", (1, 0), (0, 1)), ("open_low", False, True)], ids=str
)
def test_a_change_to_the_second_of_two_parallel_arcs_is_a_difference(field, first, second):
    phases = (Fraction(1), Fraction(2)) if field == "phase_weights" else ()
    arc = replace(Arc("p", "t"), **{field: first})
    old = Net(places=[Place("p", tokens=2)], transitions=[Transition("t", phases=phases)], arcs=[arc, arc])
    new = replace(old, arcs=[arc, replace(arc, **{field: second})])
    assert [change.field for change in pt.diff(old, new).changes] == [field]


def test_equal_nets_are_solved_once_and_others_twice(monkeypatch):
    solved = []
    analyze_net = comparison.analyze_net
    monkeypatch.setattr(comparison, "analyze_net", lambda net: solved.append(net) or analyze_net(net))
    old = ring(3)
    new = copy_net(old)
    new.place("p0").position = (10, 20)
    assert pt.diff(old, new).cycle_time.new == 1
    assert len(solved) == 1
    new.transition("t0").duration = Fraction(4)
    assert pt.diff(old, new).cycle_time.new == 2
    assert len(solved) == 3


def test_each_of_two_equal_nets_gets_its_own_assumption():
    old = replace(ring(3), file="old.pnml")
    old.transition("t0").stochastic = True
    diagnostics = pt.diff(old, replace(old, file="new.pnml")).diagnostics
    assert [each.file for each in diagnostics if each.code == "stochastic"] == ["old.pnml", "new.pnml"]


def net_with_parallel_self_loops(*are_read):
    net = pt.Net()
    net.add_place("p", 2)
    net.add_transition("t")
    for is_read in are_read:
        net.add_arc("p", "t", read=is_read)
        net.add_arc("t", "p", read=is_read)
    return net


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ((False, False), (False, True), {(False, "1 of 2")}),
        ((True, True), (True, False), {(True, "1 of 2")}),
        ((False, True), (True, False), set()),
    ],
)
def test_the_read_mark_of_each_parallel_arc_counts_in_whatever_order(old, new, expected):
    changes = pt.diff(net_with_parallel_self_loops(*old), net_with_parallel_self_loops(*new)).changes
    assert {(change.old, change.new) for change in changes} == expected
