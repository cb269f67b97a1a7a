"""The evidence for and against an edit that an experienced modeller would look at."""

from __future__ import annotations

import math
import re

import numpy as np

from iisframe.analyses.edits.candidate import Clues, Rule, Value
from iisframe.analyses.edits.families import Grouping
from iisframe.analyses.edits.slips import Context
from iisframe.analyses.edits.statements import Statement, statement_of
from iisframe.analyses.relax.levers import Lever, Levers
from iisframe.analyses.relax.norms import minimised
from iisframe.analyses.task import Task
from iisframe.errors import ModelError
from iisframe.problem import Floats, Mask, Problem, Sparse, entries_of, linear_part
from iisframe.problem.transforms.elastic import Elastic
from iisframe.proof.points import violated

_CEILING = re.compile(r"max|cap(?!ital)|limit|upper|ub\b|avail|supply|budget|most|big_?m", re.I)
_FLOOR = re.compile(r"min(?!ute)|lower|lb\b|demand|requir|need|least|cover", re.I)
_EQUATION = re.compile(r"bal|def(?! )|conserv|assign|once|exact|dynamic|state", re.I)
_NEGATIVE = re.compile(r"[(=,]\s*-\s*[\d.]")
_MANY = 24  # members, from which a zero on them all leaves a part of the model without a use
_CLEAR = 1e-6  # beyond any rounding
_MOST_ODDS = 8.0  # in logs: past this, one more order of magnitude tells nothing new


def of_value(model: Levers, value: Value, context: Context) -> Clues:
    """Return the clues in a number and its siblings."""
    lever, old, new, slip = value.lever, value.lever.value, value.new, value.slip
    best = slip or context.judged(meant(value, context))
    coefficient, target = model.in_body(lever), _is_target(model, lever)
    return {
        "slip": float(slip is not None),
        "slip odds": best.odds,
        "back in line": min(max(best.siblings, 0.0), _MOST_ODDS),
        "out of line": min(max(-best.siblings, 0.0), _MOST_ODDS),
        "usual size": min(max(best.peers, -_MOST_ODDS / 4), _MOST_ODDS),
        "made whole": float(best.value.is_integer()) - float(old.is_integer()) if slip else 0.0,
        "change": math.log(relative_change(old, new, context.median)),
        "room to spare": min(relative_change(new, slip.value), _MOST_ODDS / 2) if slip else 0.0,
        "coefficient": float(coefficient),
        "evens out": _evening(model, lever, best.value) if coefficient else 0.0,
        "no siblings": float(context.median is None),
        "beyond one": float(coefficient and 0 < old <= 1 < new and not lever.factor),
        "one or zero": float(abs(old) in (0, 1) and not (lever.factor or target)),
        "switched off": float(old == 0 < new and len(model.numbers(lever)) >= _MANY),
        "loses sign": float(old != 0 and old * new <= 0 and not (slip and old < 0)),
        "untraced": float(not (lever.data or target) and len(model.data) > 0),
        "scaled": float(lever.factor),
        "several": float(bool(lever.name)),
        "by chance alike": float(bool(lever.name) and "*" not in lever.name),
    }


def _is_target(model: Levers, lever: Lever) -> bool:
    """Return whether a lever is the limit of an inequality that the user added to a plant."""
    problem, at, numbers = model.problem, model.problem.slots, model.numbers(lever)
    if not problem.nonlinear or model.in_body(lever) or not at.holds(at.rows, numbers).all():
        return False
    return bool(lever.value) and not any(
        problem.row_lower[i] == problem.row_upper[i] or problem.labels.is_internal("row", i)
        for i in at.rows_at(numbers).tolist()
    )


def _evening(model: Levers, lever: Lever, value: float) -> float:
    """Return how much nearer in size a value brings the coefficients of a row, big Ms apart."""
    problem = model.problem
    rows = np.flatnonzero(problem.rows_of(model.touched([lever])))

    def width(matrix: Sparse) -> float:
        entries = entries_of(matrix, rows)[0]
        sizes = np.abs(matrix.data[entries][~problem.integer[matrix.indices[entries]]])
        return math.log(sizes.max() / sizes.min()) if len(sizes) else 0.0

    try:
        gain = width(problem.matrix) - width(model.at([lever], np.array([value])).matrix)
    except ModelError:
        return 0.0
    return 0.0 if problem.nonlinear else min(max(gain, -_MOST_ODDS / 2), _MOST_ODDS / 2)


def meant(value: Value, context: Context) -> float:
    """Return a guess at the right value, for where no slip works."""
    # The values beyond the nearest mostly work as well.
    old, new, median = value.lever.value, value.new, context.median
    return median if median and (median - new) * (new - old) > 0 else new


def relative_change(old: float, new: float, typical: float | None = None) -> float:
    """Return the size of the log of the ratio. A change from zero is set against `typical`."""
    if old == 0:
        return 1 + abs(new / (typical or new or 1.0))
    if new / old < 0:
        return math.log(2) + math.log(max(-new / old, 1.0))
    return abs(math.log(max(new / old, 1e-4))) or 1e-16


def of_rule(grouping: Grouping, rule: Rule) -> Clues:
    """Return the clues in the shape and the wording of a family."""
    problem = grouping.problem
    how, family = rule.how.partition(" ")[0], rule.family
    statement = statement_of(problem.labels.statement(family.part, int(family.places[0])))
    source = statement.text if statement else ""
    if rule.kind == "domain" and how == "negative":
        return {"negative": 1.0, "overridden bound": float(bool(_NEGATIVE.search(source)))}
    if rule.kind == "domain":
        return _of_domain(problem, rule)
    if rule.kind == "sense":
        link = _is_link(rule.problem, rule.active, rule) - _is_link(problem, problem.members, rule)
        words = f"{family.name} {statement.words if statement else ''}"
        ceiling = int(np.sign(len(_CEILING.findall(words)) - len(_FLOOR.findall(words))))
        if how != "turn":
            return _of_equation(problem, rule, ceiling) | {"link": float(link)}
        shape = {"twin": 1.0} if _has_twin(problem, rule) else {"link": float(link)}
        return _of_turn(problem, rule, statement, ceiling) | shape
    if rule.kind == "index":
        return {"index": 1.0} | ({how: 1.0} if how in ("diagonal", "element", "special") else {})
    return {rule.kind: 1.0}


def _of_equation(problem: Problem, rule: Rule, ceiling: int) -> Clues:
    rows = rule.family.places
    longest = np.diff(problem.matrix.indptr)[rows].max()
    return {
        "inequality": 1.0,
        "named a limit": float(ceiling if rule.how == "<=" else -ceiling),
        "named an equation": float(bool(_EQUATION.search(rule.family.name))),
        "short equation": float(longest <= 2),
        "balance": float(_has_both_signs(problem, rule) and longest > 2),
        "adds up to one": float((problem.row_upper[rows] == 1).all()),
    }


def _of_turn(problem: Problem, rule: Rule, statement: Statement | None, ceiling: int) -> Clues:
    turned = {x.old for x in statement.mutations({}) if x.kind == "sense"} if statement else set()
    upper = (turned == {">="}) - (turned == {"<="})  # as it would be
    if not upper and not _has_both_signs(problem, rule):
        upper = 1 if np.isinf(problem.row_upper[rule.family.places]).all() else -1
    odd = float(bool(rule.row))
    return {"turn": 1.0, "against its name": float(ceiling * upper), "odd row": odd}


def _has_twin(problem: Problem, rule: Rule) -> bool:
    """Return whether another family limits the first row's terms from the same side."""
    a, first = problem.matrix, int(rule.family.places[0])

    def shape(i: int) -> tuple[bytes, bytes]:
        entries, side = slice(*a.indptr[i : i + 2]), 1 if np.isinf(problem.row_lower[i]) else -1
        return a.indices[entries].tobytes(), (side * a.data[entries] > 0).tobytes()

    column = a.indices[a.indptr[first] : a.indptr[first + 1]][:1]
    near = problem.transposed.indices[entries_of(problem.transposed, column)[0]]
    near = near[(problem.row_lower != problem.row_upper)[near] & ~np.isin(near, rule.family.places)]
    return shape(first) in map(shape, near.tolist())


def _is_link(problem: Problem, active: Mask, rule: Rule) -> int:
    """Return 1 if the family's first row lets continuous variables be used only with an integer."""
    if (i := int(rule.family.places[0])) >= problem.n_rows:
        return 0
    limits, entries = problem.limits(active), entries_of(problem.matrix, np.array([i]))[0]
    side = {(-math.inf, 0.0): 1, (0.0, math.inf): -1}.get(
        (limits.row_lower[i], limits.row_upper[i])
    )
    whole, values = problem.integer[problem.matrix.indices[entries]], problem.matrix.data[entries]
    return int(
        bool(side and whole.sum() == 1 < len(whole) and ((side * values < 0) == whole).all())
    )


def _has_both_signs(problem: Problem, rule: Rule) -> bool:
    values = problem.matrix.data[entries_of(problem.matrix, rule.family.places)[0]]
    return bool((values > 0).any() and (values < 0).any())


def _of_domain(problem: Problem, rule: Rule) -> Clues:
    """A true binary switches something else on, or is one of several choices."""
    a = problem.transposed
    entries = entries_of(a, rule.family.places)[0]
    rows, sizes = a.indices[entries], np.abs(a.data[entries])
    limits = np.fmin(np.abs(problem.row_lower[rows]), np.abs(problem.row_upper[rows]))
    one_sided = problem.row_lower[rows] != problem.row_upper[rows]
    others = problem.magnitudes @ ~problem.integer > 0
    return {
        "domain": 1.0,
        "fractions": float(rule.how == "real"),
        "switch": float((others[rows] & one_sided & (sizes > 1)).any()),
        "choice": float(((limits == 1) & (sizes == 1)).any()),
    }


def of_spread(task: Task, rule: Rule, point: Floats) -> Clues:
    """Return how much of a family must give way: a wrong rule breaks more than a number."""
    problem = task.problem
    form = Elastic(problem.replace(integer=False), rule.touched & linear_part(problem))
    least = _linear_optimum(task, form.problem, form.problem.members)
    amounts = np.zeros(problem.size) if least is None else form.stretches(least)
    giving = amounts > _CLEAR
    if not giving.any() and point.shape == problem.start.shape:
        giving = violated(problem, point, task.run.tolerance) & rule.touched
    places = problem.slots.places
    some, every = (len(np.unique(places(np.flatnonzero(x)))) for x in (giving, rule.touched))
    share = some / every
    if rule.kind == "domain":
        return {"widespread": share, "far beyond": min(math.log1p(amounts.max()), _MOST_ODDS)}
    return {"widespread": share} if every > 1 else {"one row": 1.0}


def of_outcome(task: Task, grouping: Grouping, after: Problem, active: Mask) -> Clues:
    """Return whether the changed model is sensible: bounded, doing something, using its rules."""
    objective = after.objective
    if objective is None or not objective.coefficients.any() or after.nonlinear or after.specials:
        return {}
    cost = objective.coefficients / np.abs(objective.coefficients).max()
    best = _linear_optimum(task, after.replace(cost=-cost if objective.maximise else cost), active)
    if best is None:
        return {"unbounded": 1.0}
    limits, values = after.limits(active), after.matrix @ best
    room = np.fmin(values - limits.row_lower, limits.row_upper - values)
    tight, used = room <= _CLEAR * (1 + np.abs(values)), np.abs(best) > _CLEAR
    rows, columns = grouping.of("row")[0], grouping.of("column")[0]
    return {
        "does nothing": float(not used[cost != 0].any()),
        "idle rules": float(np.mean(np.bincount(rows, tight) == 0)) if len(rows) else 0.0,
        "idle variables": float(np.mean(np.bincount(columns, used) == 0)),
    }


def _linear_optimum(task: Task, problem: Problem, active: Mask) -> Floats | None:
    limits = problem.limits(active & linear_part(problem))
    relaxed = Problem(problem.matrix, *limits[:4], cost=problem.cost)
    answer = minimised(task.run, relaxed, task.run.settings.solve_time_limit)
    task.run.tick()
    return answer.point if answer.objective is not None and answer.objective > -math.inf else None
