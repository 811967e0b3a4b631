# The public names. `lazy_loader` reads this file as well as type checkers do, and it needs relative imports.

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
from .api.markings import enabled, fire, initial_marking, reachability_graph, with_firings, write_reachability_graph
from .api.performance import throughput
from .api.pictures import Rendering, draw, report
from .api.round_trip import with_editor_changes
from .api.sizing import optimize, pareto_front
from .api.timetables import timetable
from .api.versions import diff, merge
from .api.what_if import cycle_time_curve, sweep, with_settings
from .batch.batch import Batch
from .batch.gate import Gate
from .batch.results import BatchRow, CheckRow, DiffRow, NetFigures, Sweep, SweepRow, ThroughputRow
from .behaviour.results import Behaviour, Invariants, PumpingSequence, QueryAnswer
from .diagnostics.codes import Code
from .diagnostics.diagnostic import Diagnostic, InputError, NetError, PnmlError
from .diagnostics.fixes import Fix
from .formats.listing import DialectRow, FormatList, FormatRow
from .markedgraph.curve.results import CurvePiece, CycleTimeCurve
from .markedgraph.equations.linear_system import Equations, Link, Term
from .markedgraph.results import (
    Analysis,
    BrokenWindow,
    Circuit,
    CycleTimeRange,
    Latency,
    PlaceResult,
    Run,
    TransitionResult,
)
from .markedgraph.timetable.results import LateFiring, PlaceSlack, Timetable
from .maxplus.series import Series
from .model.distribution import Distribution
from .model.elements import Arc, Place, Resource, Transition
from .model.net import Net
from .netfile.net_file import NetFile
from .netfile.results import (
    Change,
    Diff,
    FileSummary,
    NetSummary,
    OldAndNew,
    StoredPlace,
    StoredResults,
    StoredTransition,
)
from .sizing.results import Optimum
from .stochastic.results import CaseTime, PlaceLoad, Throughput, TransitionRate

__version__: str
__all__ = [
    "Analysis",
    "Arc",
    "Batch",
    "BatchRow",
    "Behaviour",
    "BrokenWindow",
    "CaseTime",
    "Change",
    "CheckRow",
    "Circuit",
    "Code",
    "CurvePiece",
    "CycleTimeCurve",
    "CycleTimeRange",
    "Diagnostic",
    "DialectRow",
    "Diff",
    "DiffRow",
    "Distribution",
    "Equations",
    "FileSummary",
    "Fix",
    "FormatList",
    "FormatRow",
    "Gate",
    "InputError",
    "Invariants",
    "LateFiring",
    "Latency",
    "Link",
    "Net",
    "NetError",
    "NetFigures",
    "NetFile",
    "NetSummary",
    "OldAndNew",
    "Optimum",
    "Place",
    "PlaceLoad",
    "PlaceResult",
    "PlaceSlack",
    "PnmlError",
    "PumpingSequence",
    "QueryAnswer",
    "Rendering",
    "Resource",
    "Run",
    "Series",
    "StoredPlace",
    "StoredResults",
    "StoredTransition",
    "Sweep",
    "SweepRow",
    "Term",
    "Throughput",
    "ThroughputRow",
    "Timetable",
    "Transition",
    "TransitionRate",
    "TransitionResult",
    "analyze",
    "annotate",
    "check",
    "close_workflow",
    "cycle_time_curve",
    "diff",
    "draw",
    "enabled",
    "equations",
    "fire",
    "from_matrix",
    "from_networkx",
    "initial_marking",
    "invariants",
    "keep_branch",
    "latency",
    "list_formats",
    "merge",
    "open_file",
    "optimize",
    "order_resource",
    "pareto_front",
    "reachability_graph",
    "read",
    "report",
    "simulate",
    "sweep",
    "throughput",
    "timetable",
    "to_networkx",
    "validate",
    "verify",
    "with_editor_changes",
    "with_firings",
    "with_settings",
    "with_steady_start",
    "with_times",
    "with_values",
    "write",
    "write_equations",
    "write_reachability_graph",
    "write_times_template",
]
