"""Plain numbers as data: other values must give the model that building with them gives."""

import functools
import math
import random
import runpy
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.gdp import Disjunction

import iisframe
from iisframe.problem.names.data import data_of
from iisframe.source import rewritten
from iisframe_pyomo_models.replay import search

T = [1, 2, 3]


def traced(model):
    problem = iisframe.load(model)
    data = data_of(problem, problem.members)
    return data, {data.datum(k).name: k for k in range(len(data))}


def assert_same(problem, model):
    other = iisframe.load(model)
    np.testing.assert_allclose(problem.matrix.toarray(), other.matrix.toarray())
    np.testing.assert_allclose(problem.limit_values, other.limit_values)
    point = np.full(problem.n_columns, 0.7)
    curves = [{i: x.evaluate(point) for i, x in p.nonlinear.items()} for p in (problem, other)]
    assert curves[0] == pytest.approx(curves[1])


def base():
    m = pyo.ConcreteModel()
    m.T = pyo.Set(initialize=T)
    m.x, m.y = pyo.Var(m.T, bounds=(0, None)), pyo.Var(m.T)
    return m


def ruled(rule):
    m = base()
    m.c = pyo.Constraint(m.T, rule=rule)
    return m


def in_a_cell(size):
    return ruled(lambda m, t: m.x[t] + 2 <= size * (1 - m.y[t]))


def in_a_dict(v):
    need = {1: 4, 2: v, 3: 6}
    return ruled(lambda m, t: m.x[t] / need[t] >= sum(need[s] for s in T if s <= t))


def in_records(v):
    plants = {t: {"size": v if t == 2 else 9, "loss": 0.1} for t in T}
    return ruled(lambda m, t: (0, m.x[t] * (1 - plants[t]["loss"]), plants[t]["size"]))


def in_an_array(v):
    use = np.array([[1.0, 2, 3], [4, v, 6], [7, 8, 9]])
    return ruled(lambda m, t: sum(use[t - 1, s - 1] * m.x[s] for s in T) <= use[t - 1].sum())


def in_a_frame(v):
    frame = pytest.importorskip("pandas").DataFrame({"low": [1, v, 3], "high": [7, 8, 9]}, T)
    return ruled(lambda m, t: m.x[t] * frame.at[t, "high"] >= float(frame["low"][t]))


@dataclass
class Plant:
    size: float

    @property
    def usable(self):
        return 0.9 * self.size

    def limit(self, m, t):
        return m.x[t] <= self.usable * t


def in_an_object(v):
    return ruled(Plant(v).limit)


class Job(NamedTuple):
    hours: float


def in_a_named_tuple(v):
    jobs = [Job(1), Job(v), Job(3)]
    return ruled(lambda m, t: m.x[t] + jobs[t - 1].hours <= m.y[t])


def on_the_model(v):
    m = base()
    m.need = {1: 1, 2: v, 3: 3}
    m.c = pyo.Constraint(m.T, rule=lambda m, t: m.need[t] == m.x[t])
    return m


def in_a_default(v):
    return ruled(lambda m, t, size=v: m.x[t] <= size)


def in_a_partial(v):
    return ruled(functools.partial(lambda m, t, *, size: m.x[t] <= size, size=v))


def through_a_helper(size):
    @functools.cache
    def room(t):
        return min(math.sqrt(size) * t, 3.9) + np.exp(size) + round(size)

    return ruled(lambda m, t: m.x[t] <= room(t))


def through_a_wrapper(size):
    return ruled(pyo.simple_constraint_rule(lambda m, t: m.x[t] <= size if t > 1 else None))


def in_a_param(v):
    m = base()
    m.use = pyo.Param(m.T, initialize={1: 1, 2: v}, default=5)
    m.c = pyo.Constraint(rule=lambda m: pyo.sum_product(m.use, m.x) <= pyo.value(m.use[2]))
    m.z = pyo.Var(m.T, domain=pyo.NonNegativeReals, bounds=lambda m, t: (m.use[t] - 4, 9))
    return m


def in_a_param_of_params(v):
    m = base()
    m.outage = pyo.Param(initialize=v)
    m.share = pyo.Param(m.T, initialize=lambda m, t: t / (1 + m.outage))
    m.most = pyo.Param(m.T, default=lambda m, t: 2 * m.share[t])
    m.made = pyo.Expression(m.T, rule=lambda m, t: m.most[t] * m.x[t])
    m.c = pyo.Constraint(m.T, rule=lambda m, t: getattr(m, "ma" + "de"[:2])[t] >= 1)
    m.d = pyo.Constraint(expr=m.made[1] + m.made[2] <= 9)
    return m


def in_a_mutable_param_of_another(v):
    m = base()
    m.whole = pyo.Param(initialize=v, mutable=True)
    m.spare = pyo.Param(initialize=lambda m: 0.3 * m.whole, mutable=True)
    m.c = pyo.Constraint(expr=m.x[1] + m.spare <= m.whole)
    m.d = pyo.Constraint(m.T, rule=lambda m, t: m.y[t] <= pyo.value(m.whole))
    return m


def in_a_dict_and_its_param(v):
    need, m = {1: 1, 2: v, 3: 3}, base()
    m.wanted = pyo.Param(m.T, initialize=need)
    m.c = pyo.Constraint(m.T, rule=lambda m, t: m.x[t] >= m.wanted[t])
    m.d = pyo.Constraint(m.T, rule=lambda m, t: m.y[t] <= need[t])
    return m


def in_a_curve(size):
    return ruled(lambda m, t: size * pyo.exp(m.x[t] / size) + size * m.y[t] <= size)


def in_statements(size):
    m = ruled(lambda m, t: m.x[t] <= size)
    m.z = pyo.Var(T, bounds=(0, size))
    m.cuts = pyo.ConstraintList()
    for t in T:
        m.cuts.add(m.z[t] >= size * m.y[t])
        m.y[t].setub(2 * size)
    total = sum(size * m.x[t] for t in T)
    m.total = pyo.Constraint(expr=total >= 1)
    return m


def in_a_generator(size):
    m = base()
    m.cuts = pyo.ConstraintList(rule=lambda m: (m.x[t] <= size * t for t in T))
    return m


def over_a_set(size):
    m, days = base(), set(map(str, range(100)))
    for day in range(5, 100):
        days.remove(str(day))
    m.cuts = pyo.ConstraintList(rule=lambda m: (m.x[1] <= size * int(day) for day in days))
    return m


def in_blocks(size):
    def unit(b, t):
        b.z = pyo.Var()
        b.c = pyo.Constraint(rule=lambda b: b.z + b.model().x[t] <= size)

    m = base()
    m.unit = pyo.Block(T, rule=unit)
    return m


def through_a_bound(size):
    m = base()
    m.z = pyo.Var(m.T, bounds=lambda m, t: (0, size))
    m.c = pyo.Constraint(m.T, rule=lambda m, t: m.x[t] <= m.z[t].ub * m.y[t])
    return m


def in_a_recursion(rate):
    def level(m, k):
        return m.level[k - 1] + rate * m.level[k - 1] / (k + 9) if k else m.x[1]

    m = base()
    m.level = pyo.Expression(range(60), rule=level)
    m.c = pyo.Constraint(rule=lambda m: m.level[59] >= 5)
    return m


def in_a_method_of_the_model(v):
    class System(pyo.ConcreteModel):
        def add_flows(self):
            self.flow = pyo.Var(T)
            self.flow[1].fix(self.rating / 2)
            self.flow[2].setub(self.rating)

    m = System()
    m.rating = v
    m.add_flows()
    return m


STYLES = {
    in_a_cell: "size",
    in_a_dict: "need[2]",
    in_records: "plants[2][size]",
    in_an_array: "use[1,1]",
    in_a_frame: "frame[2,low]",
    in_an_object: "size",
    in_a_named_tuple: "jobs[1].hours",
    on_the_model: "need[2]",
    in_a_default: "size",
    in_a_partial: "size",
    through_a_helper: "size",
    through_a_wrapper: "size",
    in_a_param: "use[2]",
    in_a_param_of_params: "outage",
    in_a_mutable_param_of_another: "whole",
    in_a_dict_and_its_param: "need[2]",
    in_a_curve: "size",
    in_statements: "size",
    in_a_generator: "size",
    over_a_set: "size",
    in_blocks: "size",
    through_a_bound: "size",
    in_a_recursion: "rate",
    in_a_method_of_the_model: "rating",
}


@pytest.mark.parametrize("build", STYLES)
def test_another_value_gives_the_model_built_with_it(build):
    model = build(2.5)
    data, number = traced(model)
    change = {number[STYLES[build]]: 7.25}
    assert_same(data.at(change), build(7.25))
    assert data.doubt(*change) is None
    with data.assigned(change):
        assert_same(iisframe.load(model), build(7.25))
    assert_same(data.problem, model)


def test_a_field_of_records_is_a_family():
    data, number = traced(in_records(2.5))
    datum = data.datum(number["plants[2][size]"])
    assert (datum.family, datum.index) == ("plants[size]", (2,))
    assert (data.families == data.families[number[datum.name]]).sum() == 3


@pytest.mark.parametrize("old", [5, -5])
def test_a_value_may_not_turn_a_branch(old):
    need = {1: 1, 2: old, 3: 3}
    data, number = traced(
        ruled(lambda m, t: m.x[t] >= need[t] if need[t] > 0 else pyo.Constraint.Skip)
    )
    assert data.admits({number["need[2]"]: 2 * old})
    assert not data.admits({number["need[2]"]: -old})
    with pytest.raises(iisframe.ModelError, match="other rows"):
        data.at({number["need[2]"]: -old})


def test_a_number_that_is_also_an_index_is_no_datum():
    lag, size = 1, 4
    model = ruled(lambda m, t: m.x[t] + lag * m.y[T[lag]] <= size)
    assert list(traced(model)[1]) == ["size"]


def test_a_number_that_has_changed_since_the_build_is_no_datum():
    need = {1: 1, 2: 2, 3: 3}
    model = ruled(lambda m, t: m.x[t] >= need[t])
    need[2] = 20
    data, number = traced(model)
    assert list(number) == ["need[1]", "need[3]"]
    assert data.doubt(0)


def test_rules_have_no_effects(capsys, tmp_path):
    calls, size, plant, log = [], 4, Plant(1), tmp_path / "log"

    def noisy(m, t):
        nonlocal size
        calls.append(t)
        size += 0
        plant.size += 1
        m.y[t].fix(len(calls))
        print("row", t)
        return m.x[t] <= size

    def writing(m, t):
        log.write_text("row")
        return m.x[t] >= -5

    model = ruled(noisy)
    model.d = pyo.Constraint(T, rule=lambda m, t: m.x[t] >= -random.random())
    model.e = pyo.Constraint(T, rule=writing)
    model.f = pyo.Constraint(T, rule=lambda m, t: m.x[t] >= -np.random.rand())
    log.unlink(), capsys.readouterr()
    drawn = random.getstate(), np.random.get_state()[2]
    assert "size" in traced(model)[1]
    assert (calls, size, plant.size, model.y[3].value) == (T, 4, 4, 3)
    assert (random.getstate(), np.random.get_state()[2]) == drawn
    assert not log.exists()
    assert not capsys.readouterr().out


def test_a_rule_that_cannot_be_replayed_takes_its_numbers_with_it():
    size, other = 4, 5
    model = ruled(lambda m, t: m.x[t] <= size + other)
    model.d = pyo.Constraint(T, rule=lambda m, t: m.y[t] <= size * random.random())
    assert list(traced(model)[1]) == ["other"]


def with_a_derived_number(size=4):
    twice = 2 * size
    return ruled(lambda m, t: (size, m.x[t], twice))


def with_a_disjunction(size=4):
    def room():
        return size

    m = ruled(lambda m, t: m.x[t] <= room())
    m.d = Disjunction(rule=lambda m: [m.y[1] <= room(), m.y[1] >= 9])
    return m


@pytest.mark.parametrize("build", [with_a_derived_number, with_a_disjunction])
def test_a_read_that_is_not_followed_is_told(build):
    data, number = traced(build())
    assert "size is also read at" in data.doubt(number["size"])
    assert not data.rewrites({number["size"]: 5})


def test_without_source_the_same_number_in_a_plain_row_is_told():
    namespace = {"m": base(), "pyo": pyo, "size": 4, "least": 1.5}
    code = "m.c = pyo.Constraint(m.T, rule=lambda m, t: (least, m.x[t], size))\n"
    exec(code + "m.d = pyo.Constraint(expr=m.y[1] <= size)", namespace)
    data, number = traced(namespace["m"])
    assert "size may also be read for d" in data.doubt(number["size"])
    assert data.doubt(number["least"]) is None


def test_variables_of_one_name_are_told_apart():
    def unit(b, t):
        most = 10 * t
        b.c = pyo.Constraint(rule=lambda b: b.model().x[t] <= most)

    m = base()
    m.unit = pyo.Block(T, rule=unit)
    assert list(traced(m)[1]) == [f"most of unit[{t}].c" for t in T]


def test_a_kernel_function_of_parameters_is_told():
    m = pmo.block()
    m.size, m.x = pmo.parameter(3), pmo.variable(lb=5)
    m.spare = pmo.functional_value(lambda: 0.3 * m.size.value)
    m.c = pmo.constraint(m.x + m.spare <= m.size)
    data, number = traced(m)
    assert "spare" in data.doubt(number["size"])


def test_a_param_must_accept_the_value():
    given, m = {1: 0.5, 2: 0.6, 3: 0.7}, base()
    m.top = pyo.Param(initialize=0.9)
    m.share = pyo.Param(
        m.T,
        initialize=lambda m, t: given[t],
        within=pyo.PositiveReals,
        validate=lambda m, v, t: v <= m.top,
    )
    m.c = pyo.Constraint(m.T, rule=lambda m, t: m.share[t] * m.x[t] >= m.top)
    data, number = traced(m)
    assert [data.admits({number["given[2]"]: v}) for v in (0, 0.8, 0.95)] == [False, True, False]
    assert [data.admits({number["top"]: v}) for v in (0.65, 0.75)] == [False, True]


def test_too_many_rows_leave_the_declared_params(monkeypatch):
    monkeypatch.setattr(search, "MOST_WORK", 8)
    size = 4
    model = ruled(lambda m, t: m.x[t] <= size)
    model.need = pyo.Param(initialize=np.int64(5), mutable=True)
    model.d = pyo.Constraint(expr=model.x[1] >= model.need)
    assert list(traced(model)[1]) == ["need"]


def test_an_object_that_cannot_be_looked_at_leaves_the_declared_params():
    class Touchy:
        def __getattribute__(self, name):
            if name != "size":
                raise RuntimeError(name)
            return 4

    plant = Touchy()
    model = ruled(lambda m, t: m.x[t] <= plant.size)
    model.need = pyo.Param(initialize=5, mutable=True)
    model.d = pyo.Constraint(expr=model.x[1] >= model.need)
    assert [fix.new for fix in iisframe.diagnose(model).fixes if fix.name == "need"] == [4]


def test_threads_try_values_without_writing_them():
    m = base()
    m.size = pyo.Param(initialize=3, mutable=True)
    m.c = pyo.Constraint(m.T, rule=lambda m, t: m.x[t] ** (1 + t % 2) <= m.size)
    data, number = traced(m)

    def limits(value):
        return set(data.at({number["size"]: value}).row_upper.tolist()), m.size.value

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(limits, range(40))) == [({v}, 3) for v in range(40)]


SCRIPT = """
import pyomo.environ as pyo
supply = {"Köln": 9, "hull": 70}
orders = {"york": {"tonnes": 40}, "bath": {"tonnes": 55}}
loss = extra = 0.1
m = pyo.ConcreteModel()
m.need = pyo.Param(orders, initialize={k: v["tonnes"] for k, v in orders.items()})
m.least = pyo.Param(orders, initialize=2, mutable=True)
m.x = pyo.Var(supply, orders, bounds=lambda m, s, c: (m.least[c], None))
m.out = pyo.Constraint(supply, rule=lambda m, s: sum(m.x[s, :]) <= supply[s])
m.into = pyo.Constraint(orders, rule=lambda m, c: sum(m.x[:, c]) * (1 - loss) == m.need[c])
"""


@pytest.mark.parametrize(
    ("names", "line", "typed"),
    [
        (["supply[Köln]"], 3, '{"Köln": 7.5, "hull": 70}'),
        (["need[bath]"], 4, '"bath": {"tonnes": 7.5}'),
        (["least[york]", "least[bath]"], 8, "initialize=7.5,"),
        (["least[york]"], 8, None),
        (["loss"], None, None),
    ],
)
def test_the_literal_is_rewritten_only_where_that_changes_nothing_else(
    names, line, typed, tmp_path
):
    (script := tmp_path / "plan.py").write_text(SCRIPT, encoding="utf-8")
    namespace = runpy.run_path(str(script))
    data, number = traced(namespace["m"])
    assert data.datum(number[names[0]]).location == (line and f"{script}:{line}")
    rewrites = data.rewrites({number[name]: 7.5 for name in names})
    assert typed in rewritten(SCRIPT, rewrites) if typed else not rewrites


def jobs(mutable, also_read):
    rows, m = {t: (t, 10 * t) for t in T}, base()
    m.due = pyo.Param(m.T, initialize=lambda m, t: rows[t][1], mutable=mutable)
    m.c = pyo.Constraint(m.T, rule=lambda m, t: m.x[t] <= m.due[t])
    m.d = pyo.Constraint(m.T, rule=lambda m, t: m.y[t] >= rows[t][also_read])
    return m


@pytest.mark.parametrize("mutable", [True, False])
def test_a_position_in_a_row_takes_the_name_of_its_param(mutable):
    data, numbers = traced(jobs(mutable, also_read=0))
    assert "rows[2][1]" not in numbers
    assert not data.is_internal(numbers["due[2]"])
    assert data.at({numbers["due[2]"]: 7}).row_upper[:3].tolist() == [10, 7, 30]


def test_a_mutable_param_does_not_stand_for_a_number_that_a_rule_reads_too():
    data, numbers = traced(jobs(mutable=True, also_read=1))
    assert data.is_internal(numbers["due[2]"])
    changed = data.at({numbers["rows[2][1]"]: 7})
    assert (changed.row_upper[1], changed.row_lower[4]) == (7, 7)


class Constant:
    def __init__(self, level):
        self.level = level

    def __getitem__(self, _):
        return self.level


def test_a_number_behind_a_subscript_moves_rows_outside_the_conflict_too():
    m = base()
    m.plant = Plant(1)
    m.plant.least = Constant(5)
    m.c = pyo.Constraint(m.T, rule=lambda m, t: m.x[t] >= m.plant.least[t])
    m.d = pyo.Constraint(m.T, rule=lambda m, t: m.y[t] <= m.plant.least[t])
    problem = iisframe.load(m)
    data = data_of(problem, problem.members & problem.slots.spread(np.arange(6) == 0))
    changed = data.at({len(data) - 1: 2})
    assert [*changed.row_lower[:3], *changed.row_upper[3:]] == [2] * 6


@pytest.mark.parametrize(("mutable", "seen"), [(True, {"cap"}), (False, {"cap", "least"})])
def test_a_mutable_cap_on_a_horizon_spares_the_replay(mutable, seen):
    m, least = pyo.ConcreteModel(), 2.5
    m.x, m.cap = pyo.Var(range(2000)), pyo.Param(initialize=100, mutable=mutable)
    m.need = pyo.Constraint(range(2000), rule=lambda m, t: m.x[t] >= least)
    m.total = pyo.Constraint(rule=lambda m: sum(m.x.values()) <= m.cap)
    assert set(traced(m)[1]) == seen
