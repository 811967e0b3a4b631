"""Lets a method of plain data hand its work to a higher folder, which the data must not import."""

from typing import Any


def call_by_name(function: str, argument: object, **keywords: object) -> Any:
    """Call `folder.module:function` of this package."""
    from pkgutil import resolve_name

    return resolve_name(f"pnml_tools.{function}")(argument, **keywords)
