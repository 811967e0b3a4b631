"""The files in which numba keeps compiled kernels. Nothing here loads numba.

numba names a function's files after its qualified name. So it is given a copy of each kernel whose name ends in the
kernel's fingerprint, and never finds code that was compiled from other sources.

A kernel is a plain function that numba may compile, and its fingerprint is a hash of all the source that goes into it.
numba keeps one form of it for each set of argument types; the wide form is the one for 128-bit integers.
"""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

from pnml_tools.kernels.fingerprint import fingerprint

_PYTHON_TAG = f"py{sys.version_info.major}{sys.version_info.minor}{getattr(sys, 'abiflags', '')}"


def with_fingerprint(kernel: Callable[..., Any]) -> Callable[..., Any]:
    """Return the copy of a kernel that numba is to compile and cache."""
    copy = FunctionType(kernel.__code__, kernel.__globals__, kernel.__name__, kernel.__defaults__, kernel.__closure__)
    copy.__qualname__ = f"{kernel.__qualname__}.{fingerprint(kernel)}"
    return copy


@cache
def is_cached(kernel: Callable[..., Any], bits: int) -> bool:
    """Return whether the cache has the kernel, compiled from its present sources. A wrong guess costs only time.

    The wide form of a kernel is nearly always compiled second, so it counts as cached if there are two forms.
    """
    form_number = 1 if bits == 64 else 2
    name = f"{_present_stem(kernel)}.{form_number}.nbc"
    return any(os.path.exists(folder / name) for folder in _cache_folders(kernel))


def remove_stale_files(kernel: Callable[..., Any], folder: Path) -> None:
    """Delete what this version of Python compiled from other sources of the kernel, where that is allowed."""
    present = _present_stem(kernel)
    with suppress(OSError):
        for path in folder.glob(f"{_full_name(kernel)}[.-]*.{_PYTHON_TAG}.*nb[ic]"):
            if not path.name.startswith(present):
                path.unlink(missing_ok=True)


def _full_name(kernel: Callable[..., Any]) -> str:
    """Return the kernel's name with its module's, as numba writes it in the names of its files."""
    module = Path(kernel.__code__.co_filename).stem
    return f"{module}.{kernel.__qualname__}"


def _present_stem(kernel: Callable[..., Any]) -> str:
    """Return how the names of the kernel's files begin, for its present sources."""
    return f"{_full_name(kernel)}.{fingerprint(kernel)}-{kernel.__code__.co_firstlineno}.{_PYTHON_TAG}"


def _cache_folders(kernel: Callable[..., Any]) -> list[Path]:
    """Return the folders in which numba may keep the kernel, on any operating system."""
    import hashlib

    package = Path(kernel.__code__.co_filename).absolute().parent
    subfolder = f"{package.name}_{hashlib.sha1(str(package).encode()).hexdigest()}"
    if chosen_folder := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen_folder, subfolder)]
    user_caches = [
        os.environ.get("XDG_CACHE_HOME", "~/.cache"),  # Linux
        "~/Library/Caches",  # macOS
        os.environ.get("LOCALAPPDATA", "~"),  # Windows
    ]
    user_folders = [Path(os.path.expanduser(user_cache), "numba", subfolder) for user_cache in user_caches]
    return [package / "__pycache__", *user_folders]
