"""A net's incidence matrix."""

import numpy as np

from ..kernels.arrays import Array, magnitude, widened
from ..model.codes import Code
from ..model.compiled import CompiledNet
from ..model.diagnostics import raise_errors
from ..model.limits import enforce_limit
from ..model.net import Net
from .decision_free import DecisionSurvey
from .values import require_readable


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
