"""After gdp.bigm or gdp.hull, answers speak of the user's disjunctions."""

import linecache

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import iisframe
from iisframe.problem.names.selectors import Selector

pytestmark = pytest.mark.parametrize("method", ["gdp.bigm", "gdp.hull"])


def press(method):
    m = pyo.ConcreteModel()
    m.start = pyo.Var(["a", "b"], bounds=(1, 8))
    m.apart = Disjunction(
        [("a", "b")],
        rule=lambda m, i, j: [m.start[i] + 9 <= m.start[j], m.start[j] + 8 <= m.start[i]],
    )
    m.hot, m.cold = Disjunct(), Disjunct()
    m.hot.early = pyo.Constraint(expr=m.start["a"] == 2)
    m.cold.inner = Disjunction(expr=[[m.start["b"] >= 3, m.start["a"] >= 2], [m.start["b"] <= 2]])
    m.mode = Disjunction(expr=[m.hot, m.cold])
    pyo.TransformationFactory(method).apply_to(m)
    return m


def test_every_row_and_column_has_a_name_and_a_key_of_its_own(method):
    problem = iisframe.load(press(method).clone())
    for part, count in ("row", problem.n_rows), ("column", problem.n_columns):
        names = {problem.labels.name(part, k) for k in range(count)}
        keys = [problem.labels.key(part, k) for k in range(count)]
        assert len(names) == len(set(keys)) == count
        assert [name for name in names if "_pyomo" in name or "_disjuncts" in name] == []
        numbers, families = problem.labels.families(part, count)
        assert [families[number] for number in numbers] == [key.family for key in keys]


def test_a_conflict_leads_to_the_rule(method):
    members = {each.name: each for each in iisframe.find_iis(press(method)).members}
    option = members["apart[a,b].option[2]"]
    assert (option.details.family, option.details.index) == ("apart.option", ("a", "b", 2))
    assert "rule=lambda" in linecache.getline(__file__, int(option.details.location.split(":")[-1]))
    assert "apart[a,b]" in members


def test_a_constraint_keeps_the_statement_that_it_had_in_its_disjunct(method):
    problem = iisframe.load(press(method))
    i = next(i for i in range(problem.n_rows) if problem.labels.name("row", i)[:9] == "hot.early")
    assert "m.hot.early =" in linecache.getline(__file__, problem.labels.statement("row", i).line)


def test_pyomos_own_names_still_select(method):
    model = press(method)
    selector = Selector(iisframe.load(model))
    former = selector.select(model.apart["a", "b"].algebraic_constraint.name)
    assert former.any()
    assert (former == selector.select("apart[a,b]")).all()
