"""Distributions, priorities and weights, from tool to tool."""

import dataclasses
import itertools
import math
from fractions import Fraction
from pathlib import Path

import pytest
from lxml import etree
from nets import DISTRIBUTIONS, codes, graph_net, random_stochastic_net, saved
from outside import corpus, module

import pnml_tools as pt
from pnml_tools import Distribution

TARGETS = {
    "iso": {},
    "graphml": {"format": "graphml"},
    "greatspn": {"format": "greatspn"},
    **{name: {"dialect": name} for name in ("pipe", "prom", "pm4py", "tapaal", "woped")},
    "tina": {"format": "tina"},
    "lola": {"format": "lola"},
}
ALL = set(range(len(DISTRIBUTIONS)))
#: Of `DISTRIBUTIONS`, by number, those that each tool has words for, from its source.
SPELLED = {
    "iso": ALL,
    "graphml": ALL,
    "greatspn": {0, 1, 2, 3, 7},
    "pipe": {0, 1},
    "prom": {0, 1, 2, 5, 6, 7, 8, 10},
    "pm4py": {0, 1, 2, 5, 6, 7, 8, 9},
    "tapaal": {0, 1, 2, 3, 4, 5, 6, 7, 8},
}


def choices(net):
    return {t.id: (t.duration, t.distribution, t.priority, t.firing_weight, t.policy) for t in net.transitions}


def without_our_records(path):
    tree = etree.parse(path)
    for block in tree.xpath("//*[@tool='pnml-tools']"):
        block.getparent().remove(block)
    return pt.read(saved(etree.tostring(tree), "editor.xml"))


def can_hold(target, net):
    """pm4py has no races, and TAPAAL no priorities."""
    has_words = all(
        DISTRIBUTIONS.index(t.distribution) in SPELLED.get(target, ()) for t in net.transitions if t.duration
    )
    races = net.transitions[0].policy == "race"
    return has_words and target != "tapaal" and (target in ("iso", "graphml", "prom") or races != (target == "pm4py"))


@pytest.mark.parametrize(("first", "second"), list(itertools.product(TARGETS, repeat=2)))
def test_a_net_keeps_its_choices_through_two_formats_or_strict_fails(first, second):
    common = [DISTRIBUTIONS[i] for i in SPELLED.get(first, ALL) & SPELLED.get(second, ALL)]
    for seed in range(8):
        net = random_stochastic_net(
            seed, distributions=common if seed < 6 else DISTRIBUTIONS, policy="race" if seed % 2 else "reserve"
        )
        current = net
        for target in (first, second):
            if not can_hold(target, net):
                with pytest.raises(pt.PnmlError, match="lost"):
                    pt.write(current, "out", strict=True, **TARGETS[target])
                break
            current = dataclasses.replace(current, time_unit=None)
            for node in (*current.places, *current.transitions):
                node.position = None if target == "graphml" else node.position
            pt.write(current, "out", strict=True, **TARGETS[target])
            current = pt.read("out")
            assert choices(current) == choices(net), (seed, target)


@pytest.mark.parametrize("dialect", ["pipe", "prom", "pm4py", "tapaal", "woped", "tina"])
def test_our_records_keep_what_a_dialect_cannot(dialect):
    for seed in range(10):
        net = random_stochastic_net(seed, policy="race" if seed % 2 else "reserve")
        pt.write(net, "out", dialect=dialect)
        back = pt.read("out")
        assert (choices(back), codes(back.diagnostics, "error")) == (choices(net), []), seed


@pytest.mark.parametrize(
    ("dialect", "number"), [(name, i) for name in ("pipe", "prom", "pm4py", "tapaal") for i in sorted(SPELLED[name])]
)
def test_the_editors_own_labels_state_the_distribution_and_the_weights(dialect, number):
    wanted = DISTRIBUTIONS[number]
    net = random_stochastic_net(1, distributions=[wanted])
    pt.write(net, "out", dialect=dialect)
    for was, found in zip(net.transitions, without_our_records("out").transitions):
        assert float(found.firing_weight) == pytest.approx(float(was.firing_weight))
        assert found.priority == (0 if dialect == "tapaal" else was.priority)
        if was.distribution:
            assert (found.distribution.kind, found.distribution.shift) == (wanted.kind, wanted.shift)
            assert list(map(float, found.distribution.parameters)) == pytest.approx(list(map(float, wanted.parameters)))


@pytest.mark.parametrize(
    ("distribution", "parameters"),
    [
        (Distribution("exponential", [4]), [0.25]),
        (Distribution("uniform", [3, 7]), [3, 4]),
        (Distribution("gamma", [2, 3], shift=1), [2, 1, 3]),
        (Distribution("lognormal", [5, 1]), [1, 0, 5 / math.exp(0.5)]),
    ],
)
def test_pm4py_reads_what_we_write_for_it(distribution, parameters):
    importer = module("pm4py.objects.petri_net.importer.variants.pnml")
    net = graph_net({"t": None, "u": 0}, ("t", "u", 1), ("u", "t", 0))
    net.transitions[0] = pt.Transition("t", distribution=distribution, firing_weight=Fraction(1, 5), priority=3)
    net["u"].silent, net["p1"].final_tokens = True, (2,)
    pt.write(net, "out.pnml", dialect="pm4py", strict=True)
    _, _, final, variables = importer.import_net("out.pnml", parameters={"return_stochastic_map": True})
    (t, timed), (u, immediate) = sorted(variables.items(), key=lambda pair: pair[0].name)
    assert [float(each) for each in timed.get_distribution_parameters().split(";")] == pytest.approx(parameters)
    assert (timed.get_weight(), timed.get_priority(), immediate.get_distribution_type()) == (0.2, 3, "IMMEDIATE")
    assert (t.label, u.label, {place.name: count for place, count in final.items()}) == ("t", None, {"p1": 2})


def test_pipes_branch_weights_survive(pnml):
    pnml("convert", corpus("pnml/pipe/FMS1.xml"), "out.xml", "--dialect", "pipe", "--strict")
    weights = {t.firing_weight for t in without_our_records("out.xml").transitions}
    assert {Fraction("0.8"), Fraction("0.2")} <= weights


def test_wopeds_probabilities_are_weights_and_are_written_as_shares():
    net = pt.read(corpus("pnml/woped/CapacityPlanning.pnml"))
    for current in (net, None):
        if current is None:
            pt.write(net, "out.pnml", dialect="woped")
        weights = [(current or without_our_records("out.pnml"))[f"t5_op_{i}"].firing_weight for i in (1, 2, 3)]
        assert weights == [Fraction("0.27"), Fraction("0.63"), Fraction("0.1")]


def test_proms_race_has_its_distributions_weights_and_final_marking():
    net = pt.read(corpus("pnml/prom/Race_AB.pnml"))
    assert choices(net) == {
        "t_a": (2, Distribution("uniform", (1, 3)), 0, Fraction("0.4"), "race"),
        "t_b": (3, Distribution("uniform", (2, 4)), 0, Fraction("1.6"), "race"),
        "t_init": (0, None, 1, 1, "race"),
    }
    assert [place.final_tokens for place in net.places] == [(), (1,), ()]


def test_greatspn_gives_timed_transitions_the_priority_0_and_immediate_ones_more():
    nodes = '<transition name="a" type="IMM" priority="2" weight="W/2"/><transition name="b" type="IMM"/>'
    nodes += '<transition name="c" type="GEN" delay="Triangular[2,8]"/><constant name="W" value="3.0"/>'
    net = pt.read(saved(f'<project><gspn name="g"><nodes>{nodes}</nodes></gspn></project>'))
    assert choices(net) == {
        "a": (0, None, 2, Fraction(3, 2), "race"),
        "b": (0, None, 1, 1, "race"),
        "c": (5, Distribution("triangular", (2, 5, 8)), 0, 1, "race"),
    }


def test_greatspn_gets_exact_rates_that_it_does_not_truncate():
    net = graph_net({"Exp": None}, ("Exp", "Exp", 1))
    net.transitions = [pt.Transition("Exp", distribution=Distribution("exponential", [3]), policy="race")]
    pt.write(net, "out.PNPRO", strict=True)
    assert 'name="Exp_" type="EXP" delay="0.33333333333333333"' in Path("out.PNPRO").read_text()
    assert codes(pt.read("out.PNPRO").diagnostics, "warning") == []


def test_a_net_without_times_gets_none_from_greatspn():
    pt.write(graph_net({"t": None}, ("t", "t", 1)), "out.PNPRO", strict=True)
    assert pt.read("out.PNPRO")["t"].duration is None


def test_a_log_normal_time_takes_its_mean_and_keeps_its_parameters():
    properties = (
        '<property key="distributionType">LOGNORMAL</property><property key="distributionParameters">1.5;0.5</property>'
    )
    block = f'<toolspecific tool="StochasticPetriNet" version="0.1">{properties}</toolspecific>'
    net = pt.read(saved(f'<pnml><net id="n"><transition id="t">{block}</transition></net></pnml>'))
    assert float(net["t"].duration) == pytest.approx(math.exp(1.5 + 0.125), rel=1e-14)
    pt.write(net, "out.pnml", dialect="prom")
    assert ">1.5;0.5<" in Path("out.pnml").read_text()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("4,exponential,,,", Distribution("exponential", [4])),
        ("4,,0.5,,", Distribution("gamma", [4, 1])),
        ("6,Erlang,0.577,,", Distribution("gamma", [3, 2])),
        ("4,normal,0.25,,", Distribution("normal", [4, 1])),
        (",uniform,,3,6", Distribution("uniform", [3, 6])),
        ("4,triangular,,1,8", Distribution("triangular", [1, 3, 8])),
        (',"samples(1, 2, 6)",,,', Distribution("samples", [1, 2, 6])),
        (",exponential,,,", Distribution("exponential", ["3.7"])),
        ("4,fixed,,,", None),
    ],
)
def test_a_times_table_gives_distributions(cells, expected):
    table = saved(f"id,duration,distribution,cv,min,max,weight,priority\ndrill,{cells},0.8,2\n", "t.csv")
    drill = pt.with_times(pt.read("samples/cell.pnml"), times=table)["drill"]
    assert (drill.distribution, drill.duration, drill.interval) == (expected, expected.mean if expected else 4, None)
    assert (drill.firing_weight, drill.priority, drill.stochastic) == (Fraction("0.8"), 2, bool(expected))


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("4,exponental,", "exponential"),
        ("4,normal,", "needs a cv"),
        ("4,exponential,2", "cv 1"),
        ("4,uniform,1", "below 0"),
    ],
)
def test_a_times_table_names_the_cause_and_the_line_of_a_bad_distribution(cells, cause):
    with pytest.raises(pt.InputError, match=f"t.csv:2.*{cause}"):
        pt.with_times(
            pt.read("samples/cell.pnml"), times=saved(f"id,duration,distribution,cv\ndrill,{cells}\n", "t.csv")
        )


def test_a_new_duration_scales_the_distribution_in_the_file_too(pnml):
    for dialect in ("iso", "pipe"):
        pt.write(random_stochastic_net(1, distributions=DISTRIBUTIONS[1:2]), "net.xml", dialect=dialect)
        pnml("edit", "net.xml", "--duration", "do0_0=7", "--in-place")
        changed = pt.read("net.xml")["do0_0"]
        assert (changed.duration, changed.stochastic, changed.distribution) == (
            7,
            True,
            Distribution("exponential", [7]),
        )


def test_a_duration_that_a_program_sets_stretches_the_distribution():
    net = random_stochastic_net(1, distributions=[Distribution("uniform", (1, 3))])
    net["do0_0"].duration = Fraction(4)
    pt.write(net, "out.pnml")
    assert pt.read("out.pnml")["do0_0"].distribution == Distribution("uniform", (2, 6))


@pytest.mark.parametrize(
    "arguments",
    [("uniform", (6, 3)), ("gamma", (1,)), ("exp", (1,)), ("normal", (1, -1)), ("samples", ()), ("exponential", 4)],
)
def test_a_distribution_is_checked_when_it_is_made(arguments):
    with pytest.raises(pt.InputError, match=r"a bad .* distribution"):
        Distribution(*arguments)
