"""Read timed Petri nets from many editors, write standard PNML, and analyse marked graphs exactly.

The public API is what this module, `pnml_tools.maxplus` and `pnml_tools.fms` list in `__all__`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .model.diagnostics import Diagnostic, InputError, NetError, PnmlError
from .model.net import VIEWS, Arc, Net, Place, Transition

if TYPE_CHECKING:
    from . import fms as fms
    from . import maxplus as maxplus
    from .api import (
        analyze,
        annotate,
        from_networkx,
        optimize,
        read,
        simulate,
        to_networkx,
        validate,
        verify,
        with_times,
        write,
    )
    from .markedgraph.results import Analysis, Circuit, CycleTimeRange, PlaceResult, TransitionResult
    from .markedgraph.simulation import Run
    from .sizing.optimizer import Optimum

__version__ = "1.0.0"

__all__ = [
    "Analysis",
    "Arc",
    "Circuit",
    "CycleTimeRange",
    "Diagnostic",
    "InputError",
    "Net",
    "NetError",
    "Optimum",
    "Place",
    "PlaceResult",
    "PnmlError",
    "Run",
    "Transition",
    "TransitionResult",
    "analyze",
    "annotate",
    "from_networkx",
    "optimize",
    "read",
    "simulate",
    "to_networkx",
    "validate",
    "verify",
    "with_times",
    "write",
]

_HOMES = {"Optimum": ".sizing.optimizer", "Run": ".markedgraph.simulation"}

if not TYPE_CHECKING:

    def __getattr__(name):
        """Import each part on first use, so that a command loads only what it runs."""
        if name in ("fms", "maxplus"):
            return import_module(f".{name}", __name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(
            import_module(_HOMES.get(name, ".api" if name.islower() else ".markedgraph.results"), __name__), name
        )


def __dir__() -> list[str]:
    return [*__all__, "__version__", "fms", "maxplus"]


VIEWS["picture"] = lambda net: import_module(".render.subject", __name__).Subject.of(net).picture(1200)[0]
VIEWS["result"] = lambda result: import_module(".render.report", __name__).result_html(result)
