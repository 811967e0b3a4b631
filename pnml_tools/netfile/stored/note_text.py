"""The text of the note that an editor shows: a net's results, or its faults.

After a fixed first line come *statements*, each a term and what is said of it:

    Cycle time: 5.7 min
    Critical circuit: drill -> unload -> drill

An editor may drop all else that we store, rename the ids and reorder the nodes. So a statement names nodes as the
editor does, and its wording depends on their order as little as it can. `note_checks.py` reads the statements back.
"""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import StrEnum
from fractions import Fraction
from typing import TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import abbreviate, printable
from pnml_tools.formats.core.presentation import OWN_NOTE_HEADING
from pnml_tools.markedgraph.results import Analysis, Circuit
from pnml_tools.markedgraph.validation import validate_net
from pnml_tools.model.names import unique_names
from pnml_tools.model.net import Net, copy_net, is_coloured, nodes
from pnml_tools.model.priorities import rename_outranked
from pnml_tools.model.times import format_time, round_to_digits
from pnml_tools.netfile.stored.writing import ignored_name


class Term(StrEnum):
    """What a statement is about."""

    CYCLE_TIME = "Cycle time"
    ITERATION_TIME = "Cycle time of an iteration"
    LONGEST_CYCLE_TIME = "Longest cycle time that keeps the windows"
    CIRCUIT = "Critical circuit"
    RECURRENCES = "Recurrences"
    IGNORED = "Ignored"
    ASSUMPTIONS = "Assumes"
    FAULTS = "Faults"


#: The lines of each statement. The first stands beside its term, and may be empty.
Statements: TypeAlias = dict[Term, list[str]]

ARROW = " -> "
#: This follows the critical circuit of a net that has others.
ONE_OF_SEVERAL = " (one of several)"

_INDENT = "    "
_LINE_WIDTH = 76
#: A circuit is cut after so many transitions. A net of no more than that also gets its recurrences.
_MOST_TRANSITIONS = 12
_LONGEST_RECURRENCE = 120
_LONGEST_NAME = 60
_LONGEST_MESSAGE = 300
_MOST_ASSUMPTIONS = 4
_MOST_FAULTS = 10
#: A number is rounded to so many significant digits, unless it is whole or a decimal of at most so many characters.
_DIGITS = 6
_LONGEST_DECIMAL = 12
#: A rate such as 0.3333333333333333 gives a term of a recurrence a delay that nobody wants to read.
_LONG_DELAY = re.compile(r"(?<=\) \+ )(?=[0-9./]{13})[0-9]{1,100}(?:\.[0-9]{1,100}|/[1-9][0-9]{0,100})(?=[,)]|$)")
_TERM = re.compile(rf"({'|'.join(Term)}):(.*)")
_UNSEEN_VALUES = "values that pnml-tools keeps in the file, beside those that the editor shows"


def result_note(analysis: Analysis, *, has_unseen_values: bool) -> str:
    """Return the note of an analysis. With `has_unseen_values`, the editor does not show all of the net's values."""
    statements = result_statements(analysis)
    assumptions = [text for text in analysis.assumptions if not ignored_name(text)]
    if has_unseen_values:
        assumptions.insert(0, _UNSEEN_VALUES)
    if assumptions:
        statements[Term.ASSUMPTIONS] = ["", *_listed(assumptions, _MOST_ASSUMPTIONS)]
    return _note_text(statements)


def fault_note(net: Net) -> str | None:
    """Return the note of a net's faults, or None if it is in order. A coloured net is not judged."""
    statements = {} if is_coloured(net) else fault_statements(net)
    return _note_text(statements) if statements else None


def _note_text(statements: Statements) -> str:
    """Return the whole text of a note. Long lines are broken, since not every editor does that."""
    lines = [OWN_NOTE_HEADING]
    for term, (first, *others) in statements.items():
        lines += _wrapped(f"{term}: {first}", indent="")
        for line in others:
            lines += [_INDENT + line] if term is Term.RECURRENCES else _wrapped(line, indent=_INDENT)
    return "\n".join(lines)


def _wrapped(line: str, indent: str) -> list[str]:
    return textwrap.wrap(
        line,
        _LINE_WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + _INDENT,
        break_long_words=False,
        break_on_hyphens=False,
    )


def statements_in(text: str) -> Statements:
    """Return the statements of a note, with their lines as they are broken there."""
    statements: Statements = {}
    lines: list[str] = []
    for line in text.splitlines():
        if start := _TERM.fullmatch(line):
            lines = statements.setdefault(Term(start[1]), [])
            line = start[2]
        lines.append(line.strip())
    return statements


def result_statements(analysis: Analysis) -> Statements:
    """Return what a note says of an analysis, but for the assumptions that the user has not named."""
    unit = f" {_one_line(analysis.time_unit)}" if analysis.time_unit else ""
    term = Term.ITERATION_TIME if analysis.is_multirate else Term.CYCLE_TIME
    statements = {term: [_cycle_time(analysis) + unit]}
    if analysis.max_cycle_time is not None:
        statements[Term.LONGEST_CYCLE_TIME] = [_number(analysis.max_cycle_time) + unit]
    if analysis.critical_circuits:
        circuit = circuit_text(analysis.critical_circuits[0], transition_names(analysis))
        has_others = len(analysis.critical_circuits) > 1 or analysis.more_critical_circuits
        statements[Term.CIRCUIT] = [circuit + ONE_OF_SEVERAL if has_others else circuit]
    if recurrences := _recurrences(analysis):
        statements[Term.RECURRENCES] = ["", *recurrences]
    if ignored := sorted(set(filter(None, map(ignored_name, analysis.assumptions)))):
        statements[Term.IGNORED] = [", ".join(ignored)]
    return statements


def _cycle_time(analysis: Analysis) -> str:
    """Return what is known of the cycle time, without its unit: a figure, a bound or a range."""
    time_range = analysis.cycle_time_range
    least = time_range.min if time_range else analysis.cycle_time
    greatest = time_range.max if time_range else analysis.cycle_time
    if analysis.is_lower_bound or greatest is None:
        return f"at least {_number(least)}"
    if least == greatest:
        return _number(least)
    return f"{_number(least)} to {_number(greatest)}"


def _number(time: Fraction) -> str:
    """Return a time exactly if that is short, and otherwise rounded and marked with a tilde."""
    exact = format_time(time)
    if time.denominator == 1 or ("/" not in exact and len(exact) <= _LONGEST_DECIMAL):
        return exact
    return f"~{round_to_digits(time, _DIGITS).normalize():f}"


def transition_names(analysis: Analysis) -> dict[str, str]:
    """Return by its id what a note calls each transition."""
    table = analysis.transitions.table
    ids = table.column("id")
    return dict(zip(ids, unique_names(ids, table.column("name"))))


def circuit_text(circuit: Circuit, names: Mapping[str, str]) -> str:
    """Return a circuit's transitions in order, from the first in the alphabet. A long circuit is abridged."""
    path = [names[transition] for transition in circuit.transitions]
    first_name = min(path)
    # With arc weights, a circuit can pass a transition several times.
    starts = [position for position, name in enumerate(path) if name == first_name]
    twice_round = path + path
    start = min(starts, key=lambda position: twice_round[position : position + _MOST_TRANSITIONS])
    rotated = twice_round[start : start + len(path)]
    shown = [short_name(name) for name in rotated[:_MOST_TRANSITIONS]]
    listed = abbreviate(shown + rotated[_MOST_TRANSITIONS:], _MOST_TRANSITIONS, ARROW)
    return listed + ARROW + shown[0]


def short_name(name: str) -> str:
    """Return a node's name as it stands in a circuit."""
    return _cut(_one_line(name), _LONGEST_NAME)


def _recurrences(analysis: Analysis) -> list[str]:
    """Return the recurrences if they fit a note. With time windows they do not give the schedule, and are left out."""
    if len(analysis.transitions) > _MOST_TRANSITIONS or analysis.has_windows:
        return []
    recurrences = []
    for text in analysis.named_recurrences.column("recurrence"):
        rounded = _LONG_DELAY.sub(lambda delay: _number(Fraction(delay[0])), text)
        recurrences.append(_one_line(rounded))
    if any(len(text) > _LONGEST_RECURRENCE for text in recurrences):
        return []
    return recurrences


def fault_statements(net: Net) -> Statements:
    """Return what a note says of a net's faults, which is nothing for a net that is in order."""
    faults = []
    for diagnostic in validate_net(_in_standard_form(net)):
        if diagnostic.severity == "error" or diagnostic.code == Code.NO_PERIODIC_RUN:
            faults.append(diagnostic.message)
    if not faults:
        return {}
    return {Term.FAULTS: [f"{len(faults):,}", *_listed(sorted(faults), _MOST_FAULTS)]}


def _in_standard_form(net: Net) -> Net:
    """Return the net with its names as ids, and sorted, so that its faults read the same after any editor's save."""
    ids = [node.id for node in nodes(net)]
    name_of = dict(zip(ids, unique_names(ids, [node.name for node in nodes(net)])))
    has_dangling_arc = any(arc.source not in name_of or arc.target not in name_of for arc in net.arcs)
    if len(name_of) < len(ids) or has_dangling_arc:  # Other ids could hide such a fault.
        return net
    net = copy_net(net)
    for node in nodes(net):
        node.id = name_of[node.id]
        node.name = node.name if node.name != node.id else None
    rename_outranked(net.transitions, name_of)
    for arc in net.arcs:
        arc.source = name_of[arc.source]
        arc.target = name_of[arc.target]
    return replace(
        net,
        places=sorted(net.places, key=lambda place: place.id),
        transitions=sorted(net.transitions, key=lambda transition: transition.id),
        arcs=sorted(net.arcs, key=lambda arc: (arc.source, arc.target)),
    )


def _listed(messages: Sequence[str], most: int) -> list[str]:
    """Return a line for each of the first messages, and one that counts the rest."""
    lines = [f"- {_cut(_one_line(message), _LONGEST_MESSAGE)}" for message in messages[:most]]
    if len(messages) > most:
        lines.append(f"- and {len(messages) - most:,} more")
    return lines


def _one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[:most] + "..."
