"""The calls that say what to change."""

from __future__ import annotations

from typing import Any, Literal, Unpack

from iisframe.analyses.diagnosis import case as diagnosis
from iisframe.analyses.repair import search as repair
from iisframe.api.arguments import Shared, prepare
from iisframe.api.shared import explains_shared
from iisframe.errors import require_choice
from iisframe.results import Diagnosis, Repair


@explains_shared
def find_repair(
    source: Any,
    *,
    norm: Literal["l1", "linf", "l2", "count"] = "l1",
    relative: bool = False,
    optimise: bool = False,
    **shared: Unpack[Shared],
) -> Repair:
    """Find the smallest change to limits, bounds and fixings that makes the model feasible.

    Args:
        {source}
        norm: Minimise the total change ("l1"), the largest ("linf"), their Euclidean size ("l2"),
            or their number ("count"). `weights` are the penalties.
        relative: Measure each change against the size of its limit.
        optimise: Among the smallest repairs, take the best for the model's own objective.
        {shared}

    Example:
        >>> repair = iisframe.find_repair("docs/examples/dispatch.py")
        >>> with repair.applied() as repaired:
        ...     iisframe.find_iis(repaired).status
        <Status.FEASIBLE: 'feasible'>
    """
    require_choice("norm", norm, repair.NORMS)
    task = prepare(source, shared).keeping_assumptions()
    repairing = repair.Repairing(task, norm, relative, optimise)
    with task.run.until_stopped():
        repairing.search()
    return repairing.result()


@explains_shared
def diagnose(source: Any, **shared: Unpack[Shared]) -> Diagnosis:
    """Say what is wrong, why, and what to change, within 60 s unless a time limit is set.

    Args:
        {source}
        {shared}

    Example:
        >>> report = iisframe.diagnose("docs/examples/dispatch.py")
        >>> print(report)
        dispatch is infeasible...
    """
    return diagnosis.diagnose(prepare(source, shared, default_seconds=diagnosis.DEFAULT_SECONDS))
