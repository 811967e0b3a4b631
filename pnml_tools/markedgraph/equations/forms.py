"""A net as a max-plus linear system: recurrences, the implicit form, the state space and the transfer function.

x(k) has the start of the k-th firing of each transition, ⊕ is the maximum and ⊗ is the sum. The source transitions are
the inputs u, and the sink transitions the outputs y.

With arc weights, the matrix forms count iterations by k. An iteration is the fewest firings that restore the marking,
and the expansion has a node for each of them. An arc's delay is the duration of its source plus its place's hold, which
is the least time that a token stays there.

Source: Baccelli, Cohen, Olsder and Quadrat, Synchronization and Linearity, 1992.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import enforce_limit, limit, limit_hint
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.kernels.arrays import magnitude
from pnml_tools.markedgraph.equations.linear_system import Delay, Equations, Link, Matrix, Term
from pnml_tools.markedgraph.equations.recurrences import arc_name, firing_index
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.maxplus.series import Series, reached_from, transfer_series
from pnml_tools.model.elements import Node
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.names import unique_names
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.times import ZERO
from pnml_tools.results.result import FrozenDict
from pnml_tools.structure.checks.phases import refuse_phases

#: A symbol has at most so many characters of its node's id.
_MOST_ID_CHARACTERS = 50

#: A row of a matrix by column, without the entries that are −∞.
_SparseRow: TypeAlias = dict[int, Delay]


def _otimes(left: Delay, right: Delay) -> Delay:
    """Return the max-plus product of two delays, which are both numbers or both symbolic."""
    if isinstance(left, Fraction) and isinstance(right, Fraction):
        return left + right
    assert isinstance(left, frozenset) and isinstance(right, frozenset)
    return frozenset(tuple(sorted(left_sum + right_sum)) for left_sum in left for right_sum in right)


def _oplus(left: Delay | None, right: Delay) -> Delay:
    """Return the max-plus sum of two delays, which are both numbers or both symbolic. None is −∞."""
    if left is None:
        return right
    if isinstance(left, Fraction) and isinstance(right, Fraction):
        return max(left, right)
    assert isinstance(left, frozenset) and isinstance(right, frozenset)
    multisets = {symbols: Counter(symbols) for symbols in left | right}
    cause = "an entry has too many terms; the implicit form has one for each place"
    enforce_limit("SYMBOLIC_TERMS", len(multisets), cause)

    def is_dominated(multiset: Counter[str]) -> bool:
        # No time is negative, so a sum that is part of another can never be the larger.
        return any(multiset < other for other in multisets.values())

    return frozenset(symbols for symbols, multiset in multisets.items() if not is_dominated(multiset))


class _ArcDelays(NamedTuple):
    """The delay of each arc of a marked graph, and the time that each symbol in them stands for."""

    delays: list[Delay]
    symbols: dict[str, Fraction | None]
    #: The node whose time each symbol is.
    owners: dict[str, Node]


def _arc_delays(live: LiveMarkedGraph, *, symbolic: bool) -> _ArcDelays:
    """Return the delays as numbers, or as sums of the symbols `d_<id>` for a duration and `h_<id>` for a hold."""
    graph = live.graph
    net = live.net
    if not symbolic:
        return _ArcDelays([Fraction(delay, graph.scale) for delay in graph.delays], symbols={}, owners={})
    refuse_phases(net, "the symbolic form")
    fresh_name = FreshIds()
    symbols: dict[str, Fraction | None] = {}
    owners: dict[str, Node] = {}

    def new_symbol(letter: str, node: Node, time: Fraction | None) -> str:
        """Return an unused symbol for a node's time, and record the time that it stands for."""
        identifier = re.sub(r"[^A-Za-z0-9]", "_", node.id)[:_MOST_ID_CHARACTERS]
        name = fresh_name(f"{letter}_{identifier}")
        symbols[name] = time
        owners[name] = node
        return name

    duration_symbols = [new_symbol("d", transition, transition.duration) for transition in net.transitions]
    delays: list[Delay] = []
    for arc, (source, delay) in enumerate(zip(graph.sources, graph.delays)):
        summands = [duration_symbols[source]]
        hold = Fraction(delay - graph.durations[source], graph.scale)
        if hold:
            summands.append(new_symbol("h", net.places[arc], hold))
        delays.append(frozenset({tuple(summands)}))
    return _ArcDelays(delays, symbols, owners)


class _NamedExpansion:
    """The expansion of a net as the matrix forms need it: with a name for each firing, and a `Delay` for each arc."""

    def __init__(self, live: LiveMarkedGraph, *, symbolic: bool) -> None:
        graph = live.graph
        expansion = live.expansion
        graph_delays, self.symbols, _ = _arc_delays(live, symbolic=symbolic)
        self.delays: list[Delay]
        if graph.phases:
            self.delays = [Fraction(weight, graph.scale) for weight in expansion.weights.tolist()]
        else:
            self.delays = [graph_delays[origin] for origin in expansion.origins]
        #: The max-plus unit e: the number 0, or the empty sum.
        self.unit: Delay = frozenset({()}) if symbolic else ZERO
        #: By firing, its transition's id, with #1, #2, … if that fires several times an iteration.
        self.names: list[str] = []
        for transition, transition_id in enumerate(graph.ids):
            repetitions = expansion.repetitions(transition)
            if repetitions == 1:
                self.names.append(transition_id)
            else:
                self.names += [f"{transition_id}#{number}" for number in range(1, repetitions + 1)]
        self.inputs = [node for transition in graph.inputs for node in expansion.nodes_of(transition)]
        self.outputs = [node for transition in graph.outputs for node in expansion.nodes_of(transition)]

    def names_of(self, nodes: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.names[node] for node in nodes)

    def selection_matrix(self, rows: Iterable[int], columns: Sequence[int]) -> Matrix:
        """Return the matrix that has e where a row and a column have the same number, and −∞ elsewhere."""
        return _dense([{row: self.unit} for row in rows], columns)


def _dense(rows: Iterable[_SparseRow], columns: Sequence[int]) -> Matrix:
    """Return those columns of sparse rows as a matrix."""
    return [list(map(row.get, columns)) for row in rows]


def _frozen(matrices: Mapping[str, Matrix]) -> FrozenDict[str, Matrix]:
    return FrozenDict({name: tuple(map(tuple, rows)) for name, rows in matrices.items()})


def _ids_of(graph: MarkedGraph, transitions: Iterable[int]) -> tuple[str, ...]:
    return tuple(graph.ids[transition] for transition in transitions)


def _enforce_size(form: str, square_count: int, state_count: int, named: _NamedExpansion) -> None:
    """Raise if so many square matrices, with B and C, would have more entries than the limit allows."""
    entries = square_count * state_count**2 + state_count * (len(named.inputs) + len(named.outputs))
    matrices = f"{square_count:,} matrices" if square_count > 1 else "a matrix"
    cause = f"the {form} form would have {matrices} of {state_count:,} x {state_count:,}"
    enforce_limit("MATRIX_ENTRIES", entries, cause, hint=Fix("use-recurrences"))


def recurrence_form(live: LiveMarkedGraph, *, symbolic: bool = False) -> Equations:
    """Return an equation for each transition, with a term for each of its input places."""
    refuse_phases(live.net, "the recurrence form", Fix("use-matrix-form"))
    graph = live.graph
    delays, symbols, owners = _arc_delays(live, symbolic=symbolic)
    names = _names_by_id(live.net.transitions)
    terms: list[list[Term]] = [[] for _ in graph.ids]
    links: list[list[Link]] = [[] for _ in graph.ids]
    for arc, (source, target, tokens, delay) in enumerate(zip(graph.sources, graph.targets, graph.tokens, delays)):
        rates = graph.rates_of(arc)
        terms[target].append(Term(graph.ids[source], firing_index(tokens, rates), delay))
        links[target].append(Link(tokens, rates.produced, rates.consumed))
    return Equations(
        form="recurrence",
        states=tuple(graph.ids),
        inputs=_ids_of(graph, graph.inputs),
        outputs=_ids_of(graph, graph.outputs),
        terms=FrozenDict(zip(graph.ids, map(tuple, terms))),
        links=FrozenDict(zip(graph.ids, map(tuple, links))),
        symbols=FrozenDict(symbols),
        names=FrozenDict(names),
        symbol_names=FrozenDict(_symbols_in_names(owners, live.net)),
        diagnostics=(*live.diagnostics, *live.fifo_assumption()),
        file=live.net.file,
    )


def _names_by_id(nodes: Sequence[Node]) -> dict[str, str]:
    """Return by its id each node's name, or its id again if that is not unique."""
    ids = [node.id for node in nodes]
    return dict(zip(ids, unique_names(ids, [node.name for node in nodes])))


def _symbols_in_names(owners: Mapping[str, Node], net: Net) -> dict[str, str]:
    """Return each symbol as people read it. A name that is no plain word stands in brackets, as in `d_[a+]`."""
    if not owners:
        return {}
    names = _names_by_id(net.transitions) | _names_by_id(net.places)
    shown = {}
    for symbol, node in owners.items():
        letter = symbol[0]
        name = names[node.id]
        shown[symbol] = f"{letter}_{name}" if re.fullmatch(r"\w+", name) else f"{letter}_[{name}]"
    return shown


def implicit_form(live: LiveMarkedGraph, *, symbolic: bool = False) -> Equations:
    """Return x(k) = A0 x(k) ⊕ … ⊕ Am x(k − m) ⊕ B u(k) and y(k) = C x(k), with a state for each firing."""
    expansion = live.expansion
    named = _NamedExpansion(live, symbolic=symbolic)
    nodes = range(expansion.nodes)
    shifts = range(magnitude(expansion.tokens) + 1)
    _enforce_size("implicit", len(shifts), len(nodes), named)

    # An arc with m tokens is an entry of Am, in the row of its target and the column of its source.
    rows_by_shift: list[list[_SparseRow]] = [[{} for _ in nodes] for _ in shifts]
    arcs = zip(expansion.sources.tolist(), expansion.targets.tolist(), expansion.tokens.tolist(), named.delays)
    for source, target, tokens, delay in arcs:
        row = rows_by_shift[tokens][target]
        row[source] = _oplus(row.get(source), delay)
    matrices = {f"A{shift}": _dense(rows, nodes) for shift, rows in enumerate(rows_by_shift)}
    matrices["B"] = named.selection_matrix(nodes, named.inputs)
    matrices["C"] = named.selection_matrix(named.outputs, nodes)
    return Equations(
        form="implicit",
        states=tuple(named.names),
        inputs=named.names_of(named.inputs),
        outputs=named.names_of(named.outputs),
        matrices=_frozen(matrices),
        symbols=FrozenDict(named.symbols),
        diagnostics=(*live.diagnostics, *live.fifo_assumption()),
        file=live.net.file,
    )


def state_space(live: LiveMarkedGraph, *, symbolic: bool = False) -> Equations:
    """Return x(k) = A x(k − 1) ⊕ B u(k) and y(k) = C x(k), with a state for each token and then one for each output.

    The state `p[i]` is the time at which the i-th token in line on p is free, after k firings.
    """
    named = _NamedExpansion(live, symbolic=symbolic)
    token_count = sum(live.expansion.tokens.tolist())
    state_count = token_count + len(named.outputs)
    _enforce_size("state-space", 1, state_count, named)

    tokens = _token_states(live)
    rows = _next_state_rows(live, named, tokens.first_of_arc, state_count)
    state_columns = range(state_count)
    input_columns = range(state_count, state_count + len(named.inputs))
    output_states = range(token_count, state_count)
    matrices = {
        "A": _dense(rows, state_columns),
        "B": _dense(rows, input_columns),
        "C": named.selection_matrix(output_states, state_columns),
    }
    outputs = named.names_of(named.outputs)
    initial_outputs = [None] * len(outputs)  # None is −∞: no output has fired yet.
    return Equations(
        form="state-space",
        states=(*tokens.names, *outputs),
        inputs=named.names_of(named.inputs),
        outputs=outputs,
        matrices=_frozen(matrices),
        initial=(*tokens.release_times, *initial_outputs),
        symbols=FrozenDict(named.symbols),
        diagnostics=(*live.diagnostics, *live.fifo_assumption()),
        file=live.net.file,
    )


class _TokenStates(NamedTuple):
    """The states of the state space that stand for tokens."""

    names: list[str]
    release_times: list[Fraction]
    #: By arc of the expansion, the state of the first token in line. The arc's other tokens come right after it.
    first_of_arc: list[int]


def _token_states(live: LiveMarkedGraph) -> _TokenStates:
    """Return a state for each token of the expansion. The names number the tokens within each place."""
    graph = live.graph
    expansion = live.expansion
    states = _TokenStates(names=[], release_times=[], first_of_arc=[])
    tokens_named: Counter[int] = Counter()
    for arc, (origin, tokens) in enumerate(zip(expansion.origins, expansion.tokens.tolist())):
        states.first_of_arc.append(len(states.names))
        name = arc_name(graph, int(origin))
        releases = expansion.releases.get(arc, [0])
        for token in range(tokens):
            tokens_named[origin] += 1
            states.names.append(f"{name}[{tokens_named[origin]}]")
            release = releases[min(token, len(releases) - 1)]  # A single time is for all tokens.
            states.release_times.append(Fraction(release, graph.scale))
    return states


def _next_state_rows(
    live: LiveMarkedGraph, named: _NamedExpansion, first_state_of_arc: list[int], state_count: int
) -> list[_SparseRow]:
    """Return the rows of A and B side by side: each state after an iteration, from the states before and the inputs.

    The firings are worked out in an order in which they can fire, which removes the implicit terms.
    """
    expansion = live.expansion
    marking: list[int] = expansion.tokens.tolist()
    entering: list[list[int]] = [[] for _ in range(expansion.nodes)]
    for arc, target in enumerate(expansion.targets.tolist()):
        entering[target].append(arc)

    start_rows: list[_SparseRow] = [{} for _ in entering]
    for column, node in enumerate(named.inputs, state_count):
        start_rows[node][column] = named.unit

    def token_in_line(arc: int, position: int) -> _SparseRow:
        """Return when the token at that position, from 0, is free. Behind the old tokens comes the new one."""
        if position < marking[arc]:
            return {first_state_of_arc[arc] + position: named.unit}
        source_start = start_rows[expansion.sources[arc]]
        return {column: _otimes(delay, named.delays[arc]) for column, delay in source_start.items()}

    for node in live.order.tolist():
        start = start_rows[node]
        for arc in entering[node]:
            for column, delay in token_in_line(arc, 0).items():
                start[column] = _oplus(start.get(column), delay)

    # The first token of each arc is consumed, and the others move up.
    rows = []
    for arc, tokens in enumerate(marking):
        rows += [token_in_line(arc, position + 1) for position in range(tokens)]
    return rows + [start_rows[node] for node in named.outputs]


def transfer_form(live: LiveMarkedGraph, *, symbolic: bool = False) -> Equations:
    """Return y = H u, with a series in γ and δ for each output and input. Release times play no part."""
    most_steps = limit("TRANSIENT_STEPS")
    _require_transfer_function(live, symbolic=symbolic)
    graph = live.graph
    expansion = live.expansion
    downstream_of = reached_from(expansion.nodes, expansion.sources, expansion.targets, graph.inputs)
    upstream_of = reached_from(expansion.nodes, expansion.targets, expansion.sources, graph.outputs)

    def response(source: int, sink: int) -> Series:
        """Return the series of H from an input to an output. Raises `InputError` at the limit on steps."""
        between = downstream_of[source] & upstream_of[sink]
        series = transfer_series(expansion, between, source, sink, graph.scale, most_steps)
        if series is None:
            pair = f"{quoted(graph.ids[sink])} to {quoted(graph.ids[source])}"
            message = f"the response of {pair} takes too long to turn periodic"
            raise input_error(Code.LIMIT, message, hint=limit_hint("TRANSIENT_STEPS"))
        return series

    rows = []
    for sink in graph.outputs:
        rows.append(tuple(response(source, sink) for source in graph.inputs))
    diagnostics = list(live.diagnostics)
    if graph.releases:
        diagnostics.append(diagnostic_at(live.net, "note", Code.ASSUMED, "H leaves the release times out"))
    return Equations(
        form="transfer",
        states=(),
        inputs=_ids_of(graph, graph.inputs),
        outputs=_ids_of(graph, graph.outputs),
        H=tuple(rows),
        symbols=FrozenDict(),
        diagnostics=tuple(diagnostics),
        file=live.net.file,
    )


def _require_transfer_function(live: LiveMarkedGraph, *, symbolic: bool) -> None:
    """Raise `InputError` unless the net has a transfer function that can be computed."""
    graph = live.graph
    if symbolic:
        raise input_error(Code.USAGE, "the shape of a series depends on the times, so it cannot be symbolic")
    if live.is_multirate:
        message = "a net with arc weights has no transfer function in γ and δ"
        raise input_error(Code.UNSUPPORTED, message, hint=Fix("use-matrix-form"))
    for side, transitions in (("input", graph.inputs), ("output", graph.outputs)):
        if not transitions:
            message = f"the net has no {side}: every transition has an {side} place"
            raise input_error(Code.USAGE, message, hint=f"add a transition without one, to be the {side}")
    entries = (len(graph.inputs) + len(graph.outputs)) * live.expansion.nodes
    enforce_limit("MATRIX_ENTRIES", entries, "the transfer is too large")
