"""Rechecking a saved result against its model, trusting nothing in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from iisframe.analyses.evidence.saved import Listed, certifies, check_witnesses
from iisframe.analyses.iis.pool import SearchPool
from iisframe.analyses.task import Task
from iisframe.engine import Checker
from iisframe.errors import UsageError
from iisframe.problem import Mask, linear_part, restrict
from iisframe.problem.names.selectors import Selector
from iisframe.proof.elimination import OverBudget
from iisframe.proof.farkas import Refutation, crossed
from iisframe.proof.vertex import exact_iis_of_set
from iisframe.results import FORMAT


@dataclass(frozen=True)
class Verification:
    """Whether a result's claims hold; None if that could not be decided."""

    holds: bool | None
    reason: str

    def __bool__(self) -> bool:
        return self.holds is True


def verify(task: Task, saved: Mapping[str, Any]) -> Verification:
    if saved.get("format", FORMAT) != FORMAT:
        raise UsageError(f"the result has format {saved['format']!r}; this version reads {FORMAT}")
    if saved.get("result") in ("cover", "repair"):
        raise UsageError("only the results of find, conflicts and diagnose can be verified")
    with task.run.until_stopped():
        try:
            return _verify(task, saved)
        except KeyError as error:
            raise UsageError(f"this is not a saved result: it lacks {error}") from error
        except (TypeError, AttributeError) as error:
            raise UsageError(
                "this is not a saved result: its fields have the wrong form"
            ) from error
    if task.run.stopped == "interrupted":
        raise KeyboardInterrupt
    return Verification(None, "the time ran out.")


def _verify(task: Task, saved: Mapping[str, Any]) -> Verification:
    status = saved.get("status", "infeasible")
    if status == "feasible":
        return _feasible(task, saved.get("removed", ()))
    if status != "infeasible":
        return Verification(None, "the result claims nothing about the model.")
    selector = Selector(task.problem)
    if "conflicts" not in saved:
        return _conflict(task, selector, saved)
    checks = [_conflict(task, selector, conflict) for conflict in saved["conflicts"]]
    for wanted in (False, None):
        for k, check in enumerate(checks, 1):
            if check.holds is wanted:
                return Verification(wanted, f"in conflict {k}, {check.reason}")
    if len(checks) <= 1:
        return checks[0] if checks else Verification(False, "the result lists no conflict.")
    return Verification(True, f"all {len(checks)} conflicts hold.")


def _feasible(task: Task, removed: Sequence[Mapping[str, Any]]) -> Verification:
    selector, rest = Selector(task.problem), task.whole.copy()
    try:
        rest[[k for record in removed for k in _numbers(selector, record)]] = False
    except UsageError as error:
        return Verification(False, f"{error}.")
    without = " without the removed members" if removed else ""
    pool = SearchPool(task, rest)
    if pool.locate():
        return Verification(False, f"the model is infeasible{without}.")
    if pool.answer.feasible:
        return Verification(True, f"the model is feasible{without}.")
    return Verification(None, f"the solver could not decide the model{without}.")


def _conflict(task: Task, selector: Selector, saved: Mapping[str, Any]) -> Verification:
    try:
        members = [(record, _numbers(selector, record)) for record in saved["members"]]
        held = [_numbers(selector, record) for record in saved.get("hard_members", ())]
    except UsageError as error:
        return Verification(False, f"{error}.")
    subsystem = np.zeros(task.problem.size, bool)
    subsystem[[k for numbers in (*held, *(n for _, n in members)) for k in numbers]] = True
    tested = [(r, n) for r, n in members if saved.get("irreducible", True) and not r.get("guard")]
    if certified := bool(saved.get("certificate")):
        if not certifies(task, selector, subsystem, saved["certificate"]):
            return Verification(False, "the certificate does not refute the listed members.")
        if not tested:
            return Verification(True, "the members are infeasible, in exact arithmetic.")
    witnessed = [(record, numbers) for record, numbers in tested if "witness" in record]
    exact, fault = check_witnesses(task, subsystem, witnessed)
    if fault is not None:
        return Verification(False, f"the witness of {_words(fault[0])} {fault[1]}.")
    if certified and exact and len(witnessed) == len(tested):
        return Verification(True, "the members are an IIS, in exact arithmetic.")
    plain = not held and all(record["kind"] != "group" for record, _ in members)
    if plain and (proof := _exact(task, subsystem)):
        for record, numbers in tested:
            if not proof.support[numbers].any():
                return Verification(False, f"{_words(record)} is not needed.")
        return Verification(True, "the members are an IIS, in exact arithmetic.")
    return _by_solving(task, subsystem, tested, certified)


def _numbers(selector: Selector, record: Mapping[str, Any]) -> list[int]:
    if record["kind"] == "group":
        return [k for part in record["parts"] for k in _numbers(selector, part)]
    return selector.named(record["kind"], record["name"], record.get("side"))


def _exact(task: Task, subsystem: Mask) -> Refutation | None:
    problem, run = task.problem, task.run
    if (subsystem & ~linear_part(problem)).any():
        return None
    try:
        return crossed(problem, subsystem, problem.limits(subsystem), run.tolerance) or (
            exact_iis_of_set(problem, subsystem, run.tolerance, run.tick)
        )
    except OverBudget:
        return None


def _by_solving(
    task: Task, subsystem: Mask, tested: Sequence[Listed], certified: bool
) -> Verification:
    small = restrict(task.problem, subsystem)
    checker, seconds = Checker(task.run, small.problem), task.run.settings.solve_time_limit
    if not certified and not (answer := checker.check(small.problem.members, seconds)).infeasible:
        if answer.feasible:
            return Verification(False, "the listed members are feasible together.")
        return Verification(None, "the solver could not decide the listed members.")
    unwitnessed = [(record, numbers) for record, numbers in tested if "witness" not in record]
    for record, numbers in unwitnessed:
        answer = checker.check(small.problem.members & ~np.isin(small.numbers, numbers), seconds)
        if answer.infeasible:
            return Verification(False, f"{_words(record)} is not needed.")
        if not answer.feasible:
            return Verification(None, f"the solver could not tell if {_words(record)} is needed.")
    how = "in exact arithmetic" if certified else "by the solver's verdict"
    who = "the solver finds" if unwitnessed else "the witnesses show"
    needed = f", and {who} each one needed" if tested else ""
    return Verification(True, f"the members are infeasible {how}{needed}.")


def _words(record: Mapping[str, Any]) -> str:
    return f"the {record['kind']} {record['name']}"
