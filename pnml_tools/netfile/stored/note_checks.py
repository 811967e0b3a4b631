"""Tells whether our note in an editor's file is still true, by working out again what it says.

A *statement* is a term and its lines, such as the cycle time; see `note_text.py`. The assumptions are not checked,
since they name nodes by their ids.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, PnmlError, errors
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.notes import EditorNotes
from pnml_tools.markedgraph.equations.recurrences import sorted_pieces
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.markedgraph.steady.analysis import analyze_net
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.times import parse_number, round_to_digits
from pnml_tools.netfile.stored.note_text import (
    ARROW,
    ONE_OF_SEVERAL,
    Statements,
    Term,
    circuit_text,
    fault_statements,
    result_statements,
    short_name,
    statements_in,
    transition_names,
)

#: A note's circuit is looked for among so many critical circuits.
_MOST_CIRCUITS = 50
#: An editor that keeps a time as a rate in floating point leaves so many of its digits as they were.
_KEPT_DIGITS = 12
_DECIMAL_OR_FRACTION = re.compile(r"(?<![\w.])[0-9]{1,100}(?:\.[0-9]{1,100}|/[1-9][0-9]{0,100})(?![\w.])")
_TIME_TERMS = (Term.CYCLE_TIME, Term.ITERATION_TIME, Term.LONGEST_CYCLE_TIME)


def shows_results(notes: EditorNotes) -> bool:
    """Return whether the net has a note of ours with results, and not just one with faults."""
    return any(Term.FAULTS not in statements_in(note.text) for note in notes.own)


def ignored_in_note(notes: EditorNotes) -> frozenset[str]:
    """Return the names of the things that the results in our note leave out."""
    return frozenset(name for note in notes.own for name in _ignored(statements_in(note.text)))


def assumptions_in_note(notes: EditorNotes) -> list[str]:
    """Return a sentence for each thing that the results in our note leave out."""
    return [f"ignored {name}" for name in sorted(ignored_in_note(notes))]


def _ignored(said: Statements) -> frozenset[str]:
    return frozenset(" ".join(said.get(Term.IGNORED, [])).replace(",", " ").split())


def stale_note(notes: EditorNotes) -> list[Diagnostic]:
    """Return an error if a note of ours says something that is not true of the net, as its file has it."""
    net = notes.net
    for note in notes.own:
        said = statements_in(note.text)
        is_of_faults = Term.FAULTS in said
        falsehood = _false_faults(said, net) if is_of_faults else _false_result(said, net)
        if falsehood:
            where = f" of the net {quoted(net.id)}" if net.extras.shares_file else ""
            message = f"the note in the drawing{where} is out of date: {falsehood}"
            fix = Fix("renew-faults" if is_of_faults else "renew-results")
            return [diagnostic_at(net, "error", Code.STALE_RESULTS, message, hint=fix)]
    return []


def _false_faults(said: Statements, net: Net) -> str | None:
    """Return what is false in a note of faults, or None if all is true."""
    faults = fault_statements(net)
    if not faults:
        return "it lists faults, and the net has none"
    if _gist(said[Term.FAULTS]) != _gist(faults[Term.FAULTS]):
        return "the net has other faults than it lists"
    return None


def _false_result(said: Statements, net: Net) -> str | None:
    """Return the first thing that is false in a note of results, or None if all is true."""
    as_solved = replace(net, extras=net.extras._replace(ignored=_ignored(said)))
    try:
        analysis = analyze_net(as_solved, max_circuits=_MOST_CIRCUITS)
    except PnmlError as error:
        return f"it gives a cycle time, but {errors(error.diagnostics)[0].message}"
    true = result_statements(analysis)
    for term in _TIME_TERMS:
        if not _is_same_time(said.get(term, []), true.get(term, []), has_unit=bool(net.time_unit)):
            return _contrast(term, said, true)
    if not _is_critical_circuit(said.get(Term.CIRCUIT, []), analysis):
        return _contrast(Term.CIRCUIT, said, true)
    if Term.RECURRENCES in said and _equations(said[Term.RECURRENCES]) != _equations(true.get(Term.RECURRENCES, [])):
        return "its recurrences are not those of the net"
    return None


def _contrast(term: Term, said: Statements, true: Statements) -> str:
    """Return a clause that sets what a note says of a term against the truth."""
    return f"it gives the {term.lower()} as {_shown(said.get(term))}, but that is {_shown(true.get(term))}"


def _shown(lines: Sequence[str] | None) -> str:
    return quoted(" ".join(lines)) if lines else "none"


def _gist(lines: Sequence[str]) -> str:
    """Return a statement without what an editor may change: its white space, and the last digits of its numbers."""
    text = " ".join(lines).replace("~", "")
    text = _DECIMAL_OR_FRACTION.sub(lambda number: _rounded(number[0]), text)
    return "".join(text.split())


def _rounded(number: str) -> str:
    return f"{round_to_digits(parse_number(number), _KEPT_DIGITS).normalize():f}"


def _is_same_time(said: Sequence[str], true: Sequence[str], *, has_unit: bool) -> bool:
    """Return whether a note gives the true time. Any unit fits a net that has none, as when its editor dropped ours."""
    said_time = _gist(said)
    true_time = _gist(true)
    if has_unit or not true_time or not said_time.startswith(true_time):
        return said_time == true_time
    unit = said_time.removeprefix(true_time)
    return not any(map(str.isdigit, unit))


def _is_critical_circuit(said: Sequence[str], analysis: Analysis) -> bool:
    """Return whether a note names a critical circuit. Which of several is listed first depends on the file's order."""
    names = transition_names(analysis)
    path = _gist(said).removesuffix(_gist([ONE_OF_SEVERAL]))
    if not analysis.critical_circuits:
        return not path
    if any(path == _gist([circuit_text(circuit, names)]) for circuit in analysis.critical_circuits):
        return True
    if not analysis.more_critical_circuits:
        return False
    # There are too many circuits to list, so it must do that all the transitions that it names are critical.
    rows = analysis.transitions.table.only("id", "critical").rows()
    critical = {_gist([short_name(names[transition])]) for transition, is_critical in rows if is_critical}
    return all(name in critical or name.startswith("...") for name in path.split(ARROW.strip()))


def _equations(recurrences: Sequence[str]) -> list[list[str]]:
    """Return recurrences in a form that depends neither on their order, nor on that of their terms."""
    equations = []
    for recurrence in filter(None, recurrences):
        equations.append(sorted(_gist([piece]) for piece in sorted_pieces(recurrence)))
    return sorted(equations)
