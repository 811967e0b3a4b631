"""Writes a net as strict ISO PNML, or in one editor's dialect.

In ISO PNML, every value for which the standard has no label goes into our records. `for_editor.py` writes an editor's
labels, and our records as overrides for what those cannot hold. Either way every loss is known before the first line is
made, and the text is never held whole.

A *label* is the standard's or the editor's own XML for a value. A *record* is ours, in a `<toolspecific>` *block*, and
an *override* is a record that counts only while the label stays as it was written.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import is_ignored
from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.formats.core.editors import records_hint
from pnml_tools.formats.core.loss_reports import report_loss, report_rewrite
from pnml_tools.formats.core.presentation import CURVES, NOTES, REFERENCES, left_out
from pnml_tools.formats.pnml.dialects import DIALECTS, ISO
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.dialects.standard_writing import arc_xml, frame, node_xml
from pnml_tools.formats.pnml.input_records import input_block, overriding_no_labels, records_of
from pnml_tools.formats.pnml.special_arcs import arc_type_label, extension_type
from pnml_tools.formats.pnml.write.net_records import records_of_net
from pnml_tools.formats.pnml.write.pages import paged_lines, subprocess_ports
from pnml_tools.formats.pnml.write.spellings import spelled_for
from pnml_tools.formats.pnml.write.variants import first_of_variant
from pnml_tools.io.xml.markup import DECLARATION
from pnml_tools.layout.spacing import space_out
from pnml_tools.model.elements import Arc, Node, extras_of
from pnml_tools.model.net import Net, copy_net, nodes, without_pages
from pnml_tools.model.pages import on_one_page

#: The dialects that can be written, by their names.
WRITTEN = {"iso": ISO} | {dialect.name: dialect for dialect in DIALECTS if dialect.features}

#: The room for a node in an ISO drawing that is too small for whole coordinates.
_ISO_NODE_SIZE = 20


def write_pnml(net: Net, dialect: str, *, keep_pages: bool) -> Iterator[str]:
    """Add to the net's diagnostics what is lost, and return the text of a new file in the dialect, piece by piece."""
    chosen = _dialect_named(dialect).for_net(net)
    has_pages = bool((keep_pages and chosen.paged) or (chosen.subprocess_xml and subprocess_ports(net)))
    _report_left_out_presentation(net, chosen, has_pages=has_pages)
    prepared = replace(net, diagnostics=[])
    if not has_pages:
        if len({node.page for node in nodes(net)}) > 1:
            report_rewrite(net, "merged the pages into one", Fix("keep-pages") if chosen.paged else None)
        prepared = without_pages(on_one_page(prepared))
    _report_unread_meaning(net, chosen)
    prepared, name_records = spelled_for(prepared, chosen)
    if chosen.features:
        from pnml_tools.formats.pnml.write.for_editor import write_for_editor

        pieces = write_for_editor(prepared, chosen, name_records)
    else:
        pieces = _write_standard(_fit_for_whole_coordinates(prepared), name_records)
    net.diagnostics += prepared.diagnostics
    return pieces


def _dialect_named(name: str) -> Dialect:
    """Return the dialect of a name in any case. Raise `InputError` if none of that name can be written."""
    name = name.lower()
    if name not in WRITTEN:
        hint = did_you_mean(name, WRITTEN) or f"these are: {', '.join(WRITTEN)}"
        raise input_error(Code.USAGE, f"the dialect {quoted(name)} is not written", hint=hint)
    return WRITTEN[name]


def _report_left_out_presentation(net: Net, dialect: Dialect, *, has_pages: bool) -> None:
    """Tell the user of the notes, curves and reference nodes that the new file will not have."""
    kept = []
    if dialect.note_xml:
        kept.append(NOTES)
    if dialect.has_curves or not dialect.features:
        kept.append(CURVES)
    if has_pages:
        kept.append(REFERENCES)
    if dropped := left_out(net, kept):
        fix = Fix("keep-pages") if REFERENCES in dropped and dialect.paged else None
        report_rewrite(net, f"left out what is only drawn: {', '.join(dropped)}", fix)


def _report_unread_meaning(net: Net, dialect: Dialect) -> None:
    """Warn that only our records tell of what was not read, unless the user has named it to be ignored."""
    for meaning in net.extras.unread_meaning:
        if not is_ignored(meaning.name, net.extras.ignored):
            report_loss(net, f"other tools will not see {meaning.description}", records_hint(dialect.name))


def _fit_for_whole_coordinates(net: Net) -> Net:
    """Return the net, or a copy with its drawing stretched if rounding the positions would put nodes on one spot."""
    given = [node.position for node in nodes(net) if node.position]
    if all(coordinate == round(coordinate) for coordinate in set(chain.from_iterable(given))):
        return net
    positions = set(map(tuple, given))
    if len({(round(x), round(y)) for x, y in positions}) == len(positions):
        return net
    stretched = copy_net(net)
    stretched.diagnostics = net.diagnostics
    space_out(stretched, _ISO_NODE_SIZE)
    return stretched


def _blocks_by_id(elements: Sequence[Node | Arc], name_records: Mapping[str, str]) -> dict[str | None, str]:
    """Return by id the blocks of those of the places, the transitions or the arcs that have any in ISO PNML."""
    own_names = [name_records.get(element.id or "", "") for element in elements]
    firsts = first_of_variant(elements, own_names)
    blocks_by_first = {first: _element_blocks(elements[first], own_names[first]) for first in set(firsts)}
    pairs = zip(elements, map(blocks_by_first.__getitem__, firsts))
    return {element.id: blocks for element, blocks in pairs if blocks}


def _element_blocks(element: Node | Arc, name_record: str) -> str:
    """Return our block for a node or an arc in ISO PNML, and after it those of other tools."""
    records = records_of(element)
    if isinstance(element, Arc) and element.kind != "transport":
        records.pop("kind", None)  # Its label says that.
    foreign_xml = extras_of(element).tool_data
    if not records and not name_record:
        return foreign_xml
    overrides = overriding_no_labels(records, element)
    return input_block([*overrides.values(), name_record]).replace("\n", "\n      ") + foreign_xml


def _write_standard(net: Net, name_records: Mapping[str, str]) -> Iterator[str]:
    """Return the text of ISO PNML, in the extension's type if the net has inhibitor or reset arcs."""
    if any(arc.kind == "transport" for arc in net.arcs):
        message = "the standard has no transport arcs: other tools will take them for normal arcs"
        report_loss(net, message, records_hint(ISO.name))
    extension = extension_type(net)
    if extension:
        message = f"wrote the type {quoted(extension.rpartition('/')[2])} of pnml.org, which not every tool knows"
        report_rewrite(net, message, Fix("use-dialect"))
    blocks: dict[str | None, str] = {}
    for elements in (net.places, net.transitions, net.arcs):
        blocks |= _blocks_by_id(elements, name_records)

    def write(element: Node | Arc, _indentation: str) -> str:
        labels = blocks.get(element.id, "")
        if isinstance(element, Arc):
            return arc_xml(element, arc_type_label(element) + labels if extension else labels)
        return node_xml(element, labels)

    head, tail = frame(net, extension) if extension else frame(net)
    net_blocks = records_of_net(net, ISO, net.time_unit).block() + net.extras.tool_data
    if net_blocks:
        tail = f"    {net_blocks}\n{tail}"
    return chain([DECLARATION + head], paged_lines(net, write), [tail])
