"""What to do about a diagnostic, as data, and its wording for a Python program and for the command."""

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
        return WORDINGS[self.action].python.format(**self.arguments)


#: What a message may advise: a sentence that reads the same everywhere, or a fix.
Hint: TypeAlias = str | Fix | None

#: The fixes that edit a net which was read.
EDIT_ACTIONS = frozenset(
    {
        "close-workflow",
        "order-resource",
        "keep-branch",
        "add-tokens",
        "add-capacity",
        "add-tokens-and-capacity",
        "mark-circuits",
        "marked-with-others",
    }
)


class Wording(NamedTuple):
    """A fix in words. Braces stand for its arguments, and {edit} and {check} for a whole line to paste into a shell."""

    #: For a Python program, with the names of functions.
    python: str
    #: For the command, with its flags; None if it reads the same.
    command: str | None = None


#: The wording of each action.
WORDINGS = {
    "close-workflow": Wording(
        "if this is a workflow net, join its end to its start: close_workflow(net)",
        "if this is a workflow net, join its end to its start: {edit}",
    ),
    "order-resource": Wording(
        "they share a resource; fix their turns: order_resource(net, {place!r}, {producers!r}, {consumers!r})",
        "they share a resource; fix the order in which they take turns: {edit}",
    ),
    "share-resource": Wording("they share a resource, but no fixed order of turns was found that works"),
    "route-first": Wording("they share a resource; its turns can be fixed once the net has no routing choice"),
    "keep-branch": Wording(
        "this is a routing choice; to follow one branch only: keep_branch(net, {place!r}, {transition!r})",
        "this is a routing choice; to follow one branch only: {edit}",
    ),
    "remove-decision": Wording(
        "a marked graph has no decisions: give each branch its own place, or use keep_branch()",
        "a marked graph has no decisions: give each branch its own place, or use edit's --keep",
    ),
    "remove-merge": Wording("give each a place of its own; or if they are branches of a choice, keep only one there"),
    "check-net": Wording(
        "check() says what the net can do",
        "{check} says what the net can do",
    ),
    "add-tokens": Wording(
        "mark one of its places: with_values(net, tokens={tokens!r})",
        "mark one of its places: {edit}",
    ),
    "add-capacity": Wording(
        "make room: with_values(net, capacities={capacities!r})",
        "make room: {edit}",
    ),
    "mark-circuits": Wording(
        "mark all dead circuits: with_values(net, tokens={tokens!r})",
        "mark all dead circuits: {edit}",
    ),
    "add-tokens-and-capacity": Wording(
        "make room, and mark all dead circuits: with_values(net, tokens={tokens!r}, capacities={capacities!r})",
        "make room, and mark all dead circuits: {edit}",
    ),
    "marked-with-others": Wording("the edit for the first dead circuit mends this one too"),
    "give-times": Wording(
        "give times with with_times(); write_times_template() writes a table to fill in",
        "give times with --duration T, --default-duration T or --times FILE.csv; pnml edit "
        "--times-template writes a table to fill in",
    ),
    "set-parameter": Wording(
        "give it one: with_settings(net, {{{name!r}: ...}})",
        "give it one: --set {name}=VALUE",
    ),
    "give-missing-time": Wording(
        "set its duration, or use with_times()",
        "use --duration T, --default-duration T or --times FILE.csv",
    ),
    "give-unread-time": Wording(
        "give it a time with with_times()",
        "give it a time with --times FILE.csv or pnml edit",
    ),
    "give-default-duration": Wording(
        "use with_times(net, default_duration=...)",
        "use --default-duration T",
    ),
    "change-stored-time": Wording(
        "NetFile.save(prefer_editor=True) takes the editor's; set_times() and save() change both",
        "pnml edit --prefer-editor takes the editor's; pnml edit --duration changes both",
    ),
    "limit-rate": Wording(
        "add the resources that limit it, or use with_times(net, servers='single')",
        "add the resources that limit it, or use --servers single",
    ),
    "compare-single-server": Wording(
        "the cycle time may grow; analyze with_times(net, servers='single') to see by how much",
        "the cycle time may grow; analyze with --servers single to see by how much",
    ),
    "list-more-circuits": Wording(
        "max_circuits lists them",
        "--max-circuits lists them",
    ),
    "use-recurrences": Wording(
        "form='recurrence' has no limit; set the environment variable PNML_LIMIT_MATRIX_ENTRIES to raise the limit",
        "--form recurrence has no limit; set the environment variable PNML_LIMIT_MATRIX_ENTRIES to raise the limit",
    ),
    "use-matrix-form": Wording(
        "use form='implicit' or form='state-space'",
        "use --form implicit or --form state-space",
    ),
    "use-exact-json": Wording(
        "use the exact `matrices`, or write JSON with exact=True",
        "use --format json --exact",
    ),
    "raise-time-limit": Wording(
        "raise time_limit",
        "raise --time-limit",
    ),
    "find-throughput": Wording(
        "throughput() gives the true mean",
        "pnml throughput gives the true mean",
    ),
    "simulate": Wording(
        "method='auto' simulates it",
        "without --method exact it is simulated",
    ),
    "give-distribution": Wording(
        "set its distribution, or give one in the table of with_times()",
        "give a distribution in the table of --times",
    ),
    "leave-time-aside": Wording(
        "untimed=True gives the verdicts of the net without its times",
        "check's --untimed gives the verdicts of the net without its times",
    ),
    "count-states": Wording(
        "only=['states'] counts on",
        "--only states counts on",
    ),
    "raise-search-limits": Wording(
        "raise max_points or time_limit",
        "raise --max-points or --time-limit",
    ),
    "size-capacities": Wording(
        "raise them, or size them with capacities=True",
        "raise them, or size them with --capacities",
    ),
    "cost-token-sizes": Wording(
        "the cost 'size' counts the sizes of the tokens",
        "--place '*=size', or no --place, counts the sizes of the tokens",
    ),
    "give-fixtures": Wording(
        "pass fixtures= to fms.read()",
        "use --fixtures",
    ),
    "choose-goal": Wording(
        "pass fixtures=N, saturate=True, buffers=N, search_sequence=True, search_orders=True or search_lots=True",
        "use --fixtures N, --saturate, --buffers N, --search-sequence, --search-orders or --search-lots",
    ),
    "search-orders": Wording(
        "fms.optimize(search_orders=True) finds the best",
        "pnml fms optimize --search-orders finds the best",
    ),
    "simulate-shop": Wording(
        "fms.simulate() gives the true mean",
        "pnml fms simulate gives the true mean",
    ),
    "simulate-advice": Wording(
        "fms.simulate(advise=True) tries it with the random times",
        "pnml fms simulate --advise tries it with the random times",
    ),
    "sweep-simulated": Wording(
        "simulate=True gives the true means",
        "--simulate gives the true means",
    ),
    "sweep-shop": Wording(
        "sweep() tries some values; fms.build() gives the net for one order",
        "--vary tries some values; pnml fms build writes the net for one order",
    ),
    "give-timetable": Wording(
        "give the net tokens, or give its times with at=, from which they follow",
        "give the net tokens, or give its times with --at TABLE, from which they follow",
    ),
    "give-delay": Wording(
        "pass delays=, with a time for a transition",
        "add --delay ID=D",
    ),
    "dispatch-first-free": Wording(
        "leave out the dispatch, so that only stated orders are kept",
        "leave out --dispatch, so that only stated orders are kept",
    ),
    "read-as-net": Wording(
        "for a net, use pnml_tools.read()",
        "for a net, use pnml analyze",
    ),
    "read-as-shop": Wording(
        "a table of machines by parts is for fms.read()",
        "a table of machines by parts is for pnml fms",
    ),
    "choose-net": Wording(
        "choose with net=: {listed}",
        "choose with --net: {listed}",
    ),
    "place-output": Wording(
        "convert, report and draw need out_dir; annotate needs out_dir or in_place; the others take neither",
        "convert, report and draw need --out-dir; annotate needs --out-dir or --in-place; the others take neither",
    ),
    "compare-against": Wording(
        'give action="diff" together with against=',
        "give --action diff together with --against FILE",
    ),
    "use-batch": Wording(
        "for the files of a folder, use Batch",
        "for the files of a folder, use pnml batch",
    ),
    "list-formats": Wording(
        "list_formats() lists what is read",
        "pnml formats lists what is read",
    ),
    "convert-bpmn": Wording("ProM and pm4py convert it to a net, which they save as PNML"),
    "skip-other-xml": Wording(
        "list_formats() lists what is read",
        "pnml formats lists what is read; validate and verify pass over it with --skip-other-xml",
    ),
    "list-extensions": Wording(
        "list_formats() lists the extensions",
        "pnml formats lists the extensions",
    ),
    "name-input-format": Wording(
        "list_formats() lists what is read; format= names a format",
        "pnml formats lists what is read; --from names a format",
    ),
    "draw-picture": Wording(
        "draw() makes a picture of a net, as SVG, PDF or PNG",
        "pnml draw makes a picture of a net, as SVG, PDF or PNG",
    ),
    "name-output-format": Wording(
        "name one with format=; list_formats() lists them",
        "name one with --to; pnml formats lists them",
    ),
    "round-times": Wording(
        "round_to=3 gives a smaller factor",
        "--round 3 gives a smaller factor",
    ),
    "repeat-options": Wording(
        "if the net was written with round_to or with other times, give the same here",
        "if the net was converted with --round or with options for its times, give the same here",
    ),
    "keep-pages": Wording(
        "keep_pages=True keeps them",
        "--keep-pages keeps them",
    ),
    "use-dialect": Wording(
        "for one editor, name its dialect: 'pipe', 'tina', 'tapaal', 'prom' or 'pm4py'",
        "for one editor, name its dialect: --dialect pipe, tina, tapaal, prom or pm4py",
    ),
    "keep-repeated-names": Wording(
        "for process mining, where a name is an activity, dialect='prom' or 'pm4py' keeps them",
        "for process mining, where a name is an activity, --dialect prom or pm4py keeps them",
    ),
    "write-strict-copy": Wording(
        "write() makes a strict copy",
        "pnml convert writes a strict copy",
    ),
    "renumber-arcs": Wording(
        "write() gives it a new one",
        "pnml convert gives it a new one",
    ),
    "convert-first": Wording(
        "make a plain copy with write(), and work on that",
        "make it one net first: pnml convert",
    ),
    "bring-home": Wording(
        "with_editor_changes(original, saved) restores it, and keeps what was changed in the editor",
        "pnml convert SAVED OUT --original FILE restores it, and keeps what was changed in the editor",
    ),
    "convert-anew": Wording(
        "convert anew: write() the edited net to another file, with dialect={dialect!r}",
        "convert anew: pnml convert it to plain PNML, edit that, and convert it back with --dialect {dialect}",
    ),
    "edit-plain-copy": Wording(
        "make that change in the editor, or write() the edited net to another file",
        "make that change in the editor, or pnml convert the file to plain PNML and edit that",
    ),
    "save-as-utf8": Wording(
        "save it as UTF-8, or make a copy with write()",
        "save it as UTF-8, or use pnml convert",
    ),
    "write-pnml": Wording(
        "name a .pnml file as the target",
        "write to a .pnml file with -o",
    ),
    "write-elsewhere": Wording(
        "name another file as the target",
        "write another file with -o",
    ),
    "ignore": Wording(
        "to go on without it, pass ignore={name!r} where the file is read or written",
        "to go on without it, add --ignore {name}",
    ),
    "choose-corner": Wording(
        "fix the times with with_times(net, corner=...): 'min', 'nominal' or 'max'",
        "fix the times with --corner min, nominal or max",
    ),
    "force": Wording(
        "name another file, or replace this one with force=True",
        "name another file, or replace this one with --force",
    ),
    "edit-values": Wording(
        "name another file as the target, or change the values with NetFile.save()",
        "write another file with -o, or change the values with pnml edit",
    ),
    "store-results": Wording(
        "store them with annotate()",
        "store them with pnml analyze -o",
    ),
    "renew-results": Wording(
        "renew them with annotate(), or remove them with NetFile.save(strip_results=True)",
        "renew them with pnml analyze --in-place, or remove them with pnml edit --strip-results",
    ),
    "renew-faults": Wording(
        "renew it with NetFile.annotate_faults(), or remove it with NetFile.save(strip_results=True)",
        "renew it with pnml verify --renew, or remove it with pnml edit --strip-results",
    ),
    "draw-faults": Wording(
        "draw() and report() mark them in a picture",
        "pnml draw and pnml report mark them in a picture",
    ),
    "store-values-first": Wording(
        "name a .pnml file as the target, or write() the net and annotate that file",
        "write to a .pnml file with -o, or give the options to pnml convert and analyze its output",
    ),
    "check-named-times": Wording(
        "write_times_template() fills them in, for you to check and to pass to with_times()",
        "pnml edit --times-template fills them in, for you to check and to pass to --times",
    ),
    "strip-newer-results": Wording(
        "upgrade pnml-tools, or remove them first with NetFile.save(strip_results=True)",
        "upgrade pnml-tools, or remove them first with pnml edit --strip-results",
    ),
}
