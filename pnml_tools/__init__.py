"""Read timed Petri nets from many editors, write standard PNML, and analyse marked graphs exactly.

The public API is what this module, `pnml_tools.maxplus` and `pnml_tools.fms` list in `__all__`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pnml_tools import fms as fms
    from pnml_tools import maxplus as maxplus
    from pnml_tools.api.analysis import analyze, equations, from_matrix, latency, simulate, validate, write_equations
    from pnml_tools.api.behaviour import check, invariants
    from pnml_tools.api.edits import (
        close_workflow,
        keep_branch,
        order_resource,
        with_steady_start,
        with_times,
        with_values,
        write_times_template,
    )
    from pnml_tools.api.files import annotate, from_networkx, list_formats, open_file, read, to_networkx, verify, write
    from pnml_tools.api.performance import throughput
    from pnml_tools.api.pictures import Rendering, draw, report
    from pnml_tools.api.sizing import optimize, pareto_front
    from pnml_tools.api.versions import diff, merge
    from pnml_tools.api.what_if import sweep, with_settings
    from pnml_tools.batch.batch import Batch
    from pnml_tools.batch.gate import Gate
    from pnml_tools.batch.results import BatchRow, CheckRow, Sweep, ThroughputRow
    from pnml_tools.behaviour.results import Behaviour, Invariants
    from pnml_tools.diagnostics.codes import Code
    from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, NetError, PnmlError
    from pnml_tools.diagnostics.fixes import Fix
    from pnml_tools.formats.listing import FormatList
    from pnml_tools.markedgraph.equations.linear_system import Equations
    from pnml_tools.markedgraph.results import (
        Analysis,
        Circuit,
        CycleTimeRange,
        Latency,
        PlaceResult,
        Run,
        TransitionResult,
    )
    from pnml_tools.model.distribution import Distribution
    from pnml_tools.model.elements import Arc, Place, Transition
    from pnml_tools.model.net import Net
    from pnml_tools.netfile.net_file import NetFile
    from pnml_tools.netfile.results import Diff, FileSummary, NetSummary, StoredResults
    from pnml_tools.sizing.results import Optimum
    from pnml_tools.stochastic.results import Throughput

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
    "markedgraph.equations.linear_system": "Equations",
    "markedgraph.results": "Analysis Circuit CycleTimeRange Latency PlaceResult Run TransitionResult",
    "diagnostics.codes": "Code",
    "diagnostics.diagnostic": "Diagnostic InputError NetError PnmlError",
    "model.distribution": "Distribution",
    "diagnostics.fixes": "Fix",
    "model.net": "Net",
    "model.elements": "Arc Place Transition",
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
