"""A production system as its engineer describes it: routes, an input sequence, fixtures and machines.

The input sequence repeats for ever, and one round of it is a pass. A fixture is what a part holds for its whole route,
such as a pallet, so the fixtures limit the parts that are under way. A visit to a machine is an operation of a pass
that holds it. In a pool of identical machines, a tour lists the visits that one of them serves.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.unread import UnreadMeaning
from pnml_tools.diagnostics.wording import abbreviate, did_you_mean, pluralize, quoted
from pnml_tools.model.times import ZERO

#: What an operation holds besides its machine, unless it says otherwise.
NO_RESOURCES: tuple[str, ...] = ()


@dataclass(frozen=True)
class Operation:
    """A step of a route: a part is processed on a machine for a time.

    Parameters
    ----------
    machine : str
    time : Fraction
    resources : sequence of str
        The operators and robots that are held together with the machine: `with` in a file.
    cv : Fraction, optional
        The time's coefficient of variation (standard deviation over mean); by default the machine's.
    scrap : Fraction
        The probability that the part is discarded at its end.
    setup : Fraction
        The time that the operation takes once for each lot, beside `time` for each piece.

    See Also
    --------
    Part : Has a route of operations.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> turning = fms.Operation("lathe", 9, resources=["operator"], scrap=0.02)
    >>> turning.machine, turning.time
    ('lathe', 9)
    """

    machine: str
    time: Fraction
    _: KW_ONLY
    resources: Sequence[str] = NO_RESOURCES
    cv: Fraction | None = None
    scrap: Fraction = ZERO
    setup: Fraction = ZERO


#: How a computed output relates to the true one.
Accuracy: TypeAlias = Literal["exact", "upper-bound", "estimate"]
#: How the machines that state no order get one: by the rules of docs/shops.md, or always from the input sequence.
OrderRule: TypeAlias = Literal["auto", "input"]


@dataclass(frozen=True, kw_only=True)
class Part:
    """A part type.

    Parameters
    ----------
    route : sequence of Operation
        A pair `(machine, time)` is short for `Operation(machine, time)`, and becomes one. A time is a number, or a
        text such as "10/3". A float counts as the decimal that it prints as.
    fixtures : int or str, optional
        The number of its own, or the name of a fixture type that it shares; by default as many as needed.
    needs : mapping of name to int
        The components that are assembled at its first operation.
    demand : Fraction, optional
        How many pieces are wanted in the shop's `hours`.
    lot : int, optional
        How many pieces move and are worked as one; by default a single one. The sequence, the fixtures and the buffer
        spaces count lots.

    See Also
    --------
    Operation : A step of the route.
    Shop : Holds the parts by name.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.Part(route=[("saw", 2), ("drill", 3.7)], fixtures=2).route[1].machine
    'drill'
    """

    route: Sequence[Operation]
    fixtures: int | str | None = None
    needs: Mapping[str, int] = field(default_factory=dict)
    demand: Fraction | None = None
    lot: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "route", _route_of_operations(self.route))


def _route_of_operations(route: Any) -> Any:
    """Return the route with each pair of a machine and a time as an `Operation`. A list stays a list.

    A mapping stands for its items. What is malformed is left as it is, so that the check of the whole shop reports it
    under the part's name.
    """
    if isinstance(route, Mapping):
        route = route.items()
    if not isinstance(route, Iterable):
        return route
    operations = [step if isinstance(step, Operation) else _operation_of_pair(step) for step in route]
    return operations if isinstance(route, list) else tuple(operations)


def _operation_of_pair(step: Any) -> Any:
    """Return the operation that a pair of a machine and a time stands for, or the step itself if it is no pair."""
    if isinstance(step, str):  # "M1" would unpack as the machine M with the time 1.
        return step
    try:
        machine, time = step
    except (TypeError, ValueError):
        return step
    return Operation(machine, time)


@dataclass(frozen=True, kw_only=True)
class Machine:
    """A machine, an operator or a robot, or a pool of identical ones.

    Parameters
    ----------
    count : int
    buffer : int, optional
        The spaces before it; by default unlimited.
    order : sequence of str, optional
        Its visits in the order in which it serves them, such as "a#2"; by default one is chosen.
    setup : mapping
        `setup[a][b]` is the changeover time after part a and before part b.
    speed : Fraction
        Its processing times are divided by it.
    cv : Fraction
        The coefficient of variation of each processing time that has none of its own.
    mtbf, mttr : Fraction, optional
        The mean busy time between failures, and the mean time to repair.
    tours, buffer_tours : sequence of sequences of str
        The visits that each machine of a pool, or each of its places for a part, serves one after the other.

    See Also
    --------
    Shop : Holds the machines by name.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.Machine(count=2, setup={"a": {"b": 0.5}}).buffer is None
    True
    """

    count: int = 1
    buffer: int | None = None
    order: Sequence[str] | None = None
    setup: Mapping[str, Mapping[str, Fraction]] = field(default_factory=dict)
    speed: Fraction = Fraction(1)
    cv: Fraction = Fraction(0)
    mtbf: Fraction | None = None
    mttr: Fraction | None = None
    tours: Sequence[Sequence[str]] = ()
    buffer_tours: Sequence[Sequence[str]] = ()


#: A single machine with an unlimited buffer, which states no order and never fails.
PLAIN_MACHINE = Machine()


@dataclass(frozen=True, kw_only=True)
class Shop:
    """A production system, as docs/shops.md describes its file. It is checked when it is used.

    Parameters
    ----------
    parts : mapping of name to Part
    sequence : sequence of str
        The end products of a pass, in the order in which they enter; "50*a" is 50 of a. By default they follow the
        demand, or else each is made once.
    machines : mapping of name to Machine
        Those that are not a single machine with an unlimited buffer.
    transport : mapping
        `transport[a][b]` is the time from machine a to machine b.
    fixtures : mapping of name to int
        The fixture types that parts share.
    hours : Fraction, optional
        The working hours in the period of the demand.
    name, time_unit : str, optional
    orders : {"auto", "input"}
        The order of the machines that state none. With "auto" a flow line keeps that of the sequence, and any other
        shop gets the best that a brief search finds. With "input" every shop keeps that of the sequence. A file does
        not hold this.
    file : str, optional
        Where it was read from, for messages.
    diagnostics : tuple of Diagnostic
        What its reader assumed.
    unread_meaning : tuple
        What its file says that can change an answer, and that the shop does not hold. Its content is not public.
    ignored : frozenset of str
        The names of those things without which answers are given all the same.

    See Also
    --------
    read : Reads a shop from a file.
    analyze : Finds its steady state.
    build : Makes its timed Petri net.

    References
    ----------
    D. Dubois and K. E. Stecke, "Dynamic analysis of repetitive decision-free discrete event processes: applications
    to production systems", Working Paper 543-b, University of Michigan, 1989.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> shop = fms.Shop(parts={"a": fms.Part(route=[("saw", 2), ("drill", 3.7)], fixtures=1)}, sequence=["a"])
    >>> fms.analyze(shop).cycle_time
    Fraction(57, 10)
    """

    parts: Mapping[str, Part]
    sequence: Sequence[str] = ()
    machines: Mapping[str, Machine] = field(default_factory=dict)
    transport: Mapping[str, Mapping[str, Fraction]] = field(default_factory=dict)
    fixtures: Mapping[str, int] = field(default_factory=dict)
    hours: Fraction | None = None
    name: str | None = None
    time_unit: str | None = None
    orders: OrderRule = field(default="auto", compare=False, repr=False)
    file: str | None = field(default=None, compare=False)
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False, repr=False)
    unread_meaning: tuple[UnreadMeaning, ...] = field(default=(), compare=False, repr=False)
    ignored: frozenset[str] = field(default=frozenset(), compare=False, repr=False)


def is_plain(operation: Operation) -> bool:
    """Return whether the operation has only a machine and a time."""
    return not operation.resources and operation.cv is None and not operation.scrap and not operation.setup


def held_by(operation: Operation) -> tuple[str, ...]:
    """Return what the operation holds: its machine, and then its operators and robots."""
    return (operation.machine, *operation.resources)


def all_operations(shop: Shop) -> list[Operation]:
    """Return the operations of all routes, part by part."""
    return [operation for part in shop.parts.values() for operation in part.route]


def has_operators(shop: Shop) -> bool:
    """Return whether some operation holds an operator or a robot besides its machine."""
    return any(operation.resources for operation in all_operations(shop))


def has_scrap(shop: Shop) -> bool:
    """Return whether some operation may discard its part."""
    return any(operation.scrap for operation in all_operations(shop))


def has_random_times(shop: Shop) -> bool:
    """Return whether some processing time varies, or some machine breaks down."""
    if any(machine.cv or machine.mttr for machine in shop.machines.values()):
        return True
    return any(operation.cv for operation in all_operations(shop))


def accuracy_of_means(shop: Shop) -> Accuracy:
    """Return what the output for the shop's mean times is: exact, a bound with random times, an estimate with scrap."""
    if has_scrap(shop):
        return "estimate"
    return "upper-bound" if has_random_times(shop) else "exact"


def states_order(machine: Machine) -> bool:
    """Return whether the machine has an order or tours."""
    return machine.order is not None or bool(machine.tours or machine.buffer_tours)


def has_own_orders(shop: Shop) -> bool:
    """Return whether the shop states an order or tours for some machine."""
    return any(map(states_order, shop.machines.values()))


def with_order_rule(shop: Shop, orders: OrderRule | None) -> Shop:
    """Return the shop with that rule for its open orders, if one is given. What is no shop is left to the checks."""
    if orders is None or not isinstance(shop, Shop):
        return shop
    return replace(shop, orders=orders)


def machine_of(shop: Shop, name: str) -> Machine:
    """Return the machine of that name. One that the shop does not describe is single, with an unlimited buffer."""
    return shop.machines.get(name, PLAIN_MACHINE)


def with_machines(shop: Shop, machines: Mapping[str, Machine]) -> Shop:
    """Return the shop with these machines in place of those of the same names."""
    return replace(shop, machines={**shop.machines, **machines})


def fixture_type(shop: Shop, part: str) -> str:
    """Return the name of the part's fixture type. A type that the part does not share has the part's name."""
    fixtures = shop.parts[part].fixtures
    return fixtures if isinstance(fixtures, str) else part


def fixture_counts(shop: Shop) -> dict[str, int]:
    """Return the number of fixtures of each type that is limited, in the order of the parts."""
    counts = {}
    for name, part in shop.parts.items():
        if isinstance(part.fixtures, str):
            counts[part.fixtures] = shop.fixtures[part.fixtures]
        elif part.fixtures is not None:
            counts[name] = part.fixtures
    return counts


def with_limited_fixtures(shop: Shop) -> Shop:
    """Return the shop with one fixture for each part that has as many as needed, so that a search can size them."""
    limited = {name: replace(part, fixtures=1) for name, part in shop.parts.items() if part.fixtures is None}
    return replace(shop, parts={**shop.parts, **limited})


def machine_names(shop: Shop) -> list[str]:
    """Return the machines in use, and then the operators and robots.

    Each machine comes after those that precede it on a route, as far as the routes agree.
    """
    routes = [tuple(operation.machine for operation in part.route) for part in shop.parts.values()]
    names: list[str] = []
    for route in dict.fromkeys(routes):
        for step, machine in enumerate(route):
            if machine not in names:
                later_indices = [names.index(later) for later in route[step:] if later in names]
                names.insert(min(later_indices, default=len(names)), machine)
    for operation in all_operations(shop):
        names += operation.resources
    return list(dict.fromkeys(names))


def part_instances(sequence: Sequence[str]) -> list[str]:
    """Return a label for each part of a pass, which numbers the parts of each type from 1.

    >>> part_instances(["a", "b", "a"])
    ['a#1', 'b#1', 'a#2']
    """
    seen: Counter[str] = Counter()
    labels = []
    for part in sequence:
        seen[part] += 1
        labels.append(f"{part}#{seen[part]}")
    return labels


def resized(machine: Machine, *, count: int | None = None, buffer: int | None = None) -> Machine:
    """Return the machine with another count or buffer, and without the tours that were made for the old one."""
    if count is not None and count != machine.count:
        machine = replace(machine, count=count, tours=(), buffer_tours=())
    if buffer is not None and buffer != machine.buffer:
        machine = replace(machine, buffer=buffer, buffer_tours=())
    return machine


def with_overrides(
    shop: Shop,
    *,
    fixtures: Sequence[int] | Mapping[str, int] | None = None,
    sequence: Sequence[str] | None = None,
    buffers: Mapping[str, int] | None = None,
) -> Shop:
    """Return the shop with other fixtures, another input sequence, or other buffers.

    `fixtures` are given by type, as a list in the order of the types, or as a list of one number for all.
    """
    if fixtures is not None:
        shop = _with_fixtures(shop, _fixtures_by_type(shop, fixtures))
    if buffers:
        machines = {name: resized(machine_of(shop, name), buffer=spaces) for name, spaces in buffers.items()}
        shop = with_machines(shop, machines)
    if sequence is not None:
        shop = replace(shop, sequence=tuple(sequence))
    return shop


def _fixtures_by_type(shop: Shop, fixtures: Sequence[int] | Mapping[str, int]) -> Mapping[str, int]:
    """Return the given numbers by fixture type. Raises `InputError` if they do not fit the shop's types."""
    types = list(fixture_counts(with_limited_fixtures(shop)))
    if isinstance(fixtures, Mapping):
        for name in fixtures:
            if name not in types:
                message = f"there is no fixture type {quoted(name)}"
                raise input_error(Code.USAGE, message, file=shop.file, hint=did_you_mean(name, types))
        return fixtures
    if len(fixtures) == 1:
        (count,) = fixtures
        return dict.fromkeys(types, count)
    if len(fixtures) != len(types):
        mismatch = f"{pluralize(len(fixtures), 'number')} for {pluralize(len(types), 'fixture type')}"
        raise input_error(Code.USAGE, f"the fixtures do not fit: {mismatch}: {abbreviate(types, 12)}", file=shop.file)
    return dict(zip(types, fixtures))


def _with_fixtures(shop: Shop, counts: Mapping[str, int]) -> Shop:
    """Return the shop with these numbers of fixtures, by type. The other types keep theirs."""
    parts = dict(shop.parts)
    for name, part in shop.parts.items():
        shares_fixtures = isinstance(part.fixtures, str)
        if name in counts and not shares_fixtures:
            parts[name] = replace(part, fixtures=counts[name])
    shared_types = {name: counts.get(name, count) for name, count in shop.fixtures.items()}
    return replace(shop, parts=parts, fixtures=shared_types)
