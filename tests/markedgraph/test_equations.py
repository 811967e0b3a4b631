import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import oracles
import pytest
from nets import HOSTILE, graph_net, hostile_net, printed, random_net, saved
from outside import program

import pnml_tools as pt
from pnml_tools import maxplus as mp


def exact(rows, columns):
    entries = [[-np.inf if entry is None else Fraction(entry) for entry in row] for row in rows]
    return np.array(entries, dtype=object).reshape(len(rows), columns)


def test_iterating_the_state_space_reproduces_the_run_and_its_eigenvalue_is_the_cycle_time(pnml):
    for seed in range(80):
        net = random_net(seed)
        pt.write(net, "net.pnml")
        form = printed(pnml("equations", "net.pnml", "--form", "state-space", "--format", "json", "--exact"))
        size = len(form["states"])
        arc_by_place = {arc.place: arc for arc in oracles.timed_arcs(net)}
        a = exact(form["A"], size)
        b = exact(form["B"], len(form["inputs"]))
        c = exact(form["C"], size)
        feeds = {key: [Fraction(3 * k + i) for k in range(8)] for i, key in enumerate(form["inputs"])}
        run = oracles.starts(net, 8, feeds)
        x = exact([form["x0"]], size)[0]
        assert size == sum(arc.tokens for arc in oracles.timed_arcs(net)) + len(form["outputs"])
        assert max(mp.eigenvalue(a), 0) == oracles.cycle_time(net)
        for k in range(8):
            x = mp.oplus(mp.otimes(a, x), mp.otimes(b, np.array([feeds[key][k] for key in feeds], dtype=object)))
            assert mp.otimes(c, x).tolist() == [run[key][k] for key in form["outputs"]]
            for place in (place for place in net.places if place.tokens):
                arc = arc_by_place[place.id]
                assert x[form["states"].index(f"{place.id}[{place.tokens}]")] == run[arc.source][k] + arc.delay


def test_the_run_satisfies_the_implicit_form(pnml):
    for seed in range(40):
        net = random_net(seed)
        pt.write(net, "net.pnml")
        form = printed(pnml("equations", "net.pnml", "--form", "implicit", "--format", "json", "--exact"))
        run = oracles.starts(net, 9)
        size = len(form["states"])
        x = np.array([run[key] for key in form["states"]], dtype=object)
        terms = [mp.otimes(exact(matrix, size), x[:, 8 - delay]) for delay, matrix in enumerate(form["A"])]
        terms.append(mp.otimes(exact(form["B"], len(form["inputs"])), np.zeros(len(form["inputs"]), dtype=object)))
        assert np.max(terms, axis=0).tolist() == x[:, 8].tolist()


def test_symbolic_entries_evaluate_to_the_numbers(pnml):
    for seed in range(30):
        pt.write(random_net(seed), "net.pnml")
        options = ("equations", "net.pnml", "--form", "state-space", "--format", "json", "--exact")
        named = printed(pnml(*options, "--symbolic"))
        plain = printed(pnml(*options))
        values = {name: Fraction(value) for name, value in named["symbols"].items()}
        assert [[entry and eval(entry, values) for entry in row] for row in named["A"]] == [
            [entry and Fraction(entry) for entry in row] for row in plain["A"]
        ]


def test_an_untimed_net_has_only_symbolic_equations(pnml):
    pt.write(graph_net({"a": None, "b": None}, ("a", "b", 0), ("b", "a", 2), ("a", "a", 1)), "net.pnml")
    assert "no-times" in pnml("equations", "net.pnml", status=1).stderr
    assert (
        pnml("equations", "net.pnml", "--symbolic", "--notation", "oplus").stdout
        == "a(k) = b(k-2) ⊗ d_b ⊕ a(k-1) ⊗ d_a\nb(k) = a(k) ⊗ d_a\n"
    )


def test_the_numpy_file_loads_without_pickle(pnml):
    pnml("equations", "samples/cell.pnml", "-o", "cell.npz")
    with np.load("cell.npz") as arrays:
        assert mp.eigenvalue(arrays["A"]) == Fraction("5.7")
        assert (arrays["B"].shape, arrays["states"][0]) == ((4, 0), "pallets[1]")


@pytest.fixture
def hostile_ids():
    """A ring of 1 + 2 + … + 7 whose very ids are hostile."""
    rows = (
        f'"{a.replace(chr(34), chr(34) * 2)}",{i + 1},"{b.replace(chr(34), chr(34) * 2)}"'
        for i, (a, b) in enumerate(zip(HOSTILE, HOSTILE[1:] + HOSTILE[:1]))
    )
    return saved("from,time,to,tokens\n" + "".join(f"{row},{int(i == 0)}\n" for i, row in enumerate(rows)), "ring.csv")


def test_octave_runs_the_export(pnml, hostile_ids):
    octave = program("octave-cli", "octave")
    pnml("equations", "samples/cell.pnml", "--symbolic", "-o", "drilling.m")
    pnml("equations", hostile_ids, "--form", "implicit", "-o", "ring.m")
    script = (
        "drilling; x = x0; for k = 1:9, y = x; x = max(A + x.', [], 2); end; "
        "printf('%.1f\\n', x(1) - y(1)); ring; printf('%s|', states{:})"
    )
    output = subprocess.run(
        [octave, "--no-history", "--eval", script], capture_output=True, encoding="utf-8", check=True
    ).stdout
    assert output == "5.7\n" + "".join(f"{name}|" for name in HOSTILE)


def test_julia_strings_do_not_interpolate(pnml, hostile_ids):
    text = pnml("equations", hostile_ids, "--form", "implicit", "--format", "julia").stdout
    assert r'"\$(rm x) `y`"' in text and r'"two\U0000000alines"' in text and "B = MP(reshape(Float64[], 7, 0))" in text


@pytest.mark.parametrize(
    "options",
    ["equations", "equations --form implicit --symbolic", "equations --form state-space --notation oplus", "convert"],
)
def test_latex_compiles_whatever_the_names(pnml, hostile_ids, options):
    latex = program("pdflatex")
    pt.write(hostile_net(), "named.pnml")
    command, *more = options.split()
    for source in (hostile_ids, "named.pnml", "samples/toulouse.pnml"):
        pnml(command, source, *more, *(["-o"] if command == "equations" else []), "out.tex")
        run = subprocess.run(
            [latex, "-halt-on-error", "-no-shell-escape", "out.tex"], capture_output=True, stdin=subprocess.DEVNULL
        )
        assert run.returncode == 0, run.stdout[-1500:]
        assert Path("out.pdf").stat().st_size > 1000
