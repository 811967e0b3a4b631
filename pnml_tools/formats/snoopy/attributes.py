"""The named attributes in which Snoopy keeps the values of a node, an edge or a constant.

Some are tables, with a row for each set of values, of which one is active.
"""

from __future__ import annotations

from collections.abc import Collection

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.unknown_labels import report_unknown_value
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.io.xml.markup import Element, child, children, text_of
from pnml_tools.model.elements import Arc, Node

VOCABULARY = Vocabulary(
    {
        "Snoopy": "@version @revision netclass nodeclasses edgeclasses metadataclasses",
        "netclass": "@name",
        **{f"{kind}classes": f"@count {kind}class*" for kind in ("node", "edge", "metadata")},
        **dict.fromkeys(("nodeclass", "edgeclass", "metadataclass"), "@count @name"),
        "node": "@id @net @logic @coarse graphics attribute*",
        "edge": "@id @net @logic @coarse @source @target graphics attribute*",
        "attribute": "@name @type @id @net @logic #text colList",
        "colList": "@row_count @col_count @active_row @active_col colList_body",
        "colList_body": "colList_row*",
        "colList_row": "@nr colList_col*",
        "colList_col": "@nr #text",
    },
    {
        # The members of a class are accounted for each on its own.
        "": "nodeclass/node edgeclass/edge metadataclass/metadata metadataclass/node colList/colList_head",
        "sizes, colours and the positions of labels": "graphics/* attribute/graphics",
    },
)
#: The attributes that only number an element, or repeat its class or its mark as a logical node.
_BOOKKEEPING = ("ID", "Logic", "Node Type")


class Attributes:
    """The attributes of one element."""

    def __init__(self, builder: NetBuilder, element: Element) -> None:
        self._builder = builder
        self._element = element
        self._by_name = {attribute.get("name", ""): attribute for attribute in children(element, "attribute")}

    def text(self, *names: str) -> str:
        """Return the value of the first of these attributes that the element has, or "" if it has none."""
        attribute = next((self._by_name[name] for name in names if name in self._by_name), None)
        if attribute is None:
            return ""
        table = child(attribute, "colList")
        return text_of(attribute).strip() if table is None else self._active_value(table)

    def _active_value(self, table: Element) -> str:
        """Return the value in the active row of a table. If that is empty, the first row counts."""
        rows = []
        for row in children(child(table, "colList_body"), "colList_row"):
            cells = [text_of(cell).strip() for cell in children(row, "colList_col")]
            set_name, value, *_ = *cells, "", ""
            rows.append((set_name, value))
        if not rows:
            return ""
        row_by_number = {str(number): row for number, row in enumerate(rows)}
        _, first_value = rows[0]
        set_name, value = row_by_number.get(table.get("active_row", "0").strip(), rows[0])
        if len(rows) > 1:
            self._builder.note(f"of several sets of values, the active one was read: {quoted(set_name)}")
            self._builder.drop("the sets of values that are not active")
        return value or first_value

    def account(self, part: Node | Arc, understood: Collection[str]) -> None:
        """Report all in the element of a node or an arc that is not understood."""
        VOCABULARY.account(self._builder, self._element, part)
        for name in self._by_name:
            if name in understood or name in _BOOKKEEPING:
                continue
            text = self.text(name)
            if name != "Comment":
                report_unknown_value(self._builder, name, text, f"the attribute {quoted(name)}", part)
            elif text:
                self._builder.drop("the comments of nodes and arcs")
