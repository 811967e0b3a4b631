"""Words a circuit on one line: its transitions in order, its time, and where its tokens are."""

from collections.abc import Sequence

from pnml_tools.diagnostics.wording import abbreviate, pluralize, printable
from pnml_tools.markedgraph.results import Circuit
from pnml_tools.render.text import number_text

_MOST_TRANSITIONS = 12
_MOST_PLACES = 4


def circuit_line(circuit: Circuit) -> str:
    """Return a circuit as a line such as "drill -> unload -> drill  (time 5.7, 1 token: drill_free)"."""
    transitions = [name or key for key, name in circuit.steps.only("transition", "transition_name").rows()]
    path = abbreviate([*transitions, transitions[0]], _MOST_TRANSITIONS, " -> ")
    tokens = f"{pluralize(circuit.tokens, 'token')}: {_token_holders(circuit)}"
    if circuit.windows:
        steps = circuit.steps.only("kind", "via", "via_name").rows()
        windows = [name or key for kind, key, name in steps if kind == "window"]
        tokens += f"; the longest stay on {abbreviate(windows, _MOST_PLACES)}"
    return printable(f"{path}  (time {number_text(circuit.time)}, {tokens})")


def _token_holders(circuit: Circuit) -> str:
    """Return what holds the circuit's tokens: marked places, free capacities, or the servers of a transition.

    A step of the kind "order" only keeps a transition's firings in sequence. It is named only if nothing else is.
    """
    holders = []
    for kind, key, name, tokens in circuit.steps.only("kind", "via", "via_name", "tokens").rows():
        if not tokens or kind == "order":
            continue
        if kind in ("place", "window"):
            holders.append(name or key)
        else:
            holders.append(f"the {kind} of {key}")
    return abbreviate(holders, _MOST_PLACES) or "the order of the firings"


def circuit_lines(circuits: Sequence[Circuit]) -> list[str]:
    """Return a line for each circuit. Circuits that would read the same also name the places that tell them apart."""
    plain_lines = [circuit_line(circuit) for circuit in circuits]
    passed = [_what_it_passes(circuit) for circuit in circuits]
    lines: list[str] = []
    for position, plain_line in enumerate(plain_lines):
        lookalikes = [set(passed[other]) for other, line in enumerate(plain_lines) if line == plain_line]
        passed_by_all = set.intersection(*lookalikes)
        distinctive = [name for name in passed[position] if name not in passed_by_all]
        line = plain_line
        if distinctive:
            line += printable(f" through {abbreviate(distinctive, _MOST_PLACES)}")
        if line in lines:
            line += f" (number {position + 1})"
        lines.append(line)
    return lines


def _what_it_passes(circuit: Circuit) -> list[str]:
    """Return each place, capacity, window or limit on servers of the circuit once, by its id."""
    steps = dict.fromkeys(circuit.steps.only("kind", "via").rows())
    return [key if kind == "place" else f"the {kind} of {key}" for kind, key in steps]
