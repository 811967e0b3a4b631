"""Scales a net's times for the tools that read only whole numbers, or only floating point.

The times include holds, the least that a token stays on a place, and windows, which also have a greatest stay.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cache

from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.formats.core.loss_reports import INT32_LIMIT, report_loss
from pnml_tools.model.elements import Arc, Place, Transition, distribution_of, phases_of, time_of
from pnml_tools.model.net import Net, nodes
from pnml_tools.model.phases import total_time
from pnml_tools.model.times import approximate, common_denominator, format_time

_SCALE_COMMENT = re.compile(r"pnml-tools:\s+divide\s+the\s+times\s+by\s+([1-9][0-9]{0,3999})\b")
#: Past this factor, exact times are of no use to the user of an editor.
_LARGEST_EXACT_SCALE = 10**6
#: Past this factor, the warning suggests rounding the times.
_LARGEST_HANDY_SCALE = 1000


def scale_to_whole(net: Net, bits: int | None = 32) -> int:
    """Multiply the times by the least factor that makes them whole, and return that factor.

    `bits` is the width of the other tool's integers, and None if they have no limit.
    """
    scale = common_denominator(_times_of(net, durations=True))
    longest = make_whole(net, scale, bits=bits)
    enforce_limit("DIGITS", len(format_time(max(longest, scale))), "the times are too long as whole numbers")
    return scale


def readable_scale(net: Net, *, durations: bool = True) -> int:
    """Return the least factor that makes the times whole or, if that is huge, one that leaves each three digits.

    The latter is a power of ten, and stops short where the longest time would pass 32 bits. Without `durations`, only
    holds and windows count.
    """
    times = {time for time in _times_of(net, durations=durations) if time}
    exact_scale = 1
    for time in times:
        exact_scale = math.lcm(exact_scale, time.denominator)
        if exact_scale > _LARGEST_EXACT_SCALE:
            break
    if exact_scale == 1:
        return 1
    longest = max(times)
    if exact_scale <= _LARGEST_EXACT_SCALE and longest * exact_scale < INT32_LIMIT:
        return exact_scale
    shortest = min(times)
    scale = 1
    # From 100 up, the shortest time has three digits.
    while shortest * scale < 100 and longest * scale * 10 < INT32_LIMIT:
        scale *= 10
    return scale


def make_whole(net: Net, scale: int, *, bits: int | None = 32, durations: bool = True) -> int:
    """Multiply the times by `scale`, report what a tool of whole times will see, and return the longest time.

    Times that are still not whole are left for the writer to round.
    """
    if scale > 1:
        message = f"the format has only whole times, so other tools will see all times multiplied by {scale}"
        report_loss(net, message, Fix("round-times") if scale > _LARGEST_HANDY_SCALE else None)
        rescale(net, Fraction(scale))
    times = [time for time in _times_of(net, durations=durations) if time]
    if any(time.denominator > 1 for time in times):
        report_loss(net, "the format has only whole times, so other tools will see some of them rounded")
    longest = round(max(times, default=0))
    if bits:
        report_long_times(net, longest, bits)
    return longest


def report_long_times(net: Net, longest: int, bits: int = 32) -> None:
    """Report a loss if the longest time does not fit a signed integer of so many bits."""
    if longest >= 2 ** (bits - 1):
        message = f"the other tool reads times as {bits}-bit integers, and some are larger: it will wrap or refuse them"
        report_loss(net, message, "round the times, or give them in a larger unit")


def rescale(net: Net, factor: Fraction) -> None:
    """Multiply every time of the net by the factor."""
    if factor != 1:
        change_times(net, lambda time: time * factor)


def change_times(net: Net, change: Callable[[Fraction], Fraction]) -> None:
    """Replace every time of the net by `change(time)`, which must keep 0 and the order of times."""
    for node in nodes(net):
        if node.interval:
            low, high = node.interval
            node.interval = change(low), high and change(high)
    for transition in net.transitions:
        if transition.phases:
            transition.phases = tuple(map(cache(change), phases_of(transition)))
        if transition.duration:
            transition.duration = total_time(transition.phases) if transition.phases else change(transition.duration)
        transition.distribution = distribution_of(transition)
    for place in net.places:
        place.release = tuple(map(change, place.release))
    for element in _places_and_arcs(net):
        if element.hold:
            element.hold = change(element.hold)
        if element.max_hold:
            element.max_hold = change(element.max_hold)


def decimal_text(number: Fraction | int) -> str:
    """Return a number as a decimal, exact if it can be, for a tool that reads floating point."""
    text = format_time(number)
    return str(approximate(Fraction(number))) if "/" in text else text


def scale_comment(scale: int) -> str:
    """Return the comment by which our readers undo a scale."""
    return f"pnml-tools: divide the times by {scale}"


def stated_scale(comments: Iterable[str]) -> int:
    """Return the factor that `scale_comment` recorded in one of the comments, or else 1."""
    for comment in comments:
        if match := _SCALE_COMMENT.search(comment):
            return int(match[1])
    return 1


def _places_and_arcs(net: Net) -> list[Place | Arc]:
    return [*net.places, *net.arcs]


def _times_of(net: Net, *, durations: bool) -> Iterator[Fraction | None]:
    """Yield the holds and the windows and, with `durations`, also the durations, intervals and phases."""
    if durations:
        for node in nodes(net):
            yield time_of(node)
            if node.interval:
                yield from node.interval
            if isinstance(node, Transition):
                yield from phases_of(node)
    for element in _places_and_arcs(net):
        yield element.hold
        yield element.max_hold
