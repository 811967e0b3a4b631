"""A net's markings one by one: the token game, and the reachability graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from pnml_tools.behaviour.token_game import TokenGame
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import errors_in_file, input_error
from pnml_tools.diagnostics.limits import enforce_limit, limit, limit_hint
from pnml_tools.io.files import name_of_file, suffix_of
from pnml_tools.io.output_files import write_text
from pnml_tools.io.picture_files import write_picture
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT, Deadline
from pnml_tools.model.net import Net
from pnml_tools.results.state_graph import StateGraph
from pnml_tools.structure.checks.values import require_readable

if TYPE_CHECKING:
    from os import PathLike

    import networkx

#: What networkx takes for a node or an edge, and for each place in a node's marking.
_BYTES_PER_ELEMENT = 700
_BYTES_PER_PLACE = 40
_PICTURE_EDGES_PER_NODE = 4
#: A graph that takes longer is far too large for a picture, and is only being counted for the error.
_PICTURE_SECONDS = 5


def initial_marking(net: Net) -> dict[str, int]:
    """The tokens with which a net starts, by the id of each place.

    Parameters
    ----------
    net : Net

    Returns
    -------
    dict of str to int

    Raises
    ------
    InputError
        If a value is malformed or was not read.

    See Also
    --------
    enabled : The transitions that can fire in a marking.
    fire : The marking after a firing.

    Examples
    --------
    >>> from pnml_tools import initial_marking, read
    >>> initial_marking(read("samples/cell.pnml"))["pallets"]
    2
    """
    require_readable(net)
    return {place.id: int(place.tokens) for place in net.places}


def enabled(net: Net, marking: Mapping[str, int]) -> list[str]:
    """The ids of the transitions that can fire in a marking, in the order of the net.

    Time is left aside. A transition is left out while one is enabled that has priority over it and need not wait.

    Parameters
    ----------
    net : Net
    marking : mapping of str to int
        Tokens by the id or name of a place. A place that is left out is empty.

    Returns
    -------
    list of str

    Raises
    ------
    InputError
        For an unknown place, a count that is negative or past a capacity, or a net that was not read whole.
    NetError
        If an id is repeated, or an arc does not join a place and a transition.

    See Also
    --------
    fire : The marking after one of them has fired.

    Examples
    --------
    >>> from pnml_tools import enabled, initial_marking, read
    >>> net = read("samples/cell.pnml")
    >>> enabled(net, initial_marking(net))
    ['load']
    """
    return TokenGame(net, marking).firable()


def fire(net: Net, marking: Mapping[str, int], *transitions: str) -> dict[str, int]:
    """The marking after a transition has fired, or several in turn. The net and the given marking stay as they are.

    Parameters
    ----------
    net : Net
    marking : mapping of str to int
        As for `enabled`.
    *transitions : str
        Ids or names.

    Returns
    -------
    dict of str to int
        The tokens on every place.

    Raises
    ------
    NetError
        If a transition cannot fire. The message says why.
    InputError
        For an unknown transition, and as `enabled` does.

    See Also
    --------
    with_firings : The net that starts in that marking.

    Examples
    --------
    >>> from pnml_tools import fire, initial_marking, read
    >>> net = read("samples/cell.pnml")
    >>> marking = fire(net, initial_marking(net), "load", "drill")
    >>> marking["pallets"], marking["drilled"]
    (1, 1)
    """
    game = TokenGame(net, marking)
    game.fire(transitions)
    return game.marking


def with_firings(net: Net, transitions: Iterable[str]) -> Net:
    """A copy of a net that starts in the marking after a firing sequence.

    Time is left aside, and a warning says so where it can change what fires. A place whose tokens change loses its
    release times.

    Parameters
    ----------
    net : Net
    transitions : iterable of str
        Ids or names.

    Returns
    -------
    Net

    Raises
    ------
    InputError, NetError
        As `fire` does.

    See Also
    --------
    fire : Only the marking.
    with_values : Set the tokens of places by hand.

    Examples
    --------
    >>> from pnml_tools import initial_marking, read, with_firings
    >>> initial_marking(with_firings(read("samples/cell.pnml"), ["load"]))["loaded"]
    1
    """
    game = TokenGame(net, initial_marking(net))
    game.fire([transitions] if isinstance(transitions, str) else list(transitions))
    return game.as_net()


def reachability_graph(
    net: Net, *, untimed: bool = False, time_limit: float = DEFAULT_TIME_LIMIT
) -> networkx.MultiDiGraph[int]:
    """The graph of all reachable markings, or for a time Petri net that of its state classes.

    The nodes are numbered from the initial one, 0. Each has its `marking`, and a state class also its firing `domain`
    as text. An edge's key is the id of its `transition`. The graph lists its `assumptions`.

    Parameters
    ----------
    net : Net
    untimed : bool
        Whether to leave time aside, whatever the net is.
    time_limit : float
        Seconds after which it gives up.

    Returns
    -------
    networkx.MultiDiGraph

    Raises
    ------
    InputError
        If the graph is infinite, or does not fit the time or the memory; if time can change what fires, and the net is
        no time Petri net; or if a value is malformed or was not read.
    NetError
        If an id is repeated, or an arc does not join a place and a transition.

    See Also
    --------
    write_reachability_graph : Write or draw it, in far less memory.
    check : Ask questions of it, mostly without building it.

    Examples
    --------
    >>> from pnml_tools import reachability_graph, read
    >>> graph = reachability_graph(read("samples/cell.pnml"))
    >>> graph.nodes[1]["marking"]["loaded"], list(graph.edges(0, keys=True))
    (1, [(0, 1, 'load')])
    """
    import networkx

    from pnml_tools.behaviour.whole_graph import whole_graph

    graph = whole_graph(net, Deadline(time_limit), untimed=untimed)
    size = _BYTES_PER_ELEMENT * (graph.node_count + len(graph.sources))
    size += _BYTES_PER_PLACE * graph.node_count * len(graph.places)
    enforce_limit("SEARCH_BYTES", size, f"a networkx graph of {_size_text(graph)}")
    digraph: networkx.MultiDiGraph[int] = networkx.MultiDiGraph(name=graph.name, assumptions=graph.assumptions)
    for node in range(graph.node_count):
        digraph.add_node(node, marking=graph.marking(node))
        if graph.domain_of:
            digraph.nodes[node]["domain"] = graph.domain_of(node)
    for source, transition, target in graph.firings():
        digraph.add_edge(source, target, transition, transition=transition)
    return digraph


def write_reachability_graph(
    net: Net,
    path: str | PathLike[str],
    *,
    untimed: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT,
    force: bool = False,
) -> None:
    """Write the graph of `reachability_graph` to a file, or draw it.

    Parameters
    ----------
    net : Net
    path : str or path
        Its extension chooses the format: .aut for CADP and mCRL2, .dot for Graphviz, .graphml, or for a
        picture .svg, .pdf or .png.
    untimed : bool
        Whether to leave time aside, whatever the net is.
    time_limit : float
        Seconds after which the search gives up, and nothing is written.
    force : bool
        Replace an existing file of another kind too.

    Raises
    ------
    InputError
        For a picture of more nodes than can be read, a file that cannot be written, and as `reachability_graph` does.
    NetError
        As `reachability_graph` does.

    See Also
    --------
    reachability_graph : The same graph for networkx.

    Examples
    --------
    >>> from pnml_tools import read, write_reachability_graph
    >>> write_reachability_graph(read("samples/shared-robot.pnml"), "markings.svg")
    """
    from pnml_tools.behaviour.whole_graph import whole_graph
    from pnml_tools.render.graph_files import LINES_BY_SUFFIX, guard_graph_output

    guard_graph_output(path, force=force, inputs=[net.file])
    if suffix_of(path) in LINES_BY_SUFFIX:
        graph = whole_graph(net, Deadline(time_limit), untimed=untimed)
        write_text(path, LINES_BY_SUFFIX[suffix_of(path)](graph))
    else:
        with errors_in_file(name_of_file(path)):
            picture = _picture(net, Deadline(min(time_limit, _PICTURE_SECONDS)), untimed=untimed)
        write_picture(path, picture)


def _picture(net: Net, deadline: Deadline, *, untimed: bool) -> str:
    """Return the reachability graph as SVG. Raises `InputError`, with the count, if it is too large to read."""
    from pnml_tools.behaviour.whole_graph import IncompleteGraphError, whole_graph
    from pnml_tools.render.svg.state_graph_drawing import state_graph_svg

    most_nodes = limit("PICTURE_NODES")
    most_edges = _PICTURE_EDGES_PER_NODE * most_nodes
    try:
        graph = whole_graph(net, deadline, untimed=untimed)
    except IncompleteGraphError as error:
        if error.node_count <= most_nodes:
            raise
        size = f"over {error.node_count:,} {error.node_kind}"
    else:
        if graph.node_count <= most_nodes and len(graph.sources) <= most_edges:
            return state_graph_svg(graph)
        size = _size_text(graph)
    message = f"a picture of {size} cannot be read: the limit is {most_nodes:,} nodes and {most_edges:,} edges"
    raise input_error(Code.LIMIT, message, hint=f"write .dot, .graphml or .aut, or {limit_hint('PICTURE_NODES')}")


def _size_text(graph: StateGraph) -> str:
    return f"{graph.node_count:,} {graph.node_kind} and {len(graph.sources):,} edges"
