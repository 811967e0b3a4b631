"""Max-plus equations in each language that they are written in."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import chain
from typing import Any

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
    LATEX,
    TEXT,
    latex_document,
    matrix_latex,
    matrix_text,
    system_equations,
    transfer_latex,
    transfer_text,
)
from pnml_tools.render.output import assumption_lines
from pnml_tools.results.result import json_fields

#: The languages that can show recurrences and series; the others hold only matrices.
READABLE_LANGUAGES = ("text", "json", "latex")
LANGUAGES = (*READABLE_LANGUAGES, "npz", "octave", "matlab", "julia")
_BY_SUFFIX = {".json": "json", ".tex": "latex", ".npz": "npz", ".m": "octave", ".jl": "julia"}


def language_of(target: PathOrStream) -> str:
    return _BY_SUFFIX.get(suffix_of(target), "text")


def equations_bytes(form: Equations, language: str, notation: str, *, exact: bool) -> Iterable[bytes]:
    if language not in LANGUAGES or notation not in TEXT:
        message = f"the format must be one of {', '.join(LANGUAGES)}, and the notation {' or '.join(TEXT)}"
        raise input_error(Code.USAGE, f"{message}, not {language!r} and {notation!r}")
    if not form.matrices and language not in READABLE_LANGUAGES:
        raise input_error(Code.USAGE, f"{language} holds matrices", hint=Fix("use-matrix-form"))
    if language == "npz":
        return [npz(form)]
    style = (LATEX if language == "latex" else TEXT)[notation]
    write = {"recurrence": _recurrence_text, "transfer": _transfer_text}.get(form.form, _matrix_text)
    pieces = write(form, language, style, exact=exact)
    if language == "text":
        pieces = chain(pieces, assumption_lines(form.assumptions))
    return utf8(pieces)


def _recurrence_text(form: Equations, language: str, style: Notation, *, exact: bool) -> Iterable[str]:
    lines = {key: style.recurrence(key, terms) for key, terms in form.terms.items()}
    if language == "json":
        return json_text(json_fields(form) | {"recurrences": lines}, exact=exact)
    if language == "latex":
        return [latex_document([f"${line}$" for line in lines.values()])]
    return [f"{line}\n" for line in lines.values()]


def _transfer_text(form: Equations, language: str, style: Notation, *, exact: bool) -> Iterable[str]:
    if language == "json":
        return json_text(json_fields(form), exact=exact)
    return [transfer_latex(form)] if language == "latex" else transfer_text(form)


def _matrix_text(form: Equations, language: str, style: Notation, *, exact: bool) -> Iterable[str]:
    if language == "text":
        return matrix_text(form, style)
    if language == "latex":
        return [matrix_latex(form, style)]
    if language == "json":
        return json_text(json_fields(form), exact=exact)
    return julia(form) if language == "julia" else octave(form)


def _lists(form: Equations) -> dict[str, Sequence[str]]:
    return {"states": form.states, "inputs": form.inputs, "outputs": form.outputs}


def _matrices(form: Equations) -> Iterator[tuple[str, Matrix, int]]:
    """Each matrix with its number of columns, which an empty one does not show."""
    for name, matrix in form.matrices.items():
        yield name, matrix, len(form.inputs if name == "B" else form.states)
    if form.initial is not None:
        yield "x0", [[time] for time in form.initial], 1


def npz(form: Equations) -> bytes:
    arrays: dict[str, Any] = {name: np.array(names, dtype=str) for name, names in _lists(form).items()}
    arrays |= {f"A{shift}": square for shift, square in enumerate(form.A)} if form.form == "implicit" else {"A": form.A}
    arrays |= {"B": form.B, "C": form.C} | ({} if form.initial is None else {"x0": form.x0})
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def _literal(time: Fraction) -> str:
    """Both languages divide two short integers correctly rounded; longer ones they would first round."""
    return format_time(time) if max(time.numerator, time.denominator) < 2**53 else f"{as_float(time):.17g}"


_CODE = Notation("+", lambda terms: reduce("max({},{})".format, terms), "-Inf", _literal)


def _symbols(form: Equations, end: str) -> Iterator[str]:
    return (f"{name} = {'NaN' if time is None else _literal(time)}{end}\n" for name, time in form.symbols.items())


def _octave_string(text: str) -> str:
    pieces = [
        f"char({ord(piece)})" if re.fullmatch(r"[\x00-\x1f]", piece) else "'" + piece.replace("'", "''") + "'"
        for piece in re.split(r"([\x00-\x1f])", text)
    ]
    return pieces[0] if len(pieces) == 1 else f"[{' '.join(pieces)}]"


def octave(form: Equations) -> Iterator[str]:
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


def julia(form: Equations) -> Iterator[str]:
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
