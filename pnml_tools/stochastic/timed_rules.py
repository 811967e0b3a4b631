"""A timed net as rules that all race: each fires atomically, when one of its clocks runs out.

The Markov chain and the simulator both start from these. What else a net can say is made of more rules and places:

- A transition that reserves its tokens is an immediate start and a timed end, with a place for its firings between.
  Where nothing else could take or see those tokens, one racing rule does the same with half the events.
- A place with a hold keeps all its tokens, and a second place those that are free. A timed rule frees each.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

from pnml_tools.behaviour.firing import MOST_TOKENS, FiringNet, Rule, Rules
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, NetError
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import FLOW_KINDS, Place, Transition, describe, distribution_of
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.times import ZERO
from pnml_tools.stochastic.float_range import require_float_range, require_in_range

Delay: TypeAlias = Fraction | Distribution
UNLIMITED = MOST_TOKENS


@dataclass(frozen=True)
class Timing:
    """What a rule has beside its arcs."""

    delay: Delay = ZERO
    servers: int = 1
    weight: Fraction | int = 1
    #: None for the end of something that has begun, which goes before any decision of its instant.
    priority: int | None = None
    #: The number of the net's transition, for the rule that starts its firings.
    starts: int | None = None
    #: Of rules that could fire together, the one goes first whose queue, a place, has the oldest token.
    queue: int | None = None
    #: The mtbf and the mttr of each thing that may fail during the delay. The repairs are added to it.
    breakdowns: tuple[tuple[Fraction, Fraction], ...] = ()

    @property
    def mean(self) -> Fraction:
        """Without repairs."""
        return self.delay.mean if isinstance(self.delay, Distribution) else self.delay

    @property
    def is_random(self) -> bool:
        return isinstance(self.delay, Distribution) or bool(self.breakdowns)

    @property
    def is_immediate(self) -> bool:
        return self.delay == 0

    @property
    def is_exponential(self) -> bool:
        delay = self.delay
        if not isinstance(delay, Distribution) or delay.shift or self.breakdowns:
            return False
        return delay.kind == "exponential" or (delay.kind == "gamma" and delay.parameters[0] == 1)


def delay_of(transition: Transition) -> Delay:
    distribution = distribution_of(transition)
    is_random = distribution and (distribution.mean or distribution.kind != "exponential")
    return distribution if distribution and is_random else Fraction(transition.duration or 0)


class TimedRules:
    """`timings` is parallel to the rules. In a closed workflow, the last transition starts the next case."""

    def __init__(self, net: Net, *, is_workflow: bool) -> None:
        require_float_range(net)
        self.net, firing = net, FiringNet(net)
        self._initial, self._rules = list(firing.initial), list[Rule]()
        self.timings: list[Timing] = []
        #: For each transition, the rule whose clocks are its firings in progress.
        self.rule_of: list[int] = []
        #: The tokens that stay on their places here, though a firing in progress has taken them: rule, place, count.
        self.reserved: list[tuple[int, int, int]] = []
        self._watchers = Counter(p for rule in firing.rules for p in (*rule.needs, *rule.bars, *rule.sets))
        self._compiled = CompiledNet(net)
        for number, (transition, rule) in enumerate(zip(net.transitions, firing.rules)):
            self._add_transition(number, transition, rule)
        for number, place in enumerate(net.places):
            self._add_holds(number, place)
        self.restart = self.rule_of[-1] if is_workflow else None
        if self.restart is not None:
            self._wait_for_whole_case(self._rules[self.restart])
        self.rules = self._ranked()

    def serve_oldest_first(self, transition: int, place: int) -> None:
        """For an immediate transition, and one of its input places that has no hold."""
        rule = self.rule_of[transition]
        self.timings[rule] = replace(self.timings[rule], queue=place)

    def add_breakdowns(self, transition: int, breakdowns: Iterable[tuple[Fraction, Fraction]]) -> None:
        """Only the simulator knows them."""
        rule = self.rule_of[transition]
        self.timings[rule] = replace(self.timings[rule], breakdowns=tuple(breakdowns))
        for times in self.timings[rule].breakdowns:
            require_in_range(self.net, self.net.transitions[transition], "time to failure or repair", times)

    def _new_place(self, tokens: int = 0) -> int:
        self._initial.append(tokens)
        return len(self._initial) - 1

    def _add(self, rule: Rule, timing: Timing) -> int:
        self._rules.append(rule)
        self.timings.append(timing)
        return len(self._rules) - 1

    def _refusal(self, node: Place | Transition, cause: str) -> InputError:
        message = f"{describe(node)} {cause}, which no method for the throughput knows"
        return InputError([diagnostic_at(self.net, "error", Code.UNSUPPORTED, message, node)])

    def _add_transition(self, number: int, transition: Transition, rule: Rule) -> None:
        delay, servers = delay_of(transition), min(UNLIMITED, transition.servers or UNLIMITED)
        deciding = Timing(ZERO, 1, transition.firing_weight, transition.priority, number)
        if delay == 0:
            self.rule_of.append(self._add(rule, deciding))
        elif transition.policy == "race":
            self.rule_of.append(self._add(rule, replace(deciding, delay=delay, servers=servers)))
        elif rule.needs and not (rule.bars or rule.sets) and all(self._watchers[p] == 1 for p in rule.needs):
            self.rule_of.append(own := self._add(rule, Timing(delay, servers, starts=number)))
            self.reserved += ((own, p, count) for p, count in rule.needs.items() if p < len(self.net.places))
        else:
            self._add_start_and_end(transition, rule, deciding, Timing(delay, servers))

    def _add_start_and_end(self, transition: Transition, rule: Rule, starting: Timing, ending: Timing) -> None:
        if any(p >= len(self.net.places) for p in rule.sets):
            raise self._refusal(transition, "takes time to reset a place with a capacity")
        if not rule.needs and ending.servers == UNLIMITED:
            message = f"there is no steady state: {describe(transition)} can start for ever while no time passes"
            hint = "without an input place, it needs a number of servers"
            raise NetError([diagnostic_at(self.net, "error", Code.NO_STEADY_STATE, message, transition, hint)])
        busy = self._new_place()
        start = Rule(dict(rule.needs), dict(rule.bars), sets=dict.fromkeys(rule.sets, 0))
        start.changes = {p: -count for p, count in rule.needs.items() if p not in rule.sets} | {busy: 1}
        start.bars |= {busy: ending.servers} if ending.servers < UNLIMITED else {}
        self._add(start, starting)
        self.rule_of.append(self._add(Rule({busy: 1}, changes={**rule.gives, **rule.sets, busy: -1}), ending))

    def _add_holds(self, p: int, place: Place) -> None:
        arcs, compiled = self.net.arcs, self._compiled
        leaving = {arcs[arc].hold or ZERO for arc in compiled.arcs_out_of[p] if arcs[arc].kind in FLOW_KINDS}
        if len(leaving) > 1:
            raise self._refusal(place, "has another hold for each of its consumers")
        hold, entering = (place.hold or ZERO) + sum(leaving), [arcs[arc] for arc in compiled.arcs_into[p]]
        releases = Counter[Fraction](
            place.release if len(place.release) > 1 else {sum(place.release, ZERO): place.tokens}
        )
        if not (hold or any(arc.hold for arc in entering) or (place.tokens and any(releases))):
            return
        free, waiting = self._new_place(releases.pop(ZERO, 0)), dict[Fraction, int]()
        for delay in {*releases, *(hold + (arc.hold or 0) for arc in entering)} - {ZERO}:
            waiting[delay] = self._new_place(releases[delay])
            self._add(Rule({waiting[delay]: 1}, changes={waiting[delay]: -1, free: 1}), Timing(delay, UNLIMITED))
        for t in dict.fromkeys(node - compiled.place_count for node in compiled.successors[p]):
            rule = self._rules[self.rule_of[t] - (self.timings[self.rule_of[t]].starts is None)]
            if p in rule.needs:
                rule.needs[free], rule.changes[free] = rule.needs[p], -rule.needs[p]
            if p in rule.sets:
                rule.changes.pop(free, None)
                rule.sets |= dict.fromkeys((free, *waiting.values()), 0)
        for arc in entering:
            rule = self._rules[self.rule_of[compiled.index[arc.source] - compiled.place_count]]
            target = waiting.get(hold + (arc.hold or 0), free)
            counts = rule.sets if target in rule.sets else rule.changes
            counts[target] = counts.get(target, 0) + arc.weight

    def _wait_for_whole_case(self, rule: Rule) -> None:
        """A case is over once its end is marked, and nothing else of it is left."""
        starting = {p for p, change in rule.changes.items() if change > 0}
        for p, tokens in enumerate(self._initial):
            if not (p >= len(self.net.places) and tokens):  # Those are room, or count tokens again.
                rule.bars[p] = 1 if p in starting else tokens + rule.needs.get(p, 0) + 1

    def _ranked(self) -> Rules:
        """A weight of 0 ranks below the other weights of its priority."""
        levels = [(each.priority is None, each.priority or 0, bool(each.weight)) for each in self.timings]
        order = {level: number for number, level in enumerate(sorted(set(levels)))}
        for rule, level in zip(self._rules, levels):
            rule.priority, rule.changes = order[level], {p: change for p, change in rule.changes.items() if change}
        return Rules(self._initial, self._rules, len(self.net.places))
