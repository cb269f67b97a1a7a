"""The local search for covers, against every corner of small systems."""

import itertools

import numpy as np
import pytest

import iisframe
from iisframe.analyses.cover.vertex_walk import Walk
from iisframe.api.arguments import prepare
from systems import INF, system


def half_planes(seed, count):
    """Small whole numbers, so that many lines meet in one corner."""
    rng = np.random.default_rng(seed)
    a, b = rng.integers(-4, 5, (count, 2)), rng.integers(-3, 6, count)
    return a, b, system({f"r{i}": (b[i], a[i], INF) for i in range(count)}, -2.0, 2.0)


def lightest_at_a_corner(a, b, weights):
    lines, limits = np.vstack([a, np.eye(2), np.eye(2)]), np.append(b, [-2, -2, 2, 2])
    pairs = map(list, itertools.combinations(range(len(limits)), 2))
    crossing = (pair for pair in pairs if abs(np.linalg.det(lines[pair])) > 0.5)
    corners = (np.linalg.solve(lines[pair], limits[pair]) for pair in crossing)
    return min(weights @ (a @ x < b - 1e-9) for x in corners if np.abs(x).max() <= 2 + 1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_the_walk_finds_the_lightest_cover_within_hard_bounds(seed):
    a, b, problem = half_planes(seed, 30)
    weights = 1 + np.arange(30) % 2 / 2
    named = {f"r{i}": weight for i, weight in enumerate(weights)}
    task = prepare(problem, {"hard": "@bounds", "weights": named})
    walk = Walk(task, np.random.default_rng(0))
    covers = [walk.cool(np.zeros(2)) for _ in range(5)]
    assert all(task.checker.check(task.whole & ~cover).feasible for cover in covers)
    assert not any((cover & task.guidance.hard).any() for cover in covers)
    assert min(weights @ cover[:30] for cover in covers) == lightest_at_a_corner(a, b, weights)


def test_a_cover_is_repeatable():
    a, b, problem = half_planes(0, 60)
    first, second = (iisframe.find_cover(problem, hard="@bounds") for _ in range(2))
    assert first.members == second.members
    assert first.cost == lightest_at_a_corner(a, b, np.ones(60))


def test_a_search_that_is_stopped_early_still_gives_a_cover():
    def stop(progress):
        if progress.stage == "proving the cover least":
            raise KeyboardInterrupt

    problem = system({"high": (2, [1], INF), "low": (-INF, [1], 1), "lower": (-INF, [1], 0)})
    cover = iisframe.find_cover(problem, progress=stop)
    assert (cover.stats.stopped, [m.name for m in cover.members]) == ("interrupted", ["high"])
