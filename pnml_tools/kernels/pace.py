"""Runs a long search in short calls, between which Python grows its arrays and looks at the clock."""

from collections.abc import Callable
from typing import Any

from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.engine import Engine

#: The steps of one call: some hundredths of a second, interpreted or compiled.
_INTERPRETED_STEPS, _COMPILED_STEPS = 10_000, 1_000_000


def next_call(kernel: Callable[..., Any]) -> tuple[Engine, int]:
    """The engine for a search's next call, and its steps."""
    engine = Engine.choose(kernel, _INTERPRETED_STEPS)
    return engine, _INTERPRETED_STEPS if engine.bits is None else _COMPILED_STEPS


def run_once(kernel: Callable[..., Any], size: int, *arguments: Array | int) -> Any:
    """A pass over what a search has found."""
    return Engine.choose(kernel, size).run(kernel, *arguments)
