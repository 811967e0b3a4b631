"""A production system as its engineer describes it: routes, an input sequence, fixtures and machines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.unread import UnreadMeaning
from pnml_tools.diagnostics.wording import abbreviate, did_you_mean, pluralize, quoted


@dataclass(frozen=True)
class Operation:
    """A step of a route that has more than a machine and a time. It unpacks as those two.

    Parameters
    ----------
    machine : str
    time : Fraction
    resources : sequence of str
        The operators and robots that are held together with the machine: `with` in a file.
    cv : Fraction, optional
        The time's deviation over its mean; by default the machine's.
    scrap : Fraction
        The chance that the part is discarded at its end.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> machine, time = fms.Operation("lathe", 9, resources=["operator"], scrap=0.02)
    >>> machine, time
    ('lathe', 9)
    """

    machine: str
    time: Fraction
    _: KW_ONLY
    resources: Sequence[str] = ()
    cv: Fraction | None = None
    scrap: Fraction = Fraction(0)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.machine, self.time))

    def __getitem__(self, index: int) -> Any:
        return (self.machine, self.time)[index]

    def __len__(self) -> int:
        return 2


RouteStep: TypeAlias = tuple[str, Fraction] | Operation
#: What a figure for the output is.
Accuracy: TypeAlias = Literal["exact", "upper-bound", "estimate"]


@dataclass(frozen=True, kw_only=True)
class Part:
    """A part type.

    Parameters
    ----------
    route : sequence of (machine, time) or Operation
        A time is a number, or a text such as "10/3". A float counts as the decimal that it prints as.
    fixtures : int or str, optional
        The number of its own, or the name of a fixture type that it shares; by default as many as needed.
    needs : mapping of name to int
        The components that are assembled at its first operation.
    demand : Fraction, optional
        How many are wanted in the shop's `hours`.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.Part(route=[("saw", 2), ("drill", 3.7)], fixtures=2).fixtures
    2
    """

    route: Sequence[Operation]
    fixtures: int | str | None = None
    needs: Mapping[str, int] = field(default_factory=dict)
    demand: Fraction | None = None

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
        Its visits in the order in which it serves them, such as "a#2"; by default that of the input sequence.
    setup : mapping
        `setup[a][b]` is the time after part a and before part b.
    speed : Fraction
        Its processing times are divided by it.
    cv : Fraction
        The deviation over the mean of each time that has none of its own.
    mtbf, mttr : Fraction, optional
        The mean busy time between failures, and the mean time to repair.
    tours, buffer_tours : sequence of sequences of str
        The visits that each machine of a pool, or each of its places for a part, serves one after the other.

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


PLAIN_MACHINE = Machine()


@dataclass(frozen=True, kw_only=True)
class Shop:
    """A production system, as docs/shops.md describes its file. It is checked when it is used.

    Parameters
    ----------
    parts : mapping of name to Part
    sequence : sequence of str
        The end products of a pass, in the order in which they enter. By default they follow the demand, or else
        each is made once.
    machines : mapping of name to Machine
        Those that are not a single machine with an unlimited buffer.
    transport : mapping
        `transport[a][b]` is the time from machine a to machine b.
    fixtures : mapping of name to int
        The fixture types that parts share.
    hours : Fraction, optional
        The working hours in the period of the demand.
    name, time_unit : str, optional
    file : str, optional
        Where it was read from, for messages.
    diagnostics : tuple of Diagnostic
        What its reader assumed.
    unread_meaning : tuple
        What its file says that can change an answer, and that the shop does not hold. Its content is not public.
    ignored : frozenset of str
        The names of those things without which answers are given all the same.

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
    file: str | None = field(default=None, compare=False)
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False, repr=False)
    unread_meaning: tuple[UnreadMeaning, ...] = field(default=(), compare=False, repr=False)
    ignored: frozenset[str] = field(default=frozenset(), compare=False, repr=False)


def as_operation(step: RouteStep) -> Operation:
    return step if isinstance(step, Operation) else Operation(*step)


def is_plain(operation: Operation) -> bool:
    """Return whether the operation has only a machine and a time."""
    return not operation.resources and operation.cv is None and not operation.scrap


def held_by(step: RouteStep) -> tuple[str, ...]:
    """A step's machine, and then what is held with it."""
    return (step.machine, *step.resources) if isinstance(step, Operation) else step[:1]


def detailed_operations(shop: Shop) -> list[Operation]:
    """The steps that are more than a pair."""
    return [step for part in shop.parts.values() for step in part.route if not is_plain(step)]


def has_scrap(shop: Shop) -> bool:
    return any(operation.scrap for operation in detailed_operations(shop))


def has_random_times(shop: Shop) -> bool:
    varies = any(operation.cv for operation in detailed_operations(shop))
    return varies or any(machine.cv or machine.mttr for machine in shop.machines.values())


def accuracy_of_means(shop: Shop) -> Accuracy:
    """Return what the output for the shop's mean times is: exact, a bound with random times, an estimate with scrap."""
    if has_scrap(shop):
        return "estimate"
    return "upper-bound" if has_random_times(shop) else "exact"


def has_own_orders(shop: Shop) -> bool:
    return any(each.order is not None or each.tours or each.buffer_tours for each in shop.machines.values())


def machine_of(shop: Shop, name: str) -> Machine:
    return shop.machines.get(name, PLAIN_MACHINE)


def fixture_type(shop: Shop, part: str) -> str:
    fixtures = shop.parts[part].fixtures
    return fixtures if isinstance(fixtures, str) else part


def fixture_counts(shop: Shop) -> dict[str, int]:
    """The number of each limited fixture type, in the order of the parts. A part's own type has the part's name."""
    return {
        fixture_type(shop, name): shop.fixtures[part.fixtures] if isinstance(part.fixtures, str) else part.fixtures
        for name, part in shop.parts.items()
        if part.fixtures is not None
    }


def with_limited_fixtures(shop: Shop) -> Shop:
    """For a search that shares out fixtures: a part that has as many as needed gets a type of its own."""
    parts = {name: replace(part, fixtures=1) for name, part in shop.parts.items() if part.fixtures is None}
    return replace(shop, parts={**shop.parts, **parts})


def machine_names(shop: Shop) -> list[str]:
    """The machines in use, each after those that come before it on a route, as far as that can be; then operators."""
    names: list[str] = []
    for route in dict.fromkeys(tuple(step.machine for step in part.route) for part in shop.parts.values()):
        for step, machine in enumerate(route):
            if machine not in names:
                later = [names.index(other) for other in route[step:] if other in names]
                names.insert(min(later, default=len(names)), machine)
    return list(dict.fromkeys([*names, *(name for each in detailed_operations(shop) for name in each.resources)]))


def part_instances(sequence: Sequence[str]) -> list[str]:
    """Each part of a pass as `a#1`, `a#2`, ….

    >>> part_instances(["a", "b", "a"])
    ['a#1', 'b#1', 'a#2']
    """
    seen: Counter[str] = Counter()
    numbered = []
    for part in sequence:
        seen[part] += 1
        numbered.append(f"{part}#{seen[part]}")
    return numbered


def resized(machine: Machine, *, count: int | None = None, buffer: int | None = None) -> Machine:
    """With another count or buffer, and without the tours that were made for the old one."""
    if count is not None and count != machine.count:
        machine = replace(machine, count=count, tours=(), buffer_tours=())
    return machine if buffer in (None, machine.buffer) else replace(machine, buffer=buffer, buffer_tours=())


def with_overrides(
    shop: Shop,
    *,
    fixtures: Sequence[int] | Mapping[str, int] | None = None,
    sequence: Sequence[str] | None = None,
    buffers: Mapping[str, int] | None = None,
) -> Shop:
    """`shop` with other fixtures (by type, or a list in the types' order), another sequence, or other buffers."""
    if fixtures is not None:
        known = fixture_counts(with_limited_fixtures(shop))
        if not isinstance(fixtures, Mapping):
            if len(fixtures) not in (1, len(known)):
                message = (
                    f"{pluralize(len(fixtures), 'number')} for {pluralize(len(known), 'fixture type')}: "
                    f"{abbreviate(list(known), 12)}"
                )
                raise input_error(Code.USAGE, f"the fixtures do not fit: {message}", file=shop.file)
            fixtures = dict(zip(known, list(fixtures) * len(known) if len(fixtures) == 1 else fixtures))
        for name in fixtures.keys() - known.keys():
            raise input_error(
                Code.USAGE, f"there is no fixture type {quoted(name)}", file=shop.file, hint=did_you_mean(name, known)
            )
        parts = {
            name: part if isinstance(part.fixtures, str) else replace(part, fixtures=fixtures.get(name, part.fixtures))
            for name, part in shop.parts.items()
        }
        shop = replace(
            shop, parts=parts, fixtures={name: fixtures.get(name, count) for name, count in shop.fixtures.items()}
        )
    if buffers:
        changed = {name: resized(machine_of(shop, name), buffer=size) for name, size in buffers.items()}
        shop = replace(shop, machines={**shop.machines, **changed})
    return shop if sequence is None else replace(shop, sequence=tuple(sequence))
