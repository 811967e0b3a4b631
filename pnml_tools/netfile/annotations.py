"""An analysis as the XML records that are stored in a PNML file. docs/annotations.md describes them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from ..formats.pnml.splice import ResultRecords
from ..formats.shared.markup import escape, escape_all
from ..markedgraph.results import Analysis, Circuit
from ..markedgraph.steady_state import Solution, masked
from ..model.times import format_ratio, format_time

_CRITICAL = (' critical="false"', ' critical="true"')


def _attributes(name: str, offsets: Sequence[int | None], denominator: int) -> list[str]:
    """An attribute for each offset; none for a null."""
    if denominator == 1:
        with suppress(ValueError):  # Python caps the digits of a number; the way below does not.
            return ["" if offset is None else f' {name}="{offset}"' for offset in offsets]
    spelled = {
        offset: "" if offset is None else f' {name}="{format_ratio(offset, denominator)}"' for offset in set(offsets)
    }
    return [spelled[offset] for offset in offsets]


def result_records(result: Analysis) -> ResultRecords:
    solution = result._columns.solution
    paces = [f' cycleTime="{format_time(time)}"' for time in solution.cycle_times]
    figures = (
        _attributes(name, getattr(solution, name), solution.denominator) for name in ("earliest", "latest", "slack")
    )
    proofs = _certificate(solution)
    transitions = [
        f"<recurrence>{recurrence}</recurrence>"
        f"<steadyState{paces[rank]}{earliest}{latest}{slack}{_CRITICAL[critical]}{proof}/>"
        for recurrence, rank, earliest, latest, slack, critical, proof in zip(
            escape_all(result._columns.recurrences), solution.rank, *figures, solution.critical, proofs
        )
    ]
    # Many places have the same record, and then share its string.
    waits = list(set(solution.wait))
    spelled = dict(zip(waits, _attributes("wait", waits, solution.denominator)))
    records = [{wait: f"<steadyState{text}{mark}/>" for wait, text in spelled.items()} for mark in _CRITICAL]
    places = [records[critical][wait] for wait, critical in zip(solution.wait, solution.critical_places)]
    throughput = "" if result.throughput is None else f' throughput="{format_time(result.throughput)}"'
    more = ' moreCircuits="true"' if result.more_critical_circuits else ""
    summary = (
        f'<summary cycleTime="{format_time(result.cycle_time)}"{throughput} '
        f'cyclicity="{format_time(result.cyclicity)}" '
        f'digest="{solution.graph.digest}"{more}/>'
    )
    circuits = "".join(_circuit(solution, circuit) for circuit in result.critical_circuits)
    return ResultRecords(summary + circuits, transitions, places)


def _circuit(solution: Solution, circuit: Circuit) -> str:
    graph, steps = solution.graph, []
    for arc in circuit._arcs:
        kind, key = graph.origin(arc)
        special = "" if kind == "place" else f' kind="{kind}"'
        steps.append(f'<step from="{escape(graph.ids[graph.sources[arc]])}" via="{escape(key)}"{special}/>')
    return (
        f'<criticalCircuit time="{format_time(circuit.time)}" '
        f'tokens="{circuit.tokens}">{"".join(steps)}</criticalCircuit>'
    )


def _certificate(solution: Solution) -> list[str]:
    """`earliest` is the potential of a transition that runs at λ and fires once. Others need their own."""
    schedule, own, first = solution.schedule, solution.own, solution.system.iteration.first
    if not solution.system.weighted and schedule.has_earliest.all():
        return [""] * len(solution.rank)
    scale, latest = solution.graph.scale, masked(schedule.latest, schedule.has_latest)
    potentials = [
        format_time(Fraction(slow, unit * scale)) if earliest is None else format_ratio(earliest, solution.denominator)
        for earliest, slow, unit in zip(
            masked(schedule.earliest, schedule.has_earliest), own.potentials.tolist(), own.units.tolist()
        )
    ]
    proofs = []
    for earliest, start, end in zip(solution.earliest, first, first[1:]):
        proof = f' potential="{" ".join(potentials[start:end])}"' if earliest is None or end - start > 1 else ""
        if end - start > 1 and latest[start:end].count(None) < end - start:
            deadlines = (
                "none" if offset is None else format_ratio(offset, solution.denominator) for offset in latest[start:end]
            )
            proof += f' deadline="{" ".join(deadlines)}"'
        proofs.append(proof)
    return proofs
