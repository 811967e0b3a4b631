"""A writer says when the other tool could not take what it wrote."""

import dataclasses
from fractions import Fraction
from pathlib import Path

import pytest
from nets import graph_net, iso, loop, saved

import pnml_tools as pt
from pnml_tools import Arc, Net, Place


def refused(net, path, cause, **options):
    with pytest.raises(pt.NetError, match=cause):
        pt.write(net, path, strict=True, **options)
    assert not Path(path).exists()


WHOLE_TIMES = [("x.sdf3", None), ("x.net", None), ("x.xml", "tina"), ("x.xml", "tapaal"), ("x.xml", "woped")]


@pytest.mark.parametrize("time", [2**31, Fraction(2**31 + 1, 7)])
@pytest.mark.parametrize(("path", "dialect"), WHOLE_TIMES)
def test_a_time_past_32_bits_is_a_loss(path, dialect, time):
    refused(graph_net({"t": time}, ("t", "t", 1)), path, "times as 32-bit|rounded", dialect=dialect)
    said = pt.write(graph_net({"t": 2**31 - 1}, ("t", "t", 1)), path, dialect=dialect)
    assert not any("32-bit" in each.message for each in said)


@pytest.mark.parametrize(("path", "dialect"), [*WHOLE_TIMES, ("x.lola", None), ("x.g", None), ("x.xml", "pipe")])
def test_a_count_past_32_bits_is_a_loss(path, dialect):
    refused(graph_net({"t": None}, ("t", "t", 2**31)), path, "counts as 32-bit", dialect=dialect)


def test_what_another_tool_would_refuse_or_misread_fails_under_strict():
    refused(graph_net({"t": None}, ("t", "t", 2, {"rates": (2, 2)})), "x.g", "Workcraft")
    refused(Net(places=[Place("p")]), "x.lola", "LoLA refuses")
    refused(pt.read(saved("tr a p -> p\npl p (3)\n", "untimed.net")), "x.lola", "servers")
    refused(
        dataclasses.replace(graph_net({"t": 5}, ("t", "t", 1)), time_unit="ms"),
        "x.xml",
        "'ms' as a minute",
        dialect="woped",
    )


def test_tapaal_gets_one_arc_for_a_pair():
    net = graph_net({"t": None}, ("t", "t", 1))
    net.arcs.insert(0, Arc("p0", "t", kind="inhibitor", weight=3))
    with pytest.raises(pt.InputError, match="inhibitor arc"):
        pt.write(net, "x.xml", dialect="tapaal")
    said = pt.write(net, "x.xml", dialect="tapaal", ignore="inhibitors")
    assert any("one arc for each pair" in each.message for each in said)
    assert [(arc.kind, arc.weight) for arc in pt.read("x.xml").arcs] == [("normal", 1)] * 2


def test_strict_does_not_drop_a_second_net_unless_one_is_chosen(pnml):
    one = iso(loop())
    saved(one.replace("</pnml>", one[one.index("<net") :].replace('id="n"', 'id="m"')))
    assert "several-nets" in pnml("convert", "net.pnml", "out.pnml", "--strict", status=1).stderr
    assert not pt.Batch("net.pnml", action="convert", out_dir="out", strict=True).run()[0].ok
    pnml("convert", "net.pnml", "out.pnml", "--strict", "--net", "m")


@pytest.mark.parametrize(
    ("path", "times"), [("x.d", [Fraction(1, 10**600 + i) for i in range(3)]), ("x.pnml", [10**1001])]
)
def test_no_time_is_written_that_we_could_not_read(path, times):
    with pytest.raises(pt.InputError, match="DIGITS"):
        pt.write(graph_net({"t": None}, *(("t", "t", 1, {"hold": time}) for time in times)), path)
