"""Times that stand in the names of nodes, as in `drill (3 min)`, and whether the net's own times agree with them.

Such a time is never used in an analysis. It needs a known unit, so that `t 1`, `M2` and `check (2)` hold none.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from pnml_tools.model.elements import Node, time_of
from pnml_tools.model.net import Net, nodes
from pnml_tools.model.units import carried_unit, known_unit, seconds_in, time_in

_NUMBER = r"[0-9]{1,9}(?:[.,][0-9]{1,9})?"
#: Only the words may have capitals: `5S` is a method, and `2H` a pencil.
_UNIT = r"(?:(?i:(?:milli|micro|nano)?seconds?|secs?|minutes?|mins?|hours?|hrs?|days?|weeks?)|[pnuµμm]?s|h)"
_AMOUNT = rf"{_NUMBER}[ _]?{_UNIT}(?![^\W\d_])"
#: A time starts a word, and is no part of a range, a quotient or a reading of the clock. Where names are
#: identifiers, an underscore stands for a space, and perhaps for the decimal point in `3_7_min`.
_TIME = re.compile(rf"(?<![^\W_])(?<![0-9][-–/:.,_]){_AMOUNT}(?: ?{_AMOUNT})?(?![-–]?[0-9])")
#: This is much quicker to look for, and most nets have no name with it.
_DIGIT_AND_UNIT = re.compile(r"[0-9][ _]?(?:[smhdwSMHDW]|[pnuµμ]s|[nN]a)")
#: Names that only look like times. In `p_5s` or `t_1_h` the number counts the nodes, and `8h` is an hour of the day.
_LOOKALIKE = re.compile(r"[^\W\d_]{0,2}_[0-9]+_?[a-z]{1,2}(?![^\W_])|[0-9]+h$")
#: A rate such as 0.333 gives a time only roughly.
_TOLERANCE_PERCENT = 1
#: The times of a net without a unit may be in one of these, though its names use another.
_USUAL_UNITS = ("s", "min", "h", "ms")


class NamedTime(NamedTuple):
    """A time in a node's name."""

    node: Node
    #: The time as the name spells it.
    text: str
    seconds: Fraction

    def in_unit(self, unit: str) -> Fraction:
        return self.seconds / seconds_in(unit)


class UnusedTimes(NamedTuple):
    """The times in names that a net lacks or contradicts."""

    times: Sequence[NamedTime] = ()
    #: The net's unit, or for a net without one the unit that its times seem to have.
    unit: str = "s"


def unused_named_times(net: Net) -> UnusedTimes:
    """Return the times in the nodes' names that the net does not have."""
    named = _named_times(net)
    if not named:
        return UnusedTimes()
    if net.time_unit:
        unit = known_unit(net.time_unit)
        return UnusedTimes(_unused(net, named, unit), unit) if unit else UnusedTimes()
    counts = Counter(time.text for time in named)
    units_of_names: Counter[str] = Counter()
    for text, count in counts.items():
        units_of_names[carried_unit(text) or "s"] += count
    readings = [UnusedTimes(_unused(net, named, unit), unit) for unit, _ in units_of_names.most_common()]
    best = min(readings, key=lambda reading: len(reading.times))
    for unit in _USUAL_UNITS:
        if best.times and not _unused(net, named[:1], unit) and not _unused(net, named, unit):
            return UnusedTimes((), unit)
    return best


def _named_times(net: Net) -> list[NamedTime]:
    """Return the time in each name that holds exactly one."""
    all_nodes: list[Node] = [*net.transitions, *net.places]
    names = [node.name or node.id for node in all_nodes]
    if not _DIGIT_AND_UNIT.search("\n".join(names)):
        return []
    named = []
    for node, name in zip(all_nodes, names):
        found = _TIME.findall(name)
        if len(found) != 1 or _LOOKALIKE.match(name):
            continue
        text = found[0].replace("_", " ")
        seconds = _seconds(text)
        if seconds is not None:
            named.append(NamedTime(node, text, seconds))
    return named


@lru_cache(maxsize=1024)
def _seconds(text: str) -> Fraction | None:
    """Return the seconds of a time with its unit, or None if it is ambiguous, as `1,500 s` is."""
    try:
        return time_in("s", text)
    except ValueError:
        return None


def _unused(net: Net, named: Sequence[NamedTime], unit: str) -> list[NamedTime]:
    """Return those named times that the net lacks, if its times are in that unit.

    Some editors keep a transition's time on its places or arcs, and some users name a place after the work that fills
    it. So a node without a time of its own agrees with its name if a neighbour has that time.
    """
    distinct = {time.text: time for time in named}
    value_of = {text: time.in_unit(unit) for text, time in distinct.items()}
    doubtful = [time for time in named if not _has_time(time.node, value_of[time.text])]
    without_own_time = {time.node.id for time in doubtful if not time_of(time.node)}
    nearby = _times_beside(net, without_own_time) if without_own_time else {}
    unused = []
    for time in doubtful:
        if not any(_is_close(other, value_of[time.text]) for other in nearby.get(time.node.id, ())):
            unused.append(time)
    return unused


def _has_time(node: Node, time: Fraction) -> bool:
    """Return whether the node has that time, or an interval around it."""
    own_time = time_of(node)
    if own_time is None:
        return False
    if node.interval:
        low, high = node.interval
        if high is not None and low <= time <= high:
            return True
    return _is_close(own_time, time)


def _is_close(time: Fraction, named_time: Fraction) -> bool:
    """Return whether two times agree. They are compared on one denominator, since fractions are slow."""
    numerator, denominator = time.as_integer_ratio()
    scaled_time = numerator * named_time.denominator
    scaled_named_time = named_time.numerator * denominator
    return 100 * abs(scaled_time - scaled_named_time) <= _TOLERANCE_PERCENT * scaled_named_time


def _times_beside(net: Net, node_ids: set[str]) -> dict[str, list[Fraction]]:
    """Return, for each of these nodes, the times of its arcs and of the nodes at their other ends."""
    time_by_id = {node.id: time for node in nodes(net) if (time := time_of(node))}
    times: dict[str, list[Fraction]] = defaultdict(list)
    for arc in net.arcs:
        for end, other_end in ((arc.source, arc.target), (arc.target, arc.source)):
            if end in node_ids and other_end in time_by_id:
                times[end].append(time_by_id[other_end])
            if end in node_ids and arc.hold:
                times[end].append(arc.hold)
    return times
