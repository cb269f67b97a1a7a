"""Objectives that are linear only because a variable is fixed."""

import pyomo.environ as pyo
import pytest

import iisframe


def priced(objective):
    model = pyo.ConcreteModel()
    model.price, model.x, model.y = pyo.Var(), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 1))
    model.price.fix(2)
    model.profit = pyo.Objective(expr=objective(model), sense=pyo.maximize)
    return model


@pytest.mark.parametrize(
    ("objective", "unbounded"),
    [
        (lambda m: m.price * m.x, True),
        (lambda m: m.x / m.price + pyo.exp(m.price), True),
        (lambda m: (1 - m.price) * (m.x + m.y), False),
        (lambda m: m.price * m.x * m.y, None),
    ],
)
def test_a_fixed_factor_is_a_number(objective, unbounded):
    assert iisframe.diagnose(priced(objective)).unbounded is unbounded


def test_a_fixed_factor_is_still_blamed_and_repaired():
    model = priced(lambda m: m.price * m.y)
    model.floor = pyo.Constraint(expr=model.price >= 3)
    iis = iisframe.find_iis(model)
    assert ({m.name for m in iis.members}, iis.assumptions) == ({"floor", "price"}, ())
    best = iisframe.find_repair(model, optimise=True)
    assert ([(c.member.name, c.new) for c in best.changes], best.objective) == ([("floor", 2)], 2)
    moved = iisframe.find_repair(model, optimise=True, hard="floor")
    assert [(c.member.name, c.new) for c in moved.changes] == [("price", 3)]
    assert moved.objective is None
    assert "No best objective" in moved.notes[0]


def test_a_fixed_factor_may_be_declared_outside_the_model():
    outer = priced(lambda m: m.x)
    outer.part = pyo.Block()
    outer.part.z = pyo.Var(bounds=(0, None))
    outer.part.gain = pyo.Objective(expr=-outer.price * outer.part.z)
    assert iisframe.diagnose(outer.part).unbounded is True
