"""The results for a shop. docs/shops.md defines each figure."""

from pnml_tools.fms.results.advice import Addition, Advice, Demand, FreeChange, PartDemand
from pnml_tools.fms.results.analysis import (
    Comparison,
    MachineOrder,
    MachineResult,
    OperationResult,
    PartResult,
    ShopAnalysis,
)
from pnml_tools.fms.results.optimum import FixtureCurvePoint, ShopOptimum, Step
from pnml_tools.fms.results.simulation import ConfidenceInterval, MachineShares, PartFlow, ShopSimulation
from pnml_tools.fms.shop import Shop
from pnml_tools.stochastic.results import Figure

__all__ = [
    "Addition",
    "Advice",
    "Comparison",
    "ConfidenceInterval",
    "Demand",
    "Figure",
    "FixtureCurvePoint",
    "FreeChange",
    "MachineOrder",
    "MachineResult",
    "MachineShares",
    "OperationResult",
    "PartDemand",
    "PartFlow",
    "PartResult",
    "Shop",
    "ShopAnalysis",
    "ShopOptimum",
    "ShopSimulation",
    "Step",
]
