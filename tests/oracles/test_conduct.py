"""Oracles stop when told, clean up after themselves, and keep out of each other's way."""

import math
import os
import pickle
import signal
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from scipy import sparse

import iisframe
from iisframe.plugin import Problem, UsageError, Verdict
from iisframe.testing import problems
from oracle_helpers import check, each, oracle_class

INTEGER = ("highs", "scip", "glpk", "pyomo:cbc", "pyomo:highs")
EVERY = (*INTEGER, "pyomo:pounce")


def endless():
    """A market split that branch and bound would take days over."""
    matrix = np.random.default_rng(0).integers(0, 100, (7, 60))
    halves = matrix.sum(axis=1) // 2
    return Problem(matrix, halves, halves, 0, 1, integer=True)


def long_lp():
    """Feasible, but its bases fill in, so that a solve takes minutes."""
    random, n = np.random.default_rng(0), 3000
    places = np.repeat(np.arange(n), 10), random.integers(0, n, 10 * n)
    matrix = sparse.csr_array((random.normal(size=10 * n), places), (n, n))
    values = matrix @ random.uniform(0, 10, n)
    return Problem(matrix, values - 0.1, values + 0.1, 0, 10)


@pytest.fixture(autouse=True)
def _nothing_is_left_or_printed(tmp_path, monkeypatch, capfd, caplog):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before = set(psutil.Process().children())
    yield
    assert not list(tmp_path.iterdir())
    assert set(psutil.Process().children()) <= before
    assert capfd.readouterr() == ("", "")
    assert not [r for r in caplog.get_records("call") if r.levelname in ("WARNING", "ERROR")]


def interrupt_and_go_on(name, problem):
    check(name, problems.shortage())  # so that the signal does not arrive during an import
    oracle = oracle_class(name)(problem)
    timer = threading.Timer(0.6, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            oracle.check(problem.members, 60)
    finally:
        timer.cancel()
    easy = problem.members.copy()
    easy[1 : problem.slots.rows.stop] = False
    return oracle.check(easy, math.inf).verdict


posix = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX system")


@posix
@each(*INTEGER)
def test_ctrl_c_ends_branch_and_bound(name):
    assert interrupt_and_go_on(name, endless()) is Verdict.FEASIBLE


@posix
@each("highs", "scip", "pyomo:pounce")
def test_ctrl_c_ends_a_continuous_solve(name):
    assert interrupt_and_go_on(name, long_lp()) is Verdict.FEASIBLE


@each(*EVERY)
def test_a_time_out_is_unknown_and_says_so(name):
    outcome = check(name, endless() if name in INTEGER else long_lp(), 0.1)
    assert outcome.verdict is Verdict.UNKNOWN
    assert "time" in outcome.reason.lower()


@each(*EVERY)
def test_two_analyses_in_two_threads(name):
    def members(seed):
        problem = problems.scattered(seed, integer=False)
        if name in INTEGER and seed == 2:
            problem = problems.one_row([2, 4], 1, 1, col_lower=-3, col_upper=3, integer=True)
        iis = iisframe.find_iis(problem, oracle=name, method="deletion")
        assert iis.irreducible
        return iis.members

    alone = [members(1), members(2)]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(members, [1, 2])) == alone


@each(*EVERY)
def test_an_unknown_option_is_an_error_that_names_it(name):
    with pytest.raises(UsageError, match="no_such_option"):
        check(name, problems.shortage(), options={"no_such_option": 1})


@each(*EVERY)
def test_the_class_can_be_sent_to_a_worker(name):
    assert pickle.loads(pickle.dumps(oracle_class(name))) is oracle_class(name)
