import dataclasses
from fractions import Fraction
from pathlib import Path

import pytest
from nets import codes, graph_net, iso, loop, ours, saved
from outside import corpus, corpus_rows

import pnml_tools as pt
from pnml_tools import Arc, Place, fms
from pnml_tools.io.xml import outline

DIALECTS = [None, "pipe", "woped", "tina", "tapaal"]


def cell(dialect=None):
    """The sample cell as that editor saves it, with a comment that only splicing keeps."""
    pt.write(pt.read("samples/cell.pnml"), "cell.xml", dialect=dialect)
    return saved(Path("cell.xml").read_text().replace("</pnml>", "<!-- mine --></pnml>"), "cell.xml")


def arcs(net):
    return sorted((arc.source, arc.target, arc.weight, arc.kind) for arc in net.arcs)


@pytest.mark.parametrize("scanned", [False, True])
@pytest.mark.parametrize("dialect", DIALECTS)
def test_edits_of_every_kind_go_into_the_editors_own_file(dialect, scanned, monkeypatch):
    monkeypatch.setattr(outline, "KEPT_PER_SHAPE", 1 if scanned else 10**9)
    file = pt.NetFile(cell(dialect))
    net = file.net
    was = net.dialect
    net["pallets"].tokens = 5
    net["drill"].duration = Fraction(1, 3)
    net["load"].position = (11.0, 22.0)
    net["drill"].name = name = "drill" if dialect == "tapaal" else "Bohren & <Senken>"  # TAPAAL's names are its ids.
    net.arcs[0].weight = 4
    del net.arcs[1]
    net.places = [*(place for place in net.places if place.id != "drilled"), Place("spare", tokens=2)]
    net.arcs = [arc for arc in net.arcs if "drilled" not in (arc.source, arc.target)]
    net.arcs += [
        Arc("spare", "load", weight=2),
        Arc("loaded", "unload", kind="normal" if dialect == "woped" else "inhibitor"),
    ]
    # A third needs another factor than the file's 10, and the firings of the drill now overlap.
    assert codes(file.save("out.xml"), "warning") == (["lost"] if dialect in ("tina", "tapaal", "pipe") else [])
    again = pt.read("out.xml")
    assert (again.dialect, arcs(again), "drilled" in again) == (was, arcs(net), False)
    assert (again["pallets"].tokens, again["spare"].tokens, again["load"].position) == (5, 2, (11, 22))
    assert (again["drill"].duration, again["drill"].name) == (Fraction(1, 3), name)
    assert "<!-- mine -->" in Path("out.xml").read_text()


@pytest.mark.parametrize("row", corpus_rows(lambda row: row["file"].startswith("pnml/")), ids=lambda row: row["file"])
def test_saving_a_real_file_unchanged_gives_the_same_bytes(row):
    file = pt.NetFile(path := corpus(row["file"]))
    assert file.net.file == str(path)
    file.save("copy.pnml")
    assert (Path("copy.pnml").read_bytes() == path.read_bytes()) == (row["decision_free"] != "coloured")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda net: setattr(net.arcs[0], "bends", ((1.0, 2.0),)), "bends"),
        (lambda net: setattr(net, "name", "other"), "name"),
        (lambda net: net.arcs.append(Arc("load", "nowhere")), "nowhere"),
        (lambda net: net.places.pop(0), "does not join"),
        (lambda net: net.places.append(Place("pallets", tokens=2)), "pallets"),
    ],
)
def test_an_edit_that_the_file_cannot_take_is_refused_and_nothing_is_written(change, named):
    file = pt.NetFile(cell())
    before = Path("cell.xml").read_bytes()
    change(file.net)
    with pytest.raises(pt.InputError, match=f"cannot-edit.*{named}"):
        file.save()
    assert Path("cell.xml").read_bytes() == before


@pytest.mark.parametrize("dialect", DIALECTS[:4])
def test_annotating_editing_and_annotating_again_keeps_the_stored_results_honest(dialect):
    file = pt.NetFile(cell(dialect))
    assert file.stored_results() is None
    file.annotate()
    stored = file.stored_results()
    assert (stored.cycle_time, stored.verified, stored.critical_circuits) == (
        Fraction("5.7"),
        True,
        (("drill", "unload"),),
    )
    file.net["drill"].duration = 5
    file.net.places.append(Place("slow", tokens=1, hold=9))
    file.net.arcs += [Arc("load", "slow"), Arc("slow", "load")]
    losses = ["lost"] if dialect in ("pipe", "woped", "tina") else []
    assert codes(file.save(), "warning") == [*losses, "stale-results"]
    stored = file.stored_results()
    assert (stored.cycle_time, stored.verified, codes(stored.diagnostics)) == (
        Fraction("5.7"),
        False,
        ["stale-results"],
    )
    assert "stale-results" in codes(pt.NetFile("cell.xml").analyze().diagnostics)
    assert file.annotate().cycle_time == file.stored_results().cycle_time == 2 + 9
    assert codes(pt.verify("cell.xml")) == []


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_duration_can_be_taken_away(dialect):
    file = pt.NetFile(cell(dialect))
    file.net["drill"].duration = None
    file.save()
    assert (pt.read("cell.xml")["drill"].duration, pt.analyze(pt.read("cell.xml")).cycle_time) == (None, 2)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_looking_at_the_net_changes_neither_the_annotated_file_nor_how_often_it_is_parsed(dialect, monkeypatch):
    untouched = pt.NetFile(cell(dialect))
    untouched.set_times(times={"drill": 3})
    untouched.annotate("untouched.pnml")
    file = pt.NetFile("cell.xml")
    assert file.net is file.nets[0]
    file.set_times(times={"drill": 3})
    assert file.net["drill"].duration == 3
    monkeypatch.delattr(outline, "parse")
    file.annotate("seen.pnml")
    assert Path("seen.pnml").read_bytes() == Path("untouched.pnml").read_bytes()


def test_a_change_by_another_program_is_not_overwritten():
    file = pt.NetFile(cell())
    file.net["pallets"].tokens = 3
    theirs = saved(Path("cell.xml").read_text() + "<!-- theirs -->", "cell.xml")
    with pytest.raises(pt.InputError, match="another program"):
        file.save()
    assert "theirs" in Path(theirs).read_text()


def test_of_several_nets_only_the_chosen_one_changes():
    one = iso(loop(ours("<duration>6</duration>")))
    second = one[one.index("<net") : one.index("</pnml>")].replace('id="n"', 'id="m"')
    file = pt.NetFile(saved(one.replace("</pnml>", f"{second}</pnml>")), net="m")
    assert [net.id for net in file.nets] == [net.id for net in file.summary().nets] == ["n", "m"]
    file.net["p"].tokens = 2
    file.save()
    assert [pt.analyze(net).cycle_time for net in pt.NetFile("net.pnml").nets] == [6, 3]


def test_another_format_is_saved_only_as_another_file():
    pt.write(graph_net({"t": 2}, ("t", "t", 1)), "ring.sdf3")
    file = pt.NetFile("ring.sdf3")
    for in_place in (file.save, file.annotate):
        with pytest.raises(pt.InputError, match="PNML"):
            in_place()
    assert file.annotate("ring.pnml").cycle_time == pt.NetFile("ring.pnml").stored_results().cycle_time == 2


def test_a_shop_file_takes_a_new_table_and_keeps_the_rest():
    text = Path("samples/example2.toml").read_text()
    file = fms.ShopFile(saved(text, "shop.toml"))
    file.shop = dataclasses.replace(file.shop, transport={"M1": {"M2": 1}})
    file.save()
    version = "format_version = 3\n"
    new_text = Path("shop.toml").read_text()
    assert version in new_text and new_text.replace(version, "", 1).startswith(text)
    assert fms.read("shop.toml").transport == {"M1": {"M2": 1}}


def test_a_new_unit_goes_into_the_editors_times():
    pt.write(graph_net({"t": 10}, ("t", "t", 1)), "ring.xml", dialect="woped")
    file = pt.NetFile("ring.xml")
    file.net.time_unit = "h"
    file.save()
    assert "<time>10</time><timeUnit>2<" in Path("ring.xml").read_text()
    assert (pt.read("ring.xml")["t"].duration, pt.read("ring.xml").time_unit) == (10, "h")


def test_what_the_editors_file_loses_by_an_edit_is_said():
    file = pt.NetFile(saved(iso(loop('<toolspecific tool="x" version="1"><role/></toolspecific>'))))
    file.net["t"].id = file.net.arcs[0].target = file.net.arcs[1].source = "u"
    assert [(each.code, "transition 't'" in each.message) for each in file.save()] == [("lost", True)]
    file = pt.NetFile(cell("tapaal"))
    file.net.places.append(Place("new", name="a buffer"))
    assert codes(file.save(), "warning") == codes(file.save(), "warning") == ["lost"]


def test_a_stream_is_not_saved_into_itself():
    with open(cell(), "r+") as stream, pytest.raises(pt.InputError, match="by its path"):
        pt.NetFile(stream).save(stream)
