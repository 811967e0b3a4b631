"""Commands for hints, ready to paste into a shell."""

from __future__ import annotations

import os
import shlex

from ..model.net import Net


def command(net: Net, *options: str) -> str:
    """`pnml edit` on the net's file. It writes a copy, since a hint is a guess that the user should check."""
    file = net.file if net.file and net.file != "<stdin>" else "net.pnml"
    stem, suffix = os.path.splitext(file.removesuffix(".gz"))
    if net.format == "pnml" and stem.endswith("-edited"):
        output = ["--in-place"]
    else:
        output = ["-o", f"{stem}-edited{suffix if net.format == 'pnml' and suffix else '.pnml'}"]
    which = ["--net", net.id] if net._one_of_several else []
    return shlex.join(["pnml", "edit", file, *which, *options, *output])


def listed(ids: list[str]) -> str:
    """Ids for `--order`, with its separators escaped."""
    return ",".join(key.translate({ord(mark): f"\\{mark}" for mark in "\\,:="}) for key in ids)
