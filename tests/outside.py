"""What the tests need from outside the project. Without it they skip, but in CI they fail."""

import csv
import importlib
import os
import shutil
from functools import cache
from pathlib import Path

import pytest
from lxml import etree

ROOT = Path(__file__).parents[1]
CORPUS = Path(os.environ.get("PNML_CORPUS", ROOT.parent / "shared" / "corpus")).resolve()


def lacking(what):
    (pytest.fail if os.environ.get("PNML_REQUIRE_ALL") else pytest.skip)(f"needs {what}")


def corpus(name=""):
    if not CORPUS.is_dir():
        lacking("the corpus; set PNML_CORPUS to its folder")
    return CORPUS / name


def corpus_rows(wanted=lambda row: True, table="expected.tsv"):
    """Parameters for each row of the corpus's answers; without the corpus, one that says so."""
    if not CORPUS.is_dir():
        return [pytest.param({"file": ""}, id="no corpus")]
    with open(CORPUS / table, encoding="utf-8") as rows:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(rows, delimiter="\t") if wanted(row)]


def module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        lacking(f"the package {name}")


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or lacking(f"the program {names[0]}")


@cache
def official_grammar():
    return etree.RelaxNG(etree.parse(corpus("grammar/ptnet.pntd")))


def assert_iso(path):
    """The extension for inhibitor and reset arcs is the official grammar with another type, and one more label."""
    tree = etree.parse(path)
    for net in tree.iterfind("{*}net"):
        if net.get("type").startswith("http://www.pnml.org/version-2009/extensions/"):
            net.set("type", "http://www.pnml.org/version-2009/grammar/ptnet")
            etree.strip_elements(net, "{*}arctype")
    assert official_grammar().validate(tree), official_grammar().error_log


def pm4py_counts(path):
    net, marking, _ = module("pm4py.objects.petri_net.importer.importer").apply(
        str(path), parameters={"auto_guess_final_marking": False}
    )
    return len(net.places), len(net.transitions), len(net.arcs), sum(marking.values())


def corpus_files(*patterns):
    """Parameters for the corpus's files that match; without the corpus, one that says so."""
    names = sorted(str(path.relative_to(CORPUS)) for pattern in patterns for path in CORPUS.glob(pattern))
    return names if CORPUS.is_dir() else [pytest.param("", id="no corpus")]
