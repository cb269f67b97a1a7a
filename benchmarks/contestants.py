"""The tools that are timed. Each reads a model, and returns the call to put on the clock."""

import logging
from functools import partial
from typing import NamedTuple

import highspy
import numpy as np
import pyscipopt

import iisframe

HELD = ["@bounds", "@integrality"]
_HIGHS_SIDES = {2: "lower", 3: "upper", 4: "both"}
_HIGHS_IRREDUCIBLE = 3


class Claim(NamedTuple):
    """What a tool says, read off after the clock has stopped."""

    finished: bool
    members: list | None = None  # as in a saved result
    relative: bool = False  # bounds and integrality are taken as given


def _member(kind, name, side):
    return {"kind": kind, "name": name, "side": side}


def ours(source, seconds, relative, method):
    model = source if hasattr(source, "component_objects") else iisframe.load(source)

    def claim(iis):
        return Claim(iis.irreducible, [member.to_dict() for member in iis.members], relative)

    hard = HELD if relative else ()
    return partial(iisframe.find_iis, model, method=method, hard=hard, time_limit=seconds), claim


def _highs(path, **options):
    highs = highspy.Highs()
    for key, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(key, value)
    highs.readModel(str(path))
    return highs


def highs_solve(path, seconds, relative):
    highs = _highs(path, time_limit=float(seconds))
    return highs.run, lambda _: Claim(highs.getModelStatus().name != "kTimeLimit")


def highs_iis(path, seconds, relative):
    highs = _highs(path, iis_strategy=2 | 4, iis_time_limit=float(seconds))

    def claim(answer):
        iis, lp = answer[1], highs.getLp()
        members = [
            _member(kind, names[k], _HIGHS_SIDES[int(side)])
            for kind, names, indices, sides in (
                ("constraint", lp.row_names_, iis.row_index_, iis.row_bound_),
                ("bound", lp.col_names_, iis.col_index_, iis.col_bound_),
            )
            for k, side in zip(indices, sides, strict=False)
            if int(side) in _HIGHS_SIDES
        ]
        return Claim(int(iis.status_) == _HIGHS_IRREDUCIBLE and bool(members), members)

    return highs.getIis, claim


def scip_iis(path, seconds, relative):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParams({"iis/time": seconds, "iis/silent": True})

    def claim(iis):
        rows = [_member("constraint", row.name, "both") for row in iis.getSubscip().getConss()]
        return Claim(iis.isSubscipIrreducible(), rows, relative=True)

    return scip.generateIIS, claim


def _pyomo_model(source):
    """The source as a Pyomo model; a file gives its linear rows, bounds and integrality."""
    import pyomo.environ as pyo

    if hasattr(source, "component_objects"):
        return source
    problem = iisframe.load(source)
    a, model = problem.matrix, pyo.ConcreteModel()

    def finite(value):
        return float(value) if np.isfinite(value) else None

    def row(model, i):
        span = slice(a.indptr[i], a.indptr[i + 1])
        terms = zip(a.data[span].tolist(), a.indices[span].tolist(), strict=True)
        body = sum(value * model.x[j] for value, j in terms)
        if span.start == span.stop or not problem.rows_of(problem.members)[i]:
            return pyo.Constraint.Skip
        return finite(problem.row_lower[i]), body, finite(problem.row_upper[i])

    model.x = pyo.Var(
        range(problem.n_columns),
        within=lambda _, j: pyo.Integers if problem.integer[j] else pyo.Reals,
        bounds=lambda _, j: (finite(problem.col_lower[j]), finite(problem.col_upper[j])),
    )
    model.rows = pyo.Constraint(range(problem.n_rows), rule=row)
    model.nothing = pyo.Objective(expr=0)
    return model


def pyomo_solve(source, seconds, relative):
    import pyomo.environ as pyo

    solver = pyo.SolverFactory("appsi_highs")
    solve = partial(solver.solve, _pyomo_model(source), load_solutions=False, timelimit=seconds)
    return solve, lambda result: Claim("infeasible" in str(result.solver.termination_condition))


def pyomo_explainer(source, seconds, relative):
    from pyomo.contrib.iis import compute_infeasibility_explanation

    model = _pyomo_model(source)
    logging.disable()
    return partial(compute_infeasibility_explanation, model, "cbc"), lambda _: Claim(True)


TOOLS = {
    "fast": partial(ours, method="fast"),
    "auto": partial(ours, method="auto"),
    "smallest": partial(ours, method="smallest"),
    "solve": highs_solve,
    "highs-iis": highs_iis,
    "scip-iis": scip_iis,
    "pyomo-solve": pyomo_solve,
    "pyomo-explainer": pyomo_explainer,
}
