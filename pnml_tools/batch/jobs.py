"""The work of a batch on one file. It takes and returns bytes, so a worker needs no shared disk."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from pnml_tools.batch.figures import figures_of_file
from pnml_tools.behaviour.checking import check_net
from pnml_tools.behaviour.findings import VERDICTS
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import (
    Diagnostic,
    PnmlError,
    as_warnings,
    errors_in_file,
    input_error,
    raise_errors,
    unexpected_error,
)
from pnml_tools.diagnostics.unread import ALL_ASPECTS
from pnml_tools.formats.companions import InputBytes, read_input
from pnml_tools.formats.registry import format_named, shop_syntax
from pnml_tools.io.atomic import Fingerprint
from pnml_tools.io.files import Source
from pnml_tools.io.origin import FileOrigin
from pnml_tools.io.picture_files import picture_bytes
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.markedgraph.steady.analysis import analyze_net
from pnml_tools.model.late_calls import call_by_name
from pnml_tools.model.net import Net, judge_unread_meaning
from pnml_tools.model.own_times import has_own_times
from pnml_tools.netfile.net_file import NetFile, opened_file_of
from pnml_tools.netfile.saving import annotate_in_memory, converted_bytes
from pnml_tools.netfile.time_options import TimeOptions
from pnml_tools.results.result import FrozenDict, ResultTuple
from pnml_tools.structure.checks.values import require_drawable, require_readable

#: The actions that make a page for each file.
PAGE_ACTIONS = ("report", "draw")
#: A row lists so many of a file's changes.
_MOST_CHANGES = 10


@dataclass(frozen=True)
class Job:
    """What a batch does to each file, and with which options."""

    action: str
    in_place: bool = False
    strict: bool = False
    to: str = "pnml"
    dialect: str | None = None
    timing: TimeOptions = field(default_factory=TimeOptions)
    #: In seconds, for each file.
    time_limit: float = DEFAULT_TIME_LIMIT
    seed: int = 0
    precision: float = 0.01
    #: The names of what the user has asked to ignore in the files, such as "guards", sorted.
    ignored: tuple[str, ...] = ()
    #: The file with which each is compared.
    against: Source | None = None
    structure: bool = False
    #: Whether the advice in a report is for a user of "python" or of the "command".
    hints: str = "python"
    #: Whether a check leaves time aside.
    untimed: bool = False
    #: How a net is drawn.
    layout: str | None = None
    style: str | None = None

    @property
    def picture_suffix(self) -> str:
        """The extension of the pictures that "draw" makes. They are SVG if `to` is left at the default for nets."""
        return ".svg" if self.to == "pnml" else f".{self.to.lower()}"


@dataclass
class Outcome:
    """What a job found for one file."""

    file: str
    diagnostics: list[Diagnostic] = field(default_factory=list)
    #: The fields of its row that come from an analysis.
    figures: dict[str, Any] = field(default_factory=dict)
    #: The file that is to be written, if the job makes one.
    content: bytes | None = None
    #: The fingerprint of the input, by which a change since then is noticed.
    fingerprint: Fingerprint | None = None


def run_job(job: Job, file: str, data: InputBytes | None = None) -> Outcome:
    """Do the job on a file, which is read here unless its `data` is given.

    It never raises: a failure is the outcome.
    """
    try:
        data = read_input(file) if data is None else data
        outcome = _do_action(job, file, data.source(file))
    except PnmlError as error:
        outcome = Outcome(file, list(error.diagnostics))
    except Exception as error:
        outcome = Outcome(file, list(unexpected_error(error, file).diagnostics))
    return replace(outcome, fingerprint=None if data is None else data.fingerprint())


def _analysis_outcome(job: Job, name: str, file: NetFile, result: Analysis) -> Outcome:
    """Return the outcome of an analysis, with all that a gate needs to judge whether the net is fast enough.

    That gate may be this batch's, or a later one that has these rows as its baseline.
    """
    nets = figures_of_file(result, file, job.timing, job.time_limit)
    first = nets[0]
    figures = {
        "cycle_time": first.cycle_time,
        "time_unit": first.time_unit,
        "range_min": first.range_min,
        "range_max": first.range_max,
        "max_cycle_time": result.max_cycle_time,
        "is_lower_bound": first.is_lower_bound,
        "accuracy": result.accuracy,
        "mean_cycle_time": first.mean_cycle_time,
        "digest": first.digest,
        "nets": tuple(nets) if len(nets) > 1 else None,
    }
    return Outcome(name, list(result.diagnostics), figures)


def _figures_if_any(job: Job, name: str, file: NetFile) -> dict[str, Any]:
    """Return the figures of an analysis of the file's net, or none if it has no cycle time."""
    try:
        return _analysis_outcome(job, name, file, analyze_net(opened_file_of(file).chosen_net())).figures
    except PnmlError:
        return {}


def _do_action(job: Job, name: str, source: Source) -> Outcome:
    """Do the job's action on the text of the file of that name."""
    if job.action == "diff":
        return _diff(job, name, source)
    if job.action in PAGE_ACTIONS:
        return _page(job, name, source)
    file = NetFile(source, ignore=job.ignored)
    # The job only looks at the net, so it need not be watched for changes.
    opened = opened_file_of(file)
    if job.action == "validate":
        return Outcome(name, file.validate(strict=job.strict))
    if job.action == "verify":
        return Outcome(name, file.verify())
    if job.action == "check":
        report = check_net(opened.chosen_net(), None, job.time_limit, untimed=job.untimed)
        keys = ("classes", "states", "edges", "bound", *VERDICTS, "semantics", "state_classes")
        verdicts = {key: getattr(report, key) for key in keys}
        return Outcome(name, list(report.diagnostics), verdicts)
    if job.action == "annotate":
        return _annotate(job, name, file)
    require_readable(opened.chosen_net())
    net = job.timing.apply(opened.chosen_net())
    if job.action == "throughput":
        return _throughput(job, name, net)
    if job.action == "convert":
        content, changes = converted_bytes(net, format_named(job.to, "w"), dialect=job.dialect, strict=job.strict)
        return Outcome(name, as_warnings(net.diagnostics) + changes, content=content)
    with errors_in_file(name):
        result = analyze_net(net)
    file.net = net
    return _analysis_outcome(job, name, file, result)


def comparable_file(job: Job, source: Source) -> NetFile:
    """Open one side of a comparison, and raise `InputError` if it cannot be compared.

    The options give times only to a net that has none, since equal times on both sides would hide a change.
    """
    file = NetFile(source, ignore=job.ignored)
    net = opened_file_of(file).chosen_net()
    timing = TimeOptions(corner=job.timing.corner) if has_own_times(net) else job.timing
    if timing != TimeOptions():
        file.set_times(**vars(timing))
    net = opened_file_of(file).chosen_net()
    require_drawable(net)
    raise_errors(judge_unread_meaning(net, ALL_ASPECTS))
    return file


def _diff(job: Job, name: str, source: Source) -> Outcome:
    """Return the outcome of comparing the file with the job's own, and with the file's cycle time if it has one."""
    from pnml_tools.netfile.comparison import Question, compare_files
    from pnml_tools.structure.diff.drawing import UNDRAWN_FIELDS

    assert job.against
    file = comparable_file(job, source)
    question = Question(structure=job.structure, time_limit=job.time_limit)
    result = compare_files(comparable_file(job, job.against), file, question)
    # Another editor changes every name and distribution, and those must not crowd out a wrong arc or token.
    drawn_first = sorted(result.changes, key=lambda change: change.field in UNDRAWN_FIELDS)
    verdict = {
        "same": result.same,
        "changes": ResultTuple(drawn_first[:_MOST_CHANGES]),
        "change_count": None if result.same is None else len(result.changes),
        "changes_unit": result.time_unit,
    }
    # What is said of the other file would be the same in every row, and is kept only if the verdict rests on it.
    is_other_file = job.against.file != name
    remarks = []
    for remark in dict.fromkeys(result.diagnostics):
        if not (is_other_file and remark.file == job.against.file) or remark.code == Code.ASSUMED:
            remarks.append(remark)
    return Outcome(name, remarks, _figures_if_any(job, name, file) | verdict)


def _page(job: Job, name: str, source: Source) -> Outcome:
    """Return the outcome with a report or a picture as its content. A net's faults are shown there, and only warn."""
    subject: object
    figures = {}
    if shop_syntax(source):
        from pnml_tools.fms import ShopFile

        if job.timing != TimeOptions():
            raise input_error(Code.USAGE, "the time options are for nets, and this is a shop", file=name)
        subject = ShopFile(FileOrigin(source), ignore=job.ignored).shop
    else:
        file = NetFile(source, ignore=job.ignored)
        if job.timing != TimeOptions():
            file.set_times(**vars(job.timing))
        subject = opened_file_of(file).chosen_net()
        figures = _figures_if_any(job, name, file)
    if job.action == "report":
        page = call_by_name("api.pictures:report", subject, hints=job.hints)
        content = page.encode("utf-8", "replace")
    else:
        page = call_by_name("api.pictures:draw", subject, layout=job.layout, style=job.style)
        with errors_in_file(name):
            content = picture_bytes(page, job.picture_suffix)
    return Outcome(name, as_warnings(page.diagnostics), figures, content=content)


def _throughput(job: Job, name: str, net: Net) -> Outcome:
    """Return the outcome with the net's throughput figures."""
    from pnml_tools.stochastic.methods import Settings, throughput_of

    with errors_in_file(name):  # The batch has the other cores.
        result = throughput_of(net, Settings("auto", job.seed, job.precision, job.time_limit, jobs=1))
    figures = {key: getattr(result, key) for key in ("method", "time_unit", "case_time")}
    tables = {key: FrozenDict(getattr(result, key).copy()) for key in ("transitions", "places")}
    return Outcome(name, list(result.diagnostics), figures | tables)


def _annotate(job: Job, name: str, file: NetFile) -> Outcome:
    """Return the outcome of an analysis, with the annotated file as its content."""
    file.set_times(**vars(job.timing))
    analysis, content = annotate_in_memory(opened_file_of(file), in_place=job.in_place)
    return replace(_analysis_outcome(job, name, file, analysis), content=content)
