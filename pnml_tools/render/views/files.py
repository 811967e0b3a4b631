"""What is known about files and formats, as the views that the command prints."""

from collections.abc import Iterator, Sequence

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors
from pnml_tools.diagnostics.wording import pluralize, printable
from pnml_tools.formats.core.features import FEATURES
from pnml_tools.formats.listing import FormatList
from pnml_tools.netfile.results import FileSummary, NetSummary
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.terminal import check_advice
from pnml_tools.render.text import cell_text, fact_lines, table_text

_NARROWEST_FIRST = ("state-machine", "free-choice", "extended-free-choice", "asymmetric-choice", "ordinary")


def summary_views(summary: FileSummary, formats: FormatList, *, all_nets: bool) -> Views:
    known = formats.formats.get(summary.format)
    facts = [
        ("Format", known.title if known else "a shop"),
        ("Dialect", summary.dialect and formats.dialects[summary.dialect].editor),
        *(fact for net in (summary.nets if all_nets else [summary]) for fact in _net_facts(net)),
    ]
    return Views(
        lambda: fact_lines(facts),
        lambda: {"format": summary.format, "dialect": summary.dialect, **result_json(summary)},
    )


def _net_facts(net: NetSummary) -> list[tuple[str, str | None]]:
    counts = {"places": net.places, "transitions": net.transitions, "arcs": net.arcs, "tokens": net.tokens}
    return [
        ("Net", cell_text("id", net.id + (f" ({net.name})" if net.name not in (None, net.id) else ""))),
        *((f"  {what}", f"{count:,}") for what, count in counts.items()),
        ("  decision-free", "yes" if net.decision_free else "no (pnml validate says why)"),
        ("  timing", ", ".join(f"{what} {count:,}" for what, count in net.timing.items() if count) or "none"),
        ("  time unit", net.time_unit and cell_text("unit", net.time_unit)),
        ("  results", "stored (pnml verify checks them)" if net.has_results else None),
    ]


def format_views(listed: FormatList) -> Views:
    def text() -> Iterator[str]:
        holds = ["everything" if len(row.holds) == len(FEATURES) else row.holds for row in listed.formats.values()]
        yield from table_text(listed.formats.table.with_column("holds", holds))
        yield "\nA shop (.toml, .flowshop) is read as the net that it builds.\n"
        yield f"PNML dialects read: {', '.join(listed.dialects)}\n"
        written = sorted((name for name, row in listed.dialects.items() if row.write), key=lambda name: name != "iso")
        yield f"PNML dialects written: {', '.join(written)}\n"

    return Views(text, lambda: result_json(listed), lambda: listed.formats.table)


def validation_line(file: str, found: Sequence[Diagnostic], classes: Sequence[str] | None) -> str:
    """`classes` are those of a net that is in order, but no marked graph."""
    if errors(found):
        verdict = pluralize(len(errors(found)), "error")
    elif any(each.code == Code.NOT_COMPUTED for each in found):
        verdict = "ok: decision-free, but liveness is not settled"
    else:
        verdict = "ok: decision-free and live"
    verdict += ", but no periodic run keeps its windows" * any(each.code == Code.NO_PERIODIC_RUN for each in found)
    advice = "" if classes is None else f". It is {narrowest_class(classes)}; {check_advice(file)}"
    return f"{printable(file)}: {verdict}{advice}\n"


def narrowest_class(classes: Sequence[str]) -> str:
    kind = "workflow net" if "workflow" in classes else "net"
    narrowest = next((name for name in _NARROWEST_FIRST if name in classes), None)
    if narrowest is None:
        return f"a {kind} with arc weights, inhibitors or resets"
    return f"{'an' if narrowest[0] in 'aeo' else 'a'} {narrowest} {kind}"


def validation_views(findings: Sequence[tuple[str, Sequence[Diagnostic]]]) -> Views:
    """The text is empty: it is printed file by file, with `validation_line`."""
    every = [diagnostic for _, found in findings for diagnostic in found]
    return Views(list, lambda: {"files": [_verdict(file, found) for file, found in findings]}, diagnostics=every)


def verification_line(file: str, found: Sequence[Diagnostic], *, has_results: bool, was_renewed: bool) -> str:
    verdict = (
        "annotated again" if was_renewed else "the stored results hold" if has_results else "no results are stored"
    )
    return f"{printable(file)}: {'not verified' if errors(found) else f'ok: {verdict}'}\n"


def verification_views(findings: Sequence[tuple[str, Sequence[Diagnostic]]]) -> Views:
    """As `validation_views`. The JSON's own keys are those of the one file, or sum up all."""
    every = [diagnostic for _, found in findings for diagnostic in found]
    whole = _verdict(findings[0][0] if len(findings) == 1 else None, every)
    return Views(list, lambda: {**whole, "files": [_verdict(*each) for each in findings]}, diagnostics=every)


def _verdict(file: str | None, found: Sequence[Diagnostic]) -> dict[str, object]:
    return {"file": file, "ok": not errors(found), "diagnostics": found}
