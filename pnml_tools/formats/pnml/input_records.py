"""Writes our records of inputs: the values of a node or an arc for which PNML has no label, such as a duration.

A record is one XML element, such as `<servers>2</servers>`, in a block `<toolspecific tool="pnml-tools">`. Where an
editor has a label for the same value, the record is an *override*: its attribute `beside` notes the label's value, and
the record counts only while the label still has it. docs/annotations.md describes the format, and `read/records.py`
reads it.

Records are passed around as XML by their names. An empty text stands for a record that is to be removed.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from operator import attrgetter

from pnml_tools.formats.core.fields import FIELDS, StoredField, fields_in_use
from pnml_tools.io.xml.markup import Element, children, escape
from pnml_tools.model.elements import Arc, Node, Place, Transition, extras_of, is_random, time_of
from pnml_tools.model.field_texts import spell_flag
from pnml_tools.model.fields import kind_of
from pnml_tools.model.net import Net
from pnml_tools.model.time_petri_nets import has_firing_interval, interrupted_clocks
from pnml_tools.model.times import ZERO, format_time, round_to_digits

#: The values of the attribute `tool` of our two kinds of block.
INPUTS = "pnml-tools"
RESULTS = "pnml-tools.analysis"

#: The format version of every block that is written. All earlier ones are read.
FORMAT_VERSION = 3
_KNOWN_VERSIONS = {str(version): version for version in range(1, FORMAT_VERSION + 1)}

#: By the class of a node, the name of the record of its time. It also has the interval, and is no `StoredField`.
TIME_RECORD = {Transition: "duration", Place: "hold"}
#: The net's record that says whether its times are the firing intervals of a time Petri net.
TIME_PETRI_NET_RECORD = "timePetriNet"
#: The record of a node's own name, where the file's label has another.
NAME_RECORD = "name"
#: A record of a duration takes these values of the editor's label away, unless they have records too.
TIED_TO_DURATION = ("distribution", "openLow", "openHigh")
#: The digits to which a time is noted in `beside`. A rate keeps so many when an editor saves it again.
_NOTED_DIGITS = 15


def record_name(field_name: str) -> str:
    """Return the name of the record of a field, which is the field's name in camel case."""
    return re.sub("_(.)", lambda letter: letter[1].upper(), field_name)


def _fields_by_record(kind: type) -> dict[str, StoredField]:
    return {record_name(field.name): field for field in FIELDS[kind]}


#: By the class of an element and the name of a record, the field that the record holds.
FIELD_OF_RECORD = {kind: _fields_by_record(kind) for kind in FIELDS}
_RECORD_OF_FIELD = {field.name: record_name(field.name) for fields in FIELDS.values() for field in fields}

_TIME_FIELDS = {Transition: ("duration", "interval", "stochastic"), Place: ("hold", "interval"), Arc: ()}
#: By the class of an element, a function that returns all its values that records can hold.
_GET_VALUES = {kind: attrgetter(*_TIME_FIELDS[kind], *(field.name for field in FIELDS[kind])) for kind in FIELDS}


def version_of(block: Element) -> int | None:
    """Return the format version of one of our blocks, or None if this release does not know it.

    A block that was written by hand may say "1.0" for 1. Annotated files keep such blocks as they are.
    """
    return _KNOWN_VERSIONS.get(block.get("version", "1").strip().removesuffix(".0"))


def unwrapped(block: Element) -> Element:
    """Return the element that has the records of one of our blocks.

    Each save in PNML Framework wraps a block in one more of the same tool.
    """
    while len(block) == 1:
        inner = next(children(block, "toolspecific"), None)
        if inner is None or inner.get("tool") != block.get("tool"):
            break
        block = inner
    return block


def name_record(own_name: str, label: str) -> str:
    """Return the record of a node's own name, which counts while the file's label of its name is as noted."""
    return f'<{NAME_RECORD} beside="{escape(label)}">{escape(own_name)}</{NAME_RECORD}>'


def block_xml(tool: str, content: str) -> str:
    """Return one of our blocks around records that each start a new line, or "" if there are none.

    Whoever inserts the block adds the indentation of that place, and the file's line ends.
    """
    if not content:
        return ""
    # A lone input shares the line of its block, unless it stands in the net's block for one of the nodes.
    is_one_line = tool == INPUTS and content.count("\n") == 1 and ' ref="' not in content
    content = content.strip() if is_one_line else f"{content}\n"
    return f'<toolspecific tool="{tool}" version="{FORMAT_VERSION}">{content}</toolspecific>'


def input_block(records: Iterable[str]) -> str:
    """Return a block of inputs with the records that are not empty, or "" if there are none."""
    return block_xml(INPUTS, "".join(f"\n  {record}" for record in records if record))


def time_petri_net_record(net: Net, *, is_implied: bool) -> str:
    """Return the record of whether a net is a time Petri net, or "" if its dialect says so or it changes nothing."""
    is_marked = net.extras.is_time_petri_net
    if is_marked == is_implied:
        return ""
    if is_marked and not any(t.policy == "race" or has_firing_interval(t) for t in net.transitions):
        return ""
    if not is_marked and not interrupted_clocks(net):
        return ""
    return f"<{TIME_PETRI_NET_RECORD}>{spell_flag(is_marked)}</{TIME_PETRI_NET_RECORD}>"


def with_reference(records: str, element_id: str) -> str:
    """Return records for the net's block, where each must name its node or arc in the attribute `ref`."""
    reference = f' ref="{escape(element_id)}"'
    for tag_start in set(re.findall(r"<\w+\W", records)):
        name = tag_start[:-1]
        next_character = tag_start[-1]
        records = records.replace(tag_start, name + reference + next_character)
    return records


def record_names(element: Node | Arc) -> list[str]:
    """Return the names of all the records that an element of this class can have."""
    kind = kind_of(element)
    names = list(FIELD_OF_RECORD[kind])
    if kind in TIME_RECORD:
        names.insert(0, TIME_RECORD[kind])
    return names


def records_of(element: Node | Arc) -> dict[str, str]:
    """Return a record for each of the element's values that is not the default."""
    records: dict[str, str] = {}
    if not isinstance(element, Arc) and (time_of(element) is not None or element.interval):
        name = "hold" if isinstance(element, Place) else "duration"
        records[name] = _time_record(name, element)
    for field, value in fields_in_use(element):
        name = _RECORD_OF_FIELD[field.name]
        records[name] = f"<{name}>{escape(field.spell(value))}</{name}>"
    return records


def _time_record(name: str, node: Node) -> str:
    """Return the record of a node's time. A node that has only an interval gets its lower end as the time."""
    time = time_of(node)
    attributes = ""
    if node.interval:
        low, high = node.interval
        upper_end = "inf" if high is None else format_time(high)
        attributes = f' min="{format_time(low)}" max="{upper_end}"'
        if time is None:
            time = low
    if isinstance(node, Transition) and is_random(node):
        attributes += ' stochastic="true"'
    return f"<{name}{attributes}>{format_time(time or ZERO)}</{name}>"


def has_same_values(old: Node | Arc, new: Node | Arc) -> bool:
    """Return whether two elements surely have the same records. It is quick, and misses values that only look alike."""
    if type(old) is not type(new):
        return False
    get_values = _GET_VALUES.get(type(old))
    return get_values is not None and get_values(old) == get_values(new)


def identity_of_values(element: Node | Arc) -> tuple[int, ...]:
    """Return a key that is equal for elements that share the very objects of their values, and so their records.

    Elements that the reader found to be alike do share them. The key is far cheaper than hashing fractions.
    """
    kind = kind_of(element)
    values = _GET_VALUES[kind](element)
    return id(kind), id(extras_of(element).unread), *map(id, values)


def changed_records(old: Node | Arc, new: Node | Arc) -> dict[str, str]:
    """Return the records that turn `old` into `new`, whatever the editor's labels say."""
    unread = extras_of(old).unread
    if has_same_values(old, new) and not unread:
        return {}
    old_records = records_of(old)
    new_records = records_of(new)
    # A value that could not be read needs a record even if it seems unchanged.
    repaired = {record_name(value.field) for value in unread if value.field}
    changed = {}
    for name, record in new_records.items():
        if old_records.get(name) != record or name in repaired:
            changed[name] = record
    for name in old_records:
        if name not in new_records:
            changed[name] = _record_of_absence(name, new)
    if isinstance(new, Transition) and ("duration" in changed or "distribution" in changed):
        # A duration and the values that are tied to it are written together. A mean alone would keep the editor's
        # distribution, so there the record of its absence stays.
        no_distribution = changed.get("distribution", "") if new.stochastic else ""
        changed["duration"] = new_records.get("duration") or changed.get("duration", "")
        for name in TIED_TO_DURATION:
            changed[name] = new_records.get(name, "")
        changed["distribution"] = new_records.get("distribution", no_distribution)
    return changed


def _record_of_absence(name: str, element: Node | Arc) -> str:
    """Return the record that says that the element does not have the value of that name."""
    fields = FIELD_OF_RECORD[kind_of(element)]
    if name in fields:
        text = fields[name].absent
    elif name == "duration":
        text = "none"
    else:
        text = "0"
    return f"<{name}>{text}</{name}>"


def label_value(labelled: Node | Arc, name: str) -> str:
    """Return the value that an override of that name notes, given the element as the editor's labels alone have it."""
    kind = kind_of(labelled)
    if name == TIME_RECORD.get(kind) and not isinstance(labelled, Arc):
        return _noted_time(labelled)
    wanted = FIELD_OF_RECORD[kind][name]
    for field, value in fields_in_use(labelled):
        if field is wanted:
            return field.spell(value)
    return wanted.absent


def _noted_time(node: Node) -> str:
    """Return a node's time as an override notes it: `none`, a number, or an interval such as `2..5`."""
    time = time_of(node)
    if time is None:
        return "none"
    high = node.interval[1] if node.interval else time
    if high == time:
        return _rounded(time)
    upper_end = "inf" if high is None else _rounded(high)
    return f"{_rounded(time)}..{upper_end}"


def _rounded(time: Fraction) -> str:
    return format_time(Fraction(round_to_digits(time, _NOTED_DIGITS)))


def overrides_for(labelled: Node | Arc, wanted: Node | Arc) -> dict[str, str]:
    """Return the overrides that turn an element as the editor's labels give it into the `wanted` one."""
    overrides = {}
    for name, record in changed_records(labelled, wanted).items():
        overrides[name] = _as_override(name, record, escape(label_value(labelled, name)))
    return overrides


def overriding_no_labels(records: Mapping[str, str], element: Node | Arc) -> dict[str, str]:
    """Return records of the element as overrides which note that the editor has no label for their values."""
    absent = _ABSENT_LABELS[kind_of(element)]
    return {name: _as_override(name, record, absent[name]) for name, record in records.items()}


def _as_override(name: str, record: str, label: str) -> str:
    """Return the record with a note of the label's value. An empty one, which is to be removed, stays empty."""
    return record.replace(f"<{name}", f'<{name} beside="{label}"', 1)


def _label_values(element: Node | Arc) -> dict[str, str]:
    return {name: label_value(element, name) for name in record_names(element)}


#: By the class of an element and the name of a record, what an override notes where the editor has no label.
_ABSENT_LABELS: dict[type, dict[str, str]] = {
    Place: _label_values(Place("")),
    Transition: _label_values(Transition("")),
    Arc: _label_values(Arc("", "")),
}
