"""A timed net as rules that all race: each fires atomically, when one of its clocks runs out.

The Markov chain and the simulator both start from these. What else a net can say is made of more rules and places:

- A transition that reserves its tokens is an immediate start and a timed end, with a place for its firings between.
  Where nothing else could take or see those tokens, one racing rule does the same with half the events.
- A place with a hold keeps all its tokens, and a second place those that are available. A token waits on a third place
  for its delay, until a timed rule makes it available.
- In a time Petri net, a firing restarts the clocks that need its input tokens, even if it returns them. So there a
  second rule returns them, before anything else of that instant is decided.

To race is to leave the input tokens in place until the end, so that another may take them first; to reserve is to take
them at the start. A hold is the least time that a token stays on a place, and a release is the time at which an initial
token becomes available. A `Rule` is a transition as numbers: what it needs and changes, by the numbers of the places.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from pnml_tools.behaviour.firing import MOST_TOKENS, FiringNet, Rule, Rules
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, NetError
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import FLOW_KINDS, Place, Transition, describe, distribution_of
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.time_petri_nets import interrupted_clocks
from pnml_tools.model.times import ZERO
from pnml_tools.stochastic.float_range import require_float_range, require_in_range

Delay: TypeAlias = Fraction | Distribution
#: The servers of a rule with infinite-server semantics.
_UNLIMITED = MOST_TOKENS


@dataclass(frozen=True)
class RuleTiming:
    """When a rule fires, and how it wins a conflict."""

    delay: Delay = ZERO
    servers: int = 1
    weight: Fraction | int = 1
    #: None for the end of something that has begun, which goes before any decision of its instant.
    priority: int | None = None
    #: The number of the net's transition, for the rule that starts its firings.
    starts: int | None = None
    #: Of rules that could fire together, the one goes first whose queue, a place, has the oldest token.
    queue: int | None = None
    #: The mean times between failures (mtbf) and to repair (mttr) of each thing that may fail during the delay. The
    #: repairs are added to the delay.
    breakdowns: tuple[tuple[Fraction, Fraction], ...] = ()

    @property
    def mean(self) -> Fraction:
        """The mean delay, without repairs."""
        return self.delay.mean if isinstance(self.delay, Distribution) else self.delay

    @property
    def is_random(self) -> bool:
        """Whether the delay varies from firing to firing."""
        return isinstance(self.delay, Distribution) or bool(self.breakdowns)

    @property
    def is_immediate(self) -> bool:
        """Whether the rule takes no time."""
        return self.delay == 0

    @property
    def is_exponential(self) -> bool:
        """Whether the whole delay is exponential, and so has no memory."""
        delay = self.delay
        if not isinstance(delay, Distribution) or delay.shift or self.breakdowns:
            return False
        return delay.kind == "exponential" or (delay.kind == "gamma" and delay.parameters[0] == 1)


class TokenReservation(NamedTuple):
    """Tokens that each firing in progress has taken in the user's net, but that stay on their place in the rules."""

    rule: int
    place: int
    tokens: int


def _delay_of(transition: Transition) -> Delay:
    """Return a transition's distribution, or else its fixed time. An exponential time of mean 0 is a fixed one."""
    distribution = distribution_of(transition)
    if distribution and (distribution.mean or distribution.kind != "exponential"):
        return distribution
    return Fraction(transition.duration or 0)


class TimedRules:
    """The `rules` of a timed net, and parallel to them their `timings`. The user's places keep their numbers.

    With `is_workflow`, the net is a closed workflow whose last transition starts the next case.
    """

    def __init__(self, net: Net, *, is_workflow: bool) -> None:
        require_float_range(net)
        self.net = net
        self.timings: list[RuleTiming] = []
        #: For each transition, the rule whose clocks are its firings in progress, and that makes its output tokens.
        self.rule_of: list[int] = []
        self.reservations: list[TokenReservation] = []

        untimed = FiringNet(net)
        self._compiled = CompiledNet(net)
        self._initial = list(untimed.initial)
        self._rules: list[Rule] = []
        #: For each transition, the rule that takes its input tokens.
        self._start_rules: list[Rule] = []
        #: The transitions that have a priority beside their level, or are subject to one.
        self._partially_ordered = {t for t, rule in enumerate(untimed.rules) if rule.outranks}
        self._partially_ordered.update(lower for rule in untimed.rules for lower in rule.outranks)
        #: By place, the arcs by which transitions take, test or reset its tokens.
        self._uses = Counter(p for rule in untimed.rules for p in (*rule.pre, *rule.inhibitors, *rule.resets))
        for t, (transition, rule) in enumerate(zip(net.transitions, untimed.rules)):
            self._add_transition(t, transition, rule)
        for p, place in enumerate(net.places):
            self._add_holds(p, place)
        if self._partially_ordered:
            self._add_partial_order(untimed)
        if net.extras.is_time_petri_net:
            self._restart_interrupted_clocks(untimed)

        #: The rule that starts a workflow's next case.
        self.restart = self.rule_of[-1] if is_workflow else None
        if self.restart is not None:
            self._wait_for_whole_case(self._rules[self.restart])
        self.rules = self._ranked_rules()

    def serve_oldest_first(self, transition: int, place: int) -> None:
        """Let an immediate transition win its conflicts by the age of the tokens on an input place without a hold."""
        rule = self.rule_of[transition]
        self.timings[rule] = replace(self.timings[rule], queue=place)

    def add_breakdowns(self, transition: int, breakdowns: Iterable[tuple[Fraction, Fraction]]) -> None:
        """Let failures interrupt a transition's firings, each with an mtbf and an mttr. Only a simulation has them."""
        rule = self.rule_of[transition]
        self.timings[rule] = replace(self.timings[rule], breakdowns=tuple(breakdowns))
        for times in self.timings[rule].breakdowns:
            require_in_range(self.net, self.net.transitions[transition], "time to failure or repair", times)

    def _new_place(self, tokens: int = 0) -> int:
        self._initial.append(tokens)
        return len(self._initial) - 1

    def _add_rule(self, rule: Rule, timing: RuleTiming) -> int:
        self._rules.append(rule)
        self.timings.append(timing)
        return len(self._rules) - 1

    def _is_user_place(self, p: int) -> bool:
        return p < len(self.net.places)

    def _unsupported(self, node: Place | Transition, cause: str) -> InputError:
        message = f"{describe(node)} {cause}, which no method for the throughput knows"
        return InputError([diagnostic_at(self.net, "error", Code.UNSUPPORTED, message, node)])

    def _add_transition(self, t: int, transition: Transition, rule: Rule) -> None:
        """Add the one or two rules of a transition, whose untimed rule is given."""
        delay = _delay_of(transition)
        servers = min(_UNLIMITED, transition.servers or _UNLIMITED)
        decision = RuleTiming(weight=transition.firing_weight, priority=transition.priority, starts=t)
        start = rule
        if delay == 0:
            end = self._add_rule(rule, decision)
        elif transition.policy == "race":
            end = self._add_rule(rule, replace(decision, delay=delay, servers=servers))
        elif self._is_sole_user_of_inputs(rule) and t not in self._partially_ordered:
            end = self._add_rule(rule, RuleTiming(delay, servers, starts=t))
            for p, tokens in rule.pre.items():
                if self._is_user_place(p):
                    self.reservations.append(TokenReservation(end, p, tokens))
        else:
            start, end_rule = self._split_into_start_and_end(transition, rule, servers)
            self._add_rule(start, decision)
            end = self._add_rule(end_rule, RuleTiming(delay, servers))
        self._start_rules.append(start)
        self.rule_of.append(end)

    def _is_sole_user_of_inputs(self, rule: Rule) -> bool:
        """Return whether a rule depends only on input places, and no other takes, tests or resets those."""
        if not rule.pre or rule.inhibitors or rule.resets:
            return False
        return all(self._uses[p] == 1 for p in rule.pre)

    def _split_into_start_and_end(self, transition: Transition, rule: Rule, servers: int) -> tuple[Rule, Rule]:
        """Return a rule that takes a transition's input tokens and one that makes its outputs, with a place between."""
        if not all(map(self._is_user_place, rule.resets)):
            raise self._unsupported(transition, "takes time to reset a place with a capacity")
        if not rule.pre and servers == _UNLIMITED:
            message = f"there is no steady state: {describe(transition)} can start for ever while no time passes"
            hint = "without an input place, it needs a number of servers"
            raise NetError([diagnostic_at(self.net, "error", Code.NO_STEADY_STATE, message, transition, hint)])
        in_progress = self._new_place()
        taken = {p: -tokens for p, tokens in rule.pre.items() if p not in rule.resets}
        start = Rule(
            pre=dict(rule.pre),
            inhibitors=dict(rule.inhibitors),
            effect={**taken, in_progress: 1},
            resets=dict.fromkeys(rule.resets, 0),
        )
        if servers < _UNLIMITED:
            start.inhibitors[in_progress] = servers
        end = Rule(pre={in_progress: 1}, effect={**rule.post, **rule.resets, in_progress: -1})
        return start, end

    def _add_holds(self, p: int, place: Place) -> None:
        """Add the places and rules that keep a place's tokens unavailable for a while, if it has holds or releases."""
        hold = self._hold_of_every_token(p, place)
        entering = [self.net.arcs[arc] for arc in self._compiled.arcs_into[p]]
        releases = _initial_tokens_by_release(place)
        has_late_tokens = place.tokens and any(releases)
        if not (hold or has_late_tokens or any(arc.hold for arc in entering)):
            return

        available_place = self._new_place(tokens=releases.pop(ZERO, 0))
        delay_by_arc = [hold + (arc.hold or 0) for arc in entering]
        place_by_delay: dict[Fraction, int] = {}
        for delay in {*releases, *delay_by_arc} - {ZERO}:
            waiting_place = self._new_place(tokens=releases[delay])
            place_by_delay[delay] = waiting_place
            release = Rule(pre={waiting_place: 1}, effect={waiting_place: -1, available_place: 1})
            self._add_rule(release, RuleTiming(delay, _UNLIMITED))

        place_count = self._compiled.place_count
        for node in dict.fromkeys(self._compiled.successors[p]):
            consumer = self._start_rules[node - place_count]
            if p in consumer.pre:
                consumer.pre[available_place] = consumer.pre[p]
                consumer.effect[available_place] = -consumer.pre[p]
            if p in consumer.resets:
                consumer.effect.pop(available_place, None)
                consumer.resets |= dict.fromkeys([available_place, *place_by_delay.values()], 0)
        for arc, delay in zip(entering, delay_by_arc):
            t = self._compiled.index[arc.source] - place_count
            producer = self._rules[self.rule_of[t]]
            target = place_by_delay.get(delay, available_place)
            outputs = producer.resets if target in producer.resets else producer.effect
            outputs[target] = outputs.get(target, 0) + arc.weight

    def _hold_of_every_token(self, p: int, place: Place) -> Fraction:
        """Return a place's hold plus that of the arcs to its consumers, which must all have the same."""
        leaving = [self.net.arcs[arc] for arc in self._compiled.arcs_out_of[p]]
        holds = {arc.hold or ZERO for arc in leaving if arc.kind in FLOW_KINDS}
        if len(holds) > 1:
            raise self._unsupported(place, "has another hold for each of its consumers")
        return (place.hold or ZERO) + sum(holds)

    def _add_partial_order(self, untimed: FiringNet) -> None:
        """Let each rule that starts a transition outrank those that start the transitions which that one outranks."""
        start_of = {timing.starts: number for number, timing in enumerate(self.timings)}
        for start, rule in zip(self._start_rules, untimed.rules):
            start.outranks = tuple(start_of[lower] for lower in rule.outranks)

    def _restart_interrupted_clocks(self, untimed: FiringNet) -> None:
        """Split each self-loop whose tokens another clock needs, so that the intermediate marking comes about."""
        places_by_transition: defaultdict[int, list[int]] = defaultdict(list)
        index = self._compiled.index
        for place_id, transition_id in interrupted_clocks(self.net):
            places_by_transition[index[transition_id] - self._compiled.place_count].append(index[place_id])
        if not places_by_transition:
            return
        withdrawals = untimed.withdrawals().rules
        for t, places in places_by_transition.items():
            rule = self._start_rules[t]
            in_progress = self._new_place()
            returning = Rule(pre={in_progress: 1}, effect={in_progress: -1})
            rule.effect[in_progress] = 1
            for p in places:
                if p in rule.resets:
                    returning.effect[p] = rule.resets[p]
                    rule.resets[p] = 0
                else:
                    returning.effect[p] = rule.effect.get(p, 0) - withdrawals[t].effect[p]
                    rule.effect[p] = withdrawals[t].effect[p]
            self._add_rule(returning, RuleTiming())

    def _wait_for_whole_case(self, restart: Rule) -> None:
        """Inhibit the restart until nothing of the case is left but the token on the sink place."""
        filled_by_restart = {p for p, change in restart.effect.items() if change > 0}
        for p, tokens in enumerate(self._initial):
            if tokens and not self._is_user_place(p):  # It holds free capacity, or counts tokens a second time.
                continue
            allowed = 0 if p in filled_by_restart else tokens + restart.pre.get(p, 0)
            restart.inhibitors[p] = allowed + 1

    def _ranked_rules(self) -> Rules:
        """Return the finished rules, whose priorities order the events of one instant."""
        levels = [_precedence(timing) for timing in self.timings]
        rank_of_level = {level: rank for rank, level in enumerate(sorted(set(levels)))}
        for rule, level in zip(self._rules, levels):
            rule.priority = rank_of_level[level]
            rule.effect = {p: change for p, change in rule.effect.items() if change}
        return Rules(self._initial, self._rules, len(self.net.places))


def _precedence(timing: RuleTiming) -> tuple[bool, int, bool]:
    """Return a key that is greater for what goes first: ends before decisions, then by priority, and weight 0 last."""
    is_end = timing.priority is None
    return is_end, timing.priority or 0, bool(timing.weight)


def _initial_tokens_by_release(place: Place) -> Counter[Fraction]:
    """Return how many of a place's initial tokens become available at each time. A single time holds for all."""
    if len(place.release) > 1:
        return Counter(place.release)
    time = place.release[0] if place.release else ZERO
    return Counter({time: place.tokens})
