"""Settles between our records and the editor's labels.

A record that notes the label beside it counts for as long as that label stays. One that notes none, as those of
release 1.0, always counts. If the two values differ, every answer then lists the label among its assumptions.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.formats.core.writing import rescale
from pnml_tools.formats.pnml.dialects.standard import Dialect, PnmlBuilder
from pnml_tools.formats.pnml.input_records import Records, implied_values, label_value
from pnml_tools.formats.pnml.read.source_map import SourceMap
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place, Transition, describe, distribution_of, time_of
from pnml_tools.model.net import nodes
from pnml_tools.model.times import ZERO, common_denominator, format_time

Stored = list[tuple[Records, Sequence[Node | Arc]]]

_OF_A_WINDOW = ("hold", "release", "maxHold")
#: The values that no editor gives a part by itself, as TINA gives one server: where there is one, a user has set it.
_NEVER_IMPLIED = ("capacity", "resource")


def apply_records(stored: Stored) -> None:
    for records, parts in stored:
        settings = implied_values(records.values).items()
        for part in parts:
            for name, value in settings:
                setattr(part, name, value)
            if isinstance(part, Transition) and part.distribution:
                part.distribution = distribution_of(part)


class Overriding:
    """For a dialect that has labels of its own. With `prefer_editor`, a record without a note gives way too."""

    def __init__(
        self, builder: PnmlBuilder, dialect: Dialect, source_map: SourceMap, stored: Stored, *, prefer_editor: bool
    ) -> None:
        self._builder, self._net, self._dialect, self._source_map = builder, builder.net, dialect, source_map
        self._prefer_editor = prefer_editor
        self._has_label = {*dialect.labelled.split(), *_NEVER_IMPLIED}
        self._parts = {id(part): part for _, parts in stored for part in parts}
        self._records = {id(part): records for records, parts in stored for part in parts}
        durations = (records.values.get("duration") for records, _ in stored) if dialect.has_durations_in_holds else ()
        #: What a place's label may hold beside its own time.
        self._added = {ZERO, *filter(None, durations)}

    def apply(self) -> None:
        self._divide_by_scale()
        changed: list[Node | Arc] = []
        retimed: list[Node | Arc] = []
        overridden: list[Node | Arc] = []
        overridden_labels: list[str] = []
        for key, part in self._parts.items():
            records = self._records[key]
            if part.id in self._builder.token_rates.settled and "duration" in records.values and not records.beside:
                # Release 1.0 did not read this rate, and gave the time that it stored one server.
                records = self._records[key] = Records({"servers": 1, **records.values})
            outdated = [name for name, label in records.beside.items() if not self._is_label(part, name, label)]
            if copies := self._conflicting_copies(part, records):
                if self._prefer_editor:
                    outdated += copies
                else:
                    overridden_labels += (_overridden_label(part, name, records) for name in copies)
                    if copies != ["capacity"]:
                        overridden.append(part)
            if outdated:
                self._supersede(part, *outdated)
                changed.append(part)
                # The editor's release time alone changes with the marking, which says nothing of any duration.
                if outdated != ["release"]:
                    retimed.append(part)
        if self._dialect.has_durations_in_holds:
            limited = self._with_new_upper_ends()
            changed += limited
            retimed += limited
        if retimed and self._dialect.has_durations_in_holds:
            self._release_durations(retimed)
        for key, part in self._parts.items():
            self._source_map.labelled[key] = copy.copy(part)
        apply_records([(self._records[key], [part]) for key, part in self._parts.items()])
        editor = self._dialect.editor
        if changed:
            message = (
                f"{editor}'s label has changed, and counts instead of what pnml-tools stored, for {_listed(changed)}"
            )
            self._builder.report("note", Code.OVERRIDDEN_TIME, message)
        if overridden:
            message = f"the times stored by pnml-tools override {editor}'s own for {_listed(overridden)}"
            self._builder.report("warning", Code.OVERRIDDEN_TIME, message, hint=Fix("change-stored-time"))
        if overridden_labels:
            message = f"what pnml-tools stored counts instead of {editor}'s label: {abbreviate(overridden_labels, 3)}"
            self._builder.report("note", Code.ASSUMED, message)

    def _supersede(self, part: Node | Arc, *names: str) -> None:
        """Let the editor's labels count instead of the part's records of these names."""
        self._records[id(part)] = self._records[id(part)].without(*names)
        self._source_map.superseded.add(id(part))

    def _is_label(self, part: Node | Arc, name: str, noted: str) -> bool:
        """Return whether the label is still the one that a record notes. A value that no user can set is no label."""
        if name not in self._has_label:
            return True
        now = label_value(part, name)
        if name == "hold" and self._dialect.initial_tokens_wait:
            # A note may have the upper end of an age. That is a window, which has records of its own.
            return now == noted.partition("..")[0]
        if now == noted:
            return True
        if not self._dialect.untimed_is_immediate:
            return False
        # Such an editor shows a transition without any label as an immediate one of priority 1.
        if name == "priority":
            return (noted, now) == ("0", "1")
        return {now, noted} == {"none", "0"}

    def _with_new_upper_ends(self) -> list[Node | Arc]:
        """Return the places and arcs to which the editor has given a greatest age that includes one of our durations.

        Each such age that we wrote has a record beside it, with the duration taken off.
        """
        producers = {self._parts[key].id for key, records in self._records.items() if records.is_in_holds}
        if not producers:
            return []
        fed = {arc.target for arc in self._net.arcs if arc.source in producers}
        parts: list[Place | Arc] = [place for place in self._net.places if place.id in fed]
        parts += (arc for arc in self._net.arcs if arc.source in fed)
        limited = (part for part in parts if part.max_hold is not None)
        return [part for part in limited if "maxHold" not in self._records.get(id(part), Records()).beside]

    def _stored_time(self, part: Node | Arc) -> Fraction | None:
        """That of a record that notes no label."""
        name, records = "hold" if isinstance(part, Place) else "duration", self._records.get(id(part), Records())
        return None if name in records.beside else records.values.get(name)

    def _agrees(self, labelled: Fraction, stored: Fraction) -> bool:
        """A rate that was rounded for the editor is no conflict."""
        return labelled - stored in self._added or abs(labelled - stored) * 10**12 <= labelled

    def _conflicting_copies(self, part: Node | Arc, records: Records) -> list[str]:
        if isinstance(part, Arc):
            return []
        labelled, stored, found = time_of(part), self._stored_time(part), []
        if labelled and stored is not None and not self._agrees(labelled, stored):
            found.append("hold" if isinstance(part, Place) else "duration")
        if isinstance(part, Place) and part.capacity is not None and "capacity" not in records.beside:
            found += ["capacity"] if records.values.get("capacity", part.capacity) != part.capacity else []
        return found

    def _divide_by_scale(self) -> None:
        scale = self._source_map.time_scale = self._builder.time_scale or self._unstated_scale()
        if scale and scale > 1:
            rescale(self._net, Fraction(1, scale))
            self._builder.note(f"{self._dialect.editor}'s times are whole multiples, so they were divided by {scale}")

    def _unstated_scale(self) -> int | None:
        """Release 1.0 multiplied by the common denominator, did not say so, and stored a copy of every time."""
        if not self._dialect.scale_for or not self._records:
            return None
        pairs = [(time, self._stored_time(node)) for node in nodes(self._net) if (time := time_of(node))]
        if not pairs or any(stored is None for _, stored in pairs):
            return None
        values = [records.values for records in self._records.values()]
        times = [each.get(name) for each in values for name in ("duration", "hold")]
        scale = common_denominator([*times, *(end for each in values for end in each.get("interval") or ())])
        matches = (self._agrees(labelled / scale, stored or ZERO) for labelled, stored in pairs)
        return scale if scale > 1 and any(matches) else None

    def _release_durations(self, changed: list[Node | Arc]) -> None:
        """A duration that is a part of a changed label gives way, and with it our times of all its output places."""
        into, out = arcs_by_end(self._net)
        by_id = {node.id: node for node in nodes(self._net)}
        waiting = [part.source if isinstance(part, Arc) else part.id for part in changed]
        seen: set[str] = set()
        for key in waiting:
            if key in seen or not isinstance(by_id.get(key), Place):
                continue
            seen.add(key)
            parts: list[Node | Arc] = [by_id[key], *into[key], *out[key]]
            for part in parts:
                if id(part) in self._records:
                    self._supersede(part, *_OF_A_WINDOW)
            for producer in (by_id[arc.source] for arc in into[key]):
                records = self._records.get(id(producer), Records())
                if records.is_in_holds or (self._prefer_editor and self._stored_time(producer)):
                    self._supersede(producer, "duration")
                    self._records[id(producer)].values |= {"duration": ZERO, "stochastic": False}
                    waiting += (arc.target for arc in out[producer.id])


def _overridden_label(part: Node | Arc, name: str, records: Records) -> str:
    """Return a phrase with a record's value and that of the label which it overrides."""
    value = records.values[name]
    stored = "infinite" if value is None else format_time(value)
    return f"the {name} of {describe(part)} is {stored} and not {label_value(part, name)}"


def _listed(parts: list[Node | Arc]) -> str:
    unique = {id(part): part for part in parts}.values()
    return abbreviate([describe(part) for part in sorted(unique, key=lambda part: part.line or 0)], 3)
