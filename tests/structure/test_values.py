"""A net that a program builds or repairs is checked like one that is read."""

import dataclasses
import math
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from nets import codes, graph_net, iso, loop, ours, saved

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.formats.core.features import FEATURES
from pnml_tools.model.fields import ALL_FIELDS, ELEMENT_FIELDS

USES = {
    "analyze": pt.analyze,
    "equations": pt.equations,
    "simulate": lambda net: pt.simulate(net, firings=1),
    "optimize": lambda net: pt.optimize(net, "*", budget=1),
    "write": lambda net: pt.write(net, "out.pnml"),
    "draw": pt.draw,
    "to_networkx": pt.to_networkx,
    "with_steady_start": pt.with_steady_start,
}


def ring():
    return graph_net({"t": 6}, ("t", "t", 2))


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(
    ("parts", "name", "value", "cause"),
    [
        ("arcs", "kind", "inhibit", "did you mean 'inhibitor'"),
        ("arcs", "weight", 1.5, "1.5 as its weight"),
        ("arcs", "weight", "2", "'2' as its weight"),
        ("arcs", "hold", -1, "negative"),
        ("transitions", "interval", (9, 5), r"empty interval \[9, 5\]"),
        ("transitions", "interval", (1.5, 9), "not a Fraction"),
        ("transitions", "interval", 5, "not a pair"),
        ("transitions", "duration", "6", "not a Fraction"),
        ("transitions", "servers", 0, "number of servers"),
        ("places", "tokens", 1.5, "1.5 as its number of tokens"),
        ("places", "tokens", None, "None as its number of tokens"),
        ("places", "capacity", math.inf, "inf as its capacity"),
        ("places", "release", 3, "not a tuple"),
    ],
)
def test_a_malformed_value_is_an_error_that_names_it(use, parts, name, value, cause):
    net = ring()
    setattr(getattr(net, parts)[0], name, value)
    assert codes(pt.validate(net))[0] == "bad-number"
    with pytest.raises(pt.InputError, match=cause):
        USES[use](net)
    assert not Path("out.pnml").exists()


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(
    ("argument", "hint"), [([[1]], "maxplus.eigenvalue"), ("net.pnml", r"read\(\)"), (None, "not NoneType")]
)
def test_what_is_no_net_is_refused_with_the_way_to_go(use, argument, hint):
    with pytest.raises(pt.InputError, match=hint):
        USES[use](argument)


@pytest.mark.parametrize("kind", ELEMENT_FIELDS)
def test_each_attribute_of_an_element_has_one_row_in_the_table_of_fields(kind):
    compared = {attribute.name for attribute in dataclasses.fields(kind) if attribute.compare}
    assert sorted(field.name for field in ELEMENT_FIELDS[kind]) == sorted(compared - {"id", "source", "target"})


def test_each_feature_in_the_table_of_fields_is_one_that_a_format_can_declare():
    assert {field.feature for field in ALL_FIELDS if field.feature} <= FEATURES.keys()


@pytest.mark.parametrize("kind", ELEMENT_FIELDS)
def test_the_quick_pass_over_a_net_skips_no_field_that_has_a_check(kind):
    for field in ELEMENT_FIELDS[kind]:
        if field.check:
            net = ring()
            elements = {pt.Place: net.places, pt.Transition: net.transitions, pt.Arc: net.arcs}[kind]
            setattr(elements[0], field.name, "nonsense")
            assert "bad-number" in codes(pt.validate(net)), field.name


def test_whole_numbers_of_other_types_count_as_they_read():
    net = ring()
    net.places[0].tokens = 2.0
    net.arcs[0].weight = np.int64(1)
    net.transitions[0].servers = np.int32(3)
    pt.write(net, "out.pnml")
    assert pt.analyze(net).cycle_time == pt.annotate("out.pnml", "out.pnml").cycle_time == 3


def test_a_time_outside_its_interval_is_analysed_with_a_warning_but_not_written():
    net = ring()
    net.transitions[0].interval = (1, 2)
    assert (pt.analyze(net).cycle_time, codes(pt.analyze(net).diagnostics, "warning")) == (3, ["bad-number"])
    with pytest.raises(pt.InputError, match="outside its interval"):
        pt.write(net, "out.pnml")


@pytest.mark.parametrize(
    ("body", "parts", "name", "value", "cycle_time"),
    [
        (loop(ours("<duration>six</duration>")), "transitions", "duration", 6, 6),
        (loop(ours('<duration min="9" max="5">6</duration>')), "transitions", "duration", 6, 6),
        (loop(ours("<duration>6</duration><servers>x</servers>")), "transitions", "servers", 1, 6),
        (
            loop(ours("<duration>6</duration>"), "<initialMarking><text>two</text></initialMarking>"),
            "places",
            "tokens",
            2,
            3,
        ),
        (
            loop(ours("<duration>6</duration>"), arc="<inscription><text>-1</text></inscription>"),
            "arcs",
            "weight",
            1,
            6,
        ),
    ],
)
def test_a_bad_number_raises_until_it_is_set_whatever_the_diagnostics_say(body, parts, name, value, cycle_time):
    file = pt.NetFile(saved(iso(body)))
    for unrepaired in (
        file.net,
        pt.with_times(file.net, default_duration=1),
        dataclasses.replace(file.net, diagnostics=[]),
        pickle.loads(pickle.dumps(file.net)),
    ):
        with pytest.raises(pt.InputError, match="bad-number"):
            pt.analyze(unrepaired)
    setattr(getattr(file.net, parts)[0], name, value)
    result = pt.analyze(file.net)
    assert (result.cycle_time, result.diagnostics, pt.validate(file.net)) == (cycle_time, (), [])
    pt.write(file.net, "copy.pnml")
    file.save()
    assert pt.analyze(pt.read("copy.pnml")).cycle_time == pt.analyze(pt.read("net.pnml")).cycle_time == cycle_time


def test_floats_in_a_shop_are_the_decimals_that_they_print_as():
    shop = fms.Shop(
        parts={"a": fms.Part(route=[("saw", 0.1), ("drill", "1/5")], fixtures=1.0)},
        sequence=["a"],
        transport={"saw": {"drill": 0.4}},
    )
    fms.write(shop, "shop.toml")
    times = [
        fms.analyze(shop),
        fms.analyze(fms.read("shop.toml")),
        pt.analyze(fms.build(shop)),
        fms.optimize(shop, fixtures=1),
    ]
    assert {each.cycle_time for each in times} == {Fraction(7, 10)}


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (fms.Part(route=[("saw", math.nan)], fixtures=1), "parts.a.route: 'nan' is not a number"),
        (fms.Part(route=[("saw", -0.5)], fixtures=1), "parts.a.route: a time is negative"),
        (fms.Part(route=["saw", 2], fixtures=1), "parts.a.route: it must be pairs"),
        (fms.Part(route=[("saw", 2)], fixtures=1.5), "parts.a.fixtures: 1.5 is not a whole number"),
        (fms.Part(route=["M1", "M2"], fixtures=1), "parts.a.route: it must be pairs"),
        ({"route": []}, "parts.a: it must be a Part"),
    ],
)
def test_a_faulty_hand_built_shop_is_refused_by_key(part, cause):
    with pytest.raises(pt.InputError, match=cause):
        fms.analyze(fms.Shop(parts={"a": part}, sequence=["a"]))


def test_a_route_as_a_dictionary_means_its_items():
    assert (
        fms.analyze(fms.Shop(parts={"a": fms.Part(route={"M1": 10, "M2": 20}, fixtures=1)}, sequence=["a"])).cycle_time
        == 30
    )


def test_arithmetic_on_a_count_that_was_not_read_repairs_nothing():
    net = pt.read(saved(iso(loop(ours("<duration>6</duration>"), "<initialMarking><text>two</text></initialMarking>"))))
    net["p"].tokens += 1
    with pytest.raises(pt.InputError, match="'two' is not a number"):
        pt.analyze(net)


def test_a_record_in_place_of_an_id_is_named_as_the_mistake():
    net = ring()
    net.arcs.append(pt.Arc(net.places[0], net.transitions[0]))
    with pytest.raises(pt.InputError, match="must be a node's id"):
        pt.analyze(net)
