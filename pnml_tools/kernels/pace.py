"""Runs a long search in short calls, between which Python grows its arrays and looks at the clock."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Array
from .engine import CALL_SIZE, Engine

#: The steps of one call: some hundredths of a second, interpreted or compiled.
_INTERPRETED_STEPS, _COMPILED_STEPS = 10_000, 1_000_000
#: The steps for which the interpreter is quicker than loading numba.
_BEFORE_COMPILING = 30_000


class Pace:
    """Runs the kernels of one question: interpreted, until they have done so much that compiling pays."""

    def __init__(self) -> None:
        self._steps = 0

    def _engine(self) -> Engine:
        return Engine.choose(CALL_SIZE, repeated=self._steps > _BEFORE_COMPILING)

    def next_run(self) -> tuple[Engine, int]:
        """The engine for a call, and its steps."""
        engine = self._engine()
        steps = _INTERPRETED_STEPS if engine.bits is None else _COMPILED_STEPS
        self._steps += steps
        return engine, steps

    def refund(self, steps: int) -> None:
        """For a call that returned early."""
        self._steps -= steps - steps // 20

    def run(self, kernel: Callable[..., Any], *arguments: Array | int, engine: Engine | None = None) -> Any:
        engine = engine or self._engine()
        return engine.run(kernel, *(engine.view(each) if isinstance(each, np.ndarray) else each for each in arguments))
