"""What every writer needs: ids that its syntax allows, each place's ends, and whole-number times."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import abbreviate, pluralize, quoted
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place, Transition, describe, distribution_of, phases_of, time_of
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.phases import total_time
from pnml_tools.model.times import ZERO, approximate, common_denominator, format_time

_SCALE = re.compile(r"pnml-tools:\s+divide\s+the\s+times\s+by\s+([1-9][0-9]{0,3999})\b")
_LARGEST_SCALE = 10**6


def report_loss(net: Net, message: str, hint: Hint = None) -> None:
    """Record something that the target cannot hold. With the hint `way_to_ignore`, it stops the conversion."""
    net.diagnostics.append(diagnostic_at(net, "warning", Code.LOST, message, hint=hint))


def report_rewrite(net: Net, message: str, hint: Hint = None) -> None:
    """Record something that is written in another form, with the same behaviour."""
    net.diagnostics.append(diagnostic_at(net, "note", Code.REWRITTEN, message, hint=hint))


def report_dropped(net: Net, what: str, parts: list[str], hint: Hint = None) -> None:
    """Record that the parts lose something, if there are any."""
    if parts:
        report_loss(net, f"the format cannot hold {what}: dropped for {abbreviate(parts, 3)}", hint)


def valid_ids(net: Net, repair: Callable[[str], str]) -> dict[str, str]:
    """Each node's id in the target: its own if `repair` leaves it alone, else a repaired and unused one."""
    ids = {node.id: repair(node.id) for node in nodes(net)}
    broken = [old for old, new in ids.items() if old != new]
    if broken:
        fresh = FreshIds(ids.keys() - set(broken))
        ids.update((old, fresh(ids[old])) for old in broken)
        example = f"{quoted(broken[0])} to {quoted(ids[broken[0]])}"
        report_rewrite(net, f"changed {pluralize(len(broken), 'id')} that the format does not allow, such as {example}")
    return ids


def identifier(text: str) -> str:
    """ASCII letters, digits and underscores, starting with a letter."""
    if text.isascii() and text.isidentifier() and text[0] != "_":
        return text
    if not text.isascii():
        import unicodedata

        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.replace("ß", "ss")))
    word = re.sub(r"\W", "_", text, flags=re.ASCII)
    return word if word[:1].isalpha() else f"n{word}"


def identifier_names(net: Net, repair: Callable[[str], str]) -> dict[str, str]:
    """By id, a unique identifier for each node, made of its name if it can be, for a tool that shows no more."""

    def wanted(node: Node) -> str:
        name = node.name or node.id
        if name.isascii() and any(map(str.isalnum, name)):
            return repair(name)
        letters, kept = (sum(map(str.isalnum, text)) for text in (name, identifier(f"x{name}")[1:]))
        return repair(name if 2 * kept > letters else node.id)

    members, fresh = nodes(net), FreshIds()
    wishes = {id(node): wanted(node) for node in members}
    members.sort(key=lambda node: wishes[id(node)] != (node.name or node.id))  # Those that need no repair choose first.
    names = {node.id: fresh(wishes[id(node)]) for node in members}
    changed = [node for node in members if names[node.id] != (node.name or node.id)]
    if changed:
        named = [node for node in changed if node.name and node.name != node.id]
        first = (named or changed)[0]
        example = f"{quoted(first.name or first.id)} to {quoted(names[first.id])}"
        report = report_loss if named else report_rewrite
        report(
            net,
            f"changed {pluralize(len(changed), 'name')} to unique identifiers, such as {example}",
            "keep the original for its names" if named else None,
        )
    return names


def channels(net: Net) -> list[tuple[Place, Arc, Arc]]:
    """Each place that has one arc in and one out, with those arcs."""
    into, out = arcs_by_end(net)
    return [(p, into[p.id][0], out[p.id][0]) for p in net.places if len(into[p.id]) == len(out[p.id]) == 1]


def total_hold(place: Place, given: Arc, taken: Arc) -> Fraction | None:
    """The time that a token spends on a place and its two arcs, if any of them has one."""
    holds = [part.hold for part in (place, given, taken) if part.hold is not None]
    return sum(holds, ZERO) if holds else None


def _holding_parts(net: Net) -> list[Place | Arc]:
    return [*net.places, *net.arcs]


def _times_of(net: Net, *, durations: bool) -> Iterable[Fraction | None]:
    for node in nodes(net) if durations else ():
        yield time_of(node)
        yield from node.interval or ()
        yield from phases_of(node) if isinstance(node, Transition) else ()
    for part in _holding_parts(net):
        yield from (part.hold, part.max_hold)


def scale_to_whole(net: Net, bits: int | None = 32) -> int:
    """Multiply the times by the least factor that makes them whole, for a tool that reads integers of so many bits."""
    scale = common_denominator(_times_of(net, durations=True))
    longest = make_whole(net, scale, bits=bits)
    enforce_limit("DIGITS", len(format_time(max(longest, scale))), "the times are too long as whole numbers")
    return scale


def readable_scale(net: Net, *, durations: bool = True) -> int:
    """The least factor that makes the times whole, or if that is huge, a power of ten that leaves each three digits."""
    times = {time for time in _times_of(net, durations=durations) if time}
    exact, scale = 1, 1
    for time in times:
        exact = min(math.lcm(exact, time.denominator), _LARGEST_SCALE + 1)
        if exact > _LARGEST_SCALE:
            break
    if exact == 1 or (exact <= _LARGEST_SCALE and max(times) * exact < 2**31):
        return exact
    shortest, longest = min(times), max(times)
    while shortest * scale < 100 and longest * scale * 10 < 2**31:
        scale *= 10
    return scale


def make_whole(net: Net, scale: int, *, bits: int | None = 32, durations: bool = True) -> int:
    """Multiply the times, and say what that does for a tool of whole ones. Its writer rounds. Returns the longest."""
    if scale > 1:
        message = f"the format has only whole times, so other tools will see all times multiplied by {scale}"
        report_loss(net, message, Fix("round-times") if scale > 1000 else None)
        rescale(net, Fraction(scale))
    times = [time for time in _times_of(net, durations=durations) if time]
    if any(time.denominator > 1 for time in times):
        report_loss(net, "the format has only whole times, so other tools will see some of them rounded")
    longest = round(max(times, default=0))
    if bits:
        report_long_times(net, longest, bits)
    return longest


def report_long_times(net: Net, longest: int, bits: int = 32) -> None:
    if longest >= 2 ** (bits - 1):
        message = f"the other tool reads times as {bits}-bit integers, and some are larger: it will wrap or refuse them"
        report_loss(net, message, "round the times, or give them in a larger unit")


def rescale(net: Net, factor: Fraction) -> None:
    """Multiply every time."""
    if factor != 1:
        change_times(net, lambda time: time * factor)


def change_times(net: Net, change: Callable[[Fraction], Fraction]) -> None:
    """`change` must keep 0, and the order of times."""
    for node in nodes(net):
        node.interval = node.interval and (change(node.interval[0]), node.interval[1] and change(node.interval[1]))
    for transition in net.transitions:
        transition.phases = tuple(map(cache(change), phases_of(transition))) if transition.phases else ()
        changed = (
            total_time(transition.phases) if transition.phases else transition.duration and change(transition.duration)
        )
        transition.duration = transition.duration and changed
        transition.distribution = distribution_of(transition)
    for place in net.places:
        place.release = tuple(map(change, place.release))
    for part in _holding_parts(net):
        part.hold, part.max_hold = part.hold and change(part.hold), part.max_hold and change(part.max_hold)


def report_single_server(net: Net, editor: str, transitions: Iterable[Transition]) -> None:
    """A self-loop with one token is a single server too."""
    several = [transition for transition in transitions if transition.duration and transition.servers != 1]
    loops = channels(net) if several else []
    looped = {
        given.source
        for place, given, taken in loops
        if given.source == taken.target and place.tokens == given.weight == taken.weight
    }
    overlapping = [quoted(transition.id) for transition in several if transition.id not in looped]
    if overlapping:
        message = f"{editor} gives one server to {abbreviate(overlapping, 3)}, whose firings no longer overlap"
        report_loss(net, message, Fix("compare-single-server"))


def read_arcs(net: Net) -> list[tuple[Arc, Arc]]:
    """Each read arc as its two halves: the one that takes, and the one that gives back."""
    marked = [arc for arc in net.arcs if arc.read and arc.kind == "normal"]
    places = {place.id for place in net.places} if marked else set()
    gives = {(arc.target, arc.source, arc.weight): arc for arc in marked if arc.target in places}
    pairs = ((arc, gives.pop((arc.source, arc.target, arc.weight), None)) for arc in marked if arc.source in places)
    return [(take, give) for take, give in pairs if give]


def join_read_arcs(net: Net) -> None:
    """For a format that has read arcs: keep only the half that takes."""
    given_back = {id(give) for _, give in read_arcs(net)}
    net.arcs = [arc for arc in net.arcs if id(arc) not in given_back]


def decimal_text(number: Fraction | int) -> str:
    """For a tool that reads floating point."""
    text = format_time(number)
    return str(approximate(Fraction(number))) if "/" in text else text


def scale_comment(scale: int) -> str:
    return f"pnml-tools: divide the times by {scale}"


def stated_scale(comments: Iterable[str]) -> int:
    """The factor that `scale_comment` recorded."""
    return next((int(found[1]) for found in map(_SCALE.search, comments) if found), 1)


def report_large_counts(net: Net) -> None:
    """For a tool that keeps tokens and weights in 32-bit integers, as the editors all do."""
    large = [quoted(place.id) for place in net.places if max(place.tokens, place.capacity or 0) >= 2**31]
    large += [describe(arc) for arc in net.arcs if arc.weight >= 2**31]
    if large:
        report_loss(net, f"the other tool reads counts as 32-bit integers, which is too few for {abbreviate(large, 3)}")
