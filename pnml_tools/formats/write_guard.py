"""The guard before every write: nobody's model or table is replaced by a thing of another kind.

A kind is what a file holds, such as a net, a shop or a result. That of an existing file is told from its content, by
`file_kinds`.
"""

import os
from collections.abc import Iterable

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, input_error
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.file_kinds import Kind, kind_of_file
from pnml_tools.formats.registry import format_by_suffix, format_named
from pnml_tools.io.atomic import fingerprint_of, fingerprint_on_disk
from pnml_tools.io.files import PathOrStream, is_same_file, name_of_file, suffix_of
from pnml_tools.io.output_files import compressed, is_replaced_by_writing
from pnml_tools.io.picture_files import PICTURE_SUFFIXES, require_converter

#: Extensions of pictures and office documents. Each promises a content that most of our outputs do not have.
_FIGURE_SUFFIXES = (*PICTURE_SUFFIXES, ".jpg", ".jpeg", ".gif", ".eps", ".html", ".htm")
_OFFICE_SUFFIXES = (".doc", ".docx", ".xls", ".xlsx", ".pptx", ".odt", ".ods")
_MODEL_SUFFIXES = (".pnml", ".xml", ".toml")

#: The extensions that suit a kind. The first is suggested to a user who named a wrong one.
_SUITABLE_SUFFIXES = {
    Kind.SHOP: (".toml",),
    Kind.PICTURE: PICTURE_SUFFIXES,
    Kind.REPORT: (".html", ".htm"),
    Kind.ROWS: (".jsonl", ".csv"),
    Kind.TIMES_TEMPLATE: (".csv",),
    Kind.RESULT_WORKBOOK: (".xlsx",),
    Kind.ROWS_WORKBOOK: (".xlsx",),
    Kind.SHOP_TEMPLATE: (".xlsx",),
}


def guard_write(
    target: PathOrStream | None,
    kind: Kind,
    *,
    force: bool = False,
    inputs: Iterable[object] = (),
    origin: str | None = None,
    template: bytes | None = None,
) -> None:
    """Raise `InputError` unless a thing of this kind may be written to the target. Call it before the work starts.

    An existing file is replaced only by its own kind, and a `template` replaces only its own bytes; `force` lifts
    both rules. Whatever `force` says, none of the `inputs` is replaced, and the `origin`, from which the subject was
    read, only by its own kind. New and empty files, streams, devices and pipes are always written.
    """
    if target is None:
        return
    name = name_of_file(target)
    if any(is_same_file(input_file, target) for input_file in inputs) and is_replaced_by_writing(target):
        raise _input_would_be_lost(name)
    is_origin = is_same_file(origin, target)
    if not is_origin:
        _check_extension(target, kind)
    if kind is Kind.PICTURE:
        require_converter(suffix_of(target))
    if not is_replaced_by_writing(target) or (force and not is_origin):
        return
    existing = kind_of_file(name)
    if existing is Kind.EMPTY or _may_replace(kind, existing):
        return
    if is_origin:
        raise _input_would_be_lost(name)
    if template is not None and _has_bytes(name, template):
        return
    if template is not None and existing in (Kind.TABLE, Kind.WORKBOOK):
        message = "the file exists, and may be filled in"
    else:
        message = f"the file holds {existing.value}, and would be replaced by {kind.value}"
    raise input_error(Code.CANNOT_WRITE, message, file=name, hint=Fix("force"))


def guard_net_output(
    target: PathOrStream | None,
    *,
    format: str | None = None,
    force: bool = False,
    inputs: Iterable[object] = (),
    origin: str | None = None,
) -> None:
    """Guard the writing of a net in the named format, or else in that of the target's extension.

    A format that cannot be read back holds only a drawing of the net, and so replaces no net.
    """
    if target is None:
        return
    file_format = format_named(format, "w") if format else format_by_suffix(target)
    is_drawing = file_format is not None and "r" not in file_format.modes
    guard_write(target, Kind.DRAWING if is_drawing else Kind.NET, force=force, inputs=inputs, origin=origin)


def _may_replace(kind: Kind, existing: Kind) -> bool:
    """Return whether an output of this kind may replace a file of the existing kind."""
    # A user's table of input times looks like a run, so no other result replaces one.
    return existing is kind or (kind is Kind.RUN and existing is Kind.RESULT)


def _check_extension(target: PathOrStream, kind: Kind) -> None:
    """Refuse a name whose extension promises another kind of file."""
    suffix = suffix_of(target)
    suitable = _SUITABLE_SUFFIXES.get(kind, ())
    if not suffix or suffix in suitable:
        return
    is_document = suffix in _FIGURE_SUFFIXES or suffix in _OFFICE_SUFFIXES
    is_result_named_as_model = kind in (Kind.RESULT, Kind.RUN) and suffix in _MODEL_SUFFIXES
    if is_document or is_result_named_as_model or ".xlsx" in suitable:
        message = f"the output is {kind.value}, not {suffix}"
        raise input_error(Code.USAGE, message, file=name_of_file(target), hint=_extension_hint(kind, suffix))


def _extension_hint(kind: Kind, suffix: str) -> Hint:
    """Return what to do about an extension that does not suit the kind."""
    if kind in (Kind.NET, Kind.DRAWING) and suffix in PICTURE_SUFFIXES:
        return Fix("draw-picture")
    if kind is Kind.PICTURE:
        return "name a .svg, .pdf or .png file"
    if kind in _SUITABLE_SUFFIXES:
        return f"name a {_SUITABLE_SUFFIXES[kind][0]} file"
    return "choose another extension"


def _has_bytes(name: str, content: bytes) -> bool:
    """Return whether the file has the very bytes that writing the content would give it."""
    if name.lower().endswith(".gz"):
        content = b"".join(compressed([content]))
    if os.path.getsize(name) != len(content) or not os.access(name, os.R_OK):
        return False
    return fingerprint_on_disk(name) == fingerprint_of(content)


def _input_would_be_lost(name: str) -> InputError:
    return input_error(Code.USAGE, f"the output would replace the input {quoted(name)}", hint="choose another file")
