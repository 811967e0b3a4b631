"""What a release stored opens whole in every later one. Those files, in stored/, are never changed."""

import dataclasses
import json
import os
import subprocess
import sys
import tomllib
from fractions import Fraction
from pathlib import Path

import jsonschema
import pytest
import surface
from lxml import etree
from nets import graph_net, iso, saved

import pnml_tools as pt

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("name", ["annotated-1.pnml", "annotated-pipe-1.xml"])
def test_annotated_files_of_format_version_1_open_whole(name):
    net = pt.read(STORED / name)
    cut, pack, feed = net.transitions
    assert (net.time_unit, cut.duration, cut.interval, cut.servers, pack.stochastic) == ("s", 4, (3, 5), 2, True)
    assert (net.places[0].hold, net.places[0].capacity, net.places[1].release, feed.duration) == (
        Fraction(1, 3),
        4,
        (1, 2),
        1,
    )
    # An iteration cuts once and packs twice, with both of two tokens: 4 + 1/3 + 2.5.
    assert (pt.analyze(net).cycle_time, pt.verify(STORED / name)) == (Fraction(41, 6), [])


@pytest.mark.parametrize("name", ["annotated-2.pnml", "cell-tapaal-2.xml"])
def test_annotated_files_of_format_version_2_open_whole(name):
    net = pt.read(STORED / name)
    assert [transition.duration for transition in net.transitions] == [2, Fraction("3.7"), 2]
    assert (pt.analyze(net).cycle_time, pt.verify(STORED / name)) == (Fraction("5.7"), [])


def test_a_block_that_was_written_by_hand_for_an_earlier_release_still_opens():
    block = '<toolspecific tool="pnml-tools" version="1.0"><duration min="2" max="infinite">3</duration></toolspecific>'
    (transition,) = pt.read(saved(iso(f'<transition id="t">{block}</transition>'))).transitions
    assert (transition.duration, transition.interval) == (3, (2, None))


def test_the_record_of_an_inhibitor_arc_is_still_read():
    arcs = pt.read(STORED / "inhibitor-kind-2.pnml").arcs
    assert [(arc.source, arc.target) for arc in arcs if arc.kind == "inhibitor"] == [("q", "t")]


def test_an_annotated_file_of_format_version_3_opens_whole():
    file = pt.NetFile(STORED / "annotated-3.pnml")
    stored = file.stored_results()
    assert (stored.cycle_time, stored.verified, file.net.transitions[0].resource) == (2, True, ("clerk", 2))
    assert {"ignored guards", "ignored roles"} <= {each.partition(":")[0] for each in stored.assumptions}
    with pytest.raises(pt.InputError, match="the guard 'n < 3'"):
        pt.check(file.net)


def test_the_blocks_of_format_version_3_follow_our_schema():
    grammar = etree.RelaxNG(etree.parse(surface.SCHEMAS / "annotations.rng"))
    blocks = etree.parse(STORED / "annotated-3.pnml").xpath("//*[@version='3']")
    assert [grammar.validate(etree.fromstring(etree.tostring(block))) for block in blocks] == [True] * 3


def test_a_shop_file_of_format_version_1_opens_whole():
    shop = pt.fms.read(STORED / "shop-1.toml")
    assert (shop.name, shop.time_unit, shop.sequence, shop.fixtures) == (
        "Every key",
        "h",
        ("a", "a", "b"),
        {"pallet": 2},
    )
    assert shop.parts["b"] == pt.fms.Part(route=(("M1", Fraction(1, 3)), ("M2", 1)), fixtures="pallet")
    assert shop.machines == {
        "M1": pt.fms.Machine(count=2),
        "M2": pt.fms.Machine(buffer=1, order=("a#1", "b#1", "a#2"), setup={"a": {"b": 0.5}}),
    }
    assert shop.transport == {"M1": {"M2": 0.25}}
    assert pt.fms.analyze(shop).cycle_time == 3 + 3 + 1 + 0.5


def test_a_shop_file_of_format_version_2_opens_whole():
    fms = pt.fms
    shop = pt.fms.read(STORED / "shop-2.toml")
    turning = fms.Operation("Lathe", 9, resources=("Operator",), cv=Fraction("0.3"), scrap=Fraction("0.02"))
    assert (shop.hours, shop.sequence) == (80, ())
    assert shop.parts == {
        "shaft": fms.Part(route=(("Saw", 2.5), turning), fixtures=6),
        "gearbox": fms.Part(route=(("Assembly", 5),), needs={"shaft": 2}, demand=400),
    }
    tour = (("shaft#1", "shaft#2", "shaft#1@+2"),)
    lathe = fms.Machine(
        count=2, buffer=0, speed=Fraction("1.1"), cv=0.25, mtbf=460, mttr=40, tours=tour, buffer_tours=tour
    )
    assert shop.machines == {"Lathe": lathe, "Saw": fms.Machine(order=("shaft#1:1", "shaft#2"))}
    jsonschema.validate(
        tomllib.loads((STORED / "shop-2.toml").read_text()),
        json.loads((surface.SCHEMAS / "shop.schema.json").read_text()),
    )


def closed(schema):
    """The schema with no room for keys that it does not list."""
    if not isinstance(schema, dict):
        return schema
    inner = {key: value if key == "if" else closed(value) for key, value in schema.items()}
    return {"additionalProperties": False, **inner} if "properties" in schema and "type" in schema else inner


@pytest.mark.parametrize(
    "command",
    [
        "info samples/cell.pnml",
        "validate samples/cell.pnml line.pnml",
        "formats",
        f"verify {STORED / 'annotated-1.pnml'}",
        "analyze line.pnml --sensitivity --exact",
        f"analyze {STORED / 'annotated-1.pnml'}",
        "analyze samples/cell.pnml --summary",
        "equations line.pnml",
        "equations line.pnml --form implicit --symbolic",
        "equations line.pnml --form state-space --exact",
        "equations line.pnml --form transfer --exact",
        "latency line.pnml --from u --to y",
        "timetable line.pnml --period 1",
        "timetable samples/cell.pnml --period 5.7 --servers single --delay drill=1 --exact",
        "sweep samples/cell.pnml --curve duration.load=0..8",
        "simulate line.pnml --due due.csv",
        "optimize samples/cell.pnml --place drill_free --pareto",
        "batch line.pnml",
        "batch line.pnml --action check",
        "batch samples/cell.pnml --action throughput",
        "throughput samples/cell.pnml --exact",
        "check line.pnml",
        "check samples/rework.pnml --query EF(faulty=1) --query max(faulty)",
        "check samples/rework.pnml --only states",
        "invariants samples/rework.pnml",
        "diff line.pnml line.pnml",
        "fms analyze samples/example3.toml --exact",
        "fms analyze stored/shop-2.toml",
        "fms simulate stored/shop-2.toml --precision 0.2",
        "fms optimize stored/shop-2.toml --search-orders",
        "sweep stored/shop-2.toml --vary machines.Lathe.speed=1,1.5",
        "fms compare samples/example2.toml --fixtures 2,3",
        "fms optimize samples/example2.toml --method critical-circuit",
    ],
)
def test_json_output_has_just_the_keys_of_its_schema(pnml, command):
    pt.write(graph_net({"u": 1, "t": "1/3", "y": None}, ("u", "t", 0), ("t", "t", 1), ("t", "y", 0)), "line.pnml")
    saved("y\n9\n", "due.csv")
    words = command.replace(" stored/", f" {STORED}/").split()
    name = "sweep-curve" if "--curve" in words else "-".join(words[: 1 + (words[0] == "fms")])
    schema = json.loads((surface.SCHEMAS / f"{name}.schema.json").read_text())
    jsonschema.validate(json.loads(pnml(*words, "--format", "json").stdout), closed(schema))


def test_every_command_has_an_example_in_its_help(pnml):
    for path, _ in surface.commands():
        assert f"Example: {path}" in pnml(*path.split()[1:], "--help").stdout


def test_the_shell_completes_commands_and_options():
    def completed(line):
        environment = {
            **os.environ,
            "_PNML_COMPLETE": "complete_bash",
            "COMP_WORDS": line,
            "COMP_CWORD": str(line.count(" ")),
        }
        return subprocess.check_output([sys.executable, "-m", "pnml_tools"], env=environment, text=True).split()

    assert (completed("pnml ana"), completed("pnml fms optimize --sat")) == (["analyze"], ["--saturate"])


def test_results_are_frozen():
    result = pt.analyze(pt.read("samples/cell.pnml"))
    with pytest.raises(AttributeError):
        result.cycle_time = 1
    with pytest.raises(TypeError):
        result.transitions["drill"] = None


def test_records_and_results_still_go_through_the_standard_library():
    net = pt.read("samples/cell.pnml")
    net.places = [pt.Place(**json.loads(json.dumps(dataclasses.asdict(place)))) for place in net.places]
    assert (pt.analyze(net).cycle_time, pt.write(net, "out.pnml")) == (Fraction("5.7"), ())
    assert '"choice"' in json.dumps(vars(pt.validate(pt.read("samples/shared-robot.pnml"))[0]))
    result = pt.fms.analyze(pt.fms.read("samples/example2.toml"))
    assert (
        result.machines.copy()
        == result.machines | {}
        == {name: result.machines[name] for name in reversed(result.machines)}
    )
    assert result.operations + result.operations[:0] == tuple(result.operations)
