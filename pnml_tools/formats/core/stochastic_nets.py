"""What the formats of generalized stochastic Petri nets (GSPNs) share.

Immediate transitions fire before timed ones, and only they have priorities and weights. A rate that is a constant
times the tokens of the only input place is an infinite server.
"""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.diagnostics.unread import Aspect
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.loss_reports import report_dropped, report_loss
from pnml_tools.model.choices import ranks
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.distribution import Distribution, unshifted
from pnml_tools.model.elements import FLOW_KINDS, Arc, Place, Transition, distribution_of, set_time
from pnml_tools.model.net import Net

#: The names under which readers report a transition's time as unread meaning.
UNREAD_TIME_NAMES = ("rates", "zero-rates", "delays", "schedules")
#: The tokens of a place in an expression: `#(name)` in PIPE, and `#name` in GreatSPN.
_TOKENS = re.compile(r"#\s*(?:\(\s*([^()]*?)\s*\)|(\w+))")
#: The usual form of such a rate, which is also the one that we write for PIPE.
_NUMBER_TIMES_TOKENS = re.compile(rf"(?P<number>[0-9.]+)\*{_TOKENS.pattern}")


def put_immediate_first(immediate: Sequence[Transition]) -> None:
    """Raise the priorities of the immediate transitions together until all are above 0, that of the timed ones."""
    lowest = min((transition.priority for transition in immediate), default=1)
    if lowest < 1:
        for transition in immediate:
            transition.priority += 1 - lowest


def report_unread_time(
    builder: NetBuilder, transition: Transition, name: str, what: str, affects: Aspect = "timing"
) -> None:
    """Report a time as unread meaning. A user who ignores that by its `name` must still give the transition one."""
    builder.unread(name, what, transition, affects)
    builder.unknown_time(transition, f"it is {what}")


def report_zero_rate(builder: NetBuilder, transition: Transition) -> None:
    """Report as unread meaning the rate 0, by which users switch a transition off."""
    report_unread_time(builder, transition, "zero-rates", "the rate 0, with which it never fires", "behaviour")


def fit_priorities(net: Net, editor: str, is_immediate: Callable[[Transition], bool]) -> None:
    """Give the transitions the priorities of a GSPN, and report a loss if that changes their order."""
    ranks_before = ranks([transition.priority for transition in net.transitions])
    put_immediate_first(list(filter(is_immediate, net.transitions)))
    for transition in net.transitions:
        if not is_immediate(transition):
            transition.priority = 0
    ranks_after = ranks([transition.priority for transition in net.transitions])
    if ranks_before != ranks_after:
        message = f"in {editor} every immediate transition goes before all timed ones, which tie: the priorities change"
        report_loss(net, message)


def drop_timed_weights(net: Net) -> None:
    """Remove the firing weights of timed transitions, and report that."""
    weighted = [transition for transition in net.transitions if transition.duration and transition.firing_weight != 1]
    report_dropped(net, "the firing weights of timed transitions", [quoted(transition.id) for transition in weighted])
    for transition in weighted:
        transition.firing_weight = 1


def fix_unspellable_times(net: Net, editor: str, spell: Callable[[Distribution], object]) -> None:
    """Replace a random time by its mean if the editor lacks its distribution, which `spell` shows by giving None."""
    made_fixed = []
    for transition in net.transitions:
        distribution = distribution_of(transition)
        if distribution and spell(unshifted(distribution)):
            transition.distribution = unshifted(distribution)
        elif distribution or transition.stochastic:
            kind = distribution.kind if distribution else "only a mean"
            made_fixed.append(f"{quoted(transition.id)} ({kind})")
            set_time(transition, transition.duration)
    if made_fixed:
        names = abbreviate(made_fixed, 3)
        report_loss(net, f"{editor} lacks the distribution of {names}, and will see the mean as a fixed time")


class _ProportionalRate(NamedTuple):
    """A transition's rate that is a constant times the tokens of one place."""

    transition: Transition
    place_name: str
    rate_per_token: Fraction
    #: Why the time is unknown, should the transition prove to be no infinite server.
    cause: str


class TokenRates:
    """Keeps marking-dependent rates until the arcs are known. Each is an infinite server, or else an unknown time."""

    def __init__(self, builder: NetBuilder) -> None:
        self._builder = builder
        self._waiting: list[_ProportionalRate] = []
        #: The ids of the transitions that have become infinite servers.
        self.settled: set[str] = set()

    def add(self, transition: Transition, text: str, evaluate: Callable[[str], Fraction], cause: str) -> None:
        """Keep a rate that is proportional to the tokens of a place, and report any other as an unknown time."""
        place_names = [in_pipe or in_greatspn for in_pipe, in_greatspn in _TOKENS.findall(text)]
        rate_per_token = _rate_per_token(text, evaluate) if len(place_names) == 1 else None
        if rate_per_token is None:
            self._builder.unknown_time(transition, cause)
        else:
            self._waiting.append(_ProportionalRate(transition, place_names[0], rate_per_token, cause))
            self._builder.count_mention()

    def settle(self) -> None:
        """Make an infinite server of each transition whose rate counts the tokens of its only input place."""
        if not self._waiting:
            return
        builder = self._builder
        arcs_into, arcs_out_of = arcs_by_end(builder.net)
        places = {place.id: place for place in builder.net.places}
        for transition, place_name, rate_per_token, cause in self._waiting:
            place = _only_input_place(arcs_into.get(transition.id, ()), places)
            outputs = [places[arc.target] for arc in arcs_out_of.get(transition.id, ()) if arc.target in places]
            # With a capacity ahead, a server would need room of its own, which the rate does not.
            is_blocked = any(output.capacity for output in outputs)
            if place and place_name in (place.id, place.name) and not is_blocked:
                builder.rate(transition, rate_per_token)
                transition.servers = None
                self.settled.add(transition.id)
                builder.note("a rate that is a constant times the tokens of the only input place is an infinite server")
            else:
                builder.unknown_time(transition, cause)


def _rate_per_token(expression: str, evaluate: Callable[[str], Fraction]) -> Fraction | None:
    """Return c if an expression that names a place's tokens once is c times those tokens, and c is positive.

    Such an expression is a ratio of two linear ones, so its values for 1, 2 and 3 tokens decide that.
    """
    try:
        if product := _NUMBER_TIMES_TOKENS.fullmatch(expression):
            return evaluate(product["number"]) or None
        ratios = {evaluate(_TOKENS.sub(f"({tokens}.0)", expression)) / tokens for tokens in (1, 2, 3)}
    except ValueError:
        return None
    if len(ratios) > 1:
        return None
    ratio = ratios.pop()
    return ratio if ratio > 0 else None


def _only_input_place(arcs_into: Sequence[Arc], places: dict[str, Place]) -> Place | None:
    """Return the place from which a transition takes one token, if it takes no other."""
    input_arcs = [arc for arc in arcs_into if arc.kind in FLOW_KINDS]
    if len(input_arcs) == 1 and input_arcs[0].weight == 1:
        return places.get(input_arcs[0].source)
    return None
