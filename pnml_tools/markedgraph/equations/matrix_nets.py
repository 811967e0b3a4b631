"""The net of a max-plus matrix."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.maxplus.scaled import rational, size_of
from pnml_tools.model.elements import Arc, Place, Transition
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO, format_time


def net_of_matrix(matrix: ArrayLike) -> Net:
    """State i is the token on `x<i>`. `use<j>` hands it to each `a<i>_<j>`, and `set<i>` waits for its row."""
    try:
        entries = np.asarray(matrix, dtype=object)
        size, values = size_of(entries), [[rational(entry) for entry in row] for row in entries.tolist()]
    except (ValueError, TypeError, ZeroDivisionError) as error:
        raise input_error(Code.USAGE, f"that is no max-plus matrix: {error}") from None
    states = range(1, size + 1)
    net = Net(transitions=[Transition(f"{verb}{i}", duration=ZERO) for verb in ("set", "use") for i in states])

    def join(producer: str, place: Place, consumer: str) -> None:
        net.places.append(place)
        net.arcs += [Arc(producer, place.id), Arc(place.id, consumer)]

    for i in states:
        join(f"set{i}", Place(f"x{i}", tokens=1), f"use{i}")
    for i, row in zip(states, values):
        for j, value in zip(states, row):
            if isinstance(value, Fraction) and value >= 0:
                join(f"use{j}", Place(f"a{i}_{j}", hold=value), f"set{i}")
            elif value != -math.inf:
                shown = format_time(value) if isinstance(value, Fraction) else "+inf"
                message = f"the entry in row {i} and column {j} is {shown}, which no time can be"
                hint = "adding c to every entry adds c to the cycle time, and changes nothing else"
                raise input_error(Code.BAD_NUMBER, message, hint=hint if value < 0 else "no arc is -inf")
    return net
