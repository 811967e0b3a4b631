"""Turns a net, a change to a file's net, or an analysis into the bytes of a file."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import replace

from ..formats.pnml.reader import read_document
from ..formats.pnml.splice import Splice
from ..formats.registry import Format, format_by_suffix, format_named, write_net
from ..formats.shared.files import FilePath, Source
from ..markedgraph.analysis import analyze_net
from ..markedgraph.results import Analysis
from ..model.bulk import bulk_allocation
from ..model.diagnostics import Diagnostic, NetError, input_error
from ..model.net import Net
from ..model.pages import on_one_page
from .annotations import result_records
from .net_file import Opened, require_understood

#: A file's bytes, made as they are taken, and what was rewritten or lost on the way.
Saved = tuple[Iterable[bytes], list[Diagnostic]]


def converted_bytes(
    net: Net,
    row: Format,
    *,
    dialect: str | None = None,
    keep_pages: bool = False,
    strict: bool = False,
    layout: bool = True,
) -> Saved:
    """With `strict`, raises `NetError` rather than lose anything."""
    from ..formats.pnml.writer import write_pnml
    from ..model.layout import laid_out

    logging.getLogger("pnml_tools").info("writing")
    if row.name != "pnml" and (dialect or keep_pages):
        raise input_error("usage", "a dialect and pages are only for PNML output")
    net = require_understood(net)
    if "layout" in row.features and row.name != "pnml":
        net = on_one_page(net)
    if layout and "layout" in row.features and row.name not in ("dot", "graphml"):
        net = laid_out(net)
    text, diagnostics = write_pnml(net, dialect, keep_pages=keep_pages) if row.name == "pnml" else write_net(net, row)
    if strict:
        lost = [
            each for each in (*net.diagnostics, *diagnostics) if each.code in ("lost", "unknown-label", "unknown-time")
        ]
        if lost:
            raise NetError(replace(each, severity="error") for each in lost)
    return [text.encode("utf-8", "replace")], diagnostics


def require_pnml(target: FilePath, opened: Opened, *, in_place: bool) -> None:
    row = format_by_suffix(target)
    if (in_place and not opened.document) or (not in_place and row and row.name != "pnml"):
        raise input_error(
            "usage", "results can be stored only in PNML", file=str(target), hint="write to a .pnml file with -o"
        )


def annotated_bytes(opened: Opened, net: Net, result: Analysis) -> Saved:
    """The file with `net`'s times and its results spliced in. Another format is first made into PNML."""
    logging.getLogger("pnml_tools").info("writing")
    diagnostics: list[Diagnostic] = []
    with bulk_allocation():
        if opened.document:
            splice = Splice(opened.document, opened.index)
            splice.set_model(net)
        else:
            blocks, diagnostics = converted_bytes(net, format_named("pnml", "w"))
            splice = Splice(read_document(Source(b"".join(blocks).decode())), 0)
            result = analyze_net(splice.old, max_circuits=max(1, len(result.critical_circuits)))
        splice.set_results(result_records(result))
    return splice.encoded(), diagnostics


def edited(opened: Opened, net: Net, row: Format, *, strip_results: bool = False) -> Saved:
    """The file changed to hold `net`: spliced if it is and stays PNML, else written anew."""
    if not opened.document or row.name != "pnml":
        return converted_bytes(net, row)
    require_understood(net)
    splice = Splice(opened.document, opened.index)
    splice.set_model(net)
    if strip_results:
        splice.set_results(None)
    return splice.encoded(), []
