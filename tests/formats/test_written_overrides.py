"""The writer never reads its file. These tests do: it gives the net, with just the overrides that reading calls for."""

import copy
import io
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest
from featured_nets import net_of_any_features
from lxml import etree
from nets import graph_net
from outside import corpus, corpus_rows

import pnml_tools as pt
from pnml_tools.formats.core.losses import adapt_to_format
from pnml_tools.formats.pnml.edit.overrides import write_overrides
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.write.for_editor import RECORDED
from pnml_tools.formats.pnml.write.writer import WRITTEN
from pnml_tools.io.files import Source
from pnml_tools.model.choices import policy_matters
from pnml_tools.model.elements import Page, distribution_of, is_random

EDITORS = [name for name in WRITTEN if name != "iso"]
#: A larger net takes long to lay out, and has nothing that the smaller ones of its kind lack.
MOST_ARCS = 60


def written(net, dialect, **options):
    stream = io.BytesIO()
    pt.write(net, stream, dialect=dialect, ignore="all", **options)
    return stream.getvalue().decode()


def overrides_in(root):
    """Return the records that note a label, but for those of names."""
    return [record for record in root.iterfind(".//*[@beside]") if etree.QName(record).localname != "name"]


def listed_overrides(text):
    """Return each override with the id of its node or arc, its name, its attributes and its value.

    A hold of 0 beside a label of 0 is left out: it stands for no hold, which a file cannot tell from 0.
    """
    return [
        (record.get("ref") or record.getparent().getparent().get("id"), record.tag, dict(record.attrib), record.text)
        for record in overrides_in(etree.fromstring(text.encode()))
        if not (record.tag.endswith("hold") and record.text == record.get("beside") == "0")
    ]


def without_overrides(text):
    root = etree.fromstring(text.encode())
    for record in overrides_in(root):
        record.getparent().remove(record)
    return etree.tostring(root, encoding=str)


def assert_overrides_are_those_of_reading_back(text):
    document = read_document(Source(text))
    assert not document.source_maps[0].superseded
    labels_alone = read_document(Source(without_overrides(text)))
    called_for = write_overrides(labels_alone, 0, document.nets[0]).new_source().text
    assert listed_overrides(text) == listed_overrides(called_for)


def comparable(node, *, has_policy):
    """Return a node without its spelling and its layout, and with one form for values that mean the same."""
    node = replace(node, id="", name=None, position=None)
    if isinstance(node, pt.Place):
        node.hold = node.hold or 0
        node.release = node.release if any(node.release) else ()
        node.final_tokens = node.final_tokens if any(node.final_tokens) else ()
        return node
    node.stochastic = is_random(node)
    node.distribution = distribution_of(node)
    node.duration = node.duration or 0
    node.interval = None if node.interval == (0, None) and not node.duration else node.interval
    node.outranks = len(node.outranks)
    node.policy = node.policy if has_policy else None
    return node


def nodes_as_texts(net, *, has_policy):
    return {node.id: as_text(comparable(node, has_policy=has_policy)) for node in [*net.places, *net.transitions]}


def weights_of(net, nodes, *, with_marks):
    """Return the total weight of the arcs that are alike, by a text that has the values of their ends for the ids."""
    weights = Counter()
    for arc in net.arcs:
        alike = replace(arc, source=nodes[arc.source], target=nodes[arc.target], id=None, bends=(), weight=1)
        alike.hold = arc.hold or 0
        if not with_marks:
            alike.read = False
            alike.kind = arc.kind.replace("transport", "normal")
        weights[as_text(alike)] += arc.weight
    return weights


def as_text(element):
    values = {name: getattr(element, name) for name in element.__slots__ if name not in ("page", "line", "extras")}
    return str({name: str(value) if isinstance(value, (int, Fraction)) else value for name, value in values.items()})


def assert_reads_as(text, net, dialect):
    """The file gives the net, but for the arcs that the editor lacks, and the limits that it has as places."""
    chosen = WRITTEN[dialect].for_net(net)
    expected = adapt_to_format(net, RECORDED.union(chosen.features.split()))
    found = pt.read(io.StringIO(text))
    has_policy = policy_matters(expected) and policy_matters(found)
    expected_nodes = nodes_as_texts(expected, has_policy=has_policy)
    found_nodes = nodes_as_texts(found, has_policy=has_policy)
    assert sorted(found_nodes.values()) == sorted(expected_nodes.values())
    # An editor without read or transport arcs merges one with an arc beside it. TAPAAL merges all, as it reports.
    has_single_arcs = len({(arc.source, arc.target) for arc in expected.arcs}) == len(expected.arcs)
    if has_single_arcs or dialect != "tapaal":
        found_weights = weights_of(found, found_nodes, with_marks=has_single_arcs)
        assert found_weights == weights_of(expected, expected_nodes, with_marks=has_single_arcs)


@pytest.mark.parametrize("dialect", EDITORS)
@pytest.mark.parametrize("first_seed", range(0, 120, 40))
def test_a_random_net_reads_back_with_no_override_to_spare(dialect, first_seed):
    for seed in range(first_seed, first_seed + 40):
        print("seed", seed)
        net = net_of_any_features(seed)
        before = copy.deepcopy(net)
        text = written(net, dialect, keep_pages=seed % 2 == 1)
        assert net == before
        assert_overrides_are_those_of_reading_back(text)
        assert_reads_as(text, net, dialect)


def is_small_net(row):
    return row["decision_free"] != "coloured" and row["arcs"] and int(row["arcs"]) <= MOST_ARCS


@pytest.mark.parametrize("row", corpus_rows(is_small_net))
def test_a_file_of_the_corpus_reads_back_with_no_override_to_spare(row):
    net = pt.read(corpus(row["file"]))
    for dialect in EDITORS:
        print("dialect", dialect)
        text = written(net, dialect)
        assert_overrides_are_those_of_reading_back(text)
        assert_reads_as(text, net, dialect)


def test_an_arc_keeps_its_hold_where_the_editor_merges_others_beside_it():
    net = graph_net({"t": 1}, ("t", "t", 9))
    net.add_arc("p0", "t", read=True)
    net.add_arc("t", "p0", read=True)
    net.add_arc("p0", "t", 3, hold=7)
    found = pt.read(io.StringIO(written(net, "pipe")))
    assert [(arc.weight, arc.hold) for arc in found.arcs if arc.source == "p0"] == [(2, None), (3, 7)]


def test_an_untimed_net_for_tina_needs_the_same_tokens_where_it_reads_and_consumes():
    net = graph_net({"t": None}, ("t", "t", 2))
    net.add_arc("p0", "t", read=True)
    net.add_arc("t", "p0", read=True)
    found = pt.read(io.StringIO(written(net, "tina")))
    assert (found.preset("t"), found["t"].duration, found["t"].servers) == ({"p0": 2}, None, None)


@pytest.mark.parametrize("dialect", ["prom", "pm4py"])
def test_a_net_with_the_id_that_woped_gives_follows_the_labels_of_prom(dialect):
    net = replace(graph_net({"t": 4321}, ("t", "t", 1)), id="noID")
    retyped = written(net, dialect).replace('Parameters">4321<', 'Parameters">5<')
    assert pt.read(io.StringIO(retyped))["t"].duration == 5


def test_pages_are_kept_for_tina_where_an_arc_needs_a_new_reference():
    net = graph_net({"a": 1, "b": Fraction(5, 2)}, ("a", "b", 0), ("b", "a", 1))
    net.extras = net.extras._replace(pages=(Page("other", None, None),))
    net["b"].page = "other"
    text = written(net, "tina", keep_pages=True)
    assert text.count("<referencePlace") == 2
    assert pt.analyze(pt.read(io.StringIO(text))).cycle_time == Fraction(7, 2)


def test_a_read_arc_for_tina_keeps_the_hold_of_its_half_back_to_the_place():
    net = graph_net({"t": 1}, ("t", "t", 1))
    net.add_place("tool", 1)
    net.add_arc("tool", "t", read=True)
    net.add_arc("t", "tool", read=True, hold=7)
    found = pt.read(io.StringIO(written(net, "tina")))
    at_tool = [(arc.source, arc.read, arc.hold) for arc in found.arcs if "tool" in (arc.source, arc.target)]
    assert at_tool == [("tool", True, None), ("t", True, 7)]
