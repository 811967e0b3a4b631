"""The ids and the names under which a net's nodes are written in PNML. They depend only on the net and the dialect.

A node whose id changes keeps the old one as its name, unless it has a name. Where a name must change, a record of ours
holds the net's own, and counts for as long as the file's label stays as it was written.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import pluralize, quoted
from pnml_tools.formats.core.identifiers import valid_ids
from pnml_tools.formats.core.loss_reports import report_rewrite
from pnml_tools.formats.pnml.dialects.standard import Dialect, Spelling
from pnml_tools.formats.pnml.input_records import name_record
from pnml_tools.model.copies import copy_elements
from pnml_tools.model.elements import extras_of
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, nodes
from pnml_tools.model.priorities import rename_outranked

#: What GreatSPN's import replaces by an underscore in a name. NUL stands between the names of a net here.
_NOT_IN_GREATSPN_NAME = re.compile(r"[^\w\0]")
#: What that import appends to a name that it has met before. If it has met that too, it never ends.
_GREATSPN_SUFFIX = "__0"


class SpelledNet(NamedTuple):
    """A net with the ids and the names of its file, and by those ids our record of each name that was changed."""

    net: Net
    name_records: dict[str, str]


def spelled_for(net: Net, dialect: Dialect) -> SpelledNet:
    """Return the net with the ids and the names that the dialect needs. Its nodes keep their order."""
    net = with_valid_ids(net, dialect)
    spellings = dialect.respellings(net) if dialect.features else _numbered_namesakes(net)
    if not spellings:
        return SpelledNet(net, {})
    node_ids = {node.id: spellings[node.id].id if node.id in spellings else node.id for node in nodes(net)}
    spelled = _with_node_ids(net, node_ids, dialect.repair_id)
    if spelled.places is net.places:  # Only names change, and the nodes are still the caller's.
        spelled = _with_copied_nodes(spelled)
    name_records = {}
    for own, node in zip(nodes(net), nodes(spelled)):
        own_name = own.name or own.id
        written_name = spellings[own.id].name if own.id in spellings else None
        if written_name and written_name != own_name:
            node.name = written_name
            name_records[node.id] = name_record(own_name, written_name)
    return SpelledNet(spelled, name_records)


def _numbered_namesakes(net: Net) -> dict[str, Spelling]:
    """Return numbered names where three nodes have a name that is the same to GreatSPN, whose import hangs on that."""
    all_nodes = nodes(net)
    keys = _greatspn_names([node.name or node.id for node in all_nodes])
    taken = set(keys)
    if len(taken) == len(keys):
        return {}
    counts = Counter(keys)
    crowded = {key for key, count in counts.items() if count > 2 or (count == 2 and key + _GREATSPN_SUFFIX in taken)}
    last_numbers: dict[str, int] = {}
    spellings = {}
    for node, key in zip(all_nodes, keys):
        if key not in crowded:
            continue
        if key not in last_numbers:
            last_numbers[key] = 1
            continue
        new_key = key
        while new_key in taken:
            last_numbers[key] += 1
            name = f"{node.name or node.id} ({last_numbers[key]})"
            (new_key,) = _greatspn_names([name])
        taken.add(new_key)
        spellings[node.id] = Spelling(node.id, name)
    if spellings:
        example = next(iter(spellings.values())).name or ""
        message = (
            f"numbered {pluralize(len(spellings), 'repeated name')}, such as {quoted(example)}, "
            "since GreatSPN's import hangs on three alike"
        )
        report_rewrite(net, message, Fix("keep-repeated-names"))
    return spellings


def _greatspn_names(names: list[str]) -> list[str]:
    """Return the names as GreatSPN's import spells them. They are joined, so that a large net takes one search."""
    joined = "\0".join(names)
    if joined.count("\0") >= len(names):  # A name has a NUL of its own.
        return [_NOT_IN_GREATSPN_NAME.sub("_", name).replace("\0", "_") for name in names]
    return _NOT_IN_GREATSPN_NAME.sub("_", joined).split("\0")


def with_valid_ids(net: Net, dialect: Dialect) -> Net:
    """Return the net with every id valid in the dialect, and unique in the file."""
    if not net.extras.pages and not net.extras.references and _has_valid_ids(net, dialect.repair_id):
        return net
    return _with_node_ids(net, valid_ids(net, dialect.repair_id), dialect.repair_id)


def _has_valid_ids(net: Net, repair: Callable[[str], str]) -> bool:
    """Return whether the net, each node and each arc has an id of its own that needs no repair."""
    ids = [net.id, *(node.id for node in nodes(net)), *(arc.id or "" for arc in net.arcs)]
    return all(ids) and len(set(ids)) == len(ids) and list(map(repair, ids)) == ids


def _with_copied_nodes(net: Net) -> Net:
    return replace(net, places=copy_elements(net.places), transitions=copy_elements(net.transitions))


def _with_node_ids(net: Net, node_ids: Mapping[str, str], repair: Callable[[str], str]) -> Net:
    """Return the net with these ids for its nodes, and repaired and unused ones for all else. Its arcs are copies."""
    fresh_id = FreshIds(node_ids.values())
    net_id = fresh_id(repair(net.id))
    page_ids = {page.id: fresh_id(repair(page.id)) for page in net.extras.pages}
    references = [
        reference for reference in net.extras.references if reference.end in node_ids and reference.id not in node_ids
    ]
    # An arc as it is drawn may end at a node or at a reference.
    end_ids = {reference.id: fresh_id(repair(reference.id)) for reference in references} | dict(node_ids)

    if page_ids or any(old != new for old, new in node_ids.items()):
        net = _with_copied_nodes(net)
        for node in nodes(net):
            if not node.name:
                node.name = node.id if node_ids[node.id] != node.id else None
            node.id = node_ids[node.id]
            node.page = page_ids.get(node.page or "")
        rename_outranked(net.transitions, node_ids)
    arcs = copy_elements(net.arcs)
    for number, arc in enumerate(arcs, 1):
        arc.source = node_ids[arc.source]
        arc.target = node_ids[arc.target]
        arc.id = fresh_id(repair(arc.id) if arc.id else f"a{number}")
        detour = extras_of(arc).detour if references else None
        if detour:
            detour = detour._replace(source=end_ids.get(detour.source, ""), target=end_ids.get(detour.target, ""))
            arc.extras = extras_of(arc)._replace(detour=detour)
    new_pages = [
        page._replace(id=page_ids[page.id], parent=page_ids.get(page.parent or "")) for page in net.extras.pages
    ]
    new_references = [
        reference._replace(
            id=end_ids[reference.id],
            ref=end_ids.get(reference.ref, node_ids[reference.end]),
            end=node_ids[reference.end],
            page=page_ids.get(reference.page or ""),
        )
        for reference in references
    ]
    extras = net.extras._replace(pages=tuple(new_pages), references=tuple(new_references))
    name = net.name or (net.id if net_id != net.id else None)
    return replace(net, id=net_id, name=name, arcs=arcs, extras=extras)
