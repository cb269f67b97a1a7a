"""Rechecking a saved result against its model, trusting nothing in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from iisframe.analyses.baseline.zero import holding
from iisframe.analyses.evidence.changes import check_point, check_repair
from iisframe.analyses.evidence.conflict import check_conflict, check_minimum, check_suspects
from iisframe.analyses.evidence.edits import check_edits
from iisframe.analyses.evidence.saved import Record, Refused, Saved, Undecided
from iisframe.analyses.iis.pool import SearchPool
from iisframe.analyses.task import Task
from iisframe.errors import UsageError
from iisframe.phrases.folding import fold_any
from iisframe.results import FORMAT

_VERIFIABLE = ("iis", "conflicts", "diagnosis", "point")
#: Claims that rest on a whole search. The reason names those that a result makes.
_NOT_RECHECKED = ("exhausted", "every_fix", "nearest", "optimal", "patch", "unbounded")
_OF_A_BASELINE = ("culprits", "harmless", "in_use")


@dataclass(frozen=True)
class Verification:
    """Whether a result's claims hold; None if that could not be decided."""

    holds: bool | None
    reason: str

    def __bool__(self) -> bool:
        return self.holds is True


def verify(task: Task, saved: Record) -> Verification:
    if saved.get("format", FORMAT) != FORMAT:
        raise UsageError(f"the result has format {saved['format']!r}; this version reads {FORMAT}")
    if saved.get("result") in ("cover", "repair"):
        raise UsageError("only the results of find, conflicts and diagnose can be verified")
    with task.run.until_stopped():
        try:
            return _verify(task, saved)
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


def _verify(task: Task, saved: Record) -> Verification:
    if saved.get("result", "iis") not in _VERIFIABLE:
        return Verification(None, "it answers a question that the model alone does not hold.")
    if names := saved.get("zero"):
        task = holding(task, names)
    model = Saved(task, (saved.get("conflicts") or [saved])[0].get("removed", ()))
    reasons: list[str] = []
    for check in _status, _point, check_edits, check_repair:
        with model.claim():
            reasons += check(model, saved)
    if model.doubts:
        return Verification(None, f"{model.doubts[0]}.")
    if names:
        reasons.append(f"this is for the model with {fold_any(names, 60)} at zero")
    parts = [saved, saved.get("repair") or {}, *saved.get("fixes", ()), *saved.get("edits", ())]
    keys = (*_NOT_RECHECKED, *_OF_A_BASELINE)
    if left := [key for key in keys if any(part.get(key) for part in parts)]:
        reasons.append(f"not rechecked: {', '.join(left)}")
    return Verification(True, "; ".join(reasons) + ".")


def _point(model: Saved, saved: Record) -> Iterator[str]:
    if saved.get("point") is not None:
        yield check_point(model, model.problem, saved["point"], "the point")


def _status(model: Saved, saved: Record) -> Iterator[str]:
    status = saved.get("status", "infeasible")
    without = "" if model.task.guidance.removed is None else " without the removed members"
    if status == "feasible":
        pool = SearchPool(model.task, model.task.whole)
        if pool.locate():
            raise Refused(f"the model is infeasible{without}")
        if not pool.answer.feasible:
            raise Undecided(f"the solver could not decide the model{without}")
        yield f"the model is feasible{without}"
    elif status != "infeasible":
        raise Undecided("the result claims nothing about the model")
    elif saved.get("result") == "point":
        raise Undecided("the result holds no conflict to recheck")
    else:
        yield _conflicts(model, saved)
        if without:
            yield f"this is for the model{without}"


def _conflicts(model: Saved, saved: Record) -> str:
    if not (conflicts := saved.get("conflicts", [saved])):
        raise Refused("the result lists no conflict")
    reason = ""
    for k, conflict in enumerate(conflicts, 1):
        with model.claim(f"in conflict {k}, " if "conflicts" in saved else ""):
            reason = check_conflict(model, conflict)
            check_suspects(model, conflict)
            check_minimum(model, conflict)
    return reason if len(conflicts) == 1 else f"all {len(conflicts)} conflicts hold"
