"""Turns ids and names into ones that the syntax of a format allows, and keeps them unique."""

import re
from collections.abc import Callable

from pnml_tools.diagnostics.wording import pluralize, quoted
from pnml_tools.formats.core.loss_reports import report_loss, report_rewrite
from pnml_tools.model.elements import Node
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, nodes

#: The hint of the loss that some names became identifiers.
CHANGED_NAMES_HINT = "keep the original for its names"
_COMBINING_ACCENTS = "[\u0300-\u036f]"


def valid_ids(net: Net, repair: Callable[[str], str]) -> dict[str, str]:
    """Return each node's id in the target: its own if `repair` leaves it alone, else a repaired and unused one."""
    new_ids = {node.id: repair(node.id) for node in nodes(net)}
    invalid = [old_id for old_id, new_id in new_ids.items() if old_id != new_id]
    if invalid:
        fresh_id = FreshIds(new_ids.keys() - set(invalid))
        for old_id in invalid:
            new_ids[old_id] = fresh_id(new_ids[old_id])
        example = f"{quoted(invalid[0])} to {quoted(new_ids[invalid[0]])}"
        message = f"changed {pluralize(len(invalid), 'id')} that the format does not allow, such as {example}"
        report_rewrite(net, message)
    return new_ids


def identifier(text: str) -> str:
    """Return the text as ASCII letters, digits and underscores, starting with a letter."""
    if text.isascii() and text.isidentifier() and text[0] != "_":
        return text
    if not text.isascii():
        import unicodedata

        decomposed = unicodedata.normalize("NFKD", text.replace("ß", "ss"))
        text = re.sub(_COMBINING_ACCENTS, "", decomposed)
    word = re.sub(r"\W", "_", text, flags=re.ASCII)
    return word if word[:1].isalpha() else f"n{word}"


def identifier_names(net: Net, repair: Callable[[str], str]) -> dict[str, str]:
    """Return by id a unique identifier for each node, made of its name if it can be, for a tool that shows no more."""
    preferred = [(node, repair(_base_of_identifier(node))) for node in nodes(net)]
    # Names that need no repair are given out first, so that they stay as they are.
    unrepaired = [(node, name) for node, name in preferred if name == _shown_name(node)]
    repaired = [(node, name) for node, name in preferred if name != _shown_name(node)]
    fresh_id = FreshIds()
    names = {node.id: fresh_id(name) for node, name in unrepaired + repaired}
    changed = [node for node, _ in unrepaired + repaired if names[node.id] != _shown_name(node)]
    if changed:
        _report_changed_names(net, changed, names)
    return names


def _shown_name(node: Node) -> str:
    return node.name or node.id


def _base_of_identifier(node: Node) -> str:
    """Return the node's name, or its id if no more than half of the name's letters and digits have an ASCII form."""
    name = _shown_name(node)
    if name.isascii() and any(map(str.isalnum, name)):
        return name
    in_ascii = identifier(f"x{name}").removeprefix("x")  # The "x" keeps `identifier` from adding a first letter.
    letters = sum(map(str.isalnum, name))
    kept_letters = sum(map(str.isalnum, in_ascii))
    return name if 2 * kept_letters > letters else node.id


def _report_changed_names(net: Net, changed: list[Node], new_names: dict[str, str]) -> None:
    """Report a loss if a node had a name of its own, and a mere rewrite if only ids were changed."""
    named = [node for node in changed if _shown_name(node) != node.id]
    first = (named or changed)[0]
    example = f"{quoted(_shown_name(first))} to {quoted(new_names[first.id])}"
    message = f"changed {pluralize(len(changed), 'name')} to unique identifiers, such as {example}"
    if named:
        report_loss(net, message, CHANGED_NAMES_HINT)
    else:
        report_rewrite(net, message)
