"""Linear and integer programs, solved by HiGHS. It works in floating point, so callers confirm its answers exactly."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from pnml_tools.kernels.deadline import Deadline

Status: TypeAlias = Literal["optimal", "infeasible", "unbounded", "unknown"]

_STATUSES: dict[str, Status] = {"kOptimal": "optimal", "kInfeasible": "infeasible", "kUnbounded": "unbounded"}
#: HiGHS takes a time limit of 0 for none at all.
_LEAST_SECONDS = 0.01
#: HiGHS's status of a solution that meets every constraint.
_FEASIBLE = 2


class LinearProgram:
    """Minimises a linear cost over bounded variables, under constraints that may be added between two solutions."""

    def __init__(
        self, lower: Sequence[float], upper: Sequence[float], deadline: Deadline, *, presolve: bool = True
    ) -> None:
        """Make a program with one variable for each pair of a lower and an upper bound, and no cost."""
        import highspy

        #: The solver itself, for what only one caller needs, such as a dual ray.
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("mip_rel_gap", 0.0)
        self.highs.setOptionValue("presolve", "choose" if presolve else "off")
        self.highs.setOptionValue("time_limit", max(_LEAST_SECONDS, deadline.seconds_left))
        self.highs.addVars(len(lower), np.array(lower, dtype=float), np.array(upper, dtype=float))
        self._variables = np.arange(len(lower), dtype=np.int32)

    def set_costs(self, costs: Sequence[float]) -> None:
        """Give each variable its cost."""
        self.highs.changeColsCost(len(self._variables), self._variables, np.array(costs, dtype=float))

    def require_integers(self) -> None:
        """Allow only whole values for the variables."""
        is_integer = np.ones(len(self._variables), dtype=np.uint8)
        self.highs.changeColsIntegrality(len(self._variables), self._variables, is_integer)

    def add_constraint(self, coefficients: Mapping[int, int], low: float = -math.inf, high: float = math.inf) -> None:
        """Require that the sum of the variables, each times its coefficient, lies from `low` to `high`."""
        variables = np.array(list(coefficients), dtype=np.int32)
        values = np.array(list(coefficients.values()), dtype=float)
        self.highs.addRow(low, high, len(coefficients), variables, values)

    def solve(self) -> Status:
        """Solve the program, and return how that ended. At the deadline it is "unknown"."""
        self.highs.run()
        return _STATUSES.get(self.highs.getModelStatus().name, "unknown")

    def solution(self) -> list[float] | None:
        """Return the best values that were found; None if none meet every constraint."""
        if self.highs.getInfo().primal_solution_status != _FEASIBLE:
            return None
        return list(self.highs.getSolution().col_value)

    def cost_bound(self) -> float:
        """Return the cost below which an integer program was shown to have no solution."""
        return float(self.highs.getInfo().mip_dual_bound)
