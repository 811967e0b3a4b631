import bisect
import math
import random
from fractions import Fraction

import oracles
import pytest
from nets import codes, graph_net, printed, random_dataflow, random_net, saved

import pnml_tools as pt

LINE = graph_net({"feed": 1, "work": 3, "done": 0}, ("feed", "work", 0), ("work", "work", 1), ("work", "done", 0))


def token_game(net, firings, inputs=None, ahead=1):
    """Return the first starts of each transition: whichever can start first does, on the tokens that are free first.

    With arc weights, a transition may have to fire `ahead` times as often for the others to get that far.
    """
    arcs = oracles.timed_arcs(net)
    free_at = []
    for arc in arcs:
        times = arc.release if len(arc.release) > 1 else [sum(arc.release)] * arc.tokens
        free_at.append(sorted(times))
    starts = {transition.id: [] for transition in net.transitions}

    def next_start(key):
        arrivals = (inputs or {}).get(key, [0])
        times = [oracles.nth_or_last(arrivals, len(starts[key]) + 1)]
        for arc, tokens in zip(arcs, free_at):
            if arc.target == key:
                times.append(tokens[arc.consumed - 1] if len(tokens) >= arc.consumed else math.inf)
        return max(times)

    while any(len(times) < firings for times in starts.values()):
        key = min((key for key in starts if len(starts[key]) < ahead * firings), key=next_start)
        now = next_start(key)
        starts[key].append(now)
        for arc, tokens in zip(arcs, free_at):
            if arc.target == key:
                del tokens[: arc.consumed]
            if arc.source == key:
                for _ in range(arc.produced):
                    bisect.insort(tokens, now + arc.delay)
    return {key: times[:firings] for key, times in starts.items()}


def test_the_run_its_transient_and_its_period_match_a_plain_simulation():
    for seed in range(150):
        net = random_net(seed, most=4)
        run = pt.simulate(net, firings=12)
        long = token_game(net, 200)
        result = pt.analyze(net)
        assert {key: list(times) for key, times in run.starts.items()} == {
            key: times[:12] for key, times in long.items()
        }
        rows = [long[key] for key, row in result.transitions.items() if row.cycle_time == result.cycle_time]
        faults = {
            c: [k + 1 for k in range(200 - c) if any(row[k + c] - row[k] != c * result.cycle_time for row in rows)]
            for c in range(1, 13)
        }
        period = min(c for c, found in faults.items() if max(found, default=0) < 150)
        assert (run.period, run.transient) == (period, max(faults[period], default=0))


def test_weighted_nets_run_firing_by_firing():
    for net in map(random_dataflow, range(60)):
        if not codes(pt.validate(net), "error"):
            assert {key: list(times) for key, times in pt.simulate(net, firings=15).starts.items()} == token_game(
                net, 15, ahead=5
            )


def test_a_long_false_period_is_not_taken_for_the_real_one():
    # b keeps the pace 10 for a thousand firings, on a late start that it loses by 0.01 each time.
    net = graph_net(
        {"a": 10, "b": "9.99", "c": 0},
        ("a", "a", 1),
        ("b", "b", 1, {"release": (Fraction(20),)}),
        ("a", "c", 0),
        ("b", "c", 0),
    )
    assert pt.simulate(net, firings=1).transient == 1999


def test_past_the_limit_the_period_is_null_with_a_note():
    run = pt.simulate(graph_net({"a": 1}, ("a", "a", 10**9)), firings=3)
    assert (run.period, run.transient, codes(run.diagnostics)) == (None, None, ["not-computed"])


def test_a_steady_start_has_no_transient_and_the_same_cycle_time():
    for seed in range(300):
        net = random_net(seed)
        result = pt.analyze(net)
        started = pt.with_steady_start(net)
        run = oracles.starts(started, 12)
        assert oracles.cycle_time(started) == result.cycle_time
        for key, row in result.transitions.items():
            if row.cycle_time == result.cycle_time:
                assert run[key] == [run[key][0] + k * result.cycle_time for k in range(12)], seed


def test_steady_start_is_stored_in_the_file(pnml):
    pnml("edit", "samples/cell.pnml", "--steady-start", "-o", "out.pnml")
    run = printed(pnml("simulate", "out.pnml", "--format", "json"))
    assert (run["transient"], run["period"]) == (0, 1)


def test_input_times_come_from_a_spreadsheet(pnml):
    pt.write(LINE, "line.pnml")
    assert "has no times" in pnml("simulate", "line.pnml", "--inputs", saved("k,feed\n1,\n", "in.csv"), status=2).stderr
    saved("k;Feed;Customer\n1;0;x\n2;1,5\n3;20\n", "in.csv")
    assert printed(pnml("simulate", "line.pnml", "--inputs", "in.csv", "--format", "json"))["starts"]["done"] == [
        4,
        7,
        24,
    ]


def test_due_dates_give_the_latest_inputs(pnml):
    pt.write(LINE, "line.pnml")
    saved("done\n10\n11\n30\n", "due.csv")
    # The second part starts at 8, so the first must start by 5; feeding takes 1 more.
    assert printed(pnml("simulate", "line.pnml", "--due", "due.csv", "--format", "json"))["latest_inputs"] == {
        "feed": [4, 7, 26]
    }
    with pytest.raises(pt.NetError, match="cannot start before 7"):
        pt.simulate(LINE, firings=2, due={"done": [5, 6]})


@pytest.mark.parametrize("seed", range(40))
def test_the_latest_inputs_meet_the_due_dates_where_new_tokens_overtake_initial_ones(seed):
    rng = random.Random(seed)

    def late_tokens():
        return {"release": (Fraction(rng.randint(0, 30)), Fraction(rng.randint(0, 30)))}

    net = graph_net(
        {"feed": 1, "work": rng.randint(1, 4), "done": 0},
        ("feed", "work", 2, late_tokens()),
        ("work", "work", 2, late_tokens()),
        ("work", "done", 2, late_tokens()),
    )
    slack = sorted(rng.randint(0, 12) for _ in range(8))
    due = [start + more for start, more in zip(token_game(net, 8)["done"], slack)]

    def meets_due_dates(inputs):
        starts = token_game(net, 8, {"feed": inputs})["done"]
        return all(start <= date for start, date in zip(starts, due))

    found = pt.simulate(net, firings=8, due={"done": due}).latest_inputs["feed"]
    latest = [1000 if time is None else time for time in found]
    assert meets_due_dates(latest)
    for number in (number for number, time in enumerate(found) if time is not None):
        later = [max(time, latest[number] + 1) for time in latest[number:]]
        assert not meets_due_dates(latest[:number] + later)


def test_a_release_that_nothing_waits_for_leaves_the_run_of_phases_as_it_is():
    phases = (Fraction(5), Fraction(1), Fraction(2))
    net = pt.Net(
        places=[pt.Place("full"), pt.Place("empty", tokens=7), pt.Place("idle", tokens=1)],
        transitions=[pt.Transition("a", phases=phases), pt.Transition("b", duration=3)],
        arcs=[
            pt.Arc("empty", "a", weight=3, phase_weights=(1, 0, 2)),
            pt.Arc("a", "full", weight=3, phase_weights=(2, 1, 0)),
            pt.Arc("full", "b"),
            pt.Arc("b", "empty"),
            pt.Arc("idle", "b"),
            pt.Arc("b", "idle"),
        ],
    )
    expected = pt.simulate(net, firings=20).starts
    net["idle"].release = (Fraction(1),)
    assert pt.simulate(net, firings=20).starts == expected
