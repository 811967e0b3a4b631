"""No model or table is replaced by a thing of another kind, and a command still replaces its own output."""

import gzip
import shutil
import zipfile
from pathlib import Path

import pytest

import pnml_tools as pt
from pnml_tools.formats.file_kinds import Kind, kind_of_file

NET = "samples/cell.pnml"
SHOP = "samples/example2.toml"

TABLE_COMMANDS = [
    f"check {NET}",
    f"invariants {NET}",
    f"throughput {NET}",
    f"throughput {NET} --table places",
    f"throughput {NET} --duration 2",
    f"simulate {NET}",
    f"latency {NET} --from load --to unload",
    f"diff {NET} {NET}",
    f"fms analyze {SHOP}",
    f"fms analyze {SHOP} --table machines",
    f"fms analyze {SHOP} --table parts",
    f"fms simulate {SHOP} --precision 0.5",
    f"fms simulate {SHOP} --precision 0.5 --table parts",
    f"fms compare {SHOP} --fixtures 2..3",
    "formats",
]
OTHER_COMMANDS = [
    f"analyze {NET} -o out.pnml",
    f"analyze {NET} -o out.pnml.gz",
    f"analyze {NET} --format xlsx -o out.xlsx",
    f"edit {NET} --tokens pallets=1 -o out.pnml",
    f"edit {NET} --times-template -o out.csv",
    f"edit {NET} --times-template -o out.csv.gz",
    f"optimize {NET} --place pallets --budget 1 -o out.pnml",
    f"draw {NET} -o out.svg",
    f"draw {NET} --gantt -o out.svg",
    f"report {NET} -o out.html",
    *(f"equations {NET} -o out.{suffix}" for suffix in ("txt", "json", "tex", "npz", "m", "jl")),
    *(f"equations {NET} --form implicit -o out.{suffix}" for suffix in ("txt", "json", "tex", "m")),
    f"equations {NET} --notation oplus --symbolic -o out.txt",
    *(f"sweep {NET} --vary tokens.pallets=1,2 -o out.{suffix}" for suffix in ("svg", "csv", "json", "xlsx")),
    *(f"convert {NET} out.{suffix}" for suffix in ("dot", "tex", "net", "lola", "g", "apt", "json", "csv", "d")),
    *(f"convert {NET} out.{suffix}" for suffix in ("pnpro", "sdf3", "graphml", "tapn")),
    "fms template out.xlsx",
    f"fms build {SHOP} -o out.pnml",
    f"fms optimize {SHOP} --fixtures 3 -j 1 -o out.toml",
    *(f"batch {NET} -j 1 -o out.{suffix}" for suffix in ("jsonl", "csv", "xlsx")),
]


@pytest.mark.parametrize("suffix", ["txt", "csv", "json", "xlsx"])
@pytest.mark.parametrize("command", TABLE_COMMANDS)
def test_a_printed_result_replaces_that_of_an_earlier_run(pnml, command, suffix):
    target = Path(f"out.{suffix}")
    pnml(*command.split(), "-o", target)
    first = target.stat().st_ino
    pnml(*command.split(), "-o", target)
    assert target.stat().st_ino != first


@pytest.mark.parametrize("command", OTHER_COMMANDS)
def test_a_written_file_replaces_that_of_an_earlier_run(pnml, command):
    pnml(*command.split())
    (target,) = Path().glob("out.*")
    first = target.read_bytes()
    pnml(*command.split())
    assert target.read_bytes() == first or target.suffix in (".npz", ".xlsx")


@pytest.mark.parametrize("change", ["--set duration.drill=9", "--set tokens.pallets=1", "--set capacity.loaded=1"])
def test_a_list_of_differences_is_written_and_replaced_although_diff_fails(pnml, change):
    pnml("edit", NET, *change.split(), "-o", "other.pnml")
    for other in ("other.pnml", "samples/rework.pnml", "other.pnml"):
        pnml("diff", NET, other, "-o", "out.txt", status=1)
    assert "→" in Path("out.txt").read_text()


def users_file(kind):
    """Write a file of that kind under a name that tells nothing, and return its bytes."""
    contents = {
        "pnml": Path(NET).read_bytes(),
        "compressed": gzip.compress(Path(NET).read_bytes()),
        "utf-16": "tr t [1,1] p -> p\npl p (1)\n".encode("utf-16"),
        "damaged": Path(NET).read_bytes()[:500],
        "edges": b"from,to,time,tokens\na,a,1,1\n",
        "shop": Path(SHOP).read_bytes(),
        "routing": b"Part,Work center,Time\na,Saw,2\n",
        "times": b"id,name,duration\nload,,7\n",
        "inputs": b"k,arrive\n1,0\n2,5\n",
        "settings": b'{"name": "my project"}\n',
        "paper": b"\\documentclass{article}\n\\begin{document}\nMy thesis.\n\\end{document}\n",
        "script": b"parts = [1, 2]\nfor part in parts:\n    print(part)\n",
        "prose": b"# Notes\n\nWrite a net so:\n\ntr t p -> q\n",
        "binary": bytes(range(256)),
    }
    Path("mine").write_bytes(contents[kind])
    return contents[kind]


NETS = ["pnml", "compressed", "utf-16", "damaged", "edges"]
NO_NETS = ["shop", "routing", "times", "inputs", "settings", "paper", "script", "prose", "binary"]


@pytest.mark.parametrize("kind", NETS + NO_NETS)
@pytest.mark.parametrize(
    "command",
    [
        f"draw {NET} -o",
        f"report {NET} -o",
        f"equations {NET} -o",
        f"throughput {NET} -o",
        f"throughput {NET} --format csv -o",
        f"fms analyze {SHOP} --format xlsx -o",
        f"sweep {NET} --vary tokens.pallets=1 -o",
        f"convert --to dot {NET}",
        f"edit {NET} --times-template -o",
        "fms template",
    ],
)
def test_a_users_file_is_not_replaced_by_another_kind(pnml, command, kind):
    content = users_file(kind)
    assert "--force" in pnml(*command.split(), "mine", status=2).stderr
    assert Path("mine").read_bytes() == content


@pytest.mark.parametrize("kind", NETS)
def test_a_net_replaces_a_net(pnml, kind):
    users_file(kind)
    pnml("convert", "samples/rework.pnml", "mine")
    assert pt.read("mine").id == pt.read("samples/rework.pnml").id


@pytest.mark.parametrize("kind", NO_NETS)
@pytest.mark.parametrize("command", [f"convert {NET}", f"analyze {NET} -o", f"edit {NET} --duration 1 -o"])
def test_a_net_replaces_nothing_else(pnml, command, kind):
    content = users_file(kind)
    pnml(*command.split(), "mine", status=2)
    assert Path("mine").read_bytes() == content


@pytest.mark.parametrize(
    "command",
    [
        f"draw {NET} -o",
        f"report {NET} -o",
        f"equations {NET} -o",
        f"throughput {NET} -o",
        f"convert {NET}",
        f"edit {NET} --duration 1 -o",
        f"edit {NET} --times-template -o",
        f"optimize {NET} --place pallets --budget 1 -o",
        f"sweep {NET} --vary tokens.pallets=1 -o",
        f"fms build {SHOP} -o",
        f"fms optimize {SHOP} --fixtures 3 -j 1 -o",
        "fms template",
    ],
)
def test_force_replaces_any_file_and_an_empty_one_needs_none(pnml, command):
    content = users_file("times")
    pnml(*command.split(), "mine", "--force")
    assert Path("mine").read_bytes() != content
    Path("empty").touch()
    pnml(*command.split(), "empty")
    assert Path("empty").stat().st_size


@pytest.mark.parametrize(
    ("kind", "command"),
    [
        ("pnml", "draw mine -o mine"),
        ("pnml", "throughput mine -o mine"),
        ("pnml", "edit mine --times-template --in-place"),
        ("times", f"edit {NET} --times mine -o mine"),
        ("times", f"throughput {NET} --times mine -o mine"),
        ("shop", "fms build mine -o mine"),
        ("shop", "analyze mine -o mine"),
    ],
)
def test_force_replaces_no_input_by_another_kind(pnml, kind, command):
    content = users_file(kind)
    pnml(*command.split(), "--force", status=2)
    assert Path("mine").read_bytes() == content


def test_the_library_has_the_same_guard():
    content = users_file("shop")
    net = pt.read(NET)
    with pytest.raises(pt.InputError, match="force=True"):
        pt.write(net, "mine")
    with pytest.raises(pt.InputError, match="replace the input"):
        pt.write(pt.read("mine"), "mine", force=True)
    assert Path("mine").read_bytes() == content
    pt.write(net, "mine", force=True)
    with pytest.raises(pt.InputError, match="holds a net"):
        pt.fms.write(pt.fms.read(SHOP), "mine")


def test_a_filled_in_template_of_times_is_kept(pnml):
    pnml("edit", NET, "--times-template", "times.csv")
    filled_in = Path("times.csv").read_text().replace("3.7", "4.2")
    Path("times.csv").write_text(filled_in)
    pnml("edit", NET, "--times-template", "times.csv", status=2)
    assert Path("times.csv").read_text() == filled_in


def test_a_shops_workbook_is_not_replaced_by_results(pnml):
    pnml("fms", "template", "line.xlsx")
    content = Path("line.xlsx").read_bytes()
    pnml("fms", "analyze", SHOP, "-o", "line.xlsx", status=2)
    assert Path("line.xlsx").read_bytes() == content


@pytest.mark.parametrize("command", ["fms template", f"throughput {NET} -o"])
def test_a_workbook_that_the_user_has_saved_is_kept(pnml, command):
    pnml(*command.split(), "book.xlsx")
    with zipfile.ZipFile("book.xlsx") as book:
        members = {name: book.read(name) for name in book.namelist()}
    # A spreadsheet program records when it saved the workbook.
    before, _, after = members["docProps/core.xml"].rpartition(b"2000-01-01")
    members["docProps/core.xml"] = before + b"2024-05-06" + after
    with zipfile.ZipFile("book.xlsx", "w") as book:
        for name, content in members.items():
            book.writestr(name, content)
    saved = Path("book.xlsx").read_bytes()
    pnml(*command.split(), "book.xlsx", status=2)
    assert Path("book.xlsx").read_bytes() == saved


def test_the_guard_refuses_before_the_input_is_read(pnml):
    users_file("pnml")
    assert "holds a net" in pnml("throughput", "missing.pnml", "-o", "mine", status=2).stderr


@pytest.mark.parametrize("suffix", ["pnml", "lola", "g", "net", "apt", "json"])
def test_a_net_is_told_by_its_start_however_long_it_is(suffix):
    names = [f"{'step' * 60}{number}" for number in range(1000)]
    rows = [f"{source},{target},1,1\n" for source, target in zip(names, [*names[1:], names[0]])]
    Path("ring.csv").write_text("from,to,time,tokens\n" + "".join(rows))
    pt.write(pt.read("ring.csv"), f"ring.{suffix}")
    shutil.move(f"ring.{suffix}", "mine")
    assert kind_of_file("mine") is Kind.NET
