"""Any place/transition net, with names, layout and times.

The parts are slotted records in lists, in the order of the file: a million of them are built in a second,
and a faulty net (a repeated id, a dangling arc) can be held whole, for the validator to describe.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal, TypeAlias

from .diagnostics import Diagnostic, Severity, quoted

Point: TypeAlias = tuple[float, float]
#: The least and the greatest value of an uncertain time. None: it has no upper end.
Interval: TypeAlias = tuple[Fraction, Fraction | None]
ArcKind: TypeAlias = Literal["normal", "inhibitor", "reset", "transport"]

#: How things show themselves in a notebook, by the name of the view. The package fills this on import,
#: since the model must not know the renderers.
VIEWS: dict[str, Callable[..., str]] = {}


@dataclass(slots=True)
class Place:
    """A place. A token stays at least `hold`; initial tokens are free at `release`, one time or one each."""

    id: str
    name: str | None = field(default=None, kw_only=True)
    tokens: int = field(default=0, kw_only=True)
    hold: Fraction | None = field(default=None, kw_only=True)
    interval: Interval | None = field(default=None, kw_only=True)
    release: tuple[Fraction, ...] = field(default=(), kw_only=True)
    capacity: int | None = field(default=None, kw_only=True)
    position: Point | None = field(default=None, kw_only=True)
    page: str | None = field(default=None, kw_only=True, compare=False)
    line: int | None = field(default=None, kw_only=True, compare=False)
    _foreign: str = field(default="", kw_only=True, compare=False, repr=False)


@dataclass(slots=True)
class Transition:
    """A transition. At most `servers` firings overlap. `stochastic` says that `duration` is only a mean."""

    id: str
    name: str | None = field(default=None, kw_only=True)
    duration: Fraction | None = field(default=None, kw_only=True)
    interval: Interval | None = field(default=None, kw_only=True)
    stochastic: bool = field(default=False, kw_only=True)
    servers: int | None = field(default=None, kw_only=True)
    position: Point | None = field(default=None, kw_only=True)
    page: str | None = field(default=None, kw_only=True, compare=False)
    line: int | None = field(default=None, kw_only=True, compare=False)
    _foreign: str = field(default="", kw_only=True, compare=False, repr=False)


@dataclass(slots=True)
class Arc:
    """An arc between two ids. Its `hold` adds to its place's, for the tokens that pass along this arc."""

    source: str
    target: str
    id: str | None = field(default=None, kw_only=True)
    weight: int = field(default=1, kw_only=True)
    kind: ArcKind = field(default="normal", kw_only=True)
    hold: Fraction | None = field(default=None, kw_only=True)
    bends: tuple[Point, ...] = field(default=(), kw_only=True)
    line: int | None = field(default=None, kw_only=True, compare=False)
    _foreign: str = field(default="", kw_only=True, compare=False, repr=False)


Node: TypeAlias = Place | Transition


@dataclass(slots=True)
class Page:
    id: str
    name: str | None
    parent: str | None


@dataclass(kw_only=True, repr=False)
class Net:
    """A place/transition net. `diagnostics` holds what its reader assumed, dropped or could not read.

    >>> Net(places=[Place("p", tokens=1)], transitions=[Transition("t")], arcs=[Arc("p", "t"), Arc("t", "p")])
    <Net 'net': 1 places, 1 transitions, 2 arcs>
    """

    places: list[Place] = field(default_factory=list)
    transitions: list[Transition] = field(default_factory=list)
    arcs: list[Arc] = field(default_factory=list)
    id: str = "net"
    name: str | None = None
    time_unit: str | None = None
    file: str | None = field(default=None, compare=False)
    format: str | None = field(default=None, compare=False)
    dialect: str | None = field(default=None, compare=False)
    diagnostics: list[Diagnostic] = field(default_factory=list, compare=False)
    _pages: list[Page] = field(default_factory=list, compare=False)
    #: Other tools' `toolspecific` elements as XML, here and on each part, for the PNML writer to pass on.
    _foreign: str = field(default="", compare=False)
    #: What the file held beside the net (notes, queries, styling), for a writer to say that it is left out.
    _unkept: set[str] = field(default_factory=set, compare=False)
    #: The name of a PIPE file's one token class, which parts that are added to that file must use.
    _token_class: str | None = field(default=None, compare=False)
    _one_of_several: bool = field(default=False, compare=False)
    #: The digest of the net for which the file holds results.
    _stored_digest: str | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        sizes = f"{len(self.places)} places, {len(self.transitions)} transitions, {len(self.arcs)} arcs"
        return f"<Net {self.id!r}: {sizes}>"

    def _repr_svg_(self) -> str:
        return VIEWS["picture"](self)


def nodes(net: Net) -> list[Node]:
    return [*net.places, *net.transitions]


def copy_net(net: Net) -> Net:
    """A net whose parts can be changed without touching those of `net`."""
    return replace(
        net,
        places=[replace(place) for place in net.places],
        transitions=[replace(transition) for transition in net.transitions],
        arcs=[replace(arc) for arc in net.arcs],
        diagnostics=list(net.diagnostics),
        _unkept=set(net._unkept),
    )


def time_of(node: Node) -> Fraction | None:
    return node.hold if isinstance(node, Place) else node.duration


def set_time(node: Node, time: Fraction | None, interval: Interval | None = None) -> None:
    """Give a place its hold or a transition its duration, in place of whatever it had."""
    node.interval = interval
    if isinstance(node, Place):
        node.hold = time
    else:
        node.duration, node.stochastic = time, False


def is_timed(net: Net) -> bool:
    return (
        any(transition.duration is not None for transition in net.transitions)
        or any(place.hold is not None for place in net.places)
        or any(arc.hold is not None for arc in net.arcs)
    )


def label(node: Node) -> str:
    """A node for a message: its name and its id, or the id alone."""
    return f"{quoted(node.name)} ({node.id})" if node.name and node.name != node.id else quoted(node.id)


def describe(part: Node | Arc) -> str:
    if isinstance(part, Arc):
        return f"the arc from {quoted(part.source)} to {quoted(part.target)}"
    return f"{'place' if isinstance(part, Place) else 'transition'} {label(part)}"


def diagnostic_at(
    net: Net, severity: Severity, code: str, message: str, part: Node | Arc | None = None, hint: str | None = None
) -> Diagnostic:
    """A diagnostic about `net`, placed at `part`."""
    line, element = (part.line, part.id) if part else (None, None)
    return Diagnostic(
        code=code, message=message, severity=severity, file=net.file, line=line, element=element, hint=hint
    )


class FreshIds:
    """Hands out ids that nothing has yet."""

    def __init__(self, taken: Iterable[str | None] = ()) -> None:
        self._taken = set(taken)
        self._suffixes: dict[str, int] = {}

    @classmethod
    def beside(cls, net: Net) -> FreshIds:
        parts: list[Node | Arc | Page] = [*nodes(net), *net.arcs, *net._pages]
        return cls([net.id, *(part.id for part in parts)])

    def __call__(self, wanted: str) -> str:
        fresh = wanted
        while fresh in self._taken:
            self._suffixes[wanted] = suffix = self._suffixes.get(wanted, 1) + 1
            fresh = f"{wanted}_{suffix}"
        self._taken.add(fresh)
        return fresh
