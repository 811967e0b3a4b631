"""Writes a net as strict ISO PNML, or as one editor's dialect."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import replace

from ...model.choices import policy_matters
from ...model.codes import Code
from ...model.diagnostics import input_error
from ...model.fixes import Fix
from ...model.ids import FreshIds
from ...model.net import Net, copy_net, nodes, without_pages
from ...model.pages import on_one_page
from ...model.parts import FLOW_KINDS, Arc, Node, Page, Place, Transition, copy_parts, extras_of
from ...model.wording import did_you_mean, quoted
from ..shared.features import FEATURES
from ..shared.files import Source
from ..shared.losses import adapt_to_format
from ..shared.markup import DECLARATION, escape
from ..shared.writing import report_large_counts, report_loss, report_rewrite, valid_ids
from . import input_records
from .dialects import DIALECTS, ISO
from .dialects.standard import Dialect, FileSettings, arc_xml, node_xml
from .reader import read_document
from .splice import Splice, arc_points

WRITTEN = {"iso": ISO} | {dialect.name: dialect for dialect in DIALECTS if dialect.features}


def write_pnml(net: Net, dialect: str, *, keep_pages: bool) -> Iterator[str]:
    name = dialect.lower()
    if name not in WRITTEN:
        hint = did_you_mean(name, WRITTEN) or f"these are: {', '.join(WRITTEN)}"
        raise input_error(Code.USAGE, f"the dialect {quoted(name)} is not written", hint=hint)
    chosen, prepared = WRITTEN[name], replace(net, diagnostics=[])
    if not (keep_pages and chosen.paged):
        if len({node.page for node in nodes(net)}) > 1:
            report_rewrite(net, "merged the pages into one", Fix("keep-pages") if chosen.paged else None)
        prepared = without_pages(on_one_page(prepared))
    prepared = _with_valid_ids(prepared, chosen)
    yield from _in_dialect(prepared, chosen, chosen.features(prepared)) if chosen.features else _standard(prepared)
    net.diagnostics += prepared.diagnostics


def _with_valid_ids(net: Net, dialect: Dialect) -> Net:
    """Every id valid and unique in the file. A node whose id changes keeps the old one as its name."""
    ids, repair = valid_ids(net, dialect.repair_id), dialect.repair_id
    fresh = FreshIds(ids.values())
    net_id = fresh(repair(net.id))
    pages = {page.id: fresh(repair(page.id)) for page in net.extras.pages}
    if pages or any(old != new for old, new in ids.items()):
        net = copy_net(net)
        for node in nodes(net):
            node.name = node.name or (node.id if ids[node.id] != node.id else None)
            node.id, node.page = ids[node.id], pages.get(node.page or "")
    arcs = copy_parts(net.arcs)
    for number, arc in enumerate(arcs, 1):
        arc.source, arc.target, arc.id = (
            ids[arc.source],
            ids[arc.target],
            fresh(repair(arc.id) if arc.id else f"a{number}"),
        )
    renamed_pages = tuple(Page(pages[page.id], page.name, pages.get(page.parent or "")) for page in net.extras.pages)
    return replace(
        net,
        id=net_id,
        name=net.name or (net.id if net_id != net.id else None),
        arcs=arcs,
        extras=net.extras._replace(pages=renamed_pages),
    )


def _blocks(part: Node | Arc) -> str:
    records = "".join(input_records.record_elements(part).values())
    return (records and input_records.block(input_records.INPUTS, records)) + extras_of(part).tool_data


def _standard(net: Net) -> Iterator[str]:
    special = sorted({arc.kind for arc in net.arcs} - {"normal"})
    if special:
        message = f"the standard has no {' or '.join(special)} arcs: other tools will take them for normal arcs"
        report_loss(net, message, Fix("use-dialect"))
    unit = (
        input_records.block(input_records.INPUTS, f"<timeUnit>{escape(net.time_unit)}</timeUnit>")
        if net.time_unit
        else ""
    )
    head, tail = ISO.frame(net)
    yield DECLARATION + head
    yield from _pages(net, lambda node: node_xml(node, _blocks(node)), lambda arc: arc_xml(arc, _blocks(arc)))
    if unit or net.extras.tool_data:
        yield f"    {unit}{net.extras.tool_data}\n"
    yield tail


def _pages(net: Net, write_node: Callable[[Node], str], write_arc: Callable[[Arc], str]) -> Iterator[str]:
    """An arc stands on its transition's page, and reaches a place on another through a reference."""
    fresh = FreshIds.for_net(net)
    known = {page.id for page in net.extras.pages}
    page_of = {node.id: node.page if node.page in known else None for node in nodes(net)}
    content: defaultdict[str | None, list[str]] = defaultdict(list)
    for node in nodes(net):
        content[page_of[node.id]].append(write_node(node))
    places = {place.id for place in net.places}
    references: dict[tuple[str, str | None], str] = {}
    for arc in net.arcs:
        place, transition = (arc.source, arc.target) if arc.source in places else (arc.target, arc.source)
        page = page_of[transition]
        if page_of[place] != page:
            if (place, page) not in references:
                references[place, page] = fresh(f"{place}_ref")
                content[page].append(f'<referencePlace id="{references[place, page]}" ref="{place}"/>')
            near = references[place, page]
            arc = replace(arc, source=near) if arc.source == place else replace(arc, target=near)
        content[page].append(write_arc(arc))
    inside: defaultdict[str | None, list[Page]] = defaultdict(list)
    for each in net.extras.pages:
        inside[each.parent].append(each)
    if content[None] or not net.extras.pages:
        inside[None].insert(0, Page(fresh("page"), None, None))
        content[inside[None][0].id] = content[None]
    stack: list[tuple[Page | None, int]] = [(each, 2) for each in reversed(inside[None])]
    while stack:
        current, depth = stack.pop()
        indent = "  " * depth
        if current is None:
            yield f"{indent}</page>\n"
            continue
        name = f"<name><text>{escape(current.name)}</text></name>" if current.name else ""
        yield f'{indent}<page id="{current.id}">{name}\n'
        yield from (f"{indent}  {xml}\n" for xml in content[current.id])
        stack += [(None, depth), *((each, depth + 1) for each in reversed(inside.pop(current.id, [])))]


def _in_dialect(net: Net, dialect: Dialect, feature_names: str) -> Iterator[str]:
    """Write what the editor understands. Then add our records for whatever would read back differently."""
    net = replace(net, extras=net.extras._replace(dropped=()))  # That was reported already.
    features = frozenset(feature_names.split())
    seen = adapt_to_format(net, features)
    exact = adapt_to_format(net, features | _RECORDED)
    seen = _with_valid_ids(seen, dialect)
    report_large_counts(seen)
    dialect.prepare(seen)
    settings = FileSettings(seen.time_unit)
    by_id = {node.id: node for node in nodes(seen)}

    def write_arc(arc: Arc) -> str:
        placed = replace(arc, bends=arc_points(dialect, arc, by_id))
        return dialect.arc_xml(settings, placed, by_id[arc.source], by_id[arc.target])

    head, tail = dialect.frame(seen)
    body = (
        _pages(seen, lambda node: dialect.node_xml(settings, node), write_arc)
        if dialect.paged
        else (
            f"    {xml}\n"
            for xml in (*(dialect.node_xml(settings, node) for node in nodes(seen)), *map(write_arc, seen.arcs))
        )
    )
    document = read_document(Source("".join((DECLARATION, head, *body, tail))))
    splice = Splice(document, 0)
    splice.set_model(_with_exact_values(document.nets[0], exact))
    kept, gone = "pnml-tools still reads it from its own records in the file", set(exact.diagnostics)
    net.diagnostics += [
        replace(diagnostic, hint=kept)
        if diagnostic.code == Code.LOST and not diagnostic.hint and diagnostic not in gone
        else diagnostic
        for diagnostic in seen.diagnostics
    ]
    return splice.pieces()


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
    if not policy_matters(exact):
        for labelled, wanted in zip(written.transitions, transitions):
            if isinstance(wanted, Transition):
                wanted.policy = labelled.policy
    unpaired: defaultdict[tuple[str, str, bool], deque[Arc]] = defaultdict(deque)
    for arc in exact.arcs:
        unpaired[arc.source, arc.target, arc.kind in FLOW_KINDS].append(arc)
    arcs = []
    for arc in written.arcs:
        same = unpaired[arc.source, arc.target, arc.kind in FLOW_KINDS]
        arcs.append(replace(same.popleft(), id=arc.id, weight=arc.weight, bends=arc.bends) if same else arc)
    return replace(
        written,
        places=[place for place in places if isinstance(place, Place)],
        transitions=[transition for transition in transitions if isinstance(transition, Transition)],
        arcs=arcs,
        time_unit=exact.time_unit or written.time_unit,
    )
