# The public names. `lazy_loader` reads this file as well as type checkers do, and it needs relative imports.

from . import fms as fms
from . import maxplus as maxplus
from .stochastic.results import TransitionRate, PlaceLoad, CaseTime
from .batch.results import SweepRow, NetFigures
from .netfile.results import Change, OldAndNew, StoredTransition, StoredPlace
from .markedgraph.results import BrokenWindow
from .behaviour.results import PumpingSequence
from .formats.listing import FormatRow, DialectRow
from .markedgraph.equations.linear_system import Term, Link
from .maxplus.series import Series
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
from .diagnostics.codes import Code
from .diagnostics.diagnostic import Diagnostic, InputError, NetError, PnmlError
from .diagnostics.fixes import Fix
from .formats.listing import FormatList
from .markedgraph.equations.linear_system import Equations
from .markedgraph.results import (
    Analysis,
    Circuit,
    CycleTimeRange,
    Latency,
    PlaceResult,
    Run,
    TransitionResult,
)
from .model.distribution import Distribution
from .model.elements import Arc, Place, Resource, Transition
from .model.net import Net
from .netfile.net_file import NetFile
from .netfile.results import Diff, FileSummary, NetSummary, StoredResults
from .sizing.results import Optimum
from .stochastic.results import Throughput

__version__: str
__all__ = [
    "TransitionRate",
    "PlaceLoad",
    "CaseTime",
    "SweepRow",
    "NetFigures",
    "Change",
    "OldAndNew",
    "StoredTransition",
    "StoredPlace",
    "BrokenWindow",
    "PumpingSequence",
    "FormatRow",
    "DialectRow",
    "Term",
    "Link",
    "Series",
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
    "Resource",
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
