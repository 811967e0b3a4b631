"""What a notebook shows of a result: its text as HTML, in which whatever the text aligns in columns is a table.

So the headline, the bounds and the assumptions are worded once, for the terminal and for the notebook.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import is_dataclass, replace
from itertools import chain, groupby
from typing import Any, NamedTuple

from jinja2 import Environment, StrictUndefined

from pnml_tools.batch.results import BatchRow, DiffRow
from pnml_tools.behaviour.results import Invariants
from pnml_tools.diagnostics.codes import ASSUMPTION_CODES
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate, printable
from pnml_tools.fms.results import ShopAnalysis
from pnml_tools.markedgraph.results import Analysis, Circuit
from pnml_tools.markedgraph.timetable.results import Timetable
from pnml_tools.netfile.results import Diff, StoredResults
from pnml_tools.render.audience import Audience
from pnml_tools.render.svg.canvas import asset
from pnml_tools.render.text import MOST_ROWS, AlignedLine, Fact, aligned, cell_text, fact_lines, table_text
from pnml_tools.render.views.analysis_text import analysis_text, without_recurrence_note
from pnml_tools.render.views.printed import answer_lines, assumptions_of, batch_outcome
from pnml_tools.render.views.shop_text import shop_analysis_text
from pnml_tools.render.views.timetable import timetable_text
from pnml_tools.results.result import Result, ResultTuple, json_fields, named_tables
from pnml_tools.results.table import Table

#: No result has more lines in a cell, whatever its text has.
_MOST_LINES = 10 * MOST_ROWS
_MOST_DIAGNOSTICS = 10


class _Block(NamedTuple):
    """Lines that follow each other: the rows of one table, or plain text."""

    is_table: bool
    lines: list[str]


def result_html(result: Result | ResultTuple[Any]) -> str:
    """Return the answer with its tables, its assumptions and its warnings."""
    members = tuple(result) if isinstance(result, ResultTuple) else (result,)
    diagnostics = dict.fromkeys(chain.from_iterable(getattr(member, "diagnostics", ()) for member in members))
    remarks = [remark for remark in without_recurrence_note(list(diagnostics)) if remark.code not in ASSUMPTION_CODES]
    if len(members) > 1:
        remarks = list(map(_with_file, remarks))
    return _html(_result_lines(result), assumptions_of(result), remarks)


def _with_file(diagnostic: Diagnostic) -> Diagnostic:
    """Return a diagnostic whose message starts with its file, by which those of a batch are told apart."""
    return replace(diagnostic, message=f"{diagnostic.file}: {diagnostic.message}") if diagnostic.file else diagnostic


def table_html(table: Table) -> str:
    """Return the first rows of one table of a result."""
    return _html(_table_lines(table), assumptions=[], diagnostics=[])


def _result_lines(result: Result | ResultTuple[Any]) -> Iterable[str]:
    """Return what `print` shows of a result, with the tables that it leaves out."""
    match result:
        case Analysis():
            return analysis_text(result, summary=False, audience=Audience.PYTHON)
        case ShopAnalysis():
            return shop_analysis_text(result, summary=False, audience=Audience.PYTHON)
        case Timetable():
            return timetable_text(result, Audience.PYTHON)
        case ResultTuple() if result and isinstance(result[0], BatchRow) and not isinstance(result[0], DiffRow):
            return _batch_lines(result)
    answer = answer_lines(result)
    if isinstance(result, ResultTuple):
        return _table_lines(result.table) if answer is None else answer
    if answer is None:
        return _field_lines(result)
    if isinstance(result, BatchRow) and not isinstance(result, DiffRow):
        return _batch_lines(ResultTuple([result]))
    if isinstance(result, (Circuit, Diff, Invariants, StoredResults)):
        return chain(answer, _named_table_lines(result))
    return answer


def _named_table_lines(result: Result) -> Iterator[str]:
    """Yield each of the tables that `to_pandas` offers, if it has rows."""
    for name, table in named_tables(result).items():
        if len(table):
            yield f"\n\n{name.replace('_', ' ').capitalize()}\n"
            yield from _table_lines(table)


def _field_lines(record: Result) -> Iterator[str]:
    """Yield the values of a result that has no text, such as a row of another, and then its tables."""
    tables = named_tables(record)
    values = {name: value for name, value in json_fields(record).items() if name not in tables}
    yield from fact_lines(Fact(name, cell_text(_flat_cell(value))) for name, value in values.items())
    yield from _named_table_lines(record)


def _table_lines(table: Table) -> Iterator[str]:
    """Yield the first rows of a table, and a remark if it has more."""
    if not len(table):
        yield "There are no rows.\n"
        return
    shown = table.head(MOST_ROWS)
    yield from table_text(shown, **{name: printable(name.replace("_", " ")) for name in shown.columns})
    if len(shown) < len(table):
        yield f"(the first {len(shown)} of {len(table):,}; to_pandas() has all)\n"


def _flat_cell(value: object) -> object:
    """Return a value for a cell. A dictionary or a record becomes its first items as text."""
    if isinstance(value, Circuit):
        return str(value)
    if is_dataclass(value):
        value = json_fields(value)
    if isinstance(value, dict):
        return abbreviate([f"{key}: {cell_text(entry)}" for key, entry in value.items()]) or None
    return value


def _batch_lines(rows: ResultTuple[BatchRow]) -> Iterator[str]:
    """Yield how many files of a batch failed, and a table of the first outcomes."""
    failed = sum(not row.ok for row in rows)
    yield f"{len(rows) - failed:,} ok, {failed:,} failed\n"
    cells = [(printable(row.file), printable(batch_outcome(row))) for row in rows[:MOST_ROWS]]
    yield from aligned([("file", "outcome"), *cells], (False, False))
    if len(rows) > MOST_ROWS:
        yield f"(the first {MOST_ROWS} of {len(rows):,}; to_pandas() has all)\n"


def _blocks(lines: Iterable[str]) -> Iterator[_Block]:
    """Yield the tables of a text, and its paragraphs, which empty lines part."""
    for is_table, run in groupby(lines, key=lambda line: isinstance(line, AlignedLine)):
        if is_table:
            yield _Block(is_table=True, lines=list(run))
            continue
        for paragraph in "".join(run).split("\n\n"):
            if paragraph.strip():
                yield _Block(is_table=False, lines=paragraph.strip("\n").split("\n"))


def _html(text: Iterable[str], assumptions: list[str], diagnostics: list[Diagnostic]) -> str:
    """Fill the template, which escapes every text."""
    lines = list(text)
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"\n... and {len(lines) - _MOST_LINES:,} more lines; to_dict() has all\n"]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(asset("result.html")).render(
        blocks=_blocks(lines),
        assumptions=list(map(printable, assumptions[:MOST_ROWS])),
        further_assumptions=len(assumptions[MOST_ROWS:]),
        diagnostics=diagnostics[:_MOST_DIAGNOSTICS],
        further_diagnostics=len(diagnostics[_MOST_DIAGNOSTICS:]),
    )
