"""A snapshot of what the user docs show, as lines of text: names, parameters, flags, codes and JSON keys.

`python tests/surface.py` renews the stored snapshot. A line that is gone stays there with a minus sign until the next
release, and CHANGELOG.md must name what it was about.
"""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import typer

import pnml_tools
from pnml_tools.cli import application

STORED = Path(__file__).parent / "stored" / "surface.txt"
SCHEMAS = Path(__file__).parents[1] / "schemas"
GONE = "- "
#: The docs say of these fields that their content is not public.
_OPAQUE = ("extras", "unread_meaning")


def _is_shown(name):
    return not name.startswith("_") and name not in _OPAQUE


def _parameters(owner, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, parameter in enumerate(parameters):
        where = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else f"position {position}"
        default = "required" if parameter.default is parameter.empty else repr(parameter.default)
        if isinstance(parameter.default, float):  # 30 and 30.0 are one default.
            default = f"{parameter.default:g}"
        if _is_shown(parameter.name):
            yield f"{owner}({parameter.name}): {where}, {default}"


def _members(owner, kind):
    """A class's constructor, if its reference has one, and its fields, properties and methods, inherited ones too."""
    if re.search(r"^Parameters\n---", inspect.getdoc(kind), re.MULTILINE):
        is_exception = issubclass(kind, Exception)
        yield from _parameters(owner, kind.__init__ if is_exception else kind)
    if dataclasses.is_dataclass(kind):
        yield from (f"{owner}.{field.name}" for field in dataclasses.fields(kind) if _is_shown(field.name))
    own_classes = [base for base in kind.__mro__ if base.__module__.startswith("pnml_tools")]
    for base in own_classes:
        for name, member in vars(base).items():
            if _is_shown(name) and (inspect.isfunction(member) or isinstance(member, property)):
                yield f"{owner}.{name}"
            if _is_shown(name) and inspect.isfunction(member):
                yield from _parameters(f"{owner}.{name}", member)


def _library():
    yield from (f"code {code}" for code in pnml_tools.Code)
    for module in (pnml_tools, pnml_tools.maxplus, pnml_tools.fms):
        for name in module.__all__:
            thing = getattr(module, name)
            owner = f"{module.__name__}.{name}"
            yield owner
            if inspect.isfunction(thing):
                yield from _parameters(owner, thing)
            elif inspect.isclass(thing):
                yield from _members(owner, thing)


def commands(command=None, path="pnml"):
    """Each command with its full name."""
    command = command or typer.main.get_command(application())
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def _command_line():
    for path, command in commands():
        yield path
        yield from (f"{path} {flag}" for parameter in command.params for flag in parameter.opts if flag.startswith("-"))
        for parameter in (
            inspect.signature(inspect.unwrap(command.callback)).parameters.values() if command.callback else ()
        ):
            kind = getattr(parameter.annotation, "__origin__", None)
            for choices in (kind, *getattr(kind, "__args__", ())):
                yield from (
                    f"{path} {parameter.name}={choice}" for choice in getattr(choices, "__members__", {}).values()
                )


def _keys(schema, path):
    for name, inner in {**schema.get("properties", {}), **schema.get("$defs", {})}.items():
        yield f"{path}.{name}"
        yield from _keys(inner, f"{path}.{name}")
    for inner in (schema.get("items"), schema.get("additionalProperties")):
        yield from _keys(inner, f"{path}.*") if isinstance(inner, dict) else ()


def surface():
    keys = (
        key
        for path in SCHEMAS.glob("*.json")
        for key in _keys(json.loads(path.read_text()), f"json {path.name.split('.')[0]}")
    )
    return {*_library(), *_command_line(), *keys}


def stored():
    """The lines of the snapshot, and those that are gone since the last release."""
    lines = STORED.read_text().splitlines()
    gone = {line.removeprefix(GONE) for line in lines if line.startswith(GONE)}
    return {line for line in lines if not line.startswith(GONE)}, gone


def subject_of(line):
    """The word by which a changelog names a line: its parameter, flag, choice or last name."""
    return re.findall(r"[\w-]+", line.partition("): ")[0])[-1]


if __name__ == "__main__":
    before, gone_before = stored()
    now = surface()
    lines = [*sorted(now), *(GONE + line for line in sorted((before | gone_before) - now))]
    STORED.write_text("".join(f"{line}\n" for line in lines))
