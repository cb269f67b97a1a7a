"""Nonlinear models: fixes, conflicts among specifications, and what local verdicts may claim."""

import pyomo.environ as pyo
import pytest

import iisframe
import plant_models
from iisframe.analyses.nonlinear.convexity import is_convex
from iisframe.local.blocks import stages
from iisframe.local.derivatives import Rows
from iisframe.local.system import System
from iisframe.problem import mask_of, restrict

QUICK = [plant_models.synthesis, plant_models.pooling, plant_models.column]
CASES = [
    pytest.param(build, name, id=build.__name__, marks=[pytest.mark.heavy] * (build not in QUICK))
    for build, name in (plant_models.PLAIN | plant_models.IDAES).items()
]
LOCAL = ["pounce", pytest.param("ipopt", marks=pytest.mark.heavy)]


@pytest.mark.parametrize(("build", "planted"), CASES)
def test_the_planted_number_is_a_fix_on_the_first_screen(build, planted):
    assert iisframe.find_iis(build(False)).status == "feasible"
    report = iisframe.diagnose(build(True))
    assert planted in [fix.name for fix in report.fixes]
    assert planted in "\n".join(report.to_text().splitlines()[:24])
    assert "site-packages" not in report.to_text()


@pytest.mark.parametrize("oracle", LOCAL)
def test_a_local_diagnosis_blames_the_specification_and_says_that_it_is_local(oracle):
    report = iisframe.diagnose(plant_models.batch(True, elements=5), oracle=oracle)
    [conflict] = report.conflicts
    assert {member.name for member in conflict.members} == {"end_yield", "b[0]"}
    assert (conflict.proof, conflict.trusting) == ("local", True)
    assert report.fixes[0].new == pytest.approx(0.573, abs=2e-3)
    assert report.to_text().startswith("batch appears infeasible")
    assert "equations, taken on trust: " in report.to_html()


def test_no_law_is_repaired_and_find_iis_still_blames_it():
    report = iisframe.diagnose("docs/examples/process.py")
    assert "kinetics" not in {change.member.name for change in report.repair.changes}
    assert "kinetics" not in {member.name for member in report.conflicts[0].members}
    assert "kinetics" in {x.name for x in iisframe.find_iis("docs/examples/process.py").members}
    assert iisframe.verify("docs/examples/process.py", report.to_dict())


def test_equations_that_conflict_on_their_own_are_blamed():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.a, m.b = pyo.Constraint(expr=m.y == pyo.exp(m.x)), pyo.Constraint(expr=m.y == -(m.x**2))
    [conflict] = iisframe.diagnose(m).conflicts
    assert {member.name for member in conflict.members} == {"a", "b"}
    assert (conflict.trusting, conflict.hard_conflict) == (False, False)


def tank(**fixed):
    m = pyo.ConcreteModel()
    for name in ("level", "outflow", "inflow", "valve", "colour"):
        m.add_component(name, pyo.Var(bounds=(0, None), initialize=1))
    m.torricelli = pyo.Constraint(expr=m.outflow**2 == m.valve * m.level + m.outflow)
    m.balance = pyo.Constraint(expr=m.inflow == m.outflow)
    for name, value in fixed.items():
        m.component(name).fix(value)
    return m


def test_the_fixings_that_compete_are_named_with_the_values_they_would_take():
    report = iisframe.diagnose(tank(level=4, inflow=5, valve=3, colour=7))
    assert (report.surplus, {x.name for x in report.competing}) == (1, {"level", "inflow", "valve"})
    values = {fix.name: fix.new for fix in report.fixes if fix.competes}
    assert values == pytest.approx({"inflow": 4, "valve": 5, "level": 20 / 3}, rel=1e-5)
    assert "unfix inflow (now 5; it would be 4)" in report.to_text()


def test_a_square_model_that_breaks_a_bound_is_not_over_specified():
    m = tank(inflow=5, valve=3)
    m.level.setub(4)
    report = iisframe.diagnose(m)
    assert (report.status, report.surplus, report.competing) == ("infeasible", 0, ())


@pytest.mark.parametrize("oracle", LOCAL)
def test_a_local_conflict_of_a_pool_has_no_point_that_a_global_solver_finds(oracle):
    iis = iisframe.find_iis(plant_models.pooling(True), oracle=oracle)
    alone = restrict(iis.problem, mask_of(iis.problem, iis.members)).problem
    boxed = {"col_lower": alone.col_lower.clip(-1e4), "col_upper": alone.col_upper.clip(max=1e4)}
    assert iis.status == "infeasible"
    assert iisframe.find_point(alone.replace(**boxed), oracle="scip", time_limit=3).point is None


def test_a_point_that_only_another_start_reaches_overturns_a_local_minimum():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-3, 3), initialize=1)
    m.deep = pyo.Constraint(expr=(m.x**2 - 1) ** 2 + m.x / 2 <= -0.4)
    assert iisframe.find_iis(m, oracle="pounce").status == "feasible"


def cascade(length):
    """Each stage is easy once the one before it is known."""
    m = pyo.ConcreteModel("cascade")
    m.x = pyo.Var(range(length + 1), initialize=1)
    m.x[0].fix(2)
    m.stage = pyo.Constraint(range(length), rule=lambda m, k: m.x[k + 1] ** 3 == 9 * m.x[k] + k)
    return m


def test_equations_are_put_in_the_order_in_which_they_can_be_solved():
    m = cascade(3)
    m.a, m.b = pyo.Var(), pyo.Var()
    m.loop = pyo.Constraint(expr=m.a * m.b == m.x[1])
    m.back = pyo.Constraint(expr=m.a - m.b == 1)
    problem = iisframe.load(m)
    found = stages(System(Rows(problem), problem.members))
    names = [{problem.labels.name("column", j) for j in columns} for _, columns in found]
    assert names == [{"x[1]"}, {"x[2]", "a", "b"}, {"x[3]"}]


def test_a_cold_start_is_named_and_the_point_can_be_loaded():
    m = cascade(8)
    report = iisframe.diagnose(m)
    assert report.status == "feasible"
    assert "the start is the problem" in report.to_text()
    assert m.x[8].value == 1
    for name, value in report.to_dict()["point"].items():
        m.find_component(name).set_value(value)
    assert [pyo.value(row.body - row.upper) for row in m.stage.values()] == pytest.approx(
        [0] * 8, abs=1e-6
    )
    assert iisframe.diagnose(m).point is None


def test_a_plant_whose_integers_are_all_fixed_is_continuous():
    m = cascade(8)
    m.on = pyo.Var(domain=pyo.Binary)
    m.on.fix(1)
    m.cap = pyo.Param(initialize=2, mutable=True)
    m.limit = pyo.Constraint(expr=m.x[8] + m.on <= m.cap)
    report = iisframe.diagnose(m)
    x = 2
    for k in range(8):
        x = (9 * x + k) ** (1 / 3)
    values = {fix.name: fix.new for fix in report.fixes}
    assert report.stats.oracle == "pounce"
    assert values["cap"] == pytest.approx(x + 1, rel=1e-5)
    assert "on" not in values


def test_a_number_inside_a_function_is_freed():
    m = cascade(6)
    m.bore = pyo.Param(initialize=0.1, mutable=True)
    m.drop = pyo.Var(bounds=(0, None), initialize=1)
    m.pipe = pyo.Constraint(expr=m.drop == m.x[1] ** 2 / m.bore**5)
    m.most = pyo.Constraint(expr=m.drop <= 40)
    values = {fix.name: fix.new for fix in iisframe.diagnose(m).fixes}
    assert values["bore"] == pytest.approx((18 ** (2 / 3) / 40) ** 0.2, rel=1e-4)


def test_a_tiny_constant_does_not_hide_its_equation():
    m = cascade(6)
    m.base, m.scaled = pyo.Var(), pyo.Var(bounds=(0, 1), initialize=1)
    m.base.fix(2e-9)
    m.law = pyo.Constraint(expr=m.scaled**2 == 1e9 * m.base)
    problem = iisframe.load(m)
    assert System(Rows(problem), problem.members).sizes(problem.start).rows[-1] < 10


def test_a_kelvin_value_is_suggested_for_one_in_celsius():
    m = cascade(6)
    m.feed, m.warm = pyo.Var(bounds=(273.15, 373.15)), pyo.Var(initialize=300)
    m.feed.fix(25, skip_validation=True)
    m.heating = pyo.Constraint(expr=m.warm == m.feed + m.x[6])
    assert iisframe.diagnose(m).edits[0].likely == pytest.approx(298.15)


@pytest.mark.heavy
def test_a_target_of_one_is_not_taken_for_structure():
    assert iisframe.diagnose(plant_models.small_reactor(True)).fixes[0].name == "left"


@pytest.mark.heavy
def test_one_of_two_mole_fractions_is_not_changed_alone():
    report = iisframe.diagnose(plant_models.heater(True))
    assert report.fixes
    assert not [fix.name for fix in report.fixes if "mole_frac" in fix.name]


def test_scaling_factors_are_read_from_every_block():
    m = tank()
    m.part = pyo.Block()
    m.part.p = pyo.Var([1, 2])
    for block, component, factor in (m, m.torricelli, 10), (m.part, m.part.p, 1e-5):
        block.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        block.scaling_factor[component] = factor
    assert iisframe.load(m).scaling == ({0: 10}, {5: 1e-5, 6: 1e-5})


@pytest.mark.parametrize(
    ("rule", "convex"),
    [
        (lambda x, y: pyo.exp(x) + (x - y) ** 2 <= 3, True),
        (lambda x, y: pyo.log(x) + pyo.sqrt(y) - 1 / x >= 3, True),
        (lambda x, y: pyo.sqrt((x - y) ** 2 + y**2 + 1) <= 3, True),
        (lambda x, y: pyo.sqrt(x**2 + y) <= 3, False),
        (lambda x, y: pyo.exp(x) >= 3 + y, False),
        (lambda x, y: x * y <= 3, False),
        (lambda x, y: x**2 == y, False),
        (lambda x, y: (x - 2) ** 3 <= y, False),
    ],
)
def test_convexity(rule, convex):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(1, 5)), pyo.Var(bounds=(1, 5))
    m.c = pyo.Constraint(expr=rule(m.x, m.y))
    assert is_convex(iisframe.load(m)) is convex


def test_the_spare_variable_with_a_narrow_range_keeps_its_value():
    m = cascade(3)
    m.x[0].unfix()
    m.x[0].bounds = (1.5, 2.5)
    problem = iisframe.load(m)
    found = stages(System(Rows(problem), problem.members))
    assert [problem.labels.name("column", j) for _, [j] in found] == ["x[1]", "x[2]", "x[3]"]
