"""Branch and bound, its exact tree and the pump, against enumeration."""

import numpy as np
import pytest

from iisframe.api.arguments import prepare
from iisframe.filters.discrete.branching import Closed, branch_and_bound, dive
from iisframe.filters.discrete.pump import pump
from iisframe.proof.points import violated
from iisframe.proof.trees import Split, Tree, exact_tree, refutes
from systems import INF, Judge, random_system, seeds, system


def nothing():
    pass


def numbers(mask):
    return frozenset(np.flatnonzero(mask).tolist())


@pytest.mark.parametrize("seed", seeds(40))
def test_branching_ends_in_a_true_point_or_a_true_core(seed):
    problem = random_system(seed, integer=True, size=4)
    found = branch_and_bound(prepare(problem, {}).run, problem, problem.members, 2000)
    judge = Judge(problem)
    assert isinstance(found, Closed) != judge.feasible(judge.everything)
    if not isinstance(found, Closed):
        assert not violated(problem, found, 1e-7).any()
        return
    tree = exact_tree(problem, found.core, found.nodes, nothing)
    assert refutes(problem, found.core, tree, nothing)
    assert not Judge.with_boxes(problem).feasible(numbers(found.core))


def odd_cycle(n):
    rows = {f"r{i}": (1, np.eye(n)[i] + np.eye(n)[(i + 1) % n], 1) for i in range(n)}
    return system(rows, 0, 1, integer=True)


def test_only_the_integralities_that_were_branched_on_are_in_the_core():
    problem = odd_cycle(7)
    found = branch_and_bound(prepare(problem, {}).run, problem, problem.members, 100)
    assert found.core[problem.slots.integer].sum() == 1


def test_a_tree_proves_nothing_if_a_case_is_missing_or_a_split_is_not_of_an_integer():
    problem = odd_cycle(5)
    found = branch_and_bound(prepare(problem, {}).run, problem, problem.members, 100)
    tree = exact_tree(problem, problem.members, found.nodes, nothing)
    split, down, up = tree.nodes
    relaxed = problem.members.copy()
    relaxed[problem.slots.integer] = False
    assert refutes(problem, problem.members, tree, nothing)
    assert not refutes(problem, relaxed, tree, nothing)
    for nodes in (split, down), (split, up, down), (Split(split.column, 1), down, up), (down,):
        assert not refutes(problem, problem.members, Tree(nodes), nothing)


@pytest.mark.parametrize("seed", range(4))
def test_the_pump_and_the_dive_reach_a_point_of_an_assignment_with_capacities(seed):
    weights = np.random.default_rng(seed).integers(3, 20, 12)
    rows = {f"job{i}": (1, np.repeat(np.eye(12)[i], 3), 1) for i in range(12)}
    room = weights.sum() / 3 + 3.5
    rows |= {f"bin{k}": (-INF, np.kron(weights, np.eye(3)[k]), room) for k in range(3)}
    problem = system(rows, 0, 1, integer=True)
    run = prepare(problem, {}).run
    for point in pump(run, problem, problem.members), dive(run, problem, problem.members, 200):
        assert not violated(problem, point, 1e-7).any()
