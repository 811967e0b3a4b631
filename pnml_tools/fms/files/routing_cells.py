"""Reads the cells of a routing table that list several things: an operation's operators, and a part's components."""

from __future__ import annotations

import re

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.fms.files.names import Spellings, listed_names
from pnml_tools.fms.files.shop_sheets import ShopSheet
from pnml_tools.io.spreadsheet import Row

#: A column "Operator" often says only whether one is needed, or how much of one.
_NO = ("no", "n", "none", "nobody", "false", "0")
_YES = ("yes", "y", "x", "true")
_SHARE_OF_OPERATOR = re.compile(r"[0-9]{0,2}([.,][0-9]+)?%?|100%")
#: A resource with a number before it, as in "1 x Operator".
_COUNTED_RESOURCE = re.compile(r"(?P<count>[0-9]{1,2})\s*[x×*]?\s+(?P<name>\D.*)")
#: A component with its number before it, as in "2 shaft", or after it, as in "shaft x 2".
_COUNTED_COMPONENTS = (
    re.compile(r"(?P<count>[0-9]{1,9})(\s*[x×*]?\s+|[×*])(?P<name>.+)"),
    re.compile(r"(?P<name>.+?)\s*([:=×*]|\sx)\s*(?P<count>[0-9]{1,9})"),
)
#: Those patterns see only so many characters of an entry, since they take quadratic time.
_LONGEST_COMPONENT = 200


class OperatorCells:
    """Reads what operations hold beside their machines, and adds those names to the machines' spellings."""

    def __init__(self, machine_names: Spellings) -> None:
        self._names = machine_names
        #: Whether some operation needs an operator whom it does not name.
        self.has_nameless_operator = False

    def read(self, table: ShopSheet, row: Row) -> tuple[str, ...]:
        """Return the operators and robots that a row names. A cell that says only yes or no names none."""
        cell = table.cell(row, "with")
        if not cell:
            return ()
        if cell not in self._names:
            if not table.text(row, "with") or cell.casefold() in _NO:
                return ()
            if cell.casefold() in _YES or _SHARE_OF_OPERATOR.fullmatch(cell):
                self._note_nameless_operator(table, row)
                return ()
        return tuple(self._add_resource(table, row, entry) for entry in listed_names(cell, self._names.__contains__))

    def _note_nameless_operator(self, table: ShopSheet, row: Row) -> None:
        """Warn, for the first such row only, that its operator is not modelled."""
        if not self.has_nameless_operator:
            cell = f"{quoted(table.cell(row, 'with'))} under {quoted(table.title('with'))}"
            table.sheet.warn(row, Code.ASSUMED, f"{cell} names nobody, so no operation waits for such an operator")
        self.has_nameless_operator = True

    def _add_resource(self, table: ShopSheet, row: Row, entry: str) -> str:
        """Return the resource that an entry of the cell names. Raises `InputError` if it asks for several."""
        counted = None if entry in self._names else _COUNTED_RESOURCE.fullmatch(entry)
        if counted is None:
            return self._names.add(entry)
        if counted["count"] != "1":
            message = f"{quoted(entry)} under {quoted(table.title('with'))}: an operation holds one of each resource"
            raise table.sheet.error(row, message, "name them apart; a pool's size is its Count among the machines")
        return self._names.add(counted["name"])


def read_components(table: ShopSheet, row: Row, part_names: Spellings) -> dict[str, int]:
    """Return how many of each part a cell such as "2 shaft, housing" or "shaft x 2; housing" lists."""
    cell = table.cell(row, "needs")
    if not table.text(row, "needs") and cell not in part_names:
        return {}

    def is_known(entry: str) -> bool:
        name, _ = _parse_component(entry, part_names)
        return name in part_names

    needs: dict[str, int] = {}
    for entry in listed_names(cell, is_known):
        name, count = _parse_component(entry, part_names)
        needs[name] = needs.get(name, 0) + count
    return needs


def _parse_component(entry: str, part_names: Spellings) -> tuple[str, int]:
    """Return the part and the number in an entry. A part's name may itself have a number, as "6205 bearing" has."""
    readings = [(entry, 1)]
    for pattern in _COUNTED_COMPONENTS:
        if match := pattern.fullmatch(entry[:_LONGEST_COMPONENT]):
            readings.append((match["name"], int(match["count"])))
    for name, count in readings:
        if name in part_names:
            return part_names.find(name), count
    return readings[-1]
