"""Finds a file's format in the table of `format_table.py`, and reads or writes nets through that format's module.

A format is found by its name, by a file's extension, or by a file's content. Unread meaning is what a net's file said
that can change an answer but that the net cannot hold, such as a guard.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Literal

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, errors_in_file, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import is_ignored
from pnml_tools.diagnostics.wording import did_you_mean, printable, quoted
from pnml_tools.formats.core.behaviour_losses import as_plain_loss, judge_losses, ranks_timed_transitions, way_to_ignore
from pnml_tools.formats.core.clock_losses import report_changed_clocks
from pnml_tools.formats.core.editors import report_way_home
from pnml_tools.formats.core.loss_reports import report_loss
from pnml_tools.formats.core.losses import adapt_to_format
from pnml_tools.formats.core.presentation import left_out
from pnml_tools.formats.format_table import FORMATS as FORMATS
from pnml_tools.formats.format_table import Format as Format
from pnml_tools.io.files import PathOrStream, Source, name_of_file, suffix_of
from pnml_tools.io.picture_files import PICTURE_SUFFIXES
from pnml_tools.io.unread_columns import HEADER_ROWS
from pnml_tools.io.xml.markup import ignored_defaults, is_well_formed, root_name
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.model.net import Net
from pnml_tools.model.pages import on_one_page

#: A signature is looked for in so many characters of a file, and of each line.
_TOP_CHARACTERS = 100_000
_LINE_CHARACTERS = 400
_FLOWSHOP_SIGNATURE = re.compile(r"^npieces\s*:", re.MULTILINE)
_TOML_SHOP_SIGNATURE = re.compile(r"""^(\[\s*["']?parts\b|["']?(sequence|parts)\b.*?=)""", re.MULTILINE)
#: The formats that store unread meaning, so that writing them loses none.
_KEEP_UNREAD_MEANING = ("pnml", "graphml")


def format_named(name: str, mode: str) -> Format:
    """Return the format of that name. Raise `InputError` unless it can be read (mode "r") or written (mode "w")."""
    usable = {file_format.name: file_format for file_format in FORMATS if mode in file_format.modes}
    if name.lower() in usable:
        return usable[name.lower()]
    if mode == "w" and f".{name.lower()}" in PICTURE_SUFFIXES:
        raise input_error(Code.USAGE, f"{quoted(name)} is a format of pictures, not of nets", hint=Fix("draw-picture"))
    verb = "read" if mode == "r" else "written"
    choices = f"these can be {verb}: {', '.join(usable)}"
    if any(file_format.name == name.lower() for file_format in FORMATS):
        raise input_error(Code.USAGE, f"the format {quoted(name)} cannot be {verb}", hint=choices)
    raise input_error(Code.USAGE, f"there is no format {quoted(name)}", hint=did_you_mean(name, usable) or choices)


def format_by_suffix(path: PathOrStream) -> Format | None:
    """Return the first format that has the file's extension. One that is written goes before one that is only read."""
    suffix = suffix_of(path)
    candidates = [file_format for file_format in FORMATS if suffix in file_format.suffixes]
    return min(candidates, key=lambda file_format: "w" not in file_format.modes, default=None)


def target_format(path: PathOrStream, name: str | None) -> Format:
    """Return the format to write: the one that is named, or that the extension stands for. Without either, PNML."""
    suffix = suffix_of(path)
    if name or not suffix:
        return format_named(name or "pnml", "w")
    file_format = format_by_suffix(path)
    if not file_format:
        message = f"no format has the extension {quoted(suffix)}"
        hint = Fix("draw-picture") if suffix in PICTURE_SUFFIXES else Fix("name-output-format")
        raise input_error(Code.USAGE, message, file=name_of_file(path), hint=hint)
    return format_named(file_format.name, "w")


def dialect_by_suffix(path: PathOrStream) -> str | None:
    """Return the dialect of PNML that the file's extension names."""
    return "tapaal" if suffix_of(path) == ".tapn" else None


def shop_syntax(source: Source) -> Literal["toml", "flowshop", "table"] | None:
    """Return how the file describes a shop, if it does. A "table" is any CSV file or workbook that is not a net's."""
    if source.sheets:
        return None if _has_sheet_of_places(source) else "table"
    if root_name(source.text):
        return None
    top = _top_lines(source.text)
    if _FLOWSHOP_SIGNATURE.search(top):
        return "flowshop"
    if _TOML_SHOP_SIGNATURE.search(top) or suffix_of(source.file or "") == ".toml":
        return "toml"
    is_named_as_table = format_by_suffix(source.file or "") is format_named("csv", "r")
    if is_named_as_table and not any(_has_signature(top, file_format) for file_format in FORMATS):
        return "table"
    return None


def _has_sheet_of_places(source: Source) -> bool:
    """Return whether a sheet of the workbook is a net, with a row for each place."""
    for sheet in source.sheets:
        text = "\n".join("\t".join(cells) for cells in sheet.rows[:HEADER_ROWS])
        if _has_signature(_top_lines(text), format_named("csv", "r")):
            return True
    return False


def _top_lines(text: str) -> str:
    """Return the start of a text without empty lines, indentation and the ends of long lines."""
    lines = (line.strip() for line in text[:_TOP_CHARACTERS].splitlines())
    return "".join(f"{line[:_LINE_CHARACTERS]}\n" for line in lines if line)


def _has_signature(top: str, file_format: Format) -> bool:
    """Return whether the top lines of a file have the signature of a text format."""
    signature = file_format.signature
    return isinstance(signature, str) and bool(re.search(signature, top, re.MULTILINE))


def detect_format(source: Source) -> Format:
    """Return a file's format by its content. The extension only breaks ties, and picks the parser for damaged text."""
    if source.sheets:
        return format_named("csv", "r")
    root = root_name(source.text)
    if root:
        return _xml_format(source, root)
    return _text_format(source)


def _xml_format(source: Source, root: str) -> Format:
    """Return the format whose root element has that name, or raise `InputError`."""
    for file_format in FORMATS:
        has_root = isinstance(file_format.signature, tuple) and root in file_format.signature
        if has_root and re.search(file_format.content, source.text):
            return file_format
    message = f"the file is XML, but not PNML or another format of nets: its root element is <{root[:80]}>"
    raise _no_net_in(source, message)


def _text_format(source: Source) -> Format:
    """Return the format of a file that is not XML, or raise `InputError`."""
    top = _top_lines(source.text)
    text_formats = [file_format for file_format in FORMATS if isinstance(file_format.signature, str)]
    matching = [file_format for file_format in text_formats if _has_signature(top, file_format)]
    if matching:
        suffix = suffix_of(source.file or "")
        return min(matching, key=lambda file_format: suffix not in file_format.suffixes)
    by_suffix = format_by_suffix(source.file or "")
    if by_suffix and by_suffix in text_formats:
        return by_suffix
    message = "the file is not XML, nor in any text format of nets"
    raise input_error(Code.UNKNOWN_FORMAT, message, file=source.file, line=1, hint=Fix("name-input-format"))


def _no_net_in(source: Source, message: str) -> InputError:
    """Return the error for a file without a net.

    Only XML that is well-formed is known to be something else, which may be skipped. A damaged file may have been a
    net.
    """
    fix = Fix("skip-other-xml") if is_well_formed(source.text) else Fix("list-formats")
    return input_error(Code.UNKNOWN_FORMAT, message, file=source.file, line=1, hint=fix)


def _module_of(file_format: Format) -> ModuleType:
    """Import a format's module. That waits until it is needed, to keep a small run quick."""
    return import_module(f"pnml_tools.formats.{file_format.module}")


def read_nets(source: Source, file_format: Format) -> Sequence[Net]:
    """Return the nets of a file in a format, each with the file's own diagnostics. Raise `InputError` for none."""
    logging.getLogger("pnml_tools").info("reading %s", printable(source.file or "the input"))
    with errors_in_file(source.file), bulk_allocation():
        nets: Sequence[Net] = _module_of(file_format).read(source)
        if not nets:
            raise _no_net_in(source, "the file holds no net")
    for index, net in enumerate(nets):
        net.format = file_format.name
        net.diagnostics[:0] = [*source.diagnostics, *ignored_defaults(source.text, source.file)]
        net.extras = net.extras._replace(shares_file=len(nets) > 1)
        if net.extras.parameters:
            read_again = partial(_read_with_parameters, source, file_format, index)
            net.extras = net.extras._replace(parameters=net.extras.parameters._replace(read_again=read_again))
    return nets


def _read_with_parameters(source: Source, file_format: Format, index: int, values: Mapping[str, str]) -> Net:
    """Return one of a file's nets, read with these values for its parameters."""
    return read_nets(replace(source, parameters=values), file_format)[index]


def write_net(
    net: Net, file_format: Format, *, layout: bool = False, **options: object
) -> tuple[Iterable[str], list[Diagnostic]]:
    """Return the pieces of the text of `net` in a format, and what was rewritten or lost on the way.

    Raises `InputError` for a loss that changes what the net can do, unless the user has named it to be ignored.
    """
    from pnml_tools.layout.positions import laid_out

    given_options = {name: value for name, value in options.items() if value}
    if not given_options.keys() <= set(file_format.options):
        raise input_error(Code.USAGE, "a dialect and pages are only for PNML output")
    dropped = sorted({*net.extras.dropped, *left_out(net, file_format.presentation)})
    net = replace(net, extras=net.extras._replace(dropped=tuple(dropped)))

    has_positions = "layout" in file_format.features
    needs_positions = has_positions and file_format.layout == "always"
    may_get_positions = has_positions and file_format.layout == "optional"
    positions_are_wanted = layout or "dialect" in given_options
    if has_positions and "keep_pages" not in file_format.options:
        net = on_one_page(net)

    with bulk_allocation():
        if needs_positions or (may_get_positions and positions_are_wanted):
            net = laid_out(net)
        adapted = adapt_to_format(net, file_format.features, delay_transitions=file_format.delay_transitions)
        if needs_positions:
            adapted = laid_out(adapted)  # Adapting may have added places.
        _report_lost_meaning(adapted, file_format)
        pieces: Iterator[str] = _module_of(file_format).write(adapted, **given_options)
        # Every loss must be judged before anything is written, and most writers report theirs along the way.
        text = pieces if file_format.reports_losses_first else ["".join(pieces)]
    report_way_home(adapted, str(given_options.get("dialect", file_format.name)).lower())
    if file_format.is_picture:
        return text, list(map(as_plain_loss, adapted.diagnostics))
    return text, judge_losses(adapted.diagnostics, net.extras.ignored)


def _report_lost_meaning(net: Net, file_format: Format) -> None:
    """Report the losses that the format's features do not show: of unread meaning, and of some priorities."""
    if file_format.ranks_only_immediate and ranks_timed_transitions(net):
        report_loss(net, "the format cannot hold the priorities of timed transitions", way_to_ignore("priorities"))
    if file_format.name in _KEEP_UNREAD_MEANING:
        return
    if not file_format.is_picture:
        report_changed_clocks(net, to_time_petri_net=file_format.name == "tina")
    for meaning in net.extras.unread_meaning:
        # A hint with a name marks the loss as one of behaviour, which is refused unless the user ignores that name.
        is_named = meaning.aspect == "behaviour" or is_ignored(meaning.name, net.extras.ignored)
        hint = way_to_ignore(meaning.name) if is_named else None
        report_loss(net, f"the written net lacks {meaning.description}", hint)
