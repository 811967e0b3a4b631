"""Every picture can be had as PDF and as PNG."""

import os
import struct
import sys
import zlib
from pathlib import Path

import pytest
from nets import graph_net
from outside import module

import pnml_tools as pt
from pnml_tools.io.picture_files import write_picture
from pnml_tools.render.svg.canvas import svg_document

CELL = "samples/cell.pnml"
#: No font has a glyph for this code point, which Unicode has not assigned.
UNASSIGNED = "\u0378"

#: Each command that draws, up to the name of its file, with a text that its picture has.
PICTURES = {
    f"draw {CELL} -o": "drill",
    f"draw {CELL} --gantt -o": "unload",
    "draw samples/example2.toml --gantt -o": "M1",
    f"sweep {CELL} --vary duration.drill=1..3 -o": "duration.drill (min)",
    f"sweep {CELL} --curve duration.load=0..8 -o": "duration.load (min)",
    "timetable samples/railway.csv --period 1h --delay Hill_down=8 -o": "Delays (min)",
    "check samples/shared-robot.pnml --graph": "load_lathe",
}


@pytest.fixture(autouse=True)
def extra():
    module("vl_convert")


@pytest.fixture
def without_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "vl_convert", None)


def pdf_page(name):
    [page] = module("pypdf").PdfReader(name, strict=True).pages
    return page


def png_chunks(name):
    """Return the data of a PNG's chunks by their types, having checked each checksum."""
    content = Path(name).read_bytes()
    assert content.startswith(b"\x89PNG\r\n\x1a\n")
    chunks = {}
    offset = 8
    while offset < len(content):
        end = offset + 8 + int.from_bytes(content[offset : offset + 4])
        assert zlib.crc32(content[offset + 4 : end]) == int.from_bytes(content[end : end + 4])
        chunks[content[offset + 4 : offset + 8]] = content[offset + 8 : end]
        offset = end + 4
    return chunks


def png_size(name):
    return struct.unpack(">II", png_chunks(name)[b"IHDR"][:8])


def named_loop(name):
    net = graph_net({"t": 1}, ("t", "t", 1))
    net.transitions[0].name = name
    return net


@pytest.mark.parametrize("command", PICTURES)
def test_a_picture_is_a_pdf_with_text_and_a_png_of_the_same_size_at_300_dpi(pnml, command):
    pnml(*command.split(), "figure.pdf")
    pnml(*command.split(), "figure.PNG")
    page = pdf_page("figure.pdf")
    assert PICTURES[command] in page.extract_text()
    inches = (page.mediabox.width / 72, page.mediabox.height / 72)
    assert png_size("figure.PNG") == pytest.approx([300 * side for side in inches], abs=2)
    assert int.from_bytes(png_chunks("figure.PNG")[b"pHYs"][:4]) == round(300 / 0.0254)


@pytest.mark.parametrize("command", PICTURES)
def test_without_the_extra_the_error_names_it_before_any_file_is_read(pnml, without_extra, command):
    Path("samples").unlink()
    assert "pnml-tools[figures]" in pnml(*command.split(), "figure.pdf", status=2).stderr


def test_without_the_extra_python_and_a_batch_name_it_too_and_svg_works(without_extra):
    with pytest.raises(pt.InputError, match="figures"):
        pt.sweep(pt.read(CELL), {"no.such_key": [1]}, plot="sweep.png")
    with pytest.raises(pt.InputError, match="figures"):
        pt.Batch(CELL, action="draw", to="pdf", out_dir="out")
    assert pt.draw(pt.read(CELL), "cell.svg") == Path("cell.svg").read_text(encoding="utf-8")


def test_a_batch_draws_in_the_format_that_it_is_told_and_replaces_its_own(pnml):
    pnml("batch", CELL, "--jobs", 1, "--action", "draw", "--to", "pdf", "--out-dir", "out")
    pnml("batch", CELL, "--jobs", 1, "--action", "draw", "--to", "pdf", "--out-dir", "out", "--duration", 17)
    assert "17" in pdf_page("out/cell.pdf").extract_text()
    assert (
        "svg, pdf or png"
        in pnml("batch", CELL, "--action", "draw", "--to", "tina", "--out-dir", "out", status=2).stderr
    )


@pytest.mark.parametrize(("name", "runs"), [("figure.pdf", 10), ("figure.png", 2)])
def test_the_same_input_gives_the_same_bytes(name, runs):
    net = pt.read("samples/railway.csv")
    contents = set()
    for _ in range(runs):  # The chart has two fonts and several opacities, which the converter lists in any order.
        pt.timetable(net, 60, delays={"Hill_down": 8}, plot=name)
        contents.add(Path(name).read_bytes())
    assert len(contents) == 1


@pytest.mark.parametrize("suffix", ["pdf", "png"])
def test_only_our_own_picture_is_replaced(pnml, suffix):
    name = Path(f"figure.{suffix}")
    pnml("draw", CELL, "-o", name)
    first = name.read_bytes()
    pnml("draw", CELL, "--gantt", "-o", name)
    assert name.read_bytes() != first

    convert = getattr(module("vl_convert"), f"svg_to_{suffix}")
    for content in (convert(pt.draw(pt.read(CELL))), Path(CELL).read_bytes()):
        name.write_bytes(content)
        assert "--force" in pnml("draw", CELL, "-o", name, status=2).stderr
        assert name.read_bytes() == content


@pytest.mark.parametrize("name", ["λ Ω αβγ", "Сверло", "naïve Łódź", "<a> & b"])
def test_a_name_stays_text_in_a_pdf(name):
    pt.draw(named_loop(name), "net.pdf")
    assert name in pdf_page("net.pdf").extract_text()


@pytest.mark.parametrize(("name", "mark"), [("net.pdf", ""), ("net.png", "\N{VARIATION SELECTOR-16}")])
def test_a_character_that_no_font_has_is_refused_with_its_label(name, mark):
    net = named_loop(f"λ <a{UNASSIGNED}{mark}")
    net.places[0].name = "Ω"
    with pytest.raises(pt.InputError, match=r"U\+0378 of the label 'λ <a"):
        pt.draw(net, name)
    assert not Path(name).exists()


def test_a_large_png_has_fewer_dots_and_a_huge_one_is_refused(monkeypatch):
    pt.draw(pt.read(CELL), "sharp.png")
    width, height = png_size("sharp.png")
    monkeypatch.setenv("PNML_LIMIT_PNG_PIXELS", str(width * height // 4))
    pt.draw(pt.read(CELL), "half.png")
    assert png_size("half.png") == pytest.approx((width / 2, height / 2), rel=0.02)
    monkeypatch.setenv("PNML_LIMIT_PNG_PIXELS", str(width * height // 16))
    with pytest.raises(pt.InputError, match=r"too large for \.png"):
        pt.draw(pt.read(CELL), "blurred.png")


def test_no_side_of_a_pdf_is_longer_than_viewers_take():
    write_picture("long.pdf", svg_document((0, 0, 100_000, 1000), "long", []))
    box = pdf_page("long.pdf").mediabox
    assert (box.width, box.height) == (14_400, 144)


@pytest.mark.parametrize("arguments", ["net.pdf", "net.png", "net.svg", "net --to pdf"])
def test_convert_points_to_draw(pnml, arguments):
    assert "pnml draw" in pnml("convert", CELL, *arguments.split(), status=2).stderr


def test_write_points_to_draw():
    with pytest.raises(pt.InputError, match=r"draw\(\)"):
        pt.write(pt.read(CELL), "net.pdf")


def test_a_terminal_gets_no_pdf():
    ours, theirs = module("pty").openpty()
    Path("screen.pdf").symlink_to(os.ttyname(theirs))
    os.set_blocking(ours, False)
    with pytest.raises(pt.InputError, match="a terminal cannot show"):
        pt.draw(pt.read(CELL), "screen.pdf")
    with pytest.raises(BlockingIOError):
        os.read(ours, 1)
    os.close(ours)
    os.close(theirs)
