"""A file that has been read: its nets, the one that is meant, and for PNML where they stand in its text."""

from __future__ import annotations

import logging
from dataclasses import replace

from ..formats.pnml.reader import Document, read_document
from ..formats.registry import detect_format, format_named, read_nets
from ..formats.shared.files import Source
from ..model.diagnostics import (
    UNREADABLE_CODES,
    InputError,
    abbreviate,
    as_warnings,
    did_you_mean,
    errors,
    input_error,
    quoted,
)
from ..model.net import Net, diagnostic_at


class Opened:
    def __init__(self, source: Source, nets: list[Net], document: Document | None = None) -> None:
        self.source, self.nets, self.document = source, nets, document
        self.index = 0
        for net in nets:
            net._one_of_several = len(nets) > 1

    @classmethod
    def of(cls, source: Source, format_name: str | None = None, *, editing: bool = False) -> Opened:
        """With `editing`, every part's place in the text is kept, which reading a large file otherwise skips."""
        logging.getLogger("pnml_tools").info("reading %s", source.file)
        row = format_named(format_name, "r") if format_name else detect_format(source)
        if row.name != "pnml":
            return cls(source, read_nets(source, row))
        document = read_document(source, scan_plain=not editing)
        return cls(source, document.nets, document)

    def choose(self, wanted: str | None) -> Net:
        """The net with that id or name, or else the first. A coloured net is refused."""
        ids = [net.id for net in self.nets]
        if wanted is not None:
            names = [net.name for net in self.nets]
            if wanted not in ids and wanted not in names:
                hint = did_you_mean(wanted, ids) or f"it has {abbreviate(list(map(quoted, ids)), 12)}"
                raise input_error("usage", f"the file has no net {quoted(wanted)}", file=self.source.file, hint=hint)
            self.index = ids.index(wanted) if wanted in ids else names.index(wanted)
        net = self.nets[self.index]
        if any(diagnostic.code == "coloured" for diagnostic in net.diagnostics):
            raise InputError(net.diagnostics)
        if wanted is None and len(ids) > 1:
            message = f"the file has {len(ids)} nets; took the first, {quoted(net.id)}"
            hint = f"choose with --net: {abbreviate(list(map(quoted, ids)), 12)}"
            net.diagnostics.insert(0, diagnostic_at(net, "warning", "several-nets", message, hint=hint))
        return net


def require_understood(net: Net) -> Net:
    """`net` for a use that tolerates faults of structure, but no value that could not be read."""
    if any(diagnostic.code in UNREADABLE_CODES for diagnostic in errors(net.diagnostics)):
        raise InputError(net.diagnostics)
    return replace(net, diagnostics=as_warnings(net.diagnostics))
