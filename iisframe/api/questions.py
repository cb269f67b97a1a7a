"""The calls that ask about a model that may well be feasible."""

from __future__ import annotations

from typing import Any, Unpack

from iisframe.analyses.questions import blocked, involved, tradeoffs
from iisframe.analyses.questions import point as points
from iisframe.analyses.questions import violations as plans
from iisframe.analyses.questions import why_not as wishing
from iisframe.api.arguments import Shared, prepare
from iisframe.api.shared import explains_shared
from iisframe.errors import UsageError
from iisframe.results.questions import Blocked, Involved, Point, Tradeoffs, Violations, WhyNot


@explains_shared
def why_not(source: Any, *wishes: Any, **shared: Unpack[Shared]) -> WhyNot:
    """Say why the model cannot grant some wishes, or what they cost in the objective if it can.

    Args:
        {source}
        wishes: Comparisons of the model's own expressions, or text such as "tables >= 30". Text
            is linear in variables, objectives and `sum(pattern)`, and is never evaluated.
        {shared}

    Example:
        >>> answer = iisframe.why_not("docs/examples/workshop.py", "tables >= 30")
        >>> answer.status.value, answer.reach[0].best
        ('infeasible', 20.0)
    """
    task = prepare(source, shared)
    if not (rows := wishing.read_wishes(task.problem, wishes)):
        raise UsageError('why_not needs a wish, such as "tables >= 30"')
    return wishing.why_not(task, rows)


@explains_shared
def violations(source: Any, point: Any = None, **shared: Unpack[Shared]) -> Violations:
    """List the constraints and bounds that a plan breaks, worst first.

    Args:
        {source}
        point: The plan: a mapping from variables or their names to values, or the path of a JSON
            file or of a solver's solution file. By default, the values in the model. A solution
            file leaves out zeros; other missing values are filled in so as to break little.
        {shared}

    Example:
        >>> broken = iisframe.violations("docs/examples/workshop.py", {"chairs": 10, "tables": 20})
        >>> broken[0].member.name, broken[0].amount
        ('timber', 20.0)
    """
    return plans.violations(prepare(source, shared), point)


@explains_shared
def find_involved(source: Any, **shared: Unpack[Shared]) -> Involved:
    """Find the members that may be in some IIS. Every other member is in none.

    Args:
        {source}
        {shared}

    Example:
        >>> involved = iisframe.find_involved("docs/examples/dispatch.py")
        >>> "balance[18]" in {member.name for member in involved.members}
        True
    """
    return involved.find_involved(prepare(source, shared))


@explains_shared
def find_blocked(source: Any, **shared: Unpack[Shared]) -> Blocked:
    """Find the variables that can only be zero. The result's `why` explains any of them.

    Args:
        {source}
        {shared}

    Example:
        >>> iisframe.find_blocked("docs/examples/workshop.py").variables
        ()
    """
    task = prepare(source, shared)
    return blocked.find_blocked(task, lambda: prepare(task.problem, shared))


@explains_shared
def find_tradeoffs(source: Any, objectives: Any = None, **shared: Unpack[Shared]) -> Tradeoffs:
    """Find the sets of objectives that cannot all be at their best, and what is in the way.

    Args:
        {source}
        objectives: The model's objectives or their names, or text such as "max tables". By
            default, all that the model has, active or not.
        {shared}

    Example:
        >>> goals = ["max chairs", "max tables"]
        >>> iisframe.find_tradeoffs("docs/examples/workshop.py", goals).conflicts
        (('max chairs', 'max tables'),)
    """
    task = prepare(source, shared)
    return tradeoffs.find_tradeoffs(task, tradeoffs.read_goals(task.problem, objectives))


@explains_shared
def find_point(source: Any, **shared: Unpack[Shared]) -> Point:
    """Find any feasible point, as quickly as can be, and check it against the model.

    Args:
        {source}
        {shared}

    Example:
        >>> sorted(iisframe.find_point("docs/examples/workshop.py").point)
        ['chairs', 'tables']
    """
    return points.find_point(prepare(source, shared))
