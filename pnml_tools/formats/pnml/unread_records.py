"""The records that keep a net's unread meaning in PNML, so that the written file is refused as its source was.

*Unread meaning* is what a file says and a place/transition net cannot hold, such as a guard. A command whose answer it
can change refuses the net, unless the user ignores it by its name. A *record* is an element in our `<toolspecific>`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import get_args

from pnml_tools.diagnostics.unread import Aspect, UnreadMeaning, unread_warning
from pnml_tools.formats.core.reading_log import ReadingLog
from pnml_tools.io.xml.markup import Element, escape, text_of
from pnml_tools.model.net import Net
from pnml_tools.model.unknown_times import UNKNOWN_TIME, cause_of

UNREAD_RECORD = "unreadMeaning"
#: The name by which users ignore those of our own records that could not be read.
FAULTY_RECORDS = "records"


def unread_records(meanings: Iterable[UnreadMeaning]) -> list[str]:
    """Return a record for each piece of unread meaning, as XML. Equal records are returned once."""
    return list(dict.fromkeys(map(_record, meanings)))


def _record(meaning: UnreadMeaning) -> str:
    """Return the XML of one record. `affects` says what the thing can change, and `at` names its element."""
    attributes = f'name="{escape(meaning.name)}" affects="{meaning.aspect}"'
    if meaning.element:
        attributes += f' at="{escape(meaning.element)}"'
    return f"<{UNREAD_RECORD} {attributes}>{escape(meaning.description)}</{UNREAD_RECORD}>"


def read_unread_record(net: Net, record: Element, line: int | None) -> None:
    """Add what a record says to the net. An aspect that is not known is taken for the widest, the behaviour."""
    aspects: dict[str | None, Aspect] = {aspect: aspect for aspect in get_args(Aspect)}
    meaning = UnreadMeaning(
        name=record.get("name") or FAULTY_RECORDS,
        description=text_of(record).strip(),
        aspect=aspects.get(record.get("affects"), "behaviour"),
        file=net.file,
        line=line,
        element=record.get("at"),
    )
    net.extras = net.extras._replace(unread_meaning=(*net.extras.unread_meaning, meaning))
    net.diagnostics.append(unread_warning(meaning))


def restore_unknown_times(log: ReadingLog) -> None:
    """Turn each record of an unknown time back into that, unless its transition has been given a time since.

    The record stays unread meaning if the duration is 0, since an editor that needs a time was given that in its place.
    So does one whose transition is gone or has another id, unless all transitions take time.
    """
    net = log.net
    stored = [meaning for meaning in net.extras.unread_meaning if meaning.name == UNKNOWN_TIME]
    if not stored:
        return
    transitions = {transition.id: transition for transition in net.transitions}
    all_take_time = all(transition.duration for transition in net.transitions)
    settled = set()
    for meaning in stored:
        transition = transitions.get(meaning.element or "")
        if transition and transition.duration is None:
            log.unknown_time(transition, cause_of(meaning))
        if all_take_time or (transition and transition.duration != 0):
            settled.add(meaning)
    warnings = set(map(unread_warning, settled))
    net.diagnostics[:] = [diagnostic for diagnostic in net.diagnostics if diagnostic not in warnings]
    remaining = tuple(meaning for meaning in net.extras.unread_meaning if meaning not in settled)
    net.extras = net.extras._replace(unread_meaning=remaining)
