"""Roméo's XML: a time Petri net. Places and transitions are numbered apart, so their ids get p and t.

Roméo's nets may also have variables, parameters, stopwatches and further files. Those are unread meaning wherever they
can have an effect.

Unread meaning is what a file says that can change an answer but that the net cannot hold. It stays with the net, and
stops the answers that it affects until the user says to ignore it.
"""

from __future__ import annotations

import re
from collections import Counter
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.unread import Aspect
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.read_arcs import fit_read_arcs
from pnml_tools.formats.core.time_petri_nets import finish_time_petri_net, narrow_interval
from pnml_tools.formats.core.unknown_labels import is_true
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import Element, child, children, parse, point, text_of
from pnml_tools.model.elements import Node, Place, Transition
from pnml_tools.model.field_texts import parse_flag, parse_priority
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO, parse_count, parse_time

_VOCABULARY = Vocabulary(
    {
        "romeo": "@version",
        "TPN": "declaration initialization project synchronization nbTokenColor",
        "project": "input* include*",
        "input": "@file @status",
        "include": "@file",
        "synchronization": "@listSynch",
        "place": "@id @label @identifier @initialMarking @eft @lft graphics scheduling",
        "transition": (
            "@id @label @identifier @eft @lft @eftIncl @lftIncl @eft_param @lft_param @guard @priority @unctrl @speed "
            "update graphics"
        ),
        "scheduling": "@gamma @omega",
        "arc": "@place @transition @type @weight @inhibitingCondition nail*",
        "nail": "@xnail @ynail",
        "graphics": "position",
        "position": "@x @y",
    },
    {
        "": (
            "TPN/@name TPN/preferences project/@nbinput project/@openinput project/@nbinclude input/@id include/@id "
            "arc/@tokenColor"
        ),
        "costs and observability": "TPN/timedCost transition/@obs transition/@cost",
        "the constraints on parameters": "TPN/misc",
        "sizes, colours and the positions of labels": "graphics/* arc/graphics",
    },
)
#: Some versions write an empty `<romeo>` before the `<TPN>`, and so a second root, which XML does not allow.
_VERSION_BEFORE_NET = re.compile(r"<romeo\b[^<>]*(/>|>\s*</romeo>)(?=\s*<TPN\b)")
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_NAME = re.compile(r"\b[^\W\d]\w*")
#: The words of an update that need no declaration.
_KEYWORDS = {"if", "else", "for", "while", "int", "true", "false", "and", "or", "not"}


def read(source: Source) -> list[Net]:
    """Return the net of each `TPN` element in a file."""
    text = _VERSION_BEFORE_NET.sub(lambda version: "\n" * version[0].count("\n"), source.text, count=1)
    return [_read_net(NetBuilder(source.file), element) for element in parse(text).iter("{*}TPN")]


def _read_net(builder: NetBuilder, root: Element) -> Net:
    """Return the net of a `TPN` element, with all that it has no room for reported."""
    for ancestor in root.iterancestors("{*}romeo"):
        _VOCABULARY.account(builder, ancestor, None, "TPN")
    _VOCABULARY.account(builder, root, None, "place", "transition", "arc")
    places = [(_read_place(builder, element), element) for element in children(root, "place")]
    transitions = [(_read_transition(builder, element), element) for element in children(root, "transition")]
    for element in children(root, "arc"):
        _read_arc(builder, element)
    if len({transition.priority for transition, _ in transitions}) > 1:
        builder.note("of two priorities the larger number is taken to be the higher", Code.ASSUMED)
    _report_scheduling(builder, places)
    _report_variables(builder, root, transitions)
    _report_project(builder, root)
    fit_read_arcs(builder.net)
    finish_time_petri_net(builder)
    return builder.finish()


def _read_labels(builder: NetBuilder, node: Node, element: Element) -> None:
    """Give a node its name and its position, and report what is unknown in its element."""
    _VOCABULARY.account(builder, element, node)
    node.name = element.get("label") or element.get("identifier")
    node.position = point(child(element, "graphics", "position"))


def _read_place(builder: NetBuilder, element: Element) -> Place:
    """Add a place. One with a time interval of its own, as in a P-time net, has unread meaning."""
    place = builder.declare_place(f"p{element.get('id', '')}", element.sourceline)
    _read_labels(builder, place, element)
    place.tokens = builder.count(element.get("initialMarking") or "0", "marking", place)
    earliest = element.get("eft") or "0"
    latest = element.get("lft") or "inf"
    if _number(earliest) != 0 or not _is_infinite(latest):
        interval = f"[{earliest}, {latest}]"
        builder.unread("place-intervals", f"the interval {quoted(interval)}", place, "timing")
    return place


def _read_transition(builder: NetBuilder, element: Element) -> Transition:
    """Add a transition with its firing interval, its player and its priority."""
    transition = builder.declare_transition(f"t{element.get('id', '')}", element.sourceline)
    _read_labels(builder, transition, element)
    _read_interval(builder, element, transition)
    # Each number above 0 is a kind of move of the environment.
    player = builder.optional(parse_count, element.get("unctrl") or "0", "player", transition)
    transition.uncontrollable = bool(player)
    priority = element.get("priority") or "0"
    try:
        transition.priority = parse_priority(priority)
    except ValueError:
        builder.unread("priorities", f"the priority {quoted(priority)}", transition)
    _report_expressions(builder, element, transition)
    return transition


def _report_expressions(builder: NetBuilder, element: Element, transition: Transition) -> None:
    """Report a transition's guard, the speed of its clock and its parametric times, as unread meaning."""
    guard = _guard(element)
    if guard:
        builder.unread("guards", f"the guard {quoted(guard)}", transition)
    speed = element.get("speed") or "1"
    if _number(speed) != 1:
        # A clock that may stand still can keep its transition from firing.
        aspect: Aspect = "timing" if _number(speed) else "behaviour"
        builder.unread("speeds", f"the clock's speed {quoted(speed)}", transition, aspect)
    for parameter in _parameters(element):
        builder.unread("parameters", f"the parametric firing time {quoted(parameter)}", transition, "timing")


def _read_interval(builder: NetBuilder, element: Element, transition: Transition) -> None:
    """Read a transition's earliest and latest firing times (`eft`, `lft`), and whether each is included."""

    def is_open(attribute: str) -> bool:
        return builder.value(parse_flag, element.get(attribute) or "1", "open end", transition) is False

    earliest = builder.time(element.get("eft", "0"), "earliest firing time", transition) or ZERO
    latest_text = element.get("lft", "inf")
    latest = None if _is_infinite(latest_text) else builder.time(latest_text, "latest firing time", transition)
    narrow_interval(builder, transition, earliest, latest, open_low=is_open("eftIncl"), open_high=is_open("lftIncl"))


def _read_arc(builder: NetBuilder, element: Element) -> None:
    """Add an arc. Its type gives both its direction and its kind."""
    place_id = f"p{element.get('place', '')}"
    transition_id = f"t{element.get('transition', '')}"
    kind = element.get("type", "")
    if kind == "TransitionPlace":
        arc = builder.arc(transition_id, place_id, element.sourceline)
    else:
        arc = builder.arc(place_id, transition_id, element.sourceline)
    arc.weight = builder.count(element.get("weight") or "1", "weight", arc, 1)
    _VOCABULARY.account(builder, element, arc)
    if element.get("inhibitingCondition"):
        builder.drop("inhibiting conditions, which only stopwatch arcs use")
    nails = (point(nail, "xnail", "ynail") for nail in children(element, "nail"))
    # A nail is a bend, and one at the origin is none.
    arc.bends = tuple(nail for nail in nails if nail and nail != (0, 0))
    if kind == "read":
        builder.read_arc(arc)
    elif kind == "logicalInhibitor":
        arc.kind = "inhibitor"
    elif kind == "flush":
        arc.kind = "reset"
    elif kind not in ("PlaceTransition", "TransitionPlace"):
        builder.report("error", Code.UNSUPPORTED, f"an arc has the type {quoted(kind)}, which has no meaning here", arc)


def _report_scheduling(builder: NetBuilder, places: list[tuple[Place, Element]]) -> None:
    """Report the places that share a processor, of which only one is active at a time. Processor 0 is none."""
    entries = [(place, entry) for place, element in places for entry in children(element, "scheduling")]
    places_by_processor = Counter(entry.get("gamma") for _, entry in entries)
    for place, entry in entries:
        processor = entry.get("gamma") or "0"
        if processor != "0" and places_by_processor[processor] > 1:
            builder.unread("scheduling", f"the scheduling of places on the processor {quoted(processor)}", place)
        elif set(entry.values()) - {"0", ""}:
            builder.drop("the scheduling of places that share no processor")


def _report_variables(builder: NetBuilder, root: Element, transitions: list[tuple[Transition, Element]]) -> None:
    """Report the updates, unless they change only variables on which nothing depends."""
    sections = (*children(root, "declaration"), *children(root, "initialization"))
    declared = _names("\n".join(map(text_of, sections))) - {"initially"}
    if declared:
        builder.drop("declarations of variables")
    # An update, or a function that it calls, may assign a place's tokens.
    place_names = {place.get(key) for place in children(root, "place") for key in ("identifier", "label")}
    has_effect = bool(declared & place_names) or any(_reads_variables(element) for _, element in transitions)
    for transition, element in transitions:
        update = _code("\n".join(map(text_of, children(element, "update"))))
        if not update.strip("; {}"):
            continue
        undeclared = _names(update) - declared - _KEYWORDS
        if has_effect or undeclared:
            builder.unread("updates", f"the update {quoted(update)}", transition)
        else:
            builder.drop("updates of variables that nothing reads")


def _report_project(builder: NetBuilder, root: Element) -> None:
    """Report what makes the model more than this one place/transition net."""
    project = child(root, "project")
    for entry in (*children(project, "input"), *children(project, "include")):
        if entry.get("status") != "deleted":
            builder.unread("project", f"the project's file {quoted(entry.get('file', ''))}")
    for entry in children(root, "synchronization"):
        vectors = entry.get("listSynch", "").strip()
        if vectors:
            builder.unread("synchronization", f"the synchronization {quoted(vectors)}")
    for entry in children(root, "nbTokenColor"):
        count = text_of(entry).strip()
        if count not in ("", "0", "1"):
            builder.unread("colours", f"that tokens have {quoted(count)} colours")


def _guard(transition: Element) -> str | None:
    """Return the transition's guard, unless it is empty or plainly true."""
    guard = _code(transition.get("guard", ""))
    return None if is_true(guard) or guard == "1" else guard


def _parameters(transition: Element) -> list[str]:
    """Return the parametric ends of a firing interval, but for those that only repeat its numeric ends."""
    parameters = []
    for end, default in (("eft", "0"), ("lft", "inf")):
        parameter = transition.get(f"{end}_param", "").strip()
        if parameter and parameter != transition.get(end, default).strip():
            parameters.append(parameter)
    return parameters


def _reads_variables(transition: Element) -> bool:
    """Return whether a variable may decide whether the transition fires, or when."""
    expressions = [transition.get("speed", ""), transition.get("priority", ""), *_parameters(transition)]
    return bool(_guard(transition)) or any(map(_names, expressions))


def _code(text: str) -> str:
    """Return a piece of Roméo's C-like code in one line, without its comments."""
    return " ".join(_COMMENT.sub(" ", text).split())


def _names(code: str) -> set[str]:
    """Return the identifiers in a piece of code."""
    return set(_NAME.findall(_code(code)))


def _number(text: str) -> Fraction | None:
    """Return the value of a number that is not negative, or None for any other text."""
    try:
        return parse_time(text)
    except ValueError:
        return None


def _is_infinite(text: str) -> bool:
    return text.strip().startswith("inf")
