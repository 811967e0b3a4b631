"""What if some values of a net or a shop were others."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import TypeVar

from pnml_tools.batch.results import Sweep
from pnml_tools.batch.sweeps import SweepJob, sweep_of
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.limits import limit
from pnml_tools.fms import Shop
from pnml_tools.fms.files.settings import shop_with
from pnml_tools.formats.file_kinds import Kind
from pnml_tools.formats.write_guard import guard_write
from pnml_tools.io.files import PathOrStream
from pnml_tools.io.output_files import write_text
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT
from pnml_tools.model.net import Net
from pnml_tools.render.svg.sweep_plot import sweep_svg
from pnml_tools.stochastic.methods import Settings
from pnml_tools.structure.checks.values import require_readable
from pnml_tools.structure.edits.corners import Corner
from pnml_tools.structure.edits.settings import net_with

_Subject = TypeVar("_Subject", Net, Shop)


def with_settings(subject: _Subject, settings: Mapping[str, object]) -> _Subject:
    """A copy of a net or a shop with some other values.

    Parameters
    ----------
    subject : Net or fms.Shop
    settings : mapping of key to value
        For a net the keys are `duration.ID`, `hold.ID`, `max_hold.ID`, `tokens.ID` and `capacity.ID`. For a shop they
        are paths in its file, such as `machines.M2.buffer`. None removes a limit.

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
    require_readable(subject)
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
    seed: int = 0,
    precision: float = 0.01,
    time_limit: float = DEFAULT_TIME_LIMIT,
    jobs: int | None = None,
    scheduler: str | None = None,
    corner: Corner | None = None,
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
        Where to draw the output against the first key, as SVG.
    seed, precision, time_limit
        As for `throughput`, for each variant.
    jobs, scheduler
        As for `Batch.rows`.
    corner : {"nominal", "min", "max"}, optional
        As for `with_times`, for each variant of a net once its values are set.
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
    optimize : Search for the best tokens or spaces.

    Examples
    --------
    >>> from pnml_tools import fms, sweep
    >>> [int(row.cycle_time) for row in sweep(fms.read("samples/example2.toml"), {"parts.a.fixtures": [1, 2]}).rows]
    [10, 7]
    """
    _require_keys(vary)
    if not isinstance(subject, Shop):
        require_readable(subject)
    elif corner is not None:
        raise input_error(Code.USAGE, "a corner is only for a net, not for a shop", file=subject.file)
    guard_write(plot, Kind.PICTURE, force=force, origin=subject.file)
    values = {key: _listed(given) for key, given in vary.items()}
    simulation = Settings("auto", seed, precision, time_limit) if simulate else None
    result = sweep_of(SweepJob(subject, values, simulation, transition, corner), jobs, scheduler)
    if plot is not None:
        write_text(plot, [sweep_svg(result)])
    return result


def _listed(values: Iterable[object]) -> list[object]:
    """Return one value or several as a list. An endless series is cut just past the limit, which is checked later."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    return list(islice(values, limit("VARIANTS") + 1))
