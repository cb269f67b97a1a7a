"""Why the model cannot grant some wishes, or what they cost if it can."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from iisframe.analyses.edits.advice import Advice
from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.iis.result import as_result
from iisframe.analyses.iis.shrink.methods import auto
from iisframe.analyses.questions.extremes import extreme, own_goal
from iisframe.analyses.questions.wish_text import Parser
from iisframe.analyses.questions.wished import Wished
from iisframe.analyses.steps import take
from iisframe.analyses.task import Task
from iisframe.errors import UsageError
from iisframe.oracle import Verdict
from iisframe.phrases.folding import fold_any
from iisframe.problem import Problem
from iisframe.problem.names.labels import Goal, Row
from iisframe.results import IIS
from iisframe.results.questions import Reach, WhyNot

_MOST_REACHES = 10
_METHOD = "why_not"


def read_wishes(problem: Problem, wishes: Sequence[Any]) -> list[Row]:
    """Return the rows of wishes given as text, as a layer's own expressions, or in lists."""
    texts = [wish for wish in wishes if isinstance(wish, str)]
    parser = Parser(problem) if texts else None
    rows: list[Row] = []
    for wish in wishes:
        if isinstance(wish, str) and parser:
            rows += parser.wish(wish)
        elif isinstance(wish, list):
            rows += read_wishes(problem, wish)
        elif isinstance(wish, bool | np.bool_):
            raise UsageError(f"a wish is already {wish}, so it limits no variable of the model")
        elif (own := problem.labels.as_rows(wish)) is not None:
            rows += (_subject_first(row)._replace(source=wish) for row in own)
        else:
            raise UsageError(
                f"a {type(wish).__name__} is not a wish: give a comparison of the model's own "
                'expressions, or text such as "tables >= 30"'
            )
    return rows


def _subject_first(row: Row) -> Row:
    """A modelling layer may store `tables >= 30` as `30 <= tables`."""
    number, sign, subject = row.name.partition(" <= ")
    turned = sign and _as_number(number) is not None and " <= " not in subject
    return row._replace(name=f"{subject} >= {number}") if turned else row


def why_not(model: Task, rows: Sequence[Row]) -> WhyNot:
    """Hold the wishes hard, and find a conflict; or else optimise with them and without."""
    numbered = [f"your wish[{k}]" for k in range(1, len(rows) + 1)]
    wished = Wished(model, rows, numbered if len(rows) > 1 else ["your wish"])
    task, run = wished.task, model.run
    raw = isolate(task, task.whole, auto)
    found: dict[str, Any] = {}
    with run.until_stopped():
        if raw.verdict is Verdict.FEASIBLE:
            found["point"] = task.named(raw.point)
            _price(wished, found)
        elif raw.verdict is Verdict.INFEASIBLE:
            found["reach"] = tuple(reaches(wished, raw))
            if not found["reach"] and (own := _own_conflict(model)) is not None:
                task, raw, found["already_infeasible"] = model, own, True
            else:
                found |= _edits(wished, raw)
    return as_why_not(as_result(task, raw, _METHOD), rows, **found)


def _edits(wished: Wished, conflict: RawIIS) -> dict[str, Any]:
    if conflict.hard_conflict or not wished.task.checker.minimises:
        return {}
    task, data, held = wished.editable(conflict.members)
    advice = Advice(task, conflict, data)
    advice.search.of_rules["it solved"] = 1.0
    take(task.run, [advice.finding(), *advice.settling()], advice.patience, advice.is_answered)
    found = advice.fields()
    if held:
        note = f"No edit moves {fold_any(held, 60)}, since that could change the wish too."
        found["notes"] = (*found.get("notes", ()), note)
    return found


def as_why_not(iis: IIS, rows: Sequence[Row], **found: Any) -> WhyNot:
    inherited = {field.name: getattr(iis, field.name) for field in fields(iis) if field.init}
    inherited["notes"] += found.pop("notes", ())
    return WhyNot(wishes=tuple(row.name for row in rows), **inherited, **found)


def _own_conflict(model: Task) -> RawIIS | None:
    raw = isolate(model, model.whole, auto)
    return raw if raw.verdict is Verdict.INFEASIBLE else None


def _price(wished: Wished, found: dict[str, Any]) -> None:
    task, goal = wished.task, own_goal(wished.model.problem)
    if goal is None or not (goal.terms or goal.nonlinear):
        return
    task.run.begin("pricing the wishes")
    after = extreme(task, task.whole, goal)
    if after.point is not None:
        found["point"] = task.named(after.point)
    before = extreme(wished.model, wished.model.whole, goal)
    if before.proven and after.proven and before.value is not None and after.value is not None:
        same = math.isclose(before.value, after.value, rel_tol=1e-9, abs_tol=task.run.tolerance)
        # Within a solver's gap, the model with the wishes can even seem the better.
        same = same or (after.value > before.value) == goal.maximise
        found["optimum"] = after.value if same else before.value
        found["optimum_with_wishes"] = after.value


def reaches(wished: Wished, raw: RawIIS) -> Iterator[Reach]:
    """Yield how near the model comes to each limit that a wish adds to the conflict."""
    task, at = wished.task, wished.task.problem.slots
    task.run.begin("finding how far the wishes can go")
    for number in np.flatnonzero(raw.members & wished.wishes)[:_MOST_REACHES].tolist():
        index = int(at.places(number))
        row, rising = wished.rows[index - wished.first], bool(at.holds(at.row_lower, number))
        goal = Goal(row.name, row.terms, maximise=rising, nonlinear=row.nonlinear)
        others = wished.wishes & ~at.spread(np.arange(task.problem.n_rows) == index)
        active = task.whole.copy()
        active[number] = False
        best, with_others = extreme(task, active, goal), True
        if best.verdict is Verdict.INFEASIBLE and others.any():
            best, with_others = extreme(task, active & ~others, goal), False
        limit = row.lower if rising else row.upper
        if best.value is not None and (best.value < limit if rising else best.value > limit):
            quantity, asked = _quantity(row, limit)
            value = best.value + (asked - limit)
            yield Reach(row.name, quantity, asked, value, with_others, best.proven)
        elif best.value is not None and not with_others:
            quantity, asked = _quantity(row, limit)
            yield Reach(row.name, quantity, asked, asked, with_others)


def _quantity(row: Row, limit: float) -> tuple[str, float]:
    """Return what a wish limits, and the limit as it was written: constants may have moved."""
    parts = re.split(r"\s*(?:<=|>=|==)\s*", row.name)
    numbers = [_as_number(part) for part in parts]
    names = [part for part, number in zip(parts, numbers, strict=True) if number is None]
    written = [number for number in numbers if number is not None]
    if len(names) == 1 and written:
        return names[0], min(written) if limit == row.lower else max(written)
    return "", limit


def _as_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
