"""Writes max-plus equations in the language that is asked for, and as data or code for NumPy, Octave and Julia."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.io.files import PathOrStream, suffix_of
from pnml_tools.io.output_files import utf8
from pnml_tools.markedgraph.equations.linear_system import Equations, Matrix, Notation, as_float
from pnml_tools.model.times import format_time
from pnml_tools.render.documents import json_text
from pnml_tools.render.equations.algebra import (
    TEXT_NOTATIONS,
    equations_text,
    recurrence_lines,
    system_equations,
)
from pnml_tools.render.equations.latex import equations_align, equations_document
from pnml_tools.render.output import assumption_lines
from pnml_tools.results.result import json_fields

#: The languages that can show recurrences and series; the others hold only matrices.
READABLE_LANGUAGES = ("text", "json", "latex", "align")
LANGUAGES = (*READABLE_LANGUAGES, "npz", "octave", "matlab", "julia")
_LANGUAGE_OF_SUFFIX = {".json": "json", ".tex": "latex", ".npz": "npz", ".m": "octave", ".jl": "julia"}
#: A float holds every integer below this one.
_EXACT_FLOAT_LIMIT = 2**53
_CONTROL_CHARACTER = re.compile(r"([\x00-\x1f])")


class _NamedMatrix(NamedTuple):
    """A matrix with its name in code, and its number of columns, which one without rows does not show."""

    name: str
    rows: Matrix
    column_count: int


def language_of(target: PathOrStream) -> str:
    """Return the language that a file's extension asks for, or "text"."""
    return _LANGUAGE_OF_SUFFIX.get(suffix_of(target), "text")


def equations_bytes(system: Equations, language: str, notation: str, *, exact: bool) -> Iterable[bytes]:
    """Return the content of a file with the equations. Raises `InputError` if the language cannot hold their form."""
    if language not in LANGUAGES or notation not in TEXT_NOTATIONS:
        message = f"the format must be one of {', '.join(LANGUAGES)}, and the notation {' or '.join(TEXT_NOTATIONS)}"
        raise input_error(Code.USAGE, f"{message}, not {language!r} and {notation!r}")
    if not system.matrices and language not in READABLE_LANGUAGES:
        raise input_error(Code.USAGE, f"{language} holds matrices", hint=Fix("use-matrix-form"))
    match language:
        case "npz":
            return [_npz(system)]
        case "text":
            lines = equations_text(system, TEXT_NOTATIONS[notation])
            return utf8(chain(lines, assumption_lines(system.assumptions)))
        case "latex":
            return utf8([equations_document(system, notation)])
        case "align":
            return utf8([equations_align(system, notation)])
        case "json":
            return utf8(json_text(_json_document(system, TEXT_NOTATIONS[notation]), exact=exact))
        case "julia":
            return utf8(_julia(system))
        case _:
            return utf8(_octave(system))


def _json_document(system: Equations, notation: Notation) -> dict[str, Any]:
    """Return the system's JSON, with any recurrences in this notation."""
    document = json_fields(system)
    if system.form == "recurrence":
        document["recurrences"] = dict(zip(system.terms, recurrence_lines(system, notation)))
    return document


def _name_lists(system: Equations) -> dict[str, Sequence[str]]:
    """Return what the vectors x, u and y stand for."""
    return {"states": system.states, "inputs": system.inputs, "outputs": system.outputs}


def _named_matrices(system: Equations) -> Iterator[_NamedMatrix]:
    """Yield each matrix, and then any initial state as a matrix of one column."""
    for name, matrix in system.matrices.items():
        column_names = system.inputs if name == "B" else system.states
        yield _NamedMatrix(name, matrix, len(column_names))
    if system.initial is not None:
        yield _NamedMatrix("x0", [[time] for time in system.initial], 1)


def _npz(system: Equations) -> bytes:
    """Return the names and the matrices as an archive for `numpy.load`."""
    arrays: dict[str, Any] = {name: np.array(names, dtype=str) for name, names in _name_lists(system).items()}
    if system.form == "implicit":
        for shift, matrix in enumerate(system.A):
            arrays[f"A{shift}"] = matrix
    else:
        arrays["A"] = system.A
    arrays["B"] = system.B
    arrays["C"] = system.C
    if system.initial is not None:
        arrays["x0"] = system.x0
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def _number_literal(time: Fraction) -> str:
    """Return code that Octave and Julia evaluate to the float nearest to the time.

    Both round the quotient of two short integers correctly. Longer ones they would round before they divide.
    """
    if max(time.numerator, time.denominator) < _EXACT_FLOAT_LIMIT:
        return format_time(time)
    return f"{as_float(time):.17g}"


def _nested_maximum(terms: Sequence[str]) -> str:
    """Return code for the maximum of the terms. Octave's `max` takes only two."""
    return reduce("max({},{})".format, terms)


_CODE_NOTATION = Notation(times="+", largest=_nested_maximum, zero="-Inf", number=_number_literal)


def _symbol_assignments(system: Equations) -> Iterator[str]:
    """Yield a statement that gives each symbolic time its value, or NaN if the net has none for it."""
    for name, time in system.symbols.items():
        value = "NaN" if time is None else _number_literal(time)
        yield f"{name} = {value}"


def _octave(system: Equations) -> Iterator[str]:
    """Yield a script for Octave or MATLAB that defines the names and the matrices."""
    for equation in system_equations(system, plus=" (+) "):
        yield f"% {equation}\n"
    yield "% In max-plus algebra, with -Inf for its zero. A times a column x is max(A + x.', [], 2).\n"
    for name, names in _name_lists(system).items():
        strings = ", ".join(map(_octave_string, names))
        yield f"{name} = {{{strings}}};\n"
    for assignment in _symbol_assignments(system):
        yield f"{assignment};\n"
    for name, rows, column_count in _named_matrices(system):
        if rows and column_count:
            lines = [f"  {', '.join(map(_CODE_NOTATION.delay, row))};\n" for row in rows]
            yield f"{name} = [\n{''.join(lines)}];\n"
        else:
            yield f"{name} = zeros({len(rows)}, {column_count});\n"


def _octave_string(text: str) -> str:
    """Return a string literal. Single quotes have no escapes, so a control character is concatenated as `char(n)`."""
    pieces = []
    for piece in _CONTROL_CHARACTER.split(text):
        if _CONTROL_CHARACTER.fullmatch(piece):
            pieces.append(f"char({ord(piece)})")
        else:
            pieces.append("'" + piece.replace("'", "''") + "'")
    return pieces[0] if len(pieces) == 1 else f"[{' '.join(pieces)}]"


def _julia(system: Equations) -> Iterator[str]:
    """Yield a script for Julia's MaxPlus package that defines the names and the matrices."""
    for equation in system_equations(system):
        yield f"# {equation}\n"
    yield "using MaxPlus\n\n"
    for name, names in _name_lists(system).items():
        strings = ", ".join(map(_julia_string, names))
        yield f"{name} = String[{strings}]\n"
    for assignment in _symbol_assignments(system):
        yield f"{assignment}\n"
    for name, rows, column_count in _named_matrices(system):
        if rows and column_count > 1:
            lines = [f"  {' '.join(map(_CODE_NOTATION.delay, row))}\n" for row in rows]
            yield f"{name} = MP(Float64[\n{''.join(lines)}])\n"
        else:
            # A literal with one column or none would be a vector, and no matrix.
            entries = ", ".join(_CODE_NOTATION.delay(entry) for row in rows for entry in row)
            yield f"{name} = MP(reshape(Float64[{entries}], {len(rows)}, {column_count}))\n"


def _julia_string(text: str) -> str:
    """Return a string literal, in which a dollar sign interpolates nothing."""
    characters = []
    for character in text:
        if character in '\\"$':
            characters.append(f"\\{character}")
        elif character.isprintable():
            characters.append(character)
        else:
            characters.append(f"\\U{ord(character):08x}")
    return '"' + "".join(characters) + '"'
