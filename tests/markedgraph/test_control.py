"""Transfer functions, the run just in time, and nets from matrices."""

import random
import subprocess
from fractions import Fraction

import numpy as np
import oracles
import pytest
from nets import codes, graph_net, printed, random_net, saved
from outside import program

import pnml_tools as pt
from pnml_tools import Arc, Place, Transition

LATE = 10**6


def opened(seed):
    """A random net with two inputs and an output more."""
    net = random_net(seed)
    rng = random.Random(seed)
    inner = [each.id for each in net.transitions]
    net.transitions += [Transition(key, duration=Fraction(1)) for key in ("u", "v", "y")]
    for number, (source, target) in enumerate([("u", None), ("u", None), ("v", None), (None, "y"), (None, "y")]):
        net.places.append(Place(f"e{number}", tokens=rng.choice([0, 0, 3]), hold=rng.choice([0, 2, 30])))
        net.arcs += [
            Arc(source or rng.choice(inner), f"e{number}"),
            Arc(f"e{number}", target or rng.choice(inner)),
        ]
    return net


def expanded(series, length):
    """h(0), h(1), …, with None for −∞."""
    step, gain = series.r or (length, 0)
    monomials = [*series.p, *((n + k * step, t + k * gain) for n, t in series.q for k in range(length))]
    return [max((t for n, t in monomials if n <= k), default=None) for k in range(length)]


@pytest.mark.parametrize("start", [0, 30])
def test_each_series_expands_to_the_simulated_impulse_response_and_is_shortest(start):
    for seed in range(start, start + 30):
        system = pt.equations(net := opened(seed), form="transfer")
        for column, key in enumerate(system.inputs):
            starts = oracles.starts(net, 50, {key: [LATE] * 50})
            for output, row in zip(system.outputs, system.H):
                p, q, r = row[column]
                response = [time - LATE if time >= LATE else None for time in starts[output]]
                assert expanded(row[column], 50) == response, seed
                assert all(a[0] < b[0] and a[1] < b[1] for a, b in zip(p + q, (p + q)[1:])), seed
                assert not (p and r and q[-1] == (p[-1][0] + r[0], p[-1][1] + r[1])), seed


def test_a_series_has_the_shortest_period_that_fits(pnml):
    """Two machines of 6 each, and a third path 3 later with one token: a part every 3."""
    places = [("u", "m", 0), ("m", "m", 2), ("m", "y", 0), ("m", "y", 1, {"hold": 3})]
    pt.write(graph_net({"u": 0, "m": 6, "y": 0, "z": 0}, *places), "net.pnml")
    result = printed(pnml("equations", "net.pnml", "--form", "transfer", "--format", "json"))
    assert result["H"][0] == [{"p": [], "q": [[0, 6]], "r": [1, 3]}, {"p": [], "q": [], "r": None}]
    assert "H(y, u) = δ^6 (γ^1 δ^3)*\nH(y, z) = ε" in pnml("equations", "net.pnml", "--form", "transfer").stdout


def test_a_series_in_latex_compiles():
    pt.write_equations(pt.equations(opened(3), form="transfer"), "h.tex")
    assert subprocess.run([program("pdflatex"), "-halt-on-error", "h.tex"], capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("places", "message"),
    [([("u", "y", 0, {"rates": (2, 1)})], "arc weights"), ([("u", "y", 0), ("y", "u", 1)], "no input")],
)
def test_a_net_without_a_transfer_function_is_told_why(places, message):
    with pytest.raises(pt.InputError, match=message):
        pt.equations(graph_net({"u": 1, "y": 1}, *places), form="transfer")


LINE = graph_net({"feed": 1, "work": 3, "done": 0}, ("feed", "work", 0), ("work", "work", 1), ("work", "done", 0))


def test_due_dates_give_the_run_just_in_time(pnml):
    run = pt.simulate(LINE, firings=4, due={"done": [10, 11, 30]})
    assert dict(run.just_in_time) == {"feed": (4, 7, 26, 26), "work": (5, 8, 27, 30), "done": (8, 11, 30, 33)}
    pt.write(LINE, "line.pnml")
    assert "3    26    27    30" in pnml("simulate", "line.pnml", "--due", saved("done\n10\n11\n30", "due.csv")).stdout


def test_only_a_source_with_a_pace_of_its_own_piles_tokens_up():
    assert codes(pt.analyze(LINE).diagnostics) == []
    assert codes(pt.analyze(pt.with_times(LINE, servers="single")).diagnostics) == ["unbounded"]


def test_the_state_space_of_a_matrixs_net_is_the_matrix():
    rng = random.Random(0)
    for _ in range(40):
        size = rng.randint(1, 5)
        matrix = np.array([[rng.choice([-np.inf, 0, 0.1, 2, 7]) for _ in range(size)] for _ in range(size)])
        found = pt.equations(pt.from_matrix(matrix), form="state-space").A
        assert found[:size, :size].tolist() == matrix.tolist()
        assert len(found) == size + np.isinf(matrix).all(axis=0).sum()


@pytest.mark.parametrize("matrix", [[[1, 2]], [[-1]], [[np.inf]], [[np.nan]], [[1, 2], [3]], "a"])
def test_what_is_no_matrix_of_times_is_refused(matrix):
    with pytest.raises(pt.InputError):
        pt.from_matrix(matrix)
