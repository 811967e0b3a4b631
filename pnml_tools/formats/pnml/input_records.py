"""Our block of inputs, `<toolspecific tool="pnml-tools">`: reads its records, and spells them."""

from __future__ import annotations

import re
from typing import Any

from ...model.codes import Code
from ...model.parts import Arc, Node, Place, Transition, describe, extras_of, is_random, time_of
from ...model.times import ZERO, format_time
from ...model.wording import did_you_mean, quoted
from ..shared.builder import NetBuilder
from ..shared.fields import FIELDS, Field, field_value, fields_in_use, kind_of, parse_flag
from ..shared.markup import Element, name_of, text_of

INPUTS = "pnml-tools"
RESULTS = "pnml-tools.analysis"

_VERSIONS = {INPUTS: ("1", "1.0", "2", "2.0"), RESULTS: ("1", "1.0")}
#: Any other record makes its block one of version 2.
_PAST_VERSION_1 = re.compile(r"<(?![/!?]|(?:duration|servers|hold|release|capacity|kind|timeUnit)\b)")
_TIMES = {Transition: "duration", Place: "hold"}
#: What a new duration takes away from the editor's label, unless these records restate it.
_WITH_DURATION = ("distribution", "openLow", "openHigh")


def _record_name(field: Field) -> str:
    return re.sub("_(.)", lambda letter: letter[1].upper(), field.name)


_RECORD_NAMES = {field.name: _record_name(field) for fields in FIELDS.values() for field in fields}
_RECORDS = {kind: {_record_name(field): field for field in fields} for kind, fields in FIELDS.items()}


def is_known_version(block: Element) -> bool:
    return block.get("version", "1").strip() in _VERSIONS[block.get("tool", INPUTS)]


def block(tool: str, record_elements: str) -> str:
    """A block has the oldest version that knows all its records."""
    version = 2 if tool == INPUTS and _PAST_VERSION_1.search(record_elements) else 1
    return f'<toolspecific tool="{tool}" version="{version}">{record_elements}</toolspecific>'


def add_record(builder: NetBuilder, record: Element, part: Node | Arc, values: dict[str, Any]) -> None:
    """Add what a record says of `part` to the `values` of its earlier records, by the names of the fields."""
    name, kind, text = name_of(record), type(part), text_of(record).strip()
    is_time = name == _TIMES.get(kind)
    if is_time and not isinstance(part, Arc):
        found = _time_values(builder, record, text, part)
    elif field := _RECORDS[kind].get(name):
        found = field_value(builder, field, text, part)
    else:
        allowed = [*filter(None, [_TIMES.get(kind)]), *_RECORDS[kind]]
        hint = did_you_mean(name, allowed) or f"use one of {', '.join(allowed)}"
        builder.report("error", Code.UNSUPPORTED, f"<{name}> is no input of {describe(part)}", part, hint)
        return
    for attribute in record.attrib:
        if attribute != "ref" and not (is_time and attribute in ("min", "max", "stochastic")):
            builder.ignore(f"the attribute {quoted(str(attribute))} of <{name}>", part)
    if len(record) and any(map(name_of, record)):
        builder.ignore(f"the elements in <{name}>", part)
    if values and any(values.get(key, value) != value for key, value in found.items()):
        if is_time and values.get(name) and values[name] != found[name]:
            builder.bad_number(name, part, "it is given twice, with different values")
        else:
            builder.ignore(f"the first of two records <{name}>", part)
    values |= found


def _time_values(builder: NetBuilder, record: Element, text: str, node: Node) -> dict[str, Any]:
    name, least, most = _TIMES[type(node)], record.get("min"), record.get("max")
    time = builder.time(text or least or "", name, node)
    if time is None:
        return {}
    values: dict[str, Any] = {name: time, "interval": None}
    if least is not None or most is not None:
        low = (time if least is None else builder.time(least, f"least {name}", node)) or ZERO
        high = time if most is None else None
        if most is not None and most.strip() not in ("infinite", "inf"):
            high = builder.time(most, f"greatest {name}", node)
        if not builder.is_in_range(node, time, low, high):
            return {}
        values["interval"] = None if low == high else (low, high)
    if isinstance(node, Transition):
        mark = record.get("stochastic")
        values["stochastic"] = mark is not None and bool(builder.optional(parse_flag, mark, "mark stochastic", node))
    return values


def implied_values(values: dict[str, Any]) -> dict[str, Any]:
    """A part's `values`, with what follows from them. A mean keeps the shape of the editor's distribution."""
    if distribution := values.get("distribution"):
        values = {"duration": distribution.mean, **values, "stochastic": True}
    if "duration" not in values:
        return values
    return {"open_low": False, "open_high": False, **({} if values["stochastic"] else {"distribution": None}), **values}


def record_elements(part: Node | Arc) -> dict[str, str]:
    """Each input that `part` has, by its name, as an element."""
    found: dict[str, str] = {}
    if not isinstance(part, Arc) and ((time := time_of(part)) is not None or part.interval):
        name, marks = "hold" if isinstance(part, Place) else "duration", ""
        if part.interval:
            low, high = part.interval
            marks = f' min="{format_time(low)}" max="{"inf" if high is None else format_time(high)}"'
            time = low if time is None else time
        if isinstance(part, Transition) and is_random(part):
            marks += ' stochastic="true"'
        found[name] = f"<{name}{marks}>{format_time(time or ZERO)}</{name}>"
    for field, value in fields_in_use(part):
        name = _RECORD_NAMES[field.name]
        found[name] = f"<{name}>{field.spell(value)}</{name}>"
    return found


def changed_records(old: Node | Arc, new: Node | Arc) -> dict[str, str]:
    """The records that turn `old` into `new`, whatever the editor's own labels say. An empty one is to be removed."""
    before, after, fields = record_elements(old), record_elements(new), _RECORDS[kind_of(new)]
    repaired = {_RECORD_NAMES.get(unread.field or "", unread.field) for unread in extras_of(old).unread}
    changed = {name: record for name, record in after.items() if before.get(name) != record or name in repaired}
    for name in (name for name in before if name not in after):
        changed[name] = f"<{name}>{fields[name].absent if name in fields else 0}</{name}>"
    if isinstance(new, Transition) and changed.keys() & {"duration", "distribution"}:
        cleared = changed.get("distribution", "") if new.stochastic else ""
        changed["duration"] = after.get("duration") or changed.get("duration", "")
        changed |= {name: after.get(name, "") for name in _WITH_DURATION}
        changed["distribution"] = after.get("distribution", cleared)
    return changed
