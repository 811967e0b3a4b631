"""Checking and analysing a net, its equations and its runs."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors_in_file, input_error
from pnml_tools.formats.file_kinds import Kind
from pnml_tools.formats.write_guard import guard_write
from pnml_tools.io.files import PathOrStream, read_source
from pnml_tools.io.output_files import write_bytes
from pnml_tools.markedgraph.equations.forms import implicit_form, recurrence_form, state_space, transfer_form
from pnml_tools.markedgraph.equations.linear_system import Equations
from pnml_tools.markedgraph.results import Analysis, Latency, Run
from pnml_tools.markedgraph.run.simulation import Series, simulate_net
from pnml_tools.markedgraph.steady.analysis import MAX_CIRCUITS, Method, analyze_net, solve
from pnml_tools.markedgraph.validation import LiveMarkedGraph, validate_net
from pnml_tools.model.elements import id_of
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.net import Net, require_net
from pnml_tools.model.times import TimeLike, given_time
from pnml_tools.model.units import carried_unit, time_in

#: Times by transition and firing, or a CSV file with a column for each transition.
SeriesOrTable: TypeAlias = Mapping[str, Sequence[TimeLike | None]] | PathOrStream
_DEFAULT_FIRINGS = 10


def validate(net: Net) -> list[Diagnostic]:
    """Every reason why a net is not decision-free, consistent and live, and what its reader said.

    `NetFile.validate` checks all the nets of a file, and its grammar.

    Parameters
    ----------
    net : Net

    Returns
    -------
    list of Diagnostic
        The net is in order if none has the severity "error".

    Raises
    ------
    InputError
        If the argument is not a net, or is past a limit.

    Examples
    --------
    >>> from pnml_tools import read, validate
    >>> [diagnostic.code for diagnostic in validate(read("samples/shared-robot.pnml"))]
    ['choice', 'merge']
    """
    require_net(net)
    with errors_in_file(net.file):
        return validate_net(net)


def analyze(
    net: Net, *, method: Method = "howard", sensitivity: bool = False, max_circuits: int = MAX_CIRCUITS
) -> Analysis:
    """The exact steady state of a timed, decision-free net.

    Parameters
    ----------
    net : Net
    method : {"howard", "karp"}
        With "karp", the cycle time is also found by Karp's algorithm, as a check.
    sensitivity : bool
        Also find how far each duration can grow, and its effect on the cycle time.
    max_circuits : int
        The most critical circuits to list.

    Returns
    -------
    Analysis

    Raises
    ------
    NetError
        With every fault, if the net is not decision-free, is dead or has no times.
    InputError
        If a value is malformed or was not read, or the net is past a limit.

    Examples
    --------
    >>> from pnml_tools import analyze, read
    >>> result = analyze(read("samples/cell.pnml"))
    >>> result.cycle_time, result.transitions["drill"].critical
    (Fraction(57, 10), True)
    """
    require_net(net)
    with errors_in_file(net.file):
        return analyze_net(net, method=method, sensitivity=sensitivity, max_circuits=max_circuits)


def latency(net: Net, source: str, target: str, *, period: TimeLike | None = None) -> Latency:
    """The least time from the k-th start of one transition to the k-th end of another, and the path that sets it.

    Parameters
    ----------
    net : Net
    source, target : str
        Transitions, by id or name. With arc weights, the time runs from the first firing of an iteration to the last.
    period : number, optional
        That of the schedule; by default the cycle time. As text it may have a unit, as "90s".

    Returns
    -------
    Latency

    Raises
    ------
    NetError, InputError
        As `analyze` does, for a transition that the net lacks, and for a period that no schedule has.

    Examples
    --------
    >>> from pnml_tools import latency, read
    >>> float(latency(read("samples/cell.pnml"), "load", "unload").latency)
    7.7
    """
    from pnml_tools.markedgraph.steady.latency import latency_of

    require_net(net)
    with errors_in_file(net.file):
        finder = NodeFinder(net.transitions)
        ends = [finder.find(str(id_of(each)), "transition").id for each in (source, target)]
        if isinstance(period, str) and carried_unit(period):
            try:
                period = time_in(net.time_unit, period)
            except ValueError as error:
                raise input_error(Code.BAD_NUMBER, f"the period: {error}") from None
        wanted, steady = None if period is None else given_time(period, "the period"), solve(net)
        start, end = map(steady.graph.ids.index, ends)
        return latency_of(steady, start, end, wanted)


def equations(
    net: Net,
    *,
    form: Literal["recurrence", "implicit", "state-space", "transfer"] = "recurrence",
    symbolic: bool = False,
) -> Equations:
    """The max-plus equations of a decision-free net.

    Parameters
    ----------
    net : Net
    form : {"recurrence", "implicit", "state-space", "transfer"}
        An equation for each transition; x(k) = A0 x(k) ⊕ … ⊕ Am x(k − m) ⊕ B u(k); x(k) = A x(k − 1) ⊕ B u(k); or
        y = H u, with series in γ and δ.
    symbolic : bool
        Name the times, so that an untimed net has equations too.

    Returns
    -------
    Equations

    Raises
    ------
    NetError, InputError
        As `analyze` does, and if the matrices are past the limit `MATRIX_ENTRIES`.

    Examples
    --------
    >>> from pnml_tools import equations, read
    >>> net = read("samples/cell.pnml")
    >>> equations(net).recurrences["unload"]
    'unload(k) = drill(k) + 3.7'
    >>> equations(net, form="implicit").A[0]
    array([[-inf, -inf, -inf],
           [ 2. , -inf, -inf],
           [-inf,  3.7, -inf]])
    """
    require_net(net)
    forms = {
        "recurrence": recurrence_form,
        "implicit": implicit_form,
        "state-space": state_space,
        "transfer": transfer_form,
    }
    if form not in forms:
        raise input_error(Code.USAGE, f"the form must be one of {', '.join(forms)}, not {form!r}")
    with errors_in_file(net.file):
        return forms[form](LiveMarkedGraph(net, timed=not symbolic), symbolic=symbolic)


def write_equations(
    system: Equations,
    path: PathOrStream,
    *,
    format: str | None = None,
    notation: Literal["max", "oplus"] = "max",
    exact: bool = False,
    force: bool = False,
) -> None:
    """Write equations as text, or as code for another program.

    Parameters
    ----------
    system : Equations
    path : str, path or open file
        "-" is standard output.
    format : {"text", "json", "latex", "npz", "octave", "matlab", "julia"}, optional
        By default that of the extension, or else text. The last four hold only matrices.
    notation : {"max", "oplus"}
        Write max and +, or the circled signs.
    exact : bool
        In JSON, write times exactly, as text.
    force : bool
        Replace an existing file of another kind too.

    Raises
    ------
    InputError
        If the format cannot hold the form, or the file cannot be written.

    Examples
    --------
    >>> from pnml_tools import equations, read, write_equations
    >>> write_equations(equations(read("samples/cell.pnml"), form="state-space"), "cell.m")
    """
    from pnml_tools.render.equations.exports import equations_bytes, language_of

    if not isinstance(system, Equations):
        raise input_error(Code.USAGE, f"expected Equations, not {type(system).__name__}", hint="equations() makes them")
    guard_write(path, Kind.EQUATIONS, force=force, origin=system.file)
    with errors_in_file(system.file):
        write_bytes(path, equations_bytes(system, format or language_of(path), notation, exact=exact))


def simulate(
    net: Net, *, firings: int | None, inputs: SeriesOrTable | None = None, due: SeriesOrTable | None = None
) -> Run:
    """Run a timed, decision-free net as soon as possible, and find when it turns periodic.

    Parameters
    ----------
    net : Net
    firings : int or None
        The start times to give for each transition. None is as many as `inputs` or `due` has, or else 10.
    inputs : mapping of id to times, or a CSV file, optional
        The earliest time of each firing of a source transition.
    due : mapping of id to times, or a CSV file, optional
        The latest time of each firing of a sink transition. In either, None is a firing without a time.

    Returns
    -------
    Run

    Raises
    ------
    NetError, InputError
        As `analyze` does, for a bad table, and for a due date that cannot be met.

    Examples
    --------
    >>> from pnml_tools import read, simulate
    >>> [float(start) for start in simulate(read("samples/cell.pnml"), firings=3).starts["drill"]]
    [2.0, 7.7, 13.4]
    """
    require_net(net)
    with errors_in_file(net.file):
        live = LiveMarkedGraph(net, keeps_windows=True)
        arrivals = _series(live, inputs, live.graph.inputs, "input")
        deadlines = _series(live, due, live.graph.outputs, "output")
        longest = max((len(times) for each in (arrivals, deadlines) if each for times in each.values()), default=0)
        return simulate_net(live, (longest or _DEFAULT_FIRINGS) if firings is None else firings, arrivals, deadlines)


def _series(live: LiveMarkedGraph, given: SeriesOrTable | None, ends: list[int], what: str) -> Series | None:
    from pnml_tools.formats.tables.series import read_series

    if given is None or hasattr(given, "items"):
        return None if given is None else dict(given.items())
    if not ends:
        raise input_error(Code.USAGE, f"the net has no {what}: every transition has an {what} place")
    series, diagnostics = read_series(
        read_source(given), [live.net.transitions[t] for t in ends], what, live.net.time_unit, live.net.extras.ignored
    )
    live.diagnostics += diagnostics
    return series


def from_matrix(matrix: ArrayLike) -> Net:
    """The net whose state space is x(k) = A ⊗ x(k − 1).

    A row without a finite entry gives the net an input. A column without one gives it an output, whose state follows
    those of the matrix.

    Parameters
    ----------
    matrix : array_like
        A square matrix of times, with -inf or None for no entry.

    Returns
    -------
    Net
        State i, from 1, is the token on the place `x<i>`, between the transitions `set<i>` and `use<i>`.

    Raises
    ------
    InputError
        If the matrix is not square, or an entry is negative, NaN or +inf.

    Examples
    --------
    >>> from pnml_tools import equations, from_matrix
    >>> equations(from_matrix([[3, 7], [2, 4]]), form="state-space").A.tolist()
    [[3.0, 7.0], [2.0, 4.0]]
    """
    from pnml_tools.markedgraph.equations.matrix_nets import net_of_matrix

    return net_of_matrix(matrix)
