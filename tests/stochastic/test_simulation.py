"""The simulator, against known values and the exact methods."""

from fractions import Fraction

import pytest
from nets import DISTRIBUTIONS, codes, random_net
from queues import closed_line, exponential, mean_value_analysis, open_queue, step, wired, with_rework
from test_markov import dense_answer, random_gspn

import pnml_tools as pt
from pnml_tools import Distribution, Place
from pnml_tools.kernels.engine import Engine
from pnml_tools.stochastic import runs
from pnml_tools.stochastic.timed_rules import TimedRules


def simulated(net, **options):
    return pt.throughput(net, method="simulation", **{"precision": 0.02, "jobs": 1, **options})


def is_about(row, expected):
    """Within twice its interval, which fails once in some thousands."""
    middle = (row.low + row.high) / 2
    half = (row.high - row.low) / 2
    return abs(middle - expected) <= 2 * half + 1e-9


#: Each net, with a throughput and a mean of tokens. That of M/D/1 is Pollaczek and Khinchine's, at the load 1/2.
KNOWN = {
    "M/D/1": (open_queue(exponential(2), 1), "serve", 0.5, "queue", 0.75),
    "line": (
        closed_line(list(map(exponential, [1, 2, 1.5])), 4),
        "s0",
        (mva := mean_value_analysis([1, 2, 1.5], 4))[0],
        "q1",
        mva[1][1],
    ),
    "rework": (with_rework(2, 8), "pass", 1 / 4.5, None, None),
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_intervals_cover_the_truth_about_95_times_in_100(name):
    net, transition, rate, place, mean = KNOWN[name]
    results = [simulated(net, seed=seed, precision=0.03) for seed in range(200)]
    assert (
        180
        <= sum(each.transitions[transition].low <= rate <= each.transitions[transition].high for each in results)
        <= 198
    )
    assert not place or 180 <= sum(each.places[place].low <= mean <= each.places[place].high for each in results) <= 198
    assert all(
        row.high - row.throughput <= 0.03 * row.throughput for each in results for row in each.transitions.values()
    )


@pytest.mark.parametrize("seed", range(8, 19))
def test_with_fixed_times_it_gives_the_max_plus_result(seed):
    net = random_net(seed)
    for transition in net.transitions:
        transition.servers, transition.duration = transition.servers or 2, transition.duration or Fraction(1)
    if codes(pt.validate(net), "error"):
        with pytest.raises(pt.NetError, match="dies") if pt.check(net).deadlock else pytest.MonkeyPatch.context():
            assert min(each.throughput for each in simulated(net).transitions.values()) == 0
        return
    exact = pt.throughput(net)
    result = simulated(net, precision=0.005)
    analysis = pt.analyze(net)
    for key, row in result.transitions.items():
        assert (
            row.low - 1e-12
            <= exact.transitions[key].throughput
            == 1 / analysis.transitions[key].cycle_time
            <= row.high + 1e-12
        )
    for key, row in result.places.items():
        mean = exact.places[key].mean_tokens
        assert row.mean_tokens is None if mean is None else is_about(row, mean), key


def test_random_nets_agree_with_their_markov_chains():
    nets = (net for net in map(random_gspn, range(50)) if isinstance(dense_answer(net), list))
    pairs = [(exact, simulated(net)) for net in nets if not (exact := pt.throughput(net)).diagnostics]
    assert len(pairs) > 10
    for exact, result in pairs:
        assert all(is_about(result.transitions[key], row.throughput) for key, row in exact.transitions.items())
        assert all(is_about(result.places[key], row.mean_tokens) for key, row in exact.places.items())


#: The variance of each of `DISTRIBUTIONS`, by the textbook; the log-normal one is 25 (e^(1/16) − 1).
VARIANCES = [16, 100 / 9, 3.5**2 / 12, 1 / 6, 31 / 18, 0.25, 1.6123615, 0.75, 10, 8, 14 / 3]


@pytest.mark.parametrize(
    ("service", "variance"), [*zip(DISTRIBUTIONS, VARIANCES), (Distribution("gamma", [0.5, 2]), 2)], ids=str
)
def test_each_distribution_has_its_mean_and_variance_in_a_queue(service, variance):
    """Pollaczek and Khinchine: at the load 1/2, 1/4 (1 + cv²) wait."""
    result = simulated(open_queue(exponential(2 * service.mean), service, policy="reserve"))
    assert is_about(result.places["queue"], (1 + variance / float(service.mean) ** 2) / 4)
    assert result.transitions["serve"].utilization == pytest.approx(0.5, rel=0.02)


def test_one_seed_gives_the_same_figures_on_any_number_of_cores():
    net = KNOWN["rework"][0]
    one, three, other = (simulated(net, seed=seed, jobs=jobs).to_dict() for seed, jobs in ((7, 1), (7, 3), (8, 1)))
    assert one == three != other


def test_a_run_is_the_same_interpreted_and_compiled():
    simulator = runs.Simulator(TimedRules(closed_line(DISTRIBUTIONS, 9), is_workflow=False), 1)
    totals = []
    for engine in (Engine(None), Engine(64)):
        simulator.engine = engine
        run = runs.Replication(simulator, 0, 0)
        run.advance(2000)
        totals.append([each.tolist() for each in run.totals()])
    assert totals[0] == totals[1]


def test_a_racing_transition_loses_its_newest_clock():
    """Every 4 a token comes; each second one is taken again after 1. The older one's clock runs on, and ends at 6."""
    transitions = [step("first", 4), step("second", 4), step("take", 1), step("slow", 6, None, policy="race")]
    net = wired(
        {"a": 1, "b": 0, "p": 0, "late": 0},
        transitions,
        ["a first b second a", "first p slow", "second p take", "second late take"],
    )
    net["take"].policy = "race"
    assert is_about(simulated(net).places["p"], (6 + 1) / 8)


def test_fixed_times_tie_exactly_after_a_random_one_and_the_weights_decide():
    """0.1 + 0.2 is 0.3."""
    conflicting = [step("b", "0.2", policy="race", firing_weight=3), step("c", "0.3", policy="race")]
    transitions = [step("start", exponential(1)), step("a", "0.1"), *conflicting, step("idle", 0)]
    paths = ["s start x a y b s", "start prize b", "prize c z idle s", "y idle"]
    result = simulated(wired(dict.fromkeys(["x", "y", "z", "prize"], 0) | {"s": 1}, transitions, paths))
    assert is_about(result.transitions["b"], 0.75 / 1.3) and is_about(result.transitions["c"], 0.25 / 1.3)


def test_a_held_token_counts_on_its_place_and_inhibits():
    places = [Place("p", tokens=1, hold=Fraction(3)), Place("q", tokens=1)]
    net = wired(places, [step("t", 1), step("u", exponential(1), policy="race")], ["p t p", "q u q"])
    net.arcs.append(pt.Arc("p", "u", kind="inhibitor"))
    result = simulated(net)
    assert is_about(result.places["p"], 3 / 4) and is_about(result.transitions["u"], 1 / 4)


def test_a_long_warm_up_is_dropped():
    """The tokens take thousands of events to gather before the slower server."""
    result = simulated(closed_line([exponential(1), exponential(2)], 2000))
    assert is_about(result.places["q0"], 1) and is_about(result.transitions["s0"], 0.5) and not result.diagnostics


def test_an_overloaded_queue_has_no_mean_and_a_stable_one_has():
    result = pt.throughput(open_queue(exponential(1), exponential(1.2)))
    assert (result.places["queue"].mean_tokens, codes(result.diagnostics)) == (None, ["unbounded"])
    assert is_about(result.transitions["serve"], 1 / 1.2) and "infinitely many" in result.details
    assert is_about(pt.throughput(open_queue(exponential(1), exponential(0.8))).places["queue"], 4)


def test_at_the_time_limit_it_gives_what_it_has_and_says_so():
    result = simulated(KNOWN["M/D/1"][0], precision=1e-6, time_limit=0)
    assert codes(result.diagnostics) == ["imprecise"] and is_about(result.transitions["serve"], 0.5)


def test_the_runs_wait_for_a_slow_breakdown_and_a_rare_branch():
    slow = [step("fail", exponential(3000), policy="race"), step("mend", exponential(600), policy="race")]
    net = wired({"job": 1, "up": 1, "down": 0}, [step("work", 1), *slow], ["job work job", "up fail down mend up"])
    net.arcs.append(pt.Arc("down", "work", kind="inhibitor"))
    assert is_about(simulated(net, precision=0.2).transitions["work"], 5 / 6)
    assert "'fail' is too slow or too rare" in simulated(net, time_limit=0).diagnostics[0].message
    rare = with_rework(1, 2000)
    rare["pass"].firing_weight = 9999
    assert is_about(simulated(rare, precision=0.2).transitions["work"], 1 / 1.2)


def test_a_stock_that_drains_slowly_is_no_steady_state():
    net = wired({"raw": 40_000, "q": 0}, [step("take", exponential(2)), step("use", 1)], ["raw take q use"])
    with pytest.raises(pt.NetError, match="the net deadlocks"):
        simulated(net, precision=0.05, time_limit=120)


def test_a_queue_that_is_still_rising_at_the_time_limit_has_no_mean():
    result = simulated(open_queue(exponential(1), exponential(3)), time_limit=0)
    assert result.places["queue"].mean_tokens is None and "'queue' were still rising" in result.diagnostics[0].message


def test_a_source_that_reserves_needs_servers_even_behind_an_inhibitor():
    net = open_queue(exponential(1), 1, policy="reserve")
    net["arrive"].servers = None
    net.arcs.append(pt.Arc("queue", "arrive", weight=3, kind="inhibitor"))
    with pytest.raises(pt.NetError, match="'arrive' can start for ever"):
        pt.throughput(net)
