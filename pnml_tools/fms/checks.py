"""Checks a shop, whether a file or a program described it, and says what is assumed of it."""

import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, Severity, input_error, raise_errors
from pnml_tools.diagnostics.limits import limit
from pnml_tools.diagnostics.unread import ALL_ASPECTS, judge_unread, without_unread_warnings
from pnml_tools.diagnostics.wording import abbreviate, did_you_mean, quoted
from pnml_tools.fms.exact_numbers import ExactNumbers, Fault
from pnml_tools.fms.mix import CLOSE_ENOUGH, Mix, default_sequence, demands
from pnml_tools.fms.orders import VisitNames
from pnml_tools.fms.passes import Pass
from pnml_tools.fms.shop import Machine, Operation, Part, Shop, detailed_operations, has_own_orders, held_by
from pnml_tools.model.units import known_unit


def exact_shop(shop: Shop) -> Shop:
    """A copy with exact numbers. Raises `InputError` with every fault, each by its key."""
    if not isinstance(shop, Shop):
        hint = "fms.read() makes a shop of a file" if isinstance(shop, (str, os.PathLike)) else None
        raise input_error(Code.USAGE, f"expected a Shop, not {type(shop).__name__}", hint=hint)
    numbers = ExactNumbers()
    exact = numbers.shop(shop)
    if faults := numbers.faults or list(_faults(exact)) or list(_order_faults(exact)):
        raise InputError(
            Diagnostic(code=Code.BAD_SHOP, message=f"{key}: {cause}", file=shop.file, element=key, hint=hint)
            for key, cause, hint in faults
        )
    return exact


def checked_shop(shop: Shop) -> tuple[Shop, list[Diagnostic]]:
    """Return the shop that an answer is about, and the warnings.

    Raises `InputError` for unread meaning, unless the user ignores it. It is then an assumption.
    """
    shop, diagnostics = completed_shop(shop)
    judged = judge_unread(shop.unread_meaning, shop.ignored, ALL_ASPECTS)
    raise_errors(judged)
    return shop, without_unread_warnings(diagnostics) + judged


def completed_shop(shop: Shop) -> tuple[Shop, list[Diagnostic]]:
    """Return the exact shop with its input sequence, and the warnings."""
    given = exact_shop(shop)
    shop = replace(given, sequence=given.sequence or default_sequence(given))
    assumed = (
        Diagnostic(code=Code.ASSUMED, severity=severity, message=message, file=shop.file)
        for severity, message in _assumptions(shop, is_derived=not given.sequence)
    )
    diagnostics = [*shop.diagnostics, *assumed]
    if demands(shop) and shop.hours is None:
        message = "without working hours (calendar.hours) the demand gives no takt time"
        diagnostics.append(Diagnostic(code=Code.TIMING, severity="note", message=message, file=shop.file))
    return shop, list(dict.fromkeys(diagnostics))


def _assumptions(shop: Shop, *, is_derived: bool) -> Iterator[tuple[Severity, str]]:
    made, waiting = set[str](), set(shop.sequence)
    while waiting:
        made |= waiting
        waiting = {name for part in waiting for name in shop.parts[part].needs} - made
    if unused := sorted(map(quoted, shop.parts.keys() - made)):
        yield "warning", f"the sequence leaves out {abbreviate(unused)}" + ", for want of a demand" * is_derived
    wanted = demands(shop)
    if wanted and is_derived and (fit := Mix(shop).fit(counts := Counter(shop.sequence))) < 1:
        mix = abbreviate([f"{counts[name]} {name}" for name in wanted], 12)
        yield (
            "note" if fit >= CLOSE_ENOUGH else "warning",
            f"for a short pass the mix was rounded to {mix}, so a part's output may be {float(1 - fit):.1%} too low",
        )
    stops = {machine for part in shop.parts.values() for machine, _ in part.route} if shop.machines else ()
    for name, machine in shop.machines.items():
        if name not in stops and (machine.speed != 1 or machine.cv or machine.buffer is not None):
            yield (
                "warning",
                f"{quoted(name)} is only held with other machines, so its speed, cv and buffer do not count",
            )


def _unknown(key: str, names: Iterable[str], known: Collection[str], lack: str) -> Iterator[Fault]:
    for name in dict.fromkeys(names):
        if name not in known:
            yield Fault(key, f"{lack} {quoted(name)}", did_you_mean(name, known))


_NO_PART, _NO_MACHINE = "there is no part", "no route has the machine"


def _table_faults(
    key: str, rows: Mapping[str, Mapping[str, Fraction]], known: Collection[str], lack: str
) -> Iterator[Fault]:
    yield from _unknown(key, [name for row, times in rows.items() for name in (row, *times)], known, lack)
    for row, times in rows.items():
        if min(times.values(), default=0) < 0:
            yield Fault(f"{key}.{row}", "a time is negative")


def _faults(shop: Shop) -> Iterator[Fault]:
    machines = {machine for part in shop.parts.values() for machine, _ in part.route}
    machines.update(name for operation in detailed_operations(shop) for name in operation.resources)
    if not shop.parts:
        yield Fault("parts", "there are none")
    yield from _unknown("sequence", shop.sequence, shop.parts, _NO_PART)
    for name, part in shop.parts.items():
        yield from _part_faults(shop, f"parts.{name}", part)
    yield from _assembly_faults(shop)
    for name, count in shop.fixtures.items():
        if count < 1:
            yield Fault(f"fixtures.{name}", "a fixture type needs at least 1 fixture")
        if name in shop.parts and shop.parts[name].fixtures != name:
            yield Fault(
                f"fixtures.{name}", "a part has the same name, and fixtures of its own", "rename the fixture type"
            )
    yield from _unknown("machines", shop.machines, machines, _NO_MACHINE)
    yield from _table_faults("transport", shop.transport, machines, _NO_MACHINE)
    for name, machine in shop.machines.items():
        yield from _machine_faults(f"machines.{name}", machine)
        yield from _table_faults(f"machines.{name}.setup", machine.setup, shop.parts, _NO_PART)
    if shop.hours is not None and shop.hours <= 0:
        yield Fault("calendar.hours", "it must be above 0")
    if shop.hours is not None and not known_unit(shop.time_unit):
        yield Fault("calendar.hours", "the times have no unit that converts to hours", 'set time_unit, such as "min"')


def _part_faults(shop: Shop, key: str, part: Part) -> Iterator[Fault]:
    if not part.route:
        yield Fault(f"{key}.route", "it is empty")
    if any(time.numerator < 0 for _, time in part.route):
        yield Fault(f"{key}.route", "a time is negative")
    for number, step in enumerate(part.route, 1):
        if isinstance(step, Operation):
            if not 0 <= step.scrap < 1:
                yield Fault(f"{key}.route[{number}]", "its scrap must be from 0 to below 1", "2% is 0.02")
            if step.cv is not None and step.cv < 0:
                yield Fault(f"{key}.route[{number}]", "its cv is negative")
            if len(set(held_by(step))) < len(held_by(step)):
                yield Fault(f"{key}.route[{number}]", "it holds a resource twice", "an operation takes one of each")
    if isinstance(part.fixtures, str) and part.fixtures not in shop.fixtures:
        hint = did_you_mean(part.fixtures, shop.fixtures) or "give its number in the table [fixtures]"
        yield Fault(f"{key}.fixtures", f"there is no fixture type {quoted(part.fixtures)}", hint)
    elif isinstance(part.fixtures, int) and part.fixtures < 1:
        yield Fault(f"{key}.fixtures", "a part needs at least 1 fixture")
    yield from _unknown(f"{key}.needs", part.needs, shop.parts, _NO_PART)
    if min(part.needs.values(), default=1) < 1:
        yield Fault(f"{key}.needs", "it needs at least 1 of each component")
    if part.demand is not None and part.demand < 0:
        yield Fault(f"{key}.demand", "it is negative")


def _assembly_faults(shop: Shop) -> Iterator[Fault]:
    needs, depth = {name: part.needs for name, part in shop.parts.items() if part.needs}, dict[str, int]()
    try:
        for name in TopologicalSorter(needs).static_order():
            depth[name] = 1 + max((depth[other] for other in needs.get(name, ())), default=0)
    except CycleError as error:
        circle = error.args[1][::-1]
        yield Fault(f"parts.{circle[0]}.needs", f"a part is its own component: {abbreviate(circle, 12, ' needs ')}")
    if max(depth.values(), default=0) > limit("DEPTH"):
        yield Fault("parts", f"assemblies nest more than {limit('DEPTH')} deep (the limit PNML_LIMIT_DEPTH)")


def _machine_faults(key: str, machine: Machine) -> Iterator[Fault]:
    if machine.count < 1:
        yield Fault(f"{key}.count", "it must be at least 1")
    for name in ("buffer", "cv", "mttr"):
        if (getattr(machine, name) or 0) < 0:
            yield Fault(f"{key}.{name}", "it is negative")
    for name in ("speed", "mtbf"):
        if getattr(machine, name) is not None and getattr(machine, name) <= 0:
            yield Fault(f"{key}.{name}", "it must be above 0")
    if (machine.mtbf is None) != (machine.mttr is None):
        yield Fault(f"{key}.{'mtbf' if machine.mttr is None else 'mttr'}", "breakdowns need both mtbf and mttr")
    if machine.buffer_tours and machine.buffer is None:
        yield Fault(f"{key}.buffer_tours", "the machine has no buffer")


def _order_faults(shop: Shop) -> Iterator[Fault]:
    if not has_own_orders(shop):
        return
    one_pass = Pass(shop, shop.sequence or default_sequence(shop))
    for name, machine in shop.machines.items():
        for key in ("order", "tours", "buffer_tours"):
            of_buffer = key == "buffer_tours"
            names = VisitNames(one_pass, name, one_pass.stops(name) if of_buffer else one_pass.visits[name])
            try:
                if key == "order" and machine.order is not None:
                    names.order(machine.order)
                elif key != "order" and (tours := getattr(machine, key)):
                    names.tours(tours, machine.count + (machine.buffer or 0) * of_buffer)
            except ValueError as error:
                hint = names.hint() if key == "order" else "remove them, and search the orders again"
                yield Fault(f"machines.{name}.{key}", str(error), hint)
