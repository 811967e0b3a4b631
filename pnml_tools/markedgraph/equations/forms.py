"""A net as a max-plus linear system: recurrences, the implicit form, the state space and the transfer function."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import enforce_limit, limit, limit_hint
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.kernels.arrays import magnitude
from pnml_tools.markedgraph.equations.linear_system import Delay, Equations, Link, Matrix, Term
from pnml_tools.markedgraph.equations.recurrences import firing_index
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.maxplus.series import Series, reached_from, transfer_series
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import diagnostic_at
from pnml_tools.model.times import ZERO
from pnml_tools.results.result import FrozenDict
from pnml_tools.structure.checks.phases import refuse_phases


def _otimes(a: Delay, b: Delay) -> Delay:
    if isinstance(a, Fraction) and isinstance(b, Fraction):
        return a + b
    assert isinstance(a, frozenset) and isinstance(b, frozenset)
    return frozenset(tuple(sorted(left + right)) for left in a for right in b)


def _oplus(a: Delay | None, b: Delay) -> Delay:
    if a is None or isinstance(a, Fraction) or isinstance(b, Fraction):
        return a if isinstance(a, Fraction) and isinstance(b, Fraction) and a > b else b
    sums = {terms: Counter(terms) for terms in a | b}
    enforce_limit("SYMBOLIC_TERMS", len(sums), "an entry has too many terms; the implicit form has one for each place")
    # No time is negative, so a sum that is part of another can never be the larger.
    return frozenset(terms for terms, own in sums.items() if not any(own < other for other in sums.values()))


def arc_delays(live: LiveMarkedGraph, *, symbolic: bool) -> tuple[list[Delay], dict[str, Fraction | None]]:
    """Each arc's weight, and the names: `d_<id>` for a duration, `h_<id>` for a hold."""
    graph, net = live.graph, live.net
    if not symbolic:
        return [Fraction(delay, graph.scale) for delay in graph.delays], {}
    refuse_phases(net, "the symbolic form")
    fresh, symbols = FreshIds(), dict[str, Fraction | None]()

    def symbol(letter: str, key: str, value: Fraction | None) -> str:
        name = fresh(f"{letter}_{re.sub(r'[^A-Za-z0-9]', '_', key)[:50]}")
        symbols[name] = value
        return name

    durations = [symbol("d", transition.id, transition.duration) for transition in net.transitions]
    delays: list[Delay] = []
    for arc, (u, delay) in enumerate(zip(graph.sources, graph.delays)):
        hold = Fraction(delay - graph.durations[u], graph.scale)
        delays.append(frozenset({(durations[u], *([symbol("h", net.places[arc].id, hold)] if hold else []))}))
    return delays, symbols


class _Firings:
    """The firings of one iteration by name: a transition's id, with #1, #2, … if it fires several times."""

    def __init__(self, live: LiveMarkedGraph, *, symbolic: bool) -> None:
        graph, first = live.graph, live.expansion.first
        delays, self.symbols = arc_delays(live, symbolic=symbolic)
        self.delays = [delays[origin] for origin in live.expansion.origins]
        if graph.phases:
            self.delays = [Fraction(weight, graph.scale) for weight in live.expansion.weights.tolist()]
        self.unit: Delay = frozenset({()}) if symbolic else ZERO
        self.names = [
            key if first[t + 1] - first[t] == 1 else f"{key}#{copy + 1}"
            for t, key in enumerate(graph.ids)
            for copy in range(first[t + 1] - first[t])
        ]
        self.inputs, self.outputs = (
            [v for t in ends for v in range(first[t], first[t + 1])] for ends in (graph.inputs, graph.outputs)
        )

    def names_of(self, nodes: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.names[v] for v in nodes)

    def selection_matrix(self, rows: Iterable[int], columns: Iterable[int]) -> Matrix:
        return [[self.unit if row == column else None for column in columns] for row in rows]


def _enforce_size(form: str, squares: int, states: int, firings: _Firings) -> None:
    entries = states * (squares * states + len(firings.inputs) + len(firings.outputs))
    shape = f"{f'{squares:,} matrices' if squares > 1 else 'a matrix'} of {states:,} x {states:,}"
    enforce_limit("MATRIX_ENTRIES", entries, f"the {form} form would have {shape}", hint=Fix("use-recurrences"))


def _frozen(matrices: Mapping[str, Matrix]) -> FrozenDict[str, Matrix]:
    return FrozenDict({name: tuple(map(tuple, rows)) for name, rows in matrices.items()})


def recurrence_form(live: LiveMarkedGraph, *, symbolic: bool = False) -> Equations:
    """An equation for each transition, with a term for each of its input places."""
    refuse_phases(live.net, "the recurrence form", Fix("use-matrix-form"))
    graph = live.graph
    delays, symbols = arc_delays(live, symbolic=symbolic)
    terms: list[list[Term]] = [[] for _ in graph.ids]
    links: list[list[Link]] = [[] for _ in graph.ids]
    for arc, (u, v, tokens, delay) in enumerate(zip(graph.sources, graph.targets, graph.tokens, delays)):
        terms[v].append(Term(graph.ids[u], firing_index(tokens, graph.rates.get(arc)), delay))
        links[v].append(Link(tokens, *graph.rates.get(arc, ())))
    return Equations(
        form="recurrence",
        states=tuple(graph.ids),
        inputs=tuple(graph.ids[t] for t in graph.inputs),
        outputs=tuple(graph.ids[t] for t in graph.outputs),
        terms=FrozenDict(zip(graph.ids, map(tuple, terms))),
        links=FrozenDict(zip(graph.ids, map(tuple, links))),
        symbols=FrozenDict(symbols),
        diagnostics=(*live.diagnostics, *live.tokens_in_line()),
        file=live.net.file,
    )


def implicit_form(live: LiveMarkedGraph, *, symbolic: bool = False) -> Equations:
    """x(k) = A0 x(k) ⊕ … ⊕ Am x(k − m) ⊕ B u(k) and y(k) = C x(k), with a state for each transition."""
    expanded, firings = live.expansion, _Firings(live, symbolic=symbolic)
    nodes, depth = range(expanded.nodes), magnitude(expanded.tokens) + 1
    _enforce_size("implicit", depth, len(nodes), firings)
    squares: list[list[list[Delay | None]]] = [[[None] * len(nodes) for _ in nodes] for _ in range(depth)]
    ends = expanded.sources.tolist(), expanded.targets.tolist()
    for u, v, delay, tokens in zip(*ends, firings.delays, expanded.tokens.tolist()):
        squares[tokens][v][u] = _oplus(squares[tokens][v][u], delay)
    matrices: dict[str, Matrix] = {f"A{shift}": square for shift, square in enumerate(squares)}
    matrices |= {
        "B": firings.selection_matrix(nodes, firings.inputs),
        "C": firings.selection_matrix(firings.outputs, nodes),
    }
    return Equations(
        form="implicit",
        states=tuple(firings.names),
        inputs=firings.names_of(firings.inputs),
        outputs=firings.names_of(firings.outputs),
        matrices=_frozen(matrices),
        symbols=FrozenDict(firings.symbols),
        diagnostics=(*live.diagnostics, *live.tokens_in_line()),
        file=live.net.file,
    )


def state_space(live: LiveMarkedGraph, *, symbolic: bool = False) -> Equations:
    """x(k) = A x(k − 1) ⊕ B u(k) and y(k) = C x(k), with a state for each token and one for each output.

    The state `p[i]` is the time at which the i-th token in line on p is free, after k firings.
    """
    graph, expanded, firings = live.graph, live.expansion, _Firings(live, symbolic=symbolic)
    marking: list[int] = expanded.tokens.tolist()
    size = sum(marking) + len(firings.outputs)
    _enforce_size("state-space", 1, size, firings)
    states: list[str] = []
    initial: list[Fraction | None] = []
    front: list[int] = []
    in_line: Counter[int] = Counter()
    entering: list[list[int]] = [[] for _ in range(expanded.nodes)]
    for arc, (origin, tokens) in enumerate(zip(expanded.origins, marking)):
        kind, key = graph.arc_meaning(int(origin))
        front.append(len(states))
        entering[expanded.targets[arc]].append(arc)
        times = expanded.releases.get(arc, [0])
        for token in range(tokens):
            in_line[origin] += 1
            states.append(f"{key if kind == 'place' else f'{key}.{kind}'}[{in_line[origin]}]")
            initial.append(Fraction(times[min(token, len(times) - 1)], graph.scale))
    # Each firing as a row over the columns of A, and then those of B.
    starts: list[dict[int, Delay]] = [{} for _ in entering]
    for column, v in enumerate(firings.inputs, size):
        starts[v][column] = firings.unit

    def delivery(arc: int) -> dict[int, Delay]:
        return {column: _otimes(delay, firings.delays[arc]) for column, delay in starts[expanded.sources[arc]].items()}

    for v in live.order.tolist():
        for arc in entering[v]:
            for column, delay in ({front[arc]: firings.unit} if marking[arc] else delivery(arc)).items():
                starts[v][column] = _oplus(starts[v].get(column), delay)
    rows = [
        {front[arc] + token + 1: firings.unit} if token + 1 < tokens else delivery(arc)
        for arc, tokens in enumerate(marking)
        for token in range(tokens)
    ]
    rows += [starts[v] for v in firings.outputs]
    matrices: dict[str, Matrix] = {
        "A": [[row.get(column) for column in range(size)] for row in rows],
        "B": [[row.get(size + column) for column in range(len(firings.inputs))] for row in rows],
        "C": firings.selection_matrix(range(len(states), size), range(size)),
    }
    outputs = firings.names_of(firings.outputs)
    return Equations(
        form="state-space",
        states=(*states, *outputs),
        inputs=firings.names_of(firings.inputs),
        outputs=outputs,
        matrices=_frozen(matrices),
        initial=(*initial, *[None] * len(outputs)),
        symbols=FrozenDict(firings.symbols),
        diagnostics=(*live.diagnostics, *live.tokens_in_line()),
        file=live.net.file,
    )


def transfer_form(live: LiveMarkedGraph, *, symbolic: bool = False) -> Equations:
    """y = H u, with a series for each output and input. Release times play no part."""
    graph, arcs, steps = live.graph, live.expansion, limit("TRANSIENT_STEPS")
    if symbolic:
        raise input_error(Code.USAGE, "the shape of a series depends on the times, so it cannot be symbolic")
    if live.is_multirate:
        message = "a net with arc weights has no transfer function in γ and δ"
        raise input_error(Code.UNSUPPORTED, message, hint=Fix("use-matrix-form"))
    if missing := [word for word, ends in (("input", graph.inputs), ("output", graph.outputs)) if not ends]:
        message = f"the net has no {missing[0]}: every transition has an {missing[0]} place"
        raise input_error(Code.USAGE, message, hint=f"add a transition without one, to be the {missing[0]}")
    enforce_limit("MATRIX_ENTRIES", (len(graph.inputs) + len(graph.outputs)) * arcs.nodes, "the transfer is too large")
    after = reached_from(arcs.nodes, arcs.sources, arcs.targets, graph.inputs)
    before = reached_from(arcs.nodes, arcs.targets, arcs.sources, graph.outputs)

    def series(u: int, y: int) -> Series:
        found = transfer_series(arcs, after[u] & before[y], u, y, graph.scale, steps)
        if found is None:
            message = (
                f"the response of {quoted(graph.ids[y])} to {quoted(graph.ids[u])} takes too long to turn periodic"
            )
            raise input_error(Code.LIMIT, message, hint=limit_hint("TRANSIENT_STEPS"))
        return found

    ignored = [diagnostic_at(live.net, "note", Code.ASSUMED, "H leaves the release times out")] * bool(graph.releases)
    return Equations(
        form="transfer",
        states=(),
        inputs=tuple(graph.ids[t] for t in graph.inputs),
        outputs=tuple(graph.ids[t] for t in graph.outputs),
        H=tuple(tuple(series(u, y) for u in graph.inputs) for y in graph.outputs),
        symbols=FrozenDict(),
        diagnostics=(*live.diagnostics, *ignored),
        file=live.net.file,
    )
