"""Reading, writing and converting."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error, raise_errors
from pnml_tools.diagnostics.unread import ignored_names
from pnml_tools.formats.registry import dialect_by_suffix, shop_syntax, target_format
from pnml_tools.formats.write_guard import guard_net_output
from pnml_tools.io.files import PathOrStream
from pnml_tools.io.origin import FileOrigin
from pnml_tools.io.output_files import write_bytes
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.markedgraph.validation import validate_net
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.net import Net, ignoring, require_net
from pnml_tools.model.times import TimeLike
from pnml_tools.netfile.net_file import NetFile, read_net
from pnml_tools.netfile.saving import converted_content
from pnml_tools.netfile.time_options import Servers, Times
from pnml_tools.structure.checks.values import require_readable
from pnml_tools.structure.edits.corners import Corner

if TYPE_CHECKING:
    from pnml_tools.formats.listing import FormatList

if TYPE_CHECKING:
    from pnml_tools.fms import ShopFile


def read(
    path: PathOrStream, *, format: str | None = None, net: str | None = None, ignore: str | Iterable[str] = ()
) -> Net:
    """Read a net from a file of any format. To save a change back into that file, use `NetFile`.

    Parameters
    ----------
    path : str, path or open file
        "-" is standard input. A shop stands for the net that it builds.
    format : str, optional
        A name from `list_formats`; by default it is told from the content.
    net : str, optional
        The id or the name of one of the file's nets; by default the first.
    ignore : str or iterable of str
        What answers and conversions may leave out, by the names that their errors give, such as "guards" or "windows";
        "all" is every one. An answer then lists it among its `assumptions`.

    Returns
    -------
    Net
        Its `diagnostics` say what was assumed, and name any value that could not be read. The net cannot be analysed
        or written until you have set that value.

    Raises
    ------
    InputError
        If the file cannot be read, or the net is coloured.

    See Also
    --------
    NetFile : Open a file so that changes go back into it.
    write : Write a net in any format.
    pnml_tools.fms.read : Read a shop.

    Examples
    --------
    >>> from pnml_tools import read
    >>> read("samples/cell.pnml")
    <Net 'cell': 5 places, 3 transitions, 10 arcs>
    """
    return read_net(path, format, net, ignore)


def open_file(
    path: PathOrStream, *, format: str | None = None, net: str | None = None, ignore: str | Iterable[str] = ()
) -> NetFile | ShopFile:
    """Open a file that may hold nets or a shop.

    Parameters
    ----------
    path : str, path or open file
    format : str, optional
        A name from `list_formats`, or "shop"; by default it is told from the content.
    net : str, optional
        The id or the name of one of the file's nets.
    ignore : str or iterable of str
        As for `read`.

    Returns
    -------
    NetFile or fms.ShopFile

    Raises
    ------
    InputError
        If the file cannot be read.

    See Also
    --------
    NetFile, pnml_tools.fms.ShopFile : Open a file whose kind is known.

    Examples
    --------
    >>> from pnml_tools import open_file
    >>> open_file("samples/toulouse.pnml"), open_file("samples/toulouse.csv")
    (<NetFile 'samples/toulouse.pnml': 1 net>, <ShopFile 'samples/toulouse.csv'>)
    """
    origin = FileOrigin(path)
    if format == "shop" or (not format and shop_syntax(origin.source)):
        from pnml_tools.fms import ShopFile

        return ShopFile(origin, ignore=ignore)
    return NetFile(origin, format=format, net=net, ignore=ignore)


def write(
    net: Net,
    path: PathOrStream,
    *,
    format: str | None = None,
    dialect: str | None = None,
    keep_pages: bool = False,
    strict: bool = False,
    layout: bool = True,
    round_to: int | None = None,
    ignore: str | Iterable[str] = (),
    force: bool = False,
) -> tuple[Diagnostic, ...]:
    """Write a net to a new file, atomically.

    Parameters
    ----------
    net : Net
    path : str, path or open file
        "-" is standard output.
    format : str, optional
        A name from `list_formats`; by default that of the extension, or else PNML.
    dialect : {"pipe", "woped", "tina", "tapaal", "prom", "pm4py"}, optional
        Write PNML as this editor loads it; by default it is strict ISO, but TAPAAL's in a ".tapn" file.
    keep_pages : bool
        Keep PNML's pages, which many readers do not see.
    strict : bool
        Fail rather than lose anything.
    layout : bool
        Give positions to the nodes that lack them in ISO PNML. That is always done for an editor.
    round_to : int, optional
        Round the times to so many significant digits. A note says how far that moves the cycle time.
    ignore : str or iterable of str
        What may be lost though it changes the net's behaviour, such as "inhibitors"; also what `read` was told.
    force : bool
        Replace an existing file of another kind too.

    Returns
    -------
    tuple of Diagnostic
        What was rewritten or lost.

    Raises
    ------
    InputError
        If a value is malformed or was not read, behaviour would be lost, or the file cannot be written.
    NetError
        With `strict`, for a loss. Nothing is written then.

    See Also
    --------
    NetFile.save : Save into the file that a net came from, and keep all else in it.
    list_formats : What each format holds.

    References
    ----------
    ISO/IEC 15909-2, "High-level Petri nets, part 2: transfer format".

    Examples
    --------
    >>> from pnml_tools import read, write
    >>> {diagnostic.code for diagnostic in write(read("samples/cell.pnml"), "cell.lola")}
    {'lost'}
    """
    require_net(net)
    net = ignoring(net, ignored_names(ignore))
    row = target_format(path, format)
    guard_net_output(path, format=row.name, force=force, origin=net.file)
    dialect = dialect or (dialect_by_suffix(path) if row.name == "pnml" else None)
    chunks, diagnostics = converted_content(
        net, row, dialect=dialect, keep_pages=keep_pages, strict=strict, layout=layout, round_to=round_to
    )
    write_bytes(path, chunks)
    return tuple(diagnostics)


def annotate(
    source: PathOrStream,
    target: PathOrStream,
    *,
    net: str | None = None,
    duration: TimeLike | None = None,
    default_duration: TimeLike | None = None,
    times: Times | None = None,
    servers: Servers | None = None,
    corner: Corner | None = None,
    ignore: str | Iterable[str] = (),
    force: bool = False,
) -> Analysis:
    """Analyse a file's net, and write the file with the results inserted.

    Parameters
    ----------
    source, target : str, path or open file
        They may be the same. The target is PNML.
    net : str, optional
        The id or the name of one of the file's nets.
    duration, default_duration, times, servers, corner
        As for `with_times`. They are stored too. In the source itself they may only fill in what it lacks.
    ignore : str or iterable of str
        As for `read`.
    force : bool
        Replace an existing file of another kind too.

    Returns
    -------
    Analysis

    Raises
    ------
    InputError, NetError
        As `read` and `analyze` do. The target is then left as it was.

    See Also
    --------
    analyze : The same results, without a file.
    verify : Check stored results.

    Examples
    --------
    >>> from pnml_tools import annotate
    >>> annotate("samples/cell.pnml", "out.pnml").cycle_time
    Fraction(57, 10)
    """
    file = NetFile(source, net=net, ignore=ignore)
    if any(option is not None for option in (duration, default_duration, times, servers, corner)):
        file.set_times(
            duration=duration, default_duration=default_duration, times=times, servers=servers, corner=corner
        )
    return file.annotate(target, force=force)


def verify(path: PathOrStream, *, net: str | None = None) -> list[Diagnostic]:
    """Check the results stored in a PNML file by their certificate, without solving the net again.

    Parameters
    ----------
    path : str, path or open file
    net : str, optional
        The id or the name of one of the file's nets; by default all that hold results.

    Returns
    -------
    list of Diagnostic
        The results hold if none has the severity "error".

    Raises
    ------
    InputError
        If the file cannot be read, or its results are of a later format version.

    See Also
    --------
    annotate : Store results.
    NetFile.stored_results : Read them.

    Examples
    --------
    >>> from pnml_tools import annotate, verify
    >>> _ = annotate("samples/cell.pnml", "out.pnml")
    >>> verify("out.pnml")
    []
    """
    return NetFile(path, net=net).verify()


def list_formats() -> FormatList:
    """The file formats and the PNML dialects, and what each can hold.

    Returns
    -------
    FormatList

    See Also
    --------
    read, write : Use a format.

    Examples
    --------
    >>> from pnml_tools import list_formats
    >>> list_formats().formats["lola"].holds
    ('choices', 'weights')
    """
    from pnml_tools.formats.listing import format_list

    return format_list()


def to_networkx(net: Net) -> Any:
    """A net as a graph with a node for each place and transition, told apart by the attribute `kind`.

    Parameters
    ----------
    net : Net

    Returns
    -------
    networkx.MultiDiGraph
        With the attributes of GraphML in docs/formats.md.

    Raises
    ------
    InputError
        If a value is malformed or was not read.
    NetError
        If an id is repeated, or an arc does not join a place and a transition.

    See Also
    --------
    from_networkx : The net of a graph.

    Examples
    --------
    >>> from pnml_tools import read, to_networkx
    >>> to_networkx(read("samples/cell.pnml")).nodes["drill"]["duration"]
    Fraction(37, 10)
    """
    from pnml_tools.formats.networkx_graphs import to_graph

    require_readable(net)
    compiled = CompiledNet(net)
    if not (compiled.has_unique_ids and compiled.arc_joins_both_kinds.all()):
        raise_errors(validate_net(net))
    return to_graph(net)


def from_networkx(graph: Any) -> Net:
    """The net of a directed graph.

    Parameters
    ----------
    graph : networkx.DiGraph or networkx.MultiDiGraph
        As `to_networkx` makes it; or with transitions for nodes, and edges that have `time` and `tokens` for places.

    Returns
    -------
    Net

    Raises
    ------
    InputError
        For an undirected graph.

    See Also
    --------
    to_networkx : The graph of a net.

    Examples
    --------
    >>> from pnml_tools import analyze, from_networkx
    >>> import networkx
    >>> analyze(from_networkx(networkx.DiGraph([(1, 1, {"time": 5, "tokens": 2})]))).cycle_time
    Fraction(5, 2)
    """
    from pnml_tools.formats.networkx_graphs import from_graph

    if not hasattr(graph, "is_directed"):
        raise input_error(Code.USAGE, f"expected a networkx graph, not {type(graph).__name__}")
    return from_graph(graph)
