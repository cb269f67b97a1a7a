"""Telling Pyomo's models, and how its solves end, without importing it."""

from __future__ import annotations

import traceback
from typing import Any

from iisframe.plugin import Ending, is_instance

_MODELS = (
    "pyomo.core.base.block.Block",
    "pyomo.core.base.block.BlockData",
    "pyomo.core.kernel.block.IBlock",
)
# By name, since each generation of Pyomo's interfaces has its own classes.
CONDITIONS = {
    **dict.fromkeys(
        ("infeasible", "provenInfeasible", "locallyInfeasible", "infeasibleOrUnbounded"),
        Ending.INFEASIBLE,
    ),
    **dict.fromkeys(
        ("other", "unknown", "unbounded", "error", "invalidProblem", "noSolution", "emptyModel"),
        Ending.DOUBTFUL,
    ),
}
_ERRORS = {
    "InfeasibleConstraintException": Ending.INFEASIBLE,
    "NoFeasibleSolutionError": Ending.DOUBTFUL,
    "NoOptimalSolutionError": Ending.DOUBTFUL,
    "NoSolutionError": Ending.DOUBTFUL,
}


def is_model(candidate: Any) -> bool:
    """Whether this is a Pyomo model or block, of the usual kind or of the kernel."""
    return is_instance(candidate, *_MODELS)


def ending_of_results(results: Any) -> Ending:
    return CONDITIONS.get(_condition(results) or "", Ending.UNRELATED)


def ending_of_error(error: Exception) -> Ending:
    """The same exception serves for "infeasible" and for a time limit with no solution yet.

    The results that tell them apart are still held by the frame that raised it.
    """
    kinds = (_ERRORS.get(cls.__name__) for cls in type(error).__mro__)
    ending = next(filter(None, kinds), Ending.UNRELATED)
    if ending is Ending.INFEASIBLE:
        return ending
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    for frame in reversed(frames):
        for name in ("results", "result", "res"):
            if _condition(frame.f_locals.get(name)):
                return ending_of_results(frame.f_locals[name])
    return ending


def _condition(results: Any) -> str | None:
    for holder in (results, getattr(results, "solver", None)):
        if (condition := getattr(holder, "termination_condition", None)) is not None:
            return str(getattr(condition, "name", condition))
    return None
