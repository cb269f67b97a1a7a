"""Each row and column has a family and an index, from its reader or else from its name."""

import pyomo.environ as pyo
import pytest

import iisframe
from iisframe.plugin import Details, Labels, key_of


@pytest.mark.parametrize(
    ("names", "key"),
    [
        ("cap[6] cap(6) cap_6 cap6 cap.6 cap(6)_ cap[6]#12 cap_(6,)", ("cap", (6,))),
        ("x[1,2] x(1,2) x(1_2) x_1_2 x1_2 x_(1,_2) x[1][2] x[(1,2)]", ("x", (1, 2))),
        ("x[n2,3,day] x_n2_3_day x_('n2',_3,_'day')", ("x", ("n2", 3, "day"))),
        ("co2_cap[10] co2_cap_10 co2_cap10", ("co2_cap", (10,))),
        ("x[New_York,3] x(New_York_3)", ("x", ("New_York", 3))),
        ("unit[2].ramp['a,b',-1]", ("unit.ramp", (2, "a,b", -1))),
        ("R007", ("R", ("007",))),
    ],
)
def test_every_spelling_has_the_same_key(names, key):
    assert {key_of(name) for name in names.split()} == {key}


@pytest.mark.parametrize("name", ["budget", "co2_limit", "17", "[3]", "f()", "a(", ""])
def test_a_name_with_no_index_is_its_own_family(name):
    assert key_of(name) == (name, ())


def test_readers_that_give_only_a_family_or_details_have_keys():
    class WithFamily(Labels):
        def family(self, part, index):
            return super().family(part, index).upper()

    class WithDetails(Labels):
        def details(self, part, index, kind, side):
            return Details("limit", ("north", index))

    assert WithFamily(rows=["cap_6"]).key("row", 0) == ("CAP", (6,))
    assert WithDetails(rows=["cap_6"]).key("row", 0) == ("limit", ("north", 0))
    numbers, names = WithFamily(rows=["b1", "a1", "b2"]).families("row", 3)
    assert (numbers.tolist(), names) == ([0, 1, 0], ["B", "A"])


def test_pyomo_keys_hold_the_users_own_indices():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["a_1", "2"], [0.5])
    m.co2 = pyo.Constraint(expr=m.x["2", 0.5] <= 1)
    m.unit = pyo.Block([7, 8])
    for unit in m.unit.values():
        unit.cap = pyo.Constraint([1, 2], rule=lambda _, t: m.x["a_1", 0.5] <= t)
    labels = iisframe.load(m).labels
    assert labels.key("column", 1) == ("x", ("2", 0.5))
    assert [labels.key("row", i) for i in (0, 4)] == [("co2", ()), ("unit.cap", (8, 2))]
    numbers, names = labels.families("row", 5)
    assert (numbers.tolist(), names) == ([0, 1, 1, 1, 1], ["co2", "unit.cap"])
