"""Plans that are partial, or that move what the model has fixed."""

import pyomo.environ as pyo
import pytest

import iisframe


@pytest.mark.parametrize(
    ("plan", "broken"),
    [
        ({"rate": 3, "hours": 2, "made": 6}, {"rate": 1}),
        ({"rate": 3, "hours": 2, "made": 4}, {"output": 2, "rate": 1}),
        ({"rate": 3, "hours": 2}, {"rate": 1}),
        ({"hours": 2, "made": 6}, {"output": 2}),
    ],
)
def test_a_fixed_factor_has_the_plans_value(plan, broken):
    m = pyo.ConcreteModel()
    m.rate, m.hours, m.made = pyo.Var(), pyo.Var(), pyo.Var(bounds=(4, 6))
    m.output = pyo.Constraint(expr=m.rate * m.hours == m.made)
    m.rate.fix(2)
    found = iisframe.violations(m, plan)
    assert {each.member.name: each.amount for each in found} == broken
    assert found.point["made"] == plan.get("made", 6)


def test_a_long_partial_plan_is_filled_in_with_few_solves():
    m, hours = pyo.ConcreteModel(), range(48)
    m.gas, m.level = pyo.Var(hours), pyo.Var(hours, bounds=(0, 100))
    m.balance = pyo.Constraint(
        hours, rule=lambda m, t: m.gas[t] + 0.9 * m.level[(t - 1) % 48] - m.level[t] == 50 + t % 24
    )
    found = iisframe.violations(m, {f"gas[{t}]": 1 for t in hours})
    assert 0 < len(found) < 48
    assert found.stats.solves < 1000
