"""Reports a named value that a reader does not know, in the formats that have keys in place of XML labels."""

from ...model.parts import Arc, Node
from .builder import NetBuilder
from .unknown_labels import Value, affected_aspect, ignorable_name


def report_unknown_value(builder: NetBuilder, key: str, text: str, description: str, part: Node | Arc | None) -> None:
    """Report it as unread meaning if it holds a number or an expression, and otherwise only warn of it."""
    aspect = affected_aspect([Value((key,), text)])
    if aspect:
        builder.unread(ignorable_name(key), description, part, aspect)
    else:
        builder.ignore(description, part)
