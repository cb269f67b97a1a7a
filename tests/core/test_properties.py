"""Answers on small random systems, against brute force."""

from functools import partial

import numpy as np
import pytest

import iisframe
from iisframe import filters
from iisframe.analyses.iis.shrink.methods import METHODS
from iisframe.plugin import Labels
from systems import ORACLES, Judge, boxes, numbers_of, oracle_named, random_system, seeds

PIPELINES = {
    "forward": [partial(filters.deletion, order="forward")],
    "cp1": [partial(filters.deletion, sensitive=True, protect="cp1")],
    "cp2": [partial(filters.deletion, order="forward", sensitive=True, protect="cp2")],
    "additive/deletion": [filters.additive_deletion],
    "increment": [partial(filters.elastic, increment=0.1), filters.reciprocal],
    "batches of 3": [partial(filters.grouping, size=3)],
    "adaptive batches": [filters.grouping],
    "neighbourhood": [partial(filters.neighbourhood, only="rows")],
    "nothing": [],
}


def check(problem, judge, **keywords):
    iis = iisframe.find_iis(problem, **keywords)
    judge.check(iis)
    assert iis.complete or keywords.get("method") == "light"
    return iis


@pytest.mark.parametrize("oracle", ORACLES)
@pytest.mark.parametrize("method", METHODS)
def test_every_method_on_every_oracle(method, oracle):
    for seed in seeds(4 if oracle == "glpk" else 20):
        for problem in random_system(seed), random_system(seed, integer=True):
            judge = Judge.with_boxes(problem)
            check(problem, judge, method=method, oracle=oracle_named(oracle), hard=boxes(problem))


@pytest.mark.parametrize("oracle", ["highs", "verdicts"])
@pytest.mark.parametrize("pipeline", PIPELINES)
def test_own_pipelines(pipeline, oracle):
    for seed in seeds(15):
        problem = random_system(100 + seed, integer=seed % 3 == 0)
        keywords = {"oracle": oracle_named(oracle), "hard": boxes(problem)}
        check(problem, Judge.with_boxes(problem), method=PIPELINES[pipeline], **keywords)


@pytest.mark.parametrize("oracle", ["highs", "scip", "verdicts"])
def test_integer_systems(oracle):
    blamed = 0
    for seed in seeds(60):
        problem = random_system(200 + seed, integer=True, size=3)
        iis = check(
            problem, Judge.with_boxes(problem), oracle=oracle_named(oracle), hard=boxes(problem)
        )
        blamed += any(member.kind == "integrality" for member in iis.members)
    assert blamed


@pytest.mark.parametrize("oracle", ["highs", "scip", "verdicts"])
def test_linear_answers_are_exact(oracle):
    for seed in seeds(60):
        problem = random_system(300 + seed)
        iis = check(problem, Judge(problem), oracle=oracle_named(oracle))
        if iis.members:
            assert iis.proof == "exact"
            assert iisframe.verify(problem, iis).holds


@pytest.mark.parametrize("method", [m for m in METHODS if m != "light"])
def test_hard_members_groups_and_weights(method):
    for seed in seeds(24):
        problem = random_system(400 + seed)
        rng, m = np.random.default_rng(seed), problem.n_rows
        hard = [f"r{i}" for i in range(m) if rng.random() < 0.3] + ["@bounds"] * (seed % 2)
        extra = [
            {"priority": "columns"},
            {"groups": {"first": ["r0", "r1"]}},
            {"weights": {"r0": 5, "x*": 0.5}},
            {"guide": {"encourage": "r1", "discourage": "r0"}},
        ][seed // 2 % 4]
        held = [k for k in range(2 * m) if f"r{k % m}" in hard]
        held += list(range(problem.size))[problem.slots.bounds] * (seed % 2)
        judge = Judge(problem, [k for k in held if problem.members[k]])
        iis = iisframe.find_iis(problem, method=method, hard=hard, time_limit=5, **extra)
        assert iis.complete
        assert iis.hard_conflict == (not judge.feasible(frozenset()))
        if "groups" in extra and iis.members and not iis.hard_conflict:
            # A group is needed even though the other groups hold in full.
            group = {0, 1, m, m + 1} & judge.everything
            whole = numbers_of(iis.members) | (group if iis.members[0].parts else set())
            for member in iis.members:
                assert judge.feasible(whole - (group if member.parts else set(member.numbers)))
        judge.check(iis)
        assert iisframe.verify(problem, iis).holds


def test_smallest_proves_the_true_minimum():
    for seed in seeds(25):
        problem = random_system(500 + seed, size=5)
        iis = iisframe.find_iis(problem, method="smallest")
        if iis.members:
            m = problem.n_rows
            least = min(
                len({k % m for k in found if k < 2 * m}) for found in Judge(problem).every_iis()
            )
            assert sum(member.kind == "constraint" for member in iis.members) == least
            assert iis.minimum


def disguised(problem, rng):
    """The same system with its rows reordered, renamed, and scaled by powers of ten."""
    order = rng.permutation(problem.n_rows)
    exponents = rng.integers(-3, 6, problem.n_rows)

    def scaled(values):
        rows = zip(np.atleast_2d(values.T).T[order].tolist(), exponents.tolist(), strict=True)
        return np.array(
            [[float(f"{v}e{e}") if np.isfinite(v) else v for v in row] for row, e in rows]
        )

    titles = [f"{problem.labels.name('row', i)} <{k}>" for k, i in enumerate(order.tolist())]
    return problem.replace(
        matrix=scaled(problem.matrix.toarray()),
        row_lower=scaled(problem.row_lower)[:, 0],
        row_upper=scaled(problem.row_upper)[:, 0],
        labels=Labels("disguised", titles),
    )


@pytest.mark.parametrize("kind", ["linear", "integer", "big-M"])
def test_reordered_renamed_and_rescaled_on_two_oracles(kind):
    undecided = 0
    for seed in (cases := seeds(60)):
        plain = random_system(600 + seed, integer=kind != "linear", big_m=kind == "big-M")
        problem = disguised(plain, np.random.default_rng(seed))
        judge = Judge.with_boxes(problem)
        for oracle in ("highs", "scip"):
            iis = iisframe.find_iis(problem, oracle=oracle, hard=boxes(problem))
            judge.check(iis)
            undecided += not iis.complete
    assert undecided <= len(cases) // 50


@pytest.mark.parametrize("oracle", ["highs", "scip"])
@pytest.mark.parametrize("seed", [2298, 2850])
def test_a_row_of_small_coefficients_hides_no_miss(seed, oracle):
    plain = random_system(600 + seed, integer=True, big_m=True)
    problem = disguised(plain, np.random.default_rng(seed))
    iis = iisframe.find_iis(problem, oracle=oracle, hard=boxes(problem))
    Judge.with_boxes(problem).check(iis)


def test_the_same_input_gives_the_same_answer():
    for seed in seeds(20):
        problem = random_system(700 + seed, size=30)
        first, second = (iisframe.find_iis(problem) for _ in range(2))
        assert first.members == second.members
        assert first.stats.solves == second.stats.solves
