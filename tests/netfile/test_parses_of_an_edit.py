"""An edit parses no more than it must, and what it does not read back is sure."""

import dataclasses
import io
import random
from fractions import Fraction
from pathlib import Path

import pytest

import pnml_tools as pt
from pnml_tools import Arc, Net, Place, Transition
from pnml_tools.formats.pnml.read import reader
from pnml_tools.io.xml.outline import Outline
from pnml_tools.model.copies import copy_elements
from pnml_tools.netfile import editing

EDITORS = ["pipe", "woped", "tina", "tapaal", "prom"]


def ring(size):
    net = Net()
    for number in range(size):
        net.add_place(f"p{number}", tokens=int(number == 0))
        net.add_transition(f"t{number}", duration=number + 1)
        net.add_arc(f"p{number}", f"t{number}")
        net.add_arc(f"t{number}", f"p{(number + 1) % size}")
    return net


@pytest.fixture
def parsed(monkeypatch):
    """The texts that the PNML reader is given."""
    texts = []

    def outline(text, repeatable):
        texts.append(text)
        return Outline(text, repeatable)

    monkeypatch.setattr(reader, "Outline", outline)
    return texts


def opened(dialect, parsed):
    pt.write(ring(8), "ring.pnml", dialect=dialect)
    file = pt.NetFile("ring.pnml")
    parsed.clear()
    return file


def test_new_values_go_into_a_standard_file_without_parsing_it_again(parsed):
    file = opened(None, parsed)
    file.net["p0"].tokens = 2
    file.net["p1"].capacity = 3
    file.net["t0"].duration = Fraction(5)
    file.save()
    assert parsed == []
    assert pt.read("ring.pnml") == file.net


@pytest.mark.parametrize("duration", [Fraction(9), Fraction(7, 3)])
@pytest.mark.parametrize("dialect", EDITORS)
def test_a_new_time_is_read_back_once_from_an_editors_file(dialect, duration, parsed):
    file = opened(dialect, parsed)
    file.net["t3"].duration = duration
    file.save("edited.pnml")
    assert len(parsed) == 1
    saved = pt.read("edited.pnml")
    assert saved == file.net
    assert pt.analyze(saved).cycle_time == 1 + 2 + 3 + duration + 5 + 6 + 7 + 8


def test_a_new_place_is_read_back_without_the_nodes_that_it_does_not_touch(parsed):
    file = opened(None, parsed)
    file.net.add_place("back", tokens=1)
    file.net.add_arc("t3", "back")
    file.net.add_arc("back", "t2")
    file.save()
    (excerpt,) = parsed
    net = pt.read(io.StringIO(excerpt))
    assert [node.id for node in net.places + net.transitions] == ["back", "t2", "t3"]
    assert pt.read("ring.pnml").preset("back") == {"t3": 1}


def test_an_edit_that_is_saved_in_place_and_then_undone_is_annotated_as_undone():
    pt.write(ring(2), "ring.pnml")
    file = pt.NetFile("ring.pnml")
    extra = Place("extra", tokens=1)
    file.net.places.append(extra)
    file.save()
    file.net.places.remove(extra)
    file.annotate()
    assert "extra" not in Path("ring.pnml").read_text()
    assert pt.NetFile("ring.pnml").verify() == []


def change_at_random(net, rng):
    """Make one edit, which may be one that no file can take."""
    place = rng.choice(net.places)
    transition = rng.choice(net.transitions)
    arc = rng.choice(net.arcs)
    new_id = rng.choice(["new", "new", "a b", "a\x01", place.id, transition.id, "page0"])
    edits = [
        lambda: net.places.append(Place(new_id, tokens=1, hold=Fraction(1, 3))),
        lambda: net.transitions.insert(0, Transition(new_id, duration=Fraction(2))),
        lambda: net.arcs.append(Arc(place.id, transition.id, kind=rng.choice(["normal", "inhibitor", "transport"]))),
        lambda: net.arcs.append(Arc(transition.id, new_id, weight=2)),
        lambda: net.places.remove(place),
        lambda: net.arcs.remove(arc),
        lambda: net.arcs.pop(),
        lambda: setattr(arc, "target", rng.choice([place.id, transition.id])),
        lambda: setattr(arc, "bends", ((1.0, 2.0),)),
        lambda: setattr(arc, "weight", 3),
        lambda: setattr(place, "name", rng.choice(["Buffer", " ", "a\x01"])),
        lambda: setattr(place, "id", new_id),
        lambda: setattr(transition, "position", (10.0, 20.0)),
        lambda: setattr(net, "name", "Ring"),
    ]
    rng.choice(edits)()


def outcome(seed):
    """The new file and its warnings, or the refusal."""
    rng = random.Random(seed)
    file = pt.NetFile("ring.pnml")
    for _ in range(rng.randint(1, 2)):
        change_at_random(file.net, rng)
    content = io.BytesIO()
    try:
        return file.save(content), content.getvalue()
    except pt.InputError as error:
        return str(error)


@pytest.mark.parametrize("seed", range(120))
def test_an_excerpt_judges_an_edit_as_the_whole_text_does(seed, monkeypatch):
    pt.write(ring(5), "ring.pnml")
    by_excerpt = outcome(seed)
    monkeypatch.setattr(editing, "read_excerpt", lambda *_: None)
    assert by_excerpt == outcome(seed)


@pytest.mark.parametrize("element", [Place("p"), Transition("t"), Arc("p", "t")], ids=["place", "transition", "arc"])
def test_a_copy_of_an_element_has_every_field(element):
    names = [field.name for field in dataclasses.fields(element)]
    for name in names:
        setattr(element, name, object())
    (copied,) = copy_elements([element])
    assert copied is not element
    assert all(getattr(copied, name) is getattr(element, name) for name in names)


@pytest.mark.parametrize("edit", ["no time", "no transition", "no read arc"])
def test_a_file_of_tina_stays_one_and_keeps_our_records_without_its_last_interval(edit):
    net = ring(2)
    net["t0"].duration = None
    net["t1"].duration = None if edit == "no read arc" else Fraction(2)
    for transition in net.transitions:
        transition.priority = 3
        transition.silent = True
    if edit == "no read arc":  # Beside an arc that consumes, it alone makes the file state its intervals.
        net.add_arc("p0", "t0", read=True)
        net.add_arc("t0", "p0", read=True)
    pt.write(net, "ring.pnml", dialect="tina", ignore="all")
    file = pt.NetFile("ring.pnml")
    assert file.net.dialect == "tina"
    if edit == "no time":
        file.net["t1"].duration = None
    elif edit == "no transition":
        file.net.transitions.pop()
        file.net.arcs = [arc for arc in file.net.arcs if "t1" not in (arc.source, arc.target)]
    else:
        file.net.arcs = [arc for arc in file.net.arcs if not arc.read]
    file.save()
    saved = pt.read("ring.pnml")
    assert saved.dialect == "tina"
    assert saved.transitions == [dataclasses.replace(transition, interval=None) for transition in file.net.transitions]
    assert saved.arcs == file.net.arcs
