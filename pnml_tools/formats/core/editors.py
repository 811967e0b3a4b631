"""The editors for which a net can be written, and whether each keeps our records when it saves.

*Our records* are whatever pnml-tools adds to a file for its own use: `<toolspecific>` blocks in PNML, and comments in
other formats. docs/editors.md says which versions were tried.
"""

from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.formats.core.loss_reports import report_rewrite
from pnml_tools.model.net import Net


class Editor(NamedTuple):
    """A program that opens a written net, and may save it again."""

    title: str
    #: Whether it was seen to keep our records. One that was never run is not relied on.
    keeps_records: bool


#: By the name of its dialect of PNML, or of its format. For "iso" it is the standard's reference implementation.
EDITORS = {
    "iso": Editor("PNML Framework", keeps_records=True),
    "woped": Editor("WoPeD", keeps_records=True),
    "pipe": Editor("PIPE", keeps_records=False),
    "tapaal": Editor("TAPAAL", keeps_records=False),
    "tina": Editor("TINA", keeps_records=False),
    "prom": Editor("ProM", keeps_records=False),
    "pm4py": Editor("pm4py", keeps_records=False),
    "greatspn": Editor("GreatSPN", keeps_records=False),
    "tpne": Editor("TimedPetriNetEditor", keeps_records=False),
}


def keeps_records(name: str) -> bool:
    """Return whether our records outlast a save in the editor of the dialect or the format of that name."""
    return name in EDITORS and EDITORS[name].keeps_records


def records_hint(dialect: str) -> str:
    """Return the hint for a value that is only in our records, which says for how long it is safe there."""
    editor = EDITORS[dialect]
    if dialect == "iso":
        return "pnml-tools reads it from its own records in the file, which most editors drop when they save"
    if editor.keeps_records:
        return f"pnml-tools reads it from its own records in the file, which {editor.title} keeps"
    return f"pnml-tools reads it from its own records in the file, but count on those only until {editor.title} saves"


def report_way_home(net: Net, name: str) -> None:
    """Tell how to get back what was lost or rewritten for the editor of a dialect or a format, if anything was.

    The diagnostics of `net` must be just those of the conversion.
    """
    if name == "iso" or name not in EDITORS:
        return
    editor = EDITORS[name]
    changes = [diagnostic for diagnostic in net.diagnostics if diagnostic.code in (Code.LOST, Code.REWRITTEN)]
    if editor.keeps_records:
        changes = [change for change in changes if change.hint != records_hint(name)]
    if changes:
        message = f"keep the original: a file that {editor.title} has saved may lack what was lost or rewritten here"
        report_rewrite(net, message, Fix("bring-home"))
