from fractions import Fraction

import oracles
import pytest
from nets import codes, graph_net, printed, random_dataflow, random_net, saved

import pnml_tools as pt

LINE = graph_net({"feed": 1, "work": 3, "done": 0}, ("feed", "work", 0), ("work", "work", 1), ("work", "done", 0))


def test_the_run_its_transient_and_its_period_match_a_plain_simulation():
    for seed in range(150):
        net = random_net(seed, most=4)
        run, long, result = pt.simulate(net, firings=12), oracles.starts(net, 200), pt.analyze(net)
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
            assert {key: list(times) for key, times in pt.simulate(net, firings=15).starts.items()} == oracles.starts(
                net, 15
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
        result, started = pt.analyze(net), pt.with_steady_start(net)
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
