"""The places that a writer adds for a capacity or a number of servers, where the format has neither."""

from collections.abc import Iterable

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.model.elements import Node, Place
from pnml_tools.model.net import Net, diagnostic_at


def limit_place_id(node: Node) -> str:
    """Return the id of the place that a writer adds for a place's capacity, or for a transition's servers."""
    return f"{node.id}_{'room' if isinstance(node, Place) else 'servers'}"


def limits_that_stay(net: Net, changed: Iterable[Node]) -> list[Diagnostic]:
    """Return a warning if such a place still limits one of the nodes whose own limit was changed."""
    ids = set(map(limit_place_id, changed))
    staying = [quoted(place.id) for place in net.places if place.id in ids]
    message = f"the limit that a conversion wrote as a place still holds: {abbreviate(staying)}"
    return [diagnostic_at(net, "warning", Code.ASSUMED, message, hint="set its tokens instead")] if staying else []
