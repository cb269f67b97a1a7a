"""Small tools for tests on Pyomo models."""

import io
import logging
import runpy
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct

ROOT = Path(__file__).parent.parent


def blamed(result):
    """The members of a result, as (kind, name, side)."""
    return {(member.kind, member.name, member.side) for member in result.members}


def names(result):
    return {member.name for member in result.members}


def row(problem, i=0):
    """A row as (lower, coefficients by variable name, upper)."""
    entries = problem.matrix[[i]].tocoo()
    columns = [problem.labels.name("column", j) for j in entries.col]
    terms = dict(zip(columns, entries.data.tolist(), strict=True))
    return problem.row_lower[i], terms, problem.row_upper[i]


def snapshot(model):
    """All that an analysis could disturb, down to the identity of each expression."""
    text = io.StringIO()
    model.pprint(ostream=text)
    state = [text.getvalue()]
    for block in model.block_data_objects(descend_into=(pyo.Block, Disjunct)):
        state.append(sorted(vars(block)))
        for v in block.component_data_objects(pyo.Var, descend_into=False):
            state.append((id(v._lb), id(v._ub), id(v.domain), repr(v.value), v.fixed, v.stale))
        for c in block.component_data_objects(pyo.Constraint, descend_into=False):
            state.append((id(c.expr), c.active))
    return state


def solver(name):
    """A Pyomo solver; the test is skipped where it is not installed."""
    if name == "highs" and name not in pyo.SolverFactory:
        name = "appsi_highs"
    if name == "pounce":
        pytest.importorskip("pyomo_pounce")
    logging.disable(logging.WARNING)
    try:
        found = pyo.SolverFactory(name)
        if not found.available(exception_flag=False):
            pytest.skip(f"{name} is not installed")
    finally:
        logging.disable(logging.NOTSET)
    return found


def solves(model, using=None):
    """Whether a solver, with no help from iisframe, finds the model feasible."""
    results = (using or solver("highs")).solve(model, load_solutions=False)
    ending = str(results.solver.termination_condition)
    assert ending in ("optimal", "infeasible", "infeasibleOrUnbounded")
    return ending == "optimal"


def example(name):
    return runpy.run_path(str(ROOT / "docs" / "examples" / f"{name}.py"))["model"]


def shortage():
    """Three members conflict: `need`, `cap` and the upper bound of y."""
    m = pyo.ConcreteModel("shortage")
    m.demand = pyo.Param(initialize=10, mutable=True)
    m.x = pyo.Var(within=pyo.NonNegativeReals, initialize=1)
    m.y = pyo.Var(bounds=(0, 3))
    m.need = pyo.Constraint(expr=m.x + m.y >= m.demand)
    m.cap = pyo.Constraint(expr=m.x <= 4)
    m.cost = pyo.Objective(expr=m.x + 2 * m.y)
    return m
