"""Fresh ids for new parts, and finding a node by what a person calls it."""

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
from pnml_tools.model.net import Net, nodes


class FreshIds:
    """Hands out ids that nothing has yet."""

    def __init__(self, taken: Iterable[str | None] = ()) -> None:
        self._taken = set(taken)
        self._suffixes: dict[str, int] = {}

    @classmethod
    def for_net(cls, net: Net) -> FreshIds:
        parts: list[Node | Arc | Page | Reference] = [*nodes(net), *net.arcs, *net.extras.pages, *net.extras.references]
        return cls([net.id, *(part.id for part in parts)])

    def __call__(self, wanted: str) -> str:
        fresh = wanted
        while fresh in self._taken:
            self._suffixes[wanted] = suffix = self._suffixes.get(wanted, 1) + 1
            fresh = f"{wanted}_{suffix}"
        self._taken.add(fresh)
        return fresh


_Node = TypeVar("_Node", bound=Node)


class NodeFinder(Generic[_Node]):
    """Finds a node by its id, else by its name, else by either in any letter case."""

    def __init__(self, candidates: Sequence[_Node]) -> None:
        self._candidates = candidates
        self._tiers: list[defaultdict[str, list[_Node]]] = [defaultdict(list) for _ in range(3)]
        for node in candidates:
            self._tiers[0][node.id].append(node)
            self._tiers[1][node.name or node.id].append(node)
            for text in {folded(node.id), folded(node.name or node.id)}:
                self._tiers[2][text].append(node)

    def find_all(self, text: str, what: str, *, by_name: bool = False) -> list[_Node]:
        """As `find`. A name that no node has stands for those that were unfolded from it, such as `fork(3)`."""
        if folded(text) not in self._tiers[2] and text in self._instances:
            return self._instances[text]
        return [self.find(text, what, by_name=by_name)]

    @cached_property
    def _instances(self) -> dict[str, list[_Node]]:
        found: dict[str, list[_Node]] = {}
        for node in self._candidates:
            if match := re.fullmatch(r"(?s)(.*?\S)\(.*\)", node.name or ""):
                found.setdefault(match[1], []).append(node)
        return found

    def find(self, text: str, what: str, *, by_name: bool = False) -> _Node:
        """With `by_name`, a name goes before an id. Raises `InputError` unless just one node fits."""
        ids, names, in_any_case = self._tiers
        exact = (names.get(text) or ids.get(text)) if by_name else (ids.get(text) or names.get(text))
        found = exact or in_any_case.get(folded(text))
        if not found:
            known = [word for node in self._candidates[:5000] for word in (node.id, node.name) if word]
            raise input_error(
                Code.UNKNOWN_NODE, f"the net has no {what} {quoted(text)}", hint=did_you_mean(text, known)
            )
        if len(found) > 1:
            message = f"{quoted(text)} fits several nodes: {abbreviate([name_and_id(node) for node in found])}"
            raise input_error(Code.AMBIGUOUS_NAME, message, hint="use the id of the one that you mean")
        return found[0]


def folded(text: str) -> str:
    """A name without its letter case and spacing."""
    import unicodedata

    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
