"""SDF3's XML: actors are transitions, channels are places, and port rates are arc weights.

In a cyclo-static graph a rate or a time is a list, with an entry for each phase; `18*40` is 40, 18 times.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.channels import channels
from pnml_tools.formats.core.loss_reports import report_large_counts
from pnml_tools.formats.core.phase_lists import PhaseLists, spelled_list
from pnml_tools.formats.core.time_scales import rescale, scale_comment, scale_to_whole, stated_scale
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import DECLARATION, Element, child, children, escape, parse, text_of
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Place, phases_of
from pnml_tools.model.net import Net
from pnml_tools.model.times import parse_count, parse_time

_VOCABULARY = Vocabulary(
    {
        "sdf3": "",
        "applicationGraph": "@name sdf sdfProperties csdf csdfProperties",
        **dict.fromkeys(("sdf", "csdf"), "@name actor* channel*"),
        "actor": "@name port*",
        "port": "@name @type @rate",
        "channel": "@name @srcActor @srcPort @dstActor @dstPort @initialTokens @size",
        **dict.fromkeys(("sdfProperties", "csdfProperties"), "actorProperties* channelProperties*"),
        "actorProperties": "@actor processor*",
        "processor": "@default executionTime",
        "executionTime": "@time",
        "channelProperties": "bufferSize tokenSize",
        "tokenSize": "@sz",
    },
    {
        "": "*/@type sdf3/@version channelProperties/@channel bufferSize/*",
        "platforms and mappings": "sdf3/architectureGraph sdf3/mapping sdf3/systemUsage",
        "memory sizes, bandwidths and latencies": (
            "processor/memory channelProperties/bandwidth channelProperties/latency"
        ),
        "the throughput constraint": "*/graphProperties",
    },
)
_OUR_COMMENT = re.compile(r"(?s)<!--\s*(pnml-tools.*?)-->")
#: The comment in which we state the scale of the times is looked for in so many characters.
_TOP_CHARACTERS = 5000


class _Port(NamedTuple):
    """Where a channel meets an actor."""

    actor: str
    name: str
    #: "in" or "out".
    direction: str


def read(source: Source) -> list[Net]:
    """Return the net of each application graph in a file."""
    root = parse(source.text)
    scenario_graph = next(root.iter("{*}sadf", "{*}fsmsadf"), None)
    if "sadf" in root.get("type", "") or scenario_graph is not None:
        hint = "each scenario can be analysed as a graph of its own"
        raise input_error(Code.UNSUPPORTED, "the file is a scenario-aware dataflow graph", line=1, hint=hint)
    nets = [_read_application(source.file, application) for application in children(root, "applicationGraph")]
    comments = _OUR_COMMENT.findall(source.text[:_TOP_CHARACTERS])
    for net in nets:
        rescale(net, Fraction(1, stated_scale(comments)))
    return nets


def _read_application(file: str | None, application: Element) -> Net:
    """Return the net of an application graph, whose structure and whose properties stand in two elements."""
    graph = next(application.iterchildren("{*}sdf", "{*}csdf"), None)
    properties = next(application.iterchildren("{*}sdfProperties", "{*}csdfProperties"), None)
    if graph is None:
        raise input_error(Code.UNSUPPORTED, "the graph has neither <sdf> nor <csdf>", line=application.sourceline)
    builder = NetBuilder(file, graph.get("name") or application.get("name"))
    phase_lists = PhaseLists(builder)
    rates = _read_actors(builder, graph)
    for channel in children(graph, "channel"):
        _read_channel(builder, channel, rates, phase_lists)
    unknown_actors = _read_execution_times(builder, properties, phase_lists)
    phase_lists.apply()
    _report_stray_properties(builder, unknown_actors)
    _read_channel_properties(builder, properties)
    throughput = _required_throughput(builder, child(properties, "graphProperties", "timeConstraints", "throughput"))
    _VOCABULARY.account(builder, application)
    for ancestor in application.iterancestors():
        _VOCABULARY.account(builder, ancestor, None, "applicationGraph")
    net = builder.finish()
    net.extras = net.extras._replace(required_throughput=throughput)
    return net


def _read_actors(builder: NetBuilder, graph: Element) -> dict[_Port, str]:
    """Add a transition for each actor, and return the text of each port's rate."""
    rates = {}
    for actor in children(graph, "actor"):
        name = actor.get("name") or "unnamed"
        builder.declare_transition(name, actor.sourceline)
        for port in children(actor, "port"):
            rates[_Port(name, port.get("name", ""), port.get("type", ""))] = port.get("rate", "1")
    return rates


def _read_channel(builder: NetBuilder, channel: Element, rates: dict[_Port, str], phase_lists: PhaseLists) -> None:
    """Add the place of a channel, with two arcs whose weights are the rates of its ports."""
    source = _Port(channel.get("srcActor", ""), channel.get("srcPort", ""), "out")
    target = _Port(channel.get("dstActor", ""), channel.get("dstPort", ""), "in")
    for port in (source, target):
        if port not in rates:
            message = (
                f"a channel uses {quoted(port.name)}, "
                f"which is no {port.direction} port of an actor {quoted(port.actor)}"
            )
            raise input_error(Code.SYNTAX, message, line=channel.sourceline)
    producer = builder.transitions[source.actor]
    consumer = builder.transitions[target.actor]
    place, arc_in, arc_out = builder.channel(channel.get("name") or "channel", producer, consumer, channel.sourceline)
    place.tokens = builder.count(channel.get("initialTokens") or "0", "marking", place)
    place.token_size = _token_size(builder, channel.get("size"), place)  # As Kiter reads it.
    phase_lists.add_rate(producer, arc_in, rates[source])
    phase_lists.add_rate(consumer, arc_out, rates[target])


def _read_execution_times(builder: NetBuilder, properties: Element | None, phase_lists: PhaseLists) -> list[str]:
    """Read each actor's execution time, and return the names that have properties but are no actors."""
    unknown_actors = []
    for entry in children(properties, "actorProperties"):
        time = child(_chosen_processor(builder, entry), "executionTime")
        actor = entry.get("actor", "")
        if actor not in builder.transitions:
            unknown_actors.append(actor)
        elif time is not None:
            phase_lists.add_time(builder.transitions[actor], time.get("time", ""))
            builder.note("an actor takes the execution time of its last default processor (without one, its first)")
    return unknown_actors


def _chosen_processor(builder: NetBuilder, actor_properties: Element) -> Element | None:
    """Return an actor's last default processor, or without one its first, and report that the others are dropped."""
    processors = list(children(actor_properties, "processor"))
    if not processors:
        return None
    defaults = [processor for processor in processors if processor.get("default") == "true"]
    if len(processors) > 1:
        builder.drop("the times on other processors")
        if not defaults:
            builder.note("an actor without a default processor takes the execution time of its first", Code.ASSUMED)
    return defaults[-1] if defaults else processors[0]


def _read_channel_properties(builder: NetBuilder, properties: Element | None) -> None:
    """Read the token sizes of the channels, and report their buffer sizes."""
    place_by_name = {place.name or place.id: place for place in builder.net.places}
    for entry in children(properties, "channelProperties"):
        place = place_by_name.get(entry.get("channel", ""))
        token_size = child(entry, "tokenSize")
        if place and token_size is not None:
            place.token_size = _token_size(builder, token_size.get("sz"), place)
        _report_buffer_size(builder, child(entry, "bufferSize"), place)


def _report_stray_properties(builder: NetBuilder, names: list[str]) -> None:
    """Report properties of actors that do not exist. They may be meant for an actor that has no time."""
    lacks_time = any(actor.duration is None for actor in builder.net.transitions)
    for name in names:
        description = f"the properties of {quoted(name)}, which is no actor"
        if lacks_time:
            builder.unread("actorProperties", description, affects="timing")
        else:
            builder.ignore(description)


def _report_buffer_size(builder: NetBuilder, buffer: Element | None, channel: Place | None) -> None:
    """Report a size that bounds a channel. The other attributes are the buffers of a mapping to a platform."""
    if buffer is None:
        return
    size = buffer.get("sz", "").strip()
    if size not in ("", "-1"):
        builder.unread("buffer-sizes", f"the buffer size {quoted(size)}", channel)
    if set(buffer.keys()) - {"sz"}:
        builder.drop("platforms and mappings")


def _required_throughput(builder: NetBuilder, constraint: Element | None) -> Fraction | None:
    """Return the throughput that a constraint asks for, or None if there is none, or it is 0 or no number."""
    text = "0" if constraint is None else text_of(constraint).strip()
    try:
        return parse_time(text) or None
    except ValueError:
        builder.ignore(f"the throughput constraint {quoted(text)}")
        return None


def _token_size(builder: NetBuilder, text: str | None, place: Place) -> int:
    """Return the size of a channel's tokens, which is 1 unless the text states another."""
    return builder.optional(parse_count, text or "1", "token size", place, affects="timing") or 1


def write(net: Net) -> Iterator[str]:
    """Yield the text of a dataflow graph. Its times are scaled to integers, and a comment says by how much."""
    report_large_counts(net)
    scale = scale_to_whole(net)
    yield DECLARATION
    if scale > 1:
        yield f"<!-- {scale_comment(scale)} -->\n"
    name = escape(net.id)
    kind = "csdf" if any(transition.phases for transition in net.transitions) else "sdf"
    yield f'<sdf3 type="{kind}" version="1.0">\n  <applicationGraph name="{name}">\n'
    yield f'    <{kind} name="{name}" type="{name}">\n'
    yield from _actors_and_channels(net)
    yield f"    </{kind}>\n    <{kind}Properties>\n"
    yield from _properties(net)
    yield f"    </{kind}Properties>\n  </applicationGraph>\n</sdf3>\n"


def _actors_and_channels(net: Net) -> Iterator[str]:
    """Yield an actor for each transition, with a port for each of its arcs, and a channel for each place."""
    # By `id()`, since an arc need not have an id of its own.
    port_names = {id(arc): f"p{number}" for number, arc in enumerate(net.arcs)}
    incoming, outgoing = arcs_by_end(net)
    for transition in net.transitions:
        yield f'      <actor name="{escape(transition.id)}" type="{escape(transition.id)}">\n'
        for direction, arcs in (("in", incoming[transition.id]), ("out", outgoing[transition.id])):
            for arc in arcs:
                rate = spelled_list(arc.phase_weights or [arc.weight])
                yield f'        <port name="{port_names[id(arc)]}" type="{direction}" rate="{rate}"/>\n'
        yield "      </actor>\n"
    for place, arc_in, arc_out in channels(net):
        source = f'srcActor="{escape(arc_in.source)}" srcPort="{port_names[id(arc_in)]}"'
        target = f'dstActor="{escape(arc_out.target)}" dstPort="{port_names[id(arc_out)]}"'
        yield f'      <channel name="{escape(place.id)}" {source} {target} initialTokens="{place.tokens}"/>\n'


def _properties(net: Net) -> Iterator[str]:
    """Yield the execution times of all actors, if any has one, and the token sizes other than 1."""
    if any(transition.duration is not None for transition in net.transitions):
        for transition in net.transitions:
            time = spelled_list(phases_of(transition) or [transition.duration or 0])
            yield (
                f'      <actorProperties actor="{escape(transition.id)}"><processor type="processor" default="true">'
                f'<executionTime time="{time}"/></processor></actorProperties>\n'
            )
    for place in net.places:
        if place.token_size != 1:
            size = f'<tokenSize sz="{place.token_size}"/>'
            yield f'      <channelProperties channel="{escape(place.id)}">{size}</channelProperties>\n'
