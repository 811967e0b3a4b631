"""Spells a diagnostic's fix as the command's flags, and an edit as a line that is ready to paste into a shell."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import replace

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix

COMMAND_HINTS = {
    "close-workflow": "if this is a workflow net, join its end to its start: {edit}",
    "order-resource": "they share a resource; fix the order in which they take turns: {edit}",
    "share-resource": "they share a resource, but no fixed order of turns was found that works",
    "route-first": "they share a resource; its turns can be fixed once the net has no routing choice",
    "keep-branch": "this is a routing choice; to follow one branch only: {edit}",
    "remove-decision": "a marked graph has no decisions: give each branch its own place, or use edit's --keep",
    "remove-merge": "give each a place of its own; or if they are branches of a choice, keep only one there",
    "check-net": "{check} says what the net can do",
    "add-tokens": "mark one of its places: {edit}",
    "add-capacity": "make room: {edit}",
    "give-times": (
        "give times with --duration T, --default-duration T or --times FILE.csv; pnml edit "
        "--times-template writes a table to fill in"
    ),
    "give-missing-time": "use --duration T, --default-duration T or --times FILE.csv",
    "give-unread-time": "give it a time with --times FILE.csv or pnml edit",
    "give-default-duration": "use --default-duration T",
    "change-stored-time": "pnml edit --prefer-editor takes the editor's; pnml edit --duration changes both",
    "limit-rate": "add the resources that limit it, or use --servers single",
    "compare-single-server": "the cycle time may grow; analyze with --servers single to see by how much",
    "list-more-circuits": "--max-circuits lists them",
    "use-recurrences": (
        "--form recurrence has no limit; set the environment variable PNML_LIMIT_MATRIX_ENTRIES to raise the limit"
    ),
    "use-matrix-form": "use --form implicit or --form state-space",
    "use-exact-json": "use --format json --exact",
    "raise-time-limit": "raise --time-limit",
    "find-throughput": "pnml throughput gives the true mean",
    "simulate": "without --method exact it is simulated",
    "give-distribution": "give a distribution in the table of --times",
    "count-states": "--only states counts on",
    "raise-search-limits": "raise --max-points or --time-limit",
    "size-capacities": "raise them, or size them with --capacities",
    "cost-token-sizes": "--place '*=size', or no --place, counts the sizes of the tokens",
    "give-fixtures": "use --fixtures",
    "choose-goal": "use --fixtures N, --saturate, --buffers N, --search-sequence or --search-orders",
    "search-orders": "pnml fms optimize --search-orders finds the best",
    "simulate-shop": "pnml fms simulate gives the true mean",
    "sweep-simulated": "--simulate gives the true means",
    "dispatch-first-free": "use --dispatch first-free",
    "read-as-net": "for a net, use pnml analyze",
    "read-as-shop": "a table of machines by parts is for pnml fms",
    "choose-net": "choose with --net: {listed}",
    "place-output": "convert needs --out-dir; annotate needs --out-dir or --in-place; the others take neither",
    "use-batch": "for the files of a folder, use pnml batch",
    "list-formats": "pnml formats lists what is read",
    "skip-other-xml": "pnml formats lists what is read; validate and verify pass over it with --skip-other-xml",
    "list-extensions": "pnml formats lists the extensions",
    "name-input-format": "pnml formats lists what is read; --from names a format",
    "name-output-format": "name one with --to; pnml formats lists them",
    "round-times": "--round 3 gives a smaller factor",
    "keep-pages": "--keep-pages keeps them",
    "use-dialect": "for one editor, name its dialect: --dialect pipe, tina, tapaal, prom or pm4py",
    "write-strict-copy": "pnml convert writes a strict copy",
    "renumber-arcs": "pnml convert gives it a new one",
    "convert-first": "make it one net first: pnml convert",
    "save-as-utf8": "save it as UTF-8, or use pnml convert",
    "write-pnml": "write to a .pnml file with -o",
    "write-elsewhere": "write another file with -o",
    "ignore": "to go on without it, add --ignore {name}",
    "choose-corner": "fix the times with --corner min, nominal or max",
    "force": "name another file, or replace this one with --force",
    "edit-values": "write another file with -o, or change the values with pnml edit",
    "store-results": "store them with pnml analyze -o",
    "renew-results": "renew them with pnml analyze --in-place, or remove them with pnml edit --strip-results",
    "strip-newer-results": "upgrade pnml-tools, or remove them first with pnml edit --strip-results",
}


def command_hint(fix: Fix, file: str | None = None) -> str:
    flags = _edit_flags(fix)
    commands = {"edit": flags and _edit_command(fix, file, flags), "check": check_command(file)}
    return COMMAND_HINTS[fix.action].format(**commands, **fix.arguments)


def check_command(file: str | None) -> str:
    return shlex.join(["pnml", "check", *([file] if file and file != "<stdin>" else [])])


def with_command_hint(diagnostic: Diagnostic) -> Diagnostic:
    return replace(diagnostic, hint=command_hint(diagnostic.fix, diagnostic.file)) if diagnostic.fix else diagnostic


def _edit_flags(fix: Fix) -> list[str]:
    arguments = fix.arguments
    if fix.action == "close-workflow":
        return ["--close"]
    if fix.action == "order-resource":
        place, producers, consumers = map(
            _id_list, ([arguments["place"]], arguments["producers"], arguments["consumers"])
        )
        return ["--order", f"{place}={producers}:{consumers}"]
    if fix.action == "keep-branch":
        return ["--keep", f"{_id_list([arguments['place']])}={_id_list([arguments['transition']])}"]
    return [
        word
        for name, flag in (("tokens", "--tokens"), ("capacities", "--capacity"))
        for place, number in arguments.get(name, {}).items()
        for word in (flag, f"{place}={number}")
    ]


def _edit_command(fix: Fix, file: str | None, flags: list[str]) -> str:
    """`pnml edit` on the net's file. It writes a copy, since a hint is a guess that the user should check."""
    file = file if file and file != "<stdin>" else "net.pnml"
    stem, suffix = os.path.splitext(file.removesuffix(".gz"))
    if fix.format == "pnml" and stem.endswith("-edited"):
        output = ["--in-place"]
    else:
        output = ["-o", f"{stem}-edited{suffix if fix.format == 'pnml' and suffix else '.pnml'}"]
    which = ["--net", fix.net] if fix.net else []
    return shlex.join(["pnml", "edit", file, *which, *flags, *output])


def _id_list(ids: Sequence[str]) -> str:
    """Ids for `--order` and `--keep`, with their separators escaped."""
    return ",".join(key.translate({ord(mark): f"\\{mark}" for mark in "\\,:="}) for key in ids)
