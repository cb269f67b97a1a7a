"""The calling program is left as it was, and its own limits are kept."""

import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from scipy import sparse

import iisframe
from iisframe.plugin import Problem, Verdict
from oracle_helpers import check, each, oracle_class
from systems import INF, system

posix = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX system")


def clash(integer=True):
    rows = {"a": (1, [2, 1], 1), "b": (2, [2, 3], 2), "c": (-INF, [1, 1], 0.5)}
    return system(rows, integer=[integer, False])


def market_split():
    """Feasible by construction, but branch and bound would take days to find the point."""
    random = np.random.default_rng(0)
    matrix = random.integers(0, 100, (7, 60))
    values = matrix @ random.integers(0, 2, 60)
    return Problem(matrix, values, values, 0, 1, integer=True)


def own_solve(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addConstr(3 * highs.addIntegral(0, 9) + 5 * highs.addIntegral(0, 9) == 19)
    highs.run()
    return highs.getModelStatus().name


def in_new_thread(function):
    """HiGHS keeps a scheduler for each thread, and other tests may have left one in this."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


@each("highs", "pyomo:highs")
@pytest.mark.parametrize("options", [{}, {"threads": 2}])
def test_the_callers_next_solve_chooses_its_threads(name, options):
    def program():
        assert iisframe.find_iis(clash(False), oracle=name, options=options).irreducible
        return own_solve(threads=3)

    assert in_new_thread(program) == "kOptimal"


@pytest.mark.parametrize("options", [{}, {"threads": 2}])
def test_the_callers_own_scheduler_stays(options):
    def program():
        own_solve(threads=3)
        assert iisframe.find_iis(clash(False), oracle="highs", options=options).irreducible
        endings = own_solve(threads=2), own_solve(threads=3)
        highspy.Highs.resetGlobalScheduler(True)
        return endings

    assert in_new_thread(program) == ("kNotset", "kOptimal")


def status_of_clash(_):
    return iisframe.find_iis(clash(), oracle="highs").status


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_that_is_forked_after_a_call_can_solve():
    iisframe.find_iis(clash(False), oracle="highs", options={"threads": 2})
    child = multiprocessing.get_context("fork").Process(target=status_of_clash, args=[0])
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


@pytest.mark.parametrize(
    ("name", "option"),
    [("highs", "time_limit"), ("pyomo:highs", "time_limit"), ("pyomo:cbc", "sec")],
)
@pytest.mark.parametrize("seconds", [1e-3, 0.1])
def test_the_users_own_time_limit_ends_a_solve_undecided(name, option, seconds):
    if reason := oracle_class(name).unavailable():
        pytest.skip(reason)
    outcome = check(name, market_split(), 600, options={option: seconds})
    assert outcome.verdict is Verdict.UNKNOWN
    assert "time" in outcome.reason.lower()


@posix
@each("pyomo:scip_direct")
def test_ctrl_c_under_scip_direct(name):
    check(name, clash())  # so that the signal does not arrive during an import
    handler = signal.getsignal(signal.SIGINT)
    # SCIP holds the GIL, so no thread of this process could send the signal.
    sender = subprocess.Popen(["sh", "-c", f"sleep 1; kill -INT {os.getpid()}"])
    try:
        with pytest.raises(KeyboardInterrupt):
            check(name, market_split(), 20)
    finally:
        sender.kill()
        sender.wait()
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_closed_dask_client_loses_no_answer():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        executor = client.get_executor()
    assert iisframe.find_iis(clash(), method="deletion", executor=executor).irreducible
    (each,) = iisframe.find_each([clash()], executor=executor)
    assert each.irreducible


def test_a_row_that_would_crash_highs_is_decided_without_it():
    rows = {
        "wide": (-INF, [6e13, -3e-5, 1], 0),
        "loop": (0, [-1, 0, 1], INF),
        "on": (1, [2, 0, 0], INF),
    }
    problem = system(rows, integer=[True, False, False])
    assert check("highs", problem).verdict is Verdict.UNKNOWN
    assert iisframe.find_iis(problem, oracle="highs").status == "feasible"


def test_presolve_gives_the_verdict_on_a_large_model_and_a_second_check_the_ray():
    n = 6000
    chain = sparse.eye_array(n, n + 1, k=1) - sparse.eye_array(n, n + 1)
    problem = Problem(chain, 1, INF, 0, n - 1)
    oracle = oracle_class("highs")(problem)
    first, second = (oracle.check(problem.members, 60) for _ in range(2))
    assert (first.verdict, first.ray, first.iterations) == (Verdict.INFEASIBLE, None, 0)
    assert np.count_nonzero(second.ray) == n


def test_a_solver_that_never_returns_does_not_keep_the_program_from_ending():
    program = """
import time
from iisframe.plugin import interruptible
try:
    interruptible(lambda: time.sleep(1000), lambda: None, 0.0)
except TimeoutError:
    print("gave up")
"""
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    assert done.stdout == "gave up\n"
