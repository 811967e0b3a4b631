"""ProM and pm4py: final markings, and distributions as `StochasticPetriNet` properties."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from ....model.parts import Transition
from ....model.times import ZERO, parse_number
from ....model.wording import quoted
from ...shared.markup import Element, children, text_of
from .standard import Dialect, PnmlBuilder, has_element, label_text, tool_data, uses_tool

_TOOL = "StochasticPetriNet"

#: Distributions whose parameters are the samples that they were estimated from, and which keep their mean.
_SAMPLED = ("GAUSSIAN_KERNEL",)
_Means = dict[tuple[str, int], Callable[..., Fraction]]

#: The mean, by distribution and number of parameters. The two tools share the labels but not their meaning:
#: pm4py writes a rate, and scipy's location and width; ProM a mean, and the two ends.
_MEANS: _Means = {
    ("NORMAL", 2): lambda mean, deviation: mean,
    ("GAMMA", 2): lambda shape, scale: shape * scale,
    ("GAMMA", 3): lambda shape, location, scale: location + shape * scale,
}
_PM4PY_MEANS: _Means = _MEANS | {
    ("EXPONENTIAL", 1): lambda rate: 1 / rate,
    ("UNIFORM", 2): lambda location, width: location + width / 2,
}
_PROM_MEANS: _Means = _MEANS | {
    ("EXPONENTIAL", 1): lambda mean: mean,
    ("UNIFORM", 2): lambda low, high: (low + high) / 2,
}


def _detect(root: Element) -> bool:
    core = root.tag == "pnml" and any(net.get("type", "").endswith("pnmlcoremodel") for net in children(root, "net"))
    return core or has_element(root, "finalmarkings") or uses_tool(root, "ProM", _TOOL)


def _start(builder: PnmlBuilder) -> None:
    """pm4py always writes one type of net and one version of the tool, and no data on places or on the net."""
    data = tool_data(builder.element, _TOOL)
    if data is not None:
        unit = _properties(data).get("timeUnit") or label_text(data, "timeUnit")
        builder.net.time_unit = builder.net.time_unit or (unit if unit != "unspecified" else None)
    places = builder.element.iter("{*}place")
    versions = {block.get("version") for block in builder.element.iter("{*}toolspecific") if block.get("tool") == _TOOL}
    as_pm4py = builder.element.get("type", "").endswith("pnmlcoremodel") and versions <= {"0.2"}
    builder.by_prom = not as_pm4py or data is not None or any(tool_data(place, "ProM") is not None for place in places)


def _properties(data: Element) -> dict[str, str]:
    return {entry.get("key", ""): text_of(entry).strip() for entry in children(data, "property")}


def _transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    data = tool_data(element, _TOOL)
    properties = {} if data is None else _properties(data)
    kind = properties.get("distributionType", "UNDEFINED").upper()
    if kind == "IMMEDIATE":
        transition.duration = ZERO
    if kind in ("IMMEDIATE", "UNDEFINED"):
        return
    cells = [cell for cell in properties.get("distributionParameters", "").split(";") if cell.strip()]
    mean = (_PROM_MEANS if builder.by_prom else _PM4PY_MEANS).get((kind, len(cells)))
    if kind == "DETERMINISTIC" and cells:
        transition.duration = builder.time(cells[0], "delay", transition)
    elif kind in _SAMPLED and cells:
        builder.note("a distribution that is given by samples counts as their mean")
        samples = [builder.time(cell, "sample", transition) or ZERO for cell in cells]
        builder.mean(transition, sum(samples, ZERO) / len(samples))
    elif mean is None:
        builder.unknown_time(transition, f"the distribution {quoted(kind)} has no exact mean here")
    else:
        builder.note(
            "a distribution counts as its mean, with ProM's parameters: EXPONENTIAL mean, UNIFORM low;high"
            if builder.by_prom
            else "a distribution counts as its mean, with pm4py's parameters: EXPONENTIAL rate, UNIFORM start;width"
        )
        try:
            builder.mean(transition, mean(*map(parse_number, cells)))
        except ZeroDivisionError:
            builder.rate(transition, ZERO)
        except ValueError as error:
            builder.bad_number("distribution", transition, error)


DIALECT = Dialect(
    name="prom",
    editor="ProM or pm4py",
    detect=_detect,
    tools=frozenset({_TOOL}),
    plain=True,
    start=_start,
    transition=_transition,
)
