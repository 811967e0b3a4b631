"""The rule that in place only an edit replaces a value that the file has. Options may only fill in missing ones.

*Options* are values that the user gives for one run, such as a duration or a table of times. *In place* means
that the file which was read is the one that is written.
"""

from collections.abc import Iterator, Sequence

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.model.elements import Place, Transition, time_of
from pnml_tools.model.net import Net

#: The fields that options can set, with their words in a message.
_PLACE_FIELDS = {
    "tokens": "tokens",
    "hold": "hold",
    "interval": "interval",
    "max_hold": "longest hold",
    "capacity": "capacity",
}
_TRANSITION_FIELDS = {
    "duration": "duration",
    "interval": "interval",
    "distribution": "distribution",
    "stochastic": "distribution",
    "phases": "phases",
    "servers": "servers",
    "priority": "priority",
    "firing_weight": "firing weight",
}


def refuse_replacing_values(as_read: Net, changed: Net) -> None:
    """Raise `InputError` if saving `changed` in place would replace a value of the net `as_read` from the file."""
    replaced = [
        *_replaced_values(as_read.transitions, changed.transitions, _TRANSITION_FIELDS),
        *_replaced_values(as_read.places, changed.places, _PLACE_FIELDS),
    ]
    if replaced:
        message = f"the options would replace values that the file has: {abbreviate(replaced, 4)}"
        raise input_error(Code.USAGE, message, file=as_read.file, hint=Fix("edit-values"))


def _replaced_values(
    old_nodes: Sequence[Place | Transition], new_nodes: Sequence[Place | Transition], fields: dict[str, str]
) -> Iterator[str]:
    """Yield a phrase for the first replaced value of each node."""
    new_by_id = {node.id: node for node in new_nodes}
    for old in old_nodes:
        new = new_by_id.get(old.id, old)
        if new is old:
            continue
        for field, word in fields.items():
            if _is_stated(old, field) and getattr(old, field) != getattr(new, field):
                yield f"the {word} of {quoted(old.id)}"
                break


def _is_stated(node: Place | Transition, field: str) -> bool:
    """Return whether the file gives the field a value. A place without tokens has its marking stated too."""
    value = getattr(node, field)
    if field == "priority":
        return bool(value != 0)
    if field == "firing_weight":
        return bool(value != 1)
    if field == "stochastic":
        return bool(value) and time_of(node) is not None
    return value is not None and value != ()
