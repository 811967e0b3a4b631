"""Runs one kernel source on Python integers, or compiled by numba on 64- or 128-bit integers.

A kernel is a plain function over preallocated arrays, which it gets in a few records (named tuples). It only adds,
subtracts, multiplies and compares, so the three ways to run it agree whenever no value overflows. Each way is an
`Engine`. The caller proves a bound on every value, and `Engine.choose` takes the narrowest integer that holds it.
Compiled code can do less with an array than the interpreter: see vectors.py.

A kernel runs compiled if its input is large, or if interpreting it would take longer than waiting for the compiled
code. So a small or medium input never waits for the compiler, and a long search changes over to compiled code midway.
"""

from __future__ import annotations

import logging
import signal
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from types import ModuleType
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pnml_tools.kernels.arrays import Array, integers
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.kernels.cache_files import is_cached

#: What a kernel indexes: a list, a numpy array or an `int128.WideArray`.
KernelArray: TypeAlias = Any
_Function = TypeVar("_Function", bound=Callable[..., Any])

#: Below this size the interpreter is as quick as a call of compiled code.
CALL_SIZE = 24
#: A command passes over its input many times. From these sizes on, that repays loading a kernel from numba's cache,
#: or compiling it, whatever this one call costs. The second is a net of some 80,000 transitions.
LARGE_FOR_LOADING = 60_000
LARGE_FOR_COMPILING = 250_000
#: The seconds to load the first kernel, which imports numba, and to load each further one.
_FIRST_LOAD_SECONDS = 0.5
_FURTHER_LOAD_SECONDS = 0.02
#: Shorter work than this is a small part of any command, and not worth even the quickest compilation.
_LEAST_SECONDS_FOR_COMPILING = 1.0


@dataclass
class _KernelCosts:
    """What it costs to run one kernel either way, and how it has run in this process so far."""

    seconds_per_step: float
    seconds_to_compile: float
    seconds_interpreted: float = 0.0
    #: How long interpreting would take for the work that a caller has announced.
    seconds_expected: float = 0.0
    #: The integer widths, in bits, for which its compiled code is in memory.
    loaded_widths: set[int] = field(default_factory=set)


_costs: dict[Callable[..., Any], _KernelCosts] = {}
#: The subroutines that numba has not been told of yet. Telling it at once would import it for every run.
_unregistered_subroutines: list[Callable[..., Any]] = []
#: The seconds that each compilation took.
_compilation_seconds: list[float] = []


def kernel(*, step_microseconds: float, compile_seconds: float) -> Callable[[_Function], _Function]:
    """Mark a function as a kernel, and state its measured costs.

    A step is one unit of the size that `Engine.choose` is given, and its cost is that in the interpreter.
    """

    def register(function: _Function) -> _Function:
        _costs[function] = _KernelCosts(seconds_per_step=step_microseconds / 1e6, seconds_to_compile=compile_seconds)
        return function

    return register


def subroutine(function: _Function) -> _Function:
    """Mark a function that kernels call, with all its arguments by position, so that it is compiled into them."""
    _unregistered_subroutines.append(function)
    return function


def expect_steps(kernel: Callable[..., Any], steps: int) -> None:
    """Announce many calls of a kernel, with so many steps in all. If compiled code pays, the first call takes it."""
    costs = _costs[kernel]
    costs.seconds_expected = steps * costs.seconds_per_step


def working_time() -> float:
    """Return the time on a clock that stands still while numba compiles, so a first run gets as far as later ones."""
    return time.monotonic() - sum(_compilation_seconds)


class Engine:
    """One way to run kernels, which also makes the arrays that they need for it.

    `bits` is the width of the compiled code's integers, 64 or 128, or None for the interpreter.
    """

    def __init__(self, bits: int | None) -> None:
        self.bits = bits

    @classmethod
    def choose(cls, kernel: Callable[..., Any], size: int, bound: int = 0) -> Engine:
        """Return the engine for `size` steps of a kernel, on values that are no larger than `bound`."""
        if size < CALL_SIZE or bound >= 2**127:
            return cls(None)
        bits = 64 if bound < 2**63 else 128
        if bits in _costs[kernel].loaded_widths or _compiled_code_pays(kernel, size, bits):
            return cls(bits)
        return cls(None)

    def run(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Run a kernel on numbers, arrays and named records of those, and return what it returns.

        An array is either one that this engine made, or a numpy array of the caller's, which is changed in place.
        """
        costs = _costs[kernel]
        if self.bits is None:
            start = time.perf_counter()
            result = kernel(*_for_interpreter(arguments))
            costs.seconds_interpreted += time.perf_counter() - start
            return result
        if self.bits in costs.loaded_widths:
            return _run_compiled(kernel, arguments)
        with _interrupt_deferred():
            costs.loaded_widths.add(self.bits)
            return _run_compiled(kernel, arguments)

    def indices(self, values: Array) -> KernelArray:
        """Return node or arc numbers as an array for a kernel to read."""
        if self.bits is None:
            return values.tolist()
        return np.ascontiguousarray(values, dtype=np.int32)

    def index_array(self, count: int) -> KernelArray:
        """Return an array of `count` zeros, in which a kernel may store node or arc numbers."""
        if self.bits is None:
            return [0] * count
        return np.zeros(count, dtype=np.int32)

    def working_arrays(self, arrays: int, count: int) -> list[KernelArray]:
        """Return so many arrays for `count` node or arc numbers, of which a kernel must write each before it reads it.

        They are not cleared, and are one block of memory, which the system provides much sooner than its parts.
        """
        if self.bits is None:
            return [[0] * count for _ in range(arrays)]
        block = np.empty((arrays, count), dtype=np.int32)
        return [block[row] for row in range(arrays)]

    def inputs(self, values: Array) -> KernelArray:
        """Return numbers as an array for a kernel to read.

        They stay 64 bits wide if they fit, even on 128 bits, since a kernel widens them as it adds.
        """
        if self.bits is None:
            return values.tolist()
        if values.dtype == object:
            return self.numbers(values)
        return np.ascontiguousarray(values, dtype=np.int64)

    def numbers(self, values: Array) -> KernelArray:
        """Return a copy of `values`, in which a kernel may store numbers up to the engine's bound."""
        if self.bits is None:
            return values.tolist()
        if self.bits == 64:
            return values.astype(np.int64)
        from pnml_tools.kernels.int128 import WideArray

        return WideArray.of(values)

    def number_array(self, count: int) -> KernelArray:
        """Return an array of `count` zeros, in which a kernel may store numbers up to the engine's bound."""
        if self.bits is None:
            return [0] * count
        zeros = np.zeros(count, dtype=np.int64)
        return zeros if self.bits == 64 else self.numbers(zeros)

    def result(self, array: KernelArray) -> Array:
        """Return what a kernel left in one of this engine's arrays, as a numpy array."""
        if isinstance(array, np.ndarray):
            return array
        if isinstance(array, list):
            return integers(array)
        return integers(array.values())


def _compiled_code_pays(kernel: Callable[..., Any], size: int, bits: int) -> bool:
    """Return whether the input is large, or interpreting would take longer than waiting for the compiled code."""
    costs = _costs[kernel]
    # Work that has gone on for so long usually goes on for as long again.
    interpreting = max(2 * costs.seconds_interpreted, costs.seconds_expected) + size * costs.seconds_per_step
    loading = _FURTHER_LOAD_SECONDS if _compiler.cache_info().currsize else _FIRST_LOAD_SECONDS
    loading_pays = size >= LARGE_FOR_LOADING or interpreting > loading
    compiling = loading + costs.seconds_to_compile
    compiling_pays = size >= LARGE_FOR_COMPILING or interpreting > max(compiling, _LEAST_SECONDS_FOR_COMPILING)
    return compiling_pays or (loading_pays and is_cached(kernel, bits))


def _for_interpreter(arguments: tuple[Any, ...]) -> list[Any]:
    """Return a kernel's arguments with each numpy array as a memoryview, whose entries are plain Python numbers."""
    converted: list[Any] = []
    for argument in arguments:
        if type(argument) is list:  # The usual case comes first, since this runs for every small graph.
            converted.append(argument)
        elif isinstance(argument, np.ndarray):
            converted.append(argument.data)
        elif hasattr(argument, "_fields"):
            converted.append(argument._make(_for_interpreter(argument)))
        else:
            converted.append(argument)
    return converted


def _run_compiled(kernel: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Run a kernel's machine code, which is first loaded or compiled if these types of arguments are new to it."""
    form = _compiler().form_of(arguments)
    return _machine_code(kernel, form)(*arguments)


@cache
def _compiler() -> ModuleType:
    """Return the module compiler.py, whose import loads numba."""
    with bulk_allocation():
        from pnml_tools.kernels import compiler

        _watch_compilations()
    return compiler


@cache
def _machine_code(kernel: Callable[..., Any], form: Hashable) -> Any:
    """Load or compile a kernel for one form of its arguments."""
    with bulk_allocation():
        while _unregistered_subroutines:
            _compiler().register_subroutine(_unregistered_subroutines.pop())
        return _compiler().compiled(kernel, form)


def _watch_compilations() -> None:
    """Have numba report its compilations, to time them for `working_time` and to tell the user of the first."""
    from numba.core import event

    class CompilationListener(event.Listener):  # type: ignore[misc]
        """Times the outermost compilations. Those of numba's own functions are nested in a kernel's."""

        has_announced = False
        depth = 0
        start_time = 0.0

        def on_start(self, compilation: Any) -> None:
            """Start the clock at an outermost compilation, and announce the first one of this package's code."""
            if self.depth == 0:
                self.start_time = time.monotonic()
            self.depth += 1
            if not self.has_announced and compilation.data["dispatcher"].py_func.__module__.startswith("pnml_tools."):
                self.has_announced = True
                logger = logging.getLogger("pnml_tools")
                logger.info("compiling with numba; later runs reuse the result", extra={"lasting": True})

        def on_end(self, compilation: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                _compilation_seconds.append(time.monotonic() - self.start_time)

    event.register("numba:compile", CompilationListener())


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Hold back one Ctrl-C until the block has ended. A second one takes effect at once.

    An interrupt would leave numba half loaded, and a search could then not finish its answer.
    """
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    was_interrupted = False

    def note_interrupt(*_: object) -> None:
        nonlocal was_interrupted
        was_interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if was_interrupted:
        raise KeyboardInterrupt
