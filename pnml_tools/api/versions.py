"""Comparing and merging two versions of a net."""

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.io.files import FilePath, PathOrStream
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT
from pnml_tools.model.net import Net
from pnml_tools.netfile.comparison import Question, compare, compare_files
from pnml_tools.netfile.merging import merge_files
from pnml_tools.netfile.net_file import NetFile
from pnml_tools.netfile.results import Diff


def diff(
    old: Net | NetFile,
    new: Net | NetFile,
    *,
    layout: bool = False,
    structure: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Diff:
    """Compare two nets: structure, marking, times, choices and names, and then their cycle times.

    Nodes are matched by name, then by id, and then by graph isomorphism. Times are compared in one unit. A server limit
    and its self-loop are the same, as are a capacity and its complement place, and a duration and that hold on all its
    output places. A server limit that the marking keeps from being reached is no difference.

    Parameters
    ----------
    old, new : Net or NetFile
        Of two files in which no net was named, each further net that differs is a change in the field "net".
    layout : bool
        Also compare positions and bends.
    structure : bool
        Ask only whether the nets are the same drawing of arcs, weights, tokens and mean times, to six digits. Ids,
        names, distributions, policies and release times then do not count.
    time_limit : float
        The seconds for the search for an isomorphism. If they do not suffice, `same` is None.

    Returns
    -------
    Diff

    Raises
    ------
    InputError
        If a value is malformed or was not read, or both `layout` and `structure` are asked for.

    See Also
    --------
    merge : Combine two versions of a file.
    Gate : Fail a net that has become slower.

    Examples
    --------
    >>> from pnml_tools import diff, read, write
    >>> _ = write(read("samples/cell.pnml"), "cell.csv")
    >>> diff(read("samples/cell.pnml"), read("cell.csv")).same
    True
    """
    if layout and structure:
        raise input_error(Code.USAGE, "a comparison of the structure alone leaves the layout aside")
    question = Question(structure=structure, layout=layout, time_limit=time_limit)
    if isinstance(old, NetFile) and isinstance(new, NetFile):
        return compare_files(old, new, question)
    old_net = old.net if isinstance(old, NetFile) else old
    new_net = new.net if isinstance(new, NetFile) else new
    return compare(old_net, new_net, question)


def merge(base: PathOrStream, ours: FilePath, theirs: PathOrStream) -> list[Diagnostic]:
    """Merge two versions of a PNML file, element by element and without their results, and annotate it again.

    Parameters
    ----------
    base : str, path or open file
        The common ancestor. It may be empty.
    ours : str or path
        It is replaced by the merge. Where both sides changed one thing, it has both, between git's markers.
    theirs : str, path or open file

    Returns
    -------
    list of Diagnostic
        An error for each conflict, and for a merged net that cannot be annotated again.

    Raises
    ------
    InputError
        If a file cannot be read or written. `ours` is then left as it was.

    See Also
    --------
    diff : What two versions say differently.

    Examples
    --------
    >>> from pnml_tools import analyze, annotate, merge, read
    >>> _ = annotate("samples/cell.pnml", "ours.pnml", times={"drill": 4.5})
    >>> _ = annotate("samples/cell.pnml", "theirs.pnml", times={"unload": 3})
    >>> merge("samples/cell.pnml", "ours.pnml", "theirs.pnml"), analyze(read("ours.pnml")).cycle_time
    ([], Fraction(15, 2))
    """
    return merge_files(base, ours, theirs)
