"""A clean merge gives a file that is in order."""

import shutil
from pathlib import Path

import pytest
from nets import codes, edited

import pnml_tools as pt

FILES = Path(__file__).parent / "files"


@pytest.fixture(autouse=True)
def versions(in_scratch_folder):
    for name in ("base", "ours", "theirs"):
        shutil.copy(FILES / "merge-base.pnml", name)


def test_arcs_that_both_sides_gave_one_id_get_different_ones():
    shutil.copy(FILES / "merge-ours.pnml", "ours")
    assert pt.merge("base", "ours", FILES / "merge-theirs.pnml") == []
    arcs = {arc.id: (arc.source, arc.target) for arc in pt.read("ours").arcs}
    assert (len(arcs), arcs["a3"], arcs["a3_2"]) == (6, ("t", "x"), ("t", "y"))
    assert pt.NetFile("ours").validate(strict=True) == []


def test_an_arc_gives_way_to_a_node_of_its_id():
    shutil.copy(FILES / "merge-ours.pnml", "ours")
    edited("theirs", "</page>", '<place id="a3"/></page>')
    assert pt.merge("base", "ours", "theirs") == []
    assert "a3" not in [arc.id for arc in pt.read("ours").arcs]


def test_an_arc_that_the_sides_gave_different_ends_is_a_conflict():
    for name, place in (("ours", "x"), ("theirs", "y")):
        edited(
            name,
            '<arc id="a2" source="t" target="p"/>',
            f'<place id="{place}"/><arc id="a2" source="t" target="{place}"/>',
        )
    assert codes(pt.merge("base", "ours", "theirs")) == ["conflict"]


def test_an_arc_that_both_sides_added_is_not_silently_doubled():
    for name in ("base", "ours", "theirs"):
        edited(name, "</page>", '<place id="x"/></page>')
    edited("ours", "</page>", '<arc id="b1" source="t" target="x"/></page>')
    edited("theirs", "</page>", '<arc id="b2" source="t" target="x"/></page>')
    assert codes(pt.merge("base", "ours", "theirs")) == ["conflict"]


def test_a_capacity_below_the_tokens_of_the_other_side_is_a_conflict(pnml):
    pnml("edit", "ours", "--capacity", "p=1", "--in-place")
    pnml("edit", "theirs", "--tokens", "p=2", "--in-place")
    assert "2 tokens, but a capacity of 1" in pnml("merge", "base", "ours", "theirs", status=1).stderr


@pytest.mark.parametrize("path", ["-x.pnml", "-shop.pnml"])
def test_a_path_that_starts_with_a_dash_is_no_option(path, pnml):
    shutil.copy(FILES / "merge-theirs.pnml", "theirs")
    pnml("merge", "base", "ours", "theirs", path)
    assert "y" in pt.read("ours")
