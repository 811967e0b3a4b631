"""Writes max-plus equations for pdfLaTeX, as an `align` to paste or as a whole document, and for a notebook.

All three are made of the same formulas. In a formula, a line feed marks where a line may break; no name has one.
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple, TypeAlias

from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import printable
from pnml_tools.formats.core.tex import tex
from pnml_tools.markedgraph.equations.linear_system import Equations, Matrix, Notation
from pnml_tools.model.times import format_time
from pnml_tools.render.equations.algebra import (
    in_names,
    recurrence_lines,
    shown_matrices,
    system_equations,
    transfer_entries,
)
from pnml_tools.render.text import MOST_ROWS

#: Sets a user's text within a formula.
_TextSetter: TypeAlias = Callable[[str], str]

_BREAK = "\n"
_OPLUS = f"{_BREAK}\\oplus "
_PREAMBLE = "\\documentclass{article}\n\\usepackage{amsmath,graphicx}\n\\begin{document}\n\\raggedright\n"
#: By this comment a file is known as ours, and so may be replaced.
_BEGIN_ALIGN = "\\begin{align} % max-plus equations, by pnml-tools\n"
#: This LaTeX command scales its argument down to the width of the line, and never up.
_SHRINK_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
#: For the limit on a matrix in a document, a row counts as much as this many characters of a line.
_CHARACTERS_PER_ROW = 10
#: An `align` of more lines lets the page break within it.
_MOST_LINES_KEPT_TOGETHER = 15
#: TeX holds a whole `align` in its memory, so a new one starts after so many equations.
_MOST_EQUATIONS_IN_ALIGN = 200
#: A matrix of more rows fits no page, and a notebook sets none of more rows or columns.
_MOST_MATRIX_ROWS = 32
_CHARACTERS_PER_REMARK_LINE = 90

# These widths are in points, for type of 10 pt. They err on the wide side.
#: The class `article` has a line of 345 pt, of which an equation's number takes some.
_PAGE_WIDTH = 305
_NOTEBOOK_WIDTH = 480
_LETTER_WIDTH = 5
_WIDE_LETTER_WIDTH = 7.5
_OPERATOR_WIDTH = 13.5
_INDENT_WIDTH = 20
_COLUMN_GAP = 10
_SMALL_COLUMN_GAP = 4
_PARENTHESES_WIDTH = 30
#: The digits of a subscript have this share of the normal width.
_SMALL_TYPE = 0.8
#: A left-hand side of more than this share of the line leaves too little for the right-hand sides beside it.
_WIDEST_LEFT_SHARE = 0.28
_WIDTH_OF_COMMAND = {r"\text": 0, r"\tfrac": 0, r"\ensuremath": 0, r"\max": 19, r"\quad": 10}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|[^{}_^]")

#: Within `\text`, MathJax and KaTeX disagree on how these are escaped. Outside it they agree.
_MATH_OF_SPECIAL = {
    **{symbol: f"\\{symbol}" for symbol in "&%$#_{}"},
    "\\": r"{\backslash}",
    "~": r"{\sim}",
    "^": r"{\wedge}",
    "<": r"{\lt}",
    ">": r"{\gt}",
}
#: This cuts a text at those characters, and between two that KaTeX would join into a dash or a quotation mark.
_TEXT_BOUNDARY = re.compile(r"([&%$#_{}\\~^<>])|(?<=[-'`])(?=[-'`])")


class _Equation(NamedTuple):
    """The two sides of an equation. The right one starts with its relation."""

    left: str
    right: str


class _Line(NamedTuple):
    """A row of an alignment, without its end."""

    text: str
    ends_equation: bool


def equations_align(system: Equations, notation_name: str) -> str:
    """Return the equations of any form as `align`, which needs only amsmath and fits the width of an article."""
    return _align(system, notation_name) + _assumption_comments(system)


def equations_document(system: Equations, notation_name: str) -> str:
    """Return the equations of any form as a whole document. Raises `InputError` if a matrix fits no page."""
    if system.matrices:
        body = "\n\n".join(_matrix_paragraphs(system, _notation(notation_name, _pdflatex_text))) + "\n"
    else:
        body = _align(system, notation_name)
    return f"{_PREAMBLE}{body}{_assumption_comments(system)}\\end{{document}}\n"


def equations_math(system: Equations) -> str:
    """Return the first equations and the assumptions as displayed mathematics, which MathJax and KaTeX both set."""
    all_equations = _equations(system, "max", _notebook_text, widest_matrix=2 * _NOTEBOOK_WIDTH)
    equations = list(islice(all_equations, MOST_ROWS))
    remarks = [f"Assumed: {assumption}" for assumption in system.assumptions]
    if next(all_equations, None):
        remarks.insert(0, f"These are the first {MOST_ROWS} equations; write_equations() writes all.")
    rows = [line.text for line in _lines(equations, _NOTEBOOK_WIDTH)]
    for remark in remarks:
        rows += [f"&{_notebook_text(line)}" for line in textwrap.wrap(remark, _CHARACTERS_PER_REMARK_LINE)]
    return "$$\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}$$"


def _pdflatex_text(text: str) -> str:
    return rf"\text{{{tex(text)}}}"


def _notebook_text(text: str) -> str:
    """Return a user's text as it reads in MathJax and in KaTeX. Both take any letter as it is."""
    pieces = filter(None, _TEXT_BOUNDARY.split(printable(" ".join(text.split()))))
    return "".join(_MATH_OF_SPECIAL.get(piece) or rf"\text{{{piece}}}" for piece in pieces)


def _notation(name: str, set_text: _TextSetter) -> Notation:
    """Return the notation "max" or "oplus". A transition's name is a subscript of x, and a time's of its letter."""
    with_max = Notation(
        times=f"{_BREAK}+ ",
        largest=lambda terms: "\\max(" + f",{_BREAK}".join(terms) + ")",
        zero=r"-\infty",
        number=_number,
        name=lambda transition: f"x_{{{set_text(transition)}}}",
        symbol=lambda symbol: f"{symbol[0]}_{{{set_text(symbol[2:])}}}",
        index=_index,
        in_series=(_OPLUS, r"\gamma^{{{}}}", r"\delta^{{{}}}", "({})^*"),
    )
    if name == "max":
        return with_max
    return replace(with_max, times=f"{_BREAK}\\otimes ", largest=_OPLUS.join, zero=r"\varepsilon")


def _number(time: Fraction) -> str:
    """Return a time as a decimal, or else as a small fraction."""
    numerator, slash, denominator = format_time(time).partition("/")
    return rf"\tfrac{{{numerator}}}{{{denominator}}}" if slash else numerator


def _index(index: str) -> str:
    """Return the number of a firing, such as "ceil((2*k-1)/3)"."""
    return re.sub(r"ceil\((.*)\)", r"\\lceil \1\\rceil", index.replace("*", ""))


def _equations(
    system: Equations, notation_name: str, set_text: _TextSetter, *, widest_matrix: float
) -> Iterator[_Equation]:
    """Yield the equations of any form. A matrix that is wider than `widest_matrix` is given entry by entry."""
    notation = _notation(notation_name, set_text)
    if system.form == "recurrence":
        named = in_names(system, notation)
        for transition, formula in zip(system.terms, recurrence_lines(system, named)):
            left = f"{named.name(transition)}(k)"
            yield _Equation(left, formula.removeprefix(f"{left} "))
    elif system.form == "transfer":
        yield _Equation("y", rf"= H u,{_BREAK}\text{{ where }} \gamma^n \delta^t \text{{ says }} y(k+n) \ge u(k) + t")
        with_oplus = _notation("oplus", set_text)
        for output, source, series in transfer_entries(system):
            yield _Equation(f"H_{{{set_text(output)},{set_text(source)}}}", f"= {with_oplus.series(series)}")
    else:
        for formula in system_equations(system, plus=_OPLUS, subscript="_{{{}}}"):
            yield _Equation(*formula.split(" ", 1))
        for vector, names in _vectors(system):
            entries = f",{_BREAK}".join(f"{vector}_{{{set_text(name)}}}" for name in names)
            yield _Equation(vector, rf"= ({entries})^\top")
        for name, matrix in shown_matrices(system):
            yield from _matrix_equations(_matrix_title(name), matrix, notation, widest_matrix)


def _vectors(system: Equations) -> list[tuple[str, Sequence[str]]]:
    """Return the letter of each vector that has entries, with what they stand for."""
    names_by_vector = {"x": system.states, "u": system.inputs, "y": system.outputs}
    return [(vector, names) for vector, names in names_by_vector.items() if names]


def _matrix_title(name: str) -> str:
    shift = name[1:]
    return f"A_{{{shift}}}" if shift.isdigit() else name


def _matrix_equations(title: str, matrix: Matrix, notation: Notation, widest: float) -> Iterator[_Equation]:
    """Yield a matrix whole if that fits a page, and otherwise, row by row, its entries other than the max-plus zero."""
    whole = _fitting_matrix(matrix, notation, widest)
    if whole:
        yield _Equation(title, f"= {whole}")
        return
    base = title if title.isalpha() else f"({title})"
    size = rf"{len(matrix)} \times {len(matrix[0])}"
    yield _Equation(
        f"{base}_{{i,j}}", rf"= {notation.zero} \text{{ in all }} {size} \text{{ entries but those listed}}"
    )
    for i, row in enumerate(matrix, 1):
        entries = [
            f"{base}_{{{i},{j}}} = {notation.delay(entry)}" for j, entry in enumerate(row, 1) if entry is not None
        ]
        if entries:
            yield _Equation(*rf",\;{_BREAK}".join(entries).split(" ", 1))


def _fitting_matrix(matrix: Matrix, notation: Notation, widest: float) -> str | None:
    """Return a matrix in normal type, or one of numbers in that of subscripts, if that is no wider than `widest`."""
    if max(len(matrix), len(matrix[0])) > _MOST_MATRIX_ROWS:
        return None
    entries = _entries(matrix, notation)
    if _matrix_width(entries, _COLUMN_GAP) <= widest:
        return _array(entries, space=" ")
    if any(isinstance(entry, frozenset) for row in matrix for entry in row):
        return None  # The names in its subscripts would be too small to read.
    entries = _entries(matrix, replace(notation, number=format_time))
    if _SMALL_TYPE * _matrix_width(entries, _SMALL_COLUMN_GAP) > widest:
        return None
    rows = " \\\\ ".join(" & ".join(row) for row in entries)
    return rf"\left(\begin{{smallmatrix}} {rows} \end{{smallmatrix}}\right)"


def _matrix_width(entries: Sequence[Sequence[str]], column_gap: float) -> float:
    """Return about how wide a matrix is with its parentheses, in points."""
    return _PARENTHESES_WIDTH + sum(column_gap + max(map(_width, column)) for column in zip(*entries))


def _entries(matrix: Matrix, notation: Notation) -> list[list[str]]:
    return [[notation.delay(entry).replace(_BREAK, " ") for entry in row] for row in matrix]


def _array(entries: Sequence[Sequence[str]], *, space: str) -> str:
    """Return a matrix in parentheses. It is an `array`, since `pmatrix` takes only ten columns.

    The `space` stands around each row in the source.
    """
    has_fractions = any(r"\tfrac" in entry for row in entries for entry in row)
    gap = "[4pt]" if has_fractions else ""  # They would touch those of the next row.
    rows = f" \\\\{gap}{space}".join(" & ".join(row) for row in entries)
    columns = "c" * len(entries[0])
    return f"\\left(\\begin{{array}}{{{columns}}}{space}{rows}{space}\\end{{array}}\\right)"


def _width(formula: str) -> float:
    """Return about how wide a formula on one line is, in points."""
    return sum(map(_token_width, _TOKEN.findall(formula)))


def _token_width(token: str) -> float:
    """Return the width of a character or a command."""
    if token in _WIDTH_OF_COMMAND:
        return _WIDTH_OF_COMMAND[token]
    if token in ("+", "-", "=", r"\oplus", r"\otimes", r"\ge", r"\times"):
        return _OPERATOR_WIDTH
    if token == " ":
        return _LETTER_WIDTH / 2
    return _WIDE_LETTER_WIDTH if token.isupper() or token in ("m", "w", r"\infty") else _LETTER_WIDTH


def _lines(equations: Sequence[_Equation], line_width: float) -> list[_Line]:
    """Return the rows of an alignment at the relations, or at the left if a left-hand side is too wide for that."""
    left_width = max((_width(equation.left) for equation in equations), default=0)
    is_flush_left = left_width > _WIDEST_LEFT_SHARE * line_width
    lines = []
    for left, right in equations:
        if is_flush_left:
            first, *further = _broken(f"{left}{_BREAK}{right}", line_width)
            texts = [f"&{first}"]
        else:
            first, *further = _broken(right, line_width - left_width)
            texts = [f"{left} &{first}"]
        texts += [rf"&\qquad {text}" for text in further]
        lines += [_Line(text, ends_equation=number == len(texts)) for number, text in enumerate(texts, 1)]
    return lines


def _broken(formula: str, width: float) -> list[str]:
    """Return a formula as lines of this width, of which all but the first will be indented.

    It breaks between the terms of a maximum, and within a term only if that is too wide for a line.
    """
    lines: list[str] = []
    room = width
    for piece in _unbroken_pieces(formula, width - _INDENT_WIDTH):
        if lines and _width(piece) <= room:
            lines[-1] += f" {piece}"
        else:
            room = width - _INDENT_WIDTH if lines else width
            lines.append(piece)
        room -= _width(piece)
    return lines


def _unbroken_pieces(formula: str, width: float) -> Iterator[str]:
    """Yield each term of a formula whole if it is no wider than this, and otherwise its factors."""
    for term in re.split(rf"{_BREAK}(?!\+|\\otimes)", formula):
        if _width(term) <= width:
            yield term.replace(_BREAK, " ")
        else:
            yield from term.split(_BREAK)


def _align(system: Equations, notation_name: str) -> str:
    """Return one `align` with a number for each equation, or for very many equations several."""
    widest_matrix = _PAGE_WIDTH - _width("x(k) =")
    equations = _equations(system, notation_name, _pdflatex_text, widest_matrix=widest_matrix)
    environments = []
    while some := list(islice(equations, _MOST_EQUATIONS_IN_ALIGN)):
        lines = _lines(some, _PAGE_WIDTH)
        is_tall = len(lines) > _MOST_LINES_KEPT_TOGETHER or bool(system.matrices)
        line_end = " \\displaybreak[0]\\\\\n" if is_tall else " \\\\\n"
        rows = [line.text if line.ends_equation else rf"{line.text} \notag" for line in lines]
        environments.append(f"{_BEGIN_ALIGN}{line_end.join(rows)}\n\\end{{align}}\n")
    return "".join(environments) or f"{_BEGIN_ALIGN}\\end{{align}}\n"


def _assumption_comments(system: Equations) -> str:
    return "".join(f"% Assumed: {printable(assumption)}\n" for assumption in system.assumptions)


def _matrix_paragraphs(system: Equations, notation: Notation) -> list[str]:
    """Return the system's equations, what its vectors stand for, and its matrices, each whole."""
    paragraphs = [f"${line}$" for line in system_equations(system, plus=r" \oplus ", subscript="_{{{}}}")]
    for vector, names in _vectors(system):
        paragraphs.append(f"${vector}$: " + ",\n".join(map(tex, names)))
    for name, matrix in shown_matrices(system):
        paragraphs.append(_scaled_matrix(name, matrix, notation))
    return paragraphs


def _scaled_matrix(name: str, matrix: Matrix, notation: Notation) -> str:
    """Return one matrix as an array that is scaled down to the width of the page."""
    entries = _entries(matrix, notation)
    # TeX cannot measure a box of more than 16,383 points, in either direction.
    width = sum(2 + max(map(_printed_length, column)) for column in zip(*entries))
    height = _CHARACTERS_PER_ROW * len(entries)
    too_large = f"the matrix {name}, {len(entries)} x {len(entries[0])}, is too large for a page"
    enforce_limit("LATEX_WIDTH", max(width, height), too_large)
    array = _array(entries, space="\n")
    return f"\\medskip{_SHRINK_TO_FIT}{{${_matrix_title(name)} = {array}$}}"


def _printed_length(formula: str) -> int:
    """Return about how many characters a formula takes on the page."""
    return len(formula.replace("\\text", "").replace("{", "").replace("}", ""))
