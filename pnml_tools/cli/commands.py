"""Makes a function into a command. Typer knows only single options, so groups of them are spread out for it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from typing import Annotated, Any, TypeVar, dataclass_transform

import typer

from .console import guarded

_Group = TypeVar("_Group")
_PRINT_TO = inspect.Parameter(
    "output",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[str | None, typer.Option("--output", "-o", metavar="OUT", help="Print into this file.")],
)
Force = Annotated[bool, typer.Option("--force", help="Replace an existing file of another kind too.")]
_FORCE = inspect.Parameter("force", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Force)
_FAIL_ON_WARNING = inspect.Parameter(
    "fail_on_warning",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[bool, typer.Option("--fail-on-warning", help="Exit with 1 if there is any warning.")],
)


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """A parameter whose type is an `option_group` stands for that class's fields, each of which is an option.

    A command that prints tables takes -o for them. If its -o writes something else, then only for a workbook.
    It takes --force too, and is given that if it has a parameter `force`.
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
    has_own_output = any(parameter.name == "output" for parameter in parameters)
    has_own_force = any(parameter.name == "force" for parameter in parameters)
    if has_tables and not has_own_output:
        parameters.append(_PRINT_TO)
    if has_tables and not has_own_force:
        parameters.append(_FORCE)
    parameters.append(_FAIL_ON_WARNING)

    def command(*, fail_on_warning: bool, **given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{option.name: given.pop(option.name) for option in fields(group)})
        force = given["force"] if has_own_force else given.pop("force", False)
        with guarded(fail_on_warning=fail_on_warning):
            if has_tables and (not has_own_output or given["printer"].form == "xlsx"):
                output = given.pop("output")
                given["printer"].print_to(output, _named_files(given), force=force)
                if has_own_output:
                    given["output"] = None
            function(**given)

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
