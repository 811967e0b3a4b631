"""The short texts that stand beside nodes and arcs in a picture.

A hold is the least time that a token stays on a place, and a window is a least and a greatest stay.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from operator import ge

from pnml_tools.model.elements import (
    Arc,
    Node,
    Place,
    Transition,
    distribution_of,
    is_random,
    phases_of,
    time_of,
)
from pnml_tools.model.net import Net
from pnml_tools.model.times import format_time, round_to_digits

#: A list of values by phase is cut after so many characters.
_LONGEST_PHASE_LIST = 15
#: A number is given exactly if that takes at most so many characters, and otherwise to so many significant digits.
_LONGEST_WHOLE_NUMBER = 12
_LONGEST_DECIMAL = 6
_LONGEST_FRACTION = 4
_DIGITS = 4


def short_number(number: Fraction | int) -> str:
    """Return a number exactly if that is short, and otherwise rounded and marked with a tilde.

    >>> [short_number(Fraction(text)) for text in ("3.7", "10/3", "112/15", "1234567", "1234567.5")]
    ['3.7', '10/3', '~7.467', '1234567', '~1.235e+6']
    """
    exact_text = format_time(number)
    longest = _LONGEST_FRACTION if "/" in exact_text else _LONGEST_DECIMAL
    if len(exact_text) <= (_LONGEST_WHOLE_NUMBER if number.denominator == 1 else longest):
        return exact_text
    rounded = round_to_digits(number, _DIGITS).normalize()
    text = f"{rounded:f}" if -4 <= rounded.adjusted() < _LONGEST_DECIMAL else f"{rounded:e}"
    return text if Fraction(rounded) == number else f"~{text}"


def timing(node: Node) -> str:
    """Return a node's time and its limit on tokens or firings, or nothing if it has neither."""
    return ", ".join(filter(None, [time_caption(node), limit_caption(node)]))


def inscription(arc: Arc) -> str:
    """Return an arc's weight, its hold and its kind, as far as they are not the defaults or shown by its head."""
    words = [weight_caption(arc), stay_caption(arc)]
    if arc.kind in ("reset", "transport"):
        words.append(arc.kind)
    return " ".join(filter(None, words))


def weight_caption(arc: Arc) -> str:
    """Return the tokens that an arc moves in each firing, by phase if they differ, or nothing if that is always 1."""
    weights = arc.phase_weights or (arc.weight,)
    if len(set(weights)) > 1:
        return _by_phase(weights)
    return "" if weights[0] == 1 else short_number(weights[0])


def stay_caption(arc: Arc) -> str:
    """Return what an arc adds to the hold of its place, and the longest stay that it allows."""
    words = []
    if arc.open_low:
        words.append(f"over +{short_number(arc.hold or 0)}")
    elif arc.hold:
        words.append(f"+{short_number(arc.hold)}")
    if arc.max_hold is not None:
        words.append(f"{'before' if arc.open_high else 'until'} {short_number(arc.max_hold)}")
    return " ".join(words)


def time_caption(node: Node) -> str:
    """Return a node's window, distribution, interval, phases or plain time. Only a transition shows a time of 0."""
    time = time_of(node)
    if isinstance(node, Place) and node.max_hold is not None:
        least = interval_caption(node) if node.interval else short_number(time or 0)
        return f"stays {least} to {'under ' if node.open_high else ''}{short_number(node.max_hold)}"
    if time is None:
        return ""
    if isinstance(node, Transition) and time and is_random(node):
        return _random_time(node, time)
    if node.interval:
        interval = interval_caption(node)
        return interval if time == node.interval[0] else f"{short_number(time)} in {interval}"
    if isinstance(node, Transition):
        return _by_phase(phases_of(node)) if time and node.phases else short_number(time)
    return short_number(time) if time else ""


def limit_caption(node: Node) -> str:
    """Return a place's capacity, or the servers of a transition that takes time."""
    if isinstance(node, Place):
        return "" if node.capacity is None else f"capacity {node.capacity}"
    if not (node.servers and node.duration):
        return ""
    noun = "servers" if node.servers > 1 else "server"
    return f"{node.servers} {noun}"


def priority_captions(net: Net) -> dict[str, str]:
    """Return by id the priorities of a net's transitions, unless they only let the immediate ones go first."""
    immediate = {transition.priority for transition in net.transitions if not may_take_time(transition)}
    timed = {transition.priority for transition in net.transitions if may_take_time(transition)}
    goes_without_saying = len(immediate) <= 1 and len(timed) <= 1 and all(map(ge, immediate, timed))
    if goes_without_saying:
        return {}
    return {transition.id: f"priority {transition.priority}" for transition in net.transitions if transition.priority}


def may_take_time(transition: Transition) -> bool:
    """Return whether a transition has a duration above 0, or an interval that allows one."""
    return bool(transition.duration or (transition.interval and transition.interval[1] != 0))


def choice_captions(net: Net) -> dict[str, str]:
    """Return by id what says how often a transition wins a conflict: its probability, or else its firing weight.

    A probability is given only where the weights alone decide, which is in an equal conflict. A net without weights
    or random times has none, since its choices are free.
    """
    if not any(transition.firing_weight != 1 or is_random(transition) for transition in net.transitions):
        return {}
    by_id = {transition.id: transition for transition in net.transitions}
    bounded_places = {place.id for place in net.places if place.capacity is not None}
    preset_of: defaultdict[str, set[tuple[str, int, str]]] = defaultdict(set)
    consumers_of: defaultdict[str, set[str]] = defaultdict(set)
    may_be_blocked: set[str] = set()
    for arc in net.arcs:
        if arc.target in by_id:
            preset_of[arc.target].add((arc.source, arc.weight, arc.kind))
        if arc.target in by_id and arc.kind != "inhibitor":
            consumers_of[arc.source].add(arc.target)
        if arc.target in bounded_places or arc.hold or arc.max_hold is not None:
            may_be_blocked.update((arc.source, arc.target))
    for transition in net.transitions:
        if transition.outranks:
            may_be_blocked.update((transition.id, *transition.outranks))

    captions: dict[str, str] = {}
    for transition in net.transitions:
        preset = preset_of[transition.id]
        if transition.id in captions or not preset:
            continue
        conflicting = set().union(*(consumers_of[place] for place, _, _ in preset))
        group = [by_id[key] for key in conflicting]
        is_equal = all(preset_of[key] == preset for key in conflicting) and not conflicting & may_be_blocked
        total = sum(each.firing_weight for each in group)
        if len(group) > 1 and is_equal and total > 0 and _only_weights_decide(group):
            captions |= {each.id: f"p = {short_number(Fraction(each.firing_weight) / total)}" for each in group}
        elif len(group) > 1 and transition.firing_weight != 1:
            captions[transition.id] = f"weight {short_number(transition.firing_weight)}"
    return captions


def _only_weights_decide(group: Sequence[Transition]) -> bool:
    """Return whether some transitions with the same inputs are always ready together, and do not race."""
    for transition in group:
        is_timed = bool(transition.duration or transition.interval)
        if is_timed and (transition.policy == "race" or transition.servers):
            return False
    return len({(transition.priority, transition.resource) for transition in group}) == 1


def _random_time(transition: Transition, mean: Fraction) -> str:
    """Return a distribution with its parameters. Of an exponential one, and of samples, it gives the mean."""
    distribution = distribution_of(transition)
    if distribution is None or distribution.kind in ("exponential", "samples") or distribution.shift:
        return f"mean {short_number(mean)}"
    return f"{distribution.kind}({', '.join(map(short_number, distribution.parameters))})"


def interval_caption(node: Node) -> str:
    """Return a node's interval, with a round bracket at an end that is excluded."""
    assert node.interval
    low, high = node.interval
    opening = "(" if isinstance(node, Transition) and node.open_low else "["
    if high is None:
        return f"{opening}{short_number(low)}, ∞)"
    closing = ")" if isinstance(node, Transition) and node.open_high else "]"
    return f"{opening}{short_number(low)}, {short_number(high)}{closing}"


def _by_phase(values: Sequence[Fraction | int]) -> str:
    """Return the values for the first phases of a cyclo-static transition. Three or more equal ones are counted.

    >>> _by_phase([1, 0, 2]), _by_phase([0, 0, 0, 0, 1]), _by_phase(range(100))
    ('[1,0,2]', '[4×0,1]', '[0,1,2,3,4,5,6,7,…]')
    """
    entries: list[str] = []
    for value, run in groupby(values):
        count = len(list(run))
        text = short_number(value)
        new_entries = [f"{count}×{text}"] if count > 2 else [text] * count
        for entry in new_entries:
            if entries and len(",".join([*entries, entry])) > _LONGEST_PHASE_LIST:
                return f"[{','.join(entries)},…]"
            entries.append(entry)
    return f"[{','.join(entries)}]"
