"""What counts when two nets are compared only as drawings: arcs, weights, tokens and mean times.

Editors differ in what else they must say: PIPE makes every time exponential, and TAPAAL releases the initial tokens
late. A drawing leaves that out, and names too. All else that can change what fires, or when, still counts.
"""

from dataclasses import replace
from fractions import Fraction

from pnml_tools.graphs.walks import reachable
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.copies import copy_elements
from pnml_tools.model.elements import Transition, is_random, phases_of
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO, round_to_digits

#: The fields that are no part of a drawing.
UNDRAWN_FIELDS = frozenset(
    {"id", "name", "stochastic", "distribution", "policy", "release"}
    | {"final_tokens", "token_size", "silent", "signal", "read", "urgent", "uncontrollable"}
)
_DIGITS = 6
#: A time that has been through floating point, as the inverse of a rate, is right to more digits than these.
_RELIABLE_DIGITS = 12


def to_six_digits(value: object) -> object:
    """Return a time, or each time in a tuple, rounded to six significant digits. Any other value is returned as it is.

    >>> to_six_digits(1 / Fraction("0.3333333333333333"))
    Fraction(3, 1)
    """
    if isinstance(value, tuple):
        return tuple(map(to_six_digits, value))
    if not isinstance(value, Fraction) or (value.denominator == 1 and abs(value.numerator) < 10**_DIGITS):
        return value
    # Without this first rounding, an error in the last bit could decide a tie.
    reliable = Fraction(round_to_digits(value, _RELIABLE_DIGITS))
    return Fraction(round_to_digits(reliable, _DIGITS))


def drawing_of(net: Net, *, are_all_times_stated: bool) -> Net:
    """Return the net with each random time fixed at its mean, and its firing weights in a common scale.

    The elements that this does not change are shared with the net.

    The interval [0, ∞[ is how a time Petri net writes a missing time. So it differs from the time 0 only if
    `are_all_times_stated`: if neither of the compared nets has a transition for which `states_no_time` holds.
    """
    places = [replace(place, release=()) if place.release else place for place in net.places]
    drawing = replace(net, places=places, transitions=copy_elements(net.transitions))
    for transition in drawing.transitions:
        if is_random(transition) or (is_untimed(transition) and not are_all_times_stated):
            transition.interval = None
            transition.open_low = False
            transition.open_high = False
        transition.stochastic = False
        transition.distribution = None
        transition.duration = None if transition.duration is None else Fraction(transition.duration)
        transition.phases = phases_of(transition)
    _scale_firing_weights(drawing)
    return drawing


def is_untimed(transition: Transition) -> bool:
    """Return whether a transition takes no time, or has the interval from 0 up, as in an untimed TINA net."""
    return not transition.duration and transition.interval in (None, (ZERO, ZERO), (ZERO, None))


def states_no_time(transition: Transition) -> bool:
    """Return whether a transition has neither a duration nor an interval."""
    return transition.duration is None and transition.interval is None


def _scale_firing_weights(net: Net) -> None:
    """Divide each firing weight by the greatest in its cluster: the transitions that shared input places connect."""
    if all(transition.firing_weight == 1 for transition in net.transitions):
        return
    compiled = CompiledNet(net)

    def joined_by_input_arcs(node: int) -> list[int]:
        return compiled.successors[node] if node < compiled.place_count else compiled.predecessors[node]

    unscaled = dict(enumerate(net.transitions, compiled.place_count))
    for start in list(unscaled):
        if start not in unscaled:
            continue
        cluster = [unscaled.pop(node) for node in reachable([start], joined_by_input_arcs) if node in unscaled]
        greatest = max(transition.firing_weight for transition in cluster)
        for transition in cluster:
            transition.firing_weight = Fraction(transition.firing_weight) / greatest if greatest else 0


def differ_only_by_immediate_priority(one: Net, other: Net) -> bool:
    """Return whether one net has no priorities, and the other only those that every stochastic net has.

    Where timed transitions race, the immediate ones come first. PIPE and GreatSPN write that as a priority.
    """
    return any(_has_one_priority(plain) and _puts_immediate_first(net) for plain, net in ((one, other), (other, one)))


def _has_one_priority(net: Net) -> bool:
    return len({transition.priority for transition in net.transitions}) <= 1


def _puts_immediate_first(net: Net) -> bool:
    """Return whether all timed transitions race and have one priority, and all the others have one that is higher."""
    timed = [transition for transition in net.transitions if transition.duration]
    timed_priorities = {transition.priority for transition in timed}
    immediate_priorities = {transition.priority for transition in net.transitions if not transition.duration}
    if len(timed_priorities) != 1 or len(immediate_priorities) != 1:
        return False
    return min(immediate_priorities) > min(timed_priorities) and all(each.policy == "race" for each in timed)
