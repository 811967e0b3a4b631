"""From one event of a circuit to the next, and rates as frequencies."""

from fractions import Fraction
from itertools import product
from pathlib import Path

import oracles
import pytest
from nets import graph_net, printed, random_net
from outside import ROOT

import pnml_tools as pt

FILES = ROOT / "tests/faults/files"
HANDSHAKE = [FILES / "handshake.g", "--times", FILES / "delays.csv"]


def test_the_next_request_starts_10_ps_after_the_acknowledgement_starts_to_fall(pnml):
    arguments = ["latency", *HANDSHAKE, "--from", "a-", "--to", "r+"]
    result = printed(pnml(*arguments, "--format", "json"))
    assert (result["latency"], result["start_to_start"], result["waiting_firing"]) == (-20, 10, 1)
    assert "Start to start            10 ps" in pnml(*arguments).stdout


def first_waiting(net, source, target):
    """Return the fewest tokens on a path of one or more arcs, or None if there is no such path."""
    arcs = oracles.timed_arcs(net)
    paths = [(arc.target, arc.tokens) for arc in arcs if arc.source == source]
    reached = set(paths)
    for _ in net.transitions:
        reached |= {(arc.target, m + arc.tokens) for (end, m), arc in product(reached, arcs) if arc.source == end}
    return min((tokens for end, tokens in reached if end == target), default=None)


@pytest.mark.parametrize("seed", range(40))
def test_it_is_the_longest_path_plus_a_period_for_each_firing_up_to_the_first_that_waits(seed):
    net = random_net(seed, most=4)
    period = oracles.cycle_time(net) + seed % 2
    longest = oracles.longest_paths(net, period)
    for source, target in product([transition.id for transition in net.transitions], repeat=2):
        result = pt.latency(net, source, target, period=period)
        firings = first_waiting(net, source, target)
        expected = None if firings is None else longest[source, target] + firings * period
        assert (result.waiting_firing, result.start_to_start) == (firings, expected)


def test_with_arc_weights_it_ends_at_the_first_firing_that_takes_a_new_token():
    # The first packing of an iteration takes the initial token, and the second one of the cut.
    net = graph_net({"cut": 4, "pack": 3}, ("cut", "pack", 1, {"rates": (3, 1)}), ("cut", "cut", 1))
    result = pt.latency(net, "cut", "pack")
    assert (result.waiting_firing, result.start_to_start) == (1, 4)


@pytest.mark.parametrize(
    ("unit", "rate"), [("ps", "25 GHz"), ("ns", "25 MHz"), ("us", "25 kHz"), ("ms", "90000 per hour")]
)
def test_a_rate_is_a_frequency_if_the_unit_is_that_of_a_circuit(unit, rate):
    net = graph_net({"a": 40}, ("a", "a", 1))
    net.time_unit = unit
    assert f"0.025 per {unit}, which is {rate}" in str(pt.analyze(net))


@pytest.mark.parametrize("command", [["analyze"], ["throughput"], ["sweep", "--vary", "duration.a+=20"]])
def test_no_command_gives_a_circuits_rate_per_hour(pnml, command):
    text = pnml(*command, *HANDSHAKE).stdout
    assert "GHz" in text and "12.5 to " in text and "hour" not in text


def test_a_plot_of_a_circuits_output_is_in_hertz():
    net = graph_net({"a": 40}, ("a", "a", 1))
    net.time_unit = "ns"
    pt.sweep(net, {"duration.a": [Fraction(40), 20]}, plot="plot.svg")
    picture = Path("plot.svg").read_text()
    assert "Output: iterations in MHz" in picture and "<title>20: 50</title>" in picture
