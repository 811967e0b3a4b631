"""Any place/transition net, with names, layout and times.

Its parts stand in lists, in the order of the file, so a faulty net (a repeated id, a dangling arc) can be held
whole, for the validator to describe.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, Severity, input_error, split_hint
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.unread import Aspect, judge_unread
from pnml_tools.diagnostics.wording import did_you_mean
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.model.elements import (
    FLOW_KINDS,
    NO_EXTRAS,
    Arc,
    Extras,
    Node,
    Place,
    Transition,
    copy_parts,
    extras_of,
    id_of,
)
from pnml_tools.model.late_calls import call_by_name
from pnml_tools.model.times import UnreadCount

if TYPE_CHECKING:
    from numpy.typing import NDArray

_Node = TypeVar("_Node", bound=Node)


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


def _with_id(candidates: Sequence[_Node], key: str, kind: str) -> _Node:
    for node in candidates:
        if node.id == key:
            return node
    near = did_you_mean(str(key), (str(node.id) for node in candidates[:5000]))
    raise KeyError(f"the net has no {kind} {key!r}" + (f"; {near}" if near else ""))


def _total_weights(ends: Iterable[tuple[str, Arc]]) -> dict[str, int]:
    totals: dict[str, int] = {}
    for key, arc in ends:
        if isinstance(arc.weight, UnreadCount):
            raise InputError(unread.diagnostic for unread in extras_of(arc).unread)
        if arc.kind in FLOW_KINDS:
            totals[key] = totals.get(key, 0) + arc.weight
    return totals


def nodes(net: Net) -> list[Node]:
    return [*net.places, *net.transitions]


def copy_net(net: Net) -> Net:
    """A net whose parts can be changed without touching those of `net`."""
    with bulk_allocation():
        places, transitions, arcs = copy_parts(net.places), copy_parts(net.transitions), copy_parts(net.arcs)
    return replace(net, places=places, transitions=transitions, arcs=arcs, diagnostics=list(net.diagnostics))


def require_net(net: object) -> None:
    """Raise `InputError` unless a caller's argument is a net whose lists hold what they should."""
    if not isinstance(net, Net):
        hint = None
        if isinstance(net, (str, os.PathLike)):
            hint = "read() makes a net of a file"
        elif isinstance(net, (list, tuple)) or hasattr(net, "shape"):
            hint = "for a max-plus matrix, use pnml_tools.maxplus.eigenvalue()"
        elif hasattr(net, "parts"):
            hint = "for a shop, use the functions of pnml_tools.fms; fms.build() makes its net"
        elif hasattr(net, "net"):
            hint = "pass its attribute `net`"
        raise input_error(Code.USAGE, f"expected a Net, not {type(net).__name__}", hint=hint)
    for name, kind in (("places", Place), ("transitions", Transition), ("arcs", Arc)):
        parts = getattr(net, name)
        if not isinstance(parts, Collection):
            raise input_error(Code.USAGE, f"the net's {name} must be a list, not {type(parts).__name__}")
        for found in set(map(type, parts)):
            if not issubclass(found, kind):
                raise input_error(Code.USAGE, f"the net's {name} must each be a {kind.__name__}, not {found.__name__}")


def is_timed(net: Net) -> bool:
    return (
        any(transition.duration is not None for transition in net.transitions)
        or any(place.hold is not None for place in net.places)
        or any(arc.hold is not None for arc in net.arcs)
    )


def diagnostic_at(
    net: Net, severity: Severity, code: Code, message: str, part: Node | Arc | None = None, hint: Hint = None
) -> Diagnostic:
    """A diagnostic about `net`, placed at `part`."""
    line, element = (part.line, part.id) if part else (None, None)
    text, fix = split_hint(hint)
    return Diagnostic(
        code=code, message=message, severity=severity, file=net.file, line=line, element=element, hint=text, fix=fix
    )


def edit_fix(net: Net, action: str, **arguments: object) -> Fix:
    """A fix that edits `net`."""
    return Fix(action, arguments, net.id if net.extras.shares_file else None, net.format)


def ignoring(net: Net, names: Iterable[str]) -> Net:
    """Return the net with more names of things that its answers may leave out. The parts are shared."""
    return replace(net, extras=net.extras._replace(ignored=net.extras.ignored.union(names)))


def judge_unread_meaning(net: Net, aspects: Collection[Aspect]) -> list[Diagnostic]:
    """Return an error, or an assumption, for each thing that was not read and that affects one of the aspects."""
    return judge_unread(net.extras.unread_meaning, net.extras.ignored, aspects)


def without_pages(net: Net) -> Net:
    return replace(net, extras=net.extras._replace(pages=(), references=()))


def is_coloured(net: Net) -> bool:
    """Whether the net's file is high-level, so that its parts mean nothing as they were read."""
    return any(unread.diagnostic.code == Code.COLOURED for unread in net.extras.unread)
