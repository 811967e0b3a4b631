import math
from copy import deepcopy
from fractions import Fraction

import networkx
import oracles
import pytest
from nets import codes, graph_net, random_dataflow, random_net

import pnml_tools as pt


def check_against_definitions(net):
    result, links = pt.analyze(net, max_circuits=1000), oracles.links(net)
    circuits = list(oracles.circuits(links))
    pace = max(map(oracles.ratio, circuits), default=0)
    critical = [circuit for circuit in circuits if oracles.ratio(circuit) == pace]
    marked = {arc[0] for circuit in critical for arc in circuit}
    path = oracles.longest_paths(net, pace)
    assert result.cycle_time == pace
    assert len(result.critical_circuits) == len(critical)
    graph = networkx.DiGraph([arc[:2] for circuit in critical for arc in circuit])
    assert result.cyclicity == math.lcm(
        *(
            math.gcd(*(sum(arc[3] for arc in c) for c in critical if c[0][0] in part))
            for part in networkx.strongly_connected_components(graph)
        )
    )
    floors = [(t.id, 0) for t in net.transitions] + [
        (arc[1], time - j * pace) for arc in links for j, time in enumerate(arc[6])
    ]
    for key, row in result.transitions.items():
        own = max((oracles.ratio(c) for c in circuits if (c[0][0], key) in path), default=0)
        through = [
            at + path[u, c] + path[c, key] for u, at in floors for c in marked if (u, c) in path and (c, key) in path
        ]
        through += [path[t.id, key] for t in net.transitions if not pace and (t.id, key) in path]
        latest = min((result.transitions[c].earliest - path[key, c] for c in marked if (key, c) in path), default=None)
        assert (row.cycle_time, row.critical, row.earliest, row.latest) == (
            own,
            key in marked,
            max(through, default=None),
            latest,
        )
        assert row.slack == (None if None in (row.earliest, latest) else latest - row.earliest)
    for u, v, time, tokens, *_, key in links:
        if key:
            first, second = result.transitions[u].earliest, result.transitions[v].earliest
            around = [c for c in circuits if any(arc[7] == key for arc in c)]
            assert result.places[key].wait == (None if first is None else second - first - time + pace * tokens)
            assert result.places[key].critical == any(c in critical for c in around)
            assert result.places[key].bound == min((sum(arc[3] for arc in c) for c in around), default=None)


@pytest.mark.parametrize("long_times", [False, True], ids=["short", "17 digits"])
def test_every_figure_agrees_with_brute_force_over_circuits(engine, long_times):
    for seed in range(250):
        check_against_definitions(random_net(seed, long_times=long_times))


def test_earliest_is_the_limsup_of_the_simulated_run(engine):
    for seed in range(60):
        net = random_net(seed, most=4)
        result, run = pt.analyze(net), oracles.starts(net, 300)
        for key, row in result.transitions.items():
            assert (run[key][299] - run[key][239]) / 60 == row.cycle_time
            if row.earliest is not None:
                assert max(run[key][k] - k * result.cycle_time for k in range(240, 300)) == row.earliest


def test_karp_equals_brute_force(engine):
    from pnml_tools.markedgraph.validation import LiveMarkedGraph
    from pnml_tools.maxplus.karp import karp

    for seed in range(120):
        net = random_net(seed, long_times=seed % 2)
        system = LiveMarkedGraph(net)
        assert (
            karp(system.expansion) / system.graph.scale
            == oracles.cycle_time(net)
            == pt.analyze(net, method="karp").cycle_time
        )


def test_a_billion_tokens_cost_nothing_in_a_whole_analysis():
    result = pt.analyze(graph_net({"a": 1, "b": 2}, ("a", "b", 10**9), ("b", "a", 0)))
    assert (result.cycle_time, result.cyclicity, result.places["p1"].bound) == (Fraction(3, 10**9), 10**9, 10**9)


def test_assumptions_are_warned_of():
    assert codes(pt.analyze(graph_net({"a": 1, "b": None}, ("a", "b", 0))).diagnostics) == [
        "missing-duration",
        "no-circuit",
    ]
    piling = pt.analyze(graph_net({"a": 1, "b": 2}, ("a", "a", 1), ("b", "b", 1), ("a", "b", 0)))
    assert [(diagnostic.code, diagnostic.element) for diagnostic in piling.diagnostics] == [("unbounded", "p2")]
    assert piling.places["p2"].wait is piling.places["p2"].mean_tokens is None


def test_the_list_of_critical_circuits_says_when_it_is_cut():
    net = graph_net({"a": 1}, *[("a", "a", 1)] * 4)
    cut, whole = pt.analyze(net, max_circuits=3), pt.analyze(net, max_circuits=4)
    assert [(len(r.critical_circuits), r.more_critical_circuits) for r in (cut, whole)] == [(3, True), (4, False)]


def grown(net, index, by):
    net = deepcopy(net)
    net.transitions[index].duration += by
    return pt.analyze(net).cycle_time


def live_dataflow(seeds):
    return [net for net in map(random_dataflow, range(seeds)) if not codes(pt.validate(net), "error")]


def test_margins_and_slopes_predict_the_effect_of_a_longer_duration():
    step = Fraction(1, 10**6)
    for net in [*map(random_net, range(80)), *live_dataflow(60)]:
        result = pt.analyze(net, sensitivity=True)
        for index, row in enumerate(result.transitions.values()):
            assert (grown(net, index, step) - result.cycle_time) / step == row.sensitivity
            assert grown(net, index, 10**6 if row.margin is None else row.margin) == result.cycle_time
            assert row.margin is None or grown(net, index, row.margin + step) > result.cycle_time


def test_a_weighted_nets_cycle_time_is_the_growth_of_its_simulated_run():
    nets = live_dataflow(120)
    assert len(nets) > 40
    for net in nets:
        result = pt.analyze(net)
        run = oracles.starts(net, 4 * (60 + 2 * result.cyclicity))
        for key, row in result.transitions.items():
            offsets = [
                run[key][k * row.repetitions] - k * result.cycle_time for k in range(60, 60 + 2 * result.cyclicity)
            ]
            assert offsets[: result.cyclicity] == offsets[result.cyclicity :]
            assert max(offsets) == row.earliest


def test_a_weighted_net_is_called_dead_exactly_when_a_firing_waits_for_itself():
    dead = [net for net in map(random_dataflow, range(120)) if codes(pt.validate(net), "error")]
    assert len(dead) > 10
    for net in dead:
        assert set(codes(pt.validate(net))) == {"dead-circuit"}
        with pytest.raises(RecursionError):
            oracles.starts(net, 20)


def test_rates_that_do_not_balance_are_refused():
    with pytest.raises(pt.NetError, match="inconsistent-rates"):
        pt.analyze(graph_net({"a": 1, "b": 1}, ("a", "b", 0, {"rates": (2, 1)}), ("b", "a", 5)))


def test_uncertain_times_give_the_range_and_the_circuits_at_its_ends():
    net = graph_net({"a": 4, "b": 3}, ("a", "a", 1), ("b", "b", 1, {"hold": Fraction(0)}))
    net.transitions[0].interval = Fraction(2), Fraction(5)
    spread = pt.analyze(net).cycle_time_range
    assert (spread.min, spread.max) == (3, 5)
    assert (spread.critical_circuits_at_min[0].transitions, spread.critical_circuits_at_max[0].transitions) == (
        ("b",),
        ("a",),
    )
    net.places[1].interval = Fraction(0), None
    assert pt.analyze(net).cycle_time_range.max is None


def test_a_float_in_a_hand_built_net_is_refused_not_rounded():
    with pytest.raises(pt.InputError, match="Fraction"):
        pt.analyze(pt.Net(transitions=[pt.Transition("t", duration=0.1)]))


def test_sensitivities_with_a_long_decimal_off_every_circuit():
    net = graph_net(
        {"a": 0, "b": 0}, ("a", "a", 1, {"hold": 120}), ("a", "b", 5, {"hold": Fraction("0.30000000000000004")})
    )
    result = pt.analyze(net, sensitivity=True)
    assert (result.cycle_time, result.transitions["a"].sensitivity, result.transitions["b"].margin) == (120, 1, None)
