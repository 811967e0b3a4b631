"""A net or a shop in many variants: one job for the runner of batches.

A sweep tries every combination of some values. A key names what is varied, such as "tokens.buffer", and a variant is
the model with one value for each key. A variant's output is its throughput per time unit.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeAlias

from pnml_tools import fms
from pnml_tools.batch.jobs import Outcome
from pnml_tools.batch.results import Sweep, SweepRow
from pnml_tools.batch.workers import outcomes
from pnml_tools.diagnostics.codes import DECISION_CODES, Code
from pnml_tools.diagnostics.diagnostic import (
    Diagnostic,
    InputError,
    PnmlError,
    as_warnings,
    errors,
    errors_in_file,
    input_error,
    unexpected_error,
)
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.fms.checks import checked_shop
from pnml_tools.fms.files.settings import shop_with
from pnml_tools.fms.mix import available_time, demands
from pnml_tools.fms.pieces import pieces_per_pass
from pnml_tools.fms.search.optimum import better_order_note, random_times_warning
from pnml_tools.markedgraph.steady.analysis import analyze_net
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.net import Net
from pnml_tools.model.times import format_time, parse_number
from pnml_tools.model.units import per_hour
from pnml_tools.results.result import FrozenDict
from pnml_tools.stochastic.methods import Settings, check_settings, throughput_of
from pnml_tools.structure.checks.named_times import with_names_judged_in
from pnml_tools.structure.edits.corners import Corner, at_corner
from pnml_tools.structure.edits.settings import net_with

#: The fields of a `SweepRow`, by their names.
RowFigures: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class SweepJob:
    """A net or a shop, the values to try for each key, and how to work out a variant."""

    subject: Net | fms.Shop
    values: Mapping[str, Sequence[object]]
    #: None for the exact analysis.
    simulation: Settings | None
    #: The id of the transition whose firings are a simulated net's output.
    transition: str | None = None
    #: Whether uncertain and random times are fixed at their least, nominal or greatest values, in each variant of a
    #: net once its values are set.
    corner: Corner | None = None

    def variant(self, number: int) -> dict[str, object]:
        """Return the values of the variant with that number, from 0. The last key varies fastest."""
        chosen = {}
        for key, values in reversed(list(self.values.items())):
            number, index = divmod(number, len(values))
            chosen[key] = values[index]
        return dict(reversed(chosen.items()))


def sweep_of(job: SweepJob, jobs: int | None, scheduler: str | None) -> Sweep:
    """Work out every variant of a job, and return their rows. Raises with the first failure if all of them fail."""
    count = math.prod(map(len, job.values.values()))
    if not (job.values and count):
        raise input_error(Code.USAGE, "a sweep needs a key to vary, and values for each key")
    enforce_limit("VARIANTS", count, "the sweep is too large")
    job = _prepared(job, is_parallel=bool(jobs or scheduler))
    finished: list[Outcome] = []
    numbers = [str(number) for number in range(count)]
    for outcome in outcomes(run_variant, job, numbers, jobs, scheduler, lambda _: None):
        finished.append(outcome)
        progress = {"done": len(finished), "total": count}
        logging.getLogger("pnml_tools").info("%d of %d variants", len(finished), count, extra=progress)
    if all(errors(outcome.diagnostics) for outcome in finished):
        failure = finished[0].figures.get("failure", InputError)
        raise failure(map(_with_advice, finished[0].diagnostics))
    variants = [_as_numbers(job.variant(number)) for number in range(count)]
    rows = []
    for values, outcome in zip(variants, finished):
        figures = {} if errors(outcome.diagnostics) else outcome.figures
        rows.append(SweepRow(values=FrozenDict(values), **figures))
    return Sweep(
        output_of=_what_output_counts(job),
        time_unit=job.subject.time_unit,
        demand=_fixed_demand(job),
        rows=tuple(rows),
        diagnostics=(*_merged_diagnostics(variants, finished), *_order_note(job, finished)),
    )


def _prepared(job: SweepJob, *, is_parallel: bool) -> SweepJob:
    """Return the job with its simulation's settings checked, and with the id of a simulated net's output transition."""
    if job.simulation:
        check_settings(job.simulation)
        threads = 1 if is_parallel else None  # The other cores then have variants of their own.
        job = replace(job, simulation=job.simulation._replace(jobs=threads))
    if job.simulation and isinstance(job.subject, Net):
        return replace(job, transition=_output_transition(job.subject, job.transition))
    if job.transition is not None:
        raise input_error(Code.USAGE, "a transition is named only for a net that is simulated")
    return job


def _output_transition(net: Net, wanted: str | None) -> str:
    """Return the id of the named transition; by default the first without an output place, or else the first."""
    if wanted is not None or not net.transitions:
        return NodeFinder(net.transitions).find(wanted or "", "transition").id
    producers = {arc.source for arc in net.arcs}
    sinks = [transition for transition in net.transitions if transition.id not in producers]
    return (sinks or net.transitions)[0].id


def _what_output_counts(job: SweepJob) -> str:
    """Return what a variant's throughput counts, in words."""
    if isinstance(job.subject, fms.Shop):
        return "good end products"
    return f"firings of {quoted(job.transition)}" if job.simulation else "iterations"


def run_variant(job: SweepJob, number: str, _: object = None) -> Outcome:
    """Work out the variant with that number. It never raises: a failure is the outcome.

    The number is a text, since it takes the place of a file's name in `outcomes`. A failed outcome may have the class
    of its error under the figure "failure", so that `sweep_of` can raise the same.
    """
    settings = job.variant(int(number))
    try:
        with errors_in_file(job.subject.file):
            variant: Net | fms.Shop
            if isinstance(job.subject, Net):
                variant = net_with(job.subject, settings)
                diagnostics, figures = _net_figures(variant, job)
                diagnostics = with_names_judged_in(job.subject, diagnostics)
            else:
                variant = shop_with(job.subject, settings)
                diagnostics, figures = _shop_figures(variant, job.simulation)
            figures["per_hour"] = per_hour(variant.time_unit, figures["output"])
    except PnmlError as error:
        return Outcome(number, list(error.diagnostics), {"failure": type(error)})
    except Exception as error:
        return Outcome(number, list(unexpected_error(error, job.subject.file).diagnostics))
    return Outcome(number, diagnostics, figures)


def _net_figures(net: Net, job: SweepJob) -> tuple[list[Diagnostic], RowFigures]:
    """Return the diagnostics and the figures of a variant of a net."""
    if job.corner is not None:
        net = at_corner(net, job.corner)
    if job.simulation is None:
        return _steady_state_figures(net)
    result = throughput_of(net, job.simulation)
    rate = result.transitions[job.transition or ""]
    cycle_time = 1 / rate.throughput if rate.throughput else None
    figures = {"cycle_time": cycle_time, "output": rate.throughput, "low": rate.low, "high": rate.high}
    return list(result.diagnostics), figures | {"accuracy": result.accuracy}


def _steady_state_figures(net: Net) -> tuple[list[Diagnostic], RowFigures]:
    """Return the diagnostics and the figures of a marked graph. With uncertain times, the output has a range."""
    result = analyze_net(net)
    low = high = result.throughput
    spread = result.cycle_time_range
    if spread and result.accuracy == "range":
        # A cycle time with no upper end gives the least output 0. One that can be 0 gives no greatest output: None.
        low = 1 / spread.max if spread.max else Fraction(0)
        high = 1 / spread.min if spread.min else None
    figures: RowFigures = {"cycle_time": result.cycle_time, "output": result.throughput, "low": low, "high": high}
    return list(result.diagnostics), figures | {"accuracy": result.accuracy}


def _shop_figures(shop: fms.Shop, simulation: Settings | None) -> tuple[list[Diagnostic], RowFigures]:
    """Return the diagnostics and the figures of a variant of a shop, which is analysed or else simulated."""
    result: fms.ShopAnalysis | fms.ShopSimulation
    figures: RowFigures
    if simulation is None:
        result = fms.analyze(shop)
        output = result.throughput
        figures = {"cycle_time": result.cycle_time, "output": output, "low": output, "high": output}
        diagnostics = [diagnostic for diagnostic in result.diagnostics if diagnostic.code != Code.UNBOUNDED]
        diagnostics += random_times_warning(shop, Fix("sweep-simulated"))
    else:
        result = fms.simulate(
            shop,
            seed=simulation.seed,
            precision=simulation.precision,
            time_limit=simulation.time_limit,
            jobs=simulation.jobs,
        )
        rate = result.output
        completed_shop, _ = checked_shop(shop)
        cycle_time = pieces_per_pass(completed_shop).total() / rate.mean if rate.mean else None
        figures = {"cycle_time": cycle_time, "output": rate.mean, "low": rate.low, "high": rate.high}
        diagnostics = list(result.diagnostics)
    figures["accuracy"] = result.accuracy
    if result.demand and figures["output"]:
        figures["per_period"] = figures["output"] * available_time(shop)
        figures["meets_demand"] = result.demand.is_met
    return diagnostics, figures


def _fixed_demand(job: SweepJob) -> Fraction | None:
    """Return a shop's total demand in the period of its calendar; None if it has none, or if the sweep varies it."""
    if isinstance(job.subject, Net) or any(key.endswith(".demand") for key in job.values):
        return None
    shop, _ = checked_shop(job.subject)
    return sum(demands(shop).values(), Fraction(0)) if available_time(shop) else None


def _with_advice(diagnostic: Diagnostic) -> Diagnostic:
    """Return the diagnostic of a choice with the hint to simulate, which suits a sweep better than an edit."""
    if diagnostic.code not in DECISION_CODES:
        return diagnostic
    return replace(diagnostic, hint=None, fix=Fix("sweep-simulated"))


def _as_numbers(values: Mapping[str, object]) -> dict[str, object]:
    """Return a variant's values, with each that spells a number as that number."""
    converted = dict(values)
    for key, value in values.items():
        with suppress(ValueError):
            number = parse_number(str(value))
            converted[key] = int(number) if number.denominator == 1 else number
    return converted


def _label(values: Mapping[str, object]) -> str:
    """Return a variant for a message, such as "tokens.p=2, duration.t=1.5"."""
    settings = []
    for key, value in values.items():
        text = format_time(value) if isinstance(value, Fraction) else value
        settings.append(f"{key}={text}")
    return ", ".join(settings)


def _merged_diagnostics(variants: Sequence[Mapping[str, object]], finished: Iterable[Outcome]) -> Iterator[Diagnostic]:
    """Yield each diagnostic once, as a warning at most. Unless it is about all variants, it names the first."""
    variants_of: dict[Diagnostic, list[int]] = {}
    for number, outcome in enumerate(finished):
        for diagnostic in dict.fromkeys(as_warnings(outcome.diagnostics)):
            variants_of.setdefault(diagnostic, []).append(number)
    for diagnostic, numbers in variants_of.items():
        if len(numbers) == len(variants):
            yield diagnostic
            continue
        which = f"with {_label(variants[numbers[0]])}"
        if len(numbers) > 1:
            which += f" and in {len(numbers) - 1:,} more"
        yield replace(diagnostic, message=f"{which}: {diagnostic.message}")


def _order_note(job: SweepJob, finished: Sequence[Outcome]) -> Iterator[Diagnostic]:
    """Yield a note if a shop would be faster in another order. Only the last and the first variant are tried."""
    if isinstance(job.subject, Net) or job.simulation:
        return
    for number in (len(finished) - 1, 0):  # These are usually the extremes.
        if errors(finished[number].diagnostics):
            continue
        shop, _ = checked_shop(shop_with(job.subject, job.variant(number)))
        for note in better_order_note(shop):
            yield replace(note, message=f"with {_label(job.variant(number))}: {note.message}")
            return
