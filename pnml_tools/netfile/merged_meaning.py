"""Whether a merged net means what each side meant. A merge of texts can be clean, and still add two times up."""

from fractions import Fraction
from typing import Any, TypeAlias

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.net import Net
from pnml_tools.model.times import format_time
from pnml_tools.netfile.comparison import in_unit_of
from pnml_tools.structure.diff.differences import Difference, differences

#: The differences of these fields say which elements there are, which the merge of the texts settles.
_STRUCTURAL_FIELDS = ("id", "name", "place", "transition", "arc")

#: The changed values of a net, by their element and field.
_Changes: TypeAlias = dict[tuple[str, str], Difference]


def unintended_values(base: Net, ours: Net, theirs: Net, merged: Net) -> list[str]:
    """Return a sentence for each value of the merged net that neither side meant.

    From either side, the merge may differ only as the other side alone differs from the ancestor.
    """
    ours = in_unit_of(base, ours)
    theirs = in_unit_of(base, theirs)
    merged = in_unit_of(base, merged)
    by_us = _changed_values(base, ours)
    by_them = _changed_values(base, theirs)
    sentences: dict[tuple[str, str], str] = {}
    for side, net, by_this_side, by_other_side in (("our", ours, by_us, by_them), ("their", theirs, by_them, by_us)):
        for key, change in _changed_values(net, merged).items():
            is_taken_from_other_side = key in by_other_side and by_other_side[key].new == change.new
            if key in by_this_side or not is_taken_from_other_side:
                what = f"the {change.field.replace('_', ' ')} of {quoted(change.label)}"
                sentences.setdefault(key, f"{what} is {_shown(change.new)}, but on {side} side {_shown(change.old)}")
    return list(sentences.values())


def _changed_values(old: Net, new: Net) -> _Changes:
    changes, _ = differences(old, new, layout=False, ignored=(), names_first=False)
    return {(change.element, change.field): change for change in changes if change.field not in _STRUCTURAL_FIELDS}


def _shown(value: Any) -> str:
    """Return a value as a message shows it."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return format_time(value) if isinstance(value, Fraction) else str(value).lower()
