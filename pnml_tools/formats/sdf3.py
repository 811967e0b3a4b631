"""SDF3's XML: actors are transitions, channels are places, and port rates are arc weights.

In a cyclo-static graph a rate or a time is a list, with an entry for each phase; `18*40` is 40, 18 times.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.phase_lists import PhaseLists, spelled_list
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.core.writing import (
    channels,
    report_large_counts,
    rescale,
    scale_comment,
    scale_to_whole,
    stated_scale,
)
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


def read(source: Source) -> list[Net]:
    root = parse(source.text)
    if "sadf" in root.get("type", "") or next(root.iter("{*}sadf", "{*}fsmsadf"), None) is not None:
        hint = "each scenario can be analysed as a graph of its own"
        raise input_error(Code.UNSUPPORTED, "the file is a scenario-aware dataflow graph", line=1, hint=hint)
    nets = [_graph(source.file, graph) for graph in children(root, "applicationGraph")]
    for net in nets:
        rescale(net, Fraction(1, stated_scale(re.findall(r"(?s)<!--\s*(pnml-tools.*?)-->", source.text[:5000]))))
    return nets


def _graph(file: str | None, application: Element) -> Net:
    graph, properties = (
        next(application.iterchildren(f"{{*}}sdf{ending}", f"{{*}}csdf{ending}"), None) for ending in ("", "Properties")
    )
    if graph is None:
        raise input_error(Code.UNSUPPORTED, "the graph has neither <sdf> nor <csdf>", line=application.sourceline)
    builder = NetBuilder(file, graph.get("name") or application.get("name"))
    lists, rates = PhaseLists(builder), dict[tuple[str, str, str], str]()
    for actor in children(graph, "actor"):
        name = actor.get("name") or "unnamed"
        builder.declare_transition(name, actor.sourceline)
        for port in children(actor, "port"):
            rates[name, port.get("name", ""), port.get("type", "")] = port.get("rate", "1")
    for channel in children(graph, "channel"):
        ends = [
            (channel.get(f"{end}Actor", ""), channel.get(f"{end}Port", ""), way)
            for end, way in (("src", "out"), ("dst", "in"))
        ]
        for name, port_name, way in ends:
            if (name, port_name, way) not in rates:
                message = f"a channel uses {quoted(port_name)}, which is no {way} port of an actor {quoted(name)}"
                raise input_error(Code.SYNTAX, message, line=channel.sourceline)
        producer, consumer = (builder.transitions[end[0]] for end in ends)
        place, *arcs = builder.channel(channel.get("name") or "channel", producer, consumer, channel.sourceline)
        place.tokens = builder.count(channel.get("initialTokens") or "0", "marking", place)
        place.token_size = _token_size(builder, channel.get("size"), place)  # As Kiter reads it.
        for arc, end, actor_of_arc in zip(arcs, ends, (producer, consumer)):
            lists.add_rate(actor_of_arc, arc, rates[end])
    strays: list[str] = []
    for entry in children(properties, "actorProperties"):
        processors = list(children(entry, "processor"))
        defaults = [processor for processor in processors if processor.get("default") == "true"]
        time = child(defaults[-1] if defaults else next(iter(processors), None), "executionTime")
        if len(processors) > 1:
            builder.drop("the times on other processors")
        if len(processors) > 1 and not defaults:
            builder.note("an actor without a default processor takes the execution time of its first", Code.ASSUMED)
        transition = builder.transitions.get(entry.get("actor", ""))
        if transition is None:
            strays.append(entry.get("actor", ""))
        elif time is not None:
            lists.add_time(transition, time.get("time", ""))
            builder.note("an actor takes the execution time of its last default processor (without one, its first)")
    lists.apply()
    _report_stray_properties(builder, strays)
    by_name = {place.name or place.id: place for place in builder.net.places}
    for entry in children(properties, "channelProperties"):
        size, sized = child(entry, "tokenSize"), by_name.get(entry.get("channel", ""))
        if size is not None and sized:
            sized.token_size = _token_size(builder, size.get("sz"), sized)
        _report_buffer_size(builder, child(entry, "bufferSize"), sized)
    throughput = _throughput(builder, child(properties, "graphProperties", "timeConstraints", "throughput"))
    _VOCABULARY.account(builder, application)
    for around in application.iterancestors():
        _VOCABULARY.account(builder, around, None, "applicationGraph")
    net = builder.finish()
    net.extras = net.extras._replace(required_throughput=throughput)
    return net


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


def _throughput(builder: NetBuilder, constraint: Element | None) -> Fraction | None:
    text = "0" if constraint is None else text_of(constraint).strip()
    try:
        return parse_time(text) or None
    except ValueError:
        builder.ignore(f"the throughput constraint {quoted(text)}")
        return None


def _token_size(builder: NetBuilder, text: str | None, place: Place) -> int:
    return builder.optional(parse_count, text or "1", "token size", place, affects="timing") or 1


def write(net: Net) -> Iterator[str]:
    report_large_counts(net)
    scale, name = scale_to_whole(net), escape(net.id)
    yield DECLARATION + (f"<!-- {scale_comment(scale)} -->\n" if scale > 1 else "")
    kind = "csdf" if any(transition.phases for transition in net.transitions) else "sdf"
    yield f'<sdf3 type="{kind}" version="1.0">\n  <applicationGraph name="{name}">\n'
    yield f'    <{kind} name="{name}" type="{name}">\n'
    ports = {id(arc): f"p{number}" for number, arc in enumerate(net.arcs)}
    into, out = arcs_by_end(net)
    for transition in net.transitions:
        yield f'      <actor name="{escape(transition.id)}" type="{escape(transition.id)}">\n'
        for way, arcs in (("in", into[transition.id]), ("out", out[transition.id])):
            for arc in arcs:
                rate = spelled_list(arc.phase_weights or [arc.weight])
                yield f'        <port name="{ports[id(arc)]}" type="{way}" rate="{rate}"/>\n'
        yield "      </actor>\n"
    for place, given, taken in channels(net):
        yield (
            f'      <channel name="{escape(place.id)}" srcActor="{escape(given.source)}" srcPort="{ports[id(given)]}" '
            f'dstActor="{escape(taken.target)}" dstPort="{ports[id(taken)]}" initialTokens="{place.tokens}"/>\n'
        )
    yield f"    </{kind}>\n    <{kind}Properties>\n"
    if any(transition.duration is not None for transition in net.transitions):
        for transition in net.transitions:
            time = spelled_list(phases_of(transition) or [transition.duration or 0])
            yield (
                f'      <actorProperties actor="{escape(transition.id)}"><processor type="processor" default="true">'
                f'<executionTime time="{time}"/></processor></actorProperties>\n'
            )
    for place in (place for place in net.places if place.token_size != 1):
        size = f'<tokenSize sz="{place.token_size}"/>'
        yield f'      <channelProperties channel="{escape(place.id)}">{size}</channelProperties>\n'
    yield f"    </{kind}Properties>\n  </applicationGraph>\n</sdf3>\n"
