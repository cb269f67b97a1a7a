"""The nearest value of one specification, by a local solve in which it alone is a variable."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.relax.confirm import satisfies
from iisframe.analyses.relax.levers import Lever, Levers
from iisframe.analyses.relax.nearest import Nearest, Setting
from iisframe.engine.choice import Kind
from iisframe.engine.handle import OracleHandle
from iisframe.errors import ModelError
from iisframe.problem import Expression, Floats, Node, Problem
from iisframe.problem.problem import Scaling
from iisframe.problem.transforms.parametric import Parametric

TANGENT = 2.0**-14  # a relative step, for differences
_ROUNDS = 12
_CREEPING = 0.8  # the ratio of one step to the last, in logs


def freed(model: Levers, lever: Lever, kind: Kind, start: Floats, size: float) -> Setting | None:
    """Return the nearest setting of a lever whose change is expected to be of about this size.

    One solve is enough where the rows are linear in the lever, whatever they are in the variables.
    Otherwise they are linearised in it anew at each value, as in Newton's method.
    """
    task, values, point = model.task, np.array([lever.value]), start
    stride = math.inf
    for _ in range(_ROUNDS):
        try:
            form = _with_variable(model, lever, values, point, size)
            handle = OracleHandle(task.run, form.problem, kind)
            if (end := handle.ask(form.problem.members, "screen").point) is None:
                return None
            before, point = values, form.invert(end)
            values = np.clip(lever.value + form.steps(end), lever.lower, lever.upper)
            after = model.at([lever], values)
        except ModelError:
            return None
        settled = np.allclose(values, before, rtol=1e-7, atol=0)
        if settled or satisfies(after, task.whole & after.members, point, task.run.tolerance):
            return Setting(values, point, optimal=True)
        if values[0] * before[0] > 0:
            last, stride = stride, math.log(values[0] / before[0])
            if last and stride / last > _CREEPING:  # as on a high power, far from its root
                values = np.clip(values * math.exp(2 * stride), lever.lower, lever.upper)
    return None


def _with_variable(
    model: Levers, lever: Lever, values: Floats, point: Floats, size: float
) -> Parametric:
    """Return the model at these values, with two more columns for the lever's rise and fall."""
    here = model.at([lever], values).replace(start=point)
    form = Nearest(model, [lever]).form(here, values, model.slopes([lever], values, None, TANGENT))
    n, unit, offset = here.n_columns, float(form.units[0]), float(values[0] - lever.value)
    nonlinear = dict(form.problem.nonlinear)
    if model.in_body(lever):
        step = TANGENT * size * (1 if values[0] + TANGENT * size <= lever.upper else -1)
        there = model.at([lever], values + step)
        part = _affine({n: unit / step, n + 1: -unit / step}, -offset / step)
        nonlinear |= _between(here, there, part)
    factors = dict.fromkeys((n, n + 1), unit / size)
    form.problem = form.problem.replace(
        nonlinear=nonlinear,
        start=np.append(point, np.maximum([offset / unit, -offset / unit], 0.0)),
        scaling=Scaling(here.scaling.rows, {**here.scaling.columns, **factors}),
    )
    return form


def _between(here: Problem, there: Problem, part: Expression) -> dict[int, Expression]:
    """Return the nonlinear term of each row that differs, at a `part` of the way there."""
    moves, zero = sp.csr_array(there.matrix - here.matrix), _affine({})
    moves.eliminate_zeros()
    rows = set(np.flatnonzero(np.diff(moves.indptr)).tolist())
    curved = {*here.nonlinear, *there.nonlinear}
    rows |= {i for i in curved if here.nonlinear.get(i) != there.nonlinear.get(i)}
    found = {}
    for i in sorted(rows):
        old, new = here.nonlinear.get(i, zero), there.nonlinear.get(i, zero)
        span = slice(moves.indptr[i], moves.indptr[i + 1])
        change = _affine(dict(zip(moves.indices[span].tolist(), moves.data[span], strict=True)))
        if old != new:
            change = _joined("sum", new, _joined("negate", old), change)
        found[i] = _joined("sum", old, _joined("product", part, change))
    return found


def _affine(coefficients: dict[int, float], constant: float = 0.0) -> Expression:
    def leaf(op: str, value: float) -> Expression:
        return Expression((Node(op, value=value),))

    pairs = ((leaf("constant", float(a)), leaf("column", j)) for j, a in coefficients.items())
    return _joined("sum", leaf("constant", constant), *(_joined("product", *x) for x in pairs))


def _joined(op: str, *operands: Expression) -> Expression:
    nodes, results = list[Node](), []
    for operand in operands:
        first = len(nodes)
        nodes += [x._replace(args=tuple(first + k for k in x.args)) for x in operand.nodes]
        results.append(len(nodes) - 1)
    return Expression((*nodes, Node(op, tuple(results))))
