"""Rechecking a saved result against its model, trusting nothing in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from iisframe.analyses.evidence.changes import check_point, check_repair
from iisframe.analyses.evidence.conflict import check_conflict, check_minimum, check_suspects
from iisframe.analyses.evidence.saved import Record, Refused, Saved, Verification
from iisframe.analyses.iis.pool import SearchPool
from iisframe.analyses.task import Task
from iisframe.errors import UsageError
from iisframe.results import FORMAT

__all__ = ["Verification", "verify"]

_VERIFIABLE = ("iis", "conflicts", "diagnosis", "point")
#: Claims that rest on a whole search. The reason names those that a result makes.
_NOT_RECHECKED = ("exhausted", "every_fix", "nearest", "optimal", "unbounded")


def verify(task: Task, saved: Record) -> Verification:
    if saved.get("format", FORMAT) != FORMAT:
        raise UsageError(f"the result has format {saved['format']!r}; this version reads {FORMAT}")
    if saved.get("result") in ("cover", "repair"):
        raise UsageError("only the results of find, conflicts and diagnose can be verified")
    with task.run.until_stopped():
        try:
            return _summary(list(_checks(task, saved)), saved)
        except Refused as fault:
            return Verification(False, f"{fault}.")
        except KeyError as error:
            raise UsageError(f"this is not a saved result: it lacks {error}") from error
        except (TypeError, AttributeError) as error:
            raise UsageError(
                "this is not a saved result: its fields have the wrong form"
            ) from error
    if task.run.stopped == "interrupted":
        raise KeyboardInterrupt
    return Verification(None, "the time ran out.")


def _checks(task: Task, saved: Record) -> Iterator[Verification]:
    """Recheck one claim after another. A false one raises Refused."""
    kind, status = saved.get("result", "iis"), saved.get("status", "infeasible")
    if kind not in _VERIFIABLE:
        yield Verification(None, "it answers a question that the model alone does not hold.")
        return
    conflicts = saved.get("conflicts", [saved])
    model = Saved(task, (conflicts[0] if conflicts else saved).get("removed", ()))
    if saved.get("point") is not None:
        yield check_point(model, model.problem, saved["point"], "the point")
    if status == "feasible":
        yield _feasible(model)
    elif status != "infeasible":
        yield Verification(None, "the result claims nothing about the model.")
    elif kind == "point":
        yield Verification(None, "the result holds no conflict to recheck.")
    else:
        yield _conflicts(model, conflicts, numbered="conflicts" in saved)
    if status == "infeasible" and model.task.guidance.removed is not None:
        yield Verification(True, "this is for the model without the removed members.")
    if saved.get("repair"):
        yield from check_repair(model, saved["repair"])


def _summary(checks: list[Verification], saved: Record) -> Verification:
    if undecided := [check for check in checks if check.holds is None]:
        return undecided[0]
    first, *rest = (check.reason for check in checks)
    sentences = [first, *(reason[0].upper() + reason[1:] for reason in rest)]
    parts = [saved, saved.get("repair") or {}, *saved.get("fixes", ())]
    if left := [key for key in _NOT_RECHECKED if any(part.get(key) for part in parts)]:
        sentences.append(f"Not rechecked: {', '.join(left)}.")
    return Verification(True, " ".join(sentences))


def _feasible(model: Saved) -> Verification:
    without = "" if model.task.guidance.removed is None else " without the removed members"
    pool = SearchPool(model.task, model.task.whole)
    if pool.locate():
        raise Refused(f"the model is infeasible{without}")
    if pool.answer.feasible:
        return Verification(True, f"the model is feasible{without}.")
    return Verification(None, f"the solver could not decide the model{without}.")


def _conflicts(model: Saved, conflicts: list[Record], *, numbered: bool) -> Verification:
    if not conflicts:
        raise Refused("the result lists no conflict")
    checks = []
    for k, conflict in enumerate(conflicts, 1):
        where = f"in conflict {k}, " if numbered else ""
        try:
            check = check_conflict(model, conflict)
            if check and (
                doubt := check_suspects(model, conflict) or check_minimum(model, conflict)
            ):
                check = Verification(None, doubt)
        except Refused as fault:
            raise Refused(f"{where}{fault}") from None
        checks.append(check if check.holds else replace(check, reason=where + check.reason))
    if len(checks) == 1 or not all(checks):
        return min(checks, key=bool)
    return Verification(True, f"all {len(checks)} conflicts hold.")
