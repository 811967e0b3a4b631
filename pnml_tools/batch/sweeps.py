"""A net or a shop in many variants: one job for the runner of batches."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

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
from pnml_tools.fms.analysis.demand import working_time
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.checks import checked_shop
from pnml_tools.fms.files.settings import shop_with
from pnml_tools.fms.mix import demands
from pnml_tools.fms.search.optimum import better_order_note, chance_warning
from pnml_tools.markedgraph.steady.analysis import analyze_net
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.net import Net
from pnml_tools.model.times import format_time, parse_number
from pnml_tools.model.units import per_hour
from pnml_tools.results.result import FrozenDict
from pnml_tools.stochastic.methods import Settings, check_settings, throughput_of
from pnml_tools.structure.edits.corners import Corner, at_corner
from pnml_tools.structure.edits.settings import net_with


@dataclass(frozen=True)
class SweepJob:
    subject: Net | fms.Shop
    values: Mapping[str, Sequence[object]]
    #: None for the exact analysis.
    simulation: Settings | None
    #: The id of the transition whose firings are a simulated net's output.
    transition: str | None = None
    #: Where the times of each variant of a net are fixed, once its values are set.
    corner: Corner | None = None

    def variant(self, number: int) -> dict[str, object]:
        """The last key varies fastest."""
        chosen = {}
        for key, values in reversed(list(self.values.items())):
            number, index = divmod(number, len(values))
            chosen[key] = values[index]
        return dict(reversed(chosen.items()))


def run_variant(job: SweepJob, number: str, _: object = None) -> Outcome:
    """Never raises: a failure is the outcome."""
    settings = job.variant(int(number))
    try:
        with errors_in_file(job.subject.file):
            if isinstance(job.subject, Net):
                net = net_with(job.subject, settings)
                if job.corner is not None:
                    net = at_corner(net, job.corner)
                return Outcome(number, *_net_figures(net, job))
            return Outcome(number, *_shop_figures(shop_with(job.subject, settings), job.simulation))
    except PnmlError as error:
        return Outcome(number, list(error.diagnostics), {"failure": type(error)})
    except Exception as error:
        return Outcome(number, list(unexpected_error(error, job.subject.file).diagnostics))


def _figures(cycle_time: Any, output: Any, low: Any, high: Any, unit: str | None) -> dict[str, Any]:
    return {"cycle_time": cycle_time, "output": output, "low": low, "high": high, "per_hour": per_hour(unit, output)}


def _net_figures(net: Net, job: SweepJob) -> tuple[list[Diagnostic], dict[str, Any]]:
    if job.simulation is None:
        exact = analyze_net(net)
        rate = 1 / exact.cycle_time if exact.cycle_time else None
        low = high = rate
        if exact.accuracy == "range" and (spread := exact.cycle_time_range):
            low = 1 / spread.max if spread.max else Fraction(0)
            high = 1 / spread.min if spread.min else None
        figures = _figures(exact.cycle_time, rate, low, high, net.time_unit)
        return list(exact.diagnostics), figures | {"accuracy": exact.accuracy}
    result = throughput_of(net, job.simulation)
    mean = result.transitions[job.transition or ""]
    time = 1 / mean.throughput if mean.throughput else None
    figures = _figures(time, mean.throughput, mean.low, mean.high, net.time_unit)
    return list(result.diagnostics), figures | {"accuracy": result.accuracy}


def _shop_figures(shop: fms.Shop, simulation: Settings | None) -> tuple[list[Diagnostic], dict[str, Any]]:
    result: fms.ShopAnalysis | fms.ShopSimulation
    if simulation is None:
        result = fms.analyze(shop)
        figures = _figures(result.cycle_time, result.throughput, result.throughput, result.throughput, shop.time_unit)
        notes = [*chance_warning(shop, Fix("sweep-simulated"))]
    else:
        _, seed, precision, time_limit, jobs = simulation
        result = fms.simulate(shop, seed=seed, precision=precision, time_limit=time_limit, jobs=jobs)
        rate, count, notes = result.output, len(checked_shop(shop)[0].sequence), []
        figures = _figures(count / rate.mean if rate.mean else None, rate.mean, rate.low, rate.high, shop.time_unit)
    figures["accuracy"] = result.accuracy
    if result.demand and figures["output"]:
        figures |= {"per_period": figures["output"] * working_time(shop), "meets_demand": result.demand.is_met}
    return [*(each for each in result.diagnostics if each.code != Code.UNBOUNDED or simulation), *notes], figures


def sweep_of(job: SweepJob, jobs: int | None, scheduler: str | None) -> Sweep:
    count, subject = math.prod(map(len, job.values.values())), job.subject
    if not (job.values and count):
        raise input_error(Code.USAGE, "a sweep needs a key to vary, and values for each key")
    enforce_limit("VARIANTS", count, "the sweep is too large")
    output_of = "good end products" if isinstance(subject, fms.Shop) else "iterations"
    if job.simulation:
        check_settings(job.simulation)
        job = replace(job, simulation=job.simulation._replace(jobs=1 if jobs or scheduler else None))
    if job.simulation and isinstance(subject, Net):
        job = replace(job, transition=_output_transition(subject, job.transition))
        output_of = f"firings of {quoted(job.transition)}"
    elif job.transition is not None:
        raise input_error(Code.USAGE, "a transition is named only for a net that is simulated")
    found = []
    for outcome in outcomes(run_variant, job, list(map(str, range(count))), jobs, scheduler, lambda _: None):
        found.append(outcome)
        logging.getLogger("pnml_tools").info(
            "%d of %d variants", len(found), count, extra={"done": len(found), "total": count}
        )
    if all(errors(each.diagnostics) for each in found):
        raise found[0].figures.get("failure", InputError)(map(_with_advice, found[0].diagnostics))
    variants = [{key: _as_number(value) for key, value in job.variant(number).items()} for number in range(count)]
    rows = (
        SweepRow(values=FrozenDict(values), **({} if errors(outcome.diagnostics) else outcome.figures))
        for values, outcome in zip(variants, found)
    )
    return Sweep(
        output_of=output_of,
        time_unit=subject.time_unit,
        demand=_fixed_demand(job),
        rows=tuple(rows),
        diagnostics=(*_merged(variants, found), *_order_note(job, found)),
    )


def _fixed_demand(job: SweepJob) -> Fraction | None:
    if isinstance(job.subject, Net) or any(key.endswith(".demand") for key in job.values):
        return None
    shop = checked_shop(job.subject)[0]
    return sum(demands(shop).values(), Fraction(0)) if working_time(shop) else None


def _with_advice(diagnostic: Diagnostic) -> Diagnostic:
    return (
        replace(diagnostic, hint=None, fix=Fix("sweep-simulated")) if diagnostic.code in DECISION_CODES else diagnostic
    )


def _output_transition(net: Net, wanted: str | None) -> str:
    """By default the first that gives no token, or else the first of all."""
    if wanted is not None or not net.transitions:
        return NodeFinder(net.transitions).find(wanted or "", "transition").id
    producers = {arc.source for arc in net.arcs}
    return next((each for each in net.transitions if each.id not in producers), net.transitions[0]).id


def _as_number(value: object) -> object:
    with suppress(ValueError):
        number = parse_number(str(value))
        return int(number) if number.denominator == 1 else number
    return value


def _label(values: Mapping[str, object]) -> str:
    return ", ".join(
        f"{key}={format_time(value) if isinstance(value, Fraction) else value}" for key, value in values.items()
    )


def _merged(variants: Sequence[Mapping[str, object]], found: Iterable[Outcome]) -> Iterator[Diagnostic]:
    """Each message once, with the first variant that it is about unless it is about all."""
    about: dict[Diagnostic, list[int]] = {}
    for number, outcome in enumerate(found):
        for diagnostic in dict.fromkeys(as_warnings(outcome.diagnostics)):
            about.setdefault(diagnostic, []).append(number)
    for diagnostic, numbers in about.items():
        which = f"with {_label(variants[numbers[0]])}" + f" and in {len(numbers) - 1:,} more" * (len(numbers) > 1)
        yield (
            diagnostic
            if len(numbers) == len(variants)
            else replace(diagnostic, message=f"{which}: {diagnostic.message}")
        )


def _order_note(job: SweepJob, found: Sequence[Outcome]) -> Iterator[Diagnostic]:
    """For the first and the last variant, which are usually the extremes."""
    if isinstance(job.subject, fms.Shop) and job.simulation is None:
        for number in (number for number in (len(found) - 1, 0) if not errors(found[number].diagnostics)):
            shop = checked_shop(shop_with(job.subject, job.variant(number)))[0]
            for note in better_order_note(ShopGraph(shop)):
                yield replace(note, message=f"with {_label(job.variant(number))}: {note.message}")
                return
