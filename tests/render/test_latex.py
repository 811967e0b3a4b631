"""Equations as an `align` to paste, and as mathematics in a notebook."""

import io
import re
import subprocess
from pathlib import Path

import pytest
from nets import HOSTILE, graph_net, hostile_net
from outside import program

import pnml_tools as pt

FORMS = ("recurrence", "implicit", "state-space", "transfer")


def line():
    """Return the machine of the manual, between a source and a sink."""
    return graph_net({"feed": 1, "work": 3, "done": 0}, ("feed", "work", 0), ("work", "work", 1), ("work", "done", 0))


def star(names):
    """Return a hub that waits for each of the named transitions, between a source and a sink."""
    durations = {"feed": 1, "hub": "1/3", "done": 0} | {name: 100 + number for number, name in enumerate(names)}
    places = [("feed", "hub", 0), ("hub", "done", 0)]
    for name in names:
        places += [("hub", name, 0), (name, "hub", 1)]
    return graph_net(durations, *places)


def align(system, **options):
    stream = io.StringIO()
    pt.write_equations(system, stream, format="align", **options)
    return stream.getvalue()


def test_recurrences_are_aligned_at_their_equals_signs():
    assert align(pt.equations(line())).splitlines()[1:] == [
        r"x_{\text{feed}}(k) &= 0 \\",
        r"x_{\text{work}}(k) &= \max(x_{\text{feed}}(k) + 1, x_{\text{work}}(k-1) + 3) \\",
        r"x_{\text{done}}(k) &= x_{\text{work}}(k) + 3",
        r"\end{align}",
    ]


def test_a_small_matrix_is_an_array():
    text = align(pt.equations(line(), form="state-space"), notation="oplus")
    assert r"A &= \left(\begin{array}{cc} 3 & \varepsilon \\ 3 & \varepsilon \end{array}\right)" in text


def test_a_wider_matrix_is_set_in_small_type():
    text = align(pt.equations(star([f"t{i}" for i in range(7)]), form="state-space"))
    assert r"A &= \left(\begin{smallmatrix} 301/3 & 301/3 &" in text


def test_a_matrix_too_wide_for_the_page_is_given_by_its_finite_entries():
    system = pt.equations(star([f"t{i}" for i in range(20)]), form="implicit")
    listed = re.findall(r"\(A_\{1\}\)_\{(\d+),(\d+)\} &?= (\d+)", align(system))
    hub = system.states.index("hub") + 1
    assert listed == [(str(hub), str(system.states.index(f"t{i}") + 1), str(100 + i)) for i in range(20)]


def test_a_broken_equation_keeps_every_term_and_has_one_number():
    names = [f"machine{i}" for i in range(30)]
    text = align(pt.equations(star(names)))
    for number, name in enumerate(names):
        assert rf"x_{{\text{{{name}}}}}(k-1) + {100 + number}" in text
    rows = text.splitlines()[1:-1]
    assert sum(r"\notag" not in row for row in rows) == len(names) + 3 < len(rows)


@pytest.mark.parametrize("notation", ["max", "oplus"])
def test_every_form_compiles_with_amsmath_alone_and_fits_the_page(notation):
    nets = [
        star([*HOSTILE, "[a](k) = b"]),
        star([f"WAREHOUSE MOVEMENT OF THE SECOND SHIFT {i}" for i in range(3)]),
        star([f"machine number {i}" for i in range(41)]),
        star([f"m{i}" for i in range(7)]),
        pt.read("samples/toulouse.pnml"),
    ]
    systems = [pt.equations(net, form=form) for net in nets[:4] for form in FORMS]
    systems += [pt.equations(nets[0], form=form, symbolic=True) for form in FORMS[:3]]
    systems += [pt.equations(nets[4]), pt.equations(hostile_net(), form="state-space", symbolic=True)]
    body = "Text.\n".join(align(system, notation=notation) for system in systems)
    preamble = "\\documentclass{article}\\usepackage{amsmath}\\begin{document}\n"
    Path("paper.tex").write_text(preamble + body + "\\end{document}\n", encoding="utf-8")
    command = [program("pdflatex"), "-halt-on-error", "-no-shell-escape", "paper.tex"]
    run = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL)
    assert run.returncode == 0, run.stdout[-1500:]
    assert not re.findall(rb"Overfull.*", run.stdout)


@pytest.mark.parametrize("language", ["align", "latex"])
def test_our_own_latex_is_replaced_but_not_a_users(pnml, language):
    command = ("equations", "samples/cell.pnml", "--format", language, "-o", "cell.tex")
    pnml(*command)
    pnml(*command, "--symbolic")
    assert r"d_{\text{drill}}" in Path("cell.tex").read_text()
    Path("cell.tex").write_text("\\begin{align}\na &= b\n\\end{align}\n")
    pnml(*command, status=2)


@pytest.mark.parametrize("form", FORMS)
def test_a_notebook_gets_mathematics_and_no_html_that_it_would_prefer(form):
    system = pt.equations(line(), form=form)
    assert re.fullmatch(r"\$\$\\begin\{aligned\}\n[^$]*\\end\{aligned\}\$\$", system._repr_latex_())
    assert system._repr_html_() is None


def test_in_a_notebook_special_characters_stand_outside_the_text():
    math = pt.equations(graph_net({"a_1 <b> $λ\\": 1}, ("a_1 <b> $λ\\", "a_1 <b> $λ\\", 1)))._repr_latex_()
    assert r"x_{\text{a}\_\text{1 }{\lt}\text{b}{\gt}\text{ }\$\text{λ}{\backslash}}(k)" in math


def test_a_notebook_shows_the_first_of_many_equations_and_says_so():
    math = pt.equations(star([f"t{i}" for i in range(60)]))._repr_latex_()
    assert math.count("&=") == 40 and "the first 40 equations" in math


def test_the_assumptions_go_with_the_equations():
    net = line()
    net.transition("work").interval = (2, 5)
    system = pt.equations(net)
    [assumption] = system.assumptions
    assert f"% Assumed: {assumption}" in align(system)
    assert f"Assumed: {assumption[:20]}" in system._repr_latex_()
