"""The XML of a net that a dialect has prepared: its frame, and its nodes and arcs with the editor's labels."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial

from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.edit.net_changes import arc_points
from pnml_tools.formats.pnml.write.pages import paged_lines, plain_lines, subprocess_lines, subprocess_ports
from pnml_tools.model.elements import Arc, Node, Place, Point, Transition
from pnml_tools.model.net import Net, nodes

#: Stands for the end of an arc at a reference that `pages.py` has added. Those are all to places.
_REFERRED_PLACE = Place("")


class EditorXml:
    """Writes the parts of one prepared net in an editor's dialect."""

    def __init__(self, net: Net, dialect: Dialect) -> None:
        self.net = net
        self.settings = dialect.settings_for(net)
        #: The text before the net's notes, nodes and arcs, and the text after them.
        self.head, self.tail = dialect.frame(net)
        #: By page, its ports. It is None unless the pages are written as subprocesses.
        self.subprocess_ports = subprocess_ports(net) if dialect.subprocess_xml else None
        #: Returns the XML of a place or a transition.
        self.node_xml = partial(dialect.node_xml, self.settings)
        self._dialect = dialect
        # An arc may also end at the transition that stands for a subprocess, or at a reference node.
        self._node_by_id = {node.id: node for node in nodes(net)}
        self._node_by_id |= {page.id: Transition(page.id) for page in net.extras.pages}
        self._node_by_id |= {reference.id: self._node_by_id[reference.end] for reference in net.extras.references}

    def arc_xml(self, arc: Arc) -> str:
        """Return the XML of an arc."""
        dialect = self._dialect
        source = self._node_by_id.get(arc.source, _REFERRED_PLACE)
        target = self._node_by_id.get(arc.target, _REFERRED_PLACE)
        # The arc has the editor's points only for this call. A copy of it would take longer than the writing.
        bends = arc.bends
        if bends:
            arc.bends = arc_points(dialect, arc, self._node_by_id)
        elif dialect.whole_paths:  # Most arcs are straight, and have just the centres of their ends.
            arc.bends = _centre(source, dialect.half_size), _centre(target, dialect.half_size)
        xml = dialect.arc_xml(self.settings, arc, source, target)
        arc.bends = bends
        return xml

    def lines(self, blocks: Mapping[str | None, str]) -> Iterator[str]:
        """Yield the lines of the net's notes, nodes and arcs. `blocks` has our block for some of them, by their ids."""
        dialect = self._dialect
        unwritten_blocks = dict(blocks)

        def write(element: Node | Arc, indentation: str) -> str:
            xml = self.arc_xml(element) if isinstance(element, Arc) else self.node_xml(element)
            # A subprocess repeats its ports, of which only the first counts.
            block = unwritten_blocks.pop(element.id, None)
            return _with_last_child(xml, block.replace("\n", f"\n{indentation}")) if block else xml

        if dialect.note_xml:
            for note in self.net.extras.notes:
                yield f"    {dialect.note_xml(note)}\n"
        if dialect.paged:
            yield from paged_lines(self.net, write)
        elif dialect.subprocess_xml and self.subprocess_ports:
            write_refined_transition = partial(dialect.subprocess_xml, self.settings)
            yield from subprocess_lines(self.net, self.subprocess_ports, write, write_refined_transition)
        else:
            yield from plain_lines(self.net, write)


def _centre(node: Node, half_size: float) -> Point:
    x, y = node.position or (0, 0)
    return x + half_size, y + half_size


def _with_last_child(xml: str, child: str) -> str:
    """Return the XML of a node or an arc, as a dialect writes it, with one more child."""
    if xml.endswith("/>"):
        tag = xml[len("<") : xml.index(" ")]
        return f"{xml.removesuffix('/>')}>{child}</{tag}>"
    end_tag_start = xml.rindex("<")
    return xml[:end_tag_start] + child + xml[end_tag_start:]
