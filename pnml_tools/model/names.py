"""What a text for people calls the nodes of a net. Data, such as JSON, has their ids."""

from collections import Counter
from collections.abc import Sequence


def unique_names(ids: Sequence[str], names: Sequence[str | None]) -> list[str]:
    """Return each node's name, or its id if it has none or shares it.

    If such an id is another node's name, all nodes get their ids, so that no word stands for two of them.

    >>> unique_names(["t1", "t2", "t3", "t4"], ["load", "check", "check", None])
    ['load', 't2', 't3', 't4']
    """
    wanted = [name or node_id for node_id, name in zip(ids, names)]
    counts = Counter(wanted)
    if len(counts) == len(wanted):
        return wanted
    unique = [name if counts[name] == 1 else node_id for node_id, name in zip(ids, wanted)]
    return unique if len(set(unique)) == len(unique) else list(ids)


def distinct_labels(ids: Sequence[str], names: Sequence[str | None]) -> list[str]:
    """Return each node's name, followed by its id if it shares that name; or its id if it has no name.

    >>> distinct_labels(["t1", "t2", "t3", "t4"], ["load", "check", "check", None])
    ['load', 'check (t2)', 'check (t3)', 't4']
    """
    wanted = [name or node_id for node_id, name in zip(ids, names)]
    counts = Counter(wanted)
    labels = []
    for node_id, name in zip(ids, wanted):
        is_clear = counts[name] == 1 or name == node_id
        labels.append(name if is_clear else f"{name} ({node_id})")
    return labels
