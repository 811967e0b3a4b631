"""What two nets, with their times in one unit, say differently."""

from collections.abc import Collection, Iterator
from dataclasses import fields
from fractions import Fraction
from typing import Any, NamedTuple

from pnml_tools.model.choices import policy_matters, ranks
from pnml_tools.model.distribution import unshifted
from pnml_tools.model.elements import FLOW_KINDS, Arc, Node, Place, Transition, distribution_of, is_random, time_of
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, copy_net, nodes
from pnml_tools.model.times import ZERO
from pnml_tools.structure.diff.alignment import Side, align_durations, drop_idle_servers, unfold_limits
from pnml_tools.structure.diff.matching import Matching, is_respelled, label_of

#: The fields that say which part it is, and those that are compared in a form of their own.
_APART = ("id", "name", "source", "target", "kind")
_LAYOUT = ("position", "bends")


class Difference(NamedTuple):
    """A part that only one net has is a difference in the field "place", "transition" or "arc"."""

    element: str
    field: str
    old: Any
    new: Any
    #: What a person calls the element.
    label: str


def differences(
    old: Net, new: Net, *, layout: bool, ignored: Collection[str], names_first: bool
) -> tuple[list[Difference], dict[str, str]]:
    """In the order of the old net, and the old id for each new one. The `ignored` fields do not count."""
    old, new = _with_unique_ids(old), _with_unique_ids(new)
    ignored = {*ignored, *(() if layout else _LAYOUT), *(() if all(map(policy_matters, (old, new))) else ["policy"])}
    matching = Matching(old, new, names_first=names_first)
    written_ids = _take_old_ids(new, old, matching)
    sides = Side(old), Side(new)
    limits = [(each, each.as_field, each.as_place) for each in unfold_limits(*sides)]
    limits += [(each, each.as_place, each.as_field) for each in unfold_limits(*reversed(sides))]
    drop_idle_servers(*sides)
    align_durations(*sides)
    comparison = _Comparison(*sides, ignored)
    found = [*comparison.nodes(matching.renamed, written_ids), *comparison.arcs()]
    found += (Difference(each.node, each.field, was, now, comparison.label(each.node)) for each, was, now in limits)
    return [each for each in found if each.old != each.new], matching.old_ids


def _with_unique_ids(net: Net) -> Net:
    net, seen = copy_net(net), FreshIds()
    for node in nodes(net):
        node.id = seen(node.id)
    return net


def _take_old_ids(new: Net, old: Net, matching: Matching) -> dict[str, str]:
    """Give the new net's nodes their old ids, and the others unused ones. Returns the ids that they had."""
    fresh = FreshIds(node.id for node in nodes(old))
    ids = {node.id: matching.old_ids.get(node.id) or fresh(node.id) for node in nodes(new)}
    for node in nodes(new):
        node.name, node.id = label_of(node), ids[node.id]
    for arc in new.arcs:
        arc.source, arc.target = ids.get(arc.source, arc.source), ids.get(arc.target, arc.target)
    return {given: written for written, given in ids.items()}


class _Comparison:
    def __init__(self, old: Side, new: Side, ignored: set[str]) -> None:
        self._old, self._new, self._ignored = old, new, ignored
        both = [key for key in old.transitions if key in new.transitions]
        old_ranks, new_ranks = (ranks([side.transitions[key].priority for key in both]) for side in (old, new))
        if old_ranks == new_ranks:
            ignored.add("priority")

    def label(self, key: str) -> str:
        sides = self._old, self._new
        node = next(filter(None, (side.places.get(key) or side.transitions.get(key) for side in sides)), None)
        return label_of(node) if node else key

    def nodes(self, renamed: set[str], written_ids: dict[str, str]) -> Iterator[Difference]:
        for kind, group in (("transition", "transitions"), ("place", "places")):
            olds, news = getattr(self._old, group), getattr(self._new, group)
            for key in olds | news:
                was, now, label = olds.get(key), news.get(key), self.label(key)
                if was is None or now is None:
                    yield Difference(key if was else written_ids[key], kind, was and label, now and label, label)
                    continue
                if key in renamed:
                    yield Difference(key, "id", key, written_ids[key], label)
                if not _has_same_name(was, now, written_ids.get(key, key), is_renamed=key in renamed):
                    yield Difference(key, "name", label_of(was), label_of(now), label)
                old_values, new_values = self._values(self._old, was, now), self._values(self._new, now, was)
                yield from (Difference(key, name, old_values[name], new_values[name], label) for name in old_values)

    def arcs(self) -> Iterator[Difference]:
        for key in self._old.arcs | self._new.arcs:
            source, target, kind = key
            was, now = self._old.arcs.get(key), self._new.arcs.get(key)
            element, label = f"{source} -> {target}", f"{self.label(source)} -> {self.label(target)}"
            if was is None or now is None:
                yield Difference(element, "arc", was and kind, now and kind, label)
                continue
            old_values, new_values = self._arc_values(self._old, was), self._arc_values(self._new, now)
            yield from (Difference(element, name, old_values[name], new_values[name], label) for name in old_values)

    def _plain_values(self, part: Node | Arc) -> dict[str, Any]:
        compared = (field.name for field in fields(part) if field.compare and field.name not in _APART)
        return {name: getattr(part, name) for name in compared if name not in self._ignored}

    def _values(self, side: Side, node: Node, other: Node) -> dict[str, Any]:
        values = self._plain_values(node)
        if isinstance(node, Place):
            values |= self._place_values(side, node)
        elif isinstance(other, Transition):
            distribution = distribution_of(node)
            values |= {"duration": node.duration or ZERO, "distribution": distribution and str(unshifted(distribution))}
            values["stochastic"] = is_random(node) and not (distribution or distribution_of(other))
            if "policy" in values and not (node.duration or other.duration):
                del values["policy"]
        values["interval"] = _spread(node) and node.interval if _differ_in_spread(node, other) else None
        return values

    def _place_values(self, side: Side, place: Place) -> dict[str, Any]:
        release = tuple(place.release) if place.tokens and any(place.release) else ()
        most, is_open = _window(side, place.id, None)
        values: dict[str, Any] = {"hold": min(side.stays[place.id].values()), "max_hold": most, "open_high": is_open}
        values["release"] = release[:1] if len(set(release)) == 1 else release
        if "final_tokens" not in self._ignored:
            final = list(place.final_tokens)
            while final and not final[-1]:
                final.pop()
            values["final_tokens"] = tuple(final)
        return values

    def _arc_values(self, side: Side, arc: Arc) -> dict[str, Any]:
        """Its times as far as they are not those of all the arcs of its place."""
        values = self._plain_values(arc) | {"hold": arc.hold or ZERO, "max_hold": None, "open_high": False}
        if arc.source in side.stays.get(arc.target, ()):
            values["hold"] = side.stays[arc.target][arc.source] - min(side.stays[arc.target].values())
        place = arc.source if arc.source in side.places else arc.target
        if place in side.places and (window := _window(side, place, arc)) != _window(side, place, None):
            values["max_hold"], values["open_high"] = window
        return values


def _has_same_name(was: Node, now: Node, written_id: str, *, is_renamed: bool) -> bool:
    old, new = label_of(was), label_of(now)
    if old == new or (is_renamed and (old, new) == (was.id, written_id)):
        return True
    return (new == written_id and is_respelled(old, new)) or (old == was.id and is_respelled(new, old))


def _differ_in_spread(one: Node, other: Node) -> bool:
    """To a time Petri net, no time at all is the interval from 0 up."""
    is_untimed = isinstance(one, Transition) and None in (time_of(one), time_of(other))
    spreads = {_spread(one), _spread(other)}
    return len(spreads) > 1 and not (is_untimed and spreads == {None, (ZERO, None)})


def _spread(node: Node) -> tuple[Fraction, Fraction | None] | None:
    """How far an uncertain time may lie below and above its value."""
    time = time_of(node)
    if not node.interval or time is None or tuple(node.interval) == (time, time):
        return None
    return time - node.interval[0], None if node.interval[1] is None else node.interval[1] - time


def _window(side: Side, place: str, arc: Arc | None) -> tuple[Fraction | None, bool]:
    """The upper end for the tokens on one arc of a place, or for all; and whether it is open."""
    parts: list[Place | Arc] = [side.places[place], *([arc] if arc else [])]
    for arcs in (side.into[place], [each for each in side.out[place] if each.kind in FLOW_KINDS]):
        parts += arcs[:1] if len({(each.max_hold, each.open_high) for each in arcs}) == 1 else []
    ends = [(part.max_hold, not part.open_high) for part in parts if part.max_hold is not None]
    if not ends:
        return None, False
    most, is_closed = min(ends)
    return most - side.lifted.get(place, ZERO), not is_closed
