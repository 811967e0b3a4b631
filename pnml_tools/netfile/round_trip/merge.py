"""Merges the changes that were made in an editor into the net that was converted for it.

An editor cannot hold all that a net says, and saves only what it holds. So the saved file alone is another model: its
times may be multiplied, rounded or exponential, and its capacities may be places. This is a three-way merge of

- the *original*, which is the user's net;
- the *base*, which is the original as it was written for the editor (`editor.py`);
- the *saved* net, which the editor wrote.

A value that is the same in the base and in the saved net was not changed, and stays the original's, however little of
it the editor could show. Any other is the user's change. The time is linear in the size of the net.
"""

from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, input_error, raise_errors
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, pluralize, quoted
from pnml_tools.formats.pnml.dialects import ISO
from pnml_tools.formats.registry import format_named
from pnml_tools.io.files import PathOrStream
from pnml_tools.io.origin import origin_of
from pnml_tools.model.elements import extras_of
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.priorities import without_transitions
from pnml_tools.netfile.opened import OpenedFile
from pnml_tools.netfile.round_trip.counting_rates import read_counting_rates
from pnml_tools.netfile.round_trip.drawing import merge_drawing
from pnml_tools.netfile.round_trip.editor import Base, EditorProfile, base_for, editor_of, nonzero_times
from pnml_tools.netfile.round_trip.elements import merge_values, with_saved_structure
from pnml_tools.netfile.round_trip.holds import HoldMerge, has_holds_or_windows
from pnml_tools.netfile.round_trip.limits import fold_limit_places, with_limit_places
from pnml_tools.netfile.round_trip.pairing import base_ids, original_ids, shown_name
from pnml_tools.netfile.round_trip.pipe_names import take_names_from_ids
from pnml_tools.netfile.round_trip.transitions import merge_durations, merge_priorities, merge_servers_and_policies
from pnml_tools.netfile.round_trip.versions import Version, Versions, rename_nodes
from pnml_tools.structure.checks.values import require_readable, require_writable
from pnml_tools.structure.checks.wiring import wiring_faults
from pnml_tools.structure.diff.differences import Difference, differences

_MOST_LISTED_CHANGES = 12


def merge_saved_file(original: Net, path: PathOrStream, format: str | None, round_to: int | None) -> Net:
    """Return the original with the changes that a saved file shows, and a note that lists them."""
    require_writable(original)
    raise_errors(wiring_faults(original))
    file = OpenedFile(origin_of(path), format, None, ())
    saved = file.chosen_net()
    require_readable(saved)
    raise_errors(wiring_faults(saved))
    editor = editor_of(saved, file.origin.source.text, original)
    base = base_for(original, saved, editor, round_to)
    diagnostics = read_counting_rates(saved, file.origin.source.text, base)
    _require_all_read(saved, base.net)
    diagnostics += _warnings_of_saved_file(saved, base)
    saving_editor = editor
    if _has_never_seen_times(base.net, saved):  # The editor has opened standard PNML, and not a file made for it.
        editor = replace(editor, format=format_named("pnml", "w"), dialect=ISO)
        base = base_for(original, saved, editor, round_to)

    unfolded, limited_ids = with_limit_places(original, editor)
    versions = _with_common_ids(unfolded, base.net, saved)
    merged = _merged(versions, editor)
    merge_servers_and_policies(merged, versions, saving_editor)
    fold_limit_places(merged, limited_ids)
    kept_ids = {transition.id for transition in merged.transitions}
    deleted = {transition.id: transition for transition in original.transitions if transition.id not in kept_ids}
    merged.transitions = without_transitions([*merged.transitions, *deleted.values()], deleted)

    # An editor that keeps our records gives the original's unread meaning back, under its own file and lines.
    known_meaning = {
        meaning.description for meaning in (*original.extras.unread_meaning, *base.net.extras.unread_meaning)
    }
    new_meaning = [meaning for meaning in saved.extras.unread_meaning if meaning.description not in known_meaning]
    merged.extras = merged.extras._replace(unread_meaning=(*original.extras.unread_meaning, *new_meaning))
    merged.diagnostics = [*original.diagnostics, *diagnostics, _note_of_changes(original, merged, saved)]
    require_readable(merged)
    return merged


def _has_never_seen_times(base: Net, saved: Net) -> bool:
    """Return whether the saved net has no times, though the base has several."""
    return not nonzero_times(saved) and len(nonzero_times(base)) > 1


def _require_all_read(saved: Net, base: Net) -> None:
    """Raise `InputError` if the saved net has a value that was not read, since that would pass for a change.

    One that the base lacks for the same cause is the original's own, which our records have carried through the editor.
    """
    known = {unread.diagnostic.message for node in nodes(base) for unread in extras_of(node).unread}
    errors = []
    for node in nodes(saved):
        for unread in extras_of(node).unread:
            if unread.diagnostic.message in known:
                continue
            errors.append(replace(unread.diagnostic, severity="error", fix=None, hint="give it a number in the editor"))
    if errors:
        raise InputError(errors)


def _warnings_of_saved_file(saved: Net, base: Base) -> list[Diagnostic]:
    """Return the warnings that reading the saved file gave and the base did not, and one if its scale is in doubt."""
    known = {diagnostic.message for diagnostic in base.net.diagnostics}
    warnings = [diagnostic for diagnostic in saved.diagnostics if diagnostic.severity == "warning"]
    warnings = [warning for warning in warnings if warning.message not in known]
    # By now, a time that the saved file alone left unread has been either read or refused.
    warnings = [warning for warning in warnings if warning.code != Code.UNKNOWN_TIME]

    saved_times = set(nonzero_times(saved))
    written_times = set(nonzero_times(base.net))
    # Of a net with one unscaled time, the user may well have changed all.
    if (base.scale > 1 or len(written_times) > 1) and saved_times and saved_times.isdisjoint(written_times):
        message = "none of the times is as it was written"
        if base.scale > 1:
            message += f"; all were divided by {base.scale}"
        warnings.append(diagnostic_at(saved, "warning", Code.ASSUMED, message, hint=Fix("repeat-options")))
    return warnings


def _with_common_ids(original: Net, base: Net, saved: Net) -> Versions:
    """Give the nodes of the base and the saved net the ids of the original, and those that it lacks fresh ones.

    Raises `InputError` if the saved net has too little in common with the base to have come from it.
    """
    base_id_of = base_ids(base, saved)
    _require_related(original, base, saved, base_id_of)
    original_id_of = original_ids(original, base)
    if saved.dialect == "pipe":
        take_names_from_ids(saved, base, base_id_of, original_id_of)
    fresh_id = FreshIds.for_net(original)
    ids_for_base = {node.id: original_id_of.get(node.id) or fresh_id(node.id) for node in nodes(base)}
    ids_for_saved = {}
    for node in nodes(saved):
        is_new = node.id not in base_id_of
        ids_for_saved[node.id] = fresh_id(node.id) if is_new else ids_for_base[base_id_of[node.id]]
    rename_nodes(base, ids_for_base)
    rename_nodes(saved, ids_for_saved)
    return Versions(Version(original), Version(base), Version(saved))


def _require_related(original: Net, base: Net, saved: Net, base_id_of: dict[str, str]) -> None:
    """Raise `InputError` if no node has kept its name, and not all were only renamed."""
    base_names = {shown_name(node) for node in nodes(base)}
    shares_name = any(shown_name(node) in base_names for node in nodes(saved))
    is_only_renamed = len(base_id_of) == len(nodes(base)) == len(nodes(saved))
    if not shares_name and not is_only_renamed:
        message = f"the net has no node of {quoted(original.file or original.id)}, so it was not converted from that"
        raise input_error(Code.USAGE, message, file=saved.file, hint="name the file that was converted for the editor")


def _merged(versions: Versions, editor: EditorProfile) -> Net:
    """Return the original, with its limits still as places, and with all changes but those of servers and policies."""
    has_durations = any(transition.duration for transition in versions.original.net.transitions)
    are_durations_in_holds = editor.has_durations_in_holds and has_durations
    merged = with_saved_structure(versions)
    merge_values(merged, versions, editor)
    if are_durations_in_holds:
        _require_no_delays(versions.saved.net)
    else:
        merge_durations(merged, versions, editor)
    has_times_on_places = are_durations_in_holds or any(has_holds_or_windows(version.net) for version in versions)
    if has_times_on_places and (editor.holds("holds") or editor.kept_records):
        HoldMerge(merged, versions, editor, with_durations=are_durations_in_holds).run()
    merge_priorities(merged, versions)
    merge_drawing(merged, versions)
    return merged


def _require_no_delays(saved: Net) -> None:
    """Raise `InputError` if a net whose durations were written as holds was then made a stochastic one of TAPAAL.

    Only there does a transition have a server, which comes with its delay.
    """
    if any(transition.servers for transition in saved.transitions):
        message = "the net has become stochastic, so its transitions have delays beside the durations that were written"
        raise input_error(
            Code.USAGE, message, file=saved.file, hint="convert this file on its own, without an original"
        )


def _note_of_changes(original: Net, merged: Net, saved: Net) -> Diagnostic:
    """Return the note that says what was taken from the saved file, apart from its drawing."""
    changes, _ = differences(original, merged, layout=False, ignored=(), names_first=False)
    if changes:
        listed = abbreviate(list(map(_change_text, changes)), _MOST_LISTED_CHANGES)
        message = f"took {pluralize(len(changes), 'change')} from the editor: {listed}"
    else:
        message = "the editor has changed no node, arc or value"
    return diagnostic_at(saved, "note", Code.EDITED, message)


def _change_text(change: Difference) -> str:
    """Return a change in a few words, such as "the duration of 'drill'"."""
    if change.field in ("place", "transition", "arc"):
        verb = "added" if change.old is None else "removed"
        return f"the {change.field} {quoted(change.label)} {verb}"
    return f"the {change.field.replace('_', ' ')} of {quoted(change.label)}"
