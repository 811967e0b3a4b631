"""Checks a shop, whether a file or a program described it, and says what is assumed of it.

A fault's key is the path of the value in a shop file, such as "parts.a.route". An exact shop has `Fraction`s for its
times and `int`s for its counts. A pass is one round of the shop's input sequence, and a tour lists the operations that
one machine of a pool serves. Unread meaning is what the shop's file says that can change an answer but was not read,
such as a column of priorities.
"""

import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, Severity, input_error, raise_errors
from pnml_tools.diagnostics.limits import limit
from pnml_tools.diagnostics.unread import ALL_ASPECTS, judge_unread, without_unread_warnings
from pnml_tools.diagnostics.wording import abbreviate, did_you_mean, quoted
from pnml_tools.fms.exact_numbers import ExactNumbers, Fault
from pnml_tools.fms.lots import component_lots, has_setups, lot_size, without_lots
from pnml_tools.fms.mix import CLOSE_ENOUGH, Mix, default_sequence, demands
from pnml_tools.fms.orders import VisitNames
from pnml_tools.fms.passes import Pass
from pnml_tools.fms.shop import Machine, Operation, Part, Shop, all_operations, has_own_orders, held_by, is_plain
from pnml_tools.graphs.walks import reachable
from pnml_tools.model.units import known_unit

_NO_SUCH_PART = "there is no part"
_NO_SUCH_MACHINE = "no route has the machine"


def exact_shop(shop: Shop) -> Shop:
    """Return a copy of the shop with exact numbers. Raises `InputError` with every fault, each by its key."""
    if not isinstance(shop, Shop):
        hint = "fms.read() makes a shop of a file" if isinstance(shop, (str, os.PathLike)) else None
        raise input_error(Code.USAGE, f"expected a Shop, not {type(shop).__name__}", hint=hint)
    numbers = ExactNumbers()
    exact = numbers.shop(shop)
    # Each round of checks relies on the one before: the types, then the values, the lots, the orders.
    faults = numbers.faults or list(_value_faults(exact)) or list(_lot_faults(exact)) or list(_order_faults(exact))
    if faults:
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
    about_unread = judge_unread(shop.unread_meaning, shop.ignored, ALL_ASPECTS)
    raise_errors(about_unread)
    return shop, without_unread_warnings(diagnostics) + about_unread


def completed_shop(shop: Shop) -> tuple[Shop, list[Diagnostic]]:
    """Return the exact shop with an input sequence, which is derived if it states none, and the warnings."""
    shop = exact_shop(shop)
    is_sequence_derived = not shop.sequence
    if is_sequence_derived:
        shop = replace(shop, sequence=default_sequence(without_lots(shop)))
    diagnostics = list(shop.diagnostics)
    diagnostics += _unmade_parts(shop, is_sequence_derived=is_sequence_derived)
    if is_sequence_derived:
        diagnostics += _rounded_mix(without_lots(shop))
    diagnostics += _unused_machine_values(shop)
    diagnostics += _lot_assumptions(shop)
    if demands(shop) and shop.hours is None:
        message = "without working hours (calendar.hours) the demand gives no takt time"
        diagnostics.append(Diagnostic(code=Code.TIMING, severity="note", message=message, file=shop.file))
    return shop, list(dict.fromkeys(diagnostics))


def assumption(shop: Shop, severity: Severity, message: str) -> Diagnostic:
    """Return the diagnostic that says what an answer assumes of the shop."""
    return Diagnostic(code=Code.ASSUMED, severity=severity, message=message, file=shop.file)


def without_one_fixture_warning(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Return the diagnostics without a reader's warning that each part got one fixture, once others are chosen."""
    return [diagnostic for diagnostic in diagnostics if diagnostic.code != Code.ONE_FIXTURE]


def _unmade_parts(shop: Shop, *, is_sequence_derived: bool) -> Iterator[Diagnostic]:
    """Yield a warning if some parts are neither in the input sequence nor components of one that is."""
    made = reachable(shop.sequence, lambda name: shop.parts[name].needs)
    unmade = sorted(quoted(name) for name in shop.parts if name not in made)
    if unmade:
        message = f"the sequence leaves out {abbreviate(unmade)}"
        if is_sequence_derived:
            message += ", for want of a demand"
        yield assumption(shop, "warning", message)


def _rounded_mix(shop: Shop) -> Iterator[Diagnostic]:
    """Yield a note or a warning if the derived input sequence is not in the exact mix of the demand."""
    products = demands(shop)
    if not products:
        return
    counts = Counter(shop.sequence)
    fit = Mix(shop).fit(counts)
    if fit < 1:
        mix = abbreviate([f"{counts[name]} {name}" for name in products], 12)
        loss = float(1 - fit)
        message = f"for a short pass the mix was rounded to {mix}, so a part's output may be {loss:.1%} too low"
        yield assumption(shop, "note" if fit >= CLOSE_ENOUGH else "warning", message)


def _unused_machine_values(shop: Shop) -> Iterator[Diagnostic]:
    """Yield a warning for each operator or robot with a value that counts only for a machine that a part is on."""
    if not shop.machines:
        return
    on_routes = {operation.machine for operation in all_operations(shop)}
    for name, machine in shop.machines.items():
        if name not in on_routes and (machine.speed != 1 or machine.cv or machine.buffer is not None):
            message = f"{quoted(name)} is only held with other machines, so its speed, cv and buffer do not count"
            yield assumption(shop, "warning", message)


def _lot_assumptions(shop: Shop) -> Iterator[Diagnostic]:
    """Yield an assumption for set-ups without a lot size, and for lots that may be scrapped."""
    single = [quoted(name) for name, part in shop.parts.items() if part.lot is None and has_setups(part)]
    if single:
        yield assumption(shop, "warning", f"no lot size is given for {abbreviate(single)}, so each piece has a set-up")
    lots = {name: part for name, part in shop.parts.items() if lot_size(shop, name) > 1}
    scrapped = [quoted(name) for name, part in lots.items() if any(operation.scrap for operation in part.route)]
    if scrapped:
        yield assumption(shop, "note", f"a lot of {abbreviate(scrapped)} is scrapped as a whole, or not at all")


def _unknown_names(key: str, names: Iterable[str], known: Collection[str], complaint: str) -> Iterator[Fault]:
    """Yield a fault for each name that is not known. Its cause is the complaint, followed by the name."""
    for name in dict.fromkeys(names):
        if name not in known:
            yield Fault(key, f"{complaint} {quoted(name)}", did_you_mean(name, known))


def _time_table_faults(
    key: str, table: Mapping[str, Mapping[str, Fraction]], known: Collection[str], complaint: str
) -> Iterator[Fault]:
    """Yield the faults of a table of transport or changeover times, whose rows and columns must be `known`."""
    names = []
    for row_name, row in table.items():
        names += [row_name, *row]
    yield from _unknown_names(key, names, known, complaint)
    for row_name, row in table.items():
        if any(time < 0 for time in row.values()):
            yield Fault(f"{key}.{row_name}", "a time is negative")


def _value_faults(shop: Shop) -> Iterator[Fault]:
    """Yield the values of an exact shop that are out of range, and the names that refer to nothing."""
    operations = all_operations(shop)
    used_machines = {operation.machine for operation in operations}
    used_machines.update(name for operation in operations for name in operation.resources)
    if not shop.parts:
        yield Fault("parts", "there are none")
    yield from _unknown_names("sequence", shop.sequence, shop.parts, _NO_SUCH_PART)
    for name, part in shop.parts.items():
        yield from _route_faults(f"parts.{name}.route", part.route)
        yield from _part_faults(shop, f"parts.{name}", part)
    yield from _assembly_faults(shop)
    yield from _fixture_type_faults(shop)
    yield from _unknown_names("machines", shop.machines, used_machines, _NO_SUCH_MACHINE)
    yield from _time_table_faults("transport", shop.transport, used_machines, _NO_SUCH_MACHINE)
    for name, machine in shop.machines.items():
        yield from _machine_faults(f"machines.{name}", machine)
        yield from _time_table_faults(f"machines.{name}.setup", machine.setup, shop.parts, _NO_SUCH_PART)
    if shop.hours is not None and shop.hours <= 0:
        yield Fault("calendar.hours", "it must be above 0")
    if shop.hours is not None and not known_unit(shop.time_unit):
        yield Fault("calendar.hours", "the times have no unit that converts to hours", 'set time_unit, such as "min"')


def _route_faults(key: str, route: Sequence[Operation]) -> Iterator[Fault]:
    """Yield the faults of a route and of its operations, which a key numbers from 1."""
    if not route:
        yield Fault(key, "it is empty")
    if any(operation.time.numerator < 0 for operation in route):  # Comparing a Fraction is several times slower.
        yield Fault(key, "a time is negative")
    for number, operation in enumerate(route, 1):
        if is_plain(operation):
            continue
        if not 0 <= operation.scrap < 1:
            yield Fault(f"{key}[{number}]", "its scrap must be from 0 to below 1", "2% is 0.02")
        if operation.setup < 0:
            yield Fault(f"{key}[{number}]", "its set-up is negative")
        if operation.cv is not None and operation.cv < 0:
            yield Fault(f"{key}[{number}]", "its cv is negative")
        held = held_by(operation)
        if len(set(held)) < len(held):
            yield Fault(f"{key}[{number}]", "it holds a resource twice", "an operation takes one of each")


def _part_faults(shop: Shop, key: str, part: Part) -> Iterator[Fault]:
    """Yield the faults of a part's fixtures, components, demand and lot size."""
    if isinstance(part.fixtures, str) and part.fixtures not in shop.fixtures:
        hint = did_you_mean(part.fixtures, shop.fixtures) or "give its number in the table [fixtures]"
        yield Fault(f"{key}.fixtures", f"there is no fixture type {quoted(part.fixtures)}", hint)
    elif isinstance(part.fixtures, int) and part.fixtures < 1:
        yield Fault(f"{key}.fixtures", "a part needs at least 1 fixture")
    yield from _unknown_names(f"{key}.needs", part.needs, shop.parts, _NO_SUCH_PART)
    if any(count < 1 for count in part.needs.values()):
        yield Fault(f"{key}.needs", "it needs at least 1 of each component")
    if part.demand is not None and part.demand < 0:
        yield Fault(f"{key}.demand", "it is negative")
    if part.lot is not None and part.lot < 1:
        yield Fault(f"{key}.lot", "a lot has at least 1 piece")


def _lot_faults(shop: Shop) -> Iterator[Fault]:
    """Yield a fault for each component whose lots would have to be split among several lots of its assembly."""
    for name, part in shop.parts.items():
        for component, count in part.needs.items():
            if component_lots(shop, name, component).denominator == 1:
                continue
            pieces = count * lot_size(shop, name)
            cause = (
                f"a lot of {quoted(component)} is not split, but a lot of {quoted(name)} takes {pieces} of its pieces"
            )
            yield Fault(f"parts.{component}.lot", cause, f"in an assembly, give it a lot size that divides {pieces}")


def _assembly_faults(shop: Shop) -> Iterator[Fault]:
    """Yield a fault if the bill of materials has a cycle, or is nested too deep for the recursion of a pass."""
    needs = {name: part.needs for name, part in shop.parts.items() if part.needs}
    depths: dict[str, int] = {}
    try:
        for name in TopologicalSorter(needs).static_order():
            component_depths = [depths[component] for component in needs.get(name, ())]
            depths[name] = 1 + max(component_depths, default=0)
    except CycleError as error:
        _, components_first = error.args
        cycle = components_first[::-1]
        yield Fault(f"parts.{cycle[0]}.needs", f"a part is its own component: {abbreviate(cycle, 12, ' needs ')}")
    if max(depths.values(), default=0) > limit("DEPTH"):
        yield Fault("parts", f"assemblies nest more than {limit('DEPTH')} deep (the limit PNML_LIMIT_DEPTH)")


def _fixture_type_faults(shop: Shop) -> Iterator[Fault]:
    """Yield the faults of the shared fixture types. A part's own type has the part's name, so the two can clash."""
    for name, count in shop.fixtures.items():
        key = f"fixtures.{name}"
        if count < 1:
            yield Fault(key, "a fixture type needs at least 1 fixture")
        if name in shop.parts and shop.parts[name].fixtures != name:
            yield Fault(key, "a part has the same name, and fixtures of its own", "rename the fixture type")


def _machine_faults(key: str, machine: Machine) -> Iterator[Fault]:
    """Yield a machine's numbers that are out of range, and its values that need another which it lacks."""
    if machine.count < 1:
        yield Fault(f"{key}.count", "it must be at least 1")
    for name, value in (("buffer", machine.buffer), ("cv", machine.cv), ("mttr", machine.mttr)):
        if value is not None and value < 0:
            yield Fault(f"{key}.{name}", "it is negative")
    for name, value in (("speed", machine.speed), ("mtbf", machine.mtbf)):
        if value is not None and value <= 0:
            yield Fault(f"{key}.{name}", "it must be above 0")
    if (machine.mtbf is None) != (machine.mttr is None):
        given = "mtbf" if machine.mttr is None else "mttr"
        yield Fault(f"{key}.{given}", "breakdowns need both mtbf and mttr")
    if machine.buffer_tours and machine.buffer is None:
        yield Fault(f"{key}.buffer_tours", "the machine has no buffer")


def _order_faults(shop: Shop) -> Iterator[Fault]:
    """Yield a fault for each stated order, and each set of tours, that does not fit the visits of a pass."""
    if not has_own_orders(shop):
        return
    shop = without_lots(shop)
    one_pass = Pass(shop, shop.sequence or default_sequence(shop))
    for name, machine in shop.machines.items():
        key = f"machines.{name}"
        visit_names = VisitNames(one_pass, name, one_pass.visits[name])
        if machine.order is not None:
            try:
                visit_names.parse_order(machine.order)
            except ValueError as error:
                yield Fault(f"{key}.order", str(error), visit_names.hint())
        if machine.tours:
            yield from _tour_faults(f"{key}.tours", visit_names, machine.tours, machine.count)
        if machine.buffer_tours:
            stop_names = VisitNames(one_pass, name, one_pass.stops(name))
            spaces = machine.count + (machine.buffer or 0)
            yield from _tour_faults(f"{key}.buffer_tours", stop_names, machine.buffer_tours, spaces)


def _tour_faults(key: str, names: VisitNames, tours: Sequence[Sequence[str]], units: int) -> Iterator[Fault]:
    """Yield a fault unless the tours have each visit once, and take just so many machines or spaces."""
    try:
        names.parse_tours(tours, units)
    except ValueError as error:
        yield Fault(key, str(error), "remove them, and search the orders again")
