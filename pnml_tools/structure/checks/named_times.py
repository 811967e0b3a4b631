"""The warning that names seem to hold times which the net does not have."""

from collections.abc import Sequence

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, pluralize, quoted
from pnml_tools.model.elements import time_of
from pnml_tools.model.named_times import NamedTime, unused_named_times
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.times import format_time

_MOST_NAMES = 3


def times_in_names(net: Net) -> list[Diagnostic]:
    """Return a warning if the net lacks or contradicts the times that stand in its nodes' names."""
    unused = unused_named_times(net).times
    if not unused:
        return []
    message = f"names seem to hold times that the net does not have, and those are not used: {_examples(net, unused)}"
    return [diagnostic_at(net, "warning", Code.TIME_IN_NAME, message, unused[0].node, Fix("check-named-times"))]


def with_names_judged_in(net: Net, diagnostics: Sequence[Diagnostic]) -> list[Diagnostic]:
    """Return the diagnostics of a variant of the net, with any warning of times in names being that of the net itself.

    A time that is varied on purpose is meant to differ from the one in its node's name.
    """
    others = [diagnostic for diagnostic in diagnostics if diagnostic.code != Code.TIME_IN_NAME]
    if len(others) == len(diagnostics):
        return others
    return others + times_in_names(net)


def times_taken_from_names(net: Net) -> list[Diagnostic]:
    """Return a warning that says which times of a template are those of names, if any are."""
    unused = unused_named_times(net).times
    if not unused:
        return []
    message = (
        f"filled in the time from the name of {pluralize(len(unused), 'node')}; in the net, {_examples(net, unused)}"
    )
    return [diagnostic_at(net, "warning", Code.TIME_IN_NAME, message, unused[0].node, "check them before you use them")]


def _examples(net: Net, unused: Sequence[NamedTime]) -> str:
    """Return the first few names, each with the time that its node has."""
    examples = []
    for named in unused[:_MOST_NAMES]:
        time = time_of(named.node)
        has = "no time" if time is None else f"the time {format_time(time)} {net.time_unit or ''}".rstrip()
        examples.append(f"{quoted(named.node.name or named.node.id)} has {has}")
    # The names that are not shown are only counted, so they need not be spelled.
    return abbreviate(examples + [""] * (len(unused) - len(examples)), _MOST_NAMES)
