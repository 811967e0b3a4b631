"""Read timed Petri nets from many editors, write standard PNML, and analyse marked graphs exactly.

The public API is what this module, `pnml_tools.maxplus` and `pnml_tools.fms` list in `__all__`. This module's names
are declared in `__init__.pyi`. Each is imported on first use, so that a command loads only what it runs.
"""

import lazy_loader

__version__ = "2.0.0"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
_SUBPACKAGES = ("fms", "maxplus")
__all__ = [name for name in _names if name not in _SUBPACKAGES]
