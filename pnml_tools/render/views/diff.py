"""The views of the differences between two nets: what changed, and what that does to the cycle time."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import pluralize, printable
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.own_times import has_own_times
from pnml_tools.model.times import format_interval, format_time
from pnml_tools.netfile.results import Change, Diff
from pnml_tools.render.accuracy_text import WITH_NOMINAL_TIMES
from pnml_tools.render.audience import Audience
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import Fact, cell_text, fact_lines, rounded_text
from pnml_tools.render.views.circuit_text import circuit_line
from pnml_tools.results.table import Table

_MOST_CHANGES = 200
_MOST_CIRCUITS = 3
#: A time is shown exactly up to so many characters, since two that differ must not read the same.
_LONGEST_EXACT_TIME = 24
_DIGITS_OF_A_LONG_TIME = 20
#: A change of one of these fields says that only one of the nets has the element.
_ELEMENT_FIELDS = ("place", "transition", "arc")
_TIME_FIELDS = ("duration", "hold", "max_hold", "interval", "release")
#: In these fields, None is no limit.
_LIMIT_FIELDS = ("servers", "capacity", "max_hold")
_FIELD_TITLES = {"max_hold": "longest hold", "open_low": "open lower end", "open_high": "open upper end"}


def diff_views(result: Diff) -> Views:
    """Return the views of a comparison of two nets, whose table has the changes."""
    return Views(
        text=lambda: diff_text(result, Audience.COMMAND),
        document=lambda: result_json(result),
        table=lambda: _change_table(result),
    )


def own_times_note(net: Net) -> Diagnostic | None:
    """Return the note that one side of a comparison keeps its own times, or None if it has none.

    "The options" in its message are those that give times, such as `--duration` and `--times`.
    """
    if not has_own_times(net):
        return None
    return diagnostic_at(net, "note", Code.TIMING, "the net has times of its own, so the options give it none")


def _change_table(result: Diff) -> Table:
    """Return a row for each change. A value of several numbers, such as an interval, is worded as in the text."""

    def cell(field: str, value: Any) -> Any:
        return _value_text(field, value) if isinstance(value, tuple) else value

    rows = []
    for change in result.changes:
        rows.append((change.element, change.field, cell(change.field, change.old), cell(change.field, change.new)))
    return Table.of_rows(("element", "field", "old", "new"), rows)


def diff_text(result: Diff, audience: Audience) -> Iterator[str]:
    """Yield a line for each change, and then the effect on the cycle time and on the critical circuits."""
    unit_suffix = _unit_suffix(result.time_unit)
    lines = [change_line(change, result.time_unit, audience) for change in result.changes[:_MOST_CHANGES]]
    if not lines:
        lines.append(_verdict(result))
    if len(result.changes) > _MOST_CHANGES:
        listing = audience.choose(command="--format csv", python="to_pandas()")
        lines.append(f"... and {pluralize(len(result.changes) - _MOST_CHANGES, 'more change')}; {listing} lists all")

    effect = _effect_on_cycle_time(result, unit_suffix)
    if effect and len(lines) == 1:
        lines[0] += f"; {effect}"
    elif effect:
        lines.append(effect)
    for line in lines:
        yield f"{line}\n"
    yield from _bottleneck_lines(result)


def _verdict(result: Diff) -> str:
    """Return the first line for two nets in which no change was found."""
    if result.same is None:
        return "it is not known whether the nets are the same"
    return "the nets have the same structure" if result.structure else "the nets mean the same"


def _cycle_times(result: Diff) -> list[Fraction | None]:
    """Return the old and the new cycle time. Drawings are compared to six digits, and so are their cycle times."""
    times = [result.cycle_time.old, result.cycle_time.new]
    if not result.structure or times[0] == times[1]:
        return times
    return [None if time is None else Fraction(rounded_text(time)) for time in times]


def _effect_on_cycle_time(result: Diff, unit_suffix: str) -> str | None:
    """Return how the cycle time changed, or None if neither net has one."""
    old, new = _cycle_times(result)
    if old is None and new is None:
        return None
    old_text = _value_text("cycle_time", old)
    if old != new:
        text = f"cycle time {old_text} → {_value_text('cycle_time', new)}"
    elif not result.changes:
        text = f"cycle time {old_text}"
    else:
        text = f"cycle time still {old_text}"
    if new is not None:
        text += unit_suffix
    if result.accuracy != "exact":
        text += WITH_NOMINAL_TIMES
    return text


def _bottleneck_lines(result: Diff) -> Iterator[str]:
    """Yield the critical circuits of both nets if they differ, or of the new one if only the cycle time does."""
    old_circuits = result.critical_circuits.old[:_MOST_CIRCUITS]
    new_circuits = result.critical_circuits.new[:_MOST_CIRCUITS]
    old_time, new_time = _cycle_times(result)
    if result.changes and not result.is_same_bottleneck:
        before = [Fact("critical before:", circuit_line(circuit)) for circuit in old_circuits]
        now = [Fact("critical now:", circuit_line(circuit)) for circuit in new_circuits]
        yield from fact_lines(before + now)
    elif result.changes and old_time != new_time:
        for circuit in new_circuits:
            yield f"still critical: {circuit_line(circuit)}\n"


def _unit_suffix(unit: str | None) -> str:
    return f" {printable(unit)}" if unit else ""


def change_line(change: Change, unit: str | None, audience: Audience) -> str:
    """Return one change in words, such as "drill: duration 3.7 → 4.5 min"."""
    label = printable(change.label)
    field = change.field
    if field == "net":  # It is a further net of a file that has several.
        if change.old and change.new:
            return f"the net {label} differs; {audience.choose(command='--net', python='net=')} compares it"
        return f"removed the net {label}" if change.old else f"added the net {label}"
    if field in _ELEMENT_FIELDS:
        arc_kind = change.old or change.new
        element = f"{arc_kind} arc" if field == "arc" and arc_kind != "normal" else field
        return f"{label}: {element} added" if change.old is None else f"{label}: {element} removed"

    title = _FIELD_TITLES.get(field, field.replace("_", " "))
    line = f"{label}: {title} {_value_text(field, change.old)} → {_value_text(field, change.new)}"
    if field in _TIME_FIELDS and change.new not in (None, ()):
        line += _unit_suffix(unit)
    return line


def _value_text(field: str, value: Any) -> str:
    """Return the old or the new value of a field as text."""
    if value is None or value == ():
        return "unlimited" if field in _LIMIT_FIELDS else "none"
    if field == "interval":
        return format_interval(*value)
    if field in ("position", "bends"):
        points = [value] if field == "position" else value
        return " ".join(f"({x:g}, {y:g})" for x, y in points)
    if isinstance(value, Fraction):
        exact_text = format_time(value)
        if len(exact_text) <= _LONGEST_EXACT_TIME:
            return exact_text
        if field in _TIME_FIELDS:
            return f"~{rounded_text(value, _DIGITS_OF_A_LONG_TIME)}"
    return cell_text(value)
