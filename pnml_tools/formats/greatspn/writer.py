"""Writes a net as a GreatSPN project of one page."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.distributions import is_erlang, is_exponential
from pnml_tools.formats.core.identifiers import identifier, identifier_names
from pnml_tools.formats.core.loss_reports import (
    report_dropped,
    report_large_counts,
    report_rewrite,
    report_single_server,
)
from pnml_tools.formats.core.presentation import note_box
from pnml_tools.formats.core.stochastic_nets import (
    drop_timed_weights,
    fit_priorities,
    fix_unspellable_times,
)
from pnml_tools.formats.greatspn.conventions import GRID, rounding_comment
from pnml_tools.io.xml.markup import (
    DECLARATION,
    coordinate_text,
    escape,
)
from pnml_tools.layout.spacing import space_out
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Point, Transition, distribution_of
from pnml_tools.model.net import Net, is_timed
from pnml_tools.model.times import format_time, round_to_digits

#: The digits that tell any two floating-point numbers apart.
_DOUBLE_DIGITS = 17
#: The words of GreatSPN's expressions and formulas, which no node may have as its name.
_KEYWORD = re.compile(
    "True|False|Infinite|clock|Act|in|CN|Card|Subclass|Min|Max|Mod|Pow|Fract|Factorial|Abs|Sin|Cos|Tan|Asin|Acos|Atan|"
    "Exp|Log|Sqrt|Ceil|Floor|Round|Binomial|If|[EA]?[XFG]|[EAUIRS]|when|ever|All|en|bounds|n?deadlock|initial|"
    "(im)?possibly|invariantly|Uniform|Triangular|Erlang|TruncatedExp|Pareto|has_deadlock|(quasi_)?liveness|"
    "stable_marking|onesafe"
)
_NOTE_STYLE = 'border-color="none" fill-color="none" text-color="#000000"'


def write(net: Net) -> Iterator[str]:
    """Yield the text of the project."""
    _adapt(net)
    ids = identifier_names(net, _valid_name)
    yield DECLARATION
    timings = {}
    for transition in net.transitions:
        decimals = _Decimals()
        timings[transition.id] = _timing_attributes(transition, decimals)
        for decimal, fraction in decimals.rounded.items():
            yield rounding_comment(ids[transition.id], decimal, fraction) + "\n"

    name = escape(net.id)
    yield f'<project name="{name}" version="121">\n  <gspn name="{name}">\n    <nodes>\n'
    for place in net.places:
        marking = f' marking="{place.tokens}"' if place.tokens else ""
        yield f'      <place name="{ids[place.id]}"{marking} {_on_grid(place.position)}/>\n'
    for transition in net.transitions:
        timing = timings[transition.id]
        yield f'      <transition name="{ids[transition.id]}" {timing} {_on_grid(transition.position)}/>\n'
    for number, note in enumerate(net.extras.notes):
        x, y, width, height = note_box(note)
        box = f'{_on_grid((x, y))} width="{width / GRID}" height="{height / GRID}"'
        yield f'      <text-box name="__textBox{number}" {box} {_NOTE_STYLE}>{escape(note.text)}</text-box>\n'
    yield "    </nodes>\n    <edges>\n"
    yield from _arc_elements(net, ids)
    yield "    </edges>\n  </gspn>\n</project>\n"


def _adapt(net: Net) -> None:
    """Change the net to what GreatSPN can hold, and report each change and each loss on it."""
    report_large_counts(net)
    fix_unspellable_times(net, "GreatSPN", partial(_spell_delay, decimals=_Decimals()))
    fit_priorities(net, "GreatSPN", lambda transition: not transition.duration)
    drop_timed_weights(net)
    general = [transition for transition in net.transitions if not is_exponential(transition.distribution)]
    report_single_server(net, "GreatSPN", general)
    untimed = [transition for transition in net.transitions if transition.duration is None]
    losing_servers = [quoted(transition.id) for transition in untimed if transition.servers]
    report_dropped(net, "the servers of a transition without a duration", losing_servers)
    if not is_timed(net):
        report_rewrite(net, "GreatSPN will see every transition as immediate, since the net has no times")
    space_out(net, 2 * GRID)


def _arc_elements(net: Net, ids: dict[str, str]) -> Iterator[str]:
    """Yield an element for each arc, with its bends."""
    place_ids = {place.id for place in net.places}
    for arc in net.arcs:
        if arc.kind == "inhibitor":
            kind = "INHIBITOR"
        elif arc.source in place_ids:
            kind = "INPUT"
        else:
            kind = "OUTPUT"
        weight = f' mult="{arc.weight}"' if arc.weight > 1 else ""
        # On the grid, a bend is one unit further than a node there.
        points = "".join(f"<point {_on_grid((x + GRID, y + GRID))}/>" for x, y in arc.bends)
        yield f'      <arc tail="{ids[arc.source]}" head="{ids[arc.target]}" kind="{kind}"{weight}>{points}</arc>\n'


def _valid_name(name: str) -> str:
    """Return a name that GreatSPN accepts: an identifier that is no keyword."""
    word = identifier(name)
    return f"{word}_" if _KEYWORD.fullmatch(word) else word


def _on_grid(position: Point | None) -> str:
    """Return the attributes for a position, in units of the editor's grid."""
    x, y = position or (0, 0)
    return f'x="{coordinate_text(x / GRID)}" y="{coordinate_text(y / GRID)}"'


class _Decimals:
    """Spells real numbers as decimals, since GreatSPN's solvers give one server to a rate that is a quotient."""

    def __init__(self) -> None:
        #: By its decimal, each fraction that had to be rounded.
        self.rounded: dict[str, str] = {}

    def spell(self, number: Fraction | int) -> str:
        """Return the number with a point: exactly if it can be, or else with all the digits that GreatSPN keeps."""
        exact = format_time(number)
        needs_rounding = "/" in exact
        decimal = f"{round_to_digits(number, _DOUBLE_DIGITS):f}" if needs_rounding else exact
        if "." not in decimal:
            decimal += ".0"
        if needs_rounding:
            self.rounded[decimal] = exact
        return decimal


def _spell_delay(distribution: Distribution, decimals: _Decimals) -> str | None:
    """Return the distribution as a rate or a call, or None if GreatSPN lacks it."""
    parameters = distribution.parameters
    if distribution.shift or parameters[0] < 0:
        return None
    if is_exponential(distribution):
        (mean,) = parameters
        return decimals.spell(1 / mean)
    if is_erlang(distribution):
        phases, phase_mean = parameters
        return f"Erlang[{decimals.spell(1 / phase_mean)}, {phases}]"
    if distribution.kind == "uniform":
        low, high = parameters
        return f"Uniform[{decimals.spell(low)}, {decimals.spell(high)}]"
    if distribution.kind == "triangular":
        low, mode, high = parameters
        if mode == distribution.mean:  # GreatSPN has only the symmetric one.
            return f"Triangular[{decimals.spell(low)}, {decimals.spell(high)}]"
    return None


def _timing_attributes(transition: Transition, decimals: _Decimals) -> str:
    """Return the attributes for a transition's type, and for its delay or else its priority and weight."""
    if not transition.duration:
        return f'type="IMM" priority="{transition.priority}" weight="{decimals.spell(transition.firing_weight)}"'
    distribution = distribution_of(transition)
    if not distribution:
        return f'type="GEN" delay="I[{decimals.spell(transition.duration)}]"'
    delay = _spell_delay(distribution, decimals)
    if is_exponential(distribution):
        return f'type="EXP" delay="{delay}" nservers="{transition.servers or "Infinite"}"'
    return f'type="GEN" delay="{delay}"'
