"""The instances of the pages of a CPN Tools net. A subpage has one for each substitution transition that names it."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.io.xml.markup import Element, child, children

#: The id of a port and that of its socket.
_ASSIGNMENT = re.compile(r"\(\s*([^(),\s]+)\s*,\s*([^(),\s]+)\s*\)")


@dataclass
class Instance:
    """One use of a page."""

    page: Element
    #: The instance around it, and the `<subst>` there that it stands for. A top page has neither.
    parent: Instance | None = None
    substitution: Element | None = None
    #: Its number among the instances of its page, from 1; None if it is the only one.
    number: int | None = None
    #: The id of its page in the net.
    page_id: str | None = None
    #: By the id that the file gives a node of its page, that in the net.
    node_ids: dict[str, str] = field(default_factory=dict)

    def sockets(self) -> dict[str, str]:
        """Return by the file's id of each port that is assigned, the id of its socket in the net."""
        if self.parent is None or self.substitution is None:
            return {}
        own_places = {place.get("id") for place in children(self.page, "place")}
        sockets = {}
        for port, socket in _ASSIGNMENT.findall(self.substitution.get("portsock", "")):
            if port not in own_places or socket not in self.parent.node_ids or port in sockets:
                message = f"the port {quoted(port)} is not assigned to one socket of the page around it"
                raise input_error(Code.DANGLING_REFERENCE, message, line=self.substitution.sourceline)
            sockets[port] = self.parent.node_ids[socket]
        return sockets


def page_name(page: Element) -> str:
    """Return the name of a page, or "" if it has none."""
    attributes = child(page, "pageattr")
    return "" if attributes is None else " ".join(attributes.get("name", "").split())


def _substitutions(page: Element) -> list[Element]:
    return [substitution for transition in children(page, "trans") for substitution in children(transition, "subst")]


def instances_of(pages: list[Element]) -> list[Instance]:
    """Return all instances, each after the one around it. Raise `InputError` if they are endless or too many."""
    page_by_id = {page.get("id", ""): page for page in pages}
    substitutions = {page: _substitutions(page) for page in pages}
    subpages: dict[Element, list[Element]] = {page: [] for page in pages}
    for page in pages:
        for substitution in substitutions[page]:
            subpage_id = substitution.get("subpage", "")
            if subpage_id not in page_by_id:
                message = f"a substitution transition names the page {quoted(subpage_id)}, which the file lacks"
                raise input_error(Code.DANGLING_REFERENCE, message, line=substitution.sourceline)
            subpages[page].append(page_by_id[subpage_id])
    all_subpages = {subpage for page in pages for subpage in subpages[page]}
    top_pages = [page for page in pages if page not in all_subpages]
    _enforce_size(top_pages, subpages)

    instances = list(map(Instance, top_pages))
    for instance in instances:
        for substitution, subpage in zip(substitutions[instance.page], subpages[instance.page]):
            instances.append(Instance(subpage, instance, substitution))
    totals = Counter(instance.page for instance in instances)
    so_far: Counter[Element] = Counter()
    for instance in instances:
        so_far[instance.page] += 1
        if totals[instance.page] > 1:
            instance.number = so_far[instance.page]
    return instances


def _enforce_size(top_pages: list[Element], subpages: dict[Element, list[Element]]) -> None:
    """Raise `InputError` if a page lies within itself, or if all instances together have too many elements."""
    try:
        innermost_first = list(TopologicalSorter(subpages).static_order())
    except CycleError as error:
        _, (page, *_) = error.args
        message = f"the page {quoted(page_name(page))} is a subpage of itself"
        raise input_error(Code.REFERENCE_LOOP, message, line=page.sourceline) from None
    sizes: dict[Element, int] = {}
    for page in innermost_first:
        sizes[page] = 1 + len(page) + sum(sizes[subpage] for subpage in subpages[page])
        enforce_limit("UNFOLDING", sizes[page], "the instances of the subpages are too large", line=page.sourceline)
    enforce_limit("UNFOLDING", sum(sizes[page] for page in top_pages), "the instances of the pages are too large")
