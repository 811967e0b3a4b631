"""Compares two nets of any formats, and their cycle times."""

from dataclasses import replace
from fractions import Fraction
from itertools import zip_longest

from pnml_tools.diagnostics.codes import ASSUMPTION_CODES, Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, PnmlError, errors, errors_in_file, raise_errors
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import ALL_ASPECTS
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.features import UNCOMPARED_IF_LACKING
from pnml_tools.formats.core.writing import rescale
from pnml_tools.formats.registry import FORMATS
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.markedgraph.steady.analysis import analyze_net
from pnml_tools.model.net import Net, copy_net, diagnostic_at, is_coloured, judge_unread_meaning
from pnml_tools.model.times import format_time
from pnml_tools.model.units import conversion_factor
from pnml_tools.netfile.net_file import NetFile
from pnml_tools.netfile.results import Change, Diff, OldAndNew
from pnml_tools.results.result import ResultTuple
from pnml_tools.structure.checks.values import require_drawable
from pnml_tools.structure.diff.differences import differences

#: The formats whose ids are only the numbers or the names of the nodes.
_WITHOUT_IDS = ("tpne", "teg", "dimacs", "romeo", "greatspn")


def compare(old: Net, new: Net, *, layout: bool) -> Diff:
    require_drawable(old)
    require_drawable(new)
    diagnostics = [each for net in (old, new) for each in net.diagnostics if _bears_on_comparison(each)]
    diagnostics += [*judge_unread_meaning(old, ALL_ASPECTS), *judge_unread_meaning(new, ALL_ASPECTS)]
    raise_errors(diagnostics)
    factor, changes = conversion_factor(new.time_unit, old.time_unit), []
    unit = (old.time_unit or new.time_unit) if factor else None
    if factor is None:
        changes.append(Change(element=old.id, field="time_unit", old=old.time_unit, new=new.time_unit, label="the net"))
    new = in_unit_of(old, new)
    lacking = [row.features for row in FORMATS if row.name in (old.format, new.format)]
    ignored = [name for name, feature in UNCOMPARED_IF_LACKING.items() if not all(feature in each for each in lacking)]
    names_first = old.format in _WITHOUT_IDS or new.format in _WITHOUT_IDS
    found, old_ids = differences(old, new, layout=layout, ignored=ignored, names_first=names_first)
    changes += (Change(**each._asdict()) for each in found)
    before, after = (_analysis(net, diagnostics, is_worth_a_note=bool(changes)) for net in (old, new))
    if before and after and before.max_cycle_time != after.max_cycle_time:
        was, now = (
            "unlimited" if end is None else format_time(end) for end in (before.max_cycle_time, after.max_cycle_time)
        )
        message = f"the longest cycle time that keeps the windows goes from {was} to {now}"
        diagnostics.append(diagnostic_at(new, "note", Code.TIMING, message))
    return Diff(
        same=not changes,
        changes=ResultTuple(changes),
        cycle_time=OldAndNew(old=_cycle_time(before), new=_cycle_time(after)),
        critical_circuits=OldAndNew(
            old=before.critical_circuits if before else (), new=after.critical_circuits if after else ()
        ),
        is_same_bottleneck=_bottleneck(before, {}) == _bottleneck(after, old_ids),
        time_unit=unit,
        diagnostics=tuple(diagnostics),
    )


def _bears_on_comparison(diagnostic: Diagnostic) -> bool:
    """Return whether what a reader said is worth repeating. Unread meaning is judged afresh."""
    if diagnostic.code == Code.UNREAD:
        return False
    return diagnostic.severity == "warning" or diagnostic.code == Code.ASSUMED


def compare_files(old: NetFile, new: NetFile, *, layout: bool) -> Diff:
    """The chosen nets in full. Unless one was named, each other net that differs is one more change."""
    result = compare(old.net, new.net, layout=layout)
    if all(each.code != Code.SEVERAL_NETS for each in result.diagnostics):
        return result
    others = []
    for was, now in zip_longest(old.nets[1:], new.nets[1:]):
        key = (was or now).id
        if not (was and now):
            others.append(Change(element=key, field="net", old=was and key, new=now and key, label=key))
        elif is_coloured(was) or is_coloured(now):
            message = f"the coloured net {quoted(key)} cannot be compared, so the files are not known to be the same"
            fix = Fix("choose-net", {"listed": quoted(old.net.id)})
            raise InputError([diagnostic_at(now, "error", Code.COLOURED, message, hint=fix)])
        elif not compare(was, now, layout=layout).same:
            others.append(Change(element=key, field="net", old=key, new=now.id, label=key))
    return replace(result, same=result.same and not others, changes=ResultTuple([*result.changes, *others]))


def in_unit_of(other: Net, net: Net) -> Net:
    """`net` with its times in the other's unit, if they can be converted."""
    factor = conversion_factor(net.time_unit, other.time_unit)
    if factor is not None and factor != 1:
        net = replace(copy_net(net), time_unit=other.time_unit)
        rescale(net, factor)
    return net


def _analysis(net: Net, diagnostics: list[Diagnostic], *, is_worth_a_note: bool) -> Analysis | None:
    try:
        with errors_in_file(net.file):
            result = analyze_net(net)
    except PnmlError as error:
        cause = errors(error.diagnostics)[0]
        if is_worth_a_note:
            diagnostics.append(diagnostic_at(net, "note", Code.NOT_COMPUTED, f"no cycle time: {cause.message}"))
        return None
    diagnostics += [each for each in result.diagnostics if each.code in ASSUMPTION_CODES and each not in diagnostics]
    return result


def _cycle_time(result: Analysis | None) -> Fraction | None:
    return result.cycle_time if result else None


def _bottleneck(result: Analysis | None, old_ids: dict[str, str]) -> set[frozenset[str]]:
    circuits = result.critical_circuits if result else ()
    return {frozenset(old_ids.get(key, key) for key in circuit.transitions) for circuit in circuits}
