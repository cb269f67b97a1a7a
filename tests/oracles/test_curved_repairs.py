"""Repairs of nonlinear models, whose optima a solver meets only within its tolerance."""

import pyomo.environ as pyo
import pytest

import iisframe
from iisframe.analyses.repair.search import UNCONFIRMED
from iisframe.plugin import Outcome, Verdict
from oracle_helpers import oracle_class


def model_of(bounds, rows):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(bounds)), bounds=lambda _, j: bounds[j])
    model.c = pyo.ConstraintList()
    for row in rows(*model.x.values()):
        model.c.add(row)
    return model


def status_after(repair, model):
    with repair.applied():
        return iisframe.find_iis(model).status


def at_the_edge():
    """The least that the equality's body can be is 1.5 plus the root of a half."""
    return model_of(
        [(0, 5), (0.5, 6), (0.5, 6)],
        lambda x, y, z: [
            x + 2 * y >= 8,
            2 * x + 2 * y + z >= 4,
            pyo.sqrt(z) + y == 2,
            x**2 + y**2 >= 3,
        ],
    )


def test_an_equality_that_moves_to_the_edge_of_its_range_can_be_met():
    model = at_the_edge()
    repair = iisframe.find_repair(model)
    assert [change.new for change in repair.changes] == [pytest.approx(1.5 + 0.5**0.5, rel=1e-4)]
    assert (repair.optimal, repair.notes, status_after(repair, model)) == (True, (), "feasible")


def test_a_flat_optimum_leaves_no_noise():
    model = model_of(
        [(0, 5), (0.5, 4)], lambda x, y: [y == 2, 2 * y - x >= 5, x * y <= 2, x**2 + y**2 == 4]
    )
    changes = iisframe.find_repair(model).changes
    assert [(change.member.name, change.new) for change in changes] == [("c[2]", pytest.approx(4))]


def test_a_small_change_that_is_needed_stays():
    model = model_of([(0, 1), (0, 1)], lambda x, y: [x**2 >= 101, y >= 1.001])
    repair = iisframe.find_repair(model, hard="@bounds")
    assert [change.new for change in repair.changes] == pytest.approx([1, 1], rel=1e-5)
    assert status_after(repair, model) == "feasible"


def test_a_repair_that_the_oracle_refutes_says_so():
    class Sceptic(oracle_class("scip")):
        def check(self, active, time_limit):
            elastic = self.problem.cost.any()
            return super().check(active, time_limit) if elastic else Outcome(Verdict.INFEASIBLE)

    repair = iisframe.find_repair(at_the_edge(), oracle=Sceptic)
    assert repair.changes
    assert (repair.optimal, repair.notes) == (False, (UNCONFIRMED,))
    assert "could not be confirmed" in str(repair)
