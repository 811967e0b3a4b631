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
from pnml_tools.markedgraph.run.simulation import FiringTimesById, simulate_net
from pnml_tools.markedgraph.steady.analysis import MAX_CIRCUITS, Method, analyze_net, solve
from pnml_tools.markedgraph.validation import LiveMarkedGraph, validate_net
from pnml_tools.model.elements import id_of
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.net import Net, require_net
from pnml_tools.model.times import TimeLike
from pnml_tools.model.units import given_time_in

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

    See Also
    --------
    check : The verdicts of any net, also one with choices.
    analyze : The steady state of a net that is in order.

    References
    ----------
    F. Commoner, A. W. Holt, S. Even and A. Pnueli, "Marked directed graphs", Journal of Computer and System Sciences
    5(5), 1971.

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
        Also find how far each duration and each hold can grow, and its effect on the cycle time.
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

    See Also
    --------
    throughput : The mean throughputs of a net with choices or random times.
    annotate : Analyse a file's net, and store the results in the file.
    simulate : The first firings, before the steady state.

    References
    ----------
    F. Baccelli, G. Cohen, G. J. Olsder and J.-P. Quadrat, "Synchronization and Linearity", Wiley, 1992.

    J. Cochet-Terrasson, G. Cohen, S. Gaubert, M. McGettrick and J.-P. Quadrat, "Numerical computation of spectral
    elements in max-plus algebra", 1998.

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

    The result also has the time from that start to the start of the first firing of the other that waits for it.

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

    See Also
    --------
    analyze : The cycle time and the schedule.

    Examples
    --------
    >>> from pnml_tools import latency, read
    >>> float(latency(read("samples/cell.pnml"), "load", "unload").latency)
    7.7
    """
    from pnml_tools.markedgraph.steady.latency import latency_of

    require_net(net)
    with errors_in_file(net.file):
        transitions = NodeFinder(net.transitions)
        first = transitions.find(str(id_of(source)), "transition")
        last = transitions.find(str(id_of(target)), "transition")
        exact_period = None if period is None else given_time_in(net.time_unit, period, "the period")
        steady = solve(net)
        ids = steady.graph.ids
        return latency_of(steady, ids.index(first.id), ids.index(last.id), exact_period)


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

    See Also
    --------
    write_equations : Write them as text or as code.
    from_matrix : The net of a state-space matrix.
    pnml_tools.maxplus : Arithmetic on the matrices.

    References
    ----------
    F. Baccelli, G. Cohen, G. J. Olsder and J.-P. Quadrat, "Synchronization and Linearity", Wiley, 1992.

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
    format : {"text", "json", "latex", "align", "npz", "octave", "matlab", "julia"}, optional
        By default that of the extension, or else text. "latex" is a whole document, and "align" a fragment to
        paste into one. The last four hold only matrices.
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

    See Also
    --------
    equations : Make the equations of a net.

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
    net: Net, *, firings: int | None = None, inputs: SeriesOrTable | None = None, due: SeriesOrTable | None = None
) -> Run:
    """Run a timed, decision-free net as soon as possible, and find when it turns periodic.

    Parameters
    ----------
    net : Net
    firings : int, optional
        The start times to give for each transition; by default as many as `inputs` or `due` has, or else 10.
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

    See Also
    --------
    analyze : The periodic schedule that the run settles into.
    throughput : Simulate a net with choices or random times.

    References
    ----------
    F. Baccelli, G. Cohen, G. J. Olsder and J.-P. Quadrat, "Synchronization and Linearity", Wiley, 1992.

    Examples
    --------
    >>> from pnml_tools import read, simulate
    >>> [float(start) for start in simulate(read("samples/cell.pnml"), firings=3).starts["drill"]]
    [2.0, 7.7, 13.4]
    """
    require_net(net)
    with errors_in_file(net.file):
        live = LiveMarkedGraph(net, keeps_windows=True)
        arrivals = _given_series(live, inputs, live.graph.inputs, "input")
        due_dates = _given_series(live, due, live.graph.outputs, "output")
        if firings is None:
            columns = [*(arrivals or {}).values(), *(due_dates or {}).values()]
            firings = max(map(len, columns), default=0) or _DEFAULT_FIRINGS
        return simulate_net(live, firings, arrivals, due_dates)


def _given_series(
    live: LiveMarkedGraph, given: SeriesOrTable | None, transitions: list[int], what: str
) -> FiringTimesById | None:
    """Return the times that a caller gave for the net's inputs or outputs, as `what` says. A table is read."""
    from pnml_tools.formats.tables.series import read_series

    if given is None:
        return None
    if hasattr(given, "items"):  # A mapping, or a data frame.
        return dict(given.items())
    if not transitions:
        raise input_error(Code.USAGE, f"the net has no {what}: every transition has an {what} place")
    net = live.net
    candidates = [net.transitions[number] for number in transitions]
    series, diagnostics = read_series(read_source(given), candidates, what, net.time_unit, net.extras.ignored)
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

    See Also
    --------
    equations : The matrices of a net.

    Examples
    --------
    >>> from pnml_tools import equations, from_matrix
    >>> equations(from_matrix([[3, 7], [2, 4]]), form="state-space").A.tolist()
    [[3.0, 7.0], [2.0, 4.0]]
    """
    from pnml_tools.markedgraph.equations.matrix_nets import net_of_matrix

    return net_of_matrix(matrix)
