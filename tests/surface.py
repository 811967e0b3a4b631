"""The public surface as lines of text. `python tests/surface.py` adds new lines to the stored list."""

import dataclasses
import inspect
import json
from pathlib import Path

import typer

import pnml_tools
from pnml_tools.cli import application

STORED = Path(__file__).parent / "stored" / "surface.txt"
SCHEMAS = Path(__file__).parents[1] / "schemas"


def _parameters(owner, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if not parameter.name.startswith("_") and (owner, parameter.name) != ("pnml_tools.Net", "extras"):
            where = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else f"position {position}"
            yield (
                f"{owner}({parameter.name}): {where}, "
                f"{'required' if parameter.default is parameter.empty else repr(parameter.default)}"
            )


def _library():
    for module in (pnml_tools, pnml_tools.maxplus, pnml_tools.fms):
        for name in module.__all__:
            thing, owner = getattr(module, name), f"{module.__name__}.{name}"
            yield owner
            if dataclasses.is_dataclass(thing):
                yield from (
                    f"{owner}.{field.name}" for field in dataclasses.fields(thing) if not field.name.startswith("_")
                )
                yield from (f"{owner}.{key}" for key, value in vars(thing).items() if isinstance(value, property))
            if inspect.isfunction(thing) or name in ("Net", "Place", "Transition", "Arc", "Shop", "Part", "Machine"):
                yield from _parameters(owner, thing)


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


if __name__ == "__main__":
    STORED.write_text("".join(f"{line}\n" for line in sorted({*surface(), *STORED.read_text().splitlines()})))
