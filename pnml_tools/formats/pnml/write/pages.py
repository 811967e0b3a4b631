"""Lays a net's nodes and arcs out over PNML's pages, or over WoPeD's subprocesses.

The lines are made only as they are asked for, many to a piece, so that a large file is never held whole.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from pnml_tools.formats.pnml.dialects.standard_writing import point_xml
from pnml_tools.io.xml.markup import escape
from pnml_tools.model.elements import Arc, Node, Page, Place, Point, Reference, Transition, extras_of
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, nodes

#: Returns the XML of a node or an arc, given the indentation of its line.
ElementWriter: TypeAlias = Callable[[Node | Arc, str], str]
#: A node or an arc, or the finished XML of what only stands for a node.
_Entry: TypeAlias = Node | Arc | str
#: By the id of a page, what stands on it. None stands for the net itself.
_PageContent: TypeAlias = defaultdict[str | None, list[_Entry]]

#: How far from the nodes of a subprocess its ports are drawn, and the room on their left that the entry needs.
_PORT_DISTANCE = 80
_ROOM_FOR_ENTRY = 50
#: The levels of indentation of a net's own children.
_DEPTH_IN_NET = 2
_LINES_PER_PIECE = 2000


def plain_lines(net: Net, write: ElementWriter) -> Iterator[str]:
    """Return the lines of the nodes and arcs as the net's own children."""
    return _entry_lines([*nodes(net), *net.arcs], write, _DEPTH_IN_NET)


def paged_lines(net: Net, write: ElementWriter) -> Iterator[str]:
    """Return the lines of the net's pages, with its nodes, arcs and reference nodes on them."""
    if net.extras.pages or net.extras.references:
        content = _PagedNet(net).content
    else:
        content = defaultdict(list, {None: [*nodes(net), *net.arcs]})
    pages = list(net.extras.pages)
    if content[None] or not pages:  # The standard wants all on pages.
        first = Page(FreshIds.for_net(net)("page"), None, None)
        pages.insert(0, first)
        content[first.id] = content[None]
    return _nested_lines(pages, content, write, _page_start, "</page>")


def _entry_lines(entries: Sequence[_Entry], write: ElementWriter, depth: int) -> Iterator[str]:
    """Yield a line for each entry, at so many levels of indentation."""
    indentation = "  " * depth
    for start in range(0, len(entries), _LINES_PER_PIECE):
        batch = entries[start : start + _LINES_PER_PIECE]
        texts = [entry if isinstance(entry, str) else write(entry, indentation) for entry in batch]
        yield indentation + f"\n{indentation}".join(texts) + "\n"


class _PagedNet:
    """Puts each node and arc on a page. The standard lets an arc join only nodes of its own page."""

    def __init__(self, net: Net) -> None:
        self._net = net
        self._fresh_id = FreshIds.for_net(net)
        self._place_ids = {place.id for place in net.places}
        self.content: _PageContent = defaultdict(list)
        page_ids = {page.id for page in net.extras.pages}
        #: The page of each node and reference node.
        self._page_of = {node.id: node.page if node.page in page_ids else None for node in nodes(net)}
        #: The real node for which each id stands. Only a net with reference nodes needs it.
        self._real_id = {node_id: node_id for node_id in self._page_of} if net.extras.references else {}
        #: By a real node and a page, the id of a reference to it on that page.
        self._reference_on_page: dict[tuple[str, str | None], str] = {}
        for node in nodes(net):
            self.content[self._page_of[node.id]].append(node)
        for reference in net.extras.references:
            self._add_reference(reference)
        self._add_arcs()

    def _add_reference(self, reference: Reference) -> None:
        """Put a reference node on its page. The first there for a real node serves the arcs that need one."""
        self._page_of[reference.id] = reference.page
        self._real_id[reference.id] = reference.end
        self._reference_on_page.setdefault((reference.end, reference.page), reference.id)
        self.content[reference.page].append(_reference_xml(reference, is_place=reference.end in self._place_ids))

    def _add_arcs(self) -> None:
        """Put each arc where it was drawn, or else on its transition's page, with a reference to its place."""
        page_of = self._page_of
        for arc in self._net.arcs:
            drawn = self._as_drawn(arc) if arc.extras else None
            if drawn:
                self.content[page_of[drawn.source]].append(drawn)
                continue
            if arc.source in self._place_ids:
                page = page_of[arc.target]
                if page_of[arc.source] != page:
                    arc = replace(arc, source=self._reference_to(arc.source, page))
            else:
                page = page_of[arc.source]
                if page_of[arc.target] != page:
                    arc = replace(arc, target=self._reference_to(arc.target, page))
            self.content[page].append(arc)

    def _as_drawn(self, arc: Arc) -> Arc | None:
        """Return the arc between the reference nodes that it joined in its file, if it can still be drawn so."""
        detour = extras_of(arc).detour
        if detour is None:
            return None
        if self._real_id.get(detour.source) != arc.source or self._real_id.get(detour.target) != arc.target:
            return None
        if self._page_of[detour.source] != self._page_of[detour.target]:
            return None
        return replace(arc, source=detour.source, target=detour.target, bends=detour.bends)

    def _reference_to(self, place_id: str, page: str | None) -> str:
        """Return the id of a reference to the place on a page. One is added if the page has none."""
        if (place_id, page) not in self._reference_on_page:
            self._add_reference(Reference(self._fresh_id(f"{place_id}_ref"), place_id, place_id, None, None, page))
        return self._reference_on_page[place_id, page]


def _name_label(name: str | None) -> str:
    return f"<name><text>{escape(name)}</text></name>" if name else ""


def _page_start(page: Page) -> str:
    return f'<page id="{page.id}">{_name_label(page.name)}'


def _reference_xml(reference: Reference, *, is_place: bool) -> str:
    """Return the XML of a reference place or transition, with its name and position if it has them."""
    tag = "referencePlace" if is_place else "referenceTransition"
    start = f'<{tag} id="{reference.id}" ref="{reference.ref}"'
    labels = _name_label(reference.name)
    if reference.position:
        labels += f"<graphics>{point_xml(reference.position)}</graphics>"
    return f"{start}>{labels}</{tag}>" if labels else f"{start}/>"


def _nested_lines(
    pages: Sequence[Page], content: _PageContent, write: ElementWriter, start_of: Callable[[Page], str], end: str
) -> Iterator[str]:
    """Yield the lines of the pages, each within its parent and after that one's content.

    The stack is our own, since pages may nest deeper than Python's. None on it stands for the end of a page.
    """
    subpages: defaultdict[str | None, list[Page]] = defaultdict(list)
    for page in pages:
        subpages[page.parent].append(page)
    stack: list[tuple[Page | None, int]] = [(page, _DEPTH_IN_NET) for page in reversed(subpages[None])]
    while stack:
        current, depth = stack.pop()
        indentation = "  " * depth
        if current is None:
            yield f"{indentation}{end}\n"
            continue
        yield f"{indentation}{start_of(current)}\n"
        yield from _entry_lines(content[current.id], write, depth + 1)
        stack.append((None, depth))
        for subpage in reversed(subpages.pop(current.id, [])):
            stack.append((subpage, depth + 1))


class Ports(NamedTuple):
    """The places by which a subprocess is entered and left. They stand on its page and on the one around it."""

    entry: str
    exit: str


def subprocess_ports(net: Net) -> dict[str, Ports] | None:
    """Return the ports of each page, or None unless every page is a subprocess with one way in and one way out."""
    parent_of = {page.id: page.parent for page in net.extras.pages}
    if not parent_of or not all(page.position for page in net.extras.pages):
        return None
    page_of = {node.id: node.page for node in nodes(net)}
    if set(page_of.values()) != {None, *parent_of}:  # The net and each page must have nodes of their own.
        return None
    place_ids = {place.id for place in net.places}
    entries: defaultdict[str, set[str]] = defaultdict(set)
    exits: defaultdict[str, set[str]] = defaultdict(set)
    for arc in net.arcs:
        if arc.source in place_ids:
            place_id, transition_id, crossed = arc.source, arc.target, entries
        else:
            place_id, transition_id, crossed = arc.target, arc.source, exits
        # The place is a port of each page from the transition's up to its own.
        page = page_of[transition_id]
        while page != page_of[place_id]:
            if page is None:
                return None
            crossed[page].add(place_id)
            page = parent_of[page]
    ports = {}
    for page_id in parent_of:
        if len(entries[page_id]) != 1 or len(exits[page_id]) != 1 or entries[page_id] == exits[page_id]:
            return None
        ports[page_id] = Ports(entries[page_id].pop(), exits[page_id].pop())
    return ports


def subprocess_lines(
    net: Net,
    ports: dict[str, Ports],
    write: ElementWriter,
    write_refined_transition: Callable[[Transition], str],
) -> Iterator[str]:
    """Yield the lines of a net whose pages are subprocesses.

    Each page repeats its ports. On the page around it, a transition with the page's id stands between them.
    """
    node_by_id = {node.id: node for node in nodes(net)}
    fresh_id = FreshIds.for_net(net)
    nodes_on: defaultdict[str | None, list[Node]] = defaultdict(list)
    content: _PageContent = defaultdict(list)
    for node in nodes(net):
        nodes_on[node.page].append(node)
        content[node.page].append(node)
    for page in net.extras.pages:
        entry_id, exit_id = ports[page.id]
        entry_position, exit_position = _port_positions(nodes_on[page.id])
        content[page.id].append(replace(node_by_id[entry_id], position=entry_position))
        content[page.id].append(replace(node_by_id[exit_id], position=exit_position))
        outer = content[page.parent]
        outer.append(write_refined_transition(Transition(page.id, name=page.name, position=page.position)))
        outer.append(Arc(entry_id, page.id, id=fresh_id(f"{page.id}_arc")))
        outer.append(Arc(page.id, exit_id, id=fresh_id(f"{page.id}_arc")))
    for arc in net.arcs:
        source = node_by_id[arc.source]
        transition = node_by_id[arc.target] if isinstance(source, Place) else source
        content[transition.page].append(arc)
    yield from _entry_lines(content[None], write, _DEPTH_IN_NET)
    yield from _nested_lines(net.extras.pages, content, write, _subprocess_start, "</net></page>")


def _subprocess_start(page: Page) -> str:
    return f'<page id="{page.id}"><net>'


def _port_positions(members: Sequence[Node]) -> tuple[Point, Point]:
    """Return where to draw the entry and the exit of a subprocess: left and right of its nodes, at half height."""
    positions = [node.position or (0, 0) for node in members]
    xs = [x for x, _ in positions]
    ys = [y for _, y in positions]
    middle = (min(ys) + max(ys)) // 2
    entry_x = max(0, min(xs) - _PORT_DISTANCE)
    entry_y = middle
    if min(xs) < _ROOM_FOR_ENTRY:
        entry_y = max(ys) + _PORT_DISTANCE
    return (entry_x, entry_y), (max(xs) + _PORT_DISTANCE, middle)
