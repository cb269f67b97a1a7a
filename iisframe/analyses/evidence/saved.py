"""Reading a saved result against its model, and checking its evidence by arithmetic alone."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpz

from iisframe.analyses.task import Task
from iisframe.errors import UsageError
from iisframe.problem import Mask, Problem, describe, linear_part, restrict
from iisframe.problem.names.selectors import Selector
from iisframe.proof.certificate import Certificate
from iisframe.proof.farkas import crossed, refute
from iisframe.proof.points import violated
from iisframe.proof.trees import Leaf, Split, Tree, refutes
from iisframe.proof.witnesses import ExactPoints

Record: TypeAlias = Mapping[str, Any]

_ULPS = 1e-15  # what building a model on another machine may change in a limit


class Refused(Exception):
    """A claim of the result is false."""


class Undecided(Exception):
    """A claim of the result could not be rechecked."""


class Saved:
    """The model that a saved result speaks of, less the members that the result left out."""

    def __init__(self, task: Task, removed: Sequence[Record]) -> None:
        self.problem, self.run, self.selector = task.problem, task.run, Selector(task.problem)
        self.task, self.doubts = task, list[str]()
        if removed:
            self.task = task.guided(replace(task.guidance, removed=self.mask(removed)))

    @contextmanager
    def claim(self, where: str = "") -> Iterator[None]:
        """Note a claim that stays undecided and go on, since a later one may still be false."""
        try:
            yield
        except Undecided as doubt:
            self.doubts.append(f"{where}{doubt}")
        except Refused as fault:
            raise Refused(f"{where}{fault}") from None

    def numbers(self, record: Record) -> list[int]:
        """Find a saved member in the model, and refuse it if its limits are not the model's."""
        if record["kind"] == "group":
            return [k for part in record["parts"] for k in self.numbers(part)]
        try:
            numbers = self.selector.named(record["kind"], record["name"], record.get("side"))
        except UsageError as error:
            raise Refused(str(error)) from None
        for side, k in ("lower", numbers[0]), ("upper", numbers[-1]):
            if side in record:
                require_same(record[side], self.limit(k), f"the {side} limit of {words(record)}")
        return numbers

    def mask(self, records: Iterable[Record]) -> Mask:
        mask = np.zeros(self.problem.size, bool)
        mask[[k for record in records for k in self.numbers(record)]] = True
        return mask

    def limit(self, number: int) -> float:
        values = self.problem.limit_values
        return float(values[number]) if number < len(values) else math.nan


def words(record: Record) -> str:
    return f"the {record['kind']} {record['name']}"


def require_same(stated: float, real: float, what: str, tolerance: float = _ULPS) -> None:
    if not math.isclose(stated, real, rel_tol=tolerance):
        raise Refused(f"{what} is {real!r}, and the result says {stated!r}")


def first_of(problem: Problem, members: Mask) -> str:
    first = describe(problem, members, detailed=False)[0]
    return f"the {first.kind} {first.name}"


def checked_certificate(model: Saved, subsystem: Mask, saved: Record) -> Certificate | Tree:
    """Return a saved sum of rows, or a saved tree of them, if it refutes a subsystem."""
    problem, run, selector = model.problem, model.run, model.selector
    linear, found = subsystem & linear_part(problem), None
    try:
        if "tree" in saved:
            tree = Tree(tuple(_node(selector, record) for record in saved["tree"]))
            if refutes(problem, subsystem, tree, run.tick):
                return tree
        elif not saved["multipliers"]:
            found = crossed(problem, linear, problem.limits(linear), run.tolerance)
        elif used := _leaf(selector, saved):
            found = refute(problem, linear, used, run.tolerance, run.tick)
    except (KeyError, ValueError, ZeroDivisionError):
        pass
    if found is None:
        raise Refused("the certificate does not refute the listed members")
    return found.certificate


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


def check_witnesses(model: Saved, subsystem: Mask, members: Sequence[Record]) -> bool:
    """Refuse a witness that breaks another member. Return whether they all hold exactly."""
    if not members:
        return True
    problem, small = model.problem, restrict(model.problem, subsystem)
    names = [problem.labels.name("column", j) for j in small.columns.tolist()]
    points, exact = ExactPoints(small.problem), True
    for record in members:
        model.run.tick()
        witness, whose = record["witness"], f"the witness of {words(record)}"
        if missing := [name for name in names if not isinstance(witness.get(name), int | float)]:
            raise Refused(f"{whose} has no value for {missing[0]}")
        point = np.array([witness[name] for name in names], float)
        if not np.isfinite(point).all():
            raise Refused(f"{whose} has a value that is not finite")
        rest = small.problem.members & ~np.isin(small.numbers, model.numbers(record))
        if (broken := violated(small.problem, point, model.run.tolerance) & rest).any():
            raise Refused(f"{whose} violates {first_of(problem, small.lift(broken))}")
        exact = exact and points.satisfies(rest, point)
    return exact
