"""The manual is run: each `console` block is a transcript, and each `pycon` block a doctest."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from outside import ROOT

import pnml_tools as pt
from pnml_tools.diagnostics.limits import LIMITS
from pnml_tools.formats.core.features import FEATURES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "path",
    [path for path in PAGES if re.search("```(console|pycon)", path.read_text(encoding="utf-8"))],
    ids=lambda path: path.name,
)
def test_the_commands_of_a_page_print_what_it_shows(path):
    """`...` stands for any text. A command with nothing under it must only succeed."""
    environment = {**os.environ, "PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])}
    Path("docs").mkdir()
    text = path.read_text(encoding="utf-8")
    for name, content in re.findall(r'```\w+ title="(\S+)"\n(.*?)```', text, re.DOTALL):
        Path(name).write_text(content, encoding="utf-8")
    for block in re.findall(r"```console\n(.*?)```", text, re.DOTALL):
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            run = subprocess.run(
                command, shell=True, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
            )
            assert (run.returncode != 0) == ("error[" in shown), (command, run.stdout)
            assert not shown or doctest.OutputChecker().check_output(shown, run.stdout, doctest.ELLIPSIS), (
                f"{command}\n{run.stdout}"
            )
    for made in Path("docs").iterdir():
        assert made.read_text(encoding="utf-8") == page(made.name)
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL)), {}, path.name, None, 0
    )
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_the_page_of_formats_is_the_table_of_formats():
    rows = [
        f"| `{name}` | {title} | {' '.join(extensions)} | {'read' * read}{', ' * (read and write)}{'write' * write} "
        f"| {'everything' if len(holds) == len(FEATURES) else ', '.join(holds)} |"
        for name, title, extensions, read, write, holds in pt.list_formats().formats.table.rows()
    ]
    assert "\n".join(rows) in page("formats.md"), "\n".join(rows)


def test_the_page_of_limits_is_the_table_of_limits():
    rows = "\n".join(f"| `{name}` | {default:,} | {what} |" for name, (default, what) in LIMITS.items())
    assert rows in page("limits.md"), rows


def test_every_diagnostic_code_is_explained_and_used():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "pnml_tools").rglob("*.py"))
    cells = re.findall(r"^\| (`.*?) \|", page("diagnostics.md"), re.MULTILINE)
    assert {code for cell in cells for code in re.findall("`(.*?)`", cell)} == set(pt.Code)
    assert [code for code in pt.Code if f"Code.{code.name}" not in source] == []


def test_links_lead_somewhere_and_the_manuals_first_page_lists_every_other():
    for path in (*PAGES, ROOT / "CONTRIBUTING.md"):
        for target in re.findall(r"\]\((?!http)([^)#]+)", path.read_text(encoding="utf-8")):
            assert (path.parent / target).exists(), (path.name, target)
    assert [path.name for path in PAGES[1:] if f"({path.name})" not in page("index.md")] == ["index.md"]
