"""A production system as its engineer describes it: routes, an input sequence, fixtures and machines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ..model.codes import Code
from ..model.diagnostics import Diagnostic, input_error
from ..model.wording import abbreviate, did_you_mean, pluralize, quoted


@dataclass(frozen=True, kw_only=True)
class Part:
    """A part type.

    Parameters
    ----------
    route : sequence of (machine, time)
        A time is a number, or a text such as "10/3". A float counts as the decimal that it prints as.
    fixtures : int or str
        The number of its own, or the name of a fixture type that it shares.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.Part(route=[("saw", 2), ("drill", 3.7)], fixtures=2).fixtures
    2
    """

    route: Sequence[tuple[str, Fraction]]
    fixtures: int | str


@dataclass(frozen=True, kw_only=True)
class Machine:
    """A machine, or a pool of identical ones.

    Parameters
    ----------
    count : int
    buffer : int, optional
        The spaces before it; by default unlimited.
    order : sequence of str, optional
        Its visits in the order in which it serves them, such as "a#2"; by default that of the input sequence.
    setup : mapping
        `setup[a][b]` is the time after part a and before part b.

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


@dataclass(frozen=True, kw_only=True)
class Shop:
    """A production system, as docs/shops.md describes its file. It is checked when it is used.

    Parameters
    ----------
    parts : mapping of name to Part
    sequence : sequence of str
        The parts of a pass, in the order in which they enter.
    machines : mapping of name to Machine
        Those that are not a single machine with an unlimited buffer.
    transport : mapping
        `transport[a][b]` is the time from machine a to machine b.
    fixtures : mapping of name to int
        The fixture types that parts share.
    name, time_unit : str, optional
    file : str, optional
        Where it was read from, for messages.
    diagnostics : tuple of Diagnostic
        What its reader assumed.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> shop = fms.Shop(parts={"a": fms.Part(route=[("saw", 2), ("drill", 3.7)], fixtures=1)}, sequence=["a"])
    >>> fms.analyze(shop).cycle_time
    Fraction(57, 10)
    """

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
        changed = {name: replace(shop.machines.get(name, Machine()), buffer=size) for name, size in buffers.items()}
        shop = replace(shop, machines={**shop.machines, **changed})
    return shop if sequence is None else replace(shop, sequence=tuple(sequence))
