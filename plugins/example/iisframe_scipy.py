"""An iisframe oracle that gives only verdicts, from scipy.optimize.milp."""

import numpy as np
from scipy import sparse

from iisframe.plugin import FeasibilityOracle, Outcome, UsageError, Verdict, hookimpl


class ScipyOracle(FeasibilityOracle):
    name = "scipy"
    accepts = frozenset({"linear", "integer"})

    def check(self, active, time_limit):
        from scipy.optimize import milp  # here, so that listing the oracles stays quick

        if unknown := self.options.keys() - {"presolve", "node_limit"}:
            raise UsageError(f"scipy has no option {min(unknown)!r}")
        limits = self.problem.limits(active)
        # milp refuses a problem with no variables, so every problem gets a spare one.
        spare = sparse.csr_array((self.problem.n_rows, 1))
        matrix = sparse.hstack([self.problem.matrix, spare])
        result = milp(
            np.zeros(matrix.shape[1]),
            integrality=np.append(limits.integer, False),
            bounds=(np.append(limits.col_lower, 0), np.append(limits.col_upper, 0)),
            constraints=(matrix, limits.row_lower, limits.row_upper),
            options={"time_limit": time_limit, **self.options},
        )
        if result.status == 0:
            return Outcome(Verdict.FEASIBLE)
        if result.message.startswith("The problem is infeasible"):  # status 2 covers errors too
            return Outcome(Verdict.INFEASIBLE)
        return Outcome(Verdict.UNKNOWN, reason=result.message)


@hookimpl
def iisframe_oracles():
    return [ScipyOracle]
