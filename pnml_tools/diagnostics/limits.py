"""Limits on input, set above real use. The environment variable PNML_LIMIT_<NAME> changes one."""

from __future__ import annotations

import os

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Hint

#: Each limit's default, and what it counts.
LIMITS = {
    "FILE_BYTES": (2**31, "bytes in a file, also after decompression"),
    "COMPRESSION": (200, "times that a compressed file grows, once it is past 64 MB"),
    "SHEET_CELLS": (20_000_000, "cells of a worksheet, up to its last row and column"),
    "DEPTH": (200, "levels of nesting"),
    "DIGITS": (1000, "digits in a number"),
    "EXPONENT": (400, "powers of ten in a number"),
    "SCALE_DIGITS": (20_000, "digits in the common denominator of the times"),
    "NODES": (5_000_000, "nodes that a header or a shop calls for"),
    "ISOLATED": (200_000, "nodes that a header claims beyond those that its arcs can touch"),
    "UNFOLDING": (
        3_000_000,
        "nodes, arcs and steps in the unfolding of a coloured net, or in the page instances of CPN Tools",
    ),
    "EXPANSION": (5_000_000, "firings and precedences in one iteration of a weighted net"),
    "MATRIX_ENTRIES": (4_000_000, "entries in dense matrices"),
    "SYMBOLIC_TERMS": (100, "sums in one entry of a symbolic matrix"),
    "CUSTOMERS": (2000, "fixtures in a queueing model"),
    "ORDER_NODES": (1500, "operations, and moves that may be blocked, in the search for orders"),
    "VARIANTS": (100_000, "variants in a sweep"),
    "LATEX_WIDTH": (2000, "characters across a matrix in LaTeX, with a row counted as ten"),
    "KARP_TOKENS": (150_000, "tokens for Karp's algorithm"),
    "FIRINGS": (20_000_000, "start times in a run"),
    "LATE_FIRINGS": (2_000_000, "late firings in the spread of a timetable's delays"),
    "RECOVERY_ENTRIES": (1_000_000, "entries in a timetable's recovery matrix, which is 1,000 transitions"),
    "TRANSIENT_STEPS": (3_000_000, "steps (firings times places) in the search for the transient"),
    "BOUND_PLACES": (120_000, "places for which token bounds and sensitivities are computed"),
    "BOUND_STEPS": (20_000_000, "transitions times precedences in an iteration, for token bounds with arc weights"),
    "SEARCH_BYTES": (2**31, "bytes for the markings and edges of a search, or the clocks of a simulation"),
    "PICTURE_NODES": (100, "markings or state classes in a picture, which may have four times as many edges"),
    "PNG_PIXELS": (50_000_000, "pixels in a PNG"),
    "MARKOV_STATES": (3_000_000, "states of a Markov chain, with those in which no time passes"),
    "INVARIANTS": (10_000, "invariants of one kind, with the candidates on the way to them"),
}


def limit(name: str) -> int:
    """Return the limit of that name: the environment's value, or else its default."""
    text = os.environ.get(f"PNML_LIMIT_{name}")
    if text is None:
        default, _ = LIMITS[name]
        return default
    if not text.strip().isdecimal():
        raise input_error(Code.USAGE, f"PNML_LIMIT_{name} must be a whole number, not '{text}'")
    return int(text)


def limit_hint(name: str) -> str:
    """Return the hint that tells how to raise the limit of that name."""
    return f"set the environment variable PNML_LIMIT_{name} to raise the limit"


def enforce_limit(name: str, amount: int, what: str, *, line: int | None = None, hint: Hint = None) -> None:
    """Raise `InputError` if `amount` is past the limit of that name. `what` says which thing is too large."""
    if amount <= limit(name):
        return
    _, what_is_counted = LIMITS[name]
    size = f"{amount:,}" if amount < 10**30 else "over 10^30"
    message = f"{what}: {size} is past the limit of {limit(name):,} {what_is_counted}"
    raise input_error(Code.LIMIT, message, line=line, hint=hint or limit_hint(name))


def enforce_depth(data: object, what: str) -> None:
    """Raise `InputError` if the lists and tables of parsed JSON or TOML nest too deeply."""
    depth = 0
    containers = [data] if isinstance(data, (dict, list)) else []
    while containers:
        depth += 1
        enforce_limit("DEPTH", depth, f"the {what} nests too deeply")
        members: list[object] = []
        for container in containers:
            members += container.values() if isinstance(container, dict) else container
        containers = [member for member in members if isinstance(member, (dict, list))]
