"""Rows and variables lead back to the statements that made them."""

import gc
import runpy
import textwrap
import weakref
from pathlib import Path

import pulp
import pyomo.environ as pyo
import pytest

import iisframe
from iisframe.plugin import recorded
from iisframe.readers.recording import recording

PYOMO = "import iisframe, pyomo.environ as pyo\n"
PULP = "import iisframe, pulp\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a script whose text starts at line 2, and return the Problem of its `m`."""
    monkeypatch.chdir(tmp_path)

    def run(head, text, record=True):
        if head == PULP and not hasattr(pulp.LpProblem, "add_variable"):
            pytest.skip("the script is written for a later PuLP")
        path = tmp_path / "plan.py"
        body = textwrap.dedent(text).strip()
        path.write_text(f"{head}{body}\nproblem = iisframe.load(m)\n", "utf-8")
        if not record:
            return runpy.run_path(str(path))["problem"]
        with recording():
            return runpy.run_path(str(path))["problem"]

    return run


def keys(problem, part="row"):
    count = problem.n_rows if part == "row" else problem.n_columns
    found = [problem.labels.key(part, k) for k in range(count)]
    numbers, names = problem.labels.families(part, count)
    assert [names[number] for number in numbers] == [key.family for key in found]
    return found


def said(problem, index, part="row"):
    if (span := problem.labels.statement(part, index)) is None:
        return None
    lines = Path(span.file).read_text("utf-8").split("\n")[span.line - 1 : span.end_line]
    lines[-1] = lines[-1][: span.end_column]
    return "\n".join(lines)[span.column :]


ROSTER = """
    for scenario in ["low", "high"]:
        m = pulp.LpProblem("roster")
        x = m.add_variable_dicts("on", (["ann", "bo"], range(2)), cat="Binary")
        for n, most in {"ann": 5, "bo": 6}.items():
            m += pulp.lpSum(x[n][d] for d in range(2)) <= most
            for d in range(2):
                m += (
                    x[n][d] <= 1
                )
        for n in x:
            m += x[n][0] >= 0, f"works_{n}_first"
"""


def test_pulp_rows_of_one_line_are_a_family(run):
    problem = run(PULP, ROSTER)
    assert keys(problem)[3:] == [
        ("plan.py:6", ("bo",)),
        ("plan.py:8", ("bo", 0)),
        ("plan.py:8", ("bo", 1)),
        ("works_first", ("ann",)),
        ("works_first", ("bo",)),
    ]
    details = problem.labels.details("row", 5, "constraint", "upper")
    assert (details.location, details.axes) == ("plan.py:8", ("n", "d"))
    assert problem.labels.name("row", 5) == "_C6"
    assert said(problem, 5).split() == ["m", "+=", "(", "x[n][d]", "<=", "1", ")"]
    assert keys(problem, "column")[-1] == ("on", ("bo", 1))
    assert said(problem, 0, "column").startswith("x = m.add_variable_dicts")
    assert problem.labels.details("column", 0, "bound", "upper").domain == "Binary"


def test_unrecorded_pulp_rows_are_grouped_by_shape(run):
    families = [key.family for key in keys(run(PULP, ROSTER, record=False))]
    assert families[:6] == ["like _C1", "like _C2", "like _C2"] * 2


def test_pulp_keys_hold_no_data_and_follow_helpers_and_copies(run):
    text = """
        first = pulp.LpProblem("p")
        x = first.add_variable("x")
        def at_least(need):
            first.addConstraint(x >= need)
        for site, need in [("york", 30), ("hull", 4.5)]:
            at_least(need)
        [first.addConstraint(x <= cap) for cap in (70, 80)]
        m = first.deepcopy()
    """
    assert keys(run(PULP, text)) == [
        ("plan.py:5", ("york",)),
        ("plan.py:5", ("hull",)),
        ("plan.py:8", (1,)),
        ("plan.py:8", (2,)),
    ]


RULES = """
    a = pyo.AbstractModel()
    a.x = pyo.Var([1, 2])
    é, a.f, a.g = 1, pyo.Constraint(rule=lambda m: m.x[1] <= 1), pyo.Constraint(rule=lambda m: m.x[1] >= 0)
    @a.Constraint([1, 2])
    def cap(m, i):
        return m.x[i] <= 5
    b = a.create_instance()
    b.one = pyo.Constraint(expr=b.x[1] == 2)
    b.cuts = pyo.ConstraintList()
    for i, need in enumerate([2, 30], 1):
        b.cuts.add(b.x[i] >= need)
    m = b.clone()
"""  # noqa: E501


@pytest.mark.parametrize("record", [True, False])
def test_pyomo_statements_survive_instances_and_clones(run, record):
    problem = run(PYOMO, RULES, record)
    assert [said(problem, i) for i in (0, 1, 3, 4, 6)] == [
        "lambda m: m.x[1] <= 1",
        "lambda m: m.x[1] >= 0",
        "def cap(m, i):\n    return m.x[i] <= 5",
        "b.one = pyo.Constraint(expr=b.x[1] == 2)",
        "b.cuts.add(b.x[i] >= need)",
    ]
    assert said(problem, 1, "column") == "a.x = pyo.Var([1, 2])"
    assert problem.labels.details("row", 6, "constraint", "lower").location == "plan.py:12"
    assert keys(problem)[6] == ("plan.py:12" if record else "cuts", (2,))


LISTS = """
    m = pyo.ConcreteModel()
    m.x, m.c = pyo.Var(["a", "b"], bounds=(0, 9)), pyo.ConstraintList()
    for i in m.x:
        m.c.add(m.x[i] >= 1)
        m.c.add(sum(m.x.values()) <= 4)
        m.add_component(f"cap_{i}", pyo.Constraint(expr=m.x[i] <= 3))
    m.x["a"].setub(2)
    m.x["b"].fix(1)
"""


def test_a_constraint_list_is_split_by_line(run):
    problem = run(PYOMO, LISTS)
    assert keys(problem)[2:] == [
        ("plan.py:5", ("b",)),
        ("plan.py:6", ("b",)),
        ("cap", ("a",)),
        ("cap", ("b",)),
    ]
    members = [(0, "bound", "lower"), (0, "bound", "upper"), (1, "fixed", "both")]
    lines = [problem.labels.details("column", *member).location for member in members]
    assert lines == ["plan.py:3", "plan.py:8", "plan.py:9"]


def test_with_no_record_a_list_is_split_by_shape_and_no_line_is_guessed(run):
    problem = run(PYOMO, LISTS, record=False)
    assert [key.family for key in keys(problem)[:4]] == ["like c[1]", "like c[2]"] * 2
    assert said(problem, 0) is None
    assert problem.labels.details("column", 0, "bound", "upper").location is None
    assert problem.labels.details("column", 1, "fixed", "both").location is None


def test_recording_leaves_nothing_behind():
    classes = pulp.LpProblem, pyo.ConstraintList, pyo.Model
    before = [dict(vars(cls)) for cls in classes]

    def build():
        model = pyo.ConcreteModel()
        for model.x in [pyo.Var()]:
            model.c = pyo.Constraint(expr=model.x >= 0)
        return model

    with iisframe.watch():
        model = build()
        assert recorded().statement(model.c).file == __file__
        alive = weakref.ref(model)
        del model
        gc.collect()
        assert alive() is None
    assert not recorded()
    assert [dict(vars(cls)) for cls in classes] == before


def test_with_no_record_a_rows_variables_and_relation_pick_its_statement(run):
    text = """
        m = pyo.ConcreteModel()
        m.x, m.y, m.z = pyo.Var([1, 2]), pyo.Var(), pyo.Var()
        m.c = pyo.ConstraintList()
        m.c.add(m.x[1] <= 4)
        m.c.add(m.x[1] == 2)
        m.c.add(m.x[1] <= 9 * m.y)
        spare = 2 * m.z
        m.c.add(m.x[2] <= spare)
        m.c.add(m.y + sum(m.z for _ in []) >= 0)
    """
    problem = run(PYOMO, text, record=False)
    spans = [problem.labels.statement("row", i) for i in range(5)]
    # The first row could also be line 9's, for all that the syntax says.
    assert [span and span.line for span in spans] == [None, 6, 7, 9, 10]


def test_only_a_pulp_binary_has_bounds_that_nobody_typed(run):
    text = """
        m = pulp.LpProblem("p")
        a = m.add_variable("a", cat=pulp.LpBinary)
        b = m.add_variable("b", 0, 1, pulp.LpInteger)
        m += a + b >= 3
    """
    labels = run(PULP, text).labels
    assert [labels.details("column", j, "bound", "upper").domain for j in (0, 1)] == [
        "Binary",
        None,
    ]


def test_a_rule_of_an_installed_framework_is_internal():
    framework = {}
    exec(compile("def cap(m): return m.v <= 1", "/lib/site-packages/grid.py", "exec"), framework)
    m = pyo.ConcreteModel()
    m.v = pyo.Var()
    m.theirs, m.mine = pyo.Constraint(rule=framework["cap"]), pyo.Constraint(expr=m.v >= 2)
    labels = iisframe.load(m).labels
    assert [labels.is_internal("row", i) for i in (0, 1)] == [True, False]
