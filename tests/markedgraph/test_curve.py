"""How the cycle time depends on a time: its exact curve, and the sensitivities of places."""

import random
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import pytest
from lxml import etree
from nets import graph_net, printed, random_dataflow, random_net
from outside import ROOT
from test_phases import random_graph
from test_timetable import RAIL, strongly_connected_net

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.maxplus import parametric

FILES = ROOT / "tests/faults/files"


def live_nets(make, count):
    """Return the first so many seeds for which a maker gives a live net, as parameters."""
    seeds = (seed for seed in range(100 * count) if all(each.severity != "error" for each in pt.validate(make(seed))))
    return [pytest.param(make, seed, id=f"{make.__name__}-{seed}") for seed, _ in zip(seeds, range(count))]


def with_long_times(seed):
    return strongly_connected_net(seed, long_times=True)


NETS = [
    *live_nets(strongly_connected_net, 80),
    *live_nets(random_net, 30),
    *live_nets(with_long_times, 10),
    *live_nets(random_dataflow, 30),
]


def cycle_time_with(net, keys, time):
    return pt.analyze(pt.with_settings(net, dict.fromkeys(keys, time))).cycle_time


@pytest.mark.parametrize(("make", "seed"), [*NETS, *live_nets(random_graph, 30)])
def test_the_curve_is_the_solvers_cycle_time_at_every_breakpoint_and_midpoint(make, seed):
    net = make(seed)
    rng = random.Random(seed)
    keys = [f"duration.{node.id}" for node in net.transitions] + [f"hold.{node.id}" for node in net.places]
    keys = rng.sample(keys, min(len(keys), rng.randint(1, 4)))
    low = rng.choice([0, 0, Fraction(1, 3)])
    high = 3 * pt.analyze(net).cycle_time + 1
    pieces = pt.cycle_time_curve(net, keys, low, high).pieces
    assert (pieces[0].start, pieces[-1].end) == (low, high)
    assert all(left.end == right.start and left.slope < right.slope for left, right in pairwise(pieces))
    for piece in pieces:
        assert piece.start < piece.end
        for time in (piece.start, (piece.start + piece.end) / 2, piece.end):
            assert piece.cycle_time + piece.slope * (time - piece.start) == cycle_time_with(net, keys, time)


@pytest.mark.parametrize("seed", range(40))
def test_each_pieces_circuit_is_critical_inside_it(seed):
    net = strongly_connected_net(seed)
    keys = ["hold.ring0", f"duration.{net.transitions[-1].id}"]
    for piece in pt.cycle_time_curve(net, keys, 0, 50).pieces:
        middle = pt.with_settings(net, dict.fromkeys(keys, (piece.start + piece.end) / 2))
        critical = pt.analyze(middle, max_circuits=1000).critical_circuits
        assert (set(piece.circuit.places), piece.circuit.tokens) in [(set(c.places), c.tokens) for c in critical]
        assert piece.circuit.time == piece.cycle_time * piece.circuit.tokens


def test_each_piece_takes_at_most_two_solutions(monkeypatch):
    # Circuit i has i varied places, and the ratio 2·i·t − i², shifted up: the tangents of a parabola.
    count = 12
    durations = {f"t{i}_{j}": 0 for i in range(1, count + 1) for j in range(2 * i + 1)}
    places = []
    for i in range(1, count + 1):
        places += [(f"t{i}_{j}", f"t{i}_{j + 1}", 0) for j in range(2 * i)]
        places.append((f"t{i}_{2 * i}", f"t{i}_0", 1, {"hold": Fraction(count**2 - i**2)}))
    net = graph_net(durations, *places)
    solved = []
    howard = parametric.Howard
    monkeypatch.setattr(parametric, "Howard", lambda graph: solved.append(graph) or howard(graph))
    curve = pt.cycle_time_curve(net, [f"hold.{place.id}" for place in net.places if not place.tokens], 0, 20)
    assert [piece.start for piece in curve.pieces[1:]] == [i + Fraction(1, 2) for i in range(1, count)]
    assert len(solved) <= 2 * count


def test_the_command_finds_the_break_in_the_railways_curve(pnml):
    # With 23 min on p2 the main line's ring takes 117 min too, as the circuit through the two transfers does.
    document = printed(pnml("sweep", RAIL, "--curve", "hold.p2=600s..0:40:00", "--format", "json"))
    figures = [(piece["from"], piece["to"], piece["cycle_time"], piece["slope"]) for piece in document["pieces"]]
    assert figures == [(10, 23, 29.25, 0), (23, 40, 29.25, 0.25)]
    assert document["pieces"][1]["circuit"]["places"] == [f"p{number}" for number in range(1, 9)]
    assert {"format_version": 1, **pt.cycle_time_curve(pt.read(RAIL), "hold.p2", 10, 40).to_dict()} == document


def test_a_key_may_hold_a_comma_and_uncertain_times_give_a_curve_at_each_end(pnml):
    handshake = [FILES / "handshake.g", "--times", FILES / "delays.csv"]
    document = printed(pnml("sweep", *handshake, "--curve", "hold.<a-,r+>,duration.a+=0..9", "--format", "json"))
    curves = [document[key] for key in ("pieces_at_min", "pieces", "pieces_at_max")]
    assert [(piece["cycle_time"], piece["slope"]) for (piece,) in curves] == [(15, 2), (30, 2), (60, 2)]
    assert document["accuracy"] == "range"


def test_a_varied_random_time_stays_random_and_its_corner_grows_with_it():
    net = graph_net({"a": None}, ("a", "a", 1))
    net["a"].distribution = pt.Distribution("uniform", [1, 3])
    net["a"].duration = Fraction(2)
    assert "at least cycle time" in str(pt.cycle_time_curve(net, "duration.a", 1, 4))
    curve = pt.cycle_time_curve(net, "duration.a", 1, 4, corner="max")
    assert (curve.accuracy, curve.at(4)) == ("exact", 6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "needs --vary"),
        (["--curve", "hold.p2=1"], "KEY=LOW..HIGH"),
        (["--curve", "hold.p2=0...5"], "KEY=LOW..HIGH"),
        (["--curve", "hold.p2=0.5..1h"], "its start, 0.5, has none"),
        (["--curve", "hold.p2=3..1"], "must rise"),
        (["--curve", "hold.p2=1..2:30"], "may be hours or minutes"),
        (["--curve", "hold.p2,tokens.p2=1..2"], "'tokens.p2' is none"),
        (["--curve", "hold.nowhere=1..2"], "no place 'nowhere'"),
        (["--curve", "hold.p2=1..2", "--curve", "hold.p3=1..2"], "of one time"),
        (["--curve", "hold.p2=1..2", "--simulate"], "takes no"),
        (["--curve", "hold.p2=1..2", "--set", "max_hold.p3=20"], "time windows of 'p3'"),
    ],
)
def test_a_wrong_call_says_why(pnml, options, message):
    assert message in pnml("sweep", RAIL, *options, status=2).stderr


@pytest.mark.parametrize(
    ("low", "high", "start"), [("0", "1h", 0), ("0.5h", "1h", 30), ("5", "60min", 5), (5, "1h", 5)]
)
def test_a_range_whose_units_leave_no_doubt(low, high, start):
    pieces = pt.cycle_time_curve(pt.read(RAIL), "hold.p2", low, high).pieces
    assert (pieces[0].start, pieces[-1].end) == (start, 60)


def test_the_legend_closes_a_circuit_of_which_it_names_all(pnml):
    pnml("sweep", RAIL, "--curve", "hold.transfer1=0..40", "-o", "curve.svg")
    assert "ICr_C → ICr_B → ICr_A → IC_A</text>" in Path("curve.svg").read_text(encoding="utf-8")


def test_a_shop_is_refused_as_such():
    with pytest.raises(pt.InputError, match="not for a shop"):
        pt.cycle_time_curve(fms.read("samples/example2.toml"), "duration.a", 0, 1)


@pytest.mark.parametrize("suffix", ["svg", "csv", "json", "xlsx"])
def test_a_second_run_replaces_its_own_output(pnml, suffix):
    for _ in range(2):
        pnml("sweep", RAIL, "--curve", "hold.p2=10..40", "-o", f"out.{suffix}")


@pytest.mark.parametrize(
    "options", [["--curve", "hold.p2=22..24"], ["--vary", "hold.p2=22..24", "--plot", "cycle-time"]]
)
def test_a_small_change_of_the_cycle_time_fills_the_plot(pnml, options):
    pnml("sweep", RAIL, *options, "-o", "plot.svg")
    dots = etree.parse("plot.svg").findall(".//{*}circle")
    assert [dot.findtext("{*}title") for dot in dots] == ["22: 29.25", "23: 29.25", "24: 29.5"]
    assert float(dots[0].get("cy")) - float(dots[-1].get("cy")) > 200


@pytest.mark.parametrize(("make", "seed"), NETS[::3])
def test_a_places_margin_and_sensitivity_are_those_of_a_longer_hold(make, seed):
    net = make(seed)
    result = pt.analyze(net, sensitivity=True)
    step = Fraction(1, 10**30)
    for place in net.places:
        row = result.places[place.id]
        keys = [f"hold.{place.id}"]
        hold = place.hold or 0
        assert cycle_time_with(net, keys, hold + step) == result.cycle_time + row.sensitivity * step
        if row.margin is None:
            assert cycle_time_with(net, keys, 10**40) == result.cycle_time
        else:
            assert cycle_time_with(net, keys, hold + row.margin) == result.cycle_time
            assert cycle_time_with(net, keys, hold + row.margin + step) > result.cycle_time


def test_places_have_sensitivities_only_if_they_are_asked_for(pnml):
    row = printed(pnml("analyze", RAIL, "--sensitivity", "--format", "json"))["places"]["p2"]
    assert (row["margin"], row["sensitivity"]) == (1, 0)
    assert "margin" not in printed(pnml("analyze", RAIL, "--format", "json"))["places"]["p2"]
