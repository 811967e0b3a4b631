"""Production systems as Dubois and Stecke (1989) model them: from routes and fixtures to a marked graph."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..formats.shared.files import FilePath, read_source, write_text
from .analysis.analysis import MachineResult, OperationResult, PartResult, ShopAnalysis, analyze
from .analysis.queueing import Comparison, compare
from .building.build import build
from .files.toml import read_shop, shop_text
from .search.optimizer import ShopOptimum, Step, optimize
from .shop import Machine, Part, Shop

__all__ = [
    "Comparison",
    "Machine",
    "MachineResult",
    "OperationResult",
    "Part",
    "PartResult",
    "Shop",
    "ShopAnalysis",
    "ShopOptimum",
    "Step",
    "analyze",
    "build",
    "compare",
    "optimize",
    "read",
    "write",
]


def read(
    path: FilePath, *, fixtures: Sequence[int] | Mapping[str, int] | None = None, sequence: Sequence[str] | None = None
) -> Shop:
    """A shop from TOML, a CSV of machines by parts, or a `.flowshop` file. The options override the file.

    Raises `InputError` with every fault of the file.
    """
    return read_shop(read_source(path), fixtures=fixtures, sequence=sequence)


def write(shop: Shop, path: FilePath) -> None:
    """Write a shop as TOML, atomically. Raises `InputError` if the file cannot be written."""
    write_text(path, [shop_text(shop)])
