"""Whether a net has the times that an analysis needs, and what an analysis with fixed times assumes about them."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import refuse_or_assume
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.model.elements import (
    Arc,
    Place,
    Resource,
    Transition,
    describe,
    extras_of,
    is_random,
    name_and_id,
    time_of,
)
from pnml_tools.model.net import Net, diagnostic_at, is_timed, nodes
from pnml_tools.structure.checks.named_times import times_in_names

#: The names by which a user goes on without a net's time windows, and without its shared resources.
WINDOWS = "windows"
ROLES = "roles"

#: The warning about missing durations names so many transitions.
_MOST_UNTIMED_NAMES = 6
#: An assumption or an error names so many of the things that it is about.
_MOST_NAMES = 3


class UpperEnd(NamedTuple):
    """The upper end of a time window. The lesser of two is the stricter, so at equal times the excluded one."""

    max_hold: Fraction
    is_closed: bool


def strictest_upper_end(elements: Iterable[Place | Arc]) -> UpperEnd | None:
    """Return the strictest upper end among the time windows of these places and arcs, or None if none has one."""
    ends = [UpperEnd(element.max_hold, not element.open_high) for element in elements if element.max_hold is not None]
    return min(ends, default=None)


def check_times(net: Net) -> list[Diagnostic]:
    """Return what is wrong with the net's times: that some are missing, or are not those in the nodes' names."""
    return [*_missing_times(net), *times_in_names(net)]


def _missing_times(net: Net) -> list[Diagnostic]:
    """Return errors if the net lacks times that must be known, or a warning if some transitions just take 0."""
    untimed = [transition for transition in net.transitions if transition.duration is None]
    errors = []
    for transition in filter(_has_unknown_time, untimed):
        message = f"{describe(transition)} needs a time"
        errors.append(diagnostic_at(net, "error", Code.UNKNOWN_TIME, message, transition, Fix("give-missing-time")))
    if errors:
        return errors
    is_partly_timed = 0 < len(untimed) < len(net.transitions)
    # Zeros alone, beside transitions that have nothing, are what closing an untimed net leaves.
    only_zeros = is_partly_timed and not any(map(time_of, nodes(net))) and not any(arc.hold for arc in net.arcs)
    if only_zeros or not is_timed(net):
        return [diagnostic_at(net, "error", Code.NO_TIMES, "the net has no times", hint=Fix("give-times"))]
    if not is_partly_timed:
        return []
    # The names that are not shown are only counted, so they need not be spelled.
    shown_names = [name_and_id(transition) for transition in untimed[:_MOST_UNTIMED_NAMES]]
    hidden_names = [""] * (len(untimed) - len(shown_names))
    names = abbreviate(shown_names + hidden_names, _MOST_UNTIMED_NAMES)
    message = f"{len(untimed):,} of {len(net.transitions):,} transitions have no duration, and take 0: {names}"
    return [diagnostic_at(net, "warning", Code.MISSING_DURATION, message, untimed[0], Fix("give-default-duration"))]


def _has_unknown_time(transition: Transition) -> bool:
    """Return whether its file says that the transition takes time, but the reader could not tell how much."""
    return any(unread.diagnostic.code == Code.UNKNOWN_TIME for unread in extras_of(transition).unread)


def random_times_as_means(net: Net) -> Iterator[Diagnostic]:
    """Yield the assumption of an analysis that fixes each random time at its mean, if the net has any."""
    first = next(filter(is_random, net.transitions), None)
    if first:
        message = "random times count as their means, so the true mean cycle time can be longer"
        yield diagnostic_at(net, "warning", Code.STOCHASTIC, message, first, Fix("find-throughput"))


def intervals_as_nominal_times(net: Net) -> Iterator[Diagnostic]:
    """Yield the assumption of an analysis that fixes each uncertain time at its nominal value, if the net has any."""
    uncertain = [node for node in nodes(net) if node.interval]
    if uncertain:
        names = abbreviate([name_and_id(node) for node in uncertain], _MOST_NAMES)
        message = f"every figure that is no range is for the nominal times of {names}, which are uncertain"
        yield diagnostic_at(net, "note", Code.NOMINAL_TIMES, message, uncertain[0], Fix("choose-corner"))


def refuse_windows(net: Net, reason: str) -> Iterator[Diagnostic]:
    """Yield the error of an analysis that cannot keep time windows, or its assumption if the user ignores them.

    `reason` says why they are not kept, such as "equations have only their lower ends".
    """
    windowed: list[Place | Arc] = [place for place in net.places if place.max_hold is not None]
    windowed += (arc for arc in net.arcs if arc.max_hold is not None)
    if not windowed:
        return
    names = [describe(element) if isinstance(element, Arc) else name_and_id(element) for element in windowed]
    description = f"the upper ends of the time windows of {abbreviate(names, _MOST_NAMES)}"
    error = diagnostic_at(net, "error", Code.UNREAD, f"cannot keep {description}: {reason}", windowed[0])
    yield refuse_or_assume(WINDOWS, description, error, net.extras.ignored)


def refuse_resources(net: Net, reason: str) -> Iterator[Diagnostic]:
    """Yield the error of an analysis that cannot keep shared resources, or its assumption if the user ignores them."""
    users = [transition for transition in net.transitions if transition.resource]
    if not users:
        return
    # A caller may have given a resource as a plain pair.
    pools = dict.fromkeys(quoted(Resource(*user.resource).name) for user in users if user.resource)
    description = f"that transitions wait for a unit of {abbreviate(list(pools), _MOST_NAMES)}"
    error = diagnostic_at(net, "error", Code.UNREAD, f"cannot keep {description}: {reason}", users[0])
    yield refuse_or_assume(ROLES, description, error, net.extras.ignored)
