"""Checking the certificate and the witnesses of a saved result, by arithmetic alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpz

from iisframe.analyses.task import Task
from iisframe.problem import Mask, describe, linear_part, restrict
from iisframe.problem.names.selectors import Selector
from iisframe.proof.farkas import crossed, refute
from iisframe.proof.points import violated
from iisframe.proof.trees import Leaf, Split, Tree, refutes
from iisframe.proof.witnesses import ExactPoints

Record: TypeAlias = Mapping[str, Any]
Listed: TypeAlias = tuple[Record, list[int]]  # a saved member, and its numbers


def certifies(task: Task, selector: Selector, subsystem: Mask, certificate: Record) -> bool:
    """Whether a saved sum of rows, or a saved tree of them, refutes a subsystem."""
    problem, run = task.problem, task.run
    linear = subsystem & linear_part(problem)
    if "tree" not in certificate and not certificate["multipliers"]:
        return crossed(problem, linear, problem.limits(linear), run.tolerance) is not None
    try:
        if "tree" in certificate:
            nodes = tuple(_node(selector, record) for record in certificate["tree"])
            return refutes(problem, subsystem, Tree(nodes), run.tick)
        used = _leaf(selector, certificate)
    except (KeyError, ValueError, ZeroDivisionError):
        return False
    return bool(used) and refute(problem, linear, used, run.tolerance, run.tick) is not None


def _node(selector: Selector, record: Record) -> Split | Leaf:
    if "split" not in record:
        return _leaf(selector, record)
    if not isinstance(record["at"], int):
        raise ValueError("a split is not at a whole number")
    return Split(selector.names["column"][record["split"]], record["at"])


def _leaf(selector: Selector, record: Record) -> dict[int, fmpq]:
    rows, texts = selector.names["row"], record["multipliers"].items()
    multipliers = {rows[name]: fmpq(*map(fmpz, text.split("/"))) for name, text in texts}
    return {i: y for i, y in multipliers.items() if y != 0}


def check_witnesses(
    task: Task, subsystem: Mask, members: Sequence[Listed]
) -> tuple[bool, tuple[Record, str] | None]:
    """Return whether all the witnesses hold exactly, and the first that fails, with its fault."""
    if not members:
        return True, None
    problem, small = task.problem, restrict(task.problem, subsystem)
    names = [problem.labels.name("column", j) for j in small.columns.tolist()]
    points, exact = ExactPoints(small.problem), True
    for record, numbers in members:
        task.run.tick()
        witness = record["witness"]
        if missing := [name for name in names if not isinstance(witness.get(name), int | float)]:
            return False, (record, f"has no value for {missing[0]}")
        point = np.array([witness[name] for name in names], float)
        if not np.isfinite(point).all():
            return False, (record, "has a value that is not finite")
        rest = small.problem.members & ~np.isin(small.numbers, numbers)
        if (broken := violated(small.problem, point, task.run.tolerance) & rest).any():
            first = describe(problem, small.lift(broken), detailed=False)[0]
            return False, (record, f"violates the {first.kind} {first.name}")
        exact = exact and points.satisfies(rest, point)
    return exact, None
