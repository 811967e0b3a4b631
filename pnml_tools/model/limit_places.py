"""The places that a writer adds for a capacity or a number of servers, where the format has neither."""

from collections.abc import Iterable

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.model.elements import Node, Place
from pnml_tools.model.net import Net, diagnostic_at


def limit_place_id(node: Node) -> str:
    return f"{node.id}_{'room' if isinstance(node, Place) else 'servers'}"


def limits_that_stay(net: Net, changed: Iterable[Node]) -> list[Diagnostic]:
    """A warning if such a place still limits a node whose own limit was set."""
    ids = set(map(limit_place_id, changed))
    found = [quoted(place.id) for place in net.places if place.id in ids]
    message = f"the limit that a conversion wrote as a place still holds: {abbreviate(found)}"
    return [diagnostic_at(net, "warning", Code.ASSUMED, message, hint="set its tokens instead")] if found else []
