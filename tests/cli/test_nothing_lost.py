"""Faults of the surroundings, in real processes: each leaves the user's file whole and shows no traceback."""

import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from nets import saved
from outside import ROOT

import pnml_tools as pt

CELL = (ROOT / "samples/cell.pnml").read_bytes()
pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses signals, links and file modes")


def run(prelude, *arguments, **options):
    code = f"import os, resource, signal\nfrom pnml_tools.cli import main\n{prelude}\nmain()"
    result = subprocess.run(
        [sys.executable, "-c", code, *arguments],
        stderr=subprocess.PIPE,
        text=True,
        **{"stdout": subprocess.PIPE, **options},
    )
    assert "Traceback" not in result.stderr and "Exception" not in result.stderr
    return result


def assert_whole():
    assert Path("net.pnml").read_bytes() == CELL
    assert not list(Path().glob(".pnml-*"))


def test_a_disk_that_fills_while_writing():
    saved(CELL)
    result = run("resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))", "analyze", "net.pnml", "--in-place")
    assert (result.returncode, "error[cannot-write]" in result.stderr) == (2, True)
    assert_whole()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_device_as_standard_output_or_as_the_target():
    with open("/dev/full", "w") as full:
        for result in (run("", "analyze", saved(CELL), stdout=full), run("", "analyze", "net.pnml", "-o", "/dev/full")):
            assert (result.returncode, "No space left" in result.stderr) == (2, True)
    assert stat.S_ISCHR(os.stat("/dev/full").st_mode)


@pytest.mark.parametrize(("folder", "file"), [(0o555, 0o666), (0o777, 0o444)], ids=["folder", "file"])
def test_a_read_only_target(folder, file):
    os.chmod(saved(CELL), file)
    os.chmod(".", folder)
    # Root may write anywhere, so it gives up its rights, once all that it needs is imported.
    prelude = (
        "import pnml_tools as pt, pnml_tools.cli.analyze, shellingham; "
        "pt.annotate('net.pnml', os.devnull)\nos.getuid() or os.setuid(65534)"
    )
    result = run(prelude, "analyze", "net.pnml", "--in-place")
    os.chmod(".", 0o755)
    assert (result.returncode, "error[cannot-write]" in result.stderr) == (2, True)
    assert_whole()


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_signal_in_the_middle_of_writing_in_place(number, status):
    result = run(f"os.fsync = lambda _: os.kill(os.getpid(), {int(number)})", "analyze", saved(CELL), "--in-place")
    assert (result.returncode, Path("net.pnml").read_bytes()) == (status, CELL)
    assert len(list(Path().glob(".pnml-*"))) == (number == signal.SIGKILL)


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    result = run("", "analyze", saved(CELL), stdout=writer)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, "")


def test_a_link_stays_a_link_and_the_file_keeps_its_mode(pnml):
    os.chmod(saved(CELL), 0o640)
    os.symlink("net.pnml", "link.pnml")
    pnml("analyze", "link.pnml", "-o", "link.pnml")
    assert (Path("link.pnml").is_symlink(), stat.S_IMODE(os.stat("net.pnml").st_mode), pt.verify("net.pnml")) == (
        True,
        0o640,
        [],
    )


@pytest.mark.parametrize(
    "arguments",
    [
        "convert net.pnml link.pnml",
        "draw net.pnml -o net.pnml",
        "report net.pnml -o ./net.pnml",
        "equations net.pnml -o net.pnml",
        "edit net.pnml --times-template --in-place",
        "batch net.pnml -o net.pnml",
        "fms build net.pnml -o net.pnml",
        "analyze net.pnml -o no/such/folder.pnml",
        "analyze net.pnml -o samples",
        "analyze net.pnml -o out.lola",
    ],
)
def test_an_output_that_would_destroy_the_input_or_cannot_be_written_is_refused(pnml, arguments):
    os.symlink(saved(CELL), "link.pnml")
    pnml(*arguments.split(), status=2)
    assert_whole()


def test_another_format_is_never_overwritten_in_place(pnml):
    text = "# my notes\ntr t [1,1] p -> p\npl p (1)\n"
    for arguments in (["analyze", "--in-place"], ["edit", "--tokens", "p=2", "--in-place"], ["analyze", "-o", "a.net"]):
        pnml(*arguments, saved(text, "a.net"), status=2)
        assert Path("a.net").read_text() == text


def test_names_print_under_the_c_locale_and_cannot_drive_the_terminal():
    saved("tr {λ\x1b[2J} [1,1] p -> p\npl p (1)\n", "a.net")
    result = run(
        "",
        "analyze",
        "a.net",
        env={**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
        encoding="utf-8",
    )
    assert (result.returncode, "λ\\x1b[2J" in result.stdout, "\x1b" in result.stdout) == (0, True, False)


def test_an_internal_fault_shows_no_traceback():
    result = run(
        "import pnml_tools; pnml_tools.NetFile.analyze = None; del os.environ['PNML_TRACEBACK']", "analyze", saved(CELL)
    )
    assert (result.returncode, "error[internal]" in result.stderr) == (2, True)
