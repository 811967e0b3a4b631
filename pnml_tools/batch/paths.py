"""Which files a batch reads, and where their outputs go."""

import glob
import os
from collections.abc import Collection, Iterator, Sequence

from pnml_tools.batch.stored_rows import are_rows
from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.formats.registry import format_by_suffix, shop_syntax
from pnml_tools.formats.tables.times import is_time_table
from pnml_tools.io.files import read_source


def find_files(paths: list[str], skipped: list[str]) -> list[str]:
    """Each file once. A folder gives the files that have a readable format's extension, but for our own output."""
    ours = [os.path.realpath(path) for path in skipped]
    found: dict[str, str] = {}
    for path in paths:
        matches = [path] if os.path.exists(path) else sorted(glob.glob(path, recursive=True))
        for match in matches or [path]:
            for file in _walk(match) if os.path.isdir(match) else [match]:
                real = os.path.realpath(file)
                if file != path and os.path.exists(file) and not os.path.isfile(file):
                    continue  # Reading a pipe or a device that nobody named could wait for ever.
                is_ours = any(real == own or real.startswith(own + os.sep) for own in ours)
                if file == path or not (is_ours or _is_table_beside_nets(file)):
                    found.setdefault(real, file)
    return list(found.values())


def _is_table_beside_nets(file: str) -> bool:
    """Whether it is a table of times, or a batch's rows."""
    row = format_by_suffix(file)
    if not (row and row.name == "csv"):
        return False
    try:
        source = read_source(file)
        return are_rows(source.text) or (shop_syntax(source) == "table" and is_time_table(source))
    except InputError:
        return False


def _walk(top: str) -> Iterator[str]:
    for folder, inner, names in os.walk(top):
        inner[:] = sorted(name for name in inner if not name.startswith("."))
        yield from (
            os.path.join(folder, name) for name in sorted(names) if (row := format_by_suffix(name)) and "r" in row.modes
        )


def target_paths(
    files: Sequence[str], folder: str, suffix: str, kept: Sequence[str], done: Collection[str]
) -> dict[str, str]:
    """The inputs' tree again under `folder`. Files that differ only in extension keep it, to stay apart.

    `kept` are the outputs of an earlier run, for the files that are `done`. If none is known, those come first.
    """
    top = os.path.commonpath([os.path.dirname(os.path.abspath(file)) for file in files])
    taken, targets = {os.path.realpath(file) for file in (*files, *kept)}, {}
    for file in sorted(files, key=lambda file: file not in done):
        if kept and file in done:
            continue
        name = os.path.join(folder, os.path.relpath(os.path.abspath(file), top)).removesuffix(".gz")
        target = os.path.splitext(name)[0] + suffix
        while os.path.realpath(target) in taken:
            target = name = name + suffix
        taken.add(os.path.realpath(target))
        targets[file] = target
    return targets
