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


def incidence_matrix(net: Net) -> Array:
    """Post minus pre, dense. Raises if the net has something that the matrix would silently leave out."""
    require_readable(net)
    compiled = CompiledNet(net)
    if not (compiled.has_unique_ids and compiled.arc_moves_tokens.all()):
        fatal = (Code.DUPLICATE_ID, Code.DANGLING_ARC, Code.LIKE_NODES, Code.RESET_ARC)
        raise_errors([fault for fault in DecisionSurvey(net).faults() if fault.code in fatal])
    shape = compiled.place_count, compiled.transition_count
    enforce_limit("MATRIX_ENTRIES", shape[0] * shape[1], "the incidence matrix is too large")
    matrix = widened(np.zeros(shape, dtype=np.int64), magnitude(compiled.weights) * len(net.arcs))
    for sign, (places, transitions, weights) in ((1, compiled.post), (-1, compiled.pre)):
        np.add.at(matrix, (places, transitions), sign * weights.astype(matrix.dtype))
    return matrix
