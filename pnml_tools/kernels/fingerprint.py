"""A fingerprint of all the source that goes into a compiled kernel.

A kernel is a plain function that numba may compile, and numba renews its cache only when the kernel's own file changes.
But the compiled code also contains the subroutines that the kernel calls, the values of the constants that they read,
and the order of the fields in their records (named tuples), all of which may come from other files.
"""

import marshal
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

#: These decide how every kernel is compiled: the compiler's options, its arrays, and the arithmetic on 128 bits.
_COMPILER_FILES = [Path(__file__).with_name(name) for name in ("compiler.py", "vectors.py", "int128.py")]
#: Later versions of marshal write equal code in different ways, depending on who else refers to it.
_MARSHAL_VERSION = 2
_CONSTANT_TYPES = (int, float, str, bytes, tuple)


@cache
def fingerprint(kernel: Callable[..., Any]) -> str:
    """Return 16 hexadecimal digits that change with the kernel, its subroutines, their files, constants and records.

    The loaded code counts as well as the files, since a file may be edited while an older version is running.
    """
    import hashlib

    digest = hashlib.sha256()
    functions = [kernel]
    for function in functions:  # The list grows as subroutines are found.
        digest.update(marshal.dumps(function.__code__, _MARSHAL_VERSION))
        digest.update(repr(function.__defaults__).encode())
        digest.update(repr(_record_fields_known_to(function)).encode())
        for name, value in _globals_read_by(function):
            if isinstance(value, FunctionType) and value not in functions:
                functions.append(value)
            elif isinstance(value, _CONSTANT_TYPES):
                digest.update(f"{name}={value!r};".encode())

    source_files = {Path(function.__code__.co_filename) for function in functions}
    for path in sorted(source_files.union(_COMPILER_FILES)):
        digest.update(_content(path))
    return digest.hexdigest()[:16]


def _record_fields_known_to(function: Callable[..., Any]) -> list[tuple[str, ...]]:
    """Return the field names of each named record that a function's module defines or imports."""
    classes = [value for value in function.__globals__.values() if isinstance(value, type)]
    return [record._fields for record in classes if hasattr(record, "_fields")]


def _globals_read_by(function: Callable[..., Any]) -> Iterator[tuple[str, object]]:
    """Yield the name and value of each global that a function may read, also as an attribute of a module."""
    names = list(_names_in(function.__code__))
    for name in names:
        value = function.__globals__.get(name)
        if not isinstance(value, ModuleType):
            yield name, value
            continue
        for attribute in names:
            yield f"{name}.{attribute}", vars(value).get(attribute)


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the global names and attributes in some code, and in the functions that are nested in it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


@cache
def _content(path: Path) -> bytes:
    """Return the bytes of a source file, or none if the package is installed without it."""
    try:
        return path.read_bytes()
    except OSError:
        return b""
