"""Which components are read, and the way back to them."""

from concurrent.futures import ThreadPoolExecutor
from math import inf

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.network import Arc, Port

import iisframe
from iisframe.problem import describe
from iisframe_pyomo_models import read_model
from pyomo_support import blamed, example, names, row, shortage, snapshot

EXAMPLES = ["dispatch", "supply_network", "scheduling", "process", "disjunctive"]


def members(model):
    problem = read_model(model)
    return {(m.kind, m.name, m.side): m for m in describe(problem, problem.members)}


@pytest.fixture
def plant():
    m = pyo.ConcreteModel()

    @m.Block(["a", "b"])
    def unit(b, name):
        b.out = pyo.Var([1, 2], bounds=(0, None))
        b.cap = pyo.Constraint([1, 2], rule=lambda b, t: b.out[t] <= 4, doc="Rating")

    m.need = pyo.Constraint(expr=m.unit["a"].out[2] + m.unit["b"].out[2] >= 9)
    return m


def test_members_in_blocks_point_at_the_live_components(plant):
    iis = iisframe.find_iis(plant)
    assert names(iis) == {"need", "unit[a].cap[2]", "unit[b].cap[2]"}
    assert all(member.component is plant.find_component(member.name) for member in iis.members)


def test_details_give_family_index_doc_and_line(plant):
    details = members(plant)["constraint", "unit[b].cap[2]", "upper"].details
    assert (details.family, details.index, details.doc) == ("unit.cap", ("b", 2), "Rating")
    file, line = details.location.rsplit(":", 1)
    with open(file) as source:
        assert "b.cap = " in source.readlines()[int(line) - 1]


def test_references_repeat_nothing(plant):
    before = list(members(plant))
    plant.caps = pyo.Reference(plant.unit[:].cap[:])
    plant.outs = pyo.Reference(plant.unit[:].out[2])
    plant.units = pyo.Reference(plant.unit[:])
    assert list(members(plant)) == before


def test_a_block_is_read_alone_with_what_it_refers_to(plant):
    plant.view = pyo.Block()
    plant.view.caps = pyo.Reference(plant.unit["a"].cap[:])
    plant.view.need = pyo.Constraint(expr=plant.unit["a"].out[1] >= 5)
    assert names(iisframe.find_iis(plant.view)) == {"view.need", "unit[a].cap[1]"}
    assert iisframe.find_iis(plant.unit).status == "feasible"


@pytest.mark.parametrize(
    ("hard", "left"),
    [
        (lambda m: m.unit["a"].cap[2], {"need", "unit[b].cap[2]"}),
        (lambda m: m.unit["a"].cap, {"need", "unit[b].cap[2]"}),
        (lambda m: [m.unit["b"], m.need], {"unit[a].cap[2]"}),
        (lambda m: m.unit, {"need"}),
        (lambda m: m.unit[:].cap[2], {"need"}),
        (lambda m: "unit[*].cap", {"need"}),
    ],
)
def test_hard_takes_components(plant, hard, left):
    assert names(iisframe.find_iis(plant, hard=hard(plant))) == left


def test_hard_refuses_a_component_of_another_model(plant):
    other = shortage()
    with pytest.raises(iisframe.IISFrameError, match="not a part of the model"):
        iisframe.find_iis(plant, hard=other.need)


def test_a_bound_says_whether_the_domain_or_a_param_sets_it():
    m = pyo.ConcreteModel()
    m.size = pyo.Param(initialize=4, mutable=True, doc="Tank")
    m.x = pyo.Var(within=pyo.NonNegativeIntegers, bounds=(-5, 2 * m.size))
    found = members(m)
    lower, upper = found["bound", "x", "lower"], found["bound", "x", "upper"]
    assert (lower.lower, lower.details.domain) == (0, "NonNegativeIntegers")
    assert (upper.upper, upper.details.domain) == (8, None)
    assert upper.details.upper_parameter == (("size", 4, "Tank"), 2)
    assert found["integrality", "x", None].details.domain == "NonNegativeIntegers"


@pytest.mark.parametrize(
    ("rule", "slope"),
    [
        (lambda m: m.x <= m.p, 1),
        (lambda m: m.x + m.p / 2 <= 7, -0.5),
        (lambda m: m.q * m.x <= 3 * m.p + 1, 3),
        (lambda m: m.x + m.q <= m.p, 1),
        (lambda m: m.x + m.p <= 3 * m.p, 2),
        (lambda m: m.x <= m.p + m.q, None),
        (lambda m: m.p * m.x <= m.p, None),
        (lambda m: m.x <= m.p**2, None),
    ],
)
def test_a_param_is_named_as_the_limit_only_where_it_alone_sets_it(rule, slope):
    m = pyo.ConcreteModel()
    m.p, m.q = (pyo.Param(initialize=2, mutable=True) for _ in range(2))
    m.x = pyo.Var()
    m.c = pyo.Constraint(rule=rule)
    found = members(m)["constraint", "c", "upper"].details.upper_parameter
    assert found == (None if slope is None else (("p", 2, None), slope))


def test_only_the_answer_is_named(monkeypatch):
    m = shortage()
    m.other = pyo.Var(range(50), bounds=(0, 1))
    m.loose = pyo.Constraint(range(50), rule=lambda m, k: m.other[k] <= 2)
    asked = []
    for cls in (ConstraintData, VarData):
        monkeypatch.setattr(cls, "name", property(lambda c: asked.append(c) or c.getname(True)))
    assert names(iisframe.find_iis(m)) == {"need", "cap", "y"}
    assert not [c for c in asked if c.parent_component().local_name in ("other", "loose")]


def test_kernel_models():
    m = pmo.block()
    m.x = pmo.variable_list([pmo.variable(lb=0), pmo.variable(domain=pmo.Integers, ub=3)])
    m.p = pmo.parameter(9)
    m.inner = pmo.block_dict({"k": pmo.block()})
    m.inner["k"].e = pmo.expression(m.x[0] + m.x[1])
    m.inner["k"].need = pmo.constraint(m.inner["k"].e >= m.p)
    m.cap = pmo.linear_constraint(variables=[m.x[0]], coefficients=[2], ub=8)
    m.matrix = pmo.matrix_constraint(np.array([[1, -1]]), lb=-20, ub=20, x=list(m.x))
    m.off = pmo.constraint(m.x[0] <= -1)
    m.off.deactivate()
    problem = read_model(m)
    assert problem.integer.tolist() == [False, True]
    assert row(problem, 1) == (-20, {"x[0]": 1, "x[1]": -1}, 20)
    assert blamed(iisframe.find_iis(m)) == {
        ("constraint", "inner[k].need", "lower"),
        ("constraint", "cap", "upper"),
        ("bound", "x[1]", "upper"),
    }
    assert names(iisframe.find_iis(m, hard=m.inner)) == {"cap", "x[1]"}


def test_a_discretised_model_with_expanded_arcs():
    m = pyo.ConcreteModel()
    m.t = ContinuousSet(bounds=(0, 1))
    m.level, m.flow, m.feed = pyo.Var(m.t), pyo.Var(), pyo.Var(bounds=(0, 1))
    m.rise = DerivativeVar(m.level)
    m.fill = pyo.Constraint(m.t, rule=lambda m, t: m.rise[t] == m.flow)
    m.inlet, m.outlet = Port(initialize={"q": m.flow}), Port(initialize={"q": m.feed})
    m.pipe = Arc(source=m.outlet, destination=m.inlet)
    m.target = pyo.Constraint(expr=m.level[1] - m.level[0] >= 2)
    with pytest.raises(iisframe.IISFrameError, match=r"DerivativeVar rise: discretise"):
        read_model(m)
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=2)
    with pytest.raises(iisframe.IISFrameError, match=r"Arc pipe: expand"):
        read_model(m)
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)
    assert {"target", "feed", "pipe_expanded.q_equality"} < names(iisframe.find_iis(m))


@pytest.mark.parametrize("form", ["file", "dict"])
def test_an_abstract_model_is_constructed_from_its_data(tmp_path, form):
    m = pyo.AbstractModel()
    m.p = pyo.Param()
    m.x = pyo.Var()
    m.c = pyo.Constraint(rule=lambda m: m.x >= m.p)
    (tmp_path / "p.dat").write_text("param p := 4;")
    data = tmp_path / "p.dat" if form == "file" else {None: {"p": {None: 4}}}
    assert row(read_model(m, data)) == (4, {"x": 1}, inf)
    assert not m.is_constructed()


@pytest.mark.parametrize("name", EXAMPLES)
def test_reading_and_describing_leave_the_model_as_it_was(name):
    model = example(name)
    before = snapshot(model)
    assert members(model)
    assert snapshot(model) == before


def test_two_threads_analyse_one_model():
    model = example("dispatch")
    model.stored[0].fix(50)
    before, alone = snapshot(model), blamed(iisframe.find_iis(model))
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda _: blamed(iisframe.find_iis(model)), range(6)))
    assert together == [alone] * 6
    assert snapshot(model) == before
