"""Real files from other tools, and their published or independently computed answers."""

import re
from fractions import Fraction
from pathlib import Path

import pytest
from lxml import etree
from nets import counts, printed, saved
from outside import assert_iso, corpus, corpus_rows, official_grammar, pm4py_counts

import pnml_tools as pt

PT_NET = "http://www.pnml.org/version-2009/grammar/ptnet"


def assert_iso_apart_from_special_arcs(path):
    """Check a file against the place/transition grammar, without the type and the label of pnml.org's extensions."""
    text = Path(path).read_text(encoding="utf-8")
    plain, extensions = re.subn(r'type="[^"]*(inhibitor|reset)ptnet"', f'type="{PT_NET}"', text)
    if extensions:
        plain = re.sub(r"<arctype>.*?</arctype>", "", plain)
    assert_iso(saved(plain, "plain.pnml"))


def is_large(row):
    """Laying these out takes long, and shows nothing that the smaller graphs of their kind do not."""
    return Path(row["file"]).stem in ("dsip", "mm30a", "s1423")


def is_net(row):
    return row["decision_free"] != "coloured" and not row["file"].endswith(".flowshop")


@pytest.mark.parametrize("row", corpus_rows(is_net))
def test_counts_and_cycle_time_are_as_expected(pnml, row):
    path = corpus(row["file"])
    info = printed(pnml("info", path, "--format", "json"))
    info["decision_free"] = "yes" if info["decision_free"] else "no"
    expected = {key: row[key] for key in ("places", "transitions", "arcs", "tokens", "decision_free") if row[key]}
    assert {key: str(info[key]) for key in expected} == expected
    if row["cycle_time"]:
        result = printed(
            pnml("analyze", path, *row["options"].split(), "--format", "json", "--exact", "--summary", "-o", "out.pnml")
        )
        assert (
            Fraction(result["cycle_time"]) == Fraction(row["cycle_time"]) == pt.analyze(pt.read("out.pnml")).cycle_time
        )
        pnml("verify", "out.pnml")


@pytest.mark.parametrize("row", corpus_rows(lambda row: row["decision_free"] == "coloured"))
def test_a_coloured_net_is_unfolded(pnml, row):
    assert "note[unfolded]" in pnml("convert", corpus(row["file"]), "out.pnml").stderr
    assert_iso("out.pnml")


@pytest.mark.parametrize("row", corpus_rows(lambda row: is_net(row) and not is_large(row)))
def test_conversion_is_iso_and_pm4py_reads_the_same_counts(pnml, row):
    pnml("convert", corpus(row["file"]), "out.pnml")
    assert_iso_apart_from_special_arcs("out.pnml")
    assert pm4py_counts("out.pnml") == counts(pt.read(corpus(row["file"]))) == counts(pt.read("out.pnml"))
    pnml("convert", corpus(row["file"]), "paged.pnml", "--keep-pages")
    assert_iso_apart_from_special_arcs("paged.pnml")
    assert counts(pt.read("paged.pnml")) == counts(pt.read("out.pnml"))


@pytest.mark.parametrize("row", corpus_rows(lambda row: row["file"].startswith("pnml/")))
def test_our_grammar_agrees_with_the_official_one(row):
    from pnml_tools.formats.pnml.grammar import check_grammar
    from pnml_tools.io.files import read_source

    path = corpus(row["file"])
    assert official_grammar().validate(etree.parse(path)) == (not check_grammar(read_source(path)))


@pytest.mark.parametrize("row", corpus_rows(lambda row: row["file"].startswith("pnml/") and row["cycle_time"]))
def test_annotating_only_inserts_and_keeps_the_dialect(pnml, row):
    path = corpus(row["file"])
    pnml("analyze", path, *row["options"].split(), "-o", "out.pnml")
    rest = iter(Path("out.pnml").read_bytes())
    assert all(byte in rest for byte in path.read_bytes())
    assert pt.read("out.pnml").dialect == pt.read(path).dialect
    if official_grammar().validate(etree.parse(path)):
        assert_iso("out.pnml")
    assert pm4py_counts("out.pnml") == pm4py_counts(path)


@pytest.mark.parametrize("row", corpus_rows(lambda row: not is_large(row)))
def test_every_readable_file_draws(pnml, row):
    pnml("draw", corpus(row["file"]), "-o", "out.svg")
    assert len(etree.parse("out.svg").xpath("//*[@data-node]")) > 1


def test_a_closed_workflow_of_five_activities_takes_5(pnml):
    path = corpus("pnml/prom/receipt_one_variant.pnml")
    pnml("edit", path, "--close", "-o", "closed.pnml")
    assert "no-times" in pnml("analyze", "closed.pnml", status=1).stderr
    assert printed(pnml("analyze", "closed.pnml", "--default-duration", 1, "--format", "json"))["cycle_time"] == 5
    pnml("edit", path, "--close", "--duration", 1, "--cases", 2, "-o", "two.pnml")
    assert pt.analyze(pt.read("two.pnml")).cycle_time == Fraction(5, 2)


def test_the_flowshop_file_is_the_toulouse_line_with_one_fixture_each():
    assert pt.fms.analyze(pt.fms.read(corpus("native/tpne/complex.flowshop"))).cycle_time == Fraction("16.95")


def test_a_shop_stands_for_its_net():
    assert counts(pt.read(corpus("native/tpne/complex.flowshop"))) == (74, 37, 148, 14)


def test_woped_subprocesses_take_the_place_of_their_transitions():
    # Places: 6, then 2 and 1 inside. Transitions: 3, 3 and 2 beside the two subprocesses. Arcs: 8 + 6 + 4.
    assert counts(pt.read(corpus("pnml/woped/Subprocesses.pnml"))) == (9, 8, 18, 1)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("prom/Race_AB.pnml", (3, 3, 6, 1)),
        ("prom/parallel2.pnml", (10, 6, 18, 1)),
        ("tapaal/euler-number.tapn", (2, 2, 4, 1)),
    ],
)
def test_nets_in_a_module_and_plain_nets_of_tapaal_4_are_read(file, expected):
    assert counts(pt.read(corpus(f"pnml/{file}"))) == expected


def test_proms_parameters_are_not_taken_for_pm4pys():
    durations = {each.name: each.duration for each in pt.read(corpus("pnml/prom/parallel2.pnml")).transitions}
    assert (durations["A"], durations["B"]) == (4, 5)


def test_a_net_of_subprocesses_is_closed_into_a_new_plain_file(pnml):
    Path("in.pnml").write_bytes(corpus("pnml/woped/Subprocesses.pnml").read_bytes())
    assert "unsupported" in pnml("edit", "in.pnml", "--close", "--in-place", status=2).stderr
    assert "one ISO net" in pnml("edit", "in.pnml", "--close", "-o", "out.pnml").stderr
    assert len(pt.read("out.pnml").transitions) == len(pt.read("in.pnml").transitions) + 1
