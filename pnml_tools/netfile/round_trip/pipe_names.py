"""Takes over the names that were typed in PIPE 5.

That version shows a node's id, and a user who renames the node changes only the id. Its `<name>` stays as it was.
"""

import re
from collections.abc import Mapping

from pnml_tools.model.net import Net, nodes
from pnml_tools.netfile.round_trip.pairing import shown_name

#: The names that PIPE gives to new nodes.
_DEFAULT_NAME = re.compile(r"[PT]\d+")


def take_names_from_ids(
    saved: Net, base: Net, base_id_of: Mapping[str, str], original_id_of: Mapping[str, str]
) -> None:
    """Give each saved node whose id alone was changed that id as its name.

    `base_id_of` leads from the ids of the saved net to those of the base, and `original_id_of` on to the original's.
    """
    kept_count = sum(saved_id == base_id for saved_id, base_id in base_id_of.items())
    if 2 * kept_count < len(base_id_of):  # The editor was given a file with other ids, such as the original itself.
        return
    written_names = {node.id: shown_name(node) for node in nodes(base)}
    for node in nodes(saved):
        base_id = base_id_of.get(node.id)
        if base_id is None:
            is_name_stale = bool(_DEFAULT_NAME.fullmatch(shown_name(node)))
        else:
            has_new_id = node.id not in (base_id, original_id_of.get(base_id))
            is_name_stale = has_new_id and shown_name(node) == written_names[base_id]
        if is_name_stale:
            node.name = node.id
