"""Our block of inputs, `<toolspecific tool="pnml-tools">`: reads its records, and spells them."""

from __future__ import annotations

from ...model.codes import Code
from ...model.parts import Arc, Node, Place, Transition, describe, extras_of, time_of
from ...model.times import ZERO, format_time
from ...model.wording import did_you_mean
from ..shared.builder import NetBuilder, arc_kind
from ..shared.markup import Element, name_of, text_of

INPUTS = "pnml-tools"
RESULTS = "pnml-tools.analysis"
VERSION = "1"

_RECORDS: dict[type, tuple[str, ...]] = {
    Transition: ("duration", "servers"),
    Place: ("hold", "release", "capacity"),
    Arc: ("hold", "kind"),
}
_UNLIMITED = ("infinite", "inf")


def is_current_version(block: Element) -> bool:
    return block.get("version", VERSION).strip() in (VERSION, f"{VERSION}.0")


def block(tool: str, record_elements: str) -> str:
    return f'<toolspecific tool="{tool}" version="{VERSION}">{record_elements}</toolspecific>'


def read_record(builder: NetBuilder, record: Element, part: Node | Arc) -> None:
    name, text = name_of(record), text_of(record).strip()
    if name not in _RECORDS[type(part)]:
        allowed = _RECORDS[type(part)]
        message = f"<{name}> is no input of {describe(part)}"
        builder.report(
            "error", Code.UNSUPPORTED, message, part, did_you_mean(name, allowed) or f"use {' or '.join(allowed)}"
        )
    elif isinstance(part, Arc):
        if name == "hold":
            part.hold = builder.time(text, name, part)
        else:
            part.kind = builder.value(arc_kind, text, name, part) or "normal"
    elif name in ("duration", "hold"):
        _read_time(builder, record, name, part)
    elif isinstance(part, Transition):
        part.servers = None if text in _UNLIMITED else builder.count(text, "number of servers", part, 1)
    elif name == "capacity":
        part.capacity = None if text in _UNLIMITED else builder.count(text, name, part)
    else:
        times = text.replace(", ", " ").split() or [""]
        part.release = tuple(builder.time(time, "release time", part) or ZERO for time in times)


def _read_time(builder: NetBuilder, record: Element, name: str, node: Node) -> None:
    least, most = record.get("min"), record.get("max")
    time = builder.time(text_of(record).strip() or least or "", name, node)
    if time is None:
        return
    low = time if least is None else builder.time(least, f"least {name}", node)
    high = time if most is None else None
    if most is not None and most.strip() not in _UNLIMITED:
        high = builder.time(most, f"greatest {name}", node)
    builder.set_range(node, time, low or ZERO, high)
    if isinstance(node, Transition):
        node.stochastic = record.get("stochastic") == "true"


def record_elements(part: Node | Arc) -> dict[str, str]:
    """Each input that `part` has, by its name, as an element."""
    found: dict[str, str] = {}
    if isinstance(part, Arc):
        values = {"hold": part.hold is not None and format_time(part.hold), "kind": part.kind != "normal" and part.kind}
    else:
        time = time_of(part)
        if time is not None or part.interval:
            name, marks = "hold" if isinstance(part, Place) else "duration", ""
            if part.interval:
                low, high = part.interval
                marks = f' min="{format_time(low)}" max="{"inf" if high is None else format_time(high)}"'
                time = low if time is None else time
            if isinstance(part, Transition) and part.stochastic:
                marks += ' stochastic="true"'
            found[name] = f"<{name}{marks}>{format_time(time or ZERO)}</{name}>"
        if isinstance(part, Transition):
            values = {"servers": part.servers is not None and str(part.servers)}
        else:
            values = {
                "release": " ".join(map(format_time, part.release)),
                "capacity": part.capacity is not None and str(part.capacity),
            }
    return found | {name: f"<{name}>{value}</{name}>" for name, value in values.items() if value}


def changed_records(old: Node | Arc, new: Node | Arc) -> dict[str, str]:
    """The records that turn `old` into `new`, whatever the editor's own labels say."""
    before, after = record_elements(old), record_elements(new)
    absent = {"servers": "infinite", "capacity": "infinite", "kind": "normal"}
    cleared = {name: f"<{name}>{absent.get(name, 0)}</{name}>" for name in before if name not in after}
    repaired = {unread.field for unread in extras_of(old).unread}
    return {name: record for name, record in after.items() if before.get(name) != record or name in repaired} | cleared
