"""OR-Tools: `pywraplp`, and CP-SAT with its own solver as the referee."""

import math
import random
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import iisframe
from iisframe.plugin import Condition, Verdict
from iisframe.problem import describe, restrict
from iisframe.proof.points import violated
from iisframe.testing import ReaderConformance
from iisframe.testing.readers import checks, samples
from iisframe.watching.runner import run_script
from iisframe_highs import HighsOracle, library
from iisframe_ortools import CpSatOracle, OrToolsReader

pytestmark = pytest.mark.heavy
SCRIPTS = Path(__file__).with_name("cp_sat")


@pytest.fixture
def cp():
    return pytest.importorskip("ortools.sat.python.cp_model")


@pytest.fixture
def lp():
    return pytest.importorskip("ortools.linear_solver.pywraplp")


def solves(cp, model):
    solver = cp.CpSolver()
    solver.parameters.num_workers = 1
    status = solver.solve(model)
    assert status in (cp.OPTIMAL, cp.INFEASIBLE), model.validate()
    return status == cp.OPTIMAL


class TestLinearSolver(ReaderConformance):
    reader = OrToolsReader()
    supports = frozenset({"integer", "objective", "components", "repair", "watch"})

    def build(self, sample):
        pywraplp = pytest.importorskip("ortools.linear_solver.pywraplp")
        whole = any(variable.integer for variable in sample.variables)
        solver = pywraplp.Solver.CreateSolver("SCIP" if whole else "GLOP")
        x = {name: solver.Var(*rest, name) for name, *rest in sample.variables}
        for name, terms, sign, limit, _ in sample.constraints:
            body = sum(factor * x[key] for key, factor in terms.items())
            solver.Add({"<=": body <= limit, ">=": body >= limit, "==": body == limit}[sign], name)
        solver.Minimize(sum(factor * x[key] for key, factor in sample.cost.items()))
        return solver

    def solve(self, model):
        model.Solve()


def in_whole_numbers(sample):
    """Return the like of a sample that CP-SAT can hold: bounded integers, and whole factors."""
    variables = (
        x._replace(lower=max(x.lower, -99), upper=min(x.upper, 99), integer=True)
        for x in sample.variables
    )
    rows = (
        row._replace(terms={name: math.floor(a) for name, a in row.terms.items()})
        for row in sample.constraints
    )
    return sample._replace(variables=tuple(variables), constraints=tuple(rows))


class TestCpSat(TestLinearSolver):
    @pytest.fixture(autouse=True)
    def _whole_samples(self, cp, monkeypatch):
        self.cp = cp
        monkeypatch.setattr(checks, "workshop", lambda *x: in_whole_numbers(samples.workshop(*x)))
        for name in "BLEND", "CRATES":
            monkeypatch.setattr(checks, name, in_whole_numbers(getattr(samples, name)))

    def build(self, sample):
        model = self.cp.CpModel()
        x = {name: model.new_int_var(low, high, name) for name, low, high, _ in sample.variables}
        for name, terms, sign, limit, _ in sample.constraints:
            body, limit = sum(factor * x[key] for key, factor in terms.items()), int(limit)
            row = {"<=": body <= limit, ">=": body >= limit, "==": body == limit}[sign]
            model.add(row).with_name(name)
        model.minimize(sum(factor * x[key] for key, factor in sample.cost.items()))
        return model

    def solve(self, model):
        self.cp.CpSolver().solve(model)


def test_glop_takes_integers_as_continuous(lp):
    solver = lp.Solver.CreateSolver("GLOP")
    x = solver.IntVar(0, 1, "x")
    solver.Add(2 * x == 1)
    iis = iisframe.find_iis(solver)
    assert solver.Solve() == solver.OPTIMAL
    assert iis.status == "feasible"
    assert "as continuous" in iis.to_text()


def test_rows_of_pywraplp_have_their_lines_and_loop_variables(lp):
    with iisframe.watch(on_diagnosis=lambda _: None) as found:
        solver = lp.Solver.CreateSolver("GLOP")
        for town, need in {"York": 4, "Hull": 40}.items():  # noqa: B007
            solver.Add(solver.NumVar(0, 10, "") >= need)
        solver.Solve()
    row = found[0].conflicts[0].members[0]
    assert (row.details.axes, row.details.index) == (("town",), ("Hull",))
    assert Path(__file__).name in row.details.location


def test_a_wish_in_the_layers_own_terms(lp, cp):
    solver, model = lp.Solver.CreateSolver("GLOP"), cp.CpModel()
    for source, x in (solver, solver.NumVar(0, 10, "x")), (model, model.new_int_var(0, 10, "x")):
        assert iisframe.why_not(source, x + 2 >= 13).status == "infeasible"
        assert iisframe.why_not(source, x + 2 >= 12).status == "feasible"


class Drawn:
    """A small random model. Each method whose name starts with `add_` draws one constraint."""

    def __init__(self, cp, seed):
        self.cp, self.random, self.model = cp, random.Random(seed), cp.CpModel()
        self.flags = [self.model.new_bool_var(f"b{k}") for k in range(3)]
        self.numbers = [self.model.new_int_var_from_domain(self.domain(), "x") for _ in range(4)]

    def domain(self):
        return self.cp.Domain.from_values(
            self.random.sample(range(-1, 5), self.random.randint(1, 5))
        )

    def literal(self):
        flag = self.random.choice(self.flags)
        return self.random.choice([flag, ~flag] * 5 + [True, False])

    def value(self):
        x, pick = self.random.choice(self.numbers), self.random.choice
        return pick([x, x, x, x + 1, 3 - x, 2 * x, pick(range(4))])

    def some(self, draw, least=1):
        return [draw() for _ in range(self.random.randint(least, 3))]

    def interval(self):
        m, start, end = self.model, self.value(), self.random.choice(self.numbers)
        hours, size = self.random.randint(0, 3), self.model.new_int_var(0, 2, "size")
        return self.random.choice(
            [
                lambda: m.new_fixed_size_interval_var(start, hours, "task"),
                lambda: m.new_optional_fixed_size_interval_var(start, hours, self.literal(), ""),
                lambda: m.new_interval_var(start, size, m.new_int_var(0, 6, "end"), ""),
                lambda: m.new_optional_interval_var(start, size - 1, end, self.literal(), ""),
            ]
        )()

    def add_linear(self):
        body, other = sum(self.some(self.value)) + self.flags[0], self.value()
        return self.model.add(self.random.choice([body != other, body < other, body == other]))

    def add_domain(self):
        return self.model.add_linear_expression_in_domain(sum(self.some(self.value)), self.domain())

    def add_boolean(self):
        kind = self.random.choice(["bool_or", "bool_and", "bool_xor", "at_most_one", "exactly_one"])
        return getattr(self.model, f"add_{kind}")(self.some(self.literal, 0))

    def add_implication(self):
        return self.model.add_implication(self.literal(), self.literal())

    def add_assumption(self):
        self.model.add_assumption(~self.flags[0])
        self.model.add_assumptions([self.random.choice(self.flags)])

    def add_all_different(self):
        return self.model.add_all_different(self.some(self.value))

    def add_extreme(self):
        add = self.random.choice([self.model.add_min_equality, self.model.add_max_equality])
        return add(self.value(), self.some(self.value))

    def add_abs(self):
        return self.model.add_abs_equality(self.value(), self.value() - self.numbers[0])

    def add_element(self):
        index = self.random.choice(self.numbers) - self.random.randint(0, 1)
        return self.model.add_element(index, self.some(self.value), self.value())

    def add_no_overlap(self):
        return self.model.add_no_overlap(self.some(self.interval, 2))

    def add_cumulative(self):
        tasks = self.some(self.interval)
        demands = [self.random.choice([0, 1, 2, 3, self.flags[1] + 1]) for _ in tasks]
        return self.model.add_cumulative(tasks, demands, self.value())

    def built(self, first):
        for name in [first, *self.random.sample(DRAWS, self.random.randint(0, 2))]:
            if (made := getattr(self, name)()) is not None and self.random.random() < 0.3:
                made.only_enforce_if(self.some(self.literal))
        return self.model


DRAWS = [name for name in vars(Drawn) if name.startswith("add_")]


@pytest.mark.parametrize("first", DRAWS)
def test_random_models_get_the_verdict_of_cp_sat(cp, first):
    """SCIP sees only our rows, and the oracle CP-SAT sees patterns whole."""
    from iisframe_scip import ScipOracle

    verdicts = set()
    for seed in range(25):
        model = Drawn(cp, f"{first} {seed}").built(first)
        before, problem = str(model.proto), iisframe.load(model)
        assert str(model.proto) == before
        assert not problem.labels.unread
        expected = Verdict.FEASIBLE if solves(cp, model) else Verdict.INFEASIBLE
        verdicts.add(expected)
        for oracle in ScipOracle, CpSatOracle:
            outcome = oracle(problem).check(problem.members, 10)
            assert outcome.verdict is expected, f"{oracle.name} with seed {seed}: {before}"
            assert outcome.point is None or not violated(problem, outcome.point, 1e-7).any()
    assert len(verdicts) == 2


@pytest.mark.parametrize("first", DRAWS)
def test_the_fixes_of_random_models_are_whole_and_satisfy_cp_sat(cp, first):
    models = (Drawn(cp, f"fix {first} {seed}").built(first) for seed in range(100))
    model = next(each for each in models if not solves(cp, each))
    before, report = str(model.proto), iisframe.diagnose(model)
    assert report.status == "infeasible"
    assert "#row" not in report.to_text(verbose=True)
    assert all(fix.new % 1 == 0 for fix in report.fixes)
    for repair in report.repair, iisframe.find_repair(model):
        if repair and repair.cost:
            with repair.applied():
                assert solves(cp, model), repair
        assert str(model.proto) == before


def test_the_oracle_declines_where_fractions_might_do(cp):
    model = cp.CpModel()
    x, on = model.new_int_var(0, 5, "x"), model.new_bool_var("on")
    model.add(2 * x == 3).only_enforce_if(on)
    model.add(on == 1)
    problem = iisframe.load(model)
    oracle, active = CpSatOracle(problem), problem.members.copy()
    assert oracle.check(active, 10).verdict is Verdict.INFEASIBLE
    active[problem.slots.integer] = False
    assert oracle.check(active, 10).declined


def test_the_oracle_takes_copies_of_its_own_models_and_no_others(cp):
    problem = iisframe.load(crew(cp, [3, 3, 3])[0])
    copy = restrict(problem, problem.members).problem
    assert CpSatOracle.refuses(copy) is None
    assert copy.specials[0].is_intact(copy)
    assert not copy.specials[0].is_intact(copy.replace(row_lower=copy.row_lower - 1))
    foreign = {i: Condition(*when) for i, when in problem.conditions.items()}
    assert CpSatOracle.refuses(problem.replace(conditions=foreign))


def test_a_core_leaves_out_the_machine_that_plays_no_part(cp):
    model = cp.CpModel()
    for name, hours in ("idle", 1), ("busy", 6):
        starts = [model.new_int_var(0, 10, f"{name}_{k}") for k in range(3)]
        tasks = [model.new_fixed_size_interval_var(x, hours, f"{x.name}_task") for x in starts]
        model.add_no_overlap(tasks).with_name(name)
    problem = iisframe.load(model)
    core = CpSatOracle(problem).check(problem.members, 10).core
    assert {member.name[:4] for member in describe(problem, core)} == {"busy"}
    assert CpSatOracle(problem).check(core, 10).verdict is Verdict.INFEASIBLE


def crew(cp, demands):
    model = cp.CpModel()
    starts = [model.new_int_var(0, 4, f"start[{k}]") for k in range(len(demands))]
    tasks = [model.new_fixed_size_interval_var(x, 4, f"task[{x.index}]") for x in starts]
    return model, model.add_cumulative(tasks, demands, 5).with_name("crew")


def test_a_demand_is_a_datum(cp):
    model, constraint = crew(cp, [2, 3, 20, 2])
    report = iisframe.diagnose(model)
    assert (report.edits[0].name, report.edits[0].new) == ("crew.demand[task[2]]", 3)
    assert {fix.name: fix.new for fix in report.fixes}["crew.capacity"] == 20
    with report.repair.applied():
        assert solves(cp, model)
    assert not solves(cp, model)
    assert "crew" not in [x.name for x in iisframe.find_iis(model, hard=[constraint]).members]


def test_a_repair_turns_at_most_one_into_at_most_two(cp):
    model = cp.CpModel()
    flags = [model.new_bool_var(name) for name in "ab"]
    model.add_at_most_one(flags).with_name("either")
    both = model.add_bool_and(flags)
    before = str(model.proto)
    with iisframe.find_repair(model, hard=[both, *flags]).applied():
        assert solves(cp, model)
    assert str(model.proto) == before


def test_what_is_not_read_is_named_and_feasible_is_not_claimed(cp):
    model = cp.CpModel()
    x = model.new_int_var(0, 5, "x")
    model.add_multiplication_equality(7, [x, x]).with_name("square")
    iis = iisframe.find_iis(model)
    assert iis.status == "unknown"
    assert "square could not be read: add_multiplication_equality" in iis.to_text()
    model.add(x >= 6)
    assert iisframe.find_iis(model).status == "infeasible"


def test_crossed_bounds_and_the_older_spellings_are_watched(cp):
    with iisframe.watch(on_diagnosis=lambda _: None) as found:
        model = cp.CpModel()
        model.NewIntVar(5, 2, "x")
        cp.CpSolver().Solve(model)
    [member] = found[0].conflicts[0].members
    assert "x has no values" in member.details.text
    assert Path(__file__).name in member.details.location


def test_hints_count_where_the_solver_fixes_them(cp):
    model, solver = cp.CpModel(), cp.CpSolver()
    x = model.new_int_var(0, 9, "x")
    model.add(x >= 4)
    model.add_hint(x, 2)
    solver.parameters.fix_variables_to_their_hinted_value = True
    with iisframe.watch(on_diagnosis=lambda _: None) as found:
        assert solver.solve(model) == cp.INFEASIBLE
    assert ("fixed", "x") in [(each.kind, each.name) for each in found[0].conflicts[0].members]
    with iisframe.find_repair(found[0].problem, move=[x]).applied():
        assert solver.solve(model) == cp.OPTIMAL
    assert list(model.proto.solution_hint.values) == [2]


def test_a_constraint_with_no_name_is_called_after_its_line(cp):
    with iisframe.watch(on_diagnosis=lambda _: None) as found:
        model = cp.CpModel()
        for ward in "ab":  # noqa: B007
            model.add_all_different([model.new_bool_var("on") for _ in range(3)])
        cp.CpSolver().solve(model)
    assert re.fullmatch(r"line \d+\[ward=[ab]\]", found[0].conflicts[0].members[0].name)


def test_a_model_that_cp_sat_rejects_is_not_called_feasible(cp):
    model = cp.CpModel()
    model.add(sum(2**40 * model.new_int_var(0, 2**40, name) for name in "xy") >= 0)
    assert "CP-SAT rejects the model" in iisframe.find_iis(model).to_text()


def test_the_objective_of_cp_sat(cp):
    model = cp.CpModel()
    x = model.new_int_var(0, 5, "x")
    for factor in 2, 0.5:
        model.maximize(factor * x + 3)
        costs, constant, maximise = iisframe.load(model).objective
        assert (np.round(costs, 9).tolist(), constant, maximise) == ([factor], 3, True)


def diagnosed(folder, script, right, wrong, **keywords):
    text = (SCRIPTS / script).read_text()
    assert text.count(right) == 1
    (folder / script).write_text(text.replace(right, wrong))
    [report] = run_script(script, on_diagnosis=lambda _: None, **keywords)[1]
    return report


@pytest.mark.parametrize(
    ("script", "right", "wrong", "words"),
    [
        ("roster.py", '"late": 2', '"late": 20', "[*,late] to 2 or less (now 20)"),
        ("roster.py", "add_at_most_one", "add_exactly_one", "make line 25 an inequality"),
        ("shop.py", "(0, 6), (1, 2)", "(0, 60), (1, 2)", "size[task_2_2] to 6 (now 60"),
        ("shop.py", "38, 35", "38, 3", "[j=2] to 30 (now 3"),
    ],
)
@pytest.mark.usefixtures("cp")
def test_a_planted_mistake_is_the_first_edit(tmp_path, monkeypatch, script, right, wrong, words):
    monkeypatch.chdir(tmp_path)
    report = diagnosed(tmp_path, script, right, wrong)
    assert words in " ".join(report.to_text().splitlines()[:6])


@pytest.mark.usefixtures("cp")
def test_a_patched_rule_that_has_no_name_is_verified(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = diagnosed(tmp_path, "shop.py", "t + 1] >=", "t] >=")
    assert report.edits[0].text == "change >= to <= in line 34"
    assert iisframe.verify(report.problem, report.to_dict()).holds


def test_highs_stands_aside_where_it_would_clash(cp, tmp_path, monkeypatch):
    import ortools

    (tmp_path / "highspy").mkdir()
    for name in "__init__.py", "libhighs.so.1":
        (tmp_path / "highspy" / name).touch()
    shipped = Path(ortools.__file__).with_name(".libs").joinpath("libhighs.so.1").exists()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "highspy", raising=False)
    library.clash.cache_clear()
    try:
        assert ("cannot be imported in one process" in str(HighsOracle.unavailable())) == shipped
        model = crew(cp, [6])[0]
        assert ("pip install 'highspy" in iisframe.find_iis(model).to_text()) == shipped
    finally:
        library.clash.cache_clear()
