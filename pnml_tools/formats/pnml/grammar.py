"""Checks a file against the ISO place/transition grammar, as our own RELAX NG schema states it."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from lxml import etree

from ...model.codes import Code
from ...model.diagnostics import Diagnostic
from ...model.fixes import Fix
from ..shared.files import Source
from ..shared.markup import parse
from .dialects.standard import NAMESPACE


def schema_path(name: str) -> Path:
    """A file of `schemas/`, which is inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    inside = package / "schemas" / name
    return inside if inside.exists() else package.parent / "schemas" / name


@cache
def _grammar() -> etree.RelaxNG:
    return etree.RelaxNG(etree.fromstring(schema_path("ptnet.rng").read_bytes()))


def check_grammar(source: Source) -> list[Diagnostic]:
    root, grammar = parse(source.text), _grammar()
    faults: dict[int | None, str] = {}
    if root.tag != f"{{{NAMESPACE}}}pnml":
        faults[root.sourceline] = f"the root element must be <pnml> in the namespace {NAMESPACE}"
    elif not grammar.validate(root):
        for entry in grammar.error_log:
            faults.setdefault(entry.line if entry.line > 0 else None, entry.message)
        if len(faults) > 1:
            faults.pop(None, None)
    fix = Fix("write-strict-copy")
    return [
        Diagnostic(code=Code.GRAMMAR, message=f"not ISO PNML: {cause}", file=source.file, line=line, fix=fix)
        for line, cause in faults.items()
    ]
