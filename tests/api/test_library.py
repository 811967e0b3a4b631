"""All that the command does, Python can do, and is told in its own words."""

import gzip
import io
import math
import re
from fractions import Fraction
from pathlib import Path

import pytest
from nets import codes, graph_net, saved

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.diagnostics.fixes import WORDINGS

CELL, ROBOT = "samples/cell.pnml", "samples/shared-robot.pnml"


@pytest.mark.parametrize("mode", ["r", "rb"])
def test_open_files_are_read_and_written_in_either_mode(mode):
    net = pt.read(CELL)
    net["drill"].name = "Bohrmaschine für λ"
    encoding = None if "b" in mode else "utf-8"
    with open("out.graphml", mode.replace("r", "w"), encoding=encoding and "cp1252") as stream:
        pt.write(net, stream)
    with open("out.graphml", mode, encoding=encoding) as stream:
        again = pt.read(stream)
    assert (again.format, again.file, again["drill"].name) == ("graphml", "out.graphml", "Bohrmaschine für λ")


@pytest.mark.parametrize("memory", [io.StringIO, io.BytesIO])
def test_a_stream_without_a_name_is_pnml_unless_a_format_is_named(memory):
    for format, found in ((None, "pnml"), ("tina", "tina")):
        pt.write(pt.read(CELL), stream := memory(), format=format)
        stream.seek(0)
        net = pt.read(stream)
        assert (net.format, pt.analyze(net).cycle_time) == (found, Fraction("5.7"))


def test_text_that_declares_another_encoding_is_saved_in_it():
    text = Path(CELL).read_text().replace("UTF-8", "ISO-8859-1").replace("Drilling", "Fräsen")
    pt.annotate(io.StringIO(text), "out.pnml")
    assert ("Fräsen".encode("latin-1") in Path("out.pnml").read_bytes(), pt.read("out.pnml").name) == (
        True,
        "Fräsen cell",
    )


def test_a_compressed_stream_is_compressed_once():
    with gzip.open("out.pnml.gz", "wb") as stream:
        pt.write(pt.read(CELL), stream)
    assert gzip.decompress(Path("out.pnml.gz").read_bytes()).startswith(b"<?xml")


def test_a_stream_that_cannot_be_used_is_an_input_error():
    with open(saved(b"\xff\xfe<"), encoding="utf-8") as stream:
        with pytest.raises(pt.InputError, match="binary mode"):
            pt.read(stream)
        with pytest.raises(pt.InputError, match="cannot-write"):
            pt.write(pt.read(CELL), stream)
    with pytest.raises(pt.InputError, match="cannot-read"):
        pt.read(stream)
    with pytest.raises(pt.InputError, match="a path or an open file, not int"):
        pt.read(3)


@pytest.mark.parametrize(
    "edit",
    [
        pt.with_times,
        lambda net: pt.with_times(net, duration=1),
        lambda net: pt.with_times(net, times={"load_mill": 1}),
        pt.with_values,
        lambda net: pt.order_resource(net, **pt.validate(net)[0].fix.arguments),
    ],
)
def test_an_edit_shares_nothing_with_its_argument(edit):
    net = pt.read(ROBOT)
    edited = edit(net)
    for parts in (edited.places, edited.transitions, edited.arcs):
        for part in parts:
            part.id = "changed"
        parts.clear()
    edited.diagnostics.append(None)
    assert (net, net.diagnostics) == (pt.read(ROBOT), [])


def test_times_by_id_or_name_go_to_transitions_and_places():
    net = pt.read(CELL)
    net["load"].name = "Put in"
    timed = pt.with_times(net, duration=1, times={"put in": "1/3", "drilled": 0.1})
    assert [timed["load"].duration, timed["drill"].duration, timed["drilled"].hold] == [
        Fraction(1, 3),
        1,
        Fraction(1, 10),
    ]
    with pytest.raises(pt.InputError, match="did you mean 'drill'"):
        pt.with_times(net, times={"dril": 1})
    with pytest.raises(pt.InputError, match="the time for 'drill': -1 is negative"):
        pt.with_times(net, times={"drill": -1})


def test_the_matrices_of_a_small_line_by_hand():
    net = graph_net({"u": 1, "t": 3, "y": 0}, ("u", "t", 0), ("t", "t", 1), ("t", "y", 0))
    system = pt.equations(net, form="state-space")
    assert (system.states, system.inputs, system.outputs) == (("p1[1]", "y"), ("u",), ("y",))
    # t starts at max(u + 1, its token), and 3 later both the token and y are ready.
    assert (system.A.tolist(), system.B.tolist()) == ([[3, -math.inf], [3, -math.inf]], [[4], [4]])
    assert (system.C.tolist(), system.x0.tolist()) == ([[-math.inf, 0]], [0, -math.inf])
    with pytest.raises(pt.InputError, match="form='state-space'"):
        _ = pt.equations(net).A


@pytest.mark.parametrize(
    ("command", "call"),
    [
        (f"draw {CELL} -o OUT", lambda: pt.draw(pt.read(CELL))),
        (
            "draw samples/toulouse.csv --gantt -o OUT",
            lambda: pt.draw(pt.open_file("samples/toulouse.csv").shop, gantt=True),
        ),
        (f"report {ROBOT} -o OUT", lambda: pt.report(pt.read(ROBOT), hints="command")),
    ],
)
def test_a_picture_is_the_commands(pnml, command, call):
    pnml(*command.split())
    assert call() == Path("OUT").read_text(encoding="utf-8")


def test_a_batch_runs_in_this_process_and_can_skip_files():
    batch = pt.Batch([CELL, Path(ROBOT), "missing.pnml"], action="annotate", out_dir="out", times={"drill": 1})
    rows = batch.run()
    assert [(row.ok, row.cycle_time) for row in rows] == [(True, 3), (False, None), (False, None)]
    assert pt.NetFile(rows[0].output).stored_results().cycle_time == 3
    assert [codes(row.diagnostics) for row in batch.rows(skip=batch.files[:2])] == [["cannot-read"]]


def test_a_fix_is_spelled_for_python_and_for_the_command(pnml):
    dead = graph_net({"t": 1}, ("t", "t", 0))
    pt.write(dead, "dead.pnml")
    (fault,) = pt.validate(pt.read("dead.pnml"))
    assert fault.hint == "mark one of its places: with_values(net, tokens={'p0': 1})"
    assert pt.analyze(pt.with_values(dead, **fault.fix.arguments)).cycle_time == 1
    assert "pnml edit dead.pnml --tokens p0=1 -o dead-edited.pnml" in pnml("analyze", "dead.pnml", status=1).stderr


def test_every_fix_has_a_wording_and_is_used():
    source = "".join(path.read_text(encoding="utf-8") for path in Path(pt.__file__).parent.rglob("*.py"))
    used = set(re.findall(r"""(?:Fix\(|\.hint\(|edit_fix\(\s*[\w.]+,)\s*["']([-a-z0-9]+)""", source))
    assert used == WORDINGS.keys()


def test_a_python_user_is_told_no_flag():
    flag = re.compile(r"(?<![\w-])--[a-z]|(?<![<.\w])pnml (?!file)[a-z]+")
    shop = fms.analyze(fms.read("samples/toulouse.csv"))
    texts = [*(wording.python for wording in WORDINGS.values()), shop._repr_html_(), *map(str, shop.diagnostics)]
    assert [text for text in texts if flag.search(text)] == []
    library = [path for path in Path(pt.__file__).parent.rglob("*.py") if not {"cli", "render"} & set(path.parts)]
    with_flags = [path.name for path in library if flag.search(path.read_text(encoding="utf-8"))]
    assert with_flags == ["fixes.py"]  # It has the command's wording beside Python's.


@pytest.mark.parametrize(
    "output",
    [pt.draw, pt.report, pt.write_times_template, lambda net, path: pt.write_equations(pt.equations(net), path)],
)
def test_another_kind_of_output_never_replaces_the_nets_file(output):
    with pytest.raises(pt.InputError, match="would replace the input"):
        output(pt.read(saved(Path(CELL).read_text())), "net.pnml")
    assert Path("net.pnml").read_text() == Path(CELL).read_text()
