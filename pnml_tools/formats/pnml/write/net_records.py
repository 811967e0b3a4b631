"""Our records of a net as a whole, in a new file: how to read its times, and what of its source was not read."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from pnml_tools.diagnostics.unread import UnreadMeaning
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.input_records import input_block, time_petri_net_record
from pnml_tools.formats.pnml.unread_records import unread_records
from pnml_tools.io.xml.markup import escape
from pnml_tools.model.net import Net, is_timed
from pnml_tools.model.unknown_times import unknown_times


class NetRecords(NamedTuple):
    """What the net's own block of records says. A unit or a scale of None is not stated."""

    time_unit: str | None
    #: The factor by which the times in an editor's labels are multiplied.
    scale: int | None
    #: The XML of the record of whether the net is a time Petri net, or "" for none.
    time_petri_net_xml: str
    unread_meaning: list[UnreadMeaning]

    def block(self, further_records: Iterable[str] = ()) -> str:
        """Return the block with these and further records, indented as a child of the net, or "" if there are none."""
        records = []
        if self.time_unit:
            records.append(unit_record(self.time_unit))
        if self.scale:
            records.append(f"<timeScale>{self.scale}</timeScale>")
        records.append(self.time_petri_net_xml)
        records += unread_records(self.unread_meaning)
        records += further_records
        return input_block(records).replace("\n", "\n    ")


def records_of_net(net: Net, dialect: Dialect, time_unit: str | None, scale: int | None = None) -> NetRecords:
    """Return the records of a net in a dialect, with the unit and the scale that are to be stated."""
    time_petri_net_xml = time_petri_net_record(net, is_implied=dialect.has_firing_intervals and is_timed(net))
    return NetRecords(time_unit, scale, time_petri_net_xml, [*net.extras.unread_meaning, *unknown_times(net)])


def unit_record(time_unit: str) -> str:
    """Return the record of a net's unit of time."""
    return f"<timeUnit>{escape(time_unit)}</timeUnit>"
