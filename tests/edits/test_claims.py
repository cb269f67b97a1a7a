"""What an edit says beyond its value holds too: its range, and its patch."""

import math

import pyomo.environ as pyo
import pytest

import iisframe
from fix_models import data


@pytest.mark.parametrize(("most", "furthest"), [(5000, 5000), (1e9, 1e9), (None, math.inf)])
def test_or_more_ends_where_the_values_stop_working(most, furthest):
    m = pyo.ConcreteModel()
    m.dose, m.x = data(0.001), pyo.Var(bounds=(0.002, most))
    m.given = pyo.Constraint(expr=m.x == m.dose)
    [fix] = [fix for fix in iisframe.diagnose(m).fixes if fix.name == "dose"]
    assert (fix.new, fix.furthest) == (0.002, furthest)


def test_or_more_is_not_said_where_the_same_point_fails_far_away():
    m = pyo.ConcreteModel()
    m.size, m.x = data(0.001), pyo.Var(bounds=(0.002, 5000))
    m.fit = pyo.Constraint(expr=m.x <= m.size)
    m.fill = pyo.Constraint(expr=m.x >= m.size - 4000)
    [fix] = [fix for fix in iisframe.diagnose(m).fixes if fix.name == "size"]
    assert fix.furthest == 9000


def test_infinite_siblings_are_no_evidence():
    m = pyo.ConcreteModel()
    m.cap = data({1: 5, 2: math.inf, 3: math.inf, 4: math.inf}, [1, 2, 3, 4])
    m.x = pyo.Var([1, 2, 3, 4], bounds=lambda m, k: (0, m.cap[k]))
    m.need = pyo.Constraint(expr=m.x[1] >= 8)
    assert ("cap[1]", 8) in [(fix.name, fix.new) for fix in iisframe.diagnose(m).fixes]


def test_a_family_of_two_statements_gets_no_patch_to_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [
        "import pulp",
        "p = pulp.LpProblem('p')",
        "x, y = p.add_variable('x', 5), p.add_variable('y', 6)",
        "p += x <= 2, 'cap_1'",
        "p += y <= 3, 'cap_2'",
    ]
    (tmp_path / "plan.py").write_text("\n".join(lines))
    turned = [edit for edit in iisframe.diagnose("plan.py").edits if edit.kind == "sense"]
    assert [edit.patch for edit in turned] == [None]
