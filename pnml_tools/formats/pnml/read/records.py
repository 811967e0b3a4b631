"""Reads our records of inputs for a node or an arc, and applies them. `input_records.py` says what they are."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.unread import Aspect
from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.fields import field_value
from pnml_tools.formats.pnml.input_records import (
    FIELD_OF_RECORD,
    NAME_RECORD,
    TIED_TO_DURATION,
    TIME_RECORD,
    record_names,
)
from pnml_tools.formats.pnml.unread_records import FAULTY_RECORDS
from pnml_tools.io.xml.markup import Element, name_of, text_of
from pnml_tools.model.elements import Arc, Node, Transition, describe, distribution_of
from pnml_tools.model.field_texts import parse_flag
from pnml_tools.model.phases import total_time
from pnml_tools.model.times import ZERO

#: What the records of these names can change. Any other can change the behaviour.
_ASPECT_OF_RECORD: dict[str, Aspect] = {
    **dict.fromkeys(("duration", "distribution", "servers", "resource", "hold", "release", "timeUnit"), "timing"),
    **dict.fromkeys(("maxHold", "openLow", "openHigh", "policy"), "timing"),
    "firingWeight": "choices",
}
_FIELD_NAME = {name: field.name for fields in FIELD_OF_RECORD.values() for name, field in fields.items()}
_ATTRIBUTES_OF_TIMES = ("min", "max", "stochastic")


@dataclass
class Records:
    """What our records say of one node or arc."""

    #: The values, by the names of the element's fields.
    values: dict[str, Any] = field(default_factory=dict)
    #: By the name of each record that is an override, the value of the editor's label that it notes.
    noted_labels: dict[str, str] = field(default_factory=dict)
    #: Whether the editor has this transition's duration within the holds of its output places.
    is_in_holds: bool = False
    #: By the label under which a node was written, its own name.
    own_names: dict[str, str] = field(default_factory=dict)

    def copy(self) -> Records:
        return Records(dict(self.values), dict(self.noted_labels), self.is_in_holds, dict(self.own_names))

    def without(self, *names: str) -> Records:
        """Return all but the records of these names. A time takes with it the values that are tied to it."""
        removed = {_FIELD_NAME.get(name, name) for name in names}
        if "duration" in removed or "distribution" in removed:
            removed.update(("duration", "interval", "stochastic"))
            removed.update(_FIELD_NAME[name] for name in TIED_TO_DURATION)
        if "hold" in removed:
            removed.add("interval")
        values = {name: value for name, value in self.values.items() if name not in removed}
        return Records(values, self.noted_labels, is_in_holds=self.is_in_holds and "duration" not in removed)


class RecordedElements(NamedTuple):
    """Nodes or arcs that have the same records."""

    records: Records
    elements: Sequence[Node | Arc]


def report_unread_record(builder: NetBuilder, name: str, what: str, element: Node | Arc | None = None) -> None:
    """Report that something in our record of that name was not read, so that the value which it gives is in doubt."""
    builder.unread(FAULTY_RECORDS, what, element, _ASPECT_OF_RECORD.get(name, "behaviour"))


def read_record(builder: NetBuilder, record: Element, element: Node | Arc, records: Records) -> None:
    """Add what a record says to the element's `records`, and report to the builder whatever is wrong with it."""
    name = name_of(record)
    text = text_of(record).strip()
    if name == NAME_RECORD and not isinstance(element, Arc):
        records.own_names[record.get("beside", "").strip()] = text
        return
    fields = FIELD_OF_RECORD[type(element)]
    is_time = name == TIME_RECORD.get(type(element))
    if is_time and not isinstance(element, Arc):
        new_values = _time_values(builder, record, text, element)
    elif name in fields:
        new_values = field_value(builder, fields[name], text, element)
    else:
        allowed = record_names(element)
        hint = did_you_mean(name, allowed) or f"use one of {', '.join(allowed)}"
        builder.report("error", Code.UNSUPPORTED, f"<{name}> is no input of {describe(element)}", element, hint)
        return
    for attribute, value in record.items():
        if attribute == "beside":
            records.noted_labels[name] = value.strip()
        elif attribute == "within" and value == "holds":
            records.is_in_holds = True
        elif attribute != "ref" and not (is_time and attribute in _ATTRIBUTES_OF_TIMES):
            report_unread_record(builder, name, f"the attribute {quoted(attribute)} of <{name}>", element)
    if len(record) and any(map(name_of, record)):
        report_unread_record(builder, name, f"the elements in <{name}>", element)
    known = records.values
    if known and any(known.get(key, value) != value for key, value in new_values.items()):
        if is_time and known.get(name) and known[name] != new_values[name]:
            builder.bad_number(name, element, "it is given twice, with different values")
        else:
            report_unread_record(builder, name, f"the first of two records <{name}>", element)
    known.update(new_values)


def _time_values(builder: NetBuilder, record: Element, text: str, node: Node) -> dict[str, Any]:
    """Return by field what the record of a duration or a hold says. A faulty one is reported, and says nothing."""
    name = TIME_RECORD[type(node)]
    if name == "duration" and text == "none":
        return {"duration": None, "interval": None, "stochastic": False}
    least = record.get("min")
    greatest = record.get("max")
    time = builder.time(text or least or "", name, node)
    if time is None:
        return {}
    values: dict[str, Any] = {name: time, "interval": None}
    if least is not None or greatest is not None:
        low = time
        if least is not None:
            low = builder.time(least, f"least {name}", node) or ZERO
        high = None
        if greatest is None:
            high = time
        elif greatest.strip() not in ("infinite", "inf"):
            high = builder.time(greatest, f"greatest {name}", node)
        if not builder.is_in_range(node, time, low, high):
            return {}
        if low != high:
            values["interval"] = low, high
    if isinstance(node, Transition):
        values["stochastic"] = _is_marked_as_mean(builder, record, node)
    return values


def _is_marked_as_mean(builder: NetBuilder, record: Element, transition: Transition) -> bool:
    """Return whether the record of a duration says that it is only the mean of a random one."""
    mark = record.get("stochastic")
    if mark is None:
        return False
    try:
        return parse_flag(mark)
    except ValueError:
        report_unread_record(builder, "duration", f"the mark stochastic {quoted(mark)}", transition)
        return False


def apply_records(recorded: Iterable[RecordedElements]) -> None:
    """Give the elements the values of their records, in place of those that the editor's labels gave them."""
    for records, elements in recorded:
        values = _with_implied_values(records.values).items()
        for element in elements:
            for name, value in values:
                setattr(element, name, value)
            if isinstance(element, Transition) and element.distribution:
                element.distribution = distribution_of(element)  # It is stretched to the new mean.


def _with_implied_values(stated: dict[str, Any]) -> dict[str, Any]:
    """Return the values that an element's records state, with those that follow from them.

    A distribution or phases imply a duration. A duration has no open ends unless that is stated, and it removes the
    editor's distribution unless it is marked as a mean.
    """
    values = dict(stated)
    if distribution := values.get("distribution"):
        values.setdefault("duration", distribution.mean)
        values["stochastic"] = True
    if "duration" not in values and any(values.get("phases", ())):
        values["duration"] = total_time(values["phases"])
        values["stochastic"] = False
    if "duration" in values:
        values.setdefault("open_low", False)
        values.setdefault("open_high", False)
        if not values["stochastic"]:
            values.setdefault("distribution", None)
    return values
