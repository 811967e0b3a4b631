"""Writes a net in an editor's dialect, with our overrides for what the editor's labels cannot hold.

A *label* is the editor's own XML for a value. An *override* is a record of ours that counts only while the label stays
as it was written. A *feature* is something that a net may use and a format may lack (`formats/core/features.py`).

The net comes in three versions. `in_editor` is what the labels are written from, `labelled` is what they will read as
(`labelled.py`), and `exact` is what the file must read as. Each value in which the last two differ gets an override.
All that is settled first, and then each node and arc is written once, with its records.
"""

from __future__ import annotations

import copy
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from operator import attrgetter, eq

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.formats.core.behaviour_losses import name_of_loss, way_to_ignore
from pnml_tools.formats.core.clock_losses import report_changed_clocks
from pnml_tools.formats.core.editors import keeps_records, records_hint
from pnml_tools.formats.core.features import FEATURES
from pnml_tools.formats.core.loss_reports import report_dropped, report_large_counts
from pnml_tools.formats.core.losses import copy_with_only, needs_other_structure
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.dialects.standard_writing import in_ascii
from pnml_tools.formats.pnml.edit.editor_labels import lacks_unit, make_times_whole
from pnml_tools.formats.pnml.edit.overrides import (
    as_within_holds,
    transitions_with_duration_in_holds,
    with_policies_that_matter,
)
from pnml_tools.formats.pnml.input_records import input_block, overrides_for, record_names, with_reference
from pnml_tools.formats.pnml.write.editor_xml import EditorXml
from pnml_tools.formats.pnml.write.labelled import LabelledNet, labelled_net
from pnml_tools.formats.pnml.write.net_records import NetRecords, records_of_net, unit_record
from pnml_tools.formats.pnml.write.spellings import with_valid_ids
from pnml_tools.formats.pnml.write.variants import first_of_variant
from pnml_tools.io.xml.markup import DECLARATION
from pnml_tools.layout.positions import laid_out
from pnml_tools.layout.spacing import space_out
from pnml_tools.model.elements import Arc, Node, Transition, describe
from pnml_tools.model.net import Net
from pnml_tools.model.units import known_unit

#: The features that only an editor's own labels can bring into its file: writing without them changes the arcs, the
#: names or the layout.
_NOT_RECORDED = ("choices", "weights", "inhibitors", "resets", "servers", "capacities", "names", "layout")
#: The features that our records hold in any dialect.
RECORDED = frozenset(FEATURES).difference(_NOT_RECORDED)


def write_for_editor(net: Net, dialect: Dialect, name_records: Mapping[str, str]) -> Iterator[str]:
    """Add to the net's diagnostics what the editor will not see, and return the text of the file, piece by piece."""
    features = frozenset(dialect.features.split())
    exact = replace(net, diagnostics=[])
    if needs_other_structure(net, features | RECORDED):
        exact = copy_with_only(exact, features | RECORDED)
    in_editor = _prepared(net, dialect, features)
    scale = make_times_whole(in_editor, dialect)
    editor_xml = EditorXml(in_editor, dialect)
    net_records = _records_for_editor(exact, dialect, scale)
    labelled = labelled_net(editor_xml, net_records)

    lost_for_good = set(exact.diagnostics)
    for diagnostic in in_editor.diagnostics:
        net.diagnostics.append(diagnostic if diagnostic in lost_for_good else _as_kept_in_records(diagnostic, dialect))
    _report_missing_inhibitors(net, exact, labelled.net)

    overrides = _overrides(labelled, exact)
    further_records = [with_reference(record, node_id) for node_id, record in name_records.items()]
    time_unit = labelled.net.time_unit or exact.time_unit
    # With our times goes their unit: an editor's own unit may change when its times do.
    must_state_unit = time_unit != labelled.net.time_unit or bool(labelled.dialect.units and overrides)
    if time_unit and must_state_unit and not net_records.time_unit:
        further_records.append(unit_record(time_unit))
    if labelled.dialect.records_in_net:
        further_records += [with_reference("\n  ".join(records), key or "") for key, records in overrides.items()]
        blocks = {}
    else:
        block_of = {records: input_block(records) for records in set(overrides.values())}
        blocks = {key: block_of[records] for key, records in overrides.items()}

    tail = editor_xml.tail
    if net_block := net_records.block(further_records):
        tail = tail.replace("  </net>", f"    {net_block}\n  </net>")
    pieces = chain([DECLARATION, editor_xml.head], editor_xml.lines(blocks), [tail])
    return map(in_ascii, pieces) if dialect.is_ascii else pieces


def _prepared(net: Net, dialect: Dialect, features: frozenset[str]) -> Net:
    """Return a copy of the net as the editor is to see it, but not yet scaled. Its diagnostics say what is lost."""
    prepared = copy_with_only(replace(net, diagnostics=[]), features)
    if len(prepared.places) > len(net.places):  # Capacities or servers have become places, with arcs of their own.
        prepared = with_valid_ids(laid_out(prepared), dialect)
    if "reads" in features:
        _unmark_timed_read_arcs(net, prepared)
    space_out(prepared, dialect.node_size)
    report_large_counts(prepared)
    report_changed_clocks(prepared, to_time_petri_net=dialect.has_firing_intervals)
    dialect.prepare(prepared)
    return prepared


def _unmark_timed_read_arcs(net: Net, prepared: Net) -> None:
    """Make two plain arcs in `prepared` of each read arc whose half back to the place has a time in `net`.

    The editor's read arc only implies that half, which would have no XML to hold our record of the time.
    """
    timed = [arc for arc in net.arcs if arc.read and (arc.hold or arc.max_hold is not None)]
    if not timed:
        return
    place_ids = {place.id for place in net.places}
    returning_ends = {(arc.source, arc.target) for arc in timed if arc.target in place_ids}
    for arc in prepared.arcs:
        if (arc.source, arc.target) in returning_ends or (arc.target, arc.source) in returning_ends:
            arc.read = False


def _records_for_editor(net: Net, dialect: Dialect, scale: int) -> NetRecords:
    """Return our records of how to read the editor's times, and of what was not read."""
    unit = net.time_unit
    is_unit_unknown_to_editor = lacks_unit(dialect, net)
    if is_unit_unknown_to_editor and not unit:
        unit = "min"  # The editor needs a unit, and its labels were written in this one.
        is_unit_unknown_to_editor = False
    elif dialect.holds("unit") and not dialect.units and known_unit(unit) not in (None, "month"):
        unit = None  # The editor has one label for it.
    stated_scale = scale if scale > 1 or is_unit_unknown_to_editor else None
    return records_of_net(net, dialect, unit, stated_scale)


def _as_kept_in_records(diagnostic: Diagnostic, dialect: Dialect) -> Diagnostic:
    """Return the diagnostic of a loss that only the editor suffers in the form that stops no conversion.

    Its hint speaks of our records only if they outlast a save in the editor.
    """
    if diagnostic.code != Code.LOST:
        return diagnostic
    if diagnostic.hint and name_of_loss(diagnostic) not in RECORDED:
        return diagnostic
    hint = records_hint(dialect.name) if keeps_records(dialect.name) else None
    return replace(diagnostic, hint=hint, fix=None)


def _report_missing_inhibitors(net: Net, exact: Net, labelled: Net) -> None:
    """Report on `net` the inhibitor arcs that the editor's labels lack, or give another weight."""
    missing = _inhibitors(exact) - _inhibitors(labelled)
    arcs = [describe(Arc(source, target)) for source, target, _ in missing]
    report_dropped(net, "every inhibitor arc as it is", arcs, way_to_ignore("inhibitors"))


def _inhibitors(net: Net) -> Counter[tuple[str, str, int]]:
    return Counter((arc.source, arc.target, arc.weight) for arc in net.arcs if arc.kind == "inhibitor")


def _overrides(labelled: LabelledNet, exact: Net) -> dict[str | None, tuple[str, ...]]:
    """Return by its id the overrides of each node and arc that the labels alone give otherwise than `exact` has it."""
    in_file = labelled.net
    wanted = with_policies_that_matter(in_file, _with_exact_values(in_file, exact))
    in_holds = transitions_with_duration_in_holds(in_file, wanted) if labelled.has_durations_in_holds else set()
    return {
        **_overrides_of_elements(in_file.places, wanted.places),
        **_overrides_of_elements(in_file.transitions, wanted.transitions, frozenset(in_holds)),
        **_overrides_of_elements(in_file.arcs, wanted.arcs),
    }


def _overrides_of_elements(
    labelled: Sequence[Node | Arc], wanted: Sequence[Node | Arc], in_holds: frozenset[str] = frozenset()
) -> dict[str | None, tuple[str, ...]]:
    """Return by id the overrides that turn elements of one class into those of a parallel list, where any are needed.

    `in_holds` has the ids of the transitions whose durations the labels have within the holds of their output places.
    """
    is_in_holds = [element.id in in_holds for element in labelled]
    firsts = first_of_variant(wanted, first_of_variant(labelled), is_in_holds)
    records_by_first = {}
    for first in set(firsts):
        by_name = overrides_for(labelled[first], wanted[first])
        if is_in_holds[first]:
            by_name = as_within_holds(by_name)
        records_by_first[first] = tuple(filter(None, map(by_name.get, record_names(labelled[first]))))
    # An arc that the file only implies has no id, and no XML to hold a record.
    pairs = zip(labelled, map(records_by_first.__getitem__, firsts))
    return {element.id: records for element, records in pairs if records and element.id}


def _with_exact_values(labelled: Net, exact: Net) -> Net:
    """Return a net with lists parallel to those of `labelled`, of their counterparts in `exact` where it has any."""
    place_by_id = {place.id: place for place in exact.places}
    transition_by_id = {transition.id: transition for transition in exact.transitions}
    return replace(
        labelled,
        places=[place_by_id.get(place.id, place) for place in labelled.places],
        transitions=[_wanted_transition(in_file, transition_by_id[in_file.id]) for in_file in labelled.transitions],
        arcs=_exact_arcs(labelled.arcs, exact.arcs),
    )


def _wanted_transition(in_file: Transition, exact: Transition) -> Transition:
    """Return the exact transition. If it has no time, it gets what the editor shows, which takes none either."""
    has_time = exact.duration is not None or exact.interval
    is_shown_with_time = in_file.duration is not None or in_file.interval
    if has_time or not is_shown_with_time:
        return exact
    wanted = copy.copy(exact)
    wanted.duration = in_file.duration
    wanted.interval = in_file.interval
    return wanted


def _exact_arcs(labelled: list[Arc], exact: list[Arc]) -> list[Arc]:
    """Return for each labelled arc its counterpart among the exact ones, or the arc itself if it has none.

    That has the same id, since the editor may have merged or dropped others between the same nodes. The arcs of a place
    that stands for a capacity or for servers have no exact ids, and are paired in their order.
    """
    identity_of = attrgetter("id", "source", "target")
    if len(labelled) == len(exact) and all(map(eq, map(identity_of, labelled), map(identity_of, exact))):
        return exact
    unpaired: defaultdict[tuple[str | None, str, str], deque[Arc]] = defaultdict(deque)
    for arc in exact:
        unpaired[identity_of(arc)].append(arc)
    arcs = []
    for in_file in labelled:
        candidates = unpaired.get(identity_of(in_file)) or unpaired.get((None, in_file.source, in_file.target))
        arcs.append(candidates.popleft() if candidates else in_file)
    return arcs
