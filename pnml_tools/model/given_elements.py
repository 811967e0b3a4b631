"""Makes a place, a transition or an arc from the values that a program gives, and refuses those that are wrong.

An element holds exact numbers: each time is a `Fraction`, and each count an `int`. A program may give any number, or a
text such as "10/3". A float counts as the decimal that it prints as.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Arc, Node, Place, Transition, describe, time_of
from pnml_tools.model.field_checks import time_outside_interval
from pnml_tools.model.fields import time_field, value_faults
from pnml_tools.model.times import given_count, given_time, is_whole

_TIME_FIELDS = ("duration", "hold", "max_hold", "interval", "release", "phases", "firing_weight")
_COUNT_FIELDS = ("tokens", "capacity", "final_tokens", "token_size", "servers", "weight", "phase_weights")
#: The fields that hold several numbers. One number stands for a tuple of one.
_TUPLE_FIELDS = ("interval", "release", "phases", "final_tokens", "phase_weights")
#: The fields in which None is no limit. A program may give infinity for it.
_LIMIT_FIELDS = ("capacity", "servers", "max_hold", "interval")


def given_place(id: str, fields: Mapping[str, Any]) -> Place:
    """Return a place with these fields. Raise `InputError` for a bad value."""
    _require_text(id, fields.get("name"))
    place = Place(id, **_exact_fields(fields, describe(Place(id))))
    _require_well_formed(place)
    _fit_time_to_interval(place)
    return place


def given_transition(id: str, fields: Mapping[str, Any]) -> Transition:
    """Return a transition with these fields, whose duration may be a distribution. Raise `InputError` for a bad one."""
    _require_text(id, fields.get("name"))
    if isinstance(fields.get("duration"), Distribution) and fields.get("distribution") is None:
        fields = {**fields, "duration": None, "distribution": fields["duration"]}
    transition = Transition(id, **_exact_fields(fields, describe(Transition(id))))
    _require_well_formed(transition)
    _fit_time_to_interval(transition)
    return transition


def given_arc(source: str, target: str, fields: Mapping[str, Any]) -> Arc:
    """Return an arc with these fields. Raise `InputError` for a bad value."""
    _require_text(source)
    _require_text(target)
    arc = Arc(source, target, **_exact_fields(fields, describe(Arc(source, target))))
    _require_well_formed(arc)
    return arc


def _require_text(id: object, name: object = None) -> None:
    """Raise `InputError` unless a node's id is text, and its name too if it has one."""
    if not isinstance(id, str):
        raise input_error(Code.USAGE, f"the id of a node must be text, not {id!r}")
    if not (name is None or isinstance(name, str)):
        raise input_error(Code.USAGE, f"the name of {id!r} must be text, not {name!r}")


def _require_well_formed(element: Node | Arc) -> None:
    """Raise `InputError` for the first value of the element that is wrong when taken alone."""
    causes = value_faults(element)
    if causes:
        raise input_error(Code.BAD_NUMBER, f"{describe(element)} {causes[0]}")


def _fit_time_to_interval(node: Node) -> None:
    """Give a node without a time the lower end of its interval, as a file's reader does. Refuse a time outside it."""
    if not node.interval:
        return
    low, high = node.interval
    time = time_of(node)
    if time is None:
        setattr(node, time_field(node), low)
        return
    cause = time_outside_interval(time, low, high)
    if cause:
        raise input_error(Code.BAD_NUMBER, f"{describe(node)} {cause}")


def _exact_fields(fields: Mapping[str, Any], element: str) -> dict[str, Any]:
    """Return the fields with exact numbers. `element` names their element in an error."""
    return {name: _exact_field(name, value, f"the {name} of {element}") for name, value in fields.items()}


def _exact_field(name: str, value: Any, what: str) -> Any:
    """Return the exact form of one field's value. `what` names it in an error."""
    if name == "priority" and is_whole(value):  # It alone may be negative.
        return int(value)
    if value is None or (name not in _TIME_FIELDS and name not in _COUNT_FIELDS):
        return value
    is_several = isinstance(value, Iterable) and not isinstance(value, str)
    if name in _TUPLE_FIELDS:
        numbers = value if is_several else [value]
        return tuple(_exact_number(name, number, what) for number in numbers)
    if name in ("duration", "hold") and isinstance(value, (tuple, list)):
        raise input_error(Code.BAD_NUMBER, f"{what} is not one number", hint="give a range of times as interval=")
    return _exact_number(name, value, what)


def _exact_number(name: str, number: Any, what: str) -> Any:
    """Return one number of the field `name` as a time or a count, or None for no limit."""
    is_infinite = isinstance(number, float) and number == math.inf
    if number is None or (is_infinite and name in _LIMIT_FIELDS):
        return None
    if name in _TIME_FIELDS:
        return given_time(number, what)
    return given_count(number, what)
