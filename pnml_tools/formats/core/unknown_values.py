"""Reports a named value that a reader does not know, in the formats that have keys in place of XML labels."""

from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.unknown_labels import Value, affected_aspect, ignorable_name
from pnml_tools.model.elements import Arc, Node


def report_unknown_value(builder: NetBuilder, key: str, text: str, description: str, part: Node | Arc | None) -> None:
    """Report it as unread meaning if it holds a number or an expression, and otherwise only warn of it."""
    aspect = affected_aspect([Value((key,), text)])
    if aspect:
        builder.unread(ignorable_name(key), description, part, aspect)
    else:
        builder.ignore(description, part)
