"""Two nets are compared by what is drawn, and not by their ids."""

import copy
import random
from fractions import Fraction

import pytest
from drawings import (
    CHANGES,
    changed,
    is_same_by_brute_force,
    net_of_edges,
    random_drawing,
    ring_edges,
    shuffled,
    shuffled_net,
    torus_edges,
)
from nets import codes, graph_net, printed, random_dataflow, random_net, random_stochastic_net, saved

import pnml_tools as pt
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.netfile.idle_servers import idle_servers


def changes(old, new, **options):
    return [(each.element, each.field, each.old, each.new) for each in pt.diff(old, new, **options).changes]


def is_same_drawing(old, new):
    """The verdict on the nets with other ids, which must be the same in both directions."""
    new = shuffled(new, random.Random(1))
    verdict = pt.diff(old, new, structure=True).same
    assert pt.diff(new, old, structure=True).same == verdict
    return verdict


def ring(tokens=1):
    return graph_net({"load": 2, "drill": 3}, ("load", "drill", 0), ("drill", "load", tokens))


def with_fields(net, key, **values):
    net = copy.deepcopy(net)
    for name, value in values.items():
        setattr(net[key] if isinstance(key, str) else net.arcs[key], name, value)
    return net


@pytest.mark.parametrize("seed", range(20))
def test_the_verdict_on_a_small_net_is_that_of_brute_force(seed):
    chance = random.Random(seed)
    net = random_drawing(chance, places=4, transitions=3, times=(1, 1, 2), tokens=(0, 0, 0, 1))
    assert pt.diff(net, shuffled(net, chance), structure=True).same
    for other in filter(None, (changed(net, kind, chance) for kind in CHANGES)):
        result = pt.diff(net, shuffled(other, chance), structure=True)
        assert result.same == is_same_by_brute_force(net, other) == (not result.changes)


@pytest.mark.parametrize("seed", range(14))
def test_one_change_is_told_as_one_change_whatever_the_ids(seed):
    chance = random.Random(seed)
    net = random_drawing(chance, places=16, transitions=12, density=0.1)
    kind = CHANGES[seed % 5]
    other = shuffled(changed(net, kind, chance), chance)
    for structure in (False, True):
        assert [field for _, field, _, _ in changes(net, other, structure=structure)] == [kind.split()[-1]]


@pytest.mark.parametrize("make", [random_net, random_dataflow, random_stochastic_net])
def test_a_net_of_many_features_is_the_same_drawing_under_other_ids(make):
    for seed in range(25):
        assert pt.diff(make(seed), shuffled(make(seed), random.Random(seed)), structure=True).same, seed


@pytest.mark.parametrize("target", [{"format": "csv"}, {"format": "tpne"}, {"format": "dimacs"}], ids=str)
def test_limits_as_places_and_durations_as_holds_are_the_same_drawing(target):
    for seed in range(25):
        net = random_net(seed)
        connected = {end for arc in net.arcs for end in (arc.source, arc.target)}
        producers = {arc.source for arc in net.arcs}
        if not all(each.id in connected and (each.id in producers or not each.duration) for each in net.transitions):
            continue  # These formats have no room for it.
        pt.write(net, "out", **target)
        assert pt.diff(net, shuffled(pt.read("out"), random.Random(seed)), structure=True).same, seed


@pytest.mark.parametrize(
    ("edges", "other_edges", "expected"),
    [
        (ring_edges(1000), ring_edges(1000), True),
        (ring_edges(1000), ring_edges(500, 500), False),
        (torus_edges(25, 40), torus_edges(40, 25), True),
        (torus_edges(25, 40), torus_edges(25, 40, twist=1), False),
    ],
    ids=["ring", "two half rings", "torus", "twisted torus"],
)
def test_a_thousand_like_transitions_are_settled(edges, other_edges, expected):
    assert pt.diff(net_of_edges(edges), shuffled_net(other_edges), structure=True, time_limit=1000).same is expected


def test_a_missing_arc_of_a_torus_is_one_change():
    net = shuffled_net(torus_edges(12, 15))
    net.arcs.pop()
    assert [change[1:] for change in changes(net_of_edges(torus_edges(12, 15)), net)] == [("arc", "normal", None)]


@pytest.mark.parametrize("options", [[], ["--structure"]], ids=["plain", "structure"])
def test_a_search_that_cannot_finish_says_that_it_does_not_know(pnml, options):
    pt.write(net_of_edges(torus_edges(4, 4)), "a.pnml")
    pt.write(shuffled_net(torus_edges(4, 4)), "b.pnml")
    command = ("diff", "a.pnml", "b.pnml", *options)
    pnml(*command)
    result = pnml(*command, "--time-limit", 0, status=2)
    assert result.stdout.startswith("it is not known whether") and "raise --time-limit" in result.stderr
    document = printed(pnml(*command, "--time-limit", 0, "--format", "json", status=2))
    assert (document["same"], document["changes"]) == (None, [])


def test_nets_whose_names_match_need_no_search():
    assert pt.diff(ring(), with_fields(ring(), "p1", tokens=2), time_limit=0).same is False
    assert pt.diff(ring(), ring(), structure=True, time_limit=0).same is True


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("load", {"name": "other"}),
        ("load", {"distribution": pt.Distribution("uniform", [1, 3])}),
        ("load", {"stochastic": True}),
        ("load", {"policy": "race"}),
        ("load", {"duration": Fraction("2.000004")}),
        ("load", {"firing_weight": 7}),
        ("load", {"servers": 2}),
        ("p1", {"release": (Fraction(4),)}),
    ],
    ids=str,
)
def test_what_is_not_drawn_is_no_difference(key, values):
    assert is_same_drawing(ring(2), with_fields(ring(2), key, **values))


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("load", {"duration": Fraction("2.00001")}),
        ("load", {"servers": 1}),
        ("load", {"priority": 1}),
        ("load", {"interval": (Fraction(2), Fraction(5))}),
        ("load", {"resource": pt.Resource("clerk", 1)}),
        ("p0", {"capacity": 1}),
        ("p0", {"hold": Fraction(1)}),
        ("p0", {"max_hold": Fraction(1)}),
        (1, {"kind": "inhibitor"}),
        (1, {"kind": "reset"}),
        (1, {"weight": 2}),
    ],
    ids=str,
)
def test_what_changes_the_firings_is_a_difference(key, values):
    assert is_same_drawing(ring(2), with_fields(ring(2), key, **values)) is False


def test_drawings_are_compared_in_one_unit_and_a_rate_does_not_decide_a_tie():
    minutes, seconds = ring(), with_fields(with_fields(ring(), "load", duration=120), "drill", duration=180)
    minutes.time_unit, seconds.time_unit = "min", "s"
    assert is_same_drawing(minutes, seconds)
    exact = Fraction("1.234565")
    assert is_same_drawing(*(with_fields(ring(), "load", duration=exact + error) for error in (0, Fraction(1, 10**16))))


def test_a_window_moves_with_a_duration_but_a_resource_does_not():
    as_hold = with_fields(with_fields(ring(), "load", duration=None), "p0", hold=Fraction(2), max_hold=Fraction(6))
    as_duration = with_fields(ring(), "p0", max_hold=Fraction(4))
    assert is_same_drawing(as_duration, as_hold)
    for net in (as_hold, as_duration):
        net["load"].resource = pt.Resource("clerk", 1)
    assert not is_same_drawing(as_duration, as_hold)
    assert not pt.diff(as_duration, as_hold).same


def test_a_choice_is_the_same_in_a_stochastic_editor_unless_its_odds_differ():
    net = pt.read("samples/rework.pnml")
    pt.write(net, "out.pnpro")
    other = pt.read("out.pnpro")
    other["pass"].firing_weight, other["fail"].firing_weight = 19, 1
    assert other["pass"].priority > other["mill"].priority
    assert is_same_drawing(net, other)
    assert not is_same_drawing(net, with_fields(other, "fail", firing_weight=2))
    assert not is_same_drawing(net, with_fields(other, "fail", priority=2))


def test_a_self_loop_that_is_drawn_counts_even_if_it_limits_nothing():
    looped = graph_net({"load": 2, "drill": 3}, ("load", "drill", 0), ("drill", "load", 1), ("load", "load", 1))
    assert is_same_drawing(looped, with_fields(ring(), "load", servers=1))
    assert not is_same_drawing(looped, ring())
    assert not is_same_drawing(looped, with_fields(looped, "p2", tokens=2))


@pytest.mark.parametrize("seed", range(4))
def test_a_partial_order_of_priority_is_part_of_the_drawing(seed):
    net = net_of_edges(ring_edges(30))
    over_the_next = with_fields(net, "t0", outranks=("t1",))
    elsewhere = shuffled(with_fields(net, "t7", outranks=("t8",)), random.Random(seed))
    assert pt.diff(over_the_next, elsewhere, structure=True).same
    assert changes(over_the_next, elsewhere) == []
    assert not is_same_drawing(over_the_next, with_fields(net, "t0", outranks=("t2",)))


def test_faulty_nets_are_compared_too():
    net = ring()
    net.arcs += [pt.Arc("load", "nowhere"), pt.Arc("p0", "p1"), pt.Arc("load", "drill")]
    net.places.append(pt.Place("p0", capacity=2))
    net["load"].servers = 1
    assert pt.diff(net, copy.deepcopy(net), structure=True).same
    for structure in (False, True):
        assert len(changes(ring(), net, structure=structure)) == 4
        assert len(changes(pt.Net(), ring(), structure=structure)) == 8


def test_layout_and_structure_do_not_go_together():
    with pytest.raises(pt.InputError) as error:
        pt.diff(ring(), ring(), structure=True, layout=True)
    assert codes(error.value.diagnostics) == ["usage"]


@pytest.mark.parametrize("has_default_names", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_numbered_ids_and_names_do_not_hide_that_two_nets_are_the_same(seed, has_default_names):
    chance = random.Random(seed)
    net = random_drawing(chance, places=7, transitions=5)
    for node in net.places + net.transitions:
        node.name = node.id.upper() if has_default_names else None
    assert changes(net, shuffled(net, chance)) == []


def test_names_come_before_ids_and_repeated_names_are_told_apart_by_their_arcs():
    net = net_of_edges(ring_edges(5))
    for number, transition in enumerate(net.transitions):
        transition.name, transition.duration = "check" if number else "load", Fraction(number)
    for seed in range(5):
        assert changes(net, shuffled(net, random.Random(seed), names=False)) == []


def test_a_change_between_like_nodes_is_not_hidden_by_their_symmetry():
    old = graph_net({"t0": 1, "t1": 1}, ("t0", "t1", 1), ("t1", "t0", 0))
    new = graph_net({"t0": 1, "t1": 1}, ("t0", "t1", 0), ("t1", "t0", 1))
    assert changes(old, new) == [("p0", "tokens", 1, 0), ("p1", "tokens", 0, 1)]
    assert is_same_drawing(old, new)


def test_another_order_of_named_steps_is_a_change_of_arcs():
    times = {"saw": 1, "mill": 1, "drill": 1}
    old = graph_net(times, ("saw", "mill", 1), ("mill", "drill", 0), ("drill", "saw", 0))
    new = graph_net(times, ("saw", "drill", 1), ("drill", "mill", 0), ("mill", "saw", 0))
    assert {field for _, field, _, _ in changes(old, new)} == {"arc"}
    assert is_same_drawing(old, new)


def test_a_server_limit_that_is_never_reached_is_no_difference():
    for tokens, old_limit, new_limit in [(1, None, 1), (1, 1, 2), (2, 2, None)]:
        old, new = (with_fields(ring(tokens), "load", servers=limit) for limit in (old_limit, new_limit))
        assert changes(old, new) == []
    assert changes(ring(2), with_fields(ring(2), "load", servers=1)) == [("load", "servers", None, 1)]
    assert changes(*(with_fields(ring(5), "load", servers=limit, duration=Fraction(0)) for limit in (1, 2))) == []


@pytest.mark.parametrize("structure", [False, True])
def test_servers_count_for_a_firing_that_only_may_take_no_time(structure):
    # At its upper end, one server lets 5 tokens round in 4 each, and unlimited servers in (4 + 3) / 5.
    unlimited = with_fields(ring(5), "load", duration=Fraction(0), interval=(Fraction(0), Fraction(4)))
    single = with_fields(unlimited, "load", servers=1)
    assert [pt.analyze(net).cycle_time_range.max for net in (unlimited, single)] == [Fraction(7, 5), 4]
    assert changes(unlimited, single, structure=structure) == [("load", "servers", None, 1)]
    one_token = [with_fields(net, "p1", tokens=1) for net in (unlimited, single)]
    assert changes(*one_token, structure=structure) == []


@pytest.mark.parametrize("structure", [False, True])
def test_a_transition_that_may_wait_for_ever_is_not_one_that_fires_at_once(structure):
    text = "pl p (1)\ntr quick {} p -> q\ntr slow [3,3] p -> r\n"
    waiting = pt.read(saved(text.format(""), "waiting.net"))
    urgent = pt.read(saved(text.format("[0,0]"), "urgent.net"))
    assert (pt.check(waiting).states, pt.check(urgent).states) == (3, 2)
    assert changes(urgent, waiting, structure=structure) == [("quick", "interval", None, (0, None))]
    assert changes(waiting, urgent, structure=structure) == [("quick", "interval", (0, None), None)]
    assert is_same_drawing(waiting, waiting)


@pytest.mark.parametrize("structure", [False, True])
def test_an_interval_moves_with_a_hold_that_is_taken_for_a_duration(structure):
    def with_interval(duration, low, high):
        return with_fields(ring(), "load", duration=Fraction(duration), interval=(Fraction(low), Fraction(high)))

    held = with_fields(with_interval(2, 1, 4), "p0", hold=Fraction(1))
    moved = with_interval(3, 2, 5)
    unmoved = with_interval(3, 1, 4)
    assert [pt.analyze(net).cycle_time_range.max for net in (held, moved, unmoved)] == [8, 8, 7]
    assert changes(held, moved, structure=structure) == []
    assert changes(held, unmoved, structure=structure) == [("load", "interval", (2, 5), (1, 4))]


def test_a_missing_time_is_the_same_in_a_time_petri_net():
    net = with_fields(ring(), "load", duration=None)
    pt.write(net, "ring.net")
    assert changes(net, pt.read("ring.net")) == []
    assert is_same_drawing(net, pt.read("ring.net"))


def test_the_policy_counts_for_a_firing_that_only_may_take_no_time():
    racing = pt.read(saved("pl p (1)\ntr a [0,4] p -> q\ntr b [3,3] p -> r\n", "race.net"))
    assert [change.field for change in pt.diff(racing, with_fields(racing, "a", policy="reserve")).changes] == [
        "policy"
    ]


def most_overlap(net, transition, *, most_markings=300):
    """The greatest enabling degree in the markings that a plain search finds."""
    pre, post = {}, {}
    for arc in net.arcs:
        if arc.target.startswith("t"):
            pre.setdefault(arc.target, {})[arc.source] = arc.weight
        else:
            post.setdefault(arc.source, {})[arc.target] = arc.weight
    markings = [{place.id: place.tokens for place in net.places}]
    for marking in markings:
        for each in net.transitions:
            taken, given = pre.get(each.id, {}), post.get(each.id, {})
            after = {key: tokens - taken.get(key, 0) + given.get(key, 0) for key, tokens in marking.items()}
            is_enabled = all(marking[key] >= weight for key, weight in taken.items())
            if is_enabled and len(markings) < most_markings and after not in markings:
                markings.append(after)
    return max(min(marking[key] // weight for key, weight in pre[transition].items()) for marking in markings)


def test_no_reachable_marking_needs_more_servers_than_an_idle_limit_has():
    idle_count = 0
    for seed in range(40):
        chance = random.Random(seed)
        net = random_drawing(chance, places=4, transitions=4, tokens=(0, 1, 1, 2))
        for arc in net.arcs:
            arc.weight = chance.choice((1, 1, 1, 2))
        for transition in net.transitions:
            transition.servers = chance.choice((1, 2))
        for transition in idle_servers(net, Deadline()):
            assert most_overlap(net, transition) <= net[transition].servers, seed
            idle_count += 1
    assert idle_count > 40


def test_a_shared_resource_or_a_capacity_keeps_a_server_limit_from_being_reached():
    text = "tr a p robot -> q\ntr b q -> p robot\ntr c p robot -> p robot\npl p (5)\npl robot (2)"
    net = pt.with_times(pt.read(saved(text, "robot.net")), duration=1)
    for transition, servers in zip(net.transitions, (2, 2, 1)):
        transition.servers = servers
    assert idle_servers(net, Deadline()) == {"a", "b"}
    limited = with_fields(ring(5), "p0", capacity=1)
    assert changes(limited, with_fields(limited, "load", servers=1)) == []


@pytest.mark.parametrize("ours", [{"name": "drill"}, {"servers": 1}], ids=["a name of another node", "an idle limit"])
def test_a_merge_still_goes_by_ids_and_by_servers_as_they_are_written(ours):
    versions = {"base": ring(), "ours": with_fields(ring(), "load", **ours)}
    versions["theirs"] = with_fields(ring(2), "drill", duration=Fraction(4))
    for name, net in versions.items():
        pt.write(net, f"{name}.pnml")
    assert pt.merge("base.pnml", "ours.pnml", "theirs.pnml") == []
    assert changes(with_fields(versions["theirs"], "load", **ours), pt.read("ours.pnml")) == []
