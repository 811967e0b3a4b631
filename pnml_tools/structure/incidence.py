"""A net's incidence matrix."""

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import raise_errors
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.kernels.arrays import Array, magnitude, widened
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.net import Net
from pnml_tools.structure.checks.decision_free import DecisionSurvey
from pnml_tools.structure.checks.values import require_readable

#: The faults with which a matrix would not give the effect of each firing. An inhibitor arc moves no token.
_FATAL_CODES = (Code.DUPLICATE_ID, Code.DANGLING_ARC, Code.LIKE_NODES, Code.RESET_ARC)


def incidence_matrix(net: Net) -> Array:
    """Return the dense matrix Post − Pre, with a row for each place and a column for each transition.

    Raises if the net has something that the matrix would silently leave out.
    """
    require_readable(net)
    compiled = CompiledNet(net)
    if not (compiled.has_unique_ids and compiled.arc_moves_tokens.all()):
        raise_errors([fault for fault in DecisionSurvey(net).faults() if fault.code in _FATAL_CODES])
    entries = compiled.place_count * compiled.transition_count
    enforce_limit("MATRIX_ENTRIES", entries, "the incidence matrix is too large")
    zeros = np.zeros((compiled.place_count, compiled.transition_count), dtype=np.int64)
    matrix = widened(zeros, magnitude(compiled.weights) * len(net.arcs))
    post = compiled.post
    pre = compiled.pre
    np.add.at(matrix, (post.places, post.transitions), post.weights.astype(matrix.dtype))
    np.subtract.at(matrix, (pre.places, pre.transitions), pre.weights.astype(matrix.dtype))
    return matrix
