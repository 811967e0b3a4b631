from fractions import Fraction
from pathlib import Path

import pytest
from lxml import etree
from nets import codes, counts, iso, loop, ours, saved

import pnml_tools as pt


def bare(body, head='id="n"', around=""):
    return f"<pnml>{around}<net {head}>{body}</net></pnml>"


def pipe(transition, marking="Default,2", more=""):
    place = f"<initialMarking><value>{marking}</value></initialMarking><capacity><value>0</value></capacity>"
    return bare(more + loop(f"<timed><value>true</value></timed>{transition}", place))


def woped(time, unit):
    return f'<toolspecific tool="WoPeD" version="1.0"><time>{time}</time><timeUnit>{unit}</timeUnit></toolspecific>'


def stochastic(kind, parameters, place="", version="0.2", net_type="pnmlcoremodel"):
    """Return a net with one stochastic transition, as pm4py writes it unless an argument says otherwise."""
    properties = (
        f'<property key="distributionType">{kind}</property>'
        f'<property key="distributionParameters">{parameters}</property>'
    )
    body = loop(
        f'<toolspecific tool="StochasticPetriNet" version="{version}">{properties}</toolspecific>',
        f"<initialMarking><text>1</text></initialMarking>{place}",
    )
    return f'<pnml><net id="n" type="http://www.pnml.org/version-2009/grammar/{net_type}">{body}</net></pnml>'


BY_PROM = '<toolspecific tool="ProM" version="6.4" localNodeID="x"/>'
TINA = (
    '<delay><interval xmlns="http://www.w3.org/1998/Math/MathML" closure="closed-open"><cn>4</cn>{}</interval></delay>'
)
TWO = "<initialMarking><text>2</text></initialMarking>"
TAPAAL = '<place id="p" initialMarking="2" invariant="&lt; inf"/><transition id="t"/>'
TPNE = (
    f'<page id="1"><place id="p">{TWO}</place><transition id="t"/>'
    '<arc id="a" source="p" target="t"><inscription><text>nan</text>'
    '</inscription></arc><arc id="b" source="t" target="p"><inscription><text>3</text></inscription></arc></page>'
)


@pytest.mark.parametrize(
    ("text", "dialect", "cycle_time"),
    [
        (pipe("<rate><value>0.25</value></rate>"), "pipe", 4),
        (pipe("<rate><value>0.25</value></rate><infiniteServer><value>true</value></infiniteServer>"), "pipe", 2),
        (
            pipe(
                '<toolspecific tool="PIPE" version="5" rateDefinition="r"/>',
                more='<definition id="r" name="r" expression="1/(2*3)"/>',
            ),
            "pipe",
            6,
        ),
        (pipe("<rate><value>1</value></rate>", "Default,1,Red,0"), "pipe", 1),
        (bare(loop(woped(2, 2)) + f'<transition id="u">{woped(5, 1)}</transition>'), "woped", 120),
        (bare(loop(woped(1, 6)) + f'<transition id="u">{woped(1, 3)}</transition>'), "woped", 360),
        (stochastic("EXPONENTIAL", "0.5"), "prom", 2),
        (stochastic("EXPONENTIAL", "0.5", BY_PROM), "prom", "1/2"),
        (stochastic("UNIFORM", "2;6"), "prom", 5),
        (stochastic("UNIFORM", "2;6", BY_PROM), "prom", 4),
        (stochastic("UNIFORM", "2;6", version="0.1"), "prom", 4),
        (stochastic("UNIFORM", "2;6", net_type="ptnet"), "prom", 4),
        (stochastic("GAUSSIAN_KERNEL", "1.0;2.0;6.0"), "prom", 3),
        (iso(loop(TINA.format("<ci>infty</ci>"), TWO)), "tina", 4),
        (
            bare(
                TAPAAL + '<arc source="p" target="t" type="timed" inscription="[c,inf)"/>'
                '<arc source="t" target="p" inscription="1"/>',
                around='<constant name="c" value="6"/>',
            ),
            "tapaal",
            3,
        ),
        (
            bare(
                TAPAAL + '<inputArc source="p" target="t" inscription="(5,7]"/>'
                '<outputArc source="t" target="p" inscription="1"/>'
            ),
            "tapaal",
            "5/2",
        ),
        (bare(TPNE, 'id="Timed event graph"'), "tpne", "3/2"),
    ],
)
def test_each_editors_timing_comes_across_with_a_note(text, dialect, cycle_time):
    net = pt.read(saved(text))
    assert (net.dialect, pt.analyze(net).cycle_time) == (dialect, Fraction(cycle_time))
    assert "timing" in codes(net.diagnostics, "note")


def test_a_mean_is_warned_of_and_an_interval_is_kept():
    assert "stochastic" in codes(pt.analyze(pt.read(saved(stochastic("NORMAL", "3;1")))).diagnostics, "warning")
    assert pt.read(saved(iso(loop(TINA.format("<cn>9</cn>"))))).transitions[0].interval == (4, 9)


@pytest.mark.parametrize("text", [stochastic("WEIBULL", "1;2"), pipe("<rate><value>#(p)+2</value></rate>")])
def test_a_time_without_an_exact_value_stops_analysis_until_one_is_given(pnml, text):
    assert "error[unknown-time]" in pnml("analyze", saved(text), status=1).stderr
    pnml("analyze", "net.pnml", "--default-duration", 1, "--in-place")
    pnml("analyze", "net.pnml")


def test_a_flag_that_is_neither_true_nor_false_is_not_taken_for_false():
    assert codes(pt.read(saved(pipe("").replace("true", "yes"))).diagnostics, "error") == ["bad-number"]


@pytest.mark.parametrize("marking", ["<initialMarking><token/><token/></initialMarking>", TWO + TWO])
def test_a_marking_in_an_unknown_form_does_not_pass_for_none(marking):
    assert codes(pt.read(saved(iso(loop(place=marking)))).diagnostics, "error") == ["bad-number"]


def test_tapaals_arcs_may_come_with_the_standards_labels():
    arc = '<inputArc source="p" target="t"><inscription><value>3</value></inscription></inputArc>'
    net = pt.read(saved(bare(f'<place id="p">{TWO}</place><transition id="t"/>{arc}')))
    assert (net.dialect, net.places[0].tokens, net.arcs[0].weight) == ("tapaal", 2, 3)


def test_two_token_classes_in_use_are_colour():
    with pytest.raises(pt.InputError, match="coloured"):
        pt.read(saved(pipe("", "Default,1,Red,2")))


def test_a_time_in_the_data_of_an_unknown_tool_is_warned_of():
    label = '<toolspecific tool="other" version="1"><delay>3</delay></toolspecific>'
    assert codes(pt.read(saved(iso(loop(label)))).diagnostics, "warning") == ["unknown-label"]


@pytest.mark.parametrize(
    "spelling",
    [
        ' type="inhibitor">',
        ' type="tapnInhibitor">',
        '><type value="inhibitor"/>',
        "><arctype><text>inhibitor</text></arctype>",
    ],
)
def test_each_spelling_of_an_inhibitor_arc_is_seen(spelling):
    text = iso(f'{loop()}<arc id="i" source="p" target="t"{spelling}</arc>')
    assert codes(pt.validate(pt.read(saved(text)))) == ["inhibitor-arc"]


def test_a_read_arc_is_a_pair_of_arcs():
    text = iso(
        f'<place id="p">{TWO}</place><transition id="t">{ours("<duration>3</duration>")}</transition>'
        '<arc id="a" source="p" target="t" type="read"/>'
    )
    assert pt.analyze(pt.read(saved(text))).cycle_time == Fraction(3, 2)


def test_tapaal_components_are_joined_at_shared_places():
    def component(name, taken, given, age):
        places = "".join(f'<place id="{key}" name="{key}" initialMarking="0"/>' for key in (taken, given))
        arcs = (
            f'<arc source="{taken}" target="t" type="timed" inscription="[{age},inf)"/>'
            f'<arc source="t" target="{given}" inscription="1"/>'
        )
        return f'<net id="{name}" active="true">{places}<transition id="t"/>{arcs}</net>'

    shared = '<shared-place name="x" initialMarking="1"/><shared-place name="y" initialMarking="0"/>'
    path = saved(f"<pnml>{shared}{component('A', 'x', 'y', 2)}{component('B', 'y', 'x', 3)}</pnml>")
    result = pt.annotate(path, path)
    assert (result.cycle_time, list(result.transitions), pt.verify(path)) == (5, ["A.t", "B.t"], [])


def test_nested_pages_and_chained_references_are_one_net():
    inner = (
        f'<page id="h"><transition id="t">{ours("<duration>3</duration>")}</transition>'
        '<referencePlace id="r1" ref="r2"/><arc id="a" source="r1" target="t"/></page>'
    )
    outer = (
        f'<place id="p">{TWO}</place><referencePlace id="r2" ref="p"/>'
        '<referenceTransition id="u" ref="t"/><arc id="b" source="u" target="p"/>'
    )
    net = pt.read(saved(iso(inner + outer)))
    assert (counts(net), pt.analyze(net).cycle_time) == ((1, 1, 2, 2), Fraction(3, 2))
    pt.write(net, "paged.pnml", keep_pages=True)
    pt.write(net, "flat.pnml")
    assert [Path(name).read_text().count("<page") for name in ("paged.pnml", "flat.pnml")] == [2, 1]
    assert pt.analyze(pt.read("paged.pnml")).cycle_time == Fraction(3, 2)


def test_writing_repairs_ids_and_keeps_other_tools_data(pnml):
    text = iso(loop('<toolspecific tool="other" version="3"><mark a="1">x</mark></toolspecific>')).replace(
        '"t"', '"1 t"'
    )
    pnml("convert", saved(text), "out.pnml")
    pnml("validate", "out.pnml", "--strict")
    assert pt.read("out.pnml").transitions[0].name == "1 t"
    assert etree.parse("out.pnml").find(".//{*}mark").text == "x"


@pytest.mark.parametrize(("dialect", "cycle_time"), [("pipe", "5.7"), ("woped", 342), ("tina", 57), ("tapaal", 57)])
def test_a_written_dialect_carries_the_times_in_the_editors_own_labels(pnml, dialect, cycle_time):
    pnml("convert", "samples/cell.pnml", "out.xml", "--dialect", dialect)
    assert pt.analyze(pt.read("out.xml")).cycle_time == Fraction("5.7")
    tree = etree.parse("out.xml")
    for block in tree.xpath("//*[@tool='pnml-tools']"):
        block.getparent().remove(block)
    net = pt.read(saved(etree.tostring(tree)))
    assert (net.dialect, round(pt.analyze(net).cycle_time, 12)) == (dialect, Fraction(cycle_time))


def test_a_stored_time_that_overrides_the_editors_is_warned_of():
    net = pt.read(saved(bare(loop(woped(2, 1) + ours("<duration>3</duration>")))))
    assert (net.transitions[0].duration, codes(net.diagnostics, "warning")) == (3, ["overridden-time"])


def test_yaspers_time_is_read_and_its_inhibitor_arc_turned_round():
    time = "<processingTime><mean><text>4</text></mean><deviation><text>0</text></deviation></processingTime>"
    body = loop(f'<toolspecific tool="Yasper" version="1.2">{time}<cost/></toolspecific>')
    net = pt.read(
        saved(bare(f'{body}<place id="q"/><arc id="c" source="t" target="q"><type><text>inhibitor</text></type></arc>'))
    )
    assert (net["t"].duration, net["t"].stochastic, net.arcs[2].source, net.arcs[2].kind) == (
        4,
        False,
        "q",
        "inhibitor",
    )
    assert net.extras.dropped == ("Yasper's costs and roles",)


def test_a_token_put_into_a_scaled_tapaal_file_is_free_at_once_as_in_the_net_that_was_converted(pnml):
    pnml("convert", saved("from,to,time,tokens\na,b,10.001,0\nb,a,1,1\n", "net.csv"), "net.xml", "--dialect", "tapaal")
    pnml("edit", "net.xml", "--tokens", "p1=1", "--in-place")
    assert pt.simulate(pt.read("net.xml"), firings=1).starts["b"] == (0,)
