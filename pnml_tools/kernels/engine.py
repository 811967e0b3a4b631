"""Runs one kernel source on Python integers, or compiled by numba on 64- or 128-bit integers.

A kernel is a plain function over preallocated arrays. It only adds, subtracts, multiplies and compares, so
the three ways to run it agree whenever no value overflows. The caller proves a bound on every value, and
`Engine.choose` takes the narrowest integer that holds it.

A kernel is interpreted until that has cost about as much as it would to load it or, the first time, to compile it. So a
small or medium input never waits for the compiler.
"""

from __future__ import annotations

import logging
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pnml_tools.kernels.arrays import Array, integers
from pnml_tools.kernels.cache_files import is_cached, remove_stale_files, with_fingerprint

#: What a kernel indexes: a list, a numpy array or a `int128.WideArray`.
KernelArray: TypeAlias = Any
_F = TypeVar("_F", bound=Callable[..., Any])

#: Below this size the interpreter is as quick as a compiled call.
CALL_SIZE = 24
#: From this size on a command has so much more work coming that loading compiled code pays at once.
LOAD_SIZE = 60_000
#: And from this size on, compiling does: an input of some 80,000 transitions.
COMPILE_SIZE = 250_000
#: What it takes to load numba, and then a kernel from its cache.
_NUMBA_SECONDS, _CACHED_SECONDS = 0.5, 0.02

#: A kernel allocates nothing, so it need not count the references to its arrays, which would cost more than its work.
_OPTIONS = {"nogil": True, "_nrt": False}

_subroutines: list[Callable[..., Any]] = []
#: The seconds that each compilation took.
_compilations: list[float] = []


def working_time() -> float:
    """A clock for time limits. It stands still while numba compiles, so that a first run gets as far as later ones."""
    return time.monotonic() - sum(_compilations)


@dataclass
class _Costs:
    """A kernel's seconds: measured for a unit of its size and for compiling it, and spent so far in the interpreter."""

    step: float
    compiling: float
    spent: float = 0.0
    #: The widths in which it has run compiled.
    loaded: set[int] = field(default_factory=set)


_costs: dict[Callable[..., Any], _Costs] = {}
#: The kernels that met an input so large that they were compiled at once.
_large: set[Callable[..., Any]] = set()


def kernel(*, step: float, compiling: float) -> Callable[[_F], _F]:
    """Mark a kernel, with the microseconds to interpret a unit of size, and the seconds to compile."""

    def register(function: _F) -> _F:
        _costs[function] = _Costs(step / 1e6, compiling)
        return function

    return register


def _compiling_pays(function: Callable[..., Any], size: int, bits: int) -> bool:
    costs = _costs[function]
    if bits in costs.loaded:
        return True
    if size >= COMPILE_SIZE or (size >= LOAD_SIZE and _large):
        _large.add(function)
        return True
    coming, is_loaded = size * costs.step, _compiled.cache_info().currsize > 0
    if is_loaded:
        loading_pays = costs.spent + coming > _CACHED_SECONDS
    else:
        loading_pays = size >= LOAD_SIZE or sum(each.spent for each in _costs.values()) + coming > _NUMBA_SECONDS
    if not loading_pays:
        return False
    # Work that has gone on so long usually goes on for as long again.
    return is_cached(function, bits) or 2 * costs.spent + coming > costs.compiling + _NUMBA_SECONDS * (not is_loaded)


def subroutine(function: _F) -> _F:
    """Mark a function that kernels call, so that it is compiled into them."""
    _subroutines.append(function)
    return function


@cache
def _compiled(function: Callable[..., Any], *, cached: bool = True) -> Any:
    import numba
    from numba.extending import register_jitable

    while _subroutines:
        register_jitable(forceinline=True, _nrt=False)(_subroutines.pop())
    try:
        dispatcher = numba.njit(cache=cached, **_OPTIONS)(with_fingerprint(function))
    except RuntimeError:  # Neither the installation nor the user's cache folder is writable.
        dispatcher = numba.njit(**_OPTIONS)(function)
    if cache_folder := dispatcher.stats.cache_path:
        remove_stale_files(function, Path(cache_folder))
    _announce_compilation()
    return dispatcher


@cache
def _announce_compilation() -> None:
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        announced, depth, start = False, 0, 0.0

        def on_start(self, started: Any) -> None:
            self.start, self.depth = self.start if self.depth else time.monotonic(), self.depth + 1
            if not self.announced and started.data["dispatcher"].py_func.__module__.startswith("pnml_tools."):
                self.announced = True
                logging.getLogger("pnml_tools").info(
                    "compiling with numba; later runs reuse the result", extra={"lasting": True}
                )

        def on_end(self, ended: Any) -> None:
            self.depth -= 1
            if not self.depth:
                _compilations.append(time.monotonic() - self.start)

    event.register("numba:compile", Announcer())


def _run_compiled(kernel: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        return _compiled(kernel)(*arguments)
    except (OSError, EOFError, pickle.UnpicklingError):  # numba's cache is damaged, or cannot be written.
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            _compiled(kernel).recompile()  # This empties it, for the next run to fill.
        return _compiled(kernel, cached=False)(*arguments)


@contextmanager
def _interrupt_put_off() -> Iterator[None]:
    """Ctrl-C would leave numba half loaded, and a search could not finish its answer. A second one is not put off."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, signal.default_int_handler))
    try:
        yield
    finally:
        was_interrupted = signal.signal(signal.SIGINT, signal.default_int_handler) is signal.default_int_handler
    if was_interrupted:
        raise KeyboardInterrupt


def _for_interpreter(argument: Any) -> Any:
    """Return a kernel's argument with each numpy array as a memoryview, whose entries are plain Python numbers."""
    if isinstance(argument, np.ndarray):
        return argument.data
    if hasattr(argument, "_fields"):
        return type(argument)(*map(_for_interpreter, argument))
    return argument


class Engine:
    """Makes the arrays that kernels work on, and runs kernels on them."""

    def __init__(self, bits: int | None) -> None:
        self.bits = bits  # None: the interpreter

    @classmethod
    def choose(cls, kernel: Callable[..., Any], size: int, bound: int = 0) -> Engine:
        """The engine for a kernel's work of that size, on values no larger than `bound`."""
        bits = 64 if bound < 2**63 else 128
        return cls(bits if size >= CALL_SIZE and bound < 2**127 and _compiling_pays(kernel, size, bits) else None)

    def run(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Run a kernel on numbers, arrays and named records of those, and return what it returns.

        An array is either one that this engine made, or a numpy array of the caller's, which is changed in place.
        """
        if self.bits is None:
            start = time.perf_counter()
            result = kernel(*map(_for_interpreter, arguments))
            _costs[kernel].spent += time.perf_counter() - start
            return result
        if self.bits in _costs[kernel].loaded:
            return _run_compiled(kernel, arguments)
        with _interrupt_put_off():
            _costs[kernel].loaded.add(self.bits)
            return _run_compiled(kernel, arguments)

    def indices(self, values: Array) -> KernelArray:
        """Node or arc numbers for a kernel to read."""
        return values.tolist() if self.bits is None else np.ascontiguousarray(values, dtype=np.int32)

    def index_array(self, count: int) -> KernelArray:
        """Zeroed room for node or arc numbers."""
        return [0] * count if self.bits is None else np.zeros(count, dtype=np.int32)

    def inputs(self, values: Array) -> KernelArray:
        """Numbers for a kernel to read. They stay narrow if they can, since a kernel widens as it adds."""
        if self.bits is not None and values.dtype != object:
            return np.ascontiguousarray(values, dtype=np.int64)
        return self.numbers(values)

    def numbers(self, values: Array) -> KernelArray:
        """A copy of `values` that a kernel may change up to the engine's bound."""
        if self.bits is None:
            return values.tolist()
        if self.bits == 64:
            return values.astype(np.int64)
        from pnml_tools.kernels.int128 import WideArray

        return WideArray.of(values)

    def number_array(self, count: int) -> KernelArray:
        """Zeroed room for numbers up to the engine's bound."""
        return self.numbers(np.zeros(count, dtype=np.int64))

    def result(self, cells: KernelArray) -> Array:
        """What a kernel left in `cells`."""
        if isinstance(cells, np.ndarray):
            return cells
        return integers(cells if isinstance(cells, list) else cells.values())
