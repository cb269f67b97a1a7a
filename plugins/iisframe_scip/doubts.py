"""The subsystems that SCIP changes as it reads them, so that its "infeasible" proves nothing."""

from __future__ import annotations

import numpy as np

from iisframe.plugin import Expression, Limits, Mask, Problem

_EPSILON = 1e-9  # SCIP takes anything smaller for zero
_HUGE = 1e15  # and leaves anything larger out of its arithmetic


def doubt(problem: Problem, limits: Limits) -> str | None:
    """Why "infeasible" cannot be believed of this subsystem, or None if it can."""
    live = np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)
    if _loses_a_term(problem, limits, live):
        return f"SCIP takes coefficients under {_EPSILON:g} for zero"
    lower = np.concatenate([limits.row_lower, limits.col_lower])
    upper = np.concatenate([limits.row_upper, limits.col_upper])
    if (lower >= _HUGE).any() or (upper <= -_HUGE).any():
        return f"SCIP cannot reach values beyond {_HUGE:g}"
    for i, expression in problem.nonlinear.items():
        if live[i] and (reason := _doubt_expression(expression, limits)):
            return reason
    return None


def _loses_a_term(problem: Problem, limits: Limits, live: Mask) -> bool:
    a = problem.matrix
    tiny = np.flatnonzero(np.abs(a.data) <= _EPSILON)
    tiny = tiny[live[np.searchsorted(a.indptr, tiny, side="right") - 1]]
    reach = np.maximum(np.abs(limits.col_lower), np.abs(limits.col_upper))[a.indices[tiny]]
    return bool((np.abs(a.data[tiny]) * reach > _EPSILON).any())


def _doubt_expression(expression: Expression, limits: Limits) -> str | None:
    nodes = expression.nodes
    varies: list[bool] = []
    for op, args, value in nodes:
        varies.append(op == "column" or any(varies[k] for k in args))
        if op == "constant" and 0 < abs(value) <= _EPSILON:
            return f"SCIP takes constants under {_EPSILON:g} for zero"
        if op == "power" and varies[args[0]] and varies[args[1]]:
            base = nodes[args[0]]
            if not (base.op == "column" and limits.col_lower[int(base.value)] > 0):
                return "SCIP searches x ** y only where x is positive"
    return None
