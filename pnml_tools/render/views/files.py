"""The views of what is known about files: their summary, the formats, and whether they are valid and verified."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors
from pnml_tools.diagnostics.wording import abbreviate, pluralize, printable
from pnml_tools.formats.core.features import FEATURES
from pnml_tools.formats.listing import FormatList
from pnml_tools.netfile.results import FileSummary, NetSummary, StoredResults
from pnml_tools.render.audience import Audience
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.terminal import check_advice
from pnml_tools.render.text import Fact, cell_text, fact_lines, listed_facts, table_text, time_text

#: Each file that a command has checked, with its diagnostics.
_Findings: TypeAlias = Sequence[tuple[str, Sequence[Diagnostic]]]

#: Each of these classes of nets is contained in the next.
_NARROWEST_FIRST = ("state-machine", "free-choice", "extended-free-choice", "asymmetric-choice", "ordinary")


def summary_views(summary: FileSummary, formats: FormatList, *, all_nets: bool) -> Views:
    """Return the views of a file's summary. Its text has all nets of the file, or only the chosen one."""
    nets = summary.nets if all_nets else [summary]
    return Views(
        text=lambda: summary_text(summary, formats, nets, Audience.COMMAND),
        # The format and the dialect come first, though they are the last fields.
        document=lambda: {"format": summary.format, "dialect": summary.dialect, **result_json(summary)},
    )


def summary_text(
    summary: FileSummary, formats: FormatList, nets: Sequence[NetSummary], audience: Audience
) -> Iterator[str]:
    """Yield the file's format and dialect, and the size of each of these nets."""
    net_format = formats.formats.get(summary.format)
    facts = [Fact("Format", net_format.title if net_format else "a shop")]
    if summary.dialect:
        facts.append(Fact("Dialect", formats.dialects[summary.dialect].editor))
    for net in nets:
        facts += net_facts(net, audience)
    return fact_lines(facts)


def net_facts(net: NetSummary, audience: Audience) -> list[Fact]:
    """Return a net's name, and indented below it its size and what it has of times and results."""
    title = net.id if net.name in (None, net.id) else f"{net.id} ({net.name})"
    validate = audience.choose(command="pnml validate", python="validate()")
    timing = ", ".join(f"{what} {count:,}" for what, count in net.timing.items() if count)
    facts = [
        Fact("Net", cell_text(title)),
        Fact("  places", f"{net.places:,}"),
        Fact("  transitions", f"{net.transitions:,}"),
        Fact("  arcs", f"{net.arcs:,}"),
        Fact("  tokens", f"{net.tokens:,}"),
        Fact("  decision-free", "yes" if net.decision_free else f"no ({validate} says why)"),
        Fact("  timing", timing or "none"),
    ]
    if net.time_unit is not None:
        facts.append(Fact("  time unit", cell_text(net.time_unit)))
    if net.has_results:
        verify = audience.choose(command="pnml verify", python="verify()")
        facts.append(Fact("  results", f"stored ({verify} checks them)"))
    return facts


def stored_results_text(stored: StoredResults) -> Iterator[str]:
    """Yield whether the results that a file stores hold for its net, and their main figures."""
    verdict = "yes"
    if not stored.verified:
        reasons = [diagnostic.message for diagnostic in errors(stored.diagnostics)]
        verdict = printable("; ".join(["no, so no figure can be trusted", *reasons[:1]]))
    facts = [Fact("Verified", verdict)]
    if stored.cycle_time is not None:
        facts.append(Fact("Stored cycle time", time_text(stored.cycle_time)))
    if stored.max_cycle_time is not None:
        facts.append(Fact("  with windows at most", time_text(stored.max_cycle_time)))
    if stored.throughput is not None:
        facts.append(Fact("Stored throughput", time_text(stored.throughput)))
    if stored.cyclicity is not None:
        facts.append(Fact("Cyclicity", cell_text(stored.cyclicity)))
    circuits = [abbreviate([*circuit, *circuit[:1]], 12, " -> ") for circuit in stored.critical_circuits]
    term = "Critical circuits" if len(circuits) > 1 else "Critical circuit"
    return fact_lines(facts + listed_facts(term, map(printable, circuits)))


def format_views(listing: FormatList) -> Views:
    """Return the views of the list of formats."""
    return Views(
        text=lambda: formats_text(listing),
        document=lambda: result_json(listing),
        table=lambda: listing.formats.table,
    )


def formats_text(listing: FormatList) -> Iterator[str]:
    """Yield the table of the formats, and the PNML dialects that are read and written."""
    holds = ["everything" if len(row.holds) == len(FEATURES) else row.holds for row in listing.formats.values()]
    yield from table_text(listing.formats.table.with_column("holds", holds))
    yield "\nA shop (.toml, .flowshop) is read as the net that it builds.\n"
    yield f"PNML dialects read: {', '.join(listing.dialects)}\n"
    written = [name for name, dialect in listing.dialects.items() if dialect.write]
    written.sort(key=lambda name: name != "iso")  # The standard comes first.
    yield f"PNML dialects written: {', '.join(written)}\n"


def validation_line(file: str, diagnostics: Sequence[Diagnostic], classes: Sequence[str] | None) -> str:
    """Return the verdict on one file. `classes` are given for a net that is in order, but is no marked graph."""
    codes = {diagnostic.code for diagnostic in diagnostics}
    error_count = len(errors(diagnostics))
    if error_count:
        verdict = pluralize(error_count, "error")
    elif Code.NOT_COMPUTED in codes:
        verdict = "ok: decision-free, but liveness is not settled"
    else:
        verdict = "ok: decision-free and live"
    if Code.NO_PERIODIC_RUN in codes:
        verdict += ", but no periodic run keeps its windows"
    if classes is not None:
        verdict += f". It is {narrowest_class(classes)}; {check_advice(file)}"
    return f"{printable(file)}: {verdict}\n"


def narrowest_class(classes: Sequence[str]) -> str:
    """Return the narrowest of a net's structural classes in words, such as "a free-choice workflow net"."""
    noun = "workflow net" if "workflow" in classes else "net"
    for name in _NARROWEST_FIRST:
        if name in classes:
            article = "an" if name[0] in "aeiou" else "a"
            return f"{article} {name} {noun}"
    return f"a {noun} with arc weights, inhibitors or resets"


def validation_views(findings: _Findings) -> Views:
    """Return the views of validated files. The text is empty, since `validation_line` is printed file by file."""
    return Views(
        text=list,
        document=lambda: {"files": _verdicts(findings)},
        diagnostics=_all_diagnostics(findings),
    )


def verification_line(file: str, diagnostics: Sequence[Diagnostic], *, has_results: bool, was_renewed: bool) -> str:
    """Return whether the results that one file stores hold."""
    if errors(diagnostics):
        verdict = "not verified"
    elif was_renewed:
        verdict = "ok: annotated again"
    elif has_results:
        verdict = "ok: the stored results hold"
    else:
        verdict = "ok: no results are stored"
    return f"{printable(file)}: {verdict}\n"


def verification_views(findings: _Findings) -> Views:
    """Return the views of verified files. The text is empty, since `verification_line` is printed file by file.

    Beside "files", the JSON has one verdict on all of them, which names the file if there is only one.
    """
    diagnostics = _all_diagnostics(findings)
    only_file = findings[0][0] if len(findings) == 1 else None
    return Views(
        text=list,
        document=lambda: {**_verdict(only_file, diagnostics), "files": _verdicts(findings)},
        diagnostics=diagnostics,
    )


def _all_diagnostics(findings: _Findings) -> list[Diagnostic]:
    return [diagnostic for _, diagnostics in findings for diagnostic in diagnostics]


def _verdicts(findings: _Findings) -> list[dict[str, object]]:
    return [_verdict(file, diagnostics) for file, diagnostics in findings]


def _verdict(file: str | None, diagnostics: Sequence[Diagnostic]) -> dict[str, object]:
    return {"file": file, "ok": not errors(diagnostics), "diagnostics": diagnostics}
