"""The work that `pnml batch` does on one file. It takes and returns bytes, so a worker needs no shared disk."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

from .. import api
from ..cli.console import unexpected
from ..cli.validate import faults_of
from ..formats.registry import format_named
from ..formats.shared.files import Source, decode_source, read_bytes
from ..model.diagnostics import Diagnostic, PnmlError
from ..netfile.net_file import Opened, require_understood
from ..netfile.saving import annotated_bytes, converted_bytes, require_pnml


@dataclass(frozen=True)
class Job:
    action: str
    in_place: bool = False
    strict: bool = False
    to: str = "pnml"
    dialect: str | None = None
    duration: str | None = None
    default_duration: str | None = None
    times: Source | None = None
    servers: str | None = None


@dataclass
class Outcome:
    file: str
    diagnostics: list[Diagnostic] = field(default_factory=list)
    cycle_time: Fraction | None = None
    content: bytes | None = None


def work(job: Job, file: str, data: bytes | None = None) -> Outcome:
    """Never raises: a failure is the outcome. Without `data`, the file is read here."""
    try:
        return _work(job, file, api.open_source(decode_source(read_bytes(file) if data is None else data, file)))
    except PnmlError as error:
        return Outcome(file, list(error.diagnostics))
    except Exception as error:
        return Outcome(file, list(unexpected(error, file).diagnostics))


def _work(job: Job, file: str, opened: Opened) -> Outcome:
    if job.action == "validate":
        return Outcome(file, faults_of(opened, strict=job.strict))
    net = api.timed(opened.choose(None), job.duration, job.default_duration, job.times, job.servers)
    if job.action == "convert":
        blocks, diagnostics = converted_bytes(net, format_named(job.to, "w"), dialect=job.dialect, strict=job.strict)
        return Outcome(file, require_understood(net).diagnostics + diagnostics, content=b"".join(blocks))
    result = api.analyze(net)
    outcome = Outcome(file, list(result.diagnostics), result.cycle_time)
    if job.action == "annotate":
        if job.in_place:
            require_pnml(file, opened, in_place=True)
        blocks, diagnostics = annotated_bytes(opened, net, result)
        outcome.diagnostics += diagnostics
        outcome.content = b"".join(blocks)
    return outcome
