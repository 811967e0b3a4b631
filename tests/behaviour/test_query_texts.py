"""Typed formulas and property files: what they mean, and the errors for those that mean nothing."""

import csv
import gzip
from pathlib import Path

import pytest
from nets import saved
from outside import CORPUS, corpus, corpus_files

import pnml_tools as pt

#: The places have 1, 2, 3, 4 and 5 tokens, and nothing ever changes that.
STILL = pt.Net(
    places=[
        pt.Place("p", tokens=1),
        pt.Place("q", name='say "hi" there', tokens=2),
        pt.Place("p-1", tokens=3),
        pt.Place("EF", tokens=4),
        pt.Place("7", tokens=5),
    ],
    transitions=[pt.Transition("t"), pt.Transition("u")],
    arcs=[pt.Arc("p", "t"), pt.Arc("t", "p"), pt.Arc("p", "u", weight=2)],
)


def results(net, *queries):
    return [answer.result for answer in pt.check(net, queries=queries).queries]


def refusal(query, net=STILL):
    with pytest.raises(pt.InputError) as caught:
        pt.check(net, queries=[query])
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("max(2*p + q*3 - 1)", 7),
        ("max(-2*(p - q) - -p)", 3),
        ('max("say \\"hi\\" there" + "p-1" + "7")', 10),
        ("max(p - 1)", 0),
        ("(p + q) * 2 = 6 and ((p = 1))", True),
        ("EF EF = 4", True),
        ("AG -p < 0", True),
        ("true or false and false", True),
        ("not false and false", False),
        ("not p = 2", True),
        ("EF enabled(u)", False),
        ("AG enabled(u, t)", True),
        ("E[p=1 U q==2] and not A[true U false]", True),
    ],
)
def test_a_formula_means_what_is_written(text, expected):
    assert results(STILL, text) == [expected]


@pytest.mark.parametrize(
    ("text", "position", "words"),
    [
        ("EF pp >= 1", 4, "did you mean 'p'"),
        ("EF t >= 1", 4, "is a transition"),
        ("EF enabled(p)", 12, "is a place"),
        ("EF enabeld(t)", 4, "did you mean 'enabled'"),
        ("ag (p = 1)", 1, "did you mean 'AG'"),
        ("AG (p = 1", 10, "expected ')', but found the end"),
        ("AG p", 5, "as in p >= 1"),
        ("p = 1 && q = 2", 7, "write 'and'"),
        ("p = 1 adn q = 2", 7, "did you mean 'and'"),
        ("p = 1 -> q = 2", 7, "'not f or g'"),
        ("p-1 = 0", 1, 'write "p-1"'),
        ("7 = 5", 1, 'write "7"'),
        ("p <= 1.5", 6, "no whole number"),
        ("p * q = 2", 5, "only by a number"),
        ("max(p) <= 1", 1, "a query of its own"),
        ("E[p = 1 q = 2]", 9, "expected 'U'"),
        ('"p = 1', 1, "close the double quotes"),
        ("10000000000*p = 1", 1, "too large"),
        ("not " * 500 + "true", 401, "levels deep"),
        ("", 1, "found the end"),
    ],
)
def test_a_fault_comes_with_its_position_and_a_remedy(text, position, words):
    message = refusal(text)
    assert f"at position {position}:" in message and words in message


def test_a_formula_without_a_temporal_operator_is_about_every_marking_unless_that_is_hardly_meant():
    assert pt.check(STILL, queries=[" p = 1 "]).queries[0].name == "AG (p = 1)"
    assert "EF deadlock" in refusal("deadlock")
    assert "EF enabled(t)" in refusal("enabled(t)")


def test_what_slips_out_of_a_temporal_operator_gets_a_warning():
    [warning] = pt.check(STILL, queries=["AG p = 0 or q = 2"]).diagnostics
    assert warning.severity == "warning" and "'q = 2' is only about the initial marking" in warning.message
    assert not pt.check(STILL, queries=["AG (p = 0 or q = 2)", "q = 2 and AG p = 1"]).diagnostics


def property_file(*formulas):
    properties = [f"\n<property><id>f{n}</id><formula>{text}</formula></property>" for n, text in enumerate(formulas)]
    return saved(f'<property-set xmlns="http://mcc.lip6.fr/">{"".join(properties)}</property-set>', "f.xml")


def test_a_property_file_is_read_gzipped_or_not_and_its_answers_keep_their_order():
    path = property_file(
        "<place-bound><place>p</place><place>p-1</place></place-bound>",
        "<exists-path><finally><deadlock/></finally></exists-path>",
    )
    Path("packed").write_bytes(gzip.compress(Path(path).read_bytes()))
    assert results(STILL, path, "max(q)", Path("packed")) == [4, False, 2, 4, False]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("<all-paths><finally><globally><true/></globally></finally></all-paths>", "LTL is not checked"),
        ("<place-bound><place>pp</place></place-bound>", "did you mean 'p'"),
        ("<negation><true/><true/></negation>", "needs 1 operand, and has 2"),
        ("<is-live/>", "<is-live> is not supported"),
    ],
)
def test_a_fault_of_a_property_file_comes_with_its_line(formula, words):
    message = refusal(property_file("<true/>", formula))
    assert message.startswith("f.xml:3: ") and words in message


def test_a_file_that_is_missing_or_holds_something_else_is_named():
    assert refusal("queries.xml").startswith("queries.xml: error[cannot-read]")
    assert "no property file" in refusal("samples/cell.pnml")


def test_a_coloured_place_stands_for_all_its_colours():
    net = pt.read(corpus("contest/Philosophers-COL-000010.pnml.gz"))
    assert results(net, "max(Eat)", "max(Think)", "EF enabled(End)") == [5, 10, True]


#: Kanban stands for the ten large models. These others are left to the benchmark.
LARGE_MODELS = ("CAN", "DES", "DLC", "Hospital", "Multiway", "NoC", "ProductionCell", "Ring", "SquareGrid")
QUERY_FILES = [path for path in corpus_files("queries/*.gz") if not Path(str(path)).name.startswith(LARGE_MODELS)]


@pytest.mark.parametrize("path", QUERY_FILES)
def test_every_query_of_the_contest_has_the_contests_answer(path):
    with open(corpus("queries/answers.tsv"), encoding="utf-8") as table:
        expected = {row["name"]: row["result"] for row in csv.DictReader(table, delimiter="\t")}
    net = pt.read(CORPUS / f"contest/{Path(path).name.partition('.')[0]}.pnml.gz")
    answers = pt.check(net, queries=[CORPUS / path], time_limit=600).queries
    assert [str(answer.result).lower() for answer in answers] == [expected[answer.name] for answer in answers]
    assert len(answers) == 16
