import itertools
from pathlib import Path

import pytest
from nets import codes, graph_net, printed, random_dataflow, saved
from outside import corpus

import pnml_tools as pt


def sdf3(name):
    return corpus(f"native/sdf3/{name}.xml")


@pytest.mark.parametrize(("name", "least", "most"), [("samplerate", 32, 34), ("modem", 38, 40)])
def test_the_fronts_have_no_gaps_and_are_proved(pnml, name, least, most):
    """The 32 is a published figure. The other three ends are not checked against a source."""
    front = printed(pnml("optimize", sdf3(name), "--capacities", "--place", "*", "--pareto", "--format", "json"))[
        "pareto"
    ]
    assert [plan["total_size"] for plan in front] == list(range(least, most + 1))
    assert all(plan["optimal"] and sum(plan["sizes"].values()) == plan["total_size"] for plan in front)


def test_mp3_playback_needs_2898_spaces():
    plan = pt.optimize(pt.read(sdf3("mp3playback")), ["ch0", "ch1"], capacities=True, cycle_time=120_000)
    assert (plan.total_size, plan.optimal, pt.analyze(plan.net).cycle_time) == (2898, True, 120_000)


def test_token_sizes_are_costs_and_the_files_constraint_is_the_goal(pnml):
    """With one space each, a token's way round takes 1 + 2 and 2 + 2. The goal of 3 needs a second space after b."""
    places = [("a", "b", 0, {"token_size": 100}), ("b", "c", 0, {"token_size": 8}), ("b", "b", 1)]
    pt.write(graph_net({"a": 1, "b": 2, "c": 2}, *places), "graph.sdf3")
    assert "give one of" in pnml("optimize", "graph.sdf3", "--capacities", status=2).stderr
    goal = "<graphProperties><timeConstraints><throughput>0.3</throughput></timeConstraints></graphProperties>"
    saved(Path("graph.sdf3").read_text().replace("</sdfProperties>", goal + "</sdfProperties>"), "graph.sdf3")
    plan = printed(pnml("optimize", "graph.sdf3", "--capacities", "--format", "json"))
    assert (plan["sizes"], plan["total_size"], plan["cycle_time"]) == ({"p0": 1, "p1": 2}, 116, 3)
    assert "each space costs 1" in pnml("optimize", "graph.sdf3", "--capacities", "--place", "*").stderr


def weights(net, source, target):
    return sum(arc.weight for arc in net.arcs if (arc.source, arc.target) == (source, target))


def reachable_maxima(net, most=3000):
    """Return each place's most tokens in the first markings that firing reaches, and whether those are all."""
    ids = [place.id for place in net.places]
    rules = []
    for transition in net.transitions:
        pre = [weights(net, place, transition.id) for place in ids]
        post = [weights(net, transition.id, place) for place in ids]
        rules.append((pre, post))
    markings = [tuple(place.tokens for place in net.places)]
    known = set(markings)
    for marking in itertools.islice(markings, most):  # The list grows while it is read.
        for pre, post in rules:
            is_enabled = all(tokens >= consumed for tokens, consumed in zip(marking, pre))
            successor = tuple(tokens - consumed + produced for tokens, consumed, produced in zip(marking, pre, post))
            if is_enabled and successor not in known:
                known.add(successor)
                markings.append(successor)
    maxima = {place: max(tokens) for place, tokens in zip(ids, zip(*markings))}
    return maxima, len(markings) < most


def test_token_bounds_with_weights_are_the_most_that_firing_reaches():
    compared = 0
    for net in map(random_dataflow, range(80)):
        for place in net.places:
            place.capacity = None
        if "dead-circuit" not in codes(pt.validate(net)):
            maxima, is_complete = reachable_maxima(net, 300)
            bounds = {key: row.bound for key, row in pt.analyze(net).places.items()}
            if is_complete:
                assert bounds == maxima
            else:
                assert all((bounds[key] or most) >= most for key, most in maxima.items())
            compared += is_complete
    assert compared > 5
