"""A workbook to fill in. It holds a small example, so that it can be analysed as it is."""

from pnml_tools.fms.files.shop_sheets import HELP_SHEET
from pnml_tools.formats.file_kinds import Kind
from pnml_tools.formats.write_guard import guard_write
from pnml_tools.io.files import PathOrStream
from pnml_tools.io.output_files import write_bytes
from pnml_tools.io.workbook_writer import workbook_bytes

#: By name, the rows of each sheet. None is an empty cell.
_SHEETS: dict[str, list[tuple[object, ...]]] = {
    "Routing": [
        ("Part", "Op", "Work center", "Time (min)", "With", "CV", "Scrap", "Setup (min)"),
        ("shaft", 10, "Saw", 2, "Operator"),
        ("shaft", 20, "Lathe", 11.5, None, 0.2),
        ("housing", 10, "Saw", 1.5, "Operator"),
        ("housing", 20, "Mill", 7),
        ("gearbox", 10, "Assembly", 4, "Operator", 0.3),
    ],
    "Machines": [
        ("Work center", "Count", "Buffer", "Speed", "CV", "MTBF (min)", "MTTR (min)"),
        ("Lathe", 2, None, None, None, 460, 40),
        ("Mill", 1, None, None, None, 900, 60),
        ("Operator", 1),
    ],
    "Demand": [
        ("Part", "Demand (per week)", "Needs", "Fixtures (Kanbans)", "Lot size"),
        ("gearbox", 400, "2 shaft, 1 housing"),
        ("shaft", None, None, 10),
        ("housing", None, None, 5),
    ],
    "Calendar": [("Hours (per week)",), (80,)],
    HELP_SHEET: [
        ("Column", "What to write"),
        (None, "Replace the example. Only Part, Work center and Time are needed; any other column or sheet may go."),
        ("Op", "The operations of a part are done in the order of these numbers."),
        ("Time", "For one piece, in the unit of the title; or with a unit of its own, as 90 s or 0:02:30."),
        ("With", "Operators and robots that are held while the work lasts, with commas between them."),
        ("CV", "The deviation of a time over its mean. Empty or 0 is a fixed time, and 1 is exponential."),
        ("Scrap", "The chance that the part is discarded after this operation, as 0.02 or 2%."),
        ("Setup", "The time that the operation takes once for each lot, beside its Time for each piece."),
        ("Count", "The number of identical machines or operators. Empty is 1."),
        ("Buffer", "The spaces for lots before the work center. Empty is unlimited."),
        ("Speed", "The times are divided by it. Empty is 1."),
        ("MTBF, MTTR", "The mean busy time between failures, and the mean time to repair."),
        ("Demand", "The end products that are wanted in the working hours of the calendar."),
        ("Needs", "The components that are assembled at the part's first operation."),
        ("Fixtures, Kanbans", "The most lots of this part that are under way at once. Empty is as many as needed."),
        ("Lot size", "The pieces that move and are worked as one. Empty is 1."),
    ],
}


def write_template(path: PathOrStream, *, force: bool = False) -> None:
    """Write a workbook with the sheets and the columns of a shop, filled with an example.

    Parameters
    ----------
    path : str, path or open file
        An `.xlsx` file.
    force : bool
        Replace an existing file, even if it is not the untouched template.

    Raises
    ------
    InputError
        If the file exists with other content, since it may have been filled in; or cannot be written.

    See Also
    --------
    read : Reads the workbook once it is filled in.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.write_template("line.xlsx")
    >>> list(fms.read("line.xlsx").parts)
    ['shaft', 'housing', 'gearbox']
    """
    template = workbook_bytes(_SHEETS)
    guard_write(path, Kind.SHOP_TEMPLATE, force=force, template=template)
    write_bytes(path, [template])
