"""What to do about a diagnostic, as data, and its wording for Python. `render/hints.py` words it for the command."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias


class Fix(NamedTuple):
    """The remedy for a diagnostic. Its `str` is the hint for a Python program; the command spells it as flags.

    Parameters
    ----------
    action : str
        What to do. It is stable, as a code is.
    arguments : mapping
        For an edit, the keyword arguments of the function that makes it.
    net : str or None
        The id of the net to edit, if its file has several.
    format : str or None
        The format of the file to edit.

    Examples
    --------
    >>> from pnml_tools import order_resource, read, validate
    >>> net = read("samples/shared-robot.pnml")
    >>> fix = validate(net)[0].fix
    >>> fix.action
    'order-resource'
    >>> validate(order_resource(net, **fix.arguments))
    []
    """

    action: str
    arguments: Mapping[str, Any] = {}
    net: str | None = None
    format: str | None = None

    def __str__(self) -> str:
        return PYTHON_HINTS[self.action].format(**self.arguments)


#: What a message may advise: a sentence that reads the same everywhere, or a fix.
Hint: TypeAlias = str | Fix | None

#: The fixes that edit a net which was read.
EDIT_ACTIONS = frozenset({"close-workflow", "order-resource", "keep-branch", "add-tokens", "add-capacity"})

PYTHON_HINTS = {
    "close-workflow": "if this is a workflow net, join its end to its start: close_workflow(net)",
    "order-resource": (
        "they share a resource; fix their turns: order_resource(net, {place!r}, {producers!r}, {consumers!r})"
    ),
    "share-resource": "they share a resource, but no fixed order of turns was found that works",
    "route-first": "they share a resource; its turns can be fixed once the net has no routing choice",
    "keep-branch": "this is a routing choice; to follow one branch only: keep_branch(net, {place!r}, {transition!r})",
    "remove-decision": "a marked graph has no decisions: give each branch its own place, or use keep_branch()",
    "remove-merge": "give each a place of its own; or if they are branches of a choice, keep only one there",
    "check-net": "check() says what the net can do",
    "add-tokens": "mark one of its places: with_values(net, tokens={tokens!r})",
    "add-capacity": "make room: with_values(net, capacities={capacities!r})",
    "give-times": "give times with with_times(); write_times_template() writes a table to fill in",
    "give-missing-time": "set its duration, or use with_times()",
    "give-unread-time": "give it a time with with_times()",
    "give-default-duration": "use with_times(net, default_duration=...)",
    "change-stored-time": "NetFile.save(prefer_editor=True) takes the editor's; set_times() and save() change both",
    "limit-rate": "add the resources that limit it, or use with_times(net, servers='single')",
    "compare-single-server": "the cycle time may grow; analyze with_times(net, servers='single') to see by how much",
    "list-more-circuits": "max_circuits lists them",
    "use-recurrences": (
        "form='recurrence' has no limit; set the environment variable PNML_LIMIT_MATRIX_ENTRIES to raise the limit"
    ),
    "use-matrix-form": "use form='implicit' or form='state-space'",
    "use-exact-json": "use the exact `matrices`, or write JSON with exact=True",
    "raise-time-limit": "raise time_limit",
    "find-throughput": "throughput() gives the true mean",
    "simulate": "method='auto' simulates it",
    "give-distribution": "set its distribution, or give one in the table of with_times()",
    "count-states": "only=['states'] counts on",
    "raise-search-limits": "raise max_points or time_limit",
    "size-capacities": "raise them, or size them with capacities=True",
    "cost-token-sizes": "the cost 'size' counts the sizes of the tokens",
    "give-fixtures": "pass fixtures= to fms.read()",
    "choose-goal": "pass fixtures=N, saturate=True, buffers=N, search_sequence=True or search_orders=True",
    "search-orders": "fms.optimize(search_orders=True) finds the best",
    "simulate-shop": "fms.simulate() gives the true mean",
    "sweep-simulated": "simulate=True gives the true means",
    "dispatch-first-free": "use dispatch='first-free'",
    "read-as-net": "for a net, use pnml_tools.read()",
    "read-as-shop": "a table of machines by parts is for fms.read()",
    "choose-net": "choose with net=: {listed}",
    "place-output": "convert needs out_dir; annotate needs out_dir or in_place; the others take neither",
    "use-batch": "for the files of a folder, use Batch",
    "list-formats": "list_formats() lists what is read",
    "skip-other-xml": "list_formats() lists what is read",
    "list-extensions": "list_formats() lists the extensions",
    "name-input-format": "list_formats() lists what is read; format= names a format",
    "name-output-format": "name one with format=; list_formats() lists them",
    "round-times": "round_to=3 gives a smaller factor",
    "keep-pages": "keep_pages=True keeps them",
    "use-dialect": "for one editor, name its dialect: 'pipe', 'tina', 'tapaal', 'prom' or 'pm4py'",
    "write-strict-copy": "write() makes a strict copy",
    "renumber-arcs": "write() gives it a new one",
    "convert-first": "make a plain copy with write(), and work on that",
    "save-as-utf8": "save it as UTF-8, or make a copy with write()",
    "write-pnml": "name a .pnml file as the target",
    "write-elsewhere": "name another file as the target",
    "ignore": "to go on without it, read the file with ignore={name!r}",
    "choose-corner": "fix the times with with_times(net, corner=...): 'min', 'nominal' or 'max'",
    "force": "name another file, or replace this one with force=True",
    "edit-values": "name another file as the target, or change the values with NetFile.save()",
    "store-results": "store them with annotate()",
    "renew-results": "renew them with annotate(), or remove them with NetFile.save(strip_results=True)",
    "strip-newer-results": "upgrade pnml-tools, or remove them first with NetFile.save(strip_results=True)",
}
