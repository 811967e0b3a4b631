"""The records that keep a net's unread meaning in PNML, so that the written file is refused as its source was.

*Unread meaning* is what a file says and a place/transition net cannot hold, such as a guard. A command whose answer it
can change refuses the net, unless the user ignores it by its name. A *record* is an element in our `<toolspecific>`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import get_args

from pnml_tools.diagnostics.unread import Aspect, UnreadMeaning, unread_warning
from pnml_tools.io.xml.markup import Element, escape, text_of
from pnml_tools.model.net import Net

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
