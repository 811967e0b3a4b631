"""Chooses what the picture of a net shows: which nodes stand out, what the caption says, and of a large net which part.

`formats/core/notation.py` makes a scene of that, which `net_drawing.py` writes as SVG.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.diagnostics.codes import DECISION_CODES, Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.formats.core.notation import MOST_TRANSITIONS_ON_A_PAGE, Layout, Style, net_scene, without_positions
from pnml_tools.formats.file_kinds import Kind
from pnml_tools.formats.registry import format_by_suffix
from pnml_tools.io.files import PathOrStream
from pnml_tools.layout.positions import has_drawing
from pnml_tools.layout.scene import Scene
from pnml_tools.layout.sketch import Highlight
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.net import Net, diagnostic_at, is_timed, nodes
from pnml_tools.render.accuracy_text import cycle_time_text
from pnml_tools.render.svg.net_drawing import NetDrawing

#: A report and a notebook show only an excerpt of a net that has more nodes.
MOST_NODES_IN_A_BROWSER = 1200
_MOST_NODES_IN_A_FILE = 20_000

#: An excerpt has about so many nodes, and at most so many arcs.
_EXCERPT_NODES = 150
_EXCERPT_ARCS = 3 * _EXCERPT_NODES
#: It has so many neighbours of a node that stands out, and so many of each of those.
_NEIGHBOURS = 8
_SECOND_NEIGHBOURS = 4
#: These errors keep a net from having a cycle time, but there is nothing to mark in its drawing.
_INVISIBLE_FAULTS = (Code.UNKNOWN_TIME, Code.UNREAD)


class NetFigure(NamedTuple):
    """The geometry of a net's picture, its whole caption, and the sentence of that which says it is an excerpt."""

    scene: Scene
    caption: str
    excerpt_note: str | None
    #: Whether the net's own positions were given up, so that it fits a page.
    is_rearranged: bool


class NetPicture(NamedTuple):
    """The SVG of a net, the sentence that says if it shows only an excerpt, and those on what its labels leave out."""

    svg: str
    excerpt_note: str | None
    remarks: list[str]


def net_svg(
    net: Net,
    result: Analysis | None,
    diagnostics: Sequence[Diagnostic],
    *,
    dead: Sequence[str] = (),
    most: int = _MOST_NODES_IN_A_FILE,
    style: Style | None = None,
    with_caption: bool = True,
) -> NetPicture:
    """Return the SVG of the figure that `net_figure` makes. Its caption is a part of it only `with_caption`."""
    figure = net_figure(net, result, diagnostics, dead=dead, most=most, style=style, layout="file")
    svg = NetDrawing(figure.scene).svg(figure.caption if with_caption else "")
    return NetPicture(svg, figure.excerpt_note, [f"{remark}." for remark in figure.scene.sketch.remarks])


def net_figure(
    net: Net,
    result: Analysis | None,
    diagnostics: Sequence[Diagnostic],
    *,
    dead: Sequence[str] = (),
    most: int = _MOST_NODES_IN_A_FILE,
    style: Style | None = None,
    layout: Layout | None = None,
) -> NetFigure:
    """Return the figure of a net, or of an excerpt if it has more than `most` nodes.

    With a result, the critical circuits stand out, and the caption is the cycle time. Without one, the nodes that have
    faults stand out, and the `dead` nodes with them. Unless a layout is named, a net that is small enough for a page is
    laid out anew if only that makes it fit.
    """
    highlights: dict[str, Highlight]
    if result:
        critical_nodes = _critical_nodes(net, result)
        highlights = dict.fromkeys(critical_nodes, "critical")
        on_listed_circuits = [key for circuit in result.critical_circuits for key in circuit.transitions]
        focus = on_listed_circuits + critical_nodes
        focus_name = "the critical part and its neighbours"
        caption = f"Cycle time {cycle_time_text(result)}"
        if critical_nodes:
            caption += "; critical circuits are drawn heavy"
    else:
        faults = [error for error in errors(without_false_faults(diagnostics)) if error.code not in _INVISIBLE_FAULTS]
        faulty_nodes = [fault.element for fault in faults if fault.element]
        highlights = dict.fromkeys([*faulty_nodes, *dead], "fault")
        focus = list(highlights)
        focus_name = "the first faults and their neighbours"
        caption = f"{pluralize(len(faults), 'fault')}, drawn dashed" if faulty_nodes else ""

    whole = net
    excerpt_note = None
    node_count = len(net.places) + len(net.transitions)
    if node_count > most:
        net = _excerpt(net, focus or [node.id for node in nodes(net)[:_EXCERPT_NODES]])
        shown = focus_name if highlights else "a part"
        excerpt_note = f"This shows {shown}: {len(nodes(net)):,} of the net's {node_count:,} nodes."
        style = "places"  # A place that has lost some of its arcs must not pass for one that has only two.

    scene = net_scene(net, highlights, style=style, layout=layout, whole=whole)
    is_rearranged = False
    if layout is None and _should_fit_better(net, scene) and has_drawing(net):
        rearranged = net_scene(without_positions(net), highlights, style=style)
        is_rearranged = not _should_fit_better(net, rearranged)
        scene = rearranged if is_rearranged else scene
    sentences = [caption, *scene.sketch.remarks]
    if net.time_unit and is_timed(whole) and not result:
        sentences.append(f"Times are in {net.time_unit}")
    whole_caption = " ".join([*(f"{sentence.rstrip('.')}." for sentence in sentences if sentence), excerpt_note or ""])
    return NetFigure(scene, whole_caption.strip(), excerpt_note, is_rearranged)


def _should_fit_better(net: Net, scene: Scene) -> bool:
    """Return whether a net is small enough for a page, but its picture is not, or has a label that covers another."""
    return len(net.transitions) <= MOST_TRANSITIONS_ON_A_PAGE and (not scene.fits_page or scene.overlaps > 0)


def without_false_faults(diagnostics: Sequence[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Return the diagnostics without those that only say that a valid net is no timed marked graph.

    Choices and a lack of times are never faults of a picture. A place without an input or an output is one only in a
    net that is otherwise a marked graph, and not a workflow with one start and one end.
    """
    counts = Counter(diagnostic.code for diagnostic in errors(diagnostics))
    harmless = {*DECISION_CODES, Code.TRANSPORT_ARC, Code.NO_TIMES}
    is_workflow = counts[Code.NO_INPUT] == counts[Code.NO_OUTPUT] == 1
    if is_workflow or not DECISION_CODES.isdisjoint(counts):
        harmless |= {Code.NO_INPUT, Code.NO_OUTPUT}
    return tuple(diagnostic for diagnostic in diagnostics if diagnostic.code not in harmless)


def size_notes(net: Net, figure: NetFigure) -> list[Diagnostic]:
    """Return a note if a small net had to be laid out anew to fit a page, or does not fit it well."""
    if figure.is_rearranged:
        message = "the net's own drawing does not fit a page legibly, so it is laid out anew"
        return [diagnostic_at(net, "note", Code.LIMIT, message, hint="the layout 'file' keeps its positions")]
    scene = figure.scene
    if not _should_fit_better(net, scene):
        return []
    message = "some labels or nodes of the picture cover others"
    if not scene.fits_page:
        message = f"on a page of 170 by 240 mm, the picture's labels would have only {scene.points_on_page:.1f} pt"
    return [diagnostic_at(net, "note", Code.LIMIT, message, hint="another layout or style may need less room")]


def source_format(path: PathOrStream | None) -> str:
    """Return "tikz" or "dot" if a file's extension asks for a drawing as source text, and otherwise nothing."""
    file_format = None if path is None else format_by_suffix(path)
    return file_format.name if file_format and file_format.is_picture else ""


def picture_kind(path: PathOrStream | None) -> Kind:
    """Return the kind of file that the picture of a net is under that name."""
    return Kind.DRAWING if source_format(path) else Kind.PICTURE


def _critical_nodes(net: Net, result: Analysis) -> list[str]:
    """Return the ids of the places and the transitions that are on a critical circuit."""
    is_critical = result.places.table.column("critical") + result.transitions.table.column("critical")
    return [node.id for node, flag in zip(nodes(net), is_critical) if flag]


def _excerpt(net: Net, focus: Sequence[str]) -> Net:
    """Return a net of as many nodes in focus as fit, each with its neighbours and theirs, and without positions."""
    compiled = CompiledNet(net)
    kept: set[str] = set()
    for key in focus:
        if key not in compiled.index:
            continue  # A fault may be that of an arc.
        kept.add(key)
        for neighbour in compiled.neighbours(compiled.index[key])[:_NEIGHBOURS]:
            kept.add(compiled.ids[neighbour])
            kept.update(compiled.ids[node] for node in compiled.neighbours(neighbour)[:_SECOND_NEIGHBOURS])
        if len(kept) >= _EXCERPT_NODES:
            break
    arcs = [arc for arc in net.arcs if arc.source in kept and arc.target in kept]
    return replace(
        net,
        places=[replace(place, position=None) for place in net.places if place.id in kept],
        transitions=[replace(transition, position=None) for transition in net.transitions if transition.id in kept],
        arcs=arcs[:_EXCERPT_ARCS],
    )
