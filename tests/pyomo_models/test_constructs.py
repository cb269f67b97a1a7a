"""SOS, Piecewise, irregular domains, disjunctions and logic: one member each."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import iisframe
from pyomo_support import blamed, example, names, snapshot, solves


def feasible(model):
    status = iisframe.find_iis(model).status
    assert status != "unknown"
    return status == "feasible"


@pytest.mark.parametrize(
    ("level", "pair", "allowed"), [(1, "ab", False), (2, "ab", False), (2, "ac", True)]
)
def test_an_sos_is_ordered_by_its_weights(level, pair, allowed):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(list("abc"), bounds=(0, 5))
    m.s = pyo.SOSConstraint(var=m.x, sos=level, weights={"a": 1, "c": 2, "b": 3})
    m.use = pyo.Constraint(list(pair), rule=lambda m, k: m.x[k] >= 1)
    assert names(iisframe.find_iis(m)) == (set() if allowed else {"s", "use[a]", "use[b]"})


@pytest.mark.parametrize("form", ["SOS2", "CC", "DCC", "MC", "INC", "LOG", "DLOG"])
def test_piecewise_is_blamed_under_its_own_name(form):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var([1, 2], bounds=(0, 4)), pyo.Var([1, 2])
    shape = {"pw_pts": [0, 1, 2, 3, 4], "f_rule": [0, 3, 1, 4, 0], "pw_constr_type": "EQ"}
    m.curve = pyo.Piecewise([1, 2], m.y, m.x, pw_repn=form, **shape)
    m.at = pyo.Constraint(expr=m.x[2] == 2)
    m.high = pyo.Constraint(expr=m.y[2] >= 2)
    iis = iisframe.find_iis(m)
    assert names(iis) == {"curve[2]", "at", "high"}
    assert iis.members[-1].details.text.startswith("y[2] == piecewise(x[2]) through (0, 0), (1, 3)")
    m.high.set_value(m.y[2] >= 1)
    assert feasible(m)


def test_kernel_piecewise_and_sos():
    m = pmo.block()
    m.x, m.y = pmo.variable(lb=0, ub=2), pmo.variable()
    m.curve = pmo.piecewise([0, 1, 2], [1, 0, 2], input=m.x, output=m.y)
    m.high = pmo.constraint(m.y >= 1.5)
    assert feasible(m)
    m.one = pmo.sos1([m.x, m.y])
    assert names(iisframe.find_iis(m)) == {"curve", "high", "one"}


@pytest.mark.parametrize(
    ("domain", "inside", "outside"),
    [
        (lambda: pyo.RangeSet(1, 10, 3), [1, 7, 10], [-2, 2, 13]),
        (lambda: pyo.RangeSet(0, None, 5), [500], [7]),
        (lambda: pyo.Set(initialize=[0.5, 1.5, 2.5]), [0.5, 2.5], [1, 3.5]),
        (lambda: pyo.Set(initialize=[-1, 2, 7]), [-1, 2, 7], [0, 3]),
        (lambda: pyo.RangeSet(0, 0) | pyo.RangeSet(2, 5, 0), [0, 2, 3.3], [1, 6]),
        (lambda: pyo.RangeSet(0, 0) | pyo.RangeSet(2, 1e7, 0), [0, 2, 5e6], [1, -1]),
    ],
)
def test_irregular_domains(domain, inside, outside):
    m = pyo.ConcreteModel()
    m.allowed = domain()
    m.x = pyo.Var(within=m.allowed)
    m.p = pyo.Param(initialize=0, mutable=True)
    m.c = pyo.Constraint(expr=m.x == m.p)
    for m.p in inside:
        assert feasible(m)
    for m.p in outside:
        kinds = {(member.kind, member.name) for member in iisframe.find_iis(m).members}
        assert kinds == {("constraint", "c"), ("domain", "x")}


@pytest.fixture
def choice():
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.low, m.high = Disjunct(), Disjunct()
    m.low.c = pyo.Constraint(expr=m.x <= 1)
    m.high.c = pyo.Constraint(expr=m.x >= 8)
    m.either = Disjunction(expr=[m.low, m.high])
    m.least = pyo.Constraint(expr=m.x >= 3)
    return m


def test_a_disjunction_is_one_member_and_needs_no_bounds(choice):
    choice.most = pyo.Constraint(expr=choice.x <= 5)
    before = snapshot(choice)
    iis = iisframe.find_iis(choice)
    assert blamed(iis) == {
        ("disjunction", "either", None),
        ("constraint", "least", "lower"),
        ("constraint", "most", "upper"),
    }
    assert iis.members[-1].details.text == "exactly one of [low: x <= 1] or [high: 8 <= x]"
    assert snapshot(choice) == before


def test_a_fixed_indicator_is_blamed(choice):
    choice.low.indicator_var.fix(True)
    iis = iisframe.find_iis(choice)
    assert names(iis) == {"either", "least", "low.binary_indicator_var"}


def test_a_deactivated_disjunct_cannot_be_chosen(choice):
    choice.high.deactivate()
    assert names(iisframe.find_iis(choice)) == {"either", "least"}


def test_logic_in_a_disjunct_holds_only_when_it_is_chosen(choice):
    choice.permit = pyo.BooleanVar()
    choice.permit.fix(False)
    choice.high.allowed = pyo.LogicalConstraint(expr=choice.permit)
    assert names(iisframe.find_iis(choice)) == {"either", "least", "permit"}
    choice.least.deactivate()
    assert feasible(choice)


def test_a_transformed_model_is_read_as_its_rows():
    model = example("disjunctive")
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    iis = iisframe.find_iis(model)
    assert "grid" in names(iis)
    assert not {"disjunction", "logical"} & {member.kind for member in iis.members}


def random_disjunction(block, x, rng, depth):
    block.d = Disjunct(range(2))
    for disjunct in block.d.values():
        body = sum(rng.choice([-2, -1, 1, 2]) * each for each in x.values())
        disjunct.c = pyo.Constraint(expr=body >= rng.randint(0, 9) + 0.5)
        if depth and rng.random() < 0.5:
            random_disjunction(disjunct, x, rng, depth - 1)
    block.either = Disjunction(expr=list(block.d.values()))


@pytest.mark.parametrize("seed", range(15))
def test_nested_disjunctions_agree_with_pyomos_big_m(seed):
    rng = random.Random(seed)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(-3, 3))
    m.cost = pyo.Objective(expr=m.x[0])
    m.b = pyo.Block(range(2), rule=lambda b, k: random_disjunction(b, m.x, rng, 2))
    assert feasible(m) == solves(pyo.TransformationFactory("gdp.bigm").create_using(m))


def test_logical_constraints_are_blamed_by_name():
    m = pyo.ConcreteModel()
    m.a, m.b, m.c = pyo.BooleanVar(), pyo.BooleanVar(), pyo.BooleanVar()
    m.first = pyo.LogicalConstraint(expr=m.a.implies(m.b))
    m.second = pyo.LogicalConstraint(expr=pyo.atmost(1, m.a, m.b, m.c))
    m.idle = pyo.LogicalConstraint(expr=m.a | m.c)
    m.a.fix(True)
    before = snapshot(m)
    assert blamed(iisframe.find_iis(m)) == {
        ("logical", "first", None),
        ("logical", "second", None),
        ("fixed", "a", "both"),
    }
    assert snapshot(m) == before


def test_a_boolean_is_tied_to_its_binary():
    m = pyo.ConcreteModel()
    m.a, m.z = pyo.BooleanVar(), pyo.Var(within=pyo.Binary)
    m.a.associate_binary_var(m.z)
    m.true = pyo.LogicalConstraint(expr=m.a)
    m.zero = pyo.Constraint(expr=m.z <= 0)
    assert names(iisframe.find_iis(m)) == {"true", "zero"}


def random_proposition(atoms, rng, depth):
    if depth == 0:
        return rng.choice(atoms)
    a, b, c = (random_proposition(atoms, rng, rng.randrange(depth)) for _ in range(3))
    count = rng.choice([pyo.exactly, pyo.atmost, pyo.atleast])(rng.randint(0, 3), a, b, c)
    forms = [~a, a & b, pyo.lor(a, b, c), a.xor(b), a.implies(b), a.equivalent_to(b), count]
    return rng.choice(forms)


@pytest.mark.parametrize("seed", range(20))
def test_random_propositions_have_their_truth_table(seed):
    m = pyo.ConcreteModel()
    m.y = pyo.BooleanVar(range(3))
    proposition = random_proposition(list(m.y.values()), random.Random(seed), 3)
    m.claim = pyo.LogicalConstraint(expr=proposition)
    problem = iisframe.load(m)
    gates = list(itertools.product((0, 1), repeat=problem.n_columns - 3))
    for values in itertools.product((False, True), repeat=3):
        m.y.set_values(dict(enumerate(values)))
        activity = np.array([values + rest for rest in gates]) @ problem.matrix.T
        holds = ((problem.row_lower <= activity) & (activity <= problem.row_upper)).all(axis=1)
        assert holds.any() == pyo.value(proposition)


def test_a_nonlinear_conflict_shows_the_users_algebra():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1)
    m.far = pyo.Constraint(expr=m.x + m.y >= 2)
    m.idle = pyo.Constraint(expr=pyo.exp(m.x) <= 9)
    iis = iisframe.find_iis(m)
    assert names(iis) == {"disc", "far"}
    assert iis.members[0].details.text == "x**2 + y**2 <= 1"


def test_a_fixed_factor_is_listed_as_an_assumption():
    m = pyo.ConcreteModel()
    m.rate, m.hours = pyo.Var(), pyo.Var(bounds=(0, 8))
    m.rate.fix(2)
    m.made = pyo.Constraint(expr=m.rate * m.hours >= 20)
    iis = iisframe.find_iis(m)
    assert (names(iis), iis.proof) == ({"made", "hours"}, "exact")
    assert [member.component for member in iis.assumptions] == [m.rate]


@pytest.mark.parametrize("suffix", ["lp", "mps", "py"])
def test_a_conflict_among_booleans_can_be_written(suffix, tmp_path):
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.BooleanVar(), pyo.BooleanVar()
    m.both = pyo.LogicalConstraint(expr=pyo.land(m.a, m.b))
    m.one = pyo.LogicalConstraint(expr=m.a.xor(m.b))
    path = iisframe.write_iis(m, tmp_path / f"conflict.{suffix}")
    assert iisframe.find_iis(path).status == "infeasible"
