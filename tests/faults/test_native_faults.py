"""The formats of GreatSPN, TINA, Roméo and Workcraft mean here what they mean to those tools."""

import itertools
from fractions import Fraction
from pathlib import Path

import pytest
from nets import codes, saved

import pnml_tools as pt

FILES = Path(__file__).parent / "files"


def greatspn_loop(transition, arc='kind="INPUT"'):
    """Return a GreatSPN net in which one transition takes and returns one of three tokens."""
    text = f"""<project><gspn name="g"><nodes><place name="p" marking="3"/><transition name="t" {transition}/>
    <constant name="mu" consttype="REAL" value="0.5"/><constant name="N" consttype="INTEGER" value="2"/></nodes>
    <edges><arc tail="p" head="t" {arc}/><arc tail="t" head="p" kind="OUTPUT"/></edges></gspn></project>"""
    return pt.read(saved(text, "net.pnpro"))


def throughput_of_t(net):
    return pt.throughput(net).transitions["t"].throughput


def test_an_arcs_type_is_its_kind_in_greatspn():
    verdicts = pt.check(pt.read(FILES / "arc-type.pnpro"))
    assert (verdicts.states, verdicts.deadlock) == (4, False)


def test_an_arcs_multiplicity_is_its_weight_in_greatspn():
    net = greatspn_loop('type="EXP"', 'type="INPUT" multiplicity="2" multiplicity-k="0.5" broken="true"')
    assert (net.arcs[0].weight, codes(net.diagnostics, "warning")) == (2, [])


@pytest.mark.parametrize("arc", ["", 'kind=""', 'type="TEST"', 'kind="INPUT" type="INHIBITOR"'])
def test_the_kind_of_a_greatspn_arc_is_never_guessed(arc):
    with pytest.raises(pt.InputError, match="the kind of the arc from 'p' to 't' is"):
        pt.check(greatspn_loop('type="EXP"', arc))


def test_a_rate_that_is_an_expression_has_one_server():
    net = pt.read(FILES / "expression-rate.pnpro")
    assert throughput_of_t(net) == pytest.approx(0.5)
    assert "assumed" in codes(net.diagnostics)


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ('delay="0.5"', 1.5),
        ('delay=" 5.0e-1"', 1.5),
        ('delay="mu"', 1.5),
        ('delay="mu" nservers="2"', 1),
        ('delay="mu" nservers="Single"', 0.5),
        ('delay="mu*#p"', 1.5),
        ('delay="1.0/2.0" nservers="2"', 0.5),
        ('delay="N"', 2),
    ],
)
def test_only_a_number_or_a_real_constant_is_a_rate_for_each_server(attributes, expected):
    assert throughput_of_t(greatspn_loop(f'type="EXP" {attributes}')) == pytest.approx(expected)


def test_a_rate_is_written_as_a_decimal_and_read_back_exactly(pnml):
    pnml("convert", FILES / "mean-three.pnml", "out.pnpro", "--strict")
    assert 'delay="0.33333333333333333" nservers="Infinite"' in Path("out.pnpro").read_text()
    (transition,) = pt.read("out.pnpro").transitions
    assert (transition.duration, transition.servers) == (3, None)


def test_a_rate_that_was_changed_after_it_was_written_wins(pnml):
    pnml("convert", FILES / "mean-three.pnml", "out.pnpro")
    changed = Path("out.pnpro").read_text().replace('delay="0.33333333333333333"', 'delay="0.25"')
    assert pt.read(saved(changed, "changed.pnpro"))["t"].duration == 4


def test_a_plain_quotient_of_integers_is_a_real_rate():
    net = pt.read(FILES / "half-rate.pnpro")
    assert (net["t"].duration, codes(net.diagnostics, "warning")) == (2, [])


@pytest.mark.parametrize(
    ("rate", "is_truncated"),
    [
        *((rate, False) for rate in ("N/4", "1/(N+1)", "(1/2.0)", "(mu+1/2)", "(mu+1)/2", "(4/2)", "#p/2.0")),
        *((rate, True) for rate in ("(1/2)", "2*(N/4)", "0.5*(4)/8", "1/(1/2)", "(1/(N+1))", "#p/2")),
    ],
)
def test_only_a_quotient_that_greatspns_editor_truncates_is_warned_of(rate, is_truncated):
    net = greatspn_loop(f'type="EXP" delay="{rate}" nservers="1"')
    assert codes(net.diagnostics, "warning") == (["assumed"] if is_truncated else [])


def test_a_read_arc_of_romeo_is_tested_apart_from_a_consuming_arc():
    verdicts = pt.check(pt.read(FILES / "read-and-take.xml"))
    assert (verdicts.states, verdicts.quasi_live) == (2, True)


@pytest.mark.parametrize(
    ("inputs", "written"), [("p?2 p?3", "p?3"), ("p p?2", "p p?2"), ("p*2 p?5 p?3", "p*2 p?5"), ("p*2 p?2", "p*2")]
)
def test_tina_gets_its_read_arcs_back(pnml, inputs, written):
    text = pnml("convert", saved(f"tr t {inputs} -> q\n", "in.net"), "-", "--to", "tina").stdout
    assert f"tr t {written} -> q\n" in text


def test_tinas_pnml_has_the_weight_that_a_read_arc_tests(pnml):
    pnml("convert", saved("pl p (2)\ntr t [1,1] p p?2 -> q\n", "in.net"), "out.pnml", "--dialect", "tina")
    assert '<text>2</text></inscription><type value="test"/>' in Path("out.pnml").read_text()
    assert pt.check(pt.read("out.pnml")).states == 2


def test_tinas_pnml_can_be_edited_with_a_read_arc_that_asks_for_nothing_more(pnml):
    pnml("convert", saved("pl p (2)\ntr t [1,1] p p?2 -> q\n", "in.net"), "out.pnml", "--dialect", "tina")
    saved(Path("out.pnml").read_text().replace("<inscription><text>2</text></inscription>", ""), "weak.pnml")
    pnml("edit", "weak.pnml", "--tokens", "p=3", "-o", "edited.pnml")
    assert pt.check(pt.read("edited.pnml")).states == 4


def nets_that_read_and_take(tokens, taken, read):
    """Yield one net in each format that tests a read arc on its own."""
    yield saved(f"pl p ({tokens})\ntr t p*{taken} p?{read} p?1 ->\n", "net.net")
    yield saved(f"p 1.0 1.0 p {tokens} n\nt 5.0 1.0 t 0 w n\ne p t ?{read} n\ne p t {taken} n\nh x\n", "net.ndr")
    yield saved(f'PEP\nPTNet\nFORMAT_N\nPL\n"p"M{tokens}\nTR\n"t"\nTP\nPT\n1>1w{taken}\nRA\n1<1w{read}\n', "net.ll_net")


@pytest.mark.parametrize(("taken", "read"), list(itertools.product((1, 2), (1, 2, 4))))
def test_a_transition_needs_the_larger_of_what_it_reads_and_what_it_takes(taken, read):
    markings = [5]
    while markings[-1] >= max(taken, read):
        markings.append(markings[-1] - taken)
    for path in nets_that_read_and_take(5, taken, read):
        assert pt.check(pt.read(path)).states == len(markings), path


def test_a_reset_arc_also_removes_the_tokens_that_were_read():
    text = """<TPN><place id="1" initialMarking="3"/><transition id="1"/>
    <arc place="1" transition="1" type="read" weight="2"/><arc place="1" transition="1" type="flush"/></TPN>"""
    verdicts = pt.check(pt.read(saved(text, "net.xml")))
    assert (verdicts.states, verdicts.deadlock) == (2, True)


@pytest.mark.parametrize(
    ("ends", "interval"), [("-3 -6", "]2,5["), ("-1 w", "]0,w["), ("0 -2", "[0,1["), ("3 6", "[3,6]")]
)
def test_a_negative_end_in_a_tina_drawing_is_open_and_one_less(pnml, ends, interval):
    text = (FILES / "open-ends.ndr").read_text().replace("-3 -6", ends)
    assert f"tr t {interval} p -> p" in pnml("convert", saved(text, "in.ndr"), "-", "--to", "tina").stdout


def test_romeos_ends_may_be_open():
    net = pt.read(saved('<TPN><transition id="1" eft="2" eftIncl="0" lft="5" lftIncl="1"/></TPN>', "net.xml"))
    assert (net["t1"].interval, net["t1"].open_low, net["t1"].open_high) == ((2, 5), True, False)


def test_tina_multiplies_a_marking_by_its_suffix():
    net = pt.read(saved("pl a (2T)\npl b (2P)\npl c (2E)\n", "net.net"))
    assert [place.tokens for place in net.places] == [2 * 10**12, 2 * 10**15, 2 * 10**18]


def test_a_signal_without_a_direction_is_its_toggle():
    net = pt.read(saved(".inputs a\n.outputs b\n.graph\na b~\nb a~/0\n.marking {<b~,a~>}\n.end\n", "net.g"))
    assert (len(net.transitions), pt.check(net).live) == (2, True)


def test_two_transitions_that_would_be_one_toggle_are_written_apart():
    net = pt.read(saved(".inputs a b\n.graph\na b~\nb~ a\n.marking {<b~,a>}\n.end\n", "net.g"))
    net["b~"].name, net["b~"].id = None, "a~"
    for arc in net.arcs:
        arc.source, arc.target = ("a~" if end == "b~" else end for end in (arc.source, arc.target))
    pt.write(net, "out.g")
    assert len(pt.read("out.g").transitions) == 2


def test_an_arc_that_a_signal_graph_lists_twice_is_one_place():
    net = pt.read(saved(".inputs a\n.graph\na+ a-\na- a+\na- a+\n.marking {<a-,a+>}\n.end\n", "net.g"))
    assert pt.analyze(pt.with_times(net, default_duration=1)).cycle_time == Fraction(2)
