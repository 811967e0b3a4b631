"""Checks a file against the ISO place/transition grammar, as our own RELAX NG schema states it.

A net of one of the extension types for inhibitor and reset arcs is a place/transition net with one more label on each
arc. That label is checked here, and the rest by the schema.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path

from lxml import etree

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.formats.pnml.dialects.standard_writing import NAMESPACE, PT_NET
from pnml_tools.formats.pnml.special_arcs import EXTENSION_TYPES
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import Element, children, parse, text_of


def schema_path(name: str) -> Path:
    """Return the path of a file in `schemas/`: inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    inside = package / "schemas" / name
    return inside if inside.exists() else package.parent / "schemas" / name


@cache
def _grammar() -> etree.RelaxNG:
    return etree.RelaxNG(etree.fromstring(schema_path("ptnet.rng").read_bytes()))


def _take_out_extension(net: Element) -> dict[int | None, str]:
    """Make a net of an extension type a plain one, and return by their lines the faults of its `arctype` labels."""
    special_kinds = EXTENSION_TYPES.get(net.get("type", "").strip())
    if special_kinds is None:
        return {}
    net.set("type", PT_NET)
    kinds = ("normal", *special_kinds)
    faults = {}
    for arc in net.iterfind(f".//{{{NAMESPACE}}}page/{{{NAMESPACE}}}arc"):
        labels = arc.findall(f"{{{NAMESPACE}}}arctype")
        if len(labels) != 1 or text_of(labels[0]).strip() not in kinds:
            words = " or ".join(kinds)
            faults[arc.sourceline] = f"each arc of this net needs one <arctype>, with the bare word {words}"
        for label in labels:
            arc.remove(label)
    return faults


def check_grammar(source: Source) -> list[Diagnostic]:
    """Return an error for each line of the file that departs from the grammar."""
    root = parse(source.text)
    grammar = _grammar()
    faults: dict[int | None, str] = {}
    for net in children(root, "net"):
        faults |= _take_out_extension(net)
    if root.tag != f"{{{NAMESPACE}}}pnml":
        faults[root.sourceline] = f"the root element must be <pnml> in the namespace {NAMESPACE}"
    elif not grammar.validate(root):
        for entry in grammar.error_log:
            line = entry.line if entry.line > 0 else None
            faults.setdefault(line, entry.message)
        if len(faults) > 1:  # A fault without a line is reported only if there is no other.
            faults.pop(None, None)
    fix = Fix("write-strict-copy")
    return [
        Diagnostic(code=Code.GRAMMAR, message=f"not ISO PNML: {cause}", file=source.file, line=line, fix=fix)
        for line, cause in faults.items()
    ]
