"""Quadratic constraints, and the expression trees of nonlinear ones."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

from gurobipy import GRB

from iisframe.plugin import Expression, ModelError, Tape
from iisframe_gurobi.draft import Draft, Element, sides

_OPCODES = {getattr(GRB, name): name[7:].lower() for name in dir(GRB) if name.startswith("OPCODE_")}
_RENAMED = {"plus": "sum", "minus": "subtract", "uminus": "negate", "pow": "power"}
_REWRITTEN: dict[str, Any] = {
    "multiply": lambda t, *factors: reduce(partial(t, "product"), factors),
    "divide": lambda t, a, b: t("divide", a, b),
    "square": lambda t, x: t("power", x, 2.0),
    "log2": lambda t, x: t("product", 1 / math.log(2), t("log", x)),
    "logistic": lambda t, x: t("divide", 1.0, t("sum", 1.0, t("exp", t("negate", x)))),
}


def read_quadratic(model: Any, draft: Draft, element: Element) -> None:
    constraint, tape, products = element.component, Tape(), []
    row = model.getQCRow(constraint)
    for k in range(row.size()):
        i, j = draft.column(row.getVar1(k)), draft.column(row.getVar2(k))
        x, value = tape.leaf("column", i), row.getCoeff(k)
        term = tape("power", x, 2.0) if i == j else tape("product", x, tape.leaf("column", j))
        products.append(term if value == 1 else tape("product", value, term))
    body = tape.expression(tape("sum", *products)) if products else None
    both = sides(constraint.QCSense, constraint.QCRHS)
    draft.add_row(draft.terms(row.getLinExpr()), *both, element, body=body)


def read_nonlinear(model: Any, draft: Draft, element: Element) -> None:
    constraint = element.component
    body = tree_of(draft, *model.getNLConstrLHSAdv(constraint))
    draft.add_row({}, *sides(constraint.NLCSense, constraint.NLCRHS), element, body=body)


def tree_of(
    draft: Draft, opcodes: Sequence[int], data: Sequence[Any], parents: Sequence[int]
) -> Expression:
    """Return the expression of a tree in which each node comes after its parent."""
    tape, step = Tape(), 0
    operands: list[list[int]] = [[] for _ in opcodes]
    for k in reversed(range(len(opcodes))):
        name, given = _OPCODES.get(opcodes[k], "unknown"), operands[k][::-1]
        if name == "constant":
            step = tape.leaf("constant", data[k])
        elif name == "variable":
            step = tape.leaf("column", draft.column(data[k]))
        elif name in _REWRITTEN:
            step = _REWRITTEN[name](tape, *given)
        elif name in _RENAMED or Tape.knows(name):
            step = tape(_RENAMED.get(name, name), *given)
        else:
            raise ModelError(f"the function {name} is not supported")
        if k:
            operands[parents[k]].append(step)
    return tape.expression(step)
