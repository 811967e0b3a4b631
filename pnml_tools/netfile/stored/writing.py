"""Writes an analysis as the XML records of results. `reading.py` reads them, and docs/annotations.md describes them.

Each record starts a new line. A large net has several for each node, so they are made column by column.

A transition's *recurrence* is its max-plus equation, which has a *term* for each arc of the graph into it. An
*iteration* is the fewest firings of the transitions that restore the marking. A *window* is a least and a greatest stay
of the tokens on a place, and the *digest* is a hash of the net, by which stale results are told.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from pnml_tools.io.xml.markup import escape, escape_all
from pnml_tools.kernels.arrays import masked
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.markedgraph.results import Analysis, Circuit, CycleTimeRange
from pnml_tools.markedgraph.steady.steady_state import SteadyState, WindowedState
from pnml_tools.model.times import format_ratio, format_time

_CRITICAL_ATTRIBUTE = {False: ' critical="false"', True: ' critical="true"'}
#: The start of the assumption that `refuse_or_assume` makes of a thing that the user has named.
_IGNORED = re.compile(r"ignored (\S+): ")


@dataclass(frozen=True)
class ResultRecords:
    """The records of the net and of each node, as XML. The lists are parallel to the net's."""

    net: str
    transitions: Sequence[str]
    places: Sequence[str]


def result_records(steady: SteadyState, analysis: Analysis) -> ResultRecords:
    """Return all the records that are stored for a steady state and its analysis."""
    return ResultRecords(_net_records(steady, analysis), _transition_records(steady, analysis), _place_records(steady))


def _net_records(steady: SteadyState, analysis: Analysis) -> str:
    """Return the summary, the assumptions, the critical circuits, and the longest period that keeps the windows."""
    summary = {"cycleTime": format_time(analysis.cycle_time)}
    if analysis.throughput is not None:
        summary["throughput"] = format_time(analysis.throughput)
    summary["cyclicity"] = format_time(analysis.cyclicity)
    summary["digest"] = steady.graph.digest()
    if analysis.more_critical_circuits:
        summary["moreCircuits"] = "true"
    summary |= summary_qualifiers(analysis.time_unit, analysis.cycle_time_range, is_bound=analysis.is_lower_bound)
    records = [f"\n  <summary{_attributes_xml(summary)}/>"]
    records += map(_assumption_record, analysis.assumptions)
    records += [_circuit_record("criticalCircuit", circuit) for circuit in analysis.critical_circuits]
    if analysis.has_windows:
        records.append(f'\n  <windows longestPeriod="{_upper_end(analysis.max_cycle_time)}"/>')
        records += [_circuit_record("limitingCircuit", circuit) for circuit in analysis.max_cycle_time_circuits]
    return "".join(records)


def summary_qualifiers(time_unit: str | None, time_range: CycleTimeRange | None, *, is_bound: bool) -> dict[str, str]:
    """Return the attributes of the summary that say how to take its cycle time."""
    attributes = {}
    if time_unit:
        attributes["timeUnit"] = time_unit
    if time_range:
        attributes["minCycleTime"] = format_time(time_range.min)
        attributes["maxCycleTime"] = _upper_end(time_range.max)
    attributes["lowerBound"] = "true" if is_bound else "false"
    return attributes


def _upper_end(time: Fraction | None) -> str:
    return "inf" if time is None else format_time(time)


def _attributes_xml(attributes: dict[str, str]) -> str:
    return "".join(f' {name}="{escape(value)}"' for name, value in attributes.items())


def _assumption_record(text: str) -> str:
    """Return the record of an assumption. If it is that a thing was ignored, an attribute gives that thing's name."""
    ignored = ignored_name(text)
    attribute = f' ignored="{escape(ignored)}"' if ignored else ""
    return f"\n  <assumption{attribute}>{escape(text)}</assumption>"


def ignored_name(assumption: str) -> str | None:
    """Return the name of the thing that an assumption leaves out at the user's request, or None for any other."""
    ignored = _IGNORED.match(assumption)
    return ignored[1] if ignored else None


def _circuit_record(name: str, circuit: Circuit) -> str:
    """Return the record of a circuit, with a step for each of its transitions."""
    steps = []
    for transition, kind, via in circuit.steps.only("transition", "kind", "via").rows():
        kind_attribute = "" if kind == "place" else f' kind="{kind}"'
        steps.append(f'\n    <step from="{escape(transition)}" via="{escape(via)}"{kind_attribute}/>')
    return f'\n  <{name} time="{format_time(circuit.time)}" tokens="{circuit.tokens}">{"".join(steps)}\n  </{name}>'


def _transition_records(steady: SteadyState, analysis: Analysis) -> list[str]:
    """Return for each transition its recurrence, the terms of that, and its steady state."""
    cycle_time_by_rank = [f' cycleTime="{format_time(time)}"' for time in steady.cycle_times]
    columns = zip(
        escape_all(analysis.transitions.table.column("recurrence")),
        _term_records(steady.graph),
        steady.rank.tolist(),
        _time_attributes("earliest", steady.earliest.offsets(), steady.denominator),
        _time_attributes("latest", steady.latest.offsets(), steady.denominator),
        _time_attributes("slack", steady.slack.offsets(), steady.denominator),
        steady.critical.tolist(),
        _certificate_attributes(steady),
    )
    return [
        f"\n  <recurrence>{recurrence}</recurrence>{terms}"
        f"\n  <steadyState{cycle_time_by_rank[rank]}{earliest}{latest}{slack}{_CRITICAL_ATTRIBUTE[critical]}{proof}/>"
        for recurrence, terms, rank, earliest, latest, slack, critical, proof in columns
    ]


def _place_records(steady: SteadyState) -> list[str]:
    """Return the steady state of each place. Many places have the same record, and then share its string."""
    waits = steady.wait.offsets()
    distinct_waits = list(set(waits))
    attribute_of = dict(zip(distinct_waits, _time_attributes("wait", distinct_waits, steady.denominator)))
    records = {}
    for critical, mark in _CRITICAL_ATTRIBUTE.items():
        records[critical] = {wait: f"\n  <steadyState{attribute}{mark}/>" for wait, attribute in attribute_of.items()}
    return [records[critical][wait] for wait, critical in zip(waits, steady.critical_places.tolist())]


def _time_attributes(name: str, numerators: Sequence[int | None], denominator: int) -> list[str]:
    """Return an attribute of that name for each time, which is a numerator over the denominator; "" for a null."""
    if denominator == 1:
        with suppress(ValueError):  # Python caps the digits of a number; `format_ratio` does not.
            return ["" if time is None else f' {name}="{time}"' for time in numerators]
    attribute_of: dict[int | None, str] = {None: ""}
    for numerator in set(numerators):
        if numerator is not None:
            attribute_of[numerator] = f' {name}="{format_ratio(numerator, denominator)}"'
    return [attribute_of[numerator] for numerator in numerators]


def _term_records(graph: MarkedGraph) -> list[str]:
    """Return for each transition the terms of its recurrence, one for each arc of the graph into it."""
    ids = escape_all(list(graph.ids))
    weights = term_weights(graph)
    optional = {arc: _attributes_xml(attributes) for arc, attributes in optional_term_attributes(graph).items()}
    terms = [""] * len(ids)
    arcs = zip(graph.sources, graph.targets, graph.tokens, graph.delays)
    for arc, (source, target, tokens, delay) in enumerate(arcs):
        rest = optional.get(arc, "")
        terms[target] += f'\n  <term transition="{ids[source]}" shift="{tokens}" weight="{weights[delay]}"{rest}/>'
    return terms


def term_weights(graph: MarkedGraph) -> dict[int, str]:
    """Return the text of each delay that the graph's arcs have."""
    return {delay: format_ratio(delay, graph.scale) for delay in set(graph.delays)}


def optional_term_attributes(graph: MarkedGraph) -> dict[int, dict[str, str]]:
    """Return by arc what its term has beside a transition, a shift and a weight. Most arcs have nothing more."""
    attributes = {}
    for arc, (produced, consumed) in graph.rates.items():
        attributes[arc] = {"produced": str(produced), "consumed": str(consumed)}
    for arc, (produced_by_phase, consumed_by_phase) in graph.phase_rates.items():
        attributes[arc] = {
            "produced": " ".join(map(str, produced_by_phase)),
            "consumed": " ".join(map(str, consumed_by_phase)),
            "weights": _phase_weights(graph, arc),
        }
    for arc, times in graph.releases.items():
        attributes.setdefault(arc, {})["release"] = " ".join(format_ratio(time, graph.scale) for time in times)
    return attributes


def _phase_weights(graph: MarkedGraph, arc: int) -> str:
    """Return the arc's delay in each phase of its producer. An arc that only keeps firings in order has none."""
    producer = graph.sources[arc]
    hold = graph.delays[arc] - graph.durations[producer]
    phase_times = graph.phases.get(producer, [graph.durations[producer]])
    text_of = {}
    for time in set(phase_times):
        delay = 0 if arc in graph.order_arcs else time + hold
        text_of[time] = format_ratio(delay, graph.scale)
    return " ".join(text_of[time] for time in phase_times)


def _certificate_attributes(steady: SteadyState) -> list[str]:
    """Return for each transition what the checker needs beside its figures.

    `earliest` is the potential of a transition that runs at the net's cycle time and fires once in an iteration. Any
    other gets a `potential` for each firing, and one that fires several times also a `deadline` for each.
    """
    schedule = steady.schedule
    if isinstance(steady, WindowedState):
        return [f' drift="{format_time(drift)}"' for drift in steady.windows.drift(schedule.earliest)]
    if not steady.live.is_multirate and schedule.has_earliest.all():
        return [""] * len(steady.rank)
    potentials = _potentials_of_firings(steady)
    latest = masked(schedule.latest, schedule.has_latest)
    firing_ranges = pairwise(steady.live.expansion.first)
    proofs = []
    for earliest, (start, end) in zip(steady.earliest.offsets(), firing_ranges):
        fires_repeatedly = end - start > 1
        proof = ""
        if earliest is None or fires_repeatedly:
            proof = f' potential="{" ".join(potentials[start:end])}"'
        if fires_repeatedly and any(time is not None for time in latest[start:end]):
            deadlines = [
                "none" if time is None else format_ratio(time, steady.denominator) for time in latest[start:end]
            ]
            proof += f' deadline="{" ".join(deadlines)}"'
        proofs.append(proof)
    return proofs


def _potentials_of_firings(steady: SteadyState) -> list[str]:
    """Return for each firing of an iteration its earliest start, or if it runs faster its potential at its own rate."""
    earliest_starts = masked(steady.schedule.earliest, steady.schedule.has_earliest)
    potentials = []
    for earliest, potential, unit in zip(earliest_starts, steady.own.potentials.tolist(), steady.own.units.tolist()):
        if earliest is None:
            potentials.append(format_time(Fraction(potential, unit * steady.graph.scale)))
        else:
            potentials.append(format_ratio(earliest, steady.denominator))
    return potentials
