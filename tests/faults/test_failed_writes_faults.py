"""Nothing is written after a failure, options replace no value in place, and a write that fails says so."""

import os
import shutil
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import pnml_tools as pt

FILES = Path(__file__).parent / "files"
NET = "samples/cell.pnml"
SHOP = "samples/example2.toml"
UNTIMED = "tr a p -> q\ntr b q -> p\npl p (1)\n"
posix_only = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs signals, limits and /dev/full")


def files_here():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "convert net.pnml out.lola",
        "edit net.pnml --tokens pallets=1 --in-place",
        "edit net.pnml --times-template out.csv",
        "analyze net.pnml -o out.pnml",
        "analyze net.pnml --in-place",
        "draw net.pnml -o out.svg",
        "report net.pnml -o out.html",
        "equations net.pnml -o out.m",
        "optimize net.pnml --place pallets --budget 1 -o out.pnml",
        "sweep net.pnml --vary tokens.pallets=1,2 -o out.svg",
        "throughput net.pnml -o out.csv",
        "check net.pnml -o out.csv",
        "fms build shop.toml -o out.pnml",
    ],
)
def test_nothing_is_written_when_a_warning_fails_the_command(pnml, command):
    # Each file has a byte that is no UTF-8, which is a warning.
    Path("net.pnml").write_bytes(Path(NET).read_bytes() + b"<!-- \xe9 -->")
    Path("shop.toml").write_bytes(Path(SHOP).read_bytes() + b"# \xe9\n")
    before = files_here()
    assert "was not written" in pnml(*command.split(), "--fail-on-warning", status=1).stderr
    assert files_here() == before
    pnml(*command.split())
    assert files_here() != before


def test_a_net_that_fails_its_baseline_does_not_replace_it(pnml):
    pnml("analyze", NET, "-o", "base.pnml")
    pnml("edit", NET, "--duration", "drill=9", "-o", "slow.pnml")
    before = files_here()
    pnml("analyze", "slow.pnml", "--baseline", "base.pnml", "-o", "base.pnml", status=1)
    assert files_here() == before


def test_the_verdicts_of_a_failed_check_are_written(pnml):
    Path("dead.net").write_text("tr a p -> q\npl p (1)\n")
    pnml("check", "dead.net", "--require", "live", "-o", "out.csv", status=1)
    assert "live,false" in Path("out.csv").read_text()


@pytest.mark.parametrize("target", ["--in-place", "-o ./net.pnml", "--in-place --force"])
@pytest.mark.parametrize(
    "option", ["--duration 1", "--set duration.drill=1", "--set tokens.pallets=1", "--times times.csv"]
)
def test_analyze_replaces_no_value_in_place(pnml, option, target):
    shutil.copy(NET, "net.pnml")
    Path("times.csv").write_text("id,duration\ndrill,1\n")
    before = files_here()
    assert "pnml edit" in pnml("analyze", "net.pnml", *option.split(), *target.split(), status=2).stderr
    assert files_here() == before


@pytest.mark.parametrize("options", [{"corner": "nominal"}, {"servers": "infinite"}, {"duration": 4}])
def test_annotate_replaces_no_distribution_or_server_limit_in_place(options):
    pt.write(pt.with_times(pt.read(FILES / "exponential.pnpro"), servers="single"), "net.pnml")
    before = files_here()
    with pytest.raises(pt.InputError, match="would replace values"):
        pt.annotate("net.pnml", "net.pnml", **options)
    assert files_here() == before


def test_missing_times_are_filled_in_place_and_the_command_can_be_repeated(pnml):
    Path("a.net").write_text(UNTIMED)
    pnml("convert", "a.net", "net.pnml")
    for _ in range(2):
        pnml("analyze", "net.pnml", "--in-place", "--duration", "1", "--set", "duration.a=1/3", "--servers", "single")
    assert pt.analyze(pt.read("net.pnml")).cycle_time == Fraction(4, 3)


def test_optimize_writes_its_plan_into_its_input_but_no_other_value(pnml):
    pnml("edit", NET, "--tokens", "pallets=1", "-o", "net.pnml")
    command = ["optimize", "net.pnml", "--place", "pallets", "--budget", "1", "-o", "net.pnml"]
    pnml(*command, "--duration", "1", status=2)
    pnml(*command)
    net = pt.read("net.pnml")
    assert (net["pallets"].tokens, net["drill"].duration) == (2, Fraction("3.7"))


def test_fms_optimize_writes_its_plan_into_its_input_but_no_other_value(pnml):
    shutil.copy(SHOP, "shop.toml")
    command = ["fms", "optimize", "shop.toml", "--fixtures", "3", "-j", "1", "-o", "shop.toml"]
    assert "parts.b.fixtures" in pnml(*command, "--set", "parts.b.fixtures=7", status=2).stderr
    pnml(*command)
    assert sum(part.fixtures for part in pt.fms.read("shop.toml").parts.values()) == 3


def test_a_new_duration_from_edit_scales_the_distribution(pnml):
    pnml("edit", FILES / "exponential.pnpro", "--duration", "a=8", "-o", "net.pnml")
    transition = pt.read("net.pnml")["a"]
    assert (transition.duration, transition.stochastic) == (8, True)


def test_edit_has_no_corner(pnml):
    assert "No such option" in pnml("edit", NET, "--corner", "max", "-o", "out.pnml", status=2).stderr


@pytest.mark.parametrize("command", ["info", "draw -o out.svg", "edit --default-duration 1 -o out.pnml"])
def test_unread_meaning_is_only_a_warning_where_nothing_is_answered(pnml, command):
    drill = '<transition id="drill">'
    Path("net.pnml").write_text(Path(NET).read_text().replace(drill, f"{drill}<guard><text>x &lt; 3</text></guard>"))
    said = pnml(*command.split(), "net.pnml").stderr
    assert "warning[unread]" in said
    assert "error[" not in said


def run_process(prelude, command, **options):
    code = f"import os, resource, signal\nfrom pnml_tools.cli import main\n{prelude}\nmain()"
    return subprocess.run([sys.executable, "-uc", code, *command.split()], stderr=subprocess.PIPE, text=True, **options)


@posix_only
@pytest.mark.parametrize(
    "command",
    [
        "convert samples/toulouse.pnml - --to pnml",
        f"draw {NET} -o -",
        f"report {NET} -o -",
        f"fms build {SHOP} -o -",
        f"analyze {NET}",
        "--help",
    ],
)
def test_unbuffered_output_that_is_cut_short_is_an_error(command):
    with open("out", "wb") as output:
        result = run_process("resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))", command, stdout=output)
    assert result.returncode == 2
    assert "error[cannot-write]" in result.stderr
    assert "Traceback" not in result.stderr


@posix_only
@pytest.mark.parametrize("command", ["--help", "--version", "analyze --help"])
def test_help_for_a_full_device_is_a_plain_error(command):
    with open("/dev/full", "wb") as full:
        result = run_process("", command, stdout=full)
    assert result.returncode == 2
    assert result.stderr == "error[cannot-write]: cannot write the output: No space left on device\n"


@posix_only
def test_a_hang_up_of_a_command_and_its_workers_prints_nothing():
    # The first line of progress shows that the workers run.
    prelude = (
        "import logging\n"
        "signal.signal(signal.SIGHUP, signal.SIG_DFL)\n"
        "def hang_up(record):\n"
        "    if hasattr(record, 'done'):\n"
        "        os.killpg(0, signal.SIGHUP)\n"
        "logging.getLogger('pnml_tools').addFilter(hang_up)"
    )
    result = run_process(prelude, f"sweep {NET} --vary tokens.pallets=1..9 -j 2", start_new_session=True)
    assert (result.returncode, result.stderr) == (128 + signal.SIGHUP, "")


@posix_only
@pytest.mark.parametrize(("gate", "is_written"), [("", True), ("--max-cycle-time 1", False)])
def test_a_reader_that_leaves_early_does_not_decide_whether_the_file_is_written(gate, is_written):
    reader, writer = os.pipe()
    os.close(reader)
    run_process("", f"analyze {NET} -o out.pnml {gate}", stdout=writer)
    os.close(writer)
    assert list(files_here()) == (["out.pnml"] if is_written else [])


@posix_only
def test_standard_output_by_its_path_adds_to_a_log():
    Path("log").write_text("earlier\n")
    with open("log", "ab") as log:
        run_process("", f"equations {NET} -o /dev/stdout", stdout=log)
    assert Path("log").read_text().startswith("earlier\nload(k) = ")


def test_a_sweep_fixes_the_corner_after_it_has_varied_a_mean(pnml):
    Path("a.net").write_text(UNTIMED)
    Path("times.csv").write_text("id,distribution,min,max,duration\na,uniform,2,6,\nb,,,,1\n")
    options = ["--times", "times.csv", "--vary", "duration.a=8", "--corner", "max", "--format", "csv"]
    # With its mean doubled, `a` is uniform from 4 to 12; `b` adds 1.
    assert pnml("sweep", "a.net", *options).stdout.splitlines()[1].startswith("8,13,")
