"""Timetables, against all circuits, all paths, and a plain run."""

import math
import pickle
import random
from fractions import Fraction
from itertools import product
from pathlib import Path

import oracles
import pytest
from lxml import etree
from nets import HOSTILE, codes, graph_net, hostile_net, printed, random_net, saved
from outside import ROOT

import pnml_tools as pt

RAIL = ROOT / "tests/faults/files/rail.csv"
SEEDS = range(150)


def strongly_connected_net(seed, **options):
    """Return a random net with servers and capacities, and with a ring of marked places through all its transitions."""
    net = random_net(seed, **options)
    rng = random.Random(seed)
    for number, transition in enumerate(net.transitions):
        place = pt.Place(f"ring{number}", tokens=rng.randint(1, 3), hold=Fraction(rng.randint(1, 9)))
        net.places.append(place)
        net.arcs += [pt.Arc(net.transitions[number - 1].id, place.id), pt.Arc(place.id, transition.id)]
    return net


def net_and_period(seed):
    """Return a net, of which every fourth need not be strongly connected, and a period that is often its cycle time."""
    net = random_net(seed) if seed % 4 == 0 else strongly_connected_net(seed, long_times=seed % 10 == 1)
    cycle_time = oracles.cycle_time(net)
    spare = random.Random(seed).choice([0, 0, Fraction(1, 20), Fraction(1, 3)])
    return net, cycle_time * (1 + spare) or Fraction(1)


def plain_delays(net, result, primary, firings):
    """Return the delay of each late firing, by moving starts on until every arc holds."""
    arcs = oracles.timed_arcs(net)
    due = {(k, key): time + k * result.period for k in range(firings) for key, time in result.times.items()}
    starts = {(k, key): time + (primary.get(key, 0) if k == 0 else 0) for (k, key), time in due.items()}
    for k in range(firings):
        for _, arc in product(net.transitions, arcs):
            if k >= arc.tokens:
                starts[k, arc.target] = max(starts[k, arc.target], starts[k - arc.tokens, arc.source] + arc.delay)
    return {firing: starts[firing] - time for firing, time in due.items() if starts[firing] > time}


def ring(**fields):
    """Two tokens go round through `a`, which takes 2, and `b`, which takes 3."""
    net = graph_net({"a": 2, "b": 3}, ("a", "b", 0, fields), ("b", "a", 2))
    net.time_unit = "min"
    return net


@pytest.mark.parametrize("seed", SEEDS)
def test_the_margin_is_the_least_spare_time_for_an_arc_among_all_circuits(seed):
    net, period = net_and_period(seed)
    margins = [
        sum(arc.tokens * period - arc.delay for arc in circuit) / len(circuit)
        for circuit in oracles.circuits(oracles.timed_arcs(net))
    ]
    result = pt.timetable(net, period)
    assert result.margin == min(margins, default=None)
    if margins:
        circuit = result.margin_circuit
        assert (circuit.tokens * period - circuit.time) / len(circuit.transitions) == result.margin


@pytest.mark.parametrize("seed", SEEDS)
def test_times_slacks_and_recovery_follow_from_the_longest_paths(seed):
    net, period = net_and_period(seed)
    result = pt.timetable(net, period)
    longest = oracles.longest_paths(net, period)
    ids = [transition.id for transition in net.transitions]
    times = {v: max(longest.get((u, v), 0) for u in ids) for v in ids}
    assert result.times == times

    arcs = oracles.timed_arcs(net)
    slacks = [times[arc.target] - times[arc.source] - arc.delay + arc.tokens * period for arc in arcs]
    assert {key: row.slack for key, row in result.places.items()} == {
        arc.place: slack for arc, slack in zip(arcs, slacks) if arc.place
    }
    assert [row.slack for row in result.servers.values()] == slacks[len(slacks) - len(result.servers) :]
    for u, v in product(ids, ids):
        sums = [
            slack + times[v] - times[arc.target] - longest[arc.target, v]
            for arc, slack in zip(arcs, slacks)
            if arc.source == u and (arc.target, v) in longest
        ]
        assert result.recovery[u][v] == min(sums, default=None)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_delays_are_those_of_a_plain_run(seed):
    net, period = net_and_period(seed)
    rng = random.Random(-seed)
    late = rng.sample(net.transitions, min(len(net.transitions), rng.randint(1, 2)))
    primary = {transition.id: period * Fraction(rng.randint(1, 9), 7) for transition in late}
    result = pt.timetable(net, period, delays=primary)
    listed = {(row.firing, row.transition): row.delay for row in result.delays}
    last = result.delays[-1].firing
    horizon = last + 12
    expected = plain_delays(net, result, primary, horizon)
    if result.dies_out:
        assert (listed, result.last_delayed) == (expected, last)
        return
    assert (result.last_delayed, result.repeats_from + result.repeats_every) == (None, last)
    for k, key in product(range(last + 1, horizon), result.times):
        if (k - result.repeats_every, key) in listed:
            listed[k, key] = listed[k - result.repeats_every, key]
    assert listed == expected


@pytest.mark.parametrize("seed", range(40))
def test_a_net_without_tokens_gets_the_fewest_that_its_times_need(seed):
    rng = random.Random(seed)
    net = strongly_connected_net(seed, extras=False)
    for place in net.places:
        place.tokens = 0
        place.hold = Fraction(rng.randint(1, 30))
    times = {transition.id: Fraction(rng.randrange(20), 2) for transition in net.transitions}
    result = pt.timetable(net, 10, at=times)
    for arc in oracles.timed_arcs(net):
        row = result.places[arc.place]
        assert row.tokens == math.ceil((arc.delay + times[arc.source] - times[arc.target]) / 10)
        assert 0 <= row.slack < 10
    assert len(result.assumptions) == 1 and not any(place.tokens for place in net.places)


def test_the_margin_of_the_railway_at_half_an_hour_is_three_eighths(pnml):
    result = printed(pnml("timetable", RAIL, "--period", "0:30:00", "--format", "json", "--exact"))
    assert (result["margin"], result["cycle_time"]) == ("0.375", "29.25")
    assert "delays" not in result


def test_a_period_below_the_cycle_time_fails_with_the_critical_circuit(pnml):
    message = pnml("timetable", RAIL, "--period", 29, status=1).stderr
    assert "the cycle time is 29.25, by 'IC_A' -> 'IC_B' -> 'S_C'" in message


def test_each_negative_slack_is_named():
    net = ring(capacity=1)
    net["b"].servers = 1
    with pytest.raises(pt.NetError) as raised:
        pt.timetable(net, "2.5", at={"a": 0, "b": 1})
    named = [each.message.partition(":")[0] for each in raised.value.diagnostics if each.code == "negative-slack"]
    assert named == [
        "the slack of place 'p0' is -1",
        "the slack of the capacity of 'p0' is -1.5",
        "the slack of the servers of 'b' is -0.5",
    ]


def test_a_table_of_times_has_units_and_clock_times(pnml):
    pt.write(ring(), "ring.pnml")
    saved("event;time\na;0:01:00\nB;210 s\n", "at.csv")
    result = printed(pnml("timetable", "ring.pnml", "--period", "180s", "--at", "at.csv", "--format", "json"))
    assert result["times"] == {"a": 1, "b": 3.5}
    assert [row["slack"] for row in result["places"].values()] == [0.5, 0.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--delay", "IC_A=2"], "gives 'IC_A' two delays"), (["-o", "delays.jpg"], "not .jpg")],
)
def test_a_wrong_option_beside_a_delay_says_why(pnml, options, message):
    assert message in pnml("timetable", RAIL, "--period", 30, "--delay", "IC_A=1", *options, status=2).stderr


def test_the_times_of_a_net_may_be_clock_times():
    net = pt.read(saved("from,to,time,tokens\na,b,0:17:00,0\nb,a,0:12:30,1\n", "line.csv"))
    assert pt.timetable(net, "0:30:00").margin == Fraction(1, 4)
    net = pt.with_times(net, times=saved("id,time\np1,0:16:00\n", "times.csv"))
    assert pt.timetable(net, 30).margin == Fraction(3, 4)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,time\na,0\n", "at.csv: error[unknown-time]: the timetable has no time for 'b'"),
        ("id,time\na,0\nb,2:30\n", "at.csv:3: error[bad-number]: time: '2:30' may be hours or minutes"),
        ("id,time\na,0\nb,soon\n", "at.csv:3: error[bad-number]: the time of transition 'b'"),
        ("id,time\na,0\nb,2\nc,1\n", "at.csv:4: error[unknown-node]"),
        ("id,time\na,0\nb,2\na,1\n", "at.csv:4: error[ambiguous-name]"),
        ("id,time,wait\na,0,1\nb,2,1\n", "error[unread]"),
        ("id,time,period\na,0,3\nb,2,6\n", "error[unread]"),
    ],
)
def test_a_faulty_table_is_refused_at_its_line(table, message):
    with pytest.raises(pt.InputError) as raised:
        pt.timetable(ring(), 3, at=saved(table, "at.csv"))
    assert message in str(raised.value)


def test_our_table_of_times_reads_back_also_for_the_net_without_its_tokens(pnml):
    pnml("timetable", "samples/railway.csv", "--period", 60, "-o", "at.csv")
    rows = [line.split(",") for line in Path("samples/railway.csv").read_text().splitlines()[1:]]
    saved("".join(",".join([*row[:3], row[4]]) + "\n" for row in rows), "empty.csv")
    options = ["--period", 60, "--at", "at.csv", "--format", "json", "--fail-on-warning"]
    marked = printed(pnml("timetable", "samples/railway.csv", *options))
    assert printed(pnml("timetable", "empty.csv", *options))["places"] == marked["places"]
    assert "--at TABLE" in pnml("timetable", "empty.csv", "--period", 60, status=1).stderr


def test_without_tokens_times_are_taken_within_the_period_and_capacities_hold():
    net = ring(capacity=1)
    net["p1"].tokens = 0
    result = pt.timetable(net, 5, at={"a": 480, "b": 482})
    assert result.times == {"a": 0, "b": 2} and "modulo 5" in result.assumptions[-1]
    with pytest.raises(pt.NetError, match="needs 2 tokens on place 'p0', whose capacity is 1"):
        pt.timetable(net, 1, at={"a": 0, "b": 0})


def test_arc_weights_and_windows_are_refused_by_name():
    weighted = graph_net({"a": 1, "b": 1}, ("a", "b", 0, {"rates": (2, 1)}))
    for times in (None, {"a": 0, "b": 1}):
        with pytest.raises(pt.InputError, match="place 'p0' has arc weights"):
            pt.timetable(weighted, 5, at=times)
    with pytest.raises(pt.InputError, match="time windows of 'p0'"):
        pt.timetable(ring(max_hold=Fraction(1)), 5)


def test_uncertain_times_give_a_range_of_margins_and_random_ones_a_bound():
    net = ring()
    net["b"].interval = (Fraction(2), Fraction(5))
    result = pt.timetable(net, 3)
    assert (result.accuracy, result.least_margin, result.margin, result.greatest_margin) == ("range", -0.5, 0.5, 1)
    assert "-0.5 to 1 min on every place; the greatest times do not fit" in str(result)
    assert pt.timetable(pt.with_times(net, corner="min"), 3).accuracy == "exact"
    net["b"].interval = (Fraction(2), None)
    assert "at most 1 min" in str(pt.timetable(net, 3))
    net["b"].interval = None
    net["b"].stochastic = True
    assert "at most 0.5 min" in str(pt.timetable(net, 3))


def test_past_its_limit_the_recovery_matrix_is_left_out_and_the_rest_comes(pnml, monkeypatch):
    monkeypatch.setenv("PNML_LIMIT_RECOVERY_ENTRIES", "399")
    result = printed(pnml("timetable", RAIL, "--period", 30, "--delay", "IC_A=1", "--format", "json"))
    assert "recovery" not in result and result["margin"] == 0.375 and result["delays"]
    assert [each["code"] for each in result["diagnostics"]] == ["not-computed"]
    pnml("timetable", RAIL, "--period", 30, "--table", "recovery", status=2)


def test_past_their_limit_delays_are_cut_only_if_they_never_die_out(monkeypatch):
    monkeypatch.setenv("PNML_LIMIT_LATE_FIRINGS", "20")
    with pytest.raises(pt.InputError, match="too long to die out"):
        pt.timetable(ring(), 3, delays={"a": 100})
    net = graph_net({"a": 1, "b": "0.9"}, ("a", "a", 1), ("b", "b", 1), ("b", "a", 0))
    result = pt.timetable(net, 1, delays={"a": 1, "b": 100})
    assert (result.dies_out, result.repeats_every, codes(result.diagnostics)) == (False, None, ["not-computed"])


def test_firings_that_are_on_time_cost_nothing():
    net = graph_net({"a": 10**12 - 1}, ("a", "a", 10**12))
    result = pt.timetable(net, 1, delays={"a": 3})
    assert [(row.firing, row.delay) for row in result.delays] == [(0, 3), (10**12, 2), (2 * 10**12, 1)]


def test_a_delay_of_zero_leaves_nothing_late():
    result = pt.timetable(ring(), "2.5", delays={"a": 0}, plot="delays.svg")
    assert (len(result.delays), result.last_delayed, result.dies_out) == (0, None, True)


def test_the_result_is_the_commands_json_and_pickles(pnml):
    result = pt.timetable(pt.read(RAIL), 30, delays={"IC_A": "5 min"})
    document = printed(pnml("timetable", RAIL, "--period", 30, "--delay", "IC_A=300s", "--format", "json"))
    assert {"format_version": 1, **result.to_dict()} == document
    assert pickle.loads(pickle.dumps(result)) == result
    assert result.to_pandas("recovery").loc["IC_A", "S_G"] == document["recovery"]["IC_A"]["S_G"] == 6
    assert len(result.to_pandas("delays")) == len(document["delays"])


@pytest.mark.parametrize("table", ["times", "places", "recovery", "delays"])
@pytest.mark.parametrize("suffix", ["txt", "csv", "xlsx"])
def test_a_second_run_replaces_its_own_output(pnml, table, suffix):
    for _ in range(2):
        pnml("timetable", RAIL, "--period", 30, "--delay", "IC_A=5", "--table", table, "-o", f"out.{suffix}")


def test_no_output_replaces_a_users_timetable(pnml):
    saved("transition,time\nIC_A,0\n", "mine.csv")
    pnml("timetable", RAIL, "--period", 30, "-o", "mine.csv", status=2)
    assert Path("mine.csv").read_text() == "transition,time\nIC_A,0\n"


def test_the_picture_has_a_cell_for_each_late_firing_and_keeps_names_as_text():
    # The ring takes 28, so each of two rounds is 1 less late than the one before.
    result = pt.timetable(hostile_net(), 29, delays={"t0": 3}, plot="delays.svg")
    picture = etree.parse("delays.svg")
    assert len(picture.findall(".//{*}rect[@class='shape']")) == len(result.delays) == 1 + 2 * len(HOSTILE)
    assert f"{HOSTILE[0]} (t0)" in [text.text for text in picture.iter("{*}text")]
