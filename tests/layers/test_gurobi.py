"""Models of gurobipy, within the size that its package's own licence solves."""

import random
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import iisframe
from cli_support import process
from iisframe.testing import ReaderConformance
from iisframe_gurobi import GurobipyReader

pytestmark = pytest.mark.heavy

MODELS = Path(__file__).parent / "gurobi_models"
SEEDS = 150


@pytest.fixture
def gp():
    import gurobipy

    gurobipy.setParam("OutputFlag", 0)
    return gurobipy


def blamed(model, **keywords):
    iis = iisframe.find_iis(model, **keywords)
    assert iis.status == "infeasible"
    return {each.name for each in iis.members}


def watching():
    return iisframe.watch(on_diagnosis=lambda diagnosis: None)


class TestGurobipy(ReaderConformance):
    reader = GurobipyReader()
    supports = frozenset({"integer", "objective", "components", "repair", "watch"})

    def build(self, sample):
        import gurobipy as gp

        m, x = gp.Model(), {}
        for name, lower, upper, integer in sample.variables:
            x[name] = m.addVar(lower, upper, sample.cost.get(name, 0), "CI"[integer], name)
        for name, terms, sign, limit, _ in sample.constraints:
            m.addLConstr(gp.quicksum(a * x[v] for v, a in terms.items()), sign[0], limit, name)
        return m

    def solve(self, model):
        model.optimize()


def random_model(gp, seed):
    """Every bound is finite and every number whole, so that no verdict is a matter of tolerance."""
    rng, m = random.Random(seed), gp.Model()
    lows = [rng.randint(-4, 2) for _ in range(4)]
    x = [m.addVar(low, low + rng.randint(0, 6), vtype=rng.choice("CCISN")) for low in lows]
    ends = rng.choices([(0, 1), (0, 0), (1, 1)], k=3)
    b, v = [m.addVar(*each, vtype="B") for each in ends], m.addMVar(2, lb=-2, ub=3)
    x += v.tolist()

    def some(least=1):
        return rng.sample(x, rng.randint(least, 3))

    def body():
        return gp.quicksum(rng.choice([-2, -1, 1, 2]) * each for each in some()) + number()

    def number():
        return rng.randint(-3, 4)

    def sense():
        return rng.choice("<>=")

    def points():
        xs = sorted(rng.sample(range(-3, 5), 3))
        xs.insert(1, xs[1] - rng.choice([0, 0.5]))  # perhaps a jump
        return xs, [number() for _ in xs]

    kinds = {
        "linear": lambda: m.addLConstr(body(), sense(), number()),
        "range": lambda: m.addRange(body(), low := number(), low + rng.randint(0, 2)),
        "matrix": lambda: m.addConstr(np.array([[1, number()], [number(), 1]]) @ v >= number()),
        "quadratic": lambda: m.addQConstr(x[0] * rng.choice(x) + body(), sense(), number() + 0.5),
        "sos": lambda: m.addSOS(rng.randint(1, 2), some(3), rng.sample(range(9), 3)),
        "indicator": lambda: [
            m.addGenConstrIndicator(b[0], value, body(), sense(), number())
            for value in rng.sample([False, True], rng.randint(1, 2))
        ],
        "max": lambda: m.addGenConstrMax(rng.choice(x), some(), rng.choice([None, number()])),
        "min": lambda: m.addGenConstrMin(rng.choice(x), some(), rng.choice([None, number()])),
        "abs": lambda: m.addGenConstrAbs(*rng.sample(x, 2)),
        "and": lambda: m.addGenConstrAnd(rng.choice(b + x), rng.sample(b, 2)),
        "or": lambda: m.addGenConstrOr(rng.choice(b + x), rng.sample(b, 2)),
        "norm": lambda: m.addGenConstrNorm(x[0], x[1:3], rng.choice([1, gp.GRB.INFINITY])),
        "pwl": lambda: m.addGenConstrPWL(*rng.sample(x, 2), *points()),
    }
    chosen = rng.choices(list(kinds), k=rng.randint(1, 4))
    for kind in chosen:
        kinds[kind]()
    return m, chosen


def test_random_models_get_gurobis_own_verdict(gp):
    seen = Counter()
    for seed in range(SEEDS):
        m, kinds = random_model(gp, seed)
        ours = iisframe.find_point(m)
        m.Params.DualReductions = 0
        m.optimize()
        assert ours.status == ("feasible" if m.SolCount else "infeasible"), (seed, kinds)
        if m.SolCount:  # our point is one of theirs, and has none of our own columns
            own = [v for v in m.getVars() if not v.VarName.startswith("Rg")]
            assert set(ours.point) == {v.VarName for v in own}
            for v in own:
                m.addRange(v, ours.point[v.VarName] - 1e-5, ours.point[v.VarName] + 1e-5)
            m.Params.Presolve = 0  # which may lose so thin a box
            m.optimize()
            assert m.SolCount, (seed, kinds)
        seen.update((kind, ours.status) for kind in kinds)
    assert len(seen) == 2 * 13


@pytest.mark.parametrize(
    ("add", "text"),
    [
        (lambda gp, r, x, y: r == gp.max_(x, y, constant=2), "r == max(x, y, 2)"),
        (lambda gp, r, x, y: r == gp.min_(x, y), "r == min(x, y)"),
        (lambda gp, r, x, y: r == gp.abs_(x), "r == abs(x)"),
        (lambda gp, r, x, y: r == gp.and_(x, y), "r == and(x, y)"),
        (lambda gp, r, x, y: r == gp.norm([x, y], 2), "r == norm([x, y], 2)"),
        (lambda gp, r, x, y: r == gp.nlfunc.exp(x - y) / (2 + x * y), "exp("),
        (lambda gp, r, x, y: r <= x * y + x**2, "x*y"),
    ],
)
def test_a_constraint_is_one_member_in_the_users_algebra(gp, add, text):
    m = gp.Model()
    r, (x, y) = m.addVar(lb=5, name="r"), (m.addVar(ub=1, name=name) for name in "xy")
    rule = m.addConstr(add(gp, r, x, y), "rule")
    iis = iisframe.find_iis(m, hard="@bounds")
    assert [(each.name, each.component) for each in iis.members] == [("rule", rule)]
    assert text in str(iis)


@pytest.mark.parametrize("name", ["sqrt", "sin", "cos", "tan", "log", "log2", "log10", "logistic"])
@pytest.mark.filterwarnings("ignore:Model.addGenConstrNL")
def test_a_nonlinear_function_has_gurobis_value(gp, name):
    m = gp.Model()
    x, y = m.addVar(0.7, 0.7), m.addVar(-9, 9)
    m.addGenConstrNL(y, getattr(gp.nlfunc, name)(x) - gp.nlfunc.square(-x) / x**3)
    m.optimize()
    problem = iisframe.load(m)
    value = problem.matrix @ [x.X, y.X] + problem.nonlinear[0].evaluate([x.X, y.X])
    assert value == pytest.approx(0, abs=1e-4)


def test_a_range_has_two_sides_and_no_slack(gp):
    m = gp.Model()
    x = m.addVar(ub=0.05, name="x")
    band = m.addRange(x, 0.1, 1e6, "band")
    iis = iisframe.find_iis(m)
    assert [(each.name, each.side) for each in iis.members] == [("band", "lower"), ("x", "upper")]
    assert iis.members[0].lower == 0.1
    for x.LB, x.UB in (0, 0.05), (2e6, 3e6):
        with iisframe.find_repair(m, hard=[x]).applied():
            m.optimize()
            assert m.Status == gp.GRB.OPTIMAL
        assert (band.RHS, m.getVarByName("Rgband").UB) == (1e6, 1e6 - 0.1)


def test_a_quadratic_limit_is_applied_and_an_indicators_is_not(gp):
    m = gp.Model()
    x, on = m.addVar(lb=3, ub=9, name="x"), m.addVar(lb=1, vtype="B")
    disc = m.addConstr(x * x <= 4)
    with iisframe.find_repair(m, hard=[x]).applied():
        assert pytest.approx(9, abs=1e-3) == disc.QCRHS
    assert disc.QCRHS == 4
    m.remove(disc)
    m.addConstr((on == 1) >> (x <= 2), "cap")
    repair = iisframe.find_repair(m, hard=[x, on])
    with pytest.warns(UserWarning, match="general constraint cap in place"), repair.applied():
        assert m.getGenConstrIndicator(m.getGenConstrs()[0])[-1] == 2


def test_a_semi_continuous_variable_is_blamed_for_its_gap(gp):
    m = gp.Model()
    m.addRange(m.addVar(5, 9, vtype="S", name="x"), 1, 2, "little")
    assert "x is 0 or >= 5" in str(iisframe.find_iis(m))


def test_a_model_over_the_licences_size_is_read_and_watched(gp):
    m = gp.Model()
    x = m.addMVar(2500, ub=1, name="x")
    m.addConstr(x[:2].sum() >= 3, "pair")
    assert blamed(m) == {"pair", "x[0]", "x[1]"}
    with watching() as found, pytest.raises(gp.GurobiError, match="too large"):
        m.optimize()
    assert found[0].status == "infeasible"


def test_reading_keeps_a_solution_and_sees_pending_changes(gp):
    m = gp.Model()
    x = m.addVar(ub=4, obj=-1, name="x")
    need, spare = m.addConstr(x >= 1, "need"), m.addConstr(x <= 3, "spare")
    m.optimize()
    assert iisframe.find_iis(m).status == "feasible"
    assert x.X == 3
    need.RHS = 5
    m.remove(spare)
    assert blamed(m) == {"need", "x"}


def test_containers_select_and_expressions_are_wishes(gp):
    m = gp.Model()
    x, y = m.addVars("ab", ub=4, name="x"), m.addMVar(2, name="y")
    caps = m.addConstr(y <= 1, "cap")
    total = m.addConstr(x.sum() + y.sum() >= 9, "total")
    assert {each.name for each in iisframe.why_not(m, x["a"] <= 1, hard=[x, caps]).members} == {
        "total"
    }
    total.RHS = 11
    assert blamed(m, hard=[x, total]) == {"cap[0]", "cap[1]"}
    with pytest.raises(iisframe.UsageError, match="not a part of the model"):
        iisframe.find_iis(m, hard=[gp.Model().addVar()])


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda m, x: m.setParam("LazyConstraints", 1), "a callback adds them"),
        (lambda m, x: m.setParam("Cutoff", -1), "Cutoff of -1"),
        (lambda m, x: m.setAttr("NumScenarios", 2), "its scenarios may not be"),
        (lambda m, x: m.addGenConstrNorm(x, [x], 0, "count"), "count could not be read"),
        (lambda m, x: m.addGenConstrIndicator(x, True, x <= 1), "its indicator, x, is not binary"),
        (lambda m, x: m.addConstr(x <= -1).setAttr("Lazy", -1), "user cut"),
        (lambda m, x: m.addGenConstrSin(x, m.addVar(), "wave"), "wave could not be read"),
    ],
)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_what_cannot_be_read_is_named(gp, change, said):
    m = gp.Model()
    change(m, m.addVar(vtype="I", name="x"))
    result = iisframe.find_iis(m)
    assert result.status == "unknown"
    assert said in " ".join(result.notes)


def test_a_result_outlasts_its_model_which_cannot_be_read_again(gp):
    with gp.Model() as m:
        m.addConstr(m.addVar(ub=1, name="x") >= 2, "need")
        report = iisframe.diagnose(m)
    assert "need" in report.to_html()
    with pytest.raises(iisframe.ModelError, match=r"disposed of.*iisframe run"):
        iisframe.load(m)


def test_infeasible_or_unbounded_is_told_apart(gp):
    with watching() as found:
        for limit in 9, 1:
            m = gp.Model()
            m.addVar(obj=-1)
            y = m.addVars(3)
            m.addConstr(y[0] + y[1] >= 2)
            m.addConstr(y[0] + y[2] >= y[1] + 1)
            m.addConstr(y.sum() <= limit)
            m.optimize()
            assert m.Status == gp.GRB.INF_OR_UNBD
    assert [each.status for each in found] == ["feasible", "infeasible"]
    assert "unbounded" in str(found[0])


def test_names_keys_and_lines_are_recorded(gp):
    demand = {"north": 4, "south": 5}
    with watching():
        m = gp.Model()
        ship = m.addVars(demand, 2)
        m.addConstrs((ship.sum(c, "*") >= need for c, need in demand.items()), "demand")
        m.addConstrs(ship[c, t] <= 2 for c in demand for t in range(2))
        for c in demand:
            m.addConstr(ship[c, 0] <= ship[c, 1], "rise")
        ship["south", 1].ub = 1
        m.update()
        labels = iisframe.load(m.copy()).labels
    line = labels.statement("column", 0).line
    assert labels.name("column", 3) == "ship[south,1]"
    assert labels.key("row", 1) == ("demand", ("south",))
    assert labels.key("row", 5) == (f"test_gurobi.py:{line + 2}", ("south", 1))
    assert labels.details("row", 5, "constraint", None).axes == ("c", "t")
    assert labels.name("row", 7) == "rise[south]"
    places = (labels.details("column", 3, "bound", side).location for side in ("lower", "upper"))
    assert [int(place.rpartition(":")[2]) for place in places] == [line, line + 5]


def test_a_report_shows_the_lines_of_an_unnamed_gate_and_of_a_later_bound(gp):
    with watching() as found:
        m = gp.Model()
        x, both = m.addVars(2, lb=1, vtype="B"), m.addVar(vtype="B")
        m.addConstr(both == gp.and_(x[0], x[1]))
        both.UB = 0
        m.optimize()
    conflict = str(found[0].conflicts[0])
    assert "GC0" not in conflict
    assert "| both.UB = 0" in conflict


def test_a_lower_bound_that_was_never_typed_is_called_the_default(gp):
    with watching():
        m = gp.Model()
        m.addVar(ub=1)
        m.addMVar(1)
        m.addVar(0)
        m.addVars(1, lb=0)
        labels = iisframe.load(m).labels
    domains = [labels.details("column", j, "bound", "lower").domain for j in range(4)]
    assert domains == ["the default lb", "the default lb", None, None]


def test_without_a_record_names_are_still_distinct_and_rows_have_families(gp):
    m = gp.Model()
    x = m.addVars(3, name="x")
    m.addConstrs(x[k] <= 2 for k in range(3))
    for k in range(2):
        m.addConstr(x[k] >= 1, "least")
    labels = iisframe.load(m).labels
    assert [labels.name("row", i) for i in (2, 3, 4)] == ["R2", "least[0]", "least[1]"]
    assert labels.families("row", 5)[1] == ["like R0", "least"]


def planted(folder, script, right, wrong):
    text = (MODELS / script).read_text()
    assert text.count(right) == 1
    (folder / script).write_text(text.replace(right, wrong))
    (folder / "gurobi.env").write_text("OutputFlag 0\n")


@pytest.mark.parametrize(
    ("script", "right", "wrong", "shown"),
    [
        ("roster.py", '"late": 2', '"late": 20', "cover[*,late] to 2 or less"),
        ("roster.py", '"*") <= 1', '"*") == 1', "change == to <= in one_shift"),
        ("job_shop.py", '"cam": 28', '"cam": 2.8', "the upper limit of due[cam] to"),
    ],
)
def test_a_planted_mistake_is_on_the_first_screen(tmp_path, script, right, wrong, shown):
    planted(tmp_path, script, right, wrong)
    lines = process("run", script, cwd=tmp_path).stdout.decode().splitlines()
    assert shown in "\n".join(lines[:24])


@pytest.mark.parametrize(
    ("script", "right", "wrong", "name"),
    [
        ("roster.py", '"late": 2', '"late": 20', "needed[late]"),
        ("job_shop.py", '"cam": 28', '"cam": 2.8', "due[cam]"),
    ],
)
def test_a_rerun_gives_a_patch_that_mends_the_script(tmp_path, script, right, wrong, name):
    planted(tmp_path, script, right, wrong)
    done = process("run", "--rerun", "--patch", "fix.diff", script, cwd=tmp_path)
    assert f"set {name} to" in done.stdout.decode()
    subprocess.run(["git", "apply", "fix.diff"], cwd=tmp_path, check=True)
    assert wrong not in (tmp_path / script).read_text()
    assert b"none infeasible" in process("run", script, cwd=tmp_path).stderr
