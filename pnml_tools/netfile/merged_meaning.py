"""Whether a merged net means what each side meant. A merge of texts can be clean, and still add two times up."""

from fractions import Fraction
from typing import Any

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.net import Net
from pnml_tools.model.times import format_time
from pnml_tools.netfile.comparison import in_unit_of
from pnml_tools.structure.diff.differences import Difference, differences

#: These say which parts there are, which the merge of the texts settles.
_NO_VALUES = ("id", "name", "place", "transition", "arc")


def unintended_values(base: Net, ours: Net, theirs: Net, merged: Net) -> list[str]:
    """From either side, the merge may differ only as the other side alone differs from the ancestor."""
    ours, theirs, merged = (in_unit_of(base, net) for net in (ours, theirs, merged))
    by_us, by_them = _changes(base, ours), _changes(base, theirs)
    found: dict[tuple[str, str], str] = {}
    for name, side, own, others in (("our", ours, by_us, by_them), ("their", theirs, by_them, by_us)):
        for key, change in _changes(side, merged).items():
            if key in own or key not in others or others[key].new != change.new:
                what = f"the {change.field.replace('_', ' ')} of {quoted(change.label)}"
                found.setdefault(key, f"{what} is {_shown(change.new)}, but on {name} side {_shown(change.old)}")
    return list(found.values())


def _changes(old: Net, new: Net) -> dict[tuple[str, str], Difference]:
    found, _ = differences(old, new, layout=False, ignored=(), names_first=False)
    values = (each for each in found if each.field not in _NO_VALUES)
    return {(each.element, each.field): each for each in values}


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return format_time(value) if isinstance(value, Fraction) else str(value).lower()
