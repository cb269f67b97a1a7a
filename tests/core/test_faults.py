"""An oracle that fails at random: no result may claim more than is true."""

import random
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import iisframe
from iisframe.analyses.cover import search as cover
from iisframe.analyses.iis.shrink.methods import METHODS
from iisframe.plugin import Outcome, Verdict
from iisframe_highs import HighsOracle
from systems import INF, Judge, boxes, numbers_of, random_system, seeds, system


def faulty(seed, rate=0.3, at=(), kinds=range(6)):
    rng, calls = random.Random(seed), iter(range(1, 10**9))

    class Faulty(HighsOracle):
        name = "faulty"

        def check(self, active, time_limit):
            return self._spoiled(super().check(active, time_limit))

        def recheck(self, active, time_limit):
            return self._spoiled(super().recheck(active, time_limit))

        def _spoiled(self, outcome):
            if next(calls) not in at and rng.random() >= rate:
                return outcome
            m, n = self.problem.matrix.shape
            noise = np.random.default_rng(rng.getrandbits(32)).normal
            match rng.choice(kinds):
                case 0:
                    raise RuntimeError("the solver crashed")
                case 1:
                    raise TimeoutError
                case 2:
                    return Outcome(Verdict.UNKNOWN, reason="no idea")
                case 3:
                    return Outcome(Verdict.INFEASIBLE, ray=noise(size=m))
                case 4:
                    return Outcome(Verdict.FEASIBLE, point=noise(size=n), objective=0.0)
            return replace(outcome, duals=noise(size=m))

    return Faulty


def cases(count):
    for seed in seeds(count):
        problem = random_system(2000 + seed, integer=seed % 4 == 0)
        keywords = {"oracle": faulty(seed), "hard": boxes(problem), "time_limit": 0.5}
        yield problem, Judge.with_boxes(problem), keywords


@pytest.mark.parametrize("method", METHODS)
def test_find_iis(method):
    for problem, judge, keywords in cases(10 if method == "smallest" else 30):
        judge.check(iisframe.find_iis(problem, method=method, **keywords))


@pytest.mark.parametrize("mode", ["disjoint", "clusters", "all"])
def test_find_conflicts(mode):
    for problem, judge, keywords in cases(20):
        result = iisframe.find_conflicts(problem, mode=mode, limit=6, **keywords).summary()
        for iis in result.conflicts:
            judge.check(iis)
        assert result.status != "feasible" or judge.feasible(judge.everything)
        if result.complete and mode == "all":
            assert {numbers_of(iis.members) for iis in result.conflicts} == judge.every_iis()


@pytest.mark.parametrize("method", cover.METHODS)
def test_find_cover(method):
    for problem, judge, keywords in cases(16):
        found = iisframe.find_cover(problem, method=method, **keywords)
        truth = iisframe.find_cover(problem, method="exact", hard=keywords["hard"])
        assert found.status in (truth.status, "unknown")
        assert found.lower_bound <= truth.cost
        assert not found.optimal or found.cost == truth.cost
        assert found.cost is None or judge.feasible(judge.everything - numbers_of(found.members))


@pytest.mark.parametrize("norm", ["l1", "linf", "l2", "count"])
def test_find_repair(norm):
    for problem, _, keywords in cases(16):
        found = iisframe.find_repair(problem, norm=norm, **keywords)
        truth = iisframe.find_repair(problem, norm=norm, hard=keywords["hard"])
        assert found.status in (truth.status, "unknown")
        assert not found.optimal or found.cost == pytest.approx(truth.cost, rel=1e-4)
        if found.cost is not None:
            with found.applied() as repaired:
                assert iisframe.find_iis(repaired).status == "feasible"


def test_diagnose():
    for problem, judge, keywords in cases(30):
        diagnosis = iisframe.diagnose(problem, **keywords)
        assert diagnosis.status != "feasible" or judge.feasible(judge.everything)
        for iis in diagnosis.conflicts:
            judge.check(iis)
            for member in iis.members:
                if member.sufficient is not None and member.kind != "constraint":
                    assert member.sufficient is judge.feasible(
                        judge.everything - set(member.numbers)
                    )


def chain():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(8), bounds=(0, 5), initialize=1)
    model.step = pyo.Constraint(range(7), rule=lambda m, i: m.x[i + 1] >= m.x[i] + 1)
    model.x[3].fix(3)
    return model


def state(model):
    variables = [(v.value, v.bounds, v.fixed) for v in model.x.values()]
    return variables, [(c.name, c.active) for c in model.component_data_objects(pyo.Constraint)]


@pytest.mark.parametrize("kind", [0, 1], ids=["raises", "times out"])
@pytest.mark.parametrize("call", [1, 5])
def test_one_failed_solve_is_retried(call, kind):
    oracle = faulty(0, rate=0, at={call}, kinds=[kind])
    assert iisframe.find_iis(chain(), oracle=oracle, method="additive").irreducible


@pytest.mark.parametrize("call", [1, 5])
def test_an_oracle_that_dies_leaves_an_honest_partial_answer(call):
    class Dying(faulty(0, rate=0, at=range(call, 10**9), kinds=[0])):
        gives = frozenset()

        def check(self, active, time_limit):
            return Outcome(super().check(active, time_limit).verdict)

    model = chain()
    before = state(model)
    iis = iisframe.find_iis(model, oracle=Dying, method="deletion")
    assert state(model) == before
    assert iis.status == ("unknown" if call == 1 else "infeasible")
    assert "the solver crashed" in " ".join(iis.notes)
    assert not iis.irreducible
    assert call == 1 or any(member.dubious for member in iis.members)
    assert call == 1 or iisframe.verify(model, iis).holds


@pytest.mark.parametrize("call", ["find_iis", "find_cover", "find_repair", "diagnose"])
def test_the_model_is_unchanged(call):
    model = chain()
    before = state(model)
    for seed in range(5):
        getattr(iisframe, call)(model, oracle=faulty(seed, rate=0.5), time_limit=1)
    assert state(model) == before


def test_a_huge_point_is_not_excused_by_its_size():
    class Wild(HighsOracle):
        def check(self, active, time_limit):
            return Outcome(Verdict.FEASIBLE, point=np.full(self.problem.n_columns, 2e11))

        recheck = check

    problem = system({"above": (1, [1, -1], INF), "below": (1, [-1, 1], INF)})
    assert iisframe.find_iis(problem, oracle=Wild).status == "unknown"


def test_a_false_infeasible_is_overturned_by_the_second_route():
    class Hasty(HighsOracle):
        def check(self, active, time_limit):
            whole = active[self.problem.slots.integer].any()
            return Outcome(Verdict.INFEASIBLE) if whole else super().check(active, time_limit)

    problem = system({"even": (2, [2], 2)}, integer=True)
    assert iisframe.find_iis(problem, oracle=Hasty).status == "feasible"


def test_a_ray_that_only_floats_accept_is_not_believed():
    class Shortsighted(HighsOracle):
        gives = frozenset({"ray"})

        def check(self, active, time_limit):
            return Outcome(Verdict.INFEASIBLE, ray=np.array([1.0, 1.0]))

    # Feasible far out, where the rows meet.
    problem = system({"above": (1, [1, -1], INF), "below": (1, [-1, 1 + 1e-11], INF)})
    assert iisframe.find_iis(problem, oracle=Shortsighted).status == "unknown"


def test_a_point_that_satisfies_the_dropped_member_does_not_show_it_needed():
    class Fussy(HighsOracle):
        def check(self, active, time_limit):
            whole = active[self.problem.members].all() and self.problem.integer.any()
            return Outcome(Verdict.INFEASIBLE) if whole else super().check(active, time_limit)

        recheck = check

    iis = iisframe.find_iis(system({"even": (2, [2], 2)}, integer=True), oracle=Fussy)
    assert not iis.irreducible
    assert iis.status == "unknown"  # branching finds the point that the oracle denies
