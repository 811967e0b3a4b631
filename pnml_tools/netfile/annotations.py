"""An analysis as the XML records that are stored in a PNML file. docs/annotations.md describes them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from pnml_tools.formats.pnml.edit.splice import ResultRecords
from pnml_tools.io.xml.markup import escape, escape_all
from pnml_tools.kernels.arrays import masked
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.markedgraph.results import Analysis, Circuit, CycleTimeRange
from pnml_tools.markedgraph.steady.steady_state import SteadyState, WindowedState
from pnml_tools.model.times import format_ratio, format_time

_CRITICAL = (' critical="false"', ' critical="true"')
#: The start of the assumption that `refuse_or_assume` makes of a thing that the user has named.
_IGNORED = re.compile(r"ignored (\S+): ")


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
        f"\n  <recurrence>{recurrence}</recurrence>{terms}"
        f"\n  <steadyState{cycle_times[rank]}{earliest}{latest}{slack}{_CRITICAL[critical]}{proof}/>"
        for recurrence, terms, rank, earliest, latest, slack, critical, proof in zip(
            escape_all(result.transitions.table.column("recurrence")),
            _terms(steady.graph),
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
    records = [{wait: f"\n  <steadyState{text}{mark}/>" for wait, text in spelled.items()} for mark in _CRITICAL]
    places = [records[critical][wait] for wait, critical in zip(wait_offsets, steady.critical_places.tolist())]
    throughput = "" if result.throughput is None else f' throughput="{format_time(result.throughput)}"'
    more = ' moreCircuits="true"' if result.more_critical_circuits else ""
    more += _spelled(qualifiers(result.time_unit, result.cycle_time_range, is_bound=result.is_lower_bound))
    summary = (
        f'\n  <summary cycleTime="{format_time(result.cycle_time)}"{throughput} '
        f'cyclicity="{format_time(result.cyclicity)}" '
        f'digest="{steady.graph.digest()}"{more}/>'
    )
    circuits = "".join(_circuit("criticalCircuit", circuit) for circuit in result.critical_circuits)
    if result.has_windows:
        longest = "inf" if result.max_cycle_time is None else format_time(result.max_cycle_time)
        circuits += f'\n  <windows longestPeriod="{longest}"/>'
        circuits += "".join(_circuit("limitingCircuit", circuit) for circuit in result.max_cycle_time_circuits)
    assumptions = "".join(map(_assumption, result.assumptions))
    return ResultRecords(summary + assumptions + circuits, transitions, places)


def _assumption(text: str) -> str:
    """Return the record of an assumption. If it is that a thing was ignored, an attribute gives that thing's name."""
    ignored = _IGNORED.match(text)
    attribute = f' ignored="{escape(ignored[1])}"' if ignored else ""
    return f"\n  <assumption{attribute}>{escape(text)}</assumption>"


def qualifiers(time_unit: str | None, spread: CycleTimeRange | None, *, is_bound: bool) -> dict[str, str]:
    """The attributes of the summary that say how to take its cycle time."""
    found = {"timeUnit": time_unit} if time_unit else {}
    if spread:
        found |= {"minCycleTime": format_time(spread.min)}
        found |= {"maxCycleTime": "inf" if spread.max is None else format_time(spread.max)}
    return found | {"lowerBound": str(is_bound).lower()}


def _spelled(attributes: dict[str, str]) -> str:
    return "".join(f' {name}="{escape(value)}"' for name, value in attributes.items())


def rare_term_attributes(graph: MarkedGraph) -> dict[int, dict[str, str]]:
    """By arc, what its term has beside its transition, shift and weight."""
    found = {arc: {"produced": str(given), "consumed": str(taken)} for arc, (given, taken) in graph.rates.items()}
    for arc, (gives, takes) in graph.phase_rates.items():
        u = graph.sources[arc]
        hold, times = graph.delays[arc] - graph.durations[u], graph.phases.get(u, [graph.durations[u]])
        spelled = {time: format_ratio(0 if arc in graph.order_arcs else time + hold, graph.scale) for time in {*times}}
        lists = {"produced": map(str, gives), "consumed": map(str, takes), "weights": map(spelled.__getitem__, times)}
        found[arc] = {name: " ".join(words) for name, words in lists.items()}
    for arc, times in graph.releases.items():
        found.setdefault(arc, {})["release"] = " ".join(format_ratio(time, graph.scale) for time in times)
    return found


def _terms(graph: MarkedGraph) -> list[str]:
    """For each transition, the terms of its recurrence."""
    ids, terms = escape_all(list(graph.ids)), [""] * len(graph.ids)
    weights = {delay: format_ratio(delay, graph.scale) for delay in set(graph.delays)}
    rare = {arc: _spelled(attributes) for arc, attributes in rare_term_attributes(graph).items()}
    for arc, (u, v, tokens, delay) in enumerate(zip(graph.sources, graph.targets, graph.tokens, graph.delays)):
        terms[v] += f'\n  <term transition="{ids[u]}" shift="{tokens}" weight="{weights[delay]}"{rare.get(arc, "")}/>'
    return terms


def _circuit(name: str, circuit: Circuit) -> str:
    steps = []
    for transition, kind, via in circuit.steps.only("transition", "kind", "via").rows():
        special = "" if kind == "place" else f' kind="{kind}"'
        steps.append(f'\n    <step from="{escape(transition)}" via="{escape(via)}"{special}/>')
    return f'\n  <{name} time="{format_time(circuit.time)}" tokens="{circuit.tokens}">{"".join(steps)}\n  </{name}>'


def _certificate(steady: SteadyState) -> list[str]:
    """`earliest` is the potential of a transition that runs at λ and fires once. Others need their own."""
    schedule, own, first = steady.schedule, steady.own, steady.live.expansion.first
    if isinstance(steady, WindowedState):
        return [f' drift="{format_time(drift)}"' for drift in steady.windows.drift(schedule.earliest)]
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
