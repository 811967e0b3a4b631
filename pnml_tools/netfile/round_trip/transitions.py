"""Takes over the durations, servers, policies and priorities that were changed in the editor.

An editor forces some of these on every transition. PIPE has only exponential times, GreatSPN gives a fixed time one
server, and in both an immediate transition goes before a timed one. What it forces is not the user's change.

A *written* transition is one of the base, which is the original as the editor was given it (see `merge.py`).
"""

from collections.abc import Sequence
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.model.choices import ranks
from pnml_tools.model.distribution import Distribution, with_mean
from pnml_tools.model.elements import Transition, distribution_of, is_random, set_mean_time, set_time
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO, lies_in_interval
from pnml_tools.netfile.round_trip.editor import EditorProfile
from pnml_tools.netfile.round_trip.versions import Versions


def merge_durations(merged: Net, versions: Versions, editor: EditorProfile) -> None:
    """Give each transition the time that it has in the saved file, if that is new."""
    # PIPE has only rates. In a net of fixed times they stand for those, and so does the rate of a new transition.
    has_only_fixed_times = _were_fixed_times_made_random(versions)
    for transition in merged.transitions:
        saved = versions.saved.transitions.get(transition.id)
        written = versions.base.transitions.get(transition.id)
        if saved is None:
            continue
        if written and _has_only_new_mean(written, saved, editor):
            _move_mean(transition, saved.duration or ZERO)
        elif written is None or not _have_same_spread(written, saved, editor):
            _copy_time(saved, transition)
            if has_only_fixed_times:
                set_time(transition, saved.duration)
        elif not editor.is_same_number(written.duration or ZERO, saved.duration or ZERO):
            _move_mean(transition, saved.duration or ZERO)


def _has_only_new_mean(written: Transition, saved: Transition, editor: EditorProfile) -> bool:
    """Return whether a transition has a new time in an editor that shows only that number, as WoPeD does.

    Our records beside that label lapse when it changes, so the saved time is fixed without the user having made it so.
    """
    if editor.holds("distributions") or editor.holds("intervals") or is_random(saved) or saved.interval:
        return False
    return not editor.is_same_number(written.duration or ZERO, saved.duration or ZERO)


def _were_fixed_times_made_random(versions: Versions) -> bool:
    """Return whether the original has only fixed times, which the editor could show only as random ones."""
    is_original_random = any(map(is_random, versions.original.net.transitions))
    return not is_original_random and any(map(is_random, versions.base.net.transitions))


def _have_same_spread(written: Transition, saved: Transition, editor: EditorProfile) -> bool:
    """Return whether two times have the same interval and the same shape of distribution, whatever their means."""
    if (written.open_low, written.open_high) != (saved.open_low, saved.open_high):
        return False
    if _range_of(written) != _range_of(saved) or is_random(written) != is_random(saved):
        return False
    written_shape = _shape_of(written)
    saved_shape = _shape_of(saved)
    if written_shape is None or saved_shape is None:
        return written_shape is saved_shape
    if written_shape.kind != saved_shape.kind or len(written_shape.parameters) != len(saved_shape.parameters):
        return False
    written_numbers = [*written_shape.parameters, written_shape.shift]
    saved_numbers = [*saved_shape.parameters, saved_shape.shift]
    return all(map(editor.is_same_number, written_numbers, saved_numbers))


def _range_of(transition: Transition) -> tuple[Fraction, Fraction | None] | None:
    """Return a transition's interval, unless it is a single time, or the [0, ∞[ that stands for no time at all."""
    if transition.interval is None or transition.duration is None:
        return None
    low, high = transition.interval
    return None if low == high else transition.interval


def _shape_of(transition: Transition) -> Distribution | None:
    """Return a transition's distribution scaled to the mean 1, or None if it has none."""
    distribution = distribution_of(transition)
    return distribution and with_mean(distribution, Fraction(1))


def _copy_time(source: Transition, target: Transition) -> None:
    """Give a transition the duration, the interval and the distribution of another."""
    set_time(target, source.duration, source.interval)
    target.open_low = source.open_low
    target.open_high = source.open_high
    target.stochastic = source.stochastic
    target.distribution = source.distribution


def _move_mean(transition: Transition, duration: Fraction) -> None:
    """Give a transition a new duration. It keeps its kind of distribution, and an interval that holds that duration."""
    if transition.interval and lies_in_interval(duration, *transition.interval):
        transition.duration = duration
    else:
        set_mean_time(transition, duration)


def merge_servers_and_policies(merged: Net, versions: Versions, editor: EditorProfile) -> None:
    """Take the servers and policies that the user has chosen. A new transition gets the policy of the original's."""
    original_policies = {transition.policy for transition in versions.original.net.transitions}
    # GreatSPN's solvers give one server to a rate that is a quotient, whatever the transition's own label says.
    with_assumed_servers = {note.element for note in versions.saved.net.diagnostics if note.code == Code.ASSUMED}
    for transition in merged.transitions:
        saved = versions.saved.transitions.get(transition.id)
        written = versions.base.transitions.get(transition.id)
        if saved is None:
            continue
        if written is None:
            if len(original_policies) == 1 and not editor.holds("policies"):
                (transition.policy,) = original_policies
            continue
        # An editor has no servers for an immediate transition.
        shows_servers = bool(saved.duration) and transition.id not in with_assumed_servers
        if saved.servers != written.servers and shows_servers:
            transition.servers = saved.servers
        if saved.policy != written.policy and editor.holds("policies"):
            transition.policy = saved.policy


def merge_priorities(merged: Net, versions: Versions) -> None:
    """Keep the original's priorities if the saved file has their order, and else take all of the saved file's.

    A transition that is new, or that has become immediate or timed, gets the priority of those that it ties with.
    """
    original, base, saved = versions
    # Only the transitions that are still immediate, or still timed, can be compared with what was written.
    kept_ids = []
    for transition in merged.transitions:
        if transition.id not in base.transitions or transition.id not in saved.transitions:
            continue
        if _is_immediate(base.transitions[transition.id]) == _is_immediate(saved.transitions[transition.id]):
            kept_ids.append(transition.id)
    written_order = _order_of([base.transitions[key] for key in kept_ids])
    saved_order = _order_of([saved.transitions[key] for key in kept_ids])
    priority_of_level = {_level_of(saved.transitions[key]): original.transitions[key].priority for key in kept_ids}
    saved_levels = set(map(_level_of, saved.net.transitions))
    new_levels = saved_levels - priority_of_level.keys()
    is_new_level_ranked = any(_is_one_of_several(level, saved_levels) for level in new_levels)
    has_order_changed = written_order != saved_order or is_new_level_ranked

    kept = set(kept_ids)
    for transition in merged.transitions:
        saved_transition = saved.transitions.get(transition.id)
        if saved_transition is None:
            continue
        if has_order_changed:
            transition.priority = saved_transition.priority
        elif transition.id not in kept:
            transition.priority = priority_of_level.get(_level_of(saved_transition), saved_transition.priority)


def _is_immediate(transition: Transition) -> bool:
    return not transition.duration


def _level_of(transition: Transition) -> tuple[bool, int]:
    """Return whether a transition is immediate, and its priority. Those of one level tie."""
    return _is_immediate(transition), transition.priority


def _order_of(transitions: Sequence[Transition]) -> list[int]:
    return ranks([transition.priority for transition in transitions])


def _is_one_of_several(level: tuple[bool, int], levels: set[tuple[bool, int]]) -> bool:
    """Return whether transitions that are as immediate as those of this level have another priority."""
    is_immediate, priority = level
    return any(other_is_immediate == is_immediate and other != priority for other_is_immediate, other in levels)
