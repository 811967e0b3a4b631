"""Which files a batch reads, and where their outputs go."""

import glob
import os
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain

from pnml_tools.batch.stored_rows import are_rows
from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.formats.companions import is_companion
from pnml_tools.formats.registry import detect_format, format_by_suffix, shop_syntax
from pnml_tools.formats.tables.times import is_time_table
from pnml_tools.io.files import read_source, suffix_of

#: macOS keeps a file's icon and tags under its name with this prefix, in archives and on other systems' disks.
_APPLE_DOUBLE_PREFIX = "._"


def find_files(paths: list[str], skipped: list[str]) -> list[str]:
    """Return the files that paths, folders and patterns stand for, each once.

    A file that is named itself is always taken. A folder or a pattern gives none of the `skipped` files and folders,
    and no table of times or of rows.
    """
    real_skipped = [os.path.realpath(path) for path in skipped]
    file_by_real_path: dict[str, str] = {}
    for path in paths:
        for file in _expand(path):
            if file == path or _is_wanted(file, real_skipped):
                file_by_real_path.setdefault(os.path.realpath(file), file)
    return list(file_by_real_path.values())


def files_of_unknown_extension(paths: list[str], skipped: list[str]) -> list[str]:
    """Return the files that `find_files` leaves out of folders only for their extension, and that are not hidden."""
    real_skipped = [os.path.realpath(path) for path in (*skipped, *find_files(paths, skipped))]
    folders = [match for path in paths for match in _matches(path) if os.path.isdir(match)]
    unknown = []
    for file in dict.fromkeys(chain.from_iterable(map(_files_in, folders))):
        is_hidden = os.path.basename(file).startswith(".")
        if not is_hidden and not _has_readable_extension(file) and _is_wanted(file, real_skipped):
            unknown.append(file)
    return unknown


def _matches(path: str) -> list[str]:
    """Return the path if it exists, and else the files and folders that it matches as a pattern."""
    return [path] if os.path.exists(path) else sorted(glob.glob(path, recursive=True))


def _expand(path: str) -> Iterator[str]:
    """Yield the files of a path, a folder or a pattern. One that matches nothing is yielded too, to get its error."""
    for match in _matches(path) or [path]:
        if os.path.isdir(match):
            yield from filter(_has_readable_extension, _files_in(match))
        else:
            yield match


def _is_wanted(file: str, real_skipped: list[str]) -> bool:
    """Return whether a file that only a folder or a pattern gave is worth reading as a net."""
    if os.path.exists(file) and not os.path.isfile(file):
        return False  # Reading a pipe or a device that nobody named could wait for ever.
    real_path = os.path.realpath(file)
    if any(real_path == skipped or real_path.startswith(skipped + os.sep) for skipped in real_skipped):
        return False
    return not (_is_table_beside_nets(file) or is_companion(file))


def _is_table_beside_nets(file: str) -> bool:
    """Return whether a file is a table of times or a batch's rows, which have the extension of a table of places."""
    file_format = format_by_suffix(file)
    if not (file_format and file_format.name == "csv"):
        return False
    try:
        source = read_source(file)
        return are_rows(source.text) or (shop_syntax(source) == "table" and is_time_table(source))
    except InputError:
        return False


def _files_in(top: str) -> Iterator[str]:
    """Yield the files below a folder. Hidden folders are left out, and so is what macOS keeps beside a file."""
    for folder, subfolders, names in os.walk(top):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        for name in sorted(names):
            if not name.startswith(_APPLE_DOUBLE_PREFIX):
                yield os.path.join(folder, name)


def _has_readable_extension(file: str) -> bool:
    file_format = format_by_suffix(file)
    return file_format is not None and "r" in file_format.modes


def annotated_suffix(file: str) -> str:
    """Return the extension of a file's annotated copy: its own if it holds PNML, since its editor looks for that.

    Results can be stored only in PNML, so any other file becomes that.
    """
    file_format = format_by_suffix(file)
    if not file_format or file_format.name != "pnml" or suffix_of(file) == ".pnml" or not os.path.isfile(file):
        return ".pnml"
    try:
        is_pnml = detect_format(read_source(file)).name == "pnml"  # Other formats have the extension .xml too.
    except InputError:
        return ".pnml"
    return suffix_of(file) if is_pnml else ".pnml"


def target_paths(
    files: Sequence[str], folder: str, suffix_for: Callable[[str], str], kept: Sequence[str], done: Collection[str]
) -> dict[str, str]:
    """Return each file's output: the inputs' tree again under `folder`, with the extension for that file.
    Files that differ only in their extension keep it, to stay apart.

    `kept` are the outputs of an earlier run, for the files that are `done`. If none is known, those come first.
    """
    top = os.path.commonpath([os.path.dirname(os.path.abspath(file)) for file in files])
    taken = {os.path.realpath(file) for file in (*files, *kept)}
    targets = {}
    for file in sorted(files, key=lambda file: file not in done):
        if kept and file in done:
            continue
        name = os.path.join(folder, os.path.relpath(os.path.abspath(file), top)).removesuffix(".gz")
        suffix = suffix_for(file)
        target = os.path.splitext(name)[0] + suffix
        while os.path.realpath(target) in taken:
            name += suffix
            target = name
        taken.add(os.path.realpath(target))
        targets[file] = target
    return targets
