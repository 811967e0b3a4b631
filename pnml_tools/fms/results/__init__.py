"""The results for a shop. docs/shops.md defines each figure."""

from pnml_tools.fms.results.analysis import (
    Addition,
    Advice,
    Comparison,
    Demand,
    MachineResult,
    OperationResult,
    PartDemand,
    PartResult,
    ShopAnalysis,
)
from pnml_tools.fms.results.optimum import FixtureCurvePoint, MachineOrder, ShopOptimum, Step
from pnml_tools.fms.results.simulation import ConfidenceInterval, MachineShares, PartFlow, ShopSimulation
from pnml_tools.stochastic.results import Figure

__all__ = [
    "Addition",
    "Advice",
    "Comparison",
    "ConfidenceInterval",
    "Demand",
    "Figure",
    "FixtureCurvePoint",
    "MachineOrder",
    "MachineResult",
    "MachineShares",
    "OperationResult",
    "PartDemand",
    "PartFlow",
    "PartResult",
    "ShopAnalysis",
    "ShopOptimum",
    "ShopSimulation",
    "Step",
]
