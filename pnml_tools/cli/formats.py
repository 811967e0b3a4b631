"""pnml formats"""

from ..formats.pnml.dialects import DIALECTS
from ..formats.pnml.writer import WRITTEN
from ..formats.registry import FORMATS
from ..formats.shared.losses import FEATURES
from ..render.documents import json_text
from ..render.tables import Table, csv_text
from ..render.text import table_text
from . import options
from .console import write_output


def format_table() -> Table:
    columns = {
        "name": lambda i: FORMATS[i].name,
        "title": lambda i: FORMATS[i].title,
        "extensions": lambda i: FORMATS[i].suffixes,
        "read": lambda i: "r" in FORMATS[i].modes,
        "write": lambda i: "w" in FORMATS[i].modes,
        "holds": lambda i: tuple(feature for feature in FEATURES if feature in FORMATS[i].features),
    }
    return Table(columns, range(len(FORMATS)))


def command(form: options.TabularFormat = options.Tabular.text) -> None:
    """List the file formats, and what each can hold.

    Example: pnml formats
    """
    table = format_table()
    if form == "json":
        write_output(
            json_text(
                {
                    "formats": table,
                    "dialects": {
                        each.name: {"editor": each.editor, "write": each.name in WRITTEN} for each in DIALECTS
                    },
                }
            )
        )
    elif form == "csv":
        write_output(csv_text(table, exact=False))
    else:
        holds = table.columns["holds"]
        write_output(
            table_text(
                Table(
                    {**table.columns, "holds": lambda i: "everything" if len(holds(i)) == len(FEATURES) else holds(i)},
                    table.indices,
                )
            )
        )
        write_output(
            [
                "\nA shop (.toml, .flowshop) is read as the net that it builds.\nPNML dialects read: "
                f"{', '.join(each.name for each in DIALECTS)}\nPNML dialects written: {', '.join(WRITTEN)}\n"
            ]
        )
