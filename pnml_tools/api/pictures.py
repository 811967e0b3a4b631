"""Pictures and reports."""

from __future__ import annotations

from typing import Literal

from pnml_tools import fms
from pnml_tools.api.subjects import Subject
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors, input_error
from pnml_tools.diagnostics.unread import ALL_ASPECTS, judge_unread
from pnml_tools.fms.shop import OrderRule, with_order_rule
from pnml_tools.formats.file_kinds import Kind
from pnml_tools.formats.write_guard import guard_write
from pnml_tools.io.files import PathOrStream
from pnml_tools.io.output_files import write_text
from pnml_tools.io.picture_files import write_picture
from pnml_tools.model.net import Net
from pnml_tools.render.svg.picture import net_svg
from pnml_tools.structure.checks.values import require_drawable


class Rendering(str):
    """The text of an SVG picture or an HTML report. A notebook shows a picture as such.

    Attributes
    ----------
    diagnostics : tuple of Diagnostic
        The warnings about the net, or the errors for which it is shown without results.

    Examples
    --------
    >>> from pnml_tools import draw, read
    >>> picture = draw(read("samples/shared-robot.pnml"))
    >>> picture[:4], [diagnostic.code for diagnostic in picture.diagnostics]
    ('<svg', ['choice', 'merge'])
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
    force: bool = False,
) -> Rendering:
    """Draw a net, or its schedule, as SVG. Its critical circuits stand out, or else its faults.

    Parameters
    ----------
    subject : Net or fms.Shop
    path : str, path or open file, optional
        Where to write it too: as PDF or PNG if it has that extension, and otherwise as SVG.
    gantt : bool
        Draw the schedule as a Gantt chart, not the net.
    plain : bool
        Draw only the net: do not analyse it, and mark nothing.
    force : bool
        Replace an existing file of another kind too.

    Returns
    -------
    Rendering
        The SVG text.

    Raises
    ------
    InputError
        If a value is malformed or was not read, or the file is the subject's own, or cannot be written.
    NetError
        For the Gantt chart of a net without a steady state, and for a shop that deadlocks.

    See Also
    --------
    report : One page with the picture, the answer and the tables.
    write : Write the net for Graphviz or TikZ.

    Examples
    --------
    >>> from pnml_tools import draw, read
    >>> "Cycle time 5.7" in draw(read("samples/cell.pnml"), "cell.svg")
    True
    """
    if plain and gantt:
        raise input_error(Code.USAGE, "a Gantt chart cannot be plain, since it shows the results")
    if isinstance(subject, fms.Shop) and not gantt:  # A shop without an answer can still be drawn.
        plain = plain or bool(errors(judge_unread(subject.unread_meaning, subject.ignored, ALL_ASPECTS)))
    shown = _subject(subject, path, Kind.PICTURE, force=force, plain=plain)
    if gantt:
        text = shown.gantt()
    else:
        text, _ = net_svg(shown.net, shown.result, shown.diagnostics, dead=shown.dead_nodes())
    if path is not None:
        write_picture(path, text)
    return _rendering(text, shown.diagnostics)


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
