"""The marked graph of a max-plus matrix A, whose run is x(k) = A x(k − 1)."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import PnmlError, input_error
from pnml_tools.maxplus.scaled import rational, size_of
from pnml_tools.model.elements import Arc, Place, Transition
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO, format_time


def net_of_matrix(matrix: ArrayLike) -> Net:
    """Return the net of a square matrix whose entries are times or −∞.

    State i is the token on the place `x<i>`. The transition `use<j>` hands state j to each place `a<i>_<j>`, whose
    hold, the least stay of a token, is that entry of the matrix. The transition `set<i>` waits for all places of row i,
    and marks `x<i>` again.
    """
    try:
        entries = np.asarray(matrix, dtype=object)
        size = size_of(entries)
        rows = [list(map(rational, row)) for row in entries.tolist()]
    except (ValueError, TypeError, ZeroDivisionError) as error:
        raise input_error(Code.USAGE, f"that is no max-plus matrix: {error}") from None
    states = range(1, size + 1)
    net = Net()
    net.transitions += [Transition(f"set{i}", duration=ZERO) for i in states]
    net.transitions += [Transition(f"use{i}", duration=ZERO) for i in states]

    def connect(producer: str, place: Place, consumer: str) -> None:
        net.places.append(place)
        net.arcs += [Arc(producer, place.id), Arc(place.id, consumer)]

    for i in states:
        connect(f"set{i}", Place(f"x{i}", tokens=1), f"use{i}")
    for i, row in zip(states, rows):
        for j, entry in zip(states, row):
            if isinstance(entry, Fraction) and entry >= 0:
                connect(f"use{j}", Place(f"a{i}_{j}", hold=entry), f"set{i}")
            elif entry != -math.inf:
                raise _bad_entry(entry, i, j)
    return net


def _bad_entry(entry: Fraction | float, row: int, column: int) -> PnmlError:
    """Return the error for an entry that is negative or +∞."""
    if isinstance(entry, Fraction):
        text = format_time(entry)
        hint = "adding c to every entry adds c to the cycle time, and changes nothing else"
    else:
        text = "+inf"
        hint = "no arc is -inf"
    message = f"the entry in row {row} and column {column} is {text}, which no time can be"
    return input_error(Code.BAD_NUMBER, message, hint=hint)
