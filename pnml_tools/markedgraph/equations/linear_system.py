"""A net's max-plus equations as data, and the notation in which they read."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import printable
from pnml_tools.maxplus.series import Series as Series
from pnml_tools.model.late_calls import call_by_name
from pnml_tools.model.times import format_time
from pnml_tools.results.result import FixedTimeAnswer, FrozenDict, NamedTable, json_fields
from pnml_tools.results.table import Table

#: A time; or, with names for the times, the largest of several sums of names. The empty sum is 0.
Delay: TypeAlias = Fraction | frozenset[tuple[str, ...]]
#: Rows of entries; None is −∞.
Matrix: TypeAlias = Sequence[Sequence[Delay | None]]


class Term(NamedTuple):
    """A transition waits for `delay` after the firing `index_text`, such as k-1, of the transition `source`.

    Attributes
    ----------
    source : str
        The id of the transition that is waited for.
    index_text : str
        Which of its firings the k-th firing waits for.
    delay : Fraction, or with symbols a set of sums of names
        The time from the start of that firing.

    See Also
    --------
    Link : The same index as numbers.

    Examples
    --------
    >>> from pnml_tools import equations, read
    >>> equations(read("samples/cell.pnml")).terms["unload"]
    (Term(source='drill', index_text='k', delay=Fraction(37, 10)),)
    """

    source: str
    index_text: str
    delay: Delay


class Link(NamedTuple):
    """The numbers in the index of a term, which is ⌈(consumed·k − shift) / produced⌉.

    Attributes
    ----------
    shift : int
        The initial tokens on the term's place.
    produced, consumed : int
        The tokens that a firing puts on that place, and that one takes from it.

    See Also
    --------
    Term : The same index as text.

    Examples
    --------
    >>> from pnml_tools import equations, read
    >>> equations(read("samples/cell.pnml")).links["load"][0]
    Link(shift=2, produced=1, consumed=1)
    """

    shift: int
    produced: int = 1
    consumed: int = 1


@dataclass(frozen=True)
class Notation:
    """How one language spells max-plus expressions."""

    #: The sign of the max-plus product, with its spaces.
    times: str
    #: Spells the max-plus sum of two terms or more.
    largest: Callable[[Sequence[str]], str]
    #: The max-plus zero, −∞.
    zero: str
    number: Callable[[Fraction], str] = format_time
    #: Spells the id of a transition.
    name: Callable[[str], str] = printable
    #: Spells the symbol of a duration or a hold.
    symbol: Callable[[str], str] = str
    #: Spells the index of a firing, such as k-1.
    index: Callable[[str], str] = str
    #: For a series: the sign of its sum, and the patterns of a power of γ, of a power of δ and of a Kleene star.
    in_series: tuple[str, str, str, str] = (" ⊕ ", "γ^{}", "δ^{}", "({})*")

    def delay(self, delay: Delay | None) -> str:
        """Return the text of a number, of a symbolic delay, or of −∞ for None."""
        if delay is None:
            return self.zero
        if isinstance(delay, Fraction):
            return self.number(delay)
        return self.maximum([self._product(symbols) for symbols in sorted(delay)])

    def _product(self, symbols: Sequence[str]) -> str:
        return self.times.join(map(self.symbol, symbols)) or "0"

    def maximum(self, terms: Sequence[str]) -> str:
        """Return the text of the largest of some terms, which is 0 if there are none."""
        if len(terms) > 1:
            return self.largest(terms)
        return terms[0] if terms else "0"

    def series(self, series: Series) -> str:
        """Return the text of a periodic series p ⊕ q r*."""
        plus, _, _, star = self.in_series
        terms = [self._monomial(events, time) for events, time in series.p]
        if series.r:
            pattern = plus.join(self._monomial(events, time) for events, time in series.q)
            repetition = star.format(self._monomial(*series.r))
            if len(series.q) > 1:
                terms.append(f"({pattern}) {repetition}")
            elif pattern == "e":
                terms.append(repetition)
            else:
                terms.append(f"{pattern} {repetition}")
        return plus.join(terms) or self.zero

    def _monomial(self, events: int, time: Fraction) -> str:
        """Return the text of γ to the power of `events` times δ to the power of `time`. The unit is e."""
        _, gamma, delta, _ = self.in_series
        factors = []
        if events:
            factors.append(gamma.format(events))
        if time:
            exponent = self.number(time)
            if "/" in exponent:
                exponent = f"({exponent})"
            factors.append(delta.format(exponent))
        return " ".join(factors) or "e"

    def recurrence(self, transition_id: str, terms: Iterable[Term]) -> str:
        """Return the text of a transition's recurrence."""
        texts = []
        for term in terms:
            text = f"{self.name(term.source)}({self.index(term.index_text)})"
            if term.delay:
                text += self.times + self.delay(term.delay)
            texts.append(text)
        return f"{self.name(transition_id)}(k) = {self.maximum(texts)}"


MAX_AND_PLUS = Notation(times=" + ", largest=lambda terms: f"max({', '.join(terms)})", zero="-inf")
CIRCLED_SIGNS = Notation(times=" ⊗ ", largest=" ⊕ ".join, zero="ε")


@dataclass(frozen=True, kw_only=True)
class Equations(FixedTimeAnswer):
    """A net's max-plus equations in one form. Its tables are "recurrences", "H", or each of `matrices`.

    Attributes
    ----------
    form : {"recurrence", "implicit", "state-space", "transfer"}
    states, inputs, outputs : tuple of str
        What x, u and y stand for.
    matrices : mapping of name to rows
        The exact entries, with None for −∞: A0, A1, …, B and C of the implicit form; A, B and C of the state space.
        A symbolic entry is a set of sums, of which the largest counts; a sum is a tuple of names.
    H : rows of Series
        The transfer function: for each output and input `p`, `q` and `r`, which stand for p ⊕ q r*. The first two are
        tuples of monomials (n, t), for γⁿδᵗ, and `r` is one, or None.
    initial : tuple or None
        The exact x(0) of the state space, from the release times.
    symbols : mapping of name to Fraction or None
        The time that each name stands for.
    terms : mapping of id to tuple of Term
        What each transition waits for, in the recurrence form.
    links : mapping of id to tuple of Link
        For each term, the numbers in its index, which is ⌈(consumed·k − shift) / produced⌉.
    names, symbol_names : mapping of str to str
        For the recurrence form as text: by its id each transition's name, where that is unique, and each symbol with
        its node's name in it.
    diagnostics : tuple of Diagnostic
    file : str or None
        Where the net was read from.

    See Also
    --------
    equations : Gives this result for a net.
    simulate : The start times that these equations describe.

    References
    ----------
    Baccelli, Cohen, Olsder and Quadrat, Synchronization and Linearity, Wiley, 1992.

    Examples
    --------
    >>> from pnml_tools import equations, maxplus, read
    >>> system = equations(read("samples/cell.pnml"), form="state-space")
    >>> system.A.shape, maxplus.eigenvalue(system.matrices["A"])
    ((4, 4), Fraction(57, 10))
    """

    form: str
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    matrices: Mapping[str, Matrix] = field(default_factory=FrozenDict, repr=False)
    H: tuple[tuple[Series, ...], ...] = field(default=(), repr=False)
    initial: tuple[Fraction | None, ...] | None = field(default=None, repr=False)
    symbols: Mapping[str, Fraction | None] = field(repr=False)
    terms: Mapping[str, tuple[Term, ...]] = field(default_factory=FrozenDict, repr=False)
    links: Mapping[str, tuple[Link, ...]] = field(default_factory=FrozenDict, repr=False)
    names: Mapping[str, str] = field(default_factory=FrozenDict, repr=False, compare=False)
    symbol_names: Mapping[str, str] = field(default_factory=FrozenDict, repr=False, compare=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    file: str | None = field(repr=False, compare=False)

    @property
    def recurrences(self) -> dict[str, str]:
        """Each transition's equation as text, in the recurrence form."""
        return {transition: MAX_AND_PLUS.recurrence(transition, terms) for transition, terms in self.terms.items()}

    @property
    def A(self) -> NDArray[np.float64]:
        """The state matrix rounded to floats, with -inf for no entry. In the implicit form, `A[m]` is for x(k − m)."""
        if self.form != "implicit":
            return self._floats("A")
        return np.stack([self._floats(name) for name in self.matrices if name.startswith("A")])

    @property
    def B(self) -> NDArray[np.float64]:
        """The input matrix in floats."""
        return self._floats("B")

    @property
    def C(self) -> NDArray[np.float64]:
        """The output matrix in floats."""
        return self._floats("C")

    @property
    def x0(self) -> NDArray[np.float64] | None:
        """The initial state `initial` in floats."""
        if self.initial is None:
            return None
        return np.array(list(map(as_float, self.initial)), dtype=float)

    def _repr_latex_(self) -> str:
        return str(call_by_name("render.equations.latex:equations_math", self))

    def _repr_html_(self) -> None:
        """Return nothing, since a notebook would prefer HTML to the mathematics."""

    def _row_names(self, matrix: str) -> tuple[str, ...]:
        return self.outputs if matrix == "C" else self.states

    def _column_names(self, matrix: str) -> tuple[str, ...]:
        return self.inputs if matrix == "B" else self.states

    def _floats(self, matrix: str) -> NDArray[np.float64]:
        """Return the matrix of that name as an array. Raises `InputError` if this form has no numbers for it."""
        if not self.matrices:
            message = f"the {self.form} form has no matrices of numbers"
            raise input_error(Code.USAGE, message, hint=Fix("use-matrix-form"))
        if self.symbols:
            raise input_error(Code.USAGE, "a NumPy array holds numbers, so it cannot be symbolic")
        rows = [list(map(as_float, row)) for row in self.matrices[matrix]]
        shape = (len(rows), len(self._column_names(matrix)))  # Without rows, numpy cannot tell it.
        return np.array(rows, dtype=float).reshape(shape)

    def _tables(self) -> dict[str, NamedTable]:
        if self.form == "recurrence":
            table = Table.of({"id": list(self.terms), "recurrence": list(self.recurrences.values())})
            return {"recurrences": NamedTable(table, keyed=True)}
        if self.form == "transfer":
            texts = [list(map(CIRCLED_SIGNS.series, row)) for row in self.H]
            return {"H": _matrix_table(texts, self.outputs, self.inputs)}
        tables = {}
        for matrix, rows in self.matrices.items():
            tables[matrix] = _matrix_table(_plain_rows(rows), self._row_names(matrix), self._column_names(matrix))
        return tables


def _matrix_table(rows: Sequence[Sequence[Any]], row_names: Sequence[str], column_names: Sequence[str]) -> NamedTable:
    """Return a matrix as a table, with the names of its rows in a first column that has no heading."""
    columns: dict[str, Sequence[Any]] = {"": row_names}
    for column, name in enumerate(column_names):
        columns[name] = [row[column] for row in rows]
    return NamedTable(Table.of(columns), keyed=True)


def as_float(delay: Delay | None) -> float:
    """Return an entry of a numeric matrix as a float, with -inf for None. Raises `InputError` if it is too large."""
    if not isinstance(delay, Fraction):
        return -np.inf
    if delay > sys.float_info.max:
        raise input_error(Code.BAD_NUMBER, "a time is too large for a float", hint=Fix("use-exact-json"))
    return float(delay)


def _plain_entry(delay: Delay | None) -> object:
    """Return an entry as tables and JSON hold it: a symbolic one as text, and any other as it is."""
    return MAX_AND_PLUS.delay(delay) if isinstance(delay, frozenset) else delay


def _plain_rows(matrix: Matrix) -> list[list[object]]:
    return [list(map(_plain_entry, row)) for row in matrix]


@json_fields.register(Equations)
def _json_fields(system: Equations) -> dict[str, Any]:
    """Return the JSON of a system of equations, whose keys depend on its form."""
    if system.form == "recurrence":
        form_fields = _recurrence_json(system)
    elif system.form == "transfer":
        form_fields = _transfer_json(system)
    else:
        form_fields = _matrix_json(system)
    return {"form": system.form, **form_fields, "accuracy": system.accuracy, "assumptions": system.assumptions}


def _recurrence_json(system: Equations) -> dict[str, Any]:
    """Return the keys of the recurrence form: the equations as text, and their terms as records."""
    terms_by_transition = {}
    for transition, terms in system.terms.items():
        terms_by_transition[transition] = list(map(_term_json, terms, system.links[transition]))
    return {"recurrences": system.recurrences, "terms": terms_by_transition, "symbols": system.symbols}


def _term_json(term: Term, link: Link) -> dict[str, object]:
    """Return the record of a term, which has its rates only if they are not both 1."""
    record = {"transition": term.source, "shift": link.shift, "weight": _plain_entry(term.delay)}
    if link.produced != 1 or link.consumed != 1:
        record["produced"] = link.produced
        record["consumed"] = link.consumed
    return record


def _transfer_json(system: Equations) -> dict[str, Any]:
    """Return the keys of the transfer form, with each series as its `p`, `q` and `r`."""
    rows = [list(map(Series._asdict, row)) for row in system.H]
    return {"inputs": system.inputs, "outputs": system.outputs, "H": rows, "symbols": {}}


def _matrix_json(system: Equations) -> dict[str, Any]:
    """Return the keys of the implicit form, whose "A" is the list of A0, A1, …, or those of the state space."""
    matrices = {name: _plain_rows(matrix) for name, matrix in system.matrices.items()}
    record: dict[str, Any] = {"states": system.states, "inputs": system.inputs, "outputs": system.outputs}
    if system.form == "implicit":
        record["A"] = [matrix for name, matrix in matrices.items() if name.startswith("A")]
    else:
        record["A"] = matrices["A"]
    record["B"] = matrices["B"]
    record["C"] = matrices["C"]
    if system.initial is not None:
        record["x0"] = system.initial
    record["symbols"] = system.symbols
    return record
