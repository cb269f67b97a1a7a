"""cvxpy problems: elements, reformulated atoms, cones, parameters and repairs."""

import numpy as np
import pytest

import iisframe

pytestmark = pytest.mark.heavy


@pytest.fixture
def cp():
    import cvxpy

    return cvxpy


def problem_of(cp, **constraints):
    return cp.Problem(cp.Minimize(0), [each.set_label(name) for name, each in constraints.items()])


def blamed(problem, **keywords):
    iis = iisframe.find_iis(problem, **keywords)
    assert iis.irreducible or iis.status == "feasible"
    return {member.name for member in iis.members}


def status(problem):
    problem.solve()
    return problem.status


def test_elements_of_a_matrix_constraint(cp):
    x, need = cp.Variable((2, 3), name="x"), np.zeros((2, 3))
    need[0, 2] = 5
    assert blamed(problem_of(cp, meet=x >= need, cap=x.T <= 4)) == {"meet[0,2]", "cap[2,0]"}


def test_a_constraint_without_a_label_has_its_position_and_text(cp):
    x = cp.Variable(2, name="x", nonneg=True)
    iis = iisframe.find_iis(cp.Problem(cp.Minimize(0), [x <= 9, cp.sum(x) <= -1]))
    assert [member.name for member in iis.members] == ["constraint1", "x[0]", "x[1]"]
    assert "Sum(x" in iis.to_text()


ATOMS = {
    "abs": (lambda cp, x: cp.abs(x), "limit[1]", 3),
    "pos": (lambda cp, x: cp.pos(x - 1), "limit[1]", 2),
    "max": (lambda cp, x: cp.max(x), "limit", 3),
    "norm1": (lambda cp, x: cp.norm1(x), "limit", 3),
    "sum_largest": (lambda cp, x: cp.sum_largest(x, 1), "limit", 3),
    "norm2": (lambda cp, x: cp.norm2(x), "limit", 3),
    "sum_squares": (lambda cp, x: cp.sum_squares(x), "limit", 9),
    "square": (lambda cp, x: cp.square(x), "limit[1]", 9),
    "quad_form": (lambda cp, x: cp.quad_form(x, np.diag([1.0, 2, 3])), "limit", 18),
    "huber": (lambda cp, x: cp.sum(cp.huber(x)), "limit", 5),
}


@pytest.mark.parametrize("atom", ATOMS)
def test_a_reformulated_atom_is_one_member(cp, atom):
    function, name, least = ATOMS[atom]
    x = cp.Variable(3, name="x")
    for limit, conflict in ((least - 0.1, {name, "need"}), (least + 0.1, set())):
        problem = problem_of(cp, limit=function(cp, x) <= limit, need=x[1] >= 3)
        assert blamed(problem) == conflict
    assert all(key.startswith("x[") for key in iisframe.find_repair(problem).point or ())


def test_booleans_and_finite_sets(cp):
    on, size = cp.Variable(2, name="on", boolean=True), cp.Variable(name="size")
    assert "half" in blamed(problem_of(cp, half=cp.sum(on) == 0.5))
    sizes = problem_of(cp, stock=cp.FiniteSet(size, [1, 5]), low=size >= 2, high=size <= 4)
    assert blamed(sizes) == {"stock", "low", "high"}


def test_the_domain_of_the_objective_holds(cp):
    x = cp.Variable(name="x")
    problem = cp.Problem(cp.Maximize(cp.sqrt(x)), [(x <= -1).set_label("low")])
    assert blamed(problem) == {"low", "objective_domain"}


def test_other_cones_are_refused_by_name(cp):
    x, square = cp.Variable(name="x"), cp.Variable((2, 2), name="square", symmetric=True)
    for constraint, words in (
        (cp.exp(x) <= 1, "odd .*exponential"),
        (square >> 0, "odd .*semidefinite"),
        (cp.square(x) >= 1, "odd .*disciplined"),
        (cp.Variable((2, 2), name="held", PSD=True) >= 0, "held.*PSD"),
        (x >= cp.Parameter(name="unset"), "unset has no value"),
    ):
        with pytest.raises(iisframe.ModelError, match=words):
            iisframe.find_iis(problem_of(cp, odd=constraint))


def test_parameters_give_the_problem_that_their_values_would(cp):
    a, b = cp.Parameter((2, 2), name="a", value=[[1, 0], [3, 4]]), cp.Parameter(2, name="b")
    most, b.value = cp.Parameter(name="most", value=2, pos=True), [0, 6]
    x = cp.Variable(2, name="x", bounds=[0, most])
    model = problem_of(cp, mix=a @ x >= b / most, near=cp.abs(x - b) <= most**2)
    problem = iisframe.load(model)
    data = problem.labels.data(problem)
    assert len(data) == 7
    for k in range(len(data)):
        with data.assigned({k: 7.5}):
            expected = iisframe.load(model)
        found = data.at({k: 7.5})
        assert np.array_equal(found.limit_values, expected.limit_values, equal_nan=True)
        assert (found.matrix != expected.matrix).nnz == 0
    assert np.array_equal(iisframe.load(model).limit_values, problem.limit_values, equal_nan=True)


def test_a_repair_never_moves_the_bounds_of_a_boolean(cp):
    problem = problem_of(cp, debt=cp.Variable(2, name="x", boolean=True)[1] <= -2)
    repair = iisframe.find_repair(problem, hard="@constraints")
    assert not repair.changes
    assert "No repair was found" in repair.to_text()


@pytest.mark.parametrize(
    ("kind", "hard"),
    [
        ({"nonneg": True}, "@bounds"),
        ({"nonneg": True}, "@constraints"),
        ({"bounds": [0, 1]}, "@bounds"),
        ({"bounds": [0, 1]}, "@constraints"),
        ({"boolean": True}, "@bounds"),
    ],
)
def test_a_repair_is_seen_by_a_problem_that_was_solved_before(cp, kind, hard):
    x = cp.Variable(2, name="x", **kind)
    problem = problem_of(cp, debt=x[1] <= -2)
    assert status(problem) == "infeasible"
    with iisframe.find_repair(problem, hard=hard).applied():
        assert status(problem) == "optimal"
    assert status(problem) == "infeasible"


@pytest.mark.parametrize("axis", [0, 1, None])
def test_each_element_of_a_cumulative_sum_is_a_row(cp, axis):
    x, point = cp.Variable((2, 3), name="x"), np.arange(6.0).reshape(2, 3) ** 2
    matrix = iisframe.load(problem_of(cp, level=cp.cumsum(x, axis) <= 0)).matrix
    assert np.array_equal(matrix @ point.ravel("F"), point.cumsum(axis).ravel("F"))


def test_a_long_cumulative_sum_stays_sparse(cp):
    x = cp.Variable(3000, name="x", bounds=[1, 2])
    problem = iisframe.load(problem_of(cp, level=cp.cumsum(x) <= 2999))
    assert problem.matrix.nnz < 20_000
    assert iisframe.find_point(problem).status == "infeasible"


def test_an_atom_with_no_weight_keeps_its_domain(cp):
    x = cp.Variable(name="x")
    assert blamed(problem_of(cp, a=x + 0 * cp.abs(x) <= 1, b=x >= 2)) == {"a", "b"}
    assert blamed(problem_of(cp, a=0 * cp.sqrt(x) >= -1, b=x <= -2)) == {"a", "b"}


def test_an_objective_that_cannot_be_read_does_not_stop_the_analysis(cp):
    x, square = cp.Variable(name="x"), cp.Variable((2, 2), PSD=True)
    for objective, status in (
        (cp.power(cp.abs(x), 1.5), "feasible"),
        (cp.Parameter() * x, "feasible"),
        (cp.trace(square), "feasible"),
        (-cp.log_det(square), "unknown"),
        (-cp.sqrt(cp.log(x)), "unknown"),
    ):
        low, high = (x >= 2).set_label("low"), (x <= 1).set_label("high")
        assert blamed(cp.Problem(cp.Minimize(objective), [low, high])) == {"low", "high"}
        result = iisframe.diagnose(cp.Problem(cp.Minimize(objective), [low]))
        assert result.status == status
        assert ("objective_domain" in result.to_text()) == (status == "unknown")


def test_both_halves_of_a_symmetric_variable_bound_it(cp):
    for lower in (np.array([[0, 0], [5, 0]]), np.array([[0, 5], [0, 0]])):
        x = cp.Variable((2, 2), name="x", symmetric=True, bounds=[lower, np.full((2, 2), 9)])
        assert "cap" in blamed(problem_of(cp, cap=x[0, 1] <= 1))


def test_what_a_callback_reads_is_not_offered_as_a_fix(cp):
    p, q = cp.Parameter(name="p", value=5), cp.Parameter(name="q", value=1)
    twice, x = cp.CallbackParam(lambda: (2 * p).value, name="twice"), cp.Variable(name="x")
    report = iisframe.diagnose(problem_of(cp, need=x >= twice, cap=x <= p + q))
    assert {fix.name for fix in report.fixes} & {"p", "q", "twice"} == {"q"}
    assert "what it reads: p, twice." in report.notes[0]


def test_a_parameter_in_an_atom_of_constants(cp):
    p, m = cp.Parameter(2, name="p", value=[3, 4]), cp.Parameter(name="m", value=1, nonneg=True)
    x = cp.Variable(2, name="x", bounds=[0, 9])
    model = problem_of(cp, a=x >= cp.cumsum(p) + cp.huber(p, m), b=x >= cp.power(p, 1))
    problem = iisframe.load(model)
    data = problem.labels.data(problem)
    assert [data.datum(k).name for k in range(len(data))] == ["p[0]", "p[1]"]
    assert problem.row_lower.tolist() == [3 + 5, 7 + 7, 3, 4]
    assert data.at({1: 2}).row_lower.tolist() == [3 + 5, 5 + 3, 3, 2]


def test_a_parameter_admits_what_cvxpy_would(cp):
    kinds = [{"nonneg": True}, {"integer": True}, {"boolean": True}, {"bounds": [0, 2]}, {}]
    leaves = [cp.Parameter(value=np.array(1), **kind) for kind in kinds]
    problem = iisframe.load(problem_of(cp, need=cp.Variable() >= cp.sum(cp.hstack(leaves))))
    data = problem.labels.data(problem)
    admitted = [[v for v in (-1, 0, 0.5, 3) if data.admits({k: v})] for k in range(len(data))]
    assert admitted == [[0, 0.5, 3], [-1, 0, 3], [0], [0, 0.5], [-1, 0, 0.5, 3]]
    assert [leaf.value for leaf in leaves] == [1] * 5


def test_what_a_statement_made_is_a_family_with_its_line(cp, tmp_path):
    lines = ["import cvxpy as cp", "x = cp.Variable(3, nonneg=True)", "rules = []"]
    lines += ["for t in range(3):", "    rules.append(x[t] <= 1 - t)"]
    lines += ["model = cp.Problem(cp.Minimize(0), rules)"]
    (script := tmp_path / "plan.py").write_text("\n".join(lines))
    with iisframe.watch():
        labels = iisframe.load(script).labels
    assert [labels.key("row", i) for i in range(3)] == [("plan.py:5", (t,)) for t in range(3)]
    assert labels.key("column", 2) == ("plan.py:2", (2,))
    assert labels.statement("row", 1).line == 5
    assert labels.details("row", 2, "constraint", "upper").location.endswith("plan.py:5")
