"""Writes a net as strict ISO PNML, or in one editor's dialect.

In ISO PNML, every value for which the standard has no label goes into our records. For an editor, the net is first
written with what that editor's labels can hold. That text is read back, and gets our records as overrides for whatever
then differs from the net.

A *label* is the standard's or the editor's own XML for a value. A *record* is ours, in a `<toolspecific>` *block*, and
an *override* is a record that counts only while the label stays as it was written. A *feature* is something that a net
may use and a format may lack (see `formats/core/features.py`).
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import is_ignored
from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.formats.core.behaviour_losses import name_of_loss, way_to_ignore
from pnml_tools.formats.core.clock_losses import report_changed_clocks
from pnml_tools.formats.core.editors import keeps_records, records_hint
from pnml_tools.formats.core.features import FEATURES
from pnml_tools.formats.core.loss_reports import report_dropped, report_large_counts, report_loss, report_rewrite
from pnml_tools.formats.core.losses import adapt_to_format
from pnml_tools.formats.core.presentation import CURVES, NOTES, REFERENCES, left_out
from pnml_tools.formats.pnml.dialects import DIALECTS, ISO
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.dialects.standard_writing import arc_xml, frame, in_ascii, node_xml
from pnml_tools.formats.pnml.edit.editor_labels import lacks_unit, make_times_whole
from pnml_tools.formats.pnml.edit.net_changes import arc_points
from pnml_tools.formats.pnml.edit.overrides import write_overrides
from pnml_tools.formats.pnml.input_records import (
    input_block,
    overriding_no_labels,
    records_of,
    time_petri_net_record,
    with_reference,
)
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.special_arcs import arc_type_label, extension_type
from pnml_tools.formats.pnml.unread_records import unread_records
from pnml_tools.formats.pnml.write.pages import paged_lines, subprocess_lines, subprocess_ports
from pnml_tools.formats.pnml.write.spellings import spelled_for, with_valid_ids
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import DECLARATION, escape
from pnml_tools.layout.positions import laid_out
from pnml_tools.layout.spacing import space_out
from pnml_tools.model.elements import FLOW_KINDS, Arc, Node, Place, Transition, copy_elements, describe, extras_of
from pnml_tools.model.net import Net, copy_net, is_timed, nodes, without_pages
from pnml_tools.model.pages import on_one_page
from pnml_tools.model.units import known_unit
from pnml_tools.model.unknown_times import unknown_times

#: The dialects that can be written, by their names.
WRITTEN = {"iso": ISO} | {dialect.name: dialect for dialect in DIALECTS if dialect.features}

#: The features that only an editor's own labels can bring into its file: writing without them changes the arcs, the
#: names or the layout.
_NOT_RECORDED = ("choices", "weights", "inhibitors", "resets", "servers", "capacities", "names", "layout")
#: The features that our records hold in any dialect.
_RECORDED = frozenset(FEATURES).difference(_NOT_RECORDED)
#: The room for a node in an ISO drawing that is too small for whole coordinates.
_ISO_NODE_SIZE = 20


def write_pnml(net: Net, dialect: str, *, keep_pages: bool) -> Iterator[str]:
    """Yield the text of a new file in the dialect of that name, and add to the net's diagnostics what is lost."""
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
        yield from _write_for_editor(prepared, chosen, name_records)
    else:
        yield from _write_standard(_fit_for_whole_coordinates(prepared), name_records)
    net.diagnostics += prepared.diagnostics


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
    positions = {tuple(node.position) for node in nodes(net) if node.position}
    if len({(round(x), round(y)) for x, y in positions}) == len(positions):
        return net
    stretched = copy_net(net)
    stretched.diagnostics = net.diagnostics
    space_out(stretched, _ISO_NODE_SIZE)
    return stretched


def _net_block(
    net: Net, dialect: Dialect, time_unit: str | None, scale: int | None = None, of_nodes: Iterable[str] = ()
) -> str:
    """Return our block with the net's records and those `of_nodes`, indented as a child of the net, or "" for none."""
    records = []
    if time_unit:
        records.append(f"<timeUnit>{escape(time_unit)}</timeUnit>")
    if scale:
        records.append(f"<timeScale>{scale}</timeScale>")
    records.append(time_petri_net_record(net, is_implied=dialect.has_firing_intervals and is_timed(net)))
    records += unread_records([*net.extras.unread_meaning, *unknown_times(net)])
    records += of_nodes
    return input_block(records).replace("\n", "\n    ")


def _element_blocks(element: Node | Arc, name_record: str = "") -> str:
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
    """Yield the text of ISO PNML, in the extension's type if the net has inhibitor or reset arcs."""
    if any(arc.kind == "transport" for arc in net.arcs):
        message = "the standard has no transport arcs: other tools will take them for normal arcs"
        report_loss(net, message, records_hint(ISO.name))
    extension = extension_type(net)
    if extension:
        message = f"wrote the type {quoted(extension.rpartition('/')[2])} of pnml.org, which not every tool knows"
        report_rewrite(net, message, Fix("use-dialect"))

    def write_node(node: Node) -> str:
        return node_xml(node, _element_blocks(node, name_records.get(node.id, "")))

    def write_arc(arc: Arc) -> str:
        label = arc_type_label(arc) if extension else ""
        return arc_xml(arc, label + _element_blocks(arc))

    net_block = _net_block(net, ISO, net.time_unit)
    head, tail = frame(net, extension) if extension else frame(net)
    yield DECLARATION + head
    yield from paged_lines(net, write_node, write_arc)
    if net_block or net.extras.tool_data:
        yield f"    {net_block}{net.extras.tool_data}\n"
    yield tail


def _write_for_editor(net: Net, dialect: Dialect, name_records: Mapping[str, str]) -> Iterator[str]:
    """Return the text with the labels that the editor understands, and our overrides for what they cannot hold."""
    features = frozenset(dialect.features.split())
    unreported = replace(net, extras=net.extras._replace(dropped=()))  # What the file dropped was reported already.
    # The net as we are to read it back, and as the editor is to see it.
    exact = adapt_to_format(unreported, features | _RECORDED)
    in_editor = with_valid_ids(laid_out(adapt_to_format(unreported, features)), dialect)
    space_out(in_editor, dialect.node_size)
    report_large_counts(in_editor)
    report_changed_clocks(in_editor, to_time_petri_net=dialect.has_firing_intervals)
    dialect.prepare(in_editor)
    scale = make_times_whole(in_editor, dialect)

    head, tail = dialect.frame(in_editor)
    tail = tail.replace("  </net>", f"{_net_block_for_editor(exact, dialect, scale, name_records)}  </net>")
    text = "".join([DECLARATION, head, *_editor_lines(in_editor, dialect), tail])
    document = read_document(Source(in_ascii(text) if dialect.is_ascii else text))
    labelled = document.nets[0]
    splice = write_overrides(document, 0, _with_exact_values(labelled, exact))

    lost_for_good = set(exact.diagnostics)
    for diagnostic in list(in_editor.diagnostics):
        net.diagnostics.append(diagnostic if diagnostic in lost_for_good else _as_kept_in_records(diagnostic, dialect))
    _report_missing_inhibitors(net, exact, labelled)
    return splice.pieces()


def _as_kept_in_records(diagnostic: Diagnostic, dialect: Dialect) -> Diagnostic:
    """Return the diagnostic of a loss that only the editor suffers in the form that stops no conversion.

    Its hint speaks of our records only if they outlast a save in the editor.
    """
    if diagnostic.code != Code.LOST:
        return diagnostic
    if diagnostic.hint and name_of_loss(diagnostic) not in _RECORDED:
        return diagnostic
    hint = records_hint(dialect.name) if keeps_records(dialect.name) else None
    return replace(diagnostic, hint=hint, fix=None)


def _report_missing_inhibitors(net: Net, exact: Net, labelled: Net) -> None:
    """Report on `net` the inhibitor arcs that the editor's labels lack, or give another weight."""
    missing = _inhibitors(exact) - _inhibitors(labelled)
    arcs = [describe(Arc(source, target)) for source, target, _ in missing]
    report_dropped(net, "every inhibitor arc as it is", arcs, way_to_ignore("inhibitors"))


def _inhibitors(net: Net) -> Counter[tuple[str, str, int]]:
    return Counter((arc.source, arc.target, arc.weight) for arc in net.arcs if arc.kind == "inhibitor")


def _net_block_for_editor(net: Net, dialect: Dialect, scale: int, name_records: Mapping[str, str]) -> str:
    """Return the line of our records of how to read the editor's times and names, and of what was not read."""
    unit = net.time_unit
    is_unit_unknown_to_editor = lacks_unit(dialect, net)
    if is_unit_unknown_to_editor and not unit:
        unit = "min"  # The editor needs a unit, and its labels were written in this one.
        is_unit_unknown_to_editor = False
    elif dialect.holds("unit") and not dialect.units and known_unit(unit) not in (None, "month"):
        unit = None  # The editor has one label for it.
    stated_scale = scale if scale > 1 or is_unit_unknown_to_editor else None
    of_nodes = [with_reference(record, node_id) for node_id, record in name_records.items()]
    block = _net_block(net, dialect, unit, stated_scale, of_nodes)
    return f"    {block}\n" if block else ""


def _editor_lines(net: Net, dialect: Dialect) -> Iterator[str]:
    """Yield the lines of the net's notes, nodes and arcs in an editor's dialect."""
    settings = dialect.settings_for(net)
    # An arc may also end at the transition that stands for a subprocess, or at a reference node.
    node_by_id = {node.id: node for node in nodes(net)}
    node_by_id |= {page.id: Transition(page.id) for page in net.extras.pages}
    node_by_id |= {reference.id: node_by_id[reference.end] for reference in net.extras.references}

    def write_node(node: Node) -> str:
        return dialect.node_xml(settings, node)

    def write_arc(arc: Arc) -> str:
        # The arc has the editor's points only for this call. A copy of it would take longer than the writing.
        bends = arc.bends
        arc.bends = arc_points(dialect, arc, node_by_id)
        xml = dialect.arc_xml(settings, arc, node_by_id[arc.source], node_by_id[arc.target])
        arc.bends = bends
        return xml

    if dialect.note_xml:
        for note in net.extras.notes:
            yield f"    {dialect.note_xml(note)}\n"
    if dialect.paged:
        yield from paged_lines(net, write_node, write_arc)
    elif dialect.subprocess_xml and (ports := subprocess_ports(net)):
        yield from subprocess_lines(net, ports, write_node, write_arc, partial(dialect.subprocess_xml, settings))
    else:
        for node in nodes(net):
            yield f"    {write_node(node)}\n"
        for arc in net.arcs:
            yield f"    {write_arc(arc)}\n"


def _with_exact_values(labelled: Net, exact: Net) -> Net:
    """Return the net that the editor's labels give, with the values of `exact` for the elements that it has too."""
    exact_nodes = {node.id: node for node in nodes(exact)}
    places = [exact_nodes.get(place.id, place) for place in labelled.places]
    transitions = [exact_nodes.get(transition.id, transition) for transition in labelled.transitions]
    for in_file, wanted in zip(labelled.transitions, transitions):
        if isinstance(wanted, Transition) and wanted.duration is None and not wanted.interval:
            # Either way it takes no time, so what the editor shows for that needs no override.
            wanted.duration = in_file.duration
            wanted.interval = in_file.interval
    return replace(
        labelled,
        places=[place for place in places if isinstance(place, Place)],
        transitions=[transition for transition in transitions if isinstance(transition, Transition)],
        arcs=_exact_arcs(labelled, exact),
        time_unit=labelled.time_unit or exact.time_unit,
    )


def _exact_arcs(labelled: Net, exact: Net) -> list[Arc]:
    """Return for each arc of `labelled` its counterpart in `exact`, with the id, weight and bends that the file has."""
    unpaired: defaultdict[tuple[str, str, bool], deque[Arc]] = defaultdict(deque)
    for arc in copy_elements(exact.arcs):
        unpaired[arc.source, arc.target, arc.kind in FLOW_KINDS].append(arc)
    arcs = []
    for in_file in labelled.arcs:
        candidates = unpaired[in_file.source, in_file.target, in_file.kind in FLOW_KINDS]
        wanted = candidates.popleft() if candidates else in_file
        wanted.id = in_file.id
        wanted.weight = in_file.weight
        wanted.bends = in_file.bends
        arcs.append(wanted)
    return arcs
