"""The fields of a part that are one text each, for the formats that hold everything: our records, and GraphML."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple, get_args

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.distributions import parse_distribution
from pnml_tools.model.elements import (
    Arc,
    ArcKind,
    Node,
    Place,
    Policy,
    Resource,
    SignalClass,
    Transition,
    distribution_of,
    phases_of,
)
from pnml_tools.model.times import format_time, parse_count, parse_number, parse_time


class Field(NamedTuple):
    name: str
    #: What messages call it.
    what: str
    parse: Callable[[str], Any]
    spell: Callable[[Any], str]
    #: The text that says that a part does not have it.
    absent: str


def parse_flag(text: str) -> bool:
    if text.strip().lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"{quoted(text)} is neither true nor false")
    return text.strip().lower() in ("true", "1")


def parse_priority(text: str) -> int:
    number = parse_number(text)
    if number.denominator != 1:
        raise ValueError(f"{quoted(text.strip())} is not a whole number")
    return number.numerator


def parse_resource(text: str) -> Resource | None:
    """Parse the number of a pool's units and then its name, such as "2 clerk"."""
    if text == "none":
        return None
    units, _, name = text.strip().partition(" ")
    if not name:
        raise ValueError(f"{quoted(text)} is not a number of units and a name")
    return Resource(name.strip(), parse_count(units, least=1))


def _flag(name: str, what: str) -> Field:
    return Field(name, what, parse_flag, lambda value: str(bool(value)).lower(), "false")


def _word(name: str, words: tuple[str, ...], absent: str) -> Field:
    def parse(text: str) -> str | None:
        if text not in (*words, absent):
            raise ValueError(f"{quoted(text)} is none of {', '.join(words)}")
        return text if text in words else None

    return Field(name, name, parse, str, absent)


def _limit(name: str, what: str, parse: Callable[[str], Any], spell: Callable[[Any], str] = str) -> Field:
    return Field(name, what, lambda text: None if text in ("infinite", "inf") else parse(text), spell, "infinite")


def _list(name: str, what: str, parse: Callable[[str], Any]) -> Field:
    def parse_all(text: str) -> tuple[Any, ...]:
        return tuple(map(parse, text.replace(", ", " ").split() or [""]))

    return Field(name, what, parse_all, lambda values: " ".join(map(format_time, values)), "0")


def _by_phase(name: str, what: str, parse: Callable[[str], Any]) -> Field:
    def parse_all(text: str) -> tuple[Any, ...]:
        words = [] if text == "none" else text.split() or [""]
        return tuple(map({word: parse(word) for word in set(words)}.__getitem__, words))

    return _list(name, what, parse)._replace(parse=parse_all, absent="none")


_MAX_HOLD = _limit("max_hold", "window", parse_time, format_time)
_OPEN_LOW, _OPEN_HIGH = _flag("open_low", "open end"), _flag("open_high", "open end")

#: All but a node's time, which goes with its interval, and what every format has: tokens, weights, names and layout.
FIELDS: dict[type, tuple[Field, ...]] = {
    Place: (
        _list("release", "release time", parse_time),
        _limit("capacity", "capacity", parse_count),
        _MAX_HOLD,
        _OPEN_HIGH,
        _list("final_tokens", "final marking", parse_count),
        Field("token_size", "token size", partial(parse_count, least=1), str, "1"),
    ),
    Transition: (
        _limit("servers", "number of servers", partial(parse_count, least=1)),
        Field("resource", "resource", parse_resource, lambda pool: f"{pool[1]} {pool[0]}", "none"),
        Field("distribution", "time", lambda text: None if text == "none" else parse_distribution(text), str, "none"),
        _by_phase("phases", "phases", parse_time),
        _OPEN_LOW,
        _OPEN_HIGH,
        Field("priority", "priority", parse_priority, str, "0"),
        Field("firing_weight", "firing weight", parse_time, format_time, "1"),
        _word("policy", get_args(Policy), "reserve"),
        _flag("urgent", "mark"),
        _flag("uncontrollable", "mark"),
        _flag("silent", "mark"),
        _word("signal", get_args(SignalClass), "none"),
    ),
    Arc: (
        Field("hold", "hold", parse_time, format_time, "0"),
        _by_phase("phase_weights", "weights of the phases", parse_count),
        _word("kind", get_args(ArcKind), "normal"),
        _MAX_HOLD,
        _OPEN_LOW,
        _OPEN_HIGH,
        _flag("read", "mark"),
    ),
}
_GETTERS = {kind: attrgetter(*(field.name for field in fields)) for kind, fields in FIELDS.items()}
_DEFAULTS = {type(blank): _GETTERS[type(blank)](blank) for blank in (Place(""), Transition(""), Arc("", ""))}


def kind_of(part: Node | Arc) -> type:
    """Its class, or ours that it derives from."""
    return type(part) if type(part) in FIELDS else next(kind for kind in FIELDS if isinstance(part, kind))


def fields_in_use(part: Node | Arc) -> list[tuple[Field, Any]]:
    """Those that do not have their default, with their values."""
    kind = kind_of(part)
    values, defaults = _GETTERS[kind](part), _DEFAULTS[kind]
    if values == defaults:
        return []
    if isinstance(part, Transition) and part.distribution:
        values = tuple(distribution_of(part) if value is part.distribution else value for value in values)
    if isinstance(part, Transition) and part.phases:
        values = tuple(phases_of(part) if value is part.phases else value for value in values)
    values = tuple(tuple(value) if isinstance(value, list) else value for value in values)
    return [(field, value) for field, value, default in zip(FIELDS[kind], values, defaults) if value != default]


def field_value(builder: NetBuilder, field: Field, text: str, part: Node | Arc) -> dict[str, Any]:
    """The field's name with its value; nothing if the text is bad, which is reported."""
    try:
        return {field.name: field.parse(text)}
    except ValueError as error:
        builder.bad_number(field.what, part, error)
        return {}
