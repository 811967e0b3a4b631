"""An unknown label of a node or an arc is unread meaning if it holds a number or an expression."""

import pytest
from nets import iso, loop, saved

import pnml_tools as pt


def unread_in(text):
    return [(meaning.name, meaning.aspect) for meaning in pt.read(saved(text)).extras.unread_meaning]


@pytest.mark.parametrize(
    ("label", "name", "aspect"),
    [
        ("<stranger>2</stranger>", "stranger", "behaviour"),
        ("<stranger><text>n &lt; 3</text></stranger>", "stranger", "behaviour"),
        ('<stranger value="2*N"/>', "stranger", "behaviour"),
        ("<stranger>[2, inf)</stranger>", "stranger", "behaviour"),
        ("<stranger>exp(0.5)</stranger>", "stranger", "behaviour"),
        ("<stranger>5 min</stranger>", "stranger", "behaviour"),
        ("<bufferSize>4</bufferSize>", "bufferSize", "behaviour"),
        ("<guard>false</guard>", "guard", "behaviour"),
        ("<guard>0</guard>", "guard", "behaviour"),
        ("<guard>door is open and all is well</guard>", "guard", "behaviour"),
        ("<generate>3</generate>", "generate", "behaviour"),
        ("<rate><text>mu</text></rate>", "rate", "timing"),
        ("<firing_time>2.5</firing_time>", "firing_time", "timing"),
        ("<timeOffset>2</timeOffset>", "timeOffset", "timing"),
        ("<extra><delay>3</delay></extra>", "extra", "timing"),
        ("<extra><delay>3</delay><batch>2</batch></extra>", "extra", "behaviour"),
        ('<property key="mean delay ($)">3</property>', "mean-delay", "timing"),
        ("<probability>0</probability>", "probability", "choices"),
        ("<all>3</all>", "all-label", "behaviour"),
        ("7", "text", "behaviour"),
    ],
)
def test_a_number_or_an_expression_is_unread_meaning(label, name, aspect):
    assert unread_in(iso(loop(label))) == [(name, aspect)]


@pytest.mark.parametrize(
    "label",
    [
        "<stranger/>",
        "<stranger><text> </text><graphics><offset x='3' y='4'/></graphics></stranger>",
        "<stranger>Check the order within 3 days (see form 2 + annex)</stranger>",
        "<stranger>t12</stranger>",
        "<stranger>task-12</stranger>",
        "<stranger>https://example.org/?page=2</stranger>",
        "<stranger>2024-05-01</stranger>",
        "<stranger>#00ff00</stranger>",
        "<stranger>0</stranger>",
        "<guard>true</guard>",
        "<duration>0.0</duration>",
        "<duration>none</duration>",
        "<interval>[0,inf)</interval>",
        "<capacity>-1</capacity>",
        "<probability>1.0</probability>",
        '<breakPoint x="3" y="4"/>',
        "<fontSize>12</fontSize><size>30</size><rotation>90</rotation><fill_color>255</fill_color>",
        "<delayLabelX>12</delayLabelX><timestamp>1700000000</timestamp><nodeID>4</nodeID>",
        '<toolspecific tool="Other" version="1"><delay>3</delay></toolspecific>',
    ],
)
def test_presentation_free_text_and_neutral_values_are_no_unread_meaning(label):
    assert unread_in(iso(loop(label))) == []


def test_a_number_in_a_label_of_the_net_itself_is_no_unread_meaning():
    assert unread_in(iso(loop() + "<stranger>3</stranger>")) == []


@pytest.mark.parametrize(
    ("usual", "last", "unread_at"),
    [("true", "true", []), ("true", "n &lt; 3", ["last"]), ("n &lt; 3", "true", ["t0"])],
)
def test_a_repeated_part_is_judged_by_its_own_value(usual, last, unread_at):
    padding = " " * 200
    repeated = "".join(f'<transition id="t{i}" guard="{usual}"/>{padding}' for i in range(100))
    net = pt.read(saved(iso(f'{repeated}<transition id="last" guard="{last}"/>')))
    assert [meaning.element for meaning in net.extras.unread_meaning] == unread_at


def test_an_unknown_number_stops_a_verdict_until_it_is_ignored_by_its_name(pnml):
    saved(iso(loop("<batch>2</batch>")))
    assert "--ignore batch" in pnml("check", "net.pnml", status=2).stderr
    assert "ignored batch" in pnml("check", "net.pnml", "--ignore", "batch").stdout
