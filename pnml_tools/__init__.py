"""Read timed Petri nets from many editors, write standard PNML, and analyse marked graphs exactly.

The public API is what this module, `pnml_tools.maxplus` and `pnml_tools.fms` list in `__all__`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import fms as fms
    from . import maxplus as maxplus
    from .api.analysis import analyze, equations, from_matrix, latency, simulate, validate, write_equations
    from .api.behaviour import check, invariants
    from .api.edits import (
        close_workflow,
        keep_branch,
        order_resource,
        with_steady_start,
        with_times,
        with_values,
        write_times_template,
    )
    from .api.files import annotate, from_networkx, list_formats, open_file, read, to_networkx, verify, write
    from .api.performance import throughput
    from .api.pictures import Rendering, draw, report
    from .api.sizing import optimize, pareto_front
    from .api.versions import diff, merge
    from .api.what_if import sweep, with_settings
    from .batch.batch import Batch
    from .batch.gate import Gate
    from .batch.results import BatchRow, CheckRow, Sweep, ThroughputRow
    from .behaviour.results import Behaviour, Invariants
    from .formats.listing import FormatList
    from .markedgraph.linear_system import Equations
    from .markedgraph.results import Analysis, Circuit, CycleTimeRange, Latency, PlaceResult, Run, TransitionResult
    from .model.codes import Code
    from .model.diagnostics import Diagnostic, InputError, NetError, PnmlError
    from .model.distribution import Distribution
    from .model.fixes import Fix
    from .model.net import Net
    from .model.parts import Arc, Place, Transition
    from .netfile.net_file import NetFile
    from .netfile.results import Diff, FileSummary, NetSummary, StoredResults
    from .sizing.results import Optimum
    from .stochastic.results import Throughput

__version__ = "1.1.0"
__all__ = [
    "Analysis",
    "Arc",
    "Batch",
    "BatchRow",
    "Behaviour",
    "CheckRow",
    "Circuit",
    "Code",
    "CycleTimeRange",
    "Diagnostic",
    "Diff",
    "Distribution",
    "Equations",
    "FileSummary",
    "Fix",
    "FormatList",
    "Gate",
    "InputError",
    "Invariants",
    "Latency",
    "Net",
    "NetError",
    "NetFile",
    "NetSummary",
    "Optimum",
    "Place",
    "PlaceResult",
    "PnmlError",
    "Rendering",
    "Run",
    "StoredResults",
    "Sweep",
    "Throughput",
    "ThroughputRow",
    "Transition",
    "TransitionResult",
    "analyze",
    "annotate",
    "check",
    "close_workflow",
    "diff",
    "draw",
    "equations",
    "from_matrix",
    "from_networkx",
    "invariants",
    "keep_branch",
    "latency",
    "list_formats",
    "merge",
    "open_file",
    "optimize",
    "order_resource",
    "pareto_front",
    "read",
    "report",
    "simulate",
    "sweep",
    "throughput",
    "to_networkx",
    "validate",
    "verify",
    "with_settings",
    "with_steady_start",
    "with_times",
    "with_values",
    "write",
    "write_equations",
    "write_times_template",
]

#: The module of each public name.
_HOMES = {
    "api.analysis": "analyze equations from_matrix latency simulate validate write_equations",
    "api.behaviour": "check invariants",
    "api.edits": (
        "close_workflow keep_branch order_resource with_steady_start with_times with_values write_times_template"
    ),
    "api.files": "annotate from_networkx list_formats open_file read to_networkx verify write",
    "api.performance": "throughput",
    "api.pictures": "Rendering draw report",
    "api.sizing": "optimize pareto_front",
    "api.versions": "diff merge",
    "api.what_if": "sweep with_settings",
    "batch.batch": "Batch",
    "batch.gate": "Gate",
    "batch.results": "BatchRow CheckRow Sweep ThroughputRow",
    "behaviour.results": "Behaviour Invariants",
    "formats.listing": "FormatList",
    "markedgraph.linear_system": "Equations",
    "markedgraph.results": "Analysis Circuit CycleTimeRange Latency PlaceResult Run TransitionResult",
    "model.codes": "Code",
    "model.diagnostics": "Diagnostic InputError NetError PnmlError",
    "model.distribution": "Distribution",
    "model.fixes": "Fix",
    "model.net": "Net",
    "model.parts": "Arc Place Transition",
    "netfile.net_file": "NetFile",
    "netfile.results": "Diff FileSummary NetSummary StoredResults",
    "stochastic.results": "Throughput",
    "sizing.results": "Optimum",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        """Import each part on first use, so that a command loads only what it runs."""
        if name in ("fms", "maxplus"):
            return import_module(f".{name}", __name__)
        for module, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "fms", "maxplus"]
