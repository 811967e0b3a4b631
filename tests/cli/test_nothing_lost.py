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
    pnml("edit", "--tokens", "p=2", "--in-place", saved(text, "a.net"), status=2)
    assert Path("a.net").read_text() == text
    table = "from,to,time,tokens\nt,t,1,1\n"
    for arguments in (["analyze", "--in-place"], ["analyze", "-o", "a.csv"]):
        pnml(*arguments, saved(table, "a.csv"), status=2)
        assert Path("a.csv").read_text() == table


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


def test_of_two_edits_at_once_the_later_is_refused_and_kept_beside_the_file():
    first, second = pt.NetFile(saved(CELL)), pt.NetFile("net.pnml")
    first.net["pallets"].tokens, second.net["pallets"].tokens = 3, 4  # The file's size stays the same.
    first.save()
    with pytest.raises(pt.InputError, match="another program") as raised:
        second.save()
    (unsaved,) = Path().glob("unsaved-*-net.pnml")
    assert unsaved.name in str(raised.value)
    assert [pt.read(path)["pallets"].tokens for path in ("net.pnml", unsaved)] == [3, 4]


@pytest.mark.parametrize(
    "command",
    [
        "analyze net.pnml --in-place",
        "optimize net.pnml --place pallets --budget 1 -o net.pnml",
        "batch net.pnml --action annotate --in-place",
    ],
)
def test_an_editors_save_while_we_write_is_not_overwritten(command):
    saved(CELL)
    result = run("os.fsync = lambda _: open('net.pnml', 'ab', 0).write(b'<!-- new -->')", *command.split())
    assert (result.returncode != 0, "unsaved-" in result.stdout + result.stderr) == (True, True)
    assert Path("net.pnml").read_bytes() == CELL + b"<!-- new -->"


def test_a_hang_up_leaves_no_draft():
    prelude = "signal.signal(signal.SIGHUP, signal.SIG_DFL); os.fsync = lambda _: os.kill(os.getpid(), signal.SIGHUP)"
    assert run(prelude, "analyze", saved(CELL), "--in-place").returncode == 129
    assert_whole()


@pytest.mark.parametrize(("closed", "file", "code"), [(0, "-", "cannot-read"), (1, "net.pnml", "cannot-write")])
def test_a_closed_standard_stream_is_a_plain_error(closed, file, code):
    saved(CELL)
    result = run("", "analyze", file, preexec_fn=lambda: os.close(closed))
    assert (result.returncode, f"error[{code}]" in result.stderr) == (2, True)


def test_a_terminal_gets_no_escape_from_an_id():
    import pty

    ours, theirs = pty.openpty()
    run(
        "",
        "analyze",
        saved("from,to,time,tokens\na\x1b[2J,a\x1b[2J,1,1\n", "net.csv"),
        "--format",
        "csv",
        stdout=theirs,
    )
    shown = os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert (b"\x1b" in shown, rb"a\x1b[2J" in shown) == (False, True)


@pytest.mark.parametrize(
    "command", ["report", "equations", "edit --times-template", "analyze", "edit --duration 1", "batch"]
)
def test_text_is_not_written_into_a_file_named_as_a_document(pnml, command):
    assert "not .pdf" in pnml(*command.split(), "samples/cell.pnml", "-o", "x.pdf", status=2).stderr
    assert not Path("x.pdf").exists()
