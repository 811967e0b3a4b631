"""What `print(result)` shows: the command's text in short, with its assumptions, and with advice for Python.

`Result.__str__` calls `printed_text` by name. A record that is only a row of a result, such as a `TransitionResult`,
has no text of its own, and prints as its `repr`.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from pnml_tools.batch.results import BatchRow, CheckRow, DiffRow, Sweep, ThroughputRow
from pnml_tools.behaviour.results import Behaviour, Invariants
from pnml_tools.diagnostics.diagnostic import errors
from pnml_tools.diagnostics.wording import abbreviate, printable
from pnml_tools.fms.results import Comparison, ShopAnalysis, ShopOptimum, ShopSimulation
from pnml_tools.formats.listing import FormatList, format_list
from pnml_tools.markedgraph.curve.results import CycleTimeCurve
from pnml_tools.markedgraph.equations.linear_system import Equations
from pnml_tools.markedgraph.results import Analysis, Circuit, CycleTimeRange, Latency, Run
from pnml_tools.markedgraph.timetable.results import Timetable
from pnml_tools.netfile.results import Diff, FileSummary, NetSummary, StoredResults
from pnml_tools.render.accuracy_text import time_range_text
from pnml_tools.render.audience import Audience
from pnml_tools.render.equations.algebra import TEXT_NOTATIONS, equations_text
from pnml_tools.render.output import assumption_lines
from pnml_tools.render.text import MOST_ROWS, Fact, cell_text, estimate_text, fact_lines
from pnml_tools.render.views.analysis_text import analysis_facts, latency_text, range_circuit_facts, run_text
from pnml_tools.render.views.behaviour import behaviour_text, invariants_text
from pnml_tools.render.views.circuit_text import circuit_line
from pnml_tools.render.views.curve import curve_text
from pnml_tools.render.views.diff import diff_text
from pnml_tools.render.views.diff_rows import diff_rows_text, row_cycle_time_text
from pnml_tools.render.views.files import formats_text, net_facts, stored_results_text, summary_text
from pnml_tools.render.views.nets import optimum_text, pareto_text
from pnml_tools.render.views.shop_optimum_text import shop_optimum_text
from pnml_tools.render.views.shop_text import shop_facts, shop_simulation_text
from pnml_tools.render.views.shops import comparison_text
from pnml_tools.render.views.sweep import sweep_text
from pnml_tools.render.views.throughput import averages_text
from pnml_tools.render.views.timetable import timetable_facts
from pnml_tools.results.result import Result, ResultTuple
from pnml_tools.sizing.results import Optimum
from pnml_tools.stochastic.results import Throughput

#: What the line of a batch's row says of the action "check".
_CHECKED_PROPERTIES = ("states", "bounded", "deadlock", "live", "sound")


def printed_text(result: Result | ResultTuple[Any]) -> str:
    """Return the answer that a result holds, without a line break at its end."""
    lines = answer_lines(result)
    if lines is None:
        return repr(result)
    return "".join([*lines, *assumption_lines(assumptions_of(result))]).rstrip("\n")


def answer_lines(result: Result | ResultTuple[Any]) -> Iterable[str] | None:
    """Return the lines of one result or several without the assumptions, or None if they have no text."""
    return _lines_of_tuple(result) if isinstance(result, ResultTuple) else _lines_of_result(result)


def assumptions_of(result: Result | ResultTuple[Any]) -> list[str]:
    """Return the assumptions of one result or several, each once."""
    members = tuple(result) if isinstance(result, ResultTuple) else (result,)
    return list(dict.fromkeys(chain.from_iterable(getattr(member, "assumptions", ()) for member in members)))


def _lines_of_result(result: Result) -> Iterable[str] | None:
    """Return the lines of a result without its assumptions, or None if it has no text."""
    audience = Audience.PYTHON
    match result:
        case Analysis():
            return fact_lines(analysis_facts(result, audience))
        case Circuit():
            return [circuit_line(result)]
        case CycleTimeRange():
            cycle_time = Fact("Cycle time", time_range_text(result.min, result.max, unit=None))
            return fact_lines([cycle_time, *range_circuit_facts(result)])
        case Latency():
            return latency_text(result)
        case Timetable():
            return fact_lines(timetable_facts(result))
        case CycleTimeCurve():
            return curve_text(result)
        case Run():
            return run_text(result, None, audience)
        case Equations():
            return _first_lines(equations_text(result, TEXT_NOTATIONS["max"]), "write_equations() writes all")
        case Optimum():
            return optimum_text(result)
        case Behaviour():
            return behaviour_text(result)
        case Invariants():
            return invariants_text(result, audience)
        case Throughput():
            return averages_text(result, audience)
        case Sweep():
            return _sweep_lines(result)
        case Diff():
            return diff_text(result, audience)
        case FileSummary():  # It is a `NetSummary` too, so it must come first.
            return summary_text(result, format_list(), result.nets, audience)
        case NetSummary():
            return fact_lines(net_facts(result, audience))
        case StoredResults():
            return stored_results_text(result)
        case FormatList():
            return formats_text(result)
        case DiffRow():
            return diff_rows_text([result], audience)
        case BatchRow():
            return [_batch_line(result)]
        case ShopAnalysis():
            return fact_lines(shop_facts(result, audience))
        case ShopSimulation():
            return shop_simulation_text(result)
        case ShopOptimum():
            return shop_optimum_text(result, bound_is_count=None)
        case Comparison():
            return comparison_text(ResultTuple([result]))
    return None


def _lines_of_tuple(results: ResultTuple[Any]) -> Iterable[str] | None:
    """Return the lines of a Pareto front, a comparison of models or a batch, and None for any other tuple."""
    match results[0] if results else None:
        case Optimum():
            return pareto_text(results)
        case Comparison():
            return comparison_text(results)
        case DiffRow():
            return _first_lines(diff_rows_text(results, Audience.PYTHON), "to_pandas() has all")
        case BatchRow():
            return _batch_lines(results)
    return None


def _first_lines(lines: Iterator[str], where_all_are: str) -> Iterator[str]:
    """Yield a screenful of the lines, and a remark if there are more."""
    yield from islice(lines, MOST_ROWS)
    if next(lines, None) is not None:
        yield f"... and more; {where_all_are}\n"


def _sweep_lines(result: Sweep) -> Iterator[str]:
    """Yield the first variants of a sweep."""
    yield from sweep_text(replace(result, rows=result.rows[:MOST_ROWS]))
    if len(result.rows) > MOST_ROWS:
        yield f"(the first {MOST_ROWS} of {len(result.rows):,} variants; to_pandas() has all)\n"


def _batch_lines(rows: Sequence[BatchRow]) -> Iterator[str]:
    """Yield a line for each of the first files of a batch, and how many of all failed."""
    yield from _first_lines(map(_batch_line, rows), "to_pandas() has all")
    failed = sum(not row.ok for row in rows)
    yield f"{len(rows) - failed:,} ok, {failed:,} failed\n"


def _batch_line(row: BatchRow) -> str:
    return printable(f"{row.file}: {batch_outcome(row)}") + "\n"


def batch_outcome(row: BatchRow) -> str:
    """Return one file's outcome: its first error, or else its main figures."""
    if row.ok:
        return ", ".join(["ok", *_batch_figures(row)])
    return ": ".join(["failed", *(error.message for error in errors(row.diagnostics)[:1])])


def _batch_figures(row: BatchRow) -> Iterator[str]:
    """Yield the main figures that the batch's action gave for one file."""
    if row.cycle_time is not None:
        yield f"cycle time {row_cycle_time_text(row)}"
    if isinstance(row, CheckRow):
        for name in _CHECKED_PROPERTIES:
            value = getattr(row, name)
            if value is not None:
                yield f"{name} {cell_text(value)}"
    if isinstance(row, ThroughputRow) and row.transitions:
        rates = [
            f"{key} {estimate_text(rate.throughput, rate.low, rate.high)}" for key, rate in row.transitions.items()
        ]
        yield f"firings per {row.time_unit or 'time unit'}: {abbreviate(rates)}"
    if row.output:
        yield f"written to {row.output}"
