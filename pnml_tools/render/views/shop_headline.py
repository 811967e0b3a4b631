"""The first lines about a shop, for a plant manager: the demand, the capacity, the limit, and what to do.

The terminal, a notebook and the report all take them from `headline_facts`, for an analysis or a simulation alike. An
analysis takes each time at its mean. With random times its output is thus an upper bound, and with scrap an estimate,
and every figure says so in its own line.

A pass is one round of the shop's input sequence, and a fixture is what a part holds for its whole route.
"""

from __future__ import annotations

import shlex
from collections import Counter
from fractions import Fraction
from typing import TypeAlias

from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.fms.results import Addition, Advice, Demand, Figure, ShopAnalysis, ShopSimulation
from pnml_tools.render.audience import Audience
from pnml_tools.render.text import Fact, estimate_text, listed_facts, percent, rounded_text
from pnml_tools.render.views.shop_words import AT_LEAST, AT_MOST, parts_text, printable_facts, shop_cycle_time_text

_Answer: TypeAlias = ShopAnalysis | ShopSimulation

_MOST_ADDITIONS = 5
#: The most resources, or lot sizes, that one piece of advice names.
_MOST_NAMED = 40
#: More settings than these are not spelt out beside a piece of advice.
_MOST_SETTINGS = 4
#: From this share of its time a simulated machine counts as never idle.
_NEVER_IDLE = 0.98
_CHANGES = {
    "order": "change the order of operations",
    "first-come": "drop the stated orders and serve parts as they come",
    "sequence": "let the sequence follow the demand",
}


def headline_facts(result: _Answer, audience: Audience) -> list[Fact]:
    """Return the demand against the capacity, the output, the bottleneck, and what to do."""
    facts = _demand_facts(result, result.demand) if result.demand else []
    if isinstance(result, ShopSimulation):
        facts.append(Fact("Output", _simulated_output(result)))
    else:
        facts += _output_facts(result, audience)
    facts.append(_limit(result))
    if result.advice:
        facts += listed_facts("What to do", _advice_lines(result, result.advice, audience))
    return printable_facts(facts)


# Demand and capacity


def total_demand(demand: Demand) -> Figure:
    """Return how many parts are wanted in the period, of all types together."""
    return sum(part.demand for part in demand.parts.values())


def total_output(demand: Demand) -> Figure:
    """Return how many of the wanted parts the shop makes in the period, of all types together."""
    return sum(part.output for part in demand.parts.values())


def _demand_facts(result: _Answer, demand: Demand) -> list[Fact]:
    """Return the demand against the shop's capacity, and what is missing."""
    is_simulated = isinstance(result, ShopSimulation)
    accuracy = "exact" if is_simulated else result.accuracy
    capacity = AT_MOST[accuracy] + _capacity(demand)
    verdict = _verdict(demand, is_simulated=is_simulated)
    facts = [Fact("Demand", f"{rounded_text(total_demand(demand))}, capacity {capacity}: {verdict}")]
    if result.advice and (simulated := result.advice.simulated_demand):
        facts.append(Fact("Simulated", f"{_capacity(simulated)}: {_verdict(simulated, is_simulated=True)}"))
    shortfalls = []
    for name, part in demand.parts.items():
        if part.shortfall:
            shortfalls.append(f"{AT_LEAST[accuracy]}{_amount(part.shortfall)} of {name}")
    overloads = [f"{name} has work for {rounded_text(hours, 4)} h" for name, hours in demand.overloaded.items()]
    lists = [abbreviate(entries) for entries in (shortfalls, overloads) if entries]
    if lists:
        facts.append(Fact("Short by", "; ".join(lists)))
    return facts


def _amount(count: Figure) -> str:
    number, _, _ = parts_text(count).partition(" ")
    return number


def _capacity(demand: Demand) -> str:
    return f"{parts_text(total_output(demand), 4)} in {rounded_text(demand.hours)} h"


def _verdict(demand: Demand, *, is_simulated: bool) -> str:
    """Return whether the demand is met or, if that is not settled, why not."""
    if demand.is_met is not None:
        return "met" if demand.is_met else "not met"
    if demand.open_choices:
        *others, last = demand.open_choices
        choices = f"{', '.join(others)} or {last}" if others else last
        return f"short as it runs, but another {choices} is not ruled out"
    if is_simulated:
        return "too close to tell"
    is_short = any(part.shortfall for part in demand.parts.values())
    return f"{'short' if is_short else 'met'} with mean times, which does not settle it"


def _output_facts(result: ShopAnalysis, audience: Audience) -> list[Fact]:
    """Return the shop's output. If that is not exact, the bound that the busiest machine sets follows."""
    rate = result.parts_per_hour or result.throughput
    if not rate:
        return [Fact("Output", "unlimited")]
    period = "hour" if result.parts_per_hour else result.time_unit or "time unit"
    output = f"{parts_text(rate, 4)} per {period}"
    if result.accuracy == "exact":
        return [Fact("Output", output)]

    if result.accuracy == "upper-bound":
        output += " at most, in this order of operations"
    else:
        output += " as an estimate, for the scrap"
    unit_loads = {name: machine.load / machine.count for name, machine in result.machines.items()}
    busiest = max(unit_loads, key=unit_loads.__getitem__)
    greatest_rate = rate * result.cycle_time / result.load_bound
    return [
        Fact("Output", f"{output} ({audience.hint('simulate-shop')})"),
        Fact("In any order", f"{parts_text(greatest_rate, 4)} per {period} at most, by the load of {busiest}"),
    ]


def _simulated_output(result: ShopSimulation) -> str:
    """Return the output with its confidence interval, per hour if the time unit is a known one."""
    output = result.output
    if result.parts_per_hour:
        period = "hour"
        units_per_period = result.parts_per_hour / output.mean
    else:
        period = result.time_unit or "time unit"
        units_per_period = 1
    rate = estimate_text(output.mean * units_per_period, output.low * units_per_period, output.high * units_per_period)
    noun = "good part" if rate == "1" else "good parts"
    return f"{rate} {noun} per {period}"


# The limit


def _limit(result: _Answer) -> Fact:
    """Return the measured bottleneck or, without advice, what the figures point to."""
    advice = result.advice
    if advice and advice.bottleneck:
        return Fact("Bottleneck", _bottleneck(result, advice, advice.bottleneck))
    if isinstance(result, ShopAnalysis):
        return Fact("Bottleneck", critical_resources_text(result))
    occupied = {name: 1 - shares.starved - shares.blocked for name, shares in result.machines.items()}
    for name in result.growing_queues[:1]:
        if occupied[name] >= _NEVER_IDLE:  # Otherwise it waits for something else, such as an operator.
            return Fact("Bottleneck", f"{name}, before which the queue grows")
    busiest = max(occupied, key=occupied.__getitem__)
    return Fact("Busiest", f"{busiest}: at work, set up or down for {percent(occupied[busiest])} of the time")


def _bottleneck(result: _Answer, advice: Advice, bottleneck: Addition) -> str:
    """Return what limits the output, and that more of it is not enough if that is so."""
    resources = list(dict.fromkeys(bottleneck.resources))
    if len(resources) > 1:
        text = abbreviate([_resource_title(kind, name, result) for kind, name in resources]) + ", all at once"
    else:
        ((kind, name),) = resources
        text = _machine_as_limit(name, result) if kind == "machine" else _resource_title(kind, name, result)
    if bottleneck.meets_demand is False and advice.additions and bottleneck not in advice.additions:
        effect = f"{percent(bottleneck.gain)} more output, which is not enough for the demand"
        text += f"; {_added_resources(bottleneck, result)}: {effect}"
    return text


def _resource_title(kind: str, name: str, result: _Answer) -> str:
    if kind == "fixture":
        return f"the fixtures of {_fixture_title(name, result)}"
    return f"machine {name}" if kind == "machine" else f"the buffer before {name}"


def _machine_as_limit(name: str, result: _Answer) -> str:
    """Return a machine with what keeps it busy. If it is set up for longer than it works, that is the limit."""
    if isinstance(result, ShopSimulation):
        shares = result.machines[name]
        if shares.setup > shares.busy:
            return f"set-ups on {name}, which take {percent(shares.setup)} of its time"
        return f"machine {name}, before which the queue grows" if name in result.growing_queues else f"machine {name}"
    machine = result.machines[name]
    if machine.setup > machine.load:
        noun = "changeovers" if name in result.machines_with_changeovers else "set-ups"
        cycle_time = f"{rounded_text(result.cycle_time, 4)} {result.time_unit or ''}".rstrip()
        return (
            f"{noun} on {name}, which take {rounded_text(machine.setup / machine.count, 4)} of {cycle_time} in a pass"
        )
    if name not in _saturated(result):
        return f"machine {name}"
    return f"machine {name}, {'at work or in set-up' if machine.setup else 'busy'} all the time"


def _saturated(result: ShopAnalysis) -> list[str]:
    """Return the machines that are always at work or being set up."""
    if not result.cycle_time:
        return []
    machines = result.machines.items()
    return [name for name, machine in machines if machine.load + machine.setup == machine.count * result.cycle_time]


def critical_resources_text(result: ShopAnalysis) -> str:
    """Return what the critical circuits wait for. A machine that is always busy hides all else but the fixtures."""
    fixtures = [_fixture_title(name, result) for name in _critical_names(result, "fixture")]
    causes = [f"the fixtures of {abbreviate(fixtures)}"] if fixtures else []
    saturated = [name for name, machine in result.machines.items() if machine.utilization == 1]
    if saturated:
        return ", and as much ".join([f"machine {abbreviate(saturated)}, busy all the time", *causes])

    buffers = _critical_names(result, "buffer")
    if buffers:
        causes.append(f"the buffers before {abbreviate(buffers)}")
    machines = _critical_names(result, "machine")
    with_setups = [name for name in _saturated(result) if name not in result.machines_with_changeovers]
    if with_setups:
        causes.append(f"machine {abbreviate(with_setups)}, at work or in set-up all the time")
        machines = [name for name in machines if name not in with_setups]
    with_changeovers = [name for name in machines if name in result.machines_with_changeovers]
    without_changeovers = [name for name in machines if name not in result.machines_with_changeovers]
    if with_changeovers:
        causes.append(f"changeovers on {abbreviate(with_changeovers)}")
    if without_changeovers:
        causes.append(f"the order of operations on {abbreviate(without_changeovers)}")
    return ", with ".join(causes)


def _critical_names(result: ShopAnalysis, wanted_kind: str) -> list[str]:
    """Return the critical resources of one kind: "machine", "fixture" or "buffer"."""
    return [name for kind, name in result.critical_resources if kind == wanted_kind]


def _fixture_title(name: str, result: _Answer) -> str:
    """Return whose fixtures these are: one part type's own, or a named type that several share."""
    return f"part {name}" if name in result.parts else name


# What to do


def _advice_lines(result: _Answer, advice: Advice, audience: Audience) -> list[str]:
    """Return what costs nothing, and then what to add. Each line is an alternative to the others."""
    demand = advice.simulated_demand or result.demand
    if demand and demand.is_met:
        return ["nothing: the demand is met"]
    items = [*advice.changes, *advice.additions[:_MOST_ADDITIONS]]
    lines = [_item_text(item, result, advice, audience) for item in items]
    lines[1:] = [f"or {line}" for line in lines[1:]]
    if len(advice.additions) > _MOST_ADDITIONS:
        listing = audience.choose(command="--format json", python="advice.additions")
        lines.append(f"({len(advice.additions) - _MOST_ADDITIONS} more; {listing} lists all)")
    is_for_means = not advice.is_simulated and result.accuracy != "exact"
    is_short = demand is not None and any(part.shortfall for part in demand.parts.values())
    if demand and is_for_means and not is_short:
        return [f"nothing with mean times; {audience.hint('simulate-advice')}"]
    if is_short and not any(item.meets_demand for item in items):
        lines.append("nothing that was tried meets the demand")
    elif not items and advice.is_complete:
        lines.append("nothing that was tried gains, alone or together")
    if not advice.is_complete:
        lines.append("(the shop is too large to try everything)")
    if not advice.is_order_settled and not advice.changes and not advice.is_simulated:
        lines.append(f"(a better order of operations is not ruled out; {audience.hint('search-orders')})")
    if is_for_means:
        lines.append(f"(that is for mean times; {audience.hint('simulate-advice')})")
    return lines


def _item_text(item: Addition, result: _Answer, advice: Advice, audience: Audience) -> str:
    """Return one piece of advice: what to do, what it gains, and how to try it."""
    actions = []
    if item.change:
        actions.append(_CHANGES.get(item.change) or f"make lots of {_lots_text(item)}")
    if item.resources:
        actions.append(_added_resources(item, result))
    action = ", and ".join(actions) if item.resources else f"{actions[0]}, at no cost"
    effects = [f"{percent(item.gain)} more output" if item.gain >= 0 else f"{percent(-item.gain)} less in all"]
    if not advice.is_simulated:
        cycle_time = shop_cycle_time_text(Fraction(item.cycle_time), result.time_unit, result.accuracy)
        effects.append(f"cycle time {cycle_time}")
    if item.meets_demand:
        is_sure = advice.is_simulated or result.accuracy == "exact"
        effects.append("enough for the demand" if is_sure else "enough for the demand with mean times")
    return f"{action}: {', '.join(effects)}{_how_to_try(item, audience)}"


def _lots_text(item: Addition) -> str:
    """Return the lot sizes in a piece of advice, such as "60 A, 60 B"."""
    lots = []
    for key, size in item.settings.items():
        if key.startswith("parts.") and key.endswith(".lot"):
            lots.append(f"{size} {key.removeprefix('parts.').removesuffix('.lot')}")
    return abbreviate(lots, _MOST_NAMED)


def _how_to_try(item: Addition, audience: Audience) -> str:
    """Return, in brackets, the options that apply a piece of advice, or where to find many; nothing for Python."""
    if item.needs_search:
        return f" ({audience.hint('search-orders')})"
    if audience is not Audience.COMMAND:
        return ""
    if len(item.settings) > _MOST_SETTINGS:
        return " (--format json has its settings for --set)"
    options = []
    for key, value in item.settings.items():
        text = ",".join(value) if isinstance(value, tuple) else value
        options.append(f"--set {shlex.quote(f'{key}={text}')}")
    return f" ({' '.join(options)})"


def _added_resources(addition: Addition, result: _Answer) -> str:
    """Return what is added, such as "1 more M1 and 1 more fixture for part a"."""
    phrases = []
    for (kind, name), count in Counter(addition.resources).items():
        if kind == "machine":
            phrases.append(f"{count} more {name}")
        elif kind == "fixture":
            phrases.append(f"{pluralize(count, 'more fixture')} for {_fixture_title(name, result)}")
        else:
            phrases.append(f"{pluralize(count, 'more buffer space')} before {name}")
    return " and ".join(phrases) if len(phrases) == 2 else abbreviate(phrases, _MOST_NAMED)
