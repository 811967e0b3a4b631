"""Whether numba has a kernel in its cache, told without loading numba. A wrong guess costs only time."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any


@cache
def is_cached(function: Callable[..., Any], bits: int) -> bool:
    """The wide form of a kernel is nearly always compiled second, so it counts as cached if there are two."""
    import hashlib

    source = Path(function.__code__.co_filename).absolute()
    own = f"{source.parent.name}_{hashlib.sha1(str(source.parent).encode()).hexdigest()}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders = [Path(chosen, own)]
    else:
        homes = os.environ.get("XDG_CACHE_HOME", "~/.cache"), "~/Library/Caches", os.environ.get("LOCALAPPDATA", "~")
        folders = [source.parent / "__pycache__", *(Path(os.path.expanduser(home), "numba", own) for home in homes)]
    version = f"py{sys.version_info.major}{sys.version_info.minor}"
    name = f"{source.stem}.{function.__qualname__}-{function.__code__.co_firstlineno}.{version}.{bits // 64}.nbc"
    for folder in folders:
        with suppress(OSError):
            if (folder / name).stat().st_mtime >= source.stat().st_mtime:
                return True
    return False
