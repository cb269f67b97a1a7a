"""An exact proof of an integer conflict: a closed tree, and an exact witness for each member."""

from __future__ import annotations

from dataclasses import replace

from iisframe.analyses.evidence.witnesses import are_exact, with_witnesses
from iisframe.analyses.iis import tuning
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.task import Task
from iisframe.filters.discrete.branching import Closed, branch_and_bound, is_mixed_integer
from iisframe.oracle import Verdict
from iisframe.problem import restrict
from iisframe.proof.trees import exact_tree
from iisframe.proof.witnesses import ExactPoints


def checkable(task: Task, raw: RawIIS) -> RawIIS:
    """Add all the evidence that `verify` can use, as far as the time allows."""
    if raw.verdict is not Verdict.INFEASIBLE or not raw.irreducible:
        return raw
    task.run.begin("finding witnesses")
    raw = with_witnesses(task, raw)
    with task.run.until_stopped():
        return with_tree(task, raw, tuning.MOST_NODES) or replace(raw, verdict=Verdict.UNKNOWN)
    return raw


def with_tree(task: Task, raw: RawIIS, nodes: int) -> RawIIS | None:
    """Add a tree if one closes within `nodes`. Return None if branching finds a point instead."""
    run, small = task.run, restrict(task.problem, raw.members)
    members = small.problem.members
    if raw.certificate or raw.exact or not is_mixed_integer(small.problem, members):
        return raw
    if raw.tree is None:
        run.begin("proving")
        found = branch_and_bound(run, small.problem, members, nodes)
        if not isinstance(found, Closed):
            # A point that holds only within the tolerance does not overturn the verdict.
            real = found is not None and ExactPoints(small.problem).satisfies(members, found)
            return None if real else raw
        tree = exact_tree(small.problem, members, found.nodes, run.tick)
        raw = replace(raw, tree=tree and tree.renumbered(small.rows, small.columns))
    if raw.tree and raw.irreducible:
        if are_exact(task, raw):
            return replace(raw, exact=True)
        with run.budget(work=run.work):
            raw = with_witnesses(task, raw)
            raw = replace(raw, exact=are_exact(task, raw))
    return raw
