"""Makes a function into a command. Typer knows only single options, so groups of them are spread out for it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from typing import Annotated, Any, TypeVar, dataclass_transform

import typer

from pnml_tools.cli.console import Writes, guarded

_Group = TypeVar("_Group")
_PRINT_TO = inspect.Parameter(
    "output",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[str | None, typer.Option("--output", "-o", metavar="OUT", help="Print into this file.")],
)
Force = Annotated[bool, typer.Option("--force", help="Replace an existing file of another kind too.")]
_FORCE = inspect.Parameter("force", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Force)
FailOnWarning = Annotated[
    bool, typer.Option("--fail-on-warning", help="Exit with 1, and write nothing, if there is any warning.")
]
_FAIL_ON_WARNING = inspect.Parameter(
    "fail_on_warning", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=FailOnWarning
)


def as_command(function: Callable[..., None], writes: Writes = Writes.ON_SUCCESS) -> Callable[..., None]:
    """A parameter whose type is an `option_group` stands for that class's fields, each of which is an option.

    A command that prints tables takes -o for them. If its -o writes something else, then only for a workbook.
    It takes --force too, and every command --fail-on-warning. A function gets these only if it has such a parameter.
    """
    parameters: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(groups[name]).parameters.values()
        else:
            parameters.append(parameter)

    has_tables = getattr(groups.get("printer"), "has_tables", False)
    own_names = {parameter.name for parameter in parameters}
    has_own_output = "output" in own_names
    added = [_PRINT_TO, _FORCE, _FAIL_ON_WARNING] if has_tables else [_FAIL_ON_WARNING]
    parameters += [parameter for parameter in added if parameter.name not in own_names]

    def command(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{option.name: given.pop(option.name) for option in fields(group)})
        with guarded(fail_on_warning=given["fail_on_warning"], writes=writes):
            if has_tables and (not has_own_output or given["printer"].form == "xlsx"):
                output = given.pop("output")
                given["printer"].print_to(output, _named_files(given), force=given["force"])
                given["output"] = None
            function(**{name: value for name, value in given.items() if name in own_names or name in groups})

    command.__doc__ = function.__doc__
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__dict__["__signature__"] = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in parameters])
    return command


def _named_files(arguments: dict[str, Any]) -> list[object]:
    """Return all that may name an input among a command's arguments."""
    names: list[object] = [value for value in arguments.values() if isinstance(value, str)]
    names.append(getattr(arguments.get("timing"), "times", None))
    names.append(getattr(arguments.get("limits"), "baseline", None))
    return names


@dataclass_transform()
def option_group(group: type[_Group]) -> type[_Group]:
    """A dataclass without the methods that nobody calls, since making them would slow every start."""
    return dataclass(eq=False, repr=False)(group)
