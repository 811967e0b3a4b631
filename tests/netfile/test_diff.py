import copy
import random
import re
from fractions import Fraction

import pytest
from nets import (
    DISTRIBUTIONS,
    graph_net,
    iso,
    loop,
    net_of_every_feature,
    ours,
    printed,
    random_dataflow,
    random_net,
    random_stochastic_net,
    saved,
)
from outside import corpus, corpus_rows

import pnml_tools as pt
from pnml_tools.formats.registry import FORMATS

TARGETS = [{"format": row.name} for row in FORMATS if row.modes == "rw"]
TARGETS += [{"dialect": name} for name in ("pipe", "woped", "tina", "tapaal", "prom", "pm4py")]


def changes(old, new, **options):
    return [(each.element, each.field, each.old, each.new) for each in pt.diff(old, new, **options).changes]


def assert_same_or_strict_fails(net):
    """Returns the number of targets that hold it."""
    held = 0
    for target in TARGETS:
        try:
            pt.write(net, "out", strict=True, **target)
        except pt.PnmlError as error:
            assert any(each.code == "lost" for each in error.diagnostics)
            continue
        held, result = held + 1, pt.diff(net, pt.read("out"))
        if target.get("format") == "dimacs":  # It has no ids.
            assert result.cycle_time.old == result.cycle_time.new
        else:
            assert list(result.changes) == [], target
    return held


@pytest.mark.parametrize(
    "row",
    corpus_rows(lambda row: row["decision_free"] != "coloured" and not re.search("dsip|mm30a|s1423|s838", row["file"])),
)
def test_a_strict_conversion_of_a_corpus_net_changes_nothing(row):
    net = pt.NetFile(corpus(row["file"])).net
    net.diagnostics.clear()  # What its reader could not take is no matter of the target.
    net.extras = net.extras._replace(unread_meaning=())
    assert assert_same_or_strict_fails(net) >= 1


@pytest.mark.parametrize("make", [random_net, random_dataflow, random_stochastic_net])
def test_a_strict_conversion_of_a_random_net_changes_nothing(make):
    assert sum(assert_same_or_strict_fails(make(seed)) for seed in range(30)) > 60


@pytest.mark.parametrize("target", TARGETS[-6:], ids=str)
def test_our_records_make_any_dialect_mean_the_same(target):
    for seed in range(40):
        pt.write(random_net(seed), "out", **target)
        assert changes(random_net(seed), pt.read("out")) == [], seed


def single_changes(net, chance):
    """Each as the field that it changes, and a function that makes it in a copy."""
    t, p = (chance.choice(parts).id for parts in (net.transitions, net.places))
    a = chance.randrange(len(net.arcs))

    def setting(key, name, value):
        return name, lambda net: setattr(net[key] if isinstance(key, str) else net.arcs[key], name, value)

    yield setting(t, "duration", net[t].duration + Fraction(1, 1000))
    yield setting(t, "name", "other")
    yield setting(t, "interval", (net[t].duration, net[t].duration + 1))
    yield setting(t, "firing_weight", net[t].firing_weight + 1)
    yield setting(t, "urgent", True)
    yield setting(t, "silent", True)
    yield setting(p, "tokens", net[p].tokens + 1)
    yield setting(p, "hold", (net[p].hold or 0) + 1)
    yield setting(p, "capacity", (net[p].capacity or 9) + 1)
    yield setting(p, "max_hold", Fraction(99))
    yield setting(p, "final_tokens", (1,))
    yield setting(a, "weight", net.arcs[a].weight + 1)
    if net[p].tokens:
        yield setting(p, "release", (Fraction(77),))
    if len(net.transitions) > 1:
        yield setting(t, "priority", -5)
    yield "arc", lambda net: net.arcs.pop(a)
    yield "arc", lambda net: setattr(net.arcs[a], "kind", "inhibitor")
    yield "place", lambda net: net.places.append(pt.Place("new"))
    yield "transition", lambda net: net.transitions.remove(net[t])


@pytest.mark.parametrize("seed", range(60))
def test_every_single_change_to_a_random_net_is_found(seed):
    net = (random_net, random_dataflow, random_stochastic_net)[seed % 3](seed)
    assert changes(net, copy.deepcopy(net)) == []
    if not net.places:
        return
    for field, change in single_changes(net, random.Random(seed)):
        other = copy.deepcopy(net)
        change(other)
        assert field in [each[1] for each in changes(net, other)], field
        assert field in [each[1] for each in changes(other, net)], field


@pytest.mark.parametrize(
    ("key", "field", "value"),
    [
        ("a", "policy", "reserve"),
        ("a", "distribution", DISTRIBUTIONS[0]),
        ("a", "signal", "output"),
        ("a", "uncontrollable", False),
        ("b", "open_low", False),
        ("b", "stochastic", True),
        ("p", "open_high", False),
    ],
)
def test_the_other_fields_count_too(key, field, value):
    other = net_of_every_feature()
    other.arcs[0].open_high = other["p"].open_high and field != "open_high"
    setattr(other[key], field, value)
    assert [each[:2] for each in changes(net_of_every_feature(), other)] == [(key, field)]


def test_servers_count_where_the_marking_can_keep_them_busy():
    old, new = (graph_net({"t": 3, "u": 1}, ("t", "u", 3), ("u", "t", 0)) for _ in range(2))
    old["t"].servers, new["t"].servers = 2, 3
    assert changes(old, new) == [("t", "servers", 2, 3)]


def test_the_text_is_what_a_reviewer_wants_to_read(pnml):
    pnml("edit", "samples/cell.pnml", "--duration", "drill=4.5", "-o", "new.pnml")
    pnml("convert", "new.pnml", "new.csv")
    for name in ("new.pnml", "new.csv"):
        first = pnml("diff", "samples/cell.pnml", name, status=1).stdout.splitlines()[0]
        assert first == "drill: duration 3.7 → 4.5 min; cycle time 5.7 → 6.5 min"
    result = printed(pnml("diff", "samples/cell.pnml", "new.pnml", "--format", "json", "--exact", status=1))
    assert (result["same"], result["cycle_time"]) == (False, {"old": "5.7", "new": "6.5"})
    assert result["changes"] == [{"element": "drill", "field": "duration", "old": "3.7", "new": "4.5"}]
    pnml("diff", "samples/cell.pnml", "missing.pnml", status=2)


def test_a_new_bottleneck_is_shown(pnml):
    pnml("edit", "samples/cell.pnml", "--duration", "load=9", "-o", "new.pnml")
    lines = pnml("diff", "samples/cell.pnml", "new.pnml", status=1).stdout.splitlines()
    assert "critical before:  drill -> unload" in lines[1] and "critical now:     load -> load" in lines[2]


def test_times_are_compared_in_one_unit():
    old, new = (graph_net({"t": time}, ("t", "t", 1)) for time in (2, 120))
    old.time_unit, new.time_unit = "min", "seconds"
    assert (changes(old, new), pt.diff(old, new).cycle_time.new) == ([], 2)
    new.time_unit = None
    assert changes(old, new) == [("t", "duration", 2, 120)]
    new.time_unit = "ticks"
    assert changes(old, new)[0] == ("net", "time_unit", "min", "ticks")


def test_a_limit_that_is_a_place_is_compared_as_that_limit():
    net = graph_net({"a": 1, "b": 2}, ("a", "b", 0, {"capacity": 2}), ("b", "a", 3))
    net["b"].servers = 2
    pt.write(net, "out.csv")
    net["b"].servers, net["p0"].capacity = 1, 5
    assert changes(net, pt.read("out.csv")) == [("b", "servers", 1, 2), ("p0", "capacity", 5, 2)]


def test_a_hold_is_no_duration_where_a_server_is_taken():
    old = graph_net({"t": 3}, ("t", "t", 2))
    new = graph_net({"t": 1}, ("t", "t", 2, {"hold": Fraction(2)}))
    assert changes(old, new) == []
    old["t"].servers = new["t"].servers = 1
    assert changes(old, new) == [("t", "duration", 3, 1), ("p0", "hold", 0, 2)]


def test_nodes_are_matched_by_id_then_by_name_and_a_new_id_is_a_change():
    old = pt.read(saved("tr a : drill p -> q\ntr b q -> p\npl p (1)", "old.net"))
    assert changes(old, pt.read(saved("tr x : drill p -> q\ntr b q -> p\npl p (1)", "new.net"))) == []
    assert changes(old, pt.read(saved("tr a : drill p -> q\ntr b_2 q -> p\npl p (1)", "new.net"))) == [
        ("b", "id", "b", "b_2")
    ]


def test_layout_counts_only_on_request():
    old = pt.read("samples/cell.pnml")
    new = pt.read("samples/cell.pnml")
    new["drill"].position = 1, 2
    assert (changes(old, new), changes(old, new, layout=True)) == ([], [("drill", "position", (280, 160), (1, 2))])


def test_a_difference_in_a_further_net_of_the_files_counts(pnml):
    for name, time in (("a.pnml", 2), ("b.pnml", 3)):
        second = f'<net id="m" type="t"><page id="h">{loop(ours(f"<duration>{time}</duration>"))}</page></net></pnml>'
        saved(iso(loop(ours("<duration>5</duration>"))).replace("</pnml>", second), name)
    assert "the net m differs" in pnml("diff", "a.pnml", "b.pnml", status=1).stdout
    pnml("diff", "a.pnml", "b.pnml", "--net", "n")
