"""WoPeD's roles, as pools of resources. A task needs one person who has both its role and its organizational unit."""

from __future__ import annotations

from collections import Counter, defaultdict

from pnml_tools.formats.pnml.dialects.standard_reading import PnmlBuilder, tool_data
from pnml_tools.io.xml.markup import Element, child, children
from pnml_tools.model.elements import Resource, Transition

#: The topic under which a task is set aside, with its role and its unit.
TASK = "task with a role"


def assign_pools(builder: PnmlBuilder) -> None:
    """Give each task the pool of its people. A pool that shares only some of them with another is unread meaning."""
    members = _members_by_class(child(tool_data(builder.element, "WoPeD"), "resources"))
    tasks_by_pool: defaultdict[frozenset[str], list[Transition]] = defaultdict(list)
    names: dict[frozenset[str], str] = {}
    for task, (role, unit) in builder.aside[TASK]:
        people = frozenset(members[role] & members[unit])
        if people and isinstance(task, Transition):
            tasks_by_pool[people].append(task)
            names.setdefault(people, f"{role} in {unit}".strip())
        else:
            builder.ignore("the roles of which the file counts no people", task)
    pools_of_person = Counter(person for people in tasks_by_pool for person in people)
    for people, tasks in tasks_by_pool.items():
        shares_people = any(pools_of_person[person] > 1 for person in people)
        for task in tasks:
            if shares_people:
                builder.unread("roles", "roles that share some of their people with other roles", task, "timing")
            else:
                task.resource = Resource(names[people], len(people))


def _members_by_class(resources: Element | None) -> defaultdict[str, set[str]]:
    """Return the people of each role and of each organizational unit."""
    declared = {person.get("Name") for person in children(resources, "resource")}
    members: defaultdict[str, set[str]] = defaultdict(set)
    for mapping in children(resources, "resourceMapping"):
        person = mapping.get("resourceID", "")
        if person in declared:
            members[mapping.get("resourceClass", "")].add(person)
    return members
