"""Lays a net's nodes and arcs out over PNML's pages, or over WoPeD's subprocesses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.formats.pnml.dialects.standard import point_xml
from pnml_tools.io.xml.markup import escape
from pnml_tools.model.elements import Arc, Node, Page, Place, Reference, Transition, extras_of
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, nodes

NodeWriter = Callable[[Node], str]
ArcWriter = Callable[[Arc], str]
_Content = defaultdict[str | None, list[str]]


def paged_lines(net: Net, write_node: NodeWriter, write_arc: ArcWriter) -> Iterator[str]:
    """An arc is drawn as it was, or else stands on its transition's page, and reaches its place through a reference."""
    fresh, known = FreshIds.for_net(net), {page.id for page in net.extras.pages}
    page_of = {node.id: node.page if node.page in known else None for node in nodes(net)}
    content: _Content = defaultdict(list)
    for node in nodes(net):
        content[page_of[node.id]].append(write_node(node))
    places = {place.id for place in net.places}
    stands_for, near = (
        {key: key for key in page_of} if net.extras.references else {},
        dict[tuple[str, str | None], str](),
    )

    def add(reference: Reference) -> None:
        page_of[reference.id], stands_for[reference.id] = reference.page, reference.end
        near.setdefault((reference.end, reference.page), reference.id)
        content[reference.page].append(_reference_xml(reference, is_place=reference.end in places))

    for reference in net.extras.references:
        add(reference)
    for arc in net.arcs:
        detour = extras_of(arc).detour if arc.extras else None
        if detour and (stands_for.get(detour.source), stands_for.get(detour.target)) == (arc.source, arc.target):
            drawn = replace(arc, source=detour.source, target=detour.target, bends=detour.bends)
            if page_of[drawn.source] == page_of[drawn.target]:
                content[page_of[drawn.source]].append(write_arc(drawn))
                continue
        place, transition = (arc.source, arc.target) if arc.source in places else (arc.target, arc.source)
        page = page_of[transition]
        if page_of[place] != page:
            if (place, page) not in near:
                add(Reference(fresh(f"{place}_ref"), place, place, None, None, page))
            end = near[place, page]
            arc = replace(arc, source=end) if arc.source == place else replace(arc, target=end)
        content[page].append(write_arc(arc))
    pages = list(net.extras.pages)
    if content[None] or not pages:
        pages.insert(0, Page(fresh("page"), None, None))
        content[pages[0].id] = content[None]

    def opening(page: Page) -> str:
        return f'<page id="{page.id}">' + (f"<name><text>{escape(page.name)}</text></name>" if page.name else "")

    return _nested(pages, content, opening, "</page>")


def _reference_xml(reference: Reference, *, is_place: bool) -> str:
    tag = "referencePlace" if is_place else "referenceTransition"
    name = f"<name><text>{escape(reference.name)}</text></name>" if reference.name else ""
    labels = name + (f"<graphics>{point_xml(reference.position)}</graphics>" if reference.position else "")
    return f'<{tag} id="{reference.id}" ref="{reference.ref}"' + (f">{labels}</{tag}>" if labels else "/>")


def _nested(pages: list[Page], content: _Content, opening: Callable[[Page], str], closing: str) -> Iterator[str]:
    inside: defaultdict[str | None, list[Page]] = defaultdict(list)
    for page in pages:
        inside[page.parent].append(page)
    stack: list[tuple[Page | None, int]] = [(page, 2) for page in reversed(inside[None])]
    while stack:
        current, depth = stack.pop()
        indent = "  " * depth
        if current is None:
            yield f"{indent}{closing}\n"
            continue
        yield f"{indent}{opening(current)}\n"
        yield from (f"{indent}  {xml}\n" for xml in content[current.id])
        stack += [(None, depth), *((page, depth + 1) for page in reversed(inside.pop(current.id, [])))]


class Ports(NamedTuple):
    """The places by which a subprocess is entered and left. They stand on its page and on the one around it."""

    entry: str
    exit: str


def subprocess_ports(net: Net) -> dict[str, Ports] | None:
    """By page, if every page is a subprocess with one way in and one way out."""
    parents = {page.id: page.parent for page in net.extras.pages}
    page_of = {node.id: node.page for node in nodes(net)}
    if not parents or not all(page.position for page in net.extras.pages) or {*page_of.values()} != {None, *parents}:
        return None
    places, crossing = {place.id for place in net.places}, defaultdict[tuple[str, bool], set[str]](set)
    for arc in net.arcs:
        enters = arc.source in places
        place, page = (arc.source, page_of[arc.target]) if enters else (arc.target, page_of[arc.source])
        while page != page_of[place]:
            if page is None:
                return None
            crossing[page, enters].add(place)
            page = parents[page]
    sides = {page: (crossing[page, True], crossing[page, False]) for page in parents}
    if any(len(entry) != 1 or len(exit) != 1 or entry == exit for entry, exit in sides.values()):
        return None
    return {page: Ports(entry.pop(), exit.pop()) for page, (entry, exit) in sides.items()}


def subprocess_lines(
    net: Net,
    ports: dict[str, Ports],
    write_node: NodeWriter,
    write_arc: ArcWriter,
    write_stand_in: Callable[[Transition], str],
) -> Iterator[str]:
    by_id, fresh = {node.id: node for node in nodes(net)}, FreshIds.for_net(net)
    members: defaultdict[str | None, list[Node]] = defaultdict(list)
    for node in nodes(net):
        members[node.page].append(node)
    content: _Content = defaultdict(list, {page: list(map(write_node, found)) for page, found in members.items()})
    for page in net.extras.pages:
        xs, ys = zip(*(node.position or (0, 0) for node in members[page.id]))
        middle, (entry, exit) = (min(ys) + max(ys)) // 2, ports[page.id]
        for key, x in ((entry, max(0, min(xs) - 80)), (exit, max(xs) + 80)):
            is_crowded = key == entry and min(xs) < 50
            content[page.id].append(
                write_node(replace(by_id[key], position=(x, max(ys) + 80 if is_crowded else middle)))
            )
        content[page.parent].append(write_stand_in(Transition(page.id, name=page.name, position=page.position)))
        for source, target in ((entry, page.id), (page.id, exit)):
            content[page.parent].append(write_arc(Arc(source, target, id=fresh(f"{page.id}_arc"))))
    for arc in net.arcs:
        transition = by_id[arc.target] if isinstance(by_id[arc.source], Place) else by_id[arc.source]
        content[transition.page].append(write_arc(arc))
    yield from (f"    {xml}\n" for xml in content[None])
    yield from _nested(list(net.extras.pages), content, lambda page: f'<page id="{page.id}"><net>', "</net></page>")
