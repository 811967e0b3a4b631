"""Production systems as Dubois and Stecke (1989) model them: from routes and fixtures to a marked graph.

A shop is parts that follow routes through machines. It repeats one input sequence of parts for ever, and one round of
that is a pass. A fixture is what a part holds for its whole route, such as a pallet.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from pnml_tools.fms.analysis.queueing import compare
from pnml_tools.fms.checks import exact_shop
from pnml_tools.fms.files.shop_file import ShopFile
from pnml_tools.fms.files.template import write_template
from pnml_tools.fms.files.toml_writer import shop_text
from pnml_tools.fms.results import (
    Addition,
    Advice,
    Comparison,
    ConfidenceInterval,
    Demand,
    MachineOrder,
    MachineResult,
    MachineShares,
    OperationResult,
    PartDemand,
    PartFlow,
    PartResult,
    ShopAnalysis,
    ShopOptimum,
    ShopSimulation,
    Step,
)
from pnml_tools.fms.search.optimizer import optimize
from pnml_tools.fms.shop import Machine, Operation, Part, Shop
from pnml_tools.fms.simulation.simulate import simulate
from pnml_tools.fms.steady_answers import analyze, build
from pnml_tools.formats.file_kinds import Kind
from pnml_tools.formats.write_guard import guard_write
from pnml_tools.io.files import PathOrStream
from pnml_tools.io.output_files import write_text

__all__ = [
    "Addition",
    "Advice",
    "Comparison",
    "ConfidenceInterval",
    "Demand",
    "Machine",
    "MachineOrder",
    "MachineResult",
    "MachineShares",
    "Operation",
    "OperationResult",
    "Part",
    "PartDemand",
    "PartFlow",
    "PartResult",
    "Shop",
    "ShopAnalysis",
    "ShopFile",
    "ShopOptimum",
    "ShopSimulation",
    "Step",
    "analyze",
    "build",
    "compare",
    "optimize",
    "read",
    "simulate",
    "write",
    "write_template",
]


def read(
    path: PathOrStream,
    *,
    fixtures: int | Sequence[int] | Mapping[str, int] | None = None,
    sequence: Sequence[str] | None = None,
    ignore: str | Iterable[str] = (),
) -> Shop:
    """Read a shop. To save a better one back into its file, use `ShopFile`.

    Parameters
    ----------
    path : str, path or open file
        TOML, a routing table, a table of machines by parts, or `.flowshop`. A table may be CSV or a workbook.
    fixtures : int, sequence of int, or mapping of name to int, optional
        Overrides the file: one number for each fixture type, or one for all.
    sequence : sequence of str, optional
        Overrides the file.
    ignore : str or iterable of str
        The names of columns and sheets that are not read, and without which answers are to be given all the same.

    Returns
    -------
    Shop

    Raises
    ------
    InputError
        With every fault of the file.

    See Also
    --------
    ShopFile : Keeps the file open for saving, with its comments.
    analyze : What the shop can make.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.read("samples/example2.toml").sequence
    ('a', 'a', 'b')
    """
    file = ShopFile(path, ignore=ignore)
    if fixtures is not None or sequence is not None:
        file.override(fixtures=fixtures, sequence=sequence)
    return file.shop


def write(shop: Shop, path: PathOrStream, *, force: bool = False) -> None:
    """Write a shop as a new TOML file, atomically.

    Parameters
    ----------
    shop : Shop
    path : str, path or open file
    force : bool
        Replace an existing file of another kind too.

    Raises
    ------
    InputError
        For a faulty shop, or if the file cannot be written.

    See Also
    --------
    ShopFile.save : Changes an existing file, and keeps its comments.
    write_template : A file to start from.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> shop = fms.read("samples/example2.toml")
    >>> fms.write(shop, "copy.toml")
    >>> fms.read("copy.toml") == shop
    True
    """
    text = shop_text(exact_shop(shop))
    guard_write(path, Kind.SHOP, force=force, origin=shop.file)
    write_text(path, [text])
