"""The fields that are stored as one text each, in the formats that hold everything: our records, and GraphML.

Our records are the elements that this package writes into the `<toolspecific>` blocks of a PNML file.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.model.elements import Arc, Node, Transition, distribution_of, phases_of
from pnml_tools.model.fields import BLANK_ELEMENTS, ELEMENT_FIELDS, kind_of


class StoredField(NamedTuple):
    """A row of `model/fields.py` that has a text form, together with that form."""

    name: str
    #: What messages call it.
    what: str
    parse: Callable[[str], Any]
    spell: Callable[[Any], str]
    #: The text that says that an element does not have it.
    absent: str


def _stored_fields(kind: type) -> tuple[StoredField, ...]:
    return tuple(StoredField(field.name, field.what, *field.text) for field in ELEMENT_FIELDS[kind] if field.text)


def _values_getter(kind: type) -> Callable[[Node | Arc], tuple[Any, ...]]:
    """Return a function that gives all stored values of an element in one call, which keeps large nets quick."""
    return attrgetter(*(field.name for field in FIELDS[kind]))


#: By the class of element, its stored fields.
FIELDS = {kind: _stored_fields(kind) for kind in ELEMENT_FIELDS}
_VALUES_OF = {kind: _values_getter(kind) for kind in FIELDS}
_DEFAULTS = {kind: _VALUES_OF[kind](blank) for kind, blank in BLANK_ELEMENTS.items()}


def fields_in_use(element: Node | Arc) -> list[tuple[StoredField, Any]]:
    """Return the stored fields of an element that do not have their defaults, each with its value."""
    kind = kind_of(element)
    values = _VALUES_OF[kind](element)
    if values == _DEFAULTS[kind]:
        return []
    if isinstance(element, Transition) and (element.distribution or element.phases):
        values = _fitted_to_duration(element, values)
    in_use = []
    for field, value, default in zip(FIELDS[kind], values, _DEFAULTS[kind]):
        stored = tuple(value) if isinstance(value, list) else value
        if stored != default:
            in_use.append((field, stored))
    return in_use


def _fitted_to_duration(transition: Transition, values: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the values with the distribution and the phases stretched to a duration that a program has changed."""
    fitted = {"distribution": distribution_of(transition), "phases": phases_of(transition)}
    return tuple(fitted.get(field.name, value) for field, value in zip(FIELDS[Transition], values))


def field_value(builder: NetBuilder, field: StoredField, text: str, element: Node | Arc) -> dict[str, Any]:
    """Parse a field's text, and return its value under its name. A bad text is reported, and gives an empty dict."""
    try:
        return {field.name: field.parse(text)}
    except ValueError as error:
        builder.bad_number(field.what, element, error)
        return {}
