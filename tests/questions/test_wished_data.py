"""An edit of `why_not`, typed into the model, makes the wish possible."""

import pyomo.environ as pyo
import pytest

import iisframe


def store(size=2, room=100, mutable=True):
    m = pyo.ConcreteModel()
    m.size = pyo.Param(initialize=size, mutable=mutable)
    m.room = pyo.Param(initialize=room, mutable=mutable)
    m.x = pyo.Var(bounds=(0, None))
    m.fits = pyo.Constraint(rule=lambda m: m.size * m.x <= m.room)
    m.shipped = pyo.Objective(rule=lambda m: m.size * m.x, sense=pyo.maximize)
    m.target = pyo.Constraint(rule=lambda m: m.size * m.x >= 200)
    m.target.deactivate()
    return m


@pytest.mark.parametrize(
    "wish",
    [
        lambda m: "objective >= 200",
        lambda m: "shipped >= 200",
        lambda m: m.size * m.x >= 200,
        lambda m: m.shipped >= 200,
        lambda m: m.target,
    ],
)
def test_a_datum_in_the_wish_is_held(wish):
    model = store()
    answer = iisframe.why_not(model, wish(model))
    assert [(fix.name, fix.new) for fix in answer.fixes] == [("room", 200)]
    assert "No edit moves size, since that could change the wish too." in answer.notes
    again = store(room=200)
    assert iisframe.why_not(again, wish(again)).status == "feasible"


def test_plain_numbers_move_only_beside_a_wish_that_cannot_hold_them():
    fixes = iisframe.why_not(store(mutable=False), "x >= 100").fixes
    assert {(fix.name, fix.new) for fix in fixes} == {("room", 200), ("size", 1)}
    fixes = iisframe.why_not(store(mutable=False), "objective >= 200").fixes
    assert fixes
    assert "size" not in {fix.name for fix in fixes}
