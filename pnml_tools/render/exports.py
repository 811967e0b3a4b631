"""Max-plus matrices for other programs: JSON, NumPy, Octave or MATLAB, and Julia."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from ..markedgraph.equations import Delay, LinearSystem, Matrix
from ..model.diagnostics import input_error
from ..model.times import approximate, format_time
from .algebra import TEXT, Notation, system_equations


def _lists(form: LinearSystem) -> dict[str, list[str]]:
    return {"states": form.states, "inputs": form.inputs, "outputs": form.outputs}


def _matrices(form: LinearSystem) -> Iterator[tuple[str, Matrix, int]]:
    """Each matrix with its number of columns, which an empty one does not show."""
    for name, matrix in form.matrices.items():
        yield name, matrix, len(form.inputs if name == "B" else form.states)
    if form.initial is not None:
        yield "x0", [[time] for time in form.initial], 1


def matrix_document(form: LinearSystem) -> dict[str, Any]:
    def entry(delay: Delay | None) -> object:
        return TEXT["max"].delay(delay) if isinstance(delay, frozenset) else delay

    matrices: dict[str, Any] = {
        name: [list(map(entry, row)) for row in matrix] for name, matrix in form.matrices.items()
    }
    if form.form == "implicit":
        matrices = {"A": [matrices.pop(name) for name in list(matrices) if name.startswith("A")], **matrices}
    initial = {} if form.initial is None else {"x0": form.initial}
    return {"form": form.form, **_lists(form), **matrices, **initial, "symbols": form.symbols}


def npz(form: LinearSystem) -> bytes:
    if form.symbols:
        raise input_error("usage", "a NumPy file holds numbers, so it cannot be symbolic")

    def number(delay: Delay | None) -> float:
        if isinstance(delay, Fraction) and delay > 10**300:
            raise input_error("bad-number", "a time is too large for a float", hint="use --format json --exact")
        return float(delay) if isinstance(delay, Fraction) else -np.inf

    arrays: dict[str, Any] = {name: np.array(names, dtype=str) for name, names in _lists(form).items()}
    for name, matrix, columns in _matrices(form):
        array = np.array([list(map(number, row)) for row in matrix], dtype=float).reshape(len(matrix), columns)
        arrays[name] = array[:, 0] if name == "x0" else array
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def _literal(time: Fraction) -> str:
    """Both languages divide two short integers correctly rounded; longer ones they would first round."""
    return format_time(time) if max(time.numerator, time.denominator) < 2**53 else f"{approximate(time):.17g}"


_CODE = Notation("+", lambda terms: reduce("max({},{})".format, terms), "-Inf", _literal)


def _symbols(form: LinearSystem, end: str) -> Iterator[str]:
    return (f"{name} = {'NaN' if time is None else _literal(time)}{end}\n" for name, time in form.symbols.items())


def _octave_string(text: str) -> str:
    pieces = [
        f"char({ord(piece)})" if re.fullmatch(r"[\x00-\x1f]", piece) else "'" + piece.replace("'", "''") + "'"
        for piece in re.split(r"([\x00-\x1f])", text)
    ]
    return pieces[0] if len(pieces) == 1 else f"[{' '.join(pieces)}]"


def octave(form: LinearSystem) -> Iterator[str]:
    yield from (f"% {line}\n" for line in system_equations(form, " (+) "))
    yield "% In max-plus algebra, with -Inf for its zero. A times a column x is max(A + x.', [], 2).\n"
    yield from (f"{name} = {{{', '.join(map(_octave_string, names))}}};\n" for name, names in _lists(form).items())
    yield from _symbols(form, ";")
    for name, matrix, columns in _matrices(form):
        rows = "".join(f"  {', '.join(map(_CODE.delay, row))};\n" for row in matrix)
        yield (f"{name} = [\n{rows}];\n" if matrix and columns else f"{name} = zeros({len(matrix)}, {columns});\n")


def _julia_string(text: str) -> str:
    escaped = re.sub(r'[\\"$]', lambda mark: "\\" + mark[0], text)
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in escaped) + '"'


def julia(form: LinearSystem) -> Iterator[str]:
    yield from (f"# {line}\n" for line in system_equations(form))
    yield "using MaxPlus\n\n"
    yield from (f"{name} = String[{', '.join(map(_julia_string, names))}]\n" for name, names in _lists(form).items())
    yield from _symbols(form, "")
    for name, matrix, columns in _matrices(form):
        if columns > 1 and matrix:
            rows = "".join(f"  {' '.join(map(_CODE.delay, row))}\n" for row in matrix)
            yield f"{name} = MP(Float64[\n{rows}])\n"
        else:
            cells = ", ".join(_CODE.delay(delay) for row in matrix for delay in row)
            yield f"{name} = MP(reshape(Float64[{cells}], {len(matrix)}, {columns}))\n"
