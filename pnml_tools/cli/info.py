"""pnml info"""

from typing import Any

from ..formats.registry import FORMATS
from ..markedgraph.graph import wire
from ..model.net import Net
from ..netfile.net_file import require_understood
from ..render.documents import json_text
from ..render.text import cell_text, fact_lines
from . import options
from .console import print_diagnostics, write_output


def _counts(net: Net) -> dict[str, Any]:
    carried = {
        "durations": sum(transition.duration is not None for transition in net.transitions),
        "holds": sum(place.hold is not None for place in net.places) + sum(arc.hold is not None for arc in net.arcs),
        "intervals": sum(bool(node.interval) for nodes in (net.places, net.transitions) for node in nodes),
        "stochastic": sum(transition.stochastic for transition in net.transitions),
        "servers": sum(transition.servers is not None for transition in net.transitions),
        "capacities": sum(place.capacity is not None for place in net.places),
        "releases": sum(bool(place.release) for place in net.places),
    }
    return {
        "id": net.id,
        "name": net.name,
        "places": len(net.places),
        "transitions": len(net.transitions),
        "arcs": len(net.arcs),
        "tokens": sum(place.tokens for place in net.places),
        "decision_free": wire(net) is not None and all(diagnostic.code != "coloured" for diagnostic in net.diagnostics),
        "timing": carried,
        "time_unit": net.time_unit,
        "has_results": net._stored_digest is not None,
    }


def command(
    file: options.File,
    net_id: options.NetId = None,
    source_format: options.From = None,
    form: options.PlainFormat = options.Plain.text,
) -> None:
    """Show a file's format, editor, counts and timing.

    Example: pnml info line.pnml
    """
    opened = options.open_file(file, source_format)
    chosen = require_understood(opened.choose(net_id or opened.nets[0].id))
    nets = [_counts(net) for net in opened.nets]
    diagnostics = [
        *chosen.diagnostics,
        *(each for net in opened.nets for each in net.diagnostics if each.code == "coloured"),
    ]
    print_diagnostics(diagnostics)
    if form == "json":
        write_output(
            json_text(
                {
                    "format": chosen.format,
                    "dialect": chosen.dialect,
                    **nets[opened.index],
                    "nets": nets,
                    "diagnostics": diagnostics,
                }
            )
        )
        return
    pairs = [
        ("Format", next((row.title for row in FORMATS if row.name == chosen.format), "a shop")),
        ("Dialect", opened.document.dialect.editor if opened.document else None),
    ]
    for net in [nets[opened.index]] if net_id else nets:
        timing = ", ".join(f"{what} {count:,}" for what, count in net["timing"].items() if count)
        pairs += [
            ("Net", cell_text("id", net["id"] + (f" ({net['name']})" if net["name"] not in (None, net["id"]) else ""))),
            *((f"  {key}", f"{net[key]:,}") for key in ("places", "transitions", "arcs", "tokens")),
            ("  decision-free", "yes" if net["decision_free"] else "no (pnml validate says why)"),
            ("  timing", timing or "none"),
            ("  time unit", net["time_unit"] and cell_text("unit", net["time_unit"])),
            ("  results", "stored (pnml verify checks them)" if net["has_results"] else None),
        ]
    write_output(fact_lines(pairs))
