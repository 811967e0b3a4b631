"""Runs a long search in short calls, between which Python grows its arrays and looks at the clock.

The search is a kernel, a plain function over arrays, and an engine runs it either interpreted or compiled by numba. The
engine is chosen anew for each call, so a search that lasts changes over to compiled code.
"""

from collections.abc import Callable
from typing import Any

from pnml_tools.kernels.engine import Engine

#: The steps of one call: some hundredths of a second, interpreted or compiled.
_INTERPRETED_STEPS = 10_000
_COMPILED_STEPS = 1_000_000


def next_call(kernel: Callable[..., Any]) -> tuple[Engine, int]:
    """Return the engine for the next call of a search's kernel, and the number of steps that the call may take."""
    engine = Engine.choose(kernel, _INTERPRETED_STEPS)
    steps = _INTERPRETED_STEPS if engine.bits is None else _COMPILED_STEPS
    return engine, steps
