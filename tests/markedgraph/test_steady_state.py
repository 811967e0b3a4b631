import math
from copy import deepcopy
from fractions import Fraction

import networkx
import oracles
import pytest
from nets import codes, graph_net, random_dataflow, random_net

import pnml_tools as pt


def cyclicity_of(critical_circuits):
    """Return the lcm, over the components of the critical graph, of the gcd of the tokens of their circuits."""
    graph = networkx.DiGraph([(arc.source, arc.target) for circuit in critical_circuits for arc in circuit])
    divisors = []
    for component in networkx.strongly_connected_components(graph):
        token_counts = [oracles.tokens_on(circuit) for circuit in critical_circuits if circuit[0].source in component]
        divisors.append(math.gcd(*token_counts))
    return math.lcm(*divisors)


def earliest_start(net, transition, cycle_time, critical_transitions, paths):
    """Return the longest path to a transition from time 0 or from a release, by way of a critical transition."""
    lower_bounds = [(other.id, 0) for other in net.transitions]
    for arc in oracles.timed_arcs(net):
        lower_bounds += [(arc.target, time - k * cycle_time) for k, time in enumerate(arc.release)]
    lengths = []
    for origin, time in lower_bounds:
        for via in critical_transitions:
            if (origin, via) in paths and (via, transition) in paths:
                lengths.append(time + paths[origin, via] + paths[via, transition])
    if not cycle_time:
        lengths += [paths[other.id, transition] for other in net.transitions if (other.id, transition) in paths]
    return max(lengths, default=None)


def check_against_definitions(net):
    result = pt.analyze(net, max_circuits=1000)
    arcs = oracles.timed_arcs(net)
    circuits = list(oracles.circuits(arcs))
    cycle_time = max(map(oracles.ratio, circuits), default=0)
    critical = [circuit for circuit in circuits if oracles.ratio(circuit) == cycle_time]
    critical_transitions = {arc.source for circuit in critical for arc in circuit}
    paths = oracles.longest_paths(net, cycle_time)
    assert result.cycle_time == cycle_time
    assert len(result.critical_circuits) == len(critical)
    assert result.cyclicity == cyclicity_of(critical)
    for transition, row in result.transitions.items():
        upstream = [circuit for circuit in circuits if (circuit[0].source, transition) in paths]
        downstream = [other for other in critical_transitions if (transition, other) in paths]
        deadlines = [result.transitions[other].earliest - paths[transition, other] for other in downstream]
        latest = min(deadlines, default=None)
        assert row.cycle_time == max(map(oracles.ratio, upstream), default=0)
        assert row.critical == (transition in critical_transitions)
        assert row.earliest == earliest_start(net, transition, cycle_time, critical_transitions, paths)
        assert row.latest == latest
        assert row.slack == (None if None in (row.earliest, latest) else latest - row.earliest)
    for arc in arcs:
        if not arc.place:
            continue
        row = result.places[arc.place]
        produced_at = result.transitions[arc.source].earliest
        consumed_at = result.transitions[arc.target].earliest
        if produced_at is None:
            assert row.wait is None
        else:
            assert row.wait == consumed_at - produced_at - arc.delay + cycle_time * arc.tokens
        through_place = [circuit for circuit in circuits if arc in circuit]
        assert row.critical == any(circuit in critical for circuit in through_place)
        assert row.bound == min(map(oracles.tokens_on, through_place), default=None)


@pytest.mark.parametrize("long_times", [False, True], ids=["short", "17 digits"])
def test_every_figure_agrees_with_brute_force_over_circuits(engine, long_times):
    for seed in range(250):
        check_against_definitions(random_net(seed, long_times=long_times))


def test_earliest_is_the_limsup_of_the_simulated_run(engine):
    for seed in range(60):
        net = random_net(seed, most=4)
        result = pt.analyze(net)
        run = oracles.starts(net, 300)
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
    cut = pt.analyze(net, max_circuits=3)
    whole = pt.analyze(net, max_circuits=4)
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
