"""What a file means to the tool that wrote it."""

from fractions import Fraction

import pytest
from nets import codes, saved

import pnml_tools as pt
from pnml_tools import fms


def greatspn(constants, marking="1", rate="1"):
    declared = "".join(
        f'<constant consttype="{kind}" name="{name}" value="{value}"/>' for kind, name, value in constants
    )
    nodes = f'{declared}<place name="p" marking="{marking}"/><transition name="t" type="EXP" delay="{rate}"/>'
    return pt.read(saved(f'<project><gspn name="n"><nodes>{nodes}</nodes></gspn></project>', "net.PNPRO"))


def test_greatspns_integers_truncate_at_each_division():
    constants = [("INTEGER", "N", "5"), ("INTEGER", "H", "N/2"), ("REAL", "R", "5")]
    net = greatspn(constants, marking="N/2*2+(0-N)/2", rate="H*R/2")
    assert (net["p"].tokens, net["t"].duration, codes(net.diagnostics, "warning")) == (2, Fraction(1, 5), [])


@pytest.mark.parametrize(("rate", "warned"), [("(1+2)/2", ["assumed"]), ("Q", []), ("3/2.0", []), ("1.5*4/4", [])])
def test_a_rate_that_greatspn_would_truncate_is_warned_of(rate, warned):
    net = greatspn([("REAL", "Q", "3/2")], rate=rate)
    assert (net["t"].duration, codes(net.diagnostics, "warning")) == (Fraction(2, 3), warned)


@pytest.mark.parametrize(
    ("name", "text", "cycle_time"),
    [
        ("promise.g", ".dummy a\n.graph\na p\np a\n.capacity p=2\n.marking {p=2}\n.end\n", "1/2"),
        ("silent.g", ".inputs a\n.silent s\n.graph\na+ s\ns a-\na- a+\n.marking {<a-,a+>}\n.end\n", 3),
        ("line", "net ring pl p (1) pl q tr a [1,1] p -> q tr b [2,2] q -> p", 3),
        ("names.net", "tr a [2,2] p -> lb ub\ntr b [3,3] lb ub -> net nt\ntr c net nt -> p pl\np (1)\n", 6),
        ("keyword.net", "pl net (1)\ntr a [1,1] net -> q\ntr b [2,2] q -> net\n", 3),
    ],
)
def test_text_formats_mean_what_their_tools_mean(name, text, cycle_time):
    assert pt.analyze(pt.with_times(pt.read(saved(text, name)), default_duration=1)).cycle_time == Fraction(cycle_time)


def test_a_marked_place_that_the_graph_lacks_is_isolated_with_a_warning():
    net = pt.read(saved(".dummy a\n.graph\np a\na p\n.marking {p lonely}\n.end\n", "net.g"))
    assert (net["lonely"].tokens, net.postset("lonely"), codes(net.diagnostics)) == (1, {}, ["assumed"])


@pytest.mark.parametrize(
    ("table", "latest"),
    [
        ("k,done\n1,20\n3,40\n", (16, 33, 36)),
        ("k,done\n3,40\n2,\n1,20\n", (16, 33, 36)),
        ("k,done\n1,20\n3,40\ntotal,\n", (16, 33, 36)),
        ("done\n20\n\n# week two\n40\n", (16, 33, 36)),
        (",done\n5,20\n2,40\n", (16, 36)),
        ("k,done\n0,20\n2,40\n", (16, 33, 36)),
        ("done\n20\n\n40\n", (16, 33, 36)),
        ("done\n\n20\n\n40\n", (16, 36)),
        ("done\r\r\n20\r\r\n40\r\r\n", (16, 36)),
    ],
)
def test_a_due_date_stays_with_its_firing(table, latest):
    # Work starts 1 after the feed and ends 3 later, and one job follows another after 3.
    line = pt.read(saved("from,to,time,tokens\nfeed,work,1,0\nwork,work,3,1\nwork,done,3,0\n", "line.csv"))
    assert pt.simulate(line, firings=None, due=saved(table, "due.csv")).latest_inputs["feed"] == latest
    assert pt.simulate(line, firings=None, inputs={"feed": [5, None, 20]}).starts["work"] == (6, 9, 21)


def test_columns_of_counts_and_buffers_describe_the_machines():
    shop = fms.read(
        saved("Machine (min),Count,Shaft,Housing,Buffer\nSaw,1,2,1.5,\nLathe,2,9,4,3\n", "shop.csv"), fixtures=1
    )
    assert (list(shop.parts), shop.machines) == (["Shaft", "Housing"], {"Lathe": fms.Machine(count=2, buffer=3)})
    assert codes(shop.diagnostics) == ["assumed", "assumed"]


@pytest.mark.parametrize("table", ["k,done\n1,20\n,40\n", "k,done\n1,20\n1,40\n"])
def test_a_date_without_a_firing_of_its_own_is_an_error(table):
    line = pt.read(saved("from,to,time,tokens\nfeed,done,1,0\n", "line.csv"))
    with pytest.raises(pt.InputError, match=r"due.csv:3.*a number of its own"):
        pt.simulate(line, firings=None, due=saved(table, "due.csv"))


def test_pipes_inhibitor_arc_has_no_weight():
    labels = '<inscription><value>Default,3</value></inscription><type value="inhibitor"/>'
    arc = f'<arc id="a" source="p" target="t">{labels}</arc>'
    net = pt.read(saved(f'<pnml><net id="n"><place id="p"/><transition id="t"/>{arc}</net></pnml>'))
    assert (net.dialect, net.arcs[0].weight, codes(net.diagnostics)) == ("pipe", 1, ["assumed"])
