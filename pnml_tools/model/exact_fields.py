"""Turns the numbers that a program gives for an element into the exact ones that the element holds."""

from collections.abc import Iterable, Mapping
from typing import Any

from pnml_tools.model.times import given_count, given_time, is_whole

_TIME_FIELDS = ("duration", "hold", "max_hold", "interval", "release", "phases", "firing_weight")
_COUNT_FIELDS = ("tokens", "capacity", "final_tokens", "token_size", "servers", "weight", "phase_weights")
#: The fields that hold several numbers. One number stands for a tuple of one.
_TUPLE_FIELDS = ("interval", "release", "phases", "final_tokens", "phase_weights")


def exact_fields(fields: Mapping[str, Any], element: str) -> dict[str, Any]:
    """Return the fields with each time as a `Fraction` and each count as an `int`.

    A float counts as the decimal that it prints as. Raises `InputError` for a bad number, and names `element` in it.
    """
    return {name: _exact_field(name, value, f"the {name} of {element}") for name, value in fields.items()}


def _exact_field(name: str, value: Any, what: str) -> Any:
    """Return the exact form of one field's value. `what` names it in an error."""
    if value is None:
        return None
    if name == "priority" and is_whole(value):  # It alone may be negative.
        return int(value)
    if name not in _TIME_FIELDS and name not in _COUNT_FIELDS:
        return value
    exact = given_time if name in _TIME_FIELDS else given_count
    if name not in _TUPLE_FIELDS:
        return exact(value, what)
    is_several = isinstance(value, Iterable) and not isinstance(value, str)
    numbers = value if is_several else [value]
    return tuple(None if number is None else exact(number, what) for number in numbers)
