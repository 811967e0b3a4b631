"""Spells a diagnostic's fix as the command's flags, and an edit as a line that is ready to paste into a shell.

A `Fix` is a remedy as data: the name of an action, and its arguments. It can thus be worded for the command or for
Python.
"""

import os
import shlex
from collections.abc import Sequence
from dataclasses import replace

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import WORDINGS, Fix

_STANDARD_INPUT = "<stdin>"


def command_hint(fix: Fix, file: str | None = None) -> str:
    """Return a fix in the command's words. `file` is the net's, for a hint that is a whole command line."""
    wording = WORDINGS[fix.action]
    flags = _edit_flags(fix)
    edit = _edit_command(fix, file, flags) if flags else ""
    return (wording.command or wording.python).format(edit=edit, check=check_command(file), **fix.arguments)


def check_command(file: str | None) -> str:
    """Return the command line that checks a file, without the file if that has no name."""
    words = ["pnml", "check"]
    if file and file != _STANDARD_INPUT:
        words.append(file)
    return shlex.join(words)


def with_command_hint(diagnostic: Diagnostic) -> Diagnostic:
    """Return a diagnostic whose hint names the command's flags, in place of Python's functions."""
    if diagnostic.fix is None:
        return diagnostic
    return replace(diagnostic, hint=command_hint(diagnostic.fix, diagnostic.file))


def _edit_flags(fix: Fix) -> list[str]:
    """Return the flags of `pnml edit` that carry out a fix; none if it is no edit."""
    arguments = fix.arguments
    if fix.action == "close-workflow":
        return ["--close"]
    if fix.action == "order-resource":
        place = _id_list([arguments["place"]])
        producers = _id_list(arguments["producers"])
        consumers = _id_list(arguments["consumers"])
        return ["--order", f"{place}={producers}:{consumers}"]
    if fix.action == "keep-branch":
        place = _id_list([arguments["place"]])
        transition = _id_list([arguments["transition"]])
        return ["--keep", f"{place}={transition}"]
    flags = []
    for place, tokens in arguments.get("tokens", {}).items():
        flags += ["--tokens", f"{place}={tokens}"]
    for place, capacity in arguments.get("capacities", {}).items():
        flags += ["--capacity", f"{place}={capacity}"]
    return flags


def _edit_command(fix: Fix, file: str | None, flags: list[str]) -> str:
    """Return the line that edits the net's file. It writes a copy, since a hint is a guess for the user to check."""
    if not file or file == _STANDARD_INPUT:
        file = "net.pnml"
    stem, suffix = os.path.splitext(file.removesuffix(".gz"))
    is_pnml = fix.format == "pnml"
    if is_pnml and stem.endswith("-edited"):  # It is the copy that an earlier hint wrote.
        output = ["--in-place"]
    elif is_pnml and suffix:
        output = ["-o", f"{stem}-edited{suffix}"]
    else:
        output = ["-o", f"{stem}-edited.pnml"]
    choice_of_net = ["--net", fix.net] if fix.net else []
    return shlex.join(["pnml", "edit", file, *choice_of_net, *flags, *output])


def _id_list(ids: Sequence[str]) -> str:
    """Return ids as `--order` and `--keep` take them: with commas between, and their separators escaped."""
    return ",".join(key.translate({ord(mark): f"\\{mark}" for mark in "\\,:="}) for key in ids)
