"""What the commands share that can fail a build."""

from typing import TYPE_CHECKING

from pnml_tools.cli import options

if TYPE_CHECKING:
    from pnml_tools import Gate


def requested_gate(
    limits: options.Limits,
    timing: options.TimingOptions,
    ignore: list[str] | None,
    time_limit: float = options.TIME_LIMIT,
) -> "Gate | None":
    """Return the gate that the options ask for, if they ask for one."""
    if limits.max_cycle_time is None and limits.baseline is None:
        return None
    from pnml_tools import Gate

    return Gate(
        max_cycle_time=limits.max_cycle_time,
        baseline=limits.baseline,
        ignore=options.names_in(ignore),
        time_limit=time_limit,
        **timing.keywords(),
    )
