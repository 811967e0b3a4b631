"""Writes max-plus equations for people to read: recurrences, matrices and transfer series, as text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.diagnostics.wording import printable
from pnml_tools.markedgraph.equations.linear_system import (
    CIRCLED_SIGNS,
    MAX_AND_PLUS,
    Equations,
    Matrix,
    Notation,
    Series,
)
from pnml_tools.render.text import aligned_figures

#: One entry pads its whole column. So a matrix with an entry of more characters is shown as a list.
_WIDEST_IN_A_TABLE = 40
_INITIAL_STATE = "x(0)"

#: The notations by the names that users choose them by: with max and +, or with ⊕ and ⊗.
TEXT_NOTATIONS = {"max": MAX_AND_PLUS, "oplus": CIRCLED_SIGNS}


class TransferEntry(NamedTuple):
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


def in_names(system: Equations, notation: Notation) -> Notation:
    """Return the notation that writes the nodes' names for their ids, as people read them."""
    return replace(
        notation,
        name=lambda transition: notation.name(system.names.get(transition, transition)),
        symbol=lambda symbol: notation.symbol(printable(system.symbol_names.get(symbol, symbol))),
    )


def shown_matrices(system: Equations) -> Iterator[tuple[str, Matrix]]:
    """Yield each matrix that has entries, with its name, and then the initial state as a matrix of one column."""
    for name, matrix in system.matrices.items():
        if matrix and matrix[0]:
            yield name, matrix
    if system.initial:
        yield _INITIAL_STATE, [[time] for time in system.initial]


def transfer_entries(system: Equations) -> Iterator[TransferEntry]:
    """Yield the entries of the transfer function, row by row."""
    for output, row in zip(system.outputs, system.H):
        for source, series in zip(system.inputs, row):
            yield TransferEntry(output, source, series)


def equations_text(system: Equations, notation: Notation) -> Iterator[str]:
    """Yield the equations of any form as lines of text."""
    if system.form == "recurrence":
        for line in recurrence_lines(system, in_names(system, notation)):
            yield f"{line}\n"
    elif system.form == "transfer":
        yield "y = H u, where γ^n δ^t says y(k+n) ≥ u(k) + t\n\n"
        for entry in transfer_entries(system):
            yield f"H({printable(entry.output)}, {printable(entry.input)}) = {CIRCLED_SIGNS.series(entry.series)}\n"
    else:
        for line in system_equations(system):
            yield f"{line}\n"
        for name, matrix in shown_matrices(system):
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
