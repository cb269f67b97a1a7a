"""What cannot be analysed is an error that names it, and the model is left alone."""

from math import inf, nan

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements

import iisframe
from iisframe.errors import ModelError, UsageError
from iisframe_pyomo_models import read_model
from pyomo_support import shortage, snapshot


@pytest.fixture
def m():
    m = shortage()
    m.p = pyo.Param(initialize=1, mutable=True, within=pyo.Any)
    m.empty = pyo.Param([1], mutable=True)
    return m


def refused(model, message):
    before = snapshot(model)
    with pytest.raises(ModelError, match=message):
        read_model(model)
    assert snapshot(model) == before


@pytest.mark.parametrize(
    ("rule", "value", "message"),
    [
        (lambda m: m.p * m.x <= 1, nan, "coefficient of x in c is nan"),
        (lambda m: m.p * m.x <= 1, inf, "coefficient of x in c is inf"),
        (lambda m: m.p * (m.x + m.y) <= 1, nan, "coefficient of x in c is nan"),
        (lambda m: m.x / m.p <= 1, 0, "coefficient of x in c is nan"),
        (lambda m: m.x <= m.p, nan, "upper limit of c is nan"),
        (lambda m: m.x + m.p <= 1, nan, "upper limit of c is nan"),
        (lambda m: m.x >= m.p, inf, "lower limit of c is inf"),
        (lambda m: m.x >= pyo.log(m.p), -1, "lower limit of c is nan"),
        (lambda m: m.p * m.x**2 <= 1, nan, "cannot analyse c: a constant .* is nan"),
    ],
)
def test_bad_rows(m, rule, value, message):
    m.c = pyo.Constraint(rule=rule)
    m.p = value
    with pytest.raises(ModelError, match=message):
        read_model(m)


@pytest.mark.parametrize(
    "rule",
    [
        lambda m: m.empty[1] * m.x <= 1,
        lambda m: m.x <= m.empty[1],
        lambda m: m.x ** m.empty[1] <= 1,
    ],
)
def test_a_param_without_a_value(m, rule):
    m.c = pyo.Constraint(rule=rule)
    with pytest.raises(ModelError, match=r"cannot analyse c: empty\[1\] has no value"):
        read_model(m)


def test_bad_bounds(m):
    m.y.setub(m.empty[1])
    with pytest.raises(ModelError, match=r"cannot analyse y: empty\[1\] has no value"):
        read_model(m)
    m.empty[1] = nan
    with pytest.raises(ModelError, match="upper bound of y is nan"):
        read_model(m)


def test_a_bad_number_inside_a_disjunct_is_reported_under_the_users_name(m):
    m.either = Disjunction(expr=[[m.p * m.x <= 1], [m.y <= 1]])
    m.p = nan
    with pytest.raises(ModelError, match="coefficient of x in either"):
        read_model(m)


def test_a_variable_fixed_to_none_matters_only_where_it_is_used(m):
    m.unused = pyo.Var()
    m.unused.fix()
    assert read_model(m).n_columns == 3
    m.y.fix()
    refused(m, "y is fixed, but to None")


def test_a_range_with_a_variable_limit(m):
    m.c = pyo.Constraint(expr=pyo.inequality(m.y, m.x, 5))
    with pytest.raises(ModelError, match="cannot analyse c: its limit y is not a constant"):
        read_model(m)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (lambda m: m.f(m.x), "the external function f"),
        (lambda m: pyo.floor(m.x), "the function floor"),
        (lambda m: pyo.Expr_if(m.x >= 1, m.y, 0), "the condition of its Expr_if"),
    ],
)
def test_a_row_that_no_oracle_knows_is_named_and_the_rest_is_analysed(body, cause):
    m = pyo.ConcreteModel()
    m.x, m.y, m.f = pyo.Var(), pyo.Var(), pyo.ExternalFunction(lambda x: x)
    m.c = pyo.Constraint(expr=body(m) <= 1)
    for call in (iisframe.find_iis, iisframe.diagnose, iisframe.find_cover, iisframe.find_point):
        result = call(m)
        assert (result.status, result.complete) == ("unknown", False)
        assert result.notes[0].startswith(f"c could not be read: {cause}")
        assert "The rest of the model is feasible" in result.to_text()
    m.low, m.high = pyo.Constraint(expr=m.x <= 0.25), pyo.Constraint(expr=m.x >= 0.5)
    iis = iisframe.find_iis(m)
    assert ([member.name for member in iis.members], iis.proof) == (["low", "high"], "exact")
    assert "c could not be read" in iisframe.diagnose(m).to_text()


def test_an_unknown_component_counts_only_while_active(m):
    m.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    refused(m, "Complementarity pair: transform it")
    m.pair.deactivate()
    assert read_model(m).n_rows == 2


def test_an_sos_inside_a_disjunct(m):
    m.v = pyo.Var([1, 2], bounds=(0, 1))
    m.a, m.b = Disjunct(), Disjunct()
    m.a.one = pyo.SOSConstraint(var=m.v, sos=1)
    m.either = Disjunction(expr=[m.a, m.b])
    refused(m, r"cannot analyse a\.one: an SOS inside a Disjunct")


def test_abstract_models_and_their_data(tmp_path):
    m = pyo.AbstractModel()
    m.p = pyo.Param()
    m.x = pyo.Var()
    m.c = pyo.Constraint(rule=lambda m: m.x >= 1 / m.p)
    with pytest.raises(ModelError, match="AbstractModel is not constructed"):
        read_model(m)
    with pytest.raises(ModelError, match=r"absent\.dat: no such file"):
        read_model(m, tmp_path / "absent.dat")
    with pytest.raises(ModelError, match=r"cannot construct .*ZeroDivisionError"):
        read_model(m, {None: {"p": {None: 0}}})
    with pytest.raises(UsageError, match="already constructed"):
        read_model(shortage(), {})


def test_a_component_is_not_a_model(m):
    with pytest.raises(ModelError, match="not a ScalarConstraint"):
        read_model(m.need)
