"""Work on executors: threads, processes and a local Dask cluster."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest

import iisframe
from iisframe.engine import parallel
from systems import INF, BareHighs, names, random_system, system


def odd_cycle(length=9):
    """Neighbours on a ring differ, which halves can do and whole numbers cannot."""
    eye = np.eye(length)
    rows = {f"differ{i}": (1, eye[i] + eye[(i + 1) % length], 1) for i in range(length)}
    return system(rows | {"spare": (-INF, eye.sum(axis=0), 99)}, 0, 1, integer=True)


def check_cycle(executor):
    hard = ["@bounds", "@integrality"]
    iis = iisframe.find_iis(odd_cycle(), hard=hard, oracle=BareHighs, executor=executor)
    assert iis.irreducible
    assert names(iis.members) == [f"differ{i}" for i in range(9)]


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


def test_integer_tests_run_in_processes(processes, caplog):
    check_cycle(processes)
    assert not caplog.records


def test_a_batch_keeps_its_order_and_its_live_components(processes):
    def scenario(demand):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=(0, 5))
        m.need = pyo.Constraint(expr=m.x >= demand)
        return m

    models = [scenario(demand) for demand in (9, 1, 7, 2, 8, 3, 6)]
    results = list(iisframe.find_each(models, executor=processes))
    assert [iis.gap for iis in results] == [4, None, 2, None, 3, None, 1]
    assert results[2].members[0].component is models[2].need


def test_a_bad_model_in_a_batch_comes_after_the_answers_before_it(processes):
    results = iisframe.find_each([random_system(0), "missing.lp"], executor=processes)
    assert next(results).complete
    with pytest.raises(iisframe.ModelError, match="missing"):
        next(results)


def test_restarts_send_the_problem_once_for_each_worker():
    jobs = []

    class Counting(ThreadPoolExecutor):
        def submit(self, function, job):
            jobs.append(job)
            return super().submit(function, job)

    rng = np.random.default_rng(0)
    problem = iisframe.Problem(rng.normal(size=(80, 30)).round(2), 1.0, INF)
    with Counting(2) as executor:
        iis = iisframe.find_iis(problem, method="smallest", time_limit=3, executor=executor)
    assert iis.proof == "exact"
    assert 1 <= sum(job.payload is not None for job in jobs) <= 2 < len(jobs)


def test_an_executor_that_is_gone_costs_only_time(caplog):
    executor = ThreadPoolExecutor(2)
    executor.shutdown()
    check_cycle(executor)
    assert "done here instead" in caplog.text


def test_dask_survives_a_worker_that_is_killed_midway(tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = tmp_path / "killed"

    def sabotage(dask_worker):
        check = parallel.Checker.check

        def dying(*args):
            if not marker.exists():
                marker.touch()
                os._exit(1)
            return check(*args)

        parallel.Checker.check = dying

    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", local_directory=tmp_path, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.run(sabotage)
        check_cycle(client.get_executor())
    assert marker.exists()
