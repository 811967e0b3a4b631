"""Any place/transition net, with names, layout and times.

Its elements stand in lists, in the order of the file, so a faulty net (a repeated id, a dangling arc) can be held
whole, for the validator to describe.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, SupportsInt, TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, Severity, input_error, split_hint
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.unread import Aspect, judge_unread
from pnml_tools.diagnostics.wording import did_you_mean
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.model.copies import copy_elements
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import FLOW_KINDS, NO_EXTRAS, Arc, Extras, Node, Place, Transition, extras_of, id_of
from pnml_tools.model.given_elements import given_arc, given_place, given_transition
from pnml_tools.model.late_calls import call_by_name
from pnml_tools.model.times import TimeLike, UnreadCount

if TYPE_CHECKING:
    from numpy.typing import NDArray

_Node = TypeVar("_Node", bound=Node)

#: So many nodes are searched for one that is spelled like an unknown id. More would delay the error.
MOST_SUGGESTED = 5000


@dataclass(kw_only=True, repr=False)
class Net:
    """A place/transition net: lists of records, which you may change.

    `net[id]` is a place or a transition, and `id in net` tells whether there is one. These and the methods look
    at the lists as they are now, so each call takes a pass over them.

    Parameters
    ----------
    places : list of Place
    transitions : list of Transition
    arcs : list of Arc
    id : str
    name, time_unit : str, optional
    file, format, dialect : str, optional
        Where the net was read from, for messages.
    diagnostics : list of Diagnostic
        What its reader assumed, dropped or could not read. Changing it changes no analysis.
    extras : object
        What the net takes along from its file, such as pages and other tools' data. Its content is not public.

    See Also
    --------
    read : Make a net of a file.
    validate : List a net's faults.

    References
    ----------
    T. Murata, "Petri nets: properties, analysis and applications", Proceedings of the IEEE 77(4), 1989.

    Examples
    --------
    >>> from pnml_tools import Arc, Net, Place, Transition
    >>> ring = Net(places=[Place("p", tokens=1)], transitions=[Transition("t")], arcs=[Arc("p", "t"), Arc("t", "p")])
    >>> ring, ring["p"].tokens
    (<Net 'net': 1 places, 1 transitions, 2 arcs>, 1)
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
    extras: Extras = field(default=NO_EXTRAS, compare=False)

    #: Without this, Python would iterate by calling `__getitem__` with 0, 1, 2, ...
    __iter__ = None

    def __getitem__(self, id: str) -> Node:
        return _with_id(nodes(self), id, "node")

    def __contains__(self, wanted: object) -> bool:
        return any(wanted in (node.id, node) for node in nodes(self))

    def add_place(self, id: str, tokens: SupportsInt = 0, **fields: Any) -> Place:
        """Add a place. A time may be any number or a text such as "10/3", as for `with_times`.

        Parameters
        ----------
        id : str
        tokens : int
            The initial marking.
        **fields
            Any other field of `Place`.

        Returns
        -------
        Place
            The net's own record.

        Raises
        ------
        InputError
            For a bad value, such as a negative time, one outside its interval, or a count that is not whole.

        Examples
        --------
        >>> from pnml_tools import Net
        >>> Net().add_place("oven", tokens=2, hold=1.5).hold
        Fraction(3, 2)
        """
        place = given_place(id, {"tokens": tokens, **fields})
        self.places.append(place)
        return place

    def add_transition(self, id: str, duration: TimeLike | Distribution | None = None, **fields: Any) -> Transition:
        """Add a transition. A time may be any number or a text such as "10/3", as for `with_times`.

        Parameters
        ----------
        id : str
        duration : time or Distribution, optional
            By default the lower end of `interval`, if that is given.
        **fields
            Any other field of `Transition`.

        Returns
        -------
        Transition
            The net's own record.

        Raises
        ------
        InputError
            For a bad value, such as a negative time, one outside its interval, or a count that is not whole.

        Examples
        --------
        >>> from pnml_tools import Net
        >>> Net().add_transition("drill", duration=3.7, servers=1).duration
        Fraction(37, 10)
        """
        transition = given_transition(id, {"duration": duration, **fields})
        self.transitions.append(transition)
        return transition

    def add_arc(self, source: str | Node, target: str | Node, weight: SupportsInt = 1, **fields: Any) -> Arc:
        """Add an arc. A time may be any number or a text such as "10/3", as for `with_times`.

        Parameters
        ----------
        source, target : str, Place or Transition
            Its ends, by their ids or their records.
        weight : int
        **fields
            Any other field of `Arc`.

        Returns
        -------
        Arc
            The net's own record.

        Raises
        ------
        InputError
            For a bad value, such as a negative time, one outside its interval, or a count that is not whole.

        Examples
        --------
        >>> from pnml_tools import Net, analyze
        >>> net = Net()
        >>> pool = net.add_place("pool", tokens=3)
        >>> work = net.add_transition("work", duration=4.5)
        >>> _ = net.add_arc(pool, work), net.add_arc(work, pool)
        >>> analyze(net).cycle_time
        Fraction(3, 2)
        """
        arc = given_arc(id_of(source), id_of(target), {"weight": weight, **fields})
        self.arcs.append(arc)
        return arc

    def place(self, id: str) -> Place:
        """The place with an id.

        Parameters
        ----------
        id : str

        Returns
        -------
        Place
            The net's own record, not a copy.

        Raises
        ------
        KeyError
            If there is none.

        Examples
        --------
        >>> from pnml_tools import read
        >>> read("samples/cell.pnml").place("pallets").tokens
        2
        """
        return _with_id(self.places, id, "place")

    def transition(self, id: str) -> Transition:
        """The transition with an id.

        Parameters
        ----------
        id : str

        Returns
        -------
        Transition
            The net's own record, not a copy.

        Raises
        ------
        KeyError
            If there is none.

        Examples
        --------
        >>> from pnml_tools import read
        >>> read("samples/cell.pnml").transition("drill").duration
        Fraction(37, 10)
        """
        return _with_id(self.transitions, id, "transition")

    def preset(self, node: str | Node) -> dict[str, int]:
        """The nodes with an arc to a node. Inhibitor and reset arcs move no fixed number of tokens, and do not count.

        Parameters
        ----------
        node : str, Place or Transition

        Returns
        -------
        dict
            The weight from each, by id. Parallel arcs add up.

        Raises
        ------
        KeyError
            If the net has no such node.
        InputError
            If one of the weights could not be read.

        Examples
        --------
        >>> from pnml_tools import read
        >>> read("samples/cell.pnml").preset("pallets")
        {'unload': 1}
        """
        key = self[id_of(node)].id
        return _total_weights((arc.source, arc) for arc in self.arcs if arc.target == key)

    def postset(self, node: str | Node) -> dict[str, int]:
        """The nodes with an arc from a node. Inhibitor and reset arcs do not count.

        Parameters
        ----------
        node : str, Place or Transition

        Returns
        -------
        dict
            The weight to each, by id. Parallel arcs add up.

        Raises
        ------
        KeyError
            If the net has no such node.
        InputError
            If one of the weights could not be read.

        Examples
        --------
        >>> from pnml_tools import read
        >>> read("samples/cell.pnml").postset("pallets")
        {'load': 1}
        """
        key = self[id_of(node)].id
        return _total_weights((arc.target, arc) for arc in self.arcs if arc.source == key)

    def incidence_matrix(self) -> NDArray[Any]:
        """The change of each place's tokens when a transition fires: post minus pre.

        Returns
        -------
        numpy.ndarray
            Whole numbers, with a row for each of `places` and a column for each of `transitions`, in their order.

        Raises
        ------
        InputError
            If a value is malformed or was not read, or the matrix is past the limit `MATRIX_ENTRIES`.
        NetError
            If an id is repeated, an arc does not join a place and a transition, or there is a reset arc, whose
            effect is no fixed number.

        Examples
        --------
        >>> from pnml_tools import Arc, Net, Place, Transition
        >>> Net(places=[Place("p")], transitions=[Transition("t")], arcs=[Arc("t", "p", weight=2)]).incidence_matrix()
        array([[2]])
        """
        matrix: NDArray[Any] = call_by_name("structure.incidence:incidence_matrix", self)
        return matrix

    def __repr__(self) -> str:
        sizes = f"{len(self.places)} places, {len(self.transitions)} transitions, {len(self.arcs)} arcs"
        return f"<Net {self.id!r}: {sizes}>"

    def _repr_svg_(self) -> str:
        return str(call_by_name("api.notebook:net_view", self))


def _with_id(candidates: Sequence[_Node], wanted: str, kind: str) -> _Node:
    """Return the first node with an id. Raises `KeyError`, which names the most similar id, if there is none."""
    for node in candidates:
        if node.id == wanted:
            return node
    message = f"the net has no {kind} {wanted!r}"
    suggestion = did_you_mean(str(wanted), (str(node.id) for node in candidates[:MOST_SUGGESTED]))
    raise KeyError(f"{message}; {suggestion}" if suggestion else message)


def _total_weights(arcs_by_neighbour: Iterable[tuple[str, Arc]]) -> dict[str, int]:
    """Return the tokens that the arcs move, by the id of the neighbour that each is paired with."""
    totals: dict[str, int] = {}
    for neighbour, arc in arcs_by_neighbour:
        if isinstance(arc.weight, UnreadCount):
            raise InputError(unread.diagnostic for unread in extras_of(arc).unread)
        if arc.kind in FLOW_KINDS:
            totals[neighbour] = totals.get(neighbour, 0) + arc.weight
    return totals


def nodes(net: Net) -> list[Node]:
    """Return a net's places, and then its transitions."""
    return [*net.places, *net.transitions]


def copy_net(net: Net) -> Net:
    """Return a copy of a net whose elements can be changed without touching the original's."""
    with bulk_allocation():
        places = copy_elements(net.places)
        transitions = copy_elements(net.transitions)
        arcs = copy_elements(net.arcs)
    return replace(net, places=places, transitions=transitions, arcs=arcs, diagnostics=list(net.diagnostics))


def require_net(net: object) -> None:
    """Raise `InputError` unless a caller's argument is a net whose lists hold what they should."""
    if not isinstance(net, Net):
        raise input_error(Code.USAGE, f"expected a Net, not {type(net).__name__}", hint=_hint_for_other_than_net(net))
    for name, kind in (("places", Place), ("transitions", Transition), ("arcs", Arc)):
        elements = getattr(net, name)
        if not isinstance(elements, Collection):
            raise input_error(Code.USAGE, f"the net's {name} must be a list, not {type(elements).__name__}")
        for given_kind in set(map(type, elements)):
            if not issubclass(given_kind, kind):
                message = f"the net's {name} must each be a {kind.__name__}, not {given_kind.__name__}"
                raise input_error(Code.USAGE, message)


def _hint_for_other_than_net(argument: object) -> str | None:
    """Return what a caller probably meant, who passed a path, a matrix, a shop or a file in place of a net."""
    if isinstance(argument, (str, os.PathLike)):
        return "read() makes a net of a file"
    if isinstance(argument, (list, tuple)) or hasattr(argument, "shape"):
        return "for a max-plus matrix, use pnml_tools.maxplus.eigenvalue()"
    if hasattr(argument, "parts"):
        return "for a shop, use the functions of pnml_tools.fms; fms.build() makes its net"
    if hasattr(argument, "net"):
        return "pass its attribute `net`"
    return None


def is_timed(net: Net) -> bool:
    """Return whether a net has any duration or hold, even one of 0."""
    return (
        any(transition.duration is not None for transition in net.transitions)
        or any(place.hold is not None for place in net.places)
        or any(arc.hold is not None for arc in net.arcs)
    )


def diagnostic_at(
    net: Net, severity: Severity, code: Code, message: str, element: Node | Arc | None = None, hint: Hint = None
) -> Diagnostic:
    """Return a diagnostic about a net, placed at the line of one of its elements."""
    text, fix = split_hint(hint)
    return Diagnostic(
        code=code,
        message=message,
        severity=severity,
        file=net.file,
        line=element.line if element else None,
        element=element.id if element else None,
        hint=text,
        fix=fix,
    )


def edit_fix(net: Net, action: str, **arguments: object) -> Fix:
    """Return a fix that edits the net. It names the net if its file has several."""
    return Fix(action, arguments, net.id if net.extras.shares_file else None, net.format)


def ignoring(net: Net, names: Iterable[str]) -> Net:
    """Return the net with more names of things that its answers may leave out. The elements are shared."""
    return replace(net, extras=net.extras._replace(ignored=net.extras.ignored.union(names)))


def judge_unread_meaning(net: Net, aspects: Collection[Aspect]) -> list[Diagnostic]:
    """Return an error, or an assumption, for each thing that was not read and that affects one of the aspects."""
    return judge_unread(net.extras.unread_meaning, net.extras.ignored, aspects)


def without_pages(net: Net) -> Net:
    """Return the net without its pages and reference nodes. The elements are shared."""
    return replace(net, extras=net.extras._replace(pages=(), references=()))


def is_coloured(net: Net) -> bool:
    """Return whether the net's file is high-level, so that its elements mean nothing as they were read."""
    return any(unread.diagnostic.code == Code.COLOURED for unread in net.extras.unread)
