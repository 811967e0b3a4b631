"""Our block of inputs, `<toolspecific tool="pnml-tools">`: reads its records, and spells them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from operator import attrgetter
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.unread import Aspect
from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.fields import FIELDS, field_value, fields_in_use, kind_of, parse_flag
from pnml_tools.io.xml.markup import Element, escape, name_of, text_of
from pnml_tools.model.elements import Arc, Node, Place, Transition, describe, extras_of, is_random, time_of
from pnml_tools.model.phases import total_time
from pnml_tools.model.times import ZERO, format_time, round_to_digits

INPUTS = "pnml-tools"
RESULTS = "pnml-tools.analysis"

#: A block with any of these has version 2: a record that version 1 lacks, or one in a form that it lacks.
_PAST_VERSION_1 = {
    INPUTS: re.compile(r"<(?![/!?]|(?:duration|servers|hold|release|capacity|kind|timeUnit)\b)|>none</duration"),
    RESULTS: re.compile("<term |<summary "),
}
#: A block with any of these has version 3.
_PAST_VERSION_2 = {
    INPUTS: re.compile(r"<(?:resource|unreadMeaning)\b"),
    RESULTS: re.compile("<assumption[ >]"),
}
#: The name by which users ignore those of our own records that could not be read.
_FAULTY_RECORDS = "records"
#: What the records of these names can change. Any other can change the behaviour.
_ASPECTS: dict[str, Aspect] = {
    **dict.fromkeys(("duration", "distribution", "servers", "resource", "hold", "release", "timeUnit"), "timing"),
    **dict.fromkeys(("maxHold", "openLow", "openHigh", "policy"), "timing"),
    "firingWeight": "choices",
}
_TIMES = {Transition: "duration", Place: "hold"}
#: What a new duration takes away from the editor's label, unless these records restate it.
_WITH_DURATION = ("distribution", "openLow", "openHigh")


def _record_name(name: str) -> str:
    return re.sub("_(.)", lambda letter: letter[1].upper(), name)


_RECORD_NAMES = {each.name: _record_name(each.name) for fields in FIELDS.values() for each in fields}
_FIELD_NAMES = {record: name for name, record in _RECORD_NAMES.items()}
_RECORDS = {kind: {_record_name(each.name): each for each in fields} for kind, fields in FIELDS.items()}
_OF_TIMES = {Transition: ("duration", "interval", "stochastic"), Place: ("hold", "interval"), Arc: ()}
_VALUES = {kind: attrgetter(*_OF_TIMES[kind], *(each.name for each in fields)) for kind, fields in FIELDS.items()}


def version_of(block: Element) -> int | None:
    """None for one that this release does not know."""
    return {"1": 1, "1.0": 1, "2": 2, "2.0": 2, "3": 3, "3.0": 3}.get(block.get("version", "1").strip())


def lines(records: Iterable[str]) -> str:
    """The content of a block. Whoever inserts it adds the indentation of that place, and the file's line ends."""
    return "".join(f"\n  {record}" for record in records if record)


def block(tool: str, content: str, *, like: str = "") -> str:
    """A block around `lines`, with the oldest version that knows them, or `like`. A lone input shares its line."""
    if not content:
        return ""
    version = 1
    if _PAST_VERSION_1[tool].search(like or content):
        version = 3 if _PAST_VERSION_2[tool].search(like or content) else 2
    is_short = tool == INPUTS and content.count("\n") == 1 and ' ref="' not in content
    content = content.strip() if is_short else f"{content}\n"
    return f'<toolspecific tool="{tool}" version="{version}">{content}</toolspecific>'


@dataclass
class Records:
    """What our records say of one part."""

    #: By the names of the part's fields.
    values: dict[str, Any] = field(default_factory=dict)
    #: By a record's name, the editor's label that it was written beside.
    beside: dict[str, str] = field(default_factory=dict)
    #: Whether the editor has its duration as a part of the times of its output places.
    is_in_holds: bool = False

    def copy(self) -> Records:
        return Records(dict(self.values), dict(self.beside), self.is_in_holds)

    def without(self, *names: str) -> Records:
        """All but the records of these names. A time takes with it what belongs to it."""
        gone = {_FIELD_NAMES.get(name, name) for name in names}
        if gone & {"duration", "distribution"}:
            gone |= {"duration", "interval", "stochastic", *map(_FIELD_NAMES.__getitem__, _WITH_DURATION)}
        gone |= {"interval"} if "hold" in gone else set()
        return Records({name: value for name, value in self.values.items() if name not in gone}, self.beside)


def report_unread_record(builder: NetBuilder, name: str, what: str, part: Node | Arc | None = None) -> None:
    """Record that something in our record of that name was not read, so that the value which it gives is in doubt."""
    builder.unread(_FAULTY_RECORDS, what, part, _ASPECTS.get(name, "behaviour"))


def add_record(builder: NetBuilder, record: Element, part: Node | Arc, records: Records) -> None:
    name, kind, text, values = name_of(record), type(part), text_of(record).strip(), records.values
    is_time = name == _TIMES.get(kind)
    if is_time and not isinstance(part, Arc):
        found = _time_values(builder, record, text, part)
    elif name in _RECORDS[kind]:
        found = field_value(builder, _RECORDS[kind][name], text, part)
    else:
        allowed = [*filter(None, [_TIMES.get(kind)]), *_RECORDS[kind]]
        hint = did_you_mean(name, allowed) or f"use one of {', '.join(allowed)}"
        builder.report("error", Code.UNSUPPORTED, f"<{name}> is no input of {describe(part)}", part, hint)
        return
    for attribute, value in record.items():
        if attribute == "beside":
            records.beside[name] = value.strip()
        elif (attribute, value) == ("within", "holds"):
            records.is_in_holds = True
        elif attribute != "ref" and not (is_time and attribute in ("min", "max", "stochastic")):
            report_unread_record(builder, name, f"the attribute {quoted(attribute)} of <{name}>", part)
    if len(record) and any(map(name_of, record)):
        report_unread_record(builder, name, f"the elements in <{name}>", part)
    if values and any(values.get(key, value) != value for key, value in found.items()):
        if is_time and values.get(name) and values[name] != found[name]:
            builder.bad_number(name, part, "it is given twice, with different values")
        else:
            report_unread_record(builder, name, f"the first of two records <{name}>", part)
    values |= found


def _time_values(builder: NetBuilder, record: Element, text: str, node: Node) -> dict[str, Any]:
    name, least, most = _TIMES[type(node)], record.get("min"), record.get("max")
    if text == "none" and name == "duration":
        return {name: None, "interval": None, "stochastic": False}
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
        values["stochastic"] = _is_marked_as_mean(builder, record, node)
    return values


def _is_marked_as_mean(builder: NetBuilder, record: Element, transition: Transition) -> bool:
    mark = record.get("stochastic")
    try:
        return mark is not None and parse_flag(mark)
    except ValueError:
        report_unread_record(builder, "duration", f"the mark stochastic {quoted(mark or '')}", transition)
        return False


def implied_values(values: dict[str, Any]) -> dict[str, Any]:
    """A part's `values`, with what follows from them. A mean keeps the shape of the editor's distribution."""
    if distribution := values.get("distribution"):
        values = {"duration": distribution.mean, **values, "stochastic": True}
    if "duration" not in values and any(values.get("phases", ())):
        values = {**values, "duration": total_time(values["phases"]), "stochastic": False}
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
    for each, value in fields_in_use(part):
        name = _RECORD_NAMES[each.name]
        found[name] = f"<{name}>{escape(each.spell(value))}</{name}>"
    return found


def records_without_labels(part: Node | Arc) -> dict[str, str]:
    """Return the records of a part in a file that has no editor's labels, each with a note of that."""
    found = record_elements(part)
    return noting_absent_labels(found, part) if found else found


def noting_absent_labels(records: Mapping[str, str], part: Node | Arc) -> dict[str, str]:
    """Return records of the part, each with the note that no label stood beside it."""
    absent = _ABSENT_LABELS[kind_of(part)]
    return {name: _with_note(name, record, absent[name]) for name, record in records.items()}


def _with_note(name: str, record: str, label: str) -> str:
    """Return the record with a note of the label beside it. An empty one, which is to be removed, stays empty."""
    return record.replace(f"<{name}", f'<{name} beside="{label}"', 1)


def has_same_records(old: Node | Arc, new: Node | Arc) -> bool:
    """A quick test, which may miss values that are only spelled alike."""
    return type(old) is type(new) and (values := _VALUES.get(type(old))) is not None and values(old) == values(new)


def identity_of_records(part: Node | Arc) -> tuple[int, ...]:
    """The same for parts that share their values, as those do that a reader found to be alike."""
    return id(kind_of(part)), id(extras_of(part).unread), *map(id, _VALUES[kind_of(part)](part))


def changed_records(old: Node | Arc, new: Node | Arc) -> dict[str, str]:
    """The records that turn `old` into `new`, whatever the editor's own labels say. An empty one is to be removed."""
    if has_same_records(old, new) and not extras_of(old).unread:
        return {}
    before, after, fields = record_elements(old), record_elements(new), _RECORDS[kind_of(new)]
    repaired = {_RECORD_NAMES.get(unread.field or "", unread.field) for unread in extras_of(old).unread}
    changed = {name: record for name, record in after.items() if before.get(name) != record or name in repaired}
    for name in (name for name in before if name not in after):
        changed[name] = (
            f"<{name}>{fields[name].absent if name in fields else 'none' if name == 'duration' else 0}</{name}>"
        )
    if isinstance(new, Transition) and changed.keys() & {"duration", "distribution"}:
        cleared = changed.get("distribution", "") if new.stochastic else ""
        changed["duration"] = after.get("duration") or changed.get("duration", "")
        changed |= {name: after.get(name, "") for name in _WITH_DURATION}
        changed["distribution"] = after.get("distribution", cleared)
    return changed


def record_names(part: Node | Arc) -> list[str]:
    return [*filter(None, [_TIMES.get(kind_of(part))]), *_RECORDS[kind_of(part)]]


def label_value(labelled: Node | Arc, name: str) -> str:
    """What the editor's labels give in place of the record of that name, as a short text."""
    if name == _TIMES.get(kind_of(labelled)) and not isinstance(labelled, Arc):
        time = time_of(labelled)
        if time is None:
            return "none"
        high = labelled.interval[1] if labelled.interval else time
        return _short(time) + ("" if high == time else f"..{'inf' if high is None else _short(high)}")
    wanted = _RECORDS[kind_of(labelled)][name]
    return next((wanted.spell(value) for each, value in fields_in_use(labelled) if each is wanted), wanted.absent)


def _short(time: Fraction) -> str:
    """To 15 digits, which a rate keeps when it is saved again."""
    return format_time(Fraction(round_to_digits(time, 15)))


def records_beside(labelled: Node | Arc, wanted: Node | Arc) -> dict[str, str]:
    """Return the records that turn what the editor's labels give into `wanted`, each with a note of its label."""
    needed = changed_records(labelled, wanted)
    return {name: _with_note(name, record, escape(label_value(labelled, name))) for name, record in needed.items()}


#: By the kind of part and the name of a record, what `label_value` gives where the editor has no label.
_ABSENT_LABELS = {
    type(blank): {name: label_value(blank, name) for name in record_names(blank)}
    for blank in (Place(""), Transition(""), Arc("", ""))
}
