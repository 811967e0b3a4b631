"""The command: its choice of method, workflows, and nets without a steady state."""

import csv
import io
import json
import math
from fractions import Fraction

import jsonschema
import pytest
from nets import codes, edited, graph_net, printed, saved
from outside import ROOT, corpus, corpus_files
from queues import exponential, step, wired
from test_compatibility import closed

import pnml_tools as pt
from pnml_tools import Distribution


def test_the_classic_gspn_has_a_half_beside_its_bound_of_two_thirds(pnml):
    found = printed(pnml("throughput", corpus("pnml/pipe/ClassicGSPN.xml"), "--format", "json"))
    assert (found["method"], found["case_time"]) == ("markov", None)
    assert (found["transitions"]["T0"]["throughput"], found["transitions"]["T0"]["max_plus_bound"]) == pytest.approx(
        (1 / 2, 2 / 3)
    )


def test_a_marked_graph_with_fixed_times_is_exact(pnml):
    found = printed(pnml("throughput", "samples/cell.pnml", "--format", "json", "--exact"))
    assert (found["method"], found["transitions"]["drill"]["high"]) == ("max-plus", "10/57")
    rows = csv.DictReader(
        io.StringIO(pnml("throughput", "samples/cell.pnml", "--format", "csv", "--table", "places").stdout)
    )
    assert {row["id"]: row["mean_wait"] for row in rows}["loaded"] == "3.7"


def test_the_mean_tokens_are_those_of_the_run_which_need_not_keep_the_earliest_schedule():
    """`a` starts twice at 0, 10, 20, …, and `b` takes 1 for each, so every second token waits 1."""
    net = graph_net({"a": 10, "b": 1}, ("a", "a", 2), ("a", "b", 0), ("b", "b", 1))
    assert (pt.throughput(net).places["p1"].mean_tokens, pt.analyze(net).places["p1"].mean_tokens) == (
        Fraction(1, 10),
        0,
    )


def test_parts_of_a_marked_graph_keep_their_own_speeds():
    net = graph_net({"a": 1, "b": 3}, ("a", "a", 1, {"hold": Fraction(1)}), ("a", "b", 0), ("b", "b", 1))
    result = pt.throughput(net)
    assert [each.throughput for each in result.transitions.values()] == [Fraction(1, 2), Fraction(1, 3)]
    assert ([each.mean_tokens for each in result.places.values()], codes(result.diagnostics)) == (
        [0.5, None, 0],
        ["unbounded"],
    )


def parallel_work(first, second):
    transitions = [step("split", 0), step("a", first), step("b", second), step("join", 0)]
    places = dict.fromkeys(["i", "p", "q", "r", "s", "o"], 0)
    return wired(places, transitions, ["i split p a r join o", "split q b s join"])


def test_a_simulated_workflow_has_the_keys_of_the_schema(pnml):
    pt.write(parallel_work(1, exponential(1)), "flow.pnml")
    schema = json.loads((ROOT / "schemas/throughput.schema.json").read_text())
    jsonschema.validate(printed(pnml("throughput", "flow.pnml", "--format", "json")), closed(schema))
    assert "done within" in pnml("throughput", "flow.pnml").stdout


def test_the_time_of_a_case_by_each_method():
    assert pt.throughput(parallel_work(2, 5)).case_time.mean == 5
    assert pt.throughput(parallel_work(exponential(1), exponential(1))).case_time.mean == pytest.approx(1.5, rel=1e-12)
    case = pt.throughput(parallel_work(Distribution("uniform", [0, 1]), Distribution("uniform", [0, 1]))).case_time
    assert case.low - 0.005 < 2 / 3 < case.high + 0.005
    assert dict(case.percentiles) == pytest.approx(
        {key: math.sqrt(int(key) / 100) for key in ("50", "90", "95", "99")}, rel=0.02
    )


@pytest.mark.parametrize("method", ["auto", "simulation"])
@pytest.mark.parametrize(
    ("places", "times", "paths", "cause"),
    [
        ({"p": 1, "q": 0}, (exponential(1), 0), ["p a p b q", "q c"], "deadlocks after"),
        ({"p": 1, "q": 0}, (exponential(1), 0), ["p a q b q", "p c"], "no time passes|deadlocks"),
        ({"p": 0, "q": 1}, (exponential(1), 0), ["q b q a p c q"], "'b' can fire for ever while no time passes"),
        (
            {"i": 1, "p": 0, "q": 0, "o": 0},
            (exponential(1), exponential(1)),
            ["i a p c o", "i b q c"],
            "a case does not end",
        ),
    ],
)
def test_where_there_is_no_steady_state_it_says_why(places, times, paths, cause, method):
    transitions = [
        step("a", times[0], policy="race"),
        step("b", times[1], policy="race"),
        step("c", exponential(1), policy="race"),
    ]
    with pytest.raises(pt.NetError, match=f"no-steady-state.*({cause})"):
        pt.throughput(wired(places, transitions, paths), method=method)


def test_a_case_that_ends_twice_has_no_time():
    net = wired(dict.fromkeys("iabo", 0), [step("s", 1), step("x", 1), step("y", 2)], ["i s a x o", "s b y o"])
    with pytest.raises(pt.NetError, match="a case does not end cleanly after 's' -> 'x' -> 'y', and leaves 2 on 'o'"):
        pt.throughput(net)


def test_a_deadlock_that_the_times_keep_away_is_mentioned():
    conflicting = [step("quick", 1, policy="race"), step("fatal", Distribution("uniform", [2, 3]), policy="race")]
    net = wired({"p": 1, "q": 0}, [*conflicting, step("back", 0)], ["p quick q back p fatal"])
    result = pt.throughput(net)
    assert "hidden-deadlock" in codes(result.diagnostics)
    assert "until it stops" in result.assumptions[0]


def test_a_clock_runs_on_while_its_token_is_taken_and_given_back_at_once_and_that_is_said():
    result = pt.throughput(wired({"p": 1}, [step("a", 2, policy="race"), step("b", 3, policy="race")], ["p a p b p"]))
    assert [each.throughput for each in result.transitions.values()] == pytest.approx([1 / 2, 1 / 3], rel=0.01)
    assert "keeps its clock" in result.diagnostics[0].message


def test_what_is_not_known_of_the_times_is_an_error(pnml):
    assert "no-times" in pnml("throughput", saved("tr a p -> p\npl p (1)", "n.net"), status=1).stderr
    uncertain = saved("tr a [1,5] p -> p\ntr b [2,2] p -> p\npl p (1)", "n.net")
    assert "known only as intervals" in pnml("throughput", uncertain, status=2).stderr
    net = pt.read("samples/cell.pnml")
    net["drill"].stochastic = True
    with pytest.raises(pt.NetError, match="unknown-time"):
        pt.throughput(net)
    assert "between 0 and 1" in pnml("throughput", "samples/cell.pnml", "--precision", 5, status=2).stderr


@pytest.mark.parametrize(
    ("name", "dialect", "own", "other"), [("n.xml", "pipe", "#(p)", "#(q)"), ("n.PNPRO", None, "#p", "#q")]
)
def test_a_rate_that_is_a_constant_times_the_tokens_is_an_infinite_server(name, dialect, own, other):
    def with_rate(rate):
        transitions = [step("t", exponential(8), policy="race"), step("u", 0, policy="race", priority=1)]
        pt.write(wired({"p": 3, "q": 0}, transitions, ["p t q u p"]), name, dialect=dialect)
        return pt.read(edited(name, "0.125", rate))

    assert pt.throughput(with_rate(f"{own}/4*2")).transitions["t"].throughput == pytest.approx(1.5)
    for rate in (f"{own}+1", f"{own}*{own}", f"2*{other}", f"6/{own}"):
        with pytest.raises(pt.NetError, match="unknown-time"):
            pt.throughput(with_rate(rate))


def test_a_time_that_release_1_stored_for_such_a_rate_keeps_its_one_server():
    pt.write(wired({"p": 3}, [step("t", exponential(8), policy="race")], ["p t p"]), "n.xml", dialect="pipe")
    record = '<toolspecific tool="pnml-tools" version="1"><duration ref="t">5</duration></toolspecific></net>'
    net = pt.read(edited(edited("n.xml", "0.125", "#(p)"), "</net>", record))
    assert (net["t"].duration, net["t"].servers) == (5, 1)


@pytest.mark.parametrize("name", corpus_files("pnml/pipe/*", "pnml/prom/*", "pnml/tapaal/*", "native/greatspn/*"))
def test_every_stochastic_net_of_the_corpus_gets_an_answer_or_a_reason(name):
    try:
        result = pt.throughput(pt.read(corpus(name)), precision=0.05, time_limit=4)
    except pt.PnmlError as error:
        assert set(codes(error.diagnostics, "error")) <= {
            "no-times",
            "unknown-time",
            "no-steady-state",
            "bad-number",
            "transport-arc",
            "coloured",
            "unread",
        }
    else:
        assert all(0 <= row.low <= row.throughput <= row.high for row in result.transitions.values())


def test_a_batch_has_each_files_figures(pnml):
    arguments = (
        "batch",
        "samples/cell.pnml",
        "samples/rework.pnml",
        "--action",
        "throughput",
        "--precision",
        0.1,
        "-j",
        1,
    )
    first, second = csv.DictReader(io.StringIO(pnml(*arguments, "--format", "csv").stdout))
    assert (first["method"], second["method"]) == ("max-plus", "simulation") and "drill=0.175439" in first[
        "transitions"
    ]
