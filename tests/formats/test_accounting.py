"""No value in a file is passed over in silence, unless it is on the short list here."""

import copy
import fnmatch
import io
import json
import re

import pytest
from lxml import etree
from nets import codes, iso, loop, ours, saved
from outside import corpus, corpus_files

import pnml_tools as pt
from pnml_tools.io.files import read_source

#: The ends of paths whose values may change without a trace.
PRESENTATION = """
    graphics/* position/@* */@angle orientation/value orientation/value/#text
    */@nameOffset? */@markingOffset? */@displayName arcpath/@id arcpath/@?Coord arcpath/@[xy] token/@*
    WoPeD/bounds/* WoPeD/treeWidth/* displayProbability*/* trigger/@id operator/@* subprocess/*
    constant/@[xy] template/@[xy] gspn/@show-*
    toolspecific/*/@version */@localNodeID project/@name project/@version TPN/@name sdf3/@* k-bound/@*
    labels/@border net/@type sdf/@type actor/@type processor/@type
"""
#: Values that repeat others, or that their own editor does not use.
REDUNDANT = """
    feature/@isGame feature/@isTimed pnml/declaration/* type/text/* type/structure/* hl*/*
    transition/@priority transition/@infiniteServer applicationGraph/@name channelProperties/@channel
"""


def outcome(data):
    """All that a user gets of a file: its nets, what is said of them, and what a conversion says it leaves out."""
    try:
        nets = pt.NetFile(io.BytesIO(data)).nets
    except pt.PnmlError as error:
        return [each.message for each in error.diagnostics]
    return [
        (
            net,
            [(each.code, each.message) for each in net.diagnostics],
            [net.extras.dropped, net.extras.pages, net.extras.tool_data, net.extras.notes, net.extras.references],
            [part.extras and part.extras._replace(unread=()) for part in (*net.places, *net.transitions, *net.arcs)],
        )
        for net in nets
    ]


def step_of(element):
    name = etree.QName(element).localname
    return {"toolspecific": f"{name}/{element.get('tool')}", "property": f"{name}:{element.get('key')}"}.get(name, name)


def values_of(root):
    """Return by its path each spot where a value stands: the number of its element, and its attribute or None."""
    spots = {}
    for number, element in enumerate(root.iter(etree.Element)):
        path = "/".join(map(step_of, reversed([element, *element.iterancestors()])))
        for attribute in element.attrib:
            spots.setdefault(f"{path}/@{etree.QName(attribute).localname}", []).append((number, attribute))
        if (element.text or "").strip():
            spots.setdefault(f"{path}/#text", []).append((number, None))
    return spots


def other_value(text):
    """Return a different text of the same kind: the other flag, a larger number, or a longer word."""
    if text in ("true", "false"):
        return str(text == "false").lower()
    if re.search(r"\d", text):
        return re.sub(r"\d+", lambda digits: str(int(digits[0]) + 2), text, count=1)
    return f"x{text}"


def changed(root, number, attribute):
    root = copy.deepcopy(root)
    element = list(root.iter(etree.Element))[number]
    if attribute is None:
        element.text = other_value(element.text.strip())
    else:
        element.set(attribute, other_value(element.get(attribute)))
    return etree.tostring(root)


def is_reported(path, original):
    """Whether the reader has said that it leaves out, or ignores, something that holds this value."""
    said = " ".join(str(each) for _, diagnostics, (dropped, *_), _ in original for each in (*diagnostics, *dropped))
    return any(fnmatch.fnmatch(path, f"*{pattern}") and words in said for pattern, words in REPORTED.items())


REPORTED = {
    "query/*": "queries",
    "arc/name/*": "names of arcs",
    "*/@transportID": "which transport arc",
    "*/@activity": "the activities",
    "initialMarking/toolspecific/*": "other tools' data in labels",
    "toolspecific/Macao/*": "the tool 'Macao'",
    "transitionResource/*": "the roles of which",
    "WoPeD/resources/*": "WoPeD's resources",
    "project/dta/*": "other pages",
    "project/measures/*": "other pages",
    "*/@*-[xyk]": "positions of labels",
    "*/@*magnet*": "positions of labels",
    "*/@rotation": "positions of labels",
    "memory/*": "memory sizes",
    "graphProperties/*": "the throughput constraint",
}


def tree_of(path):
    return etree.fromstring(re.sub(r"<\?xml.*?\?>", "", read_source(path).text))


@pytest.mark.parametrize("folder", corpus_files("pnml/*", "native/greatspn", "native/romeo", "native/sdf3"))
def test_for_each_element_and_attribute_of_a_format_a_changed_value_shows(folder):
    """One file is enough, since a value may be idle in another, as the unit of a time of 0 is."""
    noticed = {}
    for root in map(tree_of, sorted(corpus(folder).iterdir())):
        original = outcome(etree.tostring(root))
        if "coloured" in str(original):
            continue
        for whole_path, places in values_of(root).items():
            path = re.sub(r"^.*/(net|page)/", "net/", whole_path)
            is_listed = any(fnmatch.fnmatch(whole_path, f"*{each}") for each in (PRESENTATION + REDUNDANT).split())
            if not (is_listed or is_reported(whole_path, original) or noticed.get(path)):
                tried = places[:: max(1, len(places) // 8)]
                noticed[path] = any(outcome(changed(root, *place)) != original for place in tried)
    assert len(noticed) > 3 and [path for path, shows in noticed.items() if not shows] == []


@pytest.mark.parametrize("name", corpus_files("pnml/*/*", "native/greatspn/*", "native/romeo/*", "native/sdf3/*"))
@pytest.mark.parametrize("stranger", ["attribute", "element"])
def test_something_unknown_in_any_node_or_arc_is_warned_of(name, stranger):
    root = tree_of(corpus(name))
    for kind in ("net", "gspn", "place", "transition", "arc", "actor", "channel"):
        marked = copy.deepcopy(root)
        for element in list(marked.iter(f"{{*}}{kind}"))[:1]:
            if stranger == "attribute":
                element.set("stranger", "1")
            else:
                etree.SubElement(element, "stranger")
            assert re.search("stranger|coloured", str(outcome(etree.tostring(marked)))), kind


@pytest.mark.parametrize(
    "text",
    [
        iso(loop("<name><text>a</text></name><name><text>b</text></name>")),
        iso(loop("stray text")),
        iso(loop(place="<initialMarking><text>1</text><origin>stock</origin></initialMarking>")),
        iso(loop()).replace("</pnml>", "<semantics>race</semantics></pnml>"),
        json.dumps({"places": [], "transitions": [{"id": 0, "owner": "Ann"}], "arcs": []}),
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="k" for="node" attr.name="owner"/>'
        '<graph edgedefault="directed"><node id="t"><data key="k">Ann</data></node></graph></graphml>',
    ],
)
def test_what_is_not_understood_is_a_warning_and_stops_a_strict_conversion(text, pnml):
    assert codes(pt.read(saved(text)).diagnostics, "warning") == ["unknown-label"]
    pnml("convert", "net.pnml", "out.pnml", "--strict", status=1)


@pytest.mark.parametrize("records", ['<duration unit="ms">5</duration>', "<servers>1</servers><servers>2</servers>"])
def test_what_is_not_understood_in_our_own_records_is_unread_meaning(records):
    assert codes(pt.read(saved(iso(loop(ours(records))))).diagnostics, "warning") == ["unread"]
