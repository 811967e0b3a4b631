"""A production system as its engineer describes it: routes, an input sequence, fixtures and machines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ..model.diagnostics import Diagnostic, InputError, abbreviate, did_you_mean, input_error, pluralize, quoted


@dataclass(frozen=True, kw_only=True)
class Part:
    """A part type: its machines with their processing times, and its fixtures, or a shared fixture type's name."""

    route: Sequence[tuple[str, Fraction]]
    fixtures: int | str


@dataclass(frozen=True, kw_only=True)
class Machine:
    """`count` identical machines. `buffer` None is unlimited; `setup[a][b]` is the time after a, before b."""

    count: int = 1
    buffer: int | None = None
    order: Sequence[str] | None = None
    setup: Mapping[str, Mapping[str, Fraction]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Shop:
    """A shop, as docs/shops.md describes its file. `fixtures` counts the fixture types that parts share."""

    parts: Mapping[str, Part]
    sequence: Sequence[str]
    machines: Mapping[str, Machine] = field(default_factory=dict)
    transport: Mapping[str, Mapping[str, Fraction]] = field(default_factory=dict)
    fixtures: Mapping[str, int] = field(default_factory=dict)
    name: str | None = None
    time_unit: str | None = None
    file: str | None = field(default=None, compare=False)
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False, repr=False)


def fixture_type(shop: Shop, part: str) -> str:
    fixtures = shop.parts[part].fixtures
    return fixtures if isinstance(fixtures, str) else part


def fixture_counts(shop: Shop) -> dict[str, int]:
    """The number of each fixture type, in the order of the parts. A part's own type has the part's name."""
    return {
        fixture_type(shop, name): shop.fixtures[part.fixtures] if isinstance(part.fixtures, str) else part.fixtures
        for name, part in shop.parts.items()
    }


def machine_names(shop: Shop) -> list[str]:
    """The machines in use, each after those that come before it on a route, as far as that can be."""
    names: list[str] = []
    for route in dict.fromkeys(tuple(machine for machine, _ in part.route) for part in shop.parts.values()):
        for step, machine in enumerate(route):
            if machine not in names:
                later = [names.index(other) for other in route[step:] if other in names]
                names.insert(min(later, default=len(names)), machine)
    return names


def labels(sequence: Sequence[str]) -> list[str]:
    """Each part of a pass as `a#1`, `a#2`, ….

    >>> labels(["a", "b", "a"])
    ['a#1', 'b#1', 'a#2']
    """
    seen: Counter[str] = Counter()
    numbered = []
    for part in sequence:
        seen[part] += 1
        numbered.append(f"{part}#{seen[part]}")
    return numbered


def order_labels(shop: Shop, order: Sequence[str]) -> list[str]:
    """A machine's order with `a` spelled `a#1`, which is allowed for a part that comes once a pass."""
    once = {part for part, count in Counter(shop.sequence).items() if count == 1}
    return [f"{entry}#1" if entry in once else entry for entry in order]


def with_overrides(
    shop: Shop,
    *,
    fixtures: Sequence[int] | Mapping[str, int] | None = None,
    sequence: Sequence[str] | None = None,
    buffers: Mapping[str, int] | None = None,
) -> Shop:
    """`shop` with other fixtures (by type, or a list in the types' order), another sequence, or other buffers."""
    if fixtures is not None:
        known = fixture_counts(shop)
        if not isinstance(fixtures, Mapping):
            if len(fixtures) not in (1, len(known)):
                message = (
                    f"{pluralize(len(fixtures), 'number')} for {pluralize(len(known), 'fixture type')}: "
                    f"{abbreviate(list(known), 12)}"
                )
                raise input_error("usage", f"the fixtures do not fit: {message}", file=shop.file)
            fixtures = dict(zip(known, list(fixtures) * len(known) if len(fixtures) == 1 else fixtures))
        for name in fixtures.keys() - known.keys():
            raise input_error(
                "usage", f"there is no fixture type {quoted(name)}", file=shop.file, hint=did_you_mean(name, known)
            )
        parts = {
            name: part if isinstance(part.fixtures, str) else replace(part, fixtures=fixtures.get(name, part.fixtures))
            for name, part in shop.parts.items()
        }
        shop = replace(
            shop, parts=parts, fixtures={name: fixtures.get(name, count) for name, count in shop.fixtures.items()}
        )
    if buffers:
        changed = {name: replace(shop.machines.get(name, Machine()), buffer=size) for name, size in buffers.items()}
        shop = replace(shop, machines={**shop.machines, **changed})
    return shop if sequence is None else replace(shop, sequence=tuple(sequence))


def check_shop(shop: Shop) -> list[Diagnostic]:
    """The warnings for a shop. Raises `InputError` with every fault, each by its key in the file."""
    faults = [
        Diagnostic(code="bad-shop", message=f"{key}: {cause}", file=shop.file, element=key, hint=hint)
        for key, cause, hint in _faults(shop)
    ]
    if faults:
        raise InputError(faults)
    unused = [quoted(name) for name in shop.parts.keys() - set(shop.sequence)]
    message = f"the sequence leaves out {abbreviate(sorted(unused))}"
    return [
        *shop.diagnostics,
        *([Diagnostic(code="assumed", severity="warning", message=message, file=shop.file)] if unused else []),
    ]


def _faults(shop: Shop) -> Iterator[tuple[str, str, str | None]]:
    machines = {machine for part in shop.parts.values() for machine, _ in part.route}

    def unknown(key: str, names: Sequence[str], kind: str) -> Iterator[tuple[str, str, str | None]]:
        known = machines if kind == "machine" else shop.parts.keys()
        for name in dict.fromkeys(names):
            if name not in known:
                yield (
                    key,
                    f"no route has the machine {quoted(name)}"
                    if kind == "machine"
                    else f"there is no part {quoted(name)}",
                    did_you_mean(name, known),
                )

    def table(key: str, rows: Mapping[str, Mapping[str, Fraction]], kind: str) -> Iterator[tuple[str, str, str | None]]:
        yield from unknown(key, [name for row, times in rows.items() for name in (row, *times)], kind)
        yield from (
            (f"{key}.{row}", "a time is negative", None)
            for row, times in rows.items()
            if min(times.values(), default=0) < 0
        )

    if not shop.sequence:
        yield "sequence", "it is empty", "list the parts in the order in which they enter"
    yield from unknown("sequence", shop.sequence, "part")
    for name, part in shop.parts.items():
        if not part.route:
            yield f"parts.{name}.route", "it is empty", None
        if any(time.numerator < 0 for _, time in part.route):
            yield f"parts.{name}.route", "a time is negative", None
        if isinstance(part.fixtures, str) and part.fixtures not in shop.fixtures:
            hint = did_you_mean(part.fixtures, shop.fixtures) or "give its number in the table [fixtures]"
            yield f"parts.{name}.fixtures", f"there is no fixture type {quoted(part.fixtures)}", hint
        elif isinstance(part.fixtures, int) and part.fixtures < 1:
            yield f"parts.{name}.fixtures", "a part needs at least 1 fixture", None
    for name, count in shop.fixtures.items():
        if count < 1:
            yield f"fixtures.{name}", "a fixture type needs at least 1 fixture", None
        if name in shop.parts and shop.parts[name].fixtures != name:
            yield (f"fixtures.{name}", "a part has the same name, and fixtures of its own", "rename the fixture type")
    yield from unknown("machines", list(shop.machines), "machine")
    yield from table("transport", shop.transport, "machine")
    for name, machine in shop.machines.items():
        if machine.count < 1:
            yield f"machines.{name}.count", "it must be at least 1", None
        if machine.buffer is not None and machine.buffer < 0:
            yield f"machines.{name}.buffer", "it is negative", None
        yield from table(f"machines.{name}.setup", machine.setup, "part")
        if machine.order is not None and set(shop.sequence) <= shop.parts.keys():
            visits = Counter(
                label
                for label, part in zip(labels(shop.sequence), shop.sequence)
                for stop, _ in shop.parts[part].route
                if stop == name
            )
            listed, hint = (
                Counter(order_labels(shop, machine.order)),
                f"list each visit once: {abbreviate(list(visits.elements()), 20)}",
            )
            if missing := list((visits - listed).elements()):
                yield f"machines.{name}.order", f"it misses a visit of {abbreviate(missing)}", hint
            if extra := list((listed - visits).elements()):
                yield (
                    f"machines.{name}.order",
                    f"it lists {abbreviate(extra)}, which is no visit to {name}, or one too many",
                    hint,
                )
