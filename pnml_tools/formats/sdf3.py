"""SDF3's XML: actors are transitions, channels are places, and port rates are arc weights."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction

from ..model.codes import Code
from ..model.compiled import arcs_by_end
from ..model.diagnostics import input_error
from ..model.net import Net
from ..model.wording import quoted
from .shared.builder import NetBuilder
from .shared.files import Source
from .shared.markup import DECLARATION, Element, child, children, escape, parse
from .shared.vocabulary import Vocabulary
from .shared.writing import channels, report_large_counts, rescale, scale_comment, scale_to_whole, stated_scale

_VOCABULARY = Vocabulary(
    {
        "sdf3": "",
        "applicationGraph": "@name sdf sdfProperties",
        "sdf": "@name actor* channel*",
        "actor": "@name port*",
        "port": "@name @type @rate",
        "channel": "@name @srcActor @srcPort @dstActor @dstPort @initialTokens",
        "sdfProperties": "actorProperties* channelProperties*",
        "actorProperties": "@actor processor*",
        "processor": "@default executionTime",
        "executionTime": "@time",
        "channelProperties": "bufferSize",
    },
    {
        "": "sdf3/@type sdf3/@version sdf/@type actor/@type processor/@type channelProperties/@channel bufferSize/*",
        "platforms and mappings": "sdf3/architectureGraph sdf3/mapping sdf3/systemUsage",
        "memory sizes and throughput constraints": (
            "processor/memory sdfProperties/graphProperties channelProperties/tokenSize channelProperties/bandwidth "
            "channelProperties/latency channel/@size"
        ),
    },
)


def read(source: Source) -> list[Net]:
    nets = [_graph(source.file, graph) for graph in children(parse(source.text), "applicationGraph")]
    for net in nets:
        rescale(net, Fraction(1, stated_scale(re.findall(r"(?s)<!--\s*(pnml-tools.*?)-->", source.text[:5000]))))
    return nets


def _graph(file: str | None, application: Element) -> Net:
    graph, properties = child(application, "sdf"), child(application, "sdfProperties")
    if graph is None:
        message = "only plain synchronous dataflow (<sdf>) is read, not cyclo-static or scenario-aware graphs"
        raise input_error(Code.UNSUPPORTED, message, line=application.sourceline)
    builder = NetBuilder(file, graph.get("name") or application.get("name"))
    rates: dict[tuple[str, str, str], str] = {}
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
        for arc, end in zip(arcs, ends):
            arc.weight = builder.count(rates[end], "rate", arc, 1)
    for entry in children(properties, "actorProperties"):
        processors = list(children(entry, "processor"))
        defaults = [processor for processor in processors if processor.get("default") == "true"]
        time = child(defaults[-1] if defaults else next(iter(processors), None), "executionTime")
        if len(processors) > 1:
            builder.drop("the times on other processors")
        transition = builder.transitions.get(entry.get("actor", ""))
        if transition is None:
            builder.ignore(f"the properties of {quoted(entry.get('actor', ''))}, which is no actor")
        elif time is not None:
            transition.duration = builder.time(time.get("time", ""), "execution time", transition)
            builder.note("an actor takes the execution time of its last default processor (without one, its first)")
    if any(child(entry, "bufferSize") is not None for entry in children(properties, "channelProperties")):
        builder.ignore("buffer sizes, which SDF3 uses only when it maps a graph to a platform")
    _VOCABULARY.account(builder, application)
    for around in application.iterancestors():
        _VOCABULARY.account(builder, around, None, "applicationGraph")
    return builder.finish()


def write(net: Net) -> Iterator[str]:
    report_large_counts(net)
    scale, name = scale_to_whole(net), escape(net.id)
    yield DECLARATION + (f"<!-- {scale_comment(scale)} -->\n" if scale > 1 else "")
    yield (
        f'<sdf3 type="sdf" version="1.0">\n  <applicationGraph name="{name}">\n    <sdf name="{name}" type="{name}">\n'
    )
    ports = {id(arc): f"p{number}" for number, arc in enumerate(net.arcs)}
    into, out = arcs_by_end(net)
    for transition in net.transitions:
        yield f'      <actor name="{escape(transition.id)}" type="{escape(transition.id)}">\n'
        for way, arcs in (("in", into[transition.id]), ("out", out[transition.id])):
            yield from (f'        <port name="{ports[id(arc)]}" type="{way}" rate="{arc.weight}"/>\n' for arc in arcs)
        yield "      </actor>\n"
    for place, given, taken in channels(net):
        yield (
            f'      <channel name="{escape(place.id)}" srcActor="{escape(given.source)}" srcPort="{ports[id(given)]}" '
            f'dstActor="{escape(taken.target)}" dstPort="{ports[id(taken)]}" initialTokens="{place.tokens}"/>\n'
        )
    yield "    </sdf>\n    <sdfProperties>\n"
    if any(transition.duration is not None for transition in net.transitions):
        for transition in net.transitions:
            yield (
                f'      <actorProperties actor="{escape(transition.id)}"><processor type="processor" default="true">'
                f'<executionTime time="{transition.duration or 0}"/></processor></actorProperties>\n'
            )
    yield "    </sdfProperties>\n  </applicationGraph>\n</sdf3>\n"
