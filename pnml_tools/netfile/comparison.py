"""Compares two nets of any formats, and their cycle times."""

from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import zip_longest
from typing import NamedTuple

from pnml_tools.diagnostics.codes import ASSUMPTION_CODES, Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, PnmlError, errors, errors_in_file, raise_errors
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import ALL_ASPECTS, judge_unread
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.features import UNCOMPARED_IF_LACKING
from pnml_tools.formats.core.stochastic_nets import UNREAD_TIME_NAMES
from pnml_tools.formats.core.time_scales import rescale
from pnml_tools.formats.registry import FORMATS
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT, Deadline
from pnml_tools.markedgraph.results import Analysis, Circuit
from pnml_tools.markedgraph.steady.analysis import analyze_net
from pnml_tools.model.elements import Arc, Node, extras_of
from pnml_tools.model.net import Net, copy_net, diagnostic_at, is_coloured, judge_unread_meaning, nodes
from pnml_tools.model.time_petri_nets import clock_rule, interrupted_clocks
from pnml_tools.model.times import format_time
from pnml_tools.model.units import conversion_factor
from pnml_tools.model.unknown_times import unknown_times
from pnml_tools.netfile.idle_servers import idle_servers
from pnml_tools.netfile.net_file import NetFile, opened_file_of
from pnml_tools.netfile.results import Change, Diff, OldAndNew
from pnml_tools.results.result import ResultTuple
from pnml_tools.structure.checks.named_times import times_in_names
from pnml_tools.structure.checks.values import require_drawable
from pnml_tools.structure.diff.changed_parts import have_equal_elements
from pnml_tools.structure.diff.correspondence import Correspondence, closest_correspondence


class Question(NamedTuple):
    """What a comparison asks. By default that is whether two nets mean the same."""

    #: Whether it asks only if they are the same drawing.
    structure: bool = False
    #: Whether positions count too.
    layout: bool = False
    #: In seconds, for the search for a pairing of the nodes.
    time_limit: float = DEFAULT_TIME_LIMIT


def compare(old: Net, new: Net, question: Question) -> Diff:
    """Return how the new net differs from the old one, in the old one's unit."""
    require_drawable(old)
    require_drawable(new)
    diagnostics = list(filter(_bears_on_comparison, [*old.diagnostics, *new.diagnostics]))
    diagnostics += judge_unread_meaning(old, ALL_ASPECTS)
    diagnostics += judge_unread_meaning(new, ALL_ASPECTS)
    diagnostics += _judge_unknown_times(old, new) + _judge_unknown_times(new, old)
    raise_errors(diagnostics)
    diagnostics += times_in_names(old)
    diagnostics += times_in_names(new)

    changes = []
    unit = old.time_unit or new.time_unit
    if conversion_factor(new.time_unit, old.time_unit) is None:
        unit = None
        changes.append(Change(element=old.id, field="time_unit", old=old.time_unit, new=new.time_unit, label="the net"))
    # The rule by which clocks restart is a policy, and so no part of a drawing.
    has_other_clocks = not question.structure and clock_rule(old) != clock_rule(new)
    if has_other_clocks and interrupted_clocks(old) and interrupted_clocks(new):
        changes.append(
            Change(element=old.id, field="clocks", old=clock_rule(old), new=clock_rule(new), label="the net")
        )
    new = in_unit_of(old, new)
    found = _correspondence(old, new, question)
    if found is None:
        message = "the search for a pairing of the nodes did not finish in time"
        diagnostics.append(diagnostic_at(new, "warning", Code.NOT_COMPUTED, message, hint=Fix("raise-time-limit")))
    else:
        changes += [Change(**difference._asdict()) for difference in found.changes]
    is_settled = found is not None or bool(changes)

    before = _analysis(old, diagnostics, is_worth_a_note=bool(changes))
    if not changes and _has_same_analysis(new, old, before):
        after = before
    else:
        after = _analysis(new, diagnostics, is_worth_a_note=bool(changes))
    if before and after and before.max_cycle_time != after.max_cycle_time:
        ends = f"from {_longest_cycle_time(before)} to {_longest_cycle_time(after)}"
        message = f"the longest cycle time that keeps the windows goes {ends}"
        diagnostics.append(diagnostic_at(new, "note", Code.TIMING, message))
    return Diff(
        same=not changes if is_settled else None,
        structure=question.structure,
        changes=ResultTuple(changes),
        cycle_time=OldAndNew(old=_cycle_time(before), new=_cycle_time(after)),
        critical_circuits=OldAndNew(old=_critical_circuits(before), new=_critical_circuits(after)),
        is_same_bottleneck=_bottleneck(before, {}) == _bottleneck(after, found.old_ids if found else {}),
        time_unit=unit,
        diagnostics=tuple(diagnostics),
    )


def _judge_unknown_times(net: Net, other: Net) -> list[Diagnostic]:
    """Return an error, or an assumption, for each unknown time of a net that could pass for one of the other net.

    If the other has all its times, an unknown one shows as a change. If the reader has reported times as unread
    meaning, they are judged as that.
    """
    is_judged = any(meaning.name in UNREAD_TIME_NAMES for meaning in net.extras.unread_meaning)
    if is_judged or all(transition.duration is not None for transition in other.transitions):
        return []
    return judge_unread(unknown_times(net), net.extras.ignored, ALL_ASPECTS)


def _correspondence(old: Net, new: Net, question: Question) -> Correspondence | None:
    """Return the differences under the best pairing of the nodes, or None if the time runs out before it is found."""
    # The clock starts with the first search, since matching by names always ends, however large the nets are.
    deadline = cache(partial(Deadline, question.time_limit))
    try:
        with bulk_allocation():
            return closest_correspondence(
                old,
                new,
                structure=question.structure,
                layout=question.layout,
                ignored=_uncompared_fields(old, new),
                find_idle_servers=lambda net: idle_servers(net, deadline()),
                deadline=deadline,
            )
    except TimeoutError:
        return None


def _uncompared_fields(old: Net, new: Net) -> list[str]:
    """Return the fields that are not compared, because the format of one of the two nets cannot hold them."""
    formats = [file_format for file_format in FORMATS if file_format.name in (old.format, new.format)]
    fields = []
    for field, feature in UNCOMPARED_IF_LACKING.items():
        if any(feature not in file_format.features for file_format in formats):
            fields.append(field)
    return fields


def _bears_on_comparison(diagnostic: Diagnostic) -> bool:
    """Return whether what a reader said is worth repeating. Unread meaning is judged afresh."""
    if diagnostic.code == Code.UNREAD:
        return False
    return diagnostic.severity == "warning" or diagnostic.code == Code.ASSUMED


def compare_files(old: NetFile, new: NetFile, question: Question) -> Diff:
    """Compare the chosen nets of two files. Unless one was named, each other net that differs is one more change."""
    chosen_diff = compare(opened_file_of(old).chosen_net(), opened_file_of(new).chosen_net(), question)
    if all(diagnostic.code != Code.SEVERAL_NETS for diagnostic in chosen_diff.diagnostics):
        return chosen_diff
    changes = []
    is_settled = chosen_diff.same is not None
    diagnostics = list(chosen_diff.diagnostics)
    for old_net, new_net in zip_longest(old.nets[1:], new.nets[1:]):
        if old_net is None:
            changes.append(Change(element=new_net.id, field="net", old=None, new=new_net.id, label=new_net.id))
            continue
        net_id = old_net.id
        if new_net is None:
            changes.append(Change(element=net_id, field="net", old=net_id, new=None, label=net_id))
        elif is_coloured(old_net) or is_coloured(new_net):
            message = f"the coloured net {quoted(net_id)} cannot be compared, so the files are not known to be the same"
            fix = Fix("choose-net", {"listed": quoted(old.net.id)})
            raise InputError([diagnostic_at(new_net, "error", Code.COLOURED, message, hint=fix)])
        else:
            further_diff = compare(old_net, new_net, question)
            if further_diff.same is None:
                is_settled = False
                diagnostics += [each for each in further_diff.diagnostics if each.code == Code.NOT_COMPUTED]
            elif not further_diff.same:
                changes.append(Change(element=net_id, field="net", old=net_id, new=new_net.id, label=net_id))
    all_changes = ResultTuple([*chosen_diff.changes, *changes])
    is_same = not all_changes if is_settled or all_changes else None
    return replace(chosen_diff, same=is_same, changes=all_changes, diagnostics=tuple(diagnostics))


def in_unit_of(other: Net, net: Net) -> Net:
    """Return `net` with its times in the other's unit, or as it is if they cannot be converted."""
    factor = conversion_factor(net.time_unit, other.time_unit)
    if factor is not None and factor != 1:
        net = replace(copy_net(net), time_unit=other.time_unit)
        rescale(net, factor)
    return net


def _analysis(net: Net, diagnostics: list[Diagnostic], *, is_worth_a_note: bool) -> Analysis | None:
    """Return the net's analysis, or None if it has none. Its assumptions, or why it has none, go into `diagnostics`."""
    try:
        with errors_in_file(net.file):
            analysis = analyze_net(net)
    except PnmlError as error:
        cause = errors(error.diagnostics)[0]
        if is_worth_a_note:
            diagnostics.append(diagnostic_at(net, "note", Code.NOT_COMPUTED, f"no cycle time: {cause.message}"))
        return None
    assumptions = [diagnostic for diagnostic in analysis.diagnostics if diagnostic.code in ASSUMPTION_CODES]
    diagnostics += [assumption for assumption in assumptions if assumption not in diagnostics]
    return analysis


def _has_same_analysis(net: Net, solved: Net, analysis: Analysis | None) -> bool:
    """Return whether the analysis of the solved net is that of this one too, down to the order of its circuits.

    It is not if it makes an assumption, since that names a file and a line, or if a reader has left anything open.
    """
    if analysis is None or any(each.code in ASSUMPTION_CODES for each in (*analysis.diagnostics, *net.diagnostics)):
        return False
    if net.extras.ignored != solved.extras.ignored or _has_anything_unread(net) or _has_anything_unread(solved):
        return False
    return net.extras.is_time_petri_net == solved.extras.is_time_petri_net and have_equal_elements(solved, net)


def _has_anything_unread(net: Net) -> bool:
    if net.extras.unread or net.extras.unread_meaning:
        return True
    elements: list[Node | Arc] = [*nodes(net), *net.arcs]
    return any(extras_of(element).unread for element in elements if element.extras)


def _cycle_time(analysis: Analysis | None) -> Fraction | None:
    return analysis.cycle_time if analysis else None


def _longest_cycle_time(analysis: Analysis) -> str:
    return "unlimited" if analysis.max_cycle_time is None else format_time(analysis.max_cycle_time)


def _critical_circuits(analysis: Analysis | None) -> tuple[Circuit, ...]:
    return analysis.critical_circuits if analysis else ()


def _bottleneck(analysis: Analysis | None, old_ids: dict[str, str]) -> set[frozenset[str]]:
    """Return the transitions of each critical circuit that is listed, under the ids that they have in the old net."""
    bottleneck = set()
    for circuit in _critical_circuits(analysis):
        bottleneck.add(frozenset(old_ids.get(transition, transition) for transition in circuit.transitions))
    return bottleneck
