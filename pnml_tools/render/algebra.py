"""Recurrences and max-plus matrices as text and as LaTeX."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..formats.shared.tex import tex
from ..markedgraph.equations import Delay, LinearSystem, Matrix, arc_delays
from ..markedgraph.recurrences import firing_index
from ..markedgraph.steady_state import LiveMarkedGraph
from ..model.diagnostics import printable
from ..model.limits import enforce_limit
from ..model.times import format_time
from .text import aligned


@dataclass(frozen=True)
class Notation:
    """How one language spells a name, a number, a product, the largest of several terms, and −∞."""

    times: str
    largest: Callable[[Sequence[str]], str]
    zero: str
    number: Callable[[Fraction], str] = format_time
    name: Callable[[str], str] = printable
    symbol: Callable[[str], str] = str

    def delay(self, delay: Delay | None) -> str:
        if delay is None:
            return self.zero
        if isinstance(delay, Fraction):
            return self.number(delay)
        return self.maximum([self.times.join(map(self.symbol, names)) or "0" for names in sorted(delay)])

    def maximum(self, terms: Sequence[str]) -> str:
        return self.largest(terms) if len(terms) > 1 else terms[0] if terms else "0"


def _tex_number(time: Fraction) -> str:
    top, slash, bottom = format_time(time).partition("/")
    return rf"\tfrac{{{top}}}{{{bottom}}}" if slash else top


def _tex_name(name: str) -> str:
    return rf"x_{{\text{{{tex(name)}}}}}"


def _tex_symbol(symbol: str) -> str:
    return rf"{symbol[0]}_{{\text{{{tex(symbol[2:])}}}}}"


TEXT = {
    "max": Notation(" + ", lambda terms: f"max({', '.join(terms)})", "-inf"),
    "oplus": Notation(" ⊗ ", " ⊕ ".join, "ε"),
}
LATEX = {
    "max": Notation(
        " + ",
        lambda terms: "\\max(" + ",\\allowbreak\n  ".join(terms) + ")",
        r"-\infty",
        _tex_number,
        _tex_name,
        _tex_symbol,
    ),
    "oplus": Notation(r" \otimes ", "\n  \\oplus ".join, r"\varepsilon", _tex_number, _tex_name, _tex_symbol),
}


def recurrence_lines(live: LiveMarkedGraph, notation: Notation, *, symbolic: bool) -> list[str]:
    graph = live.graph
    terms: list[list[str]] = [[] for _ in graph.ids]
    for arc, delay in enumerate(arc_delays(live, symbolic=symbolic)[0]):
        index = firing_index(graph, arc)
        if notation in LATEX.values():
            index = index.replace("ceil", r"\operatorname{ceil}").replace("*", "")
        term = f"{notation.name(graph.ids[graph.sources[arc]])}({index})"
        terms[graph.targets[arc]].append(term + notation.times + notation.delay(delay) if delay else term)
    return [f"{notation.name(key)}(k) = {notation.maximum(own)}" for key, own in zip(graph.ids, terms)]


def system_equations(form: LinearSystem, plus: str = " ⊕ ", subscript: str = "{}") -> list[str]:
    """The system's one or two equations."""
    shifts = [1] if form.form == "state-space" else range(len(form.matrices) - 2)
    terms = [
        f"A{subscript.format(shift) if form.form == 'implicit' else ''} x(k{f'-{shift}' if shift else ''})"
        for shift in shifts
    ]
    return ["x(k) = " + plus.join(terms + ["B u(k)"] * bool(form.inputs)), *["y(k) = C x(k)"] * bool(form.outputs)]


def _shown(form: LinearSystem) -> Iterator[tuple[str, Matrix]]:
    yield from ((name, matrix) for name, matrix in form.matrices.items() if matrix and matrix[0])
    if form.initial:
        yield "x(0)", [[time] for time in form.initial]


def matrix_text(form: LinearSystem, notation: Notation) -> Iterator[str]:
    yield from (f"{line}\n" for line in system_equations(form))
    for name, matrix in _shown(form):
        columns = {"B": form.inputs, "x(0)": [""]}.get(name, form.states)
        rows = [
            [printable(key), *map(notation.delay, row)]
            for key, row in zip(form.outputs if name == "C" else form.states, matrix)
        ]
        yield "\n"
        yield from aligned([[name, *map(printable, columns)], *rows], [False] + [True] * len(columns))


def latex_document(body: list[str]) -> str:
    head = "\\documentclass{article}\n\\usepackage{amsmath,graphicx}\n\\begin{document}\n\\raggedright\n"
    return head + "\n\n".join(body) + "\n\\end{document}\n"


def matrix_latex(form: LinearSystem, notation: Notation) -> str:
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
