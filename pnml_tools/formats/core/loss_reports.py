"""How a writer tells what its format loses, or holds in another form. Each report is a diagnostic of the net."""

from collections.abc import Iterable

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.channels import channels
from pnml_tools.model.elements import Transition, describe
from pnml_tools.model.net import Net, diagnostic_at

#: The least number that a signed 32-bit integer cannot hold.
INT32_LIMIT = 2**31


def report_loss(net: Net, message: str, hint: Hint = None) -> None:
    """Record something that the target cannot hold. With the hint `way_to_ignore`, it stops the conversion."""
    net.diagnostics.append(diagnostic_at(net, "warning", Code.LOST, message, hint=hint))


def report_rewrite(net: Net, message: str, hint: Hint = None) -> None:
    """Record something that is written in another form, with the same behaviour."""
    net.diagnostics.append(diagnostic_at(net, "note", Code.REWRITTEN, message, hint=hint))


def report_dropped(net: Net, what: str, names: list[str], hint: Hint = None) -> None:
    """Record that the named elements lose something, if there are any."""
    if names:
        report_loss(net, f"the format cannot hold {what}: dropped for {abbreviate(names, 3)}", hint)


def report_large_counts(net: Net) -> None:
    """Report the tokens, capacities and weights that do not fit the 32-bit integers of all editors."""
    too_large = [quoted(place.id) for place in net.places if max(place.tokens, place.capacity or 0) >= INT32_LIMIT]
    too_large += [describe(arc) for arc in net.arcs if arc.weight >= INT32_LIMIT]
    if too_large:
        names = abbreviate(too_large, 3)
        report_loss(net, f"the other tool reads counts as 32-bit integers, which is too few for {names}")


def report_single_server(net: Net, editor: str, transitions: Iterable[Transition]) -> None:
    """Report those of the transitions whose firings may overlap, which they cannot in a tool of single servers."""
    multi_server = [transition for transition in transitions if transition.duration and transition.servers != 1]
    if not multi_server:
        return
    serialized = _serialized_by_self_loop(net)
    report_lost_overlap(net, editor, [transition for transition in multi_server if transition.id not in serialized])


def report_lost_overlap(net: Net, editor: str, transitions: Iterable[Transition]) -> None:
    """Report that the editor gives a single server to these transitions, if there are any."""
    names = [quoted(transition.id) for transition in transitions]
    if names:
        message = f"{editor} gives one server to {abbreviate(names, 3)}, whose firings no longer overlap"
        report_loss(net, message, Fix("compare-single-server"))


def _serialized_by_self_loop(net: Net) -> set[str]:
    """Return the ids of the transitions that have a self-loop with the tokens for just one firing."""
    return {
        input_arc.source
        for place, input_arc, output_arc in channels(net)
        if input_arc.source == output_arc.target and place.tokens == input_arc.weight == output_arc.weight
    }
