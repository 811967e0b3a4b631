"""A repeat of a shape must read just as that element does in the tree."""

import dataclasses
import io
import itertools
import random
import re

import pytest
from nets import hostile_net, iso, loop, net_of_every_feature, ours, random_net, random_stochastic_net
from outside import corpus, corpus_files
from saved_as import SAVED_AS

import pnml_tools as pt
from pnml_tools.formats.pnml.input_records import INPUTS, RESULTS
from pnml_tools.formats.pnml.read.elements import NODE_AND_ARC_TAGS
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.io.files import Source, decode_source, read_source
from pnml_tools.io.xml import outline
from pnml_tools.netfile.stored.reading import read_stored_records

DIALECTS = (None, "pipe", "woped", "tina", "tapaal", "prom", "pm4py")


def all_that_is_read(text):
    """Every field of every part, with the diagnostics, the offsets and the stored results."""
    try:
        document = read_document(Source(text))
    except pt.InputError as error:
        return error.diagnostics
    found = []
    for index, (net, source_map) in enumerate(zip(document.nets, document.source_maps)):
        spans = [*source_map.places, *source_map.transitions, *source_map.arcs]
        parts = [*net.places, *net.transitions, *net.arcs]
        found += [[getattr(part, field.name) for field in dataclasses.fields(part)] for part in parts]
        found += [net.id, net.name, net.time_unit, net.dialect, net.extras._replace(unread=set(net.extras.unread))]
        found += [sorted(map(repr, net.diagnostics)), spans, source_map.token_class, source_map.has_newer_results]
        found += [source_map.blocks_in(span, tool) for span in spans for tool in (INPUTS, RESULTS)]
        found.append(read_stored_records(document, index))
    return found


@pytest.fixture
def repeats_in(monkeypatch):
    """Reads a text with as many repeats as there can be, and with none; returns how many there were."""

    def compare(text):
        monkeypatch.setattr(outline, "KEPT_PER_SHAPE", 10**9)
        from_the_tree = all_that_is_read(text)
        monkeypatch.setattr(outline, "KEPT_PER_SHAPE", 1)
        assert all_that_is_read(text) == from_the_tree, text
        return 0 if isinstance(from_the_tree, tuple) else count_of_repeats(text)

    return compare


def count_of_repeats(text):
    return sum(
        len(shape.starts) for shapes in outline.Outline(text, NODE_AND_ARC_TAGS).shapes.values() for shape in shapes
    )


def written(net, dialect, *, annotated=False):
    pt.write(net, file := io.BytesIO(), dialect=dialect, layout=True, ignore="inhibitors")
    if annotated:
        pt.annotate(io.BytesIO(file.getvalue()), file := io.BytesIO())
    return file.getvalue().decode()


@pytest.mark.parametrize("name", corpus_files("pnml/*/*"))
def test_the_editors_files_read_the_same(name, repeats_in):
    text = read_source(corpus(name)).text
    assert repeats_in(text) > 0 or text.count("<arc") < 8


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_written_dialect_reads_the_same(dialect, repeats_in):
    texts = [written(random_net(seed), dialect, annotated=True) for seed in range(8)]
    texts += [written(net, dialect) for net in (hostile_net(), *map(random_stochastic_net, range(4)))]
    assert sum(map(repeats_in, texts)) > 50


@pytest.mark.parametrize("way", SAVED_AS)
def test_however_it_was_saved_it_reads_the_same(way, repeats_in):
    assert repeats_in(decode_source(SAVED_AS[way], None).text) > 0


def test_what_only_looks_like_a_repeat_is_none(repeats_in):
    hidden, twice = '<place id="ghost"/>', '<place id="a"/><place id="b"/>'
    labels = ("<name><text>n</text></name>", "<initialMarking><text>2</text></initialMarking>", ours("<hold>3</hold>"))
    bodies = [loop(place="".join(some)) * 3 for some in itertools.product(labels, repeat=3)]
    bodies += [twice + around.format(hidden) + twice for around in ("<!--{}-->", "<![CDATA[{}]]>", "<?x {}?>")]
    bodies.append(twice + f'<toolspecific tool="x" version="1"><page>{hidden * 3}</page></toolspecific>' + twice)
    bodies.append(twice + f'<page id="h" xmlns:x="x">{hidden.replace("<", "<x:") * 3}</page><x:place id="c"/>')
    assert sum(repeats_in(iso(body + " " * 200)) for body in bodies) > 100


PIECES = [
    "<",
    ">",
    "&",
    "&amp;",
    "&#10;",
    "&x;",
    '"',
    "'",
    " ",
    "\n",
    "\r",
    "\t",
    "\x01",
    "\ufffe",
    "]]>",
    "<!---->",
    "-1",
    "é",
]
PIECES += ["\ue000", "\u00a0", "<a/>", ' x="1"', "/", "0", "1e999", "<![CDATA[<]]>", "x:", "="]


@pytest.mark.parametrize("seed", range(40))
def test_damaged_files_read_the_same_or_are_refused_the_same(seed, repeats_in):
    chance = random.Random(seed)
    net = [net_of_every_feature(), random_stochastic_net(seed), hostile_net()][seed % 3]
    text = written(net, DIALECTS[seed % len(DIALECTS)], annotated=seed % 3 == 2)
    values = [value.span(value.lastindex) for value in re.finditer(r'="([^"]*)"|>([^<\s]+)<', text)]
    found = 0
    for _ in range(15):
        start, end = chance.choice(values) if chance.random() < 0.8 else [chance.randrange(len(text))] * 2
        start, end = chance.choice([(start, end), (start, start), (end, end)])
        found += repeats_in(text[:start] + "".join(chance.choices(PIECES, k=chance.randint(0, 2))) + text[end:])
    assert found


@pytest.mark.parametrize("dialect", DIALECTS)
def test_of_a_large_file_in_any_dialect_only_a_few_parts_go_into_a_tree(dialect):
    size = 1500
    net = pt.Net(
        places=[pt.Place(f"p{i}", name=f"P {i}", tokens=i % 2, position=(i, 7 * i)) for i in range(size)],
        transitions=[pt.Transition(f"t{i}", duration=i + 1, servers=1, position=(3 * i, i)) for i in range(size)],
        arcs=[arc for i in range(size) for arc in (pt.Arc(f"p{i}", f"t{i}"), pt.Arc(f"t{i}", f"p{(i + 1) % size}"))],
    )
    text = written(net, dialect)
    for spelled in (text, text.replace('"', "'"), text.replace("\n", "\r\n")):
        tree = outline.Outline(spelled, NODE_AND_ARC_TAGS).root
        assert len(list(tree.iter("{*}place", "{*}transition", "{*}arc"))) <= 8 * outline.KEPT_PER_SHAPE
        assert count_of_repeats(spelled) > 3.8 * size
