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
from pnml_tools.model.times import format_time
from pnml_tools.results.result import FixedTimeAnswer, FrozenDict, NamedTable, json_fields
from pnml_tools.results.table import Table

#: A time; or, with names for the times, the largest of several sums of names. The empty sum is 0.
Delay: TypeAlias = Fraction | frozenset[tuple[str, ...]]
#: Rows of entries; None is −∞.
Matrix: TypeAlias = Sequence[Sequence[Delay | None]]


class Term(NamedTuple):
    """A transition waits for `delay` after the firing `index_text`, such as k-1, of the transition `source`."""

    source: str
    index_text: str
    delay: Delay


class Link(NamedTuple):
    """The numbers in a term's index: the tokens between the two transitions, and how many a firing gives and takes."""

    shift: int
    produced: int = 1
    consumed: int = 1


@dataclass(frozen=True)
class Notation:
    """How one language spells a name, a number, a product, the largest of several terms, and −∞."""

    times: str
    largest: Callable[[Sequence[str]], str]
    zero: str
    number: Callable[[Fraction], str] = format_time
    name: Callable[[str], str] = printable
    symbol: Callable[[str], str] = str
    index: Callable[[str], str] = str
    #: For a series: its sum, a power of γ and one of δ, and a star.
    in_series: tuple[str, str, str, str] = (" ⊕ ", "γ^{}", "δ^{}", "({})*")

    def delay(self, delay: Delay | None) -> str:
        if delay is None:
            return self.zero
        if isinstance(delay, Fraction):
            return self.number(delay)
        return self.maximum([self.times.join(map(self.symbol, names)) or "0" for names in sorted(delay)])

    def maximum(self, terms: Sequence[str]) -> str:
        return self.largest(terms) if len(terms) > 1 else terms[0] if terms else "0"

    def series(self, series: Series) -> str:
        plus, gamma, delta, star = self.in_series

        def monomial(events: int, time: Fraction) -> str:
            power = self.number(time)
            powers = [gamma.format(events)] * bool(events) + [
                delta.format(f"({power})" if "/" in power else power)
            ] * bool(time)
            return " ".join(powers) or "e"

        terms = [monomial(*each) for each in series.p]
        if series.r:
            pattern = plus.join(monomial(*each) for each in series.q)
            factor = f"({pattern}) " if len(series.q) > 1 else "" if pattern == "e" else f"{pattern} "
            terms.append(factor + star.format(monomial(*series.r)))
        return plus.join(terms) or self.zero

    def recurrence(self, key: str, terms: Iterable[Term]) -> str:
        spelled = [
            f"{self.name(source)}({self.index(index)})" + (self.times + self.delay(delay) if delay else "")
            for source, index, delay in terms
        ]
        return f"{self.name(key)}(k) = {self.maximum(spelled)}"


MAX_AND_PLUS = Notation(" + ", lambda terms: f"max({', '.join(terms)})", "-inf")
CIRCLED_SIGNS = Notation(" ⊗ ", " ⊕ ".join, "ε")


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
    H : rows of series
        The transfer function: for each output and input `p`, `q` and `r`, which stand for p ⊕ q r*. The first two are
        tuples of monomials (n, t), for γⁿδᵗ, and `r` is one, or None.
    initial : tuple or None
        The exact x(0) of the state space, from the release times.
    symbols : mapping of name to Fraction or None
        The time that each name stands for.
    terms : mapping of id to tuple of (source, index, delay)
        What each transition waits for, in the recurrence form.
    links : mapping of id to tuple of (shift, produced, consumed)
        For each term, the numbers in its index, which is ⌈(consumed·k − shift) / produced⌉.
    diagnostics : tuple of Diagnostic
    file : str or None
        Where the net was read from.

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
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    file: str | None = field(repr=False, compare=False)

    @property
    def recurrences(self) -> dict[str, str]:
        """Each transition's equation as text, in the recurrence form."""
        return {key: MAX_AND_PLUS.recurrence(key, terms) for key, terms in self.terms.items()}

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
        """`initial` in floats."""
        return None if self.initial is None else np.array(list(map(as_float, self.initial)), dtype=float)

    def _floats(self, name: str) -> NDArray[np.float64]:
        if not self.matrices:
            raise input_error(
                Code.USAGE, f"the {self.form} form has no matrices of numbers", hint=Fix("use-matrix-form")
            )
        if self.symbols:
            raise input_error(Code.USAGE, "a NumPy array holds numbers, so it cannot be symbolic")
        rows = self.matrices[name]
        shape = len(rows), len(self.inputs if name == "B" else self.states)
        return np.array([list(map(as_float, row)) for row in rows], dtype=float).reshape(shape)

    def _tables(self) -> dict[str, NamedTable]:
        if self.form == "recurrence":
            lines = Table.of({"id": list(self.terms), "recurrence": list(self.recurrences.values())})
            return {"recurrences": NamedTable(lines, keyed=True)}
        if self.form == "transfer":
            series = {head: [CIRCLED_SIGNS.series(row[j]) for row in self.H] for j, head in enumerate(self.inputs)}
            return {"H": NamedTable(Table.of({"": self.outputs, **series}), keyed=True)}
        tables = {}
        for name, rows in self.matrices.items():
            heads = self.inputs if name == "B" else self.states
            columns = {head: [_json_entry(row[j]) for row in rows] for j, head in enumerate(heads)}
            labelled = Table.of({"": self.outputs if name == "C" else self.states, **columns})
            tables[name] = NamedTable(labelled, keyed=True)
        return tables


def as_float(delay: Delay | None) -> float:
    if isinstance(delay, Fraction) and delay > sys.float_info.max:
        raise input_error(Code.BAD_NUMBER, "a time is too large for a float", hint=Fix("use-exact-json"))
    return float(delay) if isinstance(delay, Fraction) else -np.inf


def _json_entry(delay: Delay | None) -> object:
    return MAX_AND_PLUS.delay(delay) if isinstance(delay, frozenset) else delay


def _json_term(term: Term, link: Link) -> dict[str, object]:
    rates = {} if link.produced == link.consumed == 1 else {"produced": link.produced, "consumed": link.consumed}
    return {"transition": term.source, "shift": link.shift, "weight": _json_entry(term.delay), **rates}


@json_fields.register(Equations)
def _json_fields(system: Equations) -> dict[str, Any]:
    return {**_json_of_form(system), "accuracy": system.accuracy, "assumptions": system.assumptions}


def _json_of_form(system: Equations) -> dict[str, Any]:
    if system.form == "recurrence":
        terms = {key: list(map(_json_term, own, system.links[key])) for key, own in system.terms.items()}
        return {"form": system.form, "recurrences": system.recurrences, "terms": terms, "symbols": system.symbols}
    if system.form == "transfer":
        rows = [[series._asdict() for series in row] for row in system.H]
        return {"form": system.form, "inputs": system.inputs, "outputs": system.outputs, "H": rows, "symbols": {}}
    matrices: dict[str, Any] = {
        name: [list(map(_json_entry, row)) for row in rows] for name, rows in system.matrices.items()
    }
    if system.form == "implicit":
        matrices = {"A": [matrices.pop(name) for name in list(matrices) if name.startswith("A")], **matrices}
    names = {"states": system.states, "inputs": system.inputs, "outputs": system.outputs}
    initial = {} if system.initial is None else {"x0": system.initial}
    return {"form": system.form, **names, **matrices, **initial, "symbols": system.symbols}
