"""Guards: the members that keep the functions of a nonlinear row defined (Chinneck 1995)."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from iisframe.engine import Checker, Run, Search
from iisframe.filters.deletion import deletion
from iisframe.problem import Expression, Mask, Node, Problem, linear_part, restrict
from iisframe.problem.guidance import Guidance
from iisframe.problem.transforms.extended import Extended, with_rows

_BELOW_ZERO = -1e-4  # well beyond what a solver's tolerance lets pass for zero


def guards_of(run: Run, problem: Problem, rows: Mask, among: Mask) -> Mask:
    """The linear members of `among` that rule out an undefined value in these rows."""
    found = np.zeros(problem.size, bool)
    linear = among & linear_part(problem)
    hazards = {
        hazard: None
        for i, expression in problem.nonlinear.items()
        if rows[i]
        for hazard in _hazards(expression)
    }
    for argument, lower, upper in hazards:
        found |= _ruling_out(
            run, problem, _about(problem, argument) & linear, argument, lower, upper
        )
    return found


def _hazards(expression: Expression) -> Iterator[tuple[Expression, float, float]]:
    """Each argument that has values where its function is undefined, and those values."""
    nodes = expression.nodes
    for op, args, _ in nodes:
        power = nodes[args[1]].value if op == "power" and nodes[args[1]].op == "constant" else None
        fractional = op == "power" and (power is None or power != round(power))
        if op == "log" or (fractional and (power is None or power < 0)):
            yield _part(nodes, args[0]), -math.inf, 0.0
        elif op == "sqrt" or fractional:
            yield _part(nodes, args[0]), -math.inf, _BELOW_ZERO
        elif op == "divide" or (power is not None and power < 0):
            yield _part(nodes, args[op == "divide"]), 0.0, 0.0


def _part(nodes: tuple[Node, ...], last: int) -> Expression:
    """The expression whose result is one of the steps."""
    used = {last}
    for k in range(last, -1, -1):
        if k in used:
            used.update(nodes[k].args)
    position = {k: new for new, k in enumerate(sorted(used))}
    return Expression(
        tuple(nodes[k]._replace(args=tuple(position[a] for a in nodes[k].args)) for k in position)
    )


def _about(problem: Problem, argument: Expression) -> Mask:
    """The members that speak of the argument's variables and of no others."""
    columns = np.zeros(problem.n_columns, bool)
    columns[list(argument.columns)] = True
    rows = (problem.magnitudes @ ~columns == 0) & (problem.magnitudes @ columns > 0)
    return problem.slots.spread(rows, columns)


def _ruling_out(
    run: Run, problem: Problem, members: Mask, argument: Expression, lower: float, upper: float
) -> Mask:
    """An irreducible set of the members under which the argument stays out of a range."""
    small = restrict(problem, members)
    if not members.any() or len(small.columns) < len(argument.columns):
        return members & False
    position = dict(zip(small.columns.tolist(), range(len(small.columns)), strict=True))
    m = small.problem.n_rows
    form = with_rows(small.problem, sp.csr_array((1, len(position))), lower, upper)
    form = form.replace(nonlinear={m: argument.renumbered(position)})
    extended = Extended(small.problem, form)
    hard = extended.apply(small.problem.members & False)
    search = Search(run, form, Guidance(hard), form.members, checker=Checker(run, form))
    if not search.test(search.active).infeasible:
        return members & False
    deletion(search)
    return small.lift(extended.lift(search.active))
