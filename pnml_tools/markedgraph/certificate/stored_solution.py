"""The numbers of a stored certificate, read from its records for the checker, which trusts none of them.

The certificate is the results that a net's file stores, with the figures that prove them. A record is one stored
element, as a mapping from attribute names to texts. An iteration is the fewest firings that restore the marking. A
firing's potential is its start in a periodic schedule, and its deadline is its latest start.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from pnml_tools.markedgraph.certificate.precedences import scaled
from pnml_tools.markedgraph.certificate.walks import Origin, Precedence, Time
from pnml_tools.model.net import Net
from pnml_tools.model.stored_records import StoredRecords
from pnml_tools.model.times import parse_number

#: A whole number below this length is read by `int`, which is much faster than the general parser.
_SHORT_NUMBER_LENGTH = 19
#: Results can have far more digits than the times of a net may.
_MOST_DIGITS = 200_000


def stored_number(text: str) -> Time:
    """Return the exact number that a record holds. Raises `ValueError` if it is none."""
    is_short_and_whole = len(text) < _SHORT_NUMBER_LENGTH and text.isascii() and text.removeprefix("-").isdigit()
    return int(text) if is_short_and_whole else parse_number(text, digits=_MOST_DIGITS)


class StoredCircuit(NamedTuple):
    """The records of a stored circuit: one with its time and its tokens, and one for each step."""

    totals: dict[str, str]
    steps: list[dict[str, str]]

    @classmethod
    def of(cls, records: list[dict[str, str]]) -> StoredCircuit:
        totals, *steps = records
        return cls(totals, steps)

    @property
    def transitions(self) -> list[str]:
        """The id of the transition that each step leaves."""
        return [step["from"] for step in self.steps]

    @property
    def origins(self) -> list[Origin]:
        """The place, or the like, that each step passes."""
        return [(step.get("kind", "place"), step["via"]) for step in self.steps]


class _StoredTimes(dict[str, Time]):
    """By its text, each stored time multiplied by the unit. Most texts occur many times, and are read only once."""

    def __init__(self, unit: int) -> None:
        self._unit = unit

    def __missing__(self, text: str) -> Time:
        number = stored_number(text)
        time = number * self._unit if isinstance(number, int) else scaled(number, self._unit)
        self[text] = time
        return time


class StoredSolution:
    """What a file says of each firing of one iteration. The firings are numbered by transition, in the net's order.

    All times are multiplied by `unit`. Raises `KeyError` for a missing attribute, and `ValueError` for a bad one.
    """

    def __init__(self, net: Net, stored: StoredRecords) -> None:
        net_times = [transition.duration for transition in net.transitions] + [place.hold for place in net.places]
        distinct_times = dict(zip(map(id, net_times), net_times))  # Readers share one object among equal times.
        denominators = {time.denominator for time in distinct_times.values() if time}
        self.unit = math.lcm(stored_number(stored.summary["cycleTime"]).denominator, *denominators)
        #: Reads a stored time.
        self.time = _StoredTimes(self.unit).__getitem__
        self.cycle_time = self.time(stored.summary["cycleTime"])
        #: By the id of a transition, the numbers of its firings.
        self.firings: dict[str, range] = {}
        #: By firing: the id of its transition, its cycle time, its potential, and its latest start if it has one.
        self.transition_of: list[str] = []
        self.cycle_times: list[Time] = []
        self.potentials: list[Time] = []
        self.deadlines: list[Time | None] = []
        #: The record of each transition, in the net's order.
        self.records = [stored.nodes[transition.id] for transition in net.transitions]
        for transition, record in zip(net.transitions, self.records):
            self._add_firings(transition.id, record)

    def _add_firings(self, transition: str, record: Mapping[str, str]) -> None:
        """Read a transition's record. Its potential and its deadline are left out where they equal its starts."""
        potentials = (record.get("potential") or record["earliest"]).split()
        count = len(potentials)
        deadline_text = record.get("deadline") or record.get("latest")
        deadlines = deadline_text.split() if deadline_text else ["none"] * count
        if not count or len(deadlines) != count:
            raise ValueError(f"the lists of {transition} do not fit")
        first_firing = len(self.transition_of)
        self.firings[transition] = range(first_firing, first_firing + count)
        cycle_time = self.time(record["cycleTime"])
        for text in potentials:
            self.transition_of.append(transition)
            self.cycle_times.append(cycle_time)
            self.potentials.append(self.time(text))
        for text in deadlines:
            self.deadlines.append(None if text == "none" else self.time(text))

    def time_in(self, record: Mapping[str, str], attribute: str) -> Time | None:
        """Return the time that a record holds in an attribute, or None if it has no such attribute."""
        return self.time(record[attribute]) if attribute in record else None

    def wait_on(self, arc: Precedence) -> Time:
        """Return how much longer than it must the arc's target waits, by the potentials and its own cycle time."""
        wait = self.potentials[arc.target] - self.potentials[arc.source] - arc.time
        if arc.tokens:  # Most arcs have none, and the cycle time may be a slow fraction.
            wait += self.cycle_times[arc.target] * arc.tokens
        return wait
