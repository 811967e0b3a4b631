"""Decides, for each value that both one of our records and an editor's label give, which of the two counts.

A *label* is the editor's own XML for a value, and a *record* is ours, such as `<duration beside="3">2.5</duration>`.
An override is a record that notes the value of the label beside it. It counts for as long as the label has that value.
Once the label has been changed in the editor, the override *is superseded*, and the label counts.

A record without a note, as release 1.0 wrote them and as people write them, always counts. If the label has another
value, every answer lists that among its assumptions.

TAPAAL has times only as ages of tokens, so a transition's duration stands within the *holds* of its output places, the
least times for which tokens stay there. A change to one such label supersedes the duration, and with it our records of
all the transition's output places. Likewise WoPeD has firing weights only as probabilities, so a change to one of those
supersedes our records for its whole choice.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.formats.core.time_scales import rescale
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.dialects.standard_reading import PnmlBuilder
from pnml_tools.formats.pnml.input_records import label_value
from pnml_tools.formats.pnml.read.records import RecordedElements, Records, apply_records
from pnml_tools.formats.pnml.read.source_map import SourceMap
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.copies import copy_elements
from pnml_tools.model.elements import Arc, Node, Place, describe, time_of
from pnml_tools.model.net import nodes
from pnml_tools.model.times import ZERO, common_denominator, format_time

#: The records that together stand for the ages in one label of TAPAAL.
_RECORDS_OF_AGES = ("hold", "release", "maxHold")
#: The values that no editor gives an element by itself, as TINA gives one server: where there is one, a user set it.
_NEVER_IMPLIED = ("capacity", "resource")
#: Two times agree if they differ by at most one part in so many, as when a rate was rounded for the editor.
_PRECISION = 10**12


class Overriding:
    """Applies the records to a net whose elements have just the values of the editor's labels so far.

    With `prefer_editor`, a record without a note is superseded too, where it differs from the label.

    Elements are mutable and their ids may repeat, so they are known here by Python's `id`.
    """

    def __init__(
        self,
        builder: PnmlBuilder,
        dialect: Dialect,
        source_map: SourceMap,
        recorded: Sequence[RecordedElements],
        *,
        prefer_editor: bool,
    ) -> None:
        self._builder = builder
        self._net = builder.net
        self._dialect = dialect
        self._source_map = source_map
        self._prefer_editor = prefer_editor
        self._records_with_labels = {*dialect.labelled.split(), *_NEVER_IMPLIED}
        #: The elements that have records, and those of their records that still count.
        self._elements: dict[int, Node | Arc] = {}
        self._records: dict[int, Records] = {}
        #: What the label of a place may have in addition to the place's own hold.
        self._durations_in_holds = {ZERO}
        for records, elements in recorded:
            for element in elements:
                self._elements[id(element)] = element
                self._records[id(element)] = records
            if dialect.has_durations_in_holds and records.values.get("duration"):
                self._durations_in_holds.add(records.values["duration"])
        #: The elements whose labels were changed in the editor, and those of them whose change can reach a duration.
        self._relabelled: list[Node | Arc] = []
        self._retimed: list[Node | Arc] = []
        #: The ids of the transitions whose firing weights were changed in the editor.
        self._reweighted: set[str | None] = set()
        #: The elements of which a record without a note overrides the time, and a phrase for each overridden label.
        self._overridden: list[Node | Arc] = []
        self._overridden_labels: list[str] = []

    def apply(self) -> None:
        """Give each element the values of those of its records that are not superseded, and report what was decided."""
        self._divide_labels_by_scale()
        for element in self._elements.values():
            self._compare_with_labels(element)
        if self._dialect.has_durations_in_holds:
            limited = self._elements_with_new_greatest_age()
            self._relabelled += limited
            self._retimed += limited
            if self._retimed:
                self._supersede_durations_in_holds()
        if self._reweighted and self._dialect.has_weights_as_probabilities:
            self._supersede_conflicting_weights()
        self._source_map.labelled.update(zip(self._elements, copy_elements(list(self._elements.values()))))
        apply_records(self._elements_by_records())
        self._report()

    def _elements_by_records(self) -> Iterator[RecordedElements]:
        """Yield the records that still count, each with the elements that share them."""
        sharing: defaultdict[int, list[Node | Arc]] = defaultdict(list)
        for key, element in self._elements.items():
            sharing[id(self._records[key])].append(element)
        for elements in sharing.values():
            yield RecordedElements(self._records_of(elements[0]), elements)

    def _records_of(self, element: Node | Arc) -> Records:
        return self._records.get(id(element)) or Records()

    def _supersede(self, element: Node | Arc, *names: str) -> None:
        """Let the editor's labels count instead of the element's records of these names."""
        self._records[id(element)] = self._records[id(element)].without(*names)
        self._source_map.superseded.add(id(element))

    def _compare_with_labels(self, element: Node | Arc) -> None:
        """Supersede the element's records whose labels have changed, and take note of the labels that lose."""
        records = self._records[id(element)]
        has_token_rate = element.id in self._builder.token_rates.settled
        if has_token_rate and "duration" in records.values and not records.noted_labels:
            # Release 1.0 did not read a rate that depends on the marking, and gave the time that it stored one server.
            records = Records({"servers": 1, **records.values})
            self._records[id(element)] = records
        superseded = [
            name for name, noted in records.noted_labels.items() if not self._is_as_noted(element, name, noted)
        ]
        conflicting = self._conflicting_records_without_note(element, records)
        if self._prefer_editor:
            superseded += conflicting
        elif conflicting:
            self._overridden_labels += [_describe_overridden_label(element, name, records) for name in conflicting]
            if conflicting != ["capacity"]:
                self._overridden.append(element)
        if superseded:
            self._supersede(element, *superseded)
            self._relabelled.append(element)
            if "firingWeight" in superseded:
                self._reweighted.add(element.id)
            # The editor's release time alone changes with the marking, which says nothing of any duration.
            if superseded != ["release"]:
                self._retimed.append(element)

    def _supersede_conflicting_weights(self) -> None:
        """Supersede the firing weights of the transitions that share an input place with one whose label has changed.

        A probability beside a recorded weight, such as 0.4 beside 50, would be in no true ratio to it.
        """
        choice_places = {arc.source for arc in self._net.arcs if arc.target in self._reweighted}
        conflicting = {arc.target for arc in self._net.arcs if arc.source in choice_places}
        for transition in self._net.transitions:
            if transition.id in conflicting and "firingWeight" in self._records_of(transition).noted_labels:
                self._supersede(transition, "firingWeight")

    def _is_as_noted(self, element: Node | Arc, name: str, noted: str) -> bool:
        """Return whether a label still has the value that an override notes. One that no user can set always has."""
        if name not in self._records_with_labels:
            return True
        current = label_value(element, name)
        if name == "hold" and self._dialect.initial_tokens_wait:
            # A note may have the upper end of an age. That is a window, which has records of its own.
            return current == noted.partition("..")[0]
        if current == noted:
            return True
        if not self._dialect.untimed_is_immediate:
            return False
        # Such an editor shows a transition without any label as an immediate one of priority 1.
        if name == "priority":
            return noted == "0" and current == "1"
        return {current, noted} == {"none", "0"}

    def _conflicting_records_without_note(self, element: Node | Arc, records: Records) -> list[str]:
        """Return the names of the element's records of a time or a capacity that note no label, and differ from it."""
        if isinstance(element, Arc):
            return []
        names = []
        labelled_time = time_of(element)
        stored_time = self._time_without_note(element)
        if labelled_time and stored_time is not None and not self._times_agree(labelled_time, stored_time):
            names.append(_time_record(element))
        if isinstance(element, Place) and element.capacity is not None and "capacity" not in records.noted_labels:
            stored_capacity = records.values.get("capacity", element.capacity)
            if stored_capacity != element.capacity:
                names.append("capacity")
        return names

    def _time_without_note(self, node: Node) -> Fraction | None:
        """Return the time in the node's record, unless it has none or that record notes a label."""
        name = _time_record(node)
        records = self._records_of(node)
        return None if name in records.noted_labels else records.values.get(name)

    def _times_agree(self, labelled: Fraction, stored: Fraction) -> bool:
        """Return whether a label's time is the stored one, but for rounding or for a duration within it."""
        difference = labelled - stored
        return difference in self._durations_in_holds or abs(difference) * _PRECISION <= labelled

    def _divide_labels_by_scale(self) -> None:
        """Undo the factor by which the times were made whole numbers for an editor that has no others."""
        scale = self._builder.time_scale or self._unstated_scale()
        self._source_map.time_scale = scale
        self._builder.net.extras = self._builder.net.extras._replace(time_scale=scale or 1)
        if scale and scale > 1:
            rescale(self._net, Fraction(1, scale))
            self._builder.note(f"{self._dialect.editor}'s times are whole multiples, so they were divided by {scale}")

    def _unstated_scale(self) -> int | None:
        """Return the scale of a file that release 1.0 wrote, or None if it is no such file.

        That release multiplied the times by their common denominator, did not say so, and stored a copy of every time.
        """
        if not self._dialect.scale_for or not self._records:
            return None
        labelled_and_stored: list[tuple[Fraction, Fraction]] = []
        for node in nodes(self._net):
            if labelled := time_of(node):
                stored = self._time_without_note(node)
                if stored is None:
                    return None
                labelled_and_stored.append((labelled, stored))
        if not labelled_and_stored:
            return None
        stored_times: list[Fraction | None] = []
        for records in self._records.values():
            stored_times += records.values.get("duration"), records.values.get("hold")
            stored_times += records.values.get("interval") or ()
        scale = common_denominator(stored_times)
        if scale > 1 and any(self._times_agree(labelled / scale, stored) for labelled, stored in labelled_and_stored):
            return scale
        return None

    def _elements_with_new_greatest_age(self) -> list[Node | Arc]:
        """Return the places and arcs to which the editor has given a greatest age that includes one of our durations.

        Each such age that we wrote has an override, with the duration taken off.
        """
        producers = {self._elements[key].id for key, records in self._records.items() if records.is_in_holds}
        if not producers:
            return []
        output_places = {arc.target for arc in self._net.arcs if arc.source in producers}
        candidates: list[Place | Arc] = [place for place in self._net.places if place.id in output_places]
        candidates += [arc for arc in self._net.arcs if arc.source in output_places]
        return [
            element
            for element in candidates
            if element.max_hold is not None and "maxHold" not in self._records_of(element).noted_labels
        ]

    def _supersede_durations_in_holds(self) -> None:
        """Supersede each duration that stands within a changed label, and our times of all its output places.

        Those places may hold the durations of further transitions, so the change spreads as a breadth-first search.
        """
        arcs_into, arcs_out_of = arcs_by_end(self._net)
        node_by_id = {node.id: node for node in nodes(self._net)}
        queue = [element.source if isinstance(element, Arc) else element.id for element in self._retimed]
        visited: set[str] = set()
        for place_id in queue:
            place = node_by_id.get(place_id)
            if place_id in visited or not isinstance(place, Place):
                continue
            visited.add(place_id)
            place_and_arcs: list[Node | Arc] = [place, *arcs_into[place_id], *arcs_out_of[place_id]]
            for element in place_and_arcs:
                if id(element) in self._records:
                    self._supersede(element, *_RECORDS_OF_AGES)
            for arc in arcs_into[place_id]:
                producer = node_by_id[arc.source]
                if self._has_duration_in_holds(producer):
                    self._supersede(producer, "duration")
                    self._records[id(producer)].values.update(duration=ZERO, stochastic=False)
                    queue += [output.target for output in arcs_out_of[producer.id]]

    def _has_duration_in_holds(self, producer: Node) -> bool:
        """Return whether the producer's duration is to be superseded when the label of an output place changes."""
        if self._records_of(producer).is_in_holds:
            return True
        return self._prefer_editor and bool(self._time_without_note(producer))

    def _report(self) -> None:
        """Tell the user where a label has superseded a record, and where a record without a note overrides a label."""
        editor = self._dialect.editor
        if self._relabelled:
            elements = _listed(self._relabelled)
            message = f"{editor}'s label has changed, and counts instead of what pnml-tools stored, for {elements}"
            self._builder.report("note", Code.OVERRIDDEN_TIME, message)
        if self._overridden:
            message = f"the times stored by pnml-tools override {editor}'s own for {_listed(self._overridden)}"
            self._builder.report("warning", Code.OVERRIDDEN_TIME, message, hint=Fix("change-stored-time"))
        if self._overridden_labels:
            labels = abbreviate(self._overridden_labels, 3)
            message = f"what pnml-tools stored counts instead of {editor}'s label: {labels}"
            self._builder.report("note", Code.ASSUMED, message)


def _time_record(node: Node) -> str:
    return "hold" if isinstance(node, Place) else "duration"


def _describe_overridden_label(element: Node | Arc, name: str, records: Records) -> str:
    """Return a phrase with a record's value and that of the label which it overrides."""
    value = records.values[name]
    stored = "infinite" if value is None else format_time(value)
    return f"the {name} of {describe(element)} is {stored} and not {label_value(element, name)}"


def _listed(elements: list[Node | Arc]) -> str:
    """Return a phrase that names the first few of the elements, each once and in the order of the file."""
    unique = {id(element): element for element in elements}
    in_file_order = sorted(unique.values(), key=lambda element: element.line or 0)
    return abbreviate([describe(element) for element in in_file_order], 3)
