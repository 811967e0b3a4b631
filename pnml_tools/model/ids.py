"""Fresh ids for new elements, and finding a node by what a person calls it."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Generic, TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import abbreviate, did_you_mean, quoted
from pnml_tools.model.elements import Arc, Node, Page, Reference, name_and_id
from pnml_tools.model.net import MOST_SUGGESTED, Net, nodes


class FreshIds:
    """Hands out ids that nothing has yet."""

    def __init__(self, taken: Iterable[str | None] = ()) -> None:
        self._taken = set(taken)
        self._last_suffixes: dict[str, int] = {}

    @classmethod
    def for_net(cls, net: Net) -> FreshIds:
        """Return a source of ids that nothing in the net has, not even a page or a reference node."""
        elements: list[Node | Arc | Page | Reference] = [*nodes(net), *net.arcs]
        elements += net.extras.pages
        elements += net.extras.references
        return cls([net.id, *(element.id for element in elements)])

    def __call__(self, wanted: str) -> str:
        """Return the wanted id if it is free, or else that with the next free suffix, as in "p_2"."""
        fresh = wanted
        while fresh in self._taken:
            suffix = self._last_suffixes.get(wanted, 1) + 1
            self._last_suffixes[wanted] = suffix
            fresh = f"{wanted}_{suffix}"
        self._taken.add(fresh)
        return fresh


_Node = TypeVar("_Node", bound=Node)


class NodeFinder(Generic[_Node]):
    """Finds a node by its id, else by its name, else by either in any letter case."""

    def __init__(self, candidates: Sequence[_Node]) -> None:
        self._candidates = candidates
        self._by_id: defaultdict[str, list[_Node]] = defaultdict(list)
        for node in candidates:
            self._by_id[node.id].append(node)

    @cached_property
    def _by_name(self) -> dict[str, list[_Node]]:
        """The nodes by their names. An id that is found does not need it."""
        by_name: defaultdict[str, list[_Node]] = defaultdict(list)
        for node in self._candidates:
            by_name[node.name or node.id].append(node)
        return by_name

    @cached_property
    def _by_folded_text(self) -> dict[str, list[_Node]]:
        """The nodes by their ids and names in any letter case. It is costly, and an exact name does not need it."""
        by_text: defaultdict[str, list[_Node]] = defaultdict(list)
        for node in self._candidates:
            for text in {folded(node.id), folded(node.name or node.id)}:
                by_text[text].append(node)
        return by_text

    def find(self, text: str, what: str, *, by_name: bool = False) -> _Node:
        """Return the one node that a text stands for. With `by_name`, a name goes before an id.

        Raises `InputError` if none fits, or several. `what` is the word for such a node in that error.
        """
        matches = self._by_name.get(text) if by_name else None
        matches = matches or self._by_id.get(text) or self._by_name.get(text) or self._by_folded_text.get(folded(text))
        if not matches:
            known = [word for node in self._candidates[:MOST_SUGGESTED] for word in (node.id, node.name) if word]
            message = f"the net has no {what} {quoted(text)}"
            raise input_error(Code.UNKNOWN_NODE, message, hint=did_you_mean(text, known))
        if len(matches) > 1:
            message = f"{quoted(text)} fits several nodes: {abbreviate([name_and_id(node) for node in matches])}"
            raise input_error(Code.AMBIGUOUS_NAME, message, hint="use the id of the one that you mean")
        return matches[0]

    def find_all(self, text: str, what: str, *, by_name: bool = False) -> list[_Node]:
        """Return the node that `find` gives, or all that were unfolded from a coloured node of that name."""
        is_exact = text in self._by_id or text in self._by_name
        if not is_exact and folded(text) not in self._by_folded_text and text in self._by_coloured_name:
            return self._by_coloured_name[text]
        return [self.find(text, what, by_name=by_name)]

    @cached_property
    def _by_coloured_name(self) -> dict[str, list[_Node]]:
        """The nodes whose names end in a colour, such as `fork(3)`, by the name before it."""
        instances: dict[str, list[_Node]] = {}
        for node in self._candidates:
            if match := re.fullmatch(r"(?s)(.*?\S)\(.*\)", node.name or ""):
                instances.setdefault(match[1], []).append(node)
        return instances


def folded(text: str) -> str:
    """Return a name without its letter case and its spacing, for comparing what people type."""
    if not text.isascii():
        import unicodedata

        text = unicodedata.normalize("NFKC", text)
    return " ".join(text.casefold().split())
