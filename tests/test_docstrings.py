"""Docstrings are the reference: each public one has its numpydoc sections, and every example runs."""

import dataclasses
import doctest
import inspect
import pkgutil
import re
from importlib import import_module

import pytest
from outside import ROOT

import pnml_tools as pt
from pnml_tools import fms, maxplus


def public_things():
    for module in (pt, fms, maxplus):
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"{module.__name__}.{name}", thing
            classes = [thing, *(thing.__bases__ if thing is pt.NetFile else ())] if inspect.isclass(thing) else ()
            members = [member for cls in classes for member in vars(cls).items()]
            yield from ((f"{name}.{key}", each) for key, each in members if inspect.isfunction(each) and key[0] != "_")


PUBLIC = dict(public_things())
#: The package's one function that cannot fail.
NEVER_RAISES = {"pnml_tools.list_formats", "Gate.check", "Batch.passed_over"}


def sections(thing):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2]))


def entries(section):
    heads = (line.partition(" : ")[0] for line in section.splitlines() if line[:1].strip())
    return {name.lstrip("*") for head in heads for name in head.split(", ")}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_documents_its_parameters_result_and_errors(name):
    thing = PUBLIC[name]
    found = sections(thing)
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        assert entries(found.get("Parameters", "")) == signature.parameters.keys() - {"self"}
        assert bool(found.keys() & {"Returns", "Yields"}) == (signature.return_annotation not in (None, "None"))
        assert "Raises" in found or name in NEVER_RAISES
    elif dataclasses.is_dataclass(thing) or issubclass(thing, tuple):
        own = set(inspect.get_annotations(thing))
        assert own - {"steps", "_"} <= entries(found.get("Parameters") or found["Attributes"]) <= own
    elif thing not in (pt.Code, pt.Rendering):
        assert entries(found["Parameters"]) == inspect.signature(thing).parameters.keys()


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_names_example_runs_as_it_is_pasted(name):
    example = doctest.DocTestParser().get_doctest(sections(PUBLIC[name])["Examples"], {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 1) == (0, True)


def test_the_reference_lists_each_public_name_once():
    listed = re.findall(r"^::: (\S+)$", (ROOT / "docs/api.md").read_text(encoding="utf-8"), flags=re.MULTILINE)
    assert sorted(listed) == sorted(name for name in PUBLIC if name.startswith("pnml_tools."))


def test_the_examples_of_internal_functions_run():
    names = [
        module.name for module in pkgutil.walk_packages(pt.__path__, "pnml_tools.") if "__main__" not in module.name
    ]
    public = {thing.__doc__ for thing in PUBLIC.values()}
    found = (test for name in names for test in doctest.DocTestFinder().find(import_module(name)))
    outcomes = [doctest.DocTestRunner().run(test) for test in found if test.examples and test.docstring not in public]
    assert outcomes and not any(outcome.failed for outcome in outcomes)
