import gzip
import random
import re
from fractions import Fraction
from pathlib import Path

import pytest
from lxml import etree
from nets import codes, iso, ours, printed, random_dataflow, random_net, saved
from outside import ROOT
from saved_as import CELL, SAVED_AS

import pnml_tools as pt


@pytest.mark.parametrize("way", SAVED_AS)
def test_however_it_was_saved_annotating_inserts_repeats_and_can_be_undone(pnml, way):
    original = SAVED_AS[way]
    assert pt.annotate(saved(original), "once.pnml").cycle_time == Fraction("5.7")
    assert (pt.read("once.pnml").name, pt.read("once.pnml").places[1].id) == ("Célula", "chargé")
    once = Path("once.pnml").read_bytes()
    rest = iter(once)
    assert all(byte in rest for byte in original)
    assert pt.verify("once.pnml") == []
    pnml("analyze", "once.pnml", "--in-place")
    assert Path("once.pnml").read_bytes() == once
    pnml("edit", "once.pnml", "--strip-results", "--in-place")
    assert Path("once.pnml").read_bytes() == original


@pytest.mark.parametrize("way", SAVED_AS)
def test_times_given_by_options_are_stored_as_inputs(pnml, way):
    options = ("--duration", "10/3", "--servers", "single")
    pnml("analyze", saved(SAVED_AS[way]), *options, "-o", "once.pnml")
    pnml("analyze", "once.pnml", *options, "-o", "twice.pnml")
    assert Path("once.pnml").read_bytes() == Path("twice.pnml").read_bytes()
    net = pt.read("once.pnml")
    assert (pt.analyze(net).cycle_time, net.transitions[0].servers) == (Fraction(20, 3), 1)


def test_gzip_and_standard_streams_are_read_and_written(pnml):
    pnml("analyze", saved(gzip.compress(CELL.encode()), "in.pnml.gz"), "-o", "out.pnml.gz")
    assert (
        gzip.decompress(Path("out.pnml.gz").read_bytes())
        == pnml("analyze", "-", "-o", "-", stdin=CELL.encode()).stdout_bytes
    )


def random_nets(count):
    nets = [*map(random_net, range(count)), *map(random_dataflow, range(count // 2))]
    return [net for net in nets if not codes(pt.validate(net), "error")]


def test_blocks_follow_our_schema_and_verify_in_both_forms():
    schema = etree.RelaxNG(etree.parse(ROOT / "schemas/annotations.rng"))
    for number, net in enumerate(random_nets(120)):
        pt.write(net, "net.pnml", dialect="pipe" if number % 3 == 0 else None)
        pt.annotate("net.pnml", "net.pnml")
        assert pt.verify("net.pnml") == [], number
        for block in etree.parse("net.pnml").iter("{*}toolspecific"):
            assert schema.validate(block), schema.error_log
            assert number % 3 or block.getparent().tag == "net"
            assert not any(
                "id" in inner.attrib
                or inner.tag.endswith(("name", "text", "net", "page", "place", "transition", "arc"))
                for inner in block.iter()
            )
    assert not schema.validate(etree.fromstring(ours("<duration>soon</duration>")))


def test_verify_rejects_any_single_changed_figure():
    chance = random.Random(0)
    figure = re.compile(r'\b(cycleTime|earliest|latest|slack|wait|throughput|cyclicity|time|tokens|critical)="([^"]*)"')
    for net in random_nets(60):
        pt.write(net, "net.pnml")
        pt.annotate("net.pnml", "net.pnml")
        text = Path("net.pnml").read_text()
        for found in chance.choices(list(figure.finditer(text)), k=6):
            new = {"true": "false", "false": "true"}.get(found[2]) or Fraction(found[2]) + chance.choice([-1, 1])
            assert "wrong-results" in codes(
                pt.verify(saved(f"{text[: found.start(2)]}{new}{text[found.end(2) :]}", "bad.pnml"))
            ), found


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("<duration>3.7", "<duration>3.6", "stale-results"),
        ("<text>2</text>", "<text>3</text>", "stale-results"),
        ('source="drill_free" target="drill"', 'source="drill_free" target="load"', "stale-results"),
        ('<arc id="a9"', '<arc id="a0" source="drill_free" target="load"/><arc id="a9"', "stale-results"),
        ('cycleTime="5.7"', 'cycleTime="6"', "wrong-results"),
        ("load(k) + 2", "load(k) + 3", "wrong-results"),
        ('via="drilled"', 'via="pallets"', "wrong-results"),
        ('slack="3.7"', 'slack="much"', "wrong-results"),
    ],
)
def test_verify_exits_1_for_stale_or_edited_results(pnml, old, new, code):
    pt.annotate("samples/cell.pnml", "net.pnml")
    text = Path("net.pnml").read_text()
    assert old in text
    assert f"error[{code}]" in pnml("verify", saved(text.replace(old, new)), status=1).stderr


def test_a_cycle_time_below_that_of_a_producer_is_the_fault_that_verify_names():
    net = pt.Net()
    for transition in ("source", "sink"):
        net.add_transition(transition, duration=4, servers=1)
    net.add_place("between")
    net.add_arc("source", "between")
    net.add_arc("between", "sink")
    pt.write(net, "net.pnml")
    pt.annotate("net.pnml", "net.pnml")
    before, sink, after = Path("net.pnml").read_text().partition('<transition id="sink"')
    lowered = after.replace('cycleTime="4"', 'cycleTime="3"', 1)
    messages = [fault.message for fault in pt.verify(saved(before + sink + lowered))]
    assert any("below that of a transition that feeds it" in message for message in messages)
    assert not any("a record lacks" in message for message in messages)


def test_moving_or_reordering_nodes_changes_nothing(pnml):
    pt.annotate("samples/cell.pnml", "net.pnml")
    tree = etree.fromstring(Path("net.pnml").read_bytes().replace(b'x="280"', b'x="7"'))
    page = tree.find(".//{*}page")
    page[:] = page[::-1]
    assert printed(pnml("verify", saved(etree.tostring(tree)), "--format", "json"))["ok"]
    assert "no-results" in pnml("verify", "samples/cell.pnml", status=1).stderr


def test_a_newer_format_version_is_never_misread_or_overwritten(pnml):
    pt.annotate("samples/cell.pnml", "net.pnml")
    text = Path("net.pnml").read_text()
    path = saved(text.replace('analysis" version="3"', 'analysis" version="4"'))
    assert "warning[newer-version]" in pnml("analyze", path).stderr
    for arguments in (["verify"], ["analyze", "--in-place"]):
        assert "error[newer-version]" in pnml(*arguments, path, status=2).stderr
    assert (
        "error[newer-version]"
        in pnml("analyze", saved(text.replace('tools" version="1"', 'tools" version="4"')), status=2).stderr
    )


def test_a_large_file_takes_the_compiled_path_and_stays_readable(pnml):
    count = 35_000
    body = "".join(
        f'<transition id="t{i}">{ours(f"<duration>{i % 3}.5</duration>")}</transition><place id="p{i}"/>\n'
        f'<arc id="a{i}" source="t{i}" target="p{i}"/>\n<arc id="b{i}" source="p{i}" target="t{(i + 1) % count}"/>\n'
        for i in range(count)
    ).replace('"p0"/>', '"p0"><initialMarking><text>2</text></initialMarking></place>', 1)
    output = pnml("analyze", saved(iso(body)), "--in-place").stdout
    assert output.split()[2] == str(sum(i % 3 + 0.5 for i in range(count)) / 2)
    assert len(output) < 6000
    pnml("verify", "net.pnml")
    broken = saved(iso(body + '<arc id="z" source="nowhere" target="t1"/>'))
    assert f":{3 * count + 3}: error[dangling-arc]" in pnml("analyze", broken, status=1).stderr
