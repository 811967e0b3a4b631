"""ProM and pm4py: final markings, silent transitions, and distributions as `StochasticPetriNet` properties.

The two tools share the labels, but not the meaning of the parameters. One dialect reads both, and tells them apart.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import zip_longest

from pnml_tools.diagnostics.unread import Aspect
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core import distributions
from pnml_tools.formats.core.fields import parse_flag, parse_priority
from pnml_tools.formats.core.stochastic_nets import fit_priorities, fix_unspellable_times, put_immediate_first
from pnml_tools.formats.core.unknown_labels import Value, affected_aspect, ignorable_name, is_true
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.core.writing import decimal_text, report_loss
from pnml_tools.formats.pnml.dialects.prom_policies import (
    ENABLING_MEMORY,
    POLICIES,
    PRESELECTION,
    apply_policy,
    policy_for,
    report_policy_losses,
)
from pnml_tools.formats.pnml.dialects.standard import (
    VOCABULARY,
    Dialect,
    FileSettings,
    PnmlBuilder,
    arc_xml,
    has_element,
    label_text,
    node_xml,
    read_marking,
    tool_data,
    uses_tool,
)
from pnml_tools.io.xml.markup import Element, children, escape, text_of
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Arc, Node, Place, Transition, describe, distribution_of
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, is_timed
from pnml_tools.model.times import ZERO, parse_count, parse_number, parse_time
from pnml_tools.model.units import known_unit

_TOOL = "StochasticPetriNet"
_TYPE = "http://www.pnml.org/version-2009/grammar/pnmlcoremodel"
_INVISIBLE = "$invisible$"
#: ProM's year has 365 days, whereas the unit "year" is WoPeD's, of 360.
CALENDAR_YEAR = "calendar year"
#: By ProM's word for a unit of time, ours.
_UNITS = {
    "nanoseconds": "ns",
    "microseconds": "us",
    "milliseconds": "ms",
    "seconds": "s",
    "minutes": "min",
    "hours": "h",
    "days": "day",
    "weeks": "week",
    "years": CALENDAR_YEAR,
}
_PROPERTIES = ("distributionType", "distributionParameters", "priority", "weight", "invisible")

#: Those whose parameters are the samples that they were estimated from.
_SAMPLED = ("GAUSSIAN_KERNEL", "HISTOGRAM")
_Readings = dict[tuple[str, int], Callable[..., Distribution]]
_Spelling = tuple[str, tuple[Fraction, ...]]

#: By label and number of parameters.
_IN_BOTH: _Readings = {
    ("NORMAL", 2): lambda mean, deviation: Distribution("normal", (mean, deviation)),
    ("GAMMA", 2): lambda shape, scale: Distribution("gamma", (shape, scale)),
    ("GAMMA", 3): lambda shape, location, scale: Distribution("gamma", (shape, scale), location),
    ("LOGNORMAL", 2): distributions.lognormal_of_logarithm,
    ("LOGNORMAL", 3): lambda sigma, location, scale: distributions.lognormal_of_median(scale, sigma, location),
}
_IN_PM4PY: _Readings = _IN_BOTH | {
    ("EXPONENTIAL", 1): distributions.exponential_at_rate,
    ("UNIFORM", 2): lambda location, width: Distribution("uniform", (location, location + width)),
}
_IN_PROM: _Readings = _IN_BOTH | {
    ("EXPONENTIAL", 1): lambda mean: Distribution("exponential", (mean,)),
    ("UNIFORM", 2): lambda low, high: Distribution("uniform", (low, high)),
}


def _for_prom(distribution: Distribution) -> _Spelling | None:
    if distribution.shift:
        return None
    if distributions.has_logarithm(distribution):
        return "LOGNORMAL", (distributions.mean_of_logarithm(distribution), distribution.parameters[1])
    if distribution.kind in ("exponential", "uniform", "normal", "gamma"):
        return distribution.kind.upper(), distribution.parameters
    return ("GAUSSIAN_KERNEL", distribution.parameters) if distribution.kind == "samples" else None


def _for_pm4py(distribution: Distribution) -> _Spelling | None:
    kind, first, last = distribution.kind, distribution.parameters[0], distribution.parameters[-1]
    if distributions.is_exponential(distribution):
        return "EXPONENTIAL", (1 / first,)
    if distributions.has_logarithm(distribution):
        return "LOGNORMAL", (last, distribution.shift, distributions.median_of(distribution))
    if kind in ("gamma", "exponential"):
        return "GAMMA", (first if kind == "gamma" else Fraction(1), distribution.shift, last)
    if kind == "uniform":
        return "UNIFORM", (first, last - first)
    return ("NORMAL", (first, last)) if kind == "normal" else None


def _detect(root: Element) -> bool:
    core = root.tag == "pnml" and any(net.get("type", "").endswith("pnmlcoremodel") for net in children(root, "net"))
    return core or has_element(root, "finalmarkings", "finalMarking") or uses_tool(root, "ProM", _TOOL)


def _start(builder: PnmlBuilder) -> None:
    """pm4py always writes one type of net and one version of the tool, and no data on places or on the net."""
    data = tool_data(builder.element, _TOOL)
    properties = _properties(builder, data, ("timeUnit", "executionPolicy"), None)
    unit = properties.get("timeUnit") or label_text(data, "timeUnit")
    if unit and unit.lower() != "unspecified":
        builder.net.time_unit = _UNITS.get(unit.lower()) or known_unit(unit) or unit
    places = builder.element.iter("{*}place")
    versions = {block.get("version") for block in builder.element.iter("{*}toolspecific") if block.get("tool") == _TOOL}
    as_pm4py = builder.element.get("type", "").endswith("pnmlcoremodel") and versions <= {"0.2"}
    if not as_pm4py or data is not None or any(tool_data(place, "ProM") is not None for place in places):
        policy = properties.get("executionPolicy", ENABLING_MEMORY).lower()
        if policy not in POLICIES:
            builder.ignore(f"the policy {quoted(policy)}, which ProM takes for {quoted(ENABLING_MEMORY)} too")
            policy = ENABLING_MEMORY
        builder.met |= {"ProM", policy}


def _properties(
    builder: PnmlBuilder, data: Element | None, known: tuple[str, ...], part: Node | None
) -> dict[str, str]:
    found: dict[str, str] = {}
    for entry in children(data, "property"):
        key = entry.get("key", "")
        if key == "trainingData":
            builder.drop("ProM's training data")
        elif key not in known or key in found:
            what = f"{'a second' if key in found else 'the'} property {quoted(key)}"
            is_new = text_of(entry).strip() != found.get(key)
            aspect = affected_aspect([Value((key,), text_of(entry))]) if part and is_new else None
            if aspect:
                builder.unread(ignorable_name(key), what, part, aspect)
            else:
                builder.ignore(what, part)
        found[key] = text_of(entry).strip()
    return found


def _place(builder: PnmlBuilder, element: Element, place: Place) -> None:
    read_marking(builder, element, place)
    final_tokens = builder.optional(parse_count, label_text(element, "finalMarking") or "0", "final marking", place)
    if final_tokens:
        place.final_tokens = (final_tokens,)


def _is_invisible(builder: PnmlBuilder, mark: str | None, transition: Transition) -> bool:
    return bool(builder.optional(parse_flag, mark or "false", "mark", transition))


def _transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    activities = [block.get("activity") for block in children(element, "toolspecific") if block.get("tool") == "ProM"]
    transition.silent = _INVISIBLE in activities or _is_invisible(builder, element.get("invisible"), transition)
    guards = (element.get("guard"), label_text(element, "guard"))
    if not all(map(is_true, filter(None, guards))):
        builder.unread("guards", "the guards of a data Petri net", transition)
    if set(activities) - {_INVISIBLE, None}:
        builder.drop("the activities beside the names of transitions")
    data = tool_data(element, _TOOL)
    if data is None:
        return
    properties = _properties(builder, data, _PROPERTIES, transition)
    races = "ProM" in builder.met and PRESELECTION not in builder.met
    transition.policy = "race" if races else "reserve"
    transition.silent |= _is_invisible(builder, properties.get("invisible"), transition)
    kind = properties.get("distributionType", "UNDEFINED").upper()
    is_timed_in_prom = "ProM" in builder.met and kind not in ("IMMEDIATE", "UNDEFINED")
    priority = properties.get("priority") or "0"
    affects: Aspect | None = None if is_timed_in_prom else "behaviour"
    transition.priority = builder.optional(parse_priority, priority, "priority", transition, affects) or 0
    weight = builder.optional(parse_time, properties.get("weight") or "1", "weight", transition, "choices")
    transition.firing_weight = 1 if weight is None else weight
    cells = [cell for cell in properties.get("distributionParameters", "").split(";") if cell.strip()]
    if kind in ("IMMEDIATE", "UNDEFINED"):
        transition.duration = ZERO if kind == "IMMEDIATE" else None
        if cells:
            builder.note(f"the parameters of an {kind} transition have no effect")
    else:
        _read_time(builder, transition, kind, cells)
    if is_timed_in_prom and transition.duration != 0:
        transition.servers = 1
    if "ProM" in builder.met and transition.duration != 0 and transition.priority:
        builder.note("the priority of a timed transition has no effect in ProM, and counts as 0")
        transition.priority = 0


def _read_time(builder: PnmlBuilder, transition: Transition, kind: str, cells: list[str]) -> None:
    by_prom = "ProM" in builder.met
    make = (_IN_PROM if by_prom else _IN_PM4PY).get((kind, len(cells)))
    if kind == "DETERMINISTIC" and cells:
        transition.duration = builder.time(cells[0], "delay", transition)
    elif kind in _SAMPLED and cells:
        builder.note("a distribution that was estimated from samples counts as those samples, and takes their mean")
        samples = [builder.time(cell, "sample", transition) or ZERO for cell in cells]
        builder.random_time(transition, partial(Distribution, "samples", samples))
    elif make is None:
        builder.unknown_time(transition, f"the distribution {quoted(kind)} has no exact mean here")
    else:
        builder.note(
            "a distribution counts as its mean, with ProM's parameters: EXPONENTIAL mean, UNIFORM low;high"
            if by_prom
            else "a distribution counts as its mean, with pm4py's parameters: EXPONENTIAL rate, UNIFORM start;width"
        )
        parameters = [builder.value(parse_number, cell, "distribution", transition) for cell in cells]
        if None not in parameters:
            builder.random_time(transition, make, *(value or ZERO for value in parameters))


def _finish(builder: PnmlBuilder) -> None:
    if "ProM" in builder.met:
        put_immediate_first([transition for transition in builder.net.transitions if transition.duration == 0])
        apply_policy(builder, next(policy for policy in POLICIES if policy in builder.met))


def _has_properties(transition: Transition) -> bool:
    return transition.duration is not None or transition.priority != 0 or transition.firing_weight != 1


def _unit_label(unit: str | None) -> str | None:
    """Return ProM's word for a unit of time, if it has that unit."""
    ours = known_unit(unit) or unit
    return next((label for label, each in _UNITS.items() if each == ours), None)


def _for_net(net: Net) -> Dialect:
    """A unit that ProM lacks is a loss, and goes into our records."""
    if net.time_unit and not _unit_label(net.time_unit):
        return replace(DIALECT, features=_PROM_FEATURES)
    return DIALECT


def _prepare_for_prom(net: Net) -> None:
    fix_unspellable_times(net, "ProM", _for_prom)
    fit_priorities(net, "ProM", lambda transition: transition.duration == 0)
    report_policy_losses(net)
    special = [describe(arc) for arc in net.arcs if arc.weight > 1 or arc.kind != "normal"]
    if special and is_timed(net):
        message = f"ProM's importer of stochastic nets has only normal arcs of weight 1: {abbreviate(special, 3)}"
        report_loss(net, message)


def _prepare_for_pm4py(net: Net) -> None:
    fix_unspellable_times(net, "pm4py", _for_pm4py)
    if any(arc.kind == "inhibitor" and arc.weight > 1 for arc in net.arcs):
        report_loss(net, "pm4py's inhibitor arcs have no weight", "they will test for an empty place")


def _block(properties: dict[str, object]) -> str:
    entries = "".join(f'<property key="{key}">{value}</property>' for key, value in properties.items())
    return f'<toolspecific tool="{_TOOL}" version="0.2">{entries}</toolspecific>'


def _frame(net: Net, settings: str = "") -> tuple[str, str]:
    name = f"    <name><text>{escape(net.name)}</text></name>\n" if net.name else ""
    page = FreshIds.for_net(net)("page")
    head = f'<pnml>\n  <net id="{escape(net.id)}" type="{_TYPE}">\n{name}{settings}    <page id="{page}">\n'
    return head, f"    </page>\n{_final_markings(net)}  </net>\n</pnml>\n"


def _frame_for_prom(net: Net) -> tuple[str, str]:
    """The block in the net is also what tells the file from one of pm4py's."""
    unit = "years" if known_unit(net.time_unit) == "year" else _unit_label(net.time_unit)
    settings = {"timeUnit": unit or "unspecified", "executionPolicy": policy_for(net)}
    return _frame(net, f"    {_block({**settings})}\n")


def _final_markings(net: Net) -> str:
    markings = ""
    for tokens in zip_longest(*(place.final_tokens for place in net.places)):
        entries = (
            f'<place idref="{escape(place.id)}"><text>{count}</text></place>'
            for place, count in zip(net.places, tokens)
            if count
        )
        markings += f"<marking>{''.join(entries)}</marking>"
    return markings and f"    <finalmarkings>{markings}</finalmarkings>\n"


def _node_xml(spell: Callable[[Distribution], _Spelling | None], settings: FileSettings, node: Node) -> str:
    labels = ""
    if isinstance(node, Transition) and node.silent:
        labels += f'<toolspecific tool="ProM" version="6.4" activity="{_INVISIBLE}"/>'
    if isinstance(node, Transition) and _has_properties(node):
        kind, parameters = _delay(spell, node)
        properties: dict[str, object] = {"distributionType": kind}
        if parameters:
            properties["distributionParameters"] = ";".join(map(decimal_text, parameters))
        properties |= {"priority": node.priority, "invisible": str(bool(node.silent)).lower()}
        labels += _block(properties | {"weight": decimal_text(node.firing_weight)})
    # pm4py takes a position only together with a size.
    return node_xml(node, labels, size=(25, 25) if isinstance(node, Place) else (25, 20))


def _delay(spell: Callable[[Distribution], _Spelling | None], transition: Transition) -> _Spelling:
    distribution, duration = distribution_of(transition), transition.duration
    if distribution and (spelling := spell(distribution)):
        return spelling
    return ("DETERMINISTIC", (duration,)) if duration else ("UNDEFINED" if duration is None else "IMMEDIATE", ())


def _arc_xml(settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
    return arc_xml(arc, f"<arctype><text>{arc.kind}</text></arctype>" if arc.kind in ("inhibitor", "reset") else "")


def _for_file(builder: PnmlBuilder) -> Dialect | None:
    """A plain workflow net has no labels for times, and an edit does not make it a stochastic one."""
    if not uses_tool(builder.element, _TOOL):
        return None
    return DIALECT if "ProM" in builder.met else PM4PY


_FEATURES = (
    "choices weights inhibitors resets durations stochastic distributions priorities firing_weights silent "
    "final_markings names layout"
)
_PROM_FEATURES = f"{_FEATURES} policies servers resources"

DIALECT: Dialect = Dialect(
    name="prom",
    editor="ProM or pm4py",
    detect=_detect,
    vocabulary=VOCABULARY
    | Vocabulary(
        {
            f"net:{_TOOL}": "property* timeUnit",
            f"transition:{_TOOL}": "property*",
            "page": "finalmarkings",
            "place": "finalMarking",
            "transition": "@invisible @guard guard",
            "transition:ProM": "@activity",
            "property": "@key #text",
        },
        {
            "": "*/@localNodeID",
            "the variables of a data Petri net": (
                "net/variables page/variables transition/readVariable transition/writeVariable"
            ),
        },
    ),
    tools=frozenset({_TOOL, "ProM"}),
    start=_start,
    place=_place,
    transition=_transition,
    finish=_finish,
    labelled="duration distribution priority firingWeight",
    for_net=_for_net,
    for_file=_for_file,
    timing_labels={
        Transition: (
            " ".join(f"toolspecific:{_TOOL}/property:{key}" for key in _PROPERTIES[:2]),
            *(f"toolspecific:{_TOOL}/property:{key}" for key in ("priority", "weight")),
        )
    },
    node_size=25,
    features=f"{_PROM_FEATURES} unit",
    paged=False,
    prepare=_prepare_for_prom,
    frame=_frame_for_prom,
    node_xml=partial(_node_xml, _for_prom),
    arc_xml=_arc_xml,
)

#: Only written under this name.
PM4PY = replace(
    DIALECT,
    name="pm4py",
    editor="pm4py",
    detect=lambda root: False,
    for_net=None,
    features=_FEATURES,
    prepare=_prepare_for_pm4py,
    frame=_frame,
    node_xml=partial(_node_xml, _for_pm4py),
)
