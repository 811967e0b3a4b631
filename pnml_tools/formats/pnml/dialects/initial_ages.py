"""The ages of initial tokens, which TAPAAL lists under `<initialMarkingAge>`. A token that is not listed is new.

An arc takes a token only from a least age on. A token that starts older is therefore released sooner.
"""

from __future__ import annotations

from fractions import Fraction

from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.formats.pnml.dialects.standard_reading import PnmlBuilder
from pnml_tools.io.xml.markup import Element, child, children
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Place
from pnml_tools.model.times import ZERO

#: The topic under which a place is set aside with the ages of its tokens.
_INITIAL_AGES = "initial ages"


def set_aside(builder: PnmlBuilder, element: Element, place: Place) -> None:
    """Keep the ages of a place's initial tokens until its arcs are known."""
    ages = [token.get("age", "0") for token in children(child(element, "initialMarkingAge"), "token")]
    if ages:
        builder.set_aside(_INITIAL_AGES, place, *ages)


def release_older_tokens(builder: PnmlBuilder) -> None:
    """Take each token's age off its release time, which must have been set for a new token."""
    if not builder.aside[_INITIAL_AGES]:
        return
    _, arcs_out_of = arcs_by_end(builder.net)
    # A shared place is stated in each component, and last in its declaration, which counts.
    texts_by_place = {place.id: texts for place, texts in builder.aside[_INITIAL_AGES]}
    for place in builder.net.places:
        ages = [builder.time(text, "age of a token", place) or ZERO for text in texts_by_place.get(place.id, ())]
        if len(ages) > place.tokens:
            builder.bad_number("marking", place, f"it lists the ages of {len(ages)} tokens, but has {place.tokens}")
        elif any(ages):
            _release(place, ages)
            if _ages_matter_further(place, max(ages), arcs_out_of[place.id]):
                builder.unread("initial-ages", "the ages of initial tokens beyond their release times", place)


def _release(place: Place, ages: list[Fraction]) -> None:
    """Give each token of the place its own release time."""
    if not place.release:
        return
    enforce_limit("NODES", place.tokens, "each token needs a release time of its own")
    least_age = place.release[0]
    releases = sorted(max(ZERO, least_age - age) for age in ages)
    releases += [least_age] * (place.tokens - len(ages))
    if len(set(releases)) > 1:
        place.release = tuple(releases)
    else:
        place.release = (releases[0],) if releases[0] else ()


def _ages_matter_further(place: Place, oldest: Fraction, arcs_out: list[Arc]) -> bool:
    """Return whether a token is too old for a window, keeps its age along an arc, or meets different least ages."""
    with_windows: list[Place | Arc] = [place, *arcs_out]
    for element in with_windows:
        if element.max_hold is None:
            continue
        if oldest > element.max_hold or (oldest == element.max_hold and element.open_high):
            return True
    return any(arc.kind == "transport" or arc.hold for arc in arcs_out)
