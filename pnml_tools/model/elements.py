"""Places, transitions and arcs. They are slotted records: a million of them are built in a second.

A hold is the least time that a token stays on a place, and a window is a least and a greatest stay. A transport arc is
one of TAPAAL's: one into a transition and one out of it move tokens as normal arcs do, but the tokens keep their age.

Three names are for what a reader could not take from a file:

- `Unread` is a fault, such as a marking that is no number. It is kept as a diagnostic with its element or its net.
- `UnreadCount` is the `int` that stands in the field of such a count, until the field is set to a real one.
- `UnreadMeaning` is no fault, but something that a net cannot represent, such as a guard. An answer that it can change
  is refused, unless the user names it to be ignored.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.unread import UnreadMeaning
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.distribution import Distribution, with_mean
from pnml_tools.model.parameters import Parameters
from pnml_tools.model.phases import stretched, total_time
from pnml_tools.model.times import UnreadCount

Point: TypeAlias = tuple[float, float]


#: The least and the greatest value of an uncertain time. None: it has no upper end.
Interval: TypeAlias = tuple[Fraction, Fraction | None]


ArcKind: TypeAlias = Literal["normal", "inhibitor", "reset", "transport"]

Policy: TypeAlias = Literal["reserve", "race"]
SignalClass: TypeAlias = Literal["input", "output", "internal"]

#: The kinds of arc that move their weight in tokens.
FLOW_KINDS = ("normal", "transport")


class Page(NamedTuple):
    """A page of a PNML file, or a subprocess of WoPeD."""

    id: str
    name: str | None
    parent: str | None
    #: For a subprocess, where the transition that stands for it is on the parent page.
    position: Point | None = None


class Note(NamedTuple):
    """A text in the drawing."""

    text: str
    position: Point | None = None
    size: Point | None = None


class Reference(NamedTuple):
    """A node that stands for the real node `end` on another page, perhaps by way of the reference `ref`."""

    id: str
    ref: str
    end: str
    name: str | None
    position: Point | None
    page: str | None


class Detour(NamedTuple):
    """An arc as it is drawn, where an end is a reference node."""

    source: str
    target: str
    bends: tuple[Point, ...]


class Resource(NamedTuple):
    """A pool of like units, such as the people who have a role. A firing of each of its transitions holds one.

    Parameters
    ----------
    name : str
        Transitions whose resources have one name share one pool.
    units : int

    Examples
    --------
    >>> from pnml_tools import Resource, Transition
    >>> Transition("check", duration=5, resource=Resource("clerk", 2)).resource.units
    2
    """

    name: str
    units: int


class Unread(NamedTuple):
    """A fault that a reader found in a file. If it is in the value of a `field`, setting that field repairs it."""

    diagnostic: Diagnostic
    field: str | None = None

    def is_repaired(self, owner: object) -> bool:
        """Return whether the field that could not be read has since been given a value in `owner`."""
        if self.field is None:
            return False
        value = getattr(owner, self.field)
        is_empty = value is None or (isinstance(value, tuple) and not value)
        return not (is_empty or isinstance(value, UnreadCount))


class Extras(NamedTuple):
    """What a net or an element takes along from its file, for the checks and the writers."""

    #: Other tools' `toolspecific` elements as XML, for the PNML writer to pass on.
    tool_data: str = ""
    unread: tuple[Unread, ...] = ()
    # Only a net has these:
    pages: tuple[Page, ...] = ()
    #: What the file held beside the net (queries, styling), for a writer to say that it is left out.
    dropped: tuple[str, ...] = ()
    #: Whether the file has other nets, so that a fix must name this one.
    shares_file: bool = False
    notes: tuple[Note, ...] = ()
    references: tuple[Reference, ...] = ()
    #: Whether it was unfolded from a coloured net, so that one node of its file may have become several nodes here.
    is_unfolded: bool = False
    #: Whether its times are the firing intervals of a time Petri net, as in TINA and Roméo.
    is_time_petri_net: bool = False
    #: The factor by which its file has its times multiplied, for an editor of whole numbers.
    time_scale: int = 1
    #: The throughput that its file asks for, in iterations per unit of time. An iteration is the fewest firings that
    #: restore the marking.
    required_throughput: Fraction | None = None
    #: What its file says that can change an answer, and that the net does not hold.
    unread_meaning: tuple[UnreadMeaning, ...] = ()
    #: The names of what the user has asked to ignore: an unread meaning, or what an answer or a format cannot handle.
    ignored: frozenset[str] = frozenset()
    #: The named values of its file, which a user may set.
    parameters: Parameters | None = None
    # Only an arc has these:
    #: For its start, each bend and its end, whether a curve leads there.
    curves: tuple[bool, ...] = ()
    detour: Detour | None = None
    #: Whether its element stands for the opposite arc too.
    is_two_way: bool = False


NO_EXTRAS = Extras()


@dataclass(slots=True)
class Place:
    """A place. Its values are checked when the net is used.

    Parameters
    ----------
    id : str
    name : str, optional
    tokens : int
        The initial marking.
    hold : Fraction or int, optional
        The least time for which a token stays.
    interval : tuple, optional
        The least and the greatest value of an uncertain hold; None is no upper end.
    release : tuple of Fraction
        When the initial tokens are free: one time for all, or one each. By default 0.
    capacity : int, optional
    max_hold : Fraction or int, optional
        The longest time for which a token may stay. A schedule must keep each stay in the window from `hold` to it,
        whereas `interval` says that the hold itself is not known exactly.
    open_high : bool
        Whether `max_hold` itself is excluded. A place has no `open_low`: that the least stay is excluded is marked on
        the arcs that leave it.
    final_tokens : tuple of int
        Its tokens in each of the net's final markings; 0 in those past the tuple's end.
    token_size : int
        The memory that a token takes, for the sizing of buffers.
    position : tuple of float, optional
    page : str, optional
        The id of its page.
    line : int, optional
        Where it stands in its file, for messages.
    extras : object
        What it takes along from its file, such as other tools' data. Its content is not public.

    See Also
    --------
    Net.add_place : Make one from plain numbers, and add it to a net.

    Examples
    --------
    >>> from pnml_tools import Place
    >>> Place("pallets", tokens=2).tokens
    2
    """

    id: str
    name: str | None = field(default=None, kw_only=True)
    tokens: int = field(default=0, kw_only=True)
    hold: Fraction | None = field(default=None, kw_only=True)
    interval: Interval | None = field(default=None, kw_only=True)
    release: tuple[Fraction, ...] = field(default=(), kw_only=True)
    capacity: int | None = field(default=None, kw_only=True)
    max_hold: Fraction | None = field(default=None, kw_only=True)
    open_high: bool = field(default=False, kw_only=True)
    final_tokens: tuple[int, ...] = field(default=(), kw_only=True)
    token_size: int = field(default=1, kw_only=True)
    position: Point | None = field(default=None, kw_only=True)
    page: str | None = field(default=None, kw_only=True, compare=False)
    line: int | None = field(default=None, kw_only=True, compare=False)
    extras: Extras | None = field(default=None, kw_only=True, compare=False, repr=False)


@dataclass(slots=True)
class Transition:
    """A transition. Its values are checked when the net is used.

    Parameters
    ----------
    id : str
    name : str, optional
    duration : Fraction or int, optional
        The time from taking its tokens to giving the new ones.
    interval : tuple, optional
        The least and the greatest value of an uncertain duration; None is no upper end.
    open_low, open_high : bool
        Whether that end of the interval is excluded.
    stochastic : bool
        Whether the duration is only a mean.
    distribution : Distribution, optional
        Of a random duration. It sets `stochastic`, and a `duration` that is not given. Under another duration it is
        stretched to that mean.
    phases : tuple of Fraction
        Of a cyclo-static transition, the time of each firing of its cycle. They set a `duration` that is not given to
        their sum, and are stretched to one that is. Each of its arcs then has `phase_weights`.
    servers : int, optional
        The most firings that overlap; by default any number.
    resource : Resource, optional
        A pool of so many units, of which each firing holds one for its duration, as of a role in WoPeD. Transitions
        that name one pool share it. It affects only timed figures.
    priority : int
        It may fire only if no transition that could fire at that instant has a higher one.
    outranks : tuple of str
        The ids of further transitions over which it has priority, for an order that numbers cannot say. It also
        outranks all that those do.
    firing_weight : Fraction or int
        Among the transitions that may fire, each goes in proportion to it.
    policy : {"reserve", "race"}
        Whether it takes its tokens when it starts, or leaves them for others to take until it ends.
    urgent, uncontrollable : bool
        TAPAAL's marks: no time passes while it is enabled; in a game it is the environment's move.
    silent : bool
        Whether it stands for no activity in an event log.
    signal : {"input", "output", "internal"}, optional
        The class of the signal whose edge it is.
    position : tuple of float, optional
    page : str, optional
        The id of its page.
    line : int, optional
        Where it stands in its file, for messages.
    extras : object
        What it takes along from its file, such as other tools' data. Its content is not public.

    See Also
    --------
    Net.add_transition : Make one from plain numbers, and add it to a net.

    Examples
    --------
    >>> from pnml_tools import Transition
    >>> from fractions import Fraction
    >>> Transition("drill", duration=Fraction("3.7"), servers=1).duration
    Fraction(37, 10)
    """

    id: str
    name: str | None = field(default=None, kw_only=True)
    duration: Fraction | None = field(default=None, kw_only=True)
    interval: Interval | None = field(default=None, kw_only=True)
    open_low: bool = field(default=False, kw_only=True)
    open_high: bool = field(default=False, kw_only=True)
    stochastic: bool = field(default=False, kw_only=True)
    distribution: Distribution | None = field(default=None, kw_only=True)
    phases: tuple[Fraction, ...] = field(default=(), kw_only=True)
    servers: int | None = field(default=None, kw_only=True)
    resource: Resource | None = field(default=None, kw_only=True)
    priority: int = field(default=0, kw_only=True)
    outranks: tuple[str, ...] = field(default=(), kw_only=True)
    firing_weight: Fraction | int = field(default=1, kw_only=True)
    policy: Policy = field(default="reserve", kw_only=True)
    urgent: bool = field(default=False, kw_only=True)
    uncontrollable: bool = field(default=False, kw_only=True)
    silent: bool = field(default=False, kw_only=True)
    signal: SignalClass | None = field(default=None, kw_only=True)
    position: Point | None = field(default=None, kw_only=True)
    page: str | None = field(default=None, kw_only=True, compare=False)
    line: int | None = field(default=None, kw_only=True, compare=False)
    extras: Extras | None = field(default=None, kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.distribution, Distribution):
            self.stochastic = True
            if self.duration is None:
                self.duration = self.distribution.mean
        if self.phases and self.duration is None:
            with suppress(TypeError):  # The checks say what is wrong with them.
                self.duration = total_time(self.phases) or None


@dataclass(slots=True)
class Arc:
    """An arc from a place to a transition, or the other way. Its values are checked when the net is used.

    Parameters
    ----------
    source, target : str
        The ids of its ends.
    id : str, optional
    weight : int
    phase_weights : tuple of int
        The tokens that it moves in each phase of its transition. `weight` must be their sum.
    kind : {"normal", "inhibitor", "reset", "transport"}
        A transport arc moves tokens as a normal one does, but they keep their age, as in TAPAAL.
    hold : Fraction or int, optional
        It adds to its place's hold, for the tokens that pass along this arc.
    max_hold : Fraction or int, optional
        The longest whole stay on its place of a token that passes along this arc.
    open_low, open_high : bool
        Whether that end of the window is excluded.
    read : bool
        A read arc is a pair of opposite arcs of one weight that both have this mark.
    bends : tuple of points
    line : int, optional
        Where it stands in its file, for messages.
    extras : object
        What it takes along from its file, such as other tools' data. Its content is not public.

    See Also
    --------
    Net.add_arc : Make one from plain numbers, and add it to a net.

    Examples
    --------
    >>> from pnml_tools import Arc
    >>> Arc("pallets", "load", weight=2).kind
    'normal'
    """

    source: str
    target: str
    id: str | None = field(default=None, kw_only=True)
    weight: int = field(default=1, kw_only=True)
    phase_weights: tuple[int, ...] = field(default=(), kw_only=True)
    kind: ArcKind = field(default="normal", kw_only=True)
    hold: Fraction | None = field(default=None, kw_only=True)
    max_hold: Fraction | None = field(default=None, kw_only=True)
    open_low: bool = field(default=False, kw_only=True)
    open_high: bool = field(default=False, kw_only=True)
    read: bool = field(default=False, kw_only=True)
    bends: tuple[Point, ...] = field(default=(), kw_only=True)
    line: int | None = field(default=None, kw_only=True, compare=False)
    extras: Extras | None = field(default=None, kw_only=True, compare=False, repr=False)


Node: TypeAlias = Place | Transition


def extras_of(element: Node | Arc) -> Extras:
    """Return what an element takes along from its file. That of a record that went through JSON is a list."""
    return Extras(*element.extras) if element.extras else NO_EXTRAS


def curves_of(arc: Arc) -> tuple[bool, ...]:
    """Return for each point of an arc's path whether a curve leads there; none does once its bends have changed."""
    points = len(arc.bends) + 2  # with its start and its end
    curves = extras_of(arc).curves
    return curves if len(curves) == points else (False,) * points


def time_of(node: Node) -> Fraction | None:
    """Return a place's hold, or a transition's duration."""
    return node.hold if isinstance(node, Place) else node.duration


def set_time(node: Node, time: Fraction | None, interval: Interval | None = None) -> None:
    """Give a place its hold or a transition its duration, in place of whatever it had."""
    node.interval = interval
    if isinstance(node, Place):
        node.hold = time
        return
    node.duration = time
    node.stochastic = False
    node.distribution = None
    node.open_low = False
    node.open_high = False
    node.phases = phases_of(node)


def set_mean_time(node: Node, time: Fraction) -> None:
    """Give a node a new time. A random duration stays random, unless that time is 0: its distribution is scaled."""
    if not (isinstance(node, Transition) and is_random(node) and time):
        set_time(node, time)
        return
    distribution = node.distribution
    set_time(node, time)
    node.distribution = distribution and with_mean(distribution, time)
    # A time that was only a mean, with no distribution, stays a mean. A distribution whose own mean is 0 cannot be
    # scaled: `with_mean` gives None for it, and the time is then fixed.
    node.stochastic = distribution is None or node.distribution is not None


def phases_of(transition: Transition) -> tuple[Fraction, ...]:
    """Return a transition's phases, stretched so that their sum is its duration, which a program may have changed."""
    return stretched(transition.phases, transition.duration) if transition.phases else ()


def distribution_of(transition: Transition) -> Distribution | None:
    """Return a transition's distribution, scaled so that its mean is the duration, which a program may have changed.

    It is None without a distribution or a duration, and if a mean of 0 would have to be scaled to another.
    """
    if transition.distribution is None or transition.duration is None:
        return None
    return with_mean(transition.distribution, transition.duration)


def is_random(transition: Transition) -> bool:
    """Return whether a transition's duration is the mean of a random time."""
    return transition.stochastic or distribution_of(transition) is not None


def name_and_id(node: Node) -> str:
    """Return a node for a message: its name and its id, or the id alone."""
    if node.name and node.name != node.id:
        return f"{quoted(node.name)} ({node.id})"
    return quoted(node.id)


def describe(element: Node | Arc) -> str:
    """Return an element for a message, with its kind, such as "place 'buffer' (p3)"."""
    if isinstance(element, Arc):
        return f"the arc from {quoted(element.source)} to {quoted(element.target)}"
    kind = "place" if isinstance(element, Place) else "transition"
    return f"{kind} {name_and_id(element)}"


def id_of(node: Node | str) -> str:
    """Return the id of a node that a caller has named by its id or by its record."""
    return node.id if isinstance(node, (Place, Transition)) else node
