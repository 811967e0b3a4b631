"""Pictures and reports."""

from __future__ import annotations

from typing import Literal

from pnml_tools import fms
from pnml_tools.api.subjects import Subject
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors, input_error
from pnml_tools.diagnostics.unread import ALL_ASPECTS, judge_unread
from pnml_tools.fms.shop import OrderRule, with_order_rule
from pnml_tools.formats.core.notation import require_layout_and_style
from pnml_tools.formats.dot import dot_figure
from pnml_tools.formats.file_kinds import Kind
from pnml_tools.formats.tikz import tikz_document
from pnml_tools.formats.write_guard import guard_write
from pnml_tools.io.files import PathOrStream
from pnml_tools.io.output_files import write_text
from pnml_tools.io.picture_files import write_picture
from pnml_tools.model.net import Net
from pnml_tools.render.svg.net_drawing import NetDrawing
from pnml_tools.render.svg.picture import net_figure, picture_kind, size_notes, source_format, without_false_faults
from pnml_tools.structure.checks.values import require_drawable

_SOURCE_WRITERS = {"tikz": tikz_document, "dot": dot_figure}


class Rendering(str):
    """The text of an SVG picture or an HTML report. A notebook shows a picture as such.

    Attributes
    ----------
    diagnostics : tuple of Diagnostic
        The warnings about the net, and its faults. That it has choices is no fault of a picture.

    Examples
    --------
    >>> from pnml_tools import draw, read
    >>> net = read("samples/cell.pnml")
    >>> net["pallets"].tokens = 0
    >>> picture = draw(net)
    >>> picture[:4], [diagnostic.code for diagnostic in picture.diagnostics]
    ('<svg', ['dead-circuit'])
    """

    diagnostics: tuple[Diagnostic, ...] = ()

    def _repr_svg_(self) -> str | None:
        return str(self) if self.startswith("<svg") else None


def draw(
    subject: Net | fms.Shop,
    path: PathOrStream | None = None,
    *,
    gantt: bool = False,
    plain: bool = False,
    layout: Literal["layers", "rings", "file"] | None = None,
    style: Literal["places", "arcs"] | None = None,
    force: bool = False,
) -> Rendering:
    """Draw a net, or its schedule. Its critical circuits stand out, or else its faults.

    A net is fitted to a page of 170 by 240 mm, with labels of at least 8 pt. If it does not fit, the picture is larger.

    Parameters
    ----------
    subject : Net or fms.Shop
    path : str, path or open file, optional
        Where to write it too: as PDF or PNG if it has that extension, and otherwise as SVG. A net is written as TikZ
        to .tex or .tikz, and for Graphviz to .dot or .gv.
    gantt : bool
        Draw the schedule as a Gantt chart, not the net.
    plain : bool
        Draw only the net: do not analyse it, and mark nothing.
    layout : {"layers", "rings", "file"}, optional
        Lay the net out anew: in layers, as suits a workflow, or so that its circuits are rings. By default its nodes
        stay at their positions, and a net without any gets the layout that suits it. So does a net of up to 50
        transitions that fits a page only then, unless the layout is "file".
    style : {"places", "arcs"}, optional
        Draw every place as a circle, or those with one arc in and one out as arcs that carry their tokens and times.
        By default "arcs" for a shop, and for a net from a format without explicit places.
    force : bool
        Replace an existing file of another kind too.

    Returns
    -------
    Rendering
        The SVG text, whatever was written to the file.

    Raises
    ------
    InputError
        If a value is malformed or was not read, or the file is the subject's own, or cannot be written.
    NetError
        For the Gantt chart of a net without a steady state, and for a shop that deadlocks.

    See Also
    --------
    report : One page with the picture, the answer and the tables.

    Examples
    --------
    >>> from pnml_tools import draw, read
    >>> "Cycle time 5.7" in draw(read("samples/cell.pnml"), "cell.svg")
    True
    """
    if plain and gantt:
        raise input_error(Code.USAGE, "a Gantt chart cannot be plain, since it shows the results")
    require_layout_and_style(layout, style)
    source_writer = _SOURCE_WRITERS.get(source_format(path))
    if gantt:
        if layout or style:
            raise input_error(Code.USAGE, "a layout and a style are for the net, not for its Gantt chart")
        if source_writer:
            raise input_error(Code.USAGE, "only the net can be drawn for TikZ or Graphviz", hint="name a .svg file")
        shown = _subject(subject, path, Kind.PICTURE, force=force)
        chart = shown.gantt()
        if path is not None:
            write_picture(path, chart)
        return _rendering(chart, shown.diagnostics)

    if isinstance(subject, fms.Shop):  # A shop without an answer can still be drawn.
        plain = plain or bool(errors(judge_unread(subject.unread_meaning, subject.ignored, ALL_ASPECTS)))
        style = style or "arcs"
    shown = _subject(subject, path, picture_kind(path), force=force, plain=plain)
    figure = net_figure(shown.net, shown.result, shown.diagnostics, dead=shown.dead_nodes(), style=style, layout=layout)
    svg = NetDrawing(figure.scene).svg(figure.caption)
    diagnostics = (*without_false_faults(shown.diagnostics), *size_notes(shown.net, figure))
    if path is not None and source_writer:
        write_text(path, source_writer(figure.scene, figure.caption))
    elif path is not None:
        write_picture(path, svg)
    return _rendering(svg, diagnostics)


def report(
    subject: Net | fms.Shop,
    path: PathOrStream | None = None,
    *,
    hints: Literal["python", "command"] = "python",
    orders: OrderRule | None = None,
    force: bool = False,
) -> Rendering:
    """A report as one HTML page that works offline, with the answer, the net, the schedule and the tables.

    Parameters
    ----------
    subject : Net or fms.Shop
        A net without a steady state gets its verdicts and throughputs, and a shop with random times is simulated;
        each for at most ten seconds.
    path : str, path or open file, optional
        Where to write it too.
    hints : {"python", "command"}
        Whether its advice names functions, or the flags of the command.
    orders : {"auto", "input"}, optional
        For a shop, as in `fms.analyze`.
    force : bool
        Replace an existing file of another kind too.

    Returns
    -------
    Rendering
        The HTML text.

    Raises
    ------
    InputError
        If a value is malformed or was not read, or the file cannot be written.
    NetError
        For a shop that deadlocks.

    See Also
    --------
    draw : The picture or the Gantt chart alone.

    Examples
    --------
    >>> from pnml_tools import fms, report
    >>> "Bottleneck" in report(fms.read("samples/example2.toml"), "report.html")
    True
    """
    from pnml_tools.render.report.page import report_html

    if isinstance(subject, fms.Shop):
        subject = with_order_rule(subject, orders)
    data = _subject(subject, path, Kind.REPORT, force=force).report_data()
    text = report_html(data, for_command=hints == "command")
    if path is not None:
        write_text(path, [text])
    return _rendering(text, data.diagnostics)


def _subject(
    subject: Net | fms.Shop, target: PathOrStream | None, kind: Kind, *, force: bool, plain: bool = False
) -> Subject:
    """Return the net or the shop with its results, once it is known that they can be drawn and written to `target`."""
    if not isinstance(subject, fms.Shop):
        require_drawable(subject)
    guard_write(target, kind, force=force, origin=subject.file)
    return Subject(subject, plain=plain, advise=kind is Kind.REPORT)


def _rendering(text: str, diagnostics: tuple[Diagnostic, ...]) -> Rendering:
    """Return the text with its diagnostics."""
    rendering = Rendering(text)
    rendering.diagnostics = diagnostics
    return rendering
