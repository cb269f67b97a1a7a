"""highspy and PySCIPOpt models: what they hold beyond linear rows."""

import math

import highspy
import pyscipopt as scip
import pytest

import iisframe


def blamed(model):
    iis = iisframe.find_iis(model)
    assert iis.irreducible or iis.status == "feasible"
    return {member.name for member in iis.members if member.kind not in ("bound", "integrality")}


@pytest.fixture
def highs():
    model = highspy.Highs()
    model.silent()
    return model


@pytest.fixture
def model():
    model = scip.Model()
    model.hideOutput()
    return model


def test_missing_and_repeated_names_get_their_position(highs):
    x, y = highs.addVariable(0, 1, name="x"), highs.addVariable(0, 1, name="x")
    highs.addConstr(x + y >= 3)
    assert [member.name for member in iisframe.find_iis(highs).members] == [
        "row[0]",
        "x[0]",
        "x[1]",
    ]


@pytest.mark.parametrize(("low", "high", "expected"), [(1, 2, {"x", "r"}), (0, 0, set())])
def test_a_semi_continuous_column(highs, low, high, expected):
    x = highs.addVariable(5, 9, type=highspy.HighsVarType.kSemiContinuous, name="x")
    highs.addConstr(low <= x <= high, name="r")
    assert blamed(highs) == expected


def test_a_solved_highs_keeps_its_solution_and_takes_a_wish(highs):
    x = highs.addVariable(0, 4, name="x")
    highs.maximize(x)
    assert iisframe.why_not(highs, x >= 5).reach[0].best == 4
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert highs.val(x) == 4


def test_an_empty_model_is_feasible(highs, model):
    assert not blamed(highs)
    assert not blamed(model)


def test_a_nonlinear_constraint_has_the_same_values(model):
    x, y = model.addVar("x", lb=-5), model.addVar("y", vtype="I", lb=None)
    body = scip.exp(-x) * y + y**3 / (1 + x) - abs(y) + scip.sqrt(x) - 2e-7 * scip.log(x) * x**-2
    model.addCons((body - scip.sin(x - 3) <= 7) >= -1e-3)
    problem, x, y = iisframe.load(model), 1.5, -2
    expected = math.exp(-x) * y + y**3 / (1 + x) - abs(y) + x**0.5 - 2e-7 * math.log(x) * x**-2
    assert problem.nonlinear[0].evaluate([x, y]) == pytest.approx(expected - math.sin(x - 3), 1e-13)
    assert (problem.row_lower[0], problem.row_upper[0]) == (-1e-3, 7)


@pytest.mark.parametrize("active", [True, False])
def test_an_indicator_is_one_member_and_can_be_repaired(model, active):
    x, on = model.addVar("x", lb=3), model.addVar("on", vtype="B")
    rule = model.addConsIndicator(x <= 1, on, activeone=active, name="rule")
    model.addCons(on == int(active), name="forced")
    assert blamed(model) == {"rule", "forced"}
    repair = iisframe.find_repair(model, hard=["forced", x, on])
    assert [change.member.component for change in repair.changes] == [rule]
    with repair.applied():
        model.optimize()
        assert model.getStatus() == "optimal"
    assert blamed(model) == {"rule", "forced"}


@pytest.mark.parametrize("gate", ["And", "Or"])
def test_a_gate_has_its_truth_table(gate):
    for bits in range(8):
        model, values = scip.Model(), [bits >> k & 1 for k in range(3)]
        a, b, result = (model.addVar(vtype="B", lb=value, ub=value) for value in values)
        getattr(model, f"addCons{gate}")([a, b], result, name="gate")
        holds = {"And": all, "Or": any}[gate](values[:2]) == values[2]
        assert blamed(model) == (set() if holds else {"gate"})


def test_a_set_is_in_the_order_of_its_weights(model):
    x, y, z = (model.addVar(name, lb=lower) for name, lower in zip("xyz", (1, 1, 0), strict=True))
    model.addConsSOS2([x, y, z], [1, 3, 2], name="set")
    assert blamed(model) == {"set"}


def test_another_type_of_constraint_is_named_and_left_out(model):
    model.addConsXor([model.addVar(vtype="B") for _ in range(2)], True, name="odd")
    result = iisframe.find_iis(model)
    assert result.status == "unknown"
    assert result.notes[0].startswith("odd could not be read: constraints of the type xor")


def test_a_handler_of_lazy_constraints_leaves_feasibility_unknown(model):
    x = model.addVar("x", vtype="B")
    model.includeConshdlr(scip.Conshdlr(), "subtours", "", needscons=False)
    result = iisframe.find_iis(model)
    assert result.status == "unknown"
    assert "the constraint handler subtours" in " ".join(result.notes)
    model.addCons(x >= 2, name="need")
    assert blamed(model) == {"need"}


def test_a_row_that_a_pricer_may_extend_is_not_blamed(model):
    model.addCons(model.addVar("x", ub=1) >= 2, name="demand", modifiable=True)
    assert "demand is modifiable" in iisframe.find_iis(model).notes[0]
    model.includePricer(scip.Pricer(), "patterns", "")
    result = iisframe.find_iis(model)
    assert result.status == "unknown"
    assert "the pricer patterns may add variables" in result.notes[0]


def test_a_limit_on_the_objective_is_not_passed_over(model, highs):
    model.setObjective(model.addVar("x", lb=3))
    model.setObjlimit(2)
    highs.addIntegral(3, 9, obj=1)
    highs.setOptionValue("objective_bound", 2.0)
    for each in (model, highs):
        result = iisframe.find_iis(each)
        assert result.status == "unknown"
        assert "objective" in " ".join(result.notes)
