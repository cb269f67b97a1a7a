"""The samples of the readers' conformance suite, written in each modelling layer."""

import math
import operator

RELATIONS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}


def total(terms, variables):
    first, *rest = (coefficient * variables[name] for name, coefficient in terms.items())
    return sum(rest, first)


def finite(bound):
    return bound if math.isfinite(bound) else None


def in_pyomo(sample):
    import pyomo.environ as pyo

    model, variables = pyo.ConcreteModel(), {}
    for name, lower, upper, integer in sample.variables:
        domain = pyo.Integers if integer else pyo.Reals
        variables[name] = pyo.Var(bounds=(finite(lower), finite(upper)), domain=domain)
        model.add_component(name, variables[name])
    for name, value in sample.fixed.items():
        variables[name].fix(value)
    for name, terms, sign, limit, datum in sample.constraints:
        terms = dict(terms)
        for (row, column), factor in sample.factors.items():
            if row == name:
                terms[column] = pyo.Param(initialize=terms[column], mutable=True)
                model.add_component(factor, terms[column])
        if datum:
            limit = pyo.Param(initialize=limit, mutable=True)
            model.add_component(datum, limit)
        relation = RELATIONS[sign](total(terms, variables), limit)
        model.add_component(name, pyo.Constraint(expr=relation))
    model.cost = pyo.Objective(expr=total(sample.cost, variables))
    return model


def in_linopy(sample, freeze=False):
    import linopy

    model = linopy.Model()
    for name, lower, upper, integer in sample.variables:
        model.add_variables(lower, upper, name=name, integer=integer)
    for name, terms, sign, limit, _ in sample.constraints:
        relation = RELATIONS[sign](total(terms, model.variables), limit)
        model.add_constraints(relation, name=name, **({"freeze": True} if freeze else {}))
    model.add_objective(total(sample.cost, model.variables))
    return model


def in_cvxpy(sample):
    import cvxpy as cp

    variables = {
        name: cp.Variable(name=name, bounds=[lower, upper], integer=integer)
        for name, lower, upper, integer in sample.variables
    }
    constraints = []
    for name, terms, sign, limit, datum in sample.constraints:
        terms = dict(terms)
        for (row, column), factor in sample.factors.items():
            if row == name:
                terms[column] = cp.Parameter(name=factor, value=terms[column])
        right = cp.Parameter(name=datum, value=limit) if datum else limit
        constraints.append(RELATIONS[sign](total(terms, variables), right).set_label(name))
    return cp.Problem(cp.Minimize(total(sample.cost, variables)), constraints)


def in_file(sample, path):
    """Written by HiGHS, in the format of the path's extension."""
    highs = in_highspy(sample)
    highs.writeModel(str(path))
    return path


def in_highspy(sample):
    import highspy

    highs = highspy.Highs()
    highs.silent()
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    variables = {
        name: highs.addVariable(lower, upper, sample.cost.get(name, 0), kinds[integer], name)
        for name, lower, upper, integer in sample.variables
    }
    for name, terms, sign, limit, _ in sample.constraints:
        highs.addConstr(RELATIONS[sign](total(terms, variables), limit), name=name)
    return highs


def in_scip(sample):
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    variables = {
        name: model.addVar(name, "CI"[integer], finite(lower), finite(upper))
        for name, lower, upper, integer in sample.variables
    }
    for name, terms, sign, limit, _ in sample.constraints:
        model.addCons(RELATIONS[sign](total(terms, variables), limit), name=name)
    model.setObjective(total(sample.cost, variables))
    return model


def pulp_variable(model, *arguments):
    import pulp

    return getattr(model, "add_variable", pulp.LpVariable)(*arguments)


def in_pulp(sample):
    import pulp

    model, kinds = pulp.LpProblem("sample"), (pulp.LpContinuous, pulp.LpInteger)
    variables = {
        name: pulp_variable(model, name, finite(lower), finite(upper), kinds[integer])
        for name, lower, upper, integer in sample.variables
    }
    for name, value in sample.fixed.items():
        variables[name].bounds(value, value)
    for name, terms, sign, limit, _ in sample.constraints:
        model += RELATIONS[sign](total(terms, variables), limit), name
    model += total(sample.cost, variables)
    return model


def solve_pulp(model):
    import pulp

    return model.solve(pulp.HiGHS(msg=False))
