"""Pictures and reports. They compute here all that a renderer then shows."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

from .. import fms
from ..fms.checks import checked_shop
from ..fms.search.optimizer import fixture_curve
from ..fms.shop import fixture_counts
from ..formats.shared.files import PathOrStream
from ..formats.shared.output_files import check_output, write_text
from ..markedgraph.analysis import analysis_of, solve
from ..markedgraph.results import Analysis
from ..markedgraph.steady_state import SteadyState
from ..markedgraph.timeline import timeline
from ..model.codes import Code
from ..model.diagnostics import Diagnostic, PnmlError, errors_in_file, input_error, raise_errors
from ..model.net import Net
from ..render.gantt import MOST_BARS, gantt_svg, machine_rows, transition_rows
from ..render.picture import net_svg
from ..structure.values import require_drawable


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


class Subject:
    """A net or a shop with its results, or with the reasons why it has none."""

    def __init__(self, subject: Net | fms.Shop, *, plain: bool = False, advise: bool = False) -> None:
        self.shop = fms.analyze(subject, advise=advise) if isinstance(subject, fms.Shop) and not plain else None
        self.net = fms.build(subject) if isinstance(subject, fms.Shop) else subject
        self._steady: SteadyState | None = None
        self.result: Analysis | None = None
        self.diagnostics = tuple(each for each in self.net.diagnostics if each.severity != "error")
        if plain:
            return
        try:
            with errors_in_file(self.net.file):
                self._steady = solve(self.net)
                self.result = analysis_of(self._steady)
            self.diagnostics = (self.shop or self.result).diagnostics
        except PnmlError as error:
            if self.shop:
                raise
            self.diagnostics = error.diagnostics

    def gantt(self) -> str:
        raise_errors(self.diagnostics)
        assert self.result and self._steady
        rows = machine_rows(self.shop) if self.shop else transition_rows(self.result)
        firings = timeline(self._steady, list(rows.tracks), MOST_BARS, one_cycle=rows.one_cycle)
        return gantt_svg(self.result, rows, firings)


def draw(
    subject: Net | fms.Shop, path: PathOrStream | None = None, *, gantt: bool = False, plain: bool = False
) -> Rendering:
    """Draw a net, or its schedule, as SVG. Its critical circuits stand out, or else its faults.

    Parameters
    ----------
    subject : Net or fms.Shop
    path : str, path or open file, optional
        Where to write it too.
    gantt : bool
        Draw the schedule as a Gantt chart, not the net.
    plain : bool
        Draw only the net: do not analyse it, and mark nothing.

    Returns
    -------
    Rendering
        The SVG text.

    Raises
    ------
    InputError
        If a value is malformed or was not read, or the file is the subject's own, or cannot be written as SVG.
    NetError
        For the Gantt chart of a net without a steady state, and for a shop that deadlocks.

    Examples
    --------
    >>> from pnml_tools import draw, read
    >>> "Cycle time 5.7" in draw(read("samples/cell.pnml"), "cell.svg")
    True
    """
    if plain and gantt:
        raise input_error(Code.USAGE, "a Gantt chart cannot be plain, since it shows the results")
    shown = _subject(subject, path, "SVG", ".svg", plain=plain)
    return _deliver(shown.gantt() if gantt else net_svg(shown.net, shown.result, shown.diagnostics)[0], shown, path)


def report(
    subject: Net | fms.Shop, path: PathOrStream | None = None, *, hints: Literal["python", "command"] = "python"
) -> Rendering:
    """A report as one HTML page that works offline, with the answer, the net, the schedule and the tables.

    Parameters
    ----------
    subject : Net or fms.Shop
        A net without a steady state gets a report of its faults.
    path : str, path or open file, optional
        Where to write it too.
    hints : {"python", "command"}
        Whether its advice names functions, or the flags of the command.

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

    Examples
    --------
    >>> from pnml_tools import fms, report
    >>> "Bottleneck" in report(fms.read("samples/example2.toml"), "report.html")
    True
    """
    from ..render.report import ReportData, report_html

    shown = _subject(subject, path, "HTML", ".html", ".htm")
    gantt = shown.gantt() if shown.result else None
    data = ReportData(net=shown.net, diagnostics=shown.diagnostics, result=shown.result, gantt=gantt, shop=shown.shop)
    if isinstance(subject, fms.Shop) and shown.shop and shown.shop.throughput:
        shop = checked_shop(subject)[0]
        if fixtures := sum(fixture_counts(shop).values()):
            data = replace(data, fixture_curve=fixture_curve(shop), fixtures=fixtures)
    return _deliver(report_html(data, for_command=hints == "command"), shown, path)


def _subject(
    subject: Net | fms.Shop, target: PathOrStream | None, kind: str, *suffixes: str, plain: bool = False
) -> Subject:
    if not isinstance(subject, fms.Shop):
        require_drawable(subject)
    check_output(target, kind, subject.file, *suffixes)
    return Subject(subject, plain=plain, advise=kind == "HTML")


def _deliver(text: str, shown: Subject, path: PathOrStream | None) -> Rendering:
    if path is not None:
        write_text(path, [text])
    rendering = Rendering(text)
    rendering.diagnostics = shown.diagnostics
    return rendering
