"""Writes a reachability graph for other tools: in the Aldebaran format of CADP and mCRL2, in DOT, or in GraphML.

Each is written edge by edge, so that a large graph takes no further memory.
"""

import json
import re
from collections.abc import Iterable, Iterator
from urllib.parse import quote

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import printable
from pnml_tools.formats.dot import dot_string
from pnml_tools.formats.file_kinds import Kind
from pnml_tools.formats.write_guard import guard_write
from pnml_tools.io.files import PathOrStream, name_of_file, suffix_of
from pnml_tools.io.picture_files import PICTURE_SUFFIXES
from pnml_tools.io.xml.markup import DECLARATION, escape
from pnml_tools.results.state_graph import StateGraph

#: What a label of an `.aut` file cannot hold, and the sign by which that is encoded.
_NOT_IN_A_LABEL = re.compile(r'["%\x00-\x1f\x7f\x85\u2028\u2029]')


def aut_lines(graph: StateGraph) -> Iterator[str]:
    """Yield the graph as a labelled transition system, whose labels are the ids of the transitions."""
    labels = {key: _NOT_IN_A_LABEL.sub(lambda match: quote(match[0]), key) for key in graph.transitions}
    yield f"des (0, {len(graph.sources)}, {graph.node_count})\n"
    for source, transition, target in graph.firings():
        yield f'({source}, "{labels[transition]}", {target})\n'


def dot_lines(graph: StateGraph) -> Iterator[str]:
    """Yield the graph for Graphviz, with the names that a person knows. The initial node has a double border."""
    yield f"// A graph of {graph.node_kind}\n"
    for assumption in graph.assumptions:
        yield f"// Assumed: {printable(assumption)}.\n"
    yield f"digraph {dot_string(graph.name)} {{\n"
    yield "  node [shape=box, style=rounded, fontsize=10];\n"
    yield "  edge [fontsize=10];\n"
    for node in range(graph.node_count):
        caption = ", ".join(graph.marked_places(node)) or "no token"
        if graph.domain_of:
            caption = f"{caption}\n{graph.domain_of(node)}".rstrip()
        border = "" if node else ", peripheries=2"
        yield f"  {node} [label={dot_string(caption)}{border}];\n"
    labels = {key: dot_string(graph.labels.get(key, key)) for key in graph.transitions}
    for source, transition, target in graph.firings():
        yield f"  {source} -> {target} [label={labels[transition]}];\n"
    yield "}\n"


def graphml_lines(graph: StateGraph) -> Iterator[str]:
    """Yield the graph as GraphML. A node has its `marking` as JSON, without the empty places."""
    yield DECLARATION
    yield f"<!-- A graph of {graph.node_kind} -->\n"
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    yield _key("graph", "name") + _key("graph", "assumptions")
    yield _key("node", "label") + _key("node", "marking") + _key("node", "domain")
    yield _key("edge", "label") + _key("edge", "transition")
    yield '  <graph edgedefault="directed">\n'
    yield f"    {_data('graph', 'name', graph.name)}{_data('graph', 'assumptions', '; '.join(graph.assumptions))}\n"
    for node in range(graph.node_count):
        marked = {place: tokens for place, tokens in graph.marking(node).items() if tokens}
        content = _data("node", "label", ", ".join(graph.marked_places(node)))
        content += _data("node", "marking", json.dumps(marked, ensure_ascii=False))
        if graph.domain_of:
            content += _data("node", "domain", graph.domain_of(node))
        yield f'    <node id="{node}">{content}</node>\n'
    contents = {}
    for key in graph.transitions:
        contents[key] = _data("edge", "label", graph.labels.get(key, key)) + _data("edge", "transition", key)
    for source, transition, target in graph.firings():
        yield f'    <edge source="{source}" target="{target}">{contents[transition]}</edge>\n'
    yield "  </graph>\n</graphml>\n"


def _key(owner: str, name: str) -> str:
    """Return the declaration of a text attribute of the graph, of its nodes or of its edges."""
    return f'  <key id="{owner}_{name}" for="{owner}" attr.name="{name}" attr.type="string"/>\n'


def _data(owner: str, name: str, text: str) -> str:
    """Return the element for an attribute's value, or nothing if that is empty."""
    return f'<data key="{owner}_{name}">{escape(text)}</data>' if text else ""


LINES_BY_SUFFIX = {".aut": aut_lines, ".dot": dot_lines, ".gv": dot_lines, ".graphml": graphml_lines}


def guard_graph_output(path: PathOrStream, *, force: bool, inputs: Iterable[object]) -> None:
    """Raise `InputError` unless a reachability graph, or its picture, may be written to the path."""
    suffix = suffix_of(path)
    if suffix not in PICTURE_SUFFIXES and suffix not in LINES_BY_SUFFIX:
        message = "the extension names no format for a reachability graph"
        hint = "use .aut, .dot, .graphml, .svg, .pdf or .png"
        raise input_error(Code.USAGE, message, file=name_of_file(path), hint=hint)
    guard_write(path, Kind.PICTURE if suffix in PICTURE_SUFFIXES else Kind.GRAPH, force=force, inputs=inputs)
