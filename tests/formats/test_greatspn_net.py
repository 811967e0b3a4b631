"""The `.net` and `.def` files of GreatSPN's solvers."""

import gzip
import json
from fractions import Fraction
from pathlib import Path

import pytest
from editor_files import GREATSPN_DEFINITIONS, GREATSPN_SAMPLE, greatspn_net, greatspn_transition
from nets import codes, saved

import pnml_tools as pt


def loop(rate, servers=1, kind=0, definitions=None, place="p 3", arc=(1, 1), **options):
    """Save a net in which t takes and returns one of three tokens."""
    if definitions:
        saved(f"|1\n{definitions}\n|256\n%\n|\n", "loop.def")
    transition = greatspn_transition("t", rate, servers, kind, inputs=[arc], outputs=[(1, 1)], **options)
    return saved(greatspn_net([place], [transition], rate_parameters=["mu 0.5"]), "loop.net")


@pytest.mark.parametrize(
    ("rate", "servers", "kind", "definitions", "expected"),
    [
        ("2.0", 0, 0, None, 6),
        ("2.0", 2, 0, None, 4),
        ("-1", 0, 0, None, 1.5),
        ("4.0", 0, 127, None, 0.25),
        ("-5.100000e+02", 1, 0, "4*mu", 2),
        ("-510", 1, 0, "ever mu * #p;", 1.5),
        ("-510", 0, 127, "I[2]", 0.5),
    ],
)
def test_rates_servers_and_delays_are_those_of_the_solvers(rate, servers, kind, definitions, expected):
    net = pt.read(loop(rate, servers, kind, definitions))
    assert pt.throughput(net).transitions["t"].throughput == pytest.approx(expected)


def test_a_net_has_its_parameters_priorities_arcs_and_drawing():
    saved(GREATSPN_DEFINITIONS, "sample.def")
    net = pt.read(saved(GREATSPN_SAMPLE, "sample.net"))
    assert codes(net.diagnostics, "warning") == []
    assert (net.place("p").tokens, net.place("p").position) == (3, (100, 40))
    assert (net.transition("i").priority, net.transition("i").firing_weight) == (4, 2)
    assert net.transition("d").duration == Fraction(1, 2)
    assert net.arcs[0].bends == ((160, 40),)
    assert [(arc.source, arc.weight) for arc in net.arcs if arc.kind == "inhibitor"] == [("r", 3)]
    assert [note.text for note in net.extras.notes] == ["a comment"]


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"rate": -510, "definitions": "#p * #p"}, "rates"),
        ({"rate": -510, "servers": 0, "definitions": "#p"}, "rates"),
        ({"rate": 1, "servers": -3, "rest": "\n2.0\n3.0"}, "rates"),
        ({"rate": 0}, "zero-rates"),
        ({"rate": 1, "rest": " 1.0 1.0 [#p > 1]"}, "guards"),
        ({"rate": 1, "arc": "1 1 0 0 0.0 0.0 #p"}, "arc-weights"),
    ],
)
def test_what_a_net_cannot_hold_is_unread_meaning(options, name):
    assert [meaning.name for meaning in pt.read(loop(**options)).extras.unread_meaning] == [name]


def test_without_its_def_file_only_the_rates_that_stand_there_are_unread(pnml):
    assert pt.read(loop(2)).extras.unread_meaning == ()
    assert "'loop.def', which was not found" in pnml("throughput", loop(-510), status=2).stderr
    assert pt.check(pt.read("loop.net")).states == 1
    text = Path(loop(-510, definitions="2")).read_text()
    assert "opened by its path" in pnml("throughput", "-", stdin=text, status=2).stderr


def test_a_compressed_net_finds_its_def_file():
    saved(gzip.compress(Path(loop(-510, definitions="2")).read_bytes()), "loop.net.gz")
    assert pt.read("loop.net.gz").transition("t").duration == Fraction(1, 2)


def test_a_baseline_and_a_model_to_compare_with_are_read_with_their_def_files(pnml):
    pnml("analyze", loop(-510, 0, 127, "I[2]"), "--baseline", "loop.net")
    pnml("convert", "loop.net", "loop.pnml")
    pnml("batch", "loop.pnml", "--action", "diff", "--against", "loop.net")


def test_a_batch_reads_the_def_file_and_resumes_after_it_has_changed(pnml):
    for delay in (2, 5):
        loop(-510, 0, 127, f"I[{delay}]")
        pnml("batch", "loop.*", "-o", "rows.jsonl", "--resume")
        rows = list(map(json.loads, Path("rows.jsonl").read_text().splitlines()))
        assert [(row["file"], row["cycle_time"]) for row in rows] == [("loop.net", delay)]


def test_a_net_is_told_from_tinas_by_its_content_and_is_never_replaced_in_place(pnml):
    text = Path(loop(1, place="pl 3")).read_text()
    assert pt.read("loop.net").format == "greatspn-net"
    pnml("edit", "loop.net", "--tokens", "pl=1", "--in-place", status=2)
    assert Path("loop.net").read_text() == text
    pnml("convert", "loop.net", "other.net")
    assert pt.read("other.net").format == "tina"


def test_a_coloured_net_is_refused_with_its_first_such_place():
    text = greatspn_net(["p 0"], []).rstrip() + " 1.0 1.0 Jobs"
    with pytest.raises(pt.InputError, match="coloured: it has the place 'p' with the colour domain 'Jobs'"):
        pt.read(saved(text, "net.net"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("f 1 3 1 3", "f 1 3 1 4", "expected a transition, found nothing more"),
        ("f 1 3 1 3", "f 1 3 1 2", "goes on after the entries"),
        ("   1 3 0 0", "   1 4 0 0", "the place number 4"),
        ("p|tag -1", "p -2", "the parameter number 2"),
    ],
)
def test_a_file_that_contradicts_its_counts_is_refused(old, new, message):
    with pytest.raises(pt.InputError, match=message):
        pt.read(saved(GREATSPN_SAMPLE.replace(old, new), "net.net"))
