"""Writes a net as strict ISO PNML, or as one editor's dialect."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import is_ignored
from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.formats.core.behaviour_losses import name_of_loss, way_to_ignore
from pnml_tools.formats.core.features import FEATURES
from pnml_tools.formats.core.losses import adapt_to_format
from pnml_tools.formats.core.presentation import CURVES, NOTES, REFERENCES, left_out
from pnml_tools.formats.core.writing import report_dropped, report_large_counts, report_loss, report_rewrite, valid_ids
from pnml_tools.formats.pnml import input_records
from pnml_tools.formats.pnml.dialects import DIALECTS, ISO
from pnml_tools.formats.pnml.dialects.standard import Dialect, FileSettings, arc_xml, frame, node_xml
from pnml_tools.formats.pnml.edit.editor_labels import lacks_unit, make_times_whole, restating
from pnml_tools.formats.pnml.edit.splice import arc_points
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.special_arcs import arc_type_label, extension_type
from pnml_tools.formats.pnml.unread_records import unread_records
from pnml_tools.formats.pnml.write.pages import paged_lines, subprocess_lines, subprocess_ports
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import DECLARATION, escape
from pnml_tools.layout.positions import laid_out
from pnml_tools.layout.spacing import space_out
from pnml_tools.model.elements import FLOW_KINDS, Arc, Node, Place, Transition, copy_parts, describe, extras_of
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, copy_net, nodes, without_pages
from pnml_tools.model.pages import on_one_page
from pnml_tools.model.units import known_unit

WRITTEN = {"iso": ISO} | {dialect.name: dialect for dialect in DIALECTS if dialect.features}

_KEPT_IN_RECORDS = "pnml-tools still reads it from its own records in the file"


def write_pnml(net: Net, dialect: str, *, keep_pages: bool) -> Iterator[str]:
    name = dialect.lower()
    if name not in WRITTEN:
        hint = did_you_mean(name, WRITTEN) or f"these are: {', '.join(WRITTEN)}"
        raise input_error(Code.USAGE, f"the dialect {quoted(name)} is not written", hint=hint)
    chosen, prepared = WRITTEN[name], replace(net, diagnostics=[])
    chosen = chosen.for_net(net) if chosen.for_net else chosen
    has_pages = (keep_pages and chosen.paged) or (chosen.subprocess_xml and subprocess_ports(net))
    kept = {NOTES: chosen.note_xml, CURVES: chosen.has_curves or not chosen.features, REFERENCES: has_pages}
    if dropped := left_out(net, [what for what, is_kept in kept.items() if is_kept]):
        fix = Fix("keep-pages") if REFERENCES in dropped and chosen.paged else None
        report_rewrite(net, f"left out what is only drawn: {', '.join(dropped)}", fix)
    if not has_pages:
        if len({node.page for node in nodes(net)}) > 1:
            report_rewrite(net, "merged the pages into one", Fix("keep-pages") if chosen.paged else None)
        prepared = without_pages(on_one_page(prepared))
    _report_unread_meaning(net)
    prepared = _with_valid_ids(prepared, chosen)
    yield from _in_dialect(prepared, chosen) if chosen.features else _standard(prepared)
    net.diagnostics += prepared.diagnostics


def _report_unread_meaning(net: Net) -> None:
    """Warn that only our records tell of what was not read, unless the user has named it to be ignored."""
    for meaning in net.extras.unread_meaning:
        if not is_ignored(meaning.name, net.extras.ignored):
            hint = "pnml-tools still knows of it from its own records in the file"
            report_loss(net, f"other tools will not see {meaning.description}", hint)


def _with_valid_ids(net: Net, dialect: Dialect) -> Net:
    """Every id valid and unique in the file. A node whose id changes keeps the old one as its name."""
    ids, repair = valid_ids(net, dialect.repair_id), dialect.repair_id
    fresh = FreshIds(ids.values())
    net_id = fresh(repair(net.id))
    pages = {page.id: fresh(repair(page.id)) for page in net.extras.pages}
    references = [each for each in net.extras.references if each.end in ids and each.id not in ids]
    ends = {each.id: fresh(repair(each.id)) for each in references} | ids
    if pages or any(old != new for old, new in ids.items()):
        net = copy_net(net)
        for node in nodes(net):
            node.name = node.name or (node.id if ids[node.id] != node.id else None)
            node.id, node.page = ids[node.id], pages.get(node.page or "")
    arcs = copy_parts(net.arcs)
    for number, arc in enumerate(arcs, 1):
        arc.source, arc.target = ids[arc.source], ids[arc.target]
        arc.id = fresh(repair(arc.id) if arc.id else f"a{number}")
        if references and (detour := extras_of(arc).detour):
            detour = detour._replace(source=ends.get(detour.source, ""), target=ends.get(detour.target, ""))
            arc.extras = extras_of(arc)._replace(detour=detour)
    extras = net.extras._replace(
        pages=tuple(page._replace(id=pages[page.id], parent=pages.get(page.parent or "")) for page in net.extras.pages),
        references=tuple(
            each._replace(
                id=ends[each.id],
                ref=ends.get(each.ref, ids[each.end]),
                end=ids[each.end],
                page=pages.get(each.page or ""),
            )
            for each in references
        ),
    )
    return replace(net, id=net_id, name=net.name or (net.id if net_id != net.id else None), arcs=arcs, extras=extras)


def _net_block(net: Net, time_unit: str | None, scale: int | None = None) -> str:
    records = [
        f"<timeUnit>{escape(time_unit)}</timeUnit>" if time_unit else "",
        f"<timeScale>{scale}</timeScale>" if scale else "",
        *unread_records(net.extras.unread_meaning),
    ]
    return input_records.block(input_records.INPUTS, input_records.lines(records)).replace("\n", "\n    ")


def _blocks(part: Node | Arc) -> str:
    found = input_records.records_without_labels(part)
    if isinstance(part, Arc) and part.kind != "transport":
        found.pop("kind", None)  # Its label says that.
    records = input_records.lines(found.values())
    return input_records.block(input_records.INPUTS, records).replace("\n", "\n      ") + extras_of(part).tool_data


def _standard(net: Net) -> Iterator[str]:
    """Write ISO PNML, in the extension's type if the net has inhibitor or reset arcs."""
    if any(arc.kind == "transport" for arc in net.arcs):
        message = "the standard has no transport arcs: other tools will take them for normal arcs"
        report_loss(net, message, _KEPT_IN_RECORDS)
    extension = extension_type(net)
    if extension:
        message = f"wrote the type {quoted(extension.rpartition('/')[2])} of pnml.org, which not every tool knows"
        report_rewrite(net, message, Fix("use-dialect"))

    def write_arc(arc: Arc) -> str:
        label = arc_type_label(arc) if extension else ""
        return arc_xml(arc, label + _blocks(arc))

    net_block = _net_block(net, net.time_unit)
    head, tail = frame(net, extension) if extension else frame(net)
    yield DECLARATION + head
    yield from paged_lines(net, lambda node: node_xml(node, _blocks(node)), write_arc)
    if net_block or net.extras.tool_data:
        yield f"    {net_block}{net.extras.tool_data}\n"
    yield tail


def _in_dialect(net: Net, dialect: Dialect) -> Iterator[str]:
    """Write what the editor understands. Then add our records for whatever would read back differently."""
    original, net = net, replace(net, extras=net.extras._replace(dropped=()))  # That was reported already.
    features = frozenset(dialect.features.split())
    exact = adapt_to_format(net, features | _RECORDED)
    seen = _with_valid_ids(laid_out(adapt_to_format(net, features)), dialect)
    space_out(seen, dialect.node_size)
    report_large_counts(seen)
    dialect.prepare(seen)
    scale = make_times_whole(seen, dialect)
    head, tail = dialect.frame(seen)
    tail = tail.replace("  </net>", f"{_settings_xml(exact, dialect, scale)}  </net>")
    document = read_document(Source("".join((DECLARATION, head, *_body(seen, dialect), tail))))
    splice = restating(document, 0, _with_exact_values(document.nets[0], exact))
    gone = set(exact.diagnostics)
    original.diagnostics += [each if each in gone else _as_kept_in_records(each) for each in seen.diagnostics]
    _report_missing_inhibitors(original, exact, document.nets[0])
    return splice.pieces()


def _as_kept_in_records(diagnostic: Diagnostic) -> Diagnostic:
    """Return what is said of a loss that only the editor suffers, and that therefore stops no conversion."""
    if diagnostic.code != Code.LOST:
        return diagnostic
    if diagnostic.hint and name_of_loss(diagnostic) not in _RECORDED:
        return diagnostic
    return replace(diagnostic, hint=_KEPT_IN_RECORDS, fix=None)


def _report_missing_inhibitors(net: Net, exact: Net, written: Net) -> None:
    """Report on `net` the inhibitor arcs that the editor's labels lack, or give another weight."""
    missing = _inhibitors(exact) - _inhibitors(written)
    arcs = [describe(Arc(source, target)) for source, target, _ in missing]
    report_dropped(net, "every inhibitor arc as it is", arcs, way_to_ignore("inhibitors"))


def _inhibitors(net: Net) -> Counter[tuple[str, str, int]]:
    return Counter((arc.source, arc.target, arc.weight) for arc in net.arcs if arc.kind == "inhibitor")


def _settings_xml(net: Net, dialect: Dialect, scale: int) -> str:
    """Return our records that say how the editor's times are to be read, and what of the net was not read."""
    unit, is_unknown = net.time_unit, lacks_unit(dialect, net)
    if is_unknown and not unit:
        unit, is_unknown = "min", False
    elif dialect.holds("unit") and not dialect.units and known_unit(unit) not in (None, "month"):
        unit = None  # The editor has one label for it.
    block = _net_block(net, unit, scale if scale > 1 or is_unknown else None)
    return block and f"    {block}\n"


def _body(seen: Net, dialect: Dialect) -> Iterator[str]:
    settings, by_id = FileSettings(seen.time_unit), {node.id: node for node in nodes(seen)}
    by_id |= {page.id: Transition(page.id) for page in seen.extras.pages}
    by_id |= {reference.id: by_id[reference.end] for reference in seen.extras.references}

    def write_node(node: Node) -> str:
        return dialect.node_xml(settings, node)

    def write_arc(arc: Arc) -> str:
        bends, arc.bends = arc.bends, arc_points(dialect, arc, by_id)  # A copy would take longer than the writing.
        xml = dialect.arc_xml(settings, arc, by_id[arc.source], by_id[arc.target])
        arc.bends = bends
        return xml

    if dialect.note_xml:
        yield from (f"    {dialect.note_xml(note)}\n" for note in seen.extras.notes)
    if dialect.paged:
        yield from paged_lines(seen, write_node, write_arc)
    elif dialect.subprocess_xml and (ports := subprocess_ports(seen)):
        yield from subprocess_lines(seen, ports, write_node, write_arc, partial(dialect.subprocess_xml, settings))
    else:
        yield from (f"    {xml}\n" for xml in (*map(write_node, nodes(seen)), *map(write_arc, seen.arcs)))


#: Our records hold all but what changes the arcs, the names and the layout.
_RECORDED = frozenset(FEATURES) - {
    "choices",
    "weights",
    "inhibitors",
    "resets",
    "servers",
    "capacities",
    "names",
    "layout",
}


def _with_exact_values(written: Net, exact: Net) -> Net:
    """The net that the dialect's labels give, with the values of `exact`."""
    by_id = {node.id: node for node in nodes(exact)}
    places = [by_id.get(place.id, place) for place in written.places]
    transitions = [by_id.get(transition.id, transition) for transition in written.transitions]
    for labelled, wanted in zip(written.transitions, transitions):
        if isinstance(wanted, Transition) and wanted.duration is None and not wanted.interval:
            wanted.duration, wanted.interval = labelled.duration, labelled.interval  # Either way it takes no time.
    unpaired: defaultdict[tuple[str, str, bool], deque[Arc]] = defaultdict(deque)
    for arc in copy_parts(exact.arcs):
        unpaired[arc.source, arc.target, arc.kind in FLOW_KINDS].append(arc)
    arcs = []
    for arc in written.arcs:
        same = unpaired[arc.source, arc.target, arc.kind in FLOW_KINDS]
        arcs.append(wanted_arc := same.popleft() if same else arc)
        wanted_arc.id, wanted_arc.weight, wanted_arc.bends = arc.id, arc.weight, arc.bends
    return replace(
        written,
        places=[place for place in places if isinstance(place, Place)],
        transitions=[transition for transition in transitions if isinstance(transition, Transition)],
        arcs=arcs,
        time_unit=written.time_unit or exact.time_unit,
    )
