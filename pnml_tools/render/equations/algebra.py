"""Writes max-plus equations for people to read: recurrences, matrices and transfer series, as text and as LaTeX."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import printable
from pnml_tools.formats.core.tex import tex
from pnml_tools.markedgraph.equations.linear_system import (
    CIRCLED_SIGNS,
    MAX_AND_PLUS,
    Equations,
    Matrix,
    Notation,
    Series,
)
from pnml_tools.model.times import format_time
from pnml_tools.render.text import aligned_figures

#: One entry pads its whole column. So a matrix with an entry of more characters is shown as a list.
_WIDEST_IN_A_TABLE = 40
#: For the limit on a matrix in LaTeX, a row counts as much as this many characters of a line.
_CHARACTERS_PER_LATEX_ROW = 10
_INITIAL_STATE = "x(0)"
_LATEX_PREAMBLE = "\\documentclass{article}\n\\usepackage{amsmath,graphicx}\n\\begin{document}\n\\raggedright\n"
#: This LaTeX command scales its argument down to the width of the line, and never up.
_SHRINK_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"


def _tex_number(time: Fraction) -> str:
    """Return a time as a decimal, or else as a small fraction."""
    numerator, slash, denominator = format_time(time).partition("/")
    return rf"\tfrac{{{numerator}}}{{{denominator}}}" if slash else numerator


def _tex_name(transition: str) -> str:
    """Return the variable for a transition's firing times: an x with its name as the subscript."""
    return rf"x_{{\text{{{tex(transition)}}}}}"


def _tex_symbol(symbol: str) -> str:
    """Return the name of a time, such as "d_drill", as its letter with the rest as the subscript."""
    letter = symbol[0]
    node = symbol[2:]
    return rf"{letter}_{{\text{{{tex(node)}}}}}"


def _tex_index(index: str) -> str:
    """Return the number of a firing, such as "ceil((2*k-1)/3)"."""
    return index.replace("ceil", r"\operatorname{ceil}").replace("*", "")


def _tex_maximum(terms: Sequence[str]) -> str:
    """Return the maximum of the terms, in which LaTeX may break the line after each."""
    return "\\max(" + ",\\allowbreak\n  ".join(terms) + ")"


_TEX_OPLUS = "\n  \\oplus "
_TEX_SERIES = (_TEX_OPLUS, r"\gamma^{{{}}}", r"\delta^{{{}}}", "({})^*")
_TEX_MAX_AND_PLUS = Notation(
    times=" + ",
    largest=_tex_maximum,
    zero=r"-\infty",
    number=_tex_number,
    name=_tex_name,
    symbol=_tex_symbol,
    index=_tex_index,
    in_series=_TEX_SERIES,
)
_TEX_CIRCLED_SIGNS = replace(_TEX_MAX_AND_PLUS, times=r" \otimes ", largest=_TEX_OPLUS.join, zero=r"\varepsilon")

#: The notations by the names that users choose them by: with max and +, or with ⊕ and ⊗.
TEXT_NOTATIONS = {"max": MAX_AND_PLUS, "oplus": CIRCLED_SIGNS}
LATEX_NOTATIONS = {"max": _TEX_MAX_AND_PLUS, "oplus": _TEX_CIRCLED_SIGNS}


class _TransferEntry(NamedTuple):
    """The series by which one output depends on one input."""

    output: str
    input: str
    series: Series


def system_equations(system: Equations, plus: str = " ⊕ ", subscript: str = "{}") -> list[str]:
    """Return the state equation of a matrix form, and its output equation if it has outputs.

    `subscript` is the pattern for the number of a matrix of the implicit form.
    """
    if system.form == "state-space":
        terms = ["A x(k-1)"]
    else:
        shift_count = len(system.matrices) - len(("B", "C"))
        terms = []
        for shift in range(shift_count):
            state = f"x(k-{shift})" if shift else "x(k)"
            terms.append(f"A{subscript.format(shift)} {state}")
    if system.inputs:
        terms.append("B u(k)")
    equations = [f"x(k) = {plus.join(terms)}"]
    if system.outputs:
        equations.append("y(k) = C x(k)")
    return equations


def recurrence_lines(system: Equations, notation: Notation) -> Iterator[str]:
    """Yield each transition's recurrence, without a line break."""
    for transition, terms in system.terms.items():
        yield notation.recurrence(transition, terms)


def _in_names(system: Equations, notation: Notation) -> Notation:
    """Return the notation that writes the nodes' names for their ids, as people read them."""
    return replace(
        notation,
        name=lambda transition: notation.name(system.names.get(transition, transition)),
        symbol=lambda symbol: notation.symbol(printable(system.symbol_names.get(symbol, symbol))),
    )


def _shown_matrices(system: Equations) -> Iterator[tuple[str, Matrix]]:
    """Yield each matrix that has entries, with its name, and then the initial state as a matrix of one column."""
    for name, matrix in system.matrices.items():
        if matrix and matrix[0]:
            yield name, matrix
    if system.initial:
        yield _INITIAL_STATE, [[time] for time in system.initial]


def _transfer_entries(system: Equations) -> Iterator[_TransferEntry]:
    for output, row in zip(system.outputs, system.H):
        for source, series in zip(system.inputs, row):
            yield _TransferEntry(output, source, series)


def equations_text(system: Equations, notation: Notation) -> Iterator[str]:
    """Yield the equations of any form as lines of text."""
    if system.form == "recurrence":
        for line in recurrence_lines(system, _in_names(system, notation)):
            yield f"{line}\n"
    elif system.form == "transfer":
        yield "y = H u, where γ^n δ^t says y(k+n) ≥ u(k) + t\n\n"
        for entry in _transfer_entries(system):
            yield f"H({printable(entry.output)}, {printable(entry.input)}) = {CIRCLED_SIGNS.series(entry.series)}\n"
    else:
        for line in system_equations(system):
            yield f"{line}\n"
        for name, matrix in _shown_matrices(system):
            yield "\n"
            yield from _matrix_text(system, name, matrix, notation)


def _matrix_text(system: Equations, name: str, matrix: Matrix, notation: Notation) -> Iterator[str]:
    """Yield one matrix as a table whose rows and columns are named, or as a list if an entry is too wide for that."""
    row_names = system.outputs if name == "C" else system.states
    column_names = {"B": system.inputs, _INITIAL_STATE: ("",)}.get(name, system.states)
    header = [name, *map(printable, column_names)]
    rows = [[printable(row_name), *map(notation.delay, row)] for row_name, row in zip(row_names, matrix)]
    widest_entry = max(len(entry) for row in rows for entry in row[1:])
    if name != _INITIAL_STATE and widest_entry > _WIDEST_IN_A_TABLE:
        return _listed_entries(header, rows, zero=notation.delay(None))
    return aligned_figures([header, *rows])


def _listed_entries(header: Sequence[str], rows: Sequence[Sequence[str]], zero: str) -> Iterator[str]:
    """Yield a line for each entry of a matrix that is not the max-plus zero. Each row starts with its name."""
    name, *column_names = header
    yield f"{name}, {len(rows)} x {len(column_names)}, is {zero} but for:\n"
    for row_name, *entries in rows:
        for column_name, entry in zip(column_names, entries):
            if entry != zero:
                yield f"{name}({row_name}, {column_name}) = {entry}\n"


def equations_latex(system: Equations, notation: Notation) -> str:
    """Return the equations of any form as a whole LaTeX document. Raises `InputError` if a matrix fits no page."""
    if system.form == "recurrence":
        paragraphs = [f"${line}$" for line in recurrence_lines(system, _in_names(system, notation))]
    elif system.form == "transfer":
        paragraphs = _transfer_paragraphs(system)
    else:
        paragraphs = _matrix_paragraphs(system, notation)
    return _LATEX_PREAMBLE + "\n\n".join(paragraphs) + "\n\\end{document}\n"


def _transfer_paragraphs(system: Equations) -> list[str]:
    """Return what the transfer function means, and each of its entries."""
    paragraphs = [r"$y = H u$, where $\gamma^n \delta^t$ says $y(k+n) \ge u(k) + t$"]
    for entry in _transfer_entries(system):
        subscript = rf"\text{{{tex(entry.output)}}},\text{{{tex(entry.input)}}}"
        paragraphs.append(f"$H_{{{subscript}}} = {_TEX_CIRCLED_SIGNS.series(entry.series)}$")
    return paragraphs


def _matrix_paragraphs(system: Equations, notation: Notation) -> list[str]:
    """Return the system's equations, what its vectors stand for, and its matrices."""
    paragraphs = [f"${line}$" for line in system_equations(system, plus=r" \oplus ", subscript="_{{{}}}")]
    for vector, names in (("x", system.states), ("u", system.inputs), ("y", system.outputs)):
        if names:
            paragraphs.append(f"${vector}$: " + ",\n".join(map(tex, names)))
    for name, matrix in _shown_matrices(system):
        paragraphs.append(_matrix_latex(name, matrix, notation))
    return paragraphs


def _matrix_latex(name: str, matrix: Matrix, notation: Notation) -> str:
    """Return one matrix as an array that is scaled down to the width of the page."""
    entries = [list(map(notation.delay, row)) for row in matrix]
    row_count = len(entries)
    column_count = len(entries[0])
    # TeX cannot measure a box of more than 16,383 points, in either direction.
    width = sum(2 + max(map(_printed_length, column)) for column in zip(*entries))
    height = _CHARACTERS_PER_LATEX_ROW * row_count
    too_large = f"the matrix {name}, {row_count} x {column_count}, is too large for a page"
    enforce_limit("LATEX_WIDTH", max(width, height), too_large)

    shift = name[1:]
    title = f"A_{{{shift}}}" if shift.isdigit() else name
    rows = " \\\\\n".join(" & ".join(row) for row in entries)
    array = f"\\begin{{array}}{{*{{{column_count}}}{{c}}}}\n{rows}\n\\end{{array}}"
    return f"\\medskip{_SHRINK_TO_FIT}{{${title} = \\left({array}\\right)$}}"


def _printed_length(formula: str) -> int:
    """Return about how many characters a formula takes on the page."""
    return len(formula.replace("\\text", "").replace("{", "").replace("}", ""))
