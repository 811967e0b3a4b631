"""The differences of two nets, as a reviewer wants to read them."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from pnml_tools.diagnostics.wording import pluralize, printable
from pnml_tools.model.times import format_interval, format_time
from pnml_tools.netfile.results import Change, Diff
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import cell_text, fact_lines
from pnml_tools.render.views.analysis_text import circuit_line
from pnml_tools.results.table import Table

_MOST_CHANGES = 200
_TIMES = ("duration", "hold", "max_hold", "interval", "release")
_UNLIMITED = ("servers", "capacity", "max_hold")
_WORDS = {"max_hold": "longest hold", "open_low": "open lower end", "open_high": "open upper end"}


def diff_views(result: Diff) -> Views:
    return Views(lambda: _text(result), lambda: result_json(result), lambda: _table(result))


def _table(result: Diff) -> Table:
    def cell(change: Change, value: Any) -> Any:
        return _value(change.field, value) if isinstance(value, tuple) else value

    table = Table.of_records(result.changes, ("element", "field"))
    table = table.with_column("old", [cell(change, change.old) for change in result.changes])
    return table.with_column("new", [cell(change, change.new) for change in result.changes])


def _text(result: Diff) -> Iterator[str]:
    unit = f" {printable(result.time_unit)}" if result.time_unit else ""
    old, new = result.cycle_time.old, result.cycle_time.new
    lines = [_change(change, unit) for change in result.changes[:_MOST_CHANGES]] or ["the nets mean the same"]
    if len(result.changes) > _MOST_CHANGES:
        lines.append(f"... and {pluralize(len(result.changes) - _MOST_CHANGES, 'more change')}; --format csv lists all")
    if old != new:
        effect = f"cycle time {_value('', old)} → {_value('', new)}{unit if new is not None else ''}"
    else:
        effect = "" if old is None else f"cycle time {'' if result.same else 'still '}{_value('', old)}{unit}"
    if effect and result.accuracy != "exact":
        effect += ", with each time at its nominal value"
    if effect and len(lines) == 1:
        lines = [f"{lines[0]}; {effect}"]
    elif effect:
        lines.append(effect)
    yield from (f"{line}\n" for line in lines)
    if not result.same and not result.is_same_bottleneck:
        sides = (("critical before:", result.critical_circuits.old), ("critical now:", result.critical_circuits.new))
        yield from fact_lines((term, circuit_line(circuit)) for term, circuits in sides for circuit in circuits[:3])
    elif old != new:
        yield from (f"still critical: {circuit_line(circuit)}\n" for circuit in result.critical_circuits.new[:3])


def _change(change: Change, unit: str) -> str:
    if change.field == "net" and change.old and change.new:
        return f"the net {printable(change.label)} differs; --net compares it"
    if change.field == "net":
        return f"{'removed' if change.old else 'added'} the net {printable(change.label)}"
    label, field = printable(change.label), change.field
    if field in ("place", "transition", "arc"):
        kind = change.old or change.new
        what = field if field != "arc" or kind == "normal" else f"{kind} arc"
        return f"{label}: {what} {'added' if change.old is None else 'removed'}"
    suffix = unit if field in _TIMES and change.new not in (None, ()) else ""
    word = _WORDS.get(field, field.replace("_", " "))
    return f"{label}: {word} {_value(field, change.old)} → {_value(field, change.new)}{suffix}"


def _value(field: str, value: Any) -> str:
    if value is None or value == ():
        return "unlimited" if field in _UNLIMITED else "none"
    if field == "interval":
        return format_interval(*value)
    if field in ("position", "bends"):
        return " ".join(f"({x:g}, {y:g})" for x, y in ([value] if field == "position" else value))
    if isinstance(value, Fraction) and len(text := format_time(value)) <= 24:
        return text
    return cell_text(field, value)
