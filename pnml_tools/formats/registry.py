"""The table of formats. A format is one module, with `read` and `write` as far as it has them, and one row.

`read(source)` gives a file's nets. `write(net, **options)` yields text, and reports on the net what it loses.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Literal

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, errors_in_file, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import is_ignored
from pnml_tools.diagnostics.wording import did_you_mean, printable, quoted
from pnml_tools.formats.core.behaviour_losses import as_plain_loss, judge_losses, ranks_timed_transitions, way_to_ignore
from pnml_tools.formats.core.features import FEATURES
from pnml_tools.formats.core.losses import adapt_to_format
from pnml_tools.formats.core.presentation import CURVES, NOTES, REFERENCES, left_out
from pnml_tools.formats.core.writing import report_loss
from pnml_tools.io.files import PathOrStream, Source, name_of_file, suffix_of
from pnml_tools.io.xml.markup import ignored_defaults, is_well_formed, root_name
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.model.net import Net
from pnml_tools.model.pages import on_one_page


@dataclass(frozen=True)
class Format:
    """`signature` tells a file by its content: the names of an XML root, or a pattern for a line near the top."""

    name: str
    title: str
    suffixes: tuple[str, ...]
    module: str
    modes: str
    signature: tuple[str, ...] | str
    feature_names: str
    delay_transitions: bool = False
    #: The keyword arguments that its writer takes.
    options: tuple[str, ...] = ()
    #: Whether a net without positions gets some: always, never, or only for a dialect or on request.
    layout: Literal["always", "never", "optional"] = "always"
    #: What its writer keeps of the drawing beside positions, or reports itself.
    presentation: tuple[str, ...] = ()
    #: Whether only its immediate transitions have priorities.
    ranks_only_immediate: bool = False
    #: Whether it only shows a net, so that no tool computes with what it leaves out.
    is_picture: bool = False

    @property
    def features(self) -> frozenset[str]:
        return frozenset(FEATURES if self.feature_names == "all" else self.feature_names.split())


_TIME_PETRI_NET = "choices weights inhibitors reads durations intervals servers priorities races names"
_PICTURE = "choices weights inhibitors resets transports durations holds servers policies capacities names layout"

# fmt: off
FORMATS = (
    Format("pnml", "PNML", (".pnml", ".xml", ".tapn"), "pnml.format", "rw", ("pnml",), "all",
           options=("dialect", "keep_pages"), layout="optional", presentation=(NOTES, CURVES, REFERENCES)),
    Format("greatspn", "GreatSPN project", (".pnpro",), "greatspn", "rw", ("project",),
           "choices weights inhibitors durations stochastic distributions servers priorities firing_weights races "
           "names layout", presentation=(NOTES,), ranks_only_immediate=True),
    Format("romeo", "Roméo", (".xml",), "romeo", "r", ("TPN", "romeo-cts"), f"{_TIME_PETRI_NET} resets games layout"),
    Format("sdf3", "SDF3 dataflow graph", (".sdf3", ".xml"), "sdf3", "rw", ("sdf3",),
           "weights durations phases token_sizes", delay_transitions=True),
    Format("graphml", "GraphML", (".graphml",), "graphml", "rw", ("graphml",), "all", layout="never"),
    Format("tpne", "TimedPetriNetEditor JSON", (".json",), "tpne", "rw", r"\A\s*\{\s*\"\w+\"\s*:",
           "choices holds names layout"),
    Format("teg", "TimedPetriNetEditor timed event graph", (".teg",), "teg", "r", r"^\s*TimedEventGraph\s", "holds"),
    Format("stg", "Petrify and Workcraft signal transition graph", (".g",), "stg", "rw", r"^\s*\.graph\b",
           "choices weights signals"),
    Format("pep", "PEP low-level net", (".ll_net",), "pep", "r", r"^PEP\n(%.*\n)*\w+\n(%.*\n)*FORMAT_",
           "choices weights reads names layout"),
    Format("apt", "APT", (".apt",), "apt", "rw", r"\.type\s+L?PN\b", "choices weights final_markings names"),
    Format("woflan", "Woflan", (".tpn",), "woflan", "r", r'^place\s+("[^"\n]*"|[^\s";]+)\s*(init\s+\d+\s*)?;',
           "choices weights silent names"),
    Format("lola", "LoLA", (".lola",), "lola", "rw", r"^\s*PLACE\s(?s:.*?);|\}\s*PLACE\s", "choices weights"),
    Format("tina", "TINA text", (".net",), "tina", "rw", r"^\s*(net[ \t]+\S+[ \t]+)?(tr|pl)[ \t]+[\w{]",
           f"{_TIME_PETRI_NET} open_ends", presentation=(NOTES,)),
    Format("ndr", "TINA drawing", (".ndr",), "ndr", "r", r"^\s*[pt]\s+-?\d+\.?\d*\s+-?\d+\.?\d*\s+\S+\s+\S+\s",
           f"{_TIME_PETRI_NET} open_ends layout"),
    Format("dimacs", "DIMACS cycle ratio graph", (".d", ".dimacs"), "dimacs", "rw", r"^\s*p\s+\S+\s+\d+\s+\d+\s*$",
           "holds"),
    Format("csv", "CSV, a row per place", (".csv", ".tsv"), "edge_table", "rw",
           r"(?i)^(?=.*\b(from|source)\b)(?=.*\b(to|target)\b)(?=.*\b(time|hold|duration|tokens)\b).*[,;\t|]",
           "holds windows"),
    Format("dot", "Graphviz DOT", (".dot", ".gv"), "dot", "w", (), _PICTURE, layout="never", is_picture=True),
    Format("tikz", "TikZ picture", (".tex", ".tikz"), "tikz", "w", (), _PICTURE, is_picture=True),
)
# fmt: on


def format_named(name: str, mode: str) -> Format:
    usable = {row.name: row for row in FORMATS if mode in row.modes}
    verb = "read" if mode == "r" else "written"
    if name.lower() not in usable:
        known = any(row.name == name.lower() for row in FORMATS)
        message = f"the format {quoted(name)} cannot be {verb}" if known else f"there is no format {quoted(name)}"
        hint = (not known and did_you_mean(name, usable)) or f"these can be {verb}: {', '.join(usable)}"
        raise input_error(Code.USAGE, message, hint=hint)
    return usable[name.lower()]


def format_by_suffix(path: PathOrStream) -> Format | None:
    return next((row for row in FORMATS if suffix_of(path) in row.suffixes), None)


def target_format(path: PathOrStream, name: str | None) -> Format:
    """The format to write: the one that is named, or that the extension stands for. Without either, PNML."""
    row = format_by_suffix(path) if suffix_of(path) else FORMATS[0]
    if not name and not row:
        message = f"no format has the extension {quoted(suffix_of(path))}"
        raise input_error(Code.USAGE, message, file=name_of_file(path), hint=Fix("name-output-format"))
    return format_named(name or (row.name if row else ""), "w")


def dialect_by_suffix(path: PathOrStream) -> str | None:
    """The dialect of PNML that an extension names."""
    return {".tapn": "tapaal"}.get(suffix_of(path))


def shop_syntax(source: Source) -> Literal["toml", "flowshop", "table"] | None:
    """How the file describes a shop, if it does. A "table" is any CSV file or workbook that is not a net's."""
    if source.sheets:
        tops = (replace(source, text="\n".join(map("\t".join, sheet.rows[:50]))) for sheet in source.sheets)
        return None if any(_has_signature(top, format_named("csv", "r")) for top in tops) else "table"
    if root_name(source.text):
        return None
    top, suggested = _top(source), format_by_suffix(source.file or "")
    if re.search(r"^npieces\s*:", top, re.MULTILINE):
        return "flowshop"
    keyed = re.search(r"""^(\[\s*["']?parts\b|["']?(sequence|parts)\b.*?=)""", top, re.MULTILINE)
    if keyed or suffix_of(source.file or "") == ".toml":
        return "toml"
    is_table = suggested and suggested.name == "csv" and not any(_has_signature(source, row) for row in FORMATS)
    return "table" if is_table else None


def _top(source: Source) -> str:
    return "".join(f"{line.strip()[:400]}\n" for line in source.text[:100_000].splitlines() if line.strip())


def _has_signature(source: Source, row: Format) -> bool:
    return isinstance(row.signature, str) and bool(re.search(row.signature, _top(source), re.MULTILINE))


def detect_format(source: Source) -> Format:
    """The format by content. The extension only breaks ties, and picks the parser for a damaged text file."""
    if source.sheets:
        return format_named("csv", "r")
    root, suggested = root_name(source.text), format_by_suffix(source.file or "")
    if root:
        for row in FORMATS:
            if isinstance(row.signature, tuple) and root in row.signature:
                return row
        raise _no_net_in(
            source, f"the file is XML, but not PNML or another format of nets: its root element is <{root[:80]}>"
        )
    texts = [row for row in FORMATS if isinstance(row.signature, str)]
    matches = [row for row in texts if _has_signature(source, row)]
    if suggested and (suggested in matches or (not matches and suggested in texts)):
        return suggested
    if matches:
        return matches[0]
    message = "the file is not XML, nor in any text format of nets"
    hint = Fix("name-input-format")
    raise input_error(Code.UNKNOWN_FORMAT, message, file=source.file, line=1, hint=hint)


def _no_net_in(source: Source, message: str) -> InputError:
    """Only XML that is whole is known to be something else. What is damaged may have been a net."""
    fix = Fix("skip-other-xml") if is_well_formed(source.text) else Fix("list-formats")
    return input_error(Code.UNKNOWN_FORMAT, message, file=source.file, line=1, hint=fix)


def read_nets(source: Source, row: Format) -> Sequence[Net]:
    logging.getLogger("pnml_tools").info("reading %s", printable(source.file or "the input"))
    with errors_in_file(source.file), bulk_allocation():
        nets: Sequence[Net] = import_module(f".{row.module}", __package__).read(source)
        if not nets:
            raise _no_net_in(source, "the file holds no net")
    for net in nets:
        net.format = row.name
        net.diagnostics[:0] = [*source.diagnostics, *ignored_defaults(source.text, source.file)]
        net.extras = net.extras._replace(shares_file=len(nets) > 1)
    return nets


def write_net(net: Net, row: Format, *, layout: bool = False, **options: object) -> tuple[str, list[Diagnostic]]:
    """Return the text of `net` in a format, and what was rewritten or lost on the way.

    Raises `InputError` for a loss that changes what the net can do, unless the user has named it to be ignored.
    """
    from pnml_tools.layout.positions import laid_out

    given = {name: value for name, value in options.items() if value}
    if not given.keys() <= set(row.options):
        raise input_error(Code.USAGE, "a dialect and pages are only for PNML output")
    dropped = sorted({*net.extras.dropped, *left_out(net, row.presentation)})
    net = replace(net, extras=net.extras._replace(dropped=tuple(dropped)))
    if "layout" in row.features:
        if "keep_pages" not in row.options:
            net = on_one_page(net)
        if row.layout == "always" or (row.layout == "optional" and (layout or "dialect" in given)):
            net = laid_out(net)
    with bulk_allocation():
        adapted = adapt_to_format(net, row.features, delay_transitions=row.delay_transitions)
        if "layout" in row.features and row.layout == "always":
            adapted = laid_out(adapted)  # for the places that were added
        _report_lost_meaning(adapted, row)
        text = "".join(import_module(f".{row.module}", __package__).write(adapted, **given))
    if row.is_picture:
        return text, list(map(as_plain_loss, adapted.diagnostics))
    return text, judge_losses(adapted.diagnostics, net.extras.ignored)


def _report_lost_meaning(net: Net, row: Format) -> None:
    """Report the losses that the format's features do not show: of unread meaning, and of some priorities."""
    if row.ranks_only_immediate and ranks_timed_transitions(net):
        report_loss(net, "the format cannot hold the priorities of timed transitions", way_to_ignore("priorities"))
    if row.name in ("pnml", "graphml"):  # These keep unread meaning.
        return
    for meaning in net.extras.unread_meaning:
        is_named = meaning.aspect == "behaviour" or is_ignored(meaning.name, net.extras.ignored)
        hint = way_to_ignore(meaning.name) if is_named else None
        report_loss(net, f"the written net lacks {meaning.description}", hint)
