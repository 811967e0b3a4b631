"""Converts between the token ages of TAPAAL's timed-arc nets, and our holds and windows.

A *hold* is the least time for which a token stays on a place, a *window* is a least and a greatest stay, and a *release
time* is when an initial token can first be taken.

An input arc with the interval [a, b] takes only a token whose age is in it: a is a hold, and b ends a window. A place's
invariant bounds the age of all its tokens. Initial tokens have the age 0, so they wait too, which ours do only with a
release time.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from fractions import Fraction

from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.loss_reports import report_dropped, report_loss
from pnml_tools.formats.pnml.dialects.standard_reading import PnmlBuilder
from pnml_tools.model.elements import FLOW_KINDS, Arc, Interval, Place, describe
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO, parse_time

#: Such as `[2,inf)`. That of a transport arc ends in the number of its pair: `[2,5]:1`.
INTERVAL = re.compile(
    r"\s*(?P<opening>[\[(])\s*(?P<low>[^,\s]+)\s*,\s*(?P<high>[^\])\s]+)\s*(?P<closing>[\])])\s*(?::\s*\d+\s*)?"
)
#: Such as `<= 5` or `< inf`.
_INVARIANT = re.compile(r"\s*(?P<relation><=?)\s*(?P<bound>\S+)\s*")


def resolve_constant(builder: PnmlBuilder, text: str) -> str:
    """Return the value of the file's constant of this name, or the text itself if it names none."""
    return builder.constants.get(text.strip(), text)


def read_invariant(builder: PnmlBuilder, invariant: str, place: Place) -> None:
    """Make an age invariant the upper end of the place's window. One that cannot be parsed is unread meaning."""

    def parse_bound_and_openness(text: str) -> tuple[Fraction | None, bool]:
        """Return the greatest age, or None for no bound, and whether that age itself is excluded."""
        match = _INVARIANT.fullmatch(text)
        if not match:
            raise ValueError("it is no upper bound")
        if match["bound"] == "inf":
            return None, False
        return parse_time(resolve_constant(builder, match["bound"])), match["relation"] == "<"

    upper_end = builder.optional(parse_bound_and_openness, invariant, "invariant", place, "timing")
    place.max_hold, place.open_high = upper_end or (None, False)


def read_interval(builder: PnmlBuilder, interval: re.Match[str], arc: Arc) -> None:
    """Give an arc the hold and the window of a match of `INTERVAL`. [0,inf) is what TAPAAL writes for none."""
    low = builder.time(resolve_constant(builder, interval["low"]), "least age", arc)
    high = None
    if interval["high"] != "inf":
        high = builder.time(resolve_constant(builder, interval["high"]), "greatest age", arc)
    restricts_age = bool(low) or high is not None
    if arc.kind == "inhibitor":
        if restricts_age:
            builder.unread("inhibitor-intervals", "the intervals of inhibitor arcs", arc)
    elif low is not None:
        arc.hold = low if restricts_age else None
        arc.max_hold = high
        arc.open_low = interval["opening"] == "("
        arc.open_high = interval["closing"] == ")" and high is not None


def tests_age(arc: Arc) -> bool:
    """Return whether an arc that has just been read has any other interval than [0,inf)."""
    return arc.hold is not None or arc.open_low


def holds_from_ages(builder: PnmlBuilder) -> None:
    """Move the least ages from the input arcs of transitions to their places, and delay the initial tokens."""
    net = builder.net
    if not any(map(tests_age, net.arcs)):
        return
    builder.note("an input arc's interval [a, b] is its place's hold a; initial tokens are new, so they wait too")
    builder.holds_from_arcs(entering=False)
    place_ids = {place.id for place in net.places}
    with_window = [arc for arc in net.arcs if arc.max_hold is not None or arc.open_low]
    for arc in with_window:
        if arc.target in place_ids:  # The second half of a transport arc repeats the interval of the first.
            arc.max_hold = None
            arc.open_low = arc.open_high = False
    before_window = {arc.source for arc in with_window}
    places = [place for place in net.places if place.tokens or place.id in before_window]
    arcs_out_of = _arcs_out_of(net, places)
    for place in places:
        least_age = _least_age(place, arcs_out_of[place.id])
        place.release = (least_age,) if least_age and place.tokens else ()
        if place.hold is not None:
            low, high = _usable_ages(place.hold, arcs_out_of[place.id])
            builder.is_in_range(place, low, low, high)  # It reports ages that end before they start.


def _arcs_out_of(net: Net, places: Iterable[Place]) -> dict[str, list[Arc]]:
    """Return by id the arcs out of some places. For a few of a large net, that is quicker than its whole adjacency."""
    arcs_out_of: dict[str, list[Arc]] = {place.id: [] for place in places}
    for arc in net.arcs:
        if arc.source in arcs_out_of:
            arcs_out_of[arc.source].append(arc)
    return arcs_out_of


def _least_age(place: Place, arcs_out: Iterable[Arc]) -> Fraction:
    """Return the least age at which an arc takes a token from the place."""
    arc_holds = [arc.hold or ZERO for arc in arcs_out if arc.kind in FLOW_KINDS]
    return (place.hold or ZERO) + min(arc_holds, default=ZERO)


def _usable_ages(hold: Fraction, arcs_out: Iterable[Arc]) -> Interval:
    """Return the ages at which some arc takes a token from a place with this hold."""
    upper_ends = [arc.max_hold for arc in arcs_out if arc.kind in FLOW_KINDS]
    if not upper_ends or None in upper_ends:
        return hold, None
    return hold, max(end or ZERO for end in upper_ends)


def move_holds_to_input_arcs(net: Net) -> None:
    """Put all holds on the arcs out of places, where alone TAPAAL has them, and report what that loses.

    An upper end there is a constraint, so it is written only from a window, and never from an uncertain time.
    """
    uncertain = [quoted(transition.id) for transition in net.transitions if transition.interval]
    arcs_out_of = _arcs_out_of(net, [place for place in net.places if place.tokens or place.interval])
    for place in net.places:
        if place.interval and tuple(place.interval) != _usable_ages(place.hold or ZERO, arcs_out_of[place.id]):
            uncertain.append(quoted(place.id))
    moved_holds = _holds_with_entering_arcs(net)
    for arc in net.arcs:
        moved_hold = moved_holds.get(arc.source)
        if moved_hold is not None:  # Most arcs have no hold of their own, and adding fractions is slow.
            arc.hold = arc.hold + moved_hold if arc.hold else moved_hold
    released_otherwise = []
    for place in net.places:
        place.hold = None
        if place.tokens and set(place.release or [ZERO]) != {_least_age(place, arcs_out_of[place.id])}:
            released_otherwise.append(quoted(place.id))
    report_dropped(net, "the range of an uncertain time, only a window", uncertain)
    if released_otherwise:
        message = "in TAPAAL the initial tokens are new, so its first firings come at other times than ours"
        report_loss(net, f"{message}: {abbreviate(released_otherwise, 3)}")
    empty = [describe(arc) for arc in net.arcs if arc.max_hold is not None and arc.max_hold < (arc.hold or 0)]
    report_dropped(net, "a window that ends before it starts", empty)


def _holds_with_entering_arcs(net: Net) -> dict[str, Fraction]:
    """Return by id each place's hold plus the least of the arcs into it, and report where those differ."""
    entering: dict[str, list[Fraction]] = {place.id: [] for place in net.places}
    for arc in net.arcs:
        holds = entering.get(arc.target)
        if holds is not None:
            holds.append(arc.hold or ZERO)
    totals = {}
    for place, holds in zip(net.places, entering.values()):
        least = min(holds, default=ZERO)
        if holds.count(least) < len(holds):
            report_loss(net, f"TAPAAL will see the least of the different times of the arcs into {quoted(place.id)}")
        totals[place.id] = place.hold + least if place.hold else least
    return totals


def invariant_xml(place: Place) -> str:
    """Return the age invariant of a place, escaped for an attribute."""
    if place.max_hold is None:
        return "&lt; inf"
    relation = "&lt;" if place.open_high else "&lt;="
    return f"{relation} {round(place.max_hold)}"


def interval_text(arc: Arc) -> str:
    """Return the interval of ages of an input arc. A window that ends before it starts gets no upper end."""
    opening = "(" if arc.open_low else "["
    low = round(arc.hold or 0)
    if arc.max_hold is None or arc.max_hold < low:
        return f"{opening}{low},inf)"
    closing = ")" if arc.open_high else "]"
    return f"{opening}{low},{round(arc.max_hold)}{closing}"
