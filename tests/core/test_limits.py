"""Time limits, Ctrl-C, progress and threads."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import iisframe
from iisframe.plugin import Outcome, Problem, Verdict
from systems import INF, BareHighs, Judge, random_system, system

CALLS = {
    "find_iis": lambda p, **k: iisframe.find_iis(p, method="smallest", **k),
    "find_conflicts": lambda p, **k: iisframe.find_conflicts(p, mode="all", **k).summary(),
    "find_cover": lambda p, **k: iisframe.find_cover(p, method="exact", **k),
    "find_repair": lambda p, **k: iisframe.find_repair(p, norm="count", **k),
}


def tangle(rows=400, columns=30):
    """Countless long conflicts, so that no search for the least of anything ends."""
    return Problem(np.random.default_rng(0).normal(size=(rows, columns)).round(3), 1.0, INF)


def market_split():
    """Cornuejols and Dawande's equations, which no solver decides in minutes."""
    matrix = np.random.default_rng(0).integers(0, 100, (7, 60))
    sides = matrix.sum(axis=1) // 2
    return Problem(matrix, sides, sides, 0, 1, integer=True)


@pytest.mark.parametrize("call", CALLS)
def test_a_time_limit_leaves_the_best_so_far(call):
    result = CALLS[call](tangle(), time_limit=1.5)
    assert result.stats.seconds <= 1.5 * 1.1 + 1
    assert result.status == "infeasible"
    found = result.to_dict()
    assert found.get("members") or found.get("conflicts") or found.get("changes")
    assert not any(map(found.get, ["minimum", "optimal", "complete"]))


@pytest.mark.parametrize("call", [iisframe.find_iis, iisframe.diagnose])
def test_a_solve_that_does_not_end_is_unknown(call):
    result = call(market_split(), time_limit=0.5)
    assert result.stats.seconds <= 0.5 * 1.1 + 1
    assert (result.status, result.stats.stopped) == ("unknown", "time_limit")


def test_exact_arithmetic_keeps_to_the_limit():
    result = iisframe.find_iis(tangle(700, 300), method="fast", time_limit=1)
    assert result.stats.seconds <= 1.1 + 1


def test_each_integer_solve_has_a_budget():
    iis = iisframe.find_iis(market_split(), solve_time_limit=0.2)
    assert iis.status == "unknown"
    assert "solve_time_limit" in iis.notes[0]


def test_a_stop_midway_leaves_an_infeasible_set_that_is_not_called_irreducible():
    class Impatient(BareHighs):
        calls = 0

        def check(self, active, time_limit):
            Impatient.calls += 1
            if Impatient.calls == 4:
                raise KeyboardInterrupt
            return super().check(active, time_limit)

    rows = {"low": (2, [1], INF), "high": (-INF, [1], 1)}
    problem = system(rows | {f"r{i}": (-i, [1], INF) for i in range(6)})
    iis = iisframe.find_iis(problem, oracle=Impatient, method="deletion")
    Judge(problem).check(iis)
    assert (len(iis.members), iis.irreducible, iis.stats.stopped) == (6, False, "interrupted")


def test_an_undecided_member_stays_and_is_dubious():
    class Unsure(BareHighs):
        def check(self, active, time_limit):
            verdict = super().check(active, time_limit).verdict
            return Outcome(verdict if active[self.problem.slots.integer].all() else Verdict.UNKNOWN)

        def recheck(self, active, time_limit):
            return Outcome(Verdict.UNKNOWN)

    iis = iisframe.find_iis(system({"half": (1, [2], 1)}, integer=True), oracle=Unsure)
    assert [member.dubious for member in iis.members] == [False, True]
    assert not iis.irreducible


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("call", CALLS)
def test_ctrl_c_returns_the_best_so_far(call):
    sent = []

    def interrupt():
        sent.append(time.monotonic())
        os.kill(os.getpid(), signal.SIGINT)

    timer = threading.Timer(0.5, interrupt)
    timer.start()
    try:
        result = CALLS[call](tangle(), time_limit=20)
    finally:
        timer.cancel()
    assert time.monotonic() - sent[0] < 2
    assert result.stats.stopped == "interrupted"


def test_progress_reports_stages_and_counts():
    seen = []
    iisframe.find_iis(tangle(60, 5), progress=seen.append)
    assert {"solving", "proving"} <= {progress.stage for progress in seen}
    assert seen[-1].solves >= 1


@pytest.mark.parametrize("oracle", ["highs", "scip"])
def test_analyses_in_two_threads_do_not_disturb_each_other(oracle):
    problems = [random_system(seed, size=12, integer=seed % 2 == 0) for seed in range(30)]

    def answer(problem):
        iis = iisframe.find_iis(problem, oracle=oracle, hard="@integrality")
        return iis.status, iis.members, iis.stats.solves

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(answer, problems)) == list(map(answer, problems))
