"""Has numba compile a kernel, or load it from its cache. Only engine.py imports this, since it loads numba.

A first run waits for the compiler, so it is given as little to do as possible. Arrays become the light vectors of
vectors.py. A subroutine is only translated, once for each set of argument types; LLVM optimises it and makes machine
code when it is part of a kernel. No setting of numba is changed, so other code in the process compiles as it did.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from pnml_tools.kernels.cache_files import remove_stale_files, with_fingerprint
from pnml_tools.kernels.vectors import VectorType

#: A kernel allocates nothing, so it need not count the references to its arrays, which would cost more than its work.
#: It is called only from Python, and has no array expressions for numba to rewrite.
_KERNEL_OPTIONS = {"nogil": True, "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}
#: What numba raises if its cache is damaged, or cannot be written.
_CACHE_ERRORS = (OSError, EOFError, pickle.UnpicklingError)


def form_of(argument: Any) -> Any:
    """Return a key for an argument's type in compiled code, which is quicker to find than the type itself."""
    if isinstance(argument, np.ndarray) and argument.ndim == 1 and argument.flags.carray:
        return argument.dtype
    if isinstance(argument, tuple):
        return (type(argument), *map(form_of, argument))
    return numba.typeof(argument)


def compiled(kernel: Callable[..., Any], form: Hashable) -> Any:
    """Return the machine code of a kernel, which must be called only with a tuple of arguments of that `form_of`."""
    argument_types = tuple(_type_of(form))
    try:
        return _dispatcher(kernel).compile(argument_types)
    except _CACHE_ERRORS:
        with suppress(*_CACHE_ERRORS):
            _dispatcher(kernel).recompile()  # This empties the cache, for the next run to fill.
        return _dispatcher(kernel, cached=False).compile(argument_types)


def _type_of(form: Hashable) -> Any:
    """Return numba's type for the arguments of one form."""
    if isinstance(form, np.dtype):
        return VectorType(numba.from_dtype(form))
    if isinstance(form, tuple):
        record_class, *fields = form
        return types.BaseTuple.from_types([_type_of(field) for field in fields], record_class)
    return form


@cache
def _dispatcher(kernel: Callable[..., Any], *, cached: bool = True) -> Any:
    """Return numba's form of a kernel, which loads or compiles the code for each set of argument types."""
    try:
        dispatcher = numba.njit(cache=cached, **_KERNEL_OPTIONS)(with_fingerprint(kernel))
    except RuntimeError:  # Neither the installation nor the user's cache folder is writable.
        dispatcher = numba.njit(**_KERNEL_OPTIONS)(kernel)
    if cache_folder := dispatcher.stats.cache_path:
        remove_stale_files(kernel, Path(cache_folder))
    return dispatcher


def register_subroutine(subroutine: Callable[..., Any]) -> None:
    """Let compiled code call a function, with all its arguments by position."""

    class Call(AbstractTemplate):  # type: ignore[misc]
        """Gives the types of a call of the subroutine."""

        def generic(self, argument_types: tuple[Any, ...], _keywords: Any) -> Any:
            """Return the signature of the call. Constants count as any other number."""
            return _translated(subroutine, tuple(map(types.unliteral, argument_types))).signature

    def emit_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        translation = _translated(subroutine, signature.args)
        context.add_linking_libs([translation.library])
        return context.call_internal(builder, translation.fndesc, signature, arguments)

    infer_global(subroutine)(Call)
    lower_builtin(subroutine, types.VarArg(types.Any))(emit_call)


@cache
def _translated(subroutine: Callable[..., Any], argument_types: tuple[Any, ...]) -> Any:
    """Return numba's result of translating a subroutine into LLVM's language, to be inlined wherever it is called."""
    flags = compiler.Flags()
    flags.forceinline = True
    flags.no_compile = True
    flags.no_cpython_wrapper = True
    flags.no_cfunc_wrapper = True
    flags.no_rewrites = True
    flags.nrt = False
    typing_context = cpu_target.typing_context
    target_context = cpu_target.target_context
    library = _SubroutineLibrary(target_context.codegen(), subroutine.__qualname__)
    return compiler.compile_extra(typing_context, target_context, subroutine, argument_types, None, flags, {}, library)


class _SubroutineLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Holds a subroutine and those that it calls, only to be linked into a kernel.

    numba's own would optimise all of that and make machine code of it, again at each level of calls.
    """

    def _optimize_final_module(self) -> None:
        """Leave the inlining and all further optimisation to the kernel."""

    def _finalize_final_module(self) -> None:
        """Mark the library as complete, without making machine code."""
        self._finalized = True
