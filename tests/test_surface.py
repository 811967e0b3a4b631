"""What the user docs show changes only on purpose, and only together with the changelog."""

import re

import surface
from outside import ROOT


def test_the_snapshot_is_what_the_docs_show():
    current, _ = surface.stored()
    assert surface.surface() == current, "if the change is meant, run tests/surface.py"


def test_the_changelog_names_all_that_is_gone_or_changed_since_the_last_release():
    _, gone = surface.stored()
    newest_section = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8").split("\n## ")[1]
    named = set(re.findall(r"[\w-]+", " ".join(re.findall("`(.*?)`", newest_section))))
    assert [line for line in gone if surface.subject_of(line) not in named] == []


def test_the_snapshot_covers_methods_and_constructors():
    current, _ = surface.stored()
    assert "pnml_tools.NetFile(net): keyword, None" in current
    assert "pnml_tools.NetFile.save(strip_results): keyword, False" in current
    assert surface.subject_of("pnml_tools.NetFile.save(strip_results): keyword, False") == "strip_results"
    assert surface.subject_of("pnml analyze --in-place") == "--in-place"
