"""The one table of the fields of places, transitions and arcs.

A row says how messages call the field, which feature a format needs to hold it, how it is stored as a text, and how its
value is checked. The readers' messages, our records in PNML and GraphML, the losses of a conversion and the check of a
net's values all follow from it.
"""

from enum import Enum, auto
from typing import NamedTuple, get_args

from pnml_tools.model import field_checks as checks
from pnml_tools.model import field_texts as texts
from pnml_tools.model.elements import Arc, ArcKind, Node, Place, Policy, SignalClass, Transition
from pnml_tools.model.field_checks import Check
from pnml_tools.model.field_texts import TextForm
from pnml_tools.model.times import format_time, parse_count, parse_time


class RepairedBy(Enum):
    """What a user can set to be rid of the error about a value that a reader could not read."""

    ITS_FIELD = auto()
    #: The element's duration or hold.
    THE_TIME = auto()
    #: Only the file can be corrected.
    NOTHING = auto()


class Field(NamedTuple):
    """All that the package knows of one attribute of `Place`, `Transition` or `Arc`."""

    name: str
    #: What a reader's messages call it.
    what: str
    #: The key in `formats/core/features.py` that a format must declare to hold it. None: no one feature decides that.
    feature: str | None
    #: None for a field that each format spells in its own way, and for a node's time, which goes with its interval.
    text: TextForm | None = None
    #: None for a field that takes any value, or that is checked together with others.
    check: Check | None = None
    repaired_by: RepairedBy = RepairedBy.NOTHING


def _mark(name: str, feature: str) -> Field:
    return Field(name, "mark", feature, text=texts.FLAG)


_NAME = Field("name", "name", "names")
_POSITION = Field("position", "position", "layout")
_INTERVAL = Field(
    "interval", "interval", "intervals", check=checks.or_none(checks.interval), repaired_by=RepairedBy.THE_TIME
)
_HOLD = Field("hold", "hold", "holds", check=checks.time, repaired_by=RepairedBy.THE_TIME)
_MAX_HOLD = Field(
    "max_hold",
    what="window",
    feature="windows",
    text=texts.upper_limit(parse_time, format_time),
    check=checks.time,
    repaired_by=RepairedBy.ITS_FIELD,
)
_OPEN_LOW = Field("open_low", "open end", "open_ends", text=texts.FLAG)
_OPEN_HIGH = Field("open_high", "open end", "open_ends", text=texts.FLAG)

_PLACE_FIELDS = (
    _NAME,
    _HOLD,
    _INTERVAL,
    Field(
        "tokens",
        what="marking",
        feature=None,
        check=checks.count("number of tokens", least=0),
        repaired_by=RepairedBy.ITS_FIELD,
    ),
    Field(
        "release",
        what="release time",
        feature="releases",
        text=texts.list_of(parse_time),
        check=checks.release,
        repaired_by=RepairedBy.ITS_FIELD,
    ),
    Field(
        "capacity",
        what="capacity",
        feature="capacities",
        text=texts.upper_limit(parse_count),
        check=checks.or_none(checks.count("capacity", least=0)),
        repaired_by=RepairedBy.ITS_FIELD,
    ),
    _MAX_HOLD,
    _OPEN_HIGH,
    Field(
        "final_tokens",
        what="final marking",
        feature="final_markings",
        text=texts.list_of(parse_count),
        check=checks.final_tokens,
    ),
    Field(
        "token_size",
        what="token size",
        feature="token_sizes",
        text=TextForm(texts.parse_positive_count, str, absent="1"),
        check=checks.count("token size", least=1),
        repaired_by=RepairedBy.ITS_FIELD,
    ),
    _POSITION,
)

_TRANSITION_FIELDS = (
    _NAME,
    Field("duration", "duration", "durations", check=checks.time, repaired_by=RepairedBy.THE_TIME),
    _INTERVAL,
    Field("stochastic", "mark", "stochastic"),
    Field(
        "servers",
        what="number of servers",
        feature="servers",
        text=texts.upper_limit(texts.parse_positive_count),
        check=checks.or_none(checks.count("number of servers", least=1)),
        repaired_by=RepairedBy.ITS_FIELD,
    ),
    Field("resource", "resource", "resources", text=texts.RESOURCE, check=checks.or_none(checks.resource)),
    Field(
        "distribution",
        what="time",
        feature="distributions",
        text=texts.DISTRIBUTION,
        check=checks.or_none(checks.distribution),
        repaired_by=RepairedBy.THE_TIME,
    ),
    Field("phases", "phases", "phases", text=texts.one_for_each_phase(parse_time)),
    _OPEN_LOW,
    _OPEN_HIGH,
    Field(
        "priority",
        what="priority",
        feature="priorities",
        text=TextForm(texts.parse_priority, str, absent="0"),
        check=checks.priority,
        repaired_by=RepairedBy.ITS_FIELD,
    ),
    Field("outranks", "outranked transitions", "partial_priorities", text=texts.IDS, check=checks.outranks),
    Field(
        "firing_weight",
        what="firing weight",
        feature="firing_weights",
        text=TextForm(parse_time, format_time, absent="1"),
        check=checks.firing_weight,
        repaired_by=RepairedBy.ITS_FIELD,
    ),
    Field(
        "policy",
        what="policy",
        feature="policies",
        text=texts.one_of(get_args(Policy), absent="reserve"),
        check=checks.word("policy", get_args(Policy)),
    ),
    _mark("urgent", feature="urgency"),
    _mark("uncontrollable", feature="games"),
    _mark("silent", feature="silent"),
    Field(
        "signal",
        what="signal",
        feature="signals",
        text=texts.one_of(get_args(SignalClass), absent="none"),
        check=checks.or_none(checks.word("signal", get_args(SignalClass))),
    ),
    _POSITION,
)

_ARC_FIELDS = (
    Field(
        "weight",
        what="weight",
        feature="weights",
        check=checks.count("weight", least=1),
        repaired_by=RepairedBy.ITS_FIELD,
    ),
    _HOLD._replace(text=TextForm(parse_time, format_time, absent="0")),
    Field("phase_weights", "weights of the phases", "phases", text=texts.one_for_each_phase(parse_count)),
    Field(
        "kind",
        what="kind",
        feature=None,  # Each kind is a feature of its own.
        text=texts.one_of(get_args(ArcKind), absent="normal"),
        check=checks.word("kind", get_args(ArcKind)),
    ),
    _MAX_HOLD,
    _OPEN_LOW,
    _OPEN_HIGH,
    _mark("read", feature="reads"),
    Field("bends", "bends", feature=None),
)

#: By the class of element, its fields in the order in which they are stored.
ELEMENT_FIELDS: dict[type, tuple[Field, ...]] = {Place: _PLACE_FIELDS, Transition: _TRANSITION_FIELDS, Arc: _ARC_FIELDS}
ALL_FIELDS = (*_PLACE_FIELDS, *_TRANSITION_FIELDS, *_ARC_FIELDS)

#: By its class, an element whose fields all have their defaults.
BLANK_ELEMENTS: dict[type, Node | Arc] = {Place: Place(""), Transition: Transition(""), Arc: Arc("", "")}

_FIELD_BY_WORD = {field.what: field for field in ALL_FIELDS}


def _checks_of(kind: type) -> list[tuple[str, Check, object]]:
    """Return the name, the check and the default of each checked field. A default needs no check."""
    blank = BLANK_ELEMENTS[kind]
    return [(field.name, field.check, getattr(blank, field.name)) for field in ELEMENT_FIELDS[kind] if field.check]


_CHECKS = {kind: _checks_of(kind) for kind in ELEMENT_FIELDS}


def kind_of(element: Node | Arc) -> type:
    """Return `Place`, `Transition` or `Arc`, also for an instance of a program's own subclass."""
    if type(element) in ELEMENT_FIELDS:
        return type(element)
    return next(kind for kind in ELEMENT_FIELDS if isinstance(element, kind))


def time_field(element: Node | Arc) -> str:
    """Return the name of the field that holds the element's time."""
    return "duration" if isinstance(element, Transition) else "hold"


def repairing_field(what: str, element: Node | Arc) -> str | None:
    """Return the name of the field whose setting repairs an unread value, which the reader's message calls `what`.

    A word that is not in the table, such as "latest firing time", is for something that the element's time is made of.
    """
    if what == "rate" and isinstance(element, Arc):  # The rate of a dataflow port is the weight of its arc.
        return "weight"
    field = _FIELD_BY_WORD.get(what)
    if field is None or field.repaired_by is RepairedBy.THE_TIME:
        return time_field(element)
    return field.name if field.repaired_by is RepairedBy.ITS_FIELD else None


def value_faults(element: Node | Arc) -> list[str]:
    """Return what is wrong with each value of the element, taken alone."""
    causes: list[str] = []
    for name, check, default in _CHECKS[kind_of(element)]:
        value = getattr(element, name)
        if value is not default:
            causes += check(value)
    return causes
