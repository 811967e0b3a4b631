"""What if some values of a net or a shop were others."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import islice
from typing import TypeVar, get_args

from pnml_tools.batch.results import Sweep
from pnml_tools.batch.sweeps import SweepJob, sweep_of
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import errors_in_file, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import limit
from pnml_tools.fms import Shop
from pnml_tools.fms.files.settings import shop_with
from pnml_tools.fms.shop import OrderRule, with_order_rule
from pnml_tools.formats.file_kinds import Kind
from pnml_tools.formats.write_guard import guard_write
from pnml_tools.io.files import PathOrStream
from pnml_tools.io.picture_files import write_picture
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT
from pnml_tools.markedgraph.curve.analysis import curve_of
from pnml_tools.markedgraph.curve.results import CycleTimeCurve
from pnml_tools.model.net import Net, require_net
from pnml_tools.model.times import TimeLike, format_time
from pnml_tools.model.units import carried_unit, given_time_in, known_unit
from pnml_tools.render.svg.cycle_time_plot import cycle_time_svg
from pnml_tools.render.svg.sweep_plot import Plotted, sweep_svg
from pnml_tools.stochastic.methods import Settings
from pnml_tools.structure.checks.values import require_readable
from pnml_tools.structure.edits.corners import Corner
from pnml_tools.structure.edits.parameters import parameters_of
from pnml_tools.structure.edits.settings import net_with

_Subject = TypeVar("_Subject", Net, Shop)


def with_settings(subject: _Subject, settings: Mapping[str, object]) -> _Subject:
    """A copy of a net or a shop with some other values.

    Parameters
    ----------
    subject : Net or fms.Shop
    settings : mapping of key to value
        For a net the keys are `duration.ID`, `hold.ID`, `max_hold.ID`, `tokens.ID`, `capacity.ID`, and the names of
        its file's parameters. For a shop they are paths in its file, such as `machines.M2.buffer`. None removes a
        limit.

    Returns
    -------
    Net or fms.Shop

    Raises
    ------
    InputError
        For an unknown key or a bad value.

    See Also
    --------
    sweep : Try many values.
    with_values : Set a net's values by node.

    Examples
    --------
    >>> from pnml_tools import fms, with_settings
    >>> fms.analyze(with_settings(fms.read("samples/example2.toml"), {"parts.a.fixtures": 2})).cycle_time
    Fraction(7, 1)
    """
    _require_keys(settings)
    if isinstance(subject, Shop):
        return shop_with(subject, settings)
    return net_with(subject, settings)


def _require_keys(values: Mapping[str, object]) -> None:
    """Raise `InputError` unless a caller's argument is a mapping whose keys are text."""
    if not isinstance(values, Mapping) or not all(isinstance(key, str) for key in values):
        raise input_error(Code.USAGE, f"expected values by key, such as {{'tokens.p1': 2}}, not {values!r}")


def sweep(
    subject: Net | Shop,
    vary: Mapping[str, Iterable[object]],
    *,
    simulate: bool = False,
    transition: str | None = None,
    plot: PathOrStream | None = None,
    plot_of: Plotted = "output",
    seed: int = 0,
    precision: float = 0.01,
    time_limit: float = DEFAULT_TIME_LIMIT,
    jobs: int | None = None,
    scheduler: str | None = None,
    corner: Corner | None = None,
    orders: OrderRule | None = None,
    force: bool = False,
) -> Sweep:
    """The cycle time and the output of a net or a shop, for every combination of some values.

    Parameters
    ----------
    subject : Net or fms.Shop
    vary : mapping of key to values
        The keys are those of `with_settings`.
    simulate : bool
        Give the means of `throughput` or `fms.simulate`, not the figures for fixed times.
    transition : str, optional
        Whose firings are a simulated net's output; by default the first without an output place, or else the first.
    plot : str, path or open file, optional
        Where to draw a figure against the first key, as SVG, or as PDF or PNG by the extension.
    plot_of : {"output", "cycle_time"}
        The figure to draw.
    seed, precision, time_limit
        As for `throughput`, for each variant.
    jobs, scheduler
        As for `Batch.rows`.
    corner : {"nominal", "min", "max"}, optional
        As for `with_times`, for each variant of a net once its values are set.
    orders : {"auto", "input"}, optional
        For a shop, as in `fms.analyze`.
    force : bool
        Let the plot replace an existing file of another kind too.

    Returns
    -------
    Sweep

    Raises
    ------
    InputError, NetError
        If every variant fails, as for an unknown key.

    See Also
    --------
    with_settings : One variant.
    cycle_time_curve : The cycle time at every value of one time.
    optimize : Search for the best tokens or spaces.

    Examples
    --------
    >>> from pnml_tools import fms, sweep
    >>> [int(row.cycle_time) for row in sweep(fms.read("samples/example2.toml"), {"parts.a.fixtures": [1, 2]}).rows]
    [10, 7]
    """
    _require_keys(vary)
    if plot_of not in get_args(Plotted):
        raise input_error(Code.USAGE, f"a plot is of 'output' or of 'cycle_time', not of {plot_of!r}")
    if not isinstance(subject, Shop):
        require_net(subject)
        if parameters_of(subject).keys().isdisjoint(vary):  # A parameter may get its only values here.
            require_readable(subject)
    elif corner is not None:
        raise input_error(Code.USAGE, "a corner is only for a net, not for a shop", file=subject.file)
    else:
        subject = with_order_rule(subject, orders)
    guard_write(plot, Kind.PICTURE, force=force, origin=subject.file)
    values = {key: _listed(given) for key, given in vary.items()}
    simulation = Settings("auto", seed, precision, time_limit) if simulate else None
    result = sweep_of(SweepJob(subject, values, simulation, transition, corner), jobs, scheduler)
    if plot is not None:
        write_picture(plot, sweep_svg(result, plot_of))
    return result


def cycle_time_curve(
    net: Net,
    keys: str | Iterable[str],
    low: TimeLike,
    high: TimeLike,
    *,
    corner: Corner | None = None,
    plot: PathOrStream | None = None,
    force: bool = False,
) -> CycleTimeCurve:
    """The cycle time of a marked graph as an exact, piecewise linear function of one time.

    Parameters
    ----------
    net : Net
    keys : str or iterable of str
        Each is `duration.ID` or `hold.ID`, as for `with_settings`. They all take the same time.
    low, high : number
        The range of that time. As text they may have a unit, as "90s".
    corner : {"nominal", "min", "max"}, optional
        As for `with_times`, once that time is set.
    plot : str, path or open file, optional
        Where to draw the curve, as SVG, or as PDF or PNG by the extension.
    force : bool
        Let the plot replace an existing file of another kind too.

    Returns
    -------
    CycleTimeCurve

    Raises
    ------
    NetError, InputError
        As `analyze` does, for an unknown key or an empty range, for a net with time windows, and for a shop.

    See Also
    --------
    sweep : Try some values of any keys, also of a shop.
    analyze : With `sensitivity`, the slope at the present value of each time.

    References
    ----------
    M. J. Eisner and D. G. Severance, "Mathematical techniques for efficient record segmentation in large shared
    databases", Journal of the ACM 23(4), 1976.

    Examples
    --------
    >>> from pnml_tools import cycle_time_curve, read
    >>> curve = cycle_time_curve(read("samples/cell.pnml"), "duration.load", 0, 8)
    >>> [(float(piece.start), int(piece.slope)) for piece in curve.pieces]
    [(0.0, 0), (5.7, 1)]
    """
    if isinstance(net, Shop):
        message = "a curve is for a net, not for a shop, whose best order of operations can change with a time"
        raise input_error(Code.UNSUPPORTED, message, file=net.file, hint=Fix("sweep-shop"))
    require_readable(net)
    listed_keys = [str(key) for key in _listed(keys)]
    guard_write(plot, Kind.PICTURE, force=force, origin=net.file)
    with errors_in_file(net.file), bulk_allocation():
        if not listed_keys:
            raise input_error(Code.USAGE, "a curve needs a key to vary, such as 'duration.t1'")
        start = given_time_in(net.time_unit, low, "the start of the range")
        end = given_time_in(net.time_unit, high, "the end of the range")
        _refuse_unit_at_one_end(net.time_unit, low, high, start)
        if end <= start:
            raise input_error(Code.USAGE, f"the range from {format_time(start)} to {format_time(end)} must rise")
        curve = curve_of(net, listed_keys, start, end, corner)
    if plot is not None:
        write_picture(plot, cycle_time_svg(curve))
    return curve


def _refuse_unit_at_one_end(unit: str | None, low: TimeLike, high: TimeLike, start: Fraction) -> None:
    """Raise `InputError` for a range in text such as 0.5..1h, whose start may be in hours or in the net's unit."""
    if not isinstance(low, str) or not isinstance(high, str) or not start or carried_unit(low.strip()):
        return
    if carried_unit(high.strip()) not in (None, known_unit(unit)):
        message = f"the end of the range has a unit, but its start, {low.strip()}, has none"
        raise input_error(Code.BAD_NUMBER, message, hint="give both ends their unit")


def _listed(values: Iterable[object]) -> list[object]:
    """Return one value or several as a list. An endless series is cut just past the limit, which is checked later."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    return list(islice(values, limit("VARIANTS") + 1))
