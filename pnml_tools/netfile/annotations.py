"""An analysis as the XML records that are stored in a PNML file. docs/annotations.md describes them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from ..formats.pnml.splice import ResultRecords
from ..formats.shared.markup import escape, escape_all
from ..kernels.arrays import masked
from ..markedgraph.results import Analysis, Circuit
from ..markedgraph.steady_state import SteadyState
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


def result_records(steady: SteadyState, result: Analysis) -> ResultRecords:
    cycle_times = [f' cycleTime="{format_time(time)}"' for time in steady.cycle_times]
    figures = (
        _attributes(name, getattr(steady, name).offsets(), steady.denominator)
        for name in ("earliest", "latest", "slack")
    )
    proofs = _certificate(steady)
    transitions = [
        f"<recurrence>{recurrence}</recurrence>"
        f"<steadyState{cycle_times[rank]}{earliest}{latest}{slack}{_CRITICAL[critical]}{proof}/>"
        for recurrence, rank, earliest, latest, slack, critical, proof in zip(
            escape_all(result.transitions.table.column("recurrence")),
            steady.rank.tolist(),
            *figures,
            steady.critical.tolist(),
            proofs,
        )
    ]
    # Many places have the same record, and then share its string.
    wait_offsets = steady.wait.offsets()
    waits = list(set(wait_offsets))
    spelled = dict(zip(waits, _attributes("wait", waits, steady.denominator)))
    records = [{wait: f"<steadyState{text}{mark}/>" for wait, text in spelled.items()} for mark in _CRITICAL]
    places = [records[critical][wait] for wait, critical in zip(wait_offsets, steady.critical_places.tolist())]
    throughput = "" if result.throughput is None else f' throughput="{format_time(result.throughput)}"'
    more = ' moreCircuits="true"' if result.more_critical_circuits else ""
    summary = (
        f'<summary cycleTime="{format_time(result.cycle_time)}"{throughput} '
        f'cyclicity="{format_time(result.cyclicity)}" '
        f'digest="{steady.graph.digest}"{more}/>'
    )
    circuits = "".join(_circuit(circuit) for circuit in result.critical_circuits)
    return ResultRecords(summary + circuits, transitions, places)


def _circuit(circuit: Circuit) -> str:
    steps = []
    for transition, kind, via in circuit.steps.only("transition", "kind", "via").rows():
        special = "" if kind == "place" else f' kind="{kind}"'
        steps.append(f'<step from="{escape(transition)}" via="{escape(via)}"{special}/>')
    return (
        f'<criticalCircuit time="{format_time(circuit.time)}" '
        f'tokens="{circuit.tokens}">{"".join(steps)}</criticalCircuit>'
    )


def _certificate(steady: SteadyState) -> list[str]:
    """`earliest` is the potential of a transition that runs at λ and fires once. Others need their own."""
    schedule, own, first = steady.schedule, steady.own, steady.live.expansion.first
    if not steady.live.is_multirate and schedule.has_earliest.all():
        return [""] * len(steady.rank)
    scale, latest = steady.graph.scale, masked(schedule.latest, schedule.has_latest)
    potentials = [
        format_time(Fraction(slow, unit * scale)) if earliest is None else format_ratio(earliest, steady.denominator)
        for earliest, slow, unit in zip(
            masked(schedule.earliest, schedule.has_earliest), own.potentials.tolist(), own.units.tolist()
        )
    ]
    proofs = []
    for earliest, start, end in zip(steady.earliest.offsets(), first, first[1:]):
        proof = f' potential="{" ".join(potentials[start:end])}"' if earliest is None or end - start > 1 else ""
        if end - start > 1 and latest[start:end].count(None) < end - start:
            deadlines = (
                "none" if offset is None else format_ratio(offset, steady.denominator) for offset in latest[start:end]
            )
            proof += f' deadline="{" ".join(deadlines)}"'
        proofs.append(proof)
    return proofs
