"""PNML's entry in the table of formats."""

from __future__ import annotations

from ...model.net import Net
from ..files import Source
from .reader import load


def read(source: Source) -> list[Net]:
    return load(source).nets


def write(net: Net) -> list[str]:
    from .writer import write_pnml

    text, diagnostics = write_pnml(net)
    net.diagnostics[:] = diagnostics
    return [text]
