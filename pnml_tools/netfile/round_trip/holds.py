"""Takes over the holds and windows that were changed in the editor, and the durations that it had as holds.

A hold is the least time that a token stays on a place. It may stand on the place, on the arc into it or on the arc out
of it, and each editor has its own side. TAPAAL and TimedPetriNetEditor also have the producer's duration in it. So the
versions are compared by what does not depend on the side:

- the *delay* of a producer and a place: the time until a token of that producer can first be taken;
- the *surplus* of a place and a consumer: how much longer than the quickest consumer this one has to wait.

The merged delays are then split again. The least of a transition's delays, after the original's own holds, is its
duration, and the rest are holds. For example, `t` takes 5 and fills `p` and `q`, and TAPAAL shows 5 on the arcs out of
both. If the user makes one of them 3, `t` takes 3 and the other place gets the hold 2.

A delay that the editor has no label for is no change, whatever is read in its place: deleting the last consumer of a
place in TAPAAL deletes the label that had its producer's duration, but not that duration.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import FLOW_KINDS, Arc, Place, Transition, describe, set_mean_time
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO, lies_in_interval
from pnml_tools.netfile.round_trip.editor import EditorProfile
from pnml_tools.netfile.round_trip.versions import Versions, arc_key

#: The ids of a source and a target.
_Ends: TypeAlias = tuple[str, str]
#: Stands for the producer of a place that has none.
_NO_PRODUCER = ""


def has_holds_or_windows(net: Net) -> bool:
    """Return whether any place or arc has a least stay above 0, or a greatest stay."""
    elements: list[Place | Arc] = [*net.places, *net.arcs]
    return any(element.hold or element.max_hold is not None for element in elements)


class _Stays:
    """The delays and the surpluses of one version of the net, as the module describes them."""

    def __init__(self, net: Net, *, with_durations: bool) -> None:
        self.arcs_into, arcs_out_of = arcs_by_end(net)
        self.durations: dict[str, Fraction] = defaultdict(Fraction)
        if with_durations:
            self.durations.update((transition.id, transition.duration or ZERO) for transition in net.transitions)
        self.consuming_arcs: dict[str, list[Arc]] = {}
        #: The delay without the producer's duration.
        self.holds: dict[_Ends, Fraction] = {}
        self.surpluses: dict[_Ends, Fraction] = {}
        for place in net.places:
            consuming = [arc for arc in arcs_out_of[place.id] if arc.kind in FLOW_KINDS]
            self.consuming_arcs[place.id] = consuming
            quickest = min((arc.hold or ZERO for arc in consuming), default=ZERO)
            for arc in consuming:
                self.surpluses[place.id, arc.target] = (arc.hold or ZERO) - quickest
            shared_hold = (place.hold or ZERO) + quickest
            for arc in self.arcs_into[place.id]:
                self.holds[arc.source, place.id] = (arc.hold or ZERO) + shared_hold
            if not self.arcs_into[place.id]:
                self.holds[_NO_PRODUCER, place.id] = shared_hold
        self.delays = {ends: self.durations[ends[0]] + hold for ends, hold in self.holds.items()}

    def producers(self, place_id: str) -> list[str]:
        return [arc.source for arc in self.arcs_into[place_id]] or [_NO_PRODUCER]

    def least_delay(self, place_id: str) -> Fraction:
        return min(self.delays[producer, place_id] for producer in self.producers(place_id))

    def longest_duration(self, place_id: str) -> Fraction:
        """Return the longest duration of a place's producers, by which its windows end later in the editor."""
        return max(self.durations[producer] for producer in self.producers(place_id))


class HoldMerge:
    """The merge of the times of places, for a net whose nodes and arcs are merged already."""

    def __init__(self, merged: Net, versions: Versions, editor: EditorProfile, *, with_durations: bool) -> None:
        """Prepare the merge. `with_durations` says that the editor had the durations as a part of the holds."""
        self._net = merged
        self._versions = versions
        self._editor = editor
        self._with_durations = with_durations
        self._original = _Stays(versions.original.net, with_durations=with_durations)
        self._base = _Stays(versions.base.net, with_durations=with_durations)
        self._saved = _Stays(versions.saved.net, with_durations=with_durations)
        #: The merged nodes and arcs, still with the original's times.
        self._before = _Stays(merged, with_durations=with_durations)

    def run(self) -> None:
        """Change the merged net's durations, holds and windows."""
        changed_delays = self._changed_delays()
        holds = self._before.holds | self._original.holds
        ends_by_producer: defaultdict[str, list[_Ends]] = defaultdict(list)
        for ends in self._before.holds:
            ends_by_producer[ends[0]].append(ends)
        transitions = {transition.id: transition for transition in self._net.transitions}
        for producer in dict.fromkeys(producer for producer, _ in changed_delays):
            delays = self._shown_delays(ends_by_producer[producer], changed_delays)
            duration = self._set_duration(transitions[producer], delays) if producer in transitions else ZERO
            holds.update((ends, delay - duration) for ends, delay in delays.items())
        for place in self._net.places:
            self._set_holds(place, holds)
        if self._with_durations:
            for transition in self._net.transitions:
                if transition.id not in self._versions.original.transitions and transition.duration is None:
                    transition.duration = ZERO

        after = _Stays(self._net, with_durations=self._with_durations)
        retimed_places = {place_id for _, place_id in changed_delays}
        for place in self._net.places:
            if place.id in self._versions.saved.places:
                self._merge_windows(place, after, is_retimed=place.id in retimed_places)

    def _changed_delays(self) -> dict[_Ends, Fraction]:
        """Return the delays that the user has changed, and those of new arcs."""
        changed = {}
        for ends in self._before.delays:
            saved = self._saved.delays.get(ends)
            if (
                saved is None
                or self._lacks_label(ends)
                or self._editor.is_same_number(self._written_delay(ends), saved)
            ):
                continue
            # The editor showed a quicker producer's time, so the user has not asked to shorten this one's.
            changed[ends] = max(saved, self._original.delays[ends]) if self._was_hidden(ends) else saved
        return changed

    def _written_delay(self, ends: _Ends) -> Fraction | None:
        """Return a delay in the base, or None for a new arc. A place that lost all its producers showed their least."""
        producer, place_id = ends
        if producer == _NO_PRODUCER and place_id in self._versions.base.places:
            return self._base.least_delay(place_id)
        return self._base.delays.get(ends)

    def _lacks_label(self, ends: _Ends) -> bool:
        """Return whether the saved net has none of the arcs on which the editor keeps a delay."""
        producer, place_id = ends
        if self._editor.has_holds_on_consuming_arcs:
            return not self._saved.consuming_arcs.get(place_id)
        return self._editor.has_durations_in_holds and producer == _NO_PRODUCER

    def _was_hidden(self, ends: _Ends) -> bool:
        """Return whether the editor showed a quicker producer's delay in place of this one, as TAPAAL does."""
        if ends not in self._base.delays or ends not in self._original.delays:
            return False
        _, place_id = ends
        is_slower = self._original.delays[ends] > self._original.least_delay(place_id)
        looks_quickest = self._base.delays[ends] == self._base.least_delay(place_id)
        return is_slower and looks_quickest

    def _shown_delays(self, outputs: Iterable[_Ends], changed: dict[_Ends, Fraction]) -> dict[_Ends, Fraction]:
        """Return one producer's merged delays, but for those that the editor could not show. They keep their holds."""
        delays = {}
        for ends in outputs:
            if ends in changed:
                delays[ends] = changed[ends]
            elif ends in self._original.delays and not self._was_hidden(ends) and not self._lacks_label(ends):
                delays[ends] = self._original.delays[ends]
        return delays

    def _set_duration(self, transition: Transition, delays: dict[_Ends, Fraction]) -> Fraction:
        """Give a transition the duration that is in its new delays, and return how much of each delay that is."""
        if not self._with_durations:
            return ZERO
        own_holds = [self._original.holds.get(ends, ZERO) for ends in delays]
        if any(own_holds) and not transition.duration:  # The original has this time on the places, so it stays there.
            return ZERO
        least = min(delay - hold for delay, hold in zip(delays.values(), own_holds))
        duration = max(ZERO, least)
        if duration != transition.duration:
            set_mean_time(transition, duration)
        return duration

    def _set_holds(self, place: Place, holds: dict[_Ends, Fraction]) -> None:
        """Give a place and its arcs their merged holds. One whose times are as before keeps them where they stand."""
        before = self._before
        entering = {(producer, place.id): holds[producer, place.id] for producer in before.producers(place.id)}
        surpluses = {(place.id, arc.target): self._merged_surplus(arc) for arc in before.consuming_arcs[place.id]}
        if entering.items() <= before.holds.items() and surpluses.items() <= before.surpluses.items():
            return
        shared_hold = min(entering.values())
        place.hold = shared_hold if shared_hold or place.hold is not None else None
        if place.interval and not lies_in_interval(shared_hold, *place.interval):
            place.interval = None
        for arc in before.arcs_into[place.id]:
            arc.hold = (entering[arc.source, place.id] - shared_hold) or None
        for arc in before.consuming_arcs[place.id]:
            arc.hold = surpluses[place.id, arc.target] or None

    def _merged_surplus(self, arc: Arc) -> Fraction:
        ends = arc.source, arc.target
        saved = self._saved.surpluses.get(ends)
        if saved is None or self._editor.is_same_number(self._base.surpluses.get(ends), saved):
            return self._original.surpluses.get(ends, ZERO)
        return saved

    def _merge_windows(self, place: Place, after: _Stays, *, is_retimed: bool) -> None:
        """Merge the upper ends of the windows of a place and its arcs.

        In an editor that has durations as holds, an upper end counts from the producer's start. Ours counts from its
        end, so it moves when the duration changes.
        """
        _, base, saved = self._versions
        duration = after.longest_duration(place.id)
        shift = ZERO
        if place.id in self._versions.original.places and (self._editor.holds("windows") or not is_retimed):
            # A producer that was only deleted does not move the window, so just those that remain are compared.
            has_new_producer = any(
                (arc.source, place.id) not in self._original.delays for arc in after.arcs_into[place.id]
            )
            earlier = self._original if has_new_producer else self._before
            shift = earlier.longest_duration(place.id) - duration
        elements: list[tuple[Place | Arc, Sequence[Place | Arc], Sequence[Place | Arc]]]
        elements = [(place, [base.places[place.id]] if place.id in base.places else [], [saved.places[place.id]])]
        for arc in (*after.arcs_into[place.id], *after.consuming_arcs[place.id]):
            elements.append((arc, base.arcs.get(arc_key(arc), []), saved.arcs.get(arc_key(arc), [])))
        for element, in_base, in_saved in elements:
            written_end = _upper_end(in_base, self._base, place.id)
            saved_end = _upper_end(in_saved, self._saved, place.id)
            if not self._editor.is_same_number(written_end, saved_end):
                element.max_hold = None if saved_end is None else saved_end - duration
            elif element.max_hold is not None:
                element.max_hold += shift
            if element.max_hold is not None and element.max_hold < 0:
                message = f"the window of {describe(element)} ends before the firing that fills the place has ended"
                raise input_error(Code.TIMING, message, file=saved.net.file, hint="raise its upper end in the editor")


def _upper_end(elements: Sequence[Place | Arc], stays: _Stays, place_id: str) -> Fraction | None:
    """Return the upper end of the first element's window, counted as the editor does. None if there is none."""
    if not elements or elements[0].max_hold is None:
        return None
    return elements[0].max_hold + stays.longest_duration(place_id)
