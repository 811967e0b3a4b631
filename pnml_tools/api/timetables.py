"""Periodic timetables of a net."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import errors_in_file, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.edge_table import NO_TOKENS_WARNING
from pnml_tools.formats.file_kinds import Kind
from pnml_tools.formats.tables.timetable import read_timetable
from pnml_tools.formats.write_guard import guard_write
from pnml_tools.io.files import PathOrStream, read_source
from pnml_tools.io.picture_files import write_picture
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.markedgraph.timetable.analysis import timetable_of
from pnml_tools.markedgraph.timetable.results import Timetable
from pnml_tools.model.elements import id_of, name_and_id
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.net import Net, require_net
from pnml_tools.model.times import TimeLike
from pnml_tools.model.units import given_time_in
from pnml_tools.render.svg.delay_plot import delays_svg


def timetable(
    net: Net,
    period: TimeLike,
    at: Mapping[str, TimeLike] | PathOrStream | None = None,
    delays: Mapping[str, TimeLike] | None = None,
    *,
    plot: PathOrStream | None = None,
    force: bool = False,
) -> Timetable:
    """A periodic schedule of a marked graph, with its slacks, its stability margin, and the spread of some delays.

    Parameters
    ----------
    net : Net
        If it has no tokens at all, each place gets the fewest that the times of `at` need.
    period : number
        As text, this and each other time may have a unit or be a clock time, as "90s" or "0:30:00".
    at : mapping of id to time, or a table, optional
        When each transition is due; a table has that in its column `time`. By default as early as can be, from 0 on.
    delays : mapping of id to time, optional
        How late firing 0 of some transitions starts.
    plot : str, path or open file, optional
        Where to draw the delays over the firings, as SVG, or as PDF or PNG by the extension.
    force : bool
        Let the plot replace an existing file of another kind too.

    Returns
    -------
    Timetable

    Raises
    ------
    NetError
        As `analyze` does, for a period below the cycle time, and for each place with a negative slack.
    InputError
        For a bad time or table, and for a net with arc weights or time windows.

    See Also
    --------
    analyze : The least period, and the schedule at it.
    cycle_time_curve : How the least period depends on a time.

    References
    ----------
    R. M. P. Goverde, "Railway timetable stability analysis using max-plus system theory", Transportation Research Part
    B 41(2), 2007.

    B. Heidergott, G. J. Olsder and J. van der Woude, "Max Plus at Work", Princeton University Press, 2006.

    Examples
    --------
    >>> from pnml_tools import read, timetable
    >>> result = timetable(read("samples/railway.csv"), "1 h", delays={"Hill_down": 8})
    >>> result.margin, result.last_delayed
    (Fraction(3, 2), 3)
    """
    require_net(net)
    if plot is not None and not delays:
        raise input_error(Code.USAGE, "the picture is that of delays, and none is given", hint=Fix("give-delay"))
    guard_write(plot, Kind.PICTURE, force=force, inputs=[at], origin=net.file)
    with errors_in_file(net.file), bulk_allocation():
        exact_period = given_time_in(net.time_unit, period, "the period")
        if not exact_period:
            raise input_error(Code.BAD_NUMBER, "the period must be more than 0")
        times = None
        if at is not None:
            net, times = _with_given_times(net, at)
        primary_delays = None if delays is None else _by_transition(net, delays, "delay")
        result = timetable_of(net, exact_period, times, primary_delays)
    if plot is not None:
        write_picture(plot, delays_svg(result))
    return result


def _with_given_times(net: Net, at: Any) -> tuple[Net, list[Fraction]]:
    """Return the net with what the reader of the times said, and the time of each transition. A table is read."""
    # The times give an empty net its tokens, so its places do not stay empty.
    diagnostics = [diagnostic for diagnostic in net.diagnostics if not diagnostic.message.endswith(NO_TOKENS_WARNING)]
    file = None
    if not hasattr(at, "items"):
        source = read_source(at)
        file = source.file
        at, of_table = read_timetable(source, net)
        diagnostics += of_table
    times = _by_transition(net, at, "time", may_be_negative=True)
    missing = [name_and_id(transition) for number, transition in enumerate(net.transitions) if number not in times]
    if missing:
        raise input_error(Code.UNKNOWN_TIME, f"the timetable has no time for {abbreviate(missing)}", file=file)
    return replace(net, diagnostics=diagnostics), [times[number] for number in range(len(times))]


def _by_transition(
    net: Net, given: Mapping[str, TimeLike], what: str, *, may_be_negative: bool = False
) -> dict[int, Fraction]:
    """Return a caller's times by the numbers of their transitions, in the net's unit. `what` is the word for one."""
    if not hasattr(given, "items"):  # A series of pandas is no `Mapping`.
        raise input_error(Code.USAGE, f"expected a {what} by transition, such as {{'t1': 5}}, not {given!r}")
    finder = NodeFinder(net.transitions)
    number_of = {id(transition): number for number, transition in enumerate(net.transitions)}
    times: dict[int, Fraction] = {}
    for key, value in given.items():
        transition = finder.find(str(id_of(key)), "transition")
        label = f"the {what} of {quoted(transition.id)}"
        time = given_time_in(net.time_unit, value, label, may_be_negative=may_be_negative)
        if times.setdefault(number_of[id(transition)], time) != time:
            raise input_error(Code.AMBIGUOUS_NAME, f"{label} is given twice")
    return times
