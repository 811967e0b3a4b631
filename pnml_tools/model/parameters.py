"""The named values of a net's file, such as GreatSPN's templates and constants, which a user may set.

A net holds only numbers, and not the expressions that gave them. So a parameter is set by reading the file again.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple


class Parameter(NamedTuple):
    """A named value that a file declares."""

    name: str
    is_integer: bool = False


class Parameters(NamedTuple):
    """The parameters of a net, and the way to get the net for other values of them."""

    declared: tuple[Parameter, ...]
    #: By name, the values with which the net was read in place of its file's.
    given: Mapping[str, str]
    #: Takes such values, and returns the `Net` that the file then describes. The table of formats supplies it.
    read_again: Callable[[Mapping[str, str]], Any] | None = None
