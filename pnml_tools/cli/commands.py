"""Makes a function into a command. Typer knows only single options, so groups of them are spread out for it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from typing import Annotated, Any, TypeVar, dataclass_transform

import typer

from pnml_tools.cli.console import Writes, guarded

_Group = TypeVar("_Group")


def output_option(metavar: str = "OUT", description: str = "The file to write; - is standard output.") -> Any:
    """Return the option -o, with a command's own words for what it names."""
    return typer.Option("--output", "-o", metavar=metavar, help=description)


def _keyword(name: str, annotation: Any, default: object) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


Force = Annotated[bool, typer.Option("--force", help="Replace an existing file of another kind too.")]
FailOnWarning = Annotated[
    bool, typer.Option("--fail-on-warning", help="Exit with 1, and write nothing, if there is any warning.")
]
_PRINT_TO = _keyword("output", Annotated[str | None, output_option(description="Print into this file.")], None)
_FORCE = _keyword("force", Force, False)
_FAIL_ON_WARNING = _keyword("fail_on_warning", FailOnWarning, False)


def as_command(function: Callable[..., None], writes: Writes = Writes.ON_SUCCESS) -> Callable[..., None]:
    """Return a function that Typer can call as a command, with each failure turned into a message and a status.

    A parameter whose type is an `option_group` stands for that class's fields, each of which is an option. Every
    command gets --fail-on-warning. One that prints tables also gets --force, and -o to print into a file; where its
    own -o writes something else, -o prints only a workbook. `function` is passed these only if it declares them.
    """
    declared = inspect.signature(function).parameters
    groups: dict[str, Any] = {}
    options: list[inspect.Parameter] = []
    for name, parameter in declared.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            options += inspect.signature(groups[name]).parameters.values()
        else:
            options.append(parameter)
    prints_tables = getattr(groups.get("printer"), "has_tables", False)
    added = [_PRINT_TO, _FORCE, _FAIL_ON_WARNING] if prints_tables else [_FAIL_ON_WARNING]
    options += [option for option in added if option.name not in declared]

    def command(**arguments: Any) -> None:
        """Gather each group's options into its record, and run the function with errors turned into exit codes."""
        for name, group in groups.items():
            arguments[name] = group(**{option.name: arguments.pop(option.name) for option in fields(group)})
        with guarded(fail_on_warning=arguments["fail_on_warning"], writes=writes):
            if prints_tables and ("output" not in declared or arguments["printer"].form == "xlsx"):
                output = arguments.pop("output")
                arguments["printer"].print_to(output, _named_files(arguments), force=arguments["force"])
                arguments["output"] = None
            function(**{name: arguments[name] for name in declared})

    # Typer reads a command's help and options from these.
    command.__doc__ = function.__doc__
    command.__annotations__ = {option.name: option.annotation for option in options}
    keywords = [option.replace(kind=option.KEYWORD_ONLY) for option in options]
    command.__dict__["__signature__"] = inspect.Signature(keywords)
    return command


def _named_files(arguments: dict[str, Any]) -> list[object]:
    """Return all that may name an input among a command's arguments."""
    names: list[object] = [value for value in arguments.values() if isinstance(value, str)]
    names.append(getattr(arguments.get("timing"), "times", None))
    names.append(getattr(arguments.get("limits"), "baseline", None))
    return names


@dataclass_transform()
def option_group(group: type[_Group]) -> type[_Group]:
    """Make a class into a group of options: a dataclass without comparison or repr, which would slow every start."""
    return dataclass(eq=False, repr=False)(group)
