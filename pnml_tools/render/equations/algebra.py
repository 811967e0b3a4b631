"""Recurrences, max-plus matrices and series as text and as LaTeX."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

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
from pnml_tools.render.text import aligned

#: One entry pads its whole column. So a matrix with an entry of more characters is shown as a list.
_WIDEST_IN_A_TABLE = 40


def _tex_number(time: Fraction) -> str:
    top, slash, bottom = format_time(time).partition("/")
    return rf"\tfrac{{{top}}}{{{bottom}}}" if slash else top


def _tex_name(name: str) -> str:
    return rf"x_{{\text{{{tex(name)}}}}}"


def _tex_symbol(symbol: str) -> str:
    return rf"{symbol[0]}_{{\text{{{tex(symbol[2:])}}}}}"


TEXT = {"max": MAX_AND_PLUS, "oplus": CIRCLED_SIGNS}


def _tex_index(index: str) -> str:
    return index.replace("ceil", r"\operatorname{ceil}").replace("*", "")


def _tex_maximum(terms: Sequence[str]) -> str:
    return "\\max(" + ",\\allowbreak\n  ".join(terms) + ")"


_TEX_SERIES = "\n  \\oplus ", r"\gamma^{{{}}}", r"\delta^{{{}}}", "({})^*"
_TEX_MAX = Notation(" + ", _tex_maximum, r"-\infty", _tex_number, _tex_name, _tex_symbol, _tex_index, _TEX_SERIES)
LATEX = {
    "max": _TEX_MAX,
    "oplus": replace(_TEX_MAX, times=r" \otimes ", largest="\n  \\oplus ".join, zero=r"\varepsilon"),
}


def system_equations(form: Equations, plus: str = " ⊕ ", subscript: str = "{}") -> list[str]:
    """The system's one or two equations."""
    shifts = [1] if form.form == "state-space" else range(len(form.matrices) - 2)
    terms = [
        f"A{subscript.format(shift) if form.form == 'implicit' else ''} x(k{f'-{shift}' if shift else ''})"
        for shift in shifts
    ]
    return ["x(k) = " + plus.join(terms + ["B u(k)"] * bool(form.inputs)), *["y(k) = C x(k)"] * bool(form.outputs)]


def _shown(form: Equations) -> Iterator[tuple[str, Matrix]]:
    yield from ((name, matrix) for name, matrix in form.matrices.items() if matrix and matrix[0])
    if form.initial:
        yield "x(0)", [[time] for time in form.initial]


def matrix_text(form: Equations, notation: Notation) -> Iterator[str]:
    yield from (f"{line}\n" for line in system_equations(form))
    for name, matrix in _shown(form):
        columns = {"B": form.inputs, "x(0)": ("",)}.get(name, form.states)
        keys = form.outputs if name == "C" else form.states
        rows = [[printable(key), *map(notation.delay, row)] for key, row in zip(keys, matrix)]
        header = [name, *map(printable, columns)]
        yield "\n"
        if name != "x(0)" and any(len(entry) > _WIDEST_IN_A_TABLE for row in rows for entry in row[1:]):
            yield from _listed_entries(header, rows, notation.delay(None))
        else:
            yield from aligned([header, *rows], [False] + [True] * len(columns))


def _listed_entries(header: Sequence[str], rows: Sequence[Sequence[str]], zero: str) -> Iterator[str]:
    """Yield a line for each entry of a matrix that is not the max-plus zero. Each row starts with its name."""
    name, *columns = header
    yield f"{name}, {len(rows)} x {len(columns)}, is {zero} but for:\n"
    for key, *entries in rows:
        for column, entry in zip(columns, entries):
            if entry != zero:
                yield f"{name}({key}, {column}) = {entry}\n"


def _series(form: Equations) -> Iterator[tuple[str, str, Series]]:
    return ((y, u, series) for y, row in zip(form.outputs, form.H) for u, series in zip(form.inputs, row))


def transfer_text(form: Equations) -> Iterator[str]:
    yield "y = H u, where γ^n δ^t says y(k+n) ≥ u(k) + t\n\n"
    yield from (f"H({printable(y)}, {printable(u)}) = {CIRCLED_SIGNS.series(each)}\n" for y, u, each in _series(form))


def transfer_latex(form: Equations) -> str:
    entries = (
        rf"$H_{{\text{{{tex(y)}}},\text{{{tex(u)}}}}} = {LATEX['oplus'].series(each)}$" for y, u, each in _series(form)
    )
    return latex_document([r"$y = H u$, where $\gamma^n \delta^t$ says $y(k+n) \ge u(k) + t$", *entries])


def latex_document(body: list[str]) -> str:
    head = "\\documentclass{article}\n\\usepackage{amsmath,graphicx}\n\\begin{document}\n\\raggedright\n"
    return head + "\n\n".join(body) + "\n\\end{document}\n"


def matrix_latex(form: Equations, notation: Notation) -> str:
    body = [f"${line}$" for line in system_equations(form, r" \oplus ", "_{{{}}}")]
    for letter, names in (("x", form.states), ("u", form.inputs), ("y", form.outputs)):
        body += [f"${letter}$: " + ",\n".join(map(tex, names))] if names else []
    for name, matrix in _shown(form):
        cells = [list(map(notation.delay, row)) for row in matrix]
        # TeX cannot measure a box of more than 16,383 points.
        width = sum(
            2 + max(len(text.replace("\\text", "").replace("{", "").replace("}", "")) for text in column)
            for column in zip(*cells)
        )
        enforce_limit(
            "LATEX_WIDTH",
            max(width, 10 * len(cells)),
            f"the matrix {name}, {len(cells)} x {len(cells[0])}, is too large for a page",
        )
        rows = " \\\\\n".join(" & ".join(row) for row in cells)
        title = f"A_{{{name[1:]}}}" if name[1:].isdigit() else name
        array = f"${title} = \\left(\\begin{{array}}{{*{{{len(cells[0])}}}{{c}}}}\n{rows}\n\\end{{array}}\\right)$"
        body.append(f"\\medskip\\resizebox{{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}}{{!}}{{{array}}}")
    return latex_document(body)
