"""GraphML, through networkx. Times are written as text, so that they stay exact."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from lxml import etree

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.formats.networkx_graphs import from_graph, to_graph
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import DECLARATION, UNWRITABLE, parse
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.net import Net
from pnml_tools.model.times import format_time


def read(source: Source) -> list[Net]:
    """Return the net of the file's one graph."""
    import networkx

    root = parse(source.text)
    for key in root.iter("{*}key"):  # A double would lose digits, and a bad number its node.
        if key.get("attr.type"):
            key.set("attr.type", "string")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph = networkx.parse_graphml(etree.tostring(root, encoding="unicode"), force_multigraph=True)
    except (networkx.NetworkXError, ValueError, KeyError, TypeError, AttributeError, SyntaxError) as error:
        raise input_error(Code.SYNTAX, f"not valid GraphML: {error}", line=root.sourceline) from None
    net = from_graph(graph, source.file)
    # networkx passes over both of these without a word.
    has_several_graphs = len(root.findall("{*}graph")) > 1
    has_lost_edges = graph.number_of_edges() != len(list(root.iter("{*}edge")))
    if has_several_graphs or has_lost_edges:
        raise input_error(Code.UNSUPPORTED, "the file has several or nested graphs, or edges that repeat an id", line=1)
    return [net]


def _storable(value: Any) -> object:
    """Return an attribute's value as one that GraphML has a type for: a text, a number or a truth value."""
    if isinstance(value, Distribution):
        return str(value)
    if isinstance(value, (tuple, list)):
        return " ".join(map(format_time, value))
    if isinstance(value, str):
        return UNWRITABLE.sub("\ufffd", value)
    return format_time(value) if isinstance(value, Fraction) else value


def write(net: Net) -> Iterator[str]:
    """Yield the text of the net as a bipartite graph."""
    import networkx

    graph = networkx.relabel_nodes(to_graph(net), _storable)
    for data in (graph.graph, *graph.nodes.values(), *graph.edges.values()):
        data.update({key: _storable(value) for key, value in data.items()})
    for data in graph.nodes.values():
        data.update({key: float(data[key]) for key in ("x", "y") if key in data})
    numbered = networkx.MultiDiGraph(**graph.graph)  # GraphML wants each edge's id to be unique in the file.
    numbered.add_nodes_from(graph.nodes(data=True))
    edges = enumerate(graph.edges(data=True))
    numbered.add_edges_from((source, target, f"e{number}", data) for number, (source, target, data) in edges)
    writer = networkx.readwrite.graphml.GraphMLWriter(named_key_ids=False)
    writer.add_graph_element(numbered)
    # An XML parser would read a bare carriage return as a line feed.
    yield DECLARATION + str(writer).replace("\r", "&#13;")
